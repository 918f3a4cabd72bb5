/* The program's nonlinear problems, and their solver. */
#include "case.h"
#include <time.h>

static PetscErrorCode Cube(const PetscReal x[3], PetscScalar u, PetscScalar *r, PetscScalar *derivative, void *context)
{
  *r = u * u * u;
  *derivative = 3 * u * u;
  return PETSC_SUCCESS;
}

static PetscErrorCode OnePlusSquare(const PetscReal x[3], PetscScalar u, PetscScalar *nu, PetscScalar *derivative,
                                    void *context)
{
  *nu = 1 + u * u;
  *derivative = 2 * u;
  return PETSC_SUCCESS;
}

PetscErrorCode NonlinearAttach(const Problem *problem)
{
  PetscFunctionBeginUser;
  if (problem->nonlinearity == NONLINEAR_CUBIC) PetscCall(DMFasdgSetReaction(problem->dm, Cube, NULL));
  if (problem->nonlinearity == NONLINEAR_DIFFUSION)
    PetscCall(DMFasdgSetNonlinearDiffusivity(problem->dm, OnePlusSquare, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NonlinearCreateSolver(System *system, const char prefix[])
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(SNESDestroy(&system->snes));
  PetscCall(VecGetDM(system->x, &dm));
  PetscCall(SNESCreate(PetscObjectComm((PetscObject)dm), &system->snes));
  PetscCall(SNESSetOptionsPrefix(system->snes, prefix));
  PetscCall(DMFasdgSetUpSNES(dm, system->snes));
  PetscCall(SNESSetType(system->snes, system->custom ? SNESNEWTONLS : SNESFASMG));
  /* The residual of a case may be all in one wall or material, so the change in u decides. */
  PetscCall(SNESSetTolerances(system->snes, 0, system->custom ? 1e-14 : 1e-10, system->custom ? 1e-9 : 0, 100,
                              PETSC_DEFAULT));
  if (system->custom) PetscCall(CaseLagTerms(system->custom, system->snes, NULL));
  PetscCall(SNESSetFromOptions(system->snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver takes b off only once it has solved with it. */
static PetscErrorCode ResidualNorm(const System *system, Vec x, PetscReal *norm)
{
  Vec r, b;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(x, &r));
  PetscCall(SNESComputeFunction(system->snes, x, r));
  PetscCall(SNESGetRhs(system->snes, &b));
  if (!b) PetscCall(VecAXPY(r, -1, system->b));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The heat that a uniform u would lose, or NaN outside the domain of a term. */
static PetscErrorCode NetLoss(const System *system, PetscReal u, Vec work, PetscReal *loss)
{
  PetscFunctionBeginUser;
  PetscCall(VecSet(system->x, u));
  PetscCall(SNESComputeFunction(system->snes, system->x, work));
  PetscCall(VecSum(work, loss));
  if (!isfinite(*loss)) *loss = NAN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts from the uniform u that balances the heat. From zero, a radiating wall would have a singular Jacobian, and
   many formulas no value. Without such a u, takes the first in the domain. */
static PetscErrorCode StartInBalance(const System *system)
{
  enum { DECADES = 12, HALVINGS = 12 };
  PetscReal start = NAN, inner = 0, outer = 0, inner_loss = NAN, loss = NAN;
  PetscBool found = PETSC_FALSE;
  Vec work;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(system->x, &work));
  for (int i = 0; i < 2 * DECADES && !found; i++) { /* 0, 0.001, 0.01, ..., and then their negatives */
    inner = outer;
    inner_loss = i % DECADES ? loss : NAN;
    outer = i % DECADES ? (i < DECADES ? 1e-4 : -1e-4) * PetscPowRealInt(10, i % DECADES) : 0;
    PetscCall(NetLoss(system, outer, work, &loss));
    if (isnan(start) && !isnan(loss)) start = outer;
    found = (PetscBool)(inner_loss * outer <= 0 && loss * outer >= 0);
  }
  for (int i = 0; i < HALVINGS && found && inner_loss != 0; i++) {
    PetscCall(NetLoss(system, (inner + outer) / 2, work, &loss));
    *(loss * outer >= 0 ? &outer : &inner) = (inner + outer) / 2;
  }
  PetscCall(VecDestroy(&work));
  if (found) start = inner_loss == 0 ? inner : outer;
  PetscCheck(!isnan(start), PetscObjectComm((PetscObject)system->x), PETSC_ERR_USER_INPUT,
             "No uniform u gives all formulas a finite value and a positive diffusivity. Check them, or give -initial "
             "and step to the steady state");
  PetscCall(VecSet(system->x, start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a test problem, the tolerance is relative to the residual of zero, or to that of the start if it is larger. */
PetscErrorCode NonlinearSolve(System *system, PetscInt runs, Result *result)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)system->snes);
  PetscReal size, load = 0, reference, residual, atol, rtol, stol;
  PetscLogDouble begin, end;
  SNESConvergedReason reason;
  Vec start;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(system->x, &start));
  PetscCall(VecSet(start, 0));
  PetscCall(VecNorm(system->x, NORM_INFINITY, &size));
  if (!system->custom) PetscCall(ResidualNorm(system, start, &load));
  else if (size == 0) PetscCall(StartInBalance(system));
  PetscCall(ResidualNorm(system, system->x, &reference));
  reference = PetscMax(reference, load);
  PetscCall(SNESGetTolerances(system->snes, &atol, &rtol, &stol, NULL, NULL));
  PetscCall(
      SNESSetTolerances(system->snes, PetscMax(atol, rtol * reference), rtol, stol, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(VecCopy(system->x, start));
  for (PetscInt run = 0; run < runs; run++) {
    PetscCall(VecCopy(start, system->x));
    PetscCall(Clock(comm, &begin));
    const clock_t ticks = clock();
    PetscCall(SNESSolve(system->snes, system->b, system->x));
    PetscCall(Clock(comm, &end));
    if (run && end - begin >= result->solve_seconds) continue;
    result->solve_seconds = end - begin;
    result->solve_cpu_seconds = (double)(clock() - ticks) / CLOCKS_PER_SEC;
  }
  PetscCall(VecDestroy(&start));
  PetscCall(SNESGetConvergedReason(system->snes, &reason));
  PetscCall(SNESGetIterationNumber(system->snes, &result->iterations));
  PetscCall(ResidualNorm(system, system->x, &residual));
  result->converged = (PetscBool)(reason > 0);
  result->reason = SNESConvergedReasons[reason];
  result->residual_reduction = residual == 0 ? 0 : residual / reference;
  PetscFunctionReturn(PETSC_SUCCESS);
}
