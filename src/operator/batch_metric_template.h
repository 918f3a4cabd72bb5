/* Template: the coefficients of a general batch, plane by plane. See batch.h for what single precision has stored. */
#include "mesh/metric_template.h"

/* Where the coefficients of each lane lie, in double precision. */
typedef struct {
  const Real *G[LANES], *sigma[LANES], *nu[LANES], *reaction[LANES];
} T(Sources);

/* The coefficients on the P nodes of a plane. */
typedef struct {
  const T(Vector) * G;    /* [term][P], or NULL where the metric is computed node by node */
  ptrdiff_t step[2];      /* in G, along both axes; 0 where it is constant */
  const Real *weights[2]; /* along both axes, unless G has them; else ones */
  const T(Vector) * nu;   /* [P] a factor on the metric, or NULL */
  const T(Vector) * mass; /* [P] the factor on the value, or NULL. A computed Jacobian is left out. */
  const T(Vector) * sigma;
  T(Vector) diffusion; /* a factor on the metric */
  uintptr_t ahead;     /* the next plane's metric if that is in no cache, or 0 */
} T(Plane);

static void T(FindSources)(const FasdgApplyPlan *plan, const FasdgBatch *batch, T(Sources) * c)
{
  const FasdgOperator *op = plan->op;
  const FasdgMetric *metric = FasdgOperatorMetric(op);
  const size_t N = op->level->nodes;

  for (int lane = 0; lane < LANES; lane++) {
    const int32_t e = FasdgBatchTask(plan, batch, lane)->element;
    c->G[lane] = (const void *)(metric->values + metric->size * PetscMax(0, metric->block[e]));
    c->sigma[lane] = (const void *)(op->sigma + FasdgLevelSkin(op->level) * op->slot[e]);
    c->nu[lane] = op->nu ? (const void *)(op->nu + e * N) : NULL;
    c->reaction[lane] = op->reaction && e < op->level->grid->active ? (void *)(op->reaction + e * N) : plan->ones;
  }
}

/* Fetches one of so many shares of an array of each lane. */
FASDG_INLINE void T(LookAhead)(int reals, int share, const Real *const arrays[])
{
  const int bytes = (int)sizeof(Real) * reals;

  for (int lane = 0; lane < LANES; lane++) {
    FASDG_UNROLL
    for (int i = 0; i < bytes; i += 64) FasdgFetch((uintptr_t)arrays[lane] + (uintptr_t)(bytes * share + i));
  }
}

FASDG_INLINE void T(InterleavePenalties)(int dim, int n, const FasdgApplyPlan *plan, const FasdgBatch *batch,
                                         const T(Sources) * c, T(Vector) * sigma)
{
  const int F = n * FasdgPlanes(dim, n);

  T(Interleave)(2 * dim * F, c->sigma, 0, sigma);
  for (int lane = 0; batch->cut && lane < LANES; lane++)
    for (int f = 0; f < 2 * dim; f++)
      if (!(FasdgBatchTask(plan, batch, lane)->used >> f & 1))
        for (int i = 0; i < F; i++) sigma[F * f + i][lane] = 0;
}

/* The tangents along a row of a trilinear map: the first is constant, and the others are linear. */
typedef struct {
  T(Vector) first[3], base[2][3], slope[2][3];
} T(Tangents);

FASDG_INLINE void T(RowTangents)(const T(Vector) * map, Real y, Real z, T(Tangents) * t)
{
  FASDG_UNROLL
  for (int c = 0; c < 3; c++) {
    t->slope[0][c] = map[6 + c] + z * map[18 + c];
    t->first[c] = map[c] + z * map[12 + c] + y * t->slope[0][c];
    t->base[0][c] = map[3 + c] + z * map[15 + c];
    t->base[1][c] = map[9 + c] + y * map[15 + c];
    t->slope[1][c] = map[12 + c] + y * map[18 + c];
  }
}

FASDG_INLINE void T(CofactorsOnRow)(int dim, const T(Tangents) * t, Real x, T(Vector) G[])
{
  T(Vector) others[2][3];

  FASDG_UNROLL
  for (int i = 0; i < 6; i++) others[i / 3][i % 3] = t->base[i / 3][i % 3] + x * t->slope[i / 3][i % 3];
  T(Cofactors)(dim, t->first, others[0], others[1], G);
}

/* The metric of an affine batch at one node, or that of prisms on their cross-section, without the quadrature weights.
   The Jacobian takes the place of the mass. */
static void T(ComputeSection)(int n, const FasdgApplyPlan *plan, const FasdgBatch *batch, const T(Vector) * constants,
                              T(Vector) * G)
{
  const int P = n * n, mass = FasdgMassTerm(FASDG_DIM), count = batch->kind == FASDG_KIND_AFFINE ? 1 : n;
  const int axis = batch->kind - FASDG_KIND_PRISM;
  const Real *xi = (const Real *)plan->halves + 2 * P + n;
  const T(Vector) *map = constants + FASDG_BATCH_MAP;
  T(Vector) terms[FASDG_METRIC_TERMS];
  T(Tangents) tangents;

  for (int j = 0; j < count; j++, G += n)
    for (int i = 0; i < count; i++) {
      if (!i || !axis) T(RowTangents)(map, axis ? axis == 2 ? xi[j] : 0 : xi[i], axis == 2 ? 0 : xi[j], &tangents);
      T(CofactorsOnRow)(FASDG_DIM, &tangents, axis ? xi[i] : 0, terms);
      const T(Vector) factor = constants[FASDG_BATCH_SIZE] / terms[mass];
      FASDG_UNROLL
      for (int term = 0; term < mass; term++) G[P * term + i] = factor * terms[term];
      G[P * mass + i] = terms[mass];
    }
}

/* Sets the coefficients of plane k. `G` has room for the metric and two more arrays, and keeps what ComputeSection has
   put there. `sources` are those of this batch and of the next. */
FASDG_INLINE void T(Coefficients)(int dim, int n, int k, const FasdgApplyPlan *plan, const FasdgBatch *batch,
                                  const T(Vector) * constants, const T(Sources) sources[2], T(Vector) * G, T(Plane) * p)
{
  const FasdgOperator *op = plan->op;
  const int P = n * n, single = sizeof(Real) < 8, terms = FasdgBatchTerms(op), last = FasdgMassTerm(dim);
  const int planes = FasdgPlanes(dim, n), stored = batch->kind == FASDG_KIND_STORED,
            axis = batch->kind - FASDG_KIND_PRISM;
  const Real *w = (const Real *)plan->halves + 2 * P, wz = dim == 3 ? w[k] : 2;
  T(Vector) *spare = G + FASDG_METRIC_TERMS * P, *mass = spare + P;
  const T(Vector) *arrays = single ? p->sigma + 2 * dim * n * planes + P * FasdgBatchArrays(op, batch) * k : spare;
  const T(Vector) *reaction = op->nu ? arrays + P : arrays;

  p->diffusion = (Real)plan->alpha * (stored ? 1 : wz) * constants[FASDG_BATCH_DIFFUSION];
  p->weights[0] = p->weights[1] = stored ? plan->ones : w;
  p->step[0] = batch->kind != FASDG_KIND_AFFINE && axis != 0;
  p->step[1] = batch->kind == FASDG_KIND_AFFINE || axis == 1 ? 0 : axis ? n : 1;
  p->G = batch->kind == FASDG_KIND_TRILINEAR ? NULL : axis == 0 || axis == 1 ? G + n * k : G;
  p->nu = op->nu ? arrays : NULL;
  p->mass = terms > last ? mass : NULL;
  if (single && stored) {
    p->G = arrays;
    p->nu = NULL;
    if (p->mass) p->mass = arrays + last * P;
    p->ahead = (uintptr_t)(arrays + terms * P);
    return;
  }
  if (!single) {
    T(LookAhead)(2 * dim * n, k, sources[1].sigma);
    if (op->nu) T(Interleave)(P, sources->nu, P * k, spare);
    if (op->reaction) T(Interleave)(P, sources->reaction, P * k, op->nu ? spare + P : spare);
    for (int term = 0; term < terms && stored; term++) {
      if (term < last) T(LookAhead)(P, last * k + term, sources[1].G);
      T(Interleave)(P, sources->G, P * (planes * term + k), G + P * term);
    }
  }
  if (!p->mass) return;
  const FasdgEquation *eq = &op->equation;
  const Real kappa = (Real)(eq->kappa * (single ? eq->length * eq->length * eq->length / eq->scale : 1));
  for (int j = 0, node = 0; j < n; j++)
    for (int i = 0; i < n; i++, node++) {
      T(Vector) factor = op->reaction ? kappa + reaction[node] : kappa + (T(Vector)){0};
      if (!stored) factor *= w[i] * w[j] * wz * constants[FASDG_BATCH_VOLUME];
      if (p->G) factor *= p->G[last * P + p->step[0] * i + p->step[1] * j];
      mass[node] = factor;
    }
}
