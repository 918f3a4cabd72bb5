#include "mesh/metric.h"
#include "kernel/sizes.h"
#include "root/draft.h"

#define Real double
#define T(name) name
#include "kernel/lines.h"
#include "mesh/metric_template.h"

PetscReal FasdgMetricCompute(const FasdgBasis *basis, int face, const PetscReal *jacobian, PetscReal *metric)
{
  const size_t n = basis->n, terms = FasdgMassTerm(basis->dim) + 1, rows = face < 0 ? n : (size_t)basis->nz;
  const size_t planes = face < 0 ? basis->nz : 1, P = n * rows, N = P * planes, count = PetscMin(N, LANES);
  const PetscReal *along = face < 0 ? basis->w : basis->wz, *across = face < 0 ? basis->wz : basis->w;
  PetscReal weights[FASDG_MAX_NODES * FASDG_MAX_NODES], least = PETSC_MAX_REAL;
  PetscReal *mass = metric + (terms - 1) * N;

  for (size_t next = 0; next < N; next += LANES) {
    const size_t i = PetscMin(next, N - count);
    Vector t[3][3], G[FASDG_METRIC_TERMS];
    FASDG_UNROLL
    for (int k = 0; k < 9; k++)
      if (count == LANES) t[k % 3][k / 3] = *(const Vector *)(jacobian + k * N + i);
      else
        for (size_t lane = 0; lane < LANES; lane++) t[k % 3][k / 3][lane] = jacobian[k * N + lane % N];
    MetricAt(basis->dim, t[0], t[1], t[2], (Vector){0} + 1, count == LANES ? N : LANES,
             count == LANES ? metric + i : (Real *)G);
    for (size_t term = 0; term < terms && count < LANES; term++)
      memcpy(metric + N * term, G + term, count * sizeof(PetscReal));
  }
  for (size_t j = 0; j < rows; j++)
    for (size_t i = 0; i < n; i++) weights[i + n * j] = basis->w[i] * along[j];
  for (size_t plane = 0; plane < terms * planes; plane++)
    for (size_t i = 0; i < P; i++) // NOLINTNEXTLINE(clang-analyzer-core.*): it does not see that P is n * rows
      metric[P * plane + i] *= weights[i] * across[plane % planes];
#pragma omp simd reduction(min : least)
  for (size_t i = 0; i < N; i++) least = mass[i] < least ? mass[i] : least;
  return least;
}

void FasdgMetricStretch(const FasdgMetric *metric, int n, int32_t e, int face, PetscReal jacobian[])
{
  const FasdgStretch *stretch = &metric->stretch;
  const FasdgFaceNodes nodes = FasdgFaceNodesMake(n, PetscMax(face, 0), 0);
  const size_t N = metric->nodes, count = face < 0 ? N : N / n;

  for (size_t i = 0; i < count && stretch->mean; i++) {
    const size_t node = face < 0 ? i : (size_t)FasdgFaceNode(nodes, (int)i % n, (int)i / n);
    const PetscReal *K = stretch->nodal ? stretch->nodal + 6 * N * e + node : stretch->mean + 6 * (size_t)e;
    for (size_t a = 0; a < 3; a++) FasdgStretchVector(K, stretch->nodal ? N : 1, jacobian + a * count + i, 3 * count);
  }
}

FasdgTrilinear FasdgMetricTrilinear(const FasdgMetric *metric, const FasdgGrid *grid, int32_t e)
{
  const FasdgOctant *octant = grid->octants + e;
  const FasdgCellShape shape = FasdgGridCellShape(grid, e);
  const PetscReal size = 1.0 / (1 << grid->depth);
  FasdgTrilinear map = {{{0}}};

  for (int c = 0; c < 3; c++) {
    const PetscReal *nodes = FasdgRootNodes(grid->root, octant->tree, c);
    PetscReal t[8];
    if (shape == FASDG_CELL_CARTESIAN && !metric->shapes) {
      map.terms[(1 << c) - 1][c] = grid->shapes[e].size[c] / 2;
      continue;
    }
    for (int k = 0; k < 8; k++)
      t[k] = nodes[FasdgCornerNode((int)grid->root->order, k % grid->root->corners)] - nodes[0];
    for (int a = 0; a < 3; a++) /* from the values at both ends of the cell to the element's mean and slope */
      for (int k = 0; k < 8; k++) {
        if (k >> a & 1) continue;
        const PetscReal rise = t[k + (1 << a)] - t[k];
        t[k] += (octant->x[a] + 0.5) * size * rise;
        t[k + (1 << a)] = size / 2 * rise;
      }
    for (int k = 1; k < 8; k++) map.terms[k - 1][c] = shape == FASDG_CELL_CURVED || !(k & (k - 1)) ? t[k] : 0;
  }
  if (grid->dim == 2) map.terms[3][2] = 0.5;
  for (int k = 0; k < 7 && metric->shapes; k++)
    FasdgStretchVector(metric->stretch.mean + 6 * (size_t)e, 1, map.terms[k], 1);
  return map;
}

/* The last vector may repeat some nodes of the one before. */
FASDG_INLINE void ComputeVectors(int dim, const FasdgMetric *metric, FasdgTrilinear map, PetscReal G[])
{
  const size_t N = PetscMax(metric->nodes, LANES);

  for (size_t next = 0; next < N; next += LANES) {
    const size_t i = PetscMin(next, N - LANES);
    const PetscReal *point = metric->points + i;
    const Vector x = *(const Vector *)point, y = *(const Vector *)(point + N), z = *(const Vector *)(point + 2 * N);
    const Vector w = *(const Vector *)(point + 3 * N);
    Vector t[3][3];
    FASDG_UNROLL
    for (int c = 0; c < 3; c++) {
      const PetscReal xz = map.terms[4][c], yz = map.terms[5][c], xyz = map.terms[6][c];
      const Vector xy = map.terms[2][c] + xyz * z;
      t[0][c] = map.terms[0][c] + xz * z + xy * y;
      t[1][c] = map.terms[1][c] + yz * z + xy * x;
      t[2][c] = map.terms[3][c] + yz * y + (xz + xyz * y) * x;
    }
    MetricAt(dim, t[0], t[1], t[2], w, N, G + i);
    *(Vector *)(G + FasdgMassTerm(dim) * N + i) *= w;
  }
}

static void Compute(int dim, const FasdgMetric *metric, FasdgTrilinear map, PetscReal G[])
{
  const size_t N = metric->nodes;
  PetscReal padded[FASDG_METRIC_TERMS * LANES];

  FASDG_BY_DIMENSION(ComputeVectors, dim, metric, map, N < LANES ? padded : G);
  for (size_t i = 0; N < LANES && i < metric->size; i++) G[i] = padded[i / N * LANES + i % N];
}

const PetscReal *FasdgMetricOf(const FasdgMetric *metric, const FasdgGrid *grid, int32_t e, PetscReal work[])
{
  const FasdgElementShape *shape = grid->shapes + e;
  const size_t N = metric->nodes;
  const PetscReal *weights = metric->points + 3 * PetscMax(N, LANES);
  const size_t mass = FasdgMassTerm(grid->dim);
  PetscReal factors[FASDG_METRIC_TERMS] = {shape->stiffness[0], shape->stiffness[1], shape->stiffness[2]};

  factors[mass] = shape->volume / 8;

  if (FasdgGridCellShape(grid, e) == FASDG_CELL_CARTESIAN && !metric->shapes)
    for (size_t term = 0; term <= mass; term++)
      for (size_t i = 0; i < N; i++) work[N * term + i] = factors[term] * weights[i];
  else if (metric->block[e] < 0) Compute(grid->dim, metric, FasdgMetricTrilinear(metric, grid, e), work);
  else return metric->values + metric->size * metric->block[e];
  return work;
}

static PetscErrorCode AssignBlocks(const FasdgGrid *grid, int n, FasdgMetric *metric)
{
  FasdgTable kinds = {.size = 2 * sizeof(int32_t)};
  PetscBool computed = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(FasdgGridLocal(grid), &metric->block));
  for (int32_t e = 0; e < FasdgGridLocal(grid); e++) {
    const FasdgCellShape shape = FasdgGridCellShape(grid, e);
    const int32_t kind[2] = {grid->octants[e].tree, shape == FASDG_CELL_CURVED || metric->shapes ? e : -1};
    if (n <= FASDG_MOST_IN_LANES && !metric->stretch.nodal && (!e || kind[0] != grid->octants[e - 1].tree))
      computed = FasdgRootIsTrilinear(grid->root, kind[0]);
    metric->block[e] = -1;
    if (!computed && (shape != FASDG_CELL_CARTESIAN || metric->complete))
      PetscCall(FasdgTableAdd(&kinds, kind, metric->block + e));
  }
  metric->blocks = kinds.count;
  PetscCall(FasdgTableClear(&kinds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListPoints(const FasdgBasis *basis, FasdgMetric *metric)
{
  const size_t n = basis->n, nodes = FasdgBasisNodes(basis), N = PetscMax(nodes, LANES);

  PetscFunctionBegin;
  metric->nodes = nodes;
  metric->size = nodes * (FasdgMassTerm(basis->dim) + 1);
  PetscCall(PetscMalloc1(4 * N, &metric->points));
  for (size_t i = 0; i < N; i++) {
    const size_t at[3] = {i % n, i / n % n, i % nodes / (n * n)};
    for (size_t a = 0; a < 3; a++) metric->points[N * a + i] = basis->x[at[a]];
    metric->points[3 * N + i] = FasdgBasisWeight(basis, (int)(i % nodes));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Jacobian of a trilinear map is quadratic along each axis. It strays from the middle of its values at the 27 Gauss
   points by at most their Lebesgue constant, (7/3)^3, times as much as they do. */
static PetscBool IsSurelyUntangled(const FasdgElementShape *shape)
{
  return (PetscBool)(shape->volume > 0 && shape->quality > 0.86F && shape->quality <= 1);
}

PetscErrorCode FasdgMetricCreate(const FasdgGrid *grid, const FasdgBasis *basis, PetscBool complete,
                                 FasdgStretch stretch, FasdgMetric **metric)
{
  FasdgFault fault = {0};
  FasdgMetric *self;
  PetscReal *work;

  PetscFunctionBegin;
  PetscCall(PetscNew(metric));
  self = *metric;
  self->references = 1;
  self->complete = (PetscBool)(complete || stretch.mean || basis->n <= FASDG_MOST_IN_LANES);
  self->stretch = stretch;
  if (stretch.mean) PetscCall(FasdgAllocate(FasdgGridKnown(grid) * sizeof(FasdgElementShape), &self->shapes));
  for (int32_t e = 0; e < FasdgGridKnown(grid) && stretch.mean; e++)
    self->shapes[e] = FasdgElementMeasure(grid, e, stretch.mean + 6 * (size_t)e);
  PetscCall(ListPoints(basis, self));
  PetscCall(AssignBlocks(grid, basis->n, self));
  PetscCall(FasdgAllocate(self->size * self->blocks * sizeof(PetscReal), &self->values));
  PetscCall(PetscMalloc1(9 * self->nodes, &work));
  for (int32_t e = 0, done = 0; e < FasdgGridLocal(grid); e++) {
    int tangled = 0;
    if (self->block[e] == done) {
      FasdgElementSample(grid, e, basis->n, basis->x, -1, NULL, work);
      FasdgMetricStretch(self, basis->n, e, -1, work);
      tangled = !(FasdgMetricCompute(basis, -1, work, self->values + self->size * done++) > 0);
    } else if (FasdgGridCellShape(grid, e) == FASDG_CELL_CURVED &&
               !(grid->dim == 3 && IsSurelyUntangled(grid->shapes + e))) {
      Compute(grid->dim, self, FasdgMetricTrilinear(self, grid, e), work);
      for (size_t i = 0; i < self->nodes; i++) tangled |= !(work[self->size - self->nodes + i] > 0);
    }
    if (tangled)
      FasdgFaultNote(&fault, PETSC_ERR_ARG_WRONG,
                     "Cell %" PetscInt_FMT " of the mesh, counting from 0, is tangled: its Jacobian is not positive at "
                     "a node of degree %d. Mend the mesh",
                     grid->root->origin[grid->octants[e].tree], basis->n - 1);
  }
  PetscCall(PetscFree(work));
  PetscCall(FasdgFaultRaise(grid->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMetricDestroy(FasdgMetric **metric)
{
  FasdgMetric *self = *metric;

  PetscFunctionBegin;
  *metric = NULL;
  if (!self || --self->references) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(self->block));
  PetscCall(PetscFree(self->values));
  PetscCall(PetscFree(self->points));
  PetscCall(PetscFree(self->stretch.mean));
  PetscCall(PetscFree(self->stretch.nodal));
  PetscCall(PetscFree(self->shapes));
  PetscCall(PetscFree(self));
  PetscFunctionReturn(PETSC_SUCCESS);
}
