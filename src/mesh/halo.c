#include "mesh/halo.h"
#include "base/table.h"
#include "mesh/links.h"

#define FASDG_TEMPLATE "mesh/halo_template.h"
#include "kernel/instantiate.h"

/* Reserves counts[i] roots on rank i of the table, and replaces each count by the first of them. */
static PetscErrorCode Reserve(MPI_Comm comm, const FasdgTable *ranks, PetscInt counts[], PetscInt *arrivals)
{
  PetscSF sf;
  PetscSFNode *tallies;
  PetscInt *wanted;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(ranks->count, &tallies, ranks->count, &wanted));
  for (int32_t i = 0; i < ranks->count; i++) {
    tallies[i] = (PetscSFNode){(PetscMPIInt) * (const int64_t *)FasdgTableKey(ranks, i), 0};
    wanted[i] = counts[i];
  }
  *arrivals = 0;
  PetscCall(PetscSFCreate(comm, &sf));
  PetscCall(PetscSFSetGraph(sf, 1, ranks->count, NULL, PETSC_COPY_VALUES, tallies, PETSC_COPY_VALUES));
  PetscCall(PetscSFFetchAndOpBegin(sf, MPIU_INT, arrivals, wanted, counts, MPI_SUM));
  PetscCall(PetscSFFetchAndOpEnd(sf, MPIU_INT, arrivals, wanted, counts, MPI_SUM));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree2(tallies, wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgRouteCreate(MPI_Comm comm, PetscInt count, const PetscMPIInt ranks[], const PetscInt places[],
                                PetscSF *route, PetscInt *arrivals)
{
  FasdgTable peers = {.size = sizeof(int64_t)};
  PetscSFNode *roots;
  PetscInt *next, *leaves = NULL;
  int32_t peer = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &roots));
  for (PetscInt i = 0; i < count; i++) {
    if (!i || ranks[i] != ranks[i - 1]) PetscCall(FasdgTableAdd(&peers, &(int64_t){ranks[i]}, &peer));
    roots[i] = (PetscSFNode){ranks[i], peer};
  }
  PetscCall(PetscCalloc1(peers.count + 1, &next));
  for (PetscInt i = 0; i < count; i++) next[roots[i].index]++;
  PetscCall(Reserve(comm, &peers, next, arrivals));
  for (PetscInt i = 0; i < count; i++) roots[i].index = next[roots[i].index]++;
  if (places) {
    PetscCall(PetscMalloc1(count, &leaves));
    PetscCall(PetscArraycpy(leaves, places, count));
  }
  PetscCall(PetscSFCreate(comm, route));
  PetscCall(PetscSFSetGraph(*route, *arrivals, count, leaves, PETSC_OWN_POINTER, roots, PETSC_OWN_POINTER));
  PetscCall(PetscSFSetUp(*route));
  PetscCall(PetscFree(next));
  PetscCall(FasdgTableClear(&peers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Move(PetscSF sf, size_t bytes, PetscBool to_roots, const void *from, void *to)
{
  MPI_Datatype item;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_contiguous((int)bytes, MPI_BYTE, &item));
  PetscCallMPI(MPI_Type_commit(&item));
  if (to_roots) {
    PetscCall(PetscSFReduceBegin(sf, item, from, to, MPI_REPLACE));
    PetscCall(PetscSFReduceEnd(sf, item, from, to, MPI_REPLACE));
  } else {
    PetscCall(PetscSFBcastBegin(sf, item, from, to, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(sf, item, from, to, MPI_REPLACE));
  }
  PetscCallMPI(MPI_Type_free(&item));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSpread(PetscSF sf, size_t bytes, const void *roots, void *leaves)
{
  return Move(sf, bytes, PETSC_FALSE, roots, leaves);
}

PetscErrorCode FasdgDeliver(PetscSF sf, size_t bytes, const void *leaves, void *roots)
{
  return Move(sf, bytes, PETSC_TRUE, leaves, roots);
}

/* The directions whose region holds each node. */
static void NodeRegions(int dim, int n, int layers, uint32_t regions[])
{
  for (int node = 0; node < FasdgNodeCount(dim, n); node++) {
    const int at[3] = {node % n, node / n % n, node / (n * n)};
    regions[node] = 1U << FASDG_CENTRE;
    for (int a = 0; a < FASDG_DIMENSION(dim); a++) {
      const uint32_t so_far = regions[node];
      if (at[a] < layers) regions[node] |= so_far >> FasdgDirectionStride(a);
      if (at[a] >= n - layers) regions[node] |= so_far << FasdgDirectionStride(a);
    }
  }
}

PetscErrorCode FasdgHaloCreate(MPI_Comm comm, int dim, int n, int32_t ghosts, const PetscSFNode owners[],
                               const FasdgRegions regions[], FasdgHalo **halo)
{
  const PetscInt nodes = FasdgNodeCount(dim, n);
  FasdgHalo *self;
  uint32_t *holds;
  PetscMPIInt *ranks, size;
  PetscInt *sources;

  PetscFunctionBegin;
  PetscCall(PetscNew(halo));
  self = *halo;
  self->size = (size_t)ghosts * nodes;
  self->idle = PETSC_TRUE;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc3((n + 1) * nodes, &holds, self->size, &ranks, self->size, &sources));
  PetscCall(PetscMalloc1(self->size, &self->places));
  for (int layers = 0; layers <= n && regions; layers++) NodeRegions(dim, n, layers, holds + layers * nodes);
  for (int32_t g = 0; g < ghosts; g++)
    for (PetscInt node = 0; node < nodes; node++) {
      if (regions && !(regions[g].directions & holds[regions[g].layers * nodes + node])) continue;
      ranks[self->copies] = (PetscMPIInt)owners[g].rank;
      self->places[self->copies++] = g * nodes + node;
      sources[g * nodes + node] = owners[g].index * nodes + node;
    }
  PetscCall(FasdgResize(self->copies * sizeof(PetscInt), self->copies * sizeof(PetscInt), &self->places));
  PetscCall(FasdgRouteCreate(comm, self->copies, ranks, self->places, &self->route, &self->shared));
  PetscCall(PetscMalloc1(self->shared, &self->owned));
  PetscCall(FasdgDeliver(self->route, sizeof(PetscInt), sources, self->owned));
  PetscCall(PetscFree3(holds, ranks, sources));
  self->idle = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgHaloDestroy(FasdgHalo **halo)
{
  PetscFunctionBegin;
  if (!*halo) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFDestroy(&(*halo)->route));
  for (struct FasdgHaloBuffers *b = (*halo)->buffers; b < (*halo)->buffers + FASDG_PRECISIONS; b++) {
    PetscCall(PetscFree(b->in));
    PetscCall(PetscFree(b->out));
    PetscCall(PetscFree(b->sent));
    PetscCall(PetscFree(b->returned));
  }
  PetscCall(PetscFree((*halo)->owned));
  PetscCall(PetscFree((*halo)->places));
  PetscCall(PetscFree(*halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgHaloPrepare(FasdgHalo *halo, FasdgPrecision precision)
{
  struct FasdgHaloBuffers *b = halo->buffers + precision;
  const size_t real = FasdgRealSize(precision);

  PetscFunctionBegin;
  if (b->in) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgAllocate(halo->size * real, &b->in));
  PetscCall(FasdgAllocate(halo->size * real, &b->out));
  PetscCall(FasdgAllocate(halo->shared * real, &b->sent));
  PetscCall(FasdgAllocate(halo->shared * real, &b->returned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A type of the right size that PetscSF copies quickly. */
static MPI_Datatype MessageType(FasdgPrecision precision)
{
  return precision == FASDG_SINGLE ? MPI_INT : MPI_DOUBLE;
}

PetscErrorCode FasdgHaloGetBegin(FasdgHalo *halo, FasdgPrecision precision, const void *owned)
{
  const struct FasdgHaloBuffers *b = halo->buffers + precision;

  PetscFunctionBegin;
  PetscCall(FasdgHaloPrepare(halo, precision));
  if (halo->idle) PetscFunctionReturn(PETSC_SUCCESS);
  FASDG_TYPED(Pack, precision)(halo, owned, b->sent);
  PetscCall(PetscSFBcastBegin(halo->route, MessageType(precision), b->sent, b->in, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgHaloGetEnd(FasdgHalo *halo, FasdgPrecision precision)
{
  const struct FasdgHaloBuffers *b = halo->buffers + precision;

  PetscFunctionBegin;
  if (!halo->idle) PetscCall(PetscSFBcastEnd(halo->route, MessageType(precision), b->sent, b->in, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgHaloAddBegin(FasdgHalo *halo, FasdgPrecision precision)
{
  const struct FasdgHaloBuffers *b = halo->buffers + precision;

  PetscFunctionBegin;
  if (!halo->idle) PetscCall(PetscSFReduceBegin(halo->route, MessageType(precision), b->out, b->returned, MPI_REPLACE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgHaloAddEnd(FasdgHalo *halo, FasdgPrecision precision, void *owned)
{
  const struct FasdgHaloBuffers *b = halo->buffers + precision;

  PetscFunctionBegin;
  if (halo->idle) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscSFReduceEnd(halo->route, MessageType(precision), b->out, b->returned, MPI_REPLACE));
  FASDG_TYPED(AddReturned, precision)(halo, b, owned);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgHaloRunTasks(FasdgHalo *halo, FasdgPrecision precision, const FasdgSchedule *schedule,
                                 FasdgTasks *tasks, void *context, const void *u, void *v)
{
  PetscFunctionBegin;
  PetscCall(FasdgHaloGetBegin(halo, precision, u));
  tasks(context, schedule->part[0], schedule->part[1]);
  PetscCall(FasdgHaloGetEnd(halo, precision));
  tasks(context, schedule->part[1], schedule->part[2]);
  PetscCall(FasdgHaloAddBegin(halo, precision));
  tasks(context, schedule->part[2], schedule->part[3]);
  PetscCall(FasdgHaloAddEnd(halo, precision, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
