/* Sets up the two problems, their solvers and the start. */
#include "flow.h"
#include <time.h>

void FlowBook(Flow *flow, int part)
{
  const double now = (double)clock() / CLOCKS_PER_SEC;

  if (part < PARTS) flow->seconds[part] += now - flow->last_clock;
  flow->last_clock = now;
}

static PetscErrorCode CreateMesh(Flow *flow)
{
  const Settings *s = &flow->settings;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgCreate(flow->comm, &flow->dm));
  PetscCall(DMFasdgSetPenalty(flow->dm, 4)); /* damps the jumps implicitly, which allows a longer step */
  PetscCall(s->load[0] ? DMFasdgLoad(flow->dm, s->load) : s->problem->describe_mesh(flow->dm));
  if (s->load[0]) PetscCall(DMFasdgSetCondition(flow->dm, "all", DM_FASDG_DIRICHLET)); /* -outflow is given anew */
  PetscCall(DMSetFromOptions(flow->dm));
  PetscCall(DMSetUp(flow->dm));
  PetscCall(DMGetDimension(flow->dm, &flow->dim));
  PetscCheck(flow->dim == 3 || !s->problem->solid, flow->comm, PETSC_ERR_USER_INPUT,
             "The case %s needs three dimensions. In a plane, use -case vortices", s->problem->name);
  PetscCall(DMFasdgSetDiffusivity(flow->dm, "all", s->viscosity));
  PetscCall(DMFasdgSetKappa(flow->dm, 1 / s->dt));
  if (s->outflow[0]) PetscCall(DMFasdgSetCondition(flow->dm, s->outflow, DM_FASDG_NEUMANN));
  PetscCall(DMClone(flow->dm, &flow->pressure_dm));
  PetscCall(DMFasdgSetKappa(flow->pressure_dm, 0));
  PetscCall(DMFasdgSetDiffusivity(flow->pressure_dm, "all", 1));
  PetscCall(DMFasdgSetPenalty(flow->pressure_dm, 2));
  PetscFunctionReturn(0);
}

/* Where the velocity has a Neumann condition the pressure has a Dirichlet one, and the other way round. */
static PetscErrorCode ClassifyBoundaries(Flow *flow)
{
  const PetscInt *numbers;
  PetscInt count, place;
  DMFasdgCondition condition;
  char name[32];
  IS inflows;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgGetBoundaryNumbers(flow->dm, "all", &flow->boundaries));
  PetscCall(DMFasdgGetBoundaryNumbers(flow->dm, flow->settings.inflow, &inflows));
  PetscCall(ISGetLocalSize(flow->boundaries, &count));
  PetscCall(ISGetIndices(flow->boundaries, &numbers));
  PetscCall(PetscMalloc1(count, &flow->kinds));
  flow->closed = PETSC_TRUE;
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(DMFasdgGetCondition(flow->dm, numbers[i], &condition, NULL));
    PetscCheck(condition != DM_FASDG_ROBIN, flow->comm, PETSC_ERR_USER_INPUT,
               "A flow has no Robin boundaries. Use -inflow and -outflow");
    const PetscBool out = (PetscBool)(condition == DM_FASDG_NEUMANN);
    PetscCall(ISLocate(inflows, numbers[i], &place));
    flow->kinds[i] = out ? OUTFLOW : place >= 0 ? INFLOW : WALL;
    PetscCall(PetscSNPrintf(name, sizeof(name), "%" PetscInt_FMT, numbers[i]));
    PetscCall(DMFasdgSetCondition(flow->pressure_dm, name, out ? DM_FASDG_DIRICHLET : DM_FASDG_NEUMANN));
    if (out) PetscCall(DMFasdgSetBoundaryFunction(flow->pressure_dm, name, PressureData, flow));
    if (out) flow->closed = PETSC_FALSE;
  }
  PetscCall(ISRestoreIndices(flow->boundaries, &numbers));
  PetscCall(ISDestroy(&inflows));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateVectors(Flow *flow)
{
  PetscReal front;

  PetscFunctionBeginUser;
  for (int i = 0; i < PAST; i++) {
    PetscCall(DMFasdgCreateField(flow->dm, flow->dim, flow->velocity + i));
    PetscCall(DMCreateGlobalVector(flow->dm, flow->pressure + i));
  }
  for (int i = 0; i < 2; i++) {
    PetscCall(DMFasdgCreateField(flow->dm, flow->dim, flow->convection + i));
    PetscCall(DMFasdgCreateField(flow->dm, flow->dim == 3 ? 3 : 1, flow->vorticity + i));
  }
  PetscCall(DMFasdgCreateField(flow->dm, flow->dim, &flow->predicted));
  PetscCall(DMFasdgCreateField(flow->dm, flow->dim, &flow->load));
  PetscCall(DMCreateGlobalVector(flow->dm, &flow->scalar));
  PetscCall(DMCreateGlobalVector(flow->dm, &flow->mass));
  if (!flow->closed && flow->settings.problem->exact) /* the others have zero pressure there */
    PetscCall(DMCreateGlobalVector(flow->dm, &flow->outflow_load));
  PetscCall(DMFasdgComputeMass(flow->dm, flow->mass));
  PetscCall(VecSum(flow->mass, &flow->volume));
  PetscCall(DMFasdgComputeCoordinates(flow->dm, NULL, NULL, flow->scalar));
  PetscCall(VecMin(flow->scalar, NULL, &flow->back));
  PetscCall(VecMax(flow->scalar, NULL, &front));
  flow->span = flow->dim == 3 ? front - flow->back : 1;
  PetscFunctionReturn(0);
}

/* Equal degrees for velocity and pressure leave some divergence. It is damped by a bulk viscosity of the size of the
   convective flux's own: a speed times the node spacing. */
static PetscErrorCode CreateBulkViscosity(const Flow *flow, Vec *bulk)
{
  PetscScalar *values;
  PetscInt leaves, degree, offset;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(flow->mass, bulk));
  PetscCall(VecCopy(flow->mass, *bulk));
  PetscCall(DMFasdgGetNumLeaves(flow->dm, &leaves));
  PetscCall(VecGetArray(*bulk, &values));
  for (PetscInt leaf = 0; leaf < leaves; leaf++) {
    PetscCall(DMFasdgGetLeafInfo(flow->dm, leaf, NULL, &degree, &offset));
    const PetscInt nodes = PetscPowInt(degree + 1, flow->dim);
    PetscReal volume = 0;
    for (PetscInt i = 0; i < nodes; i++) volume += values[offset + i];
    const PetscReal spacing = PetscPowReal(volume / (PetscReal)nodes, 1 / (PetscReal)flow->dim);
    for (PetscInt i = 0; i < nodes; i++)
      values[offset + i] = flow->settings.penalty * flow->settings.problem->speed * spacing;
  }
  PetscCall(VecRestoreArray(*bulk, &values));
  PetscFunctionReturn(0);
}

/* Takes over the matrix. */
static PetscErrorCode CreateSolver(Mat A, const char prefix[], PCType type, PetscReal tolerance, KSP *ksp)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)A), ksp));
  PetscCall(KSPSetOptionsPrefix(*ksp, prefix));
  PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(MatDestroy(&A));
  PetscCall(KSPSetType(*ksp, KSPIPCG));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, type));
  PetscCall(KSPSetInitialGuessNonzero(*ksp, PETSC_TRUE));
  /* A guess may be worse than zero by any factor, as after a sudden start. */
  PetscCall(KSPSetTolerances(*ksp, tolerance, PETSC_DEFAULT, 1e30, 1000));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateSolvers(Flow *flow)
{
  const PetscReal tolerance = flow->settings.problem->tolerance;
  Vec bulk;
  Mat A;

  PetscFunctionBeginUser;
  /* What the pressure leaves of the divergence, the next step takes up, so it may be less exact. */
  PetscCall(DMCreateMatrix(flow->pressure_dm, &A));
  PetscCall(CreateSolver(A, "pressure_", PCFASMG, 100 * tolerance, &flow->pressure_solver));
  PetscCall(CreateBulkViscosity(flow, &bulk));
  PetscCall(DMFasdgCreateStressMatrix(flow->dm, bulk, &A));
  PetscCall(VecDestroy(&bulk));
  PetscCall(CreateSolver(A, "velocity_", PCFASCOMPONENTS, tolerance, &flow->velocity_solver));
  PetscFunctionReturn(0);
}

typedef struct {
  const Flow *flow;
  int component;
} Component;

static PetscErrorCode CaseVelocity(const PetscReal x[3], PetscScalar *value, void *context)
{
  const Component *c = context;
  State state;

  c->flow->settings.problem->state(&c->flow->settings, x, c->flow->time[0], &state);
  *value = state.velocity[c->component];
  return 0;
}

static PetscErrorCode Start(Flow *flow)
{
  const Settings *s = &flow->settings;
  PetscReal speed;
  Vec part;

  PetscFunctionBeginUser;
  for (int c = 0; c < flow->dim && s->problem->exact; c++) {
    PetscCall(DMFasdgGetComponent(flow->dm, flow->velocity[0], c, &part));
    PetscCall(DMFasdgInterpolate(flow->dm, CaseVelocity, &(Component){flow, c}, part));
    PetscCall(DMFasdgRestoreComponent(flow->dm, flow->velocity[0], &part));
  }
  PetscCall(VecNorm(flow->velocity[0], NORM_INFINITY, &speed));
  flow->speed_limit = 50 * PetscMax(speed, s->problem->speed);
  if (s->load[0]) PetscCall(CheckpointLoadState(flow));
  PetscCall(ComputeExplicitTerms(flow, 0));
  if (flow->step) PetscCall(ComputeExplicitTerms(flow, 1));
  PetscFunctionReturn(0);
}

PetscErrorCode FlowError(Flow *flow, PetscReal *error)
{
  PetscReal norm;
  Vec part;

  PetscFunctionBeginUser;
  *error = 0;
  for (int c = 0; c < flow->dim; c++) {
    PetscCall(DMFasdgGetComponent(flow->dm, flow->velocity[0], c, &part));
    PetscCall(DMFasdgComputeNorms(flow->dm, part, CaseVelocity, &(Component){flow, c}, &norm, NULL));
    PetscCall(DMFasdgRestoreComponent(flow->dm, flow->velocity[0], &part));
    *error = hypot(*error, norm);
  }
  PetscFunctionReturn(0);
}

PetscErrorCode FlowCreate(MPI_Comm comm, Flow *flow)
{
  PetscFunctionBeginUser;
  *flow = (Flow){.comm = comm};
  PetscCall(SettingsRead(comm, &flow->settings));
  PetscCall(CreateMesh(flow));
  PetscCall(ClassifyBoundaries(flow));
  PetscCall(CreateVectors(flow));
  PetscCall(CreateSolvers(flow));
  PetscCall(Start(flow));
  FlowBook(flow, PARTS);
  PetscFunctionReturn(0);
}

PetscErrorCode FlowDestroy(Flow *flow)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < PAST; i++) {
    PetscCall(VecDestroy(flow->velocity + i));
    PetscCall(VecDestroy(flow->pressure + i));
  }
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDestroy(flow->convection + i));
    PetscCall(VecDestroy(flow->vorticity + i));
  }
  PetscCall(VecDestroy(&flow->predicted));
  PetscCall(VecDestroy(&flow->load));
  PetscCall(VecDestroy(&flow->scalar));
  PetscCall(VecDestroy(&flow->mass));
  PetscCall(VecDestroy(&flow->outflow_load));
  PetscCall(KSPDestroy(&flow->pressure_solver));
  PetscCall(KSPDestroy(&flow->velocity_solver));
  PetscCall(ISDestroy(&flow->boundaries));
  PetscCall(PetscFree(flow->kinds));
  PetscCall(DMDestroy(&flow->pressure_dm));
  PetscCall(DMDestroy(&flow->dm));
  PetscFunctionReturn(0);
}
