#include "kernel/group.h"
#include <string.h>

/* No item is overwritten before it is read. */
PetscErrorCode FasdgGroupByKind(int lanes, int32_t count, int32_t kinds[], size_t bytes, void *items)
{
  int32_t total = 0, placed = 0, *waiting;
  char *open;

  PetscFunctionBegin;
  for (int32_t i = 0; i < count; i++) total = PetscMax(total, kinds[i] + 1);
  PetscCall(PetscCalloc2(total, &waiting, bytes * lanes * total, &open));
  for (int32_t i = 0; i < count + total; i++) {
    const int32_t kind = i < count ? kinds[i] : i - count;
    char *batch = open + bytes * lanes * kind;
    if (i < count) memcpy(batch + bytes * waiting[kind]++, (char *)items + bytes * i, bytes);
    if (i < count && waiting[kind] < lanes) continue;
    memcpy((char *)items + bytes * placed, batch, bytes * waiting[kind]);
    for (; waiting[kind]; waiting[kind]--) kinds[placed++] = kind;
  }
  PetscCall(PetscFree2(waiting, open));
  PetscFunctionReturn(PETSC_SUCCESS);
}
