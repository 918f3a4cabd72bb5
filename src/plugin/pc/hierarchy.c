#include "plugin/pc/hierarchy.h"
#include "plugin/dm/hierarchy.h"
#include "problem/nonlinear.h"

static PetscErrorCode DestroyLevels(FasdgHierarchy *h)
{
  PetscFunctionBegin;
  PetscCall(FasdgCycleClear(&h->cycle));
  PetscCall(FasdgRootSolverClear(&h->root));
  for (int l = 0; l < FASDG_MAX_LEVELS; l++) {
    PetscCall(FasdgSolverClear(&h->down[l]));
    PetscCall(FasdgSolverClear(&h->up[l]));
  }
  PetscCall(FasdgProblemDestroy(&h->cycle.problem));
  h->chosen = 0;
  h->effort = FASDG_EFFORT_FIRST;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgHierarchyReset(FasdgHierarchy *h)
{
  PetscFunctionBegin;
  PetscCall(FasdgPCMGReset(h->pc));
  PetscCall(DestroyLevels(h));
  PetscCall(FasdgCoarseLevelsClear(&h->coarse_levels));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes a solver stand for a KSP of the PCMG, which has these defaults if it is new. */
static PetscErrorCode Adopt(FasdgHierarchy *h, FasdgSolver *solver, KSP ksp, const FasdgSolver *defaults)
{
  PetscObjectId id;
  PC pc;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)ksp, &id));
  if (solver->ksp == ksp && solver->id == id) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgSolverClear(solver));
  *solver = (FasdgSolver){ksp, id, defaults->ksp_type, defaults->pc_type, .max_it = defaults->max_it};
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscObjectSetOptions((PetscObject)ksp, ((PetscObject)h->pc)->options));
  PetscCall(PetscObjectSetOptions((PetscObject)pc, ((PetscObject)h->pc)->options));
  if (h->pc->erroriffailure) PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  h->chosen = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveDM(KSP ksp, Mat A)
{
  DM dm;

  PetscFunctionBegin;
  if (ksp->dm) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgLevelDMCreate(A, &dm));
  PetscCall(KSPSetDM(ksp, dm));
  ksp->dmActive = 0; /* the signature of KSPSetDMActive differs between releases */
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCMG makes a solver for the way up as a copy of the one for the way down, whenever the user asks for it. */
static PetscErrorCode AdoptSolvers(FasdgHierarchy *h)
{
  FasdgSolver unchosen = {.ksp_type = FASDG_UNCHOSEN_KSP, .pc_type = FASDG_UNCHOSEN_PC, .max_it = FASDG_UNCHOSEN_STEPS};

  PetscFunctionBegin;
  PetscCall(Adopt(h, &h->root.solver, FasdgPCMGGetLevel(h->pc, 0).down, &unchosen));
  unchosen.pc_type = PCFDSCHWARZ;
  for (int l = 1; l < h->cycle.problem->mesh->count; l++) {
    const FasdgPCMGLevel level = FasdgPCMGGetLevel(h->pc, l);
    PetscCall(Adopt(h, h->down + l, level.down, &unchosen));
    PetscCall(GiveDM(level.down, level.A));
    if (level.up == level.down) continue;
    PetscCall(Adopt(h, h->up + l, level.up, h->down + l));
    PetscCall(GiveDM(level.up, level.A));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Finds the problem that the cycle works on, and gives the PCMG its levels. */
static PetscErrorCode ChooseLevels(FasdgHierarchy *h, FasdgProblem *problem)
{
  const PetscInt wanted = h->request.levels;
  PetscBool same;

  PetscFunctionBegin;
  PetscCall(FasdgProblemSetUp(problem));
  PetscCheck(!h->nonlinear || wanted < 0 || wanted == problem->mesh->count, problem->mesh->comm, PETSC_ERR_SUP,
             "The SNES fasmg works on all %d levels of the mesh. Leave out -pc_mg_levels, or give -dm_fasdg_levels",
             problem->mesh->count);
  if (!h->nonlinear) PetscCall(FasdgCoarseLevelsChoose(&h->coarse_levels, problem, wanted, &problem));
  PetscCall(FasdgProblemSetUp(problem));
  PetscCall(FasdgPCMGHasProblem(h->pc, problem, &same));
  if (same) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DestroyLevels(h));
  h->cycle.problem = problem;
  problem->references++;
  PetscCall(FasdgPCMGSetProblem(h->pc, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coefficients will vary in ways that the choice of the method could not see, so by default no level relies on
   plain sweeps. Further steps cost little beside a linearisation. */
static PetscErrorCode MakeNonlinear(const FasdgProblem *problem, const FasdgMethodOptions *options, FasdgMethod *method)
{
  PetscFunctionBegin;
  PetscCheck(method->fas || !options->named, problem->mesh->comm, PETSC_ERR_SUP,
             "The SNES fasmg cannot run the correction scheme. Use a fas method, or -snes_type newtonls");
  method->fas = PETSC_TRUE;
  method->precision = FASDG_DOUBLE;
  for (int l = 0; l < problem->mesh->count && !options->named && FasdgIsNonlinear(problem); l++) {
    FasdgLevelMethod *level = method->levels + l;
    level->smoother = KSPIPCG;
    if (options->pre < 0) level->pre = PetscMax(level->pre, 2);
    if (options->post < 0) level->post = PetscMax(level->post, 2);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseMethod(FasdgHierarchy *h)
{
  const FasdgProblem *problem = h->cycle.problem;
  FasdgMethodOptions options = h->options;

  PetscFunctionBegin;
  if (h->request.steps >= 0) options.pre = options.post = h->request.steps;
  PetscCall(FasdgChooseMethod(problem, &options, h->outer, h->effort, &h->method));
  if (h->nonlinear) PetscCall(MakeNonlinear(problem, &options, &h->method));
  PetscCall(FasdgRootSolverConfigure(&h->root, problem, &h->method, (PetscBool)(options.named != NULL)));
  for (int l = 1; l < problem->mesh->count; l++) {
    const FasdgPCMGLevel level = FasdgPCMGGetLevel(h->pc, l);
    PetscCall(FasdgSolverConfigureSmoother(h->down + l, level.down, h->method.levels + l, PETSC_FALSE));
    if (level.up != level.down)
      PetscCall(FasdgSolverConfigureSmoother(h->up + l, level.up, h->method.levels + l, PETSC_FALSE));
  }
  h->chosen = FasdgNow();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgHierarchyConfigure(FasdgHierarchy *h, FasdgProblem *problem)
{
  FasdgPCMGRequest request;

  PetscFunctionBegin;
  PetscCall(FasdgPCMGGetRequest(h->pc, &request));
  if (request.levels != h->request.levels || request.steps != h->request.steps) h->chosen = 0;
  h->request = request;
  if (!h->chosen) h->reuse = PETSC_FALSE;
  PetscCall(h->reuse ? FasdgProblemSetUp(h->cycle.problem) : ChooseLevels(h, problem));
  PetscCall(AdoptSolvers(h));
  if (!h->chosen || (!h->reuse && h->chosen < h->cycle.problem->updated)) PetscCall(ChooseMethod(h));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FasdgHierarchyRereadOptions(FasdgHierarchy *h)
{
  h->chosen = 0;
  h->root.solver.configured = PETSC_FALSE;
  for (int l = 0; l < FASDG_MAX_LEVELS; l++) h->down[l].configured = h->up[l].configured = PETSC_FALSE;
}

/* Whether a solver's result is not linear in its residual, though the method around the cycle needs that. */
static PetscErrorCode IsUnbearable(const FasdgHierarchy *h, KSP ksp, PetscBool *unbearable)
{
  PetscBool linear;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &linear, KSPRICHARDSON, KSPCHEBYSHEV, KSPPREONLY, ""));
  *unbearable = (PetscBool)(!linear && FasdgOuterNeedsLinear(h->outer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Krylov method on the root is as good as linear if it solves accurately. */
static PetscErrorCode TightenRoot(const FasdgHierarchy *h)
{
  const KSP ksp = h->root.solver.ksp;
  PetscBool unbearable, named;

  PetscFunctionBegin;
  PetscCall(IsUnbearable(h, ksp, &unbearable));
  if (!unbearable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsHasName(((PetscObject)ksp)->options, ((PetscObject)ksp)->prefix, "-ksp_rtol", &named));
  if (!named) ksp->rtol = PetscMin(ksp->rtol, 1e-12);
  PetscCheck(ksp->rtol <= 1e-8, PetscObjectComm((PetscObject)ksp), PETSC_ERR_SUP,
             "With a tolerance of %g, %s on the root makes the cycle nonlinear, which this Krylov method cannot bear. "
             "Use -ksp_type ipcg, fcg or fgmres, or leave out -mg_coarse_ksp_rtol",
             ksp->rtol, ((PetscObject)ksp)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeSmoother(FasdgHierarchy *h, FasdgSolver *solver, Mat A, PetscInt steps,
                                       FasdgSmoother *smoother)
{
  PetscBool unbearable;

  PetscFunctionBegin;
  PetscCall(IsUnbearable(h, solver->ksp, &unbearable));
  PetscCheck(!unbearable, PetscObjectComm((PetscObject)h->pc), PETSC_ERR_SUP,
             "The smoother %s makes the cycle nonlinear, which this Krylov method cannot bear. Use -ksp_type ipcg, "
             "fcg or fgmres, or smooth with richardson or chebyshev",
             ((PetscObject)solver->ksp)->type_name);
  PetscCall(FasdgSolverSetOperator(solver, A, h->reuse));
  PetscCall(FasdgSolverDescribe(solver, steps, PETSC_TRUE, h->reuse, smoother));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The smoother after the coarse correction is the one before, unless the user has asked PCMG for one of its own. */
static FasdgSolver *UpSolver(FasdgHierarchy *h, int l)
{
  return FasdgPCMGGetLevel(h->pc, l).up == h->down[l].ksp ? h->down + l : h->up + l;
}

static PetscErrorCode HasDefaultSmoothers(FasdgHierarchy *h, int l, PetscBool *has)
{
  PetscFunctionBegin;
  PetscCall(FasdgSolverIsDefaultSmoother(h->down + l, has));
  if (*has) PetscCall(FasdgSolverIsDefaultSmoother(UpSolver(h, l), has));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeLevel(FasdgHierarchy *h, int l)
{
  const FasdgLevelMethod *method = h->method.levels + l;
  const Mat A = FasdgPCMGGetLevel(h->pc, l).A;

  PetscFunctionBegin;
  if (!l) {
    PetscCall(TightenRoot(h));
    h->root.bare = PETSC_FALSE;
    if (h->method.bare_root) PetscCall(HasDefaultSmoothers(h, 1, &h->root.bare));
    PetscCall(FasdgRootSolverSetUp(&h->root, A, h->reuse));
    PetscCall(FasdgRootSolverDescribe(&h->root, &h->method, h->reuse, h->cycle.down));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(DescribeSmoother(h, h->down + l, A, method->pre, h->cycle.down + l));
  PetscCall(DescribeSmoother(h, UpSolver(h, l), A, method->post, h->cycle.up + l));
  if (method->plain_end && h->cycle.up[l].kind == FASDG_SCG)
    PetscCall(HasDefaultSmoothers(h, l, &h->cycle.up[l].plain_end));
  if (h->method.symmetric) PetscCall(PCApplyTransposeExists(UpSolver(h, l)->ksp->pc, &h->cycle.up[l].transpose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgHierarchyPrepare(FasdgHierarchy *h)
{
  FasdgCycle *cycle = &h->cycle;

  PetscFunctionBegin;
  if (cycle->precision != h->method.precision) PetscCall(FasdgCycleClear(cycle));
  cycle->precision = h->method.precision;
  cycle->fas = h->method.fas;
  /* The twigs that the paper's coupling sees are part of the nonlinear equation. */
  cycle->projection =
      h->nonlinear && !cycle->problem->data.conservative ? FASDG_PROJECT_EMBEDDED : h->options.projection;
  FasdgPCMGDescribe(h->pc, cycle);
  for (int l = 0; l < cycle->problem->mesh->count; l++) FASDG_LOGGED(cycle->events[l].setup, DescribeLevel(h, l));
  PetscCall(FasdgCyclePrepare(cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgHierarchyNoteLinearised(void *hierarchy, int l)
{
  FasdgHierarchy *h = hierarchy;
  const Mat A = FasdgPCMGGetLevel(h->pc, l).A;

  PetscFunctionBegin;
  PetscCall(PetscObjectStateIncrease((PetscObject)A));
  if (!l) PetscCall(FasdgRootSolverSetUp(&h->root, A, PETSC_FALSE));
  for (int up = 0; up < 2 && l; up++) {
    FasdgSolver *solver = up ? UpSolver(h, l) : h->down + l;
    if (solver->assembled) PetscCall(FasdgSolverSetOperator(solver, A, PETSC_FALSE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FasdgHierarchyCrossOver(FasdgHierarchy *h, PetscInt number, PetscInt saved[2])
{
  const int top = h->cycle.problem->mesh->count - 1;

  saved[0] = h->cycle.down[top].steps;
  saved[1] = h->cycle.up[top].steps;
  if (!top || h->method.crossover < 0) return;
  if (number) h->cycle.down[top].steps = 0;
  h->cycle.up[top].steps = h->method.crossover;
}

void FasdgHierarchyCrossBack(FasdgHierarchy *h, const PetscInt saved[2])
{
  const int top = h->cycle.problem->mesh->count - 1;

  h->cycle.down[top].steps = saved[0];
  h->cycle.up[top].steps = saved[1];
}
