/* Which nodes make up each subdomain: the paper's design principles 1 to 7. */
#include "basis/subdomain.h"
#include "mesh/order.h"
#include "smoother/constants.h"
#include "smoother/schwarz.h"

static PetscBool IsActive(const FasdgGrid *grid, int32_t e)
{
  return (PetscBool)(e >= 0 && !FasdgGridIsFrozen(grid, e));
}

/* A subdomain reaches an edge or a vertex only if it overlaps on all the faces that meet there. Returns a bit for each
   direction. */
static uint32_t Reach(const FasdgGrid *grid, int32_t e)
{
  uint32_t reach = 1U << FASDG_CENTRE;

  for (int a = 0; a < grid->dim; a++) {
    const uint32_t so_far = reach;
    if (IsActive(grid, FasdgGridAcross(grid, e, 2 * a))) reach |= so_far >> FasdgDirectionStride(a);
    if (IsActive(grid, FasdgGridAcross(grid, e, 2 * a + 1))) reach |= so_far << FasdgDirectionStride(a);
  }
  return reach;
}

/* A bit for each direction. */
static uint32_t Irregular(const FasdgGrid *grid, int32_t e)
{
  uint32_t directions = Reach(grid, e);

  for (int d = FasdgFirstDirection(grid->dim); d < FasdgEndDirection(grid->dim); d++)
    if (IsActive(grid, grid->neighbours[e].element[d])) directions &= ~(1U << d);
  return directions;
}

unsigned FasdgFacesAtIrregularEdges(const FasdgGrid *grid, int32_t e)
{
  const uint32_t irregular = Irregular(grid, e);
  unsigned faces = 0;

  for (int d = 0; irregular >> d; d++)
    for (int a = 0; a < 3 && irregular >> d & 1; a++)
      if (FasdgDirectionStep(d, a)) faces |= 1U << (2 * a + (FasdgDirectionStep(d, a) > 0));
  return faces;
}

/* Of the directions that can be irregular, those of edges are odd. */
int FasdgCountIrregularEdges(const FasdgGrid *grid, int32_t e)
{
  return __builtin_popcount(Irregular(grid, e) & 0xaaaaaaaaU);
}

FasdgPatch FasdgPatchPlace(const FasdgSchwarz *s, int direction, FasdgPatch patch, const int depth[3],
                           const int extent[3])
{
  const int n = s->op->level->basis.n;

  patch.extent[2] = 1;
  for (int a = 0; a < s->dim; a++) {
    const int step = FasdgDirectionStep(direction, a);
    patch.extent[a] = (uint8_t)(step ? extent[a] : n);
    patch.from[a] = (uint8_t)(step > 0 ? depth[a] : step < 0 ? n - depth[a] - extent[a] : 0);
    patch.to[a] = (uint8_t)(s->layers + step * n + patch.from[a]);
  }
  return patch;
}

static PetscErrorCode AddPatch(FasdgSchwarz *s, int direction, FasdgPatch patch, const int depth[3],
                               const int extent[3])
{
  PetscFunctionBegin;
  PetscCall(FasdgExtend(s->patch_count, sizeof(FasdgPatch), &s->patches));
  s->patches[s->patch_count++] = FasdgPatchPlace(s, direction, patch, depth, extent);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddIrregular(FasdgSchwarz *s, const FasdgIrregular *link)
{
  int depth[3] = {0, 0, 0}, extent[3] = {1, 1, 1};

  PetscFunctionBegin;
  PetscCall(AddPatch(s, link->direction,
                     (FasdgPatch){.neighbour = link->neighbour, .orientation = link->orientation, .share = link->count},
                     depth, extent));
  if (s->settings.irregular_edges && link->beside >= 0 && s->layers > 1) {
    depth[link->beside] = 1;
    extent[link->beside] = s->layers - 1;
    PetscCall(AddPatch(s, link->direction,
                       (FasdgPatch){.neighbour = link->neighbour, .orientation = link->orientation, .share = 1}, depth,
                       extent));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Notes that a subdomain uses a neighbour, and returns whether that is a ghost. */
static uint8_t Use(const FasdgGrid *grid, int32_t neighbour, FasdgOrientation orientation, int direction,
                   FasdgRegions regions[])
{
  const int32_t ghost = neighbour - FasdgGridLocal(grid);

  if (ghost >= 0)
    regions[ghost].directions |= 1U << FasdgOrientationDirection(orientation, FASDG_DIRECTIONS - 1 - direction);
  return ghost >= 0;
}

static PetscErrorCode Compose(FasdgSchwarz *s, FasdgSubdomain subdomains[], uint8_t outer[])
{
  const FasdgGrid *grid = s->op->level->grid;
  const int depth[3] = {0, 0, 0}, extent[3] = {s->layers, s->layers, s->layers};

  PetscFunctionBegin;
  for (int32_t e = 0, i = 0; e < grid->active; e++) {
    const uint32_t reach = Reach(grid, e);
    FasdgSubdomain *subdomain = subdomains + e;
    subdomain->first_patch = s->patch_count;
    for (int d = 0; d < FASDG_DIRECTIONS; d++) {
      const int32_t neighbour = grid->neighbours[e].element[d];
      const FasdgOrientation orientation = grid->neighbours[e].orientation[d];
      subdomain->neighbour[d] = FASDG_NONE;
      if (!IsActive(grid, neighbour) || !(reach >> d & 1)) continue;
      outer[e] |= Use(grid, neighbour, orientation, d, s->regions);
      if (orientation)
        PetscCall(AddPatch(s, d, (FasdgPatch){.neighbour = neighbour, .orientation = orientation, .share = 1}, depth,
                           extent));
      else subdomain->neighbour[d] = neighbour;
    }
    for (; i < grid->irregulars && grid->irregular[i].element == e; i++) {
      const FasdgIrregular *link = grid->irregular + i;
      if (!IsActive(grid, link->neighbour) || !(reach >> link->direction & 1)) continue;
      outer[e] |= Use(grid, link->neighbour, link->orientation, link->direction, s->regions);
      PetscCall(AddIrregular(s, link));
    }
    subdomain->patches = s->patch_count - subdomain->first_patch;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListRows(FasdgSchwarz *s)
{
  const int n = s->op->level->basis.n;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(s->m * s->planes, &s->rows));
  for (int row = 0; row < s->m * s->planes; row++) {
    const int j = row % s->m - s->layers + n, k = s->dim == 3 ? row / s->m - s->layers + n : n;
    s->rows[row] = (FasdgRowSource){3 * (j / n) + 9 * (k / n), n * (j % n + n * (k % n))};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSchwarzCreate(FasdgOperator *op, const FasdgSchwarzSettings *settings, FasdgSchwarz **schwarz)
{
  const FasdgGrid *grid = op->level->grid;
  const FasdgBasis *basis = &op->level->basis;
  const int usual = FasdgOverlapLayers(basis, settings->overlap, (int)PetscMin(settings->min_layers, basis->n));
  const int deep = PetscMin(PetscMin(basis->n - 1, FASDG_MOST_DEEP_LAYERS), (FASDG_MOST_DEEP_NODES - basis->n) / 2);
  const int layers = settings->deepened && settings->narrowed && usual > 1 ? PetscMax(usual, deep) : usual;
  FasdgSchwarz *s;
  FasdgSubdomain *subdomains;
  uint8_t *outer;
  int32_t *order;

  PetscFunctionBegin;
  PetscCall(PetscNew(schwarz));
  s = *schwarz;
  *s = (FasdgSchwarz){
      .op = op, .settings = *settings, .dim = grid->dim, .layers = layers, .usual = usual, .m = basis->n + 2 * layers};
  s->planes = FasdgPlanes(s->dim, s->m);
  s->rim = settings->rim && layers > 1;
  PetscCall(ListRows(s));
  PetscCall(PetscCalloc3(grid->active, &subdomains, grid->active, &outer, grid->active, &order));
  PetscCall(FasdgAllocate(grid->ghosts * sizeof(FasdgRegions), &s->regions));
  PetscCall(Compose(s, subdomains, outer));
  for (int32_t e = 0; e < grid->active; e++) order[e] = e;
  PetscCall(FasdgOrderTasks(grid, outer, grid->active, order, &s->schedule));
  PetscCall(FasdgAllocate(grid->active * sizeof(FasdgSubdomain), &s->subdomains));
  for (int32_t i = 0; i < grid->active; i++) s->subdomains[i] = subdomains[order[i]];
  PetscCall(PetscFree3(subdomains, outer, order));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns whether the neighbour is a ghost that has had fewer layers. */
static int Require(FasdgSchwarz *s, int32_t neighbour, int layers)
{
  const int32_t ghost = neighbour - FasdgGridLocal(s->op->level->grid);

  if (ghost < 0 || s->regions[ghost].layers >= layers) return 0;
  s->regions[ghost].layers = layers;
  return 1;
}

PetscErrorCode FasdgSchwarzFitHalo(FasdgSchwarz *s)
{
  const FasdgGrid *grid = s->op->level->grid;
  int grown = !s->halo;

  PetscFunctionBegin;
  for (int32_t i = s->schedule.part[1]; i < s->schedule.part[2]; i++) {
    const FasdgSubdomain *subdomain = s->subdomains + i;
    int reach[3] = {0, 0, 0};
    if (subdomain->model < 0) continue;
    const FasdgModel *model = FasdgTableKey(&s->models, subdomain->model);
    for (int a = 0; a < FASDG_DIMENSION(s->dim); a++) reach[a] = s->forms[model->span[a]].reach;
    for (int a = 0; a < 3; a++) {
      for (int d = 0; d < FASDG_DIRECTIONS; d++)
        if (FasdgDirectionStep(d, a)) grown |= Require(s, subdomain->neighbour[d], reach[a]);
      for (int32_t p = subdomain->first_patch; p < subdomain->first_patch + subdomain->patches; p++)
        if (s->patches[p].to[a] != s->layers) grown |= Require(s, s->patches[p].neighbour, reach[a]);
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &grown, 1, MPI_INT, MPI_MAX, grid->comm));
  if (!grown) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgHaloDestroy(&s->halo));
  PetscCall(
      FasdgHaloCreate(grid->comm, grid->dim, s->op->level->basis.n, grid->ghosts, grid->owners, s->regions, &s->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSchwarzDestroy(FasdgSchwarz **schwarz)
{
  FasdgSchwarz *s = *schwarz;

  PetscFunctionBegin;
  if (!s) PetscFunctionReturn(PETSC_SUCCESS);
  for (struct FasdgSchwarzArrays *a = s->arrays; a < s->arrays + FASDG_PRECISIONS; a++) {
    PetscCall(PetscFree(a->eigen));
    PetscCall(PetscFree(a->work));
    PetscCall(PetscFree(a->zeros));
    PetscCall(PetscFree(a->dump));
    PetscCall(FasdgSubdomainBatchesClear(&a->batches));
  }
  PetscCall(FasdgExactClear(&s->exact));
  PetscCall(FasdgChainsClear(&s->chains));
  PetscCall(FasdgLowOrderClear(&s->low_order));
  PetscCall(FasdgHaloDestroy(&s->halo));
  PetscCall(PetscFree(s->regions));
  PetscCall(FasdgNodeFactorsClear(&s->unity));
  for (int i = 0; i < 2; i++) PetscCall(PetscFree(s->scaled[i]));
  PetscCall(FasdgNodeFactorsClear(&s->scaling));
  PetscCall(FasdgTableClear(&s->spans));
  PetscCall(FasdgTableClear(&s->models));
  PetscCall(PetscFree(s->subdomains));
  PetscCall(PetscFree(s->patches));
  PetscCall(PetscFree(s->rows));
  PetscCall(PetscFree(s->eigen));
  PetscCall(PetscFree(s->forms));
  PetscCall(PetscFree(*schwarz));
  PetscFunctionReturn(PETSC_SUCCESS);
}
