#include "mesh/order.h"

typedef struct {
  uint64_t major, minor;
  int32_t element;
} Key;

static int Compare(const void *left, const void *right)
{
  const Key *a = left, *b = right;

  if (a->major != b->major) return a->major < b->major ? -1 : 1;
  return (a->minor > b->minor) - (a->minor < b->minor);
}

/* Within a tree the order runs along rows. A face across the first axis touches every cache line of an element, and the
   other faces few, so this moves less memory than the space-filling curve would. */
PetscErrorCode FasdgOrderTasks(const FasdgGrid *grid, const uint8_t needs_ghosts[], int32_t count, int32_t elements[],
                               FasdgSchedule *schedule)
{
  int32_t outer = 0, inner = 0, placed = 0;
  Key *keys;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count + 1, &keys));
  for (int32_t i = 0; i < count; i++) {
    const FasdgOctant *o = grid->octants + elements[i];
    keys[i] =
        (Key){(uint64_t)o->tree << 32 | (uint32_t)o->x[2], (uint64_t)o->x[1] << 32 | (uint32_t)o->x[0], elements[i]};
    outer += needs_ghosts[elements[i]];
  }
  if (grid->depth > 1) qsort(keys, count, sizeof(Key), Compare);
  const int32_t early = (count - outer) / 2;
  for (int32_t i = 0; i < count; i++) {
    const int32_t e = keys[i].element;
    elements[needs_ghosts[e] ? early + placed++ : inner < early ? inner : inner + outer] = e;
    inner += !needs_ghosts[e];
  }
  *schedule = (FasdgSchedule){{0, early, early + outer, count}};
  PetscCall(PetscFree(keys));
  PetscFunctionReturn(PETSC_SUCCESS);
}
