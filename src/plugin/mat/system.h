/* The matrices, as the DM and the solvers see them.

   A matrix references its problem. One that follows the problem is its observer (base/stamp.h): a shell then renews
   its flags and null spaces, and an assembled matrix its entries. A surrogate is kept until the matrix changes. */
#ifndef FASDG_MAT_SYSTEM_H
#define FASDG_MAT_SYSTEM_H

#include "base/object.h"
#include "problem/nonlinear.h"
#include <fasdg.h>

/* In place of a level: the leaves of all levels. */
enum { FASDG_COMPOSITE = -1 };

/* What a matrix stands for: the composite operator, or that of one level's active elements. */
typedef struct {
  FasdgProblem *problem;
  int level;
} FasdgSystem;

/* Whether this is a Jacobian with the term from the derivative of nu. */
static inline PetscBool FasdgSystemHasNuDerivative(FasdgSystem system)
{
  return (PetscBool)(system.level == FASDG_COMPOSITE && system.problem->jacobian &&
                     system.problem->jacobian->has_nu_derivative);
}

/* The matrix-free operator. It follows the changes of the problem. */
PetscErrorCode FasdgMatCreate(FasdgSystem system, Mat *A);

/* The operator as it is now, as an AIJ matrix. */
PetscErrorCode FasdgMatAssemble(FasdgSystem system, Mat *A);

/* Collective. Makes any square matrix of the right size stand for this system as it is now. */
PetscErrorCode FasdgMatSetSystem(Mat A, FasdgSystem system);

/* Collective. The problem is NULL unless the matrix is one of ours that MatShift and its kin have not changed. */
PetscErrorCode FasdgMatGetSystem(Mat A, FasdgSystem *system);

/* What our preconditioners see of a matrix: it is `scale` times the operator of a system, exactly or nearly. */
typedef struct {
  FasdgSystem system;
  PetscReal scale;
  PetscBool exact;
} FasdgSurrogate;

/* Collective. The problem is NULL if the matrix is none of ours. It is the matrix's, until that changes. */
PetscErrorCode FasdgMatGetSurrogate(Mat A, FasdgSurrogate *surrogate);

/* The same for the preconditioning matrix of a PC, or else its operator. */
PetscErrorCode FasdgPCGetSurrogate(PC pc, FasdgSurrogate *surrogate);

#endif
