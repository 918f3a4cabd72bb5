/* The levels and the vectors in a checkpoint. Each level's elements are in the order of its curve on any
   number of ranks, so a rank's share of a table is a range of rows, and no coordinates are needed. */
#include "io/checkpoint.h"
#include "problem/coefficients.h"

enum { MOST_NAME = 255, FIXED_TABLES = 40 };

void FasdgCheckpointMeasure(const FasdgProblem *problem, PetscInt vectors, PetscInt64 *tables, PetscInt64 *bytes)
{
  const FasdgMesh *mesh = problem->mesh;
  const FasdgRoot *root = mesh->root;
  const PetscInt64 tags =
      (PetscInt64)root->boundary_count + root->boundary_alias_count + root->material_count + root->material_alias_count;

  for (int c = 0; c < FASDG_COEFFICIENTS; c++)
    vectors += problem->nodal[c] ? (PetscInt)FasdgCoefficientKinds[c].components : 0;
  *tables = FIXED_TABLES + (vectors + 1) * (PetscInt64)(mesh->count - mesh->base + 1);
  *bytes = 8 * (root->cells * (3 * (PetscInt64)FasdgNodeCount(root->dim, (int)root->order + 1) + 10) + 48 * tags +
                5 * (PetscInt64)problem->points.count + vectors * mesh->total_unknowns);
  for (int l = mesh->base; l < mesh->count; l++) *bytes += mesh->levels[l]->grid->total;
}

/* Levels are counted from the first with leaves, so the coarser ones have no part in what the tables mean. */
static FasdgDataset Twigs(const FasdgGrid *grid, int number, uint8_t flags[])
{
  FasdgDataset table = {"", FASDG_BYTES, grid->total, 1, flags, PETSC_TRUE, grid->first, grid->active};

  (void)snprintf(table.key, sizeof(table.key), "mesh/twigs/%d", number);
  return table;
}

/* The depth and degree of each level. */
typedef struct {
  PetscInt coarse, count, fixed, steps[FASDG_MAX_LEVELS][2];
} LevelTable;

static LevelTable LevelTableOf(const FasdgMesh *mesh)
{
  LevelTable level_table = {.coarse = mesh->base, .count = mesh->count, .fixed = mesh->fixed};

  for (int l = 0; l < mesh->count; l++) {
    level_table.steps[l][0] = FasdgLevelStep(mesh->levels[l]).depth;
    level_table.steps[l][1] = FasdgLevelStep(mesh->levels[l]).degree;
  }
  return level_table;
}

static FasdgDataset LeafLevels(LevelTable *level_table)
{
  return (FasdgDataset){"mesh/levels", FASDG_INTEGERS, level_table->count - level_table->coarse, 2,
                        .data = level_table->steps + level_table->coarse};
}

static PetscErrorCode MoveLevelTable(FasdgStore *store, FasdgDirection direction, LevelTable *level_table)
{
  const FasdgDataset tables[] = {
      LeafLevels(level_table),
      {"mesh/coarse_levels", FASDG_INTEGERS, level_table->coarse, 2, .data = level_table->steps},
      {"mesh/permanent", FASDG_INTEGERS, 1, 1, .data = &level_table->fixed}};

  return FasdgCheckpointMove(store, direction, PETSC_STATIC_ARRAY_LENGTH(tables), tables);
}

static PetscErrorCode ReadLevelTable(FasdgStore *store, const FasdgRoot *root, LevelTable *level_table,
                                     FasdgStep steps[])
{
  PetscInt64 coarse, fine;

  PetscFunctionBegin;
  PetscCall(FasdgStoreCountRows(store, "mesh/coarse_levels", &coarse));
  PetscCall(FasdgStoreCountRows(store, "mesh/levels", &fine));
  PetscCall(FasdgStoreCheck(store, (PetscBool)(coarse >= 0 && fine > 0 && fine <= FASDG_MAX_LEVELS - coarse), "mesh"));
  *level_table = (LevelTable){.coarse = (PetscInt)coarse, .count = (PetscInt)(coarse + fine)};
  PetscCall(MoveLevelTable(store, FASDG_READ, level_table));
  int sound =
      level_table->fixed >= 1 && level_table->fixed <= coarse + 1 && level_table->steps[coarse][0] >= root->depth;
  for (int l = 0; l < level_table->count && sound; l++) {
    const PetscInt depth = level_table->steps[l][0], degree = level_table->steps[l][1];
    sound = depth >= 0 && depth <= FASDG_MAX_LEVELS && degree >= 1 && degree <= FASDG_MAX_DEGREE;
    if (l && depth == steps[l - 1].depth) sound &= degree > steps[l - 1].degree;
    else if (l) sound &= depth == steps[l - 1].depth + 1 && degree == steps[l - 1].degree;
    steps[l] = (FasdgStep){(int)depth, (int)degree};
  }
  PetscCall(FasdgStoreCheck(store, (PetscBool)sound, "mesh/levels"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadLevel(FasdgStore *store, int number, FasdgStep step, uint8_t twigs[], FasdgMesh *mesh)
{
  const FasdgGrid *grid = mesh->levels[mesh->count - 1]->grid;
  const FasdgDataset table = Twigs(grid, number, twigs);
  const int count = mesh->count;
  int nested = 1;

  PetscFunctionBegin;
  PetscCall(FasdgStoreRead(store, &table));
  for (int32_t e = 0; e < grid->active; e++)
    for (int face = 0; twigs[e] && face < 6; face++) nested &= !FasdgGridIsFrozen(grid, FasdgGridAcross(grid, e, face));
  PetscCall(FasdgStoreCheck(store, (PetscBool)nested, table.key));
  PetscCall(FasdgMeshGrow(mesh, twigs, step, NULL));
  PetscCall(FasdgStoreCheck(store, (PetscBool)(mesh->count > count), table.key));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMesh(FasdgStore *store, MPI_Comm comm, FasdgRoot *root, FasdgMesh **mesh)
{
  FasdgStep steps[FASDG_MAX_LEVELS];
  LevelTable level_table;
  uint8_t *twigs;

  PetscFunctionBegin;
  PetscCall(ReadLevelTable(store, root, &level_table, steps));
  const int base = (int)level_table.coarse;
  PetscCall(FasdgMeshCreate(comm, root, base + 1, steps, NULL, mesh));
  (*mesh)->fixed = (int)level_table.fixed;
  for (int l = base; l + 1 < level_table.count; l++) {
    PetscCall(FasdgAllocate((*mesh)->levels[l]->grid->active, &twigs));
    const PetscErrorCode error = ReadLevel(store, l - base, steps[l + 1], twigs, *mesh);
    PetscCall(PetscFree(twigs));
    PetscCall(error);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteMesh(FasdgStore *store, const FasdgMesh *mesh)
{
  LevelTable level_table = LevelTableOf(mesh);

  PetscFunctionBegin;
  PetscCall(FasdgCheckpointWriteRoot(store, mesh->root));
  PetscCall(MoveLevelTable(store, FASDG_WRITE, &level_table));
  for (int l = mesh->base; l + 1 < mesh->count; l++) {
    const FasdgDataset table = Twigs(mesh->levels[l]->grid, l - mesh->base, mesh->levels[l]->twig);
    PetscCall(FasdgStoreWrite(store, &table));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCheckpointCheckMesh(FasdgStore *store, const FasdgMesh *mesh)
{
  LevelTable level_table = LevelTableOf(mesh);
  FasdgDataset table = LeafLevels(&level_table);
  PetscBool same;

  PetscFunctionBegin;
  PetscCall(FasdgCheckpointContainsRoot(store, mesh->root, &same));
  if (same) PetscCall(FasdgStoreContains(store, &table, &same));
  for (int l = mesh->base; same && l + 1 < mesh->count; l++) {
    table = Twigs(mesh->levels[l]->grid, l - mesh->base, mesh->levels[l]->twig);
    PetscCall(FasdgStoreContains(store, &table, &same));
  }
  if (!same)
    PetscCall(FasdgStoreRefuse(
        store, "has another mesh than the DM. Load the DM from it, or keep each mesh in a file of its own", NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCheckpointMoveNodal(FasdgStore *store, FasdgDirection direction, const FasdgMesh *mesh,
                                        const char group[], PetscReal values[])
{
  PetscFunctionBegin;
  for (int l = mesh->base; l < mesh->count; l++) {
    const FasdgLevel *level = mesh->levels[l];
    FasdgDataset table = {.type = FASDG_REALS,
                          .rows = level->total_leaves,
                          .columns = (PetscInt64)level->nodes,
                          .data = level->leaves ? values + level->offset : NULL,
                          .distributed = PETSC_TRUE,
                          .count = level->leaves};
    PetscCall(PetscSNPrintf(table.key, sizeof(table.key), "%s/%d", group, l - mesh->base));
    PetscCallMPI(MPI_Scan(&table.count, &table.first, 1, MPIU_INT64, MPI_SUM, mesh->comm));
    table.first -= table.count;
    PetscCall(FasdgCheckpointMove(store, direction, 1, &table));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCheckpointWrite(FasdgStore *store, const FasdgProblem *problem, PetscBool update)
{
  PetscInt64 rows;

  PetscFunctionBegin;
  PetscCall(FasdgStoreCountRows(store, "root/sizes", &rows));
  PetscCall(rows < 0 ? WriteMesh(store, problem->mesh) : FasdgCheckpointCheckMesh(store, problem->mesh));
  if (rows >= 0 && !update) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgCheckpointWriteProblem(store, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCheckpointRead(FasdgStore *store, MPI_Comm comm, const FasdgProblemData *data,
                                   FasdgProblem **problem)
{
  FasdgRoot *root = NULL;
  FasdgMesh *mesh = NULL;

  PetscFunctionBegin;
  PetscErrorCode error = FasdgCheckpointReadRoot(store, &root);
  if (!error) error = ReadMesh(store, comm, root, &mesh);
  if (!error) error = FasdgProblemCreate(mesh, data, NULL, problem);
  PetscCall(FasdgMeshDestroy(&mesh));
  PetscCall(FasdgRootDestroy(&root));
  PetscCall(error);
  PetscCall(FasdgCheckpointReadProblem(store, *problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The path for a user's name. To read it, the table at the path and the suffix must exist. */
static PetscErrorCode MakeKey(FasdgStore *store, FasdgDirection direction, const char kind[], const char name[],
                              PetscInt step, const char suffix[], char key[FASDG_KEY_SIZE])
{
  char group[16], text[FASDG_KEY_SIZE];
  PetscInt64 rows;

  PetscFunctionBegin;
  if (!*name || strlen(name) > MOST_NAME)
    PetscCall(FasdgStoreRefuse(store, "cannot hold an empty or a very long name. Give one of 1 to 255 bytes", NULL));
  PetscCall(PetscSNPrintf(group, sizeof(group), "%ss", kind));
  char *end = key + snprintf(key, FASDG_KEY_SIZE, "%s/", group);
  for (const char *c = name; *c; c++)
    end += snprintf(end, 4, strchr("/%@", *c) || !strcmp(name, ".") ? "%%%02X" : "%c", *c);
  if (step >= 0) (void)snprintf(end, 32, "@%" PetscInt_FMT, step);
  if (direction == FASDG_WRITE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSNPrintf(text, sizeof(text), "%s%s", key, suffix));
  PetscCall(FasdgStoreCountRows(store, text, &rows));
  PetscCall(PetscSNPrintf(text, sizeof(text), "has no %s \"%s\". Its %s are:", kind, key + strlen(group) + 1, group));
  if (rows < 0) PetscCall(FasdgStoreRefuse(store, text, group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCheckpointMoveVector(FasdgStore *store, FasdgDirection direction, const FasdgMesh *mesh,
                                         const char name[], PetscInt step, PetscReal values[])
{
  char key[FASDG_KEY_SIZE];

  PetscFunctionBegin;
  PetscCall(MakeKey(store, direction, "vector", name, step, "/0", key));
  PetscCall(FasdgCheckpointMoveNodal(store, direction, mesh, key, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCheckpointMoveNumber(FasdgStore *store, FasdgDirection direction, const char name[],
                                         PetscReal *value)
{
  FasdgDataset table = {"", FASDG_REALS, 1, 1, .data = value};

  PetscFunctionBegin;
  PetscCall(MakeKey(store, direction, "number", name, -1, "", table.key));
  PetscCall(FasdgCheckpointMove(store, direction, 1, &table));
  PetscFunctionReturn(PETSC_SUCCESS);
}
