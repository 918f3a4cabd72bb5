#include "fields/fields.h"
#include "kernel/array.h"

PetscErrorCode FasdgFieldsCreate(FasdgProblem *problem, FasdgFields **fields)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(fields));
  (*fields)->references = 1;
  (*fields)->problem = problem;
  problem->references++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFieldsDestroy(FasdgFields **handle)
{
  FasdgFields *fields = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (--fields->references) PetscFunctionReturn(PETSC_SUCCESS);
  for (int l = 0; l < FASDG_MAX_LEVELS; l++) {
    for (int rule = 0; rule < FASDG_RULES; rule++) PetscCall(FasdgQuadratureDestroy(&fields->rules[rule][l]));
    PetscCall(PetscFree(fields->sigma[l]));
    PetscCall(PetscFree(fields->values[l]));
  }
  PetscCall(PetscFree(fields->work));
  PetscCall(FasdgProblemDestroy(&fields->problem));
  PetscCall(PetscFree(fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t Stride(const FasdgLevel *level)
{
  return FasdgGridKnown(level->grid) * level->nodes;
}

static PetscErrorCode Prepare(FasdgFields *fields, FasdgRuleKind rule, int inputs, int outputs)
{
  const FasdgMesh *mesh = fields->problem->mesh;

  PetscFunctionBegin;
  PetscCheck(!mesh->root->axisymmetric, mesh->comm, PETSC_ERR_SUP,
             "The DG gradient, divergence, curl and stress have no terms for an axisymmetric mesh. Use "
             "DMFasdgComputeGradient, or a plane or 3D mesh");
  PetscCall(FasdgProblemSetUp(fields->problem));
  for (int l = mesh->base; l < mesh->count; l++) {
    for (int r = FASDG_NODAL; r <= (int)rule; r++)
      if (!fields->rules[r][l])
        PetscCall(FasdgQuadratureCreate(mesh->levels[l], (FasdgRuleKind)r, fields->rules[r] + l));
    if (inputs + outputs > fields->room)
      PetscCall(FasdgResize(0, (inputs + outputs) * Stride(mesh->levels[l]) * sizeof(PetscReal), fields->values + l));
  }
  fields->room = PetscMax(fields->room, inputs + outputs);
  const size_t work = FasdgTermsWork(fields->rules[rule][mesh->count - 1], inputs, outputs);
  if (work > fields->work_size) PetscCall(FasdgResize(0, work * sizeof(PetscReal), &fields->work));
  fields->work_size = PetscMax(fields->work_size, work);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the edges of a face point another way in the neighbour, by more than joined faces may differ. */
static PetscBool Turns(const FasdgGrid *grid, int32_t e, int face)
{
  const int32_t sides[2] = {e, FasdgGridAcross(grid, e, face)};
  const FasdgFaceNodes nodes[2] = {FasdgFaceNodesMake(2, face, 0),
                                   FasdgFaceNodesMake(2, face ^ 1, FasdgGridOrientation(grid, e, face))};
  PetscReal x[2][3 * 8], change = 0, length = 0;

  for (int s = 0; s < 2; s++) FasdgElementSample(grid, sides[s], 2, (const PetscReal[]){-1, 1}, -1, x[s], NULL);
  for (int i = 0; i < 3 * (grid->dim - 1); i++) {
    const int first = i % 3 * grid->root->corners;
    PetscReal edge[2];
    for (int s = 0; s < 2; s++)
      edge[s] = x[s][first + nodes[s].first + nodes[s].stride[i / 3]] - x[s][first + nodes[s].first];
    change += PetscSqr(edge[1] - edge[0]);
    length += PetscSqr(edge[0]);
  }
  return (PetscBool)(change > PetscSqr(4e-3) * length);
}

/* Components are copied across a periodic face as they are. */
static PetscErrorCode CheckStraight(FasdgFields *fields)
{
  const FasdgGrid *grid = fields->problem->mesh->levels[0]->grid;
  int turns = 0;

  PetscFunctionBegin;
  if (fields->straight) PetscFunctionReturn(PETSC_SUCCESS);
  for (int32_t e = 0; e < grid->active; e++)
    for (int face = 0; face < grid->faces; face++) turns |= FasdgGridAcross(grid, e, face) >= e && Turns(grid, e, face);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &turns, 1, MPI_INT, MPI_MAX, grid->comm));
  PetscCheck(!turns, grid->comm, PETSC_ERR_SUP,
             "The mesh is periodic under a rotation, and the DG divergence and the stress form do not rotate vectors. "
             "Mesh the whole ring, or give -dm_fasdg_periodic none");
  fields->straight = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareStress(FasdgFields *fields)
{
  FasdgProblem *problem = fields->problem;

  PetscFunctionBegin;
  PetscCall(Prepare(fields, FASDG_NODAL, problem->mesh->root->dim, problem->mesh->root->dim));
  PetscCall(CheckStraight(fields));
  PetscCheck(
      !problem->operators[0]->medium && !problem->kappa.varies, problem->mesh->comm, PETSC_ERR_SUP,
      "The stress form has a scalar nu and a constant kappa. Make it on a DM without a tensor or a varying kappa");
  for (int l = problem->mesh->base; l < problem->mesh->count && fields->made < problem->updated; l++)
    PetscCall(FasdgStressPenalties(problem->operators[l], fields->sigma + l));
  fields->made = FasdgNow();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal *Component(const FasdgFields *fields, int l, int c)
{
  return fields->values[l] + c * Stride(fields->problem->mesh->levels[l]);
}

/* Fills component c of a level: its leaves, its frozen elements from the parent level, and its ghosts' faces. */
static PetscErrorCode Spread(FasdgFields *fields, int l, int c, const PetscReal x[])
{
  const FasdgProblem *problem = fields->problem;
  const FasdgLevel *level = problem->mesh->levels[l];
  FasdgHalo *halo = problem->operators[l]->halo;
  PetscReal *u = Component(fields, l, c), *ghosts = u + FasdgGridLocal(level->grid) * level->nodes;

  PetscFunctionBegin;
  FasdgLeavesImport(level, FASDG_DOUBLE, 1, x, u);
  PetscCall(FasdgHaloGetBegin(halo, FASDG_DOUBLE, u));
  if (l > problem->mesh->base)
    PetscCall(FasdgInterpolate(problem->transfers[l], FASDG_DOUBLE, Component(fields, l - 1, c),
                               (FasdgField){NULL, u + FasdgLevelSize(level)}));
  PetscCall(FasdgHaloGetEnd(halo, FASDG_DOUBLE));
  const PetscReal *in = halo->buffers[FASDG_DOUBLE].in;
  for (PetscInt i = 0; i < halo->copies; i++) ghosts[halo->places[i]] = in[halo->places[i]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The transpose. Ghosts count only if `shared`. */
static PetscErrorCode Collect(FasdgFields *fields, int l, int c, PetscBool shared, PetscReal y[])
{
  const FasdgProblem *problem = fields->problem;
  const FasdgLevel *level = problem->mesh->levels[l];
  FasdgHalo *halo = problem->operators[l]->halo;
  PetscReal *v = Component(fields, l, c), *out = halo->buffers[FASDG_DOUBLE].out;
  const PetscReal *ghosts = v + FasdgGridLocal(level->grid) * level->nodes;

  PetscFunctionBegin;
  for (PetscInt i = 0; shared && i < halo->copies; i++) out[halo->places[i]] = ghosts[halo->places[i]];
  if (shared) PetscCall(FasdgHaloAddBegin(halo, FASDG_DOUBLE));
  if (l > problem->mesh->base)
    PetscCall(FasdgRestrict(problem->transfers[l], FASDG_DOUBLE, (FasdgField){NULL, v + FasdgLevelSize(level)},
                            Component(fields, l - 1, c)));
  if (shared) PetscCall(FasdgHaloAddEnd(halo, FASDG_DOUBLE, v));
  FasdgLeavesExport(level, FASDG_DOUBLE, 1, v, 0, y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Bind(const FasdgFields *fields, FasdgRuleKind rule, int l, FasdgTerms *t)
{
  t->q = fields->rules[rule][l];
  t->op = fields->problem->operators[l];
  t->sigma = fields->sigma[l];
  t->stride = Stride(t->q->level);
  t->u = Component(fields, l, 0);
  t->v = Component(fields, l, t->inputs);
  t->work = FasdgAligned(fields->work);
  t->offset = t->q->level->offset;
}

/* The load y of a term of x. */
static PetscErrorCode Run(FasdgFields *fields, FasdgTerm *term, FasdgRuleKind rule, FasdgTerms *t, const PetscReal x[],
                          PetscReal y[])
{
  const FasdgMesh *mesh = fields->problem->mesh;

  PetscFunctionBegin;
  for (int l = mesh->base; l < mesh->count; l++) {
    const FasdgLevel *level = mesh->levels[l];
    for (int c = 0; c < t->inputs; c++) PetscCall(Spread(fields, l, c, x + c * mesh->unknowns));
    Bind(fields, rule, l, t);
    FasdgArrayZero(FASDG_DOUBLE, t->outputs * t->stride, t->v);
    for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) {
      if (level->twig[e]) continue;
      term(t, e);
      t->offset += level->nodes;
    }
  }
  for (int l = mesh->count - 1; l >= mesh->base; l--)
    for (int c = 0; c < t->outputs; c++)
      PetscCall(Collect(fields, l, t->inputs + c, (PetscBool)(term == FasdgStressTerm), y + c * mesh->unknowns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFieldsEvaluate(FasdgFields *fields, FasdgTerm *term, FasdgRuleKind rule, FasdgTerms terms,
                                   const PetscReal x[], PetscReal y[])
{
  const FasdgMesh *mesh = fields->problem->mesh;
  FasdgFault fault = {0};

  PetscFunctionBegin;
  terms.fault = &fault;
  PetscCall(Prepare(fields, rule, terms.inputs, terms.outputs));
  if (term == FasdgDivergenceTerm) PetscCall(CheckStraight(fields));
  PetscCall(Run(fields, term, rule, &terms, x, y));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);) {
    const size_t N = leaf.level->nodes;
    const PetscReal *inverse =
        FasdgQuadratureVolume(fields->rules[FASDG_NODAL][leaf.l], leaf.e) + FASDG_INVERSE_WEIGHT * N;
    for (int c = 0; c < terms.outputs; c++) {
      PetscReal *v = y + c * mesh->unknowns + leaf.offset;
#pragma omp simd
      for (size_t i = 0; i < N; i++) v[i] *= inverse[i];
    }
  }
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFieldsStress(FasdgFields *fields, const PetscReal bulk[], const PetscReal x[], PetscReal y[])
{
  const int dim = fields->problem->mesh->root->dim;
  FasdgTerms terms = {.inputs = dim, .outputs = dim, .bulk = bulk};

  PetscFunctionBegin;
  PetscCall(PrepareStress(fields));
  PetscCall(Run(fields, FasdgStressTerm, FASDG_NODAL, &terms, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFieldsAddStressLoad(FasdgFields *fields, FasdgTerms terms, PetscReal b[])
{
  const FasdgMesh *mesh = fields->problem->mesh;
  FasdgFault fault = {0};

  PetscFunctionBegin;
  terms.fault = &fault;
  PetscCall(PrepareStress(fields));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);) {
    Bind(fields, FASDG_NODAL, leaf.l, &terms);
    terms.stride = mesh->unknowns;
    terms.offset = leaf.offset;
    FasdgStressAddLoad(&terms, leaf.e, b + leaf.offset);
  }
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFieldsCurl(FasdgFields *fields, int inputs, const PetscReal x[], PetscReal y[])
{
  const FasdgMesh *mesh = fields->problem->mesh;

  PetscFunctionBegin;
  PetscCall(Prepare(fields, FASDG_NODAL, 0, 0));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);)
    FasdgCurl(fields->rules[FASDG_NODAL][leaf.l], leaf.e, inputs, x + leaf.offset, mesh->unknowns,
              FasdgAligned(fields->work), y + leaf.offset);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFieldsCrossingRate(FasdgFields *fields, const PetscReal x[], PetscReal *rate)
{
  const FasdgMesh *mesh = fields->problem->mesh;

  PetscFunctionBegin;
  PetscCall(Prepare(fields, FASDG_NODAL, 0, 0));
  *rate = 0;
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);) {
    if (leaf.offset == leaf.level->offset) FasdgInverseSpacings(&leaf.level->basis, fields->work);
    const PetscReal own =
        FasdgCrossingRate(fields->rules[FASDG_NODAL][leaf.l], leaf.e, x + leaf.offset, mesh->unknowns, fields->work);
    *rate = PetscMax(*rate, own);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, rate, 1, MPIU_REAL, MPI_MAX, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
