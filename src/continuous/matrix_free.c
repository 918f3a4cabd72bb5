/* The application's operator without its matrix, by sum factorisation. */
#include "continuous/continuous.h"
#include <petscdt.h>

void FasdgMatrixFreeSample(const FasdgMatrixFree *matrix_free, const PetscReal nodal[], PetscReal sample[])
{
  const FasdgContinuousSpace *space = matrix_free->space;
  const size_t N = space->level->nodes;
  const void *const matrices[3] = {matrix_free->values[0], matrix_free->values[0], matrix_free->values[0]};

  FasdgTensorApply(&space->tensor, matrices, nodal, space->tensor_work, sample + 3 * N);
  for (size_t a = 0; a < 3; a++)
    FasdgContract(&matrix_free->along[0][a], matrix_free->slopes[0], sample + 3 * N, sample + a * N);
}

/* Replaces an element's nodal values by their product with its matrix. */
static void MultiplyElement(const FasdgMatrixFree *matrix_free, int32_t e, PetscReal nodal[])
{
  const FasdgContinuousSpace *space = matrix_free->space;
  const size_t N = space->level->nodes;
  const void *const matrices[3] = {matrix_free->values[1], matrix_free->values[1], matrix_free->values[1]};
  const PetscReal *G = FasdgMatrixFreeMetric(matrix_free, e), nu = matrix_free->nu[e], kappa = matrix_free->kappa[e];
  PetscReal *s = matrix_free->sample;

  FasdgMatrixFreeSample(matrix_free, nodal, s);
#pragma omp simd
  for (size_t i = 0; i < N; i++) {
    const PetscReal x = nu * s[i], y = nu * s[N + i], z = nu * s[2 * N + i];
    const PetscReal xy = G[FasdgMetricTerm(3, 0, 1) * N + i], xz = G[FasdgMetricTerm(3, 0, 2) * N + i],
                    yz = G[FasdgMetricTerm(3, 1, 2) * N + i];
    s[i] = G[i] * x + xy * y + xz * z;
    s[N + i] = xy * x + G[N + i] * y + yz * z;
    s[2 * N + i] = xz * x + yz * y + G[2 * N + i] * z;
    s[3 * N + i] *= kappa * G[FasdgMassTerm(3) * N + i];
  }
  for (size_t a = 0; a < 3; a++) FasdgContract(&matrix_free->along[1][a], matrix_free->slopes[1], s + a * N, s + 3 * N);
  FasdgTensorApply(&space->tensor, matrices, s + 3 * N, space->tensor_work, nodal);
}

static PetscErrorCode Multiply(Mat A, Vec x, Vec y)
{
  FasdgMatrixFree *matrix_free;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &matrix_free));
  const FasdgContinuousSpace *space = matrix_free->space;
  PetscCall(FasdgContinuousSpaceScatter(space, x, space->in));
  for (int32_t e = 0; e < space->level->grid->active; e++)
    MultiplyElement(matrix_free, e, space->in + e * space->level->nodes);
  PetscCall(FasdgContinuousSpaceSum(space, space->in, y));
  PetscCall(PetscLogFlops((24.0 * space->nodes.n + 20) * (PetscLogDouble)FasdgLevelSize(space->level)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateRule(FasdgMatrixFree *matrix_free)
{
  const FasdgBasis *basis = &matrix_free->space->level->basis;
  const int n = basis->n;
  const FasdgGemm product = FasdgGemmMake(FASDG_DOUBLE, n, n, n, 0);
  PetscReal interpolation[FASDG_SQUARE], slopes[FASDG_SQUARE];

  PetscFunctionBegin;
  matrix_free->gauss.n = n;
  PetscCall(PetscDTGaussQuadrature(n, -1, 1, matrix_free->gauss.x, matrix_free->gauss.w));
  FasdgBasisSetDimension(basis->dim, &matrix_free->gauss);
  FasdgBasisInterpolation(&matrix_free->space->nodes, n, matrix_free->gauss.x, matrix_free->values[0]);
  FasdgTransposeSquare(n, matrix_free->values);
  /* To our nodes, where the derivative is known, and back. */
  FasdgBasisInterpolation(&matrix_free->gauss, n, basis->x, interpolation);
  FasdgGemmRun(&product, basis->D, interpolation, slopes);
  FasdgBasisInterpolation(basis, n, matrix_free->gauss.x, interpolation);
  FasdgGemmRun(&product, interpolation, slopes, matrix_free->slopes[0]);
  FasdgTransposeSquare(n, matrix_free->slopes);
  for (int add = 0; add < 2; add++)
    for (int a = 0; a < 3; a++)
      matrix_free->along[add][a] = FasdgContractionMake(FASDG_DOUBLE, a, (int[]){n, n, n}, n, add);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMatrixFreeCreate(const FasdgContinuousSpace *space, FasdgMatrixFree *matrix_free)
{
  const FasdgGrid *grid = space->level->grid;
  const size_t N = space->level->nodes;
  PetscReal *jacobian;
  PetscInt rows;

  PetscFunctionBegin;
  matrix_free->space = space;
  PetscCall(CreateRule(matrix_free));
  PetscCall(
      PetscCalloc3(grid->active, &matrix_free->nu, grid->active, &matrix_free->kappa, 4 * N, &matrix_free->sample));
  PetscCall(FasdgAllocate(FASDG_METRIC_TERMS * N * grid->active * sizeof(PetscReal), &matrix_free->metric));
  PetscCall(PetscMalloc1(9 * N, &jacobian));
  for (int32_t e = 0; e < grid->active; e++) {
    FasdgElementSample(grid, e, matrix_free->gauss.n, matrix_free->gauss.x, -1, NULL, jacobian);
    (void)FasdgMetricCompute(&matrix_free->gauss, -1, jacobian, FasdgMatrixFreeMetric(matrix_free, e));
  }
  PetscCall(PetscFree(jacobian));
  PetscCall(VecGetLocalSize(space->weight, &rows));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)space->weight), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE,
                           matrix_free, &matrix_free->A));
  PetscCall(MatShellSetOperation(matrix_free->A, MATOP_MULT, FASDG_OPERATION(Multiply)));
  PetscCall(MatShellSetOperation(matrix_free->A, MATOP_MULT_TRANSPOSE, FASDG_OPERATION(Multiply)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMatrixFreeClear(FasdgMatrixFree *matrix_free)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&matrix_free->A));
  PetscCall(PetscFree(matrix_free->metric));
  PetscCall(PetscFree3(matrix_free->nu, matrix_free->kappa, matrix_free->sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}
