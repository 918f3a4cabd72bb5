#include "multigrid/linear.h"
#include "kernel/array.h"

void FasdgCycleZero(FasdgCycle *cycle, int l)
{
  const FasdgLevel *level = cycle->problem->mesh->levels[l];

  FasdgArrayZero(cycle->precision, FasdgGridLocal(level->grid) * level->nodes, cycle->u.owned[l]);
  cycle->equations[l].zero = PETSC_TRUE;
}

static PetscErrorCode Residual(void *context, int l, FasdgField *r)
{
  FasdgCycle *cycle = context;

  return FasdgSmoothedResidual(cycle->down + l, cycle->equations + l, &cycle->work, r);
}

static PetscErrorCode SolveRoot(void *context)
{
  FasdgCycle *cycle = context;

  return FasdgSmooth(cycle->down, cycle->equations, &cycle->work, cycle->revisits);
}

/* Gives the parent its leaves' residual as it was given, plus the restricted one. */
static PetscErrorCode Restrict(FasdgCycle *cycle, int l, FasdgField r)
{
  const FasdgMesh *mesh = cycle->problem->mesh;
  const size_t size = FasdgLevelSize(mesh->levels[l - 1]);
  void *g = cycle->g.level[l - 1].active;

  if (cycle->revisits && l > mesh->base) FasdgArrayCopy(cycle->precision, size, cycle->f.level[l - 1].active, g);
  else if (cycle->revisits) FasdgArrayZero(cycle->precision, size, g);
  return FasdgCycleRestrict(cycle, l, r);
}

static PetscErrorCode CoarsenCS(void *context, int l, FasdgField r)
{
  FasdgCycle *cycle = context;

  if (cycle->revisits) FasdgCycleZero(cycle, l - 1);
  return Restrict(cycle, l, r);
}

static PetscErrorCode CorrectCS(void *context, int l)
{
  FasdgCycle *cycle = context;

  cycle->equations[l].zero = PETSC_FALSE;
  return FasdgInterpolate(cycle->problem->transfers[l], cycle->precision, cycle->u.level[l - 1].active,
                          cycle->u.level[l]);
}

static PetscErrorCode CoarsenFAS(void *context, int l, FasdgField r)
{
  FasdgCycle *cycle = context;

  PetscFunctionBegin;
  PetscCall(Restrict(cycle, l, r));
  PetscCall(FasdgProject(cycle->problem->transfers[l], cycle->precision, cycle->projection, cycle->u.level[l].active,
                         cycle->u.level[l - 1].active));
  cycle->equations[l - 1].zero = PETSC_FALSE;
  PetscCall(FasdgFasAddCoarseOperator(cycle, l - 1, (PetscBool)!cycle->revisits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CorrectFAS(void *context, int l)
{
  FasdgCycle *cycle = context;

  cycle->equations[l].zero = PETSC_FALSE;
  return FasdgFasCorrect(cycle, l);
}

PetscErrorCode FasdgLinearCycle(FasdgCycle *cycle, int top)
{
  const FasdgScheme cs = {Residual, CoarsenCS, CorrectCS, SolveRoot, cycle};
  const FasdgScheme fas = {Residual, CoarsenFAS, CorrectFAS, SolveRoot, cycle};
  const FasdgMesh *mesh = cycle->problem->mesh;

  for (int l = 0; l <= top; l++) FasdgCycleZero(cycle, l);
  for (int l = mesh->base; l < top && cycle->revisits; l++)
    FasdgArrayCopy(cycle->precision, FasdgLevelSize(mesh->levels[l]), cycle->g.level[l].active,
                   cycle->f.level[l].active);
  return FasdgCycleRun(cycle, cycle->fas ? &fas : &cs, top);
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
  PetscCall(FasdgLinearCycle(cycle, mesh->count - 1));
  for (int l = mesh->base; l < mesh->count; l++)
    FasdgLeavesExport(mesh->levels[l], cycle->precision, out, cycle->u.level[l].active, 0, z);
  PetscFunctionReturn(PETSC_SUCCESS);
}
