/* The models of the subdomains, in the lanes of their batches. Batches with the same 1D problems share them. */
#include "kernel/array.h"
#include "smoother/schwarz.h"

enum { MOST_LANES = FASDG_VECTOR_BYTES / sizeof(float) };

typedef struct {
  int32_t size, symmetric;
  int32_t spans[MOST_LANES]; /* -1 in a lane that has no model */
} Problems;

static const FasdgModel *ModelOf(const FasdgSchwarz *s, const FasdgSubdomainBatch *batch, int lane)
{
  const int32_t model = lane < batch->count ? s->subdomains[batch->first + lane].model : -1;

  return model < 0 ? NULL : FasdgTableKey(&s->models, model);
}

static void LoadCoefficients(const FasdgSchwarz *s, FasdgPrecision precision, FasdgSubdomainBatch *batch, void *to)
{
  const PetscReal unit = precision == FASDG_SINGLE ? 1 / s->op->equation.scale : 1;
  const int lanes = FasdgLaneCount(precision);
  PetscReal vectors[FASDG_MODEL_VECTORS * MOST_LANES];

  batch->idle = 1;
  for (int lane = 0; lane < lanes; lane++) {
    const FasdgModel *model = ModelOf(s, batch, lane);
    int singular = model && model->g[3] == 0;
    for (int a = 0; a < s->dim; a++)
      singular = singular && s->eigen[model->span[a] * FasdgSchwarzEigenSize(s) + 4 * (size_t)s->m * s->m] == 0;
    for (int a = 0; a < 4; a++) vectors[lanes * a + lane] = model ? unit * model->g[a] : 1;
    vectors[lanes * FASDG_MODEL_FIRST + lane] = !singular;
    batch->idle &= !model;
  }
  FasdgArrayImport(precision, (size_t)FASDG_MODEL_VECTORS * lanes, 1, vectors, to);
}

/* A problem that is smaller than the box has its padding modes last, and so is not symmetric there. */
static Problems ProblemsOf(const FasdgSchwarz *s, int lanes, const FasdgSubdomainBox *box,
                           const FasdgSubdomainBatch *batch, int a)
{
  Problems p = {.size = box->size[a], .symmetric = 1};

  for (int lane = 0; lane < lanes; lane++) {
    const FasdgModel *model = ModelOf(s, batch, lane);
    p.spans[lane] = model ? (int32_t)model->span[a] : -1;
    if (model) p.symmetric &= FasdgSpanIsSymmetric(s, model->span[a], box->reach[a]);
  }
  return p;
}

static void Interleave(const FasdgSchwarz *s, FasdgPrecision precision, const Problems *p, PetscReal work[], void *to)
{
  const int lanes = FasdgLaneCount(precision), m = s->m, rows = FasdgProblemRows(p->size, p->symmetric);

  FasdgArrayZero(FASDG_DOUBLE, lanes * FasdgProblemVectors(p->size, p->symmetric), work);
  for (int lane = 0; lane < lanes; lane++) {
    if (p->spans[lane] < 0) continue;
    const PetscReal *eigen = s->eigen + p->spans[lane] * FasdgSchwarzEigenSize(s);
    PetscReal *next = work + lane;
    for (int matrix = 1; matrix <= 3; matrix += 2)
      for (int i = (m - p->size) / 2, end = i + rows; i < end; i++)
        for (int j = 0; j < p->size; j++, next += lanes) *next = eigen[j + m * (i + m * matrix)];
    for (int j = 0; j < p->size; j++, next += lanes) *next = eigen[4 * m * m + j];
  }
  FasdgArrayImport(precision, lanes * FasdgProblemVectors(p->size, p->symmetric), 1, work, to);
}

PetscErrorCode FasdgSubdomainBatchesLoad(const FasdgSchwarz *s, FasdgPrecision precision, FasdgSubdomainBatches *all)
{
  const size_t count = all->schedule.part[3], bytes = (size_t)FASDG_MODEL_VECTORS * FASDG_VECTOR_BYTES;
  FasdgTable table = {.size = sizeof(Problems)};
  size_t *places;
  PetscReal *work;

  PetscFunctionBegin;
  if (!all->batches) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(3 * count + 1, &places, FasdgSchwarzEigenSize(s) * MOST_LANES, &work));
  if (!all->models) PetscCall(FasdgAllocate(count * bytes, &all->models));
  for (size_t b = 0; b < count; b++) {
    FasdgSubdomainBatch *batch = all->batches + b;
    LoadCoefficients(s, precision, batch, (char *)FasdgAligned(all->models) + b * bytes);
    for (int a = 0; a < s->dim; a++) {
      const Problems p = ProblemsOf(s, FasdgLaneCount(precision), all->boxes + batch->box, batch, a);
      int32_t number;
      PetscCall(FasdgTableAdd(&table, &p, &number));
      places[number + 1] = places[number] + FasdgProblemVectors(p.size, p.symmetric);
      batch->problems[a] = places[number];
      batch->symmetric[a] = (uint8_t)p.symmetric;
    }
  }
  PetscCall(FasdgResize(0, places[table.count] * FASDG_VECTOR_BYTES, &all->problems));
  for (int32_t i = 0; i < table.count; i++)
    Interleave(s, precision, FasdgTableKey(&table, i), work,
               (char *)FasdgAligned(all->problems) + places[i] * FASDG_VECTOR_BYTES);
  PetscCall(PetscFree2(places, work));
  PetscCall(FasdgTableClear(&table));
  PetscFunctionReturn(PETSC_SUCCESS);
}
