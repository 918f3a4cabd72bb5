/* Measures one core's peak arithmetic rate and memory bandwidth, and prints them as JSON. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#if defined(__AVX512F__)
enum { VECTOR_BYTES = 64 };
#elif defined(__AVX__)
enum { VECTOR_BYTES = 32 };
#else
enum { VECTOR_BYTES = 16 };
#endif

/* Enough independent chains to hide the latency of a multiply-add, and few enough for 16 registers. */
enum { CHAINS = 12, STEPS = 4000000, TRIALS = 20, STREAM_LENGTH = 1 << 25 };

static volatile double unknown = 0.5, sink; /* keep the compiler from working the loops out */

static double Now(void)
{
  struct timespec time;

  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

#define DEFINE_FLOP_RATE(Name, Real)                                                                                   \
  static double Name(void)                                                                                             \
  {                                                                                                                    \
    typedef Real Vector __attribute__((vector_size(VECTOR_BYTES)));                                                    \
    const int lanes = VECTOR_BYTES / sizeof(Real);                                                                     \
    const double start = Now();                                                                                        \
    const Vector a = (Vector){0} + (Real)unknown;                                                                      \
    Vector x[CHAINS], sum = {0};                                                                                       \
                                                                                                                       \
    for (int c = 0; c < CHAINS; c++) x[c] = a + (Real)c;                                                               \
    for (int step = 0; step < STEPS; step++) {                                                                         \
      _Pragma("GCC unroll 12") for (int c = 0; c < CHAINS; c++) x[c] = x[c] * a + a;                                   \
    }                                                                                                                  \
    for (int c = 0; c < CHAINS; c++) sum += x[c];                                                                      \
    for (int lane = 0; lane < lanes; lane++) sink += sum[lane];                                                        \
    return 2.0 * lanes * CHAINS * STEPS / (Now() - start);                                                             \
  }

DEFINE_FLOP_RATE(DoubleRate, double)
DEFINE_FLOP_RATE(SingleRate, float)

/* y += a x on arrays far larger than the caches: two reads and a write for each entry. */
static double StreamRate(const double *restrict x, double *restrict y)
{
  const double start = Now(), a = unknown;

  for (int i = 0; i < STREAM_LENGTH; i++) y[i] += a * x[i];
  sink += y[(int)(a * STREAM_LENGTH)];
  return 3.0 * sizeof(double) * STREAM_LENGTH / (Now() - start);
}

int main(void)
{
  double *x = malloc(2 * sizeof(double) * STREAM_LENGTH), in_double = 0, in_single = 0, bandwidth = 0;

  if (!x) {
    perror("roofline");
    return EXIT_FAILURE;
  }
  for (int i = 0; i < 2 * STREAM_LENGTH; i++) x[i] = 1;
  for (int trial = 0; trial < TRIALS; trial++) {
    in_double = fmax(in_double, DoubleRate());
    in_single = fmax(in_single, SingleRate());
    bandwidth = fmax(bandwidth, StreamRate(x, x + STREAM_LENGTH));
  }
  printf("{\"double\": %.4g, \"single\": %.4g, \"bandwidth\": %.4g, \"vector_bits\": %d}\n", in_double, in_single,
         bandwidth, 8 * VECTOR_BYTES);
  free(x);
  return EXIT_SUCCESS;
}
