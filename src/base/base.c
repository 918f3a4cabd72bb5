#define _DEFAULT_SOURCE /* for madvise */
#include "base/base.h"
#include "base/c_locale.h"
#include <stdarg.h>
#include <string.h>
#include <sys/mman.h>

void FasdgFaultNote(FasdgFault *fault, PetscErrorCode code, const char *format, ...)
{
  va_list arguments;

  if (fault->code) return;
  fault->code = code;
  va_start(arguments, format);
  FasdgCLocaleEnter();
  (void)vsnprintf(fault->message, sizeof(fault->message), format, arguments);
  (void)FasdgCLocaleLeave(PETSC_SUCCESS);
  va_end(arguments);
}

PetscErrorCode FasdgFaultRaise(MPI_Comm comm, const FasdgFault *fault)
{
  FasdgFault first = *fault;
  PetscMPIInt rank, size, finder;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  finder = fault->code ? rank : size;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &finder, 1, MPI_INT, MPI_MIN, comm));
  if (finder < size) PetscCallMPI(MPI_Bcast(&first, (int)sizeof(first), MPI_BYTE, finder, comm));
  PetscCheck(finder == size, comm, first.code, "%s", first.message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A fault for each page costs more than to fill it. Advice that the system does not know is ignored. */
static void MapAtOnce(char *memory, size_t bytes)
{
  const size_t page = 4096, skip = (page - (uintptr_t)memory % page) % page;

  if (bytes < 16 * page) return;
#if defined(MADV_HUGEPAGE)
  if (bytes > (size_t)2 << 20) (void)madvise(memory + skip, (bytes - skip) / page * page, MADV_HUGEPAGE);
#endif
#if defined(MADV_POPULATE_WRITE)
  (void)madvise(memory + skip, (bytes - skip) / page * page, MADV_POPULATE_WRITE);
#endif
  (void)skip;
}

PetscErrorCode FasdgAllocate(size_t bytes, void *result)
{
  char *memory = NULL;

  PetscFunctionBegin;
  bytes += 64;
  PetscCall(PetscMalloc(bytes, &memory));
  MapAtOnce(memory, bytes);
  memset(memory, 0, bytes);
  *(void **)result = memory;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgResize(size_t kept, size_t bytes, void *array)
{
  void **old = array, *memory = NULL;

  PetscFunctionBegin;
  PetscCall(FasdgAllocate(bytes, &memory));
  if (kept && memory) memcpy(memory, *old, kept);
  PetscCall(PetscFree(*old));
  *old = memory;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgExtend(size_t count, size_t size, void *array)
{
  PetscFunctionBegin;
  if (!(count & (count - 1))) PetscCall(FasdgResize(count * size, (count ? 2 * count : 1) * size, array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscLogEvent FasdgEventMesh, FasdgEventAdapt, FasdgEventCoefficients, FasdgEventOperator, FasdgEventSchwarz,
    FasdgEventTransfer, FasdgEventRoot, FasdgEventStart;

PetscErrorCode FasdgEventsRegister(void)
{
  PetscClassId id;

  PetscFunctionBegin;
  PetscCall(PetscClassIdRegister("fasdg", &id));
  PetscCall(PetscLogEventRegister("FasdgMesh", id, &FasdgEventMesh));
  PetscCall(PetscLogEventRegister("FasdgAdapt", id, &FasdgEventAdapt));
  PetscCall(PetscLogEventRegister("FasdgCoefficient", id, &FasdgEventCoefficients));
  PetscCall(PetscLogEventRegister("FasdgOperator", id, &FasdgEventOperator));
  PetscCall(PetscLogEventRegister("FasdgSchwarz", id, &FasdgEventSchwarz));
  PetscCall(PetscLogEventRegister("FasdgTransfer", id, &FasdgEventTransfer));
  PetscCall(PetscLogEventRegister("FasdgRoot", id, &FasdgEventRoot));
  PetscCall(PetscLogEventRegister("FasdgStart", id, &FasdgEventStart));
  PetscFunctionReturn(PETSC_SUCCESS);
}
