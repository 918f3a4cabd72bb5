#include "plugin/watch.h"

/* The last residual that was clearly less than all before it. */
typedef struct {
  PetscInt iteration, patience;
  PetscReal norm;
  PetscBool verify;
} Watch;

static const char key[] = "fasdg_watch";

static FASDG_DESTRUCTOR(DestroyWatch, argument)
{
  void *watch = FASDG_DESTROYED(argument);

  return PetscFree(watch);
}

static PetscErrorCode TrueNorm(KSP ksp, PetscReal *norm)
{
  Vec x, r;
  Mat A;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(ksp->pc, &A, NULL));
  PetscCall(KSPBuildSolution(ksp, NULL, &x));
  PetscCall(VecDuplicate(ksp->vec_rhs, &r));
  PetscCall(KSP_MatMult(ksp, A, x, r));
  PetscCall(VecAYPX(r, -1, ksp->vec_rhs));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Converged(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  Watch *watch;

  PetscFunctionBegin;
  PetscCall(KSPConvergedDefault(ksp, iteration, norm, reason, context));
  PetscCall(FasdgQuery((PetscObject)ksp, key, &watch));
  if (!iteration || norm < 0.9 * watch->norm) {
    watch->iteration = iteration;
    watch->norm = norm;
  }
  if (!*reason && iteration > 2 * watch->iteration + watch->patience) *reason = KSP_DIVERGED_BREAKDOWN;
  if (!*reason && iteration >= ksp->max_it) *reason = KSP_DIVERGED_ITS; /* KSPGCR would call that converged */
  if (*reason > 0 && norm <= ksp->ttol && iteration && watch->verify) {
    const KSPConvergedReason claimed = *reason;
    *reason = KSP_CONVERGED_ITERATING; /* else later PETSc releases take the solution for built */
    PetscCall(TrueNorm(ksp, &norm));
    *reason = norm <= FASDG_TOLERANCE_SLACK * ksp->ttol ? claimed : KSP_DIVERGED_BREAKDOWN;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgWatchBegin(KSP ksp)
{
  PetscBool stationary, recursive;
  Watch *watch;

  PetscFunctionBegin;
  FasdgWatchEnd(ksp); /* of a solve that failed */
  if (ksp->converged != KSPConvergedDefault || ksp->normtype == KSP_NORM_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &stationary));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &recursive, KSPCG, KSPFCG, KSPGMRES, KSPFGMRES, KSPGCR, ""));
  PetscCall(PetscNew(&watch));
  PetscCall(FasdgCompose((PetscObject)ksp, key, watch, DestroyWatch));
  watch->patience = stationary ? 20 : 100; /* a Krylov residual may rise for a while */
  watch->verify = (PetscBool)(recursive && ksp->normtype == KSP_NORM_UNPRECONDITIONED);
  ksp->converged = Converged;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FasdgWatchEnd(KSP ksp)
{
  if (ksp->converged == Converged) ksp->converged = KSPConvergedDefault;
}
