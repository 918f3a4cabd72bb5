/* The DM fasdg: its life, and the methods that PETSc calls. */
#include "base/c_locale.h"
#include "plugin/dm/files.h"
#include "plugin/mat/mat.h"
#include <petsc/private/dmimpl.h>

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

PetscErrorCode FasdgDMGetCurrentProblem(DM dm, FasdgProblem **problem)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  PetscCall(DMSetUp(dm));
  *problem = state->problem;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDMGetNonlinear(DM dm, DM_Fasdg **state)
{
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetCurrentProblem(dm, &problem));
  PetscCall(FasdgDMGet(dm, state));
  if (!(*state)->nonlinear) PetscCall(FasdgNonlinearCreate(problem, &(*state)->nonlinear));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDMGetProblemAt(DM dm, const PetscReal u[], FasdgProblem **problem)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, problem));
  if (!FASDG_GIVEN((*problem)->data.nonlinear[FASDG_NU_FACTOR])) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgDMGetNonlinear(dm, &state));
  PetscCall(FasdgNonlinearDiffusionAt(state->nonlinear, u, problem));
  PetscCall(FasdgProblemUpdateLeaves(*problem));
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

PetscErrorCode FasdgDMSetDimension(DM dm, int dim)
{
  PetscFunctionBegin;
  PetscCall(DMSetDimension(dm, dim));
  PetscCall(DMSetCoordinateDim(dm, dim));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDMAdopt(DM dm, FasdgMesh *mesh, FasdgProblem *like)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  PetscCall(FasdgProblemCreate(mesh, like ? &like->data : &state->data, like, &state->problem));
  state->problem->warns = (PetscBool)!like;
  if (like) PetscCall(FasdgProblemCopy(state->problem, like, 0, PETSC_TRUE));
  const PetscErrorCode error = FasdgDMApplyRules(dm);
  if (error) PetscCall(FasdgProblemDestroy(&state->problem));
  PetscCall(error);
  PetscCall(FasdgDMSetDimension(dm, mesh->root->dim));
  PetscCall(DMSetRefineLevel(dm, mesh->count - 1));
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
  state->data.spelled_levels = (PetscBool)(state->request.levels[0] != 0);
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
  if (!dm->setupcalled) PetscCall(FASDG_IN_C_LOCALE(FasdgDMMeshOptions(dm, PetscOptionsObject)));
  PetscCall(FASDG_IN_C_LOCALE(FasdgDMProblemOptions(dm, PetscOptionsObject)));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateGlobalVector_Fasdg(DM dm, Vec *v)
{
  FasdgProblem *problem;
  VecType vec_type;

  PetscFunctionBegin;
  PetscCall(DMSetUp(dm));
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(VecCreate(PetscObjectComm((PetscObject)dm), v));
  PetscCall(VecSetSizes(*v, (PetscInt)problem->mesh->unknowns, (PetscInt)problem->mesh->total_unknowns));
  PetscCall(DMGetVecType(dm, &vec_type));
  PetscCall(VecSetType(*v, vec_type));
  PetscCall(VecSetDM(*v, dm));
  PetscCall(FasdgVecSetViews(*v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateLocalVector_Fasdg(DM dm, Vec *v)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
          "The DM fasdg has no local vectors. VecGetArray on a global vector gives all nodes of this rank's elements");
}

static PetscErrorCode RefuseScatter(DM dm, Vec from, InsertMode mode, Vec to)
{
  return DMCreateLocalVector_Fasdg(dm, NULL);
}

static PetscErrorCode DMCreateMatrix_Fasdg(DM dm, Mat *A)
{
  FasdgSystem system = {NULL, FASDG_COMPOSITE};
  PetscBool shell;
  MatType mat_type;
  PetscInt coarsenings;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetCurrentProblem(dm, &system.problem));
  PetscCall(DMGetMatType(dm, &mat_type));
  PetscCall(PetscStrcmp(mat_type, MATSHELL, &shell));
  PetscCall(DMGetCoarsenLevel(dm, &coarsenings));
  const PetscBool root = (PetscBool)(coarsenings && system.problem->mesh->count == 1); /* PCMG factorises it */
  PetscCall(shell && !root ? FasdgMatCreate(system, A) : FasdgMatAssemble(system, A));
  const PetscErrorCode error = shell ? PETSC_SUCCESS : FasdgAssembledSetType(*A, mat_type);
  if (error) PetscCall(MatDestroy(A));
  PetscCall(error);
  if (!shell || root) PetscCall(FasdgAssembledFollow(*A));
  PetscCall(MatSetDM(*A, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateMassMatrix_Fasdg(DM columns, DM rows, Mat *M)
{
  FasdgProblem *problem, *other;
  Vec mass;
  PetscLayout layout;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetCurrentProblem(columns, &problem));
  PetscCall(FasdgDMGetCurrentProblem(rows, &other));
  PetscCheck(problem->mesh == other->mesh, problem->mesh->comm, PETSC_ERR_SUP,
             "There is no mass matrix between two meshes. Give the same DM twice, or use DMFasdgTransferVec");
  PetscCall(DMCreateGlobalVector(rows, &mass));
  PetscCall(DMFasdgComputeMass(rows, mass));
  PetscCall(VecGetLayout(mass, &layout));
  PetscCall(FasdgMatCreateDiagonal(layout, mass, M));
  PetscCall(MatSetOption(*M, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(VecDestroy(&mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMClone_Fasdg(DM dm, DM *clone)
{
  FasdgProblem *problem;
  MatType mat_type;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetCurrentProblem(dm, &problem));
  PetscCall(DMSetType(*clone, DMFASDG));
  PetscCall(DMSetCoarsenLevel(*clone, 0));
  PetscCall(FasdgDMCopyTimeFunction(dm, *clone));
  PetscCall(DMGetMatType(dm, &mat_type));
  PetscCall(DMSetMatType(*clone, mat_type));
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
  PetscCall(FasdgNonlinearDestroy(&state->nonlinear));
  PetscCall(PetscFree(state->mass));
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
  state->time.now = NAN;
  state->data = (FasdgProblemData){.penalty = 2, .conservative = PETSC_TRUE};
  PetscCall(FasdgCompose((PetscObject)dm, DMFASDG, state, NULL));
  PetscCall(DMSetDimension(dm, 3));
  PetscCall(DMSetMatType(dm, MATSHELL));
  dm->ops->setfromoptions = DMSetFromOptions_Fasdg;
  dm->ops->setup = DMSetUp_Fasdg;
  dm->ops->view = DMView_Fasdg;
  dm->ops->load = DMLoad_Fasdg;
  dm->ops->createglobalvector = DMCreateGlobalVector_Fasdg;
  dm->ops->createlocalvector = DMCreateLocalVector_Fasdg;
  dm->ops->globaltolocalbegin = dm->ops->localtoglobalbegin = dm->ops->localtolocalbegin = RefuseScatter;
  dm->ops->creatematrix = DMCreateMatrix_Fasdg;
  dm->ops->createmassmatrix = DMCreateMassMatrix_Fasdg;
  dm->ops->clone = DMClone_Fasdg;
  dm->ops->destroy = DMDestroy_Fasdg;
  dm->ops->coarsen = DMCoarsen_Fasdg;
  dm->ops->refine = DMRefine_Fasdg;
  dm->ops->createinterpolation = DMCreateInterpolation_Fasdg;
  dm->ops->createinjection = DMCreateInjection_Fasdg;
  PetscCall(FasdgDMSetKSPFunctions(dm));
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
