/* Template: fast diagonalisation on a batch of subdomains with m^dim nodes. Each lane has its own 1D problems. */
#include "kernel/lanes.h"

/* The 1D problems of a batch. They stay in the work space while the next batch has the same. */
typedef struct {
  T(Vector) * to_modes[3], *to_nodes[3], *values[3];
  int32_t spans[3][LANES];
  int symmetric[3]; /* in every lane, with the even modes first */
  int dim;
  T(Vector) last[FASDG_MOST_SOLVED_IN_LANES]; /* the last axis's share in the eigenvalues */
  int rim;                                    /* the layers on each side that get no result */
  T(Vector) g[4];                             /* of the models */
  T(Vector) factor;                           /* on the correction; 0 in a lane that has no model */
  T(Vector) first; /* 0 where the first mode is a constant that the model leaves free, and else 1 */
} T(Problems);

/* Returns whether any lane has a model. */
static int T(LoadProblems)(const FasdgSweep *sweep, const FasdgSubdomainBatch *batch, T(Problems) * p)
{
  const FasdgSchwarz *s = sweep->schwarz;
  const struct FasdgSchwarzArrays *arrays = s->arrays + sweep->precision;
  const PetscReal unit = sweep->precision == FASDG_SINGLE ? 1 / s->op->equation.scale : 1;
  const FasdgSubdomain *subdomains = s->subdomains + batch->first;
  const size_t size = FasdgSchwarzEigenSize(s);
  const int plane = s->m * s->m, dim = s->dim;
  int any = 0, changed[3] = {0, 0, 0};

  while (any < batch->count && subdomains[any].model < 0) any++;
  if (any == batch->count) return 0;
  for (int lane = 0; lane < LANES; lane++) {
    const int used = lane < batch->count && subdomains[lane].model >= 0;
    const FasdgModel *model = FasdgTableKey(&s->models, subdomains[used ? lane : any].model);
    int singular = model->g[3] == 0;
    for (int a = 0; a < dim; a++) {
      changed[a] |= p->spans[a][lane] != model->span[a];
      p->spans[a][lane] = (int32_t)model->span[a];
      singular = singular && ((const Real *)arrays->eigen)[model->span[a] * size + 4 * plane] == 0;
    }
    for (int a = 0; a < 4; a++) p->g[a][lane] = (Real)(unit * model->g[a]);
    p->factor[lane] = used ? (Real)sweep->alpha : 0;
    p->first[lane] = (Real)!singular;
  }
  for (int a = 0; a < 3; a++) { /* the weights go with the way back, or in the transpose with the way there */
    const Real *S[LANES];
    if (!changed[a]) continue;
    p->symmetric[a] = 1;
    for (int lane = 0; lane < LANES; lane++) {
      S[lane] = (const Real *)arrays->eigen + p->spans[a][lane] * size;
      p->symmetric[a] &= s->symmetric[p->spans[a][lane]];
    }
    T(Interleave)(plane, S, (sweep->transpose ? 3 : 1) * plane, p->to_modes[a]);
    T(Interleave)(plane, S, (sweep->transpose ? 0 : 2) * plane, p->to_nodes[a]);
    T(Interleave)(s->m, S, 4 * plane, p->values[a]);
  }
  for (int k = 0; k < s->m; k++) p->last[k] = p->g[dim - 1] * p->values[dim - 1][k];
  return 1;
}

/* y[j] = column[j] x, or += if not first. */
FASDG_INLINE void T(AddColumn)(int count, int first, const T(Vector) column[], T(Vector) x, T(Vector) y[])
{
  FASDG_UNROLL
  for (int j = 0; j < count; j++) {
    if (first) y[j] = column[j] * x;
    else y[j] += column[j] * x;
  }
}

enum { T(PLAIN), T(SYMMETRIC_TO_MODES), T(SYMMETRIC_TO_NODES) };

/* All results but the first and the last `rim`. */
FASDG_INLINE void T(Product)(int m, int kind, int rim, const T(Vector) * matrix, const T(Vector) * x, int step,
                             T(Vector) y[])
{
  const int even = (m + 1) / 2, kept = m - 2 * rim;
  T(Vector) halves[FASDG_MOST_SOLVED_IN_LANES];

  if (kind == T(PLAIN)) {
    FASDG_UNROLL
    for (int i = 0; i < m; i++) T(AddColumn)(kept, !i, matrix + m * i + rim, x[step * i], y);
  } else if (kind == T(SYMMETRIC_TO_MODES)) {
    FASDG_UNROLL
    for (int i = 0; i < m / 2; i++) {
      T(AddColumn)(even, !i, matrix + m * i, x[step * i] + x[step * (m - 1 - i)], y);
      T(AddColumn)(m / 2, !i, matrix + m * i + even, x[step * i] - x[step * (m - 1 - i)], y + even);
    }
    if (m & 1) T(AddColumn)(even, 0, matrix + m * (m / 2), x[step * (m / 2)], y);
  } else {
    FASDG_UNROLL
    for (int i = 0; i < m; i++) {
      const int odd = i >= even, count = (odd ? m / 2 : even) - rim;
      T(AddColumn)(count, i == odd * even, matrix + m * i + rim, x[step * i], halves + odd * (even - rim));
    }
    T(Unfold)(kept, halves, y);
  }
}

/* Multiplies `count` lines that begin `apart` by a matrix, in place. */
FASDG_INLINE void T(MultiplyLines)(int m, int kind, int rim, const T(Vector) * matrix, int count, int apart, int step,
                                   T(Vector) * x)
{
  T(Vector) y[FASDG_MOST_SOLVED_IN_LANES];

#pragma GCC unroll 1
  for (int line = 0; line < count; line++, x += apart) {
    T(Product)(m, kind, rim, matrix, x, step, y);
    FASDG_UNROLL
    for (int j = 0; j < m - 2 * rim; j++) x[step * (j + rim)] = y[j];
  }
}

/* The first axis comes last on the way back, and then leaves out the lines of the rim too. */
FASDG_INLINE void T(TransformSized)(int m, int to_modes, const T(Problems) * p, int a, T(Vector) * x)
{
  const T(Vector) *matrix = to_modes ? p->to_modes[a] : p->to_nodes[a];
  const int apart = a ? 1 : m, step = a ? m : 1, count = a ? m : m - 2;

  if (m >= LEAST_WITH_RIM && !to_modes && p->rim) {
    if (p->symmetric[a]) T(MultiplyLines)(m, T(SYMMETRIC_TO_NODES), 1, matrix, count, apart, step, a ? x : x + m);
    else T(MultiplyLines)(m, T(PLAIN), 1, matrix, count, apart, step, a ? x : x + m);
  } else if (!p->symmetric[a]) T(MultiplyLines)(m, T(PLAIN), 0, matrix, m, apart, step, x);
  else if (to_modes) T(MultiplyLines)(m, T(SYMMETRIC_TO_MODES), 0, matrix, m, apart, step, x);
  else T(MultiplyLines)(m, T(SYMMETRIC_TO_NODES), 0, matrix, m, apart, step, x);
}

/* Large sizes share one copy of their code among all axes. */
static __attribute__((noinline)) void T(TransformLarge)(int m, int to_modes, const T(Problems) * p, int a,
                                                        T(Vector) * x)
{
  FASDG_SIZES(T(TransformSized), MOST_INLINED + 1, FASDG_MOST_SOLVED_IN_LANES, m, to_modes, p, a, x);
}

FASDG_INLINE void T(Transform)(int m, int to_modes, const T(Problems) * p, int a, T(Vector) * x)
{
  if (m > MOST_INLINED) T(TransformLarge)(m, to_modes, p, a, x);
  else T(TransformSized)(m, to_modes, p, a, x);
}

/* Divides a line of modes along the last axis by their eigenvalues. `base` has the share of the other axes. */
FASDG_INLINE void T(Divide)(int m, int first, const T(Problems) * p, T(Vector) base, T(Vector) modes[])
{
  FASDG_UNROLL
  for (int k = 0; k < m; k++) {
    T(Vector) sum = base + p->last[k];
    if (!k && first) sum += 1 - p->first;
    modes[k] *= T(Reciprocal)(sum);
  }
  if (first) modes[0] *= p->first;
}

/* To the modes along the last axis and back, for the m lines with index j along the second of three. The divisions
   hide behind the products. */
FASDG_INLINE void T(SolveLines)(int m, int symmetric, int rim, int j, int step, const T(Problems) * p, T(Vector) * x)
{
  const int a = p->dim - 1;
  const T(Vector) *to_modes = p->to_modes[a], *to_nodes = p->to_nodes[a];
  T(Vector) base = p->g[3];
  T(Vector) modes[FASDG_MOST_SOLVED_IN_LANES], y[FASDG_MOST_SOLVED_IN_LANES];

  if (a == 2) base += p->g[1] * p->values[1][j];
#pragma GCC unroll 1
  for (int i = 0; i < m; i++, x++) {
    T(Product)(m, symmetric ? T(SYMMETRIC_TO_MODES) : T(PLAIN), 0, to_modes, x, step, modes);
    T(Divide)(m, !i && !j, p, base + p->g[0] * p->values[0][i], modes);
    T(Product)(m, symmetric ? T(SYMMETRIC_TO_NODES) : T(PLAIN), rim, to_nodes, modes, 1, y);
    FASDG_UNROLL
    for (int k = 0; k < m - 2 * rim; k++) x[step * (k + rim)] = p->factor * y[k];
  }
}

FASDG_INLINE void T(SolveLast)(int m, int j, const T(Problems) * p, T(Vector) * x)
{
  const int symmetric = p->symmetric[p->dim - 1], step = p->dim == 3 ? m * m : m;

  if (m >= LEAST_WITH_RIM && p->rim) {
    if (symmetric) T(SolveLines)(m, 1, 1, j, step, p, x);
    else T(SolveLines)(m, 0, 1, j, step, p, x);
  } else if (symmetric) T(SolveLines)(m, 1, 0, j, step, p, x);
  else T(SolveLines)(m, 0, 0, j, step, p, x);
}

/* Fetches one of so many shares of what the batch after this one will find in no cache. */
static void T(FetchNext)(const FasdgSweep *sweep, const FasdgSubdomainBatch *batch, int share, int shares)
{
  const FasdgSubdomainBatches *all = &sweep->schwarz->arrays[sweep->precision].batches;
  const uintptr_t bytes = sizeof(Real) * sweep->schwarz->op->level->nodes;

  if (batch + 1 == all->batches + all->schedule.part[3]) return;
  for (int32_t i = batch->cold_end + share; i < batch[1].cold_end; i += shares) {
    const uintptr_t first = bytes * (uintptr_t)all->cold[i];
    for (uintptr_t at = first; at < first + bytes + 32; at += 64) {
      FasdgFetch((uintptr_t)sweep->r + at);
      FasdgFetch((uintptr_t)sweep->u + at);
    }
  }
}

FASDG_INLINE void T(Solve)(int m, const FasdgSweep *sweep, const FasdgSubdomainBatch *batch, const T(Problems) * p,
                           T(Vector) * box)
{
  const int solid = p->dim == 3, planes = solid ? m : 1, rim = solid ? p->rim : 0;

  for (int k = 0; k < planes; k++) {
    T(Transform)(m, 1, p, 0, box + m * m * k);
    if (solid) T(Transform)(m, 1, p, 1, box + m * m * k);
  }
  for (int j = 0; j < planes; j++) {
    T(FetchNext)(sweep, batch, j, planes);
    T(SolveLast)(m, j, p, box + m * j);
  }
  for (int k = rim; k < planes - rim; k++) {
    if (solid) T(Transform)(m, 0, p, 1, box + m * m * k);
    T(Transform)(m, 0, p, 0, box + m * m * k);
  }
}

/* Copies the subdomains of a batch into the box, or adds the box to them. */
FASDG_INLINE void T(Move)(const FasdgSweep *sweep, const FasdgSubdomainBatch *batch, int gather, int rim,
                          T(Vector) * nothing, T(Vector) * box)
{
  const FasdgSchwarz *s = sweep->schwarz;
  const FasdgSubdomainBatches *all = &s->arrays[sweep->precision].batches;
  const struct FasdgHaloBuffers *halo = s->halo->buffers + sweep->precision;
  Real *const arrays[2] = {gather ? (Real *)sweep->r : sweep->u, gather ? halo->in : halo->out}, *reals = (Real *)box;
  const FasdgExtraNode *extra = all->extras + batch->extras[0];
  uintptr_t elements[FASDG_DIRECTIONS * LANES];

  FasdgSubdomainBatchLocate(sweep, batch, arrays[0], arrays[1], nothing, elements);
  for (int d = 0; d < all->directions; d++) {
    if (gather) T(GatherBlock)(all->blocks[rim] + d, elements + LANES * d, box);
    else T(AddBlock)(all->blocks[rim] + d, box, elements + LANES * d);
  }
  for (const int32_t *group = batch->extras + 1; group < batch->extras + (rim ? 3 : 5); group += 2) {
    for (const FasdgExtraNode *end = all->extras + group[0]; extra < end; extra++) {
      if (gather) reals[extra->place] += arrays[0][extra->index];
      else arrays[0][extra->index] += reals[extra->place];
    }
    for (const FasdgExtraNode *end = all->extras + group[1]; extra < end; extra++) {
      if (gather) reals[extra->place] += arrays[extra->ghost][extra->index] / extra->share;
      else arrays[extra->ghost][extra->index] += reals[extra->place] / extra->share;
    }
  }
}

static void T(Batches)(const FasdgSweep *sweep, int32_t begin, int32_t end)
{
  const FasdgSubdomainBatches *all = &sweep->schwarz->arrays[sweep->precision].batches;
  const int m = sweep->schwarz->m, planes = sweep->schwarz->planes;
  T(Vector) *box = FasdgAligned(all->work), *matrices = box + m * m * planes;
  T(Vector) *zeros = matrices + 3 * m * (2 * m + 1), *dump = zeros + sweep->schwarz->op->level->nodes;
  T(Problems) p;

  p.dim = sweep->schwarz->dim;
  p.rim = sweep->schwarz->rim && !sweep->transpose;
  memset(p.spans, -1, sizeof(p.spans));
  for (int a = 0; a < 3; a++) {
    p.to_modes[a] = matrices + a * m * (2 * m + 1);
    p.to_nodes[a] = p.to_modes[a] + m * m;
    p.values[a] = p.to_nodes[a] + m * m;
  }
  for (const FasdgSubdomainBatch *batch = all->batches + begin; batch < all->batches + end; batch++) {
    if (!T(LoadProblems)(sweep, batch, &p)) continue;
    T(Move)(sweep, batch, 1, 0, zeros, box);
    FASDG_SIZES(T(Solve), 4, FASDG_MOST_SOLVED_IN_LANES, m, sweep, batch, &p, box);
    T(Move)(sweep, batch, 0, p.rim, dump, box);
  }
}
