/* Lists the nodes of each batch of subdomains. */
#include "smoother/schwarz.h"

/* Counts a patch's nodes, and lists them if there is a list. */
static void ListPatch(const FasdgSchwarz *s, int lanes, int lane, const FasdgPatch *patch, FasdgExtraNode extras[],
                      int32_t *count)
{
  const FasdgLevel *level = s->op->level;
  const int32_t local = FasdgGridLocal(level->grid);
  const uint8_t ghost = patch->neighbour >= local;
  int32_t first = (patch->neighbour - (ghost ? local : 0)) * (int32_t)level->nodes;
  FasdgExtraNode *next = extras ? extras + *count : NULL;
  int stride[3];

  *count += patch->extent[0] * patch->extent[1] * patch->extent[2];
  if (!next) return;
  first += FasdgOrientationStrides(patch->orientation, level->basis.n, stride);
  for (int a = 0; a < 3; a++) first += patch->from[a] * stride[a];
  for (int k = 0; k < patch->extent[2]; k++)
    for (int j = 0; j < patch->extent[1]; j++) {
      const int row = patch->to[0] + s->m * (patch->to[1] + j + s->m * (patch->to[2] + k));
      for (int i = 0; i < patch->extent[0]; i++)
        *next++ = (FasdgExtraNode){first + i * stride[0] + j * stride[1] + k * stride[2],
                                   (uint16_t)((row + i) * lanes + lane), ghost, patch->share};
    }
}

static void ListExtras(const FasdgSchwarz *s, int lanes, const FasdgSubdomainBatch *batch, int special,
                       FasdgExtraNode extras[], int32_t *count)
{
  for (int lane = 0; lane < batch->count; lane++) {
    const FasdgSubdomain *subdomain = s->subdomains + batch->first + lane;
    for (int32_t i = 0; i < subdomain->patches; i++) {
      const FasdgPatch *patch = s->patches + subdomain->first_patch + i;
      if ((patch->share > 1 || patch->neighbour >= FasdgGridLocal(s->op->level->grid)) == special)
        ListPatch(s, lanes, lane, patch, extras, count);
    }
  }
}

/* Returns the number of extra nodes. */
static int32_t ListBatches(const FasdgSchwarz *s, int lanes, FasdgSubdomainBatches *result)
{
  FasdgSubdomainBatch *batch = result->batches;
  int32_t count = 0;

  for (int part = 0; part < 3; part++)
    for (int32_t first = s->schedule.part[part]; first < s->schedule.part[part + 1]; first += lanes, batch++) {
      *batch = (FasdgSubdomainBatch){first, PetscMin(lanes, s->schedule.part[part + 1] - first), count, 0};
      ListExtras(s, lanes, batch, 0, result->extras, &count);
      batch->first_special = count;
      ListExtras(s, lanes, batch, 1, result->extras, &count);
    }
  *batch = (FasdgSubdomainBatch){.first_extra = count};
  return count;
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

static PetscErrorCode ListBlocks(const FasdgSchwarz *s, FasdgPrecision precision, FasdgBlock blocks[])
{
  const int depth[3] = {0, 0, 0}, layers[3] = {s->layers, s->layers, s->layers}, stride[3] = {1, s->m, s->m * s->m};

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
  PetscCall(ListBlocks(s, precision, result->blocks));
  PetscCall(FasdgAllocate((parts[3] + 1) * sizeof(FasdgSubdomainBatch), &result->batches));
  PetscCall(FasdgAllocate(ListBatches(s, lanes, result) * sizeof(FasdgExtraNode), &result->extras));
  (void)ListBatches(s, lanes, result);
  PetscCall(FasdgAllocate(sizeof(uint32_t) * parts[3] * result->directions * lanes, &result->neighbours));
  ListNeighbours(s, lanes, result);
  PetscCall(FasdgAllocate(FASDG_VECTOR_BYTES * (m * m * s->planes + 2 * s->op->level->nodes + 3 * m * (2 * m + 1)),
                          &result->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSubdomainBatchesClear(FasdgSubdomainBatches *batches)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(batches->batches));
  for (int d = 0; d < FASDG_DIRECTIONS; d++) PetscCall(PetscFree(batches->blocks[d].runs));
  PetscCall(PetscFree(batches->neighbours));
  PetscCall(PetscFree(batches->extras));
  PetscCall(PetscFree(batches->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
