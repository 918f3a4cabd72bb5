/* Faults reach all ranks, and large arrays come zeroed. */
// TEST ranks=1,3
#include "base/base.h"
#include "check.h"

static PetscErrorCode TestFaults(void)
{
  FasdgFault fault = {0};
  PetscMPIInt rank, size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(FasdgFaultRaise(PETSC_COMM_WORLD, &fault));
  if (rank >= size / 2) {
    FasdgFaultNote(&fault, PETSC_ERR_USER, "first fault, %d past the middle", rank - size / 2);
    FasdgFaultNote(&fault, PETSC_ERR_USER, "second fault");
  }
  CHECK_ERROR(FasdgFaultRaise(PETSC_COMM_WORLD, &fault), "first fault, 0 past the middle");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestAllocation(size_t count)
{
  double *array, sum = 0;

  PetscFunctionBeginUser;
  PetscCall(FasdgAllocate(count * sizeof(double), &array));
  for (size_t i = 0; i < count + 8; i++) sum += fabs(array[i]);
  CHECK_CLOSE(sum, 0, 0);
  PetscCall(PetscFree(array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestFaults());
  PetscCall(TestAllocation(0));
  PetscCall(TestAllocation(1000000));
  PetscCall(PetscFinalize());
  return 0;
}
