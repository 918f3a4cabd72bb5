/* The adaptation loop: solve, estimate, mark, refine. */
#include "driver.h"

enum { DEFAULT_NEW_LEVELS = 4, DEFAULT_INTERVAL = 5 };

PetscErrorCode AdaptationSetFromOptions(MPI_Comm comm, const Problem *problem, Adaptation *a)
{
  static const char *const indicators[] = {"estimate", "exact"}, *const markings[] = {"threshold", "bulk", "absolute"};
  PetscInt exact = 0, marking;

  PetscFunctionBeginUser;
  *a = (Adaptation){.interval = DEFAULT_INTERVAL, .max_levels = PETSC_DECIDE, .max_unknowns = PETSC_MAX_INT};
  PetscOptionsBegin(comm, NULL, "Adaptation", NULL);
  PetscCall(PetscOptionsInt("-adapt_passes", "Adapts and solves again at most this often", NULL, 0, &a->passes, NULL));
  PetscCall(PetscOptionsInt("-adapt_interval", "The time steps between two adaptations", NULL, a->interval,
                            &a->interval, NULL));
  PetscCall(PetscOptionsInt("-adapt_max_levels", "The most levels in all; -1 for four more than the first mesh has",
                            NULL, a->max_levels, &a->max_levels, NULL));
  PetscCall(PetscOptionsInt("-adapt_max_unknowns", "Stops once a mesh has this many unknowns", NULL, a->max_unknowns,
                            &a->max_unknowns, NULL));
  PetscCall(PetscOptionsReal("-adapt_tolerance", "Stops once the indicator's total is below this", NULL, 0,
                             &a->tolerance, NULL));
  PetscCall(PetscOptionsEList("-adapt_indicator", "The leaves' errors", "DMFasdgEstimateError", indicators, 2,
                              indicators[0], &exact, NULL));
  marking = exact || problem->unsteady ? DM_FASDG_MARK_THRESHOLD : DM_FASDG_MARK_BULK;
  PetscCall(PetscOptionsEList("-adapt_marking", "How errors give marks", "DMFasdgMark", markings, 3, markings[marking],
                              &marking, NULL));
  a->refine = problem->unsteady ? 0.2 : 0.7;
  a->coarsen = problem->unsteady ? 0.01 : 0;
  PetscCall(PetscOptionsReal("-adapt_refine", "The bound for refinement", "DMFasdgMark", a->refine, &a->refine, NULL));
  PetscCall(PetscOptionsReal("-adapt_coarsen", "The bound for removal", "DMFasdgMark", a->coarsen, &a->coarsen, NULL));
  PetscCall(PetscOptionsBool("-adapt_hp", "A new level raises the degree if the solution is smooth",
                             "DMFasdgChooseDegree", PETSC_FALSE, &a->hp, NULL));
  PetscOptionsEnd();
  a->exact = (PetscBool)exact;
  a->marking = (DMFasdgMarking)marking;
  PetscCheck(a->passes >= 0, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "Cannot adapt %" PetscInt_FMT " times. Give -adapt_passes 0 or more", a->passes);
  PetscCheck(a->interval > 0, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "Cannot adapt every %" PetscInt_FMT " steps. Give -adapt_interval 1 or more", a->interval);
  PetscCheck(!exact || problem->has_solution, comm, PETSC_ERR_ARG_INCOMP,
             "This problem has no exact solution. Use -adapt_indicator estimate");
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscInt count;
  PetscReal *errors, total;
  PetscBool *cut; /* by the wave front */
  DMAdaptFlag *marks;
} Leaves;

/* The paper's indicator: the error at the nodes times its image under the operator, summed over each leaf. */
static PetscErrorCode ExactErrors(Problem *problem, Vec x, Leaves *leaves)
{
  const PetscScalar *u, *error, *image;
  PetscInt degree, offset;
  Vec e, Ae;
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(problem->dm, &A));
  PetscCall(VecDuplicate(x, &e));
  PetscCall(VecDuplicate(x, &Ae));
  PetscCall(DMFasdgInterpolate(problem->dm, ProblemSolution, problem, e));
  PetscCall(VecAXPY(e, -1, x));
  PetscCall(MatMult(A, e, Ae));
  PetscCall(VecGetArrayRead(x, &u));
  PetscCall(VecGetArrayRead(e, &error));
  PetscCall(VecGetArrayRead(Ae, &image));
  for (PetscInt leaf = 0; leaf < leaves->count; leaf++) {
    PetscReal energy = 0;
    PetscInt inside = 0;
    PetscCall(DMFasdgGetLeafInfo(problem->dm, leaf, NULL, &degree, &offset));
    const PetscInt nodes = PetscPowInt(degree + 1, problem->dim);
    for (PetscInt i = offset; i < offset + nodes; i++) {
      energy += error[i] * image[i];
      inside += u[i] + error[i] < 0;
    }
    leaves->errors[leaf] = PetscSqrtReal(PetscAbsReal(energy));
    leaves->cut[leaf] = (PetscBool)(problem->kind == PROBLEM_FRONT && inside && inside < nodes);
  }
  PetscCall(VecRestoreArrayRead(Ae, &image));
  PetscCall(VecRestoreArrayRead(e, &error));
  PetscCall(VecRestoreArrayRead(x, &u));
  PetscCall(VecDestroy(&Ae));
  PetscCall(VecDestroy(&e));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Completes the record of a pass with the solve's result and the leaves' errors, and prints it. */
static PetscErrorCode Assess(const Adaptation *a, Problem *problem, Vec x, const Result *result, Leaves *leaves,
                             Pass *pass)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)x);
  PetscLogDouble begin, end;

  PetscFunctionBeginUser;
  PetscCall(Clock(comm, &begin));
  leaves->total = result->error_energy;
  if (a->exact) PetscCall(ExactErrors(problem, x, leaves));
  else PetscCall(DMFasdgEstimateError(problem->dm, x, leaves->errors, &leaves->total));
  PetscCall(Clock(comm, &end));
  PetscCall(DMFasdgGetNumLevels(problem->dm, &pass->levels));
  pass->unknowns = result->unknowns;
  pass->iterations = result->iterations;
  pass->error_l2 = result->error_l2;
  pass->error_energy = result->error_energy;
  pass->error_estimate = a->exact ? NAN : leaves->total;
  pass->estimate_seconds = end - begin;
  pass->setup_seconds = result->setup_seconds;
  pass->solve_seconds = result->solve_seconds;
  PetscCall(PetscPrintf(comm,
                        "%3d Adapt unknowns %9" PetscInt_FMT " levels %2" PetscInt_FMT " iterations %2" PetscInt_FMT,
                        (int)(pass - a->history), pass->unknowns, pass->levels, pass->iterations));
  if (!a->exact) PetscCall(PetscPrintf(comm, " estimate %.4e", pass->error_estimate));
  if (!isnan(pass->error_energy)) PetscCall(PetscPrintf(comm, " energy error %.4e", pass->error_energy));
  PetscCall(PetscPrintf(comm, "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives no DM if nothing is to be refined. The error at the nodes is too small where the front is not resolved, so the
   paper refines the leaves that it cuts in any case. */
static PetscErrorCode Refine(const Adaptation *a, DM dm, Vec x, const Leaves *leaves, DM *adapted)
{
  PetscInt refined, level, degree = 0;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgMark(dm, leaves->errors, a->marking, a->refine, a->coarsen, a->max_levels, leaves->marks, &refined));
  for (PetscInt leaf = 0; leaf < leaves->count; leaf++) {
    if (!leaves->cut[leaf]) continue;
    PetscCall(DMFasdgGetLeafInfo(dm, leaf, &level, NULL, NULL));
    leaves->marks[leaf] = level + 1 < a->max_levels ? DM_ADAPT_REFINE : DM_ADAPT_KEEP;
    if (leaves->marks[leaf] == DM_ADAPT_REFINE) refined = 1;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &refined, 1, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)dm)));
  if (!refined) PetscFunctionReturn(PETSC_SUCCESS);
  if (a->hp) PetscCall(DMFasdgChooseDegree(dm, x, leaves->marks, &degree));
  PetscCall(DMFasdgAdapt(dm, leaves->marks, degree, adapted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves on the problem's DM from a start vector, which is destroyed. */
static PetscErrorCode SolveAgain(Problem *problem, Vec *start, System *system, Result *result)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)problem->dm);
  PetscLogDouble begin, end;

  PetscFunctionBeginUser;
  PetscCall(Clock(comm, &begin));
  PetscCall(ProblemAttach(problem, problem->dm));
  PetscCall(SystemCreate(problem, system));
  PetscCall(VecCopy(*start, system->x));
  PetscCall(VecDestroy(start));
  PetscCall(SystemCreateSolver(system, NULL));
  PetscCall(Clock(comm, &end));
  result->setup_seconds = end - begin;
  PetscCall(SystemSolve(system, 1, result));
  PetscCall(KSPDestroy(&system->ksp));
  if (!isnan(result->operator_seconds)) PetscCall(SystemTimeOperator(system, result));
  PetscCall(ResultMeasure(problem, system->x, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Records the last solve. Unless the loop ends here, gives the next mesh and the solution on it. */
static PetscErrorCode Step(Adaptation *a, Problem *problem, Vec x, Result *result, DM *adapted, Vec *carried)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)x);
  const PetscInt done = result->pass_count++;
  PetscLogDouble begin, end;
  Leaves leaves;

  PetscFunctionBeginUser;
  PetscCall(PetscRealloc(sizeof(Pass) * (done + 2), &a->history));
  result->passes = a->history;
  if (!done) a->history->adapt_seconds = 0;
  PetscCall(DMFasdgGetNumLeaves(problem->dm, &leaves.count));
  PetscCall(PetscCalloc3(leaves.count, &leaves.errors, leaves.count, &leaves.cut, leaves.count, &leaves.marks));
  PetscCall(Assess(a, problem, x, result, &leaves, a->history + done));
  PetscCall(Clock(comm, &begin));
  if (result->converged && done < a->passes && result->unknowns < a->max_unknowns && leaves.total > a->tolerance)
    PetscCall(Refine(a, problem->dm, x, &leaves, adapted));
  PetscCall(PetscFree3(leaves.errors, leaves.cut, leaves.marks));
  if (!*adapted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCreateGlobalVector(*adapted, carried));
  PetscCall(DMFasdgTransferVec(problem->dm, x, *adapted, *carried));
  PetscCall(Clock(comm, &end));
  a->history[done + 1].adapt_seconds = end - begin;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AdaptationRun(Adaptation *a, Problem *problem, DM *dm, System *system, Result *result)
{
  PetscInt levels;

  PetscFunctionBeginUser;
  if (!a->passes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMFasdgGetNumLevels(*dm, &levels));
  if (a->max_levels == PETSC_DECIDE) a->max_levels = levels + DEFAULT_NEW_LEVELS;
  PetscCall(PetscMalloc1(1, &a->history));
  for (;;) {
    DM adapted = NULL;
    Vec carried = NULL;
    PetscCall(Step(a, problem, system->x, result, &adapted, &carried));
    if (!adapted) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(SystemDestroy(system));
    PetscCall(DMDestroy(dm));
    problem->dm = *dm = adapted;
    PetscCall(SolveAgain(problem, &carried, system, result));
  }
}

/* Each pass allows one level beyond the first that has leaves. Local levels from a checkpoint are among them. */
static PetscErrorCode LimitLevels(Adaptation *a, DM dm)
{
  PetscInt leaves = 0, level = 0;

  PetscFunctionBeginUser;
  if (a->max_levels != PETSC_DECIDE) PetscFunctionReturn(PETSC_SUCCESS);
  while (!leaves) PetscCall(DMFasdgGetLevelInfo(dm, level++, NULL, NULL, &leaves, NULL, NULL));
  a->max_levels = level + a->passes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkBothWays(const Adaptation *a, Problem *problem, Vec u, Leaves *leaves)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)u);
  PetscReal squares = 0;
  PetscInt unknowns;

  PetscFunctionBeginUser;
  PetscCall(a->exact ? ExactErrors(problem, u, leaves) : DMFasdgEstimateError(problem->dm, u, leaves->errors, NULL));
  PetscCall(
      DMFasdgMark(problem->dm, leaves->errors, a->marking, a->refine, a->coarsen, a->max_levels, leaves->marks, NULL));
  for (PetscInt leaf = 0; leaf < leaves->count; leaf++) squares += PetscSqr(leaves->errors[leaf]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &squares, 1, MPIU_REAL, MPI_SUM, comm));
  PetscCall(VecGetSize(u, &unknowns));
  if (unknowns < a->max_unknowns && PetscSqrtReal(squares) > a->tolerance) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt leaf = 0; leaf < leaves->count; leaf++)
    if (leaves->marks[leaf] == DM_ADAPT_REFINE) leaves->marks[leaf] = DM_ADAPT_KEEP;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AdaptationFollow(Adaptation *a, Problem *problem, DM *dm, Vec *u)
{
  PetscInt degree = 0;
  Leaves leaves;
  Vec carried;
  DM adapted;

  PetscFunctionBeginUser;
  PetscCall(LimitLevels(a, *dm));
  PetscCall(DMFasdgGetNumLeaves(*dm, &leaves.count));
  PetscCall(PetscCalloc3(leaves.count, &leaves.errors, leaves.count, &leaves.cut, leaves.count, &leaves.marks));
  PetscCall(MarkBothWays(a, problem, *u, &leaves));
  if (a->hp) PetscCall(DMFasdgChooseDegree(*dm, *u, leaves.marks, &degree));
  PetscCall(DMFasdgAdapt(*dm, leaves.marks, degree, &adapted));
  PetscCall(PetscFree3(leaves.errors, leaves.cut, leaves.marks));
  PetscCall(DMCreateGlobalVector(adapted, &carried));
  PetscCall(DMFasdgTransferVec(*dm, *u, adapted, carried));
  PetscCall(VecDestroy(u));
  PetscCall(DMDestroy(dm));
  *u = carried;
  *dm = adapted;
  PetscCall(ProblemAttach(problem, adapted));
  PetscFunctionReturn(PETSC_SUCCESS);
}
