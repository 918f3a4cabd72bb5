/* Template: the operator on a batch of elements with n nodes in each of FASDG_DIM directions. */
#include "kernel/lanes.h"
#include "operator/batch_metric_template.h"

/* A batch in the work space. Face arrays hold one face after another. */
typedef struct {
  const FasdgApplyPlan *plan;
  const FasdgBatch *batch;
  const T(Vector) * c; /* the constants */
  T(Vector) * u, *v;   /* the values, and the results */
  T(Vector) * outside; /* the neighbours' values */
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
FASDG_INLINE void T(MoveFaces)(int dim, int n, int gather, const uintptr_t neighbours[], const T(Work) * w)
{
  const FasdgApplyPlan *plan = w->plan;
  const FasdgBatch *batch = w->batch;
  const FasdgTask *tasks = plan->tasks + batch->first;
  const int F = n * FasdgPlanes(dim, n);
  T(Vector) *skin = gather ? w->outside : w->inflows;

  for (int f = 0; f < 2 * dim; f++) {
    T(Vector) *face = skin + F * f;
    if (batch->straight[f] && gather) T(GatherBlock)(plan->faces + f, neighbours + LANES * f, skin);
    else if (batch->straight[f]) T(AddBlock)(plan->faces + f, skin, neighbours + LANES * f);
    else if (gather)
      for (int i = 0; i < F; i++) face[i] = (T(Vector)){0};
    for (unsigned left = batch->single[f]; left; left &= left - 1) {
      const int lane = __builtin_ctz(left);
      T(MoveFace)
      (dim, n, gather, plan->far[f][tasks[lane].orientation[f]],
       FasdgAddress(gather ? &plan->u : &plan->v, tasks[lane].neighbour[f]), (Real *)face + lane);
    }
  }
}

/* A sum over the axes of the 1D form (basis.h) on each line, weighted by the other two axes. */
FASDG_INLINE void T(CartesianAxis)(int dim, int n, int a, const T(Work) * w)
{
  const int nz = FasdgPlanes(dim, n), F = n * nz;
  const int step = a == 0 ? 1 : a == 1 ? n : n * n, along = a == 0 ? n : 1, across = a == 2 ? n : n * n;
  const Real *halves = w->plan->halves, *weights = w->plan->weights, *own_weights = halves + 2 * n * n;
  const T(Vector) *c = w->c + 2 * a, *u = w->u, *outside = w->outside + 2 * a * F, mass = w->c[FASDG_BATCH_MASS];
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
        jump[s] = u[first + step * s * (n - 1)] - c[FASDG_BATCH_LINKED + s] * outside[at + F * s];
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

/* What a node of a general batch has in registers. */
typedef struct {
  T(Vector) G[FASDG_METRIC_TERMS], diffusion, value, flux[3];
  T(Vector) result, lifted[3];
} T(Node);

/* The terms of the face on one side of axis a, at its node `at`. In that with the flux of v, the jump acts like a
   gradient. */
FASDG_INLINE void T(OnFace)(int dim, int n, int a, int side, int at, const T(Work) * w, const T(Vector) * sigma,
                            Real alpha, T(Node) * node)
{
  const int f = 2 * a + side, place = n * FasdgPlanes(dim, n) * f + at;
  const T(Vector) theta = w->c[FASDG_BATCH_FLUX + f],
                  jump = node->value - w->c[FASDG_BATCH_LINKED + f] * w->outside[place];
  const T(Vector) inflow = theta * node->flux[a] - alpha * sigma[place] * jump, lift = theta * node->diffusion * jump;

  w->inflows[place] = inflow;
  node->result -= inflow;
  FASDG_UNROLL
  for (int b = 0; b < dim; b++) node->lifted[b] -= node->G[FasdgMetricTerm(dim, a, b)] * lift;
}

/* A row of a plane, and copies of what its nodes need, which the stores cannot alias. */
typedef struct {
  T(Work) w;
  T(Plane) p;
  T(Vector) * u, *gradient[3];
  const Real *xi;
  Real alpha;
  int j, k;
  const T(Vector) * G;
  T(Vector) diffusion;
  T(Tangents) tangents;
} T(Row);

/* Turns the reference gradient at node i into the flux nu G grad u, with the terms of the faces. What needs no
   derivative of v takes the place of u. */
FASDG_INLINE void T(Flux)(int dim, int n, int computed, int plain, int i, const T(Row) * r)
{
  const int P = n * n, mass = FasdgMassTerm(dim), j = r->j, k = r->k, at = i + n * j;
  const T(Vector) *active = r->w.c + FASDG_BATCH_ACTIVE;
  T(Node) node = {.diffusion = r->p.weights[0][i] * r->diffusion, .value = r->u[at]};

  if (!plain && r->p.nu) node.diffusion *= r->p.nu[at];
  if (computed) T(CofactorsOnRow)(dim, &r->tangents, r->xi[i], node.G);
  if (computed) node.diffusion /= node.G[mass];
  FASDG_UNROLL
  for (int term = 0; term < mass * !computed; term++) node.G[term] = r->G[P * term + r->p.step[0] * i];
  FASDG_UNROLL
  for (int a = 0; a < dim; a++) {
    node.flux[a] = node.G[FasdgMetricTerm(dim, a, 0)] * r->gradient[0][at] +
                   node.G[FasdgMetricTerm(dim, a, 1)] * r->gradient[1][at];
    if (dim == 3) node.flux[a] += node.G[FasdgMetricTerm(dim, a, 2)] * r->gradient[2][at];
    node.lifted[a] = node.flux[a] *= node.diffusion;
    if (!plain) node.lifted[a] *= *active;
  }
  if (!plain && r->p.mass) node.result = r->alpha * *active * r->p.mass[at] * node.value;
  if (!plain && computed) node.result *= node.G[mass];
  if (i == 0 || i == n - 1) T(OnFace)(dim, n, 0, i > 0, j + n * k, &r->w, r->p.sigma, r->alpha, &node);
  if (j == 0 || j == n - 1) T(OnFace)(dim, n, 1, j > 0, i + n * k, &r->w, r->p.sigma, r->alpha, &node);
  if (dim == 3 && (k == 0 || k == n - 1)) T(OnFace)(dim, n, 2, k > 0, at, &r->w, r->p.sigma, r->alpha, &node);
  r->u[at] = node.result;
  FASDG_UNROLL
  for (int a = 0; a < dim; a++) r->gradient[a][at] = node.lifted[a];
}

/* Only short rows gain from being unrolled. */
FASDG_INLINE void T(Fluxes)(int dim, int n, int computed, int plain, int k, const T(Work) * w, const T(Plane) * p)
{
  const int P = n * n, bytes = n * FasdgMassTerm(dim) * FASDG_VECTOR_BYTES;
  T(Row) r;

  r.w = *w;
  r.p = *p;
  r.u = w->u + P * k;
  r.gradient[0] = w->rest;
  r.gradient[1] = w->rest + P;
  r.gradient[2] = w->v + P * k;
  r.xi = (const Real *)w->plan->halves + 2 * P + n;
  r.alpha = (Real)w->plan->alpha;
  r.k = k;
#pragma GCC unroll 1
  for (r.j = 0; r.j < n; r.j++) {
    r.diffusion = r.p.weights[1][r.j] * r.p.diffusion;
    if (computed) {
      T(RowTangents)(r.w.c + FASDG_BATCH_MAP, r.xi[r.j], r.xi[k], &r.tangents);
      r.diffusion *= r.w.c[FASDG_BATCH_SIZE];
    } else r.G = r.p.G + r.p.step[1] * r.j;
    for (int line = 0; !computed && r.p.ahead && line < bytes; line += 64)
      FasdgFetch(r.p.ahead + (uintptr_t)(r.j * bytes + line));
    if (plain && n <= 5) {
      FASDG_UNROLL
      for (int i = 0; i < n; i++) T(Flux)(dim, n, computed, plain, i, &r);
    } else
#pragma GCC unroll 1
      for (int i = 0; i < n; i++) T(Flux)(dim, n, computed, plain, i, &r);
  }
}

FASDG_INLINE void T(FluxesSized)(int n, int plain, int k, const T(Work) * w, const T(Plane) * p)
{
  if (FASDG_DIM == 3 && !p->G) T(Fluxes)(FASDG_DIM, n, 1, plain, k, w, p);
  else T(Fluxes)(FASDG_DIM, n, 0, plain, k, w, p);
}

/* A plain batch has a constant nu in each element, no reaction and nothing frozen. */
static __attribute__((noinline)) void T(PlaneFluxes)(int n, int k, const T(Work) * w, const T(Plane) * p)
{
  if (!p->nu && !p->mass && !w->batch->frozen) FASDG_SIZES(T(FluxesSized), 2, FASDG_MOST_IN_LANES, n, 1, k, w, p);
  else FASDG_SIZES(T(FluxesSized), 2, FASDG_MOST_IN_LANES, n, 0, k, w, p);
}

/* Fetches one of so many shares of what the next batch will find in no cache: its lists and constants, its penalties in
   single precision, and its cold elements. */
FASDG_INLINE void T(FetchNext)(int dim, int n, int share, int shares, const T(Work) * w)
{
  const FasdgApplyPlan *plan = w->plan;
  const FasdgBatch *next = w->batch + 1;
  const int F = n * FasdgPlanes(dim, n), bytes = (int)sizeof(Real) * n * F;

  if (next == plan->batches + plan->batched.part[3]) return;
  FasdgFetchShare(next + 1, 2 * sizeof(*next), share, shares);
  FasdgFetchShare(FasdgBatchElements(plan, next, dim, LANES), sizeof(int32_t) * (1 + 2 * dim) * LANES, share, shares);
  FasdgFetchShare((const T(Vector) *)FasdgAligned(plan->constants) + next->constants,
                  sizeof(T(Vector)) * FasdgBatchConstants(next), share, shares);
  if (next->turned || (sizeof(Real) == 8 && next->kind != FASDG_KIND_CARTESIAN))
    FasdgFetchShare(plan->tasks + next->first, sizeof(FasdgTask) * LANES, share, shares);
  if (sizeof(Real) < 8 && next->kind != FASDG_KIND_CARTESIAN)
    FasdgFetchShare((const T(Vector) *)FasdgAligned(plan->stored) + next->stored, sizeof(T(Vector)) * 2 * dim * F,
                    share, shares);
  for (int32_t i = next[-1].cold_end + share; i < next->cold_end; i += shares)
    FasdgFetchBoth((uintptr_t)FasdgAddress(&plan->u, plan->cold[i]), (uintptr_t)FasdgAddress(&plan->v, plan->cold[i]),
                   bytes);
}

/* Plane by plane, so that the work stays in the first cache. The results take the place of the values. */
FASDG_INLINE void T(General)(int dim, int n, T(Work) * w)
{
  const FasdgApplyPlan *plan = w->plan;
  const FasdgBatch *batch = w->batch;
  const int P = n * n, single = sizeof(Real) < 8;
  const Real *gradient = plan->halves, *divergence = gradient + P;
  T(Vector) *along_z = w->v, *u = w->u, *G = w->rest + 2 * P;
  T(Plane) p = {.sigma = w->inflows};
  T(Sources) sources[2];

  if (single) p.sigma = (const T(Vector) *)FasdgAligned(plan->stored) + batch->stored;
  else {
    const int last = batch + 1 == plan->batches + plan->batched.part[3] || batch[1].kind == FASDG_KIND_CARTESIAN;
    T(FindSources)(plan, batch, sources);
    T(FindSources)(plan, batch + !last, sources + 1);
    T(InterleavePenalties)(dim, n, plan, batch, sources, w->inflows);
  }
  if (batch->kind < FASDG_KIND_TRILINEAR) T(ComputeSection)(n, plan, batch, w->c, G);
  if (dim == 3) T(Lines)(n, gradient, P, 1, P, u, 0, along_z);
  for (int k = 0; k < FasdgPlanes(dim, n); k++, u += P) {
    T(Coefficients)(dim, n, k, plan, batch, w->c, sources, G, &p);
    T(FetchNext)(dim, n, 2 * k, 2 * FasdgPlanes(dim, n), w);
    T(Lines)(n, gradient, n, n, 1, u, 0, w->rest);
    T(Lines)(n, gradient, n, 1, n, u, 0, w->rest + P);
    T(PlaneFluxes)(n, k, w, &p);
    T(FetchNext)(dim, n, 2 * k + 1, 2 * FasdgPlanes(dim, n), w);
    T(Lines)(n, divergence, n, n, 1, w->rest, 1, u);
    T(Lines)(n, divergence, n, 1, n, w->rest + P, 1, u);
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
  const int32_t *elements = FasdgBatchElements(plan, batch, dim, LANES);
  uintptr_t addresses[7 * LANES];
  Real *own[LANES];

  FasdgAddresses(&plan->u, (1 + 2 * dim) * LANES, elements, addresses);
  for (int lane = 0; lane < LANES; lane++) own[lane] = (Real *)addresses[lane];
  T(MoveFaces)(dim, n, 1, addresses + LANES, &w);
  T(Interleave)(N, (const Real *const *)own, 0, w.u);
  if (batch->kind != FASDG_KIND_CARTESIAN) T(General)(dim, n, &w);
  else {
    FASDG_UNROLL
    for (int a = 0; a < dim; a++) {
      T(FetchNext)(dim, n, a, dim, &w);
      T(CartesianAxis)(dim, n, a, &w);
    }
  }
  FasdgAddresses(&plan->v, (1 + 2 * dim) * LANES, elements, addresses);
  for (int lane = 0; lane < LANES; lane++) own[lane] = (Real *)addresses[lane];
  T(AddApart)(N, w.v, own);
  w.inflows[skin] = (T(Vector)){0};
  T(MoveFaces)(dim, n, 0, addresses + LANES, &w);
}

static void T(Batch)(const FasdgApplyPlan *plan, const FasdgBatch *batch)
{
  FASDG_SIZES(T(Sized), 2, FASDG_MOST_IN_LANES, plan->op->level->basis.n, FASDG_DIM, plan, batch);
}
