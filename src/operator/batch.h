/* The operator on batches of elements, one in each lane of a vector (kernel/lanes.h). Private to this folder. */
#ifndef FASDG_BATCH_H
#define FASDG_BATCH_H

#include "operator/apply.h"

/* The constants of a batch, each a vector. The last three are for Cartesian elements, and the two before for others. */
enum {
  FASDG_BATCH_LINKED = 0, /* [6] */
  FASDG_BATCH_FLUX = 6,   /* [6] the factor on the reference flux at a face, with the sign of its normal */
  FASDG_BATCH_DIFFUSION = 12,
  FASDG_BATCH_ACTIVE,
  FASDG_BATCH_PENALTY = 12,   /* [6] */
  FASDG_BATCH_STIFFNESS = 18, /* [3] */
  FASDG_BATCH_MASS = 21,
  FASDG_BATCH_CONSTANTS
};

static inline PetscBool FasdgRunsInLanes(int n, PetscBool cartesian)
{
  return (PetscBool)(n <= (cartesian ? FASDG_MOST_CARTESIAN_IN_LANES : FASDG_MOST_IN_LANES));
}

/* The last task fills the lanes that are left. */
static inline const FasdgTask *FasdgBatchTask(const FasdgApplyPlan *plan, const FasdgBatch *batch, int lane)
{
  return plan->tasks + batch->first + PetscMin(lane, batch->count - 1);
}

/* The coefficients of a general batch are the penalties [6][n^2], and then for each plane [terms][n^2] the metric
   times nodal nu. If there is a reaction, the last term is its product with the mass. */
static inline int FasdgBatchTerms(const FasdgOperator *op)
{
  return op->reaction || op->equation.kappa != 0 ? FASDG_METRIC_TERMS : FASDG_MASS;
}

static inline size_t FasdgBatchStored(const FasdgOperator *op)
{
  const size_t n = op->level->basis.n;

  return n * n * (6 + n * FasdgBatchTerms(op));
}

/* Single precision needs a copy of the coefficients anyway, and keeps it in that form. But where most elements share
   their metric, as affine ones do, the batches read the shared one. */
static inline PetscBool FasdgStoresLanes(const FasdgOperator *op, FasdgPrecision precision)
{
  return (PetscBool)(precision == FASDG_SINGLE && FasdgRunsInLanes(op->level->basis.n, PETSC_FALSE) &&
                     4 * op->level->metric->blocks > op->slots);
}

/* The vectors of work space. */
static inline size_t FasdgBatchWork(int n)
{
  return (size_t)n * n * (2 * n + 24);
}

/* Groups the tasks into batches of one kind, which may reorder them. Their faces must be resolved. */
PetscErrorCode FasdgPlanBatches(FasdgApplyPlan *plan, FasdgView view);

void FasdgBatchAdd(const FasdgApplyPlan *plan, const FasdgBatch *batch);

#endif
