/* The equation that a SNES solves: the steady problem of its DM, or a stage of its TS. */
#include "plugin/snes/snes.h"

PetscErrorCode FasdgSNESHasEquation(SNES snes, PetscBool *has)
{
  PetscFunctionBegin;
  PetscCall(FasdgSNESIsSteady(snes, has));
  if (!*has) PetscCall(FasdgSNESIsStage(snes, has));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSNESGetEquation(SNES snes, FasdgNonlinear **nonlinear, PetscReal *shift, Vec *b)
{
  PetscBool has, stage;

  PetscFunctionBegin;
  *shift = 0;
  *b = NULL;
  PetscCall(FasdgSNESHasEquation(snes, &has));
  PetscCheck(has, PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_WRONGSTATE,
             "The SNES fasmg solves only the problem of a DM of type fasdg. Call DMFasdgSetUpSNES or DMFasdgSetUpTS, "
             "or use -snes_type newtonls -pc_type fasmg");
  PetscCall(FasdgSNESIsStage(snes, &stage));
  if (stage) PetscCall(FasdgSNESGetStage(snes, nonlinear, shift, b));
  else {
    PetscCall(FasdgSNESGetSteady(snes, nonlinear));
    PetscCall(SNESGetRhs(snes, b));
    PetscCall(PetscObjectReference((PetscObject)*b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
