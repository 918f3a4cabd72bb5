#include "multigrid/replan.h"

/* Up to this contrast between its children, an element stands for them well enough. */
static const PetscReal tolerable = 4;

static PetscBool SiblingsDiffer(const FasdgOperator *op)
{
  const FasdgGrid *grid = op->level->grid;

  for (int32_t e = 0; e < grid->active; e++)
    for (int a = 0; a < 3; a++) {
      const int32_t sibling = FasdgGridAcross(grid, e, 2 * a + !(grid->octants[e].x[a] & 1));
      if (sibling >= 0 && op->nu_mean[e] > tolerable * op->nu_mean[sibling]) return PETSC_TRUE;
    }
  return PETSC_FALSE;
}

/* The last global level that must not be merged into its parent, or 0. */
static PetscErrorCode FindFloor(const FasdgProblem *problem, int *floor)
{
  const FasdgMesh *mesh = problem->mesh;
  const FasdgProblemData *data = &problem->data;

  PetscFunctionBegin;
  *floor = 0;
  /* A nonlinear problem keeps its own data on the given levels. */
  if (data->spelled_levels || data->reaction.call || data->nu_factor.call) PetscFunctionReturn(PETSC_SUCCESS);
  for (int l = mesh->base; l > 0 && !*floor; l--)
    if (mesh->levels[l]->grid->depth > mesh->levels[l - 1]->grid->depth && SiblingsDiffer(problem->operators[l]))
      *floor = l;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, floor, 1, MPI_INT, MPI_MAX, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The levels from the floor up, and if asked levels of lower degree on the floor's elements below them. */
static PetscErrorCode CreateTwin(FasdgProblem *origin, int floor, PetscBool lower, FasdgProblem **twin)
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
  if (!error) error = FasdgProblemCreate(mesh, &origin->data, origin, twin);
  PetscCall(FasdgMeshDestroy(&mesh));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reconsider(FasdgReplan *replan)
{
  FasdgProblem *origin = replan->origin;
  const FasdgMesh *mesh = origin->mesh;
  int floor = mesh->count - (int)replan->levels;

  PetscFunctionBegin;
  if (replan->levels < 0) PetscCall(FindFloor(origin, &floor));
  PetscCheck(floor >= 0 && floor <= mesh->base, mesh->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "On this mesh the cycle can have %d to %d levels, not %" PetscInt_FMT
             ". Leave out -pc_mg_levels and PCMGSetLevels, or give the mesh other levels with -dm_fasdg_levels",
             mesh->count - mesh->base, mesh->count, replan->levels);
  if (replan->twin && (!floor || replan->twin->mesh->levels[0]->grid != origin->mesh->levels[floor]->grid))
    PetscCall(FasdgProblemDestroy(&replan->twin));
  if (floor && !replan->twin) PetscCall(CreateTwin(origin, floor, (PetscBool)(replan->levels < 0), &replan->twin));
  replan->chosen = FasdgNow();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgReplanFollow(FasdgReplan *replan, FasdgProblem *origin, PetscInt levels, FasdgProblem **result)
{
  PetscFunctionBegin;
  if (replan->origin != origin || replan->levels != levels) {
    origin->references++;
    PetscCall(FasdgReplanClear(replan));
    replan->origin = origin;
    replan->levels = levels;
  }
  if (replan->chosen < origin->updated) PetscCall(Reconsider(replan));
  *result = replan->twin ? replan->twin : origin;
  if (replan->twin) PetscCall(FasdgProblemCopy(replan->twin, origin, 0, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgReplanClear(FasdgReplan *replan)
{
  PetscFunctionBegin;
  PetscCall(FasdgProblemDestroy(&replan->twin));
  PetscCall(FasdgProblemDestroy(&replan->origin));
  replan->chosen = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
