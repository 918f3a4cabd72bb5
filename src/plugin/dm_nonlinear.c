/* The residuals and Jacobians that the DM gives to a SNES and a TS. They take the DM from the solver, because PETSc's
   multilevel solvers call them on coarser ones too. */
#include "plugin/dm.h"

static PetscErrorCode GetState(DM dm, DM_Fasdg **state)
{
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetCurrentProblem(dm, &problem));
  PetscCall(FasdgDMGet(dm, state));
  if (!(*state)->nonlinear) PetscCall(FasdgNonlinearCreate(problem, &(*state)->nonlinear));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A function may give other values than in the last solve. A solver within another leaves that to the outer one. */
static PetscErrorCode GetSteady(SNES snes, FasdgNonlinear **nonlinear)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetState(snes->dm, &state));
  *nonlinear = state->nonlinear;
  if (!snes->nfuncs && snes->normschedule == SNES_NORM_ALWAYS)
    PetscCall(FasdgProblemChanged(state->problem, FASDG_CHANGE_LOAD));
  PetscCall(FasdgNonlinearUpdateLoad(state->nonlinear, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* N(u) - load. Outside the domain of a law it is infinite, which makes line searches and step controls go back. */
static PetscErrorCode Residual(FasdgNonlinear *nonlinear, Vec u, Vec F)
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
  PetscCall(Residual(nonlinear, u, F));
  if (nonlinear->outside && !snes->errorifnotconverged) PetscCall(SNESSetFunctionDomainError(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* B gets a problem of its own on the first call. A is the same, or else a matrix that needs only to hear of the new
   point, such as that of -snes_mf_operator, or another from the DM. */
static PetscErrorCode Jacobian(FasdgNonlinear *nonlinear, Vec u, PetscReal shift, Mat A, Mat B)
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

/* An assembled Jacobian lacks the derivative of nu, without which line searches fail. So it only preconditions. */
static PetscErrorCode SteadyJacobian(SNES snes, Vec u, Mat A, Mat B, void *context)
{
  DM_Fasdg *state;
  PetscBool free_of_entries;

  PetscFunctionBegin;
  PetscCall(GetState(snes->dm, &state));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &free_of_entries, MATSHELL, MATMFFD, ""));
  if (state->problem->data.nu_factor.call && !free_of_entries && A == B && A == snes->jacobian) {
    PetscCall(FasdgMatCreate((FasdgSystem){state->problem, FASDG_COMPOSITE}, &A));
    PetscCall(SNESSetJacobian(snes, A, B, NULL, NULL));
    PetscCall(PetscObjectDereference((PetscObject)A));
  }
  PetscCall(Jacobian(state->nonlinear, u, 0, A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's default would not precondition a shell matrix at all. */
static PetscErrorCode SetDefaultSolver(SNES snes)
{
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  if (!((PetscObject)ksp)->type_name) PetscCall(KSPSetType(ksp, KSPFGMRES));
  if (!((PetscObject)pc)->type_name) PetscCall(PCSetType(pc, PCFASMG));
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
  PetscCall(SetDefaultSolver(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetTimeFunction(DM dm, DMFasdgTimeFunction *function, void *context)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  state->time.call = function;
  state->time.context = context;
  state->time.now = NAN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDMCopyTimeFunction(DM from, DM to)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(from, &state));
  PetscCall(DMFasdgSetTimeFunction(to, state->time.call, state->time.context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The state of the DM of a TS, with its data at the time t. */
static PetscErrorCode GetStateAt(TS ts, PetscReal t, DM_Fasdg **state)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(GetState(dm, state));
  if ((*state)->time.now == t) PetscFunctionReturn(PETSC_SUCCESS);
  if ((*state)->time.call) PetscCall((*state)->time.call(dm, t, (*state)->time.context));
  (*state)->time.now = t;
  PetscCall(FasdgProblemChanged((*state)->problem, FASDG_CHANGE_LOAD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ImplicitFunction(TS ts, PetscReal t, Vec u, Vec rate, Vec F, void *context)
{
  DM_Fasdg *state;
  const PetscScalar *v;
  PetscScalar *y;

  PetscFunctionBegin;
  PetscCall(GetStateAt(ts, t, &state));
  const FasdgMesh *mesh = state->problem->mesh;
  PetscCall(FasdgNonlinearUpdateLoad(state->nonlinear, PETSC_FALSE));
  PetscCall(Residual(state->nonlinear, u, F));
  if (!state->mass) {
    PetscCall(FasdgAllocate(mesh->unknowns * sizeof(PetscReal), &state->mass));
    PetscCall(FasdgFieldMass(mesh, state->mass));
  }
  PetscCall(VecGetArrayRead(rate, &v));
  PetscCall(VecGetArray(F, &y));
  for (size_t i = 0; i < mesh->unknowns; i++) y[i] += state->mass[i] * v[i];
  PetscCall(VecRestoreArray(F, &y));
  PetscCall(VecRestoreArrayRead(rate, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ImplicitJacobian(TS ts, PetscReal t, Vec u, Vec rate, PetscReal shift, Mat A, Mat B,
                                       void *context)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCheck(shift >= 0, PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP,
             "The shift %g is negative: diffusion cannot run backwards. Give a positive time step", shift);
  PetscCall(GetStateAt(ts, t, &state));
  if (state->time.shift) *state->time.shift = shift;
  else PetscCall(Jacobian(state->nonlinear, u, shift, A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An explicit method calls nothing but this, and without it would keep the solution as it is. */
static PetscErrorCode ExplicitFunction(TS ts, PetscReal t, Vec u, Vec G, void *context)
{
  PetscBool is_explicit;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ts, &is_explicit, TSEULER, TSRK, TSSSP, TSMPRK, ""));
  PetscCheck(!is_explicit, PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP,
             "The DM poses the problem for implicit methods only. Use -ts_type beuler, cn, bdf or arkimex");
  PetscCall(VecSet(G, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetUpTS(DM dm, TS ts)
{
  FasdgProblem *problem;
  SNES snes;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetCurrentProblem(dm, &problem));
  PetscCall(TSSetDM(ts, dm));
  PetscCall(TSSetEquationType(ts, TS_EQ_IMPLICIT));
  PetscCall(TSSetIFunction(ts, NULL, ImplicitFunction, NULL));
  PetscCall(TSSetIJacobian(ts, NULL, NULL, ImplicitJacobian, NULL));
  PetscCall(DMTSSetRHSFunction(dm, ExplicitFunction, NULL));
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SetDefaultSolver(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stage is F(u) = M (shift u - known terms) + N(u) - load. The known terms are what is left of F without the rest. */
static PetscErrorCode GetStage(SNES snes, TS ts, DM_Fasdg *state, PetscReal *shift, Vec b)
{
  Vec rate, F;
  Mat A;

  PetscFunctionBegin;
  PetscCall(DMCreateMatrix(snes->dm, &A));
  PetscCall(DMGetGlobalVector(snes->dm, &rate));
  PetscCall(DMGetGlobalVector(snes->dm, &F));
  state->time.shift = shift;
  PetscErrorCode error = SNESComputeFunction(snes, snes->vec_sol, F);
  if (!error) error = SNESTSFormJacobian(snes, snes->vec_sol, A, A, ts);
  state->time.shift = NULL;
  PetscCall(VecCopy(snes->vec_sol, rate));
  PetscCall(VecScale(rate, *shift));
  if (!error) error = ImplicitFunction(ts, state->time.now, snes->vec_sol, rate, b, NULL);
  PetscCall(VecAXPY(b, -1, F));
  PetscCall(DMRestoreGlobalVector(snes->dm, &F));
  PetscCall(DMRestoreGlobalVector(snes->dm, &rate));
  PetscCall(MatDestroy(&A));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSNESGetEquation(SNES snes, FasdgNonlinear **nonlinear, PetscReal *shift, Vec *b)
{
  PetscErrorCode (*function)(SNES, Vec, Vec, void *), (*implicit)(TS, PetscReal, Vec, Vec, Vec, void *) = NULL;
  DM_Fasdg *state;
  void *ts;

  PetscFunctionBegin;
  *shift = 0;
  *b = NULL;
  PetscCall(DMSNESGetFunction(snes->dm, &function, &ts));
  if (function == SteadyFunction) {
    PetscCall(GetSteady(snes, nonlinear));
    PetscCall(PetscObjectReference((PetscObject)(*b = snes->vec_rhs)));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (function == SNESTSFormFunction) PetscCall(DMTSGetIFunction(snes->dm, &implicit, NULL));
  PetscCheck(implicit == ImplicitFunction, PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_WRONGSTATE,
             "The SNES fasmg solves only the problem of a DM of type fasdg. Call DMFasdgSetUpSNES or DMFasdgSetUpTS, "
             "or use -snes_type newtonls -pc_type fasmg");
  PetscCall(GetState(snes->dm, &state));
  *nonlinear = state->nonlinear;
  PetscCall(DMCreateGlobalVector(snes->dm, b));
  const PetscErrorCode error = GetStage(snes, ts, state, shift, *b);
  if (error) PetscCall(VecDestroy(b));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
