#include "base/stamp.h"

FasdgStamp FasdgNow(void)
{
  static FasdgStamp last;

  return ++last;
}

PetscErrorCode FasdgObserversAdd(FasdgObservers *observers, FasdgObserver observer)
{
  const size_t bytes = observers->count * sizeof(observer);

  PetscFunctionBegin;
  PetscCall(FasdgResize(bytes, bytes + sizeof(observer), &observers->items));
  observers->items[observers->count++] = observer;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgObserversRemove(FasdgObservers *observers, const void *context)
{
  size_t kept = 0;

  PetscFunctionBegin;
  for (size_t i = 0; i < observers->count; i++)
    if (observers->items[i].context != context) observers->items[kept++] = observers->items[i];
  observers->count = kept;
  if (!kept) PetscCall(PetscFree(observers->items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgObserversNotify(const FasdgObservers *observers)
{
  PetscErrorCode first = PETSC_SUCCESS;

  for (size_t i = 0; i < observers->count; i++) {
    const PetscErrorCode error = observers->items[i].call(observers->items[i].context);
    if (!first) first = error;
  }
  return first;
}
