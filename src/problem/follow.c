/* Copies of a problem's data on other meshes, and how they follow its changes. */
#include "problem/problem.h"

/* Interpolation may undershoot, so nu is kept above its old minimum. */
static PetscErrorCode CarryNodal(FasdgProblem *from, const PetscReal x[], PetscBool bounded, FasdgProblem *to,
                                 PetscReal **y)
{
  PetscReal least = PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCall(PetscFree(*y));
  if (!x) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgProblemSetUpTransfers(from));
  PetscCall(FasdgProblemSetUpTransfers(to));
  PetscCall(FasdgAllocate(to->mesh->unknowns * sizeof(PetscReal), y));
  PetscCall(FasdgCarry(from->mesh, from->transfers, x, to->mesh, to->transfers, *y));
  if (!bounded) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t i = 0; i < from->mesh->unknowns; i++) least = PetscMin(least, x[i]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &least, 1, MPIU_REAL, MPI_MIN, to->mesh->comm));
  for (size_t i = 0; i < to->mesh->unknowns; i++)
    if ((*y)[i] < least) (*y)[i] = least;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This also undoes any linearisation. */
static PetscErrorCode CopyNu(FasdgProblem *problem, FasdgProblem *origin)
{
  PetscFunctionBegin;
  PetscCall(PetscArraycpy(problem->material_nu, origin->material_nu, problem->mesh->root->material_count));
  PetscCall(CarryNodal(origin, origin->nodal_nu, PETSC_TRUE, problem, &problem->nodal_nu));
  for (int l = 0; l < problem->mesh->count; l++)
    if (problem->operators[l]) PetscCall(PetscFree(problem->operators[l]->reaction));
  problem->reacts = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProblemCopy(FasdgProblem *problem, FasdgProblem *origin, PetscReal shift, PetscBool with_source)
{
  const PetscInt boundaries = problem->mesh->root->boundary_count;
  const PetscReal kappa = origin->data.kappa + shift;
  int what = FASDG_CHANGE_NU;

  PetscFunctionBegin;
  while (what >= 0 && origin->changed[what] < problem->copied) what--;
  if (problem->data.kappa != kappa) what = PetscMax(what, FASDG_CHANGE_OPERATOR);
  if (what < 0) PetscFunctionReturn(PETSC_SUCCESS);
  problem->data = origin->data;
  problem->data.kappa = kappa;
  PetscCall(PetscArraycpy(problem->boundary_values, origin->boundary_values, boundaries));
  PetscCall(PetscArraycpy(problem->conditions, origin->conditions, boundaries));
  if (what == FASDG_CHANGE_NU) PetscCall(CopyNu(problem, origin));
  if (with_source) PetscCall(CarryNodal(origin, origin->nodal_source, PETSC_FALSE, problem, &problem->nodal_source));
  problem->copied = FasdgNow();
  PetscCall(FasdgProblemChanged(problem, (FasdgChange)what));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OriginChanged(void *context)
{
  FasdgProblem *problem = context;

  return FasdgProblemCopy(problem, problem->origin, 0, PETSC_TRUE);
}

PetscErrorCode FasdgProblemFollow(FasdgProblem *problem, FasdgProblem *origin)
{
  PetscFunctionBegin;
  problem->origin = origin;
  origin->references++;
  PetscCall(FasdgObserversAdd(&origin->observers, (FasdgObserver){OriginChanged, problem}));
  PetscCall(OriginChanged(problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}
