/* Exact solves with an assembled matrix on the elements that no model describes, as where a coefficient jumps within
   them. Such elements have smooth modes of their own, which neither Jacobi steps nor the cycle reduce. */
#ifndef FASDG_PATCHES_H
#define FASDG_PATCHES_H

#include "continuous/space.h"
#include <petscksp.h>

/* Starts as {0}. */
typedef struct {
  PC pc; /* additive over runs of those elements; NULL if there are none */
  PetscInt elements;
} FasdgPatches;

/* Collective. Takes the elements that have a row where `misfit` exceeds 1 in size, and overwrites it. Sets `jacobi` to
   zero on their rows. */
PetscErrorCode FasdgPatchesCreate(const FasdgContinuousSpace *space, Mat A, Vec misfit, Vec jacobi,
                                  FasdgPatches *patches);
PetscErrorCode FasdgPatchesClear(FasdgPatches *patches);

#endif
