/* Factors on the nodes of some of a level's active elements. */
#ifndef FASDG_NODE_FACTORS_H
#define FASDG_NODE_FACTORS_H

#include "kernel/precision.h"

typedef struct {
  size_t nodes; /* of an element */
  int32_t count, *elements;
  float *factors; /* [count][nodes] */
} FasdgNodeFactors;

/* Takes in an element, and gives the factors for the caller to set. */
PetscErrorCode FasdgNodeFactorsAppend(FasdgNodeFactors *scaling, int32_t e, size_t nodes, float **factors);

void FasdgNodeFactorsApply(const FasdgNodeFactors *scaling, FasdgPrecision precision, void *values);

PetscErrorCode FasdgNodeFactorsClear(FasdgNodeFactors *scaling);

#endif
