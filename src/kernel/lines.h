/* Template: small matrices applied to lines of whole vectors, whose m results a constant m keeps in registers.

   These beat LIBXSMM on small blocks because they work between the caller's own loads and stores, and because a matrix
   that is the same when mirrored splits into an even and an odd half, which takes half the products. */
#include "kernel/rows.h"
#include "kernel/sizes.h"

#ifndef FASDG_LINES_H
  #define FASDG_LINES_H
  #if defined(__AVX2__)
    #include <immintrin.h>
  #endif
  #define FASDG_MAX_LINE 32
  #if defined(__AVX512F__)
    #define FASDG_MASK(count) ((count) >= LANES ? ~0U : (1U << (count)) - 1)
  #elif defined(__AVX2__)
    #define FASDG_MASK(count)                                                                                          \
      _mm256_cmpgt_epi32(_mm256_set1_epi32((count) * (int)sizeof(Real) / 4), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7))
  #endif
  #define LANES FASDG_LANES(FASDG_VECTOR_BYTES)
  #define FASDG_UNROLL _Pragma("GCC unroll 32")

  /* Runs statements that set the `count` vectors of y, in one `pass` or in one for each half. The first half waits in
     memory, or else the compiler spills those of the second in its inner loop. */
  #define FASDG_IN_PASSES(count, y, ...)                                                                               \
    do {                                                                                                               \
      volatile T(Vector) waiting[FASDG_MAX_LINE / 2];                                                                  \
      FasdgPass pass = FasdgPassMake(count, (count) > FASDG_LINE_REGISTERS ? FASDG_FIRST_HALF : FASDG_BOTH_HALVES);    \
      __VA_ARGS__                                                                                                      \
      if (pass.halves == FASDG_BOTH_HALVES) break;                                                                     \
      FASDG_UNROLL                                                                                                     \
      for (int kept = 0; kept < pass.size; kept++) waiting[kept] = (y)[kept];                                          \
      pass = FasdgPassMake(count, FASDG_SECOND_HALF);                                                                  \
      __VA_ARGS__                                                                                                      \
      FASDG_UNROLL                                                                                                     \
      for (int kept = 0; kept < pass.first; kept++) (y)[kept] = waiting[kept];                                         \
    } while (0)

enum { FASDG_FIRST_HALF = 1, FASDG_SECOND_HALF, FASDG_BOTH_HALVES };

/* The results of a line that the registers hold at once. The halves of a symmetric matrix are its even and odd ones. */
typedef struct {
  int halves, first, size, evens, odds;
} FasdgPass;

FASDG_INLINE FasdgPass FasdgPassMake(int count, int halves)
{
  const int evens = halves & FASDG_FIRST_HALF ? (count + 1) / 2 : 0, odds = halves & FASDG_SECOND_HALF ? count / 2 : 0;

  return (FasdgPass){halves, (count + 1) / 2 - evens, evens + odds, evens, odds};
}
#endif

typedef Real T(Vector) __attribute__((vector_size(FASDG_VECTOR_BYTES), aligned(sizeof(Real)), may_alias));

/* The vectors that hold a row. */
static inline int T(Vectors)(int length)
{
  return (length + LANES - 1) / LANES;
}

/* The first `count` lanes, or all if there are fewer. The others are zero, and their memory is not touched. */
FASDG_INLINE T(Vector) T(LoadPart)(const Real *from, int count)
{
#if defined(__AVX512F__)
  if (sizeof(Real) == 4) return (T(Vector))_mm512_maskz_loadu_ps((__mmask16)FASDG_MASK(count), from);
  return (T(Vector))_mm512_maskz_loadu_pd((__mmask8)FASDG_MASK(count), from);
#elif defined(__AVX2__)
  return (T(Vector))_mm256_maskload_ps((const float *)from, FASDG_MASK(count));
#else
  T(Vector) part = {0};
  for (int i = 0; i < count && i < LANES; i++) part[i] = from[i];
  return part;
#endif
}

FASDG_INLINE void T(StorePart)(T(Vector) part, int count, Real *to)
{
#if defined(__AVX512F__)
  if (sizeof(Real) == 4) _mm512_mask_storeu_ps(to, (__mmask16)FASDG_MASK(count), (__m512)part);
  else _mm512_mask_storeu_pd(to, (__mmask8)FASDG_MASK(count), (__m512d)part);
#elif defined(__AVX2__)
  if (count >= LANES) *(T(Vector) *)to = part;
  else _mm256_maskstore_ps((float *)to, FASDG_MASK(count), (__m256)part);
#else
  for (int i = 0; i < count && i < LANES; i++) to[i] = part[i];
#endif
}

/* 1 / x, to nearly the full precision. */
FASDG_INLINE T(Vector) T(Reciprocal)(T(Vector) x)
{
#if defined(__AVX512F__)
  if (sizeof(Real) == 4) {
    const T(Vector) guess = (T(Vector))_mm512_rcp14_ps((__m512)x);
    return guess * (2 - x * guess);
  }
#endif
  return 1 / x;
}

/* x / y, likewise. */
FASDG_INLINE T(Vector) T(Quotient)(T(Vector) x, T(Vector) y)
{
  return FASDG_VECTOR_BYTES == 64 && sizeof(Real) == 4 ? x * T(Reciprocal)(y) : x / y;
}

/* y[j] = a[j step] x, or += if not first. The results are independent, so no product waits for another. */
FASDG_INLINE void T(Spread)(int count, int first, const Real *a, int step, T(Vector) x, T(Vector) y[])
{
  FASDG_UNROLL
  for (int j = 0; j < count; j++) {
    if (first) y[j] = a[j * step] * x;
    else y[j] += a[j * step] * x;
  }
}

/* The same for a pair of mirrored entries: their sum goes into the (m + 1) / 2 even results, and their difference into
   the m / 2 odd ones that follow. */
FASDG_INLINE void T(SpreadPair)(int m, FasdgPass pass, int first, const Real *column, T(Vector) near, T(Vector) far,
                                T(Vector) y[])
{
  T(Spread)(pass.evens, first, column, 1, near + far, y);
  T(Spread)(pass.odds, first, column + (m + 1) / 2, 1, near - far, y + (m + 1) / 2);
}

/* From even and odd halves to the whole line. */
FASDG_INLINE void T(Unfold)(int m, const T(Vector) halves[], T(Vector) y[])
{
  FASDG_UNROLL
  for (int j = 0; j < m / 2; j++) {
    y[j] = halves[j] + halves[(m + 1) / 2 + j];
    y[m - 1 - j] = halves[j] - halves[(m + 1) / 2 + j];
  }
  if (m & 1) y[m / 2] = halves[m / 2];
}
