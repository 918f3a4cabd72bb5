/* The elements of a level: a partitioned set of octants of one depth, and their neighbours. Levels that differ only in
   degree share one grid.

   A rank numbers its active elements first, along the space-filling curve. Next come the frozen elements that share a
   face with one of those: each rank keeps its own copies, so they are never exchanged. Ghosts come last. */
#ifndef FASDG_GRID_H
#define FASDG_GRID_H

#include "base/table.h"
#include "mesh/halo.h"
#include "mesh/links.h"

/* In place of an element: no neighbour, as on an axis or across a plane, or FASDG_BOUNDARY - index into the root's
 * boundaries. */
enum { FASDG_NONE = -1, FASDG_BOUNDARY = -2 };

/* One row for each active and frozen element. A frozen one lists only its local active face neighbours. */
typedef struct {
  int32_t element[FASDG_DIRECTIONS];
  FasdgOrientation orientation[FASDG_DIRECTIONS];
} FasdgNeighbours;

/* One of the `count` neighbours at an edge or a vertex that has more than one. The row has none there. */
typedef struct {
  int32_t element, neighbour;
  uint8_t direction, count;
  FasdgOrientation orientation;
  int8_t beside;
} FasdgIrregular;

/* What smoothers and heuristics need to know of an element, whatever its degree. */
typedef struct {
  PetscReal size[3];      /* of the paper's surrogate box; in a plane the last is the thickness */
  PetscReal stiffness[3]; /* the mean of J |grad xi_a|^2; in a plane the last is 0 */
  PetscReal volume;
  float skew;    /* the largest cosine between the normals of two coordinate surfaces */
  float quality; /* the least Jacobian over the largest */
} FasdgElementShape;

typedef struct {
  PetscInt references;
  MPI_Comm comm;
  FasdgRoot *root;
  FasdgForest *forest; /* NULL on a distributed root */
  int dim, faces;      /* as in the root */
  int depth;
  int32_t active, frozen, ghosts, irregulars;
  PetscInt64 total, first;     /* active elements of all ranks, and of the lower ranks */
  FasdgTable index;            /* of the active octants */
  FasdgOctant *octants;        /* [active + frozen + ghosts] */
  FasdgElementShape *shapes;   /* [active + frozen + ghosts] */
  FasdgNeighbours *neighbours; /* [active + frozen] */
  FasdgIrregular *irregular;   /* by element and direction */
  PetscSFNode *owners;         /* [ghosts] */
  PetscSF sf;                  /* from the active elements to their ghosts */
} FasdgGrid;

/* Collective. The root's cells. */
PetscErrorCode FasdgGridCreate(MPI_Comm comm, FasdgRoot *root, FasdgGrid **grid);

/* Collective. The marked active elements of the parent (all if marks is NULL), or their children if split. */
PetscErrorCode FasdgGridDerive(const FasdgGrid *parent, const uint8_t marks[], PetscBool split, FasdgGrid **grid);

/* Drops one reference. */
PetscErrorCode FasdgGridDestroy(FasdgGrid **grid);

/* Collective. The rank and number of any octants of the grid's depth. The number is -1 if one is not active. */
PetscErrorCode FasdgGridLocate(const FasdgGrid *grid, int32_t count, const FasdgOctant octants[], PetscSFNode found[]);

/* Collective. A star forest from the active elements of one grid to the same octants in another of that depth. */
PetscErrorCode FasdgGridMatch(const FasdgGrid *from, const FasdgGrid *to, PetscSF *sf);

/* Collective. Fills the ghosts' entries of an array with one item for each element. */
PetscErrorCode FasdgGridShare(const FasdgGrid *grid, size_t bytes, void *items);

/* Collective. Finds neighbours, frozen elements and ghosts. */
PetscErrorCode FasdgGridConnect(FasdgGrid *grid);

/* The elements that this rank computes on, and all that it knows. */
static inline int32_t FasdgGridLocal(const FasdgGrid *grid)
{
  return grid->active + grid->frozen;
}

static inline int32_t FasdgGridKnown(const FasdgGrid *grid)
{
  return grid->active + grid->frozen + grid->ghosts;
}

static inline PetscBool FasdgGridIsFrozen(const FasdgGrid *grid, int32_t e)
{
  return (PetscBool)(e >= grid->active && e < FasdgGridLocal(grid));
}

static inline int32_t FasdgGridAcross(const FasdgGrid *grid, int32_t e, int face)
{
  return grid->neighbours[e].element[FasdgFaceDirection(face)];
}

static inline FasdgOrientation FasdgGridOrientation(const FasdgGrid *grid, int32_t e, int face)
{
  return grid->neighbours[e].orientation[FasdgFaceDirection(face)];
}

static inline FasdgCellShape FasdgGridCellShape(const FasdgGrid *grid, int32_t e)
{
  return (FasdgCellShape)grid->root->shape[grid->octants[e].tree];
}

/* The material of a known element, as an index into the root's. */
static inline PetscInt FasdgGridMaterial(const FasdgGrid *grid, int32_t e)
{
  return grid->root->material[grid->octants[e].tree];
}

#endif
