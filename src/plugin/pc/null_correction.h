/* Makes a preconditioner for a singular matrix fit for a regular one, such as that plus a mass matrix.

   The cycle cannot correct along the null vectors n of its own matrix. So it is applied between projections, and each
   n gets the correction n (n.r) / (n.A n), where A is the matrix of the system. */
#ifndef FASDG_PC_NULL_CORRECTION_H
#define FASDG_PC_NULL_CORRECTION_H

#include "plugin/mat/system.h"

/* Starts as {0}, and does nothing while the count is 0. */
typedef struct {
  PetscInt count;
  Vec *vectors; /* orthonormal */
  PetscScalar *energies, *products;
  Vec projected;
} FasdgNullCorrection;

/* Collective. Follows the matrices of a PC. */
PetscErrorCode FasdgNullCorrectionUpdate(FasdgNullCorrection *c, PC pc);
PetscErrorCode FasdgNullCorrectionClear(FasdgNullCorrection *c);

/* Collective. Gives the vector that the cycle is to get in place of r; and then completes the cycle's result z. */
PetscErrorCode FasdgNullCorrectionBegin(const FasdgNullCorrection *c, Vec r, Vec *projected);
PetscErrorCode FasdgNullCorrectionEnd(const FasdgNullCorrection *c, Vec r, Vec z);

#endif
