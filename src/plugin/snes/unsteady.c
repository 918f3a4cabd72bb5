/* The problem that the DM gives to a TS: M du/dt + N(u) - load = G(t, u), where the right-hand side G is the user's,
   and M is the mass times the capacity. */
#include "plugin/snes/snes.h"
#include "problem/coefficients.h"

typedef PetscErrorCode RightHandSide(TS ts, PetscReal t, Vec u, Vec G, void *context);

static const char key[] = "FasdgRightHandSide_C";

/* A semi-explicit DAE without constraints. For an implicit type ARKIMEX would drop G, and an explicit type promises
   M = I. A user who sets one of those keeps PETSc's rule that ARKIMEX takes G as a rate. */
static const TSEquationType equation_type = TS_EQ_DAE_SEMI_EXPLICIT_INDEX1;

/* The state of the DM of a TS, with its data at the time t. */
static PetscErrorCode GetStateAt(TS ts, PetscReal t, DM_Fasdg **state)
{
  DM dm;

  PetscFunctionBegin;
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(FasdgDMGetNonlinear(dm, state));
  if ((*state)->time.now == t) PetscFunctionReturn(PETSC_SUCCESS);
  if ((*state)->time.call) PetscCall((*state)->time.call(dm, t, (*state)->time.context));
  (*state)->time.now = t;
  PetscCall(FasdgProblemChanged((*state)->problem, FASDG_CHANGE_LOAD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two methods go wrong, and do not notice, with the wrong kind of SNES. */
static PetscErrorCode CheckStageSolver(TS ts)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)ts);
  PetscBool eimex, glle, linear;
  SNES snes;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSEIMEX, &eimex));
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSGLLE, &glle));
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)snes, &linear, SNESKSPONLY, SNESKSPTRANSPOSEONLY, ""));
  PetscCheck(!eimex || linear, comm, PETSC_ERR_SUP,
             "If its stages are solved, eimex jumps to the steady state. Use -snes_type ksponly");
  PetscCheck(!glle || !linear, comm, PETSC_ERR_SUP,
             "glle needs the residual of each solved stage, which ksponly leaves out. Use -snes_type newtonls");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses the methods that would take M for the identity, or leave out the implicit function. */
static PetscErrorCode CheckMethod(TS ts)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)ts);
  PetscBool unfit, second_order;
  TSType type;
  Vec velocity;

  PetscFunctionBegin;
  PetscCall(TSGetType(ts, &type));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ts, &unfit, TSEULER, TSRK, TSSSP, TSMPRK, TSGLEE, TSBASICSYMPLECTIC,
                                      TSMIMEX, TSDISCGRAD, TSIRK, TSSUNDIALS, TSRADAU5, ""));
  PetscCheck(!unfit, comm, PETSC_ERR_SUP,
             "The DM poses the problem for implicit methods only, and with a mass matrix, which %s cannot take. Use "
             "-ts_type beuler, cn, bdf, arkimex or rosw",
             type);
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSALPHA2, &second_order));
  PetscCall(TS2GetSolution(ts, NULL, &velocity));
  PetscCheck(!second_order || velocity, comm, PETSC_ERR_SUP,
             "alpha2 is for equations of second order in time. Use -ts_type alpha, or call TS2SetSolution");
  PetscCall(CheckStageSolver(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepMass(DM_Fasdg *state)
{
  const FasdgMesh *mesh = state->problem->mesh;
  PetscReal *capacity;

  PetscFunctionBegin;
  if (state->weighed > state->problem->changed[FASDG_CHANGE_KAPPA]) PetscFunctionReturn(PETSC_SUCCESS);
  if (!state->mass) PetscCall(FasdgAllocate(mesh->unknowns * sizeof(PetscReal), &state->mass));
  PetscCall(FasdgFieldMass(mesh, state->mass));
  PetscCall(FasdgAllocate(mesh->unknowns * sizeof(PetscReal), &capacity));
  const PetscErrorCode error = FasdgCoefficientSample(state->problem, DM_FASDG_CAPACITY, capacity);
  for (size_t i = 0; i < mesh->unknowns; i++) state->mass[i] *= capacity[i];
  PetscCall(PetscFree(capacity));
  PetscCall(error);
  state->weighed = FasdgNow();
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* F = M rate + N(u) - load */
static PetscErrorCode UnsteadyResidual(DM_Fasdg *state, Vec u, Vec rate, Vec F)
{
  const PetscScalar *v;
  PetscScalar *y;

  PetscFunctionBegin;
  PetscCall(FasdgNonlinearUpdateLoad(state->nonlinear, PETSC_FALSE));
  PetscCall(FasdgFormResidual(state->nonlinear, u, F));
  PetscCall(KeepMass(state));
  PetscCall(VecGetArrayRead(rate, &v));
  PetscCall(VecGetArray(F, &y));
  for (size_t i = 0; i < state->problem->mesh->unknowns; i++) y[i] += state->mass[i] * v[i];
  PetscCall(VecRestoreArray(F, &y));
  PetscCall(VecRestoreArrayRead(rate, &v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether ARKIMEX will take the value of a function for a rate. It does for both in an explicit first stage, which is a
   copy of the solution at the present time, with no rate. Unless it is fully implicit, it always does for G, for which
   `rate` is NULL. */
static PetscErrorCode IsTakenForRate(TS ts, PetscReal t, Vec u, Vec rate, PetscBool *taken)
{
  PetscBool arkimex, implicit;
  TSEquationType type;
  PetscReal now, size = 0;
  Vec solution;

  PetscFunctionBegin;
  *taken = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSARKIMEX, &arkimex));
  PetscCall(TSGetEquationType(ts, &type));
  PetscCall(TSGetSolution(ts, &solution));
  if (!arkimex || type >= TS_EQ_IMPLICIT || !solution || u == solution) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSARKIMEXGetFullyImplicit(ts, &implicit));
  PetscCall(TSGetTime(ts, &now));
  if (!rate && !implicit) *taken = (PetscBool)(type == equation_type);
  else if (t == now) {
    if (rate) PetscCall(VecNorm(rate, NORM_INFINITY, &size));
    if (size == 0) PetscCall(VecEqual(u, solution, taken));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes it one, by dividing it by M. */
static PetscErrorCode DivideIfRate(TS ts, PetscReal t, Vec u, Vec rate, Vec F)
{
  DM_Fasdg *state;
  PetscScalar *y;
  PetscBool taken;
  DM dm;

  PetscFunctionBegin;
  PetscCall(IsTakenForRate(ts, t, u, rate, &taken));
  if (!taken) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(FasdgDMGet(dm, &state));
  PetscCall(KeepMass(state));
  PetscCall(VecGetArray(F, &y));
  for (size_t i = 0; i < state->problem->mesh->unknowns; i++) y[i] /= state->mass[i];
  PetscCall(VecRestoreArray(F, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WrappedRightHandSide(TS ts, PetscReal t, Vec u, Vec G, void *context)
{
  RightHandSide *function;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)ts, key, &function));
  PetscCheck(function, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE,
             "The DM holds the right-hand side of another TS. Call DMFasdgSetUpTS and TSSetRHSFunction for this one");
  PetscCall(function(ts, t, u, G, context));
  PetscCall(DivideIfRate(ts, t, u, NULL, G));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static RightHandSide ZeroRightHandSide;

/* The user may set a right-hand side at any time, but ARKIMEX always calls the implicit function before it. */
static PetscErrorCode WrapRightHandSide(TS ts)
{
  RightHandSide *function;
  PetscBool arkimex, implicit;
  TSEquationType type;
  void *context;
  DM dm;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSARKIMEX, &arkimex));
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(DMTSGetRHSFunction(dm, &function, &context));
  if (!arkimex || !function || function == ZeroRightHandSide) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetEquationType(ts, &type));
  PetscCall(TSARKIMEXGetFullyImplicit(ts, &implicit));
  PetscCheck(type < TS_EQ_IMPLICIT || implicit, PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP,
             "For an implicit equation type, arkimex leaves out the right-hand side. Keep the type that DMFasdgSetUpTS "
             "sets, or use -ts_arkimex_fully_implicit");
  if (type >= TS_EQ_IMPLICIT || function == WrappedRightHandSide) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)ts, key, function));
  PetscCall(DMTSSetRHSFunction(dm, WrappedRightHandSide, context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ImplicitFunction(TS ts, PetscReal t, Vec u, Vec rate, Vec F, void *context)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(CheckMethod(ts));
  PetscCall(WrapRightHandSide(ts));
  PetscCall(GetStateAt(ts, t, &state));
  PetscCall(UnsteadyResidual(state, u, rate, F));
  PetscCall(DivideIfRate(ts, t, u, rate, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ImplicitJacobian(TS ts, PetscReal t, Vec u, Vec rate, PetscReal shift, Mat A, Mat B,
                                       void *context)
{
  DM_Fasdg *state;
  PetscBool rosw;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSROSW, &rosw));
  PetscCheck(shift != 0 || !rosw, PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP,
             "This Rosenbrock method has an explicit stage, which cannot take a mass matrix. Use another, such as "
             "-ts_rosw_type ra34pw2");
  PetscCheck(shift >= 0, PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP,
             "The shift %g is negative: diffusion cannot run backwards. Give a positive time step", shift);
  PetscCall(GetStateAt(ts, t, &state));
  if (state->time.shift) *state->time.shift = shift;
  else PetscCall(FasdgFormJacobian(state->nonlinear, u, shift, A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It stands in for the user's, so that a method which calls nothing else is refused too. */
static PetscErrorCode ZeroRightHandSide(TS ts, PetscReal t, Vec u, Vec G, void *context)
{
  PetscFunctionBegin;
  PetscCall(CheckMethod(ts));
  PetscCall(VecSet(G, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the user's right-hand side, such a method calls nothing of ours but this monitor. */
static PetscErrorCode CheckBeforeStep(TS ts, PetscInt step, PetscReal t, Vec u, void *context)
{
  return CheckMethod(ts);
}

/* The right-hand side that this TS has been given. What it finds on a DM that has served another is not its own. */
static PetscErrorCode HasRightHandSide(TS ts, PetscBool *has)
{
  PetscErrorCode (*implicit)(TS, PetscReal, Vec, Vec, Vec, void *);
  RightHandSide *function, *known;
  DM dm;

  PetscFunctionBegin;
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(DMTSGetIFunction(dm, &implicit, NULL));
  PetscCall(DMTSGetRHSFunction(dm, &function, NULL));
  PetscCall(PetscObjectQueryFunction((PetscObject)ts, key, &known));
  *has = (PetscBool)(function && (known || implicit != ImplicitFunction));
  if (!known) PetscCall(PetscObjectComposeFunction((PetscObject)ts, key, ZeroRightHandSide));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetUpTS(DM dm, TS ts)
{
  FasdgProblem *problem;
  RightHandSide *function = ZeroRightHandSide;
  void *context = NULL;
  PetscBool has;
  SNES snes;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetCurrentProblem(dm, &problem));
  PetscCall(HasRightHandSide(ts, &has));
  if (has) PetscCall(TSGetRHSFunction(ts, NULL, &function, &context));
  PetscCall(TSSetDM(ts, dm));
  PetscCall(TSSetEquationType(ts, equation_type));
  PetscCall(TSSetIFunction(ts, NULL, ImplicitFunction, NULL));
  PetscCall(TSSetIJacobian(ts, NULL, NULL, ImplicitJacobian, NULL));
  PetscCall(DMTSSetRHSFunction(dm, function, context));
  PetscCall(TSMonitorSet(ts, CheckBeforeStep, NULL, NULL));
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(FasdgSNESSetDefaults(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stage is F(u) = M (shift u - known terms) + N(u) - load. The known terms are what is left of F without the rest. */
static PetscErrorCode GetStage(SNES snes, TS ts, DM_Fasdg *state, PetscReal *shift, Vec b)
{
  Vec rate, F;
  Mat A;
  DM dm;
  Vec u;

  PetscFunctionBegin;
  PetscCall(SNESGetDM(snes, &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMGetGlobalVector(dm, &rate));
  PetscCall(DMGetGlobalVector(dm, &F));
  state->time.shift = shift;
  PetscCall(SNESGetSolution(snes, &u));
  PetscErrorCode error = SNESComputeFunction(snes, u, F);
  if (!error) error = SNESTSFormJacobian(snes, u, A, A, ts);
  state->time.shift = NULL;
  PetscCall(VecCopy(u, rate));
  PetscCall(VecScale(rate, *shift));
  if (!error) error = UnsteadyResidual(state, u, rate, b);
  PetscCall(VecAXPY(b, -1, F));
  PetscCall(DMRestoreGlobalVector(dm, &F));
  PetscCall(DMRestoreGlobalVector(dm, &rate));
  PetscCall(MatDestroy(&A));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSNESIsStage(SNES snes, PetscBool *stage)
{
  PetscErrorCode (*function)(SNES, Vec, Vec, void *), (*implicit)(TS, PetscReal, Vec, Vec, Vec, void *) = NULL;
  DM dm;

  PetscFunctionBegin;
  PetscCall(SNESGetDM(snes, &dm));
  PetscCall(DMSNESGetFunction(dm, &function, NULL));
  if (function == SNESTSFormFunction) PetscCall(DMTSGetIFunction(dm, &implicit, NULL));
  *stage = (PetscBool)(implicit == ImplicitFunction);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSNESGetStage(SNES snes, FasdgNonlinear **nonlinear, PetscReal *shift, Vec *b)
{
  DM_Fasdg *state;
  void *ts;
  DM dm;

  PetscFunctionBegin;
  PetscCall(SNESGetDM(snes, &dm));
  PetscCall(DMSNESGetFunction(dm, NULL, &ts));
  PetscCall(FasdgDMGetNonlinear(dm, &state));
  *nonlinear = state->nonlinear;
  PetscCall(DMCreateGlobalVector(dm, b));
  const PetscErrorCode error = GetStage(snes, ts, state, shift, *b);
  if (error) PetscCall(VecDestroy(b));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
