/* Subdomain solves in batches, one in each lane of a vector (kernel/lanes.h).

   A batch works on the least box that holds its subdomains, so those of one shape are grouped. Neighbours with the
   element's own axes come as blocks, and the nodes of the others from a list. Each precision has its own batches. */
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

/* A box within the m^dim nodes that a subdomain may have. A batch holds only these, without gaps. */
typedef struct {
  int reach[3], size[3], rim[3]; /* in layers on each side, in nodes, and the layers that get no correction */
  int directions;                /* in which it has nodes */
  uint8_t direction[FASDG_DIRECTIONS];
  FasdgBlock blocks[2][FASDG_DIRECTIONS]; /* of those: whole, and without the rim */
} FasdgSubdomainBox;

/* The vectors of a batch's models: g, and 0 where the first mode is a constant that the model leaves free, or else 1.
 */
enum { FASDG_MODEL_FIRST = 4, FASDG_MODEL_VECTORS };

/* Its subdomains follow each other. Its extra nodes come in four groups: first those with a weight and then those of
   the rim, and within each those that are neither a ghost's nor shared before the others. */
typedef struct {
  int32_t first, count, box, extras[5], cold_end;
  uint8_t symmetric[3]; /* along each axis, in every lane */
  uint8_t idle;         /* no lane has a model */
  size_t neighbours;    /* where its own begin in that array */
  size_t problems[3];   /* the same, in vectors */
} FasdgSubdomainBatch;

/* A 1D problem in lanes is S and W S as [node][mode], and then the eigenvalues. A symmetric one has the even modes
   first, and only the first half of the nodes. */
static inline int FasdgProblemRows(int size, int symmetric)
{
  return symmetric ? (size + 1) / 2 : size;
}

static inline size_t FasdgProblemVectors(int size, int symmetric)
{
  return (size_t)size * (2 * FasdgProblemRows(size, symmetric) + 1);
}

/* Starts as {0}. */
typedef struct {
  FasdgSchedule schedule;
  FasdgSubdomainBatch *batches;
  int32_t box_count;
  FasdgSubdomainBox *boxes;
  int32_t *neighbours; /* of each batch [directions][lanes] among the known elements, and past them for none */
  FasdgExtraNode *extras;
  int32_t *cold; /* for one batch after another, the active elements that it is the first to touch for a while */
  void *models;  /* [batches][FASDG_MODEL_VECTORS] */
  void *problems;
  void *work;
  PetscLogDouble flops;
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

/* Whether subdomains are faster in batches than one by one. If not, the functions below do nothing. */
PetscBool FasdgSubdomainsRunInLanes(const FasdgSchwarz *s);

/* Call it after new models. Unless the present batches can hold those, it clears them, and orders the subdomains so
   that those of a batch have the same box and the same symmetric axes. */
PetscErrorCode FasdgSubdomainsGroup(FasdgSchwarz *s);

/* Lists the nodes, unless that is done. */
PetscErrorCode FasdgSubdomainBatchesCreate(const FasdgSchwarz *s, FasdgPrecision precision,
                                           FasdgSubdomainBatches *result);

/* Puts the present models into the lanes. */
PetscErrorCode FasdgSubdomainBatchesLoad(const FasdgSchwarz *s, FasdgPrecision precision, FasdgSubdomainBatches *all);

PetscErrorCode FasdgSubdomainBatchesClear(FasdgSubdomainBatches *batches);

/* Tasks for FasdgHaloRunTasks, whose context is a FasdgSweep. */
void FasdgSolveBatches(void *sweep, int32_t begin, int32_t end);

#endif
