#include "plugin/ksp/krylov.h"
#include <petsc/private/kspimpl.h>

#define GENERAL .guess = FASDG_GUESS_ALWAYS, .true_residual = PETSC_TRUE

static const FasdgKrylov known[] = {
    {KSPPREONLY, .kind = FASDG_OUTER_NONE},
    {"none", .kind = FASDG_OUTER_NONE},
    {KSPRICHARDSON, FASDG_OUTER_STATIONARY, PETSC_TRUE, GENERAL, .input = FASDG_INPUT_RESIDUAL},

    {KSPIPCG, FASDG_OUTER_FLEXIBLE, PETSC_TRUE, GENERAL, .input = FASDG_INPUT_RESIDUAL},
    {KSPFCG, FASDG_OUTER_FLEXIBLE, PETSC_TRUE, GENERAL, .input = FASDG_INPUT_RESIDUAL},
    {KSPGCR, FASDG_OUTER_FLEXIBLE, PETSC_TRUE, GENERAL, .input = FASDG_INPUT_RESIDUAL},
    {KSPFGMRES, FASDG_OUTER_FLEXIBLE, PETSC_TRUE, GENERAL, .input = FASDG_INPUT_UNIT_RESIDUAL},
    {KSPFBCGS, FASDG_OUTER_FLEXIBLE, .guess = FASDG_GUESS_ALWAYS},
    {KSPFBCGSR, FASDG_OUTER_FLEXIBLE, .guess = FASDG_GUESS_ALWAYS},
    {KSPPIPEFCG, FASDG_OUTER_FLEXIBLE, .guess = FASDG_GUESS_LEFT},
    {KSPPIPEGCR, FASDG_OUTER_FLEXIBLE, .guess = FASDG_GUESS_LEFT},
    {KSPPIPEFGMRES, FASDG_OUTER_FLEXIBLE, .guess = FASDG_GUESS_ALWAYS},

    {KSPCG, FASDG_OUTER_SYMMETRIC, PETSC_TRUE, GENERAL, .input = FASDG_INPUT_RESIDUAL},
    {KSPCHEBYSHEV, FASDG_OUTER_SYMMETRIC, GENERAL, .own_rate = PETSC_TRUE},
    {KSPGROPPCG, FASDG_OUTER_SYMMETRIC, GENERAL},
    {KSPPIPECG, FASDG_OUTER_SYMMETRIC, GENERAL},
    {KSPPIPECGRR, FASDG_OUTER_SYMMETRIC, GENERAL},
    {KSPPIPECG2, FASDG_OUTER_SYMMETRIC, GENERAL},
    {KSPPIPEPRCG, FASDG_OUTER_SYMMETRIC, GENERAL},
    {KSPPIPELCG, FASDG_OUTER_SYMMETRIC, .guess = FASDG_GUESS_LEFT},
    {KSPCR, FASDG_OUTER_SYMMETRIC, .guess = FASDG_GUESS_LEFT},
    {KSPPIPECR, FASDG_OUTER_SYMMETRIC, .guess = FASDG_GUESS_LEFT},
    {KSPMINRES, FASDG_OUTER_SYMMETRIC, .guess = FASDG_GUESS_LEFT},
    {KSPSYMMLQ, FASDG_OUTER_SYMMETRIC, .guess = FASDG_GUESS_LEFT},
    {KSPNASH, FASDG_OUTER_SYMMETRIC, .trust_region = PETSC_TRUE},
    {KSPSTCG, FASDG_OUTER_SYMMETRIC, .trust_region = PETSC_TRUE},
    {KSPGLTR, FASDG_OUTER_SYMMETRIC, .trust_region = PETSC_TRUE},
    {KSPQCG, FASDG_OUTER_SYMMETRIC, .trust_region = PETSC_TRUE},

    {KSPGMRES, FASDG_OUTER_LINEAR, GENERAL, .input = FASDG_INPUT_UNIT_RESIDUAL},
    {KSPLGMRES, FASDG_OUTER_LINEAR, GENERAL},
    {KSPBCGS, FASDG_OUTER_LINEAR, GENERAL},
    {KSPBICG, FASDG_OUTER_LINEAR, GENERAL},
    {KSPDGMRES, FASDG_OUTER_LINEAR, .guess = FASDG_GUESS_LEFT},
    {KSPPGMRES, FASDG_OUTER_LINEAR, .guess = FASDG_GUESS_LEFT},
    {KSPBCGSL, FASDG_OUTER_LINEAR, .guess = FASDG_GUESS_LEFT},
    {KSPIBCGS, FASDG_OUTER_LINEAR, .guess = FASDG_GUESS_LEFT},
    {KSPCGS, FASDG_OUTER_LINEAR, .guess = FASDG_GUESS_LEFT},
    {KSPTFQMR, FASDG_OUTER_LINEAR, .guess = FASDG_GUESS_LEFT},
    {KSPTCQMR, FASDG_OUTER_LINEAR, .guess = FASDG_GUESS_LEFT},
};

PetscErrorCode FasdgKrylovGet(KSP ksp, FasdgKrylov *krylov)
{
  KSPType type;

  PetscFunctionBegin;
  PetscCall(KSPGetType(ksp, &type));
  *krylov = (FasdgKrylov){type, .kind = FASDG_OUTER_UNKNOWN, .own_rate = PETSC_TRUE};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(known); i++)
    if (!strcmp(type, known[i].type)) *krylov = known[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool FasdgKrylovHasDefaultNorm(KSP ksp)
{
  return (PetscBool)(ksp->normtype_set == KSP_NORM_DEFAULT && ksp->pc_side_set == PC_SIDE_DEFAULT);
}

/* The setters would record the choice as the user's. PETSc solves transposed systems rightly on the left only. */
PetscErrorCode FasdgKrylovPreferTrueResidual(KSP ksp)
{
  FasdgKrylov krylov;

  PetscFunctionBegin;
  PetscCall(FasdgKrylovGet(ksp, &krylov));
  if (!krylov.true_residual || !FasdgKrylovHasDefaultNorm(ksp) ||
      ksp->normsupporttable[KSP_NORM_PRECONDITIONED][PC_LEFT] <= 0)
    PetscFunctionReturn(PETSC_SUCCESS);
  const PetscBool left = (PetscBool)(ksp->normsupporttable[KSP_NORM_UNPRECONDITIONED][PC_LEFT] > 0);
  ksp->normtype = left || !ksp->transpose_solve ? KSP_NORM_UNPRECONDITIONED : KSP_NORM_PRECONDITIONED;
  ksp->pc_side = left || ksp->transpose_solve ? PC_LEFT : PC_RIGHT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgKrylovGetOuter(KSP ksp, FasdgOuter *outer)
{
  FasdgKrylov krylov;
  PCSide side;

  PetscFunctionBegin;
  PetscCall(FasdgKrylovGet(ksp, &krylov));
  PetscCall(KSPGetPCSide(ksp, &side));
  *outer = (FasdgOuter){
      krylov.kind, krylov.single,
      (PetscBool)(krylov.guess == FASDG_GUESS_ALWAYS || (krylov.guess == FASDG_GUESS_LEFT && side == PC_LEFT))};
  PetscFunctionReturn(PETSC_SUCCESS);
}
