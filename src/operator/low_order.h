/* A sparse matrix on a level's own unknowns that is close to its operator in energy, for algebraic multigrid.

   It is a network: each node is joined to the next one along each axis, and to the coincident one across a face. An
   edge conducts as much as the operator's energy of a unit step there. So the matrix has at most seven entries in a
   row, none positive off the diagonal, and is never much softer than the operator, however nu varies. Shear is left
   out. */
#ifndef FASDG_LOW_ORDER_H
#define FASDG_LOW_ORDER_H

#include "operator/operator.h"

/* Collective. A new AIJ matrix on the active elements. */
PetscErrorCode FasdgOperatorLowOrder(FasdgOperator *op, Mat *A);

#endif
