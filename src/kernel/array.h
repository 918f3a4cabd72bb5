/* Passes over whole arrays in either precision. Sums are local to the rank and returned in double.

   The kernels own no arrays: the caller passes them, with their precision. */
#ifndef FASDG_ARRAY_H
#define FASDG_ARRAY_H

#include "kernel/precision.h"

void FasdgArrayZero(FasdgPrecision precision, size_t n, void *x);
void FasdgArrayCopy(FasdgPrecision precision, size_t n, const void *x, void *y);

/* y = a x from double, and y = a x + b y to double. With b = 0, y is not read. */
void FasdgArrayImport(FasdgPrecision precision, size_t n, double a, const double *x, void *y);
void FasdgArrayExport(FasdgPrecision precision, size_t n, double a, const void *x, double b, double *y);

/* y = a x + b y */
void FasdgArrayUpdate(FasdgPrecision precision, size_t n, double a, const void *x, double b, void *y);

/* y += a */
void FasdgArrayShift(FasdgPrecision precision, size_t n, double a, void *y);

double FasdgArraySum(FasdgPrecision precision, size_t n, const void *x);

double FasdgArrayLargest(size_t n, const double *x);

/* Values between -size and size without a pattern, which depend on the seed alone. */
void FasdgArrayNoise(uint64_t seed, size_t n, double size, double *x);

/* x.y and x.z in one pass */
void FasdgArrayDots(FasdgPrecision precision, size_t n, const void *x, const void *y, const void *z, double dots[2]);

/* The step of conjugate gradients, x += a p and r -= a q. Returns r.r. */
double FasdgArrayStep(FasdgPrecision precision, size_t n, double a, const void *p, const void *q, void *x, void *r);

/* Whether this thread takes numbers too small for their precision as zero, because processors take a hundred times
   longer over them. Off is the application's own mode, which all code but ours must see. Returns the last setting. */
PetscBool FasdgFlushToZero(PetscBool on);

#endif
