#include "operator/subspace.h"
#include "operator/form.h"

PetscErrorCode FasdgSubspaceBegin(FasdgOperator *op, FasdgSubspaceWork *work)
{
  const size_t N = op->level->nodes;

  PetscFunctionBegin;
  work->op = op;
  PetscCall(FasdgPenaltiesCreate(op, &work->penalties));
  PetscCall(PetscCalloc3(FASDG_METRIC_TERMS * N, &work->metric, N, &work->nodes, N, &work->places));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSubspaceEnd(FasdgSubspaceWork *work)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(work->penalties));
  PetscCall(PetscFree3(work->metric, work->nodes, work->places));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  int32_t element;
  const FasdgSubspace *space;
  int *places;
  PetscReal *matrix;
} Galerkin;

/* What a functional gives for each function that it sees. */
typedef struct {
  int count, function[6 * FASDG_MAX_NODES];
  PetscReal value[6 * FASDG_MAX_NODES];
} Row;

static void Evaluate(const Galerkin *g, const FasdgFunctional *f, Row *row)
{
  row->count = 0;
  for (int i = 0; i < f->count; i++) {
    const FasdgNodeValues *node = g->space->nodes + f->node[i];
    for (int s = 0; s < 2 && f->element[i] == g->element; s++) {
      if (node->value[s] == 0) continue;
      int *place = g->places + node->function[s]; /* left over from any earlier row, unless it points back */
      if (*place >= row->count || row->function[*place] != node->function[s]) {
        *place = row->count++;
        row->function[*place] = node->function[s];
        row->value[*place] = 0;
      }
      row->value[*place] += f->value[i] * node->value[s];
    }
  }
}

/* Adds a b^T only. The transpose follows at the end. */
static PetscErrorCode AddTerm(void *context, PetscReal factor, const FasdgFunctional *a, const FasdgFunctional *b)
{
  const Galerkin *g = context;
  Row left, other;
  const Row *right = a == b ? &left : &other;

  if (factor == 0) return PETSC_SUCCESS;
  Evaluate(g, a, &left);
  if (a != b && left.count) Evaluate(g, b, &other);
  for (int i = 0; i < left.count; i++) {
    PetscReal *column = g->matrix + (size_t)g->space->size * left.function[i];
    const PetscReal scale = factor * left.value[i];
    for (int j = 0; j < right->count; j++) column[right->function[j]] += scale * right->value[j];
  }
  return PETSC_SUCCESS;
}

/* The neighbour's half of the face terms is only its penalty, since the functions are zero there. If the element is its
   own neighbour, that half is among its own. */
static PetscErrorCode AddOuterPenalty(const FasdgSubspaceWork *work, Galerkin *g, int face)
{
  const int32_t other = FasdgGridAcross(work->op->level->grid, g->element, face);
  const int n = work->op->level->basis.n;
  const FasdgFaceNodes nodes = FasdgFaceNodesMake(n, face, 0);
  PetscReal sigma[FASDG_MAX_NODES * FASDG_MAX_NODES];
  FasdgFunctional value = {.count = 1, .element = {g->element}, .value = {1}};

  PetscFunctionBegin;
  if (other < 0 || other == g->element) PetscFunctionReturn(PETSC_SUCCESS);
  FasdgPenaltiesAcross(work->op, work->penalties, g->element, face, sigma);
  for (int at = 0; at < n * work->op->level->basis.nz; at++) {
    value.node[0] = FasdgFaceNode(nodes, at % n, at / n);
    PetscCall(AddTerm(g, sigma[at] / 2, &value, &value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSubspaceMatrix(FasdgSubspaceWork *work, int32_t e, const FasdgSubspace *space, PetscReal matrix[])
{
  const size_t size = space->size;
  const PetscReal *G = FasdgElementMetric(work->op, e, work->metric);
  Galerkin g = {e, space, work->places, matrix};

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(matrix, size * size));
  PetscCall(FasdgFormVolume(work->op, e, G, AddTerm, &g));
  for (int face = 0; face < work->op->level->grid->faces; face++) {
    if (space->continuous >> face & 1) continue;
    PetscCall(FasdgFormFace(work->op, FASDG_ALL, e, face, G, AddTerm, &g));
    PetscCall(AddOuterPenalty(work, &g, face));
  }
  for (size_t j = 0; j < size; j++)
    for (size_t i = 0; i <= j; i++) matrix[i + size * j] = matrix[j + size * i] += matrix[i + size * j];
  PetscFunctionReturn(PETSC_SUCCESS);
}
