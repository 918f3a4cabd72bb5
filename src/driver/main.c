#include "case.h"
#include "launch.h"
#include "spelling.h"
#include <string.h>

static const char help[] =
    "Solves c du/dt + kappa u - div(nu grad u) = f from a case file, or a test problem on any mesh:\n"
    "  mpiexec -n 2 fasdg case.yaml\n"
    "  mpiexec -n 2 fasdg -dm_fasdg_filename mesh.msh -dm_fasdg_degree 8\n\n";

typedef struct {
  char report[PETSC_MAX_PATH_LEN];
  PetscInt runs;
  PetscBool time_operator;
} Settings;

typedef struct {
  Problem problem;
  DM dm;
  System system;
  Result result;
  Adaptation adaptation;
} Run;

static PetscErrorCode ReadSettings(MPI_Comm comm, Settings *settings)
{
  PetscBool report;

  PetscFunctionBeginUser;
  *settings = (Settings){.runs = 1};
  PetscOptionsBegin(comm, NULL, "The program", NULL);
  PetscCall(PetscOptionsString("-report", "File for the results as JSON", NULL, "", settings->report,
                               sizeof(settings->report), &report));
  PetscCall(
      PetscOptionsInt("-repeat", "Solves this often, and gives the fastest time", NULL, 1, &settings->runs, NULL));
  PetscCall(PetscOptionsBool("-time_operator", "Times one application of the operator too", NULL, PETSC_FALSE,
                             &settings->time_operator, NULL));
  PetscOptionsEnd();
  PetscCheck(!report || settings->report[0], comm, PETSC_ERR_ARG_WRONG, "-report needs the name of a file");
  PetscCheck(settings->runs > 0, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "Cannot solve %" PetscInt_FMT " times. Give -repeat 1 or more", settings->runs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The set-up has begun at the given time. */
static PetscErrorCode SolveSteady(const Settings *settings, const Files *files, PetscLogDouble begin, Run *run)
{
  PetscLogDouble end, tuning;

  PetscFunctionBeginUser;
  PetscCall(SystemCreate(&run->problem, &run->system));
  PetscCall(Tune(&run->problem, &run->system, &tuning));
  PetscCall(FilesLoadSolution(files, &run->problem, run->system.x));
  PetscCall(SystemCreateSolver(&run->system, NULL));
  PetscCall(Clock(PetscObjectComm((PetscObject)run->dm), &end));
  run->result.setup_seconds = end - begin - tuning;
  PetscCall(SystemSolve(&run->system, settings->runs, &run->result));
  PetscCall(KSPDestroy(&run->system.ksp));
  if (settings->time_operator) PetscCall(SystemTimeOperator(&run->system, &run->result));
  PetscCall(ResultMeasure(&run->problem, run->system.x, &run->result));
  PetscCall(AdaptationRun(&run->adaptation, &run->problem, &run->dm, &run->system, &run->result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(MPI_Comm comm, Run *run)
{
  Problem *problem = &run->problem;
  Result *result = &run->result;
  PetscLogDouble begin, end;
  Settings settings;
  Files files = {0};

  PetscFunctionBeginUser;
  PetscCall(ReadSettings(comm, &settings));
  PetscCall(FindMeshBesideCase(comm));
  PetscCall(DMFasdgCreate(comm, &run->dm));
  PetscCall(FilesSetFromOptions(run->dm, &files));
  PetscCall(ProblemSetFromOptions(comm, problem));
  PetscCall(AdaptationSetFromOptions(comm, problem, &run->adaptation));
  PetscCall(Clock(comm, &begin));
  PetscCall(FilesSetUpDM(&files, run->dm));
  PetscCall(ProblemAttach(problem, run->dm));
  if (problem->custom) PetscCall(CaseCheckProbes(problem->custom));
  PetscCall(Clock(comm, &end));
  *result = (Result){.setup_seconds = end - begin, .operator_seconds = NAN};
  if (problem->unsteady) {
    PetscCall(UnsteadySolve(&files, &run->adaptation, problem, &run->dm, &run->system.x, result));
    PetscCall(ResultMeasure(problem, run->system.x, result));
  } else PetscCall(SolveSteady(&settings, &files, begin, run));
  if (problem->custom) PetscCall(OutcomeCompute(problem->custom, run->system.x, result->converged, &result->outcome));
  if (problem->custom) PetscCall(OutcomeCheckBalance(&result->outcome, &run->system));
  PetscCall(PrintSummary(problem, result));
  if (settings.report[0]) PetscCall(WriteReport(settings.report, problem, result));
  PetscCall(FilesWrite(&files, problem, run->system.x));
  PetscCall(WarnOfUnusedOptions(comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prints an error once and in one line. Notes whether the other ranks have it too. */
static PetscErrorCode PrintError(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                                 PetscErrorType type, const char *message, void *shared)
{
  const char *kind = "";
  PetscMPIInt rank = 0, size = 1, world = 1;

  if (type != PETSC_ERROR_INITIAL) return code;
  (void)MPI_Comm_rank(comm, &rank);
  (void)MPI_Comm_size(comm, &size);
  (void)MPI_Comm_size(PETSC_COMM_WORLD, &world);
  (void)PetscErrorMessage(code, &kind, NULL);
  if (!rank) (void)fprintf(stderr, "fasdg: error: %s\n", message && message[strspn(message, " ")] ? message : kind);
  *(PetscBool *)shared = (PetscBool)(size == world);
  return code;
}

/* Some errors are raised rank by rank though all have them. Waits a moment to see whether they do. */
static PetscBool AllRanksArrive(MPI_Comm spare)
{
  const double deadline = MPI_Wtime() + 2;
  MPI_Request request;
  int arrived = 0;

  if (MPI_Ibarrier(spare, &request)) return PETSC_FALSE;
  while (!MPI_Test(&request, &arrived, MPI_STATUS_IGNORE) && !arrived && MPI_Wtime() < deadline) {
  }
  return (PetscBool)arrived;
}

int main(int argc, char **argv)
{
  Run run = {0};
  PetscBool shared = PETSC_FALSE, traceback = PETSC_FALSE, version;
  MPI_Comm spare;

  TakeCaseFile(&argc, &argv);
  Launch("fasdg", &argc, &argv, help);
  PetscCall(PetscOptionsHasName(NULL, NULL, "-version", &version));
  if (version) { /* PETSc has printed its own */
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "fasdg %d.%d.%d\n", FASDG_VERSION_MAJOR, FASDG_VERSION_MINOR,
                          FASDG_VERSION_PATCH));
    return (int)Finalize();
  }
  PetscCallMPI(MPI_Comm_dup(PETSC_COMM_WORLD, &spare));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-traceback", &traceback, NULL));
  if (!traceback) PetscCall(PetscPushErrorHandler(PrintError, &shared));
  const PetscErrorCode error = Solve(PETSC_COMM_WORLD, &run);
  if (error) { /* PETSc's stacks of events and functions are left open, so it is not finalised */
    if (!shared && !AllRanksArrive(spare)) (void)MPI_Abort(PETSC_COMM_WORLD, 2);
    (void)MPI_Finalize();
    return 2;
  }
  if (!traceback) PetscCall(PetscPopErrorHandler());
  PetscCall(SystemDestroy(&run.system));
  PetscCall(OutcomeDestroy(&run.result.outcome));
  PetscCall(CaseDestroy(&run.problem.custom));
  PetscCall(DMDestroy(&run.dm));
  PetscCall(PetscFree(run.adaptation.history));
  PetscCallMPI(MPI_Comm_free(&spare));
  PetscCall(Finalize());
  return !run.result.converged;
}
