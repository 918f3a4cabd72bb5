/* Dense Cholesky factors for preconditioners, which must not fail. Matrices are symmetric, and stored whole. */
#ifndef FASDG_CHOLESKY_H
#define FASDG_CHOLESKY_H

#include "base/base.h"

/* Puts L into the lower triangle. If round-off has made the matrix indefinite, its diagonal is raised until it is
   not. If that fails too, L is the identity. */
PetscErrorCode FasdgCholesky(int n, PetscReal A[]);

/* The same, and then replaces the matrix by its inverse. */
PetscErrorCode FasdgCholeskyInvert(int n, PetscReal A[]);

/* Whether a matrix, with this sum of all entries and this trace, takes the constant to zero up to round-off. */
static inline PetscBool FasdgAnnihilatesConstant(PetscReal sum, PetscReal trace)
{
  return (PetscBool)(sum <= 20 * PETSC_MACHINE_EPSILON * trace);
}

#endif
