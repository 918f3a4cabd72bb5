/* Kernels that are written once, and compiled for each size in a range. */
#ifndef FASDG_SIZES_H
#define FASDG_SIZES_H

#include "kernel/precision.h"

/* The results that a line kernel may keep in vector registers. A longer line takes two passes. */
#if defined(FASDG_NO_SPECIALISE)
enum { FASDG_LINE_REGISTERS = 8 };
#elif defined(__AVX512F__) || defined(__aarch64__)
enum { FASDG_LINE_REGISTERS = 28 };
#else
enum { FASDG_LINE_REGISTERS = 13 };
#endif

/* The most nodes along an axis, of an element and of a subdomain, at which each kind of kernel is the fastest: first
   batches in the lanes of a vector (lanes.h), then line kernels (lines.h), and beyond those LIBXSMM. */
#if defined(FASDG_NO_SPECIALISE)
enum { FASDG_MOST_IN_LANES = 5, FASDG_MOST_BY_LINES = 7 };
enum { FASDG_MOST_SOLVED_IN_LANES = 9, FASDG_MOST_SOLVED_BY_LINES = 11 };
#elif defined(__AVX2__) || defined(__aarch64__)
enum { FASDG_MOST_IN_LANES = 9, FASDG_MOST_BY_LINES = 21 };
enum { FASDG_MOST_SOLVED_IN_LANES = 15, FASDG_MOST_SOLVED_BY_LINES = 28 };
#else /* where long lines would take minutes to compile */
enum { FASDG_MOST_IN_LANES = 9, FASDG_MOST_BY_LINES = 11 };
enum { FASDG_MOST_SOLVED_IN_LANES = 15, FASDG_MOST_SOLVED_BY_LINES = FASDG_MOST_SOLVED_IN_LANES };
#endif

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
