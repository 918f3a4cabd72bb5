/* What PETSc's own multilevel and linear solvers ask of a DM: coarser and finer DMs, transfers, operator and load. */
#include "plugin/dm/hierarchy.h"
#include "kernel/array.h"
#include "plugin/dm/dm.h"
#include <petscdmshell.h>

PetscInt FasdgLoadKey;

PetscErrorCode FasdgDMGetCurrentProblem(DM dm, FasdgProblem **problem)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  PetscCall(DMSetUp(dm));
  *problem = state->problem;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DM with the problem of another on this mesh, whose reference it takes over. */
static PetscErrorCode Derive(DM dm, MPI_Comm comm, FasdgMesh *mesh, FasdgProblem *like, DM *derived)
{
  const MPI_Comm own = PetscObjectComm((PetscObject)dm);
  PetscMPIInt relation = MPI_IDENT;

  PetscFunctionBegin;
  if (comm != MPI_COMM_NULL) PetscCallMPI(MPI_Comm_compare(comm, own, &relation));
  const PetscBool same = (PetscBool)(relation == MPI_IDENT || relation == MPI_CONGRUENT);
  if (!same) PetscCall(FasdgMeshDestroy(&mesh));
  PetscCheck(same, own, PETSC_ERR_SUP, "The levels of a DM of type fasdg cannot change ranks. Give MPI_COMM_NULL");
  PetscCall(DMFasdgCreate(own, derived));
  PetscCall(DMSetOptionsPrefix(*derived, ((PetscObject)dm)->prefix));
  PetscCall(DMSetVecType(*derived, dm->vectype));
  const PetscErrorCode error = FasdgDMAdopt(*derived, mesh, like);
  PetscCall(FasdgMeshDestroy(&mesh));
  if (error) PetscCall(DMDestroy(derived));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mesh without its last level. */
static PetscErrorCode DMCoarsen_Fasdg(DM dm, MPI_Comm comm, DM *coarse)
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
static PetscErrorCode DMRefine_Fasdg(DM dm, MPI_Comm comm, DM *fine)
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

typedef enum { INTERPOLATE, RESTRICT, PROJECT } Direction;

/* Between the global vectors of a mesh and of that without its last level. They differ in the last two levels only. */
static PetscErrorCode Transfer(Mat A, Direction direction, Vec x, Vec y)
{
  FasdgProblem *problem;
  const PetscScalar *in;
  PetscScalar *out;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &problem));
  FasdgTransfer *t = problem->transfers[problem->mesh->count - 1];
  const size_t shared = t->coarse->offset, last = t->fine->offset;
  PetscReal none[1] = {0}; /* a rank without values must still take part */
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  const PetscReal *from = in ? in : none;
  PetscReal *to = out ? out : none;
  FasdgArrayCopy(FASDG_DOUBLE, shared, from, to);
  if (direction == INTERPOLATE) {
    FasdgLeavesExport(t->coarse, FASDG_DOUBLE, 1, from + shared, 0, to);
    FasdgArrayZero(FASDG_DOUBLE, FasdgLevelSize(t->fine), to + last);
    PetscCall(FasdgInterpolate(t, FASDG_DOUBLE, from + shared, (FasdgField){to + last, NULL}));
  } else {
    FasdgLeavesImport(t->coarse, FASDG_DOUBLE, 1, from, to + shared);
    PetscCall(direction == RESTRICT
                  ? FasdgRestrict(t, FASDG_DOUBLE, (FasdgField){(void *)(from + last), NULL}, to + shared)
                  : FasdgProject(t, FASDG_DOUBLE, FASDG_PROJECT_EMBEDDED, from + last, to + shared));
  }
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interpolate(Mat A, Vec x, Vec y)
{
  return Transfer(A, INTERPOLATE, x, y);
}

static PetscErrorCode Restrict(Mat A, Vec x, Vec y)
{
  return Transfer(A, RESTRICT, x, y);
}

static PetscErrorCode Project(Mat A, Vec x, Vec y)
{
  return Transfer(A, PROJECT, x, y);
}

static PetscErrorCode DestroyTransfer(Mat A)
{
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &problem));
  PetscCall(FasdgProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between the active elements of a level and of its parent. */
static PetscErrorCode TransferLevel(Mat A, Direction direction, Vec x, Vec y)
{
  FasdgTransfer *t;
  const PetscScalar *in;
  PetscScalar *out;
  PetscReal none[1] = {0};

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)A, "fasdg transfer", &t));
  PetscCall(VecSet(y, 0));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArray(y, &out));
  void *from = in ? (void *)in : none, *to = out ? out : none;
  PetscCall(direction == INTERPOLATE ? FasdgInterpolate(t, FASDG_DOUBLE, from, (FasdgField){to, NULL})
                                     : FasdgRestrict(t, FASDG_DOUBLE, (FasdgField){from, NULL}, to));
  PetscCall(VecRestoreArray(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InterpolateLevel(Mat A, Vec x, Vec y)
{
  return TransferLevel(A, INTERPOLATE, x, y);
}

static PetscErrorCode RestrictLevel(Mat A, Vec x, Vec y)
{
  return TransferLevel(A, RESTRICT, x, y);
}

static PetscErrorCode CreateShell(FasdgProblem *problem, size_t rows, size_t columns, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatCreateShell(problem->mesh->comm, (PetscInt)rows, (PetscInt)columns, PETSC_DETERMINE, PETSC_DETERMINE,
                           problem, A));
  problem->references++;
  PetscCall(MatShellSetOperation(*A, MATOP_DESTROY, FASDG_OPERATION(DestroyTransfer)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMatCreateLevelTransfer(FasdgProblem *problem, int l, Mat *A)
{
  FasdgTransfer *t = problem->transfers[l];

  PetscFunctionBegin;
  PetscCall(CreateShell(problem, FasdgLevelSize(t->fine), FasdgLevelSize(t->coarse), A));
  PetscCall(FasdgCompose((PetscObject)*A, "fasdg transfer", t, NULL));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, FASDG_OPERATION(InterpolateLevel)));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, FASDG_OPERATION(RestrictLevel)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTransfer(DM coarse, DM fine, PetscBool up, Mat *A)
{
  FasdgProblem *below, *above;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(coarse, &below));
  PetscCall(FasdgDMGetProblem(fine, &above));
  const FasdgMesh *from = below->mesh, *to = above->mesh;
  int related = to->count == from->count + 1;
  for (int l = 0; related && l < from->count; l++)
    related = from->levels[l]->grid == to->levels[l]->grid && from->levels[l]->nodes == to->levels[l]->nodes;
  PetscCheck(related, to->comm, PETSC_ERR_ARG_INCOMP,
             "The two DMs are not one level apart. Make one from the other with DMCoarsen or DMRefine, or use "
             "DMFasdgTransferVec");
  PetscCall(FasdgProblemSetUpTransfers(above));
  PetscCall(CreateShell(above, (up ? to : from)->unknowns, (up ? from : to)->unknowns, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, up ? FASDG_OPERATION(Interpolate) : FASDG_OPERATION(Project)));
  if (up) PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, FASDG_OPERATION(Restrict)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateInterpolation_Fasdg(DM coarse, DM fine, Mat *A, Vec *scale)
{
  PetscFunctionBegin;
  PetscCall(CreateTransfer(coarse, fine, PETSC_TRUE, A));
  if (scale) PetscCall(DMCreateInterpolationScale(coarse, fine, *A, scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateInjection_Fasdg(DM coarse, DM fine, Mat *A)
{
  return CreateTransfer(coarse, fine, PETSC_FALSE, A);
}

static PetscErrorCode ComputeOperators(KSP ksp, Mat A, Mat B, void *context)
{
  FasdgSystem system = {NULL, FASDG_COMPOSITE};
  DM dm;

  PetscFunctionBegin;
  PetscCall(KSPGetDM(ksp, &dm));
  PetscCall(FasdgDMGetCurrentProblem(dm, &system.problem));
  PetscCall(FasdgMatSetSystem(B, system));
  if (A != B) PetscCall(FasdgMatSetSystem(A, system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls this on the vector of KSPSolve too. One that others hold is theirs to fill, unless it is still as we have
   filled it. */
static PetscErrorCode ComputeRHS(KSP ksp, Vec b, void *context)
{
  PetscInt holders, unused;
  PetscBool ours;
  DM dm;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetReference((PetscObject)b, &holders));
  PetscCall(PetscObjectComposedDataGetInt((PetscObject)b, FasdgLoadKey, unused, ours));
  if (holders > 1 && !ours) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetDM(ksp, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMFasdgComputeLoad(dm, b));
  PetscCall(PetscObjectComposedDataSetInt((PetscObject)b, FasdgLoadKey, unused = 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDMInstallHierarchy(DM dm)
{
  PetscFunctionBegin;
  dm->ops->coarsen = DMCoarsen_Fasdg;
  dm->ops->refine = DMRefine_Fasdg;
  dm->ops->createinterpolation = DMCreateInterpolation_Fasdg;
  dm->ops->createinjection = DMCreateInjection_Fasdg;
  PetscCall(DMKSPSetComputeOperators(dm, ComputeOperators, NULL));
  PetscCall(DMKSPSetComputeRHS(dm, ComputeRHS, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A level's DM keeps its system as a matrix. */
static const char key[] = "fasdg level";

static PetscErrorCode CreateLevelVector(DM dm, Vec *v)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)dm, key, (PetscObject *)&A));
  PetscCall(MatCreateVecs(A, v, NULL));
  PetscCall(VecSetDM(*v, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLevelMatrix(DM dm, Mat *result)
{
  FasdgSystem system;
  Mat A;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)dm, key, (PetscObject *)&A));
  PetscCall(FasdgMatGetSystem(A, &system));
  PetscCall(FasdgMatCreate(system, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgLevelDMCreate(Mat A, DM *dm)
{
  FasdgSystem system;

  PetscFunctionBegin;
  PetscCall(FasdgMatGetSystem(A, &system));
  PetscCall(DMShellCreate(PetscObjectComm((PetscObject)A), dm));
  PetscCall(PetscObjectCompose((PetscObject)*dm, key, (PetscObject)A));
  PetscCall(DMSetDimension(*dm, 3));
  PetscCall(DMSetRefineLevel(*dm, system.level));
  PetscCall(DMShellSetCreateGlobalVector(*dm, CreateLevelVector));
  PetscCall(DMShellSetCreateMatrix(*dm, CreateLevelMatrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}
