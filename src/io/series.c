/* Time series. The list is its own state, so that a restarted run carries on with it. */
#define _DEFAULT_SOURCE /* for getline */
#include "base/c_locale.h"
#include "io/picture.h"
#include "io/replace.h"
#include <errno.h>

static const char entry[] = "<DataSet timestep=\"";

/* Copies the entries before this time, and returns their number. */
static int CopyEarlier(const char filename[], PetscReal time, FILE *out)
{
  FILE *in = fopen(filename, "r");
  char *line = NULL;
  size_t capacity = 0;
  int count = 0;

  while (in && getline(&line, &capacity, in) > 0) {
    const char *found = strstr(line, entry);
    if (!found || !(strtod(found + strlen(entry), NULL) < time - 1e-12 * fabs(time))) continue;
    (void)fputs(line, out);
    count++;
  }
  free(line);
  if (in) (void)fclose(in);
  return count;
}

/* Names the new picture, and returns an error number. */
static int WriteList(const FasdgReplacement *list, PetscReal time, char name[PETSC_MAX_PATH_LEN + 16])
{
  FILE *file = fopen(list->partial, "w");

  if (!file) return errno;
  (void)fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
              "<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n",
              file);
  (void)snprintf(name, PETSC_MAX_PATH_LEN + 16, "%.*s_%05d.vtu", (int)(strlen(list->name) - strlen(".pvd")), list->name,
                 CopyEarlier(list->name, time, file));
  const char *slash = strrchr(name, '/');
  (void)fprintf(file, "%s%.17g\" file=\"", entry, time);
  FasdgPrintEscaped(file, slash ? slash + 1 : name);
  (void)fputs("\"/>\n</Collection>\n</VTKFile>\n", file);
  const int failed = ferror(file);
  return fclose(file) || failed ? errno : 0;
}

PetscErrorCode FasdgSeriesAdd(const FasdgPicture *picture, const char filename[])
{
  const MPI_Comm comm = picture->mesh->comm;
  char name[PETSC_MAX_PATH_LEN + 16] = "";
  FasdgReplacement list;
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(FasdgReplacementBegin(comm, filename, &list));
  PetscErrorCode error =
      FASDG_IN_C_LOCALE(FasdgReplacementCheck(&list, rank ? 0 : WriteList(&list, picture->time, name)));
  PetscCallMPI(MPI_Bcast(name, sizeof(name), MPI_CHAR, 0, comm));
  if (!error) error = FasdgPictureWrite(picture, name);
  PetscCall(FasdgReplacementEnd(&list, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}
