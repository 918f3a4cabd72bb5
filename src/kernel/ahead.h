/* Memory that is needed next. Inner loops fetch it bit by bit, so that its latency hides behind their work. */
#ifndef FASDG_AHEAD_H
#define FASDG_AHEAD_H

#include "kernel/precision.h"

typedef struct {
  uintptr_t next, step; /* not a pointer, because it may run past the array */
} FasdgAhead;

/* An array of so many bytes, to be fetched in so many calls. */
static inline FasdgAhead FasdgAheadMake(const void *array, size_t bytes, int calls)
{
  return (FasdgAhead){(uintptr_t)array, (bytes + calls - 1) / calls};
}

/* Into the second-level cache. */
FASDG_INLINE void FasdgFetch(uintptr_t address)
{
  __builtin_prefetch((const void *)address, 0, 2);
}

/* Two arrays of so many bytes. */
FASDG_INLINE void FasdgFetchBoth(uintptr_t first, uintptr_t second, size_t bytes)
{
  for (uintptr_t at = 0; at < bytes + 32; at += 64) FasdgFetch(first + at), FasdgFetch(second + at);
}

/* One of so many shares of an array. */
FASDG_INLINE void FasdgFetchShare(const void *array, size_t bytes, int share, int shares)
{
  for (uintptr_t at = 64 * (uintptr_t)share; at < bytes; at += 64 * (uintptr_t)shares)
    FasdgFetch((uintptr_t)array + at);
}

/* Fetches so many cache lines, and takes one step. */
FASDG_INLINE void FasdgFetchAhead(FasdgAhead *ahead, int lines)
{
  for (int i = 0; i < lines; i++) FasdgFetch(ahead->next + 64 * (uintptr_t)i);
  ahead->next += ahead->step;
}

#endif
