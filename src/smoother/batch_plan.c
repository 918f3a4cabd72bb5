/* Groups the subdomains into batches, and lists the nodes of each. */
#include "kernel/cold.h"
#include "kernel/group.h"
#include "smoother/schwarz.h"

/* The part of a patch that lies in a box, with or without the rim. Returns its nodes. */
static int Clip(const FasdgSchwarz *s, const FasdgSubdomainBox *box, int rim, FasdgPatch *patch)
{
  int nodes = 1;

  for (int a = 0; a < s->dim; a++) {
    const int least = s->layers - box->reach[a] + rim * box->rim[a], skipped = PetscMax(0, least - patch->to[a]);
    const int extent = PetscMin(patch->extent[a], s->m - least - patch->to[a]) - skipped;
    patch->to[a] = (uint8_t)(patch->to[a] + skipped);
    patch->from[a] = (uint8_t)(patch->from[a] + skipped);
    patch->extent[a] = (uint8_t)PetscMax(0, extent);
    nodes *= patch->extent[a];
  }
  return nodes;
}

/* Where a clipped patch begins among the nodes of a box. */
static int Place(const FasdgSchwarz *s, const FasdgSubdomainBox *box, const FasdgPatch *patch)
{
  int place = 0;

  for (int a = FASDG_DIMENSION(s->dim) - 1; a >= 0; a--)
    place = place * box->size[a] + patch->to[a] - s->layers + box->reach[a];
  return place;
}

static int Holds(const FasdgPatch *patch, int a, int place)
{
  return place >= patch->to[a] && place < patch->to[a] + patch->extent[a];
}

/* Lists a patch's nodes at the next places of two groups, or only counts them if there is no list. */
static void ListPatch(const FasdgSchwarz *s, const FasdgSubdomainBox *box, int lanes, int lane, FasdgPatch patch,
                      FasdgExtraNode extras[], int32_t next[4])
{
  const FasdgLevel *level = s->op->level;
  const int32_t local = FasdgGridLocal(level->grid);
  const uint8_t ghost = patch.neighbour >= local;
  int32_t first = (patch.neighbour - (ghost ? local : 0)) * (int32_t)level->nodes;
  FasdgPatch inner = patch;
  const int all = Clip(s, box, 0, &patch), weighted = Clip(s, box, 1, &inner);
  int stride[3];

  next += ghost || patch.share > 1;
  if (!extras) {
    next[0] += weighted;
    next[2] += all - weighted;
    return;
  }
  first += FasdgOrientationStrides(patch.orientation, level->basis.n, stride);
  for (int a = 0; a < 3; a++) first += patch.from[a] * stride[a];
  for (int k = 0; k < patch.extent[2]; k++)
    for (int j = 0; j < patch.extent[1]; j++) {
      const int row = Place(s, box, &patch) + box->size[0] * (j + box->size[1] * k);
      const int inside = Holds(&inner, 1, patch.to[1] + j) && Holds(&inner, 2, patch.to[2] + k);
      for (int i = 0; i < patch.extent[0]; i++)
        extras[next[inside && Holds(&inner, 0, patch.to[0] + i) ? 0 : 2]++] =
            (FasdgExtraNode){first + i * stride[0] + j * stride[1] + k * stride[2],
                             (uint16_t)((row + i) * lanes + lane), ghost, patch.share};
    }
}

static void ListExtras(const FasdgSchwarz *s, int lanes, const FasdgSubdomainBatches *all,
                       const FasdgSubdomainBatch *batch, int32_t next[4])
{
  for (int lane = 0; lane < batch->count; lane++) {
    const FasdgSubdomain *subdomain = s->subdomains + batch->first + lane;
    for (int32_t i = 0; i < subdomain->patches; i++)
      ListPatch(s, all->boxes + batch->box, lanes, lane, s->patches[subdomain->first_patch + i], all->extras, next);
  }
}

static PetscErrorCode CreateBox(const FasdgSchwarz *s, FasdgPrecision precision, FasdgSubdomainBox *box)
{
  const FasdgLevel *level = s->op->level;
  const int depth[3] = {0, 0, 0}, layers[3] = {s->layers, s->layers, s->layers};

  PetscFunctionBegin;
  for (int a = 0; a < 3; a++) box->size[a] = a < s->dim ? level->basis.n + 2 * box->reach[a] : 1;
  const int stride[3] = {1, box->size[0], box->size[0] * box->size[1]};
  for (int d = FasdgFirstDirection(s->dim); d < FasdgEndDirection(s->dim); d++) {
    FasdgPatch p = FasdgPatchPlace(s, d, (FasdgPatch){0}, depth, layers);
    if (!Clip(s, box, 0, &p)) continue;
    for (int rim = 0; rim < 2; rim++) {
      Clip(s, box, rim, &p);
      PetscCall(FasdgBlockCreate(precision, level->basis.n, (int)level->nodes, (int[]){p.from[0], p.from[1], p.from[2]},
                                 (int[]){p.extent[0], p.extent[1], p.extent[2]}, Place(s, box, &p), stride,
                                 stride[2] * box->size[2], box->blocks[rim] + box->directions));
    }
    box->direction[box->directions++] = (uint8_t)d;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseBox(const FasdgSchwarz *s, FasdgPrecision precision, FasdgSubdomainBatches *all,
                                FasdgSubdomainBatch *batch)
{
  FasdgSubdomainBox box = {.directions = 0};

  PetscFunctionBegin;
  for (int a = 0; a < 3; a++) {
    int weighted = 0;
    for (const FasdgSubdomain *subdomain = s->subdomains + batch->first;
         subdomain < s->subdomains + batch->first + batch->count; subdomain++) {
      box.reach[a] = PetscMax(box.reach[a], subdomain->reach[a]);
      weighted = PetscMax(weighted, subdomain->weighted[a]);
    }
    box.rim[a] = box.reach[a] > PetscMax(weighted, 1);
  }
  for (const FasdgSubdomainBox *known = all->boxes; batch->box < all->box_count; batch->box++, known++)
    if (!memcmp(known->reach, box.reach, sizeof(box.reach)) && !memcmp(known->rim, box.rim, sizeof(box.rim)))
      PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgExtend(all->box_count, sizeof(FasdgSubdomainBox), &all->boxes));
  all->boxes[all->box_count] = box;
  PetscCall(CreateBox(s, precision, all->boxes + all->box_count++));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last subdomain fills the lanes that are left. */
static void ListNeighbours(const FasdgSchwarz *s, int lanes, const FasdgSubdomainBatches *all,
                           const FasdgSubdomainBatch *batch)
{
  const FasdgSubdomainBox *box = all->boxes + batch->box;
  const int32_t known = FasdgGridKnown(s->op->level->grid);

  for (int lane = 0; lane < lanes; lane++) {
    const int32_t *neighbour = s->subdomains[batch->first + PetscMin(lane, batch->count - 1)].neighbour;
    for (int d = 0; d < box->directions; d++) {
      const int32_t e = neighbour[box->direction[d]];
      all->neighbours[batch->neighbours + (size_t)lanes * d + lane] = e < 0 ? known + lane : e;
    }
  }
}

/* Flops are those of the plain products on each box, whatever symmetry and the rim save. */
static PetscErrorCode ListBatches(const FasdgSchwarz *s, FasdgPrecision precision, FasdgSubdomainBatches *all)
{
  const int lanes = FasdgLaneCount(precision);
  FasdgSubdomainBatch *batch = all->batches;
  size_t neighbours = 0;
  int32_t extras = 0;

  PetscFunctionBegin;
  for (int part = 0; part < 3; part++)
    for (int32_t first = s->schedule.part[part]; first < s->schedule.part[part + 1]; first += lanes, batch++) {
      *batch = (FasdgSubdomainBatch){first, PetscMin(lanes, s->schedule.part[part + 1] - first), .extras = {extras},
                                     .neighbours = neighbours};
      PetscCall(ChooseBox(s, precision, all, batch));
      ListExtras(s, lanes, all, batch, batch->extras + 1);
      for (int group = 1; group <= 4; group++) extras = batch->extras[group] += extras;
      const int *size = all->boxes[batch->box].size;
      neighbours += (size_t)lanes * all->boxes[batch->box].directions;
      all->flops +=
          (4.0 * (size[0] + size[1] + (s->dim == 3 ? size[2] : 0)) + 3) * size[0] * size[1] * size[2] * batch->count;
    }
  PetscCall(FasdgAllocate(extras * sizeof(FasdgExtraNode), &all->extras));
  PetscCall(FasdgAllocate(neighbours * sizeof(int32_t), &all->neighbours));
  while (batch-- > all->batches) {
    FasdgSubdomainBatch next = *batch;
    ListExtras(s, lanes, all, batch, next.extras);
    ListNeighbours(s, lanes, all, batch);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListCold(const FasdgSchwarz *s, FasdgPrecision precision, FasdgSubdomainBatches *result)
{
  const int32_t active = s->op->level->grid->active;
  FasdgColdList list;

  PetscFunctionBegin;
  PetscCall(FasdgColdListBegin(active, s->op->level->nodes * FasdgRealSize(precision), &list));
  for (FasdgSubdomainBatch *batch = result->batches; batch < result->batches + result->schedule.part[3]; batch++) {
    const FasdgSubdomainBox *box = result->boxes + batch->box;
    for (int lane = 0; lane < batch->count; lane++) {
      const FasdgSubdomain *subdomain = s->subdomains + batch->first + lane;
      for (int i = -subdomain->patches; i < box->directions; i++) {
        const int32_t e =
            i < 0 ? s->patches[subdomain->first_patch - i - 1].neighbour : subdomain->neighbour[box->direction[i]];
        if (e >= 0 && e < active) PetscCall(FasdgColdListTouch(&list, e));
      }
    }
    batch->cold_end = list.count;
  }
  PetscCall(FasdgColdListEnd(&list, &result->cold));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum { MOST_NODES = FASDG_MOST_SOLVED_IN_LANES * FASDG_MOST_SOLVED_IN_LANES * FASDG_MOST_SOLVED_IN_LANES };
_Static_assert((MOST_NODES + 1) * (FASDG_VECTOR_BYTES / sizeof(float)) <= UINT16_MAX + 1, "Places have 16 bits");

/* The list has 32-bit indices. */
PetscBool FasdgSubdomainsRunInLanes(const FasdgSchwarz *s)
{
  const size_t elements = PetscMax(s->op->level->grid->active, s->op->level->grid->ghosts);

  return (PetscBool)(s->m <= FASDG_MOST_SOLVED_IN_LANES && elements * s->m * s->m * s->planes < INT32_MAX);
}

/* Widens a subdomain's box to its model, and says whether it had to. Kinds with the same box are close in number. */
static int32_t Kind(const FasdgSchwarz *s, FasdgSubdomain *subdomain, PetscBool *widened)
{
  const FasdgModel *model = subdomain->model < 0 ? NULL : FasdgTableKey(&s->models, subdomain->model);
  int32_t box = 0, symmetric = 0;

  for (int a = 0; a < s->dim; a++) {
    const uint8_t reach = model ? s->forms[model->span[a]].reach : 0;
    const uint8_t weighted = model ? s->forms[model->span[a]].weighted : 0;
    if (reach > subdomain->reach[a] || weighted > subdomain->weighted[a]) {
      subdomain->reach[a] = PetscMax(reach, subdomain->reach[a]);
      subdomain->weighted[a] = PetscMax(weighted, subdomain->weighted[a]);
      *widened = PETSC_TRUE;
    }
    box = box * (s->layers + 1) + subdomain->reach[a];
    symmetric |= (model && FasdgSpanIsSymmetric(s, model->span[a], subdomain->reach[a])) << a;
  }
  return 8 * box + symmetric;
}

PetscErrorCode FasdgSubdomainsGroup(FasdgSchwarz *s)
{
  const int32_t *parts = s->schedule.part;
  PetscBool widened = PETSC_FALSE;
  int32_t *kinds;

  PetscFunctionBegin;
  if (!FasdgSubdomainsRunInLanes(s)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(parts[3] + 1, &kinds));
  for (int32_t i = 0; i < parts[3]; i++) kinds[i] = Kind(s, s->subdomains + i, &widened);
  for (int part = 0; part < 3 && widened; part++)
    PetscCall(FasdgGroupByKind(FasdgLaneCount(FASDG_SINGLE), parts[part + 1] - parts[part], kinds + parts[part],
                               sizeof(FasdgSubdomain), s->subdomains + parts[part]));
  for (int p = 0; p < FASDG_PRECISIONS && widened; p++) PetscCall(FasdgSubdomainBatchesClear(&s->arrays[p].batches));
  PetscCall(PetscFree(kinds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSubdomainBatchesCreate(const FasdgSchwarz *s, FasdgPrecision precision,
                                           FasdgSubdomainBatches *result)
{
  const size_t m = s->m;
  const int lanes = FasdgLaneCount(precision);
  int32_t *parts = result->schedule.part;

  PetscFunctionBegin;
  if (result->batches || !FasdgSubdomainsRunInLanes(s)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int part = 0; part < 3; part++)
    parts[part + 1] = parts[part] + (s->schedule.part[part + 1] - s->schedule.part[part] + lanes - 1) / lanes;
  PetscCall(FasdgAllocate(parts[3] * sizeof(FasdgSubdomainBatch), &result->batches));
  PetscCall(ListBatches(s, precision, result));
  PetscCall(ListCold(s, precision, result));
  PetscCall(FasdgAllocate(FASDG_VECTOR_BYTES * (m * m * s->planes + 1 + 2 * s->op->level->nodes), &result->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSubdomainBatchesClear(FasdgSubdomainBatches *batches)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(batches->batches));
  for (int32_t i = 0; i < batches->box_count; i++)
    for (int d = 0; d < 2 * FASDG_DIRECTIONS; d++) PetscCall(PetscFree(batches->boxes[i].blocks[d % 2][d / 2].runs));
  PetscCall(PetscFree(batches->boxes));
  PetscCall(PetscFree(batches->neighbours));
  PetscCall(PetscFree(batches->extras));
  PetscCall(PetscFree(batches->cold));
  PetscCall(PetscFree(batches->models));
  PetscCall(PetscFree(batches->problems));
  PetscCall(PetscFree(batches->work));
  PetscCall(PetscMemzero(batches, sizeof(*batches)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
