/* The operator on a few functions within one element, as a dense matrix. */
#ifndef FASDG_SUBSPACE_H
#define FASDG_SUBSPACE_H

#include "operator/operator.h"

/* At each node, the functions that are not zero there. An unused place has the value 0. */
typedef struct {
  int function[2];
  PetscReal value[2];
} FasdgNodeValues;

typedef struct {
  int size;               /* the number of functions */
  FasdgNodeValues *nodes; /* [nodes] */
  unsigned continuous;    /* a bit for each face across which the functions go on without a jump; elsewhere they end */
} FasdgSubspace;

/* What FasdgSubspaceMatrix needs. It is good until the operator is next applied or changed. */
typedef struct {
  const FasdgOperator *op;
  PetscReal *penalties, *metric;
  FasdgNodeValues *nodes; /* for the caller's subspace */
  int *places;
} FasdgSubspaceWork;

/* Collective. */
PetscErrorCode FasdgSubspaceBegin(FasdgOperator *op, FasdgSubspaceWork *work);
PetscErrorCode FasdgSubspaceEnd(FasdgSubspaceWork *work);

/* The Galerkin matrix in an active element. */
PetscErrorCode FasdgSubspaceMatrix(FasdgSubspaceWork *work, int32_t e, const FasdgSubspace *space, PetscReal matrix[]);

#endif
