/* Which elements share a batch, and the constants of their lanes. */
#include "kernel/array.h"
#include "kernel/cold.h"
#include "kernel/group.h"
#include "operator/batch.h"

static FasdgElementKind KindOf(const FasdgOperator *op, FasdgPrecision precision, int32_t e)
{
  if (op->slot[e] < 0) return FASDG_KIND_CARTESIAN;
  if (FasdgOperatorMetric(op)->block[e] >= 0) return FASDG_KIND_STORED;
  if (FasdgGridCellShape(op->level->grid, e) != FASDG_CELL_CURVED) return FASDG_KIND_AFFINE;
  const FasdgTrilinear map = FasdgMetricTrilinear(FasdgOperatorMetric(op), op->level->grid, e);
  PetscReal least = INFINITY, varying[3] = {0, 0, 0};
  for (int k = 1; k < 8; k++) {
    const PetscReal size = fabs(map.terms[k - 1][0]) + fabs(map.terms[k - 1][1]) + fabs(map.terms[k - 1][2]);
    if (!(k & (k - 1))) least = PetscMin(least, size);
    else
      for (int a = 0; a < 3; a++) varying[a] += k >> a & 1 ? size : 0;
  }
  for (int a = 2; a >= 0; a--) /* within the round-off of the precision */
    if (varying[a] <= (precision == FASDG_SINGLE ? 1e-7 : 1e-14) * least)
      return (FasdgElementKind)(FASDG_KIND_PRISM + a);
  return FASDG_KIND_TRILINEAR;
}

static PetscErrorCode Group(FasdgApplyPlan *plan)
{
  const int32_t *parts = plan->schedule.part, lanes = FasdgLaneCount(plan->precision);
  int32_t batches = 0, *kinds;

  PetscFunctionBegin;
  PetscCall(PetscFree(plan->batches));
  PetscCall(PetscMalloc1(parts[3] + 1, &kinds));
  for (int32_t t = 0; t < parts[3]; t++) kinds[t] = KindOf(plan->op, plan->precision, plan->tasks[t].element);
  for (int part = 0; part < 3; part++) {
    PetscCall(FasdgGroupByKind(lanes, parts[part + 1] - parts[part], kinds + parts[part], sizeof(FasdgTask),
                               plan->tasks + parts[part]));
    for (int32_t first = parts[part], end = first; first < parts[part + 1]; first = end) {
      while (end < PetscMin(first + lanes, parts[part + 1]) && kinds[end] == kinds[first]) end++;
      PetscCall(FasdgExtend(batches, sizeof(FasdgBatch), &plan->batches));
      plan->batches[batches++] =
          (FasdgBatch){.first = first, .count = (uint8_t)(end - first), .kind = (uint8_t)kinds[first]};
    }
    plan->batched.part[part + 1] = batches;
  }
  PetscCall(PetscFree(kinds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void CartesianConstants(const FasdgApplyPlan *plan, FasdgView view, int32_t e, PetscReal c[])
{
  const PetscReal unit = plan->precision == FASDG_SINGLE ? 1 / plan->op->equation.scale : 1;

  for (int a = 0; a < plan->op->level->grid->dim; a++) {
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

static void TrilinearConstants(const FasdgApplyPlan *plan, int32_t e, PetscReal c[])
{
  const FasdgGrid *grid = plan->op->level->grid;
  const FasdgTrilinear map = FasdgMetricTrilinear(FasdgOperatorMetric(plan->op), grid, e);
  const PetscReal size = ldexp(1, ilogb(grid->shapes[e].volume) / 3);

  c[FASDG_BATCH_SIZE] = plan->precision == FASDG_SINGLE ? size / plan->op->equation.length : size;
  c[FASDG_BATCH_VOLUME] = c[FASDG_BATCH_SIZE] * c[FASDG_BATCH_SIZE] * c[FASDG_BATCH_SIZE];
  for (int i = 0; i < 21; i++) c[FASDG_BATCH_MAP + i] = map.terms[i / 3][i % 3] / size;
}

static void SetBatchConstants(FasdgApplyPlan *plan, FasdgView view, FasdgBatch *batch)
{
  const FasdgGrid *grid = plan->op->level->grid;
  const size_t lanes = FasdgLaneCount(plan->precision), count = FasdgBatchConstants(batch);
  PetscReal all[FASDG_TRILINEAR_CONSTANTS * (FASDG_VECTOR_BYTES / sizeof(float))], c[FASDG_TRILINEAR_CONSTANTS] = {0};

  for (size_t lane = 0; lane < lanes; lane++) {
    const FasdgTask *task = FasdgBatchTask(plan, batch, (int)lane);
    for (int f = 0; f < 6; f++) {
      const unsigned linked = task->linked >> f & 1;
      c[FASDG_BATCH_LINKED + f] = linked;
      if (linked && lane < batch->count)
        (task->orientation[f] ? batch->single : batch->straight)[f] |= (uint16_t)(1U << lane);
    }
    if (batch->kind == FASDG_KIND_CARTESIAN) CartesianConstants(plan, view, task->element, c);
    else GeneralConstants(plan, task, c);
    if (count == FASDG_TRILINEAR_CONSTANTS) TrilinearConstants(plan, task->element, c);
    for (size_t i = 0; i < count; i++) all[lanes * i + lane] = c[i];
    batch->frozen |= task->element >= grid->active;
    batch->cut |= task->used != (1 << grid->faces) - 1;
  }
  for (int f = 0; f < 6; f++) { /* a block costs as much as half of its lanes one by one */
    if (2 * (size_t)__builtin_popcount(batch->straight[f]) > lanes) continue;
    batch->single[f] |= batch->straight[f];
    batch->straight[f] = 0;
  }
  for (int f = 0; f < 6; f++) batch->turned |= batch->single[f] != 0;
  FasdgArrayImport(plan->precision, lanes * count, 1, all,
                   FasdgAt(plan->precision, FasdgAligned(plan->constants), lanes * batch->constants));
}

static PetscErrorCode SetConstants(FasdgApplyPlan *plan, FasdgView view)
{
  size_t count = 0;

  PetscFunctionBegin;
  for (int32_t b = 0; b < plan->batched.part[3]; b++) {
    plan->batches[b].constants = count;
    count += FasdgBatchConstants(plan->batches + b);
  }
  PetscCall(FasdgResize(0, count * FASDG_VECTOR_BYTES, &plan->constants));
  for (int32_t b = 0; b < plan->batched.part[3]; b++) SetBatchConstants(plan, view, plan->batches + b);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts factor x y into one lane, and returns the next place. Without y that is factor x, and without x zero. The tests
   stay out of the loops, where the compiler would make masked loads of them, which stall on a null pointer. */
static float *Store(size_t count, PetscReal factor, const PetscReal *x, const PetscReal *y, float *to)
{
  const size_t lanes = FasdgLaneCount(FASDG_SINGLE);

  if (x && y)
    for (size_t i = 0; i < count; i++) to[lanes * i] = (float)(factor * x[i] * y[i]);
  else if (x)
    for (size_t i = 0; i < count; i++) to[lanes * i] = (float)(factor * x[i]);
  else
    for (size_t i = 0; i < count; i++) to[lanes * i] = 0;
  return to + lanes * count;
}

/* One lane of a batch's coefficients, in the units of operator.h. */
static void StoreLane(const FasdgOperator *op, const FasdgTask *task, float *to)
{
  const FasdgLevel *level = op->level;
  const size_t N = level->nodes, P = N / level->basis.nz, F = N / level->basis.n, e = task->element;
  const int mass = FasdgMassTerm(level->grid->dim);
  const int32_t block = FasdgOperatorMetric(op)->block[e];
  const PetscReal *G = block < 0 ? NULL : FasdgOperatorMetric(op)->values + FasdgOperatorMetric(op)->size * block;
  const PetscReal *sigma = op->sigma + FasdgLevelSkin(level) * op->slot[e];
  const PetscReal unit = 1 / op->equation.scale, h = op->equation.length;
  const PetscBool reacts = (PetscBool)(op->reaction && task->element < level->grid->active);
  PetscReal whole[FASDG_MOST_IN_LANES * FASDG_MOST_IN_LANES];

  for (int f = 0; f < level->grid->faces; f++)
    to = Store(F, unit, task->used >> f & 1 ? sigma + F * f : NULL, NULL, to);
  for (size_t plane = 0; plane < N; plane += P) {
    const PetscReal *nu = op->nu ? op->nu + e * N + plane : NULL,
                    *reaction = reacts ? op->reaction + e * N + plane : NULL;
    if (!G) {
      if (nu) to = Store(P, unit * h, nu, NULL, to);
      if (op->reaction) to = Store(P, unit * h * h * h, reaction, NULL, to);
      continue;
    }
    for (int term = 0; term < mass; term++) to = Store(P, nu ? unit : 1 / h, G + N * term + plane, nu, to);
    if (FasdgBatchTerms(op) == mass) continue;
    for (size_t i = 0; reaction && i < P; i++) whole[i] = op->equation.kappa + reaction[i];
    to = Store(P, reaction ? unit : unit * op->equation.kappa, G + N * mass + plane, reaction ? whole : NULL, to);
  }
}

static PetscErrorCode StoreCoefficients(FasdgApplyPlan *plan)
{
  const FasdgLevel *level = plan->op->level;
  const size_t lanes = FasdgLaneCount(FASDG_SINGLE);
  size_t count = 0;

  PetscFunctionBegin;
  for (int32_t b = 0; b < plan->batched.part[3]; b++) {
    FasdgBatch *batch = plan->batches + b;
    batch->stored = count;
    if (batch->kind != FASDG_KIND_CARTESIAN)
      count += FasdgLevelSkin(level) + level->nodes * FasdgBatchArrays(plan->op, batch);
  }
  if (count * FASDG_VECTOR_BYTES != plan->stored_bytes)
    PetscCall(FasdgResize(0, count * FASDG_VECTOR_BYTES, &plan->stored));
  plan->stored_bytes = count * FASDG_VECTOR_BYTES;
  for (int32_t b = 0; b < plan->batched.part[3]; b++) {
    const FasdgBatch *batch = plan->batches + b;
    for (size_t lane = 0; lane < lanes && batch->kind != FASDG_KIND_CARTESIAN; lane++)
      StoreLane(plan->op, FasdgBatchTask(plan, batch, (int)lane),
                (float *)FasdgAligned(plan->stored) + lanes * batch->stored + lane);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The derivative changes its sign when mirrored, and so does its transpose. Row i < (n + 1) / 2 of either has its
   factors on the sums of mirrored nodes, and then on their differences. The weights and the nodes follow. */
static PetscErrorCode SetHalves(FasdgApplyPlan *plan)
{
  const FasdgBasis *basis = &plan->op->level->basis;
  const int n = basis->n, even = (n + 1) / 2;
  PetscReal halves[(2 * FASDG_MAX_NODES + 2) * FASDG_MAX_NODES] = {0};

  PetscFunctionBegin;
  for (int t = 0; t < 2; t++)
    for (int i = 0; i < even; i++)
      for (int j = 0; j < even; j++) {
        const int k = n - 1 - j;
        const PetscReal near = basis->D[t ? j + n * i : i + n * j], far = basis->D[t ? k + n * i : i + n * k];
        halves[n * (n * t + i) + j] = (near + far) / 2;
        if (j < k) halves[n * (n * t + i) + even + j] = (near - far) / 2;
      }
  for (int i = 0; i < n; i++) {
    halves[2 * n * n + i] = basis->w[i];
    halves[2 * n * n + n + i] = basis->x[i];
  }
  PetscCall(FasdgAllocate(FasdgRealSize(plan->precision) * (2 * n + 2) * n, &plan->halves));
  FasdgArrayImport(plan->precision, (size_t)(2 * n + 2) * n, 1, halves, plan->halves);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListFaces(FasdgApplyPlan *plan)
{
  const FasdgBasis *basis = &plan->op->level->basis;
  const int n = basis->n, F = FasdgBasisFaceNodes(basis), strides[3][3] = {{0, 1, n}, {1, 0, n}, {1, n, 0}};

  PetscFunctionBegin;
  for (int f = 0; f < 2 * basis->dim; f++) {
    int from[3] = {0, 0, 0}, extent[3] = {n, n, basis->nz};
    from[f / 2] = f & 1 ? 0 : n - 1;
    extent[f / 2] = 1;
    PetscCall(FasdgBlockCreate(plan->precision, n, FasdgBasisNodes(basis), from, extent, f * F, strides[f / 2],
                               2 * basis->dim * F, plan->faces + f));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListElements(FasdgApplyPlan *plan)
{
  const FasdgGrid *grid = plan->op->level->grid;
  const int lanes = FasdgLaneCount(plan->precision);

  PetscFunctionBegin;
  PetscCall(FasdgResize(0, sizeof(int32_t) * (1 + grid->faces) * lanes * plan->batched.part[3], &plan->elements));
  int32_t *next = plan->elements;
  for (const FasdgBatch *batch = plan->batches; batch < plan->batches + plan->batched.part[3]; batch++)
    for (int f = -1; f < grid->faces; f++)
      for (int lane = 0; lane < lanes; lane++) {
        const FasdgTask *task = FasdgBatchTask(plan, batch, lane);
        const int present = f < 0 ? lane < batch->count : batch->straight[f] >> lane & 1;
        *next++ = !present ? FasdgGridKnown(grid) + lane : f < 0 ? task->element : task->neighbour[f];
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListCold(FasdgApplyPlan *plan)
{
  const FasdgGrid *grid = plan->op->level->grid;
  FasdgColdList list;

  PetscFunctionBegin;
  PetscCall(FasdgColdListBegin(FasdgGridKnown(grid), plan->op->level->nodes * FasdgRealSize(plan->precision), &list));
  for (FasdgBatch *batch = plan->batches; batch < plan->batches + plan->batched.part[3]; batch++) {
    for (const FasdgTask *task = plan->tasks + batch->first; task < plan->tasks + batch->first + batch->count; task++)
      for (int f = -1; f < grid->faces; f++)
        PetscCall(FasdgColdListTouch(&list, f < 0 ? task->element : task->neighbour[f]));
    batch->cold_end = list.count;
  }
  PetscCall(FasdgColdListEnd(&list, &plan->cold));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPlanBatches(FasdgApplyPlan *plan, FasdgView view)
{
  PetscFunctionBegin;
  PetscCall(Group(plan));
  if (!FasdgRunsInLanes(&plan->op->level->basis)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetConstants(plan, view));
  if (plan->precision == FASDG_SINGLE) PetscCall(StoreCoefficients(plan));
  PetscCall(ListElements(plan));
  PetscCall(ListCold(plan));
  if (plan->halves) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetHalves(plan));
  PetscCall(ListFaces(plan));
  PetscFunctionReturn(PETSC_SUCCESS);
}
