/* The operator and the load that the DM gives to a KSP. */
#include "plugin/dm/dm.h"
#include <petsc/private/petscimpl.h>

PetscInt FasdgLoadKey;

static PetscErrorCode ComputeOperators(KSP ksp, Mat A, Mat B, void *context)
{
  FasdgSystem system = {NULL, FASDG_COMPOSITE};
  DM dm;

  PetscFunctionBegin;
  PetscCall(KSPGetDM(ksp, &dm));
  PetscCall(FasdgDMGetCurrentProblem(dm, &system.problem));
  PetscCall(FasdgMatSetSystem(B, system));
  if (A != B) PetscCall(FasdgMatSetSystem(A, system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls this on the vector of KSPSolve too. A vector with other references belongs to the user, and is filled
   only if it still has the load of the last call. */
static PetscErrorCode ComputeRHS(KSP ksp, Vec b, void *context)
{
  PetscInt holders, unused;
  PetscBool ours;
  DM dm;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetReference((PetscObject)b, &holders));
  PetscCall(PetscObjectComposedDataGetInt((PetscObject)b, FasdgLoadKey, unused, ours));
  if (holders > 1 && !ours) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetDM(ksp, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMFasdgComputeLoad(dm, b));
  PetscCall(PetscObjectComposedDataSetInt((PetscObject)b, FasdgLoadKey, unused = 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDMSetKSPFunctions(DM dm)
{
  PetscFunctionBegin;
  PetscCall(DMKSPSetComputeOperators(dm, ComputeOperators, NULL));
  PetscCall(DMKSPSetComputeRHS(dm, ComputeRHS, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
