/* Copies of a problem's data on other meshes, and how they follow its changes. */
#include "problem/coefficients.h"

/* Interpolation may undershoot, so all but the source are kept in their range. */
static PetscErrorCode KeepInRange(const FasdgProblem *from, DMFasdgCoefficient c, FasdgProblem *to)
{
  PetscReal least = PETSC_MAX_REAL, *y = to->nodal[c];

  PetscFunctionBegin;
  for (FasdgLeaf leaf = {0}; c == DM_FASDG_TENSOR && to->mesh != from->mesh && FasdgNextLeaf(to->mesh, &leaf);)
    FasdgMendTensors(to->mesh->root->dim, leaf.level->nodes, to->mesh->unknowns, y + leaf.offset);
  if (c == DM_FASDG_TENSOR || c == DM_FASDG_SOURCE) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t i = 0; i < from->mesh->unknowns; i++) least = PetscMin(least, from->nodal[c][i]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &least, 1, MPIU_REAL, MPI_MIN, to->mesh->comm));
  for (size_t i = 0; i < to->mesh->unknowns; i++)
    if (y[i] < least) y[i] = least;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyCoefficient(FasdgProblem *from, DMFasdgCoefficient c, FasdgProblem *to)
{
  const size_t components = FasdgCoefficientKinds[c].components;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(to->by_material[c], from->by_material[c], components * to->mesh->root->material_count));
  PetscCall(PetscFree(to->nodal[c]));
  if (!from->nodal[c]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgProblemSetUpTransfers(from));
  PetscCall(FasdgProblemSetUpTransfers(to));
  PetscCall(FasdgAllocate(components * to->mesh->unknowns * sizeof(PetscReal), to->nodal + c));
  for (size_t k = 0; k < components; k++)
    PetscCall(FasdgCarry(from->mesh, from->transfers, from->nodal[c] + k * from->mesh->unknowns, to->mesh,
                         to->transfers, to->nodal[c] + k * to->mesh->unknowns));
  PetscCall(KeepInRange(from, c, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next set-up undoes any linearisation. */
PetscErrorCode FasdgProblemCopy(FasdgProblem *problem, FasdgProblem *origin, PetscReal shift, PetscBool with_source)
{
  const PetscInt boundaries = problem->mesh->root->boundary_count;
  FasdgProblemData data = origin->data;
  int what = FASDG_CHANGE_NU;

  PetscFunctionBegin;
  *(FasdgCoefficientIsDefault(origin, DM_FASDG_CAPACITY) ? &data.kappa : &data.shift) += shift;
  while (what >= 0 && origin->changed[what] < problem->copied) what--;
  if (problem->data.kappa != data.kappa || problem->data.shift != data.shift)
    what = PetscMax(what, FASDG_CHANGE_OPERATOR);
  if (what < 0) PetscFunctionReturn(PETSC_SUCCESS);
  problem->data = data;
  PetscCall(PetscArraycpy(problem->boundary_values, origin->boundary_values, boundaries));
  PetscCall(PetscArraycpy(problem->conditions, origin->conditions, boundaries));
  for (int c = 0; c < FASDG_COEFFICIENTS; c++)
    if (c == DM_FASDG_SOURCE ? (int)with_source : (int)FasdgCoefficientKinds[c].change <= what)
      PetscCall(CopyCoefficient(origin, (DMFasdgCoefficient)c, problem));
  if (with_source) PetscCall(FasdgProblemSetPoints(problem, origin->points));
  if (what >= FASDG_CHANGE_OPERATOR) problem->reacts = PETSC_FALSE;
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
