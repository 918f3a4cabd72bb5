#include "kernel/array.h"
#include "multigrid/fas.h"

FasdgLevelProblem FasdgCycleLevel(const FasdgCycle *cycle, int l, PetscBool zero)
{
  FasdgProblem *problem = cycle->problem;

  return (FasdgLevelProblem){problem->operators[l], cycle->precision,        &problem->pieces[l], zero,
                             cycle->u.level[l],     cycle->g.level[l].active};
}

PetscErrorCode FasdgCyclePrepare(FasdgCycle *cycle)
{
  const FasdgMesh *mesh = cycle->problem->mesh;

  PetscFunctionBegin;
  PetscCall(FasdgStackAllocate(mesh, cycle->precision, 0, mesh->count - 1, &cycle->u));
  PetscCall(FasdgStackAllocate(mesh, cycle->precision, 0, mesh->count - 1, &cycle->g));
  if (cycle->fas) PetscCall(FasdgStackAllocate(mesh, cycle->precision, 0, mesh->count - 2, &cycle->projected));
  for (int l = mesh->count - 1; l >= 0; l--) {
    const FasdgLevelProblem level = FasdgCycleLevel(cycle, l, PETSC_TRUE);
    PetscCall(FasdgSmootherPrepare(&cycle->down[l], &level, &cycle->work));
    if (!l) continue;
    PetscCall(FasdgSmootherPrepare(&cycle->up[l], &level, &cycle->work));
    PetscCall(FasdgTransferPrepare(cycle->problem->transfers[l], cycle->precision));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCycleClear(FasdgCycle *cycle)
{
  FasdgStack *stacks[] = {&cycle->u, &cycle->g, &cycle->projected, &cycle->start_u, &cycle->start_f, &cycle->start_r};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(stacks); i++) PetscCall(FasdgStackClear(stacks[i]));
  PetscCall(FasdgWorkClear(&cycle->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the operator on the twigs' solution to their right-hand side. The leaves are still zero, so their rows hold just
   the faces with twigs: the conservative coupling takes those back out too. */
static PetscErrorCode AddImage(FasdgCycle *cycle, int l)
{
  FasdgProblem *problem = cycle->problem;
  const FasdgLevel *level = problem->mesh->levels[l];
  const FasdgPrecision precision = cycle->precision;
  const FasdgField u = {cycle->u.level[l].active, NULL}, image = {cycle->projected.level[l].active, NULL};

  PetscFunctionBegin;
  FasdgArrayZero(precision, FasdgLevelSize(level), image.active);
  PetscCall(FasdgOperatorAdd(problem->operators[l], FASDG_ALL, precision, 1, u, image));
  for (int32_t e = 0; e < level->grid->active; e++)
    if (level->twig[e] || problem->data.conservative)
      FasdgArrayUpdate(precision, level->nodes, 1, FasdgAt(precision, image.active, e * level->nodes), 1,
                       FasdgAt(precision, cycle->g.level[l].active, e * level->nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Projects the solution to the twigs of level l, and turns the restricted residual into its right-hand side. */
static PetscErrorCode CarryDown(FasdgCycle *cycle, int l)
{
  FasdgTransfer *transfer = cycle->problem->transfers[l + 1];
  void *u = cycle->u.level[l].active;

  PetscFunctionBegin;
  PetscCall(FasdgProject(transfer, cycle->precision, cycle->projection, cycle->u.level[l + 1].active, u));
  PetscCall(cycle->full ? FasdgFasRightHandSide(cycle->full, l) : AddImage(cycle, l));
  FasdgArrayCopy(cycle->precision, FasdgLevelSize(transfer->coarse), u, cycle->projected.level[l].active);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The paper's Algorithms 1 and 2. A nonlinear level is linearised again whenever its solution has moved. */
PetscErrorCode FasdgVCycle(FasdgCycle *cycle, int l, PetscBool zero)
{
  const FasdgPrecision precision = cycle->precision;
  FasdgLevelProblem level = FasdgCycleLevel(cycle, l, zero);
  FasdgTransfer *transfer = cycle->problem->transfers[l];
  FasdgFas *full = cycle->full;
  FasdgField residual = {NULL, NULL};

  PetscFunctionBegin;
  if (!l) {
    PetscCall(PetscLogEventBegin(FasdgEventRoot, 0, 0, 0, 0));
    PetscCall(full ? FasdgFasSolveRoot(full) : FasdgSmooth(cycle->down, &level, &cycle->work, NULL));
    PetscCall(PetscLogEventEnd(FasdgEventRoot, 0, 0, 0, 0));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FasdgSmooth(&cycle->down[l], &level, &cycle->work, full ? NULL : &residual));
  if (full) PetscCall(FasdgFasResidual(full, l, &residual));
  if (!cycle->problem->data.conservative) residual.frozen = NULL;
  PetscCall(FasdgRestrict(transfer, precision, residual, cycle->g.level[l - 1].active));
  if (cycle->fas) PetscCall(CarryDown(cycle, l - 1));

  PetscCall(FasdgVCycle(cycle, l - 1, (PetscBool)!cycle->fas));

  void *correction = cycle->u.level[l - 1].active;
  if (cycle->fas) {
    correction = cycle->projected.level[l - 1].active;
    FasdgArrayUpdate(precision, FasdgLevelSize(transfer->coarse), 1, cycle->u.level[l - 1].active, -1, correction);
  }
  PetscCall(FasdgInterpolate(transfer, precision, correction, level.u));
  if (full) PetscCall(FasdgFasRelinearise(full, l));
  level = FasdgCycleLevel(cycle, l, PETSC_FALSE);
  PetscCall(FasdgSmooth(&cycle->up[l], &level, &cycle->work, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCycleRun(FasdgCycle *cycle, int top)
{
  const unsigned mode = cycle->precision == FASDG_SINGLE ? FasdgUnderflowBegin() : 0;

  PetscFunctionBegin;
  for (int l = 0; l <= top; l++) {
    const FasdgLevel *level = cycle->problem->mesh->levels[l];
    FasdgArrayZero(cycle->precision, FasdgGridLocal(level->grid) * level->nodes, cycle->u.owned[l]);
  }
  const PetscErrorCode error = FasdgVCycle(cycle, top, PETSC_TRUE);
  if (cycle->precision == FASDG_SINGLE) FasdgUnderflowEnd(mode);
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FasdgCycleUnits(const FasdgCycle *cycle, PetscReal norm, PetscReal *in, PetscReal *out)
{
  int exponent = 0;

  if (!PetscIsInfOrNanReal(norm)) (void)frexp(norm, &exponent); /* a power of two changes no digits */
  *in = ldexp(1, -exponent);
  *out = ldexp(1, exponent) / (cycle->precision == FASDG_SINGLE ? cycle->problem->operators[0]->equation.scale : 1);
}

PetscErrorCode FasdgCycleApply(FasdgCycle *cycle, const PetscReal r[], PetscReal norm, PetscReal z[])
{
  const FasdgMesh *mesh = cycle->problem->mesh;
  PetscReal in, out;

  PetscFunctionBegin;
  FasdgCycleUnits(cycle, norm, &in, &out);
  for (int l = 0; l < mesh->count; l++)
    FasdgLeavesImport(mesh->levels[l], cycle->precision, in, r, cycle->g.level[l].active);
  PetscCall(FasdgCycleRun(cycle, mesh->count - 1));
  for (int l = mesh->base; l < mesh->count; l++)
    FasdgLeavesExport(mesh->levels[l], cycle->precision, out, cycle->u.level[l].active, 0, z);
  PetscFunctionReturn(PETSC_SUCCESS);
}
