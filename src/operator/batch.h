/* The operator on batches of elements, one in each lane of a vector (kernel/lanes.h). Private to this folder. */
#ifndef FASDG_BATCH_H
#define FASDG_BATCH_H

#include "operator/apply.h"

/* The constants of a batch, each a vector. Those after the first two depend on its kind. */
enum {
  FASDG_BATCH_LINKED = 0, /* [6] */
  FASDG_BATCH_FLUX = 6,   /* [6] the factor on the reference flux at a face, with the sign of its normal */

  FASDG_BATCH_PENALTY = 12,   /* [6] */
  FASDG_BATCH_STIFFNESS = 18, /* [3] */
  FASDG_BATCH_MASS = 21,
  FASDG_CARTESIAN_CONSTANTS,

  FASDG_BATCH_DIFFUSION = 12,
  FASDG_BATCH_ACTIVE,
  FASDG_STORED_CONSTANTS,

  /* The terms of a trilinear map are in units of its size, so that their products stay in range. */
  FASDG_BATCH_SIZE = FASDG_STORED_CONSTANTS,
  FASDG_BATCH_VOLUME, /* its cube */
  FASDG_BATCH_MAP,    /* [7][3] */
  FASDG_TRILINEAR_CONSTANTS = FASDG_BATCH_MAP + 21
};

static inline PetscBool FasdgRunsInLanes(const FasdgBasis *basis)
{
  return (PetscBool)(basis->n <= FASDG_MOST_IN_LANES);
}

/* The last task fills the lanes that are left. */
static inline const FasdgTask *FasdgBatchTask(const FasdgApplyPlan *plan, const FasdgBatch *batch, int lane)
{
  return plan->tasks + batch->first + PetscMin(lane, batch->count - 1);
}

static inline const int32_t *FasdgBatchElements(const FasdgApplyPlan *plan, const FasdgBatch *batch, int dim, int lanes)
{
  return plan->elements + (batch - plan->batches) * (1 + 2 * dim) * lanes;
}

static inline size_t FasdgBatchConstants(const FasdgBatch *batch)
{
  if (batch->kind == FASDG_KIND_CARTESIAN) return FASDG_CARTESIAN_CONSTANTS;
  return batch->kind == FASDG_KIND_STORED ? FASDG_STORED_CONSTANTS : FASDG_TRILINEAR_CONSTANTS;
}

/* The terms of the metric that the operator needs. */
static inline int FasdgBatchTerms(const FasdgOperator *op)
{
  return FasdgMassTerm(op->level->basis.dim) + (op->reaction || op->equation.kappa != 0);
}

/* Single precision needs a copy of the coefficients anyway, and keeps it in lanes: the penalties of all faces, and then
   for each plane so many arrays [n^2]. Those of a trilinear batch are nu and the reaction, where they are nodal. Those
   of a stored one are the terms of the metric, times nodal nu or the whole reaction. */
static inline int FasdgBatchArrays(const FasdgOperator *op, const FasdgBatch *batch)
{
  return batch->kind == FASDG_KIND_STORED ? FasdgBatchTerms(op) : !!op->nu + !!op->reaction;
}

/* The vectors of work space. */
static inline size_t FasdgBatchWork(int n)
{
  return (size_t)n * n * (2 * n + 24);
}

/* Groups the tasks into batches of one kind, which may reorder them. Their faces must be resolved. */
PetscErrorCode FasdgPlanBatches(FasdgApplyPlan *plan, FasdgView view);

void FasdgBatchAdd2D(const FasdgApplyPlan *plan, const FasdgBatch *batch);
void FasdgBatchAdd3D(const FasdgApplyPlan *plan, const FasdgBatch *batch);

#endif
