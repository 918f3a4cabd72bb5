/* Factors on the nodes of some of a level's active elements. */
#ifndef FASDG_SCALING_H
#define FASDG_SCALING_H

#include "kernel/precision.h"

typedef struct {
  size_t nodes; /* of an element */
  int32_t count, *elements;
  float *factors; /* [count][nodes] */
} FasdgScaling;

/* Takes in an element, and gives the factors for the caller to set. */
PetscErrorCode FasdgScalingAppend(FasdgScaling *scaling, int32_t e, size_t nodes, float **factors);

void FasdgScalingApply(const FasdgScaling *scaling, FasdgPrecision precision, void *values);

PetscErrorCode FasdgScalingClear(FasdgScaling *scaling);

#endif
