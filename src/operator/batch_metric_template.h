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

/* The metric of plane k of a trilinear batch, times nu if there is one. The Jacobian takes the place of the mass. */
FASDG_INLINE void T(ComputePlaneIn)(int dim, int n, int k, const FasdgApplyPlan *plan, int twisted,
                                    const T(Vector) * constants, const T(Vector) * nu, T(Vector) * G)
{
  const int P = n * n, mass = FasdgMassTerm(dim);
  const Real *w = (const Real *)plan->halves + 2 * P, *xi = w + n, wz = dim == 3 ? w[k] : 2;
  const T(Vector) *map = constants + FASDG_BATCH_MAP, size = constants[FASDG_BATCH_SIZE];
  T(Vector) t0[3], t1[FASDG_MOST_IN_LANES][3], t2[3], twist[3], flat[FASDG_METRIC_TERMS];

  if (!twisted) {
    T(MetricAt)(dim, map, map + 3, map + 9, wz * size, LANES, (Real *)flat);
    for (int j = 0, node = 0; j < n; j++)
      for (int i = 0; i < n; i++, node++) {
        T(Vector) weight = w[i] * w[j] + (T(Vector)){0};
        if (nu) weight *= nu[node];
        FASDG_UNROLL
        for (int term = 0; term < mass; term++) G[P * term + node] = weight * flat[term];
        G[P * mass + node] = flat[mass];
      }
    return;
  }
  for (int c = 0; c < 3; c++) {
    twist[c] = map[6 + c] + xi[k] * map[18 + c];
    for (int i = 0; i < n; i++) t1[i][c] = map[3 + c] + xi[k] * map[15 + c] + xi[i] * twist[c];
  }
  for (int j = 0, node = 0; j < n; j++) {
    const T(Vector) weight = w[j] * wz * size;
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
      T(MetricAt)(dim, t0, t1[i], t2, nu ? w[i] * weight * nu[node] : w[i] * weight, LANES * P, (Real *)(G + node));
    }
  }
}

static void T(ComputePlane)(int dim, int n, int k, const FasdgApplyPlan *plan, int twisted, const T(Vector) * constants,
                            const T(Vector) * nu, T(Vector) * G)
{
  FASDG_BY_DIMENSION(T(ComputePlaneIn), dim, n, k, plan, twisted, constants, nu, G);
}

/* Plane k of a batch as FasdgBatchArrays describes that of a stored one. It is put into `G` unless it is stored, which
   has room for two more arrays. `sources` are those of this batch and of the next. */
FASDG_INLINE const T(Vector) * T(Coefficients)(int dim, int n, int k, const FasdgApplyPlan *plan,
                                               const FasdgBatch *batch, const T(Vector) * constants,
                                               const T(Vector) * stored, const T(Sources) sources[2], T(Vector) * G)
{
  const FasdgOperator *op = plan->op;
  const int P = n * n, single = sizeof(Real) < 8, terms = FasdgBatchTerms(op), last = FasdgMassTerm(dim);
  const int planes = FasdgPlanes(dim, n);
  /* NOLINTBEGIN(clang-analyzer-deadcode.DeadStores): each precision reads only some of these */
  const PetscReal h = op->equation.length;
  const Real kappa = (Real)(op->equation.kappa * (single ? h * h * h / op->equation.scale : 1));
  T(Vector) *spare = G + FASDG_METRIC_TERMS * P, *mass = G + last * P;
  /* NOLINTEND(clang-analyzer-deadcode.DeadStores) */
  const T(Vector) *nu = single ? stored + 2 * dim * n * planes + P * FasdgBatchArrays(op, batch) * k : spare;
  const T(Vector) *reaction = op->nu ? nu + P : nu;

  if (single && batch->kind == FASDG_KIND_STORED) return nu;
  if (!single) {
    T(LookAhead)(2 * dim * n, k, sources[1].sigma);
    if (op->nu) T(Interleave)(P, sources->nu, P * k, spare);
    if (op->reaction) T(Interleave)(P, sources->reaction, P * k, op->nu ? spare + P : spare);
  }
  if (!single && batch->kind == FASDG_KIND_STORED) {
    for (int term = 0; term < terms; term++) {
      if (term < last) T(LookAhead)(P, last * k + term, sources[1].G);
      T(Interleave)(P, sources->G, P * (planes * term + k), G + P * term);
      for (int i = 0; i < P && op->nu && term < last; i++) G[P * term + i] *= nu[i];
    }
  } else {
    const Real *w = (const Real *)plan->halves + 2 * P;
    const T(Vector) size = constants[FASDG_BATCH_SIZE], volume = (dim == 3 ? w[k] : 2) * size * size * size;
    T(ComputePlane)(dim, n, k, plan, batch->twisted, constants, op->nu ? nu : NULL, G);
    for (int j = 0; j < n && terms > last; j++)
      for (int i = 0; i < n; i++) mass[i + n * j] *= w[i] * w[j] * volume;
  }
  for (int i = 0; i < P && terms > last; i++) mass[i] *= op->reaction ? kappa + reaction[i] : kappa + (T(Vector)){0};
  return G;
}
