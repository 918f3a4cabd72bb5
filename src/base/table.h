/* Numbers distinct keys in the order in which they first appear. Keys are compared as bytes, so they must have no
   padding, and their size is a multiple of 8. */
#ifndef FASDG_TABLE_H
#define FASDG_TABLE_H

#include "base/base.h"
#include <string.h>

/* Starts as {.size = sizeof(key)}. */
typedef struct {
  size_t size;
  int32_t count, capacity;
  char *keys;
  int32_t *slots; /* [2 capacity] the key's number + 1 */
} FasdgTable;

PetscErrorCode FasdgTableAdd(FasdgTable *table, const void *key, int32_t *number);
PetscErrorCode FasdgTableClear(FasdgTable *table);

static inline const void *FasdgTableKey(const FasdgTable *table, int32_t number)
{
  return table->keys + (size_t)number * table->size;
}

/* The slot that holds the key, or the empty one where it belongs. */
static inline size_t FasdgTableSlot(const FasdgTable *table, const void *key, size_t size)
{
  const size_t mask = 2 * (size_t)table->capacity - 1;
  uint64_t hash = 0, word;

  for (size_t i = 0; i < size; i += 8) {
    memcpy(&word, (const char *)key + i, 8);
    hash = (hash ^ word) * 0x9e3779b97f4a7c15U;
    hash ^= hash >> 32;
  }
  size_t slot = hash * 0x9e3779b97f4a7c15U >> 32 & mask;
  while (table->slots[slot] && memcmp(FasdgTableKey(table, table->slots[slot] - 1), key, size) != 0)
    slot = (slot + 1) & mask;
  return slot;
}

/* The key's number, or -1. A constant size lets the compiler unroll the search. */
static inline int32_t FasdgTableFind(const FasdgTable *table, const void *key, size_t size)
{
  return table->count ? table->slots[FasdgTableSlot(table, key, size)] - 1 : -1;
}

#endif
