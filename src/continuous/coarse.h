/* The Galerkin problem of a coupled twin on continuous elements of degree 1 or 2. It holds the rigid-body modes and
   the bending of slender bodies, which cycles on single components cannot see. */
#ifndef FASDG_CONTINUOUS_COARSE_H
#define FASDG_CONTINUOUS_COARSE_H

#include "continuous/twin.h"

typedef struct {
  int degree, nodes;    /* the last of an element */
  PetscInt count;       /* of the nodes that this rank owns. Each has a row for every component, held or not. */
  PetscInt *numbers;    /* [elements][nodes] global, or -1 if all components are held */
  uint8_t *loose;       /* [components][elements][nodes] */
  PetscReal *functions; /* [nodes][the application's nodes] */
  Mat interpolation;
  MatNullSpace modes; /* of a rigid body */
} FasdgCoarseSpace;

/* All are collective. */
PetscErrorCode FasdgCoarseSpaceCreate(const FasdgContinuousSpace *space, int degree, FasdgCoarseSpace *coarse);
PetscErrorCode FasdgCoarseSpaceClear(FasdgCoarseSpace *coarse);

/* A new matrix, without the twin's sign. It is positive definite even if the body floats. */
PetscErrorCode FasdgCoarseSpaceMatrix(const FasdgCoarseSpace *coarse, const FasdgTwin *twin, Mat *A);

#endif
