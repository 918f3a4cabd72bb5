/* Lists the nodes of each batch of subdomains. */
#include "kernel/cold.h"
#include "smoother/schwarz.h"

static PetscBool InRim(const FasdgSchwarz *s, int i)
{
  return (PetscBool)(i < s->rim || i >= s->m - s->rim);
}

/* Lists a patch's nodes at the next places of two groups, or only counts them if there is no list. */
static void ListPatch(const FasdgSchwarz *s, int lanes, int lane, const FasdgPatch *patch, FasdgExtraNode extras[],
                      int32_t next[4])
{
  const FasdgLevel *level = s->op->level;
  const int32_t local = FasdgGridLocal(level->grid);
  const uint8_t ghost = patch->neighbour >= local;
  int32_t first = (patch->neighbour - (ghost ? local : 0)) * (int32_t)level->nodes;
  int stride[3], inner = 1, all = 1;

  next += ghost || patch->share > 1;
  if (!extras) {
    for (int a = 0; a < s->dim; a++) {
      all *= patch->extent[a];
      inner *= patch->extent[a] - (InRim(s, patch->to[a]) || InRim(s, patch->to[a] + patch->extent[a] - 1));
    }
    next[0] += inner;
    next[2] += all - inner;
    return;
  }
  first += FasdgOrientationStrides(patch->orientation, level->basis.n, stride);
  for (int a = 0; a < 3; a++) first += patch->from[a] * stride[a];
  for (int k = 0; k < patch->extent[2]; k++)
    for (int j = 0; j < patch->extent[1]; j++) {
      const int row = patch->to[0] + s->m * (patch->to[1] + j + s->m * (patch->to[2] + k));
      const int outer = InRim(s, patch->to[1] + j) || (s->dim == 3 && InRim(s, patch->to[2] + k));
      for (int i = 0; i < patch->extent[0]; i++)
        extras[next[outer || InRim(s, patch->to[0] + i) ? 2 : 0]++] =
            (FasdgExtraNode){first + i * stride[0] + j * stride[1] + k * stride[2],
                             (uint16_t)((row + i) * lanes + lane), ghost, patch->share};
    }
}

static void ListExtras(const FasdgSchwarz *s, int lanes, const FasdgSubdomainBatch *batch, FasdgExtraNode extras[],
                       int32_t next[4])
{
  for (int lane = 0; lane < batch->count; lane++) {
    const FasdgSubdomain *subdomain = s->subdomains + batch->first + lane;
    for (int32_t i = 0; i < subdomain->patches; i++)
      ListPatch(s, lanes, lane, s->patches + subdomain->first_patch + i, extras, next);
  }
}

static PetscErrorCode ListBatches(const FasdgSchwarz *s, int lanes, FasdgSubdomainBatches *result)
{
  FasdgSubdomainBatch *batch = result->batches;
  int32_t count = 0;

  PetscFunctionBegin;
  for (int part = 0; part < 3; part++)
    for (int32_t first = s->schedule.part[part]; first < s->schedule.part[part + 1]; first += lanes, batch++) {
      *batch = (FasdgSubdomainBatch){first, PetscMin(lanes, s->schedule.part[part + 1] - first), {count}, 0};
      ListExtras(s, lanes, batch, NULL, batch->extras + 1);
      for (int group = 1; group <= 4; group++) count = batch->extras[group] += count;
    }
  PetscCall(FasdgAllocate(count * sizeof(FasdgExtraNode), &result->extras));
  while (batch-- > result->batches) {
    FasdgSubdomainBatch next = *batch;
    ListExtras(s, lanes, batch, result->extras, next.extras);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last subdomain fills the lanes that are left. */
static void ListNeighbours(const FasdgSchwarz *s, int lanes, FasdgSubdomainBatches *result)
{
  const int32_t known = FasdgGridKnown(s->op->level->grid);
  uint32_t *table = result->neighbours;

  for (int32_t b = 0; b < result->schedule.part[3]; b++, table += result->directions * lanes)
    for (int lane = 0; lane < lanes; lane++) {
      const FasdgSubdomainBatch *batch = result->batches + b;
      const int32_t *neighbour =
          s->subdomains[batch->first + PetscMin(lane, batch->count - 1)].neighbour + FasdgFirstDirection(s->dim);
      for (int d = 0; d < result->directions; d++)
        table[lanes * d + lane] = neighbour[d] < 0 ? known + lane : neighbour[d];
    }
}

static PetscErrorCode ListCold(const FasdgSchwarz *s, FasdgPrecision precision, FasdgSubdomainBatches *result)
{
  const int32_t active = s->op->level->grid->active;
  FasdgColdList list;

  PetscFunctionBegin;
  PetscCall(FasdgColdListBegin(active, s->op->level->nodes * FasdgRealSize(precision), &list));
  for (FasdgSubdomainBatch *batch = result->batches; batch < result->batches + result->schedule.part[3]; batch++) {
    for (int lane = 0; lane < batch->count; lane++) {
      const FasdgSubdomain *subdomain = s->subdomains + batch->first + lane;
      for (int i = -subdomain->patches; i < FASDG_DIRECTIONS; i++) {
        const int32_t e = i < 0 ? s->patches[subdomain->first_patch - i - 1].neighbour : subdomain->neighbour[i];
        if (e >= 0 && e < active) PetscCall(FasdgColdListTouch(&list, e));
      }
    }
    batch->cold_end = list.count;
  }
  PetscCall(FasdgColdListEnd(&list, &result->cold));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FasdgSubdomainBatchLocate(const FasdgSweep *sweep, const FasdgSubdomainBatch *batch, const void *active,
                               const void *ghosts, const void *nothing, uintptr_t addresses[])
{
  const FasdgLevel *level = sweep->schwarz->op->level;
  const FasdgSubdomainBatches *all = &sweep->schwarz->arrays[sweep->precision].batches;
  const size_t count = (size_t)all->directions * FasdgLaneCount(sweep->precision);
  const uint32_t *table = all->neighbours + count * (batch - all->batches);
  const uint32_t bytes = (uint32_t)(level->nodes * FasdgRealSize(sweep->precision));
  const int64_t local = FasdgGridLocal(level->grid), known = FasdgGridKnown(level->grid);
  const uintptr_t starts[3] = {(uintptr_t)active, (uintptr_t)ghosts - local * bytes,
                               (uintptr_t)nothing - known * bytes};

#pragma omp simd
  for (size_t i = 0; i < count; i++) {
    const int64_t e = table[i];
    addresses[i] = (e < local ? starts[0] : e < known ? starts[1] : starts[2]) + (uint64_t)table[i] * bytes;
  }
}

static PetscErrorCode ListBlocks(const FasdgSchwarz *s, FasdgPrecision precision, int reach, FasdgBlock blocks[])
{
  const int depth[3] = {0, 0, 0}, layers[3] = {reach, reach, reach}, stride[3] = {1, s->m, s->m * s->m};

  PetscFunctionBegin;
  for (int d = FasdgFirstDirection(s->dim); d < FasdgEndDirection(s->dim); d++) {
    const FasdgPatch p = FasdgPatchPlace(s, d, (FasdgPatch){0}, depth, layers);
    PetscCall(FasdgBlockCreate(precision, s->op->level->basis.n, (int[]){p.from[0], p.from[1], p.from[2]},
                               (int[]){p.extent[0], p.extent[1], p.extent[2]},
                               p.to[0] + stride[1] * p.to[1] + stride[2] * p.to[2], stride, blocks++));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

_Static_assert(FASDG_MOST_SOLVED_IN_LANES *FASDG_MOST_SOLVED_IN_LANES *FASDG_MOST_SOLVED_IN_LANES *(FASDG_VECTOR_BYTES /
                                                                                                    sizeof(float)) <=
                   UINT16_MAX + 1,
               "Places have 16 bits");

/* The list has 32-bit indices. */
static PetscBool RunsInLanes(const FasdgSchwarz *s)
{
  const size_t elements = PetscMax(s->op->level->grid->active, s->op->level->grid->ghosts);

  return (PetscBool)(s->m <= FASDG_MOST_SOLVED_IN_LANES && elements * s->m * s->m * s->planes < INT32_MAX);
}

/* Each kind fills its own batch, so the order changes little. No subdomain is overwritten before it is read. */
PetscErrorCode FasdgSubdomainsGroup(FasdgSchwarz *s)
{
  enum { KINDS = 8, MOST = FASDG_VECTOR_BYTES / sizeof(float) };
  FasdgSubdomain(*open)[MOST], *placed = s->subdomains;

  PetscFunctionBegin;
  if (!RunsInLanes(s)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(KINDS, &open));
  for (int part = 0; part < 3; part++) {
    int count[KINDS] = {0};
    for (int32_t i = s->schedule.part[part]; i < s->schedule.part[part + 1]; i++) {
      const FasdgModel *model = s->subdomains[i].model < 0 ? NULL : FasdgTableKey(&s->models, s->subdomains[i].model);
      int kind = 0;
      for (int a = 0; a < s->dim && model; a++) kind |= s->symmetric[model->span[a]] << a;
      open[kind][count[kind]++] = s->subdomains[i];
      if (count[kind] < MOST) continue;
      for (int lane = 0; lane < MOST; lane++) *placed++ = open[kind][lane];
      count[kind] = 0;
    }
    for (int kind = 0; kind < KINDS; kind++)
      for (int lane = 0; lane < count[kind]; lane++) *placed++ = open[kind][lane];
  }
  PetscCall(PetscFree(open));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSubdomainBatchesCreate(const FasdgSchwarz *s, FasdgPrecision precision,
                                           FasdgSubdomainBatches *result)
{
  const size_t m = s->m;
  const int lanes = FasdgLaneCount(precision);
  int32_t *parts = result->schedule.part;

  PetscFunctionBegin;
  if (!RunsInLanes(s)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int part = 0; part < 3; part++)
    parts[part + 1] = parts[part] + (s->schedule.part[part + 1] - s->schedule.part[part] + lanes - 1) / lanes;
  result->directions = FasdgEndDirection(s->dim) - FasdgFirstDirection(s->dim);
  for (int rim = 0; rim <= s->rim; rim++) PetscCall(ListBlocks(s, precision, s->layers - rim, result->blocks[rim]));
  PetscCall(FasdgAllocate(parts[3] * sizeof(FasdgSubdomainBatch), &result->batches));
  PetscCall(ListBatches(s, lanes, result));
  PetscCall(FasdgAllocate(sizeof(uint32_t) * parts[3] * result->directions * lanes, &result->neighbours));
  ListNeighbours(s, lanes, result);
  PetscCall(ListCold(s, precision, result));
  PetscCall(FasdgAllocate(FASDG_VECTOR_BYTES * (m * m * s->planes + 2 * s->op->level->nodes + 3 * m * (2 * m + 1)),
                          &result->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSubdomainBatchesClear(FasdgSubdomainBatches *batches)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(batches->batches));
  for (int d = 0; d < 2 * FASDG_DIRECTIONS; d++) PetscCall(PetscFree(batches->blocks[d % 2][d / 2].runs));
  PetscCall(PetscFree(batches->neighbours));
  PetscCall(PetscFree(batches->extras));
  PetscCall(PetscFree(batches->cold));
  PetscCall(PetscFree(batches->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
