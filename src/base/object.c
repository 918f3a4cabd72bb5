#include "base/object.h"

PetscErrorCode FasdgCompose(PetscObject object, const char name[], void *state, FasdgDestructor *destroy)
{
  PetscContainer container = NULL;

  PetscFunctionBegin;
  if (state) {
    PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
    PetscCall(PetscContainerSetPointer(container, state));
    if (destroy) PetscCall(PetscContainerSetCtxDestroy(container, destroy));
  }
  PetscCall(PetscObjectCompose(object, name, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgQuery(PetscObject object, const char name[], void *state)
{
  PetscContainer container;

  PetscFunctionBegin;
  PetscCheck(object, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "The object is NULL. Create it first");
  *(void **)state = NULL;
  PetscCall(PetscObjectQuery(object, name, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)state));
  PetscFunctionReturn(PETSC_SUCCESS);
}
