/* Template: fast diagonalisation on a batch of subdomains. */
#include "kernel/lanes.h"
#include "smoother/batch_lines_template.h"

FASDG_INLINE const T(Vector) * T(Model)(const FasdgSubdomainBatches *all, const FasdgSubdomainBatch *batch)
{
  return (const T(Vector) *)FasdgAligned(all->models) + FASDG_MODEL_VECTORS * (batch - all->batches);
}

/* The weights go with the way back, or in the transpose with the way there. Alpha goes into the eigenvalues. */
static void T(LoadAxes)(const FasdgSweep *sweep, const FasdgSubdomainBatches *all, const FasdgSubdomainBatch *batch,
                        const T(Vector) g[], T(Axis) axes[3])
{
  const FasdgSubdomainBox *box = all->boxes + batch->box;

  axes[1].step = box->size[0];
  axes[2].step = box->size[0] * box->size[1];
  for (int a = 0; a < sweep->schwarz->dim; a++) {
    T(Axis) *axis = axes + a;
    const int size = box->size[a], entries = size * FasdgProblemRows(size, batch->symmetric[a]);
    const T(Vector) *S = (const T(Vector) *)FasdgAligned(all->problems) + batch->problems[a];
    const T(Vector) factor = (Real)(1 / sweep->alpha) * g[a];
    axis->to_modes = sweep->transpose ? S + entries : S;
    axis->to_nodes = sweep->transpose ? S : S + entries;
    axis->size = size;
    axis->symmetric = batch->symmetric[a];
    axis->rim = box->rim[a] && !sweep->transpose;
    for (int k = 0; k < size; k++) axis->values[k] = factor * S[2 * entries + k];
  }
}

/* Fetches one of so many shares of what the batch after this one will find in no cache: its lists, its models and its
   cold elements. */
static void T(FetchNext)(const FasdgSweep *sweep, const FasdgSubdomainBatch *batch, int share, int shares)
{
  const FasdgSubdomainBatches *all = &sweep->schwarz->arrays[sweep->precision].batches;
  const FasdgSubdomainBatch *next = batch + 1;
  const size_t bytes = sizeof(Real) * sweep->schwarz->op->level->nodes;

  if (next == all->batches + all->schedule.part[3]) return;
  const FasdgSubdomainBox *box = all->boxes + next->box;
  FasdgFetchShare(next + 1, 2 * sizeof(*next), share, shares);
  FasdgFetchShare(all->neighbours + next->neighbours, sizeof(int32_t) * LANES * box->directions, share, shares);
  FasdgFetchShare(all->extras + next->extras[0], sizeof(FasdgExtraNode) * (next->extras[4] - next->extras[0]), share,
                  shares);
  FasdgFetchShare(T(Model)(all, next), FASDG_MODEL_VECTORS * sizeof(T(Vector)), share, shares);
  for (int a = 0; a < sweep->schwarz->dim; a++)
    if (next->problems[a] != batch->problems[a])
      FasdgFetchShare((const T(Vector) *)FasdgAligned(all->problems) + next->problems[a],
                      sizeof(T(Vector)) * FasdgProblemVectors(box->size[a], next->symmetric[a]), share, shares);
  for (int32_t i = batch->cold_end + share; i < next->cold_end; i += shares)
    FasdgFetchBoth((uintptr_t)sweep->r + bytes * all->cold[i], (uintptr_t)sweep->u + bytes * all->cold[i], bytes);
}

/* The last axis is the first on the way back, so its rim saves most. A box that is larger than the first cache keeps
   its order, and goes plane by plane. */
static void T(Solve)(const FasdgSweep *sweep, const FasdgSubdomainBatch *batch, const T(Vector) model[],
                     const T(Axis) axes[3], T(Vector) * x)
{
  const int solid = sweep->schwarz->dim == 3;
  const int small = axes[2].step * axes[2].size * FASDG_VECTOR_BYTES <= FIRST_CACHE_BYTES;
  const T(Axis) *a = axes, *b = axes + 2 - solid, *c = axes + 1 + solid, *other;

  if (small && a->rim > b->rim && solid) other = a, a = b, b = other;
  if (small && b->rim > c->rim) other = b, b = c, c = other;
  if (small && a->rim > b->rim && solid) other = a, a = b, b = other;
  const int kept = c->size - 2 * c->rim, forth = small ? c->size : 1, back = small ? kept : 1;
  for (int k = 0; k < c->size; k += forth) {
    T(Forward)(a, &(T(Lines)){a->step, {b->step, c->step}, {b->size, forth}}, x + k * c->step);
    if (solid) T(Forward)(b, &(T(Lines)){b->step, {a->step, c->step}, {a->size, forth}}, x + k * c->step);
  }
  for (int j = 0; j < b->size; j++) {
    T(FetchNext)(sweep, batch, j, b->size);
    T(SolvePlane)
    (c, a, (Real)(1 / sweep->alpha) * model[3] + b->values[j], j ? NULL : model + FASDG_MODEL_FIRST, x + j * b->step);
  }
  for (int k = c->rim; k < c->rim + kept; k += back) {
    T(Vector) *plane = x + k * c->step;
    if (solid) T(Back)(b, &(T(Lines)){b->step, {a->step, c->step}, {a->size, back}}, plane);
    T(Back)(a, &(T(Lines)){a->step, {b->step, c->step}, {b->size - 2 * b->rim, back}}, plane + b->rim * b->step);
  }
}

/* Copies the subdomains of a batch into the nodes, or adds those to them. */
FASDG_INLINE void T(Move)(const FasdgSweep *sweep, const FasdgSubdomainBatch *batch, int gather, int rim,
                          T(Vector) * nothing, T(Vector) * nodes)
{
  const FasdgSchwarz *s = sweep->schwarz;
  const FasdgSubdomainBatches *all = &s->arrays[sweep->precision].batches;
  const FasdgSubdomainBox *box = all->boxes + batch->box;
  const struct FasdgHaloBuffers *halo = s->halo->buffers + sweep->precision;
  Real *const arrays[2] = {gather ? (Real *)sweep->r : sweep->u, gather ? halo->in : halo->out};
  Real *reals = (Real *)nodes;
  const FasdgExtraNode *extra = all->extras + batch->extras[0];
  const FasdgSegments segments =
      FasdgLevelSegments(s->op->level, sweep->precision, arrays[0], NULL, arrays[1], nothing);
  uintptr_t elements[FASDG_DIRECTIONS * LANES];

  FasdgAddresses(&segments, box->directions * LANES, all->neighbours + batch->neighbours, elements);
  for (int d = 0; d < box->directions; d++) {
    if (gather) T(GatherBlock)(box->blocks[rim] + d, elements + LANES * d, nodes);
    else T(AddBlock)(box->blocks[rim] + d, nodes, elements + LANES * d);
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

static __attribute__((noinline)) void T(GatherSubdomains)(const FasdgSweep *sweep, const FasdgSubdomainBatch *batch,
                                                          T(Vector) * zeros, T(Vector) * nodes)
{
  T(Move)(sweep, batch, 1, 0, zeros, nodes);
}

static __attribute__((noinline)) void T(AddCorrections)(const FasdgSweep *sweep, const FasdgSubdomainBatch *batch,
                                                        T(Vector) * dump, T(Vector) * nodes)
{
  T(Move)(sweep, batch, 0, !sweep->transpose, dump, nodes);
}

static void T(Batches)(const FasdgSweep *sweep, int32_t begin, int32_t end)
{
  const FasdgSchwarz *s = sweep->schwarz;
  const FasdgSubdomainBatches *all = &s->arrays[sweep->precision].batches;
  T(Vector) *nodes = FasdgAligned(all->work);
  T(Vector) *zeros = nodes + s->m * s->m * s->planes + 1, *dump = zeros + s->op->level->nodes;
  T(Axis) axes[3] = {{.step = 1}, {.size = 1}, {.size = 1}};

  for (int32_t number = begin; number < end; number++) {
    const FasdgSubdomainBatch *batch = all->batches + number;
    const T(Vector) *model = T(Model)(all, batch);
    if (batch->idle) continue;
    T(LoadAxes)(sweep, all, batch, model, axes);
    T(GatherSubdomains)(sweep, batch, zeros, nodes);
    T(Solve)(sweep, batch, model, axes, nodes);
    nodes[axes[2].step * axes[2].size] = (T(Vector)){0}; /* the spare of the blocks */
    T(AddCorrections)(sweep, batch, dump, nodes);
  }
}
