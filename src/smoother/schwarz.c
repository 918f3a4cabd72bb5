/* The sweep: the paper's design principles 9 and 10. */
#include "smoother/schwarz.h"
#include "kernel/array.h"
#include "smoother/constants.h"
#include "smoother/solve.h"

#define FASDG_TEMPLATE "smoother/schwarz_template.h"
#include "kernel/instantiate.h"

/* Makes the weights sum to one along the edges of jumps in nu, which several stiff subdomains take in whole. At
   irregular edges they sum to less, and should: the models overshoot there. */
static PetscErrorCode Normalise(FasdgSchwarz *s, FasdgPrecision precision)
{
  const FasdgLevel *level = s->op->level;
  FasdgSweep sweep = {.schwarz = s, .precision = precision};
  PetscReal *sums;
  float *factors;

  PetscFunctionBegin;
  PetscCall(FasdgNodeFactorsClear(&s->unity));
  if (!s->ties) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgAllocate(FasdgLevelSize(level) * FasdgRealSize(precision), &sweep.u));
  PetscCall(PetscMalloc1(level->nodes, &sums));
  PetscCall(
      FasdgHaloRunTasks(s->halo, precision, &s->schedule, FASDG_TYPED(Cover, precision), &sweep, sweep.u, sweep.u));
  for (int32_t e = 0; e < level->grid->active; e++) {
    PetscReal defect = 0;
    FasdgArrayExport(precision, level->nodes, 1, FasdgAt(precision, sweep.u, e * level->nodes), 0, sums);
    for (size_t i = 0; i < level->nodes; i++) defect = PetscMax(defect, sums[i] - 1);
    if (defect < 1e-5) continue;
    PetscCall(FasdgNodeFactorsAppend(&s->unity, e, level->nodes, &factors));
    for (size_t i = 0; i < level->nodes; i++) factors[i] = (float)(1 / PetscMax(sums[i], 1));
  }
  PetscCall(PetscFree(sums));
  PetscCall(PetscFree(sweep.u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FollowOperator(FasdgSchwarz *s)
{
  FasdgElementFit *fits;

  PetscFunctionBegin;
  PetscCall(FasdgFitElements(s->op,
                             !s->settings.fitted    ? FASDG_FIT_BOXES
                             : s->settings.unscaled ? FASDG_FIT_MODELS
                                                    : FASDG_FIT_SCALED,
                             &fits));
  PetscCall(FasdgSchwarzModel(s, fits));
  PetscCall(FasdgSubdomainsGroup(s));
  PetscCall(FasdgSchwarzFitHalo(s));
  PetscCall(FasdgExactCreate(s->op, fits, &s->exact));
  PetscCall(FasdgFitScaling(s->op, fits, &s->scaling));
  PetscCall(PetscFree(fits));
  if (s->settings.chains) PetscCall(FasdgChainsCreate(s->op, &s->chains));
  if (s->settings.low_order) PetscCall(FasdgLowOrderSetUp(s->op, s->pieces, s->owner, &s->low_order));
  s->modelled = FasdgNow();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSchwarzPrepare(FasdgSchwarz *s, FasdgPrecision precision)
{
  struct FasdgSchwarzArrays *arrays = s->arrays + precision;
  const size_t real = FasdgRealSize(precision);
  const PetscBool stale = (PetscBool)(s->modelled < s->op->updated);

  PetscFunctionBegin;
  if (!stale && arrays->made > s->modelled) PetscFunctionReturn(PETSC_SUCCESS);
  if (stale) PetscCall(FollowOperator(s));
  if (!arrays->work) {
    for (int a = 0; a < s->dim; a++)
      arrays->along[a] = FasdgContractionMake(precision, a, (int[]){s->m, s->m, s->planes}, s->m, 0);
    PetscCall(FasdgAllocate(2 * FasdgSubdomainWork(s) * real, &arrays->work));
    PetscCall(FasdgAllocate(s->op->level->nodes * real, &arrays->zeros));
    PetscCall(FasdgAllocate(s->op->level->nodes * real, &arrays->dump));
  }
  PetscCall(FasdgHaloPrepare(s->halo, precision));
  PetscCall(FasdgSubdomainBatchesCreate(s, precision, &arrays->batches));
  PetscCall(FasdgSubdomainBatchesLoad(s, precision, &arrays->batches));
  if (!arrays->batches.batches) {
    PetscCall(FasdgResize(0, s->spans.count * FasdgSchwarzEigenSize(s) * real, &arrays->eigen));
    FasdgArrayImport(precision, s->spans.count * FasdgSchwarzEigenSize(s), 1, s->eigen, arrays->eigen);
  }
  if (stale) PetscCall(Normalise(s, precision));
  arrays->made = FasdgNow();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsScaled(const FasdgSchwarz *s, PetscBool weighted)
{
  return (PetscBool)(s->scaling.count || (weighted && s->unity.count));
}

static void Scale(const FasdgSchwarz *s, PetscBool weighted, FasdgPrecision precision, void *values)
{
  FasdgNodeFactorsApply(&s->scaling, precision, values);
  if (weighted) FasdgNodeFactorsApply(&s->unity, precision, values);
}

/* The factors on the weights go with the correction, or in the transpose with the residual. */
static PetscErrorCode SolveSubdomains(FasdgSchwarz *s, FasdgSweep sweep, PetscBool add)
{
  const FasdgPrecision precision = sweep.precision;
  const PetscBool plain = (PetscBool)!sweep.transpose;
  const PetscBool copies[2] = {IsScaled(s, sweep.transpose), (PetscBool)(add && IsScaled(s, plain))};
  const size_t n = FasdgLevelSize(s->op->level);
  const FasdgSubdomainBatches *lanes = &s->arrays[precision].batches;
  void *u = sweep.u;

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++)
    if (copies[i] && !s->scaled[i]) PetscCall(FasdgAllocate(n * sizeof(PetscReal), s->scaled + i));
  if (copies[0]) {
    FasdgArrayCopy(precision, n, sweep.r, s->scaled[0]);
    Scale(s, sweep.transpose, precision, s->scaled[0]);
    sweep.r = s->scaled[0];
  }
  if (copies[1]) sweep.u = s->scaled[1];
  if (!add || sweep.u != u) FasdgArrayZero(precision, n, sweep.u);
  PetscCall(FasdgHaloRunTasks(s->halo, precision, lanes->batches ? &lanes->schedule : &s->schedule,
                              lanes->batches ? FasdgSolveBatches : FASDG_TYPED(Subdomains, precision), &sweep, sweep.r,
                              sweep.u));
  Scale(s, plain, precision, sweep.u);
  if (sweep.u != u) FasdgArrayUpdate(precision, n, 1, sweep.u, 1, u);
  PetscCall(PetscLogFlops(lanes->batches ? lanes->flops
                                         : (4.0 * s->dim * s->m + 3) * s->m * s->m * s->planes *
                                               (s->op->level->grid->active - s->exact.count)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(FasdgSchwarz *s, FasdgSweep sweep, PetscBool add)
{
  const FasdgPrecision precision = sweep.precision;
  const PetscReal alpha = sweep.alpha * (precision == FASDG_SINGLE ? s->op->equation.scale : 1);

  PetscFunctionBegin;
  if (alpha == 0) PetscFunctionReturn(PETSC_SUCCESS); /* the batches divide by it */
  PetscCall(FasdgSchwarzPrepare(s, precision));
  PetscCall(PetscLogEventBegin(FasdgEventSchwarz, 0, 0, 0, 0));
  PetscCall(SolveSubdomains(s, sweep, add));
  PetscCall(FasdgExactAdd(&s->exact, precision, alpha, sweep.r, sweep.u));
  PetscCall(FasdgChainsAdd(&s->chains, precision, alpha * FASDG_CHAIN_WEIGHT, sweep.r, sweep.u));
  PetscCall(FasdgLowOrderAdd(&s->low_order, precision, alpha * FASDG_LOW_ORDER_WEIGHT, sweep.r, sweep.u));
  PetscCall(PetscLogEventEnd(FasdgEventSchwarz, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSchwarzAdd(FasdgSchwarz *s, FasdgPrecision precision, PetscBool transpose, PetscReal alpha,
                               const void *r, void *u)
{
  return Run(s, (FasdgSweep){s, precision, transpose, alpha, r, u}, PETSC_TRUE);
}

PetscErrorCode FasdgSchwarzApply(FasdgSchwarz *s, FasdgPrecision precision, PetscBool transpose, const void *r, void *u)
{
  return Run(s, (FasdgSweep){s, precision, transpose, 1, r, u}, PETSC_FALSE);
}
