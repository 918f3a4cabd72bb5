/* Continuous trilinear functions on a level that covers the domain. They have an eighth of the unknowns of degree 1,
   and no penalty terms, which algebraic multigrid copes with far better. */
#ifndef FASDG_VERTICES_H
#define FASDG_VERTICES_H

#include "operator/operator.h"

typedef struct {
  PetscInt count;    /* of the vertices that this rank owns */
  PetscInt *numbers; /* [known elements][8] */
  Mat interpolation; /* from the vertices to the level's nodes */
} FasdgVertices;

/* Both are collective. */
PetscErrorCode FasdgVerticesCreate(const FasdgLevel *level, FasdgVertices *vertices);
PetscErrorCode FasdgVerticesDestroy(FasdgVertices *vertices);

/* Collective. The Galerkin matrix of the operator. */
PetscErrorCode FasdgVerticesMatrix(const FasdgVertices *vertices, FasdgOperator *op, Mat *A);

#endif
