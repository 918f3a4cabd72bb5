#include "multigrid/coarse_levels.h"
#include "problem/nonlinear.h"
#include "smoother/constants.h"
#include "smoother/fit.h"

static PetscBool SiblingsDiffer(const FasdgOperator *op)
{
  const FasdgGrid *grid = op->level->grid;

  for (int32_t e = 0; e < grid->active; e++)
    for (int a = 0; a < grid->dim; a++) {
      const int32_t sibling = FasdgGridAcross(grid, e, 2 * a + !(grid->octants[e].x[a] & 1));
      if (sibling < 0) continue;
      if (op->nu_mean[e] > FASDG_MERGED_CONTRAST * op->nu_mean[sibling]) return PETSC_TRUE;
      if (FasdgReactionContrast(op, e, FasdgMeanReaction(op, sibling)) > FASDG_MERGED_CONTRAST) return PETSC_TRUE;
    }
  return PETSC_FALSE;
}

/* The last global level that must not be merged into its parent, or 0. */
static PetscErrorCode FindFloor(const FasdgProblem *problem, int *floor)
{
  const FasdgMesh *mesh = problem->mesh;

  PetscFunctionBegin;
  *floor = 0;
  /* A nonlinear problem keeps its own data on the given levels. */
  if (problem->data.spelled_levels || FasdgIsNonlinear(problem)) PetscFunctionReturn(PETSC_SUCCESS);
  for (int l = mesh->base; l > 0 && !*floor; l--)
    if (mesh->levels[l]->grid->depth > mesh->levels[l - 1]->grid->depth && SiblingsDiffer(problem->operators[l]))
      *floor = l;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, floor, 1, MPI_INT, MPI_MAX, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The levels from the floor up, and if asked levels of lower degree on the floor's elements below them. */
static PetscErrorCode CreateSubstitute(FasdgProblem *origin, int floor, PetscBool lower, FasdgProblem **substitute)
{
  const FasdgMesh *old = origin->mesh;
  const FasdgStep last = FasdgLevelStep(old->levels[floor]);
  FasdgStep steps[FASDG_MAX_LEVELS];
  FasdgMesh *mesh;
  int count = 1;

  PetscFunctionBegin;
  while (lower && 1 << (count - 1) < last.degree) count++;
  for (int l = count - 1, degree = last.degree; l >= 0; l--, degree = (degree + 1) / 2)
    steps[l] = (FasdgStep){last.depth, degree};
  PetscErrorCode error = FasdgMeshCreate(old->comm, old->root, count, steps, old, &mesh);
  for (int l = floor + 1; l < old->count && !error; l++)
    error = FasdgMeshGrow(mesh, old->levels[l - 1]->twig, FasdgLevelStep(old->levels[l]), old);
  if (!error) error = FasdgProblemCreate(mesh, &origin->data, origin, substitute);
  PetscCall(FasdgMeshDestroy(&mesh));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reconsider(FasdgCoarseLevels *coarse_levels)
{
  FasdgProblem *origin = coarse_levels->origin;
  const FasdgMesh *mesh = origin->mesh;
  int floor = mesh->count - (int)coarse_levels->levels;

  PetscFunctionBegin;
  if (coarse_levels->levels < 0) PetscCall(FindFloor(origin, &floor));
  PetscCheck(floor >= 0 && floor <= mesh->base, mesh->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "On this mesh the cycle can have %d to %d levels, not %" PetscInt_FMT
             ". Leave out -pc_mg_levels and PCMGSetLevels, or give the mesh other levels with -dm_fasdg_levels",
             mesh->count - mesh->base, mesh->count, coarse_levels->levels);
  if (coarse_levels->substitute &&
      (!floor || coarse_levels->substitute->mesh->levels[0]->grid != origin->mesh->levels[floor]->grid))
    PetscCall(FasdgProblemDestroy(&coarse_levels->substitute));
  if (floor && !coarse_levels->substitute)
    PetscCall(CreateSubstitute(origin, floor, (PetscBool)(coarse_levels->levels < 0), &coarse_levels->substitute));
  coarse_levels->chosen = FasdgNow();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCoarseLevelsChoose(FasdgCoarseLevels *coarse_levels, FasdgProblem *origin, PetscInt levels,
                                       FasdgProblem **result)
{
  PetscFunctionBegin;
  if (coarse_levels->origin != origin || coarse_levels->levels != levels) {
    origin->references++;
    PetscCall(FasdgCoarseLevelsClear(coarse_levels));
    coarse_levels->origin = origin;
    coarse_levels->levels = levels;
  }
  if (coarse_levels->chosen < origin->updated) PetscCall(Reconsider(coarse_levels));
  *result = coarse_levels->substitute ? coarse_levels->substitute : origin;
  if (coarse_levels->substitute) PetscCall(FasdgProblemCopy(coarse_levels->substitute, origin, 0, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCoarseLevelsClear(FasdgCoarseLevels *coarse_levels)
{
  PetscFunctionBegin;
  PetscCall(FasdgProblemDestroy(&coarse_levels->substitute));
  PetscCall(FasdgProblemDestroy(&coarse_levels->origin));
  coarse_levels->chosen = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
