/* The damped Newton steps that the SNES fasmg falls back on, and what replaces one that fails for a nonlinear nu. */
#include "plugin/snes/snes.h"
#include <petsc/private/snesimpl.h>

enum { MOST_HALVINGS = 30 };

PetscErrorCode FasdgSNESTryResidual(SNES snes, Vec x, Vec F, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(VecNorm(x, NORM_2, norm)); /* with debugging, PETSc refuses an argument that is not finite */
  if (!PetscIsInfOrNanReal(*norm)) {
    PetscCall(SNESComputeFunction(snes, x, F));
    PetscCall(VecNorm(F, NORM_2, norm));
  }
  if (PetscIsInfOrNanReal(*norm)) *norm = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(SNES snes, FasdgProblem *problem, KSP *ksp)
{
  const char *prefix;
  Mat J;
  PC pc;
  PetscOptions options;

  PetscFunctionBegin;
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)snes), ksp));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*ksp, (PetscObject)snes, 1));
  PetscCall(PetscObjectGetOptions((PetscObject)snes, &options));
  PetscCall(PetscObjectSetOptions((PetscObject)*ksp, options));
  PetscCall(SNESGetOptionsPrefix(snes, &prefix));
  PetscCall(KSPSetOptionsPrefix(*ksp, prefix));
  PetscCall(KSPAppendOptionsPrefix(*ksp, "snes_fasmg_"));
  PetscCall(FasdgMatCreate((FasdgSystem){problem, FASDG_COMPOSITE}, &J));
  PetscCall(KSPSetOperators(*ksp, J, J));
  PetscCall(MatDestroy(&J));
  PetscCall(KSPSetType(*ksp, KSPFGMRES));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(KSPSetTolerances(*ksp, 1e-4, PETSC_DEFAULT, PETSC_MAX_REAL, 60));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSNESLinearise(SNES snes, KSP *ksp)
{
  FasdgNonlinear *nonlinear;
  PetscReal shift;
  Mat J;
  Vec b;

  PetscFunctionBegin;
  PetscCall(FasdgSNESGetEquation(snes, &nonlinear, &shift, &b));
  PetscCall(VecDestroy(&b));
  if (!*ksp) PetscCall(CreateSolver(snes, nonlinear->linear, ksp));
  PetscCall(KSPGetOperators(*ksp, &J, NULL));
  PetscCall(FasdgFormJacobian(nonlinear, snes->vec_sol, shift, J, J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The step is searched whether or not the solver has converged. */
static PetscErrorCode SolveForStep(SNES snes, KSP ksp)
{
  PetscInt iterations;

  PetscFunctionBegin;
  PetscCall(KSPSolve(ksp, snes->vec_func, snes->vec_sol_update));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  snes->linear_its += iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PreconditionedNorm(KSP ksp, Vec F, Vec work, PetscReal *norm)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCApply(pc, F, work));
  PetscCall(VecNorm(work, NORM_2, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Halves the step until it stays in the domain and changes nu by a factor of 100 at most: the residual is also small
   wherever nu nearly vanishes. If `monotone`, the preconditioned residual, which weighs all terms alike, must fall. */
static PetscErrorCode Backtrack(SNES snes, KSP ksp, const FasdgProblem *problem, int halvings, PetscBool monotone,
                                PetscBool *found)
{
  const Vec x = snes->work[0], F = snes->work[1], work = snes->work[2];
  PetscReal before = 0, after, ratio;

  PetscFunctionBegin;
  if (monotone) PetscCall(PreconditionedNorm(ksp, snes->vec_func, work, &before));
  *found = PETSC_FALSE;
  for (int i = 0; i <= halvings && !*found; i++) {
    const PetscReal damping = ldexp(1, -i);
    PetscCall(VecWAXPY(x, -damping, snes->vec_sol_update, snes->vec_sol));
    PetscCall(FasdgSNESTryResidual(snes, x, F, &after));
    if (isinf(after)) continue;
    PetscCall(FasdgJacobianNuRatio(problem, &ratio));
    if (ratio > 100) continue;
    if (monotone) PetscCall(PreconditionedNorm(ksp, F, work, &after));
    *found = (PetscBool)(!monotone || after <= (1 - damping / 4) * before);
  }
  if (!*found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(x, snes->vec_sol));
  PetscCall(VecCopy(F, snes->vec_func));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetJacobian(KSP ksp, FasdgProblem **problem)
{
  FasdgSystem system;
  Mat J;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &J, NULL));
  PetscCall(FasdgMatGetSystem(J, &system));
  *problem = system.problem;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If the step needs more than one halving, the derivative of nu misleads. One within round-off cannot be judged. */
static PetscErrorCode TryNewton(SNES snes, KSP *ksp, PetscBool *found)
{
  FasdgProblem *problem;
  PetscReal step, size;

  PetscFunctionBegin;
  PetscCall(FasdgSNESLinearise(snes, ksp));
  PetscCall(GetJacobian(*ksp, &problem));
  PetscCall(SolveForStep(snes, *ksp));
  PetscCall(VecNorm(snes->vec_sol_update, NORM_2, &step));
  PetscCall(VecNorm(snes->vec_sol, NORM_2, &size));
  const PetscBool monotone = (PetscBool)(step > PETSC_SQRT_MACHINE_EPSILON * size);
  PetscCall(Backtrack(snes, *ksp, problem, problem->jacobian->has_nu_derivative ? 1 : MOST_HALVINGS, monotone, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step for the problem whose factor on nu has its largest value everywhere. It meets the boundary data smoothly,
   where a front in a poor guess would oscillate, and could end as an insulating layer that solves the discrete
   equations. */
static PetscErrorCode TryUniform(SNES snes, KSP ksp, const FasdgProblem *problem, PetscBool *found)
{
  FasdgNonlinear *nonlinear = problem->jacobian->nonlinear;
  const Vec guess = snes->work[3];
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(VecCopy(snes->vec_sol, guess));
  PetscCall(FasdgJacobianLargestFactor(problem, &nonlinear->uniform));
  PetscErrorCode error = SNESComputeFunction(snes, guess, snes->vec_func);
  if (!error) error = TryNewton(snes, &ksp, found);
  nonlinear->uniform = 0;
  PetscCall(error);
  PetscCall(FasdgSNESTryResidual(snes, snes->vec_sol, snes->vec_func, &norm));
  if (!isinf(norm)) PetscFunctionReturn(PETSC_SUCCESS);
  *found = PETSC_FALSE;
  PetscCall(VecCopy(guess, snes->vec_sol));
  PetscCall(SNESComputeFunction(snes, guess, snes->vec_func));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without the derivative of nu the step is no direction of descent. */
static PetscErrorCode TryPicard(SNES snes, KSP ksp, FasdgProblem *problem, PetscBool *found)
{
  PetscFunctionBegin;
  problem->jacobian->has_nu_derivative = PETSC_FALSE;
  PetscCall(FasdgProblemOperatorsUpdated(problem));
  PetscCall(SolveForStep(snes, ksp));
  PetscCall(Backtrack(snes, ksp, problem, MOST_HALVINGS, PETSC_FALSE, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSNESNewtonStep(SNES snes, KSP *ksp)
{
  const PetscBool first = (PetscBool)(*ksp == NULL);
  FasdgProblem *problem;
  PetscBool found;

  PetscFunctionBegin;
  if (snes->nwork < 4) PetscCall(SNESSetWorkVecs(snes, 4));
  PetscCall(TryNewton(snes, ksp, &found));
  PetscCall(GetJacobian(*ksp, &problem));
  const PetscBool has_nu_derivative = problem->jacobian->has_nu_derivative;
  if (!found && has_nu_derivative && first) {
    PetscCall(TryUniform(snes, *ksp, problem, &found));
    if (!found) PetscCall(FasdgSNESLinearise(snes, ksp));
  }
  if (!found && has_nu_derivative) PetscCall(TryPicard(snes, *ksp, problem, &found));
  if (!found) snes->reason = SNES_DIVERGED_LINE_SEARCH;
  PetscFunctionReturn(PETSC_SUCCESS);
}
