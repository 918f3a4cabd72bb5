/* The coefficients on the leaves, and kappa and the capacity on all levels. */
#include "problem/coefficients.h"
#include "kernel/array.h"

const FasdgCoefficientKind FasdgCoefficientKinds[FASDG_COEFFICIENTS] = {
    [DM_FASDG_DIFFUSIVITY] = {"the diffusivity", 1, {1}, FASDG_CHANGE_NU},
    [DM_FASDG_TENSOR] = {"the diffusivity tensor", 6, {1, 1, 1}, FASDG_CHANGE_NU},
    [DM_FASDG_KAPPA] = {"kappa", 1, {0}, FASDG_CHANGE_KAPPA},
    [DM_FASDG_CAPACITY] = {"the capacity", 1, {1}, FASDG_CHANGE_KAPPA},
    [DM_FASDG_SOURCE] = {"the source", 1, {0}, FASDG_CHANGE_LOAD}};

static PetscBool IsEverywhere(const FasdgProblem *problem, DMFasdgCoefficient c, const PetscReal value[])
{
  const size_t components = FasdgCoefficientKinds[c].components;

  for (size_t i = 0; i < components * problem->mesh->root->material_count; i++)
    if (problem->by_material[c][i] != value[i % components]) return PETSC_FALSE;
  return (PetscBool)!FasdgCoefficientIsField(problem, c);
}

PetscBool FasdgCoefficientIsDefault(const FasdgProblem *problem, DMFasdgCoefficient c)
{
  return IsEverywhere(problem, c, FasdgCoefficientKinds[c].initial);
}

/* By its pivots, which must also stand out from round-off. */
static PetscBool IsPositiveDefinite(int dim, const PetscReal T[], size_t apart)
{
  const PetscReal xx = T[0], yy = T[apart], zz = T[2 * apart], xy = T[3 * apart], xz = T[4 * apart];

  if (!(xx > 0)) return PETSC_FALSE;
  const PetscReal second = yy - xy / xx * xy, yz = T[5 * apart] - xy / xx * xz;
  return (PetscBool)(second > 1e-14 * fabs(yy) &&
                     (dim == 2 || zz - xz / xx * xz - yz / second * yz > 1e-14 * fabs(zz)));
}

const char *FasdgCoefficientFlaw(int dim, DMFasdgCoefficient c, const PetscReal values[], size_t apart)
{
  PetscBool finite = PETSC_TRUE;

  for (size_t i = 0; i < FasdgCoefficientKinds[c].components; i++)
    if (!isfinite(values[i * apart])) finite = PETSC_FALSE;
  if (c == DM_FASDG_SOURCE) return finite ? NULL : "finite";
  if (c == DM_FASDG_TENSOR)
    return finite && IsPositiveDefinite(dim, values, apart) ? NULL : "finite and positive definite";
  if (c == DM_FASDG_KAPPA) return finite && *values >= 0 ? NULL : "finite and 0 or more";
  return finite && *values > 0 ? NULL : "finite and positive";
}

static void CheckLeaf(const FasdgLeaf *leaf, DMFasdgCoefficient c, const PetscReal values[], size_t apart,
                      PetscReal x[], FasdgFault *fault)
{
  const size_t N = leaf->level->nodes;

  for (size_t i = 0; i < N && !fault->code; i++) {
    const char *flaw = FasdgCoefficientFlaw(leaf->level->grid->dim, c, values + i, apart);
    char text[160] = "";
    if (!flaw) continue;
    for (size_t k = 0; k < FasdgCoefficientKinds[c].components; k++)
      (void)snprintf(text + strlen(text), 24, "%s%g", k ? ", " : "", values[k * apart + i]);
    FasdgElementSample(leaf->level->grid, leaf->e, leaf->level->basis.n, leaf->level->basis.x, -1, x, NULL);
    FasdgFaultNote(fault, PETSC_ERR_ARG_OUTOFRANGE, "At (%g, %g, %g), %s is %s. It must be %s", x[i], x[N + i],
                   x[2 * N + i], FasdgCoefficientKinds[c].name, text, flaw);
  }
}

PetscErrorCode FasdgCoefficientSample(const FasdgProblem *problem, DMFasdgCoefficient c, PetscReal values[])
{
  const FasdgMesh *mesh = problem->mesh;
  const FasdgCoefficientKind *kind = FasdgCoefficientKinds + c;
  const FasdgFunction function = problem->data.functions[c];
  FasdgFault fault = {0};
  PetscReal *x, *block;

  PetscFunctionBegin;
  if (c == DM_FASDG_SOURCE && FASDG_GIVEN(function)) { /* on the nodes themselves, as it need not have sides */
    PetscCall(FasdgFieldInterpolate(mesh, function, kind->name, values));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (problem->nodal[c]) FasdgArrayCopy(FASDG_DOUBLE, kind->components * mesh->unknowns, problem->nodal[c], values);
  PetscCall(PetscMalloc2(3 * FasdgMeshMostNodes(mesh), &x, kind->components * FasdgMeshMostNodes(mesh), &block));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);) {
    const PetscReal *constants =
        problem->by_material[c] + kind->components * FasdgGridMaterial(leaf.level->grid, leaf.e);
    const size_t N = leaf.level->nodes;
    if (FASDG_GIVEN(function)) {
      FasdgArrayZero(FASDG_DOUBLE, kind->components * N, block);
      FasdgInnerNodes(leaf.level, leaf.e, x);
      FasdgSample(function, kind->name, FasdgMaterialOf(leaf.level, leaf.e), N, x, block, &fault);
    }
    for (size_t k = 0; k < kind->components && !problem->nodal[c]; k++)
      for (size_t i = 0; i < N; i++)
        values[k * mesh->unknowns + leaf.offset + i] = FASDG_GIVEN(function) ? block[k * N + i] : constants[k];
    if (c != DM_FASDG_DIFFUSIVITY && c != DM_FASDG_SOURCE)
      CheckLeaf(&leaf, c, values + leaf.offset, mesh->unknowns, x, &fault);
  }
  PetscCall(PetscFree2(x, block));
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSpreadAverages(FasdgProblem *problem, const PetscReal leaves[], PetscBool frozen,
                                   const FasdgField levels[])
{
  const FasdgMesh *mesh = problem->mesh;

  PetscFunctionBegin;
  PetscCall(FasdgProblemSetUpTransfers(problem));
  for (int l = mesh->count - 1; l >= 0; l--) {
    FasdgLeavesImport(mesh->levels[l], FASDG_DOUBLE, 1, leaves, levels[l].active);
    if (l == mesh->count - 1) continue;
    FasdgTransfer *transfer = problem->transfers[l + 1];
    PetscCall(FasdgProject(transfer, FASDG_DOUBLE, FASDG_PROJECT_AVERAGE, levels[l + 1].active, levels[l].active));
    if (frozen && l >= mesh->base)
      PetscCall(FasdgInterpolate(transfer, FASDG_DOUBLE, levels[l].active, (FasdgField){NULL, levels[l + 1].frozen}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks the pieces in which it is not zero, unless `positive` is NULL. */
static PetscErrorCode SpreadLeaves(FasdgProblem *problem, const PetscReal leaves[], FasdgSpreadCoefficient *spread,
                                   PetscBool positive[])
{
  const FasdgMesh *mesh = problem->mesh;
  const PetscInt pieces = mesh->root->pieces;
  PetscReal *most, largest = 0; /* for each piece, and then of the negative */

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(pieces + 1, &most));
  most[pieces] = PETSC_MIN_REAL;
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);) {
    PetscReal *own = most + FasdgPieceOf(leaf.level, leaf.e);
    for (size_t i = leaf.offset; i < leaf.offset + leaf.level->nodes; i++) {
      *own = PetscMax(*own, leaves[i]);
      most[pieces] = PetscMax(most[pieces], -leaves[i]);
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, (int)pieces + 1, MPIU_REAL, MPI_MAX, mesh->comm));
  for (PetscInt i = 0; i < pieces; i++) {
    largest = PetscMax(largest, most[i]);
    if (positive) positive[i] = (PetscBool)(most[i] > 0);
  }
  spread->varies = (PetscBool)(largest > -most[pieces]);
  spread->uniform = spread->varies ? 0 : largest;
  PetscCall(PetscFree(most));
  if (!spread->varies) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgMultilevelAllocate(mesh, FASDG_DOUBLE, 0, mesh->count - 1, &spread->values));
  PetscCall(FasdgSpreadAverages(problem, leaves, PETSC_FALSE, spread->values.level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Spread(FasdgProblem *problem, DMFasdgCoefficient c, FasdgSpreadCoefficient *spread,
                             PetscBool positive[])
{
  PetscReal *leaves;

  PetscFunctionBegin;
  if (spread->made > problem->changed[FASDG_CHANGE_KAPPA]) PetscFunctionReturn(PETSC_SUCCESS);
  if (IsEverywhere(problem, c, problem->by_material[c])) {
    spread->varies = PETSC_FALSE;
    spread->uniform = problem->by_material[c][0];
    for (PetscInt i = 0; positive && i < problem->mesh->root->pieces; i++)
      positive[i] = (PetscBool)(spread->uniform > 0);
  } else {
    PetscCall(FasdgAllocate(problem->mesh->unknowns * sizeof(PetscReal), &leaves));
    PetscErrorCode error = FasdgCoefficientSample(problem, c, leaves);
    if (!error) error = SpreadLeaves(problem, leaves, spread, positive);
    PetscCall(PetscFree(leaves));
    PetscCall(error);
  }
  if (!spread->varies) PetscCall(FasdgMultilevelClear(&spread->values));
  spread->made = FasdgNow();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProblemSpreadKappa(FasdgProblem *problem)
{
  PetscFunctionBegin;
  PetscCall(Spread(problem, DM_FASDG_KAPPA, &problem->kappa, problem->held));
  if (problem->data.shift != 0) PetscCall(Spread(problem, DM_FASDG_CAPACITY, &problem->capacity, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal FasdgProblemConstantKappa(const FasdgProblem *problem)
{
  return problem->data.kappa + problem->kappa.uniform + problem->data.shift * problem->capacity.uniform;
}

/* Array by array, since a masked load from the one that is absent would stall. */
void FasdgProblemVaryingKappa(const FasdgProblem *problem, int l, size_t first, size_t count, PetscReal values[])
{
  const PetscReal *kappa = problem->kappa.values.level[l].active, *capacity = problem->capacity.values.level[l].active;

  if (problem->kappa.varies) FasdgArrayCopy(FASDG_DOUBLE, count, kappa + first, values);
  else FasdgArrayZero(FASDG_DOUBLE, count, values);
  if (problem->data.shift != 0 && problem->capacity.varies)
    FasdgArrayUpdate(FASDG_DOUBLE, count, problem->data.shift, capacity + first, 1, values);
}

PetscErrorCode FasdgProblemSetReaction(FasdgProblem *problem, int l)
{
  FasdgOperator *op = problem->operators[l];
  const size_t size = FasdgLevelSize(op->level);

  PetscFunctionBegin;
  if (!FasdgProblemKappaVaries(problem)) PetscCall(PetscFree(op->reaction));
  else if (!op->reaction) PetscCall(FasdgAllocate(size * sizeof(PetscReal), &op->reaction));
  if (op->reaction) FasdgProblemVaryingKappa(problem, l, 0, size, op->reaction);
  PetscFunctionReturn(PETSC_SUCCESS);
}
