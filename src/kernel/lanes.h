/* Template: batches of elements, one in each lane of a vector.

   A kernel then works on a batch as scalar code would on one element, and fills its vectors at any degree. Arrays keep
   their elements one after the other, so a batch is interleaved on the way in and taken apart on the way out. */
#include "kernel/block.h"
#include "kernel/lines.h"

#ifndef FASDG_LANES_H
  #define FASDG_LANES_H
  /* A quad is 16 bytes. Shuffles within quads are the cheap ones on every instruction set. */
  #define QUAD FASDG_LANES(16)
typedef float FasdgQuad __attribute__((vector_size(16), aligned(4), may_alias));
typedef double FasdgPair __attribute__((aligned(4), may_alias)); /* two floats, to be moved as one */
typedef float FasdgQuads __attribute__((vector_size(FASDG_VECTOR_BYTES)));
typedef int32_t FasdgQuadOrder __attribute__((vector_size(FASDG_VECTOR_BYTES)));

  #define FASDG_QUAD_PICK(q, i) (4 * (q) + (i) % 4 + (i) / 4 * (FASDG_VECTOR_BYTES / 4))
  #define FASDG_QUAD_PICKS(q, a, b, c, d)                                                                              \
    FASDG_QUAD_PICK(q, a), FASDG_QUAD_PICK(q, b), FASDG_QUAD_PICK(q, c), FASDG_QUAD_PICK(q, d)
  #if FASDG_VECTOR_BYTES == 64
    #define FASDG_ALL_PICKS(...)                                                                                       \
      FASDG_QUAD_PICKS(0, __VA_ARGS__), FASDG_QUAD_PICKS(1, __VA_ARGS__), FASDG_QUAD_PICKS(2, __VA_ARGS__),            \
          FASDG_QUAD_PICKS(3, __VA_ARGS__)
  #else
    #define FASDG_ALL_PICKS(...) FASDG_QUAD_PICKS(0, __VA_ARGS__), FASDG_QUAD_PICKS(1, __VA_ARGS__)
  #endif

  /* In each quad, picks four floats: 0 to 3 are those of x, and 4 to 7 those of y. */
  #if defined(__clang__)
    #define FASDG_SHUFFLE(x, y, ...) __builtin_shufflevector(x, y, FASDG_ALL_PICKS(__VA_ARGS__))
  #else
    #define FASDG_SHUFFLE(x, y, ...) __builtin_shuffle(x, y, (FasdgQuadOrder){FASDG_ALL_PICKS(__VA_ARGS__)})
  #endif

FASDG_INLINE FasdgQuads FasdgJoinQuads(const FasdgQuad quads[])
{
  #if defined(__AVX512F__)
  const __m512 half = _mm512_insertf32x4(_mm512_castps128_ps512(quads[0]), quads[1], 1);
  return (FasdgQuads)_mm512_insertf32x4(_mm512_insertf32x4(half, quads[2], 2), quads[3], 3);
  #elif defined(__AVX2__)
  return (FasdgQuads)_mm256_insertf128_ps(_mm256_castps128_ps256(quads[0]), quads[1], 1);
  #else
  FasdgQuads all;
    #pragma GCC unroll 16
  for (int i = 0; i < FASDG_VECTOR_BYTES / 4; i++) all[i] = quads[i / 4][i % 4];
  return all;
  #endif
}

FASDG_INLINE FasdgQuad FasdgQuadOf(FasdgQuads all, int q)
{
  #if defined(__AVX512F__)
  if (q < 2) return q ? _mm512_extractf32x4_ps(all, 1) : _mm512_castps512_ps128(all);
  return q == 2 ? _mm512_extractf32x4_ps(all, 2) : _mm512_extractf32x4_ps(all, 3);
  #elif defined(__AVX2__)
  return q ? _mm256_extractf128_ps(all, 1) : _mm256_castps256_ps128(all);
  #else
  return (FasdgQuad){all[4 * q], all[4 * q + 1], all[4 * q + 2], all[4 * q + 3]};
  #endif
}
#endif

/* Transposes the reals of QUAD vectors within each quad. */
FASDG_INLINE void T(TransposeQuads)(FasdgQuads r[4])
{
  if (QUAD == 2) {
    const FasdgQuads low = FASDG_SHUFFLE(r[0], r[1], 0, 1, 4, 5);
    r[1] = FASDG_SHUFFLE(r[0], r[1], 2, 3, 6, 7);
    r[0] = low;
    return;
  }
  const FasdgQuads a = FASDG_SHUFFLE(r[0], r[1], 0, 4, 1, 5), b = FASDG_SHUFFLE(r[0], r[1], 2, 6, 3, 7);
  const FasdgQuads c = FASDG_SHUFFLE(r[2], r[3], 0, 4, 1, 5), d = FASDG_SHUFFLE(r[2], r[3], 2, 6, 3, 7);
  r[0] = FASDG_SHUFFLE(a, c, 0, 1, 4, 5);
  r[1] = FASDG_SHUFFLE(a, c, 2, 3, 6, 7);
  r[2] = FASDG_SHUFFLE(b, d, 0, 1, 4, 5);
  r[3] = FASDG_SHUFFLE(b, d, 2, 3, 6, 7);
}

/* to[i][lane] = from[lane][at + i] for QUAD values of i */
FASDG_INLINE void T(InterleaveQuad)(const Real *const from[], ptrdiff_t at, T(Vector) to[])
{
  FasdgQuads r[4];

  FASDG_UNROLL
  for (int i = 0; i < QUAD; i++) {
    FasdgQuad quads[LANES / QUAD];
    FASDG_UNROLL
    for (int q = 0; q < LANES / QUAD; q++) quads[q] = *(const FasdgQuad *)(from[QUAD * q + i] + at);
    r[i] = FasdgJoinQuads(quads);
  }
  T(TransposeQuads)(r);
  FASDG_UNROLL
  for (int i = 0; i < QUAD; i++) to[i] = (T(Vector))r[i];
}

/* The same for any count from 4. The last quad may repeat some of the one before. */
FASDG_INLINE void T(Interleave)(int count, const Real *const from[], ptrdiff_t at, T(Vector) to[])
{
  const Real *rows[LANES]; /* a copy, which the stores cannot alias */

  FASDG_UNROLL
  for (int lane = 0; lane < LANES; lane++) rows[lane] = from[lane];
  for (int i = 0; i + QUAD <= count; i += QUAD) T(InterleaveQuad)(rows, at + i, to + i);
  if (count % QUAD) T(InterleaveQuad)(rows, at + count - QUAD, to + count - QUAD);
}

/* to[lane][at + i] += r[i][lane] for QUAD values of i. It uses r up. */
FASDG_INLINE void T(AddQuadApart)(FasdgQuads r[4], ptrdiff_t at, Real *const to[])
{
  typedef Real Reals __attribute__((vector_size(16), aligned(sizeof(Real)), may_alias));

  T(TransposeQuads)(r);
  FASDG_UNROLL
  for (int lane = 0; lane < LANES; lane++) *(Reals *)(to[lane] + at) += (Reals)FasdgQuadOf(r[lane % QUAD], lane / QUAD);
}

/* The same for any count. */
FASDG_INLINE void T(AddApart)(int count, const T(Vector) from[], Real *const to[])
{
  Real *rows[LANES];
  FasdgQuads r[4];

  FASDG_UNROLL
  for (int lane = 0; lane < LANES; lane++) rows[lane] = to[lane];
  for (int at = 0; at + QUAD <= count; at += QUAD) {
    FASDG_UNROLL
    for (int i = 0; i < QUAD; i++) r[i] = (FasdgQuads)from[at + i];
    T(AddQuadApart)(r, at, rows);
  }
  for (int at = count - count % QUAD; at < count; at++) {
    FASDG_UNROLL
    for (int lane = 0; lane < LANES; lane++) rows[lane][at] += ((const Real *)(from + at))[lane];
  }
}

/* The floats at and after `at` of lanes `first` and the next, and so on in each quad. */
FASDG_INLINE FasdgQuads T(GatherPairs)(const Real *const from[], ptrdiff_t at, int first)
{
  typedef double Pairs __attribute__((vector_size(16)));
  FasdgQuad quads[LANES / QUAD];

  FASDG_UNROLL
  for (int q = 0; q < LANES / QUAD; q++)
    quads[q] = (FasdgQuad)(Pairs){*(const FasdgPair *)(from[QUAD * q + first] + at),
                                  *(const FasdgPair *)(from[QUAD * q + first + 1] + at)};
  return FasdgJoinQuads(quads);
}

/* from[lane][at] */
FASDG_INLINE T(Vector) T(Gather)(const Real *const from[], ptrdiff_t at)
{
  FasdgQuad quads[LANES / QUAD];

  if (QUAD == 2) return (T(Vector))T(GatherPairs)(from, at, 0);
  FASDG_UNROLL
  for (int q = 0; q < LANES / QUAD; q++, from += QUAD)
    quads[q] =
        (FasdgQuad){(float)from[0][at], (float)from[1][at], (float)from[QUAD - 2][at], (float)from[QUAD - 1][at]};
  return (T(Vector))FasdgJoinQuads(quads);
}

/* Copies a block of each lane's element into a batch. */
FASDG_INLINE void T(GatherBlock)(const FasdgBlock *block, const uintptr_t from[], T(Vector) * batch)
{
  const FasdgRun *run = block->runs, *const quads = run + block->ends[QUAD == 2];
  const FasdgRun *const singles = run + block->ends[2];
  const Real *rows[LANES];
  Real *to = (Real *)batch;

  FASDG_UNROLL
  for (int lane = 0; lane < LANES; lane++) rows[lane] = (const Real *)from[lane];
  for (; run < quads; run++) {
    T(Vector) nodes[4];
    T(InterleaveQuad)(rows, run->first, nodes);
    FASDG_UNROLL
    for (int i = 0; i < QUAD; i++) *(T(Vector) *)(to + run->places[i]) = nodes[i];
  }
  for (; QUAD == 4 && run < block->runs + block->ends[1]; run++) {
    const FasdgQuads low = T(GatherPairs)(rows, run->first, 0), high = T(GatherPairs)(rows, run->first, QUAD - 2);
    *(T(Vector) *)(to + run->places[0]) = (T(Vector))FASDG_SHUFFLE(low, high, 0, 2, 4, 6);
    *(T(Vector) *)(to + run->places[1]) = (T(Vector))FASDG_SHUFFLE(low, high, 1, 3, 5, 7);
  }
  for (; run < singles; run++) *(T(Vector) *)(to + run->places[0]) = T(Gather)(rows, run->first);
}

/* Adds it back. Lanes may share an element. */
FASDG_INLINE void T(AddBlock)(const FasdgBlock *block, const T(Vector) * batch, const uintptr_t to[])
{
  typedef Real Two __attribute__((vector_size(2 * sizeof(Real)), aligned(sizeof(Real)), may_alias));
  const FasdgRun *run = block->runs, *const quads = run + block->ends[QUAD == 2];
  const FasdgRun *const singles = run + block->ends[2];
  const Real *from = (const Real *)batch;
  Real *rows[LANES];
  FasdgQuads r[4];

  FASDG_UNROLL
  for (int lane = 0; lane < LANES; lane++) rows[lane] = (Real *)to[lane];
  for (; run < quads; run++) {
    FASDG_UNROLL
    for (int i = 0; i < QUAD; i++) r[i] = (FasdgQuads) * (const T(Vector) *)(from + run->places[i]);
    T(AddQuadApart)(r, run->first, rows);
  }
  for (; QUAD == 4 && run < block->runs + block->ends[1]; run++) {
    const ptrdiff_t at = run->first;
    FASDG_UNROLL
    for (int i = 0; i < 2; i++) r[i] = (FasdgQuads) * (const T(Vector) *)(from + run->places[i]);
    r[2] = FASDG_SHUFFLE(r[0], r[1], 0, 4, 1, 5);
    r[3] = FASDG_SHUFFLE(r[0], r[1], 2, 6, 3, 7);
    FASDG_UNROLL
    for (int lane = 0; lane < LANES; lane++) {
      const FasdgQuad quad = FasdgQuadOf(r[2 + lane % QUAD / 2], lane / QUAD);
      *(Two *)(rows[lane] + at) += (Two){quad[lane % 2 * 2], quad[lane % 2 * 2 + 1]};
    }
  }
  for (; run < singles; run++) {
    const Real *node = from + run->places[0];
    const ptrdiff_t at = run->first;
    FASDG_UNROLL
    for (int lane = 0; lane < LANES; lane++) rows[lane][at] += node[lane];
  }
}
