/* Steps an unsteady case in time, in stretches that end where a picture or a new mesh is due. */
#include "case.h"
#include <float.h>
#include <time.h>

enum { MOST_REJECTIONS = 50, FIRST_STEP_SHARE = 1000 };
static const PetscReal tolerance = 1e-6;

typedef struct {
  Problem *problem;
  Result *result;
  TS ts;
  PetscReal end, size; /* the size is the largest |u| so far */
  PetscInt last_step;
  PetscBool fixed;      /* the step */
  PetscLogDouble shown; /* when the last progress line was */
} Stepper;

static PetscErrorCode Initial(const PetscReal x[3], PetscScalar *value, void *context)
{
  *value = FormulaValue(context, (PetscReal[VARIABLES]){x[0], x[1], x[2]});
  return PETSC_SUCCESS;
}

static PetscErrorCode SetInitial(const Problem *problem, Vec u)
{
  PetscReal size;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgInterpolate(problem->dm, Initial, problem->custom->initial, u));
  PetscCall(VecNorm(u, NORM_1, &size));
  PetscCheck(isfinite(size), PetscObjectComm((PetscObject)u), PETSC_ERR_USER_INPUT,
             "-initial is not finite at some node. Give a formula that holds on the whole mesh");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's units are not known, and u may start from zero, so errors are measured against the size of u. */
static PetscErrorCode ScaleTolerance(TS ts, PetscReal t, PetscInt stage, Vec *stages)
{
  PetscReal size, rtol;
  Stepper *s;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &s));
  PetscCall(VecNorm(stages[stage], NORM_INFINITY, &size));
  PetscCall(TSGetTolerances(ts, NULL, NULL, &rtol, NULL));
  size = isfinite(size) ? PetscMax(size, s->size) : s->size;
  PetscCall(TSSetTolerances(ts, PetscMax(rtol * size, DBL_MIN), NULL, rtol, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Notes the size of u, and prints a line at the start and then once in a second. */
static PetscErrorCode Watch(TS ts, PetscInt step, PetscReal t, Vec u, void *context)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)ts);
  PetscReal least, most, dt;
  Stepper *s = context;
  PetscInt unknowns;

  PetscFunctionBeginUser;
  PetscCall(VecMin(u, NULL, &least));
  PetscCall(VecMax(u, NULL, &most));
  s->size = PetscMax(s->size, PetscMax(most, -least));
  if (MPI_Wtime() < s->shown + 1) PetscFunctionReturn(PETSC_SUCCESS);
  s->shown = MPI_Wtime();
  PetscCall(TSGetTimeStep(ts, &dt));
  PetscCall(VecGetSize(u, &unknowns));
  PetscCall(PetscPrintf(comm,
                        "Step %5" PetscInt_FMT "  t %.4e  dt %.2e  u from %.6g to %.6g  %" PetscInt_FMT " unknowns\n",
                        step, t, dt, least, most, unknowns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HasAny(const char *const options[], PetscBool *has)
{
  PetscFunctionBeginUser;
  for (*has = PETSC_FALSE; *options && !*has; options++) PetscCall(PetscOptionsHasName(NULL, NULL, *options, has));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetStageSolver(const Problem *problem, TS ts)
{
  SNES snes;
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESSetType(snes, problem->nonlinear ? SNESNEWTONLS : SNESKSPONLY));
  PetscCall(CaseLagTerms(problem->custom, snes, ts));
  if (problem->nonlinear) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPSetType(ksp, KSPIPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-8, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step that the user gives is kept, unless they ask for control of the error too. */
static PetscErrorCode SetSteps(Stepper *s)
{
  PetscBool step, control, absolute, end;
  Problem *problem = s->problem;
  TSAdapt adapt;

  PetscFunctionBeginUser;
  PetscCall(HasAny((const char *[]){"-ts_dt", "-ts_time_step", NULL}, &step));
  PetscCall(HasAny((const char *[]){"-ts_rtol", "-ts_atol", NULL}, &control));
  PetscCall(HasAny((const char *[]){"-ts_atol", NULL}, &absolute));
  PetscCall(HasAny((const char *[]){"-ts_max_time", "-ts_max_steps", NULL}, &end));
  PetscCheck(end, PetscObjectComm((PetscObject)s->ts), PETSC_ERR_USER_INPUT,
             "With -initial the problem is unsteady, and needs an end. Give -ts_max_time");
  PetscCall(TSGetAdapt(s->ts, &adapt));
  if (step && !control) PetscCall(TSAdaptSetType(adapt, TSADAPTNONE));
  else PetscCall(TSSetMaxSNESFailures(s->ts, PETSC_MAX_INT)); /* each shortens the step */
  PetscCall(TSSetTolerances(s->ts, tolerance, NULL, tolerance, NULL));
  PetscCall(TSSetMaxStepRejections(s->ts, MOST_REJECTIONS));
  PetscCall(TSSetExactFinalTime(s->ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetErrorIfStepFails(s->ts, PETSC_FALSE));
  if (!absolute) PetscCall(TSSetPostStage(s->ts, ScaleTolerance));
  PetscCall(TSSetFromOptions(s->ts));
  PetscCall(PetscObjectTypeCompare((PetscObject)adapt, TSADAPTNONE, &s->fixed));
  PetscCall(TSGetMaxTime(s->ts, &s->end));
  PetscCall(TSGetMaxSteps(s->ts, &s->last_step));
  if (problem->time_step > 0 && !(step && s->fixed)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetTimeStep(s->ts, &problem->time_step));
  if (!step && s->end < PETSC_MAX_REAL && s->end > problem->time)
    problem->time_step = (s->end - problem->time) / FIRST_STEP_SHARE;
  PetscCheck(problem->time_step > 0, PetscObjectComm((PetscObject)s->ts), PETSC_ERR_USER_INPUT,
             "The time step is %g. Give a positive -ts_dt", problem->time_step);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTS(Stepper *s)
{
  Problem *problem = s->problem;

  PetscFunctionBeginUser;
  PetscCall(TSCreate(PetscObjectComm((PetscObject)problem->dm), &s->ts));
  PetscCall(TSSetApplicationContext(s->ts, s));
  PetscCall(DMFasdgSetUpTS(problem->dm, s->ts));
  PetscCall(TSSetType(s->ts, TSARKIMEX));
  PetscCall(SetStageSolver(problem, s->ts));
  PetscCall(TSMonitorSet(s->ts, Watch, s, NULL));
  PetscCall(TSSetTime(s->ts, problem->time));
  PetscCall(SetSteps(s));
  if (problem->steps) PetscCall(TSSetTime(s->ts, problem->time)); /* -ts_init_time holds for the first step only */
  PetscCall(TSGetTime(s->ts, &problem->time));
  PetscCall(TSSetStepNumber(s->ts, problem->steps));
  PetscCall(TSRestartStep(s->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advance(Stepper *s, PetscReal until, PetscInt last_step, Vec u)
{
  Problem *problem = s->problem;
  TSConvergedReason reason;
  PetscInt before, after;
  PetscReal t, dt;

  PetscFunctionBeginUser;
  PetscCall(TSSetMaxTime(s->ts, until));
  PetscCall(TSSetMaxSteps(s->ts, last_step));
  PetscCall(TSSetTimeStep(s->ts, problem->time_step));
  PetscCall(TSGetKSPIterations(s->ts, &before));
  PetscCall(TSSolve(s->ts, u));
  PetscCall(TSGetKSPIterations(s->ts, &after));
  PetscCall(TSGetConvergedReason(s->ts, &reason));
  PetscCall(TSGetStepNumber(s->ts, &problem->steps));
  PetscCall(TSGetSolveTime(s->ts, &t));
  PetscCall(TSGetTimeStep(s->ts, &dt));
  if (!s->fixed) problem->time_step = dt;
  PetscCall(CaseSetTime(problem->dm, t, problem->custom));
  s->result->iterations += after - before;
  s->result->converged = (PetscBool)(reason > 0);
  s->result->reason = TSConvergedReasons[reason];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Times that differ by round-off are the same. */
static PetscBool Reached(PetscReal t, PetscReal goal)
{
  return (PetscBool)(t >= goal - 1e-12 * PetscAbsReal(goal));
}

static PetscReal NextPicture(const Files *files, PetscReal t)
{
  if (!files->series || files->interval == 0) return PETSC_MAX_REAL;
  const PetscReal next = files->interval * (PetscFloorReal(t / files->interval) + 1);
  return Reached(t, next) ? next + files->interval : next;
}

static PetscErrorCode Start(const Files *files, Adaptation *a, Problem *problem, DM *dm, Vec *u)
{
  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(*dm, u));
  PetscCall(FilesLoadSolution(files, problem, *u));
  PetscCall(CaseSetTime(*dm, problem->time, problem->custom));
  for (PetscInt pass = 0; pass <= a->passes && !*files->load; pass++) {
    if (pass) PetscCall(AdaptationFollow(a, problem, dm, u));
    PetscCall(SetInitial(problem, *u));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode UnsteadySolve(const Files *files, Adaptation *a, Problem *problem, DM *dm, Vec *u, Result *result)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)*dm);
  const PetscBool each_step = (PetscBool)(files->series && files->interval == 0);
  Stepper s = {.problem = problem, .result = result, .shown = -INFINITY};
  PetscLogDouble begin, end;

  PetscFunctionBeginUser;
  PetscCall(Clock(comm, &begin));
  const clock_t ticks = clock();
  PetscCall(Start(files, a, problem, dm, u));
  PetscCall(CreateTS(&s));
  if (files->series) PetscCall(FilesDraw(files, problem, *u));
  result->converged = PETSC_TRUE;
  result->residual_reduction = NAN;
  while (!Reached(problem->time, s.end)) {
    const PetscReal picture = NextPicture(files, problem->time);
    const PetscInt stretch = each_step ? 1 : a->passes ? a->interval - problem->steps % a->interval : PETSC_MAX_INT;
    PetscCall(Advance(&s, Reached(picture, s.end) ? s.end : picture,
                      problem->steps + PetscMin(stretch, s.last_step - problem->steps), *u));
    if (!result->converged || Reached(problem->time, s.end) || problem->steps >= s.last_step) break;
    if (each_step || Reached(problem->time, picture)) PetscCall(FilesDraw(files, problem, *u));
    if (!a->passes || problem->steps % a->interval) continue;
    PetscCall(TSDestroy(&s.ts));
    PetscCall(AdaptationFollow(a, problem, dm, u));
    PetscCall(CreateTS(&s));
  }
  PetscCall(TSDestroy(&s.ts));
  PetscCall(Clock(comm, &end));
  result->solve_seconds = end - begin;
  result->solve_cpu_seconds = (double)(clock() - ticks) / CLOCKS_PER_SEC;
  PetscFunctionReturn(PETSC_SUCCESS);
}
