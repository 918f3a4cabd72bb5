/* The program's pictures and checkpoints. */
#include "case.h"
#include <errno.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

/* The options that choose the problem travel in a checkpoint, so that -load alone carries on with it. Each is one
   number for each of its values: a real, the place of a word, or NaN if it was not given. */
enum { WORDS = 5 };
static const struct {
  const char *option, *names[3], *words[WORDS];
} kept[] = {{"-problem", {"problem"}, {"sine", "front", "random", "custom"}},
            {"-diffusivity", {"diffusivity"}, {"constant", "cosine", "checkerboard", "patches", "noise"}},
            {"-nonlinearity", {"nonlinearity"}, {"none", "cubic", "diffusion"}},
            {"-wavenumber", {"wavenumber"}, {NULL}},
            {"-contrast", {"contrast"}, {NULL}},
            {"-phase", {"phase_x", "phase_y", "phase_z"}, {NULL}},
            {"-dm_fasdg_kappa", {"kappa"}, {NULL}}};
enum { KEPT = PETSC_STATIC_ARRAY_LENGTH(kept) };

/* A wrong path should not cost a whole solve. */
static PetscErrorCode CheckFolder(MPI_Comm comm, const char option[], const char filename[])
{
  const char *slash = strrchr(filename, '/');
  char folder[PETSC_MAX_PATH_LEN] = ".";

  PetscFunctionBeginUser;
  if (slash) PetscCall(PetscStrncpy(folder, filename, (size_t)(slash - filename) + 2));
  int number = access(folder, W_OK) ? errno : 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &number, 1, MPI_INT, MPI_MAX, comm));
  PetscCheck(!number, comm, PETSC_ERR_FILE_OPEN, "Cannot write \"%s\": %s. Give %s another path", filename,
             strerror(number), option);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestoreOptions(DM dm, const char filename[])
{
  PetscFunctionBeginUser;
  for (int i = 0; i < KEPT; i++) {
    char text[128] = "";
    PetscReal value;
    PetscBool given;
    for (int j = 0; j < 3 && kept[i].names[j]; j++) {
      PetscCall(DMFasdgLoadNumber(dm, filename, kept[i].names[j], &value));
      if (isnan(value)) break;
      if (value >= 0 && value < WORDS && kept[i].words[(int)value])
        PetscCall(PetscStrncpy(text, kept[i].words[(int)value], 32));
      else (void)snprintf(text + strlen(text), 32, "%s%.17g", j ? "," : "", value);
    }
    PetscCall(PetscOptionsHasName(NULL, NULL, kept[i].option, &given));
    if (*text && !given) PetscCall(PetscOptionsSetValue(NULL, kept[i].option, text));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's "-problem custom" with options of a case is a whole case. Otherwise theirs change the saved one. */
static PetscErrorCode RestoreProblem(DM dm, const char filename[])
{
  const char *own_case;
  PetscInt chosen = -1;
  PetscReal saved;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgLoadNumber(dm, filename, "problem", &saved));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-problem", kept[0].words, PROBLEM_CUSTOM + 1, &chosen, NULL));
  PetscCall(CaseFindUnread(NULL, &own_case));
  if (saved != PROBLEM_CUSTOM) {
    if (chosen != PROBLEM_CUSTOM) PetscCall(RestoreOptions(dm, filename));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCheck(chosen < 0 || chosen == PROBLEM_CUSTOM, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_INCOMP,
             "\"%s\" holds the coefficients of a custom problem, which a test problem cannot take. Leave out -problem",
             filename);
  if (chosen < 0 || !own_case) PetscCall(CaseUnpack(dm, filename));
  PetscCall(PetscOptionsSetValue(NULL, "-problem", "custom"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FilesSetFromOptions(DM dm, Files *files)
{
  static const char *const options[] = {"-output", "-save", "-load"};
  static const char *const help[] = {"Picture of the solution, as NAME.vtu, or NAME.pvd for a series in time",
                                     "Checkpoint to write", "Checkpoint to solve on from"};
  char *const names[] = {files->output, files->save, files->load};
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  PetscBool given[3];

  PetscFunctionBeginUser;
  PetscOptionsBegin(comm, NULL, "The files", NULL);
  for (int i = 0; i < 3; i++)
    PetscCall(PetscOptionsString(options[i], help[i], NULL, "", names[i], PETSC_MAX_PATH_LEN, given + i));
  PetscCall(PetscOptionsReal("-output_interval", "The time between the pictures of a series; 0 for every step", NULL, 0,
                             &files->interval, NULL));
  PetscOptionsEnd();
  for (int i = 0; i < 3; i++) {
    PetscCheck(!given[i] || *names[i], comm, PETSC_ERR_ARG_WRONG, "%s needs the name of a file", options[i]);
    if (given[i] && names[i] != files->load) PetscCall(CheckFolder(comm, options[i], names[i]));
  }
  const char *dot = strrchr(files->output, '.');
  PetscCheck(!*files->output || (dot && (!strcasecmp(dot, ".vtu") || !strcasecmp(dot, ".pvd"))), comm,
             PETSC_ERR_ARG_WRONG, "Cannot write a picture named \"%s\". End the name in .vtu", files->output);
  files->series = (PetscBool)(dot && !strcasecmp(dot, ".pvd"));
  PetscCheck(files->interval == 0 || (files->interval > 0 && files->series), comm, PETSC_ERR_ARG_WRONG,
             "-output_interval spaces the pictures of a series. Give a positive one, and -output NAME.pvd");
  if (*files->load) PetscCall(RestoreProblem(dm, files->load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FilesSetUpDM(const Files *files, DM dm)
{
  PetscFunctionBeginUser;
  if (*files->load) {
    PetscCall(DMFasdgLoad(dm, files->load));
    PetscCall(DMFasdgSetDiffusivityFunction(dm, NULL, NULL)); /* -diffusivity decides anew */
  }
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FilesLoadSolution(const Files *files, Problem *problem, Vec x)
{
  PetscReal saved, steps;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectSetName((PetscObject)x, "u"));
  if (!*files->load) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMFasdgLoadVec(problem->dm, files->load, x));
  PetscCall(DMFasdgLoadNumber(problem->dm, files->load, "problem", &saved));
  if (!problem->unsteady || saved != PROBLEM_CUSTOM) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMFasdgLoadNumber(problem->dm, files->load, "time", &problem->time));
  PetscCall(DMFasdgLoadNumber(problem->dm, files->load, "time_step", &problem->time_step));
  PetscCall(DMFasdgLoadNumber(problem->dm, files->load, "steps", &steps));
  problem->steps = (PetscInt)steps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SaveCase(const char filename[], const Problem *problem, Vec x)
{
  const DMFasdgNumber state[] = {{"problem", PROBLEM_CUSTOM},
                                 {"time", problem->time},
                                 {"time_step", problem->time_step},
                                 {"steps", (PetscReal)problem->steps}};
  const PetscInt room = PETSC_STATIC_ARRAY_LENGTH(state);
  DMFasdgNumber *numbers;
  PetscInt count;

  PetscFunctionBeginUser;
  PetscCall(CasePack(problem->custom, room, &count, &numbers));
  PetscCall(PetscArraycpy(numbers, state, room));
  PetscCall(DMFasdgSave(problem->dm, filename, 1, &x, room + count, numbers));
  PetscCall(PetscFree(numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SaveTest(const char filename[], const Problem *problem, Vec x)
{
  DMFasdgNumber numbers[3 * KEPT];
  PetscInt count = 0;

  PetscFunctionBeginUser;
  for (int i = 0; i < KEPT; i++) {
    PetscReal values[3] = {NAN, NAN, NAN};
    PetscInt word = -1, most = 3, words = 0;
    while (words < WORDS && kept[i].words[words]) words++;
    if (words) PetscCall(PetscOptionsGetEList(NULL, NULL, kept[i].option, kept[i].words, words, &word, NULL));
    else PetscCall(PetscOptionsGetRealArray(NULL, NULL, kept[i].option, values, &most, NULL));
    if (word >= 0) values[0] = (PetscReal)word;
    if (!strcmp(kept[i].names[0], "kappa")) values[0] = problem->kappa; /* which has a second option */
    for (int j = 0; j < 3 && kept[i].names[j]; j++) numbers[count++] = (DMFasdgNumber){kept[i].names[j], values[j]};
  }
  PetscCall(DMFasdgSave(problem->dm, filename, 1, &x, count, numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FilesDraw(const Files *files, Problem *problem, Vec x)
{
  DMFasdgField fields[2] = {{"u", {x}}, {"error", {NULL}}};
  Vec *error = fields[1].components;

  PetscFunctionBeginUser;
  if (problem->has_solution) {
    PetscCall(VecDuplicate(x, error));
    PetscCall(DMFasdgInterpolate(problem->dm, ProblemSolution, problem, *error));
    PetscCall(VecAYPX(*error, -1, x));
  }
  PetscCall(DMFasdgWritePicture(problem->dm, files->output, problem->time, *error ? 2 : 1, fields));
  PetscCall(VecDestroy(error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FilesWrite(const Files *files, Problem *problem, Vec x)
{
  PetscReal size;

  PetscFunctionBeginUser;
  if (*files->save) {
    PetscCall(VecNorm(x, NORM_1, &size));
    PetscCall(PetscObjectSetName((PetscObject)x, "u"));
    if (isfinite(size)) PetscCall((problem->custom ? SaveCase : SaveTest)(files->save, problem, x));
    else
      PetscCall(PetscPrintf(PetscObjectComm((PetscObject)x), "The solution is not finite, so \"%s\" is not written\n",
                            files->save));
  }
  if (*files->output) PetscCall(FilesDraw(files, problem, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
