/* From the numbers of elements to the addresses of their values, which lie in several arrays. */
#ifndef FASDG_ADDRESSES_H
#define FASDG_ADDRESSES_H

#include "base/base.h"

enum { FASDG_SEGMENTS = 4 };

/* Elements of so many bytes. Those from first[i] on lie in arrays[i], and first[0] is 0. */
typedef struct {
  int32_t first[FASDG_SEGMENTS];
  const void *arrays[FASDG_SEGMENTS];
  uint32_t bytes;
} FasdgSegments;

static inline void *FasdgAddress(const FasdgSegments *segments, int32_t e)
{
  const int i = (e >= segments->first[1]) + (e >= segments->first[2]) + (e >= segments->first[3]);

  return (char *)segments->arrays[i] + (size_t)(e - segments->first[i]) * segments->bytes;
}

/* The same for a multiple of 4 elements. */
void FasdgAddresses(const FasdgSegments *segments, int count, const int32_t elements[], uintptr_t addresses[]);

#endif
