#include "multigrid/cycle.h"
#include "kernel/array.h"

static PetscErrorCode PrepareLevel(FasdgCycle *cycle, int l)
{
  FasdgProblem *problem = cycle->problem;
  FasdgLevelProblem *equation = cycle->equations + l;

  PetscFunctionBegin;
  *equation = (FasdgLevelProblem){problem->operators[l], cycle->precision,  &problem->pieces[l],
                                  PETSC_FALSE,           cycle->u.level[l], cycle->g.level[l].active};
  PetscCall(FasdgSmootherPrepare(&cycle->down[l], equation, &cycle->work));
  if (!l) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgSmootherPrepare(&cycle->up[l], equation, &cycle->work));
  PetscCall(FasdgTransferPrepare(problem->transfers[l], cycle->precision));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCyclePrepare(FasdgCycle *cycle)
{
  const FasdgMesh *mesh = cycle->problem->mesh;
  const int last = mesh->count - 1;

  PetscFunctionBegin;
  cycle->revisits = (PetscBool)(cycle->repetitions > 1);
  for (int l = 1; l <= last; l++)
    if (cycle->visits[l] > 1) cycle->revisits = PETSC_TRUE;
  /* Leaves keep their solution between visits, which only the FAS allows for. */
  if (cycle->revisits && mesh->base < last) cycle->fas = PETSC_TRUE;
  PetscCall(FasdgMultilevelAllocate(mesh, cycle->precision, 0, last, &cycle->u));
  PetscCall(FasdgMultilevelAllocate(mesh, cycle->precision, 0, last, &cycle->g));
  if (cycle->fas) PetscCall(FasdgMultilevelAllocate(mesh, cycle->precision, 0, last - 1, &cycle->projected));
  if (cycle->revisits) PetscCall(FasdgMultilevelAllocate(mesh, cycle->precision, mesh->base, last - 1, &cycle->f));
  for (int l = last; l >= 0; l--) FASDG_LOGGED(cycle->events[l].setup, PrepareLevel(cycle, l));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCycleClear(FasdgCycle *cycle)
{
  FasdgMultilevel *vectors[] = {&cycle->u,       &cycle->g,       &cycle->projected, &cycle->f,
                                &cycle->start_u, &cycle->start_f, &cycle->start_r};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(FasdgMultilevelClear(vectors[i]));
  PetscCall(FasdgWorkClear(&cycle->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The paper's Algorithms 1 and 2. */
static PetscErrorCode Cycle(FasdgCycle *cycle, const FasdgScheme *scheme, int l)
{
  const FasdgLevelEvents log = cycle->events[l];
  FasdgLevelProblem *equation = cycle->equations + l;
  FasdgField r;

  PetscFunctionBegin;
  if (!l) {
    PetscCall(PetscLogEventBegin(FasdgEventRoot, 0, 0, 0, 0));
    FASDG_LOGGED(log.smooth, scheme->solve_root(scheme->context));
    PetscCall(PetscLogEventEnd(FasdgEventRoot, 0, 0, 0, 0));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  FASDG_LOGGED(log.smooth, FasdgSmooth(cycle->down + l, equation, &cycle->work, PETSC_TRUE));
  FASDG_LOGGED(log.residual, scheme->residual(scheme->context, l, &r));
  FASDG_LOGGED(log.transfer, scheme->coarsen(scheme->context, l, r));
  for (PetscInt visit = 0; visit < cycle->visits[l]; visit++) PetscCall(Cycle(cycle, scheme, l - 1));
  FASDG_LOGGED(log.transfer, scheme->correct(scheme->context, l));
  FASDG_LOGGED(log.smooth, FasdgSmooth(cycle->up + l, equation, &cycle->work, cycle->revisits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCycleRun(FasdgCycle *cycle, const FasdgScheme *scheme, int top)
{
  PetscErrorCode error = PETSC_SUCCESS;

  PetscFunctionBegin;
  if (cycle->stage) PetscCall(PetscLogStagePush(cycle->stage));
  FasdgFlushToZero((PetscBool)(cycle->precision == FASDG_SINGLE));
  for (PetscInt i = 0; i < cycle->repetitions && !error; i++) error = Cycle(cycle, scheme, top);
  FasdgFlushToZero(PETSC_FALSE);
  if (cycle->stage) PetscCall(PetscLogStagePop());
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCycleSmoothOnly(FasdgCycle *cycle, int l)
{
  FasdgSmoother smoother = cycle->down[l];

  smoother.steps += cycle->up[l].steps;
  return FasdgSmooth(&smoother, cycle->equations + l, &cycle->work, PETSC_FALSE);
}

PetscErrorCode FasdgCycleRestrict(FasdgCycle *cycle, int l, FasdgField r)
{
  if (!cycle->problem->data.conservative) r.frozen = NULL;
  return FasdgRestrict(cycle->problem->transfers[l], cycle->precision, r, cycle->g.level[l - 1].active);
}

/* A twig gets its whole row. With the conservative coupling a leaf gets its faces with twigs, since the restricted
   frozen rows replace them. */
PetscErrorCode FasdgFasAddCoarseOperator(FasdgCycle *cycle, int l, PetscBool zero_leaves)
{
  const FasdgProblem *problem = cycle->problem;
  const FasdgLevel *level = problem->mesh->levels[l];
  const FasdgPrecision precision = cycle->precision;
  const FasdgField u = {cycle->u.level[l].active, zero_leaves ? NULL : cycle->u.level[l].frozen};
  const FasdgField image = {cycle->projected.level[l].active, NULL};

  PetscFunctionBegin;
  FasdgArrayZero(precision, FasdgLevelSize(level), image.active);
  PetscCall(FasdgOperatorAdd(problem->operators[l], FASDG_ALL, precision, 1, u, image));
  if (problem->data.conservative && level->total_leaves && !zero_leaves)
    PetscCall(FasdgOperatorAdd(problem->operators[l], FASDG_LEAVES, precision, -1, u, image));
  for (int32_t e = 0; e < level->grid->active; e++)
    if (level->twig[e] || problem->data.conservative)
      FasdgArrayUpdate(precision, level->nodes, 1, FasdgAt(precision, image.active, e * level->nodes), 1,
                       FasdgAt(precision, cycle->g.level[l].active, e * level->nodes));
  FasdgArrayCopy(precision, FasdgLevelSize(level), u.active, cycle->projected.level[l].active);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFasCorrect(FasdgCycle *cycle, int l)
{
  FasdgTransfer *transfer = cycle->problem->transfers[l];
  const FasdgField *u = cycle->u.level;
  void *correction = cycle->projected.level[l - 1].active;

  PetscFunctionBegin;
  FasdgArrayUpdate(cycle->precision, FasdgLevelSize(transfer->coarse), 1, u[l - 1].active, -1, correction);
  PetscCall(FasdgInterpolate(transfer, cycle->precision, correction, (FasdgField){u[l].active, NULL}));
  PetscCall(FasdgInterpolate(transfer, cycle->precision, u[l - 1].active, (FasdgField){NULL, u[l].frozen}));
  PetscFunctionReturn(PETSC_SUCCESS);
}
