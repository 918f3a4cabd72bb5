/* The application's operator without its matrix, by sum factorisation. */
#include "plugin/auxiliary.h"
#include <petscdt.h>

void FasdgTwinSample(const FasdgTwin *twin, const PetscReal nodal[], PetscReal sample[])
{
  const FasdgCommonSpace *space = twin->space;
  const size_t N = space->level->nodes;
  const void *const matrices[3] = {twin->values[0], twin->values[0], twin->values[0]};

  FasdgTensorApply(&space->tensor, matrices, nodal, space->tensor_work, sample + 3 * N);
  for (size_t a = 0; a < 3; a++) FasdgContract(&twin->along[0][a], twin->slopes[0], sample + 3 * N, sample + a * N);
}

/* Replaces an element's nodal values by their product with its matrix. */
static void MultiplyElement(const FasdgTwin *twin, int32_t e, PetscReal nodal[])
{
  const FasdgCommonSpace *space = twin->space;
  const size_t N = space->level->nodes;
  const void *const matrices[3] = {twin->values[1], twin->values[1], twin->values[1]};
  const PetscReal *G = FasdgTwinMetric(twin, e), nu = twin->nu[e], kappa = twin->kappa[e];
  PetscReal *s = twin->sample;

  FasdgTwinSample(twin, nodal, s);
#pragma omp simd
  for (size_t i = 0; i < N; i++) {
    const PetscReal x = nu * s[i], y = nu * s[N + i], z = nu * s[2 * N + i];
    const PetscReal xy = G[FasdgMetricTerm(0, 1) * N + i], xz = G[FasdgMetricTerm(0, 2) * N + i],
                    yz = G[FasdgMetricTerm(1, 2) * N + i];
    s[i] = G[i] * x + xy * y + xz * z;
    s[N + i] = xy * x + G[N + i] * y + yz * z;
    s[2 * N + i] = xz * x + yz * y + G[2 * N + i] * z;
    s[3 * N + i] *= kappa * G[FASDG_MASS * N + i];
  }
  for (size_t a = 0; a < 3; a++) FasdgContract(&twin->along[1][a], twin->slopes[1], s + a * N, s + 3 * N);
  FasdgTensorApply(&space->tensor, matrices, s + 3 * N, space->tensor_work, nodal);
}

static PetscErrorCode Multiply(Mat A, Vec x, Vec y)
{
  FasdgTwin *twin;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &twin));
  const FasdgCommonSpace *space = twin->space;
  PetscCall(FasdgCommonSpaceSpread(space, x, space->in));
  for (int32_t e = 0; e < space->level->grid->active; e++)
    MultiplyElement(twin, e, space->in + e * space->level->nodes);
  PetscCall(FasdgCommonSpaceSum(space, space->in, y));
  PetscCall(PetscLogFlops((24.0 * space->nodes.n + 20) * (PetscLogDouble)FasdgLevelSize(space->level)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateRule(FasdgTwin *twin)
{
  const FasdgBasis *basis = &twin->space->level->basis;
  const int n = basis->n;
  const FasdgGemm product = FasdgGemmMake(FASDG_DOUBLE, n, n, n, 0);
  PetscReal interpolation[FASDG_SQUARE], slopes[FASDG_SQUARE];

  PetscFunctionBegin;
  twin->gauss.n = n;
  PetscCall(PetscDTGaussQuadrature(n, -1, 1, twin->gauss.x, twin->gauss.w));
  FasdgBasisInterpolation(&twin->space->nodes, n, twin->gauss.x, twin->values[0]);
  FasdgTransposeSquare(n, twin->values);
  /* To our nodes, where the derivative is known, and back. */
  FasdgBasisInterpolation(&twin->gauss, n, basis->x, interpolation);
  FasdgGemmRun(&product, basis->D, interpolation, slopes);
  FasdgBasisInterpolation(basis, n, twin->gauss.x, interpolation);
  FasdgGemmRun(&product, interpolation, slopes, twin->slopes[0]);
  FasdgTransposeSquare(n, twin->slopes);
  for (int add = 0; add < 2; add++)
    for (int a = 0; a < 3; a++) twin->along[add][a] = FasdgContractionMake(FASDG_DOUBLE, a, (int[]){n, n, n}, n, add);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgTwinCreate(const FasdgCommonSpace *space, FasdgTwin *twin)
{
  const FasdgGrid *grid = space->level->grid;
  const size_t N = space->level->nodes;
  PetscReal *jacobian;
  PetscInt rows;

  PetscFunctionBegin;
  twin->space = space;
  PetscCall(CreateRule(twin));
  PetscCall(PetscCalloc3(grid->active, &twin->nu, grid->active, &twin->kappa, 4 * N, &twin->sample));
  PetscCall(FasdgAllocate(FASDG_METRIC_TERMS * N * grid->active * sizeof(PetscReal), &twin->metric));
  PetscCall(PetscMalloc1(9 * N, &jacobian));
  for (int32_t e = 0; e < grid->active; e++) {
    FasdgElementSample(grid, e, twin->gauss.n, twin->gauss.x, -1, NULL, jacobian);
    (void)FasdgMetricCompute(&twin->gauss, -1, jacobian, FasdgTwinMetric(twin, e));
  }
  PetscCall(PetscFree(jacobian));
  PetscCall(VecGetLocalSize(space->weight, &rows));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)space->weight), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE,
                           twin, &twin->A));
  PetscCall(MatShellSetOperation(twin->A, MATOP_MULT, FASDG_OPERATION(Multiply)));
  PetscCall(MatShellSetOperation(twin->A, MATOP_MULT_TRANSPOSE, FASDG_OPERATION(Multiply)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgTwinClear(FasdgTwin *twin)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&twin->A));
  PetscCall(PetscFree(twin->metric));
  PetscCall(PetscFree3(twin->nu, twin->kappa, twin->sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}
