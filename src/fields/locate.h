/* Values at physical points. Every rank has the root, so it finds the cells of its own points by itself. */
#ifndef FASDG_LOCATE_H
#define FASDG_LOCATE_H

#include "mesh/mesh.h"

/* A binary tree over the root's cells, which are in the order of a curve: box i holds boxes 2 i and 2 i + 1. */
typedef struct {
  size_t leaves; /* a power of two. Cell c is box leaves + c. */
  PetscReal boxes[][2][3];
} FasdgLocator;

/* Free it with PetscFree. */
PetscErrorCode FasdgLocatorCreate(const FasdgRoot *root, FasdgLocator **result);

/* Collective. The values of a global vector at this rank's points[count][3], and NaN where one is not found. */
PetscErrorCode FasdgEvaluate(const FasdgMesh *mesh, const FasdgLocator *locator, const PetscReal u[], int32_t count,
                             const PetscReal points[], PetscReal values[], PetscBool found[]);

#endif
