/* Lists the nodes of each batch of subdomains. */
#include "smoother/schwarz.h"

typedef struct {
  const FasdgSchwarz *schwarz;
  FasdgSubdomainBatches *result;
  int lanes, overlap;
  int32_t holes, extras;
  int32_t *source; /* [m^3] of the subdomain at hand: the index of each node, or -1 */
} Builder;

static PetscErrorCode ListPatch(Builder *b, int lane, const FasdgPatch *patch)
{
  const FasdgLevel *level = b->schwarz->op->level;
  const int32_t local = FasdgGridLocal(level->grid);
  const int m = b->schwarz->m, ghost = patch->neighbour >= local;
  int stride[3];
  int32_t first = (patch->neighbour - (ghost ? local : 0)) * (int32_t)level->nodes;

  PetscFunctionBegin;
  first += FasdgOrientationStrides(patch->orientation, level->basis.n, stride);
  for (int a = 0; a < 3; a++) first += patch->from[a] * stride[a];
  for (int k = 0; k < patch->extent[2]; k++)
    for (int j = 0; j < patch->extent[1]; j++) {
      const int row = patch->to[0] + m * (patch->to[1] + j + m * (patch->to[2] + k));
      for (int i = 0; i < patch->extent[0]; i++) {
        const int32_t index = first + i * stride[0] + j * stride[1] + k * stride[2];
        if (!ghost && patch->share == 1 && b->source[row + i] < 0) {
          b->source[row + i] = index;
          continue;
        }
        PetscCall(FasdgExtend(b->extras, sizeof(FasdgExtraNode), &b->result->extras));
        b->result->extras[b->extras++] =
            (FasdgExtraNode){index, (uint16_t)((row + i) * b->lanes + lane), (uint8_t)ghost, patch->share};
      }
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stand-ins differ, so that no addition to one waits for the last. */
static PetscErrorCode ListLane(Builder *b, int lane, const FasdgSubdomain *subdomain, const FasdgPatch regular[],
                               int32_t table[])
{
  const FasdgSchwarz *s = b->schwarz;
  const int32_t N = (int32_t)s->op->level->nodes, own = subdomain->neighbour[FASDG_CENTRE] * N;

  PetscFunctionBegin;
  memset(b->source, -1, sizeof(int32_t) * s->m * s->m * s->m);
  for (int d = 0; d < FASDG_DIRECTIONS; d++) {
    FasdgPatch patch = regular[d];
    patch.neighbour = subdomain->neighbour[d];
    if (d != FASDG_CENTRE && patch.neighbour >= 0) PetscCall(ListPatch(b, lane, &patch));
  }
  for (int32_t i = 0; i < subdomain->patches; i++)
    PetscCall(ListPatch(b, lane, s->patches + subdomain->first_patch + i));
  for (int t = 0; t < b->overlap; t++) {
    const int node = b->result->overlap[t];
    table[b->lanes * t + lane] = b->source[node] >= 0 ? b->source[node] : own + t % N;
    if (b->source[node] >= 0) continue;
    PetscCall(FasdgExtend(b->holes, sizeof(uint16_t), &b->result->holes));
    b->result->holes[b->holes++] = (uint16_t)(node * b->lanes + lane);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListBatches(Builder *b)
{
  const FasdgSchwarz *s = b->schwarz;
  const int depth[3] = {0, 0, 0}, extent[3] = {s->layers, s->layers, s->layers};
  FasdgSubdomainBatch *batch = b->result->batches;
  int32_t *table = b->result->table;
  FasdgPatch regular[FASDG_DIRECTIONS];

  PetscFunctionBegin;
  for (int d = 0; d < FASDG_DIRECTIONS; d++)
    regular[d] = FasdgPatchPlace(s, d, (FasdgPatch){.share = 1}, depth, extent);
  for (int part = 0; part < 3; part++)
    for (int32_t first = s->schedule.part[part]; first < s->schedule.part[part + 1]; first += b->lanes) {
      *batch =
          (FasdgSubdomainBatch){first, PetscMin(b->lanes, s->schedule.part[part + 1] - first), b->holes, b->extras};
      for (int lane = 0; lane < batch->count; lane++)
        PetscCall(ListLane(b, lane, s->subdomains + first + lane, regular, table));
      batch++;
      table += (size_t)b->overlap * b->lanes;
    }
  *batch = (FasdgSubdomainBatch){.first_hole = b->holes, .first_extra = b->extras};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListOverlap(Builder *b)
{
  const int m = b->schwarz->m, layers = b->schwarz->layers;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(m * m * m, &b->result->overlap));
  for (int node = 0; node < m * m * m; node++) {
    const int i = node % m, j = node / m % m, k = node / (m * m);
    if (PetscMin(i, PetscMin(j, k)) < layers || PetscMax(i, PetscMax(j, k)) >= m - layers)
      b->result->overlap[b->overlap++] = (uint16_t)node;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The table has 32-bit indices. */
static PetscBool RunsInLanes(const FasdgSchwarz *s)
{
  const size_t elements = PetscMax(s->op->level->grid->active, s->op->level->grid->ghosts);

  return (PetscBool)(s->m <= FASDG_MOST_SOLVED_IN_LANES && elements * s->m * s->m * s->m < INT32_MAX);
}

PetscErrorCode FasdgSubdomainBatchesCreate(const FasdgSchwarz *s, FasdgPrecision precision,
                                           FasdgSubdomainBatches *result)
{
  const size_t m = s->m;
  Builder b = {s, result, .lanes = FasdgLaneCount(precision)};
  int32_t *parts = result->schedule.part;

  PetscFunctionBegin;
  if (!RunsInLanes(s)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int part = 0; part < 3; part++)
    parts[part + 1] = parts[part] + (s->schedule.part[part + 1] - s->schedule.part[part] + b.lanes - 1) / b.lanes;
  PetscCall(ListOverlap(&b));
  PetscCall(FasdgAllocate((parts[3] + 1) * sizeof(FasdgSubdomainBatch), &result->batches));
  PetscCall(FasdgAllocate(sizeof(int32_t) * parts[3] * b.overlap * b.lanes, &result->table));
  PetscCall(FasdgAllocate(FASDG_VECTOR_BYTES * (2 * m * m * m + 3 * m * (2 * m + 1)), &result->work));
  PetscCall(PetscMalloc1(m * m * m, &b.source));
  PetscCall(ListBatches(&b));
  PetscCall(PetscFree(b.source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSubdomainBatchesClear(FasdgSubdomainBatches *batches)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(batches->batches));
  PetscCall(PetscFree(batches->overlap));
  PetscCall(PetscFree(batches->table));
  PetscCall(PetscFree(batches->holes));
  PetscCall(PetscFree(batches->extras));
  PetscCall(PetscFree(batches->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
