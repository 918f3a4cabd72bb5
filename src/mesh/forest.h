/* The p4est forest behind a set of octants of one depth. Coarse filler of weight 0 covers the rest of the domain. */
#ifndef FASDG_FOREST_H
#define FASDG_FOREST_H

#include "base/base.h"

/* A cube or a square of a tree, in units of its own size. The depth is known from the context. */
typedef struct {
  int32_t tree, x[3];
} FasdgOctant;

typedef struct FasdgForest FasdgForest;

/* The deepest octants that p4est can hold. */
int FasdgForestMaxDepth(int dim);

/* Collective. One octant for each tree. The communicator must outlive the forest. */
PetscErrorCode FasdgForestCreate(MPI_Comm comm, int dim, PetscInt trees, FasdgForest **forest);

/* Collective. The marked ones of the parent's local octants (all if marks is NULL), or their children if split,
   in a partition of their own that keeps siblings together. At least one must be marked on some rank. */
PetscErrorCode FasdgForestDerive(FasdgForest *parent, const uint8_t marks[], PetscBool split, FasdgForest **forest);

PetscErrorCode FasdgForestDestroy(FasdgForest **forest);

/* Returns the number of local octants, and lists them along the space-filling curve unless octants is NULL. */
int32_t FasdgForestOctants(FasdgForest *forest, FasdgOctant octants[]);

/* The rank that would hold this octant. */
PetscMPIInt FasdgForestOwner(FasdgForest *forest, int depth, const FasdgOctant *octant);

#endif
