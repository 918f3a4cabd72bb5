#include "base/table.h"

static PetscErrorCode Grow(FasdgTable *table)
{
  const int32_t capacity = table->capacity ? 2 * table->capacity : 16;

  PetscFunctionBegin;
  PetscCall(FasdgResize((size_t)table->count * table->size, (size_t)capacity * table->size, &table->keys));
  PetscCall(PetscFree(table->slots));
  PetscCall(PetscCalloc1(2 * (size_t)capacity, &table->slots));
  table->capacity = capacity;
  for (int32_t i = 0; i < table->count; i++)
    table->slots[FasdgTableSlot(table, FasdgTableKey(table, i), table->size)] = i + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgTableAdd(FasdgTable *table, const void *key, int32_t *number)
{
  PetscFunctionBegin;
  if (table->count == table->capacity) PetscCall(Grow(table));
  int32_t *slot = table->slots + FasdgTableSlot(table, key, table->size);
  if (!*slot) {
    memcpy(table->keys + (size_t)table->count * table->size, key, table->size);
    *slot = ++table->count;
  }
  *number = *slot - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgTableClear(FasdgTable *table)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(table->keys));
  PetscCall(PetscFree(table->slots));
  table->count = table->capacity = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
