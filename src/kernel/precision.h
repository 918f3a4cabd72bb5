/* Arrays whose precision is chosen at run time, and the means to write a kernel once for all precisions and sizes. */
#ifndef FASDG_PRECISION_H
#define FASDG_PRECISION_H

#include "base/base.h"

typedef enum { FASDG_DOUBLE, FASDG_SINGLE, FASDG_PRECISIONS } FasdgPrecision;

static inline size_t FasdgRealSize(FasdgPrecision precision)
{
  return precision == FASDG_SINGLE ? sizeof(float) : sizeof(double);
}

/* The width of the kernels' vectors. The compiler splits them where the machine's are narrower. */
#if defined(__AVX512F__) || (defined(FASDG_WIDE_VECTORS) && !defined(__AVX2__))
  #define FASDG_VECTOR_BYTES 64
#else
  #define FASDG_VECTOR_BYTES 32
#endif

static inline int FasdgLaneCount(FasdgPrecision precision)
{
  return (int)(FASDG_VECTOR_BYTES / FasdgRealSize(precision));
}

static inline void *FasdgAt(FasdgPrecision precision, void *array, size_t index)
{
  return (char *)array + index * FasdgRealSize(precision);
}

/* The first address in an array from FasdgAllocate that starts a cache line. */
static inline void *FasdgAligned(void *array)
{
  return (char *)array + (64 - (uintptr_t)array % 64) % 64;
}

/* The version of a function from a template (see instantiate.h) for a precision. */
#define FASDG_TYPED(name, precision) ((precision) == FASDG_SINGLE ? name##Single : name##Double)

#define FASDG_INLINE static inline __attribute__((always_inline))

/* Calls the inline function(n, ...) with n as a constant where it is small, so that its short loops unroll. */
#if defined(FASDG_NO_SPECIALISE)
  #define FASDG_SIZED(function, n, ...) function(n, __VA_ARGS__)
#else
  #define FASDG_SIZED_CASE(function, n, ...)                                                                           \
  case n:                                                                                                              \
    function(n, __VA_ARGS__);                                                                                          \
    break
  #define FASDG_SIZED_FOUR(function, n, ...)                                                                           \
    FASDG_SIZED_CASE(function, n, __VA_ARGS__);                                                                        \
    FASDG_SIZED_CASE(function, (n) + 1, __VA_ARGS__);                                                                  \
    FASDG_SIZED_CASE(function, (n) + 2, __VA_ARGS__);                                                                  \
    FASDG_SIZED_CASE(function, (n) + 3, __VA_ARGS__)
  #define FASDG_SIZED(function, n, ...)                                                                                \
    switch (n) {                                                                                                       \
      FASDG_SIZED_FOUR(function, 2, __VA_ARGS__);                                                                      \
      FASDG_SIZED_FOUR(function, 6, __VA_ARGS__);                                                                      \
    default: function(n, __VA_ARGS__);                                                                                 \
    }
#endif

#endif
