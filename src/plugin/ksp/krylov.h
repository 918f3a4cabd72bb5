/* What each KSP type is known to support. A type that is not listed gets the safe choice in everything.

   The table is constant. The state of a verified solve (stopping.h) lasts for that one call. */
#ifndef FASDG_KSP_KRYLOV_H
#define FASDG_KSP_KRYLOV_H

#include "multigrid/method.h"
#include "plugin/mat/system.h"

/* What a type applies its preconditioner to, when it tests the true residual. */
typedef enum { FASDG_INPUT_OTHER, FASDG_INPUT_RESIDUAL, FASDG_INPUT_UNIT_RESIDUAL } FasdgKrylovInput;

typedef struct {
  KSPType type;
  FasdgOuterKind kind;
  PetscBool single; /* round-off of single precision in the preconditioner does not disturb its recurrences */
  enum { FASDG_GUESS_NEVER, FASDG_GUESS_LEFT, FASDG_GUESS_ALWAYS } guess; /* where it handles a nonzero one */
  PetscBool true_residual; /* it does as well with that norm as with its default one */
  FasdgKrylovInput input;
  PetscBool trust_region; /* it ignores a guess, and keeps data of its run that a second one would overwrite */
  PetscBool own_rate;     /* its parameters set its rate, however good the preconditioner is */
} FasdgKrylov;

PetscErrorCode FasdgKrylovGet(KSP ksp, FasdgKrylov *krylov);

/* Unless the user has chosen the norm or the side, has a method test the true residual if it can. */
PetscErrorCode FasdgKrylovPreferTrueResidual(KSP ksp);

/* Whether the user has left the norm and the side to us. */
PetscBool FasdgKrylovHasDefaultNorm(KSP ksp);

/* What the cycle must be like under this method, with its side as it now is. */
PetscErrorCode FasdgKrylovGetOuter(KSP ksp, FasdgOuter *outer);

#endif
