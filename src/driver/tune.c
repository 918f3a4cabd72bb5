/* -autotune: looks for the fastest method by changing one setting at a time. The trials go through the options
   database, so each one is just what its options would give. */
#include "driver.h"
#include <errno.h>
#include <string.h>

enum { SETTINGS = 8, MOST_VALUES = 9, MOST_TRIALS = 256, SHOWN = 12 };

/* The first value of each is what the program does unasked. */
static const struct {
  const char *option, *values[MOST_VALUES];
} settings[SETTINGS] = {
    {"-pc_fasmg_steps", {NULL, "1,1,1", "2,1,2", "2,2,2", "3,1,2", "3,3,3", "6,2,4", "6,6,6", "12,4,8"}},
    {"-mg_levels_ksp_type", {NULL, "richardson", "ipcg", "chebyshev"}},
    {"-mg_levels_pc_fdschwarz_min_layers", {NULL, "1", "2", "3"}},
    {"-mg_levels_pc_fdschwarz_overlap", {NULL, "0.04", "0.16", "0.24", "0.5"}},
    {"-pc_fasmg_precision", {NULL, "single", "double"}},
    {"-pc_fasmg_method", {NULL, "cs-mg-was", "cs-mg-scg", "fas-fmg-was", "fas-fmg-scg"}},
    {"-pc_fasmg_variable_smoothing", {NULL, "true"}},
    {"-ksp_type", {NULL, "richardson", "gcr"}}};

typedef struct {
  int choice[SETTINGS];
  PetscInt iterations;
  double seconds;      /* infinite unless it converged */
  const char *outcome; /* if it did not */
} Trial;

typedef struct {
  MPI_Comm comm;
  const Problem *problem;
  System *system;
  char filename[PETSC_MAX_PATH_LEN], given[SETTINGS][64];
  PetscBool fixed[SETTINGS]; /* by the user */
  PetscLogDouble begin, deadline, patience, solve_begin;
  PetscBool stopped;
  Trial trials[MOST_TRIALS];
  int count, leader;
} Tuner;

/* The same on all ranks, so that they take the same turns. */
static PetscErrorCode Agree(MPI_Comm comm, PetscLogDouble local, PetscLogDouble *agreed)
{
  PetscFunctionBeginUser;
  *agreed = local;
  PetscCallMPI(MPI_Bcast(agreed, 1, MPI_DOUBLE, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ends a solve that cannot win any more, or that has run out of time. It is a monitor, because a convergence test of
   its own would turn off the checks that the final solve has. */
static PetscErrorCode StopIfLate(KSP ksp, PetscInt step, PetscReal norm, void *context)
{
  Tuner *tuner = context;
  PetscLogDouble now;

  PetscFunctionBeginUser;
  PetscCall(Agree(tuner->comm, MPI_Wtime(), &now));
  if (!step) tuner->solve_begin = now;
  tuner->stopped = (PetscBool)(now > tuner->deadline || now > tuner->solve_begin + tuner->patience);
  if (tuner->stopped) PetscCall(KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetOptions(const Tuner *tuner, const Trial *trial)
{
  PetscFunctionBeginUser;
  for (int s = 0; s < SETTINGS; s++) {
    if (trial->choice[s])
      PetscCall(PetscOptionsSetValue(NULL, settings[s].option, settings[s].values[trial->choice[s]]));
    else if (!tuner->fixed[s]) PetscCall(PetscOptionsClearValue(NULL, settings[s].option));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A second solve is free of what the first one sets up. */
static PetscErrorCode Measure(Tuner *tuner, Trial *trial)
{
  System *system = tuner->system;
  PetscBool fasmg;
  Result result;
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(SystemCreateSolver(system, NULL));
  PetscCall(KSPGetPC(system->ksp, &pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFASMG, &fasmg));
  PetscCheck(fasmg, tuner->comm, PETSC_ERR_ARG_INCOMP, "-autotune tunes fasmg only. Leave out -pc_type");
  PetscCall(KSPMonitorSet(system->ksp, StopIfLate, tuner, NULL));
  for (int run = 0; run < 2; run++) {
    PetscCall(ProblemStart(tuner->problem, system->x));
    PetscCall(SystemSolve(system, 1, &result));
    PetscCall(Agree(tuner->comm, result.solve_seconds, &result.solve_seconds));
    trial->outcome = tuner->stopped ? "stopped" : "diverged";
    if (!run) trial->iterations = result.iterations;
    if (!result.converged) break;
    trial->seconds = PetscMin(trial->seconds, result.solve_seconds);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintTrial(const Tuner *tuner, int number, const Trial *trial)
{
  int changed = 0;

  PetscFunctionBeginUser;
  if (isfinite(trial->seconds)) PetscCall(PetscPrintf(tuner->comm, "%5d %10.4f", number, trial->seconds));
  else PetscCall(PetscPrintf(tuner->comm, "%5d %10s", number, trial->outcome));
  PetscCall(PetscPrintf(tuner->comm, " %10" PetscInt_FMT " ", trial->iterations));
  for (int s = 0; s < SETTINGS; s++) {
    if (!trial->choice[s]) continue;
    PetscCall(PetscPrintf(tuner->comm, " %s %s", settings[s].option, settings[s].values[trial->choice[s]]));
    changed++;
  }
  PetscCall(PetscPrintf(tuner->comm, "%s\n", changed ? "" : " (the default)"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a trial, only sees whether the file can be written. */
static PetscErrorCode WriteOptions(const Tuner *tuner, const Trial *trial)
{
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(tuner->comm, &rank));
  FILE *file = rank ? NULL : fopen(tuner->filename, trial ? "w" : "a");
  int error = rank || file ? 0 : errno;
  if (file && trial) {
    (void)fprintf(file,
                  "# From fasdg -autotune, for -options_file: %" PetscInt_FMT " iterations in %.3g s\n-pc_type fasmg\n",
                  trial->iterations, trial->seconds);
    for (int s = 0; s < SETTINGS; s++) {
      const char *value = tuner->fixed[s] ? tuner->given[s] : settings[s].values[trial->choice[s]];
      if (!value && strcmp(settings[s].option, "-ksp_type") == 0) value = KSPIPCG; /* which is not PETSc's default */
      if (value) (void)fprintf(file, "%s %s\n", settings[s].option, value);
    }
  }
  if (file && fclose(file)) error = errno;
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, tuner->comm));
  PetscCheck(!error, tuner->comm, PETSC_ERR_FILE_WRITE,
             "Cannot write the options to \"%s\": %s. Give -autotune another path", tuner->filename, strerror(error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An error in the first trial is the user's. Later ones mean that a setting does not go with the others. */
static PetscErrorCode Try(Tuner *tuner, Trial trial)
{
  PetscLogDouble now;

  PetscFunctionBeginUser;
  for (int i = 0; i < tuner->count; i++)
    if (memcmp(tuner->trials[i].choice, trial.choice, sizeof(trial.choice)) == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Agree(tuner->comm, MPI_Wtime(), &now));
  if (tuner->count == MOST_TRIALS || (tuner->count && now > tuner->deadline)) PetscFunctionReturn(PETSC_SUCCESS);
  trial.seconds = INFINITY;
  trial.iterations = 0;
  trial.outcome = "refused";
  PetscCall(SetOptions(tuner, &trial));
  if (tuner->count) {
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    if (Measure(tuner, &trial)) trial.seconds = INFINITY;
    PetscCall(PetscPopErrorHandler());
  } else PetscCall(Measure(tuner, &trial));
  PetscCall(KSPDestroy(&tuner->system->ksp));
  /* Times scatter, so a small gain does not count. The file always holds the leader, in case the run is cut short. */
  if (tuner->count ? trial.seconds < 0.97 * tuner->trials[tuner->leader].seconds : isfinite(trial.seconds)) {
    tuner->leader = tuner->count;
    tuner->patience = 2 * trial.seconds;
    PetscCall(WriteOptions(tuner, &trial));
  }
  tuner->trials[tuner->count++] = trial;
  PetscCall(PrintTrial(tuner, tuner->count, &trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes round the settings until a round finds nothing new. */
static PetscErrorCode Search(Tuner *tuner)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(tuner->comm, "Trial    seconds iterations  options\n"));
  PetscCall(Try(tuner, (Trial){.seconds = 0}));
  for (int before = 0; before < tuner->count;) {
    before = tuner->count;
    for (int s = 0; s < SETTINGS; s++)
      for (int v = 0; !tuner->fixed[s] && v < MOST_VALUES && (!v || settings[s].values[v]); v++) {
        Trial trial = tuner->trials[tuner->leader];
        trial.choice[s] = v;
        PetscCall(Try(tuner, trial));
      }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int BySeconds(const void *a, const void *b)
{
  const double first = ((const Trial *)a)->seconds, second = ((const Trial *)b)->seconds;

  return (first > second) - (first < second);
}

/* Ranks the trials, and leaves the winner's options in the database. */
static PetscErrorCode Conclude(Tuner *tuner)
{
  const double usual = tuner->trials[0].seconds;
  const Trial *winner = tuner->trials;

  PetscFunctionBeginUser;
  qsort(tuner->trials, tuner->count, sizeof(Trial), BySeconds);
  PetscCheck(isfinite(winner->seconds), tuner->comm, PETSC_ERR_NOT_CONVERGED,
             "No method has converged in the time given. Raise -autotune_seconds, or tune on a smaller mesh");
  PetscCall(PetscPrintf(tuner->comm, "\n Rank    seconds iterations  options\n"));
  for (int i = 0; i < PetscMin(SHOWN, tuner->count) && isfinite(tuner->trials[i].seconds); i++)
    PetscCall(PrintTrial(tuner, i + 1, tuner->trials + i));
  PetscCall(WriteOptions(tuner, winner));
  PetscCall(PetscPrintf(tuner->comm, "\nThe winner of %d trials", tuner->count));
  if (isfinite(usual))
    PetscCall(PetscPrintf(tuner->comm, " is %.2f times as fast as the default, and", usual / winner->seconds));
  PetscCall(PetscPrintf(tuner->comm, " is in -options_file %s\n\n", tuner->filename));
  PetscCall(SetOptions(tuner, winner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Tune(const Problem *problem, System *system, PetscLogDouble *spent)
{
  Tuner tuner = {.comm = PetscObjectComm((PetscObject)system->A), .problem = problem, .system = system};
  PetscReal budget = 60;
  PetscBool wanted, by_alias;

  PetscFunctionBeginUser;
  *spent = 0;
  /* -help leaves these names out, because Open MPI takes the first for its own. */
  PetscCall(PetscOptionsGetString(NULL, NULL, "-tune", tuner.filename, sizeof(tuner.filename), &by_alias));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-tune_seconds", &budget, NULL));
  PetscOptionsBegin(tuner.comm, NULL, "Tuning", NULL);
  PetscCall(PetscOptionsString("-autotune", "Tries methods, and writes the fastest to this options file", NULL, "",
                               tuner.filename, sizeof(tuner.filename), &wanted));
  PetscCall(PetscOptionsReal("-autotune_seconds", "The time for that", NULL, budget, &budget, NULL));
  PetscOptionsEnd();
  if (!wanted && !by_alias) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(tuner.filename[0], tuner.comm, PETSC_ERR_ARG_WRONG, "-autotune needs the name of a file");
  PetscCheck(!system->nonlinear, tuner.comm, PETSC_ERR_SUP,
             "-autotune takes linear problems only. Leave out -nonlinearity, and formulas with u");
  PetscCheck(budget > 0, tuner.comm, PETSC_ERR_ARG_OUTOFRANGE,
             "Cannot tune for %g seconds. Give -autotune_seconds a positive time", budget);
  PetscCall(WriteOptions(&tuner, NULL));
  for (int s = 0; s < SETTINGS; s++)
    PetscCall(
        PetscOptionsGetString(NULL, NULL, settings[s].option, tuner.given[s], sizeof(tuner.given[s]), tuner.fixed + s));
  PetscCall(Agree(tuner.comm, MPI_Wtime(), &tuner.begin));
  tuner.deadline = tuner.begin + budget;
  tuner.patience = budget / 2; /* until some method has converged */
  PetscCall(Search(&tuner));
  PetscCall(Conclude(&tuner));
  PetscCall(ProblemStart(problem, system->x));
  PetscCall(Agree(tuner.comm, MPI_Wtime() - tuner.begin, spent));
  PetscFunctionReturn(PETSC_SUCCESS);
}
