/* Rank 0 builds the root mesh and sends it to the others, so that all hold the same bits. */
#define _DEFAULT_SOURCE /* for _SC_PHYS_PAGES */
#include "formats/source.h"
#include "base/c_locale.h"
#include "formats/import.h"
#include "formats/plex.h"
#include <sys/resource.h>
#include <unistd.h>

static PetscErrorCode MeasureNode(MPI_Comm comm, FasdgDraft *draft)
{
  const long pages = sysconf(_SC_PHYS_PAGES);
  FILE *group = fopen("/sys/fs/cgroup/memory.max", "r");
  struct rlimit limit;
  MPI_Comm node;

  PetscFunctionBegin;
  draft->memory = pages > 0 ? (double)pages * (double)sysconf(_SC_PAGESIZE) : HUGE_VAL;
  if (group) {
    char line[64];
    const double bytes = fgets(line, sizeof(line), group) ? strtod(line, NULL) : 0;

    if (bytes > 0) draft->memory = PetscMin(draft->memory, bytes);
    (void)fclose(group);
  }
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node));
  PetscCallMPI(MPI_Comm_size(node, &draft->copies));
  PetscCallMPI(MPI_Comm_free(&node));
  if (!getrlimit(RLIMIT_AS, &limit)) draft->memory = PetscMin(draft->memory, (double)limit.rlim_cur * draft->copies);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(FasdgDraft *draft, const FasdgRootSource *source)
{
  PetscFunctionBegin;
  if (!source->plex)
    PetscCall(source->filename[0] ? FasdgDraftFromFile(draft, source) : FasdgDraftFromShape(draft, source));
  if (draft->root) PetscCall(FasdgDraftFinish(draft, source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgRootCreate(MPI_Comm comm, const FasdgRootSource *source, FasdgRoot **root)
{
  FasdgDraft draft = {.name = source->plex ? "DMPlex" : "Mesh"};
  PetscMPIInt rank;

  PetscFunctionBegin;
  *root = NULL;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(MeasureNode(comm, &draft));
  if (source->plex) PetscCall(FasdgDraftFromPlex(&draft, comm, source->plex, source));
  if (rank == 0) {
    const PetscErrorCode code = FASDG_IN_C_LOCALE(Build(&draft, source));

    if (code) FasdgFaultNote(&draft.fault, code, "%s: rank 0 could not build the root mesh", draft.name);
  }
  if (!draft.fault.code) {
    *root = draft.root;
    draft.root = NULL;
  }
  PetscCall(FasdgDraftClear(&draft));
  PetscCall(FasdgFaultRaise(comm, &draft.fault));
  if (draft.warning[0])
    PetscCall(PetscFPrintf(comm, PETSC_STDERR, "fasdg warning: %s: %s.\n", draft.name, draft.warning));
  PetscCall(FasdgRootBroadcast(comm, root));
  PetscFunctionReturn(PETSC_SUCCESS);
}
