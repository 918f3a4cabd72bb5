/* When a solve counts as converged.

   A Krylov method's own norm can say so wrongly. An updated residual drifts from the true one, and where penalty or
   Robin terms make up the norm of b, a small residual says nothing of the rest. So a solve under PETSc's default test
   must also bring the true residual to the tolerance, and the error as a multigrid cycle estimates it. Where it has
   not, the method runs again on the residual equation, for as long as that helps. A user's own test has the last word.
 */
#ifndef FASDG_KSP_STOPPING_H
#define FASDG_KSP_STOPPING_H

#include "plugin/ksp/krylov.h"

/* A preconditioner that is close to the inverse, and calls FasdgStoppingNoteCorrection. A solve that gains too little
   makes it stronger. A flexible method goes on with that, and any other starts again. Both calls are collective. */
typedef struct {
  PetscReal slow_rate; /* an iteration that leaves more than this share of the residual gains too little */
  PetscErrorCode (*can_strengthen)(void *context, PetscBool *can);
  PetscErrorCode (*strengthen)(void *context);
  void *context;
} FasdgMultigrid;

/* Collective. Runs a KSP type's solve and verifies the result. `multigrid` is NULL for any other preconditioner. Within
   another such call on the same KSP it only runs the solve. */
PetscErrorCode FasdgVerifiedSolve(KSP ksp, PetscErrorCode (*solve)(KSP), const FasdgMultigrid *multigrid);

/* Shows a running solve the preconditioner's last result. */
PetscErrorCode FasdgStoppingNoteCorrection(KSP ksp, Vec z);

/* Collective. Fails on all ranks unless the vectors of a solve fit its matrix. */
PetscErrorCode FasdgCheckSolveVectors(KSP ksp);

#endif
