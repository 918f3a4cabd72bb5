/* The DM fasdg: its life, and the methods that PETSc calls. */
#include "plugin/dm_files.h"

PetscErrorCode FasdgDMGet(DM dm, DM_Fasdg **state)
{
  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)dm, DMFASDG, state));
  PetscCheck(*state, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONG,
             "The DM is not of type fasdg. Make it with DMFasdgCreate");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDMGetProblem(DM dm, FasdgProblem **problem)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  *problem = state->problem;
  PetscCheck(*problem, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "The DM has no mesh yet. Call DMSetUp first");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCheckVec(const FasdgProblem *problem, Vec v)
{
  FasdgFault fault = {0};
  PetscInt size;

  PetscFunctionBegin;
  PetscCheck(v, problem->mesh->comm, PETSC_ERR_ARG_NULL, "A vector is NULL. Make it with DMCreateGlobalVector");
  PetscCall(VecGetLocalSize(v, &size));
  if ((size_t)size != problem->mesh->unknowns)
    FasdgFaultNote(&fault, PETSC_ERR_ARG_SIZ,
                   "A vector has %" PetscInt_FMT
                   " entries on a rank where the DM has %zu. Make it with DMCreateGlobalVector on this DM",
                   size, problem->mesh->unknowns);
  PetscCall(FasdgFaultRaise(problem->mesh->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Interpolation may undershoot, so nu is kept above its old minimum. */
static PetscErrorCode CarryNodal(FasdgProblem *from, const PetscReal x[], PetscBool bounded, FasdgProblem *to,
                                 PetscReal **y)
{
  PetscReal least = PETSC_MAX_REAL;

  PetscFunctionBegin;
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

PetscErrorCode FasdgDMAdopt(DM dm, FasdgMesh *mesh, FasdgProblem *like)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  PetscCall(FasdgProblemCreate(mesh, like ? &like->data : &state->data, like, &state->problem));
  if (like) {
    PetscCall(CarryNodal(like, like->nodal_nu, PETSC_TRUE, state->problem, &state->problem->nodal_nu));
    PetscCall(CarryNodal(like, like->nodal_source, PETSC_FALSE, state->problem, &state->problem->nodal_source));
  }
  const PetscErrorCode error = FasdgDMApplyRules(dm);
  if (error) PetscCall(FasdgProblemDestroy(&state->problem));
  PetscCall(error);
  dm->setupcalled = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMSetUp_Fasdg(DM dm)
{
  DM_Fasdg *state;
  FasdgMesh *mesh = NULL;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  PetscCall(PetscLogEventBegin(FasdgEventMesh, dm, 0, 0, 0));
  PetscErrorCode error = FasdgDMCreateMesh(PetscObjectComm((PetscObject)dm), state, &mesh);
  if (!error) error = FasdgDMAdopt(dm, mesh, NULL);
  PetscCall(FasdgMeshDestroy(&mesh));
  PetscCall(PetscLogEventEnd(FasdgEventMesh, dm, 0, 0, 0));
  PetscCall(error);
  PetscCall(DMDestroy(&state->source.plex));
  PetscCall(DMViewFromOptions(dm, NULL, "-dm_view"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMSetFromOptions_Fasdg(DM dm, FasdgOptionItems PetscOptionsObject)
{
  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "DM fasdg options");
  if (!dm->setupcalled) PetscCall(FasdgDMMeshOptions(dm, PetscOptionsObject));
  PetscCall(FasdgDMProblemOptions(dm, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateGlobalVector_Fasdg(DM dm, Vec *v)
{
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(DMSetUp(dm));
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(VecCreate(PetscObjectComm((PetscObject)dm), v));
  PetscCall(VecSetSizes(*v, (PetscInt)problem->mesh->unknowns, (PetscInt)problem->mesh->total_unknowns));
  PetscCall(VecSetType(*v, dm->vectype));
  PetscCall(VecSetDM(*v, dm));
  PetscCall(FasdgVecSetViews(*v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateMatrix_Fasdg(DM dm, Mat *A)
{
  FasdgSystem system = {NULL, FASDG_COMPOSITE};
  PetscBool shell;

  PetscFunctionBegin;
  PetscCall(DMSetUp(dm));
  PetscCall(FasdgDMGetProblem(dm, &system.problem));
  PetscCall(PetscStrcmp(dm->mattype, MATSHELL, &shell));
  PetscCall(shell ? FasdgMatCreate(system, A) : FasdgMatAssemble(system, A));
  if (!shell) PetscCall(MatConvert(*A, dm->mattype, MAT_INPLACE_MATRIX, A));
  PetscCall(MatSetDM(*A, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMClone_Fasdg(DM dm, DM *clone)
{
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(DMSetUp(dm));
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(DMSetType(*clone, DMFASDG));
  PetscCall(DMSetMatType(*clone, dm->mattype));
  PetscCall(FasdgDMAdopt(*clone, problem->mesh, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMDestroy_Fasdg(DM dm)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  PetscCall(state->destroy_shell(dm));
  PetscCall(DMDestroy(&state->source.plex));
  PetscCall(FasdgDMClearRules(state));
  PetscCall(FasdgProblemDestroy(&state->problem));
  PetscCall(PetscFree(state->leaves));
  PetscCall(PetscFree(state->colours));
  PetscCall(PetscFree(state));
  PetscCall(FasdgCompose((PetscObject)dm, DMFASDG, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMCreate_Fasdg(DM dm)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(DMSetType(dm, DMSHELL));
  PetscCall(PetscNew(&state));
  state->destroy_shell = dm->ops->destroy;
  state->source = (FasdgRootSource){.upper = {1, 1, 1}, .epsilon = 0.3, .grading = {1, 1, 1}};
  state->zone.ball[3] = -1;
  state->data = (FasdgProblemData){.penalty = 2, .conservative = PETSC_TRUE};
  PetscCall(FasdgCompose((PetscObject)dm, DMFASDG, state, NULL));
  PetscCall(DMSetDimension(dm, 3));
  PetscCall(DMSetMatType(dm, MATSHELL));
  dm->ops->setfromoptions = DMSetFromOptions_Fasdg;
  dm->ops->setup = DMSetUp_Fasdg;
  dm->ops->view = DMView_Fasdg;
  dm->ops->load = DMLoad_Fasdg;
  dm->ops->createglobalvector = DMCreateGlobalVector_Fasdg;
  dm->ops->creatematrix = DMCreateMatrix_Fasdg;
  dm->ops->clone = DMClone_Fasdg;
  dm->ops->destroy = DMDestroy_Fasdg;
  PetscCall(PetscObjectChangeTypeName((PetscObject)dm, DMFASDG));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgCreate(MPI_Comm comm, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(FasdgInitializePackage());
  PetscCall(DMCreate(comm, dm));
  PetscCall(DMSetType(*dm, DMFASDG));
  PetscFunctionReturn(PETSC_SUCCESS);
}
