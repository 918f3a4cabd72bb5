/* A block is one component on one level with leaves. Within it the values follow the level's curve on any partition, so
   the sizes of all ranks' blocks tell where each value is. The note gives them behind a checksum of the vector, which
   finds it among the others in the file, and keeps the note of an older file from being believed. */
#define _DEFAULT_SOURCE /* for getline */
#include "io/binary.h"
#include "io/checksum.h"
#include <inttypes.h>

typedef struct {
  PetscInt ranks, blocks;
  PetscInt *sizes; /* [ranks][blocks] */
} Partition;

enum { KEY_SIZE = 64 };

static PetscErrorCode GatherPartition(const FasdgMesh *mesh, Vec v, Partition *partition)
{
  PetscInt size, local, levels = 0, own[FASDG_MAX_LEVELS];
  FasdgFault fault = {0};
  PetscMPIInt ranks, rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(mesh->comm, &ranks));
  PetscCallMPI(MPI_Comm_rank(mesh->comm, &rank));
  PetscCall(VecGetSize(v, &size));
  for (int l = mesh->base; l < mesh->count; l++)
    if (mesh->levels[l]->total_leaves) own[levels++] = mesh->levels[l]->leaves * (PetscInt)mesh->levels[l]->nodes;
  const PetscInt blocks = size / (PetscInt)mesh->total_unknowns * levels;
  *partition = (Partition){ranks, blocks, NULL};
  PetscCall(VecGetLocalSize(v, &local));
  if (size % mesh->total_unknowns || (size_t)local != size / mesh->total_unknowns * mesh->unknowns)
    FasdgFaultNote(&fault, PETSC_ERR_ARG_SIZ, "The vector does not fit its DM. Make it with DMCreateGlobalVector");
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscCall(PetscMalloc1((size_t)ranks * blocks, &partition->sizes));
  for (PetscInt b = 0; b < blocks; b++) partition->sizes[rank * blocks + b] = own[b % levels];
  PetscCallMPI(MPI_Allgather(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, partition->sizes, (int)blocks, MPIU_INT, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How the vector's note starts. */
static PetscErrorCode MakeKey(Vec v, char key[KEY_SIZE])
{
  const PetscScalar *values;
  PetscInt first, end;
  uint64_t sum = 0, word;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(v, &first, &end));
  PetscCall(VecGetArrayRead(v, &values));
  for (PetscInt i = first; i < end; i++) {
    memcpy(&word, values + (i - first), sizeof(word));
    sum += FasdgChecksumTerm((uint64_t)i, word);
  }
  PetscCall(VecRestoreArrayRead(v, &values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, PetscObjectComm((PetscObject)v)));
  (void)snprintf(key, KEY_SIZE, "# fasdg partition of %016" PRIx64 ":", sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteNote(Vec v, const Partition *partition, PetscViewer viewer)
{
  char key[KEY_SIZE];
  FasdgFault fault = {0};
  FILE *info;

  PetscFunctionBegin;
  PetscCall(MakeKey(v, key));
  PetscCall(PetscViewerBinaryGetInfoPointer(viewer, &info));
  if (info) { /* on rank 0, unless the user wants none */
    (void)fprintf(info, "%s %" PetscInt_FMT " %" PetscInt_FMT, key, partition->ranks, partition->blocks);
    for (PetscInt i = 0; i < partition->ranks * partition->blocks; i++)
      (void)fprintf(info, " %" PetscInt_FMT, partition->sizes[i]);
    if (fputc('\n', info) == EOF || fflush(info))
      FasdgFaultNote(&fault, PETSC_ERR_FILE_WRITE, "Cannot write the viewer's .info file. See that the disk has room");
  }
  PetscCall(FasdgFaultRaise(PetscObjectComm((PetscObject)v), &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgBinaryNotePartition(const FasdgMesh *mesh, Vec v, PetscViewer viewer)
{
  Partition ours;

  PetscFunctionBegin;
  PetscCall(GatherPartition(mesh, v, &ours));
  const PetscErrorCode error = ours.blocks > 1 ? WriteNote(v, &ours, viewer) : PETSC_SUCCESS;
  PetscCall(PetscFree(ours.sizes));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -1 if no count comes next. */
static PetscInt ParseCount(char **text)
{
  const char *start = *text;
  const long long count = strtoll(start, text, 10);

  return *text > start && count >= 0 && count <= PETSC_MAX_INT ? (PetscInt)count : -1;
}

/* A damaged note gives -1 ranks or sizes. */
static PetscErrorCode ParseNote(char *text, Partition *partition)
{
  PetscFunctionBegin;
  partition->ranks = ParseCount(&text);
  partition->blocks = ParseCount(&text);
  if (partition->ranks < 1 || partition->blocks < 1 || (size_t)partition->ranks > strlen(text) / partition->blocks) {
    partition->ranks = -1;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1((size_t)partition->ranks * partition->blocks, &partition->sizes));
  for (PetscInt i = 0; i < partition->ranks * partition->blocks; i++) partition->sizes[i] = ParseCount(&text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the partition without ranks if there is no note. */
static PetscErrorCode FindNote(const char filename[], const char key[], Partition *partition)
{
  const char *dot = strrchr(filename, '.');
  const size_t length = dot && !strcmp(dot, ".gz") ? (size_t)(dot - filename) : strlen(filename);
  char name[PETSC_MAX_PATH_LEN + 8], *line = NULL;
  PetscErrorCode error = PETSC_SUCCESS;
  size_t capacity = 0;

  PetscFunctionBegin;
  (void)snprintf(name, sizeof(name), "%.*s.info", (int)length, filename);
  FILE *info = fopen(name, "r");
  while (info && !partition->ranks && getline(&line, &capacity, info) > 0)
    if (!strncmp(line, key, strlen(key))) error = ParseNote(line + strlen(key), partition);
  free(line);
  if (info) (void)fclose(info);
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadNote(Vec v, const char filename[], Partition *partition)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)v);
  char key[KEY_SIZE];
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(MakeKey(v, key));
  if (!rank) PetscCall(FindNote(filename, key, partition));
  PetscCallMPI(MPI_Bcast(&partition->ranks, 1, MPIU_INT, 0, comm));
  PetscCallMPI(MPI_Bcast(&partition->blocks, 1, MPIU_INT, 0, comm));
  if (partition->ranks < 1) PetscFunctionReturn(PETSC_SUCCESS);
  if (rank) PetscCall(PetscMalloc1((size_t)partition->ranks * partition->blocks, &partition->sizes));
  PetscCallMPI(MPI_Bcast(partition->sizes, (int)(partition->ranks * partition->blocks), MPIU_INT, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values of a block on the ranks before this one. */
static PetscInt64 ValuesBefore(const Partition *partition, PetscInt rank, PetscInt block)
{
  PetscInt64 sum = 0;

  for (PetscInt r = 0; r < rank; r++) sum += partition->sizes[r * partition->blocks + block];
  return sum;
}

static PetscBool HaveSameBlocks(const Partition *theirs, const Partition *ours)
{
  int same = theirs->ranks > 0 && theirs->blocks == ours->blocks;

  for (PetscInt i = 0; same && i < theirs->ranks * theirs->blocks; i++) same = theirs->sizes[i] >= 0;
  for (PetscInt b = 0; same && b < ours->blocks; b++)
    same = ValuesBefore(theirs, theirs->ranks, b) == ValuesBefore(ours, ours->ranks, b);
  return (PetscBool)same;
}

/* Appends the places in the file of so many values of a block, from its value `first` on. */
static PetscInt *ListPlaces(const Partition *theirs, PetscInt block, PetscInt first, PetscInt count, PetscInt *places)
{
  for (PetscInt i = 0, start = 0; count; start += theirs->sizes[i++]) {
    if (i % theirs->blocks != block) continue;
    for (; count && first < theirs->sizes[i]; count--) *places++ = start + first++;
    first -= theirs->sizes[i];
  }
  return places;
}

static PetscErrorCode Permute(Vec v, const Partition *theirs, const Partition *ours)
{
  PetscInt size, *places;
  PetscMPIInt rank;
  VecScatter scatter;
  Vec read;
  IS is;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)v), &rank));
  PetscCall(VecGetLocalSize(v, &size));
  PetscCall(PetscMalloc1(size, &places));
  for (PetscInt b = 0, *next = places; b < ours->blocks; b++)
    next = ListPlaces(theirs, b, (PetscInt)ValuesBefore(ours, rank, b), ours->sizes[rank * ours->blocks + b], next);
  PetscCall(ISCreateGeneral(PetscObjectComm((PetscObject)v), size, places, PETSC_OWN_POINTER, &is));
  PetscCall(VecDuplicate(v, &read));
  PetscCall(VecCopy(v, read));
  PetscCall(VecScatterCreate(read, is, v, NULL, &scatter));
  PetscCall(VecScatterBegin(scatter, read, v, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, read, v, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(VecDestroy(&read));
  PetscCall(ISDestroy(&is));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reorder(Vec v, PetscViewer viewer, const Partition *ours, Partition *theirs)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)v);
  const char *filename;

  PetscFunctionBegin;
  PetscCall(PetscViewerFileGetName(viewer, &filename));
  PetscCall(ReadNote(v, filename, theirs));
  if (!theirs->ranks) {
    PetscCall(PetscFPrintf(comm, PETSC_STDERR,
                           "fasdg warning: no .info file gives the partition that wrote \"%s\". Its vector is right "
                           "only if the number of ranks is the same. Keep the .info file, or use DMFasdgSave.\n",
                           filename));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCheck(HaveSameBlocks(theirs, ours), comm, PETSC_ERR_FILE_UNEXPECTED,
             "The vector in \"%s\" has other levels or components, or its .info file is damaged. Load it on the mesh "
             "that it was written from",
             filename);
  PetscCall(Permute(v, theirs, ours));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgBinaryReorder(const FasdgMesh *mesh, Vec v, PetscViewer viewer)
{
  Partition ours, theirs = {0};

  PetscFunctionBegin;
  PetscCall(GatherPartition(mesh, v, &ours));
  const PetscErrorCode error = ours.blocks > 1 ? Reorder(v, viewer, &ours, &theirs) : PETSC_SUCCESS;
  PetscCall(PetscFree(theirs.sizes));
  PetscCall(PetscFree(ours.sizes));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
