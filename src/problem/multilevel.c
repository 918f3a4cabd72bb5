#include "problem/multilevel.h"
#include "kernel/array.h"

/* The frozen values come first, so that they can go on their own. */
static PetscErrorCode AllocateLevel(const FasdgMesh *mesh, FasdgPrecision precision, int l, PetscBool active,
                                    FasdgMultilevel *multilevel)
{
  const FasdgLevel *level = mesh->levels[l];
  const size_t frozen = level->grid->frozen * level->nodes;

  PetscFunctionBegin;
  if (multilevel->owned[l]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(
      FasdgAllocate((frozen + (active ? FasdgLevelSize(level) : 0)) * FasdgRealSize(precision), &multilevel->owned[l]));
  multilevel->level[l] =
      (FasdgField){FasdgAt(precision, multilevel->owned[l], frozen), l > mesh->base ? multilevel->owned[l] : NULL};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMultilevelAllocate(const FasdgMesh *mesh, FasdgPrecision precision, int first, int last,
                                       FasdgMultilevel *multilevel)
{
  PetscFunctionBegin;
  for (int l = first; l <= last; l++) PetscCall(AllocateLevel(mesh, precision, l, PETSC_TRUE, multilevel));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMultilevelClear(FasdgMultilevel *multilevel)
{
  PetscFunctionBegin;
  for (int l = 0; l < FASDG_MAX_LEVELS; l++) PetscCall(PetscFree(multilevel->owned[l]));
  PetscCall(PetscMemzero(multilevel, sizeof(*multilevel)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMultilevelWrap(const FasdgMesh *mesh, const PetscReal x[], FasdgMultilevel *multilevel)
{
  PetscFunctionBegin;
  for (int l = mesh->base; l < mesh->count; l++) {
    const FasdgLevel *level = mesh->levels[l];
    const PetscBool direct = (PetscBool)(level->leaves && level->leaves == level->grid->active);
    PetscCall(AllocateLevel(mesh, FASDG_DOUBLE, l, (PetscBool)!direct, multilevel));
    if (direct) multilevel->level[l].active = (PetscReal *)x + level->offset;
    else FasdgLeavesImport(level, FASDG_DOUBLE, 1, x, multilevel->level[l].active);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The end of the run of leaves, or of twigs, that begins at e. */
static int32_t RunEnd(const FasdgLevel *level, int32_t e)
{
  const uint8_t *other = memchr(level->twig + e, !level->twig[e], level->grid->active - e);

  return other ? (int32_t)(other - level->twig) : level->grid->active;
}

void FasdgLeavesImport(const FasdgLevel *level, FasdgPrecision precision, PetscReal a, const PetscReal x[],
                       void *active)
{
  size_t offset = level->offset;

  for (int32_t e = 0, end; e < level->grid->active; e = end) {
    end = RunEnd(level, e);
    const size_t count = (end - e) * level->nodes;
    if (level->twig[e]) FasdgArrayZero(precision, count, FasdgAt(precision, active, e * level->nodes));
    else {
      FasdgArrayImport(precision, count, a, x + offset, FasdgAt(precision, active, e * level->nodes));
      offset += count;
    }
  }
}

void FasdgLeavesExport(const FasdgLevel *level, FasdgPrecision precision, PetscReal a, const void *active, PetscReal b,
                       PetscReal y[])
{
  size_t offset = level->offset;

  if (!level->leaves || active == y + offset) return;
  for (int32_t e = 0, end; e < level->grid->active; e = end) {
    end = RunEnd(level, e);
    if (level->twig[e]) continue;
    FasdgArrayExport(precision, (end - e) * level->nodes, a, FasdgAt(precision, (void *)active, e * level->nodes), b,
                     y + offset);
    offset += (end - e) * level->nodes;
  }
}

static PetscBool SameStep(const FasdgLevel *a, const FasdgLevel *b)
{
  return (PetscBool)(a->grid->depth == b->grid->depth && a->basis.n == b->basis.n);
}

/* The elements that an old and a new level both have. */
typedef struct {
  PetscSF sf; /* NULL if the grid is the same */
  PetscInt64 total;
} SharedElements;

static PetscErrorCode FindSharedElements(const FasdgGrid *from, const FasdgGrid *to, SharedElements *common)
{
  PetscInt local;

  PetscFunctionBegin;
  common->total = to->total;
  if (from == to) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgGridMatch(from, to, &common->sf));
  PetscCall(PetscSFGetGraph(common->sf, NULL, &local, NULL, NULL));
  common->total = local;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &common->total, 1, MPIU_INT64, MPI_SUM, to->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives a level the old values where it has them, and else those of its parents. */
static PetscErrorCode Fill(const FasdgLevel *level, FasdgTransfer *transfer, const void *parents,
                           SharedElements *common, const void *old, void *values)
{
  PetscFunctionBegin;
  if (common->total < level->grid->total) {
    FasdgArrayZero(FASDG_DOUBLE, FasdgLevelSize(level), values);
    PetscCall(FasdgInterpolate(transfer, FASDG_DOUBLE, parents, (FasdgField){values, NULL}));
  }
  if (common->sf) PetscCall(FasdgSpread(common->sf, level->nodes * sizeof(PetscReal), old, values));
  else if (common->total && old != values) FasdgArrayCopy(FASDG_DOUBLE, FasdgLevelSize(level), old, values);
  PetscCall(PetscSFDestroy(&common->sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCarry(const FasdgMesh *from, FasdgTransfer *const from_transfers[], const PetscReal x[],
                          const FasdgMesh *to, FasdgTransfer *const to_transfers[], PetscReal y[])
{
  FasdgMultilevel old = {0};
  SharedElements common[FASDG_MAX_LEVELS] = {{0}};
  PetscReal *work[2];
  size_t most[2] = {0, 0};
  int source = -1, target = -1, whole = -1;

  PetscFunctionBegin;
  /* The finest level that covers the domain in both. The levels below it may differ. */
  for (int i = 0; i <= from->base; i++)
    for (int j = 0; j <= to->base; j++)
      if (SameStep(from->levels[i], to->levels[j])) source = i, target = j;
  PetscCheck(from->root == to->root && source >= 0, to->comm, PETSC_ERR_ARG_INCOMP,
             "The two meshes have no level in common. One must be adapted from the other");
  for (int i = source, j = target; i < from->count && j < to->count && SameStep(from->levels[i], to->levels[j]);
       i++, j++) {
    PetscCall(FindSharedElements(from->levels[i]->grid, to->levels[j]->grid, common + j));
    if (i == source || (whole == i - 1 && common[j].total == from->levels[i]->grid->total)) whole = i;
  }
  PetscCall(FasdgMultilevelAllocate(from, FASDG_DOUBLE, source, from->base - 1, &old));
  PetscCall(FasdgMultilevelWrap(from, x, &old));
  for (int l = from->count - 1; l > whole; l--) /* twigs' values count only where children may have gone */
    PetscCall(
        FasdgProject(from_transfers[l], FASDG_DOUBLE, FASDG_PROJECT_L2, old.level[l].active, old.level[l - 1].active));
  for (int l = target; l < to->count - 1; l++) most[l & 1] = PetscMax(most[l & 1], FasdgLevelSize(to->levels[l]));
  for (int i = 0; i < 2; i++) PetscCall(FasdgAllocate(most[i] * sizeof(PetscReal), work + i));
  for (int l = target; l < to->count; l++, source++) {
    const FasdgLevel *level = to->levels[l];
    PetscReal *values = l == to->count - 1 && level->leaves ? y + level->offset : work[l & 1];
    PetscCall(Fill(level, to_transfers[l], work[!(l & 1)], common + l,
                   source < from->count ? old.level[source].active : NULL, values));
    FasdgLeavesExport(level, FASDG_DOUBLE, 1, values, 0, y);
  }
  for (int i = 0; i < 2; i++) PetscCall(PetscFree(work[i]));
  PetscCall(FasdgMultilevelClear(&old));
  PetscFunctionReturn(PETSC_SUCCESS);
}
