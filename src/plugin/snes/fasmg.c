/* The SNES fasmg: FAS cycles on the nonlinear problem. Method, smoothers and options are those of its PC. */
#include "plugin/pc/fasmg.h"
#include "multigrid/nonlinear_fas.h"
#include "plugin/snes/snes.h"
#include <petsc/private/snesimpl.h>

typedef struct {
  FasdgFas fas;
  FasdgProblem *problem; /* takes the linearisations */
  PetscBool is_stage;    /* the equation is a stage of a TS, whose other terms may depend on the iterate */
  KSP newton;            /* of the fall-back, once this solve has needed it */
  PetscReal step;        /* the norm of the last correction */
} SNES_Fasmg;

static PetscErrorCode GetPC(SNES snes, PC *pc)
{
  KSP ksp;
  PCType type;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetPC(ksp, pc));
  PetscCall(PCGetType(*pc, &type));
  if (!type) PetscCall(PCSetType(*pc, PCFASMG));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESReset_Fasmg(SNES snes)
{
  SNES_Fasmg *state = snes->data;

  PetscFunctionBegin;
  PetscCall(KSPDestroy(&state->newton));
  PetscCall(FasdgFasClear(&state->fas));
  PetscCall(FasdgNonlinearDestroy(&state->fas.nonlinear));
  PetscCall(FasdgProblemDestroy(&state->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next type needs a linear solver, and must not find our matrix in it. */
static PetscErrorCode SNESDestroy_Fasmg(SNES snes)
{
  PetscFunctionBegin;
  PetscCall(SNESReset_Fasmg(snes));
  if (snes->ksp) PetscCall(KSPReset(snes->ksp));
  snes->ops->reset = NULL;
  PetscCall(PetscFree(snes->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the PC the problem as it now is, and takes the PC's cycle for the FAS. */
static PetscErrorCode SetUpCycle(SNES snes, FasdgNonlinear *nonlinear, PetscReal shift, FasdgHierarchy **hierarchy)
{
  SNES_Fasmg *state = snes->data;
  FasdgSystem system = {NULL, FASDG_COMPOSITE};
  Mat A;
  PC pc;

  PetscFunctionBegin;
  if (nonlinear != state->fas.nonlinear) {
    PetscCall(SNESReset_Fasmg(snes));
    state->fas.nonlinear = nonlinear;
    nonlinear->references++;
  }
  PetscCall(FasdgNonlinearFollow(nonlinear, shift, &state->problem));
  PetscCall(GetPC(snes, &pc));
  if (pc->pmat) PetscCall(FasdgMatGetSystem(pc->pmat, &system));
  if (system.problem != state->problem) {
    PetscCall(FasdgMatCreate((FasdgSystem){state->problem, FASDG_COMPOSITE}, &A));
    PetscCall(KSPReset(snes->ksp));
    PetscCall(KSPSetOperators(snes->ksp, A, A));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(FasdgFasmgSetUpNonlinear(pc, hierarchy));
  state->fas.cycle = &(*hierarchy)->cycle;
  state->fas.renew = FasdgHierarchyNoteLinearised;
  state->fas.context = *hierarchy;
  PetscCall(FasdgCheckVec(state->problem, snes->vec_sol));
  if (snes->vec_rhs) PetscCall(FasdgCheckVec(state->problem, snes->vec_rhs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(SNES snes, FasdgHierarchy **hierarchy)
{
  SNES_Fasmg *state = snes->data;
  FasdgNonlinear *nonlinear;
  const PetscScalar *values = NULL;
  PetscReal shift;
  Vec b;

  PetscFunctionBegin;
  PetscCall(FasdgSNESGetEquation(snes, &nonlinear, &shift, &b));
  PetscErrorCode error = SetUpCycle(snes, nonlinear, shift, hierarchy);
  if (b) PetscCall(VecGetArrayRead(b, &values));
  if (!error) error = FasdgFasSetLoad(&state->fas, values);
  if (b) PetscCall(VecRestoreArrayRead(b, &values));
  state->is_stage = (PetscBool)(b != snes->vec_rhs);
  PetscCall(VecDestroy(&b));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As for the PC, a named method always starts, and the default only from zero. A TS has a better guess than any
   start, and as a nonlinear preconditioner none runs. */
static PetscErrorCode ChooseStart(SNES snes, const FasdgHierarchy *h, FasdgStartKind *kind)
{
  const SNES_Fasmg *state = snes->data;
  PetscReal size = 0;

  PetscFunctionBegin;
  if (!h->options.named || state->is_stage) PetscCall(VecNorm(snes->vec_sol, NORM_INFINITY, &size));
  const PetscBool alone = (PetscBool)(snes->normschedule == SNES_NORM_ALWAYS);
  *kind = alone && size == 0 && h->cycle.problem->mesh->count > 1 ? h->method.start : FASDG_START_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One cycle, after the start if this is the first. Leaves its correction, without the start's, in vec_sol_update. */
static PetscErrorCode Cycle(SNES snes, FasdgHierarchy *h)
{
  SNES_Fasmg *state = snes->data;
  FasdgStartKind start = FASDG_START_NONE;
  PetscScalar *x, *before;
  PetscInt saved[2];

  PetscFunctionBegin;
  if (!snes->iter) PetscCall(ChooseStart(snes, h, &start));
  PetscCall(VecGetArray(snes->vec_sol, &x));
  PetscErrorCode error = start == FASDG_START_NONE ? PETSC_SUCCESS : FasdgFasStart(&state->fas, start, x);
  PetscCall(VecGetArrayWrite(snes->vec_sol_update, &before));
  PetscCall(PetscArraycpy(before, x, state->problem->mesh->unknowns));
  PetscCall(VecRestoreArrayWrite(snes->vec_sol_update, &before));
  FasdgHierarchyCrossOver(h, snes->iter, saved);
  if (!error) error = FasdgFasCycle(&state->fas, x);
  FasdgHierarchyCrossBack(h, saved);
  PetscCall(VecRestoreArray(snes->vec_sol, &x));
  PetscCall(error);
  PetscCall(VecAXPY(snes->vec_sol_update, -1, snes->vec_sol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cycle is kept if it halves the residual. That may be all round-off from the stiffest terms, so it is also enough
   that the residual has not grown beyond the first, and the correction has halved or meets the tolerance. */
static PetscErrorCode TryCycle(SNES snes, FasdgHierarchy *h, PetscReal first, PetscBool *kept)
{
  const SNES_Fasmg *state = snes->data;
  PetscReal norm, step, size;

  PetscFunctionBegin;
  PetscCall(VecCopy(snes->vec_sol, snes->work[0]));
  PetscCall(Cycle(snes, h));
  PetscCall(FasdgSNESTryResidual(snes, snes->vec_sol, snes->vec_func, &norm));
  PetscCall(VecNorm(snes->vec_sol_update, NORM_2, &step));
  PetscCall(VecNorm(snes->vec_sol, NORM_2, &size));
  *kept = (PetscBool)(norm <= snes->norm / 2 || (norm <= first && step <= state->step / 2) ||
                      (norm <= 10 * first && step <= snes->stol * size));
  if (*kept) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(
      PetscInfo(snes, "A cycle took the residual from %g to %g. Falling back on Newton's method\n", snes->norm, norm));
  PetscCall(VecCopy(snes->work[0], snes->vec_sol));
  PetscCall(SNESComputeFunction(snes, snes->vec_sol, snes->vec_func));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cycles for as long as they converge well, and then damped Newton steps. Either leaves the new residual. Without the
   norm of each iterate nothing can be judged, so the other schedules get plain cycles. */
static PetscErrorCode Step(SNES snes, PetscReal first, FasdgHierarchy **h)
{
  SNES_Fasmg *state = snes->data;
  PetscBool done = PETSC_FALSE;

  PetscFunctionBegin;
  if (snes->ops->update) PetscCall(snes->ops->update(snes, snes->iter));
  if (!state->newton && (!*h || snes->ops->update || state->is_stage)) PetscCall(Prepare(snes, h));
  if (snes->normschedule != SNES_NORM_ALWAYS) PetscCall(Cycle(snes, *h));
  else {
    if (!state->newton) PetscCall(TryCycle(snes, *h, first, &done));
    else if (snes->ops->update) PetscCall(SNESComputeFunction(snes, snes->vec_sol, snes->vec_func));
    if (!done) PetscCall(FasdgSNESNewtonStep(snes, &state->newton));
    PetscCall(VecNorm(snes->vec_sol_update, NORM_2, &state->step));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the norm schedule asks for the residual of this iterate. */
static PetscBool NeedsResidual(SNES snes)
{
  const SNESNormSchedule schedule = snes->normschedule;
  const PetscBool ends = (PetscBool)(schedule == SNES_NORM_INITIAL_FINAL_ONLY);

  return (PetscBool)(schedule == SNES_NORM_ALWAYS || (!snes->iter && (ends || schedule == SNES_NORM_INITIAL_ONLY)) ||
                     (snes->iter == snes->max_its && (ends || schedule == SNES_NORM_FINAL_ONLY)));
}

static PetscErrorCode TestConvergence(SNES snes)
{
  const SNES_Fasmg *state = snes->data;
  const PetscBool always = (PetscBool)(snes->normschedule == SNES_NORM_ALWAYS);
  PetscReal norm, size;

  PetscFunctionBegin;
  if (!NeedsResidual(snes)) PetscFunctionReturn(PETSC_SUCCESS);
  if (snes->iter ? !always : !snes->vec_func_init_set)
    PetscCall(SNESComputeFunction(snes, snes->vec_sol, snes->vec_func));
  PetscCall(VecNorm(snes->vec_func, NORM_2, &norm));
  SNESCheckFunctionDomainError(snes, norm);
  snes->norm = norm;
  PetscCall(SNESLogConvergenceHistory(snes, norm, 0));
  PetscCall(SNESMonitor(snes, snes->iter, norm));
  if (!always || snes->reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(snes->vec_sol, NORM_2, &size));
  snes->xnorm = size;
  snes->ynorm = state->step;
  PetscCall(snes->ops->converged(snes, snes->iter, size, state->step, norm, &snes->reason, snes->cnvP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESSolve_Fasmg(SNES snes)
{
  SNES_Fasmg *state = snes->data;
  FasdgHierarchy *h = NULL;

  PetscFunctionBegin;
  PetscCheck(!FasdgSNESHasBounds(snes), PetscObjectComm((PetscObject)snes), PETSC_ERR_SUP,
             "The SNES fasmg cannot keep bounds. Use -snes_type vinewtonrsls -dm_mat_type aij -pc_type gamg");
  PetscCall(KSPDestroy(&state->newton)); /* of a solve that ended in an error */
  if (snes->normschedule == SNES_NORM_ALWAYS && !snes->nwork) PetscCall(SNESSetWorkVecs(snes, 1));
  snes->iter = 0;
  snes->norm = state->step = 0;
  snes->reason = SNES_CONVERGED_ITERATING;
  PetscCall(TestConvergence(snes));
  snes->vec_func_init_set = PETSC_FALSE;
  const PetscReal first = snes->norm;
  while (!snes->reason && snes->iter < snes->max_its) {
    PetscCall(Step(snes, first, &h));
    if (snes->reason) break;
    snes->iter++;
    PetscCall(TestConvergence(snes));
  }
  if (!snes->reason) snes->reason = snes->normschedule == SNES_NORM_ALWAYS ? SNES_DIVERGED_MAX_IT : SNES_CONVERGED_ITS;
  PetscCall(KSPDestroy(&state->newton));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESSetFromOptions_Fasmg(SNES snes, FasdgOptionItems PetscOptionsObject)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(GetPC(snes, &pc));
  PetscCall(PCSetFromOptions(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESView_Fasmg(SNES snes, PetscViewer viewer)
{
  PetscBool ascii;
  PC pc;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "nonlinear FAS, which smooths the linearised levels of this cycle:\n"));
  PetscCall(GetPC(snes, &pc));
  PetscCall(PCView(pc, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESCreate_Fasmg(SNES snes)
{
  SNES_Fasmg *state;
  PC pc;

  PetscFunctionBegin;
  PetscCall(PetscNew(&state));
  snes->data = state;
  snes->usesksp = PETSC_FALSE;
  snes->usesnpc = PETSC_FALSE;
  snes->alwayscomputesfinalresidual = PETSC_FALSE;
  snes->ops->solve = SNESSolve_Fasmg;
  snes->ops->setfromoptions = SNESSetFromOptions_Fasmg;
  snes->ops->view = SNESView_Fasmg;
  snes->ops->reset = SNESReset_Fasmg;
  snes->ops->destroy = SNESDestroy_Fasmg;
  PetscCall(GetPC(snes, &pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
