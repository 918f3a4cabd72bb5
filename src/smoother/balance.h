/* Nodal factors on the residual of a Schwarz sweep, in elements across which nu varies strongly. The subdomains know
   only each element's mean of nu, so they would hardly smooth where nu is far below it. */
#ifndef FASDG_BALANCE_H
#define FASDG_BALANCE_H

#include "operator/operator.h"
#include "smoother/scaling.h"

typedef struct {
  PetscReal least, most;
} FasdgRange;

/* Over the nodes of a local element. */
FasdgRange FasdgNuRange(const FasdgOperator *op, int32_t e);

/* Whether nu is far below its mean somewhere in a local element. */
PetscBool FasdgVariesStrongly(const FasdgOperator *op, int32_t e);

/* Whether nu falls by most of its peak between two nodes of an element, as where a jump cuts through it. No factors
   help there: the derivative at a stiff node binds all nodes of its lines. */
PetscBool FasdgIsCut(const FasdgOperator *op, int32_t e);

PetscErrorCode FasdgBalance(const FasdgOperator *op, FasdgScaling *balance);

#endif
