/* The multilevel mesh. It does not change once it is built: adapting makes a new one, which shares what it can.

   A mesh owns its levels, and references the root and the levels' grids. Problems share it by reference count. Only
   the metrics are made later, on demand. Nothing here can be out of date. */
#ifndef FASDG_MESH_H
#define FASDG_MESH_H

#include "kernel/addresses.h"
#include "mesh/metric.h"

enum { FASDG_MAX_LEVELS = 64 };

/* A level is one step from its parent: one more in depth, or a higher degree. */
typedef struct {
  int depth, degree;
} FasdgStep;

/* The parents of a level's active elements, or of its frozen ones. */
typedef struct {
  int32_t count, remote;
  int32_t *parent;     /* [count] an active element of the parent level, or their number + a place in owners */
  PetscSFNode *owners; /* [remote] */
} FasdgParents;

typedef struct {
  FasdgGrid *grid;
  FasdgBasis basis;
  size_t nodes;   /* of an element */
  uint8_t *twig;  /* [known elements] */
  int32_t leaves; /* on this rank */
  PetscInt64 total_leaves;
  size_t offset;           /* of its leaves in this rank's part of a global vector */
  FasdgParents parents[2]; /* of the active and the frozen elements */
  FasdgMetric *metric;     /* made on demand */
} FasdgLevel;

typedef struct {
  PetscInt references;
  MPI_Comm comm; /* borrowed from the grids, like the root */
  FasdgRoot *root;
  int count;
  int fixed;       /* the first levels, which cover the domain and are never removed */
  int base;        /* the first level with leaves */
  size_t unknowns; /* of the leaves on this rank: level by level, element by element */
  PetscInt64 total_unknowns;
  FasdgLevel *levels[FASDG_MAX_LEVELS];
} FasdgMesh;

static inline FasdgStep FasdgLevelStep(const FasdgLevel *level)
{
  return (FasdgStep){level->grid->depth, level->basis.n - 1};
}

/* The nodes on all faces of an element, one face after another. */
static inline size_t FasdgLevelSkin(const FasdgLevel *level)
{
  return (size_t)level->grid->faces * FasdgBasisFaceNodes(&level->basis);
}

/* The nodes of the active elements on this rank. */
static inline size_t FasdgLevelSize(const FasdgLevel *level)
{
  return level->grid->active * level->nodes;
}

/* The arrays that hold a level's known elements, and one for the numbers past those. */
static inline FasdgSegments FasdgLevelSegments(const FasdgLevel *level, FasdgPrecision precision, const void *active,
                                               const void *frozen, const void *ghosts, const void *rest)
{
  const FasdgGrid *grid = level->grid;

  return (FasdgSegments){{0, grid->active, FasdgGridLocal(grid), FasdgGridKnown(grid)},
                         {active, frozen, ghosts, rest},
                         (uint32_t)(level->nodes * FasdgRealSize(precision))};
}

/* Collective. Globally refined levels. The first may have any depth. Grids of `like`, which may be NULL, are reused. */
PetscErrorCode FasdgMeshCreate(MPI_Comm comm, FasdgRoot *root, int count, const FasdgStep steps[],
                               const FasdgMesh *like, FasdgMesh **mesh);

/* Collective. A mesh under construction that has the first `count` levels of another, the last of them all leaves. */
PetscErrorCode FasdgMeshTruncate(const FasdgMesh *mesh, int count, FasdgMesh **copy);

/* Collective. Adds a level over the marked active elements of the last one (all if twigs is NULL), unless none is
   marked. Every neighbour of a marked element must be active. Grids and metrics of `like` are reused where they fit. */
PetscErrorCode FasdgMeshGrow(FasdgMesh *mesh, const uint8_t twigs[], FasdgStep step, const FasdgMesh *like);

/* Drops one reference. */
PetscErrorCode FasdgMeshDestroy(FasdgMesh **mesh);

/* Collective. Makes sure that the level has a metric, and if asked one that covers Cartesian elements too. */
PetscErrorCode FasdgLevelSetUpMetric(FasdgLevel *level, PetscBool complete);

/* Collective. A star forest from the active elements of the parent level's grid to the remote parents. */
PetscErrorCode FasdgParentsForest(const FasdgGrid *coarse, const FasdgParents *parents, PetscSF *sf);

/* Collective. The frozen elements of level l on all ranks: the children of every leaf that touches a twig. */
PetscErrorCode FasdgMeshCountFrozen(const FasdgMesh *mesh, int l, PetscInt64 *count);

/* Collective. Refuses a level of so many elements if it passes p4est's depth, the index range or the memory at hand. */
PetscErrorCode FasdgCheckSize(MPI_Comm comm, const FasdgRoot *root, FasdgStep step, PetscReal elements,
                              PetscReal other_unknowns);

enum { FASDG_REMOVE = -1, FASDG_KEEP = 0, FASDG_REFINE = 1 };

/* Collective. A new mesh from one mark for each local leaf, in the order of a global vector. Children go only if all
   siblings are marked for removal and nesting allows it. `next` is the step to take above the last level. */
PetscErrorCode FasdgMeshAdapt(const FasdgMesh *mesh, const int8_t marks[], FasdgStep next, FasdgMesh **adapted);

/* Loops over the leaves of this rank in the order of a global vector:
     for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);) */
typedef struct {
  const FasdgLevel *level;
  int l;
  int32_t e;
  PetscInt number;
  size_t offset;
} FasdgLeaf;

static inline PetscBool FasdgNextLeaf(const FasdgMesh *mesh, FasdgLeaf *leaf)
{
  if (leaf->level) {
    leaf->offset += leaf->level->nodes;
    leaf->number++;
    leaf->e++;
  }
  for (; leaf->l < mesh->count; leaf->l++, leaf->e = 0) {
    leaf->level = mesh->levels[leaf->l];
    for (; leaf->level->leaves && leaf->e < leaf->level->grid->active; leaf->e++)
      if (!leaf->level->twig[leaf->e]) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

static inline PetscInt FasdgMeshLeaves(const FasdgMesh *mesh)
{
  PetscInt count = 0;

  for (int l = mesh->base; l < mesh->count; l++) count += mesh->levels[l]->leaves;
  return count;
}

/* The nodes of the largest element. */
static inline size_t FasdgMeshMostNodes(const FasdgMesh *mesh)
{
  return mesh->levels[mesh->count - 1]->nodes;
}

#endif
