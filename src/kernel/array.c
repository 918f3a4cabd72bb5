#include "kernel/array.h"
#include <string.h>
#if defined(__SSE2__)
  #include <xmmintrin.h>
#endif

enum { BLOCK = 4096 };

#define FASDG_TEMPLATE "kernel/array_template.h"
#include "kernel/instantiate.h"

void FasdgArrayZero(FasdgPrecision precision, size_t n, void *x)
{
  if (n) memset(x, 0, n * FasdgRealSize(precision));
}

void FasdgArrayCopy(FasdgPrecision precision, size_t n, const void *x, void *y)
{
  if (n && x != y) memcpy(y, x, n * FasdgRealSize(precision));
}

void FasdgArrayImport(FasdgPrecision precision, size_t n, double a, const double *x, void *y)
{
  FASDG_TYPED(Import, precision)(n, a, x, y);
}

void FasdgArrayExport(FasdgPrecision precision, size_t n, double a, const void *x, double b, double *y)
{
  FASDG_TYPED(Export, precision)(n, a, x, b, y);
}

void FasdgArrayUpdate(FasdgPrecision precision, size_t n, double a, const void *x, double b, void *y)
{
  FASDG_TYPED(Update, precision)(n, a, x, b, y);
}

void FasdgArrayShift(FasdgPrecision precision, size_t n, double a, void *y)
{
  FASDG_TYPED(Shift, precision)(n, a, y);
}

double FasdgArraySum(FasdgPrecision precision, size_t n, const void *x)
{
  return FASDG_TYPED(Sum, precision)(n, x);
}

double FasdgArrayLargest(size_t n, const double *x)
{
  double most = 0;

#pragma omp simd reduction(max : most)
  for (size_t i = 0; i < n; i++) most = fabs(x[i]) > most ? fabs(x[i]) : most;
  return most;
}

void FasdgArrayNoise(uint64_t seed, size_t n, double size, double *x)
{
  uint64_t bits = (seed + 1) * 0x9e3779b97f4a7c15U;

  for (size_t i = 0; i < n; i++) {
    bits = (bits ^ bits >> 29) * 0xbf58476d1ce4e5b9U + 1;
    x[i] = size * ((double)(bits >> 11) * 0x1p-52 - 1);
  }
}

void FasdgArrayDots(FasdgPrecision precision, size_t n, const void *x, const void *y, const void *z, double dots[2])
{
  FASDG_TYPED(Dots, precision)(n, x, y, z, dots);
}

double FasdgArrayStep(FasdgPrecision precision, size_t n, double a, const void *p, const void *q, void *x, void *r)
{
  return FASDG_TYPED(Step, precision)(n, a, p, q, x, r);
}

PetscBool FasdgFlushToZero(PetscBool on)
{
  static _Thread_local PetscBool current = PETSC_FALSE;
  const PetscBool last = current;

#if defined(__SSE2__)
  static _Thread_local unsigned theirs;
  const unsigned results = 0x8000, operands = 0x0040;
  if (on && !last) theirs = _mm_getcsr();
  if (on != last) _mm_setcsr(on ? theirs | results | operands : theirs);
#endif
  current = on;
  return last;
}
