/* Rank 0 builds the root mesh and sends it to the others, so that all hold the same bits. */
#define _DEFAULT_SOURCE /* for _SC_PHYS_PAGES */
#include "base/c_locale.h"
#include "root/draft.h"
#include <sys/resource.h>
#include <unistd.h>

PetscErrorCode FasdgRootDestroy(FasdgRoot **root)
{
  FasdgRoot *r = *root;

  PetscFunctionBegin;
  *root = NULL;
  if (!r || --r->references > 0) PetscFunctionReturn(PETSC_SUCCESS);
  void *arrays[] = {r->nodes,  r->shape,       r->neighbour,  r->turn,      r->material,         r->piece,
                    r->origin, r->origin_turn, r->boundaries, r->materials, r->boundary_aliases, r->material_aliases,
                    r};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(arrays); i++) PetscCall(PetscFree(arrays[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BroadcastBytes(MPI_Comm comm, void *data, size_t bytes)
{
  const size_t chunk = (size_t)1 << 30;

  PetscFunctionBegin;
  for (size_t sent = 0; sent < bytes; sent += chunk)
    PetscCallMPI(MPI_Bcast((char *)data + sent, (int)PetscMin(chunk, bytes - sent), MPI_BYTE, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* *root is NULL on all ranks but 0. */
static PetscErrorCode Broadcast(MPI_Comm comm, FasdgRoot **root)
{
  const PetscBool receives = *root ? PETSC_FALSE : PETSC_TRUE;

  PetscFunctionBegin;
  if (receives) PetscCall(PetscNew(root));
  FasdgRoot *r = *root;
  PetscCall(BroadcastBytes(comm, r, sizeof(*r)));
  if (receives) {
    PetscCall(FasdgRootAllocateCells(r));
    PetscCall(PetscMalloc1(r->boundary_count, &r->boundaries));
    PetscCall(PetscMalloc1(r->material_count, &r->materials));
    PetscCall(PetscMalloc1(r->boundary_alias_count, &r->boundary_aliases));
    PetscCall(PetscMalloc1(r->material_alias_count, &r->material_aliases));
  }
  const struct {
    void *data;
    PetscInt count;
    size_t size;
  } arrays[] = {{r->nodes, r->cells, 3 * FasdgRootCellSize(r) * sizeof(PetscReal)},
                {r->shape, r->cells, sizeof(uint8_t)},
                {r->neighbour, r->cells, 6 * sizeof(PetscInt)},
                {r->turn, r->cells, 6 * sizeof(FasdgTurn)},
                {r->material, r->cells, sizeof(PetscInt)},
                {r->piece, r->cells, sizeof(PetscInt)},
                {r->origin, r->cells, sizeof(PetscInt)},
                {r->origin_turn, r->cells, sizeof(FasdgTurn)},
                {r->boundaries, r->boundary_count, sizeof(FasdgTag)},
                {r->materials, r->material_count, sizeof(FasdgTag)},
                {r->boundary_aliases, r->boundary_alias_count, sizeof(FasdgAlias)},
                {r->material_aliases, r->material_alias_count, sizeof(FasdgAlias)}};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(arrays); i++)
    PetscCall(BroadcastBytes(comm, arrays[i].data, (size_t)arrays[i].count * arrays[i].size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  PetscCall(Broadcast(comm, root));
  PetscFunctionReturn(PETSC_SUCCESS);
}
