/* The tensor that multiplies nu, on all levels. It is split into its size, which goes into nu, and a stretch of space
   that keeps volumes (mesh/geometry.h). So the operator and the smoother see an isotropic problem on distorted cells.
 */
#include "kernel/array.h"
#include "problem/coefficients.h"

void FasdgMendTensors(int dim, size_t N, size_t apart, PetscReal tensors[])
{
  size_t sound = 0;

  while (sound < N && FasdgCoefficientFlaw(dim, DM_FASDG_TENSOR, tensors + sound, apart)) sound++;
  for (size_t i = 0; i < N && sound < N; i++) {
    if (!FasdgCoefficientFlaw(dim, DM_FASDG_TENSOR, tensors + i, apart)) sound = i;
    for (size_t k = 0; k < 6; k++) tensors[k * apart + i] = tensors[k * apart + sound];
  }
  for (size_t i = 0; i < N && sound == N; i++) { /* there is none to copy */
    const PetscReal size = PetscMax(fabs(tensors[i]), PETSC_SQRT_MACHINE_EPSILON);
    for (size_t k = 0; k < 6; k++) tensors[k * apart + i] = k < 3 ? size : 0;
  }
}

/* Replaces a tensor by its stretch, the inverse of its scaled Cholesky factor, and returns its size. */
static PetscReal Split(int dim, PetscReal T[], size_t apart)
{
  if (dim == 2) { /* which leaves the thickness as it is */
    T[2 * apart] = sqrt(T[0]) * sqrt(T[apart] - T[3 * apart] / T[0] * T[3 * apart]);
    T[4 * apart] = T[5 * apart] = 0;
  }
  const PetscReal xx = sqrt(T[0]), yx = T[3 * apart] / xx, zx = T[4 * apart] / xx, yy = sqrt(T[apart] - yx * yx);
  const PetscReal zy = (T[5 * apart] - zx * yx) / yy, zz = sqrt(T[2 * apart] - zx * zx - zy * zy);
  const PetscReal root = cbrt(xx * yy * zz);
  const PetscReal K[6] = {1 / xx, 1 / yy, 1 / zz, -yx / (xx * yy), (yx * zy / yy - zx) / (xx * zz), -zy / (yy * zz)};

  for (size_t k = 0; k < 6; k++) T[k * apart] = root * K[k];
  return root * root;
}

/* Sets the means of an element's tensors [6][N], and returns whether they vary. */
static PetscBool Average(const FasdgLevel *level, const PetscReal tensors[], PetscReal mean[6])
{
  const size_t N = level->nodes;
  PetscBool varies = PETSC_FALSE;

  for (size_t k = 0; k < 6; k++) mean[k] = FasdgBasisMean(&level->basis, tensors + k * N);
  for (size_t k = 0; k < 6; k++) {
    if (level->grid->dim == 2 && (k == 2 || k > 3)) continue;
    const PetscReal size = k < 3 ? mean[k] : sqrt(mean[k / 5] * mean[k == 3 ? 1 : 2]);
    for (size_t i = 0; i < N; i++)
      if (fabs(tensors[k * N + i] - mean[k]) > 1e-13 * size) varies = PETSC_TRUE;
  }
  return varies;
}

/* From the tensors of the local elements, whose arrays it takes over. */
static PetscErrorCode SetMedium(FasdgOperator *op, FasdgStretch stretch)
{
  const FasdgLevel *level = op->level;
  const FasdgGrid *grid = level->grid;
  const size_t N = level->nodes;
  const PetscBool had_nu = (PetscBool)(op->nu != NULL);
  FasdgMetric *medium = NULL;

  PetscFunctionBegin;
  if (stretch.nodal && !had_nu) PetscCall(FasdgAllocate(FasdgGridLocal(grid) * N * sizeof(PetscReal), &op->nu));
  for (int32_t e = 0; e < FasdgGridLocal(grid); e++) {
    const PetscReal size = Split(grid->dim, stretch.mean + 6 * (size_t)e, 1);
    for (size_t i = 0; i < N && op->nu; i++)
      op->nu[e * N + i] = (had_nu ? op->nu[e * N + i] : op->nu_mean[e]) *
                          (stretch.nodal ? Split(grid->dim, stretch.nodal + 6 * N * e + i, N) : size);
    op->nu_mean[e] = stretch.nodal ? FasdgBasisMean(&level->basis, op->nu + e * N) : size * op->nu_mean[e];
  }
  PetscCall(FasdgGridShare(grid, 6 * sizeof(PetscReal), stretch.mean));
  if (stretch.nodal) PetscCall(FasdgGridShare(grid, 6 * N * sizeof(PetscReal), stretch.nodal));
  const PetscErrorCode error = FasdgMetricCreate(grid, &level->basis, PETSC_TRUE, stretch, &medium);
  if (error) PetscCall(FasdgMetricDestroy(&medium));
  PetscCall(FasdgOperatorSetMedium(op, medium));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the components on all levels if there are any, and else by material. */
static PetscErrorCode SpreadLevel(FasdgProblem *problem, int l, const FasdgMultilevel components[6])
{
  const FasdgLevel *level = problem->mesh->levels[l];
  const FasdgGrid *grid = level->grid;
  const size_t N = level->nodes;
  FasdgStretch stretch = {NULL, NULL};
  int varies = 0;

  PetscFunctionBegin;
  PetscCall(FasdgAllocate(6 * sizeof(PetscReal) * FasdgGridKnown(grid), &stretch.mean));
  if (components) PetscCall(FasdgAllocate(6 * N * sizeof(PetscReal) * FasdgGridKnown(grid), &stretch.nodal));
  for (int32_t e = 0; e < FasdgGridLocal(grid); e++) {
    PetscReal *mean = stretch.mean + 6 * (size_t)e;
    PetscCall(PetscArraycpy(mean, problem->by_material[DM_FASDG_TENSOR] + 6 * (size_t)FasdgGridMaterial(grid, e), 6));
    if (!components) continue;
    PetscReal *tensors = stretch.nodal + 6 * N * e;
    for (size_t k = 0; k < 6; k++)
      PetscCall(PetscArraycpy(tensors + k * N, FasdgElementValues(level, components[k].level[l], e), N));
    FasdgMendTensors(grid->dim, N, N, tensors);
    varies |= Average(level, tensors, mean);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &varies, 1, MPI_INT, MPI_MAX, grid->comm));
  if (!varies) PetscCall(PetscFree(stretch.nodal)); /* which lets the kernels compute the metric */
  PetscCall(SetMedium(problem->operators[l], stretch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProblemSpreadTensor(FasdgProblem *problem)
{
  const FasdgMesh *mesh = problem->mesh;
  const PetscBool field = FasdgCoefficientIsField(problem, DM_FASDG_TENSOR);
  FasdgMultilevel components[6] = {0};
  PetscErrorCode error = PETSC_SUCCESS;
  PetscReal *leaves = NULL;

  PetscFunctionBegin;
  for (int l = 0; l < mesh->count; l++) PetscCall(FasdgOperatorSetMedium(problem->operators[l], NULL));
  if (FasdgCoefficientIsDefault(problem, DM_FASDG_TENSOR)) PetscFunctionReturn(PETSC_SUCCESS);
  if (field) {
    PetscCall(FasdgAllocate(6 * mesh->unknowns * sizeof(PetscReal), &leaves));
    error = FasdgCoefficientSample(problem, DM_FASDG_TENSOR, leaves);
  }
  for (size_t k = 0; k < 6 && field && !error; k++) {
    PetscCall(FasdgMultilevelAllocate(mesh, FASDG_DOUBLE, 0, mesh->count - 1, components + k));
    PetscCall(FasdgSpreadAverages(problem, leaves + k * mesh->unknowns, PETSC_TRUE, components[k].level));
  }
  PetscCall(PetscFree(leaves));
  for (int l = 0; l < mesh->count && !error; l++) error = SpreadLevel(problem, l, field ? components : NULL);
  for (size_t k = 0; k < 6; k++) PetscCall(FasdgMultilevelClear(components + k));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
