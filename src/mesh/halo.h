/* Communication: routes for single items, and copies of the nodes of other ranks' elements. */
#ifndef FASDG_HALO_H
#define FASDG_HALO_H

#include "kernel/precision.h"
#include <petscsf.h>

/* Collective. A star forest that joins item i of this rank, which is leaf places[i] (or i), to a root of its own on
   rank ranks[i]. This rank gets `arrivals` roots. */
PetscErrorCode FasdgRouteCreate(MPI_Comm comm, PetscInt count, const PetscMPIInt ranks[], const PetscInt places[],
                                PetscSF *route, PetscInt *arrivals);

/* Collective. Moves items of `bytes` each from the roots of a star forest to its leaves, or back. */
PetscErrorCode FasdgSpread(PetscSF sf, size_t bytes, const void *roots, void *leaves);
PetscErrorCode FasdgDeliver(PetscSF sf, size_t bytes, const void *leaves, void *roots);

/* Ghosts are stored as whole elements, but only the nodes in use are sent. */
typedef struct {
  PetscSF route;
  PetscBool idle;           /* there is only one rank */
  PetscInt shared, copies;  /* nodes sent and received */
  PetscInt *owned, *places; /* where they lie in the owned array and among the ghosts */
  size_t size;              /* nodes of all ghosts */
  struct FasdgHaloBuffers {
    void *in, *out; /* the ghosts' values, and what is added to them */
    void *sent, *returned;
  } buffers[FASDG_PRECISIONS];
} FasdgHalo;

/* Bit d asks for an element's nodes within so many layers of its face, edge or vertex in direction d. */
typedef struct {
  uint32_t directions;
  int layers;
} FasdgRegions;

/* Collective. Ghost g copies regions[g] of element owners[g], which has n^dim nodes. Without regions it copies all. */
PetscErrorCode FasdgHaloCreate(MPI_Comm comm, int dim, int n, int32_t ghosts, const PetscSFNode owners[],
                               const FasdgRegions regions[], FasdgHalo **halo);
PetscErrorCode FasdgHaloDestroy(FasdgHalo **halo);

/* Allocates the buffers of a precision. */
PetscErrorCode FasdgHaloPrepare(FasdgHalo *halo, FasdgPrecision precision);

/* Fills buffers.in from the owners' arrays. */
PetscErrorCode FasdgHaloGetBegin(FasdgHalo *halo, FasdgPrecision precision, const void *owned);
PetscErrorCode FasdgHaloGetEnd(FasdgHalo *halo, FasdgPrecision precision);

/* Adds buffers.out to the owners' arrays, and zeroes it. */
PetscErrorCode FasdgHaloAddBegin(FasdgHalo *halo, FasdgPrecision precision);
PetscErrorCode FasdgHaloAddEnd(FasdgHalo *halo, FasdgPrecision precision, void *owned);

/* Tasks in the order of execution: those from part[1] to part[2] need ghosts, and the inner ones before and after hide
   the two exchanges. */
typedef struct {
  int32_t part[4];
} FasdgSchedule;

typedef void FasdgTasks(void *context, int32_t begin, int32_t end);

/* Collective. Runs tasks that read u and add to v, ghosts included. */
PetscErrorCode FasdgHaloRunTasks(FasdgHalo *halo, FasdgPrecision precision, const FasdgSchedule *schedule,
                                 FasdgTasks *tasks, void *context, const void *u, void *v);

#endif
