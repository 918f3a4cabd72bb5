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

void FasdgArrayDots(FasdgPrecision precision, size_t n, const void *x, const void *y, const void *z, double dots[2])
{
  FASDG_TYPED(Dots, precision)(n, x, y, z, dots);
}

double FasdgArrayStep(FasdgPrecision precision, size_t n, double a, const void *p, const void *q, void *x, void *r)
{
  return FASDG_TYPED(Step, precision)(n, a, p, q, x, r);
}

void FasdgFlushBegin(FasdgFlush *flush)
{
#if defined(__SSE2__)
  const unsigned results = 0x8000, operands = 0x0040;
  *flush = (FasdgFlush){PETSC_TRUE, _mm_getcsr()};
  _mm_setcsr(flush->before | results | operands);
#endif
}

void FasdgFlushEnd(FasdgFlush *flush)
{
#if defined(__SSE2__)
  if (flush->on) _mm_setcsr(flush->before);
#endif
  flush->on = PETSC_FALSE;
}
