#include "plugin/ksp/stopping.h"
#include "kernel/array.h"
#include "smoother/constants.h"
#include <petsc/private/kspimpl.h>

/* Bounds, as multiples of the tolerance: for the last correction, which exceeds the error that it leaves; for the
   estimate of that error; and for a true residual that round-off keeps from falling. */
static const PetscReal correction_bound = 100, error_bound = 30, residual_bound = 10;

/* Two samples of round-off differ by less than the first factor. A residual within the second of one is mere noise. */
static const PetscReal noise_margin = 100, noise_level = 1.5;

typedef struct {
  PetscInt iteration;
  PetscReal value;
} Record;

typedef struct {
  PetscErrorCode (*solve)(KSP);
  PetscErrorCode (*test)(KSP, PetscInt, PetscReal, KSPConvergedReason *, void *);
  FasdgKrylov krylov;
  const FasdgMultigrid *multigrid;
  PetscBool may_strengthen;
  PetscBool guess;         /* the method handles one */
  PetscReal load;          /* the norm of b */
  PetscReal tolerance;     /* of the true residual; infinite if the user has chosen another norm */
  PetscReal amplification; /* from a preconditioned residual to the error */
  PetscReal size;          /* of the solution in the maximum norm, or 0 until it is needed */

  /* Of the running pass */
  PetscReal reduction;   /* that it is to reach; 0 in the user's own pass */
  PetscInt before;       /* the iterations of earlier ones */
  PetscReal first, last; /* norms */
  PetscReal correction;  /* the largest entry of the preconditioner's last result, on this rank */
  Record least_norm, least_correction;
  PetscReal shortfall;                 /* its last correction over what that is to be, once the norm is small enough */
  PetscReal recent[FASDG_RATE_WINDOW]; /* the least norms so far, at the last iterations */
  PetscInt watched;                    /* the iterations with the present preconditioner */
  PetscBool slow;                      /* it has ended for a stronger one */
  PetscBool accurate;                  /* its last correction was small enough */
  PetscErrorCode (*monitor)(KSP, PetscInt, PetscReal, void *);
  PetscInt monitors;
} Stopping;

static const char key[] = "fasdg stopping";

PetscErrorCode FasdgStoppingNoteCorrection(KSP ksp, Vec z)
{
  const PetscScalar *values;
  Stopping *s;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)ksp, key, &s));
  if (!s || s->krylov.input == FASDG_INPUT_OTHER) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLocalSize(z, &n));
  PetscCall(VecGetArrayRead(z, &values));
  s->correction = FasdgArrayLargest(n, values);
  PetscCall(VecRestoreArrayRead(z, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCheckSolveVectors(KSP ksp)
{
  FasdgFault fault = {0};
  PetscInt rows, sizes[2];
  Mat A;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(VecGetLocalSize(ksp->vec_rhs, sizes));
  PetscCall(VecGetLocalSize(ksp->vec_sol, sizes + 1));
  for (int i = 0; i < 2; i++)
    if (sizes[i] != rows)
      FasdgFaultNote(&fault, PETSC_ERR_ARG_SIZ,
                     "The %s has %" PetscInt_FMT " entries on a rank where the matrix has %" PetscInt_FMT
                     " rows. Make it with MatCreateVecs or DMCreateGlobalVector",
                     i ? "solution" : "right-hand side", sizes[i], rows);
  PetscCall(FasdgFaultRaise(PetscObjectComm((PetscObject)ksp), &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The tolerance for the error, relative to the solution. A test against the first residual may have loosened it. */
static PetscReal RelativeTolerance(KSP ksp, const Stopping *s)
{
  if (s->load == 0) return INFINITY;
  return isfinite(s->tolerance) ? PetscMax(ksp->rtol, s->tolerance / s->load) : ksp->rtol;
}

/* The norm of the true residual and the estimated error. */
typedef struct {
  PetscReal residual, error;
} Measure;

static PetscErrorCode EstimateError(KSP ksp, const Stopping *s, Vec r, PetscReal *error)
{
  Vec z;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(r, &z));
  PetscCall(KSP_PCApply(ksp, r, z));
  PetscCall(VecNorm(z, NORM_INFINITY, error));
  *error *= s->amplification;
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(KSP ksp, Vec x, Vec r, PetscReal *norm)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(KSP_MatMult(ksp, A, x, r));
  PetscCall(VecAYPX(r, -1, ksp->vec_rhs));
  PetscCall(VecNorm(r, NORM_2, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r = a sample of the round-off in A x, as the difference from the product with a multiple of x. */
static PetscErrorCode RoundOff(KSP ksp, Vec x, Vec r)
{
  const PetscReal factor = 0.7;
  Vec scaled, image;
  Mat A;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(VecDuplicate(r, &scaled));
  PetscCall(VecDuplicate(r, &image));
  PetscCall(VecCopy(x, scaled));
  PetscCall(VecScale(scaled, factor));
  PetscCall(KSP_MatMult(ksp, A, scaled, image));
  PetscCall(KSP_MatMult(ksp, A, x, r));
  PetscCall(VecAXPY(r, -1 / factor, image));
  PetscCall(VecDestroy(&scaled));
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the given solution, or else that of the running pass. */
static PetscErrorCode IsAtRoundOff(KSP ksp, Vec given, PetscReal margin, PetscBool *at_round_off)
{
  PetscReal residual, noise;
  Vec built = NULL, r;

  PetscFunctionBegin;
  if (!given) PetscCall(VecDuplicate(ksp->vec_rhs, &built));
  if (!given) PetscCall(KSPBuildSolution(ksp, built, NULL));
  PetscCall(VecDuplicate(ksp->vec_rhs, &r));
  PetscCall(Residual(ksp, given ? given : built, r, &residual));
  PetscCall(RoundOff(ksp, given ? given : built, r));
  PetscCall(VecNorm(r, NORM_2, &noise));
  *at_round_off = (PetscBool)(residual <= margin * noise);
  PetscCall(VecDestroy(&built));
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A residual that has stopped falling ends the pass if round-off is the cause. A Krylov method may yet recover
   from any other plateau, but a stationary one keeps its rate, which tells whether it can arrive in time. */
static PetscErrorCode DetectStagnation(KSP ksp, Stopping *s, PetscInt iteration, PetscReal norm, PetscBool *stagnant)
{
  const PetscBool stationary = (PetscBool)(s->krylov.kind == FASDG_OUTER_STATIONARY);
  const Record least = s->least_norm;

  PetscFunctionBegin;
  *stagnant = PETSC_FALSE;
  const PetscBool gained = (PetscBool)(!iteration || norm < 0.9 * least.value);
  if (!gained && iteration == least.iteration + FASDG_RATE_WINDOW && s->krylov.input != FASDG_INPUT_OTHER)
    PetscCall(IsAtRoundOff(ksp, NULL, residual_bound, stagnant));
  if (!gained && iteration <= 2 * least.iteration + 20) PetscFunctionReturn(PETSC_SUCCESS);
  s->least_norm = (Record){iteration, norm};
  if (gained) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal rate = log(norm / least.value) / (PetscReal)(iteration - least.iteration);
  *stagnant = (PetscBool)(stationary && rate * (PetscReal)(ksp->max_it - iteration) > log(ksp->ttol / norm));
  if (!*stagnant && s->krylov.input != FASDG_INPUT_OTHER) PetscCall(IsAtRoundOff(ksp, NULL, noise_margin, stagnant));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cycle underestimates the errors that it reduces slowly. By the bound of conjugate gradients, this is the square
   root of the condition number that the mean rate shows. */
static void NoteRate(Stopping *s, PetscInt iterations, PetscReal norm)
{
  if (iterations < 3 || !(norm < s->first)) return;
  const PetscReal rate = pow(norm / s->first, 1 / (PetscReal)iterations);
  s->amplification = PetscMax(s->reduction > 0 ? s->amplification : 1, (1 + rate) / (1 - rate));
}

/* Where the last correction is known, it costs nothing to go on until that is small. The pass still ends when its
   recurrences have no digits left, or the corrections have stopped falling. */
static PetscErrorCode TestCorrection(KSP ksp, Stopping *s, PetscInt iteration, PetscReal norm, PetscBool *go_on)
{
  PetscReal correction = s->correction * (s->krylov.input == FASDG_INPUT_UNIT_RESIDUAL ? s->last : 1);
  Vec x;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &correction, 1, MPIU_REAL, MPI_MAX, PetscObjectComm((PetscObject)ksp)));
  if (s->size == 0) {
    PetscCall(KSPBuildSolution(ksp, NULL, &x));
    PetscCall(VecNorm(x, NORM_INFINITY, &s->size));
  }
  s->shortfall = s->amplification * correction / (correction_bound * RelativeTolerance(ksp, s) * s->size);
  s->accurate = (PetscBool) !(s->shortfall > 1);
  if (correction < s->least_correction.value) s->least_correction = (Record){iteration, correction};
  *go_on = (PetscBool)(!s->accurate && norm > 100 * PETSC_MACHINE_EPSILON * PetscMax(s->first, ksp->rnorm0) &&
                       iteration <= s->least_correction.iteration + 2 + iteration / 4 && iteration < ksp->max_it);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the last iterations have gained so little that a stronger preconditioner would pay. */
static PetscBool IsSlow(KSP ksp, Stopping *s, PetscInt iteration, PetscReal norm)
{
  PetscReal *slot = s->recent + s->watched % FASDG_RATE_WINDOW;
  const PetscReal least = s->watched ? PetscMin(norm, s->recent[(s->watched - 1) % FASDG_RATE_WINDOW]) : norm;
  const PetscReal rate = s->watched++ < FASDG_RATE_WINDOW ? 0 : pow(least / *slot, 1.0 / FASDG_RATE_WINDOW);

  *slot = least;
  return (PetscBool)(rate > s->multigrid->slow_rate && ksp->max_it - iteration > FASDG_ITERATIONS_TO_GO &&
                     PetscMax(least / ksp->ttol, s->shortfall) * pow(rate, FASDG_ITERATIONS_TO_GO) > 1);
}

/* Nothing helps against round-off. After one refusal the solve asks no more. */
static PetscErrorCode TryToStrengthen(KSP ksp, Stopping *s, Vec x, PetscBool *done)
{
  PetscBool at_round_off = PETSC_FALSE;

  PetscFunctionBegin;
  if (s->may_strengthen) PetscCall(IsAtRoundOff(ksp, x, noise_margin, &at_round_off));
  if (at_round_off) s->may_strengthen = PETSC_FALSE;
  if (s->may_strengthen) PetscCall(s->multigrid->can_strengthen(s->multigrid->context, &s->may_strengthen));
  *done = s->may_strengthen;
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(s->multigrid->strengthen(s->multigrid->context));
  s->watched = 0;
  s->least_correction.value = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A method that cannot change its preconditioner ends the pass. */
static PetscErrorCode WatchRate(KSP ksp, Stopping *s, PetscInt iteration, PetscReal norm)
{
  const PetscBool flexible =
      (PetscBool)(!FasdgOuterNeedsLinear((FasdgOuter){.kind = s->krylov.kind}) && s->krylov.input != FASDG_INPUT_OTHER);
  PetscBool done;

  PetscFunctionBegin;
  if (!s->may_strengthen || !IsSlow(ksp, s, iteration, norm)) PetscFunctionReturn(PETSC_SUCCESS);
  if (flexible) {
    PetscCall(TryToStrengthen(ksp, s, NULL, &done));
    if (done) IsSlow(ksp, s, iteration, norm);
  } else {
    PetscCall(s->multigrid->can_strengthen(s->multigrid->context, &s->may_strengthen));
    s->slow = s->may_strengthen;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  const PetscBool true_norm = (PetscBool)(ksp->normtype == KSP_NORM_UNPRECONDITIONED);
  PetscBool go_on = PETSC_FALSE, stagnant = PETSC_FALSE;
  Stopping *s;

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)ksp, key, &s));
  PetscCall(s->test(ksp, iteration, norm, reason, context));
  if (!iteration) {
    s->first = norm;
    /* A pass from zero is its own reference. PETSc's may be in another norm, as for MINRES. */
    if (s->reduction > 0 && norm > 0 && (*reason >= 0 || *reason == KSP_DIVERGED_DTOL)) {
      ksp->rnorm0 = PetscMax(ksp->rnorm0, norm);
      ksp->ttol = s->reduction * norm;
      *reason = KSP_CONVERGED_ITERATING;
    }
    if (s->reduction == 0 && true_norm) s->tolerance = ksp->ttol;
  }
  NoteRate(s, iteration, norm);
  const KSPConvergedReason claimed = *reason;
  *reason = KSP_CONVERGED_ITERATING; /* else later PETSc releases take the solution for built */
  if (claimed == KSP_CONVERGED_RTOL && iteration && true_norm && s->multigrid && s->krylov.input != FASDG_INPUT_OTHER)
    PetscCall(TestCorrection(ksp, s, iteration, norm, &go_on));
  if (!claimed && s->multigrid) PetscCall(DetectStagnation(ksp, s, iteration, norm, &stagnant));
  if (!go_on) *reason = stagnant ? KSP_DIVERGED_BREAKDOWN : claimed;
  if (!*reason) PetscCall(WatchRate(ksp, s, iteration, norm));
  if (s->slow) *reason = KSP_DIVERGED_BREAKDOWN;
  if (!*reason && iteration >= ksp->max_it) *reason = KSP_DIVERGED_ITS; /* KSPGCR would call that converged */
  s->last = norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stands in for the first monitor, and lets all count on from the earlier passes. */
static PetscErrorCode Monitor(KSP ksp, PetscInt iteration, PetscReal norm, void *context)
{
  Stopping *s;

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)ksp, key, &s));
  for (PetscInt i = 0; i < s->monitors && (iteration || !s->before); i++)
    PetscCall((i ? ksp->monitor[i] : s->monitor)(ksp, s->before + iteration, norm, ksp->monitorcontext[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Pass(KSP ksp, Stopping *s)
{
  s->accurate = s->slow = PETSC_FALSE;
  s->shortfall = 0;
  s->watched = 0;
  s->least_correction = (Record){0, INFINITY};
  ksp->converged = Test;
  const PetscErrorCode error = s->solve(ksp);
  ksp->converged = s->test;
  return error;
}

/* Solves A d = r from zero, until its norm has fallen by the factor s->reduction. */
static PetscErrorCode CorrectionPass(KSP ksp, Stopping *s, Vec r, Vec d)
{
  const Vec b = ksp->vec_rhs, x = ksp->vec_sol;
  const PetscBool guess_zero = ksp->guess_zero;
  const PetscReal abstol = ksp->abstol;
  MatNullSpace incompatible; /* round-off leaves a part of r there, which no pass could reduce */
  Mat A;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall((ksp->transpose_solve ? MatGetNullSpace : MatGetTransposeNullSpace)(A, &incompatible));
  if (incompatible) PetscCall(MatNullSpaceRemove(incompatible, r));
  PetscCall(VecSet(d, 0));
  s->before = ksp->its;
  s->monitors = ksp->numbermonitors;
  s->monitor = ksp->monitor[0];
  ksp->monitor[0] = Monitor;
  ksp->numbermonitors = PetscMin(s->monitors, 1);
  ksp->vec_rhs = r;
  ksp->vec_sol = d;
  ksp->guess_zero = (PetscBool)!s->guess; /* else KSPBCGS would add the last guess that it had */
  ksp->abstol = 0;
  ksp->max_it -= s->before;
  ksp->its = 0;
  ksp->reason = KSP_CONVERGED_ITERATING;
  const PetscErrorCode error = Pass(ksp, s);
  ksp->its += s->before;
  ksp->max_it += s->before;
  ksp->abstol = abstol;
  ksp->guess_zero = guess_zero;
  ksp->vec_sol = x;
  ksp->vec_rhs = b;
  ksp->numbermonitors = s->monitors;
  ksp->monitor[0] = s->monitor;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a pass has ended by a tolerance or a breakdown, which round-off may have caused, and not by a limit of
 * another kind. */
static PetscBool IsVerifiable(KSPConvergedReason reason)
{
  return (PetscBool)(reason == KSP_CONVERGED_RTOL || reason == KSP_CONVERGED_ATOL ||
                     reason == KSP_CONVERGED_RTOL_NORMAL_EQUATIONS || reason == KSP_CONVERGED_ATOL_NORMAL_EQUATIONS ||
                     reason == KSP_CONVERGED_HAPPY_BREAKDOWN || reason == KSP_DIVERGED_BREAKDOWN ||
                     reason == KSP_DIVERGED_INDEFINITE_PC || reason == KSP_DIVERGED_INDEFINITE_MAT);
}

/* The true residual r and the estimated error, each over what it is to be. */
static PetscErrorCode MeasureExcess(KSP ksp, Stopping *s, Vec r, Measure *excess)
{
  PetscReal norm, error;

  PetscFunctionBegin;
  PetscCall(Residual(ksp, ksp->vec_sol, r, &norm));
  *excess = (Measure){norm <= s->tolerance ? 0 : norm / s->tolerance, 0};
  const PetscBool absolute = (PetscBool)(norm <= ksp->abstol || (s->reduction == 0 && s->last < ksp->abstol));
  if (!s->multigrid || !isfinite(norm) || (excess->residual == 0 && (absolute || s->accurate)))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(ksp->vec_sol, NORM_INFINITY, &s->size));
  PetscCall(EstimateError(ksp, s, r, &error));
  const PetscReal bound = error_bound * RelativeTolerance(ksp, s) * s->size;
  excess->error = error <= bound ? 0 : error / bound;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether products with the matrix are good to round-off. A difference quotient or an inner solve is not. */
static PetscErrorCode HasExactProducts(KSP ksp, PetscBool *exact)
{
  FasdgSystem system;
  Mat A;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(FasdgMatGetSystem(A, &system));
  PetscCall(MatHasOperation(A, MATOP_GET_ROW, exact));
  if (system.problem) *exact = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* When no more can be gained, a solution is still right if its error is within the tolerance, or if its residual is
   nearly so and round-off makes its error. Inexact products cannot refute what the method has claimed. */
static PetscErrorCode IsAcceptable(KSP ksp, Stopping *s, Measure excess, PetscBool claimed, Vec r, PetscBool *accept)
{
  PetscReal noise;
  PetscBool exact;

  PetscFunctionBegin;
  PetscCall(HasExactProducts(ksp, &exact));
  const PetscBool near = (PetscBool)(excess.residual <= residual_bound);
  *accept =
      (PetscBool)(isfinite(excess.residual) && ((claimed && !exact) || (s->multigrid ? excess.error == 0 : near)));
  if (*accept || !near || !s->multigrid) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RoundOff(ksp, ksp->vec_sol, r));
  PetscCall(EstimateError(ksp, s, r, &noise));
  *accept = (PetscBool)(excess.error * error_bound * RelativeTolerance(ksp, s) * s->size <= noise_margin * noise);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasHalved(PetscReal excess, PetscReal before)
{
  return (PetscBool)(excess > 0 && excess <= before / 2);
}

/* Sets the reduction of the next pass, unless none is worth running. A residual that stiff parts dominate may have to
   fall much further than the error, so a pass that has not lowered the error is followed by a longer one. */
static PetscBool ChooseReduction(Stopping *s, Measure excess, Measure *least)
{
  const PetscReal most = 1e-10, last = s->reduction;
  const PetscBool gained =
      (PetscBool)(HasHalved(excess.residual, least->residual) || HasHalved(excess.error, least->error));

  if (!isfinite(excess.residual) || !(gained || (excess.error > 0 && last > most))) return PETSC_FALSE;
  if (excess.residual > 0) least->residual = PetscMin(least->residual, excess.residual);
  if (excess.error > 0) least->error = PetscMin(least->error, excess.error);
  s->reduction = PetscMax(gained ? 0.3 / PetscMax(excess.residual, excess.error) : last * last, most);
  return PETSC_TRUE;
}

/* Iterative refinement. Estimates of eigenvalues, like the data of a trust region, would be those of the last pass.
   Most solves need no further pass, so the residual is a vector that ipcg can spare until they do. */
static PetscErrorCode Refine(KSP ksp, Stopping *s, Vec *own, Vec *d)
{
  const KSPConvergedReason first = ksp->reason;
  PetscBool repeat = (PetscBool)(!ksp->calc_sings && !s->krylov.trust_region), accept, spares, stronger = PETSC_FALSE;
  Measure excess, least = {INFINITY, INFINITY};

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPIPCG, &spares));
  if (!spares) PetscCall(VecDuplicate(ksp->vec_rhs, own));
  const Vec r = spares ? ksp->work[0] : *own;
  for (;;) {
    if (ksp->reason < 0 && repeat && ksp->its && ksp->its < ksp->max_it)
      PetscCall(TryToStrengthen(ksp, s, ksp->vec_sol, &stronger));
    if (ksp->reason < 0 && stronger) least = (Measure){INFINITY, INFINITY};
    PetscCall(MeasureExcess(ksp, s, r, &excess));
    accept = (PetscBool)(excess.residual == 0 && excess.error == 0);
    if (!accept && s->multigrid && excess.error == 0) PetscCall(IsAtRoundOff(ksp, ksp->vec_sol, noise_level, &accept));
    if (accept || !repeat || ksp->its >= ksp->max_it || !ChooseReduction(s, excess, &least)) break;
    if (!*d) PetscCall(VecDuplicate(ksp->vec_sol, d));
    if (!*own) PetscCall(VecDuplicate(r, own));
    PetscCall(VecCopy(r, *own));
    PetscCall(CorrectionPass(ksp, s, *own, *d));
    repeat = IsVerifiable(ksp->reason);
    if (repeat || ksp->reason == KSP_DIVERGED_ITS) PetscCall(VecAXPY(ksp->vec_sol, 1, *d));
  }
  if (!accept) PetscCall(IsAcceptable(ksp, s, excess, (PetscBool)(first > 0 || ksp->reason > 0), r, &accept));
  if (accept) ksp->reason = first > 0 ? first : KSP_CONVERGED_RTOL;
  else if (!isfinite(excess.residual) && s->tolerance > 0) ksp->reason = KSP_DIVERGED_NANORINF;
  else if (ksp->reason >= 0) ksp->reason = ksp->its >= ksp->max_it ? KSP_DIVERGED_ITS : KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A type that is not known to handle a guess is only given the residual equation. */
static PetscErrorCode Solve(KSP ksp, Stopping *s)
{
  FasdgOuter outer;
  Vec r = NULL, d = NULL;

  PetscFunctionBegin;
  PetscCall(FasdgKrylovGetOuter(ksp, &outer));
  s->guess = outer.guess;
  PetscCall(VecNorm(ksp->vec_rhs, NORM_2, &s->load));
  const PetscBool true_residual =
      (PetscBool)(ksp->normtype == KSP_NORM_UNPRECONDITIONED || (s->multigrid && FasdgKrylovHasDefaultNorm(ksp)));
  s->tolerance = true_residual && s->load > 0 ? PetscMax(ksp->rtol * s->load, ksp->abstol) : (PetscReal)INFINITY;
  s->last = INFINITY;
  ksp->its = 0;
  if (s->load == 0 && ksp->normtype != KSP_NORM_UNPRECONDITIONED) { /* no tolerance is known to verify */
    s->may_strengthen = PETSC_FALSE;
    PetscCall(Pass(ksp, s));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (ksp->guess_zero || outer.guess || s->krylov.trust_region || ksp->calc_sings || s->load == 0) {
    PetscCall(Pass(ksp, s));
    /* A cycle may raise the residual of a rough load past the divergence tolerance, though it lowers the error. */
    const PetscBool risen = (PetscBool)(ksp->reason == KSP_DIVERGED_DTOL && s->multigrid);
    if (!(risen || IsVerifiable(ksp->reason)) || !(true_residual || s->multigrid)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscErrorCode error = Refine(ksp, s, &r, &d);
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&d));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgVerifiedSolve(KSP ksp, PetscErrorCode (*solve)(KSP), const FasdgMultigrid *multigrid)
{
  Stopping s = {.solve = solve, .test = ksp->converged, .multigrid = multigrid, .amplification = 1};

  PetscFunctionBegin;
  if ((s.test != KSPConvergedDefault && s.test != KSPLSQRConvergedDefault) || ksp->normtype == KSP_NORM_NONE ||
      ksp->reason == KSP_DIVERGED_PC_FAILED) {
    PetscCall(solve(ksp));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FasdgKrylovGet(ksp, &s.krylov));
  s.may_strengthen = (PetscBool)(multigrid && !s.krylov.own_rate && !s.krylov.trust_region && !ksp->calc_sings);
  PetscCall(FasdgCompose((PetscObject)ksp, key, &s, NULL));
  const PetscBool strict = ksp->errorifnotconverged;
  ksp->errorifnotconverged = PETSC_FALSE; /* KSPSolve raises the error, if the last pass has failed too */
  const PetscErrorCode error = Solve(ksp, &s);
  ksp->errorifnotconverged = strict;
  PetscCall(FasdgCompose((PetscObject)ksp, key, NULL, NULL));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
