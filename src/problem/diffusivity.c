/* Nu on all levels, from values by material, a function, or nodal values on the leaves. */
#include "kernel/array.h"
#include "problem/coefficients.h"

static PetscErrorCode SampleLevel(FasdgOperator *op, FasdgFunction nu, FasdgFault *fault)
{
  const FasdgLevel *level = op->level;
  PetscReal *x;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(3 * level->nodes, &x));
  for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) {
    FasdgInnerNodes(level, e, x);
    FasdgSample(nu, "the diffusivity", FasdgMaterialOf(level, e), level->nodes, x, op->nu + e * level->nodes, fault);
  }
  PetscCall(PetscFree(x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Refuse(const FasdgLevel *level, int32_t e, size_t node, PetscReal value, FasdgFault *fault)
{
  const size_t n = level->basis.n;
  const PetscReal *xi = level->basis.x;
  PetscReal x[3];

  FasdgElementMap(level->grid, e, (int[]){1, 1, 1},
                  (const PetscReal *[]){xi + node % n, xi + node / n % n, xi + node / (n * n)}, x, NULL);
  FasdgFaultNote(
      fault, PETSC_ERR_ARG_OUTOFRANGE,
      "The diffusivity is %s%g at (%g, %g, %g). It must be finite and positive, except for zeros at single points",
      isnan(value) ? "NaN: "
      : value < 0  ? "negative: "
                   : "",
      value, x[0], x[1], x[2]);
}

/* Checks an element's values, or mends them if they come from interpolation, and sets their mean. Returns whether they
   vary. */
static PetscBool CheckAndAverage(FasdgOperator *op, int32_t e, PetscBool interpolated, FasdgFault *fault)
{
  const FasdgLevel *level = op->level;
  PetscReal *nu = op->nu + e * level->nodes, least = nu[0], most = nu[0], sum = 0;

#pragma omp simd reduction(min : least) reduction(max : most) reduction(+ : sum)
  for (size_t i = 0; i < level->nodes; i++) {
    least = nu[i] < least ? nu[i] : least;
    most = nu[i] > most ? nu[i] : most;
    sum += nu[i];
  }
  if (!interpolated && (!(least >= 0) || PetscIsInfOrNanReal(sum) || (most == 0 && !level->twig[e]))) {
    size_t i = 0;
    while (i + 1 < level->nodes && nu[i] >= 0 && !PetscIsInfOrNanReal(nu[i])) i++;
    Refuse(level, e, i, nu[i], fault);
  }
  if (most - least <= 1e-13 * most) {
    op->nu_mean[e] = most;
    return PETSC_FALSE;
  }
  for (size_t i = 0; least < 0 && i < level->nodes; i++) nu[i] = PetscMax(nu[i], 0);
  op->nu_mean[e] = FasdgBasisMean(&level->basis, nu);
  return PETSC_TRUE;
}

/* A twig whose nodes all fall on zeros of nu takes the level's largest mean. */
static PetscErrorCode ReplaceZeroMeans(FasdgOperator *op, PetscBool *varies)
{
  const FasdgLevel *level = op->level;
  PetscReal most[2] = {*varies, 0};

  PetscFunctionBegin;
  for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) most[1] = PetscMax(most[1], op->nu_mean[e]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 2, MPIU_REAL, MPI_MAX, level->grid->comm));
  *varies = (PetscBool)(most[0] > 0);
  for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) {
    if (op->nu_mean[e] > 0) continue;
    op->nu_mean[e] = most[1] > 0 ? most[1] : 1;
    for (size_t i = 0; i < level->nodes; i++) op->nu[e * level->nodes + i] = op->nu_mean[e];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The few nodes of a twig may miss a stiff part of it, or see nothing else. Its correction would then be far too large
   or too small, so it takes local averages of its children's nu unless its own values are near those. */
static PetscErrorCode MatchChildren(FasdgProblem *problem, int l, PetscBool *varies)
{
  FasdgOperator *op = problem->operators[l];
  const FasdgLevel *level = op->level;
  const PetscReal near = 1.25;
  PetscReal *averages;

  PetscFunctionBegin;
  PetscCall(FasdgAllocate(FasdgLevelSize(level) * sizeof(PetscReal), &averages));
  PetscCall(FasdgProject(problem->transfers[l + 1], FASDG_DOUBLE, FASDG_PROJECT_AVERAGE, problem->operators[l + 1]->nu,
                         averages));
  for (int32_t e = 0; e < level->grid->active; e++) {
    PetscReal *nu = op->nu + e * level->nodes, *average = averages + e * level->nodes;
    int far = 0;
    for (size_t i = 0; i < level->nodes && level->twig[e]; i++)
      far |= nu[i] > near * average[i] || average[i] > near * nu[i];
    if (!far) continue;
    PetscCall(PetscArraycpy(nu, average, level->nodes));
    *varies |= CheckAndAverage(op, e, PETSC_TRUE, NULL);
  }
  PetscCall(PetscFree(averages));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FromFunction(FasdgProblem *problem, PetscBool varies[], FasdgFault *fault)
{
  PetscFunctionBegin;
  for (int l = problem->mesh->count - 1; l >= 0; l--) {
    FasdgOperator *op = problem->operators[l];
    PetscCall(SampleLevel(op, problem->data.functions[DM_FASDG_DIFFUSIVITY], fault));
    for (int32_t e = 0; e < FasdgGridLocal(op->level->grid); e++)
      varies[l] |= CheckAndAverage(op, e, PETSC_FALSE, fault);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FromLeaves(FasdgProblem *problem, const PetscReal leaves[], PetscBool varies[], FasdgFault *fault)
{
  const FasdgMesh *mesh = problem->mesh;

  PetscFunctionBegin;
  for (int l = mesh->count - 1; l >= 0; l--) {
    FasdgOperator *op = problem->operators[l], *finer = l + 1 < mesh->count ? problem->operators[l + 1] : NULL;
    const FasdgLevel *level = op->level;
    FasdgLeavesImport(level, FASDG_DOUBLE, 1, leaves, op->nu);
    if (finer)
      PetscCall(FasdgProject(problem->transfers[l + 1], FASDG_DOUBLE, FASDG_PROJECT_EMBEDDED, finer->nu, op->nu));
    for (int32_t e = 0; e < level->grid->active; e++)
      varies[l] |= CheckAndAverage(op, e, (PetscBool)level->twig[e], fault);
    if (!finer || l < mesh->base) continue;
    const FasdgField frozen = {NULL, finer->nu + FasdgLevelSize(finer->level)};
    PetscCall(FasdgInterpolate(problem->transfers[l + 1], FASDG_DOUBLE, op->nu, frozen));
    for (int32_t e = finer->level->grid->active; e < FasdgGridLocal(finer->level->grid); e++)
      varies[l + 1] |= CheckAndAverage(finer, e, PETSC_TRUE, fault);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Zeros at single points do not count. An element with a wrong value is left for the check. */
static void ReplaceByMean(const FasdgBasis *basis, DMFasdgMean kind, PetscReal nu[])
{
  const int N = FasdgBasisNodes(basis);
  PetscReal sum = 0, weights = 0;

  for (int i = 0; i < N; i++) {
    const PetscReal weight = FasdgBasisWeight(basis, i);
    if (!(nu[i] >= 0 && isfinite(nu[i]))) return;
    if (nu[i] == 0 && kind != DM_FASDG_MEAN_ARITHMETIC) continue;
    sum += weight * (kind == DM_FASDG_MEAN_HARMONIC ? 1 / nu[i] : kind == DM_FASDG_MEAN_GEOMETRIC ? log(nu[i]) : nu[i]);
    weights += weight;
  }
  if (weights == 0) return;
  sum /= weights;
  const PetscReal mean = kind == DM_FASDG_MEAN_HARMONIC ? 1 / sum : kind == DM_FASDG_MEAN_GEOMETRIC ? exp(sum) : sum;
  for (int i = 0; i < N; i++) nu[i] = mean;
}

static PetscErrorCode FromMeans(FasdgProblem *problem, PetscBool varies[], FasdgFault *fault)
{
  PetscReal *leaves;

  PetscFunctionBegin;
  PetscCall(FasdgAllocate(problem->mesh->unknowns * sizeof(PetscReal), &leaves));
  PetscErrorCode error = FasdgCoefficientSample(problem, DM_FASDG_DIFFUSIVITY, leaves);
  for (FasdgLeaf leaf = {0}; !error && FasdgNextLeaf(problem->mesh, &leaf);)
    ReplaceByMean(&leaf.level->basis, problem->data.mean, leaves + leaf.offset);
  if (!error) error = FromLeaves(problem, leaves, varies, fault);
  PetscCall(PetscFree(leaves));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether nu jumps by so much that the solution overshoots visibly, between as many nodes as half a face has. A nu
   that vanishes towards a face is no jump. */
static PetscBool IsUnresolved(int n, int N, const PetscReal nu[])
{
  const PetscReal jump = 100, vanishing = 1e-9;
  int count = 0;

  for (int stride = 1; stride < N; stride *= n)
    for (int block = 0; block < N; block += n * stride)
      for (int i = stride; i < n * stride; i++) {
        const PetscReal before = nu[block + i - stride], after = nu[block + i];
        count += after > jump * before && !(i < 2 * stride && before < vanishing * after);
        count += before > jump * after && !(i >= (n - 1) * stride && after < vanishing * before);
      }
  return (PetscBool)(2 * count >= N / n);
}

static PetscErrorCode WarnIfUnresolved(FasdgProblem *problem)
{
  PetscInt64 count = 0;

  PetscFunctionBegin;
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(problem->mesh, &leaf);) {
    const PetscReal *nu = problem->operators[leaf.l]->nu;
    count += nu && IsUnresolved(leaf.level->basis.n, (int)leaf.level->nodes, nu + leaf.e * leaf.level->nodes);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPIU_INT64, MPI_SUM, problem->mesh->comm));
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  problem->warns = PETSC_FALSE;
  PetscCall(
      PetscFPrintf(problem->mesh->comm, PETSC_STDERR,
                   "fasdg warning: the diffusivity jumps by more than 100 inside %" PetscInt64_FMT
                   " elements, where the solution may overshoot far. Mesh so that the jumps lie on faces, or give "
                   "-dm_fasdg_diffusivity_mean harmonic.\n",
                   count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProblemSpreadNu(FasdgProblem *problem)
{
  const FasdgMesh *mesh = problem->mesh;
  const PetscBool nodal = FasdgCoefficientIsField(problem, DM_FASDG_DIFFUSIVITY);
  const PetscReal *leaves = problem->nodal[DM_FASDG_DIFFUSIVITY];
  PetscBool varies[FASDG_MAX_LEVELS] = {PETSC_FALSE};
  FasdgFault fault = {0};

  PetscFunctionBegin;
  for (int l = 0; l < mesh->count; l++) {
    FasdgOperator *op = problem->operators[l];
    const FasdgGrid *grid = op->level->grid;
    if (nodal && !op->nu)
      PetscCall(FasdgAllocate(FasdgGridLocal(grid) * op->level->nodes * sizeof(PetscReal), &op->nu));
    for (int32_t e = 0; !nodal && e < FasdgGridLocal(grid); e++)
      op->nu_mean[e] = problem->by_material[DM_FASDG_DIFFUSIVITY][FasdgGridMaterial(grid, e)];
  }
  if (nodal) {
    if (problem->data.mean) PetscCall(FromMeans(problem, varies, &fault));
    else PetscCall(leaves ? FromLeaves(problem, leaves, varies, &fault) : FromFunction(problem, varies, &fault));
    PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  }
  for (int l = mesh->count - 1; l >= 0 && nodal; l--) {
    if (l + 1 < mesh->count) PetscCall(MatchChildren(problem, l, varies + l));
    PetscCall(ReplaceZeroMeans(problem->operators[l], varies + l));
  }
  for (int l = 0; l < mesh->count; l++)
    if (!varies[l]) PetscCall(PetscFree(problem->operators[l]->nu)); /* which opens the Cartesian path */
  if (nodal && problem->warns) PetscCall(WarnIfUnresolved(problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}
