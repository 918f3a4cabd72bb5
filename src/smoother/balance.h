/* Nodal factors on the residual of a Schwarz sweep, in elements across which nu varies strongly. The subdomains know
   only each element's mean of nu, so they would hardly smooth where nu is far below it. */
#ifndef FASDG_BALANCE_H
#define FASDG_BALANCE_H

#include "operator/operator.h"

typedef struct {
  PetscInt state; /* of the operator */
  int32_t count, *elements;
  float *factors; /* [count][nodes] */
  void *work;     /* for all active elements */
} FasdgBalance;

/* Whether nu falls by most of its peak between two nodes of an element, as where a jump cuts through it. No factors
   help there: the derivative at a stiff node binds all nodes of its lines. */
PetscBool FasdgIsCut(const FasdgOperator *op, int32_t e);

/* Follows the operator. Gives the residual to sweep over, and the array to add to, in place of r and u. */
PetscErrorCode FasdgBalanceBegin(FasdgBalance *balance, const FasdgOperator *op, FasdgPrecision precision,
                                 PetscBool transpose, const void **r, void **u);

/* Completes the transposed sweep into the original u. */
void FasdgBalanceEnd(const FasdgBalance *balance, const FasdgOperator *op, FasdgPrecision precision,
                     PetscBool transpose, void *u);

PetscErrorCode FasdgBalanceClear(FasdgBalance *balance);

#endif
