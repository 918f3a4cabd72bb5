/* The SNES fasmg: FAS cycles on the nonlinear problem. Method, smoothers and options are those of its PC. */
#include "multigrid/fas.h"
#include "plugin/dm.h"
#include "plugin/hierarchy.h"

typedef struct {
  FasdgFas fas;
  FasdgProblem *problem; /* takes the linearisations */
  PetscBool staged;      /* the equation is a stage of a TS, whose other terms may depend on the iterate */
} SNES_Fasmg;

static PetscErrorCode GetPC(SNES snes, PC *pc)
{
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetPC(ksp, pc));
  if (!((PetscObject)*pc)->type_name) PetscCall(PCSetType(*pc, PCFASMG));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESReset_Fasmg(SNES snes)
{
  SNES_Fasmg *state = snes->data;

  PetscFunctionBegin;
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

/* Gives the PC the problem as it now is, and borrows its cycle. */
static PetscErrorCode Borrow(SNES snes, FasdgNonlinear *nonlinear, PetscReal shift, FasdgHierarchy **hierarchy)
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
  PetscCall(FasdgFasmgLend(pc, hierarchy));
  state->fas.cycle = &(*hierarchy)->cycle;
  state->fas.renew = FasdgHierarchyRenew;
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
  PetscErrorCode error = Borrow(snes, nonlinear, shift, hierarchy);
  if (b) PetscCall(VecGetArrayRead(b, &values));
  if (!error) error = FasdgFasSetLoad(&state->fas, values);
  if (b) PetscCall(VecRestoreArrayRead(b, &values));
  state->staged = (PetscBool)(b != snes->vec_rhs);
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
  if (!h->wishes.method || state->staged) PetscCall(VecNorm(snes->vec_sol, NORM_INFINITY, &size));
  const PetscBool alone = (PetscBool)(snes->normschedule == SNES_NORM_ALWAYS);
  *kind = alone && size == 0 && h->cycle.problem->mesh->count > 1 ? h->method.start : FASDG_START_NONE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(SNES snes, FasdgHierarchy *h, FasdgStartKind start)
{
  SNES_Fasmg *state = snes->data;
  PetscScalar *x;
  PetscInt saved[2];

  PetscFunctionBegin;
  PetscCall(VecGetArray(snes->vec_sol, &x));
  PetscErrorCode error = start == FASDG_START_NONE ? PETSC_SUCCESS : FasdgFasStart(&state->fas, start, x);
  FasdgHierarchyCrossOver(h, snes->iter, saved);
  if (!error) error = FasdgFasCycle(&state->fas, x);
  FasdgHierarchyCrossBack(h, saved);
  PetscCall(VecRestoreArray(snes->vec_sol, &x));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Near a fold the coarsest levels may have no solution of their own. The default method then does without its start. */
static PetscErrorCode Begin(SNES snes, FasdgHierarchy *h)
{
  FasdgStartKind start;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(ChooseStart(snes, h, &start));
  PetscCall(Iterate(snes, h, start));
  if (start == FASDG_START_NONE || h->wishes.method || !FasdgHasLaws(h->cycle.problem))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESComputeFunction(snes, snes->vec_sol, snes->vec_func));
  PetscCall(VecNorm(snes->vec_func, NORM_2, &norm));
  if (norm < 100 * snes->norm) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecSet(snes->vec_sol, 0));
  PetscCall(Iterate(snes, h, FASDG_START_NONE));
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

/* Taking nu from the last iterate can make a rough solution swing. If a cycle has gained little, the point halfway is
   tried, and kept if it is better. */
static PetscErrorCode Damp(SNES snes, PetscReal *norm)
{
  const SNES_Fasmg *state = snes->data;
  PetscReal other;

  PetscFunctionBegin;
  if (snes->iter < 2 || snes->normschedule != SNES_NORM_ALWAYS || !state->problem->data.nu_factor.call ||
      !(*norm > 0.3 * snes->norm))
    PetscFunctionReturn(PETSC_SUCCESS);
  const Vec halfway = snes->work[0], F = snes->work[1];
  PetscCall(VecAXPBY(halfway, 0.5, 0.5, snes->vec_sol));
  PetscCall(SNESComputeFunction(snes, halfway, F));
  PetscCall(VecNorm(F, NORM_2, &other));
  if (!(other < *norm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(halfway, snes->vec_sol));
  PetscCall(VecCopy(F, snes->vec_func));
  *norm = other;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Judge(SNES snes)
{
  PetscReal norm;

  PetscFunctionBegin;
  if (!NeedsResidual(snes)) PetscFunctionReturn(PETSC_SUCCESS);
  if (snes->iter || !snes->vec_func_init_set) PetscCall(SNESComputeFunction(snes, snes->vec_sol, snes->vec_func));
  PetscCall(VecNorm(snes->vec_func, NORM_2, &norm));
  PetscCall(Damp(snes, &norm));
  SNESCheckFunctionDomainError(snes, norm);
  snes->norm = norm;
  PetscCall(SNESLogConvergenceHistory(snes, norm, 0));
  PetscCall(SNESMonitor(snes, snes->iter, norm));
  if (snes->normschedule == SNES_NORM_ALWAYS)
    PetscCall(snes->ops->converged(snes, snes->iter, 0, 0, norm, &snes->reason, snes->cnvP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESSolve_Fasmg(SNES snes)
{
  const SNES_Fasmg *state = snes->data;
  FasdgHierarchy *h = NULL;

  PetscFunctionBegin;
  snes->iter = 0;
  snes->norm = 0;
  snes->reason = SNES_CONVERGED_ITERATING;
  PetscCall(Judge(snes));
  snes->vec_func_init_set = PETSC_FALSE;
  while (!snes->reason && snes->iter < snes->max_its) {
    if (snes->ops->update) PetscCall(snes->ops->update(snes, snes->iter));
    if (!h || snes->ops->update || state->staged) PetscCall(Prepare(snes, &h));
    if (snes->iter && state->problem->data.nu_factor.call) {
      if (snes->nwork < 2) PetscCall(SNESSetWorkVecs(snes, 2));
      PetscCall(VecCopy(snes->vec_sol, snes->work[0]));
    }
    PetscCall(snes->iter ? Iterate(snes, h, FASDG_START_NONE) : Begin(snes, h));
    snes->iter++;
    PetscCall(Judge(snes));
  }
  if (!snes->reason) snes->reason = snes->normschedule == SNES_NORM_ALWAYS ? SNES_DIVERGED_MAX_IT : SNES_CONVERGED_ITS;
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
