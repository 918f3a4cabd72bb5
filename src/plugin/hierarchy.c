#include "plugin/hierarchy.h"
#include "multigrid/nonlinear.h"

static PetscErrorCode DestroyLevels(FasdgHierarchy *h)
{
  PetscFunctionBegin;
  PetscCall(FasdgCycleClear(&h->cycle));
  PetscCall(FasdgRootSolverClear(&h->root));
  for (int l = 0; l < FASDG_MAX_LEVELS; l++) {
    PetscCall(MatDestroy(&h->matrices[l]));
    PetscCall(FasdgSolverClear(&h->down[l]));
    PetscCall(FasdgSolverClear(&h->up[l]));
  }
  PetscCall(FasdgProblemDestroy(&h->cycle.problem));
  h->chosen = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgHierarchyReset(FasdgHierarchy *h)
{
  PetscFunctionBegin;
  PetscCall(DestroyLevels(h));
  PetscCall(FasdgReplanClear(&h->replan));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveDM(KSP ksp, Mat A)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(FasdgLevelDMCreate(A, &dm));
  PetscCall(KSPSetDM(ksp, dm));
  ksp->dmActive = 0; /* the signature of KSPSetDMActive differs between releases */
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLevels(FasdgHierarchy *h, PC pc, FasdgProblem *problem)
{
  PC_MG *mg = pc->data;
  const int count = problem->mesh->count;

  PetscFunctionBegin;
  PetscCall(DestroyLevels(h));
  h->cycle.problem = problem;
  problem->references++;
  if (mg->nlevels != count || mg->levels[0]->smoothd != h->root.solver.ksp) {
    PetscCall(PetscMemzero(&h->root, sizeof(h->root)));
    PetscCall(PetscArrayzero(h->down, FASDG_MAX_LEVELS));
    PetscCall(PetscArrayzero(h->up, FASDG_MAX_LEVELS));
    PetscCall(PCMGSetLevels(pc, count, NULL));
  }
  pc->ops->applyrichardson = NULL; /* PCMGSetLevels sets it, and KSPRICHARDSON would take it only without monitors */
  for (int l = 0; l < count; l++) {
    const KSP ksp = mg->levels[l]->smoothd;
    PetscCall(FasdgMatCreate((FasdgSystem){problem, l}, &h->matrices[l]));
    PetscCall(KSPReset(ksp));
    PetscCall(KSPReset(mg->levels[l]->smoothu));
    if (l) PetscCall(GiveDM(ksp, h->matrices[l]));
    PetscCall(KSPSetOperators(ksp, h->matrices[l], h->matrices[l]));
    PetscCall(PetscObjectSetOptions((PetscObject)ksp, ((PetscObject)pc)->options));
    PetscCall(PetscObjectSetOptions((PetscObject)ksp->pc, ((PetscObject)pc)->options));
  }
  if (count == 1 && !h->root.solver.ksp) { /* PCMG takes a lone level for a smoother */
    const KSP ksp = mg->levels[0]->smoothd;
    void *test;
    PetscCall(KSPSetOptionsPrefix(ksp, ((PetscObject)pc)->prefix));
    PetscCall(KSPAppendOptionsPrefix(ksp, "mg_coarse_"));
    PetscCall(KSPSetNormType(ksp, KSP_NORM_DEFAULT));
    PetscCall(KSPConvergedDefaultCreate(&test));
    PetscCall(KSPSetConvergenceTest(ksp, KSPConvergedDefault, test, KSPConvergedDefaultDestroy));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coefficients will vary in ways that the choice of the method could not see, so by default no level relies on
   plain sweeps. Further steps cost little beside a linearisation. */
static PetscErrorCode MakeNonlinear(FasdgHierarchy *h, const FasdgProblem *problem)
{
  PetscFunctionBegin;
  PetscCheck(h->method.fas || !h->wishes.method, problem->mesh->comm, PETSC_ERR_SUP,
             "The SNES fasmg cannot run the correction scheme. Use a fas method, or -snes_type newtonls");
  h->method.fas = PETSC_TRUE;
  h->method.precision = FASDG_DOUBLE;
  for (int l = 0; l < problem->mesh->count && !h->wishes.method && FasdgHasLaws(problem); l++) {
    FasdgLevelMethod *level = h->method.levels + l;
    level->smoother = KSPIPCG;
    if (h->wishes.steps[0] < 0) level->pre = PetscMax(level->pre, 2);
    if (h->wishes.steps[1] < 0) level->post = PetscMax(level->post, 2);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgHierarchyConfigure(FasdgHierarchy *h, PC pc, FasdgProblem *problem)
{
  const PC_MG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(FasdgProblemSetUp(problem));
  if (!h->nonlinear) PetscCall(FasdgReplanFollow(&h->replan, problem, &problem));
  PetscCall(FasdgProblemSetUp(problem));
  if (h->cycle.problem != problem || mg->nlevels != problem->mesh->count ||
      mg->levels[0]->smoothd != h->root.solver.ksp)
    PetscCall(CreateLevels(h, pc, problem));
  if (h->chosen > problem->updated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgChooseMethod(problem, &h->wishes, h->outer, &h->method));
  if (h->nonlinear) PetscCall(MakeNonlinear(h, problem));
  PetscCall(FasdgRootSolverConfigure(&h->root, mg->levels[0]->smoothd, problem, &h->method,
                                     (PetscBool)(h->wishes.method != 0)));
  for (int l = 1; l < problem->mesh->count; l++)
    PetscCall(FasdgSolverConfigureSmoother(h->down + l, mg->levels[l]->smoothd, h->method.levels + l, PETSC_FALSE));
  h->chosen = FasdgNow();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a solver's result is not linear in its residual, though the method around the cycle needs that. */
static PetscErrorCode IsUnbearable(const FasdgHierarchy *h, KSP ksp, PetscBool *unbearable)
{
  PetscBool linear;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &linear, KSPRICHARDSON, KSPCHEBYSHEV, KSPPREONLY, ""));
  *unbearable = (PetscBool)(!linear && (h->outer == FASDG_OUTER_SYMMETRIC || h->outer == FASDG_OUTER_LINEAR));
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

/* The smoother after the coarse correction is the one before, unless the user has asked PCMG for one of its own. */
static PetscErrorCode DescribeLevel(FasdgHierarchy *h, PC pc, int l)
{
  const PC_MG_Levels *level = ((PC_MG *)pc->data)->levels[l];
  const FasdgLevelMethod *method = h->method.levels + l;
  FasdgSolver *up = h->down + l;
  PetscBool unbearable;

  PetscFunctionBegin;
  PetscCall(KSPSetOperators(level->smoothd, h->matrices[l], h->matrices[l])); /* or Chebyshev keeps its old bounds */
  if (level->smoothu != level->smoothd) {
    if (level->smoothu->pc->mat != h->matrices[l] || !level->smoothu->dm)
      PetscCall(GiveDM(level->smoothu, h->matrices[l]));
    up = h->up + l;
    up->ksp = level->smoothu;
    up->max_it = h->down[l].max_it;
    PetscCall(KSPSetOperators(up->ksp, h->matrices[l], h->matrices[l]));
    PetscCall(FasdgFdschwarzSetDefaults(up->ksp->pc, &method->schwarz, PETSC_FALSE));
  }
  PetscCall(FasdgSolverDescribe(h->down + l, method->pre, PETSC_TRUE, h->cycle.down + l));
  PetscCall(FasdgSolverDescribe(up, method->post, PETSC_TRUE, h->cycle.up + l));
  for (int i = 0; i < 2; i++) {
    const KSP ksp = i ? level->smoothu : level->smoothd;
    PetscCall(IsUnbearable(h, ksp, &unbearable));
    PetscCheck(!unbearable, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
               "The smoother %s makes the cycle nonlinear, which this Krylov method cannot bear. Use -ksp_type ipcg, "
               "fcg or fgmres, or smooth with richardson or chebyshev",
               ((PetscObject)ksp)->type_name);
  }
  if (h->method.symmetric) PetscCall(PCApplyTransposeExists(up->ksp->pc, &h->cycle.up[l].transpose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgHierarchyPrepare(FasdgHierarchy *h, PC pc)
{
  FasdgCycle *cycle = &h->cycle;

  PetscFunctionBegin;
  if (cycle->precision != h->method.precision) PetscCall(FasdgCycleClear(cycle));
  cycle->precision = h->method.precision;
  cycle->fas = h->method.fas;
  /* The twigs that the paper's coupling sees are part of the nonlinear equation. */
  cycle->projection =
      h->nonlinear && !cycle->problem->data.conservative ? FASDG_PROJECT_EMBEDDED : h->wishes.projection;
  PetscCall(TightenRoot(h));
  PetscCall(FasdgRootSolverSetUp(&h->root, h->matrices[0]));
  PetscCall(FasdgSolverDescribe(&h->root.solver, 1, PETSC_FALSE, cycle->down));
  for (int l = 1; l < cycle->problem->mesh->count; l++) PetscCall(DescribeLevel(h, pc, l));
  PetscCall(FasdgCyclePrepare(cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgHierarchyRenew(void *hierarchy, int l)
{
  FasdgHierarchy *h = hierarchy;

  PetscFunctionBegin;
  PetscCall(PetscObjectStateIncrease((PetscObject)h->matrices[l]));
  if (l) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgRootSolverSetUp(&h->root, h->matrices[0]));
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
