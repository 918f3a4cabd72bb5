/* Subdomain solves in batches, one in each lane of a vector (kernel/lanes.h).

   Neighbours with the element's own axes come as blocks, and the nodes of the others from a list. The batches depend on
   the mesh and the overlap alone, and each precision has its own. */
#ifndef FASDG_SMOOTHER_BATCH_H
#define FASDG_SMOOTHER_BATCH_H

#include "kernel/block.h"
#include "kernel/sizes.h"
#include "mesh/grid.h"

/* A node of a neighbour that is turned or one of several. A `place` counts the reals of a batch. */
typedef struct {
  int32_t index;
  uint16_t place;
  uint8_t ghost, share;
} FasdgExtraNode;

/* Its subdomains follow each other. Its extra nodes come in four groups: first those with a weight and then those of
   the rim, and within each those that are neither a ghost's nor shared before the others. */
typedef struct {
  int32_t first, count, extras[5], cold_end;
} FasdgSubdomainBatch;

/* Starts as {0}. */
typedef struct {
  FasdgSchedule schedule;
  FasdgSubdomainBatch *batches;
  int directions;                         /* those of the dimension, which are counted from 0 here */
  FasdgBlock blocks[2][FASDG_DIRECTIONS]; /* whole, and without the rim */
  uint32_t *neighbours; /* [batches][directions][lanes] among the known elements, and past them for none */
  FasdgExtraNode *extras;
  int32_t *cold; /* for one batch after another, the active elements that it is the first to touch for a while */
  void *work;
} FasdgSubdomainBatches;

typedef struct FasdgSchwarz FasdgSchwarz;

/* u += alpha S r, or with the transpose of S. */
typedef struct {
  const FasdgSchwarz *schwarz;
  FasdgPrecision precision;
  PetscBool transpose;
  PetscReal alpha;
  const void *r;
  void *u;
} FasdgSweep;

/* Orders the subdomains so that those of a batch have the same symmetric axes, where it can. Call it before there are
   any batches. */
PetscErrorCode FasdgSubdomainsGroup(FasdgSchwarz *s);

/* Makes none where the subdomains are faster one by one. */
PetscErrorCode FasdgSubdomainBatchesCreate(const FasdgSchwarz *s, FasdgPrecision precision,
                                           FasdgSubdomainBatches *result);
PetscErrorCode FasdgSubdomainBatchesClear(FasdgSubdomainBatches *batches);

/* The addresses of a batch's neighbours, as [directions][lanes]. They lie in the array of the active elements, in that
   of the ghosts, or if there is none in `nothing`, which has an element for each lane. */
void FasdgSubdomainBatchLocate(const FasdgSweep *sweep, const FasdgSubdomainBatch *batch, const void *active,
                               const void *ghosts, const void *nothing, uintptr_t addresses[]);

/* Tasks for FasdgHaloRunTasks, whose context is a FasdgSweep. */
void FasdgSolveBatches(void *sweep, int32_t begin, int32_t end);

#endif
