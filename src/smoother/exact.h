/* Exact solves in single elements, without overlap, for those that no tensor product fits. */
#ifndef FASDG_EXACT_H
#define FASDG_EXACT_H

#include "smoother/fit.h"

/* Starts as {0}. */
typedef struct {
  int32_t count, *elements;
  size_t nodes;
  float *factors; /* [count] Cholesky's L, packed by columns, with the reciprocals of its diagonal */
  PetscReal *work;
} FasdgExactElements;

/* Collective. Factorises the active elements whose fit asks for it. */
PetscErrorCode FasdgExactCreate(FasdgOperator *op, const FasdgElementFit fits[], FasdgExactElements *exact);
PetscErrorCode FasdgExactClear(FasdgExactElements *exact);

/* u += alpha A_e^-1 r in each of them. */
PetscErrorCode FasdgExactAdd(const FasdgExactElements *exact, FasdgPrecision precision, PetscReal alpha, const void *r,
                             void *u);

#endif
