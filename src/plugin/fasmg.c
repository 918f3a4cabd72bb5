/* The PC fasmg: one multigrid cycle on a residual, and a start before each solve. */
#include "base/c_locale.h"
#include "plugin/auxiliary.h"
#include "plugin/hierarchy.h"
#include "plugin/watch.h"

typedef struct {
  struct _PCOps mg; /* PCMG's own methods */
  FasdgHierarchy hierarchy;
  FasdgAuxiliary *auxiliary; /* for a matrix that is not ours */
  PetscBool prepared;
  PetscBool zero_guess; /* the start has replaced one */
  PetscInt cycles;      /* of the running solve */
} PC_Fasmg;

static PetscErrorCode Get(PC pc, PC_Fasmg **state)
{
  return FasdgQuery((PetscObject)pc, PCFASMG, state);
}

static PetscErrorCode Configure(PC pc, PC_Fasmg *state)
{
  FasdgSystem system;

  PetscFunctionBegin;
  PetscCall(FasdgAuxiliaryGetSystem(state->auxiliary, pc, &system));
  PetscCheck(system.level == FASDG_COMPOSITE, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "The preconditioner fasmg works on the whole mesh, not on one of its levels. Use fdschwarz there");
  state->prepared = PETSC_FALSE;
  PetscCall(FasdgHierarchyConfigure(&state->hierarchy, pc, system.problem));
  if (FasdgAuxiliaryInUse(state->auxiliary)) { /* the cycle is then but a part of each step */
    state->hierarchy.method.start = FASDG_START_NONE;
    state->hierarchy.method.crossover = PETSC_DECIDE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(PC pc, PC_Fasmg *state)
{
  PetscFunctionBegin;
  PetscCall(Configure(pc, state));
  PetscCall(FasdgHierarchyPrepare(&state->hierarchy, pc));
  state->prepared = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Fasmg(PC pc)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  FasdgHierarchy *h = &state->hierarchy;
  /* The default cycle depends on the method around it, which most show only when they solve. */
  if (h->outer == FASDG_OUTER_UNKNOWN && !h->wishes.method) PetscCall(Configure(pc, state));
  else {
    PetscCall(Prepare(pc, state));
    if (h->method.start != FASDG_START_NONE && !h->nonlinear) PetscCall(FasdgStartPrepare(&h->cycle));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Expect(FasdgHierarchy *h, FasdgOuter outer, PetscBool nonlinear)
{
  if (outer != h->outer || nonlinear != h->nonlinear) h->chosen = 0;
  h->outer = outer;
  h->nonlinear = nonlinear;
}

static PetscErrorCode PCFasmgExpect(PC pc, KSP ksp)
{
  PC_Fasmg *state;
  FasdgOuter outer;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  PetscCall(FasdgClassifyOuter(ksp, &outer));
  Expect(&state->hierarchy, outer, PETSC_FALSE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFasmgLend(PC pc, FasdgHierarchy **hierarchy)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  PetscCheck(state, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_INCOMP,
             "The SNES fasmg runs the cycle of the preconditioner fasmg, and no other. Leave out -pc_type, or use "
             "-snes_type newtonls");
  *hierarchy = &state->hierarchy;
  Expect(*hierarchy, FASDG_OUTER_STATIONARY, PETSC_TRUE);
  PetscCall(PCSetUp(pc));
  PetscCall(Prepare(pc, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A preconditioned residual measures the error, and can leave the true one far above the tolerance. So unless the user
   has chosen, the method tests the true one. */
static void PreferTrueResidual(KSP ksp)
{
  if (ksp->normtype_set != KSP_NORM_DEFAULT || ksp->pc_side_set != PC_SIDE_DEFAULT ||
      ksp->normtype != KSP_NORM_PRECONDITIONED)
    return;
  for (int side = PC_LEFT; side <= PC_RIGHT; side++) {
    if (ksp->normsupporttable[KSP_NORM_UNPRECONDITIONED][side] <= 0) continue;
    ksp->normtype = KSP_NORM_UNPRECONDITIONED;
    ksp->pc_side = (PCSide)side;
    return;
  }
}

static PetscErrorCode PCPreSolve_Fasmg(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_Fasmg *state;
  const PetscScalar *load;
  PetscScalar *guess;
  PetscErrorCode error = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  FasdgHierarchy *h = &state->hierarchy;
  PetscCall(PCFasmgExpect(pc, ksp));
  state->cycles = 0;
  state->zero_guess = PETSC_FALSE;
  error = Prepare(pc, state);
  if (error) pc->presolvedone--; /* there will be no post-solve */
  PetscCall(error);
  if (h->outer == FASDG_OUTER_UNKNOWN) PetscFunctionReturn(PETSC_SUCCESS);
  PreferTrueResidual(ksp);
  PetscCall(FasdgWatchBegin(ksp));
  if (FasdgAuxiliaryInUse(state->auxiliary)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetArrayRead(b, &load));
  if (h->cycle.problem->singular) PetscCall(FasdgProblemCheckLoad(h->cycle.problem, load));
  if (h->method.start != FASDG_START_NONE && (h->wishes.method || ksp->guess_zero) &&
      h->cycle.problem->mesh->count > 1) {
    PetscCall(VecGetArrayWrite(x, &guess));
    error = FasdgStart(&h->cycle, h->method.start, load, guess);
    PetscCall(VecRestoreArrayWrite(x, &guess));
    state->zero_guess = ksp->guess_zero;
    ksp->guess_zero = (PetscBool)(error && state->zero_guess);
  }
  PetscCall(VecRestoreArrayRead(b, &load));
  if (error) pc->presolvedone--;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCPostSolve_Fasmg(PC pc, KSP ksp, Vec b, Vec x)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  FasdgWatchEnd(ksp);
  if (state->zero_guess) ksp->guess_zero = PETSC_TRUE;
  state->zero_guess = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Cycle(PC_Fasmg *state, PetscBool transpose, Vec x, Vec y)
{
  FasdgCycle *cycle = &state->hierarchy.cycle;
  const PetscScalar *r;
  PetscScalar *z;
  PetscReal norm = 1;
  PetscBool known;

  PetscFunctionBegin;
  if (FasdgAuxiliaryInUse(state->auxiliary)) {
    PetscCall(FasdgAuxiliaryApply(state->auxiliary, cycle, transpose, x, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscObjectComposedDataGetReal((PetscObject)x, FasdgNormKey, norm, known));
  if (!known && cycle->precision == FASDG_SINGLE) PetscCall(VecNorm(x, NORM_2, &norm));
  PetscCall(VecGetArrayRead(x, &r));
  PetscCall(VecGetArrayWrite(y, &z));
  const PetscErrorCode error = FasdgCycleApply(cycle, r, norm, z);
  PetscCall(VecRestoreArrayWrite(y, &z));
  PetscCall(VecRestoreArrayRead(x, &r));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetPrepared(PC pc, PC_Fasmg **state)
{
  PetscFunctionBegin;
  PetscCall(Get(pc, state));
  const FasdgHierarchy *h = &(*state)->hierarchy;
  if (!(*state)->prepared || h->chosen < h->cycle.problem->changed[FASDG_CHANGE_OPERATOR])
    PetscCall(Prepare(pc, *state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Fasmg(PC pc, Vec x, Vec y)
{
  PC_Fasmg *state;
  PetscInt saved[2];

  PetscFunctionBegin;
  PetscCall(GetPrepared(pc, &state));
  FasdgHierarchyCrossOver(&state->hierarchy, state->cycles++, saved);
  if (!pc->presolvedone) FasdgHierarchyCrossBack(&state->hierarchy, saved);
  const PetscErrorCode error = Cycle(state, PETSC_FALSE, x, y);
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

static PetscErrorCode PCApplyTranspose_Fasmg(PC pc, Vec x, Vec y)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(GetPrepared(pc, &state));
  Reverse(&state->hierarchy.cycle);
  const PetscErrorCode error = Cycle(state, PETSC_TRUE, x, y);
  Reverse(&state->hierarchy.cycle);
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCMG's view calls this before it shows the solvers. */
static PetscErrorCode ViewMethod(PC pc, PetscViewer viewer)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  const FasdgHierarchy *h = &state->hierarchy;
  if (!h->chosen) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(FASDG_IN_C_LOCALE(FasdgAuxiliaryView(state->auxiliary, viewer)));
  PetscCall(FASDG_IN_C_LOCALE(FasdgMethodView(&h->wishes, &h->method, viewer)));
  for (int l = 1; l < h->cycle.problem->mesh->count; l++) {
    const FasdgLevel *level = h->cycle.problem->mesh->levels[l];
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "  level %d: degree %d, %" PetscInt64_FMT
                                     " active elements, %s with %" PetscInt_FMT " + %" PetscInt_FMT " steps\n",
                                     l, level->basis.n - 1, level->grid->total,
                                     ((PetscObject)h->down[l].ksp)->type_name,
                                     state->prepared ? h->cycle.down[l].steps : h->method.levels[l].pre,
                                     state->prepared ? h->cycle.up[l].steps : h->method.levels[l].post));
  }
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_Fasmg(PC pc, FasdgOptionItems PetscOptionsObject)
{
  static const char *const projections[] = {"interpolation", "l2"}, *const precisions[] = {"double", "single"};
  PC_Fasmg *state;
  char name[64] = "";
  PetscInt steps[4] = {PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE}, count = PetscOptionsObject->printhelp ? 3 : 4,
           choice = 0;
  PetscBool given, variable = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  const FasdgWishes *wishes = &state->hierarchy.wishes;
  PetscOptionsHeadBegin(PetscOptionsObject, "FAS multigrid options");
  PetscCall(PetscOptionsString("-pc_fasmg_method", "cs-mg, fas-mg, fas-cmg or fas-fmg, followed by -was or -scg",
                               "PCFasmgSetMethod", FasdgMethodNames[wishes->method], name, sizeof(name), &given));
  if (given) PetscCall(PCFasmgSetMethod(pc, name));
  PetscCall(PetscOptionsIntArray("-pc_fasmg_steps", "Smoothing steps: pre,post,crossover", "PCFasmgSetSteps", steps,
                                 &count, &given));
  PetscCheck(!given || (count >= 1 && count <= 3), PetscOptionsObject->comm, PETSC_ERR_ARG_SIZ,
             "-pc_fasmg_steps needs up to three counts: pre,post,crossover");
  if (given) PetscCall(PCFasmgSetSteps(pc, steps[0], steps[count > 1], steps[2]));
  PetscCall(PetscOptionsEList("-pc_fasmg_projection", "How a solution goes to the parent level", "PCFasmgSetProjection",
                              projections, 2, projections[wishes->projection == FASDG_PROJECT_L2], &choice, &given));
  if (given) PetscCall(PCFasmgSetProjection(pc, (PCFasmgProjection)choice));
  PetscCall(PetscOptionsBool("-pc_fasmg_variable_smoothing", "Twice the steps on each coarser level",
                             "PCFasmgSetVariableSmoothing", wishes->variable_smoothing, &variable, &given));
  if (given) PetscCall(PCFasmgSetVariableSmoothing(pc, variable));
  PetscCall(PetscOptionsEList("-pc_fasmg_precision", "Of the work within a cycle", "PCFasmgSetPrecision", precisions, 2,
                              precisions[wishes->precision < 0 ? !wishes->method : wishes->precision], &choice,
                              &given));
  if (given) PetscCall(PCFasmgSetPrecision(pc, (PCFasmgPrecision)choice));
  PetscCall(FASDG_IN_C_LOCALE(FasdgAuxiliarySetFromOptions(state->auxiliary, pc, PetscOptionsObject)));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCReset_Fasmg(PC pc)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  state->prepared = PETSC_FALSE;
  PetscCall(state->mg.reset(pc));
  const PC_MG *mg = pc->data;
  for (PetscInt l = 1; l < mg->nlevels; l++) /* the smoothers' DMs would keep the mesh alive */
    for (int up = 0; up < 2; up++) {
      const KSP ksp = up ? mg->levels[l]->smoothu : mg->levels[l]->smoothd;
      PetscCall(DMDestroy(&ksp->dm));
      if (ksp->pc) PetscCall(DMDestroy(&ksp->pc->dm));
    }
  PetscCall(FasdgHierarchyReset(&state->hierarchy));
  PetscCall(FasdgAuxiliaryReset(state->auxiliary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_Fasmg(PC pc)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(PCReset_Fasmg(pc));
  PetscCall(Get(pc, &state));
  PetscCall(state->mg.destroy(pc));
  PetscCall(FasdgAuxiliaryDestroy(pc, &state->auxiliary));
  PetscCall(PetscFree(state));
  PetscCall(FasdgCompose((PetscObject)pc, PCFASMG, NULL, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCFasmgExpect_C", NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_Fasmg(PC pc)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(PCSetType(pc, PCMG));
  PetscCall(PetscNew(&state));
  state->mg = *pc->ops;
  state->hierarchy.wishes = FasdgWishesDefault();
  PetscCall(FasdgAuxiliaryCreate(pc, &state->auxiliary));
  PetscCall(FasdgCompose((PetscObject)pc, PCFASMG, state, NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)pc, "PCFasmgExpect_C", PCFasmgExpect));
  ((PC_MG *)pc->data)->view = ViewMethod;
  pc->ops->setfromoptions = PCSetFromOptions_Fasmg;
  pc->ops->setup = PCSetUp_Fasmg;
  pc->ops->presolve = PCPreSolve_Fasmg;
  pc->ops->apply = PCApply_Fasmg;
  pc->ops->applytranspose = PCApplyTranspose_Fasmg;
  pc->ops->matapply = NULL;
  pc->ops->postsolve = PCPostSolve_Fasmg;
  pc->ops->reset = PCReset_Fasmg;
  pc->ops->destroy = PCDestroy_Fasmg;
  PetscCall(PetscObjectChangeTypeName((PetscObject)pc, PCFASMG));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The wishes to change. A PC of another type gets the spare ones. */
static PetscErrorCode GetWishes(PC pc, FasdgWishes *spare, FasdgWishes **wishes)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  *wishes = state ? &state->hierarchy.wishes : spare;
  if (state) state->hierarchy.chosen = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFasmgSetMethod(PC pc, const char method[])
{
  FasdgWishes spare, *wishes;

  PetscFunctionBegin;
  PetscCall(GetWishes(pc, &spare, &wishes));
  PetscCall(FasdgMethodFind(PetscObjectComm((PetscObject)pc), method, &wishes->method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFasmgSetSteps(PC pc, PetscInt pre, PetscInt post, PetscInt crossover)
{
  const PetscInt steps[3] = {pre, post, crossover};
  FasdgWishes spare, *wishes;

  PetscFunctionBegin;
  PetscCall(GetWishes(pc, &spare, &wishes));
  for (int i = 0; i < 3; i++)
    PetscCheck(steps[i] >= PETSC_DECIDE && steps[i] <= 10000, PetscObjectComm((PetscObject)pc),
               PETSC_ERR_ARG_OUTOFRANGE, "Cannot smooth with %" PetscInt_FMT " steps. Give 0 to 10000", steps[i]);
  PetscCheck(
      (pre || post) && crossover, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
      "With these steps a level would never be smoothed. Give at least one before or after, and one for the crossover");
  PetscCall(PetscArraycpy(wishes->steps, steps, 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFasmgSetProjection(PC pc, PCFasmgProjection projection)
{
  FasdgWishes spare, *wishes;

  PetscFunctionBegin;
  PetscCall(GetWishes(pc, &spare, &wishes));
  wishes->projection = projection == PC_FASMG_L2 ? FASDG_PROJECT_L2 : FASDG_PROJECT_EMBEDDED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFasmgSetVariableSmoothing(PC pc, PetscBool variable)
{
  FasdgWishes spare, *wishes;

  PetscFunctionBegin;
  PetscCall(GetWishes(pc, &spare, &wishes));
  wishes->variable_smoothing = variable;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFasmgSetPrecision(PC pc, PCFasmgPrecision precision)
{
  FasdgWishes spare, *wishes;

  PetscFunctionBegin;
  PetscCall(GetWishes(pc, &spare, &wishes));
  wishes->precision = precision == PC_FASMG_SINGLE ? FASDG_SINGLE : FASDG_DOUBLE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
