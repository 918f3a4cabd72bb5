/* Chooses the reader for a mesh file: our own for Gmsh and Abaqus, and DMPlex's for the rest. */
#define _POSIX_C_SOURCE 200809L /* for mkdtemp and symlink */
#include "formats/import.h"
#include "formats/plex.h"
#include <ctype.h>
#include <petscdmplex.h>
#include <unistd.h>

/* Left to itself, meshio takes .msh for ANSYS's format, and .inp for Abaqus's. */
static void RefuseFormat(FasdgDraft *draft, const char cause[], const char option[])
{
  FasdgDraftRefuse(draft, "%s; convert it with: meshio convert %s-o gmsh22 '%s' converted.msh", cause, option,
                   strlen(draft->name) < 200 ? draft->name : "FILE");
}

/* After its comments, such a file starts with a line of five counts. */
static PetscBool IsUcd(const char *text)
{
  int counts = 0;

  for (text += strspn(text, " \t\r\n"); *text == '#'; text += strspn(text, " \t\r\n")) text += strcspn(text, "\r\n");
  for (; isdigit((unsigned char)*text); text += strspn(text, " \t"), counts++) text += strspn(text, "0123456789");
  return counts == 5 && (*text == '\r' || *text == '\n') ? PETSC_TRUE : PETSC_FALSE;
}

/* Other formats that go by the extensions of ours. */
static void CheckNamesakes(FasdgDraft *draft, const char head[], const char extension[])
{
  const char *start = head + strspn(head, " \t\r\n");

  if (!strcmp(extension, ".inp") && IsUcd(head))
    RefuseFormat(draft, "it is an AVS UCD file, not an Abaqus deck", "-i avsucd ");
  if (!strcmp(extension, ".msh") && start[0] == '(' && isdigit((unsigned char)start[1]))
    FasdgDraftRefuse(draft, "it is in ANSYS Fluent's format, not Gmsh's; save it for Gmsh or Abaqus, which in meshio "
                            "takes -o gmsh22");
}

static PetscErrorCode NotePlexError(MPI_Comm comm, int line, const char *function, const char *file,
                                    PetscErrorCode code, PetscErrorType type, const char *message, void *draft)
{
  char cause[400];

  (void)snprintf(cause, sizeof(cause), "it is no Gmsh or Abaqus file, and DMPlex cannot read it (%.300s)",
                 message ? message : "");
  if (type == PETSC_ERROR_INITIAL) RefuseFormat(draft, cause, "");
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
  if (code) RefuseFormat(draft, "DMPlex cannot read it", "");
  else PetscCall(FasdgDraftFromPlex(draft, PETSC_COMM_SELF, dm, source));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadText(FasdgDraft *draft, const char path[], PetscBool gmsh)
{
  FasdgText text = {0};

  PetscFunctionBegin;
  PetscCall(FasdgTextLoad(draft, path, SIZE_MAX, &text));
  PetscErrorCode code = PETSC_SUCCESS;
  if (!draft->fault.code) code = gmsh ? FasdgDraftFromGmsh(draft, &text) : FasdgDraftFromAbaqus(draft, &text, path);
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
    CheckNamesakes(draft, head.data, extension);
  }
  PetscCall(PetscFree(head.data));
  if (draft->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  if (first == '$' || (first != '*' && !strncmp(extension, ".msh", 4))) PetscCall(ReadText(draft, path, PETSC_TRUE));
  else if (first == '*' || !strcmp(extension, ".inp")) PetscCall(ReadText(draft, path, PETSC_FALSE));
  else PetscCall(ReadWithPlex(draft, source, extension));
  PetscFunctionReturn(PETSC_SUCCESS);
}
