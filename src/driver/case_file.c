/* The YAML file on the command line. */
#include "case.h"
#include <string.h>
#include <strings.h>
#include <unistd.h>

static int IsYaml(const char word[])
{
  const char *dot = strrchr(word, '.');

  return *word != '-' && dot && (!strcasecmp(dot, ".yaml") || !strcasecmp(dot, ".yml"));
}

void TakeCaseFile(int *argc, char ***argv)
{
  static char option[] = "-options_file_yaml", **longer; /* PETSc keeps the arguments until it ends */

  if (*argc < 2 || !IsYaml((*argv)[1])) return;
  longer = calloc((size_t)*argc + 2, sizeof(char *));
  if (!longer) return;
  longer[0] = (*argv)[0];
  longer[1] = option;
  for (int i = 1; i < *argc; i++) longer[i + 1] = (*argv)[i];
  *argv = longer;
  ++*argc;
}

PetscErrorCode FindMeshBesideCase(MPI_Comm comm)
{
  char path[PETSC_MAX_PATH_LEN] = "", **argv;
  const char *name = NULL;
  int argc;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsFindPair(NULL, NULL, "-dm_fasdg_filename", &name, NULL));
  if (!name) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscGetArgs(&argc, &argv));
  for (int i = 1; i < argc && !*path && access(name, F_OK); i++) {
    const char *slash = strrchr(argv[i], '/');
    if (!slash || !IsYaml(argv[i])) continue;
    (void)snprintf(path, sizeof(path), "%.*s/%s", (int)(slash - argv[i]), argv[i], name);
    if (access(path, F_OK)) *path = 0;
  }
  PetscCallMPI(MPI_Bcast(path, sizeof(path), MPI_CHAR, 0, comm));
  if (*path) PetscCall(PetscOptionsSetValue(NULL, "-dm_fasdg_filename", path));
  PetscFunctionReturn(PETSC_SUCCESS);
}
