/* When a solve counts as converged.

   A Krylov method's own norm can say so wrongly. An updated residual drifts from the true one, and where penalty or
   Robin terms make up the norm of b, a small residual says nothing of the rest. So a solve under PETSc's default test
   must also bring the true residual to the tolerance, and the error as a multigrid cycle estimates it. Where it has
   not, the method runs again on the residual equation, for as long as that helps. A user's own test has the last word.
 */
#ifndef FASDG_KSP_STOPPING_H
#define FASDG_KSP_STOPPING_H

#include "plugin/ksp/krylov.h"

/* Collective. Runs a KSP type's solve and verifies the result. `multigrid` says that the preconditioner is close to the
   inverse, and calls FasdgStoppingNoteCorrection. Within another such call on the same KSP it only runs the solve. */
PetscErrorCode FasdgVerifiedSolve(KSP ksp, PetscErrorCode (*solve)(KSP), PetscBool multigrid);

/* Shows a running solve the preconditioner's last result. */
PetscErrorCode FasdgStoppingNoteCorrection(KSP ksp, Vec z);

/* Collective. Fails on all ranks unless the vectors of a solve fit its matrix. */
PetscErrorCode FasdgCheckSolveVectors(KSP ksp);

#endif
