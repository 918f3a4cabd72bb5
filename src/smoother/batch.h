/* Subdomain solves in batches, one in each lane of a vector (kernel/lanes.h).

   A table gives the place in the level's array of each node in the overlap, so all orientations cost the same. The
   batches depend on the mesh and the overlap alone, and each precision has its own. */
#ifndef FASDG_SMOOTHER_BATCH_H
#define FASDG_SMOOTHER_BATCH_H

#include "kernel/sizes.h"
#include "mesh/halo.h"

/* A node that the table cannot give, since it is a ghost's or one of several. A `place` counts the reals of a batch. */
typedef struct {
  int32_t index;
  uint16_t place;
  uint8_t ghost, share;
} FasdgExtraNode;

/* Its subdomains follow each other. Its holes and extra nodes end where those of the next batch begin. */
typedef struct {
  int32_t first, count, first_hole, first_extra;
} FasdgSubdomainBatch;

/* Starts as {0}. */
typedef struct {
  FasdgSchedule schedule;
  FasdgSubdomainBatch *batches;
  uint16_t *overlap; /* the nodes of a subdomain that lie outside its element */
  int32_t *table;    /* [batches][overlap][lanes] */
  uint16_t *holes;   /* the places at which the table has only a stand-in */
  FasdgExtraNode *extras;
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

/* Makes none where the subdomains are faster one by one. */
PetscErrorCode FasdgSubdomainBatchesCreate(const FasdgSchwarz *schwarz, FasdgPrecision precision,
                                           FasdgSubdomainBatches *batches);
PetscErrorCode FasdgSubdomainBatchesClear(FasdgSubdomainBatches *batches);

/* Tasks for FasdgHaloRunTasks, whose context is a FasdgSweep. */
void FasdgSolveBatches(void *sweep, int32_t begin, int32_t end);

#endif
