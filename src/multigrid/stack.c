#include "multigrid/stack.h"
#include "kernel/array.h"

/* The frozen values come first, so that they can go on their own. */
static PetscErrorCode AllocateLevel(const FasdgMesh *mesh, FasdgPrecision precision, int l, PetscBool active,
                                    FasdgStack *stack)
{
  const FasdgLevel *level = mesh->levels[l];
  const size_t frozen = level->grid->frozen * level->nodes;

  PetscFunctionBegin;
  if (stack->owned[l]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(
      FasdgAllocate((frozen + (active ? FasdgLevelSize(level) : 0)) * FasdgRealSize(precision), &stack->owned[l]));
  stack->level[l] = (FasdgField){FasdgAt(precision, stack->owned[l], frozen), l > mesh->base ? stack->owned[l] : NULL};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgStackAllocate(const FasdgMesh *mesh, FasdgPrecision precision, int first, int last,
                                  FasdgStack *stack)
{
  PetscFunctionBegin;
  for (int l = first; l <= last; l++) PetscCall(AllocateLevel(mesh, precision, l, PETSC_TRUE, stack));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgStackClear(FasdgStack *stack)
{
  PetscFunctionBegin;
  for (int l = 0; l < FASDG_MAX_LEVELS; l++) PetscCall(PetscFree(stack->owned[l]));
  PetscCall(PetscMemzero(stack, sizeof(*stack)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgStackWrap(const FasdgMesh *mesh, const PetscReal x[], FasdgStack *stack)
{
  PetscFunctionBegin;
  for (int l = mesh->base; l < mesh->count; l++) {
    const FasdgLevel *level = mesh->levels[l];
    const PetscBool direct = (PetscBool)(level->leaves && level->leaves == level->grid->active);
    PetscCall(AllocateLevel(mesh, FASDG_DOUBLE, l, (PetscBool)!direct, stack));
    if (direct) stack->level[l].active = (PetscReal *)x + level->offset;
    else FasdgLeavesImport(level, FASDG_DOUBLE, 1, x, stack->level[l].active);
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

/* Overwrites the elements that both levels have. */
static PetscErrorCode CopyCommon(const FasdgLevel *from, const void *x, const FasdgLevel *to, void *y)
{
  PetscSF sf;

  PetscFunctionBegin;
  if (from->grid == to->grid) FasdgArrayCopy(FASDG_DOUBLE, FasdgLevelSize(to), x, y);
  else {
    PetscCall(FasdgGridMatch(from->grid, to->grid, &sf));
    PetscCall(FasdgSpread(sf, to->nodes * sizeof(PetscReal), x, y));
    PetscCall(PetscSFDestroy(&sf));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool SameStep(const FasdgLevel *a, const FasdgLevel *b)
{
  return (PetscBool)(a->grid->depth == b->grid->depth && a->basis.n == b->basis.n);
}

PetscErrorCode FasdgCarry(const FasdgMesh *from, FasdgTransfer *const from_transfers[], const PetscReal x[],
                          const FasdgMesh *to, FasdgTransfer *const to_transfers[], PetscReal y[])
{
  FasdgStack old = {0}, new = {0};
  int source = -1, target = -1;

  PetscFunctionBegin;
  /* The finest level that covers the domain in both. The levels below it may differ. */
  for (int i = 0; i <= from->base; i++)
    for (int j = 0; j <= to->base; j++)
      if (SameStep(from->levels[i], to->levels[j])) source = i, target = j;
  PetscCheck(from->root == to->root && source >= 0, to->comm, PETSC_ERR_ARG_INCOMP,
             "The two meshes have no level in common. One must be adapted from the other");
  PetscCall(FasdgStackAllocate(from, FASDG_DOUBLE, source, from->base - 1, &old));
  PetscCall(FasdgStackWrap(from, x, &old));
  for (int l = from->count - 1; l > source; l--)
    PetscCall(
        FasdgProject(from_transfers[l], FASDG_DOUBLE, FASDG_PROJECT_L2, old.level[l].active, old.level[l - 1].active));
  PetscCall(FasdgStackAllocate(to, FASDG_DOUBLE, target, to->count - 1, &new));
  for (int l = target; l < to->count; l++, source++) {
    if (l > target)
      PetscCall(FasdgInterpolate(to_transfers[l], FASDG_DOUBLE, new.level[l - 1].active,
                                 (FasdgField){new.level[l].active, NULL}));
    if (source < from->count && !SameStep(from->levels[source], to->levels[l])) source = from->count;
    if (source < from->count)
      PetscCall(CopyCommon(from->levels[source], old.level[source].active, to->levels[l], new.level[l].active));
    FasdgLeavesExport(to->levels[l], FASDG_DOUBLE, 1, new.level[l].active, 0, y);
  }
  PetscCall(FasdgStackClear(&old));
  PetscCall(FasdgStackClear(&new));
  PetscFunctionReturn(PETSC_SUCCESS);
}
