/* The residual and the Jacobian of a DM's nonlinear problem, on PETSc's vectors and matrices. */
#include "plugin/snes/snes.h"

/* N(u) - load. Outside the domain of a coefficient it is infinite, which makes line searches and step controls go back.
 */
PetscErrorCode FasdgFormResidual(FasdgNonlinear *nonlinear, Vec u, Vec F)
{
  const PetscScalar *x;
  PetscScalar *y;

  PetscFunctionBegin;
  PetscCall(FasdgCheckVec(nonlinear->linear, u));
  PetscCall(FasdgCheckVec(nonlinear->linear, F));
  PetscCall(VecGetArrayRead(u, &x));
  PetscCall(VecGetArrayWrite(F, &y));
  const PetscErrorCode error = FasdgNonlinearResidual(nonlinear, x, y);
  if (nonlinear->outside && nonlinear->linear->mesh->unknowns) y[0] = INFINITY;
  PetscCall(VecRestoreArrayWrite(F, &y));
  PetscCall(VecRestoreArrayRead(u, &x));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B gets a problem of its own on the first call. A is the same, or else a matrix that needs only to hear of the new
   point, such as that of -snes_mf_operator, or another from the DM. */
PetscErrorCode FasdgFormJacobian(FasdgNonlinear *nonlinear, Vec u, PetscReal shift, Mat A, Mat B)
{
  FasdgSystem system, other;
  const PetscScalar *x;
  PetscBool differences;

  PetscFunctionBegin;
  PetscCall(FasdgCheckVec(nonlinear->linear, u));
  PetscCall(FasdgMatGetSystem(B, &system));
  if (system.problem && system.problem->jacobian && system.problem->jacobian->nonlinear == nonlinear)
    system.problem->references++;
  else system = (FasdgSystem){NULL, FASDG_COMPOSITE};
  PetscCall(VecGetArrayRead(u, &x));
  const FasdgStamp before = FasdgNow();
  PetscErrorCode error = FasdgJacobianUpdate(nonlinear, x, shift, &system.problem);
  PetscCall(VecRestoreArrayRead(u, &x));
  for (int i = 0; i < 1 + (A != B) && !error; i++) {
    const Mat J = i ? A : B;
    PetscCall(FasdgMatGetSystem(J, &other));
    PetscCall(PetscObjectTypeCompare((PetscObject)J, MATMFFD, &differences));
    if (differences) {
      PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
      PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
    } else if (system.problem->updated > before || other.problem != system.problem)
      error = FasdgMatSetSystem(J, system);
  }
  PetscCall(FasdgProblemDestroy(&system.problem));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
