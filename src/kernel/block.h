/* A block of an element's nodes, with the place of each in a batch (lanes.h). Nodes that follow each other in the
   element move together, which takes a fraction of the loads. */
#ifndef FASDG_BLOCK_H
#define FASDG_BLOCK_H

#include "kernel/precision.h"

typedef struct {
  uint16_t first;     /* node of the element */
  uint16_t places[4]; /* in reals, of the first lane */
} FasdgRun;

/* Runs of four nodes end at ends[0], those of two at ends[1], and single nodes at ends[2]. */
typedef struct {
  FasdgRun *runs;
  int ends[3];
} FasdgBlock;

/* The block that starts at from[] and has these extents, in an element with so many nodes and n of them along an axis.
   Its nodes go to the vector `first` of a batch and on from there by the strides. Others that a run takes in go to the
   vector `spare`, which must be zero when the block is added back. Free the runs with PetscFree. */
PetscErrorCode FasdgBlockCreate(FasdgPrecision precision, int n, int nodes, const int from[3], const int extent[3],
                                int first, const int stride[3], int spare, FasdgBlock *block);

#endif
