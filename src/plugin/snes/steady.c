/* The residual and Jacobian that the DM gives to a SNES. They take the DM from the solver, because PETSc's multilevel
   solvers call them on coarser ones too. */
#include "plugin/snes/snes.h"

PetscErrorCode FasdgDMGetNonlinear(DM dm, DM_Fasdg **state)
{
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetCurrentProblem(dm, &problem));
  PetscCall(FasdgDMGet(dm, state));
  if (!(*state)->nonlinear) PetscCall(FasdgNonlinearCreate(problem, &(*state)->nonlinear));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A function may give other values than in the last solve. */
static PetscErrorCode GetSteady(SNES snes, FasdgNonlinear **nonlinear)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetNonlinear(snes->dm, &state));
  *nonlinear = state->nonlinear;
  if (!snes->nfuncs) PetscCall(FasdgProblemChanged(state->problem, FASDG_CHANGE_LOAD));
  PetscCall(FasdgNonlinearUpdateLoad(state->nonlinear, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* N(u) - load. Outside the domain of a law it is infinite, which makes line searches and step controls go back. */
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

static PetscErrorCode SteadyFunction(SNES snes, Vec u, Vec F, void *context)
{
  FasdgNonlinear *nonlinear;

  PetscFunctionBegin;
  PetscCall(GetSteady(snes, &nonlinear));
  PetscCall(FasdgFormResidual(nonlinear, u, F));
  if (nonlinear->outside && !snes->errorifnotconverged) PetscCall(SNESSetFunctionDomainError(snes));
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
  if (system.problem && system.problem->tangent && system.problem->tangent->nonlinear == nonlinear)
    system.problem->references++;
  else system = (FasdgSystem){NULL, FASDG_COMPOSITE};
  PetscCall(VecGetArrayRead(u, &x));
  const FasdgStamp before = FasdgNow();
  PetscErrorCode error = FasdgTangentUpdate(nonlinear, x, shift, &system.problem);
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

/* An assembled Jacobian lacks the derivative of nu, without which line searches fail. So it only preconditions. */
static PetscErrorCode SteadyJacobian(SNES snes, Vec u, Mat A, Mat B, void *context)
{
  DM_Fasdg *state;
  PetscBool free_of_entries;

  PetscFunctionBegin;
  PetscCall(CheckEntries(snes, B));
  PetscCall(FasdgDMGetNonlinear(snes->dm, &state));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &free_of_entries, MATSHELL, MATMFFD, ""));
  if (state->problem->data.nu_factor.call && !free_of_entries && A == B && A == snes->jacobian) {
    PetscCall(FasdgMatCreate((FasdgSystem){state->problem, FASDG_COMPOSITE}, &A));
    PetscCall(SNESSetJacobian(snes, A, B, NULL, NULL));
    PetscCall(PetscObjectDereference((PetscObject)A));
  }
  PetscCall(FasdgFormJacobian(state->nonlinear, u, 0, A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's default would not precondition a shell matrix at all. */
PetscErrorCode FasdgSNESSetDefaults(SNES snes)
{
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  if (!((PetscObject)ksp)->type_name) PetscCall(KSPSetType(ksp, KSPFGMRES));
  if (!((PetscObject)pc)->type_name) PetscCall(PCSetType(pc, PCFASMG));
  if (snes->ops->converged == SNESConvergedDefault) PetscCall(FasdgSNESSetErrorTest(snes));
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

PetscErrorCode FasdgSNESHasEquation(SNES snes, PetscBool *has)
{
  PetscErrorCode (*function)(SNES, Vec, Vec, void *);

  PetscFunctionBegin;
  PetscCall(DMSNESGetFunction(snes->dm, &function, NULL));
  PetscCall(FasdgSNESIsStage(snes, has));
  if (function == SteadyFunction) *has = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSNESGetEquation(SNES snes, FasdgNonlinear **nonlinear, PetscReal *shift, Vec *b)
{
  PetscBool has, stage;

  PetscFunctionBegin;
  *shift = 0;
  *b = NULL;
  PetscCall(FasdgSNESHasEquation(snes, &has));
  PetscCheck(has, PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_WRONGSTATE,
             "The SNES fasmg solves only the problem of a DM of type fasdg. Call DMFasdgSetUpSNES or DMFasdgSetUpTS, "
             "or use -snes_type newtonls -pc_type fasmg");
  PetscCall(FasdgSNESIsStage(snes, &stage));
  if (stage) PetscCall(FasdgSNESGetStage(snes, nonlinear, shift, b));
  else {
    PetscCall(GetSteady(snes, nonlinear));
    PetscCall(PetscObjectReference((PetscObject)(*b = snes->vec_rhs)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
