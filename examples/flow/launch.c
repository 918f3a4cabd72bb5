/* PETSc reads its options files while it starts. It stumbles over a byte-order mark, and silently misreads UTF-16 and
   lines that end in CR alone, so the files are looked at first. */
#define _DEFAULT_SOURCE /* for getline, strdup and strtok_r */
#include "launch.h"
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

enum { MOST_FILES = 256, BAD_INPUT = 2 };

/* The options files that PETSc will read. */
typedef struct {
  char *names[MOST_FILES];
  int count;
} Files;

static const char *program_name;
static PetscBool starting;

/* Leaves out what must not be read twice, such as a pipe, and YAML, whose reader knows all encodings. */
static void AddFile(Files *files, const char name[])
{
  const char *dot = strrchr(name, '.');
  struct stat status;

  if (dot && (!strcmp(dot, ".yaml") || !strcmp(dot, ".yml") || !strcmp(dot, ".json"))) return;
  if (files->count == MOST_FILES || stat(name, &status) || !S_ISREG(status.st_mode)) return;
  char *copy = strdup(name);
  if (copy) files->names[files->count++] = copy;
}

/* Adds the files that a line of options names, and spoils the line. */
static void AddNamedFiles(Files *files, char line[])
{
  static const char blanks[] = " \t\r\n";
  char *rest;

  for (const char *word = strtok_r(line, blanks, &rest); word; word = strtok_r(NULL, blanks, &rest)) {
    if (strcasecmp(word, "-options_file") != 0 || !rest) continue;
    rest += strspn(rest, blanks);
    const char *name = strtok_r(NULL, *rest == '"' ? "\"" : blanks, &rest);
    if (name) AddFile(files, name);
  }
}

static void ListFiles(int argc, char **argv, Files *files)
{
  const char *home = getenv("HOME"), *options = getenv("PETSC_OPTIONS");
  char *line = strdup(options ? options : ""), path[PETSC_MAX_PATH_LEN];
  int skip_petscrc = 0;

  if (line) AddNamedFiles(files, line);
  free(line);
  for (int i = 1; i < argc; i++) {
    if (!strcasecmp(argv[i - 1], "-options_file")) AddFile(files, argv[i]);
    skip_petscrc |= !strcasecmp(argv[i], "-skip_petscrc");
  }
  if (skip_petscrc) return;
  (void)snprintf(path, sizeof(path), "%s/.petscrc", home ? home : ".");
  AddFile(files, path);
  AddFile(files, ".petscrc");
  AddFile(files, "petscrc");
}

/* What PETSc would misread in a line, or NULL. */
static const char *Flaw(const char line[], size_t length)
{
  const char *end = line + strcspn(line, "\r");

  if (strlen(line) < length) return "is in UTF-16 or UTF-32, or is no text";
  if (!strncmp(line, "\xef\xbb\xbf", 3)) return "has a byte-order mark";
  return end[strspn(end, " \t\r\n")] ? "has lines that end in CR alone" : NULL;
}

static const char *CheckFile(Files *files, const char name[])
{
  FILE *file = fopen(name, "rb");
  const char *flaw = NULL;
  char *line = NULL;
  size_t capacity = 0;

  for (ssize_t length; file && !flaw && (length = getline(&line, &capacity, file)) > 0;) {
    flaw = Flaw(line, (size_t)length);
    line[strcspn(line, "#")] = 0;
    AddNamedFiles(files, line);
  }
  free(line);
  if (file) (void)fclose(file);
  return flaw;
}

static int AreFilesSound(int argc, char **argv)
{
  const char *flaw = NULL;
  Files files = {0};

  ListFiles(argc, argv, &files);
  for (int i = 0; i < files.count && !flaw; i++) {
    flaw = CheckFile(&files, files.names[i]);
    if (flaw)
      (void)fprintf(
          stderr,
          "%s: error: The options file \"%s\" %s. Save it as UTF-8 without a byte-order mark, with LF or CRLF "
          "line ends\n",
          program_name, files.names[i], flaw);
  }
  for (int i = 0; i < files.count; i++) free(files.names[i]);
  return !flaw;
}

/* Rank 0 meets the errors in a file alone, while the others wait for it. This handler cannot be taken off once PETSc
   runs, as -malloc_debug would not know its memory. */
static PetscErrorCode HandleError(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                                  PetscErrorType type, const char *message, void *context)
{
  int size = 1;

  if (!starting) return PetscTraceBackErrorHandler(comm, line, function, file, code, type, message, context);
  (void)fprintf(stderr, "%s: error: %s\n", program_name, message ? message : "PETSc could not start");
  if (message && strstr(message, "YAML"))
    (void)fputs("Check the indentation, use plain blanks, and put a formula with \": \" or \",\" in quotes\n", stderr);
  (void)MPI_Comm_size(MPI_COMM_WORLD, &size);
  if (size > 1) (void)MPI_Abort(MPI_COMM_WORLD, BAD_INPUT);
  (void)MPI_Finalize();
  exit(BAD_INPUT);
}

void Launch(const char program[], int *argc, char ***argv, const char help[])
{
  int provided, rank = 0;

  program_name = program;
  if (MPI_Init_thread(argc, argv, MPI_THREAD_FUNNELED, &provided)) exit(BAD_INPUT);
  (void)MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  int sound = rank || AreFilesSound(*argc, *argv);
  (void)MPI_Bcast(&sound, 1, MPI_INT, 0, MPI_COMM_WORLD);
  starting = PETSC_TRUE;
  if (!sound || PetscPushErrorHandler(HandleError, NULL) || PetscInitialize(argc, argv, NULL, help)) {
    (void)MPI_Finalize();
    exit(BAD_INPUT);
  }
  starting = PETSC_FALSE;
}

PetscErrorCode Finalize(void)
{
  const PetscErrorCode error = PetscFinalize();

  (void)MPI_Finalize();
  return error;
}
