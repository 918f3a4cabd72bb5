/* The public functions that estimate errors, mark leaves and choose the kind of a new level. */
#include "adapt/mark.h"
#include "adapt/estimate.h"
#include "plugin/dm/dm.h"

static PetscErrorCode CheckArray(const FasdgMesh *mesh, const void *array, const char name[])
{
  FasdgFault fault = {0};

  PetscFunctionBegin;
  if (!array && FasdgMeshLeaves(mesh))
    FasdgFaultNote(&fault, PETSC_ERR_ARG_NULL, "The %s are NULL. Give an array of the size from DMFasdgGetNumLeaves",
                   name);
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgEstimateError(DM dm, Vec u, PetscReal errors[], PetscReal *total)
{
  FasdgProblem *problem;
  const PetscScalar *values;
  PetscReal *squares, sum = 0;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(FasdgCheckVec(problem, u));
  const PetscInt leaves = FasdgMeshLeaves(problem->mesh);
  PetscCall(FasdgAllocate(leaves * sizeof(PetscReal), &squares));
  PetscCall(VecGetArrayRead(u, &values));
  PetscErrorCode error = FasdgDMGetProblemAt(dm, values, &problem);
  if (!error) error = FasdgEstimate(problem, values, squares);
  PetscCall(VecRestoreArrayRead(u, &values));
  for (PetscInt i = 0; i < leaves; i++) {
    sum += squares[i];
    if (errors) errors[i] = PetscSqrtReal(squares[i]);
  }
  PetscCall(PetscFree(squares));
  PetscCall(error);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPIU_REAL, MPI_SUM, problem->mesh->comm));
  if (total) *total = PetscSqrtReal(sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBounds(MPI_Comm comm, DMFasdgMarking marking, PetscReal refine, PetscReal coarsen)
{
  PetscFunctionBegin;
  PetscCheck((unsigned)marking <= DM_FASDG_MARK_ABSOLUTE, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no marking %d. Use DM_FASDG_MARK_THRESHOLD, _BULK or _ABSOLUTE", (int)marking);
  if (marking == DM_FASDG_MARK_BULK)
    PetscCheck(
        refine >= 0 && coarsen >= 0 && refine + coarsen <= 1, comm, PETSC_ERR_ARG_OUTOFRANGE,
        "Cannot refine a share of %g of the error and remove one of %g. Give shares from 0 that sum to 1 at most",
        refine, coarsen);
  else
    PetscCheck(coarsen >= 0 && coarsen <= refine && (refine <= 1 || marking == DM_FASDG_MARK_ABSOLUTE), comm,
               PETSC_ERR_ARG_OUTOFRANGE, "Cannot refine above %g and remove below %g. Give 0 <= coarsen <= refine%s",
               refine, coarsen, marking == DM_FASDG_MARK_ABSOLUTE ? "" : " <= 1");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgMark(DM dm, const PetscReal errors[], DMFasdgMarking marking, PetscReal refine, PetscReal coarsen,
                           PetscInt max_levels, DMAdaptFlag marks[], PetscInt *refined)
{
  FasdgProblem *problem;
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  const FasdgMesh *mesh = problem->mesh;
  PetscCall(CheckBounds(mesh->comm, marking, refine, coarsen));
  PetscCheck(max_levels > 0 || max_levels == PETSC_DECIDE, mesh->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "A mesh cannot be limited to %" PetscInt_FMT " levels. Give 1 or more, or PETSC_DECIDE", max_levels);
  PetscCall(CheckArray(mesh, errors, "errors"));
  PetscCall(CheckArray(mesh, marks, "marks"));
  PetscCall(FasdgMark(mesh, errors, marking, refine, coarsen, max_levels, marks, &count));
  if (refined) *refined = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgChooseDegree(DM dm, Vec u, const DMAdaptFlag marks[], PetscInt *degree)
{
  FasdgProblem *problem;
  const PetscScalar *values;
  uint8_t *chosen;
  int choice;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  const FasdgMesh *mesh = problem->mesh;
  PetscCall(FasdgCheckVec(problem, u));
  PetscCall(CheckArray(mesh, marks, "marks"));
  PetscCall(FasdgProblemSetUp(problem));
  const PetscInt count = mesh->levels[mesh->count - 1]->leaves, first = FasdgMeshLeaves(mesh) - count;
  PetscCall(FasdgAllocate(count, &chosen));
  for (PetscInt e = 0; e < count; e++) chosen[e] = marks[first + e] == DM_ADAPT_REFINE;
  PetscCall(VecGetArrayRead(u, &values));
  PetscCall(FasdgChooseDegree(problem, values, chosen, &choice));
  PetscCall(VecRestoreArrayRead(u, &values));
  PetscCall(PetscFree(chosen));
  *degree = choice;
  PetscFunctionReturn(PETSC_SUCCESS);
}
