/* The program's nonlinear problems, and their solver. */
#include "driver.h"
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
  PetscCall(SNESSetType(system->snes, SNESFASMG));
  PetscCall(SNESSetTolerances(system->snes, 0, 1e-10, 0, 100, PETSC_DEFAULT));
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

/* The tolerance is relative to the residual of zero, or to that of the start vector if it is larger. */
PetscErrorCode NonlinearSolve(System *system, PetscInt runs, Result *result)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)system->snes);
  PetscReal load, reference, residual, atol, rtol, stol;
  PetscLogDouble begin, end;
  SNESConvergedReason reason;
  Vec start;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(system->x, &start));
  PetscCall(VecSet(start, 0));
  PetscCall(ResidualNorm(system, start, &load));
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
