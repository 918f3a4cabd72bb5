/* Sets up and runs the application of the operator. */
#include "operator/apply.h"
#include "kernel/array.h"
#include "mesh/order.h"
#include "operator/batch.h"

static PetscBool InView(const FasdgOperator *op, FasdgView view, int32_t e)
{
  return (PetscBool)(view == FASDG_ALL || !op->level->twig[e]);
}

static PetscErrorCode Schedule(FasdgApplyPlan *plan, FasdgView view)
{
  const FasdgGrid *grid = plan->op->level->grid;
  uint8_t *outer;
  int32_t *elements, count = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(FasdgGridLocal(grid), &outer, FasdgGridLocal(grid), &elements));
  for (int32_t e = 0; e < FasdgGridLocal(grid); e++) {
    if (InView(plan->op, view, e)) elements[count++] = e;
    for (int face = 0; face < grid->faces; face++) outer[e] |= FasdgGridAcross(grid, e, face) >= FasdgGridLocal(grid);
  }
  PetscCall(FasdgOrderTasks(grid, outer, count, elements, &plan->schedule));
  PetscCall(FasdgAllocate(count * sizeof(FasdgTask), &plan->tasks));
  for (int32_t i = 0; i < count; i++) plan->tasks[i].element = elements[i];
  PetscCall(PetscFree2(outer, elements));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(const FasdgOperator *op, FasdgView view, FasdgPrecision precision, FasdgApplyPlan **result)
{
  const FasdgBasis *basis = &op->level->basis;
  const int n = basis->n, extents[3] = {n, n, basis->nz};
  const size_t real = FasdgRealSize(precision), frozen = op->level->grid->frozen * op->level->nodes;
  const size_t in_lanes = FasdgRunsInLanes(basis) ? FASDG_VECTOR_BYTES * FasdgBatchWork(n) : 0;
  const size_t spare = op->level->nodes * (in_lanes ? FasdgLaneCount(precision) : 1);
  PetscReal derivative[2 * FASDG_MAX_NODES * FASDG_MAX_NODES];
  FasdgApplyPlan *plan;

  PetscFunctionBegin;
  PetscCall(PetscNew(result));
  plan = *result;
  plan->op = op;
  plan->precision = precision;
  PetscCall(Schedule(plan, view));
  plan->along_rows = FasdgGemmMake(precision, n + 2, n * basis->nz, n + 2, 0);
  plan->across_rows = FasdgGemmMake(precision, n * basis->nz, n + 2, n + 2, 0);
  for (int a = 0; a < basis->dim; a++) {
    plan->gradient[a] = FasdgContractionMake(precision, a, extents, n, 0);
    plan->divergence[a] = FasdgContractionMake(precision, a, extents, n, 1);
  }
  for (int face = 0; face < 6; face++)
    for (int orientation = 0; orientation < FASDG_ORIENTATIONS; orientation++)
      plan->far[face][orientation] = FasdgFaceNodesMake(n, face ^ 1, (FasdgOrientation)orientation);
  for (int j = 0; j < n; j++)
    for (int i = 0; i < n; i++) derivative[i + n * j] = derivative[n * n + j + n * i] = basis->D[i + n * j];
  PetscCall(FasdgAllocate(2 * real * n * n, &plan->derivative));
  FasdgArrayImport(precision, 2 * (size_t)n * n, 1, derivative, plan->derivative);
  PetscCall(FasdgAllocate(PetscMax(real * FASDG_APPLY_PARTS * FasdgApplyPart(basis), in_lanes), &plan->work));
  PetscCall(FasdgAllocate(real * n * n, &plan->weights));
  PetscCall(FasdgAllocate(real * spare, &plan->ones));
  FasdgArrayShift(precision, spare, 1, plan->ones);
  PetscCall(FasdgAllocate(real * frozen, &plan->zeros));
  PetscCall(FasdgAllocate(real * PetscMax(frozen, spare), &plan->dump));
  PetscCall(FasdgHaloPrepare(op->halo, precision));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgApplyPlanDestroy(FasdgApplyPlan **plan)
{
  PetscFunctionBegin;
  if (!*plan) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree((*plan)->tasks));
  PetscCall(PetscFree((*plan)->batches));
  PetscCall(PetscFree((*plan)->constants));
  PetscCall(PetscFree((*plan)->halves));
  PetscCall(PetscFree((*plan)->stored));
  PetscCall(PetscFree((*plan)->cold));
  PetscCall(PetscFree((*plan)->elements));
  for (int face = 0; face < 6; face++) PetscCall(PetscFree((*plan)->faces[face].runs));
  PetscCall(PetscFree((*plan)->lines));
  PetscCall(PetscFree((*plan)->derivative));
  PetscCall(PetscFree((*plan)->work));
  PetscCall(PetscFree((*plan)->weights));
  PetscCall(PetscFree((*plan)->ones));
  PetscCall(PetscFree((*plan)->zeros));
  PetscCall(PetscFree((*plan)->dump));
  PetscCall(PetscFree(*plan));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ResolveFaces(const FasdgOperator *op, FasdgView view, FasdgTask *task)
{
  task->linked = task->used = 0;
  for (int f = 0; f < op->level->grid->faces; f++) {
    const FasdgFace face = FasdgOperatorFace(op, view, task->element, f);
    task->neighbour[f] = face.neighbour >= 0 ? face.neighbour : task->element;
    task->orientation[f] = face.neighbour >= 0 ? FasdgGridOrientation(op->level->grid, task->element, f) : 0;
    task->theta[f] = (uint8_t)(2 * face.theta);
    task->linked |= (uint8_t)((face.neighbour >= 0) << f);
    task->used |= (uint8_t)((face.theta != 0 || face.robin != 0) << f);
  }
}

typedef struct {
  FasdgLine line;
  int64_t along_rows;
} LineKey;

static PetscErrorCode StoreLines(FasdgApplyPlan *plan, const FasdgTable *lines)
{
  const FasdgOperator *op = plan->op;
  const size_t size = FasdgApplyLineSize(op->level->basis.n);
  PetscReal matrix[(FASDG_MAX_NODES + 2) * (FASDG_MAX_NODES + 2)];
  uint8_t *halved;

  PetscFunctionBegin;
  PetscCall(FasdgResize(0, lines->count * size * FasdgRealSize(plan->precision), &plan->lines));
  PetscCall(PetscMalloc1(lines->count, &halved));
  for (int32_t i = 0; i < lines->count; i++) {
    const LineKey *key = FasdgTableKey(lines, i);
    halved[i] = FasdgCartesianMatrix(&op->level->basis, &key->line, (PetscBool)key->along_rows, matrix);
    FasdgArrayImport(plan->precision, size, plan->precision == FASDG_SINGLE ? 1 / op->equation.scale : 1, matrix,
                     FasdgAt(plan->precision, plan->lines, i * size));
  }
  for (FasdgTask *task = plan->tasks; task < plan->tasks + plan->schedule.part[3]; task++)
    if (op->slot[task->element] < 0)
      task->symmetric = (uint8_t)(halved[task->line[1]] << 1 | halved[task->line[2]] << 2);
  PetscCall(PetscFree(halved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ResolveLines(FasdgApplyPlan *plan, FasdgView view)
{
  FasdgTable lines = {.size = sizeof(LineKey)};

  PetscFunctionBegin;
  for (FasdgTask *task = plan->tasks; task < plan->tasks + plan->schedule.part[3]; task++)
    for (int a = 0; plan->op->slot[task->element] < 0 && a < plan->op->level->grid->dim; a++) {
      const LineKey key = {FasdgOperatorLine(plan->op, view, task->element, a), a == 0};
      PetscCall(FasdgTableAdd(&lines, &key, task->line + a));
    }
  PetscCall(StoreLines(plan, &lines));
  PetscCall(FasdgTableClear(&lines));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Flops are those of the plain products, whatever symmetry saves. */
static PetscErrorCode Resolve(FasdgApplyPlan *plan, FasdgView view)
{
  const FasdgOperator *op = plan->op;
  const size_t n = op->level->basis.n, dim = op->level->basis.dim, lines = op->level->nodes / n;

  PetscFunctionBegin;
  plan->flops = 0;
  for (FasdgTask *task = plan->tasks; task < plan->tasks + plan->schedule.part[3]; task++) {
    const PetscBool cartesian = (PetscBool)(op->slot[task->element] < 0);
    ResolveFaces(op, view, task);
    plan->flops += (PetscLogDouble)(lines * dim * (cartesian ? 2 * (n + 2) * (n + 3) : n * (4 * n + 2 * dim + 1) + 28));
  }
  PetscCall(FasdgPlanBatches(plan, view));
  if (!FasdgRunsInLanes(&op->level->basis)) PetscCall(ResolveLines(plan, view));
  plan->made = FasdgNow();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopySingle(size_t count, PetscReal factor, const PetscReal *from, float **to)
{
  PetscFunctionBegin;
  if (!from) PetscFunctionReturn(PETSC_SUCCESS);
  if (!*to) PetscCall(FasdgAllocate(count * sizeof(float), to));
  FasdgArrayImport(FASDG_SINGLE, count, factor, from, *to);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lengths are in units of equation.length, so that no choice of units underflows. */
static PetscErrorCode UpdateSingle(FasdgOperator *op)
{
  const FasdgMetric *metric = FasdgOperatorMetric(op);
  const size_t N = op->level->nodes, block = metric->size;
  const PetscReal h = op->equation.length, scale = op->equation.scale;

  PetscFunctionBegin;
  if (op->single.blocks != metric->blocks) {
    PetscCall(FasdgResize(0, metric->blocks * block * sizeof(float), &op->single.metric));
    for (size_t at = 0; at < metric->blocks * block; at += block) {
      const size_t mass = at + block - N;
      FasdgArrayImport(FASDG_SINGLE, block - N, 1 / h, metric->values + at, op->single.metric + at);
      FasdgArrayImport(FASDG_SINGLE, N, 1 / (h * h * h), metric->values + mass, op->single.metric + mass);
    }
    op->single.blocks = metric->blocks;
  }
  PetscCall(CopySingle(FasdgGridLocal(op->level->grid) * N, h / scale, op->nu, &op->single.nu));
  PetscCall(CopySingle(FasdgLevelSize(op->level), h * h * h / scale, op->reaction, &op->single.reaction));
  PetscCall(CopySingle(FasdgLevelSkin(op->level) * op->slots, 1 / scale, op->sigma, &op->single.sigma));
  op->single.made = FasdgNow();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgOperatorPrepare(FasdgOperator *op, FasdgView view, FasdgPrecision precision)
{
  FasdgApplyPlan **plan = &op->plans[view][precision];

  PetscFunctionBegin;
  if (!*plan) PetscCall(Create(op, view, precision, plan));
  if ((*plan)->made < op->updated) PetscCall(Resolve(*plan, view));
  /* Another operator on the level may have completed the metric, which renumbers its blocks. */
  if (precision == FASDG_SINGLE && !FasdgRunsInLanes(&op->level->basis) &&
      (op->single.made < op->updated || op->single.blocks != FasdgOperatorMetric(op)->blocks))
    PetscCall(UpdateSingle(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Points entry i of a stencil to an element. */
static inline void Locate(const FasdgApplyPlan *plan, int32_t e, int i, FasdgStencil *stencil)
{
  stencil->u[i] = FasdgAddress(&plan->u, e);
  stencil->v[i] = FasdgAddress(&plan->v, e);
}

static void OneByOne(const FasdgApplyPlan *plan, const FasdgBatch *batch)
{
  FasdgStencil stencil;

  for (int32_t t = batch->first; t < batch->first + batch->count; t++) {
    const FasdgTask *task = plan->tasks + t;
    Locate(plan, plan->tasks[PetscMin(t + 2, plan->schedule.part[3] - 1)].element, 0, &stencil);
    stencil.next[0] = (uintptr_t)stencil.u[0];
    stencil.next[1] = (uintptr_t)stencil.v[0];
    Locate(plan, task->element, 0, &stencil);
    for (int face = 0; face < plan->op->level->grid->faces; face++)
      Locate(plan, task->neighbour[face], 1 + face, &stencil);
    (batch->kind == FASDG_KIND_CARTESIAN ? FasdgCartesianAdd : FasdgGeneralAdd)(plan, task, &stencil);
  }
}

static void Batches(void *context, int32_t begin, int32_t end)
{
  const FasdgApplyPlan *plan = context;
  const FasdgBasis *basis = &plan->op->level->basis;
  void (*in_lanes)(const FasdgApplyPlan *, const FasdgBatch *) = basis->dim == 3 ? FasdgBatchAdd3D : FasdgBatchAdd2D;

  for (int32_t b = begin; b < end; b++) (FasdgRunsInLanes(basis) ? in_lanes : OneByOne)(plan, plan->batches + b);
}

static void SetFactor(FasdgApplyPlan *plan, PetscReal alpha)
{
  const FasdgBasis *basis = &plan->op->level->basis;

  if (plan->alpha == alpha) return;
  plan->alpha = alpha;
  for (int j = 0; j < basis->nz; j++)
    FasdgArrayImport(plan->precision, basis->n, alpha * basis->wz[j], basis->w,
                     FasdgAt(plan->precision, plan->weights, (size_t)j * basis->n));
}

PetscErrorCode FasdgOperatorAdd(FasdgOperator *op, FasdgView view, FasdgPrecision precision, PetscReal alpha,
                                FasdgField u, FasdgField v)
{
  PetscFunctionBegin;
  PetscCall(FasdgOperatorPrepare(op, view, precision));
  PetscCall(PetscLogEventBegin(FasdgEventOperator, 0, 0, 0, 0));
  FasdgApplyPlan *plan = op->plans[view][precision];
  SetFactor(plan, alpha);
  const struct FasdgHaloBuffers *ghosts = op->halo->buffers + precision;
  plan->u =
      FasdgLevelSegments(op->level, precision, u.active, u.frozen ? u.frozen : plan->zeros, ghosts->in, plan->ones);
  plan->v =
      FasdgLevelSegments(op->level, precision, v.active, v.frozen ? v.frozen : plan->dump, ghosts->out, plan->dump);
  PetscCall(FasdgHaloRunTasks(op->halo, precision, &plan->batched, Batches, plan, u.active, v.active));
  PetscCall(PetscLogFlops(plan->flops));
  PetscCall(PetscLogEventEnd(FasdgEventOperator, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
