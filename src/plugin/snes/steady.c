/* The residual and Jacobian that the DM gives to a SNES. They take the DM from the solver, because PETSc's multilevel
   solvers call them on coarser ones too. */
#include "plugin/snes/snes.h"

/* A function may give other values than in the last solve. */
PetscErrorCode FasdgSNESGetSteady(SNES snes, FasdgNonlinear **nonlinear)
{
  DM_Fasdg *state;
  DM dm;
  PetscInt evaluations;

  PetscFunctionBegin;
  PetscCall(SNESGetDM(snes, &dm));
  PetscCall(FasdgDMGetNonlinear(dm, &state));
  *nonlinear = state->nonlinear;
  PetscCall(SNESGetNumberFunctionEvals(snes, &evaluations));
  if (!evaluations) PetscCall(FasdgProblemChanged(state->problem, FASDG_CHANGE_LOAD));
  PetscCall(FasdgNonlinearUpdateLoad(state->nonlinear, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SteadyFunction(SNES snes, Vec u, Vec F, void *context)
{
  FasdgNonlinear *nonlinear;
  PetscBool strict;

  PetscFunctionBegin;
  PetscCall(FasdgSNESGetSteady(snes, &nonlinear));
  PetscCall(FasdgFormResidual(nonlinear, u, F));
  PetscCall(SNESGetErrorIfNotConverged(snes, &strict));
  if (nonlinear->outside && !strict) PetscCall(SNESSetFunctionDomainError(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckEntries(SNES snes, Mat B)
{
  PetscBool bounded, shell;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)snes, &bounded, SNESVINEWTONRSLS, SNESVINEWTONSSLS, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)B, MATSHELL, &shell));
  PetscCheck(!bounded || !shell, PetscObjectComm((PetscObject)snes), PETSC_ERR_SUP,
             "The solvers for bounds change the entries of the Jacobian. Use -dm_mat_type aij -pc_type gamg");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a nonlinear nu, the SNES gets a matrix-free Jacobian, and an assembled one only preconditions. */
static PetscErrorCode SteadyJacobian(SNES snes, Vec u, Mat A, Mat B, void *context)
{
  DM_Fasdg *state;
  PetscBool free_of_entries;
  DM dm;
  Mat current;

  PetscFunctionBegin;
  PetscCall(CheckEntries(snes, B));
  PetscCall(SNESGetDM(snes, &dm));
  PetscCall(FasdgDMGetNonlinear(dm, &state));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &free_of_entries, MATSHELL, MATMFFD, ""));
  PetscCall(SNESGetJacobian(snes, &current, NULL, NULL, NULL));
  if (FASDG_GIVEN(state->problem->data.nonlinear[FASDG_NU_FACTOR]) && !free_of_entries && A == B && A == current) {
    PetscCall(FasdgMatCreate((FasdgSystem){state->problem, FASDG_COMPOSITE}, &A));
    PetscCall(SNESSetJacobian(snes, A, B, NULL, NULL));
    PetscCall(PetscObjectDereference((PetscObject)A));
  }
  PetscCall(FasdgFormJacobian(state->nonlinear, u, 0, A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetUpSNES(DM dm, SNES snes)
{
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetCurrentProblem(dm, &problem));
  PetscCall(DMSNESSetFunction(dm, SteadyFunction, NULL));
  PetscCall(DMSNESSetJacobian(dm, SteadyJacobian, NULL));
  PetscCall(SNESSetDM(snes, dm));
  PetscCall(FasdgSNESSetDefaults(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSNESIsSteady(SNES snes, PetscBool *steady)
{
  PetscErrorCode (*function)(SNES, Vec, Vec, void *);
  DM dm;

  PetscFunctionBegin;
  PetscCall(SNESGetDM(snes, &dm));
  PetscCall(DMSNESGetFunction(dm, &function, NULL));
  *steady = (PetscBool)(function == SteadyFunction);
  PetscFunctionReturn(PETSC_SUCCESS);
}
