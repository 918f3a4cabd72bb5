/* Errors that reach all ranks, and memory for large arrays. */
#ifndef FASDG_BASE_H
#define FASDG_BASE_H

#include "base/compat.h"
#include "base/dimension.h"
#include <stdint.h>

/* A fault that only some ranks may see. Note it where it is found, go on, and raise it on all ranks together. */
typedef struct {
  PetscErrorCode code;
  char message[1024];
} FasdgFault;

/* Keeps the first fault only. */
void FasdgFaultNote(FasdgFault *fault, PetscErrorCode code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Collective. Fails on all ranks with the message of the lowest rank that noted a fault. */
PetscErrorCode FasdgFaultRaise(MPI_Comm comm, const FasdgFault *fault);

/* Zeroed memory, on huge pages if it is large, with a cache line of slack at the end. Free it with PetscFree. */
PetscErrorCode FasdgAllocate(size_t bytes, void *result);

/* Moves an array, which may be NULL, to one of a new size. Only its first `kept` bytes are copied. */
PetscErrorCode FasdgResize(size_t kept, size_t bytes, void *array);

/* Makes room for one more item in an array that has only ever grown through this call. */
PetscErrorCode FasdgExtend(size_t count, size_t size, void *array);

/* The entries in -log_view. */
extern PetscLogEvent FasdgEventMesh, FasdgEventAdapt, FasdgEventCoefficients, FasdgEventOperator, FasdgEventSchwarz,
    FasdgEventTransfer, FasdgEventRoot, FasdgEventStart;
PetscErrorCode FasdgEventsRegister(void);

#endif
