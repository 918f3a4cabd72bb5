#include "kernel/addresses.h"
#include "kernel/precision.h"
#if defined(__AVX2__)
  #include <immintrin.h>
#endif

/* Compilers make a poor job of the plain loop. */
void FasdgAddresses(const FasdgSegments *segments, int count, const int32_t elements[], uintptr_t addresses[])
{
#if defined(__AVX2__)
  const __m256i bytes = _mm256_set1_epi64x(segments->bytes);
  __m256i before[FASDG_SEGMENTS], origins[FASDG_SEGMENTS];

  #pragma GCC unroll 4
  for (int i = 0; i < FASDG_SEGMENTS; i++) {
    before[i] = _mm256_set1_epi64x(segments->first[i] - 1);
    origins[i] =
        _mm256_set1_epi64x((int64_t)(uintptr_t)segments->arrays[i] - (int64_t)segments->first[i] * segments->bytes);
  }
  for (int at = 0; at < count; at += 4) {
    const __m256i e = _mm256_cvtepu32_epi64(_mm_loadu_si128((const void *)(elements + at)));
    __m256d origin = (__m256d)origins[0];
  #pragma GCC unroll 4
    for (int i = 1; i < FASDG_SEGMENTS; i++)
      origin = _mm256_blendv_pd(origin, (__m256d)origins[i], (__m256d)_mm256_cmpgt_epi64(e, before[i]));
    _mm256_storeu_si256((void *)(addresses + at), _mm256_add_epi64((__m256i)origin, _mm256_mul_epu32(e, bytes)));
  }
#else
  for (int at = 0; at < count; at++) addresses[at] = (uintptr_t)FasdgAddress(segments, elements[at]);
#endif
}
