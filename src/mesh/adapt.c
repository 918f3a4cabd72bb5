/* From marks on the leaves to a new, properly nested mesh. */
#include "mesh/mesh.h"

/* Which elements of each old level are twigs in the new mesh, and the flags that are being worked on. */
typedef struct {
  uint8_t *twig[FASDG_MAX_LEVELS], *stays[FASDG_MAX_LEVELS];
} Plan;

/* The directions from a parent in which the neighbours of its child lie. */
static PetscInt NeighbourDirections(const FasdgOctant *child, PetscBool split)
{
  PetscInt directions = 1 << FASDG_CENTRE;

  for (int a = 0; a < 3; a++) {
    const PetscInt so_far = directions;
    if (!split || !(child->x[a] & 1)) directions |= so_far >> FasdgDirectionStride(a);
    if (!split || child->x[a] & 1) directions |= so_far << FasdgDirectionStride(a);
  }
  return directions;
}

/* Joins bits of remote copies into those of the owned items. */
static PetscErrorCode ReduceBits(PetscSF sf, const PetscInt copies[], PetscInt owned[])
{
  PetscFunctionBegin;
  PetscCall(PetscSFReduceBegin(sf, MPIU_INT, copies, owned, MPI_BOR));
  PetscCall(PetscSFReduceEnd(sf, MPIU_INT, copies, owned, MPI_BOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What level l asks of its parents: each child that stays needs its own refined, and a twig needs those of all its
   neighbours refined, because a frozen element cannot have children. */
static PetscErrorCode RequiredRefinement(const FasdgMesh *mesh, const Plan *plan, int l, PetscInt required[])
{
  const FasdgGrid *fine = mesh->levels[l]->grid, *coarse = mesh->levels[l - 1]->grid;
  const FasdgParents *parents = &mesh->levels[l]->parents[0];
  PetscSF sf;

  PetscFunctionBegin;
  for (int32_t e = 0; e < fine->active; e++) {
    if (plan->twig[l][e])
      required[parents->parent[e]] |= NeighbourDirections(fine->octants + e, fine->depth > coarse->depth);
    else if (plan->stays[l][e]) required[parents->parent[e]] |= 1 << FASDG_CENTRE;
  }
  PetscCall(FasdgParentsForest(coarse, parents, &sf));
  PetscCall(ReduceBits(sf, required + coarse->active, required));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Upgrades the marks of level l - 1 to what level l needs. */
static PetscErrorCode EnforceNesting(const FasdgMesh *mesh, Plan *plan, int l)
{
  const FasdgGrid *grid = mesh->levels[l - 1]->grid;
  PetscInt *required, *needed;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(grid->active + mesh->levels[l]->parents[0].remote + 1, &required, FasdgGridKnown(grid) + 1,
                         &needed));
  PetscCall(RequiredRefinement(mesh, plan, l, required));
  for (int32_t e = 0; e < grid->active; e++)
    for (int d = 0; required[e] && d < FASDG_DIRECTIONS; d++)
      if (required[e] >> d & 1 && grid->neighbours[e].element[d] >= 0) needed[grid->neighbours[e].element[d]] = 1;
  for (int32_t i = 0; i < grid->irregulars; i++) {
    const FasdgIrregular *link = grid->irregular + i;
    if (required[link->element] >> link->direction & 1 && link->neighbour >= 0) needed[link->neighbour] = 1;
  }
  PetscCall(ReduceBits(grid->sf, needed + FasdgGridLocal(grid), needed));
  for (int32_t e = 0; e < grid->active; e++) plan->twig[l - 1][e] |= (uint8_t)needed[e];
  PetscCall(PetscFree2(required, needed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Carries flags of an old grid's active elements to a new one's. Elements that are new get 0. */
static PetscErrorCode CarryFlags(const FasdgGrid *from, const uint8_t flags[], const FasdgGrid *to, uint8_t carried[])
{
  PetscSF sf;

  PetscFunctionBegin;
  if (from == to) PetscCall(PetscArraycpy(carried, flags, to->active));
  else {
    PetscCall(FasdgGridMatch(from, to, &sf));
    PetscCall(FasdgSpread(sf, 1, flags, carried));
    PetscCall(PetscSFDestroy(&sf));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rebuild(const FasdgMesh *mesh, const Plan *plan, FasdgStep next, FasdgMesh **result)
{
  uint8_t *twigs;

  PetscFunctionBegin;
  PetscCall(FasdgMeshTruncate(mesh, mesh->fixed, result));
  for (int l = mesh->fixed - 1; l < mesh->count && (*result)->count == l + 1; l++) {
    const FasdgGrid *grid = (*result)->levels[l]->grid;
    PetscCall(FasdgAllocate(grid->active, &twigs));
    PetscCall(CarryFlags(mesh->levels[l]->grid, plan->twig[l], grid, twigs));
    const PetscErrorCode error =
        FasdgMeshGrow(*result, twigs, l + 1 < mesh->count ? FasdgLevelStep(mesh->levels[l + 1]) : next, mesh);
    PetscCall(PetscFree(twigs));
    PetscCall(error);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMeshAdapt(const FasdgMesh *mesh, const int8_t marks[], FasdgStep next, FasdgMesh **adapted)
{
  Plan plan = {{NULL}, {NULL}};

  PetscFunctionBegin;
  *adapted = NULL;
  for (int l = mesh->fixed - 1; l < mesh->count; l++) {
    const FasdgLevel *level = mesh->levels[l];
    PetscCall(FasdgAllocate(level->grid->active, &plan.twig[l]));
    PetscCall(FasdgAllocate(level->grid->active, &plan.stays[l]));
    for (int32_t e = 0; e < level->grid->active; e++) {
      /* A twig that loses its children stays as a leaf: one pass removes one level at most. */
      const int mark = level->twig[e] ? FASDG_KEEP : *marks++;
      plan.twig[l][e] = mark == FASDG_REFINE;
      plan.stays[l][e] = mark != FASDG_REMOVE;
    }
  }
  for (int l = mesh->count - 1; l >= mesh->fixed; l--) PetscCall(EnforceNesting(mesh, &plan, l));
  const PetscErrorCode error = Rebuild(mesh, &plan, next, adapted);
  for (int l = 0; l < mesh->count; l++) {
    PetscCall(PetscFree(plan.twig[l]));
    PetscCall(PetscFree(plan.stays[l]));
  }
  if (error) PetscCall(FasdgMeshDestroy(adapted));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
