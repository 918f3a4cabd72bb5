#include "multigrid/nonlinear_fas.h"
#include "kernel/array.h"

PetscErrorCode FasdgFasClear(FasdgFas *fas)
{
  PetscFunctionBegin;
  PetscCall(FasdgMultilevelClear(&fas->f));
  PetscCall(FasdgMultilevelClear(&fas->rhs));
  PetscCall(FasdgMultilevelClear(&fas->before));
  for (int l = 0; l < FASDG_MAX_LEVELS; l++)
    for (int i = 0; i < 2; i++) PetscCall(PetscFree(fas->inherited[l][i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFasSetLoad(FasdgFas *fas, const PetscReal b[])
{
  const FasdgProblem *problem = fas->cycle->problem;
  const FasdgMesh *mesh = problem->mesh;
  const FasdgField *f = fas->f.level, *work = fas->rhs.level;

  PetscFunctionBegin;
  PetscCall(FasdgMultilevelAllocate(mesh, FASDG_DOUBLE, 0, mesh->count - 1, &fas->f));
  PetscCall(FasdgMultilevelAllocate(mesh, FASDG_DOUBLE, 0, mesh->count - 1, &fas->rhs));
  PetscCall(FasdgMultilevelAllocate(mesh, FASDG_DOUBLE, 0, 0, &fas->before));
  for (int l = mesh->count - 1; l >= 0; l--) {
    for (int i = 0; i < 2; i++)
      if (!fas->inherited[l][i]) PetscCall(FasdgAllocate(FasdgGridLocal(mesh->levels[l]->grid), &fas->inherited[l][i]));
    FasdgLeavesImport(mesh->levels[l], FASDG_DOUBLE, 1, fas->nonlinear->load, f[l].active);
    if (b) {
      FasdgLeavesImport(mesh->levels[l], FASDG_DOUBLE, 1, b, work[l].active);
      FasdgArrayUpdate(FASDG_DOUBLE, FasdgLevelSize(mesh->levels[l]), 1, work[l].active, 1, f[l].active);
    }
    if (l < mesh->count - 1)
      PetscCall(
          FasdgRestrict(problem->transfers[l + 1], FASDG_DOUBLE, (FasdgField){f[l + 1].active, NULL}, f[l].active));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t Size(const FasdgFas *fas, int l)
{
  return FasdgLevelSize(fas->cycle->problem->mesh->levels[l]);
}

static void ClearInherited(FasdgFas *fas, int l)
{
  for (int i = 0; i < 2; i++)
    memset(fas->inherited[l][i], 0, FasdgGridLocal(fas->cycle->problem->mesh->levels[l]->grid));
}

/* Sets the level's operator from its solution, and adds to g what N(u) lacks of A u. On the way down g starts at zero,
   and the twigs are judged anew. */
static PetscErrorCode Linearise(FasdgFas *fas, int l, PetscBool descending, PetscReal g[])
{
  FasdgProblem *problem = fas->cycle->problem;
  FasdgOperator *op = problem->operators[l];
  const FasdgField *u = fas->cycle->u.level;
  const size_t N = op->level->nodes;

  PetscFunctionBegin;
  if (u[l].frozen)
    PetscCall(FasdgInterpolate(problem->transfers[l], FASDG_DOUBLE, u[l - 1].active, (FasdgField){NULL, u[l].frozen}));
  if (descending) ClearInherited(fas, l);
  PetscCall(FasdgNonlinearSetNu(fas->nonlinear, op, l, u[l], fas->inherited[l][0], NULL));
  PetscCall(FasdgNonlinearSetReaction(fas->nonlinear, problem, l, u[l].active, fas->inherited[l][1], g));
  if (descending) {
    PetscCall(
        FasdgNonlinearInherit(fas->nonlinear, problem, l, fas->inherited[l], fas->cycle->projected.level[l].active));
    for (int32_t e = 0; e < op->level->grid->active; e++)
      if (fas->inherited[l][1][e]) FasdgArrayZero(FASDG_DOUBLE, N, g + e * N);
  }
  PetscCall(FasdgNonlinearComplete(fas->nonlinear, problem, l, u[l].active, g));
  if (l && FasdgIsNonlinear(problem)) PetscCall(fas->renew(fas->context, l));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a change of the level's solution, or of its parent's. */
static PetscErrorCode Relinearise(FasdgFas *fas, int l)
{
  FasdgArrayCopy(FASDG_DOUBLE, Size(fas, l), fas->rhs.level[l].active, fas->cycle->g.level[l].active);
  return Linearise(fas, l, PETSC_FALSE, fas->cycle->g.level[l].active);
}

static PetscErrorCode Residual(void *context, int l, FasdgField *r)
{
  FasdgFas *fas = context;

  PetscFunctionBegin;
  PetscCall(Relinearise(fas, l));
  PetscCall(FasdgLevelResidual(fas->cycle->equations + l, &fas->cycle->work, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A twig's equation holds for its projected solution, up to the restricted residual. A leaf keeps its own. */
static PetscErrorCode Coarsen(void *context, int l, FasdgField r)
{
  FasdgFas *fas = context;
  FasdgCycle *cycle = fas->cycle;
  const FasdgLevel *parent = cycle->problem->mesh->levels[l - 1];
  const PetscReal *f = fas->f.level[l - 1].active;
  PetscReal *g = cycle->g.level[l - 1].active, *rhs = fas->rhs.level[l - 1].active;

  PetscFunctionBegin;
  FasdgArrayZero(FASDG_DOUBLE, Size(fas, l - 1), g);
  PetscCall(FasdgCycleRestrict(cycle, l, r));
  PetscCall(FasdgProject(cycle->problem->transfers[l], FASDG_DOUBLE, cycle->projection, cycle->u.level[l].active,
                         cycle->u.level[l - 1].active));
  FasdgArrayZero(FASDG_DOUBLE, Size(fas, l - 1), rhs);
  PetscCall(Linearise(fas, l - 1, PETSC_TRUE, rhs));
  PetscCall(FasdgFasAddCoarseOperator(cycle, l - 1, PETSC_FALSE));
  for (int32_t e = 0; e < parent->grid->active; e++)
    for (size_t i = e * parent->nodes; !parent->twig[e] && i < (e + 1) * parent->nodes; i++) g[i] += f[i] + rhs[i];
  FasdgArrayUpdate(FASDG_DOUBLE, Size(fas, l - 1), 1, g, -1, rhs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Correct(void *context, int l)
{
  FasdgFas *fas = context;

  PetscFunctionBegin;
  PetscCall(FasdgFasCorrect(fas->cycle, l));
  PetscCall(Relinearise(fas, l));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RootNorm(const FasdgFas *fas, FasdgField r, PetscReal *norm)
{
  double dots[2];

  PetscFunctionBegin;
  FasdgArrayDots(FASDG_DOUBLE, Size(fas, 0), r.active, r.active, r.active, dots);
  dots[1] = fas->nonlinear->outside;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, 2, MPI_DOUBLE, MPI_SUM, fas->cycle->problem->mesh->comm));
  *norm = dots[1] > 0 ? (PetscReal)INFINITY : PetscSqrtReal(dots[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Halves the last step until the residual is below a bound, or it is too short to matter. */
static PetscErrorCode Backtrack(FasdgFas *fas, PetscReal bound, PetscReal *norm)
{
  FasdgField r;

  PetscFunctionBegin;
  for (int halving = 0;; halving++) {
    fas->nonlinear->outside = PETSC_FALSE;
    PetscCall(Residual(fas, 0, &r));
    PetscCall(RootNorm(fas, r, norm));
    if (*norm <= bound || halving == 12) PetscFunctionReturn(PETSC_SUCCESS);
    FasdgArrayUpdate(FASDG_DOUBLE, Size(fas, 0), 0.5, fas->before.level[0].active, 0.5, fas->cycle->u.level[0].active);
  }
}

/* Damped steps on the linearised problem, for as long as the nonlinearity, and not the linear solver, limits them. */
static PetscErrorCode SolveRoot(void *context)
{
  FasdgFas *fas = context;
  FasdgCycle *cycle = fas->cycle;
  const PetscBool nonlinear = FasdgIsNonlinear(cycle->problem);
  PetscReal first, norm, linear;
  FasdgField r;

  PetscFunctionBegin;
  fas->nonlinear->outside = PETSC_FALSE;
  PetscCall(FasdgLevelResidual(cycle->equations, &cycle->work, &r));
  PetscCall(RootNorm(fas, r, &first));
  norm = first;
  for (int step = 0; step < (fas->top ? 4 : 20); step++) {
    if (nonlinear) PetscCall(fas->renew(fas->context, 0));
    FasdgArrayCopy(FASDG_DOUBLE, Size(fas, 0), cycle->u.level[0].active, fas->before.level[0].active);
    PetscCall(FasdgSmooth(cycle->down, cycle->equations, &cycle->work, PETSC_TRUE));
    /* If only the reaction fixes the constant, the root's own may be too weak to be trusted beyond one step. */
    if (!nonlinear || (fas->top && FasdgOnlyReactionFixesConstant(fas->nonlinear, cycle->problem))) break;
    PetscCall(FasdgLevelResidual(cycle->equations, &cycle->work, &r));
    PetscCall(RootNorm(fas, r, &linear));
    PetscCall(Backtrack(fas, PetscMax(norm, 2 * linear), &norm));
    if (!(norm > PetscMax(2 * linear, 0.03 * first))) break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Works on the problem of the mesh that ends at `top`, from the solution on its leaves. */
static PetscErrorCode Stage(void *context, int top, PetscBool cycles)
{
  FasdgFas *fas = context;
  const FasdgScheme scheme = {Residual, Coarsen, Correct, SolveRoot, fas};

  PetscFunctionBegin;
  fas->top = top;
  ClearInherited(fas, top);
  FasdgArrayCopy(FASDG_DOUBLE, Size(fas, top), fas->f.level[top].active, fas->rhs.level[top].active);
  PetscCall(Relinearise(fas, top));
  PetscCall(cycles ? FasdgCycleRun(fas->cycle, &scheme, top) : FasdgCycleSmoothOnly(fas->cycle, top));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Export(const FasdgCycle *cycle, PetscReal x[])
{
  const FasdgMesh *mesh = cycle->problem->mesh;

  for (int l = mesh->base; l < mesh->count; l++)
    FasdgLeavesExport(mesh->levels[l], FASDG_DOUBLE, 1, cycle->u.level[l].active, 0, x);
}

PetscErrorCode FasdgFasStart(FasdgFas *fas, FasdgStartKind kind, PetscReal x[])
{
  PetscFunctionBegin;
  PetscCall(FasdgFullMultigrid(fas->cycle->problem, kind, Stage, fas, fas->cycle->u.level));
  Export(fas->cycle, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFasCycle(FasdgFas *fas, PetscReal x[])
{
  const FasdgMesh *mesh = fas->cycle->problem->mesh;

  PetscFunctionBegin;
  for (int l = mesh->base; l < mesh->count; l++)
    FasdgLeavesImport(mesh->levels[l], FASDG_DOUBLE, 1, x, fas->cycle->u.level[l].active);
  PetscCall(Stage(fas, mesh->count - 1, PETSC_TRUE));
  Export(fas->cycle, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}
