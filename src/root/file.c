/* Chooses the reader for a mesh file: our own for Gmsh and Abaqus, and DMPlex's for the rest. */
#define _POSIX_C_SOURCE 200809L /* for uselocale, mkdtemp and symlink */
#include "root/import.h"
#include <ctype.h>
#include <locale.h>
#include <petscdmplex.h>
#include <unistd.h>

static PetscErrorCode NotePlexError(MPI_Comm comm, int line, const char *function, const char *file,
                                    PetscErrorCode code, PetscErrorType type, const char *message, void *draft)
{
  if (type == PETSC_ERROR_INITIAL)
    FasdgDraftRefuse(draft, "it is no Gmsh or Abaqus file, and DMPlex cannot read it (%.400s); convert it to .msh",
                     message ? message : "");
  return code;
}

/* DMPlex goes by the extension, and knows it in lower case only. A file with another is read through a link. */
static PetscErrorCode ReadWithPlex(FasdgDraft *draft, const FasdgRootSource *source, const char extension[])
{
  const char *path = source->filename, *temporary = getenv("TMPDIR");
  char folder[PETSC_MAX_PATH_LEN], link[PETSC_MAX_PATH_LEN] = "", target[PETSC_MAX_PATH_LEN];
  char name[256] = ""; /* of the mesh in a file that can hold several */
  DM dm = NULL;

  PetscFunctionBegin;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-dm_plex_name", name, sizeof(name), NULL));
  PetscCall(PetscSNPrintf(folder, sizeof(folder), "%s/fasdg-XXXXXX", temporary ? temporary : "/tmp"));
  PetscCall(PetscGetFullPath(path, target, sizeof(target)));
  if (strcmp(path + strlen(path) - strlen(extension), extension) != 0 && mkdtemp(folder)) {
    PetscCall(PetscSNPrintf(link, sizeof(link), "%s/mesh%s", folder, extension));
    if (!symlink(target, link)) path = link;
  }
  PetscCall(PetscPushErrorHandler(NotePlexError, draft));
  const PetscErrorCode code = DMPlexCreateFromFile(PETSC_COMM_SELF, path, name[0] ? name : NULL, PETSC_TRUE, &dm);
  PetscCall(PetscPopErrorHandler());
  if (link[0]) {
    (void)unlink(link);
    (void)rmdir(folder);
  }
  if (code) FasdgDraftRefuse(draft, "DMPlex cannot read it; convert it to .msh");
  else PetscCall(FasdgDraftFromPlex(draft, PETSC_COMM_SELF, dm, source));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadText(FasdgDraft *draft, const char path[], PetscBool gmsh)
{
  FasdgText text = {0};

  PetscFunctionBegin;
  PetscCall(FasdgTextLoad(draft, path, SIZE_MAX, &text));
  /* The application's locale may have a decimal comma. */
  const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0), former = uselocale(plain);
  PetscErrorCode code = PETSC_SUCCESS;
  if (!draft->fault.code) code = gmsh ? FasdgDraftFromGmsh(draft, &text) : FasdgDraftFromAbaqus(draft, &text, path);
  (void)uselocale(former);
  if (plain) freelocale(plain);
  PetscCall(PetscFree(text.data));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDraftFromFile(FasdgDraft *draft, const FasdgRootSource *source)
{
  const char *path = source->filename, *dot = strrchr(path, '.');
  char extension[16] = "", first = 0;
  FasdgText head = {0};

  PetscFunctionBegin;
  draft->name = path;
  if (dot && !strchr(dot, '/') && strlen(dot) < sizeof(extension))
    PetscCall(PetscStrncpy(extension, dot, sizeof(extension)));
  PetscCall(PetscStrtolower(extension));
  PetscCall(FasdgTextLoad(draft, path, 4096, &head));
  if (head.data) {
    const size_t blanks = strspn(head.data, " \t\r\n");

    first = head.data[blanks];
    if (blanks == head.size && blanks < 1024) FasdgDraftRefuse(draft, "the file is empty; save the mesh again");
    if (!strncmp(head.data, "\x1f\x8b", 2) || !strncmp(head.data, "PK\3\4", 4))
      FasdgDraftRefuse(draft, "the file is compressed; unpack it");
  }
  PetscCall(PetscFree(head.data));
  if (draft->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  if (first == '$' || (first != '*' && !strncmp(extension, ".msh", 4))) PetscCall(ReadText(draft, path, PETSC_TRUE));
  else if (first == '*' || !strcmp(extension, ".inp")) PetscCall(ReadText(draft, path, PETSC_FALSE));
  else PetscCall(ReadWithPlex(draft, source, extension));
  PetscFunctionReturn(PETSC_SUCCESS);
}
