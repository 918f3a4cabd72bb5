/* Template: the operator on one element of any shape, with more nodes in each direction than a batch can have. */
#include "kernel/ahead.h"
#include "kernel/rows.h"
#include "operator/face_template.h"

/* The coefficients of a general element, in the units of the plan. The constants include the plan's alpha. */
typedef struct {
  const Real *G, *sigma, *nu, *reaction;
  Real alpha, diffusion, kappa;
} T(Coefficients);

static T(Coefficients) T(GetCoefficients)(const FasdgApplyPlan *plan, int32_t e)
{
  const FasdgOperator *op = plan->op;
  const FasdgLevel *level = op->level;
  const int single = plan->precision == FASDG_SINGLE;
  const PetscReal h = single ? op->equation.length : 1, scale = single ? op->equation.scale : 1;
  const Real *G = single ? (void *)op->single.metric : (void *)FasdgOperatorMetric(op)->values;
  const Real *sigma = single ? (void *)op->single.sigma : (void *)op->sigma;
  const Real *nu = single ? (void *)op->single.nu : (void *)op->nu;
  const Real *reaction = single ? (void *)op->single.reaction : (void *)op->reaction;

  return (T(Coefficients)){G + FasdgOperatorMetric(op)->size * FasdgOperatorMetric(op)->block[e],
                           sigma + FasdgLevelSkin(level) * op->slot[e],
                           op->nu ? nu + e * level->nodes : (const Real *)plan->ones,
                           op->reaction ? reaction + e * level->nodes : NULL,
                           (Real)plan->alpha,
                           (Real)(plan->alpha * (op->nu ? 1 : op->nu_mean[e] * h / scale)),
                           (Real)(plan->alpha * op->equation.kappa * h * h * h / scale)};
}

/* Turns the reference gradient, whose parts lie `part` apart, into the flux nu G grad u. */
static void T(Flux)(int dim, int N, const T(Coefficients) * c, size_t part, Real *f0)
{
  const Real *G0 = c->G, *G1 = G0 + N, *G01 = G0 + FasdgMetricTerm(dim, 0, 1) * N, *nu = c->nu;
  const Real diffusion = c->diffusion;
  Real *f1 = f0 + part, *f2 = f1 + part;

  if (dim == 2) {
    FASDG_PIECES(N, {
      const Piece factor = diffusion * PIECE(nu, i);
      const Piece g0 = factor * PIECE(f0, i);
      const Piece g1 = factor * PIECE(f1, i);
      PIECE(f0, i) = PIECE(G0, i) * g0 + PIECE(G01, i) * g1;
      PIECE(f1, i) = PIECE(G01, i) * g0 + PIECE(G1, i) * g1;
    });
    return;
  }
  const Real *G2 = G1 + N, *G02 = G01 + N, *G12 = G02 + N;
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

static void T(Reaction)(int dim, int N, const T(Coefficients) * c, const Real *u, Real *v)
{
  const Real *mass = c->G + FasdgMassTerm(dim) * N, *reaction = c->reaction, kappa = c->kappa, alpha = c->alpha;

  if (reaction) FASDG_PIECES(N, PIECE(v, i) += (kappa + alpha * PIECE(reaction, i)) * PIECE(mass, i) * PIECE(u, i));
  else if (kappa != 0) FASDG_PIECES(N, PIECE(v, i) += kappa * PIECE(mass, i) * PIECE(u, i));
}

/* The data of the next element, to be fetched in two passes over the rows of this one's faces. */
FASDG_INLINE void T(LookAhead)(int dim, int n, const FasdgApplyPlan *plan, const FasdgTask *task, const FasdgStencil *s,
                               FasdgAhead ahead[5])
{
  const FasdgTask *next =
      task + 1 < plan->tasks + plan->schedule.part[3] && plan->op->slot[task[1].element] >= 0 ? task + 1 : task;
  const T(Coefficients) c = T(GetCoefficients)(plan, next->element);
  const size_t bytes = sizeof(Real) * FasdgNodeCount(dim, n);
  const int calls = 4 * dim * FasdgPlanes(dim, n);

  ahead[0] = FasdgAheadMake(c.G, bytes * (FasdgMassTerm(dim) + (c.kappa != 0 || c.reaction)), calls);
  ahead[1] = FasdgAheadMake(c.sigma, 2 * dim * bytes / n, calls);
  ahead[2] = FasdgAheadMake(c.nu, bytes, calls);
  for (int i = 0; i < 2; i++) ahead[3 + i] = FasdgAheadMake((const void *)s->next[i], bytes, calls);
}

FASDG_INLINE void T(Fetch)(int dim, int n, FasdgAhead ahead[5])
{
  const int bytes = (int)sizeof(Real) * n * n;

  FasdgFetchAhead(ahead, (FasdgMassTerm(dim) + 1) * bytes / (4 * dim * 64) + 1);
  FasdgFetchAhead(ahead + 1, bytes / (2 * 64 * n) + 1);
  for (int i = 2; i < 5; i++) FasdgFetchAhead(ahead + i, bytes / (4 * dim * 64) + 1);
}

#ifndef FASDG_FACE_PIECES
  /* Runs a statement for the pieces of a face, which start at `node` in the element and at `at` in a face array. */
  #define FASDG_FACE_PIECES(n, face, statement)                                                                        \
    for (int j = 0; j < FasdgPlanes(dim, n); j++) {                                                                    \
      T(Fetch)(dim, n, ahead);                                                                                         \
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

FASDG_INLINE void T(General)(int dim, int n, const FasdgApplyPlan *plan, const FasdgTask *task, const FasdgStencil *s,
                             Real *work)
{
  const int nz = FasdgPlanes(dim, n), F = n * nz, N = n * F, frozen = task->element >= plan->op->level->grid->active;
  const size_t part = FasdgApplyPart(&plan->op->level->basis);
  const T(Coefficients) c = T(GetCoefficients)(plan, task->element);
  const Real *derivative = plan->derivative, *u = s->u[0], half_over_end = (Real)(n * (n - 1)) / 4;
  Real *f0 = work, *f1 = f0 + part, *f2 = f1 + part, *term = f2 + part, *jumps = term + F, *v = s->v[0];
  const Real alpha = c.alpha, diffusion = c.diffusion, *nu = c.nu;
  FasdgAhead ahead[5];

  T(LookAhead)(dim, n, plan, task, s, ahead);
  for (int a = 0; a < dim; a++) FasdgContract(&plan->gradient[a], derivative, u, work + a * part);
  T(Flux)(dim, N, &c, part, work);
  for (int f = 0; f < 2 * dim; f++) { /* the terms with [v] */
    const Real *sigma = c.sigma + f * F, *flux = work + f / 2 * part, linked = (Real)(task->linked >> f & 1);
    const Real theta = (f & 1 ? half_over_end : -half_over_end) * task->theta[f];
    Real *jump = jumps + f * F;
    if (!(task->used >> f & 1)) continue;
    T(GetFace)(n, nz, plan->far[f][task->orientation[f]], s->u[1 + f], 1, jump);
    FASDG_FACE_PIECES(n, f, {
      const Piece difference = PIECE(u, node) - linked * PIECE(jump, at);
      const Piece inflow = theta * PIECE(flux, node) - alpha * PIECE(sigma, at) * difference;
      PIECE(jump, at) = theta * diffusion * difference;
      PIECE(term, at) = inflow;
      PIECE(v, node) -= inflow;
    })
    if (task->linked >> f & 1) T(AddFace)(n, nz, plan->far[f][task->orientation[f]], plan->ones, term, 1, s->v[1 + f]);
  }
  if (frozen) memset(work, 0, 3 * part * sizeof(Real));
  for (int f = 0; f < 2 * dim;
       f++) { /* the term with the flux of v, in which the jump acts like a gradient on the face */
    const Real *G0 = c.G + FasdgMetricTerm(dim, f / 2, 0) * N, *G1 = c.G + FasdgMetricTerm(dim, f / 2, 1) * N;
    const Real *G2 = c.G + FasdgMetricTerm(dim, f / 2, dim - 1) * N, *jump = jumps + f * F;
    if (!task->theta[f]) continue;
    FASDG_FACE_PIECES(n, f, {
      const Piece slope = PIECE(nu, node) * PIECE(jump, at);
      PIECE(f0, node) -= PIECE(G0, node) * slope;
      PIECE(f1, node) -= PIECE(G1, node) * slope;
      if (dim == 3) PIECE(f2, node) -= PIECE(G2, node) * slope;
    })
  }
  for (int a = 0; a < dim; a++) FasdgContract(&plan->divergence[a], derivative + n * n, work + a * part, v);
  if (!frozen) T(Reaction)(dim, N, &c, u, v);
}

static void T(Curved)(const FasdgApplyPlan *plan, const FasdgTask *task, const FasdgStencil *s)
{
  FASDG_BY_DIMENSION(T(General), plan->op->level->basis.dim, plan->op->level->basis.n, plan, task, s,
                     FasdgAligned(plan->work));
}
