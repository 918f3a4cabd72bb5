/* Template: the operator on a batch of elements with n nodes in each of FASDG_DIM directions. */
#include "kernel/lanes.h"
#include "operator/batch_metric_template.h"

/* A batch in the work space. Face arrays hold one face after another. */
typedef struct {
  const FasdgApplyPlan *plan;
  const FasdgBatch *batch;
  const T(Vector) * c; /* the constants */
  T(Vector) * u, *v;   /* the values, and the results */
  T(Vector) * jumps;   /* the neighbours' values at first */
  T(Vector) * inflows; /* what leaves the element's face nodes for the neighbours' */
  T(Vector) * rest;
} T(Work);

/* The derivative, or its transpose, of a line. See SetHalves for the matrix. */
FASDG_INLINE void T(Differentiate)(int n, const Real *halves, const T(Vector) * x, int step, T(Vector) y[])
{
  const int even = (n + 1) / 2;
  T(Vector) parts[FASDG_MOST_IN_LANES];

  FASDG_UNROLL
  for (int j = 0; j < n / 2; j++) {
    parts[j] = x[step * j] + x[step * (n - 1 - j)];
    parts[even + j] = x[step * j] - x[step * (n - 1 - j)];
  }
  if (n & 1) parts[n / 2] = x[step * (n / 2)];
  FASDG_UNROLL
  for (int i = 0; i < even; i++) {
    const Real *row = halves + n * i;
    T(Vector) of_sums = row[0] * parts[0], of_differences = row[even] * parts[even];
    FASDG_UNROLL
    for (int j = 1; j < even; j++) of_sums += row[j] * parts[j];
    FASDG_UNROLL
    for (int j = even + 1; j < n; j++) of_differences += row[j] * parts[j];
    y[i] = of_differences; /* all that the middle node gets */
    if (2 * i + 1 == n) continue;
    y[i] += of_sums;
    y[n - 1 - i] = of_differences - of_sums;
  }
}

/* Differentiates `count` lines that begin `apart`, and stores or adds the results in the same places of `to`. */
FASDG_INLINE void T(Lines)(int n, const Real *halves, int count, int apart, int step, const T(Vector) * from, int add,
                           T(Vector) * to)
{
  Real matrix[FASDG_MOST_IN_LANES * (FASDG_MOST_IN_LANES + 1) / 2]; /* a copy, which the stores cannot alias */
  T(Vector) y[FASDG_MOST_IN_LANES];

  FASDG_UNROLL
  for (int i = 0; i < n * ((n + 1) / 2); i++) matrix[i] = halves[i];
#pragma GCC unroll 1
  for (int line = 0; line < count; line++, from += apart, to += apart) {
    T(Differentiate)(n, n < 7 ? matrix : halves, from, step, y);
    FASDG_UNROLL
    for (int i = 0; i < n; i++) {
      if (add) to[step * i] += y[i];
      else to[step * i] = y[i];
    }
  }
}

/* Copies the face of one neighbour into its lane, or adds that to it. */
FASDG_INLINE void T(MoveFace)(int dim, int n, int gather, FasdgFaceNodes far, Real *element, Real *own)
{
  Real *row = element + far.first;

  FASDG_UNROLL
  for (int j = 0; j < FasdgPlanes(dim, n); j++, row += far.stride[1]) {
    FASDG_UNROLL
    for (ptrdiff_t i = 0; i < n; i++) {
      if (gather) own[LANES * (i + n * j)] = row[far.stride[0] * i];
      else row[far.stride[0] * i] += own[LANES * (i + n * j)];
    }
  }
}

/* Copies the neighbours' faces into the lanes, or adds the inflows to them. Those with our axes move as a block. */
FASDG_INLINE void T(MoveFaces)(int dim, int n, int gather, const T(Work) * w)
{
  const FasdgApplyPlan *plan = w->plan;
  const FasdgBatch *batch = w->batch;
  const FasdgTask *tasks = plan->tasks + batch->first;
  const int F = n * FasdgPlanes(dim, n);
  const size_t bytes = sizeof(Real) * n * F;

  for (int f = 0; f < 2 * dim; f++) {
    const unsigned straight = batch->straight[f];
    T(Vector) *skin = gather ? w->jumps : w->inflows, *face = skin + F * f;
    if (straight) {
      uintptr_t block[LANES];
      FASDG_UNROLL
      for (int lane = 0; lane < LANES; lane++)
        block[lane] =
            (uintptr_t)(straight >> lane & 1 ? FasdgApplyElement(plan, gather, tasks[lane].neighbour[f], bytes)
                        : gather             ? plan->ones
                                             : plan->dump);
      if (gather) T(GatherBlock)(plan->faces + f, block, skin);
      else T(AddBlock)(plan->faces + f, skin, block);
    }
    for (int i = 0; i < F && gather && !straight; i++) face[i] = (T(Vector)){0};
    for (unsigned left = batch->single[f]; left; left &= left - 1) {
      const int lane = __builtin_ctz(left);
      T(MoveFace)
      (dim, n, gather, plan->far[f][tasks[lane].orientation[f]],
       FasdgApplyElement(plan, gather, tasks[lane].neighbour[f], bytes), (Real *)face + lane);
    }
  }
}

/* A sum over the axes of the 1D form (basis.h) on each line, weighted by the other two axes. */
FASDG_INLINE void T(CartesianAxis)(int dim, int n, int a, const T(Work) * w)
{
  const int nz = FasdgPlanes(dim, n), F = n * nz;
  const int step = a == 0 ? 1 : a == 1 ? n : n * n, along = a == 0 ? n : 1, across = a == 2 ? n : n * n;
  const Real *halves = w->plan->halves, *weights = w->plan->weights, *own_weights = halves + 2 * n * n;
  const T(Vector) *c = w->c + 2 * a, *u = w->u, *jumps = w->jumps + 2 * a * F, mass = w->c[FASDG_BATCH_MASS];
  T(Vector) *v = w->v, *inflows = w->inflows + 2 * a * F, stiffness[FASDG_MOST_IN_LANES];

  FASDG_UNROLL
  for (int i = 0; i < n; i++) stiffness[i] = own_weights[i] * w->c[FASDG_BATCH_STIFFNESS + a];
  for (int k = 0; k < nz; k++)
#pragma GCC unroll 1
    for (int j = 0; j < n; j++) {
      const int first = along * j + across * k, at = j + n * k;
      T(Vector) slopes[FASDG_MOST_IN_LANES], y[FASDG_MOST_IN_LANES], inflow[2], jump[2];
      T(Differentiate)(n, halves, u + first, step, slopes);
      FASDG_UNROLL
      for (int s = 0; s < 2; s++) {
        jump[s] = u[first + step * s * (n - 1)] - c[FASDG_BATCH_LINKED + s] * jumps[at + F * s];
        inflow[s] = c[FASDG_BATCH_FLUX + s] * slopes[s * (n - 1)] - c[FASDG_BATCH_PENALTY + s] * jump[s];
        inflows[at + F * s] = weights[at] * inflow[s];
      }
      FASDG_UNROLL
      for (int i = 0; i < n; i++) slopes[i] *= stiffness[i];
      slopes[0] -= c[FASDG_BATCH_FLUX] * jump[0];
      slopes[n - 1] -= c[FASDG_BATCH_FLUX + 1] * jump[1];
      T(Differentiate)(n, halves + n * n, slopes, 1, y);
      y[0] -= inflow[0];
      y[n - 1] -= inflow[1];
      FASDG_UNROLL
      for (int i = 0; i < n; i++) {
        if (a) v[first + step * i] += weights[at] * y[i];
        else v[first + i] = weights[at] * (y[i] + own_weights[i] * mass * u[first + i]);
      }
    }
}

/* One plane of a general batch. Node i of its flux is flux[a][i], and its metric G[term n^2 + i] includes nu. */
typedef struct {
  T(Vector) * flux[3];
  const T(Vector) * G, *sigma;
  T(Vector) diffusion;
} T(Plane);

/* The terms with [v] on the `count` nodes of a face that lie in a plane. They start at `node` there, and at `at` in the
   face. */
FASDG_INLINE void T(Inflow)(int dim, int n, int f, int count, int node, int step, int at, const T(Work) * w,
                            const T(Plane) * p, const T(Vector) * u)
{
  const T(Vector) linked = w->c[FASDG_BATCH_LINKED + f], theta = w->c[FASDG_BATCH_FLUX + f], *flux = p->flux[f / 2];
  const T(Vector) lift = theta * p->diffusion, *sigma = p->sigma + n * FasdgPlanes(dim, n) * f + at;
  const Real alpha = (Real)w->plan->alpha;
  T(Vector) *jumps = w->jumps + n * FasdgPlanes(dim, n) * f + at,
            *inflows = w->inflows + n * FasdgPlanes(dim, n) * f + at;

  for (int i = 0; i < count; i++, node += step) {
    const T(Vector) jump = u[node] - linked * jumps[i];
    inflows[i] = theta * flux[node] - alpha * sigma[i] * jump;
    jumps[i] = lift * jump;
  }
}

/* The term with the flux of v, in which the jump acts like a gradient on the face. */
FASDG_INLINE void T(Lift)(int dim, int n, int f, int count, int node, int step, int at, const T(Work) * w,
                          const T(Plane) * p, T(Vector) * v)
{
  const T(Vector) *jumps = w->jumps + n * FasdgPlanes(dim, n) * f + at,
                  *inflows = w->inflows + n * FasdgPlanes(dim, n) * f + at, *G = p->G;
  T(Vector) *const flux[3] = {p->flux[0], p->flux[1], p->flux[2]};

  for (int i = 0; i < count; i++, node += step) {
    const T(Vector) jump = jumps[i];
    FASDG_UNROLL
    for (int b = 0; b < dim; b++) flux[b][node] -= G[n * n * FasdgMetricTerm(dim, f / 2, b) + node] * jump;
    v[node] -= inflows[i];
  }
}

#ifndef FASDG_ON_FACES
  /* Calls one of these two for each face that plane k touches. */
  #define FASDG_ON_FACES(function, dim, n, k, ...)                                                                     \
    do {                                                                                                               \
      function(dim, n, 0, n, 0, n, (n) * (k), __VA_ARGS__);                                                            \
      function(dim, n, 1, n, (n)-1, n, (n) * (k), __VA_ARGS__);                                                        \
      function(dim, n, 2, n, 0, 1, (n) * (k), __VA_ARGS__);                                                            \
      function(dim, n, 3, n, (n) * ((n)-1), 1, (n) * (k), __VA_ARGS__);                                                \
      if ((dim) == 3 && (k) == 0) function(dim, n, 4, (n) * (n), 0, 1, 0, __VA_ARGS__);                                \
      if ((dim) == 3 && (k) == (n)-1) function(dim, n, 5, (n) * (n), 0, 1, 0, __VA_ARGS__);                            \
    } while (0)
#endif

/* Turns the reference gradient into the flux nu G grad u. */
FASDG_INLINE void T(Flux)(int dim, int n, const T(Plane) * p, uintptr_t ahead)
{
  const int P = n * n;
  const T(Vector) *G = p->G, diffusion = p->diffusion;
  T(Vector) *f0 = p->flux[0], *f1 = p->flux[1], *f2 = p->flux[2];

  for (int i = 0; i < P; i++) {
    const T(Vector) g0 = diffusion * f0[i], g1 = diffusion * f1[i], G01 = G[FasdgMetricTerm(dim, 0, 1) * P + i];
    const int bytes = FasdgMassTerm(dim) * FASDG_VECTOR_BYTES;
    for (int line = 0; ahead && line < bytes; line += 64) FasdgFetch(ahead + (uintptr_t)(bytes * i + line));
    if (dim == 2) {
      f0[i] = G[i] * g0 + G01 * g1;
      f1[i] = G01 * g0 + G[P + i] * g1;
      continue;
    }
    const T(Vector) g2 = diffusion * f2[i], G02 = G[4 * P + i], G12 = G[5 * P + i];
    f0[i] = G[i] * g0 + G01 * g1 + G02 * g2;
    f1[i] = G01 * g0 + G[P + i] * g1 + G12 * g2;
    f2[i] = G02 * g0 + G12 * g1 + G[2 * P + i] * g2;
  }
}

/* Fetches one of so many shares of what the next batch will find in no cache: its penalties in single precision, and
   its cold elements. */
FASDG_INLINE void T(FetchNext)(int dim, int n, int share, int shares, const T(Work) * w)
{
  const FasdgApplyPlan *plan = w->plan;
  const FasdgBatch *next = w->batch + 1;
  const int F = n * FasdgPlanes(dim, n), bytes = (int)sizeof(Real) * n * F;

  if (next == plan->batches + plan->batched.part[3]) return;
  if (sizeof(Real) < 8 && next->kind != FASDG_KIND_CARTESIAN) {
    const uintptr_t sigma = (uintptr_t)FasdgAligned(plan->stored) + next->stored * FASDG_VECTOR_BYTES;
    for (int at = 64 * share; at < 2 * dim * F * FASDG_VECTOR_BYTES; at += 64 * shares)
      FasdgFetch(sigma + (uintptr_t)at);
  }
  for (int32_t i = next[-1].cold_end + share; i < next->cold_end; i += shares) {
    const uintptr_t u = (uintptr_t)FasdgApplyElement(plan, 1, plan->cold[i], bytes);
    const uintptr_t v = (uintptr_t)FasdgApplyElement(plan, 0, plan->cold[i], bytes);
    FASDG_UNROLL
    for (uintptr_t at = 0; at < (uintptr_t)bytes + 32; at += 64) FasdgFetch(u + at), FasdgFetch(v + at);
  }
}

/* Plane by plane, so that the work stays in the first cache. The results take the place of the values. */
FASDG_INLINE void T(General)(int dim, int n, T(Work) * w)
{
  const FasdgApplyPlan *plan = w->plan;
  const FasdgBatch *batch = w->batch;
  const int P = n * n, terms = FasdgBatchTerms(plan->op), single = sizeof(Real) < 8;
  const Real *gradient = plan->halves, *divergence = gradient + P;
  const T(Vector) active = w->c[FASDG_BATCH_ACTIVE], alpha = (Real)plan->alpha * active;
  T(Vector) *along_z = w->v, *u = w->u, *G = w->rest + 2 * P;
  T(Plane) p = {{w->rest, w->rest + P}, G, w->inflows, (Real)plan->alpha * w->c[FASDG_BATCH_DIFFUSION]};
  T(Sources) sources[2];

  if (single) p.sigma = (const T(Vector) *)FasdgAligned(plan->stored) + batch->stored;
  else {
    const int last = batch + 1 == plan->batches + plan->batched.part[3] || batch[1].kind == FASDG_KIND_CARTESIAN;
    T(FindSources)(plan, batch, sources);
    T(FindSources)(plan, batch + !last, sources + 1);
    T(InterleavePenalties)(dim, n, plan, batch, sources, w->inflows);
  }
  if (dim == 3) T(Lines)(n, gradient, P, 1, P, u, 0, along_z);
  for (int k = 0; k < FasdgPlanes(dim, n); k++, u += P) {
    p.flux[2] = along_z + P * k;
    p.G = T(Coefficients)(dim, n, k, plan, batch, w->c, p.sigma, sources, G);
    T(FetchNext)(dim, n, 2 * k, 2 * FasdgPlanes(dim, n), w);
    T(Lines)(n, gradient, n, n, 1, u, 0, p.flux[0]);
    T(Lines)(n, gradient, n, 1, n, u, 0, p.flux[1]);
    T(Flux)(dim, n, &p, p.G == G ? 0 : (uintptr_t)(p.G + terms * P));
    FASDG_ON_FACES(T(Inflow), dim, n, k, w, &p, u);
    for (int a = 0; a < dim && batch->frozen; a++)
      for (int i = 0; i < P; i++) p.flux[a][i] *= active;
    if (terms > FasdgMassTerm(dim))
      for (int i = 0; i < P; i++) u[i] *= alpha * p.G[P * FasdgMassTerm(dim) + i];
    else
      for (int i = 0; i < P; i++) u[i] = (T(Vector)){0};
    FASDG_ON_FACES(T(Lift), dim, n, k, w, &p, u);
    T(FetchNext)(dim, n, 2 * k + 1, 2 * FasdgPlanes(dim, n), w);
    T(Lines)(n, divergence, n, n, 1, p.flux[0], 1, u);
    T(Lines)(n, divergence, n, 1, n, p.flux[1], 1, u);
  }
  if (dim == 3) T(Lines)(n, divergence, P, 1, P, along_z, 1, w->u);
  w->v = w->u;
}

FASDG_INLINE void T(Sized)(int n, int dim, const FasdgApplyPlan *plan, const FasdgBatch *batch)
{
  const int P = n * n, N = P * FasdgPlanes(dim, n), skin = 2 * dim * N / n;
  T(Vector) *work = FasdgAligned(plan->work);
  T(Work)
  w = {plan,
       batch,
       (const T(Vector) *)FasdgAligned(plan->constants) + batch->constants,
       work,
       work + N,
       work + 2 * N,
       work + 2 * N + skin,
       work + 2 * N + 2 * skin};
  const Real *u[LANES];
  Real *v[LANES];

  for (int lane = 0; lane < LANES; lane++) {
    const int32_t e = FasdgBatchTask(plan, batch, lane)->element;
    u[lane] = FasdgApplyElement(plan, 1, e, sizeof(Real) * N);
    v[lane] = lane < batch->count ? FasdgApplyElement(plan, 0, e, sizeof(Real) * N) : plan->dump;
  }
  T(MoveFaces)(dim, n, 1, &w);
  T(Interleave)(N, u, 0, w.u);
  if (batch->kind != FASDG_KIND_CARTESIAN) T(General)(dim, n, &w);
  else if (n <= FasdgMostCartesianInLanes(dim)) {
    FASDG_UNROLL
    for (int a = 0; a < dim; a++) {
      T(FetchNext)(dim, n, a, dim, &w);
      T(CartesianAxis)(dim, n, a, &w);
    }
  }
  T(AddApart)(N, w.v, v);
  w.inflows[skin] = (T(Vector)){0};
  T(MoveFaces)(dim, n, 0, &w);
}

static void T(Batch)(const FasdgApplyPlan *plan, const FasdgBatch *batch)
{
  FASDG_SIZES(T(Sized), 2, FASDG_MOST_IN_LANES, plan->op->level->basis.n, FASDG_DIM, plan, batch);
}
