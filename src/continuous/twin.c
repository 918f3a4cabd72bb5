/* The twin works on batches of elements, one in each lane of a vector. */
#include "continuous/twin.h"
#include <petscdt.h>

typedef PetscReal Vector __attribute__((vector_size(FASDG_VECTOR_BYTES), aligned(sizeof(PetscReal)), may_alias));
enum { LANES = FASDG_VECTOR_BYTES / sizeof(PetscReal) };
#define UNROLL _Pragma("GCC unroll 16")

typedef struct {
  const FasdgTwin *twin;
  size_t N;
  int32_t first, count;   /* of its elements. Spare lanes repeat the last one. */
  const Vector *geometry; /* at each point, d xi_a / d x_i as [dim][dim], and then the Jacobian determinant */
  size_t step;            /* from one point to the next there */
} Batch;

/* The coefficients of a batch. */
typedef struct {
  Vector tensor[6], kappa, lambda, gamma;
} Medium;

FASDG_INLINE void ContractLines(int n, size_t N, size_t stride, const PetscReal *restrict matrix, int add,
                                const Vector *in, Vector *out)
{
  for (size_t plane = 0; plane < N; plane += n * stride)
    for (size_t line = plane; line < plane + stride; line++) {
      Vector y[FASDG_MAX_NODES];
      UNROLL
      for (int j = 0; j < n; j++) y[j] = matrix[j] * in[line];
      for (int i = 1; i < n; i++) {
        const Vector x = in[line + i * stride];
        UNROLL
        for (int j = 0; j < n; j++) y[j] += matrix[j + n * i] * x;
      }
      UNROLL
      for (int j = 0; j < n; j++) {
        if (add) y[j] += out[line + j * stride];
        out[line + j * stride] = y[j];
      }
    }
}

/* Applies a square matrix along an axis. The result may replace the input. */
static void Contract(const Batch *batch, int axis, const PetscReal matrix[], int add, const Vector *in, Vector *out)
{
  const int n = batch->twin->rule.n;
  const size_t stride = axis == 0 ? 1 : (size_t)n * (axis == 1 ? 1 : n);

  FASDG_SIZED(ContractLines, n, batch->N, stride, matrix, add, in, out);
}

/* A component's work space has its values at the points, and then its slopes along each axis. */
static Vector *WorkOf(const Batch *batch, int slot)
{
  return (Vector *)FasdgAligned(batch->twin->work) + 4 * batch->N * slot;
}

static PetscBool Collocated(const FasdgTwin *twin)
{
  return (PetscBool)(twin->lobatto && twin->space->lobatto);
}

/* Reads a component, through the index if there is one, and takes it to the points. */
static void Enter(const Batch *batch, int c, const int32_t index[], const PetscReal in[], Vector u[])
{
  const FasdgTwin *twin = batch->twin;
  const size_t N = batch->N;
  size_t at[LANES];

  for (int lane = 0; lane < LANES; lane++)
    at[lane] = c * twin->space->size + N * (batch->first + PetscMin(lane, batch->count - 1));
  for (size_t i = 0; i < N; i++) {
    Vector x;
    UNROLL
    for (int lane = 0; lane < LANES; lane++) x[lane] = in[index ? (size_t)index[at[lane] + i] : at[lane] + i];
    u[i] = x;
  }
  for (int a = 0; a < twin->space->dim && !Collocated(twin); a++) Contract(batch, a, twin->values[0], 0, u, u);
  for (int a = 0; a < twin->space->dim; a++) Contract(batch, a, twin->slopes[0], 0, u, u + (a + 1) * N);
}

/* The transpose. It adds through an index, and else it sets. */
static void Leave(const Batch *batch, int c, const int32_t index[], Vector u[], PetscReal out[])
{
  const FasdgTwin *twin = batch->twin;
  const size_t N = batch->N;

  for (int a = 0; a < twin->space->dim; a++) Contract(batch, a, twin->slopes[1], 1, u + (a + 1) * N, u);
  for (int a = 0; a < twin->space->dim && !Collocated(twin); a++) Contract(batch, a, twin->values[1], 0, u, u);
  for (int lane = 0; lane < batch->count; lane++) {
    const size_t at = c * twin->space->size + N * (batch->first + lane);
    const PetscReal *from = (const PetscReal *)u + lane;
    for (size_t i = 0; i < N && index; i++) out[index[at + i]] += from[LANES * i];
    for (size_t i = 0; i < N && !index; i++) out[at + i] = from[LANES * i];
  }
}

static void GatherMedium(const Batch *batch, int c, Medium *medium)
{
  const FasdgTwin *twin = batch->twin;

  for (int lane = 0; lane < LANES; lane++) {
    const FasdgCellModel *cell =
        twin->model.cells + (size_t)c * twin->space->elements + batch->first + PetscMin(lane, batch->count - 1);
    for (int k = 0; k < 6; k++) medium->tensor[k][lane] = cell->nu * cell->shape[k];
    medium->kappa[lane] = cell->kappa;
    medium->lambda[lane] = cell->lambda;
    medium->gamma[lane] = cell->gamma;
  }
}

/* y = M x or M^T x, for vectors whose entries lie apart. */
FASDG_INLINE void Transform(int dim, const Vector M[], int transpose, const Vector x[], size_t x_apart, Vector y[],
                            size_t y_apart)
{
  Vector sums[3];

  UNROLL
  for (int i = 0; i < dim; i++) {
    sums[i] = M[transpose ? i : dim * i] * x[0];
    UNROLL
    for (int j = 1; j < dim; j++) sums[i] += M[transpose ? dim * j + i : dim * i + j] * x[j * x_apart];
  }
  UNROLL
  for (int i = 0; i < dim; i++) y[i * y_apart] = sums[i];
}

/* Replaces the values and slopes of one component by what their test functions are to be multiplied with. */
FASDG_INLINE void WeighAlone(int dim, const Batch *batch, const Medium *medium)
{
  const size_t N = batch->N;
  Vector *u = WorkOf(batch, 0), tensor[9], g[3];

  for (int i = 0; i < dim * dim; i++) tensor[i] = medium->tensor[FasdgShapeEntry(i / dim, i % dim)];
  for (int pass = 0; pass < 2 && !batch->step; pass++) /* on affine elements, into the reference axes once for all */
    for (int j = 0; j < dim; j++) {
      Vector *line = tensor + (pass ? dim * j : j);
      Transform(dim, batch->geometry, 0, line, pass ? 1 : dim, line, pass ? 1 : dim);
    }
  for (size_t p = 0; p < N; p++) {
    const Vector *inverse = batch->geometry + p * batch->step;
    const Vector weight = inverse[(size_t)dim * dim] * batch->twin->weights[p];
    UNROLL
    for (int i = 0; i < dim; i++) g[i] = weight * u[(i + 1) * N + p];
    if (batch->step) {
      Transform(dim, inverse, 1, g, 1, g, 1);
      Transform(dim, tensor, 0, g, 1, g, 1);
    }
    Transform(dim, batch->step ? inverse : tensor, 0, g, 1, u + N + p, N);
    u[p] *= weight * medium->kappa;
  }
}

/* The same for coupled components, whose shapes are the identity. */
FASDG_INLINE void WeighTogether(int dim, const Batch *batch, const Medium media[])
{
  const size_t N = batch->N;
  Vector *u = WorkOf(batch, 0);

  for (size_t p = 0; p < N; p++) {
    const Vector *inverse = batch->geometry + p * batch->step;
    const Vector weight = inverse[(size_t)dim * dim] * batch->twin->weights[p], gamma = weight * media->gamma;
    Vector g[3][3], stress[3], pressure = {0};
    UNROLL
    for (int c = 0; c < dim; c++) {
      Transform(dim, inverse, 1, u + (4 * c + 1) * N + p, N, g[c], 1);
      pressure += g[c][c];
    }
    pressure *= weight * media->lambda;
    UNROLL
    for (int c = 0; c < dim; c++) {
      const Vector nu = weight * media[c].tensor[0];
      UNROLL
      for (int i = 0; i < dim; i++) stress[i] = nu * g[c][i] + gamma * g[i][c];
      stress[c] += pressure;
      Transform(dim, inverse, 0, stress, 1, u + (4 * c + 1) * N + p, N);
      u[4 * N * c + p] *= weight * media[c].kappa;
    }
  }
}

static void Weigh(const Batch *batch, const Medium media[])
{
  const int dim = batch->twin->space->dim;

  if (batch->twin->model.coupled && dim == 3) WeighTogether(3, batch, media);
  else if (batch->twin->model.coupled) WeighTogether(2, batch, media);
  else if (dim == 3) WeighAlone(3, batch, media);
  else WeighAlone(2, batch, media);
}

static void Run(const FasdgTwin *twin, const int32_t index[], const PetscReal in[], PetscReal out[])
{
  const FasdgContinuousSpace *space = twin->space;
  const int group = twin->model.coupled ? space->dim : 1;
  const size_t terms = (size_t)space->dim * space->dim + 1;
  Medium media[3];

  for (int32_t first = 0; first < space->elements; first += LANES) {
    const size_t *start = twin->start + first / LANES;
    const Batch batch = {twin,
                         space->level->nodes,
                         first,
                         PetscMin(LANES, space->elements - first),
                         (const Vector *)FasdgAligned(twin->geometry) + start[0],
                         start[1] - start[0] > terms ? terms : 0};
    for (int c = 0; c < space->components; c += group) {
      for (int slot = 0; slot < group; slot++) {
        GatherMedium(&batch, c + slot, media + slot);
        Enter(&batch, c + slot, index, in, WorkOf(&batch, slot));
      }
      Weigh(&batch, media);
      for (int slot = 0; slot < group; slot++) Leave(&batch, c + slot, index, WorkOf(&batch, slot), out);
    }
  }
}

void FasdgTwinMultiplyElements(const FasdgTwin *twin, const PetscReal in[], PetscReal out[])
{
  Run(twin, NULL, in, out);
}

static PetscErrorCode Multiply(Mat A, Vec x, Vec y)
{
  const PetscScalar *remainder;
  FasdgTwin *twin;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &twin));
  const FasdgContinuousSpace *space = twin->space;
  PetscCall(FasdgContinuousSpaceLoad(space, x));
  if (twin->remainder) {
    PetscCall(VecGetArrayRead(twin->remainder, &remainder));
    for (PetscInt i = 0; i < space->owned; i++) space->local[1][i] = remainder[i] * space->local[0][i];
    PetscCall(VecRestoreArrayRead(twin->remainder, &remainder));
  }
  Run(twin, space->index, space->local[0], space->local[1]);
  PetscCall(FasdgContinuousSpaceStore(space, y));
  if (twin->sign < 0) PetscCall(VecScale(y, -1));
  PetscCall(PetscLogFlops(space->dim * (8.0 * space->nodes.n + 8) * (PetscLogDouble)space->size * space->components));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal(Mat A, Vec diagonal)
{
  PetscReal *entries;
  FasdgTwin *twin;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &twin));
  const FasdgContinuousSpace *space = twin->space;
  const size_t N = space->level->nodes, size = space->size * space->components;
  PetscCall(FasdgAllocate(size * sizeof(PetscReal), &entries));
  PetscCall(PetscArrayzero(space->in, size));
  for (size_t k = 0; k < N * space->components; k++) {
    const size_t first = k / N * space->size + k % N, end = (k / N + 1) * space->size;
    for (size_t i = first; i < end; i += N) space->in[i] = 1;
    FasdgTwinMultiplyElements(twin, space->in, space->out);
    for (size_t i = first; i < end; i += N) entries[i] = twin->sign * space->out[i], space->in[i] = 0;
  }
  PetscCall(FasdgContinuousSpaceSum(space, entries, diagonal));
  PetscCall(PetscFree(entries));
  if (twin->remainder) PetscCall(VecAXPY(diagonal, twin->sign, twin->remainder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateRule(FasdgTwin *twin)
{
  const FasdgBasis *basis = &twin->space->level->basis;
  const int n = basis->n, N = FasdgBasisNodes(basis);
  const FasdgGemm product = FasdgGemmMake(FASDG_DOUBLE, n, n, n, 0);
  PetscReal interpolation[FASDG_SQUARE], slopes[FASDG_SQUARE];

  PetscFunctionBegin;
  twin->rule = *basis;
  if (!twin->lobatto) PetscCall(PetscDTGaussQuadrature(n, -1, 1, twin->rule.x, twin->rule.w));
  FasdgBasisSetDimension(basis->dim, &twin->rule);
  PetscCall(PetscMalloc1(N, &twin->weights));
  for (int i = 0; i < N; i++) twin->weights[i] = FasdgBasisWeight(&twin->rule, i);
  FasdgBasisInterpolation(&twin->space->nodes, n, twin->rule.x, twin->values[0]);
  FasdgTransposeSquare(n, twin->values);
  /* To our nodes, where the derivative is known, and back. */
  FasdgBasisInterpolation(&twin->rule, n, basis->x, interpolation);
  FasdgGemmRun(&product, basis->D, interpolation, slopes);
  FasdgBasisInterpolation(basis, n, twin->rule.x, interpolation);
  FasdgGemmRun(&product, interpolation, slopes, twin->slopes[0]);
  FasdgTransposeSquare(n, twin->slopes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateGeometry(FasdgTwin *twin)
{
  const FasdgGrid *grid = twin->space->level->grid;
  const size_t N = twin->space->level->nodes, dim = (size_t)grid->dim, terms = dim * dim + 1;
  const int32_t batches = (grid->active + LANES - 1) / LANES;
  PetscReal *jacobian, normal[3][3];

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(batches + 1, &twin->start));
  for (int32_t b = 0; b < batches; b++) {
    int curved = 0;
    for (int32_t e = b * LANES; e < PetscMin((b + 1) * LANES, grid->active); e++)
      curved |= FasdgGridCellShape(grid, e) == FASDG_CELL_CURVED;
    twin->start[b + 1] = twin->start[b] + terms * (curved ? N : 1);
  }
  PetscCall(FasdgAllocate(twin->start[batches] * sizeof(Vector), &twin->geometry));
  PetscCall(PetscMalloc1(9 * N, &jacobian));
  for (int32_t e = 0; e < grid->active; e++) {
    const size_t *start = twin->start + e / LANES, count = (start[1] - start[0]) / terms;
    Vector *point = (Vector *)FasdgAligned(twin->geometry) + start[0];
    FasdgElementSample(grid, e, count > 1 ? twin->rule.n : 1, twin->rule.x, -1, NULL, jacobian);
    for (size_t p = 0; p < count; p++, point += terms) {
      const PetscReal determinant = FasdgCofactors(jacobian, count, p, normal);
      for (size_t k = 0; k < dim * dim; k++) point[k][e % LANES] = normal[k / dim][k % dim] / determinant;
      point[dim * dim][e % LANES] = determinant;
    }
  }
  PetscCall(PetscFree(jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ClearRule(FasdgTwin *twin)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(twin->weights));
  PetscCall(PetscFree(twin->start));
  PetscCall(PetscFree(twin->geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgTwinSwitchRule(FasdgTwin *twin)
{
  PetscFunctionBegin;
  twin->lobatto = (PetscBool)!twin->lobatto;
  PetscCall(ClearRule(twin));
  PetscCall(CreateRule(twin));
  PetscCall(CreateGeometry(twin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgTwinCreate(const FasdgContinuousSpace *space, FasdgTwin *twin)
{
  PetscFunctionBegin;
  *twin = (FasdgTwin){.space = space};
  PetscCall(CreateRule(twin));
  PetscCall(CreateGeometry(twin));
  PetscCall(FasdgAllocate(4 * space->level->nodes * PetscMin(space->components, 3) * sizeof(Vector), &twin->work));
  PetscCall(MatCreateShell(PetscObjectComm((PetscObject)space->weight), space->owned, space->owned, PETSC_DETERMINE,
                           PETSC_DETERMINE, twin, &twin->A));
  PetscCall(MatShellSetOperation(twin->A, MATOP_MULT, FASDG_OPERATION(Multiply)));
  PetscCall(MatShellSetOperation(twin->A, MATOP_MULT_TRANSPOSE, FASDG_OPERATION(Multiply)));
  PetscCall(MatShellSetOperation(twin->A, MATOP_GET_DIAGONAL, FASDG_OPERATION(GetDiagonal)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgTwinClear(FasdgTwin *twin)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&twin->A));
  PetscCall(VecDestroy(&twin->remainder));
  PetscCall(ClearRule(twin));
  PetscCall(PetscFree(twin->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
