/* Makes the types known to PETSc, and keeps their state on its objects. */
#include "plugin/components.h"
#include "plugin/gathered.h"

PetscInt FasdgNormKey, FasdgLoadKey;

static PetscBool registered = PETSC_FALSE;

static PetscErrorCode Finalize(void)
{
  registered = PETSC_FALSE;
  return PETSC_SUCCESS;
}

PetscErrorCode FasdgInitializePackage(void)
{
  PetscFunctionBegin;
  if (registered) PetscFunctionReturn(PETSC_SUCCESS);
  registered = PETSC_TRUE;
  PetscCall(FasdgEventsRegister());
  PetscCall(PetscObjectComposedDataRegister(&FasdgNormKey));
  PetscCall(PetscObjectComposedDataRegister(&FasdgLoadKey));
  PetscCall(DMRegister(DMFASDG, DMCreate_Fasdg));
  PetscCall(PCRegister(PCFASMG, PCCreate_Fasmg));
  PetscCall(PCRegister(PCFDSCHWARZ, PCCreate_Fdschwarz));
  PetscCall(PCRegister(PCFASCOMPONENTS, PCCreate_Fascomponents));
  PetscCall(PCRegister(PCGATHERED, PCCreate_Gathered));
  PetscCall(KSPRegister(KSPIPCG, KSPCreate_IPCG));
  PetscCall(SNESRegister(SNESFASMG, SNESCreate_Fasmg));
  PetscCall(PetscRegisterFinalize(Finalize));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What -dll_append calls. */
FASDG_EXTERN PetscErrorCode PetscDLLibraryRegister_fasdg(void);

PetscErrorCode PetscDLLibraryRegister_fasdg(void)
{
  return FasdgInitializePackage();
}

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
