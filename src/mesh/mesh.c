#include "mesh/mesh.h"

static PetscErrorCode FindParents(const FasdgGrid *coarse, const FasdgGrid *fine, int32_t first, FasdgParents *parents)
{
  const int shift = fine->depth - coarse->depth;
  FasdgTable remote = {.size = sizeof(FasdgOctant)};
  FasdgOctant last = {0};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(parents->count, &parents->parent));
  for (int32_t i = 0; i < parents->count; i++) {
    const FasdgOctant *child = fine->octants + first + i;
    const FasdgOctant parent = {child->tree, {child->x[0] >> shift, child->x[1] >> shift, child->x[2] >> shift}};
    if (coarse == fine && !first) parents->parent[i] = i;
    else if (i && !memcmp(&parent, &last, sizeof(parent))) parents->parent[i] = parents->parent[i - 1];
    else parents->parent[i] = FasdgTableFind(&coarse->index, &parent, sizeof(parent));
    last = parent;
    if (parents->parent[i] >= 0) continue;
    PetscCall(FasdgTableAdd(&remote, &parent, parents->parent + i));
    parents->parent[i] += coarse->active;
  }
  parents->remote = remote.count;
  PetscCall(PetscMalloc1(remote.count, &parents->owners));
  PetscCall(FasdgGridLocate(coarse, remote.count, (const FasdgOctant *)remote.keys, parents->owners));
  PetscCall(FasdgTableClear(&remote));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgParentsForest(const FasdgGrid *coarse, const FasdgParents *parents, PetscSF *sf)
{
  PetscFunctionBegin;
  PetscCall(PetscSFCreate(coarse->comm, sf));
  PetscCall(PetscSFSetGraph(*sf, coarse->active, parents->remote, NULL, PETSC_COPY_VALUES, parents->owners,
                            PETSC_COPY_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountLeaves(FasdgMesh *mesh, FasdgLevel *level)
{
  PetscInt64 leaves = 0;

  PetscFunctionBegin;
  for (int32_t e = 0; e < level->grid->active; e++) leaves += !level->twig[e];
  level->leaves = (int32_t)leaves;
  PetscCallMPI(MPI_Allreduce(&leaves, &level->total_leaves, 1, MPIU_INT64, MPI_SUM, mesh->comm));
  mesh->unknowns = 0;
  mesh->total_unknowns = 0;
  for (int l = 0; l < mesh->count; l++) {
    FasdgLevel *each = mesh->levels[l];
    if (!mesh->total_unknowns) mesh->base = l;
    each->offset = mesh->unknowns;
    mesh->unknowns += each->leaves * each->nodes;
    mesh->total_unknowns += each->total_leaves * (PetscInt64)each->nodes;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static FasdgMetric *MetricOf(const FasdgMesh *mesh, const FasdgGrid *grid, int degree)
{
  for (int l = 0; mesh && l < mesh->count; l++) {
    const FasdgLevel *level = mesh->levels[l];
    if (level->grid == grid && level->basis.n == degree + 1) return level->metric;
  }
  return NULL;
}

/* Adds a level of leaves on a grid, and takes over the caller's reference to that. */
static PetscErrorCode Append(FasdgMesh *mesh, FasdgGrid *grid, int degree, const FasdgMesh *like)
{
  FasdgLevel *level;

  PetscFunctionBegin;
  PetscCall(PetscNew(&level));
  mesh->levels[mesh->count++] = level;
  mesh->comm = grid->comm;
  mesh->root = grid->root;
  level->grid = grid;
  level->metric = MetricOf(like, grid, degree);
  if (level->metric) level->metric->references++;
  PetscCall(FasdgBasisInit(grid->dim, degree, &level->basis));
  level->nodes = FasdgBasisNodes(&level->basis);
  PetscCall(FasdgAllocate(FasdgGridKnown(grid), &level->twig));
  if (mesh->count > 1) {
    const FasdgGrid *coarse = mesh->levels[mesh->count - 2]->grid;
    level->parents[0].count = grid->active;
    level->parents[1].count = grid->frozen;
    PetscCall(FindParents(coarse, grid, 0, &level->parents[0]));
    PetscCall(FindParents(coarse, grid, grid->active, &level->parents[1]));
  }
  PetscCall(CountLeaves(mesh, level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A grid of `like` that was made from the same elements in the same way, or NULL. Each rank judges its own part. */
static FasdgGrid *SameChildren(const FasdgMesh *like, const FasdgLevel *parent, int depth)
{
  for (int l = 0; like && l + 1 < like->count; l++) {
    const FasdgLevel *old = like->levels[l];
    if (old->grid == parent->grid && like->levels[l + 1]->grid->depth == depth &&
        !memcmp(old->twig, parent->twig, parent->grid->active))
      return like->levels[l + 1]->grid;
  }
  return NULL;
}

PetscErrorCode FasdgMeshGrow(FasdgMesh *mesh, const uint8_t twigs[], FasdgStep step, const FasdgMesh *like)
{
  FasdgLevel *parent = mesh->levels[mesh->count - 1];
  const PetscBool split = (PetscBool)(step.depth > parent->grid->depth);
  FasdgGrid *grid;

  PetscFunctionBegin;
  for (int32_t e = 0; e < parent->grid->active; e++) parent->twig[e] = !twigs || twigs[e];
  PetscCall(FasdgGridShare(parent->grid, 1, parent->twig));
  PetscCall(CountLeaves(mesh, parent));
  const PetscInt64 refined = parent->grid->total - parent->total_leaves;
  if (!refined) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(mesh->count < FASDG_MAX_LEVELS, mesh->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "A mesh can have at most %d levels. Use fewer", FASDG_MAX_LEVELS);
  PetscCall(FasdgCheckSize(mesh->comm, mesh->root, step, (split ? mesh->root->corners : 1) * (PetscReal)refined,
                           (PetscReal)mesh->total_unknowns));
  grid = !split && !parent->total_leaves ? parent->grid : SameChildren(like, parent, step.depth);
  int reuse = grid != NULL;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &reuse, 1, MPI_INT, MPI_MIN, mesh->comm));
  if (reuse && grid) grid->references++;
  else PetscCall(FasdgGridDerive(parent->grid, parent->twig, split, &grid));
  PetscCall(Append(mesh, grid, step.degree, like));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All octants of a depth. */
static PetscErrorCode WholeGrid(MPI_Comm comm, FasdgRoot *root, int depth, const FasdgMesh *like, FasdgGrid **grid)
{
  PetscFunctionBegin;
  for (int l = 0; like && l <= like->base; l++) {
    if (like->levels[l]->grid->depth != depth) continue;
    *grid = like->levels[l]->grid;
    (*grid)->references++;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FasdgGridCreate(comm, root, grid));
  while ((*grid)->depth < depth) {
    FasdgGrid *coarse = *grid;
    PetscCall(FasdgGridDerive(coarse, NULL, PETSC_TRUE, grid));
    PetscCall(FasdgGridDestroy(&coarse));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMeshCreate(MPI_Comm comm, FasdgRoot *root, int count, const FasdgStep steps[],
                               const FasdgMesh *like, FasdgMesh **mesh)
{
  const FasdgStep top = steps[count - 1];
  FasdgGrid *grid;

  PetscFunctionBegin;
  const PetscReal cells = (PetscReal)(root->total ? root->total : root->cells);
  PetscCall(FasdgCheckSize(comm, root, top, cells * PetscPowRealInt(root->corners, top.depth), 0));
  PetscCall(PetscNew(mesh));
  (*mesh)->references = 1;
  (*mesh)->fixed = count;
  PetscCall(WholeGrid(comm, root, steps[0].depth, like, &grid));
  PetscCall(Append(*mesh, grid, steps[0].degree, like));
  for (int l = 1; l < count; l++) PetscCall(FasdgMeshGrow(*mesh, NULL, steps[l], like));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMeshTruncate(const FasdgMesh *mesh, int count, FasdgMesh **copy)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(copy));
  (*copy)->references = 1;
  (*copy)->fixed = PetscMin(count, mesh->fixed);
  mesh->levels[0]->grid->references++;
  PetscCall(Append(*copy, mesh->levels[0]->grid, mesh->levels[0]->basis.n - 1, mesh));
  for (int l = 1; l < count; l++)
    PetscCall(FasdgMeshGrow(*copy, mesh->levels[l - 1]->twig, FasdgLevelStep(mesh->levels[l]), mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMeshDestroy(FasdgMesh **mesh)
{
  FasdgMesh *old = *mesh;

  PetscFunctionBegin;
  *mesh = NULL;
  if (!old || --old->references) PetscFunctionReturn(PETSC_SUCCESS);
  for (int l = old->count - 1; l >= 0; l--) {
    FasdgLevel *level = old->levels[l];
    for (int i = 0; i < 2; i++) {
      PetscCall(PetscFree(level->parents[i].parent));
      PetscCall(PetscFree(level->parents[i].owners));
    }
    PetscCall(FasdgMetricDestroy(&level->metric));
    PetscCall(FasdgGridDestroy(&level->grid));
    PetscCall(PetscFree(level->twig));
    PetscCall(PetscFree(level));
  }
  PetscCall(PetscFree(old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgLevelSetUpMetric(FasdgLevel *level, PetscBool complete)
{
  PetscFunctionBegin;
  if (level->metric && (level->metric->complete || !complete)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgMetricDestroy(&level->metric));
  const PetscErrorCode error =
      FasdgMetricCreate(level->grid, &level->basis, complete, (FasdgStretch){NULL, NULL}, &level->metric);
  if (error) PetscCall(FasdgMetricDestroy(&level->metric));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMeshCountFrozen(const FasdgMesh *mesh, int l, PetscInt64 *count)
{
  PetscFunctionBegin;
  *count = 0;
  if (l <= mesh->base) PetscFunctionReturn(PETSC_SUCCESS);
  const FasdgLevel *parent = mesh->levels[l - 1];
  const FasdgGrid *grid = parent->grid;
  for (int32_t e = 0, i = 0; e < grid->active; e++) {
    int touches = 0;
    for (int d = 0; d < FASDG_DIRECTIONS; d++)
      touches |= grid->neighbours[e].element[d] >= 0 && parent->twig[grid->neighbours[e].element[d]];
    for (; i < grid->irregulars && grid->irregular[i].element == e; i++)
      touches |= grid->irregular[i].neighbour >= 0 && parent->twig[grid->irregular[i].neighbour];
    if (touches && !parent->twig[e]) *count += mesh->levels[l]->grid->depth > grid->depth ? mesh->root->corners : 1;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, 1, MPIU_INT64, MPI_SUM, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
