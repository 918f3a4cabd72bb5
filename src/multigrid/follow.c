/* One problem takes the data of another. */
#include "multigrid/problem.h"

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

PetscErrorCode FasdgProblemFollow(FasdgProblem *problem, FasdgProblem *origin, PetscReal shift, PetscBool *changed)
{
  const FasdgRoot *root = problem->mesh->root;
  const PetscReal kappa = origin->data.kappa + shift;

  PetscFunctionBegin;
  *changed = (PetscBool)(problem->followed != origin->version || problem->data.kappa != kappa);
  if (*changed) problem->stale = PETSC_TRUE;
  problem->data = origin->data;
  problem->data.kappa = kappa;
  PetscCall(PetscArraycpy(problem->boundary_values, origin->boundary_values, root->boundary_count));
  if (problem->followed == origin->version) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(problem->conditions, origin->conditions, root->boundary_count));
  PetscCall(PetscArraycpy(problem->material_nu, origin->material_nu, root->material_count));
  PetscCall(CarryNodal(origin, origin->nodal_nu, PETSC_TRUE, problem, &problem->nodal_nu));
  for (int l = 0; l < problem->mesh->count; l++)
    if (problem->operators[l]) PetscCall(PetscFree(problem->operators[l]->reaction));
  problem->reacts = PETSC_FALSE;
  problem->stale_nu = PETSC_TRUE;
  problem->followed = origin->version;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProblemFollowSource(FasdgProblem *problem, FasdgProblem *origin)
{
  problem->load_version++;
  return CarryNodal(origin, origin->nodal_source, PETSC_FALSE, problem, &problem->nodal_source);
}
