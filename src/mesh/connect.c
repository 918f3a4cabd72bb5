/* The neighbour tables of a grid, and with them its frozen elements and ghosts. */
#include "mesh/grid.h"

/* Neighbours that are not local and active get the provisional number active + their place in `others`. */
static PetscErrorCode Number(const FasdgGrid *grid, const FasdgOctant *octant, FasdgTable *others, int32_t *number)
{
  PetscFunctionBegin;
  *number = FasdgTableFind(&grid->index, octant, sizeof(*octant));
  if (*number >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgTableAdd(others, octant, number));
  *number += grid->active;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The 4^3 places in and around a family of siblings. All their neighbours lie there, and are looked up once. */
typedef struct {
  FasdgOctant parent;
  int32_t element[64]; /* negative until known */
  FasdgOrientation orientation[64];
} Surroundings;

/* The place of the octant's first neighbour. */
static int Enter(Surroundings *around, const FasdgOctant *octant)
{
  const FasdgOctant parent = {octant->tree, {octant->x[0] >> 1, octant->x[1] >> 1, octant->x[2] >> 1}};

  if (memcmp(&parent, &around->parent, sizeof(parent)) != 0) {
    around->parent = parent;
    for (int i = 0; i < 64; i++) around->element[i] = FASDG_NONE;
  }
  return (octant->x[0] & 1) + 4 * (octant->x[1] & 1) + 16 * (octant->x[2] & 1);
}

static PetscErrorCode FillRow(FasdgGrid *grid, int32_t e, FasdgLinkFinder *finder, Surroundings *around,
                              FasdgTable *others)
{
  FasdgNeighbours *row = grid->neighbours + e;
  const int first = Enter(around, grid->octants + e);
  FasdgLink links[FASDG_MAX_VALENCE];

  PetscFunctionBegin;
  for (int d = 0; d < FASDG_DIRECTIONS; d++) row->element[d] = FASDG_NONE;
  for (int d = FasdgFirstDirection(grid->dim); d < FasdgEndDirection(grid->dim); d++) {
    const int place = first + d % 3 + 4 * (d / 3 % 3) + 16 * (d / 9);
    row->element[d] = around->element[place];
    if (row->element[d] >= 0) {
      row->orientation[d] = around->orientation[place];
      continue;
    }
    const int count = FasdgFindLinks(finder, grid->depth, grid->octants + e, d, links);
    if (count == 1) {
      PetscCall(Number(grid, &links[0].octant, others, row->element + d));
      around->element[place] = row->element[d];
      around->orientation[place] = row->orientation[d] = links[0].orientation;
    }
    for (int i = 0; count > 1 && i < count; i++) {
      PetscCall(FasdgExtend(grid->irregulars, sizeof(FasdgIrregular), &grid->irregular));
      FasdgIrregular *entry = grid->irregular + grid->irregulars++;
      *entry = (FasdgIrregular){e, 0, (uint8_t)d, (uint8_t)count, links[i].orientation, links[i].beside};
      PetscCall(Number(grid, &links[i].octant, others, &entry->neighbour));
    }
  }
  for (int face = 0; face < grid->faces; face++)
    if (FasdgGridAcross(grid, e, face) == FASDG_NONE && !FasdgRootOnAxis(grid->root, grid->octants[e].tree, face))
      row->element[FasdgFaceDirection(face)] =
          FASDG_BOUNDARY + 1 + (int32_t)grid->root->neighbour[grid->faces * (size_t)grid->octants[e].tree + face];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the others their final numbers: frozen, ghost or none. */
static PetscErrorCode Classify(FasdgGrid *grid, const FasdgTable *others, const PetscSFNode found[], int32_t final[])
{
  PetscFunctionBegin;
  for (int32_t i = 0; i < others->count; i++) final[i] = FASDG_NONE;
  for (int32_t e = 0; e < grid->active; e++)
    for (int face = 0; face < grid->faces; face++) {
      const int32_t i = FasdgGridAcross(grid, e, face) - grid->active;
      if (i >= 0 && found[i].index < 0 && final[i] == FASDG_NONE) final[i] = grid->active + grid->frozen++;
    }
  PetscCall(PetscMalloc1(others->count, &grid->owners));
  for (int32_t i = 0; i < others->count; i++) {
    if (found[i].index < 0) continue;
    final[i] = FasdgGridKnown(grid);
    grid->owners[grid->ghosts++] = found[i];
  }
  PetscCall(
      FasdgResize(grid->active * sizeof(FasdgOctant), FasdgGridKnown(grid) * sizeof(FasdgOctant), &grid->octants));
  for (int32_t i = 0; i < others->count; i++)
    if (final[i] >= 0) grid->octants[final[i]] = *(const FasdgOctant *)FasdgTableKey(others, i);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Renumber(FasdgGrid *grid, const int32_t final[])
{
  for (FasdgNeighbours *row = grid->neighbours; row < grid->neighbours + grid->active; row++)
    for (int d = 0; d < FASDG_DIRECTIONS; d++)
      if (row->element[d] >= grid->active) row->element[d] = final[row->element[d] - grid->active];
  for (int32_t i = 0; i < grid->irregulars; i++) {
    int32_t *neighbour = &grid->irregular[i].neighbour;
    if (*neighbour >= grid->active) *neighbour = final[*neighbour - grid->active];
  }
}

static PetscErrorCode FillFrozenRows(FasdgGrid *grid)
{
  const size_t row = sizeof(FasdgNeighbours);

  PetscFunctionBegin;
  if (!grid->frozen) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgResize(grid->active * row, FasdgGridLocal(grid) * row, &grid->neighbours));
  for (int32_t f = grid->active; f < FasdgGridLocal(grid); f++)
    for (int d = 0; d < FASDG_DIRECTIONS; d++) grid->neighbours[f].element[d] = FASDG_NONE;
  for (int32_t e = 0; e < grid->active; e++)
    for (int face = 0; face < grid->faces; face++) {
      const int32_t f = FasdgGridAcross(grid, e, face);
      if (!FasdgGridIsFrozen(grid, f)) continue;
      const FasdgOrientation orientation = FasdgGridOrientation(grid, e, face);
      const int back = FasdgFaceDirection(FasdgOrientationFace(orientation, face ^ 1));
      grid->neighbours[f].element[back] = e;
      grid->neighbours[f].orientation[back] = FasdgOrientationInvert(orientation);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgGridConnect(FasdgGrid *grid)
{
  FasdgTable others = {.size = sizeof(FasdgOctant)};
  Surroundings around = {.parent = {.tree = -1}};
  FasdgLinkFinder *finder;
  PetscSFNode *found;
  int32_t *final;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(1, &finder));
  finder->root = grid->root;
  finder->tree = -1;
  PetscCall(FasdgAllocate(grid->active * sizeof(FasdgNeighbours), &grid->neighbours));
  for (int32_t e = 0; e < grid->active; e++) PetscCall(FillRow(grid, e, finder, &around, &others));
  PetscCall(PetscFree(finder));
  PetscCall(PetscMalloc2(others.count, &found, others.count, &final));
  PetscCall(FasdgGridLocate(grid, others.count, (const FasdgOctant *)others.keys, found));
  PetscCall(Classify(grid, &others, found, final));
  Renumber(grid, final);
  PetscCall(FillFrozenRows(grid));
  PetscCall(PetscFree2(found, final));
  PetscCall(FasdgTableClear(&others));
  PetscCall(PetscSFCreate(grid->comm, &grid->sf));
  PetscCall(
      PetscSFSetGraph(grid->sf, grid->active, grid->ghosts, NULL, PETSC_COPY_VALUES, grid->owners, PETSC_COPY_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}
