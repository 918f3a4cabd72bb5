#include "multigrid/fmg.h"
#include "kernel/array.h"

static double Cost(const FasdgMesh *mesh, int top)
{
  double nodes = 0;

  for (int l = 0; l <= top; l++) nodes += (double)mesh->levels[l]->grid->total * (double)mesh->levels[l]->nodes;
  return nodes;
}

/* No finer level smooths the error at a stage's refinement boundaries, and a cycle takes only a factor of 3 to 5 off
   it. So such a stage is repeated, the more often the cheaper it is beside a cycle on the whole mesh. */
static int Passes(const FasdgMesh *mesh, FasdgStartKind kind, int top)
{
  if (kind != FASDG_START_FMG || top <= mesh->base) return 1;
  return (int)lround(PetscMin(sqrt(Cost(mesh, mesh->count - 1) / Cost(mesh, top)), 8));
}

/* The paper's Algorithms 3 and 4. */
PetscErrorCode FasdgFullMultigrid(const FasdgProblem *problem, FasdgStartKind kind, FasdgStage *stage, void *context,
                                  const FasdgField u[])
{
  const FasdgMesh *mesh = problem->mesh;

  PetscFunctionBegin;
  FasdgArrayZero(FASDG_DOUBLE, FasdgLevelSize(mesh->levels[0]), u[0].active);
  for (int l = 0; l < mesh->count - 1; l++) {
    for (int pass = Passes(mesh, kind, l); pass > 0; pass--)
      PetscCall(stage(context, l, (PetscBool)(kind == FASDG_START_FMG || !l)));
    FasdgArrayZero(FASDG_DOUBLE, FasdgLevelSize(mesh->levels[l + 1]), u[l + 1].active);
    PetscCall(FasdgInterpolate(problem->transfers[l + 1], FASDG_DOUBLE, u[l].active, u[l + 1]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
