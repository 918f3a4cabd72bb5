#include "smoother/exact.h"
#include "basis/cholesky.h"
#include "kernel/array.h"
#include "operator/subspace.h"

static size_t PackedSize(size_t N)
{
  return N * (N + 1) / 2;
}

/* An element that is a closed body by itself is pinned at one node. */
static PetscErrorCode Factorise(size_t N, PetscReal A[], float packed[])
{
  PetscReal trace = 0;

  PetscFunctionBegin;
  for (size_t i = 0; i < N; i++) trace += A[i + N * i];
  if (FasdgAnnihilatesConstant(FasdgArraySum(FASDG_DOUBLE, N * N, A), trace)) A[0] += trace / (PetscReal)N;
  PetscCall(FasdgCholesky((int)N, A));
  for (size_t j = 0; j < N; j++) {
    *packed++ = (float)(1 / A[j + N * j]);
    for (size_t i = j + 1; i < N; i++) *packed++ = (float)A[i + N * j];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgExactCreate(FasdgOperator *op, const FasdgElementFit fits[], FasdgExactElements *exact)
{
  const FasdgGrid *grid = op->level->grid;
  const size_t N = op->level->nodes;
  FasdgSubspaceWork work;
  PetscReal *A;
  int any;

  PetscFunctionBegin;
  PetscCall(FasdgExactClear(exact));
  for (int32_t e = 0; e < grid->active; e++) exact->count += fits[e].exact;
  PetscCallMPI(MPI_Allreduce(&exact->count, &any, 1, MPI_INT, MPI_MAX, grid->comm));
  if (!any) PetscFunctionReturn(PETSC_SUCCESS);
  exact->nodes = N;
  PetscCall(PetscMalloc2(exact->count, &exact->elements, 2 * N, &exact->work));
  PetscCall(FasdgAllocate(exact->count * PackedSize(N) * sizeof(float), &exact->factors));
  PetscCall(PetscMalloc1(N * N, &A));
  PetscCall(FasdgSubspaceBegin(op, &work));
  for (int i = 0; i < (int)N; i++) work.nodes[i] = (FasdgNodeValues){{i, 0}, {1, 0}};
  for (int32_t e = 0, i = 0; e < grid->active; e++) {
    if (!fits[e].exact) continue;
    exact->elements[i] = e;
    PetscCall(FasdgSubspaceMatrix(&work, e, &(FasdgSubspace){(int)N, work.nodes, 0}, A));
    PetscCall(Factorise(N, A, exact->factors + i++ * PackedSize(N)));
  }
  PetscCall(FasdgSubspaceEnd(&work));
  PetscCall(PetscFree(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgExactClear(FasdgExactElements *exact)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(exact->elements, exact->work));
  PetscCall(PetscFree(exact->factors));
  exact->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor has single precision and the sums double, which keeps the soft modes beside the stiff ones. */
static void Solve(size_t N, const float *column, PetscReal x[])
{
  for (size_t j = 0; j < N; column += N - j++) {
    const PetscReal value = x[j] *= column[0];
#pragma omp simd
    for (size_t i = 1; i < N - j; i++) x[j + i] -= value * column[i];
  }
  for (size_t j = N; j-- > 0;) {
    PetscReal sum = 0;
    column -= N - j;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 1; i < N - j; i++) sum += x[j + i] * column[i];
    x[j] = (x[j] - sum) * column[0];
  }
}

PetscErrorCode FasdgExactAdd(const FasdgExactElements *exact, FasdgPrecision precision, PetscReal alpha, const void *r,
                             void *u)
{
  const size_t N = exact->nodes;

  for (int32_t i = 0; i < exact->count; i++) {
    const size_t first = exact->elements[i] * N;
    FasdgArrayExport(precision, N, 1, FasdgAt(precision, (void *)r, first), 0, exact->work);
    Solve(N, exact->factors + i * PackedSize(N), exact->work);
    FasdgArrayImport(precision, N, alpha, exact->work, exact->work + N);
    FasdgArrayUpdate(precision, N, 1, exact->work + N, 1, FasdgAt(precision, u, first));
  }
  return PetscLogFlops(2.0 * (double)(N * N) * exact->count);
}
