/* The factors are L D L^T by blocks. The diagonal ends as the inverse of D, and the other blocks as those of L. */
#include "smoother/tridiagonal.h"
#include "basis/cholesky.h"
#include "kernel/array.h"
#include <petscblaslapack.h>

static PetscReal *Block(const FasdgTridiagonal *t, PetscReal *blocks, int32_t k)
{
  return blocks + (size_t)k * t->size * t->size;
}

PetscErrorCode FasdgTridiagonalCreate(int size, int32_t rows, FasdgTridiagonal *t)
{
  const size_t block = (size_t)size * size;

  PetscFunctionBegin;
  *t = (FasdgTridiagonal){.size = size, .rows = rows};
  PetscCall(FasdgAllocate(rows * block * sizeof(PetscReal), &t->diagonal));
  PetscCall(FasdgAllocate(rows * block * sizeof(PetscReal), &t->below));
  PetscCall(PetscMalloc2(rows, &t->system, 2 * block, &t->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgTridiagonalAppend(FasdgTridiagonal *t, int32_t rows, PetscBool ring)
{
  const int32_t first = t->count ? t->systems[t->count - 1].last + 1 : 0;
  PetscReal *border = NULL;

  PetscFunctionBegin;
  if (ring && rows > 2) PetscCall(PetscCalloc1((size_t)(rows - 2) * t->size * t->size, &border));
  PetscCall(FasdgExtend(t->count, sizeof(*t->systems), &t->systems));
  for (int32_t k = first; k < first + rows; k++) t->system[k] = t->count;
  t->systems[t->count++] = (FasdgTridiagonalRange){first, first + rows - 1, border};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgTridiagonalClear(FasdgTridiagonal *t)
{
  PetscFunctionBegin;
  for (int32_t i = 0; i < t->count; i++) PetscCall(PetscFree(t->systems[i].border));
  PetscCall(PetscFree(t->systems));
  PetscCall(PetscFree(t->diagonal));
  PetscCall(PetscFree(t->below));
  PetscCall(PetscFree2(t->system, t->work));
  t->rows = t->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A block of the lower triangle. */
static PetscReal *Find(const FasdgTridiagonal *t, int32_t row, int32_t column)
{
  const FasdgTridiagonalRange *range = t->systems + t->system[row];

  if (row == column) return Block(t, t->diagonal, row);
  return row == column + 1 ? Block(t, t->below, column) : Block(t, range->border, column - range->first);
}

void FasdgTridiagonalAdd(FasdgTridiagonal *t, int count, const int32_t rows[], const PetscReal matrix[])
{
  const size_t m = t->size;

  for (size_t a = 0; a < (size_t)count; a++)
    for (size_t b = 0; b < (size_t)count; b++) {
      if (rows[a] < rows[b]) continue;
      PetscReal *block = Find(t, rows[a], rows[b]);
      for (size_t j = 0; j < m; j++)
        for (size_t i = 0; i < m; i++) block[i + m * j] += matrix[a * m + i + count * m * (b * m + j)];
    }
}

static void PinIfSingular(const FasdgTridiagonal *t, const FasdgTridiagonalRange *range)
{
  const size_t m = t->size, rows = range->last - range->first + 1;
  PetscReal *diagonal = Block(t, t->diagonal, range->first), trace = 0;
  const PetscReal sum = FasdgArraySum(FASDG_DOUBLE, rows * m * m, diagonal) +
                        2 * FasdgArraySum(FASDG_DOUBLE, rows * m * m, Block(t, t->below, range->first)) +
                        (range->border ? 2 * FasdgArraySum(FASDG_DOUBLE, m * m, range->border) : 0);

  for (size_t i = 0; i < rows * m; i++) trace += diagonal[m * i + i % m];
  if (FasdgAnnihilatesConstant(sum, trace)) diagonal[0] *= 2;
}

/* C = beta C + alpha A B^T */
static void Multiply(int size, PetscReal alpha, const PetscReal *A, const PetscReal *B, PetscReal beta, PetscReal *C)
{
  const PetscBLASInt m = size;

  BLASgemm_("N", "T", &m, &m, &m, &alpha, A, &m, B, &m, &beta, C, &m);
}

/* The rows after row k that are coupled to it. */
static int Couplings(const FasdgTridiagonalRange *range, int32_t k, int32_t rows[2])
{
  rows[0] = k + 1;
  rows[1] = range->last;
  return k == range->last ? 0 : range->border && k + 1 < range->last ? 2 : 1;
}

PetscErrorCode FasdgTridiagonalFactorise(FasdgTridiagonal *t)
{
  int32_t rows[2];

  PetscFunctionBegin;
  for (const FasdgTridiagonalRange *range = t->systems; range < t->systems + t->count; range++) {
    PinIfSingular(t, range);
    for (int32_t k = range->first; k <= range->last; k++) {
      const int count = Couplings(range, k, rows);
      PetscCall(FasdgCholeskyInvert(t->size, Find(t, k, k)));
      for (int a = 0; a < count; a++) {
        Multiply(t->size, 1, Find(t, rows[a], k), Find(t, k, k), 0, Block(t, t->work, a));
        for (int b = 0; b <= a; b++)
          Multiply(t->size, -1, Block(t, t->work, a), Find(t, rows[b], k), 1, Find(t, rows[a], rows[b]));
      }
      for (int a = 0; a < count; a++)
        PetscCall(PetscArraycpy(Find(t, rows[a], k), Block(t, t->work, a), (size_t)t->size * t->size));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y += alpha A x, and the same with the transpose. */
static void AddProduct(size_t m, PetscReal alpha, const PetscReal *A, const PetscReal x[], PetscReal y[])
{
  for (size_t j = 0; j < m; j++, A += m) {
    const PetscReal factor = alpha * x[j];
#pragma omp simd
    for (size_t i = 0; i < m; i++) y[i] += factor * A[i];
  }
}

static void AddTransposed(size_t m, PetscReal alpha, const PetscReal *A, const PetscReal x[], PetscReal y[])
{
  for (size_t j = 0; j < m; j++, A += m) {
    PetscReal sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < m; i++) sum += A[i] * x[i];
    y[j] += alpha * sum;
  }
}

void FasdgTridiagonalSolve(const FasdgTridiagonal *t, PetscReal x[])
{
  const size_t m = t->size;
  int32_t rows[2];

  for (const FasdgTridiagonalRange *range = t->systems; range < t->systems + t->count; range++) {
    for (int32_t k = range->first; k < range->last; k++)
      for (int a = Couplings(range, k, rows); a-- > 0;)
        AddProduct(m, -1, Find(t, rows[a], k), x + m * k, x + m * rows[a]);
    for (int32_t k = range->last; k >= range->first; k--) {
      memset(t->work, 0, m * sizeof(PetscReal));
      AddProduct(m, 1, Find(t, k, k), x + m * k, t->work);
      for (int a = Couplings(range, k, rows); a-- > 0;)
        AddTransposed(m, -1, Find(t, rows[a], k), x + m * rows[a], t->work);
      memcpy(x + m * k, t->work, m * sizeof(PetscReal));
    }
  }
}
