/* Template: the coefficients of a general batch, plane by plane. See batch.h for what single precision has stored. */
#include "mesh/metric_template.h"

/* Where the coefficients of each lane lie, in double precision. */
typedef struct {
  const Real *G[LANES], *sigma[LANES], *nu[LANES], *reaction[LANES];
} T(Sources);

static void T(FindSources)(const FasdgApplyPlan *plan, const FasdgBatch *batch, T(Sources) * c)
{
  const FasdgOperator *op = plan->op;
  const FasdgMetric *metric = FasdgOperatorMetric(op);
  const size_t n = op->level->basis.n, N = op->level->nodes;

  for (int lane = 0; lane < LANES; lane++) {
    const int32_t e = FasdgBatchTask(plan, batch, lane)->element;
    c->G[lane] = (const void *)(metric->values + N * FASDG_METRIC_TERMS * PetscMax(0, metric->block[e]));
    c->sigma[lane] = (const void *)(op->sigma + 6 * n * n * op->slot[e]);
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

FASDG_INLINE void T(InterleavePenalties)(int n, const FasdgApplyPlan *plan, const FasdgBatch *batch,
                                         const T(Sources) * c, T(Vector) * sigma)
{
  T(Interleave)(6 * n * n, c->sigma, 0, sigma);
  for (int lane = 0; batch->cut && lane < LANES; lane++)
    for (int f = 0; f < 6; f++)
      if (!(FasdgBatchTask(plan, batch, lane)->used >> f & 1))
        for (int i = 0; i < n * n; i++) sigma[n * n * f + i][lane] = 0;
}

/* The metric of plane k of a trilinear batch, times nu if there is one. The Jacobian takes the place of the mass. */
static void T(ComputePlane)(int n, int k, const FasdgApplyPlan *plan, int twisted, const T(Vector) * constants,
                            const T(Vector) * nu, T(Vector) * G)
{
  const int P = n * n;
  const Real *w = (const Real *)plan->halves + 2 * P, *xi = w + n;
  const T(Vector) *map = constants + FASDG_BATCH_MAP, size = constants[FASDG_BATCH_SIZE];
  T(Vector) t0[3], t1[FASDG_MOST_IN_LANES][3], t2[3], twist[3], flat[FASDG_METRIC_TERMS];

  if (!twisted) {
    T(MetricAt)(map, map + 3, map + 9, w[k] * size, LANES, (Real *)flat);
    for (int j = 0, node = 0; j < n; j++)
      for (int i = 0; i < n; i++, node++) {
        T(Vector) weight = w[i] * w[j] + (T(Vector)){0};
        if (nu) weight *= nu[node];
        FASDG_UNROLL
        for (int term = 0; term < FASDG_MASS; term++) G[P * term + node] = weight * flat[term];
        G[P * FASDG_MASS + node] = flat[FASDG_MASS];
      }
    return;
  }
  for (int c = 0; c < 3; c++) {
    twist[c] = map[6 + c] + xi[k] * map[18 + c];
    for (int i = 0; i < n; i++) t1[i][c] = map[3 + c] + xi[k] * map[15 + c] + xi[i] * twist[c];
  }
  for (int j = 0, node = 0; j < n; j++) {
    const T(Vector) weight = w[j] * w[k] * size;
    T(Vector) base[3], slope[3];
    FASDG_UNROLL
    for (int c = 0; c < 3; c++) {
      t0[c] = map[c] + xi[k] * map[12 + c] + xi[j] * twist[c];
      base[c] = map[9 + c] + xi[j] * map[15 + c];
      slope[c] = map[12 + c] + xi[j] * map[18 + c];
    }
    for (int i = 0; i < n; i++, node++) {
      FASDG_UNROLL
      for (int c = 0; c < 3; c++) t2[c] = base[c] + xi[i] * slope[c];
      T(MetricAt)(t0, t1[i], t2, nu ? w[i] * weight * nu[node] : w[i] * weight, LANES * P, (Real *)(G + node));
    }
  }
}

/* Plane k of a batch as FasdgBatchArrays describes that of a stored one. It is put into `G` unless it is stored, which
   has room for two more arrays. `sources` are those of this batch and of the next. */
FASDG_INLINE const T(Vector) * T(Coefficients)(int n, int k, const FasdgApplyPlan *plan, const FasdgBatch *batch,
                                               const T(Vector) * constants, const T(Vector) * stored,
                                               const T(Sources) sources[2], T(Vector) * G)
{
  const FasdgOperator *op = plan->op;
  const int P = n * n, single = sizeof(Real) < 8, terms = FasdgBatchTerms(op);
  /* NOLINTBEGIN(clang-analyzer-deadcode.DeadStores): each precision reads only some of these */
  const PetscReal h = op->equation.length;
  const Real kappa = (Real)(op->equation.kappa * (single ? h * h * h / op->equation.scale : 1));
  T(Vector) *spare = G + FASDG_METRIC_TERMS * P, *mass = G + FASDG_MASS * P;
  /* NOLINTEND(clang-analyzer-deadcode.DeadStores) */
  const T(Vector) *nu = single ? stored + P * (6 + FasdgBatchArrays(op, batch) * k) : spare;
  const T(Vector) *reaction = op->nu ? nu + P : nu;

  if (single && batch->kind == FASDG_KIND_STORED) return nu;
  if (!single) {
    T(LookAhead)(6 * n, k, sources[1].sigma);
    if (op->nu) T(Interleave)(P, sources->nu, P * k, spare);
    if (op->reaction) T(Interleave)(P, sources->reaction, P * k, op->nu ? spare + P : spare);
  }
  if (!single && batch->kind == FASDG_KIND_STORED) {
    for (int term = 0; term < terms; term++) {
      if (term < FASDG_MASS) T(LookAhead)(P, 6 * k + term, sources[1].G);
      T(Interleave)(P, sources->G, P * (n * term + k), G + P * term);
      for (int i = 0; i < P && op->nu && term < FASDG_MASS; i++) G[P * term + i] *= nu[i];
    }
  } else {
    const Real *w = (const Real *)plan->halves + 2 * P;
    const T(Vector) size = constants[FASDG_BATCH_SIZE], volume = w[k] * size * size * size;
    T(ComputePlane)(n, k, plan, batch->twisted, constants, op->nu ? nu : NULL, G);
    for (int j = 0; j < n && terms > FASDG_MASS; j++)
      for (int i = 0; i < n; i++) mass[i + n * j] *= w[i] * w[j] * volume;
  }
  for (int i = 0; i < P && terms > FASDG_MASS; i++)
    mass[i] *= op->reaction ? kappa + reaction[i] : kappa + (T(Vector)){0};
  return G;
}
