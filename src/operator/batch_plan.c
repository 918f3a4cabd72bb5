/* Which elements share a batch, and the constants of their lanes. */
#include "kernel/array.h"
#include "operator/batch.h"

static PetscErrorCode Append(FasdgApplyPlan *plan, PetscBool cartesian, int count, const FasdgTask tasks[],
                             int32_t *batches, int32_t *placed)
{
  PetscFunctionBegin;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgExtend(*batches, sizeof(FasdgBatch), &plan->batches));
  plan->batches[(*batches)++] = (FasdgBatch){.first = *placed,
                                             .count = (uint8_t)count,
                                             .cartesian = cartesian,
                                             .lanes = FasdgRunsInLanes(plan->op->level->basis.n, cartesian)};
  memcpy(plan->tasks + *placed, tasks, count * sizeof(FasdgTask));
  *placed += count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each kind fills its own batch, so the order changes little. No task is overwritten before it is read. */
static PetscErrorCode Group(FasdgApplyPlan *plan)
{
  FasdgTask open[2][FASDG_VECTOR_BYTES / sizeof(float)];
  int32_t batches = 0, placed = 0;

  PetscFunctionBegin;
  PetscCall(PetscFree(plan->batches));
  for (int part = 0; part < 3; part++) {
    int count[2] = {0, 0};
    for (int32_t t = plan->schedule.part[part]; t < plan->schedule.part[part + 1]; t++) {
      const PetscBool kind = (PetscBool)(plan->op->slot[plan->tasks[t].element] < 0);
      open[kind][count[kind]++] = plan->tasks[t];
      if (count[kind] < FasdgLaneCount(plan->precision)) continue;
      PetscCall(Append(plan, kind, count[kind], open[kind], &batches, &placed));
      count[kind] = 0;
    }
    for (int kind = 0; kind < 2; kind++)
      PetscCall(Append(plan, (PetscBool)kind, count[kind], open[kind], &batches, &placed));
    plan->batched.part[part + 1] = batches;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CartesianConstants(const FasdgApplyPlan *plan, FasdgView view, int32_t e, PetscReal c[])
{
  const PetscReal unit = plan->precision == FASDG_SINGLE ? 1 / plan->op->equation.scale : 1;

  for (int a = 0; a < 3; a++) {
    const FasdgLine line = FasdgOperatorLine(plan->op, view, e, a);
    c[FASDG_BATCH_STIFFNESS + a] = unit * line.stiffness;
    if (!a) c[FASDG_BATCH_MASS] = unit * line.mass;
    for (int s = 0; s < 2; s++) {
      c[FASDG_BATCH_FLUX + 2 * a + s] = unit * (2 * s - 1) * line.flux[s];
      c[FASDG_BATCH_PENALTY + 2 * a + s] = unit * line.penalty[s];
    }
  }
}

static void GeneralConstants(const FasdgApplyPlan *plan, const FasdgTask *task, PetscReal c[])
{
  const FasdgOperator *op = plan->op;
  const PetscReal unit = plan->precision == FASDG_SINGLE ? op->equation.length / op->equation.scale : 1;

  for (int f = 0; f < 6; f++) c[FASDG_BATCH_FLUX + f] = (f & 1 ? 0.5 : -0.5) * task->theta[f] / op->level->basis.w[0];
  c[FASDG_BATCH_DIFFUSION] = op->nu ? 1 : unit * op->nu_mean[task->element];
  c[FASDG_BATCH_ACTIVE] = task->element < op->level->grid->active;
}

/* The lanes past a batch's count keep zeros. */
static PetscErrorCode SetConstants(FasdgApplyPlan *plan, FasdgView view)
{
  const size_t lanes = FasdgLaneCount(plan->precision), size = FASDG_BATCH_CONSTANTS * lanes;
  size_t count = 0;

  PetscFunctionBegin;
  for (int32_t b = 0; b < plan->batched.part[3]; b++)
    if (plan->batches[b].lanes) plan->batches[b].constants = (int32_t)count++;
  PetscCall(FasdgResize(0, count * size * FasdgRealSize(plan->precision), &plan->constants));
  for (int32_t b = 0; b < plan->batched.part[3]; b++) {
    FasdgBatch *batch = plan->batches + b;
    PetscReal all[FASDG_BATCH_CONSTANTS * (FASDG_VECTOR_BYTES / sizeof(float))] = {0};
    if (!batch->lanes) continue;
    for (int lane = 0; lane < batch->count; lane++) {
      const FasdgTask *task = plan->tasks + batch->first + lane;
      PetscReal c[FASDG_BATCH_CONSTANTS] = {0};
      for (int f = 0; f < 6; f++) c[FASDG_BATCH_LINKED + f] = task->linked >> f & 1;
      if (batch->cartesian) CartesianConstants(plan, view, task->element, c);
      else GeneralConstants(plan, task, c);
      for (size_t i = 0; i < FASDG_BATCH_CONSTANTS; i++) all[lanes * i + lane] = c[i];
      batch->frozen |= task->element >= plan->op->level->grid->active;
      batch->cut |= task->used != 63;
    }
    FasdgArrayImport(plan->precision, size, 1, all,
                     FasdgAt(plan->precision, FasdgAligned(plan->constants), batch->constants * size));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One lane of a batch's coefficients, in the units of operator.h. */
static void StoreLane(const FasdgOperator *op, const FasdgTask *task, float *to)
{
  const FasdgLevel *level = op->level;
  const size_t lanes = FasdgLaneCount(FASDG_SINGLE), N = level->nodes, P = N / level->basis.n, e = task->element;
  const PetscReal *G = level->metric->values + N * FASDG_METRIC_TERMS * level->metric->block[e];
  const PetscReal *sigma = op->sigma + 6 * P * op->slot[e], *nu = op->nu ? op->nu + e * N : NULL;
  const PetscReal *reaction = op->reaction && task->element < level->grid->active ? op->reaction + e * N : NULL;
  const PetscReal unit = 1 / op->equation.scale, per_length = 1 / op->equation.length;

  for (int f = 0; f < 6; f++)
    for (size_t i = 0; i < P; i++, to += lanes) *to = task->used >> f & 1 ? (float)(unit * sigma[P * f + i]) : 0;
  for (size_t plane = 0; plane < N; plane += P) {
    for (int term = 0; term < FASDG_MASS; term++)
      for (size_t i = plane; i < plane + P; i++, to += lanes)
        *to = (float)((nu ? unit * nu[i] : per_length) * G[N * term + i]);
    for (size_t i = plane; i < plane + P && FasdgBatchTerms(op) > FASDG_MASS; i++, to += lanes)
      *to = (float)(unit * (op->equation.kappa + (reaction ? reaction[i] : 0)) * G[N * FASDG_MASS + i]);
  }
}

static PetscErrorCode StoreCoefficients(FasdgApplyPlan *plan)
{
  const size_t lanes = FasdgLaneCount(FASDG_SINGLE), size = lanes * FasdgBatchStored(plan->op);
  size_t count = 0;

  PetscFunctionBegin;
  for (int32_t b = 0; b < plan->batched.part[3]; b++)
    if (!plan->batches[b].cartesian) plan->batches[b].general = (int32_t)count++;
  const size_t bytes = FasdgStoresLanes(plan->op, plan->precision) ? count * size * sizeof(float) : 0;
  if (bytes != plan->stored_bytes) PetscCall(PetscFree(plan->stored));
  if (bytes && !plan->stored) PetscCall(FasdgAllocate(bytes, &plan->stored));
  plan->stored_bytes = bytes;
  for (int32_t b = 0; b < plan->batched.part[3] && bytes; b++) {
    const FasdgBatch *batch = plan->batches + b;
    for (int lane = 0; lane < batch->count && !batch->cartesian; lane++)
      StoreLane(plan->op, plan->tasks + batch->first + lane,
                (float *)FasdgAligned(plan->stored) + batch->general * size + lane);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The derivative changes its sign when mirrored, and so does its transpose. Row i < (n + 1) / 2 of either has its
   factors on the sums of mirrored nodes, and then on their differences. The weights follow. */
static PetscErrorCode SetHalves(FasdgApplyPlan *plan)
{
  const FasdgBasis *basis = &plan->op->level->basis;
  const int n = basis->n, even = (n + 1) / 2;
  PetscReal halves[(2 * FASDG_MAX_NODES + 1) * FASDG_MAX_NODES] = {0};

  PetscFunctionBegin;
  for (int t = 0; t < 2; t++)
    for (int i = 0; i < even; i++)
      for (int j = 0; j < even; j++) {
        const int k = n - 1 - j;
        const PetscReal near = basis->D[t ? j + n * i : i + n * j], far = basis->D[t ? k + n * i : i + n * k];
        halves[n * (n * t + i) + j] = (near + far) / 2;
        if (j < k) halves[n * (n * t + i) + even + j] = (near - far) / 2;
      }
  for (int i = 0; i < n; i++) halves[2 * n * n + i] = basis->w[i];
  PetscCall(FasdgAllocate(FasdgRealSize(plan->precision) * (2 * n + 1) * n, &plan->halves));
  FasdgArrayImport(plan->precision, (size_t)(2 * n + 1) * n, 1, halves, plan->halves);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPlanBatches(FasdgApplyPlan *plan, FasdgView view)
{
  PetscFunctionBegin;
  PetscCall(Group(plan));
  PetscCall(SetConstants(plan, view));
  PetscCall(StoreCoefficients(plan));
  if (!plan->halves) PetscCall(SetHalves(plan));
  PetscFunctionReturn(PETSC_SUCCESS);
}
