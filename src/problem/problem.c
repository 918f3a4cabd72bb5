#include "problem/coefficients.h"
#include "problem/nonlinear.h"

PetscErrorCode FasdgProblemCreate(FasdgMesh *mesh, const FasdgProblemData *data, const FasdgProblem *like,
                                  FasdgProblem **problem)
{
  const FasdgRoot *root = mesh->root;
  FasdgProblem *self;

  PetscFunctionBegin;
  PetscCall(PetscNew(problem));
  self = *problem;
  self->references = 1;
  self->mesh = mesh;
  mesh->references++;
  self->data = *data;
  PetscCall(FasdgProblemChanged(self, FASDG_CHANGE_NU));
  PetscCall(PetscCalloc4(root->boundary_count, &self->conditions, root->boundary_count, &self->boundary_values,
                         root->pieces, &self->held, root->pieces, &self->inert));
  for (PetscInt i = 0; i < root->boundary_count; i++) {
    self->conditions[i] = like ? like->conditions[i] : (FasdgCondition){FASDG_DIRICHLET, .robin = 1};
    if (like) self->boundary_values[i] = like->boundary_values[i];
  }
  for (int c = 0; c < FASDG_COEFFICIENTS; c++) {
    const FasdgCoefficientKind *kind = FasdgCoefficientKinds + c;
    PetscCall(PetscMalloc1(kind->components * root->material_count, self->by_material + c));
    for (size_t i = 0; i < kind->components * root->material_count; i++)
      self->by_material[c][i] = like ? like->by_material[c][i] : kind->initial[i % kind->components];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProblemSetPoints(FasdgProblem *problem, FasdgPointSources points)
{
  FasdgPointSources *own = &problem->points;

  PetscFunctionBegin;
  PetscCall(PetscFree2(own->places, own->strengths));
  own->count = points.count;
  if (!own->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(own->count, &own->places, own->count, &own->strengths));
  PetscCall(PetscArraycpy(own->places, points.places, own->count));
  PetscCall(PetscArraycpy(own->strengths, points.strengths, own->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool FasdgProblemHasLosses(const FasdgProblem *problem)
{
  for (PetscInt i = 0; i < problem->mesh->root->boundary_count; i++)
    if (problem->conditions[i].loss.call && problem->conditions[i].kind != FASDG_DIRICHLET) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode FasdgProblemDestroy(FasdgProblem **problem)
{
  FasdgProblem *self = *problem;

  PetscFunctionBegin;
  *problem = NULL;
  if (!self || --self->references) PetscFunctionReturn(PETSC_SUCCESS);
  for (int l = 0; l < self->mesh->count; l++) {
    PetscCall(FasdgOperatorDestroy(&self->operators[l]));
    PetscCall(FasdgTransferDestroy(&self->transfers[l]));
    PetscCall(FasdgPiecesClear(&self->pieces[l]));
  }
  PetscCall(FasdgJacobianDestroy(&self->jacobian));
  PetscCall(FasdgMultilevelClear(&self->in));
  PetscCall(FasdgMultilevelClear(&self->out));
  PetscCall(PetscFree4(self->conditions, self->boundary_values, self->held, self->inert));
  for (int c = 0; c < FASDG_COEFFICIENTS; c++) {
    PetscCall(PetscFree(self->by_material[c]));
    PetscCall(PetscFree(self->nodal[c]));
  }
  PetscCall(FasdgProblemSetPoints(self, (FasdgPointSources){0}));
  PetscCall(FasdgMultilevelClear(&self->kappa.values));
  PetscCall(FasdgMultilevelClear(&self->capacity.values));
  if (self->origin) PetscCall(FasdgObserversRemove(&self->origin->observers, self));
  PetscCall(FasdgProblemDestroy(&self->origin));
  PetscCall(FasdgMeshDestroy(&self->mesh));
  PetscCall(PetscFree(self));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSingular(FasdgProblem *problem)
{
  const FasdgMesh *mesh = problem->mesh;

  PetscFunctionBegin;
  PetscCall(FasdgProblemFindFloating(problem));
  PetscCheck(!problem->singular || problem->data.conservative || mesh->base == mesh->count - 1, mesh->comm,
             PETSC_ERR_SUP,
             "With the frozen coupling, a singular problem on local levels has no solution. Use -dm_fasdg_coupling "
             "conservative");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The conservative coupling gives a leaf the finer level's penalty on faces with twigs. With its own, the coarse
   correction overshoots there; with the finer one, its smoother does. Faces between twigs get the same: subdomains
   could not model a penalty that changes along a plane of faces. */
static PetscReal TwigPenalty(const FasdgProblem *problem, int l)
{
  const FasdgMesh *mesh = problem->mesh;

  if (!problem->data.conservative || l < mesh->base || l == mesh->count - 1) return 1;
  const FasdgLevel *level = mesh->levels[l], *finer = mesh->levels[l + 1];
  const PetscReal ratio = finer->grid->depth > level->grid->depth ? 2 : level->basis.w[0] / finer->basis.w[0];
  return 1 + 0.4 * (ratio - 1);
}

static PetscErrorCode ChooseUnits(const FasdgProblem *problem, FasdgEquation *equation)
{
  const FasdgOperator *op = problem->operators[problem->mesh->base];
  const FasdgGrid *grid = op->level->grid;
  PetscReal most[4] = {0, 0, 0, 0};

  PetscFunctionBegin;
  for (int32_t e = 0; e < grid->active; e++) {
    most[0] = PetscMax(most[0], grid->shapes[e].volume);
    most[3] = PetscMax(most[3], FasdgShapeLength(grid->dim, grid->shapes + e));
    most[1] = PetscMax(most[1], op->nu_mean[e]);
    if (FasdgProblemKappaVaries(problem))
      most[2] = PetscMax(most[2], FasdgBasisMean(&op->level->basis, op->reaction + e * op->level->nodes));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 4, MPIU_REAL, MPI_MAX, grid->comm));
  equation->length = most[3];
  equation->volume = most[0];
  equation->scale = most[1] * (most[0] / (most[3] * most[3])) + (equation->kappa + most[2]) * most[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProblemSetUpTransfers(FasdgProblem *problem)
{
  FasdgLevel *const *levels = problem->mesh->levels;

  PetscFunctionBegin;
  for (int l = 1; l < problem->mesh->count; l++)
    if (!problem->transfers[l]) PetscCall(FasdgTransferCreate(levels[l - 1], levels[l], &problem->transfers[l]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyCoefficients(const FasdgOperator *from, FasdgOperator *to)
{
  const FasdgLevel *level = from->level;
  const size_t local = FasdgGridLocal(level->grid) * level->nodes, active = FasdgLevelSize(level);

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(to->nu_mean, from->nu_mean, FasdgGridKnown(level->grid)));
  if (from->nu) PetscCall(FasdgAllocate(local * sizeof(PetscReal), &to->nu));
  if (from->nu) PetscCall(PetscArraycpy(to->nu, from->nu, local));
  if (from->reaction) PetscCall(FasdgAllocate(active * sizeof(PetscReal), &to->reaction));
  if (from->reaction) PetscCall(PetscArraycpy(to->reaction, from->reaction, active));
  if (from->medium) from->medium->references++;
  PetscCall(FasdgOperatorSetMedium(to, from->medium));
  PetscCall(FasdgWallsCopy(from, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpreadCoefficients(FasdgProblem *problem)
{
  PetscFunctionBegin;
  if (problem->updated < problem->changed[FASDG_CHANGE_NU]) {
    PetscCall(FasdgProblemSpreadNu(problem));
    PetscCall(FasdgProblemSpreadTensor(problem));
  }
  for (int l = 0; l < problem->mesh->count; l++) {
    PetscCall(FasdgProblemSetReaction(problem, l));
    PetscCall(FasdgProblemSetWalls(problem, l));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the coefficients from the operators of `like` if that is not NULL, and else from the data. */
static PetscErrorCode SetUp(FasdgProblem *problem, const FasdgProblem *like)
{
  const FasdgMesh *mesh = problem->mesh;
  FasdgEquation equation = {.penalty = problem->data.penalty, .conditions = problem->conditions};

  PetscFunctionBegin;
  PetscCall(CheckSingular(problem));
  equation.kappa = FasdgProblemConstantKappa(problem);
  PetscCall(PetscLogEventBegin(FasdgEventCoefficients, 0, 0, 0, 0));
  PetscCall(FasdgProblemSetUpTransfers(problem));
  for (int l = 0; l < mesh->count; l++) {
    if (!problem->operators[l]) PetscCall(FasdgOperatorCreate(mesh->levels[l], &problem->operators[l]));
    if (like) PetscCall(CopyCoefficients(like->operators[l], problem->operators[l]));
  }
  if (!like) PetscCall(SpreadCoefficients(problem));
  PetscCall(ChooseUnits(problem, &equation));
  for (int l = 0; l < mesh->count; l++) {
    equation.twig_penalty = TwigPenalty(problem, l);
    PetscCall(FasdgOperatorUpdate(problem->operators[l], &equation));
  }
  problem->updated = FasdgNow();
  PetscCall(PetscLogEventEnd(FasdgEventCoefficients, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProblemSetUp(FasdgProblem *problem)
{
  return problem->updated > problem->changed[FASDG_CHANGE_OPERATOR] ? PETSC_SUCCESS : SetUp(problem, NULL);
}

PetscErrorCode FasdgProblemUpdateLeaves(FasdgProblem *problem)
{
  PetscFunctionBegin;
  for (int l = problem->mesh->base; l < problem->mesh->count; l++) {
    const FasdgEquation equation = problem->operators[l]->equation;
    PetscCall(FasdgOperatorUpdate(problem->operators[l], &equation));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's functions may give other values later, or be gone, so their values take their place. Where the operators
   alone hold those, no cycle may build other levels from the data. */
static PetscErrorCode KeepValues(const FasdgProblem *problem, FasdgProblem *self)
{
  const FasdgMesh *mesh = problem->mesh;
  const DMFasdgCoefficient kept[] = {DM_FASDG_DIFFUSIVITY, DM_FASDG_KAPPA, DM_FASDG_CAPACITY};
  PetscReal *const *nodal = self->nodal;

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(kept); i++) {
    self->data.functions[kept[i]] = (FasdgFunction){0};
    if (!FasdgCoefficientIsField(problem, kept[i])) continue;
    PetscCall(FasdgAllocate(mesh->unknowns * sizeof(PetscReal), self->nodal + kept[i]));
    if (i) PetscCall(FasdgCoefficientSample(problem, kept[i], nodal[kept[i]]));
  }
  for (FasdgLeaf leaf = {0}; nodal[DM_FASDG_DIFFUSIVITY] && FasdgNextLeaf(mesh, &leaf);)
    for (int i = 0; i < (int)leaf.level->nodes; i++)
      nodal[DM_FASDG_DIFFUSIVITY][leaf.offset + i] = FasdgOperatorNu(problem->operators[leaf.l], leaf.e, i);
  if (problem->operators[0]->medium || problem->operators[0]->walls.place) self->data.spelled_levels = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProblemSnapshot(FasdgProblem *problem, PetscReal shift, FasdgProblem **snapshot)
{
  PetscFunctionBegin;
  PetscCall(FasdgProblemSetUp(problem));
  PetscCall(FasdgProblemCreate(problem->mesh, &problem->data, problem, snapshot));
  FasdgProblem *self = *snapshot;
  self->data.kappa += shift;
  self->reacts = problem->reacts;
  PetscCall(PetscArraycpy(self->inert, problem->inert, problem->mesh->root->pieces));
  PetscErrorCode error = KeepValues(problem, self);
  if (!error) error = SetUp(self, problem);
  if (error) PetscCall(FasdgProblemDestroy(snapshot));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProblemChanged(FasdgProblem *problem, FasdgChange what)
{
  const FasdgStamp now = FasdgNow();

  for (int kind = 0; kind <= (int)what; kind++) problem->changed[kind] = now;
  return FasdgObserversNotify(&problem->observers);
}

PetscErrorCode FasdgProblemOperatorsUpdated(FasdgProblem *problem)
{
  problem->changed[FASDG_CHANGE_LOAD] = problem->changed[FASDG_CHANGE_OPERATOR] = FasdgNow();
  problem->updated = FasdgNow();
  return FasdgObserversNotify(&problem->observers);
}
