/* DMCoarsen and DMRefine: the DMs with one level less and one more. */
#include "plugin/dm/dm.h"

/* A DM with the problem of another on this mesh, whose reference it takes over. */
static PetscErrorCode Derive(DM dm, MPI_Comm comm, FasdgMesh *mesh, FasdgProblem *like, DM *derived)
{
  const MPI_Comm own = PetscObjectComm((PetscObject)dm);
  PetscMPIInt relation = MPI_IDENT;
  VecType vec_type;
  const char *prefix;

  PetscFunctionBegin;
  if (comm != MPI_COMM_NULL) PetscCallMPI(MPI_Comm_compare(comm, own, &relation));
  const PetscBool same = (PetscBool)(relation == MPI_IDENT || relation == MPI_CONGRUENT);
  if (!same) PetscCall(FasdgMeshDestroy(&mesh));
  PetscCheck(same, own, PETSC_ERR_SUP, "The levels of a DM of type fasdg cannot change ranks. Give MPI_COMM_NULL");
  PetscCall(DMFasdgCreate(own, derived));
  PetscCall(DMGetOptionsPrefix(dm, &prefix));
  PetscCall(DMSetOptionsPrefix(*derived, prefix));
  PetscCall(DMGetVecType(dm, &vec_type));
  PetscCall(DMSetVecType(*derived, vec_type));
  const PetscErrorCode error = FasdgDMAdopt(*derived, mesh, like);
  PetscCall(FasdgMeshDestroy(&mesh));
  if (error) PetscCall(DMDestroy(derived));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mesh without its last level. */
PetscErrorCode DMCoarsen_Fasdg(DM dm, MPI_Comm comm, DM *coarse)
{
  FasdgProblem *problem;
  FasdgMesh *mesh;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetCurrentProblem(dm, &problem));
  PetscCheck(problem->mesh->count > 1, problem->mesh->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The root level cannot be coarsened. Ask for no more levels than -dm_view lists");
  FasdgProblem *origin = problem->origin ? problem->origin : problem;
  PetscCall(FasdgMeshTruncate(problem->mesh, problem->mesh->count - 1, &mesh));
  PetscCall(Derive(dm, comm, mesh, origin, coarse));
  PetscCall(FasdgDMGetProblem(*coarse, &problem));
  PetscCall(FasdgProblemFollow(problem, origin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mesh with one more level, which subdivides every element. */
PetscErrorCode DMRefine_Fasdg(DM dm, MPI_Comm comm, DM *fine)
{
  FasdgProblem *problem;
  FasdgMesh *mesh;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetCurrentProblem(dm, &problem));
  const int count = problem->mesh->count;
  const FasdgStep top = FasdgLevelStep(problem->mesh->levels[count - 1]);
  PetscCheck(problem->mesh->base == count - 1, problem->mesh->comm, PETSC_ERR_SUP,
             "A mesh with local levels cannot be refined globally. Use DMFasdgAdapt");
  PetscCall(FasdgMeshTruncate(problem->mesh, count, &mesh));
  const PetscErrorCode error = FasdgMeshGrow(mesh, NULL, (FasdgStep){top.depth + 1, top.degree}, NULL);
  mesh->fixed = mesh->count;
  if (error) PetscCall(FasdgMeshDestroy(&mesh));
  PetscCall(error);
  PetscCall(Derive(dm, comm, mesh, problem, fine));
  PetscCall(FasdgDMCopyTimeFunction(dm, *fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}
