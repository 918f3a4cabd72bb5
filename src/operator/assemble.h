/* The operator entry by entry. It shares no code with the kernels but the penalties, so each checks the other. */
#ifndef FASDG_ASSEMBLE_H
#define FASDG_ASSEMBLE_H

#include "mesh/pieces.h"
#include "operator/operator.h"

/* Collective. A view as a new AIJ matrix. It is on each rank's active and frozen elements if asked, and else on the
   active ones, with frozen values at zero. */
PetscErrorCode FasdgOperatorAssemble(FasdgOperator *op, FasdgView view, PetscBool with_frozen, Mat *A);

/* Collective. Raises one diagonal entry of a matrix in each floating piece, which fixes its constant and changes no
   solution of a compatible system. The rows are the active elements' nodes, or else their corners as numbered. */
PetscErrorCode FasdgOperatorPin(const FasdgOperator *op, const FasdgPieces *pieces, const PetscInt corners[], Mat A);

/* Adds the operator on continuous multilinear functions to A, whose rows for each active element's corners are given.
 */
PetscErrorCode FasdgOperatorAddCorners(FasdgOperator *op, const PetscInt numbers[], Mat A);

/* The multilinear function that is 1 at a corner, at a node. */
static inline PetscReal FasdgCornerFunction(const FasdgBasis *basis, int corner, int node)
{
  PetscReal value = 1;

  for (int a = 0; a < basis->dim; a++, node /= basis->n)
    value *= (1 + (corner >> a & 1 ? 1 : -1) * basis->x[node % basis->n]) / 2;
  return value;
}

/* The values of a frozen element as functions of its parent's: an n by parent_n matrix for each half of an axis. */
typedef struct {
  int parent_n;
  const PetscReal *halves[2];
  PetscReal *diagonal; /* [frozen elements][parent_n^dim] gets what they add to the diagonal of their parents */
} FasdgFrozenBasis;

/* Collective. Adds the diagonal of a view to an array on the active elements. The last argument may be NULL. */
PetscErrorCode FasdgOperatorAddDiagonal(FasdgOperator *op, FasdgView view, PetscReal diagonal[],
                                        const FasdgFrozenBasis *frozen);

#endif
