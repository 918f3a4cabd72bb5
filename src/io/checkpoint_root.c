/* The root mesh in a checkpoint. */
#include "io/checkpoint.h"
#include "root/draft.h"

enum { CELLS, ORDER, MAP, DEPTH, PIECES, BOUNDARIES, BOUNDARY_ALIASES, MATERIALS, MATERIAL_ALIASES, SIZES };
enum { CELL_TABLES = 8, GEOMETRY_TABLES = 3, NAME_BYTES = 256 };

_Static_assert(FASDG_MAP_NONE == 0 && FASDG_MAP_SPHERICAL == 1, "The format fixes these numbers");
_Static_assert(FASDG_CELL_CARTESIAN == 0 && FASDG_CELL_AFFINE == 1 && FASDG_CELL_CURVED == 2, "And these");
_Static_assert(sizeof(((FasdgTag *)NULL)->name) == NAME_BYTES, "And this length");

/* The first GEOMETRY_TABLES tell one root from another. */
static void ListCellTables(const FasdgRoot *root, FasdgDataset tables[CELL_TABLES])
{
  const PetscInt64 cells = root->cells, nodes = 3 * (PetscInt64)FasdgRootCellSize(root);
  const FasdgDataset list[CELL_TABLES] = {
      {"root/nodes", FASDG_REALS, cells, nodes, .data = root->nodes},
      {"root/turns", FASDG_BYTES, cells, root->faces, .data = root->orientation},
      {"root/neighbours", FASDG_INTEGERS, cells, root->faces, .data = root->neighbour},
      {"root/shapes", FASDG_BYTES, cells, 1, .data = root->shape},
      {"root/cell_materials", FASDG_INTEGERS, cells, 1, .data = root->material},
      {"root/pieces", FASDG_INTEGERS, cells, 1, .data = root->piece},
      {"root/origins", FASDG_INTEGERS, cells, 1, .data = root->origin},
      {"root/origin_turns", FASDG_BYTES, cells, 1, .data = root->origin_orientation}};

  memcpy(tables, list, sizeof(list));
}

/* The tags, and then their aliases. */
static PetscErrorCode MoveTags(FasdgStore *store, FasdgDirection direction, const char kind[], PetscInt count,
                               FasdgTag tags[], PetscInt alias_count, FasdgAlias aliases[])
{
  const PetscInt rows = count + alias_count;
  PetscInt(*numbers)[2];
  char(*names)[NAME_BYTES];
  int sound = 1;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(rows, &numbers, rows, &names));
  FasdgDataset tables[2] = {{"", FASDG_INTEGERS, rows, 2, .data = numbers},
                            {"", FASDG_BYTES, rows, NAME_BYTES, .data = names}};
  PetscCall(PetscSNPrintf(tables[0].key, FASDG_KEY_SIZE, "root/%s_numbers", kind));
  PetscCall(PetscSNPrintf(tables[1].key, FASDG_KEY_SIZE, "root/%s_names", kind));
  for (PetscInt i = 0; i < rows && direction == FASDG_WRITE; i++) {
    const FasdgAlias entry = i < count ? (FasdgAlias){tags[i], i} : aliases[i - count];
    numbers[i][0] = entry.tag.number;
    numbers[i][1] = entry.index;
    memcpy(names[i], entry.tag.name, strlen(entry.tag.name));
  }
  const PetscErrorCode error = FasdgCheckpointMove(store, direction, 2, tables);
  for (PetscInt i = 0; i < rows && direction == FASDG_READ && !error; i++) {
    FasdgAlias entry = {{numbers[i][0], ""}, numbers[i][1]};
    memcpy(entry.tag.name, names[i], NAME_BYTES - 1);
    sound &= entry.index >= 0 && entry.index < count;
    if (i < count) tags[i] = entry.tag;
    else aliases[i - count] = entry;
  }
  PetscCall(PetscFree2(numbers, names));
  PetscCall(error);
  PetscCall(FasdgStoreCheck(store, (PetscBool)sound, tables[0].key));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveTables(FasdgStore *store, FasdgDirection direction, const FasdgRoot *root)
{
  FasdgDataset tables[CELL_TABLES];

  PetscFunctionBegin;
  ListCellTables(root, tables);
  PetscCall(FasdgCheckpointMove(store, direction, CELL_TABLES, tables));
  PetscCall(MoveTags(store, direction, "boundary", root->boundary_count, root->boundaries, root->boundary_alias_count,
                     root->boundary_aliases));
  PetscCall(MoveTags(store, direction, "material", root->material_count, root->materials, root->material_alias_count,
                     root->material_aliases));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveSizes(FasdgStore *store, FasdgDirection direction, PetscInt sizes[SIZES])
{
  return FasdgCheckpointMove(store, direction, 1,
                             &(FasdgDataset){"root/sizes", FASDG_INTEGERS, 1, SIZES, .data = sizes});
}

/* The dimension, and whether the mesh is axisymmetric. */
static FasdgDataset Space(PetscInt space[2])
{
  return (FasdgDataset){"root/space", FASDG_INTEGERS, 1, 2, .data = space};
}

/* Versions 1 and 2 have three dimensions. */
static PetscErrorCode ReadSpace(FasdgStore *store, PetscInt space[2])
{
  const FasdgDataset table = Space(space);

  PetscFunctionBegin;
  space[0] = 3;
  space[1] = 0;
  if (FasdgStoreVersion(store) > 2) PetscCall(FasdgStoreRead(store, &table));
  PetscCall(FasdgStoreCheck(
      store, (PetscBool)(space[1] ? space[1] == 1 && space[0] == 2 : space[0] == 2 || space[0] == 3), table.key));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCheckpointWriteRoot(FasdgStore *store, const FasdgRoot *root)
{
  PetscInt sizes[SIZES] = {[CELLS] = root->cells,
                           [ORDER] = root->order,
                           [MAP] = root->map,
                           [DEPTH] = root->depth,
                           [PIECES] = root->pieces,
                           [BOUNDARIES] = root->boundary_count,
                           [BOUNDARY_ALIASES] = root->boundary_alias_count,
                           [MATERIALS] = root->material_count,
                           [MATERIAL_ALIASES] = root->material_alias_count};

  PetscFunctionBegin;
  const FasdgDataset space = Space((PetscInt[]){root->dim, root->axisymmetric});
  PetscCall(FasdgStoreWrite(store, &space));
  PetscCall(MoveSizes(store, FASDG_WRITE, sizes));
  PetscCall(MoveTables(store, FASDG_WRITE, root));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checksums find damage. This finds a file that another program wrote wrongly. */
static PetscBool IsSound(const FasdgRoot *root)
{
  int sound = 1;

  for (PetscInt c = 0; c < root->cells; c++) {
    sound &= root->shape[c] <= FASDG_CELL_CURVED && root->origin_orientation[c] < FASDG_ORIENTATIONS;
    sound &= root->material[c] >= 0 && root->material[c] < root->material_count;
    sound &= root->piece[c] >= 0 && root->piece[c] < root->pieces;
    sound &= root->origin[c] >= 0 && root->origin[c] < root->cells;
    for (int face = 0; face < root->faces; face++) {
      const PetscInt other = root->neighbour[root->faces * (size_t)c + face];
      const FasdgOrientation orientation = root->orientation[root->faces * (size_t)c + face];
      if (other < -root->boundary_count || other >= root->cells || orientation >= FASDG_ORIENTATIONS)
        return PETSC_FALSE;
      if (root->dim == 2 && !FasdgOrientationIsPlane(orientation)) return PETSC_FALSE;
      if (other < 0) continue;
      const size_t back = root->faces * (size_t)other + FasdgOrientationFace(orientation, face ^ 1);
      sound &= root->neighbour[back] == c && root->orientation[back] == FasdgOrientationInvert(orientation);
    }
  }
  return (PetscBool)sound;
}

PetscErrorCode FasdgCheckpointReadRoot(FasdgStore *store, FasdgRoot **result)
{
  PetscInt sizes[SIZES], space[2];
  PetscInt64 cells, boundaries, materials;

  PetscFunctionBegin;
  PetscCall(MoveSizes(store, FASDG_READ, sizes));
  PetscCall(ReadSpace(store, space));
  PetscCall(FasdgStoreCountRows(store, "root/nodes", &cells));
  PetscCall(FasdgStoreCountRows(store, "root/boundary_names", &boundaries));
  PetscCall(FasdgStoreCountRows(store, "root/material_names", &materials));
  int sound = cells > 0 && sizes[CELLS] == cells && sizes[PIECES] <= cells && sizes[MAP] <= FASDG_MAP_SPHERICAL &&
              sizes[ORDER] >= 1 && sizes[ORDER] <= FASDG_MAX_ORDER;
  for (int i = 0; i < SIZES; i++) sound &= sizes[i] >= 0;
  sound = sound && boundaries - sizes[BOUNDARIES] == sizes[BOUNDARY_ALIASES] &&
          materials - sizes[MATERIALS] == sizes[MATERIAL_ALIASES];
  PetscCall(FasdgStoreCheck(store, (PetscBool)sound, "root/sizes"));
  PetscCall(PetscNew(result));
  FasdgRoot *root = *result;
  *root = (FasdgRoot){.references = 1,
                      .dim = (int)space[0],
                      .axisymmetric = (PetscBool)space[1],
                      .cells = sizes[CELLS],
                      .order = sizes[ORDER],
                      .map = (FasdgMap)sizes[MAP],
                      .depth = sizes[DEPTH],
                      .pieces = sizes[PIECES],
                      .boundary_count = sizes[BOUNDARIES],
                      .boundary_alias_count = sizes[BOUNDARY_ALIASES],
                      .material_count = sizes[MATERIALS],
                      .material_alias_count = sizes[MATERIAL_ALIASES]};
  PetscCall(FasdgRootAllocateCells(root));
  PetscCall(PetscMalloc1(root->boundary_count, &root->boundaries));
  PetscCall(PetscMalloc1(root->material_count, &root->materials));
  PetscCall(PetscMalloc1(root->boundary_alias_count, &root->boundary_aliases));
  PetscCall(PetscMalloc1(root->material_alias_count, &root->material_aliases));
  PetscCall(MoveTables(store, FASDG_READ, root));
  PetscCall(FasdgStoreCheck(store, IsSound(root), "root"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCheckpointContainsRoot(FasdgStore *store, const FasdgRoot *root, PetscBool *holds)
{
  FasdgDataset tables[CELL_TABLES];
  PetscInt space[2];

  PetscFunctionBegin;
  ListCellTables(root, tables);
  PetscCall(ReadSpace(store, space));
  *holds = (PetscBool)(space[0] == root->dim && space[1] == (PetscInt)root->axisymmetric);
  for (int i = 0; i < GEOMETRY_TABLES && *holds; i++) PetscCall(FasdgStoreContains(store, tables + i, holds));
  PetscFunctionReturn(PETSC_SUCCESS);
}
