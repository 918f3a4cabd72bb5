#include "basis/cholesky.h"
#include <petscblaslapack.h>

/* Rebuilds the lower triangle from the upper one, which LAPACK has left alone. */
static void Restore(size_t n, const PetscReal diagonal[], PetscReal shift, PetscReal A[])
{
  PetscReal most = 0;

  for (size_t j = 0; j < n; j++) most = PetscMax(most, PetscAbsReal(diagonal[j]));
  for (size_t j = 0; j < n; j++) {
    A[j + n * j] = diagonal[j] + shift * (diagonal[j] > 0 ? diagonal[j] : most);
    for (size_t i = j + 1; i < n; i++) A[i + n * j] = A[j + n * i];
  }
}

PetscErrorCode FasdgCholesky(int n, PetscReal A[])
{
  PetscBLASInt size = n, info = 1;
  PetscReal *diagonal;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &diagonal));
  for (size_t i = 0; i < (size_t)n; i++) diagonal[i] = A[i + n * i];
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  for (int attempt = 0; attempt < 10 && info; attempt++) {
    if (attempt) Restore(n, diagonal, PetscPowRealInt(100, attempt - 7), A);
    PetscCallBLAS("LAPACKpotrf", LAPACKpotrf_("L", &size, A, &size, &info));
  }
  PetscCall(PetscFPTrapPop());
  PetscCall(PetscFree(diagonal));
  /* Only entries that are not finite get here. They reach the residual too, where all ranks see them. */
  for (size_t i = 0; i < (size_t)n * n && info; i++) A[i] = i % (n + 1) ? 0 : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCholeskyInvert(int n, PetscReal A[])
{
  PetscBLASInt size = n, info;

  PetscFunctionBegin;
  PetscCall(FasdgCholesky(n, A));
  PetscCallBLAS("LAPACKpotri", LAPACKpotri_("L", &size, A, &size, &info));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's potri failed with code %d", (int)info);
  for (size_t j = 0; j < (size_t)n; j++)
    for (size_t i = j + 1; i < (size_t)n; i++) A[j + n * i] = A[i + n * j];
  PetscFunctionReturn(PETSC_SUCCESS);
}
