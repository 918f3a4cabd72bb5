/* Template: the element kernels of the operator, for n nodes in each direction. */
#include "kernel/rows.h"

/* An element's values and results, then those of its six neighbours. With one cell across a period they coincide. */
typedef struct {
  const Real *u[7];
  Real *v[7];
} T(Stencil);

/* Copies a neighbour's face to to[step (i + n j)]. */
FASDG_INLINE void T(GetFace)(int n, FasdgFaceNodes far, const Real *u, int step, Real *to)
{
  u += far.first;
  if (far.stride[0] == 1 && step == 1)
    for (int j = 0; j < n; j++, u += far.stride[1], to += n) T(RowCopy)(n, u, to);
  else
    for (int j = 0; j < n; j++, u += far.stride[1], to += step * n) {
#pragma GCC unroll 9
      for (ptrdiff_t i = 0; i < n; i++) to[step * i] = u[far.stride[0] * i];
    }
}

/* Adds weights * from to a neighbour's face. */
FASDG_INLINE void T(AddFace)(int n, FasdgFaceNodes far, const Real *weights, const Real *from, int step, Real *v)
{
  v += far.first;
  if (far.stride[0] == 1 && step == 1)
    for (int j = 0; j < n; j++, v += far.stride[1]) T(RowAddWeighted)(n, weights + n * j, from + n * j, v);
  else
    for (int j = 0; j < n; j++, v += far.stride[1], from += step * n, weights += n) {
#pragma GCC unroll 9
      for (ptrdiff_t i = 0; i < n; i++) v[far.stride[0] * i] += weights[i] * from[step * i];
    }
}

/* On a cuboid the operator is a sum over the axes of one matrix, applied to all n^2 lines of nodes with the
   neighbours' ends attached, and weighted by the other two axes. */
FASDG_INLINE void T(Cartesian)(int n, const FasdgSweep *sweep, const FasdgTask *task, const T(Stencil) * s,
                               const Real *weights, Real *in, Real *out)
{
  const int m = n + 2, plane = n * n;
  const Real *lines = sweep->lines, *u = s->u[0];
  Real *v = s->v[0];

  for (int row = 0; row < plane; row++) T(RowCopy)(n, u + n * row, in + m * row + 1);
  for (int f = 0; f < 2; f++) T(GetFace)(n, sweep->far[f][task->turn[f]], s->u[1 + f], m, in + f * (n + 1));
  FasdgGemmRun(&sweep->along_rows, lines + (size_t)task->line[0] * m * m, in, out);
  for (int row = 0; row < plane; row++) T(RowAddScaled)(n, weights[row], out + m * row + 1, v + n * row);
  for (int f = 0; f < 2; f++) T(AddFace)(n, sweep->far[f][task->turn[f]], weights, out + f * (n + 1), m, s->v[1 + f]);

  for (int a = 1; a < 3; a++) { /* the axis becomes the slowest, so that vectors run along whole planes */
    if (a == 2) T(RowCopy)(n * plane, u, in + plane);
    else
      for (int j = 0; j < n; j++)
        for (int k = 0; k < n; k++) T(RowCopy)(n, u + n * j + plane * k, in + plane * (j + 1) + n * k);
    for (int f = 2 * a; f < 2 * a + 2; f++)
      T(GetFace)(n, sweep->far[f][task->turn[f]], s->u[1 + f], 1, in + (f & 1) * (n + 1) * plane);
    FasdgGemmRun(&sweep->across_rows, in, lines + (size_t)task->line[a] * m * m, out);
    for (int j = 0; j < n; j++) {
      const Real *from = out + plane * (j + 1);
      if (a == 2) T(RowAddWeighted)(plane, weights, from, v + plane * j);
      else
        for (int k = 0; k < n; k++) T(RowAddWeighted)(n, weights + n * k, from + n * k, v + n * j + plane * k);
    }
    for (int f = 2 * a; f < 2 * a + 2; f++)
      T(AddFace)(n, sweep->far[f][task->turn[f]], weights, out + (f & 1) * (n + 1) * plane, 1, s->v[1 + f]);
  }
}

/* The coefficients of a general element, in the units of the sweep. The constants include the sweep's alpha. */
typedef struct {
  const Real *G, *sigma, *nu, *reaction;
  Real alpha, diffusion, kappa;
} T(Coefficients);

static T(Coefficients) T(GetCoefficients)(const FasdgSweep *sweep, int32_t e)
{
  const FasdgOperator *op = sweep->op;
  const FasdgLevel *level = op->level;
  const int single = sweep->precision == FASDG_SINGLE;
  const PetscReal h = single ? op->equation.length : 1, scale = single ? op->equation.scale : 1;
  const Real *G = single ? (void *)op->single.metric : (void *)level->metric->values;
  const Real *sigma = single ? (void *)op->single.sigma : (void *)op->sigma;
  const Real *nu = single ? (void *)op->single.nu : (void *)op->nu;
  const Real *reaction = single ? (void *)op->single.reaction : (void *)op->reaction;

  return (T(Coefficients)){G + level->nodes * FASDG_METRIC_TERMS * level->metric->block[e],
                           sigma + 6 * (size_t)op->slot[e] * level->basis.n * level->basis.n,
                           op->nu ? nu + e * level->nodes : (const Real *)sweep->ones,
                           op->reaction ? reaction + e * level->nodes : NULL,
                           (Real)sweep->alpha,
                           (Real)(sweep->alpha * (op->nu ? 1 : op->nu_mean[e] * h / scale)),
                           (Real)(sweep->alpha * op->equation.kappa * h * h * h / scale)};
}

/* Turns the reference gradient, whose parts lie `part` apart, into the flux nu G grad u. */
static void T(Flux)(int N, const T(Coefficients) * c, size_t part, Real *f0)
{
  const Real *G0 = c->G, *G1 = G0 + N, *G2 = G1 + N, *G01 = G2 + N, *G02 = G01 + N, *G12 = G02 + N, *nu = c->nu;
  const Real diffusion = c->diffusion;
  Real *f1 = f0 + part, *f2 = f1 + part;

  FASDG_PIECES(N, {
    const Piece factor = diffusion * PIECE(nu, i);
    const Piece g0 = factor * PIECE(f0, i);
    const Piece g1 = factor * PIECE(f1, i);
    const Piece g2 = factor * PIECE(f2, i);
    PIECE(f0, i) = PIECE(G0, i) * g0 + PIECE(G01, i) * g1 + PIECE(G02, i) * g2;
    PIECE(f1, i) = PIECE(G01, i) * g0 + PIECE(G1, i) * g1 + PIECE(G12, i) * g2;
    PIECE(f2, i) = PIECE(G02, i) * g0 + PIECE(G12, i) * g1 + PIECE(G2, i) * g2;
  });
}

static void T(Reaction)(int N, const T(Coefficients) * c, const Real *u, Real *v)
{
  const Real *mass = c->G + FASDG_MASS * N, *reaction = c->reaction, kappa = c->kappa, alpha = c->alpha;

  if (reaction) FASDG_PIECES(N, PIECE(v, i) += (kappa + alpha * PIECE(reaction, i)) * PIECE(mass, i) * PIECE(u, i));
  else if (kappa != 0) FASDG_PIECES(N, PIECE(v, i) += kappa * PIECE(mass, i) * PIECE(u, i));
}

#ifndef FASDG_FACE_PIECES
  /* Runs a statement for the pieces of a face, which start at `node` in the element and at `at` in a face array. */
  #define FASDG_FACE_PIECES(n, face, statement)                                                                        \
    for (int j = 0; j < (n); j++) {                                                                                    \
      const int end = ((face)&1) * ((n)-1);                                                                            \
      if ((face) >= 2) {                                                                                               \
        const ptrdiff_t row = (face) < 4 ? (n) * (end + (n)*j) : (n) * (j + (n)*end);                                  \
        FASDG_PIECES(n, {                                                                                              \
          const ptrdiff_t node = row + i;                                                                              \
          const ptrdiff_t at = (n)*j + i;                                                                              \
          statement;                                                                                                   \
        });                                                                                                            \
      } else                                                                                                           \
        for (ptrdiff_t at = (n)*j, node = end + (n)*at; at < (n) * (j + 1); at++, node += (n)) {                       \
          typedef Real Piece;                                                                                          \
          statement;                                                                                                   \
        }                                                                                                              \
    }
#endif

FASDG_INLINE void T(General)(int n, const FasdgSweep *sweep, const FasdgTask *task, const T(Stencil) * s, Real *work)
{
  const int N = n * n * n, plane = n * n, frozen = task->element >= sweep->op->level->grid->active;
  const size_t part = FasdgSweepPart(n);
  const T(Coefficients) c = T(GetCoefficients)(sweep, task->element);
  const Real *derivative = sweep->derivative, *u = s->u[0], half_over_end = (Real)(n * (n - 1)) / 4;
  Real *f0 = work, *f1 = f0 + part, *f2 = f1 + part, *term = f2 + part, *jumps = term + plane, *v = s->v[0];

  for (int a = 0; a < 3; a++) FasdgContract(&sweep->gradient[a], derivative, u, work + a * part);
  T(Flux)(N, &c, part, work);
  for (int f = 0; f < 6; f++) { /* the terms with [v] */
    const Real *sigma = c.sigma + f * plane, *flux = work + f / 2 * part, linked = (Real)(task->linked >> f & 1);
    const Real theta = (f & 1 ? half_over_end : -half_over_end) * task->theta[f];
    Real *jump = jumps + f * plane;
    if (!(task->used >> f & 1)) continue;
    T(GetFace)(n, sweep->far[f][task->turn[f]], s->u[1 + f], 1, jump);
    FASDG_FACE_PIECES(n, f, {
      const Piece difference = PIECE(u, node) - linked * PIECE(jump, at);
      const Piece inflow = theta * PIECE(flux, node) - c.alpha * PIECE(sigma, at) * difference;
      PIECE(jump, at) = theta * c.diffusion * difference;
      PIECE(term, at) = inflow;
      PIECE(v, node) -= inflow;
    })
    if (task->linked >> f & 1) T(AddFace)(n, sweep->far[f][task->turn[f]], sweep->ones, term, 1, s->v[1 + f]);
  }
  if (frozen) memset(work, 0, 3 * part * sizeof(Real));
  for (int f = 0; f < 6; f++) { /* the term with the flux of v, in which the jump acts like a gradient on the face */
    const Real *G0 = c.G + FasdgMetricTerm(f / 2, 0) * N, *G1 = c.G + FasdgMetricTerm(f / 2, 1) * N;
    const Real *G2 = c.G + FasdgMetricTerm(f / 2, 2) * N, *jump = jumps + f * plane;
    if (!task->theta[f]) continue;
    FASDG_FACE_PIECES(n, f, {
      const Piece slope = PIECE(c.nu, node) * PIECE(jump, at);
      PIECE(f0, node) -= PIECE(G0, node) * slope;
      PIECE(f1, node) -= PIECE(G1, node) * slope;
      PIECE(f2, node) -= PIECE(G2, node) * slope;
    })
  }
  for (int a = 0; a < 3; a++) FasdgContract(&sweep->divergence[a], derivative + plane, work + a * part, v);
  if (!frozen) T(Reaction)(N, &c, u, v);
}

static void T(Tasks)(const FasdgSweep *sweep, int32_t begin, int32_t end)
{
  const FasdgLevel *level = sweep->op->level;
  const int n = level->basis.n;
  const size_t part = FasdgSweepPart(n);
  Real *weights = FasdgAligned(sweep->work), *work = weights + part;

  for (int j = 0; j < n; j++)
    for (int i = 0; i < n; i++) weights[i + n * j] = (Real)(sweep->alpha * level->basis.w[i] * level->basis.w[j]);
  for (const FasdgTask *task = sweep->tasks + begin; task < sweep->tasks + end; task++) {
    T(Stencil) s;
    for (int i = 0; i < 7; i++) {
      int32_t e = i ? task->neighbour[i - 1] : task->element;
      const int segment = Segment(level->grid, &e);
      s.u[i] = (const Real *)sweep->u[segment] + e * level->nodes;
      s.v[i] = (Real *)sweep->v[segment] + e * level->nodes;
    }
    if (sweep->op->slot[task->element] < 0) {
      FASDG_SIZED(T(Cartesian), n, sweep, task, &s, weights, work, work + part);
    } else {
      FASDG_SIZED(T(General), n, sweep, task, &s, work);
    }
  }
}
