#include "kernel/cold.h"

/* Half of a small cache, since coefficients stream through it too. */
enum { CACHE_BYTES = 256 << 10 };

PetscErrorCode FasdgColdListBegin(int32_t elements, size_t bytes, FasdgColdList *list)
{
  PetscFunctionBegin;
  *list = (FasdgColdList){.room = (int32_t)PetscMax(64, CACHE_BYTES / (2 * bytes))};
  PetscCall(PetscCalloc1(elements + 1, &list->entered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgColdListTouch(FasdgColdList *list, int32_t element)
{
  PetscFunctionBegin;
  if (list->entered[element] && list->count - list->entered[element] < list->room) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgExtend(list->count, sizeof(int32_t), &list->elements));
  list->elements[list->count++] = element;
  list->entered[element] = list->count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgColdListEnd(FasdgColdList *list, int32_t **elements)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(list->entered));
  PetscCall(PetscFree(*elements));
  *elements = list->elements;
  PetscFunctionReturn(PETSC_SUCCESS);
}
