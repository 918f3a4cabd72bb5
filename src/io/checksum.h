/* A checksum is a sum of these terms, and so independent of the partition. A change of one entry always changes it. */
#ifndef FASDG_CHECKSUM_H
#define FASDG_CHECKSUM_H

#include <stdint.h>

static inline uint64_t FasdgChecksumTerm(uint64_t index, uint64_t word)
{
  const uint64_t odd = 0x9e3779b97f4a7c15U;

  word += (index + 1) * odd;
  word = (word ^ word >> 32) * odd;
  return word ^ word >> 32;
}

#endif
