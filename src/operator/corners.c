/* The operator on the continuous functions that are linear along each axis. They have no terms on interior faces. */
#include "operator/assemble.h"
#include "operator/form.h"

/* The functions of the corners at a node. */
typedef struct {
  PetscReal value[8], slope[3][8];
} Functions;

typedef struct {
  const Functions *nodes;
  PetscReal matrix[8][8];
} Corners;

static void Tabulate(const FasdgBasis *basis, Functions nodes[])
{
  const int n = basis->n, N = FasdgBasisNodes(basis);

  for (int corner = 0; corner < 1 << basis->dim; corner++)
    for (int node = 0; node < N; node++) {
      nodes[node].value[corner] = FasdgCornerFunction(basis, corner, node);
      for (int a = 0, stride = 1; a < basis->dim; a++, stride *= n) {
        const int first = node - node / stride % n * stride, last = first + (n - 1) * stride;
        nodes[node].slope[a][corner] =
            (FasdgCornerFunction(basis, corner, last) - FasdgCornerFunction(basis, corner, first)) / 2;
      }
    }
}

static void AddOuterProduct(PetscReal factor, const PetscReal a[8], const PetscReal b[8],
                            PetscReal matrix[restrict 8][8])
{
  for (int i = 0; i < 8; i++)
#pragma omp simd
    for (int j = 0; j < 8; j++) matrix[i][j] += factor * a[i] * b[j];
}

static void AddVolume(const FasdgOperator *op, int32_t e, const PetscReal *G, Corners *corners)
{
  const int N = (int)op->level->nodes, dim = FASDG_DIMENSION(op->level->grid->dim);

  for (int node = 0; node < N; node++) {
    const Functions *f = corners->nodes + node;
    const PetscReal kappa = op->equation.kappa + (op->reaction ? op->reaction[(size_t)e * N + node] : 0);
    if (kappa != 0) AddOuterProduct(kappa * G[FasdgMassTerm(dim) * N + node], f->value, f->value, corners->matrix);
    for (int a = 0; a < dim; a++) {
      PetscReal flux[8] = {0};
      for (int b = 0; b < dim; b++)
        for (int i = 0; i < 8; i++) flux[i] += G[FasdgMetricTerm(dim, a, b) * N + node] * f->slope[b][i];
      AddOuterProduct(FasdgOperatorNu(op, e, node), f->slope[a], flux, corners->matrix);
    }
  }
}

static PetscErrorCode AddFaceTerm(void *context, PetscReal factor, const FasdgFunctional *a, const FasdgFunctional *b)
{
  Corners *corners = context;
  PetscReal values[2][8] = {{0}};

  for (int side = 0; side < 2; side++) {
    const FasdgFunctional *f = side ? b : a;
    for (int i = 0; i < f->count; i++)
      for (int c = 0; c < 8; c++) values[side][c] += f->value[i] * corners->nodes[f->node[i]].value[c];
  }
  for (int side = 0; side < 2; side++) AddOuterProduct(factor, values[side], values[!side], corners->matrix);
  return PETSC_SUCCESS;
}

PetscErrorCode FasdgOperatorAddCorners(FasdgOperator *op, const PetscInt numbers[], Mat A)
{
  const FasdgGrid *grid = op->level->grid;
  const int count = grid->root->corners;
  PetscReal *work, matrix[8 * 8];
  Functions *nodes;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(op->level->nodes, &nodes, FASDG_METRIC_TERMS * op->level->nodes, &work));
  Tabulate(&op->level->basis, nodes);
  for (int32_t e = 0; e < grid->active; e++, numbers += count) {
    const PetscReal *G = FasdgElementMetric(op, e, work);
    Corners corners = {nodes, {{0}}};
    AddVolume(op, e, G, &corners);
    for (int face = 0; face < grid->faces; face++)
      if (FasdgGridAcross(grid, e, face) < 0)
        PetscCall(FasdgFormFace(op, FASDG_ALL, e, face, G, AddFaceTerm, &corners));
    PetscInt sorted[8], place[8] = {0}; /* PETSc inserts sorted columns faster */
    for (int i = 0; i < count; i++) {
      for (int j = 0; j < count; j++) place[i] += numbers[j] < numbers[i] + (j < i);
      sorted[place[i]] = numbers[i];
      for (int j = 0; j <= i; j++)
        matrix[count * place[i] + place[j]] = matrix[count * place[j] + place[i]] = corners.matrix[i][j];
    }
    PetscCall(MatSetValues(A, count, sorted, count, sorted, matrix, ADD_VALUES));
  }
  PetscCall(PetscFree2(nodes, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
