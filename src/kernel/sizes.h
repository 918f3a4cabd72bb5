/* Kernels that are written once, and compiled for each size in a range. */
#ifndef FASDG_SIZES_H
#define FASDG_SIZES_H

#include "kernel/precision.h"

/* The results that a line kernel may keep in vector registers. */
#if defined(FASDG_NO_SPECIALISE)
enum { FASDG_LINE_REGISTERS = 9 };
#elif defined(__AVX512F__) || defined(__aarch64__)
enum { FASDG_LINE_REGISTERS = 28 };
#else
enum { FASDG_LINE_REGISTERS = 13 };
#endif

/* The most nodes along an axis at which batches in the lanes of a vector (lanes.h) beat the kernels for one element:
   of a Cartesian element, any other, and a subdomain. */
#if defined(FASDG_NO_SPECIALISE)
enum { FASDG_MOST_CARTESIAN_IN_LANES = 4, FASDG_MOST_IN_LANES = 5, FASDG_MOST_SOLVED_IN_LANES = 7 };
#elif FASDG_VECTOR_BYTES > 32 /* whose registers hold the rows of larger subdomains */
enum { FASDG_MOST_CARTESIAN_IN_LANES = 5, FASDG_MOST_IN_LANES = 9, FASDG_MOST_SOLVED_IN_LANES = 12 };
#else
enum { FASDG_MOST_CARTESIAN_IN_LANES = 5, FASDG_MOST_IN_LANES = 9, FASDG_MOST_SOLVED_IN_LANES = 15 };
#endif

/* A subdomain that is deep along one axis only is small enough for a batch up to this length. */
#if defined(FASDG_NO_SPECIALISE)
enum { FASDG_LONGEST_SOLVED_IN_LANES = 10 };
#else
enum { FASDG_LONGEST_SOLVED_IN_LANES = 15 };
#endif

/* In a plane the batches win on every kind of element. */
static inline int FasdgMostCartesianInLanes(int dim)
{
  return dim == 3 ? (int)FASDG_MOST_CARTESIAN_IN_LANES : (int)FASDG_MOST_IN_LANES;
}

#define FASDG_SIZE(function, size, last, ...)                                                                          \
case size:                                                                                                             \
  if ((size) <= (last)) function(size, __VA_ARGS__);                                                                   \
  break
#define FASDG_FIVE_SIZES(function, size, ...)                                                                          \
  FASDG_SIZE(function, size, __VA_ARGS__);                                                                             \
  FASDG_SIZE(function, (size) + 1, __VA_ARGS__);                                                                       \
  FASDG_SIZE(function, (size) + 2, __VA_ARGS__);                                                                       \
  FASDG_SIZE(function, (size) + 3, __VA_ARGS__);                                                                       \
  FASDG_SIZE(function, (size) + 4, __VA_ARGS__)

/* Calls the inline function(n, ...) with n as a constant. It must be from first to last, a range of at most 25. */
#define FASDG_SIZES(function, first, last, n, ...)                                                                     \
  do {                                                                                                                 \
    switch (n) {                                                                                                       \
      FASDG_FIVE_SIZES(function, first, last, __VA_ARGS__);                                                            \
      FASDG_FIVE_SIZES(function, (first) + 5, last, __VA_ARGS__);                                                      \
      FASDG_FIVE_SIZES(function, (first) + 10, last, __VA_ARGS__);                                                     \
      FASDG_FIVE_SIZES(function, (first) + 15, last, __VA_ARGS__);                                                     \
      FASDG_FIVE_SIZES(function, (first) + 20, last, __VA_ARGS__);                                                     \
    default: break;                                                                                                    \
    }                                                                                                                  \
  } while (0)

#endif
