#define _DEFAULT_SOURCE /* for madvise */
#include "base/base.h"
#include <stdarg.h>
#include <sys/mman.h>

void FasdgFaultNote(FasdgFault *fault, PetscErrorCode code, const char *format, ...)
{
  va_list arguments;

  if (fault->code) return;
  fault->code = code;
  va_start(arguments, format);
  (void)vsnprintf(fault->message, sizeof(fault->message), format, arguments);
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

PetscErrorCode FasdgAllocate(size_t bytes, void *result)
{
  char *memory;

  PetscFunctionBegin;
  bytes += 64;
  PetscCall(PetscMalloc(bytes, &memory));
#if defined(MADV_HUGEPAGE)
  const size_t page = 4096, skip = (page - (uintptr_t)memory % page) % page;
  if (bytes > (size_t)4 << 20) (void)madvise(memory + skip, (bytes - skip) / page * page, MADV_HUGEPAGE);
#endif
  PetscCall(PetscMemzero(memory, bytes));
  *(void **)result = memory;
  PetscFunctionReturn(PETSC_SUCCESS);
}
