/* Values and loads at physical points. Every rank has the root, so it finds the cells of its own points by itself. */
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

/* A point in the reference coordinates of a root cell, and how far outside it lies. */
typedef struct {
  PetscInt cell; /* -1 outside the mesh */
  PetscReal xi[3], miss;
} FasdgPlace;

FasdgPlace FasdgLocate(const FasdgRoot *root, const FasdgLocator *locator, const PetscReal point[3]);

/* Collective. Adds the load of point sources, which all ranks give alike, to a global vector. */
PetscErrorCode FasdgAddPointLoads(const FasdgMesh *mesh, int32_t count, const FasdgPlace places[],
                                  const PetscReal strengths[], PetscReal b[]);

/* Collective. The values of a global vector at this rank's points[count][3], and NaN where one is not found. */
PetscErrorCode FasdgEvaluate(const FasdgMesh *mesh, const FasdgLocator *locator, const PetscReal u[], int32_t count,
                             const PetscReal points[], PetscReal values[], PetscBool found[]);

#endif
