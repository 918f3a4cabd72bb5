/* The linear solver and the convergence test that the DM gives to a SNES.

   Penalty and Robin terms can make up all of the first residual, and a solver that stalls takes short steps.
   So PETSc's test must be confirmed by an estimate of the error. */
#include "plugin/snes/snes.h"
#include <petsc/private/snesimpl.h>

typedef struct {
  PetscReal guess; /* its norm, whose round-off is the bound if the solution is zero */
  PetscReal step;  /* the norm of the last one */
  PetscReal alpha; /* of the backtracking line search while that is suspended, else 0 */
} ErrorTest;

PetscBool FasdgSNESHasBounds(SNES snes)
{
  return (PetscBool)(snes->xl || snes->xu || snes->ops->computevariablebounds);
}

/* The preconditioner that the SNES or its nonlinear preconditioner has been using, or NULL. */
static PetscErrorCode FindPC(SNES snes, PC *pc)
{
  PetscBool set = PETSC_FALSE, none;

  PetscFunctionBegin;
  *pc = NULL;
  if (snes->ksp) PetscCall(KSPGetOperatorsSet(snes->ksp, NULL, &set));
  if (set) PetscCall(KSPGetPC(snes->ksp, pc));
  else if (snes->npc) PetscCall(FindPC(snes->npc, pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)*pc, PCNONE, &none));
  if (none) *pc = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error is about the preconditioned residual. If that is above the bound, it may still be round-off, whose size
   shows in how it changes with the last bits of the iterate. */
static PetscErrorCode IsAccurate(SNES snes, PC pc, PetscReal bound, Vec work[3], PetscBool *accurate)
{
  const Vec F = work[0], z = work[1], other = work[2];
  PetscReal error, noise = 0;
  Vec u;

  PetscFunctionBegin;
  PetscCall(SNESGetSolution(snes, &u));
  PetscCall(SNESComputeFunction(snes, u, F));
  PetscCall(PCApply(pc, F, z));
  PetscCall(VecNorm(z, NORM_2, &error));
  if (error > bound) {
    PetscCall(VecAXPBY(z, 1 + 4 * PETSC_MACHINE_EPSILON, 0, u));
    PetscCall(SNESComputeFunction(snes, z, other));
    PetscCall(VecAXPY(other, -1, F));
    PetscCall(PCApply(pc, other, z));
    PetscCall(VecNorm(z, NORM_2, &noise));
  }
  PetscCall(PetscInfo(snes, "The error is about %g, its bound %g, and round-off %g\n", error, bound, noise));
  *accurate = (PetscBool)(error <= PetscMax(bound, 3 * noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A SNES without a preconditioner gets one for the purpose, if its function is ours. */
static PetscErrorCode MeasureError(SNES snes, PetscReal bound, PetscBool *accurate)
{
  PetscErrorCode error = PETSC_SUCCESS;
  PetscBool ours;
  KSP own = NULL;
  Vec *work;
  PC pc;
  Vec u;

  PetscFunctionBegin;
  *accurate = PETSC_TRUE;
  PetscCall(FindPC(snes, &pc));
  PetscCall(FasdgSNESHasEquation(snes, &ours));
  if (!pc && !ours) PetscFunctionReturn(PETSC_SUCCESS);
  if (!pc) error = FasdgSNESLinearise(snes, &own);
  if (own) PetscCall(KSPGetPC(own, &pc));
  PetscCall(SNESGetSolution(snes, &u));
  PetscCall(VecDuplicateVecs(u, 3, &work));
  if (!error) error = IsAccurate(snes, pc, bound, work, accurate);
  PetscCall(VecDestroyVecs(3, &work));
  PetscCall(KSPDestroy(&own));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Once the residual is small and the error is not, the residual's norm cannot guide a line search. Backtracking then
   takes any step that stays in the domain. */
static PetscErrorCode SuspendLineSearch(SNES snes, ErrorTest *test, PetscBool suspend)
{
  PetscBool backtracks;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)snes->linesearch, SNESLINESEARCHBT, &backtracks));
  if (!backtracks || suspend == (test->alpha != 0)) PetscFunctionReturn(PETSC_SUCCESS);
  if (suspend) PetscCall(SNESLineSearchBTGetAlpha(snes->linesearch, &test->alpha));
  PetscCall(SNESLineSearchBTSetAlpha(snes->linesearch, suspend ? -1e30 : test->alpha));
  if (!suspend) test->alpha = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Converged(SNES snes, PetscInt it, PetscReal xnorm, PetscReal step, PetscReal fnorm,
                                SNESConvergedReason *reason, void *context)
{
  ErrorTest *test = context;
  const PetscReal rate = it > 1 ? step / test->step : 0.5;
  PetscBool cycles, accurate = PETSC_TRUE;
  Vec u;

  PetscFunctionBegin;
  test->step = step;
  PetscCall(SNESGetSolution(snes, &u));
  if (!it) PetscCall(VecNorm(u, NORM_2, &test->guess));
  PetscCall(SNESConvergedDefault(snes, it, xnorm, step, fnorm, reason, NULL));
  if (it && *reason > 0 && fnorm > 0 && !FasdgSNESHasBounds(snes)) {
    PetscCall(VecNorm(u, NORM_2, &xnorm)); /* not all types pass it */
    const PetscReal tolerance = PetscMax(PetscMax(snes->rtol, snes->stol), snes->abstol / snes->rnorm0);
    const PetscReal bound = 20 * PetscMax(tolerance * xnorm, PETSC_MACHINE_EPSILON * test->guess);
    /* The steps of fasmg treat all terms alike, so the sum of those to come is an estimate that costs nothing. It does
       not tell a stall from convergence, so it needs a small residual too. */
    PetscCall(PetscObjectTypeCompare((PetscObject)snes, SNESFASMG, &cycles));
    if (!(cycles && fnorm <= snes->ttol && step * rate <= bound * (1 - rate)))
      PetscCall(MeasureError(snes, bound, &accurate));
  }
  if (!accurate) *reason = SNES_CONVERGED_ITERATING;
  PetscCall(SuspendLineSearch(snes, test, (PetscBool)(!accurate && fnorm <= snes->ttol && it < snes->max_its)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static FASDG_DESTRUCTOR(DestroyTest, argument)
{
  ErrorTest *test = FASDG_DESTROYED(argument);

  return PetscFree(test);
}

static PetscErrorCode SetErrorTest(SNES snes)
{
  ErrorTest *test;

  PetscFunctionBegin;
  PetscCall(PetscNew(&test));
  PetscCall(FasdgCompose((PetscObject)snes, "fasdg error test", test, DestroyTest));
  PetscCall(SNESSetConvergenceTest(snes, Converged, test, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's default would not precondition a shell matrix at all. */
PetscErrorCode FasdgSNESSetDefaults(SNES snes)
{
  KSP ksp;
  PC pc;
  KSPType ksp_type;
  PCType pc_type;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPGetType(ksp, &ksp_type));
  if (!ksp_type) PetscCall(KSPSetType(ksp, KSPFGMRES));
  PetscCall(PCGetType(pc, &pc_type));
  if (!pc_type) PetscCall(PCSetType(pc, PCFASMG));
  if (snes->ops->converged == SNESConvergedDefault) PetscCall(SetErrorTest(snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
