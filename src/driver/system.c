/* Sets up, solves and times the linear system. */
#include "driver.h"
#include <time.h>

PetscErrorCode Clock(MPI_Comm comm, PetscLogDouble *seconds)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(comm));
  *seconds = MPI_Wtime();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemCreate(const Problem *problem, System *system)
{
  MatNullSpace constants;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(problem->dm, &system->A));
  PetscCall(DMCreateGlobalVector(problem->dm, &system->b));
  PetscCall(DMCreateGlobalVector(problem->dm, &system->x));
  system->nonlinear = problem->nonlinear;
  system->custom = problem->custom;
  PetscCall(system->nonlinear && problem->kind != PROBLEM_RANDOM ? VecSet(system->b, 0)
                                                                 : ProblemLoad(problem, system->b));
  PetscCall(MatGetNullSpace(system->A, &constants));
  if (constants) PetscCall(MatNullSpaceRemove(constants, system->b));
  PetscCall(ProblemStart(problem, system->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemCreateSolver(System *system, const char prefix[])
{
  DM dm;
  PC pc;

  if (system->nonlinear) return NonlinearCreateSolver(system, prefix);
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(&system->ksp));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)system->A), &system->ksp));
  PetscCall(KSPSetOptionsPrefix(system->ksp, prefix));
  PetscCall(KSPSetOperators(system->ksp, system->A, system->A));
  PetscCall(KSPSetType(system->ksp, KSPIPCG));
  PetscCall(KSPGetPC(system->ksp, &pc));
  PetscCall(MatGetDM(system->A, &dm));
  PetscCall(PCSetDM(pc, dm)); /* the levels for -pc_type mg */
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(KSPSetTolerances(system->ksp, 1e-10, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetFromOptions(system->ksp));
  PetscCall(KSPSetUp(system->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ResidualNorm(const System *system, PetscReal *norm)
{
  Vec r;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(system->b, &r));
  PetscCall(MatResidual(system->A, system->b, system->x, r));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TimeSolves(System *system, PetscInt runs, PetscBool zero, Result *result)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)system->A);
  PetscLogDouble begin, end;
  Vec start = NULL;

  PetscFunctionBeginUser;
  if (runs > 1 && !zero) {
    PetscCall(VecDuplicate(system->x, &start));
    PetscCall(VecCopy(system->x, start));
  }
  PetscCall(KSPSetInitialGuessNonzero(system->ksp, (PetscBool)!zero));
  for (PetscInt run = 0; run < runs; run++) {
    if (start) PetscCall(VecCopy(start, system->x));
    PetscCall(Clock(comm, &begin));
    const clock_t ticks = clock();
    PetscCall(KSPSolve(system->ksp, system->b, system->x));
    PetscCall(Clock(comm, &end));
    if (run && end - begin >= result->solve_seconds) continue;
    result->solve_seconds = end - begin;
    result->solve_cpu_seconds = (double)(clock() - ticks) / CLOCKS_PER_SEC;
  }
  PetscCall(VecDestroy(&start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tolerance is relative to the load, or to the residual of the start vector if that is larger. */
PetscErrorCode SystemSolve(System *system, PetscInt runs, Result *result)
{
  PetscReal size, load, reference = 0, residual, rtol, atol, dtol;
  KSPConvergedReason reason;

  if (system->nonlinear) return NonlinearSolve(system, runs, result);
  PetscFunctionBeginUser;
  PetscCall(VecNorm(system->x, NORM_INFINITY, &size));
  PetscCall(VecNorm(system->b, NORM_2, &load));
  if (size > 0) PetscCall(ResidualNorm(system, &reference));
  const PetscReal gain = load > 0 && reference > load ? reference / load : 1;
  reference = PetscMax(reference, load);
  PetscCall(KSPGetTolerances(system->ksp, &rtol, &atol, &dtol, NULL));
  PetscCall(KSPSetTolerances(system->ksp, rtol, gain > 1 ? PetscMax(atol, rtol * reference) : atol, dtol * gain,
                             PETSC_DEFAULT));
  PetscCall(TimeSolves(system, runs, (PetscBool)(size == 0), result));
  PetscCall(KSPSetTolerances(system->ksp, rtol, atol, dtol, PETSC_DEFAULT));
  PetscCall(KSPGetConvergedReason(system->ksp, &reason));
  PetscCall(KSPGetIterationNumber(system->ksp, &result->iterations));
  PetscCall(ResidualNorm(system, &residual));
  result->converged = (PetscBool)(reason > 0);
  result->reason = KSPConvergedReasons[reason];
  result->residual_reduction = residual == 0 ? 0 : residual / reference;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemTimeOperator(const System *system, Result *result)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)system->A);
  PetscLogDouble begin, end;
  Vec y;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(system->b, &y));
  for (int run = 0; run < 20; run++) {
    PetscCall(Clock(comm, &begin));
    PetscCall(MatMult(system->A, system->b, y));
    PetscCall(Clock(comm, &end));
    if (!run || end - begin < result->operator_seconds) result->operator_seconds = end - begin;
  }
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SystemDestroy(System *system)
{
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(&system->ksp));
  PetscCall(SNESDestroy(&system->snes));
  PetscCall(MatDestroy(&system->A));
  PetscCall(VecDestroy(&system->b));
  PetscCall(VecDestroy(&system->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ResultMeasure(Problem *problem, Vec x, Result *result)
{
  PetscFunctionBeginUser;
  PetscCall(VecGetSize(x, &result->unknowns));
  result->error_l2 = result->error_energy = NAN;
  if (!problem->has_solution) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMFasdgComputeNorms(problem->dm, x, ProblemSolution, problem, &result->error_l2, &result->error_energy));
  if (problem->custom && (problem->unsteady || problem->nonlinear)) { /* the mean counts, even between closed walls */
    DM definite;
    PetscCall(DMClone(problem->dm, &definite));
    PetscCall(DMFasdgSetKappa(definite, 1));
    PetscCall(DMFasdgComputeNorms(definite, x, ProblemSolution, problem, &result->error_l2, NULL));
    PetscCall(DMDestroy(&definite));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
