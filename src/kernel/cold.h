/* Which elements a sweep will not find in the second-level cache. On an unstructured mesh the processor cannot foresee
   them, so the kernels fetch them one batch ahead. */
#ifndef FASDG_COLD_H
#define FASDG_COLD_H

#include "base/base.h"

typedef struct {
  int32_t count, *elements; /* the cold ones, in the order in which they are touched */
  int32_t room, *entered;   /* the elements that the cache holds, and the count at which each came in */
} FasdgColdList;

/* For two arrays of so many elements of so many bytes. */
PetscErrorCode FasdgColdListBegin(int32_t elements, size_t bytes, FasdgColdList *list);
PetscErrorCode FasdgColdListTouch(FasdgColdList *list, int32_t element);

/* Frees what `elements` points to, and gives it the list. */
PetscErrorCode FasdgColdListEnd(FasdgColdList *list, int32_t **elements);

#endif
