/* Template: the operator on a cuboid. It is a sum over the axes of one matrix, applied to all lines of nodes with
   the neighbours' ends attached, and weighted by the other two axes. */
#include "kernel/lines.h"
#include "operator/face_template.h"

/* For any degree, by matrix products. The axis becomes the fastest or the slowest of a copy. */
static void T(ByProducts)(const FasdgBasis *basis, const FasdgApplyPlan *plan, const FasdgTask *task,
                          const FasdgStencil *s)
{
  const int n = basis->n, nz = basis->nz, m = n + 2, plane = n * n, F = n * nz;
  const Real *weights = plan->weights, *u = s->u[0];
  Real *in = FasdgAligned(plan->work), *out = in + FasdgApplyPart(basis), *v = s->v[0];

  for (int a = 0; a < basis->dim; a++) {
    const Real *matrix = (const Real *)plan->lines + task->line[a] * FasdgApplyLineSize(n);
    const int step = a ? 1 : m, end = a ? F * (n + 1) : n + 1;
    const int along_j = a == 0 ? m : a == 1 ? F : n, along_k = a == 0 ? m * n : a == 1 ? n : plane, first = a ? F : 1;
    for (int k = 0; k < nz; k++)
      for (int j = 0; j < n; j++) T(RowCopy)(n, u + n * j + plane * k, in + first + along_j * j + along_k * k);
    for (int f = 2 * a; f < 2 * a + 2; f++)
      T(GetFace)(n, nz, plan->far[f][task->orientation[f]], s->u[1 + f], step, in + (f & 1) * end);
    if (a) FasdgGemmRun(&plan->across_rows, in, matrix, out);
    else FasdgGemmRun(&plan->along_rows, matrix, in, out);
    for (int k = 0; k < nz; k++)
      for (int j = 0; j < n; j++) {
        const Real *from = out + first + along_j * j + along_k * k;
        if (a) T(RowAddWeighted)(n, weights + n * (a == 1 ? k : j), from, v + n * j + plane * k);
        else T(RowAddScaled)(n, weights[j + n * k], from, v + n * j + plane * k);
      }
    for (int f = 2 * a; f < 2 * a + 2; f++)
      T(AddFace)(n, nz, plan->far[f][task->orientation[f]], weights, out + (f & 1) * end, step, s->v[1 + f]);
  }
}

/* What two neighbours have on the faces of an axis. */
typedef struct {
  const Real *u[2];
  Real *v[2];
  ptrdiff_t along[2], across[2]; /* the strides within a row and between rows */
  const Real *matrix;
  int symmetric;
} T(Ends);

/* Faces whose nodes do not lie as this element's go through copies, which T(AddCopies) adds back. */
static T(Ends)
    T(EndsMake)(int n, const FasdgApplyPlan *plan, const FasdgTask *task, const FasdgStencil *s, int axis, Real *copies)
{
  const int nz = plan->op->level->basis.nz, F = n * nz;
  T(Ends)
  ends = {.matrix = (const Real *)plan->lines + task->line[axis] * FasdgApplyLineSize(n),
          .symmetric = task->symmetric >> axis & 1};

  for (int side = 0; side < 2; side++) {
    const int face = 2 * axis + side;
    const FasdgFaceNodes far = plan->far[face][task->orientation[face]];
    ends.u[side] = (const Real *)s->u[1 + face] + far.first;
    ends.v[side] = (Real *)s->v[1 + face] + far.first;
    ends.along[side] = far.stride[0];
    ends.across[side] = far.stride[1];
    if (!axis || !task->orientation[face]) continue;
    Real *copy = copies + 2 * F * (face - 2);
    T(GetFace)(n, nz, far, s->u[1 + face], 1, copy);
    memset(copy + F, 0, sizeof(Real) * F);
    ends.u[side] = copy;
    ends.v[side] = copy + F;
    ends.across[side] = n;
  }
  return ends;
}

static void T(AddCopies)(int n, const FasdgApplyPlan *plan, const FasdgTask *task, const FasdgStencil *s,
                         const Real *copies)
{
  const int nz = plan->op->level->basis.nz;

  for (int face = 2; face < plan->op->level->grid->faces; face++) {
    if (!task->orientation[face]) continue;
    T(AddFace)
    (n, nz, plan->far[face][task->orientation[face]], plan->ones, copies + n * nz * (2 * face - 3), 1, s->v[1 + face]);
  }
}

/* The matrix times a line of n vectors, which begin `step` apart, between its two ends. */
FASDG_INLINE void T(AcrossRows)(int n, const T(Ends) * ends, const Real *near, const Real *line, int step,
                                const Real *far, int count, T(Vector) y[])
{
  const int m = n + 2;
  const Real *matrix = ends->matrix;
  T(Vector) halves[FASDG_MAX_LINE];

#define X(i) T(LoadPart)(line + step * (i), count)
  if (!ends->symmetric) {
    FASDG_IN_PASSES(m, y, {
      const Real *own = matrix + pass.first;
      T(Spread)(pass.size, 1, own, 1, T(LoadPart)(near, count), y + pass.first);
      for (int i = 0; i <= n; i++) T(Spread)
      (pass.size, 0, own + m * (i + 1), 1, T(LoadPart)(i < n ? line + step * i : far, count), y + pass.first);
    });
    return;
  }
  FASDG_IN_PASSES(m, halves, {
    T(SpreadPair)(m, pass, 1, matrix, T(LoadPart)(near, count), T(LoadPart)(far, count), halves);
    for (int i = 0; i < n / 2; i++) T(SpreadPair)(m, pass, 0, matrix + m * (i + 1), X(i), X(n - 1 - i), halves);
    if (n & 1) T(Spread)(pass.evens, 0, matrix + m * (m / 2), 1, X(n / 2), halves);
  });
  T(Unfold)(m, halves, y);
#undef X
}

/* The terms of the first two axes on plane k. They meet in rows of whole vectors, where the two lanes after a row's
   own are for its neighbours. The rows -1 and n are for the neighbours along the second axis. */
FASDG_INLINE void T(Plane)(int n, const T(Ends) ends[2], int k, const Real *u, const Real *weights, T(Vector) * sums,
                           Real *v)
{
  const int m = n + 2, vectors = T(Vectors)(m);
  T(Vector) y[FASDG_MAX_LINE];

  for (int part = 0; part < vectors; part++) {
    const Real *matrix = ends[0].matrix + LANES * part;
    const ptrdiff_t *along = ends[0].along, *across = ends[0].across;
    FASDG_IN_PASSES(n, y, {
      const Real *left = ends[0].u[0] + k * across[0] + pass.first * along[0];
      const Real *right = ends[0].u[1] + k * across[1] + pass.first * along[1];
      T(Vector) *own = y + pass.first;
      T(Spread)(pass.size, 1, left, (int)along[0], *(const T(Vector) *)matrix, own);
      for (int i = 0; i < n; i++)
        T(Spread)(pass.size, 0, u + n * pass.first + i, n, *(const T(Vector) *)(matrix + m * (i + 1)), own);
      T(Spread)(pass.size, 0, right, (int)along[1], *(const T(Vector) *)(matrix + m * (n + 1)), own);
    });
    FASDG_UNROLL
    for (int j = 0; j < n; j++) sums[vectors * j + part] = weights[j] * y[j];
  }
  for (int part = 0; part < T(Vectors)(n); part++) {
    const int at = LANES * part;
    T(AcrossRows)
    (n, ends + 1, ends[1].u[0] + k * ends[1].across[0] + at, u + at, n, ends[1].u[1] + k * ends[1].across[1] + at,
     n - at, y);
    const T(Vector) weight = T(LoadPart)(weights + at, n - at);
    sums[part - vectors] = weight * y[0];
    sums[part + vectors * n] = weight * y[n + 1];
    FASDG_UNROLL
    for (int j = 0; j < n; j++) sums[vectors * j + part] += weight * y[j + 1];
  }
  Real *left = ends[0].v[0] + k * ends[0].across[0], *right = ends[0].v[1] + k * ends[0].across[1];
  for (int j = 0; j < n; j++, left += ends[0].along[0], right += ends[0].along[1]) {
    const Real *row = (const Real *)(sums + vectors * j);
    T(RowAdd)(n, row, v + n * j);
    *left += row[n];
    *right += row[n + 1];
  }
  for (int side = 0; side < 2; side++)
    T(RowAdd)(n, (const Real *)(sums + vectors * (side ? n : -1)), ends[1].v[side] + k * ends[1].across[side]);
}

/* Plane k of the results, where the first and the last are the neighbours'. */
FASDG_INLINE Real *T(Result)(int n, const T(Ends) * ends, Real *v, int k)
{
  return k == 0 ? ends->v[0] : k > n ? ends->v[1] : v + n * n * (k - 1);
}

/* For middling degrees: plane by plane, and then across the planes. */
FASDG_INLINE void T(ByLines)(int n, int dim, const T(Ends) ends[3], const FasdgStencil *s, const Real *weights,
                             Real *work)
{
  const int plane = n * n, lines = (plane * (int)sizeof(Real) + 63) / 64;
  const Real *u = s->u[0];
  Real *v = s->v[0];
  FasdgAhead ahead[2] = {{s->next[0], plane * sizeof(Real)}, {s->next[1], 0}};
  T(Vector) y[FASDG_MAX_LINE];

  for (int k = 0; k < FasdgPlanes(dim, n); k++) {
    FasdgFetchAhead(ahead, lines);
    for (int side = 0; side < 2; side++) { /* rows that lie a plane apart escape the processor's own prefetch */
      const uintptr_t next = (uintptr_t)((k + 2) * ends[1].across[side]) * sizeof(Real);
      FasdgFetchBoth((uintptr_t)ends[1].u[side] + next, (uintptr_t)ends[1].v[side] + next, n * sizeof(Real));
    }
    T(Plane)(n, ends, k, u + plane * k, weights + n * k, (T(Vector) *)work + T(Vectors)(n + 2), v + plane * k);
  }
  if (dim == 2) return;
  ahead[1].step = 64 * n * lines / T(Vectors)(plane);
  for (int at = 0; at < plane; at += LANES) {
    const int count = plane - at;
    FasdgFetchAhead(ahead + 1, (int)(ahead[1].step / 64));
    T(AcrossRows)(n, ends + 2, ends[2].u[0] + at, u + at, plane, ends[2].u[1] + at, count, y);
    const T(Vector) weight = T(LoadPart)(weights + at, count);
    FASDG_UNROLL
    for (int k = 0; k < n + 2; k++) {
      if (count >= LANES) *(T(Vector) *)(T(Result)(n, ends + 2, v, k) + at) += weight * y[k];
      else ((T(Vector) *)work)[k] = weight * y[k];
    }
  }
  for (int k = 0; k < n + 2; k++)
    T(RowAdd)(plane % LANES, work + LANES * k, T(Result)(n, ends + 2, v, k) + plane - plane % LANES);
}

static void T(Cartesian)(const FasdgApplyPlan *plan, const FasdgTask *task, const FasdgStencil *s)
{
  const FasdgBasis *basis = &plan->op->level->basis;
  const int n = basis->n;
  Real *work = FasdgAligned(plan->work), *copies = work + 2 * FasdgApplyPart(basis);
  T(Ends) ends[3] = {0};

  if (n > FASDG_MOST_BY_LINES) {
    T(ByProducts)(basis, plan, task, s);
    return;
  }
  for (int a = 0; a < basis->dim; a++) ends[a] = T(EndsMake)(n, plan, task, s, a, copies);
  FASDG_SIZES(T(ByLines), FASDG_MOST_IN_LANES + 1, FASDG_MOST_BY_LINES, n, basis->dim, ends, s, plan->weights, work);
  T(AddCopies)(n, plan, task, s, copies);
}
