#include "multigrid/start.h"
#include "kernel/array.h"

PetscErrorCode FasdgStartPrepare(FasdgCycle *cycle)
{
  FasdgProblem *problem = cycle->problem;
  const FasdgMesh *mesh = problem->mesh;

  PetscFunctionBegin;
  PetscCall(FasdgMultilevelAllocate(mesh, FASDG_DOUBLE, 0, mesh->count - 2, &cycle->start_u));
  PetscCall(FasdgMultilevelAllocate(mesh, FASDG_DOUBLE, 0, mesh->count - 2, &cycle->start_f));
  PetscCall(FasdgMultilevelAllocate(mesh, FASDG_DOUBLE, 0, mesh->count - 2, &cycle->start_r));
  for (int l = 0; l < mesh->count; l++) {
    if (l) PetscCall(FasdgTransferPrepare(problem->transfers[l], FASDG_DOUBLE));
    if (l || !mesh->base) PetscCall(FasdgOperatorPrepare(problem->operators[l], FASDG_ALL, FASDG_DOUBLE));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load of the Dirichlet data alone on each level, and its products with itself and with b on the leaves. */
static PetscErrorCode DirichletLoads(const FasdgProblem *problem, const PetscReal b[], const FasdgField dirichlet[],
                                     double products[2])
{
  const FasdgMesh *mesh = problem->mesh;
  FasdgFault fault = {0};
  FasdgFaceGeometry *work;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(1, &work));
  products[0] = products[1] = 0;
  for (int l = 0; l < mesh->count; l++) {
    const FasdgLevel *level = mesh->levels[l];
    FasdgArrayZero(FASDG_DOUBLE, FasdgLevelSize(level), dirichlet[l].active);
    for (size_t e = 0, offset = level->offset; e < (size_t)level->grid->active;
         offset += level->twig[e++] ? 0 : level->nodes) {
      PetscReal *terms = (PetscReal *)dirichlet[l].active + e * level->nodes;
      double dots[2];
      if (!FasdgBoundaryAddLoad(problem->operators[l], problem->boundary_values, PETSC_TRUE, (int32_t)e, work, terms,
                                &fault) ||
          level->twig[e])
        continue;
      FasdgArrayDots(FASDG_DOUBLE, level->nodes, terms, terms, b + offset, dots);
      for (int i = 0; i < 2; i++) products[i] += dots[i];
    }
  }
  PetscCall(PetscFree(work));
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, products, 2, MPI_DOUBLE, MPI_SUM, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Dirichlet penalty differs between levels, so a restricted load is wrong at the boundary. Each level gets the
   restriction of the rest, and its own Dirichlet terms. Those outweigh the rest of a load, which tells whether b holds
   them, or their negative as in a first Newton step, or is only a residual. `top` is work space for the last level. */
static PetscErrorCode LevelLoads(FasdgCycle *cycle, const PetscReal b[], PetscReal top[])
{
  FasdgProblem *problem = cycle->problem;
  const FasdgMesh *mesh = problem->mesh;
  const int last = mesh->count - 1;
  FasdgField dirichlet[FASDG_MAX_LEVELS] = {{0}};
  const FasdgField *f = cycle->start_f.level;
  double products[2];

  PetscFunctionBegin;
  for (int l = 0; l <= last; l++) dirichlet[l] = (FasdgField){l < last ? cycle->start_r.level[l].active : top, NULL};
  PetscCall(DirichletLoads(problem, b, dirichlet, products));
  const PetscReal sign = PetscAbsReal(products[1]) > products[0] / 2 ? PetscSign(products[1]) : 0;
  if (FasdgLevelSize(mesh->levels[last]))
    FasdgArrayUpdate(FASDG_DOUBLE, FasdgLevelSize(mesh->levels[last]), 1, b + mesh->levels[last]->offset, -sign, top);
  for (int l = last - 1; l >= 0; l--) {
    const FasdgLevel *level = mesh->levels[l];
    FasdgLeavesImport(level, FASDG_DOUBLE, 1, b, f[l].active);
    PetscCall(FasdgRestrict(problem->transfers[l + 1], FASDG_DOUBLE, dirichlet[l + 1], f[l].active));
    for (int32_t e = 0; e < level->grid->active; e++) { /* completes f, and leaves the rest in place of the lift */
      PetscReal *load = (PetscReal *)f[l].active + e * level->nodes,
                *terms = (PetscReal *)dirichlet[l].active + e * level->nodes;
      if (level->twig[e]) FasdgArrayUpdate(FASDG_DOUBLE, level->nodes, sign, terms, 1, load);
      FasdgArrayUpdate(FASDG_DOUBLE, level->nodes, 1, load, -sign, terms);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts the residual of the mesh that ends at `top` into the cycle, and returns the factor for its correction. */
static PetscErrorCode StageResidual(FasdgCycle *cycle, int top, PetscReal *out)
{
  const FasdgMesh *mesh = cycle->problem->mesh;
  const FasdgField *r = cycle->start_r.level;
  const int base = PetscMin(top, mesh->base);
  double squares = 0, dots[2], in;

  PetscFunctionBegin;
  for (int l = base; l <= top; l++)
    FasdgArrayCopy(FASDG_DOUBLE, FasdgLevelSize(mesh->levels[l]), cycle->start_f.level[l].active, r[l].active);
  if (top) PetscCall(FasdgCompositeAdd(cycle->problem, top, -1, cycle->start_u.level, r));
  for (int l = base; l <= top; l++) {
    const FasdgLevel *level = mesh->levels[l];
    for (int32_t e = 0; l < top && e < level->grid->active; e++)
      if (level->twig[e]) FasdgArrayZero(FASDG_DOUBLE, level->nodes, (PetscReal *)r[l].active + e * level->nodes);
    FasdgArrayDots(FASDG_DOUBLE, FasdgLevelSize(level), r[l].active, r[l].active, r[l].active, dots);
    squares += dots[0];
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &squares, 1, MPI_DOUBLE, MPI_SUM, mesh->comm));
  FasdgCycleUnits(cycle, PetscSqrtReal(squares), &in, out);
  for (int l = 0; l <= top; l++) {
    if (l < base) FasdgArrayZero(cycle->precision, FasdgLevelSize(mesh->levels[l]), cycle->g.level[l].active);
    else FasdgArrayImport(cycle->precision, FasdgLevelSize(mesh->levels[l]), in, r[l].active, cycle->g.level[l].active);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stage(void *context, int top, PetscBool cycles)
{
  FasdgCycle *cycle = context;
  const FasdgMesh *mesh = cycle->problem->mesh;
  PetscReal out;

  PetscFunctionBegin;
  PetscCall(StageResidual(cycle, top, &out));
  if (!cycles) FasdgCycleZero(cycle, top);
  PetscCall(cycles ? FasdgLinearCycle(cycle, top) : FasdgCycleSmoothOnly(cycle, top));
  for (int l = cycles ? PetscMin(top, mesh->base) : top; l <= top; l++)
    FasdgArrayExport(cycle->precision, FasdgLevelSize(mesh->levels[l]), out, cycle->u.level[l].active, 1,
                     cycle->start_u.level[l].active);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgStart(FasdgCycle *cycle, FasdgStartKind kind, const PetscReal b[], PetscReal x[])
{
  const FasdgMesh *mesh = cycle->problem->mesh;
  const int last = mesh->count - 1;
  PetscReal none, *top = mesh->levels[last]->leaves ? x + mesh->levels[last]->offset : &none;
  FasdgField u[FASDG_MAX_LEVELS];

  PetscFunctionBegin;
  PetscCall(FasdgStartPrepare(cycle));
  PetscCall(PetscLogEventBegin(FasdgEventStart, 0, 0, 0, 0));
  if (last) PetscCall(LevelLoads(cycle, b, top));
  for (int l = 0; l <= last; l++) u[l] = (FasdgField){l < last ? cycle->start_u.level[l].active : top, NULL};
  PetscCall(FasdgFullMultigrid(cycle->problem, kind, Stage, cycle, u));
  for (int l = mesh->base; l < last; l++) FasdgLeavesExport(mesh->levels[l], FASDG_DOUBLE, 1, u[l].active, 0, x);
  PetscCall(PetscLogEventEnd(FasdgEventStart, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
