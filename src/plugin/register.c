/* Makes the types known to PETSc. */
#include "plugin/dm/dm.h"
#include "plugin/ksp/ipcg.h"
#include "plugin/pc/components.h"
#include "plugin/pc/fasmg.h"
#include "plugin/pc/fdschwarz.h"
#include "plugin/pc/gathered.h"
#include "plugin/pc/sources.h"
#include "plugin/snes/snes.h"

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
  PetscCall(FasdgSourcesRegister());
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
