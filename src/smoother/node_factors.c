#include "smoother/node_factors.h"

PetscErrorCode FasdgNodeFactorsAppend(FasdgNodeFactors *scaling, int32_t e, size_t nodes, float **factors)
{
  PetscFunctionBegin;
  PetscCall(FasdgExtend(scaling->count, sizeof(int32_t), &scaling->elements));
  PetscCall(FasdgExtend(scaling->count, nodes * sizeof(float), &scaling->factors));
  scaling->nodes = nodes;
  *factors = scaling->factors + scaling->count * nodes;
  scaling->elements[scaling->count++] = e;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FasdgNodeFactorsApply(const FasdgNodeFactors *scaling, FasdgPrecision precision, void *values)
{
  const size_t N = scaling->nodes;

  for (int32_t k = 0; k < scaling->count; k++) {
    const float *factors = scaling->factors + k * N;
    void *element = FasdgAt(precision, values, scaling->elements[k] * N);
    for (size_t i = 0; precision == FASDG_SINGLE && i < N; i++) ((float *)element)[i] *= factors[i];
    for (size_t i = 0; precision == FASDG_DOUBLE && i < N; i++) ((double *)element)[i] *= factors[i];
  }
}

PetscErrorCode FasdgNodeFactorsClear(FasdgNodeFactors *scaling)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(scaling->elements));
  PetscCall(PetscFree(scaling->factors));
  scaling->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
