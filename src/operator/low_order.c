#include "operator/low_order.h"
#include "operator/form.h"

typedef struct {
  int count;
  PetscInt columns[7];
  PetscScalar values[7]; /* the diagonal comes first */
} Row;

typedef struct {
  const FasdgOperator *op;
  PetscReal *penalties, *metric;
  PetscInt *first;                                   /* [known elements] their first row, or -1 if they are frozen */
  Row *rows;                                         /* of one element */
  PetscReal steps[FASDG_MAX_NODES][FASDG_MAX_NODES]; /* the squared slope at each node of the step after node i */
} Network;

/* A column of -1 stands for a value that is fixed at zero. */
static void Connect(Row *row, PetscInt column, PetscReal conductance)
{
  row->values[0] += conductance;
  if (column < 0) return;
  row->columns[row->count] = column;
  row->values[row->count++] = -conductance;
}

static void ConnectLines(const Network *net, int32_t e, const PetscReal *G)
{
  const int n = net->op->level->basis.n, N = (int)net->op->level->nodes;

  for (int a = 0, stride = 1; a < net->op->level->grid->dim; a++, stride *= n)
    for (int node = 0; node < N; node++) {
      const int i = node / stride % n;
      PetscReal conductance = 0;
      if (i == n - 1) continue;
      for (int q = 0, other = node - i * stride; q < n; q++, other += stride)
        conductance += net->steps[i][q] * FasdgOperatorNu(net->op, e, other) * G[a * N + other];
      Connect(net->rows + node, net->first[e] + node + stride, conductance);
      Connect(net->rows + node + stride, net->first[e] + node, conductance);
    }
}

static void ConnectFace(const Network *net, int32_t e, int face)
{
  const FasdgGrid *grid = net->op->level->grid;
  const int32_t other = FasdgGridAcross(grid, e, face);
  const int n = net->op->level->basis.n, F = FasdgBasisFaceNodes(&net->op->level->basis);
  const FasdgFaceNodes own = FasdgFaceNodesMake(n, face, 0);
  const FasdgFaceNodes far = FasdgFaceNodesMake(n, face ^ 1, FasdgGridOrientation(grid, e, face));
  const PetscReal *sigma = net->penalties + (grid->faces * (size_t)e + face) * F;
  PetscReal outer[FASDG_MAX_NODES * FASDG_MAX_NODES];

  if (other >= 0) FasdgPenaltiesAcross(net->op, net->penalties, e, face, outer);
  for (int at = 0; at < F; at++) {
    const PetscInt column =
        other < 0 || net->first[other] < 0 ? -1 : net->first[other] + FasdgFaceNode(far, at % n, at / n);
    Connect(net->rows + FasdgFaceNode(own, at % n, at / n), column, sigma[at] + (other >= 0 ? outer[at] : 0));
  }
}

static PetscErrorCode AddElement(const Network *net, int32_t e, Mat A)
{
  const FasdgOperator *op = net->op;
  const size_t N = op->level->nodes;
  const PetscReal *G = FasdgElementMetric(op, e, net->metric);

  PetscFunctionBegin;
  for (size_t i = 0; i < N; i++) {
    const PetscReal kappa = PetscMax(0, op->equation.kappa + (op->reaction ? op->reaction[e * N + i] : 0));
    net->rows[i] = (Row){1, {net->first[e] + (PetscInt)i}, {kappa * G[FasdgMassTerm(op->level->grid->dim) * N + i]}};
  }
  ConnectLines(net, e, G);
  for (int face = 0; face < op->level->grid->faces; face++) ConnectFace(net, e, face);
  for (const Row *row = net->rows; row < net->rows + N; row++)
    PetscCall(MatSetValues(A, 1, row->columns, row->count, row->columns, row->values, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgOperatorLowOrder(FasdgOperator *op, Mat *A)
{
  const FasdgGrid *grid = op->level->grid;
  const FasdgBasis *basis = &op->level->basis;
  const PetscInt N = (PetscInt)op->level->nodes;
  Network net = {.op = op};

  PetscFunctionBegin;
  for (int q = 0; q < basis->n; q++) {
    PetscReal slope = 0;
    for (int i = basis->n - 2; i >= 0; i--) {
      slope += basis->D[q + basis->n * (i + 1)];
      net.steps[i][q] = slope * slope;
    }
  }
  PetscCall(PetscMalloc3(FASDG_METRIC_TERMS * N, &net.metric, FasdgGridKnown(grid) + 1, &net.first, N, &net.rows));
  for (int32_t e = 0; e < FasdgGridLocal(grid); e++)
    net.first[e] = e < grid->active ? (PetscInt)(grid->first + e) * N : -1;
  PetscCall(FasdgGridShare(grid, sizeof(PetscInt), net.first));
  PetscCall(FasdgPenaltiesCreate(op, &net.penalties));
  PetscCall(MatCreateAIJ(grid->comm, grid->active * N, grid->active * N, PETSC_DETERMINE, PETSC_DETERMINE, 7, NULL, 3,
                         NULL, A));
  for (int32_t e = 0; e < grid->active; e++) PetscCall(AddElement(&net, e, *A));
  PetscCall(PetscFree(net.penalties));
  PetscCall(PetscFree3(net.metric, net.first, net.rows));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
