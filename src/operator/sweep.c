/* Sets up and runs the application of the operator. */
#include "operator/sweep.h"
#include "kernel/array.h"
#include "mesh/order.h"

static PetscBool InView(const FasdgOperator *op, FasdgView view, int32_t e)
{
  return (PetscBool)(view == FASDG_ALL || !op->level->twig[e]);
}

static PetscErrorCode Schedule(FasdgSweep *sweep, FasdgView view)
{
  const FasdgGrid *grid = sweep->op->level->grid;
  uint8_t *outer;
  int32_t *elements, count = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(FasdgGridLocal(grid), &outer, FasdgGridLocal(grid), &elements));
  for (int32_t e = 0; e < FasdgGridLocal(grid); e++) {
    if (InView(sweep->op, view, e)) elements[count++] = e;
    for (int face = 0; face < 6; face++) outer[e] |= FasdgGridAcross(grid, e, face) >= FasdgGridLocal(grid);
  }
  PetscCall(FasdgOrderSweep(grid, outer, count, elements, &sweep->schedule));
  PetscCall(FasdgAllocate(count * sizeof(FasdgTask), &sweep->tasks));
  for (int32_t i = 0; i < count; i++) sweep->tasks[i].element = elements[i];
  PetscCall(PetscFree2(outer, elements));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(const FasdgOperator *op, FasdgView view, FasdgPrecision precision, FasdgSweep **result)
{
  const FasdgBasis *basis = &op->level->basis;
  const int n = basis->n, extents[3] = {n, n, n};
  const size_t real = FasdgRealSize(precision), frozen = op->level->grid->frozen * op->level->nodes;
  PetscReal derivative[2 * FASDG_MAX_NODES * FASDG_MAX_NODES];
  FasdgSweep *sweep;

  PetscFunctionBegin;
  PetscCall(PetscNew(result));
  sweep = *result;
  sweep->op = op;
  sweep->precision = precision;
  PetscCall(Schedule(sweep, view));
  sweep->along_rows = FasdgGemmMake(precision, n + 2, n * n, n + 2, 0);
  sweep->across_rows = FasdgGemmMake(precision, n * n, n + 2, n + 2, 0);
  for (int a = 0; a < 3; a++) {
    sweep->gradient[a] = FasdgContractionMake(precision, a, extents, n, 0);
    sweep->divergence[a] = FasdgContractionMake(precision, a, extents, n, 1);
  }
  for (int face = 0; face < 6; face++)
    for (int turn = 0; turn < FASDG_TURNS; turn++)
      sweep->far[face][turn] = FasdgFaceNodesMake(n, face ^ 1, (FasdgTurn)turn);
  for (int j = 0; j < n; j++)
    for (int i = 0; i < n; i++) derivative[i + n * j] = derivative[n * n + j + n * i] = basis->D[i + n * j];
  PetscCall(FasdgAllocate(2 * real * n * n, &sweep->derivative));
  FasdgArrayImport(precision, 2 * (size_t)n * n, 1, derivative, sweep->derivative);
  PetscCall(FasdgAllocate(real * FASDG_SWEEP_PARTS * FasdgSweepPart(n), &sweep->work));
  PetscCall(FasdgAllocate(real * n * n, &sweep->weights));
  PetscCall(FasdgAllocate(real * op->level->nodes, &sweep->ones));
  FasdgArrayShift(precision, op->level->nodes, 1, sweep->ones);
  PetscCall(FasdgAllocate(real * frozen, &sweep->zeros));
  PetscCall(FasdgAllocate(real * frozen, &sweep->dump));
  PetscCall(FasdgHaloPrepare(op->halo, precision));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSweepDestroy(FasdgSweep **sweep)
{
  PetscFunctionBegin;
  if (!*sweep) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree((*sweep)->tasks));
  PetscCall(PetscFree((*sweep)->lines));
  PetscCall(PetscFree((*sweep)->derivative));
  PetscCall(PetscFree((*sweep)->work));
  PetscCall(PetscFree((*sweep)->weights));
  PetscCall(PetscFree((*sweep)->ones));
  PetscCall(PetscFree((*sweep)->zeros));
  PetscCall(PetscFree((*sweep)->dump));
  PetscCall(PetscFree(*sweep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ResolveFaces(const FasdgOperator *op, FasdgView view, FasdgTask *task)
{
  task->linked = task->used = 0;
  for (int f = 0; f < 6; f++) {
    const FasdgFace face = FasdgOperatorFace(op, view, task->element, f);
    task->neighbour[f] = face.neighbour >= 0 ? face.neighbour : task->element;
    task->turn[f] = face.neighbour >= 0 ? FasdgGridTurn(op->level->grid, task->element, f) : 0;
    task->theta[f] = (uint8_t)(2 * face.theta);
    task->linked |= (uint8_t)((face.neighbour >= 0) << f);
    task->used |= (uint8_t)((face.theta != 0 || face.robin != 0) << f);
  }
}

typedef struct {
  FasdgLine line;
  int64_t along_rows;
} LineKey;

static PetscErrorCode StoreLines(FasdgSweep *sweep, const FasdgTable *lines)
{
  const FasdgOperator *op = sweep->op;
  const size_t size = FasdgSweepLineSize(op->level->basis.n);
  PetscReal matrix[(FASDG_MAX_NODES + 2) * (FASDG_MAX_NODES + 2)];
  uint8_t *halved;

  PetscFunctionBegin;
  PetscCall(FasdgResize(0, lines->count * size * FasdgRealSize(sweep->precision), &sweep->lines));
  PetscCall(PetscMalloc1(lines->count, &halved));
  for (int32_t i = 0; i < lines->count; i++) {
    const LineKey *key = FasdgTableKey(lines, i);
    halved[i] = FasdgCartesianMatrix(&op->level->basis, &key->line, (PetscBool)key->along_rows, matrix);
    FasdgArrayImport(sweep->precision, size, sweep->precision == FASDG_SINGLE ? 1 / op->equation.scale : 1, matrix,
                     FasdgAt(sweep->precision, sweep->lines, i * size));
  }
  for (FasdgTask *task = sweep->tasks; task < sweep->tasks + sweep->schedule.part[3]; task++)
    if (op->slot[task->element] < 0)
      task->symmetric = (uint8_t)(halved[task->line[1]] << 1 | halved[task->line[2]] << 2);
  PetscCall(PetscFree(halved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Flops are those of the plain products, whatever symmetry saves. */
static PetscErrorCode Resolve(FasdgSweep *sweep, FasdgView view)
{
  const FasdgOperator *op = sweep->op;
  const size_t n = op->level->basis.n;
  FasdgTable lines = {.size = sizeof(LineKey)};

  PetscFunctionBegin;
  sweep->flops = 0;
  for (FasdgTask *task = sweep->tasks; task < sweep->tasks + sweep->schedule.part[3]; task++) {
    const PetscBool cartesian = (PetscBool)(op->slot[task->element] < 0);
    ResolveFaces(op, view, task);
    for (int a = 0; cartesian && a < 3; a++) {
      const LineKey key = {FasdgOperatorLine(op, view, task->element, a), a == 0};
      PetscCall(FasdgTableAdd(&lines, &key, task->line + a));
    }
    sweep->flops += (PetscLogDouble)(n * n * (cartesian ? 6 * (n + 2) * (n + 3) : n * (12 * n + 21) + 84));
  }
  PetscCall(StoreLines(sweep, &lines));
  PetscCall(FasdgTableClear(&lines));
  sweep->made = FasdgNow();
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
  const FasdgMetric *metric = op->level->metric;
  const size_t N = op->level->nodes, n = op->level->basis.n, block = FASDG_METRIC_TERMS * N;
  const PetscReal h = op->equation.length, scale = op->equation.scale;

  PetscFunctionBegin;
  if (op->single.blocks != metric->blocks) {
    PetscCall(FasdgResize(0, metric->blocks * block * sizeof(float), &op->single.metric));
    for (size_t at = 0; at < metric->blocks * block; at += block) {
      const size_t mass = at + FASDG_MASS * N;
      FasdgArrayImport(FASDG_SINGLE, FASDG_MASS * N, 1 / h, metric->values + at, op->single.metric + at);
      FasdgArrayImport(FASDG_SINGLE, N, 1 / (h * h * h), metric->values + mass, op->single.metric + mass);
    }
    op->single.blocks = metric->blocks;
  }
  PetscCall(CopySingle(FasdgGridLocal(op->level->grid) * N, h / scale, op->nu, &op->single.nu));
  PetscCall(CopySingle(FasdgLevelSize(op->level), h * h * h / scale, op->reaction, &op->single.reaction));
  PetscCall(CopySingle(6 * n * n * op->slots, 1 / scale, op->sigma, &op->single.sigma));
  op->single.made = FasdgNow();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgOperatorPrepare(FasdgOperator *op, FasdgView view, FasdgPrecision precision)
{
  FasdgSweep **sweep = &op->sweeps[view][precision];

  PetscFunctionBegin;
  if (!*sweep) PetscCall(Create(op, view, precision, sweep));
  if ((*sweep)->made < op->updated) PetscCall(Resolve(*sweep, view));
  /* Another operator on the level may have completed the metric, which renumbers its blocks. */
  if (precision == FASDG_SINGLE && (op->single.made < op->updated || op->single.blocks != op->level->metric->blocks))
    PetscCall(UpdateSingle(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Points entry i of a stencil to an element, which lies among the active, the frozen or the ghosts. */
static inline void Locate(const FasdgSweep *sweep, int32_t e, int i, FasdgStencil *stencil)
{
  const FasdgLevel *level = sweep->op->level;
  const int32_t first[3] = {0, level->grid->active, FasdgGridLocal(level->grid)};
  const int segment = (e >= first[1]) + (e >= first[2]);
  const size_t offset = (e - first[segment]) * level->nodes * FasdgRealSize(sweep->precision);

  stencil->u[i] = (const char *)sweep->u[segment] + offset;
  stencil->v[i] = (char *)sweep->v[segment] + offset;
}

static void Tasks(void *context, int32_t begin, int32_t end)
{
  const FasdgSweep *sweep = context;
  FasdgStencil stencil;

  for (int32_t t = begin; t < end; t++) {
    const FasdgTask *task = sweep->tasks + t;
    Locate(sweep, sweep->tasks[PetscMin(t + 2, end - 1)].element, 0, &stencil);
    stencil.next[0] = (uintptr_t)stencil.u[0];
    stencil.next[1] = (uintptr_t)stencil.v[0];
    Locate(sweep, task->element, 0, &stencil);
    for (int face = 0; face < 6; face++) Locate(sweep, task->neighbour[face], 1 + face, &stencil);
    (sweep->op->slot[task->element] < 0 ? FasdgCartesianAdd : FasdgGeneralAdd)(sweep, task, &stencil);
  }
}

static void SetFactor(FasdgSweep *sweep, PetscReal alpha)
{
  const FasdgBasis *basis = &sweep->op->level->basis;

  if (sweep->alpha == alpha) return;
  sweep->alpha = alpha;
  for (int j = 0; j < basis->n; j++)
    FasdgArrayImport(sweep->precision, basis->n, alpha * basis->w[j], basis->w,
                     FasdgAt(sweep->precision, sweep->weights, (size_t)j * basis->n));
}

PetscErrorCode FasdgOperatorAdd(FasdgOperator *op, FasdgView view, FasdgPrecision precision, PetscReal alpha,
                                FasdgField u, FasdgField v)
{
  PetscFunctionBegin;
  PetscCall(FasdgOperatorPrepare(op, view, precision));
  PetscCall(PetscLogEventBegin(FasdgEventOperator, 0, 0, 0, 0));
  FasdgSweep *sweep = op->sweeps[view][precision];
  SetFactor(sweep, alpha);
  sweep->u[0] = u.active;
  sweep->u[1] = u.frozen ? u.frozen : sweep->zeros;
  sweep->u[2] = op->halo->buffers[precision].in;
  sweep->v[0] = v.active;
  sweep->v[1] = v.frozen ? v.frozen : sweep->dump;
  sweep->v[2] = op->halo->buffers[precision].out;
  PetscCall(FasdgHaloSweep(op->halo, precision, &sweep->schedule, Tasks, sweep, u.active, v.active));
  PetscCall(PetscLogFlops(sweep->flops));
  PetscCall(PetscLogEventEnd(FasdgEventOperator, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
