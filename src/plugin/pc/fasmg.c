/* The PC fasmg: one multigrid cycle on a residual, and a start before each solve. */
#include "plugin/pc/fasmg.h"
#include "multigrid/rate.h"
#include "plugin/ksp/ipcg.h"
#include "plugin/ksp/stopping.h"
#include "plugin/pc/fasmg_state.h"
#include "smoother/constants.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

static PetscErrorCode Configure(PC pc, PC_Fasmg *state)
{
  FasdgHierarchy *h = &state->hierarchy;

  PetscFunctionBegin;
  PetscCall(PCGetReusePreconditioner(pc, &h->reuse));
  if (!state->prepared || h->nonlinear) h->reuse = PETSC_FALSE;
  state->prepared = 0;
  if (!h->reuse) PetscCall(FasdgAuxiliaryGetSurrogate(state->auxiliary, pc, &state->matrix));
  const FasdgSystem system = state->matrix.system;
  PetscCheck(system.level == FASDG_COMPOSITE, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "The preconditioner fasmg works on the whole mesh, not on one of its levels. Use fdschwarz there");
  PetscCall(FasdgHierarchyConfigure(h, system.problem));
  if (FasdgAuxiliaryInUse(state->auxiliary)) { /* the cycle is then but a part of each step */
    h->method.start = FASDG_START_NONE;
    h->method.crossover = PETSC_DECIDE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(PC pc, PC_Fasmg *state)
{
  PetscFunctionBegin;
  PetscCall(Configure(pc, state));
  PetscCall(FasdgHierarchyPrepare(&state->hierarchy));
  PetscCall(FasdgFasmgPrepareSiblings(pc, state));
  PetscCall(FasdgNullCorrectionUpdate(&state->null_correction, pc));
  state->prepared = FasdgNow();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Fasmg(PC pc)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(FasdgFasmgGet(pc, &state));
  FasdgHierarchy *h = &state->hierarchy;
  /* The default cycle depends on the method around it, which most show only when they solve. */
  if (h->outer.kind == FASDG_OUTER_NONE && !h->options.named) PetscCall(Configure(pc, state));
  else {
    PetscCall(Prepare(pc, state));
    if (h->method.start != FASDG_START_NONE && !h->nonlinear) PetscCall(FasdgStartPrepare(&h->cycle));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetOuter(FasdgHierarchy *h, FasdgOuter outer, PetscBool nonlinear)
{
  if (outer.kind != h->outer.kind || outer.single != h->outer.single || outer.guess != h->outer.guess ||
      nonlinear != h->nonlinear)
    h->chosen = 0;
  h->outer = outer;
  h->nonlinear = nonlinear;
}

static PetscErrorCode PCFasmgSetOuter(PC pc, KSP ksp)
{
  PC_Fasmg *state;
  FasdgOuter outer;

  PetscFunctionBegin;
  PetscCall(FasdgFasmgGet(pc, &state));
  PetscCall(FasdgKrylovGetOuter(ksp, &outer));
  SetOuter(&state->hierarchy, outer, PETSC_FALSE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFasmgSetUpNonlinear(PC pc, FasdgHierarchy **hierarchy)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(FasdgFasmgGet(pc, &state));
  PetscCheck(state, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_INCOMP,
             "The SNES fasmg runs the cycle of the preconditioner fasmg, and no other. Leave out -pc_type, or use "
             "-snes_type newtonls");
  *hierarchy = &state->hierarchy;
  SetOuter(*hierarchy, (FasdgOuter){.kind = FASDG_OUTER_STATIONARY, .guess = PETSC_TRUE}, PETSC_TRUE);
  PetscCall(PCSetUp(pc));
  PetscCall(Prepare(pc, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The start solves the problem of the cycle, so the system must be that one. */
static PetscErrorCode ChooseStart(PC pc, KSP ksp, PC_Fasmg *state)
{
  const FasdgHierarchy *h = &state->hierarchy;
  FasdgSurrogate solved;
  Mat A;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, &A, NULL));
  PetscCall(FasdgMatGetSurrogate(A, &solved));
  const PetscBool same = (PetscBool)(solved.exact && solved.scale == state->matrix.scale &&
                                     solved.system.problem == state->matrix.system.problem);
  state->solve.own_system = (PetscBool)(same && !FasdgSystemHasNuDerivative(solved.system));
  state->solve.start = (PetscBool)(same && h->method.start != FASDG_START_NONE &&
                                   (h->options.named || ksp->guess_zero) && h->cycle.problem->mesh->count > 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The paper's coupling is slow by itself, and no smoother changes that. More steps alone save iterations, but no time
   unless the solve is very slow. */
static PetscReal SlowRate(const FasdgHierarchy *h)
{
  const FasdgMesh *mesh = h->cycle.problem->mesh;

  if (!h->cycle.problem->data.conservative && mesh->base < mesh->count - 1) return FASDG_SLOW_RATE_FROZEN;
  const PetscBool only_steps =
      (PetscBool)(!h->method.net && FasdgNextEffort(&h->options, &h->method, mesh->count) > FASDG_EFFORT_NET);
  return h->outer.kind == FASDG_OUTER_FLEXIBLE && !only_steps ? FASDG_SLOW_RATE : FASDG_SLOW_RATE_LINEAR;
}

/* The next effort that changes the cycle without overruling the user, or else the present one. */
static PetscErrorCode NextEffort(const FasdgHierarchy *h, FasdgEffort *effort)
{
  const int count = h->cycle.problem->mesh->count;
  const FasdgSolver *top = h->down + count - 1;
  FasdgMethodOptions options = h->options;
  PetscBool bears = PETSC_TRUE;

  PetscFunctionBegin;
  *effort = h->effort;
  if (h->reuse && h->chosen < h->cycle.problem->updated) PetscFunctionReturn(PETSC_SUCCESS);
  if (count > 1) PetscCall(FasdgSolverBearsStrongerSweeps(top, &bears));
  if (count > 1 && (h->request.steps >= 0 || top->max_it != top->ksp->max_it))
    options.pre = options.post = top->ksp->max_it;
  if (bears) *effort = FasdgNextEffort(&options, &h->method, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With another matrix, a solve may be slow though the cycle is good. */
static PetscErrorCode CanStrengthen(void *context, PetscBool *can)
{
  PC_Fasmg *state = context;
  FasdgHierarchy *h = &state->hierarchy;
  FasdgEffort effort;

  PetscFunctionBegin;
  PetscCall(NextEffort(h, &effort));
  *can = (PetscBool)(effort > h->effort);
  if (!*can || state->solve.own_system) PetscFunctionReturn(PETSC_SUCCESS);
  if (state->measured < h->chosen) PetscCall(FasdgCycleMeasureRate(&h->cycle, &state->rate));
  state->measured = FasdgNow();
  *can = (PetscBool)(state->rate > SlowRate(h));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Strengthen(void *context)
{
  PC_Fasmg *state = context;
  FasdgHierarchy *h = &state->hierarchy;

  PetscFunctionBegin;
  PetscCall(NextEffort(h, &h->effort));
  h->chosen = 0;
  state->solve.cycles = 0;
  PetscCall(PetscInfo(h->pc, "The solve gains too little, so the cycle moves on to effort %d\n", (int)h->effort));
  PetscCall(Prepare(h->pc, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Start(PC_Fasmg *state, KSP ksp)
{
  FasdgHierarchy *h = &state->hierarchy;
  const PetscScalar *b;
  PetscScalar *x;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(ksp->vec_rhs, &b));
  PetscCall(VecGetArrayWrite(ksp->vec_sol, &x));
  const PetscErrorCode error = FasdgStart(&h->cycle, h->method.start, b, x);
  PetscCall(VecRestoreArrayWrite(ksp->vec_sol, &x));
  PetscCall(VecRestoreArrayRead(ksp->vec_rhs, &b));
  PetscCall(error);
  PetscCall(VecScale(ksp->vec_sol, 1 / state->matrix.scale));
  ksp->guess_zero = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the place of the KSP's own solve for one call. Early PETSc releases have by now projected b onto the range of
   the preconditioning matrix, which is wrong if only that is singular. */
static PetscErrorCode KSPSolve_Verified(KSP ksp)
{
  const Vec projected = ksp->vec_rhs;
  const PetscBool guess_zero = ksp->guess_zero;
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(FasdgFasmgGet(ksp->pc, &state));
  ksp->ops->solve = state->solve.run;
  state->solve.ksp = ksp;
  if (state->null_correction.count) ksp->vec_rhs = state->solve.b;
  Vec reduced = NULL;
  if (ksp->pc->mat == ksp->pc->pmat) PetscCall(FasdgAuxiliaryReduceLoad(state->auxiliary, ksp->vec_rhs, &reduced));
  if (reduced) ksp->vec_rhs = reduced;
  PetscErrorCode error = state->solve.start ? Start(state, ksp) : PETSC_SUCCESS;
  const FasdgMultigrid multigrid = {SlowRate(&state->hierarchy), CanStrengthen, Strengthen, state};
  if (!error) error = FasdgVerifiedSolve(ksp, state->solve.run, &multigrid);
  ksp->guess_zero = guess_zero;
  ksp->vec_rhs = projected;
  PetscCall(VecDestroy(&reduced));
  state->solve.ksp = NULL;
  if (error) ksp->pc->presolvedone--; /* there will be no post-solve */
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLoad(const PC_Fasmg *state, Vec b)
{
  const FasdgProblem *problem = state->hierarchy.cycle.problem;
  const PetscScalar *load;

  PetscFunctionBegin;
  if (FasdgAuxiliaryInUse(state->auxiliary) || !problem->singular || state->null_correction.count)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(b, &load));
  PetscCall(FasdgProblemCheckLoad(problem, load));
  PetscCall(VecRestoreArrayRead(b, &load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginSolve(PC pc, KSP ksp, Vec b, PC_Fasmg *state)
{
  PetscFunctionBegin;
  PetscCall(FasdgKrylovPreferTrueResidual(ksp));
  PetscCall(PCFasmgSetOuter(pc, ksp));
  PetscCall(Prepare(pc, state));
  state->solve.cycles = 0;
  if (state->hierarchy.outer.kind == FASDG_OUTER_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgCheckSolveVectors(ksp));
  PetscCall(CheckLoad(state, b));
  PetscCall(ChooseStart(pc, ksp, state));
  state->solve.b = b;
  if (ksp->ops->solve != KSPSolve_Verified) state->solve.run = ksp->ops->solve;
  ksp->ops->solve = KSPSolve_Verified;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solve within the running one, such as an estimate of eigenvalues, must see the same cycle. */
static PetscErrorCode PCPreSolve_Fasmg(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(FasdgFasmgGet(pc, &state));
  const PetscErrorCode error = state->solve.ksp ? PETSC_SUCCESS : BeginSolve(pc, ksp, b, state);
  if (error) pc->presolvedone--; /* there will be no post-solve */
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyCycle(PC_Fasmg *state, Vec x, Vec y)
{
  FasdgCycle *cycle = &state->hierarchy.cycle;
  const PetscScalar *r;
  PetscScalar *z;
  PetscReal norm = 1;
  PetscBool known;

  PetscFunctionBegin;
  PetscCall(PetscObjectComposedDataGetReal((PetscObject)x, FasdgNormKey, norm, known));
  if (!known && cycle->precision == FASDG_SINGLE) PetscCall(VecNorm(x, NORM_2, &norm));
  PetscCall(VecGetArrayRead(x, &r));
  PetscCall(VecGetArrayWrite(y, &z));
  /* Round-off leaves a part in a solve's residual that no correction can reach. On thin cells a cycle magnifies it. */
  const PetscBool project = (PetscBool)(cycle->problem->singular && state->solve.ksp && state->solve.own_system);
  if (project) PetscCall(PetscArraycpy(z, r, cycle->problem->mesh->unknowns));
  if (project) PetscCall(FasdgProblemRemoveSums(cycle->problem, NULL, z));
  const PetscErrorCode error = FasdgCycleApply(cycle, project ? z : r, norm, z);
  PetscCall(VecRestoreArrayWrite(y, &z));
  PetscCall(VecRestoreArrayRead(x, &r));
  PetscCall(error);
  PetscCall(VecScale(y, 1 / state->matrix.scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC_Fasmg *state, PetscBool transpose, Vec x, Vec y)
{
  Vec r;

  PetscFunctionBegin;
  PetscCall(FasdgNullCorrectionBegin(&state->null_correction, x, &r));
  PetscCall(FasdgAuxiliaryInUse(state->auxiliary)
                ? FasdgAuxiliaryApply(state->auxiliary, state->cycles, transpose, r, y)
                : ApplyCycle(state, r, y));
  PetscCall(FasdgNullCorrectionEnd(&state->null_correction, x, y));
  if (state->solve.ksp) PetscCall(FasdgStoppingNoteCorrection(state->solve.ksp, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetPrepared(PC pc, PC_Fasmg **state)
{
  PetscFunctionBegin;
  PetscCall(FasdgFasmgGet(pc, state));
  FasdgHierarchy *h = &(*state)->hierarchy;
  /* Outside a solve, nothing else tells of a change in the settings. */
  if (!(*state)->solve.ksp || !h->chosen || (*state)->prepared < h->cycle.problem->changed[FASDG_CHANGE_OPERATOR])
    PetscCall(Prepare(pc, *state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Fasmg(PC pc, Vec x, Vec y)
{
  PC_Fasmg *state;
  PetscInt saved[2];

  PetscFunctionBegin;
  PetscCall(GetPrepared(pc, &state));
  FasdgHierarchyCrossOver(&state->hierarchy, state->solve.cycles++, saved);
  if (!state->solve.ksp) FasdgHierarchyCrossBack(&state->hierarchy, saved);
  const PetscErrorCode error = Apply(state, PETSC_FALSE, x, y);
  FasdgHierarchyCrossBack(&state->hierarchy, saved);
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Exchanges the smoothers before and after the coarse correction, and transposes both. */
static void Reverse(FasdgCycle *cycle)
{
  for (int l = 1; l < cycle->problem->mesh->count; l++) {
    const FasdgSmoother down = cycle->down[l];
    cycle->down[l] = cycle->up[l];
    cycle->up[l] = down;
    cycle->down[l].transpose = (PetscBool)!cycle->down[l].transpose;
    cycle->up[l].transpose = (PetscBool)!cycle->up[l].transpose;
  }
  cycle->down[0].transpose = (PetscBool)!cycle->down[0].transpose;
}

static void ReverseAll(PC_Fasmg *state)
{
  for (int c = 0; c < FASDG_MAX_COMPONENTS; c++)
    if (!c || state->siblings[c]) Reverse(state->cycles[c]);
}

static PetscErrorCode PCApplyTranspose_Fasmg(PC pc, Vec x, Vec y)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(GetPrepared(pc, &state));
  ReverseAll(state);
  const PetscErrorCode error = Apply(state, PETSC_TRUE, x, y);
  ReverseAll(state);
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_Fasmg(PC pc)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(FasdgFasmgGet(pc, &state));
  state->prepared = 0;
  PetscCall(FasdgHierarchyReset(&state->hierarchy));
  for (int c = 1; c < FASDG_MAX_COMPONENTS; c++) PetscCall(PCDestroy(state->siblings + c));
  PetscCall(FasdgAuxiliaryReset(state->auxiliary));
  PetscCall(FasdgNullCorrectionClear(&state->null_correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_Fasmg(PC pc)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(PCReset_Fasmg(pc));
  PetscCall(FasdgFasmgGet(pc, &state));
  PetscCall(FasdgPCMGDestroy(pc));
  PetscCall(FasdgAuxiliaryDestroy(pc, &state->auxiliary));
  PetscCall(PetscFree(state));
  PetscCall(FasdgCompose((PetscObject)pc, PCFASMG, NULL, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCFasmgSetOuter_C", NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_Fasmg(PC pc)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(PCSetType(pc, PCMG));
  PetscCall(PetscNew(&state));
  PetscCall(FasdgPCMGCreate(pc));
  state->hierarchy.pc = pc;
  state->hierarchy.options = FasdgMethodOptionsDefault();
  PetscCall(FasdgAuxiliaryCreate(pc, &state->auxiliary));
  PetscCall(FasdgCompose((PetscObject)pc, PCFASMG, state, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCFasmgSetOuter_C", PCFasmgSetOuter));
  FasdgPCMGSetView(pc, FasdgFasmgViewMethod);
  pc->ops->setfromoptions = PCSetFromOptions_Fasmg;
  pc->ops->setup = PCSetUp_Fasmg;
  pc->ops->presolve = PCPreSolve_Fasmg;
  pc->ops->apply = PCApply_Fasmg;
  pc->ops->applytranspose = PCApplyTranspose_Fasmg;
  FASDG_PC_APPLY_BY_COLUMNS(pc);
  pc->ops->reset = PCReset_Fasmg;
  pc->ops->destroy = PCDestroy_Fasmg;
  PetscCall(PetscObjectChangeTypeName((PetscObject)pc, PCFASMG));
  PetscFunctionReturn(PETSC_SUCCESS);
}
