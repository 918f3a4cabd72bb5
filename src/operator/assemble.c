#include "operator/assemble.h"

/* A linear functional of the nodal values: a slope, a flux or a jump. Nodes may repeat. */
typedef struct {
  int count;
  int32_t element[3 * FASDG_MAX_NODES];
  int node[3 * FASDG_MAX_NODES];
  PetscReal value[3 * FASDG_MAX_NODES];
} Functional;

/* Takes the term factor (a b^T + b a^T) of the operator. In face terms, a is the jump. */
typedef PetscErrorCode Sink(void *context, PetscReal factor, const Functional *a, const Functional *b);

static void Append(Functional *f, int32_t element, int node, PetscReal value)
{
  f->element[f->count] = element;
  f->node[f->count] = node;
  f->value[f->count++] = value;
}

static void AppendSlope(Functional *f, const FasdgBasis *basis, int32_t e, int node, int axis, PetscReal factor)
{
  const int n = basis->n, stride = axis == 0 ? 1 : axis == 1 ? n : n * n, at = node / stride % n;

  for (int j = 0; j < n && factor != 0; j++) Append(f, e, node + (j - at) * stride, factor * basis->D[at + n * j]);
}

static PetscErrorCode VolumeTerms(const FasdgOperator *op, int32_t e, const PetscReal *G, Sink *sink, void *context)
{
  const int N = (int)op->level->nodes;
  Functional slope[3], value;

  PetscFunctionBegin;
  for (int node = 0; node < N; node++) {
    const PetscReal kappa = op->equation.kappa + (op->reaction ? op->reaction[(size_t)e * N + node] : 0);
    value.count = 0;
    Append(&value, e, node, 1);
    PetscCall(sink(context, kappa * G[FASDG_MASS * N + node] / 2, &value, &value));
    for (int a = 0; a < 3; a++) {
      slope[a].count = 0;
      AppendSlope(slope + a, &op->level->basis, e, node, a, 1);
      for (int b = 0; b <= a; b++) {
        const PetscReal g = FasdgOperatorNu(op, e, node) * G[FasdgMetricTerm(b, a) * N + node];
        if (g != 0) PetscCall(sink(context, a == b ? g / 2 : g, slope + a, slope + b));
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FaceTerms(const FasdgOperator *op, FasdgView view, int32_t e, int face, const PetscReal *G,
                                Sink *sink, void *context)
{
  const FasdgBasis *basis = &op->level->basis;
  const FasdgFace across = FasdgOperatorFace(op, view, e, face);
  const int n = basis->n, N = n * n * n, a = face / 2;
  const FasdgFaceNodes own = FasdgFaceNodesMake(n, face, 0);
  const FasdgFaceNodes far = FasdgFaceNodesMake(n, face ^ 1, FasdgGridOrientation(op->level->grid, e, face));
  PetscReal sigma[FASDG_MAX_NODES * FASDG_MAX_NODES];
  Functional jump, flux;

  PetscFunctionBegin;
  if (across.theta == 0 && across.robin == 0) PetscFunctionReturn(PETSC_SUCCESS);
  FasdgOperatorSigma(op, e, face, G, N, own, sigma);
  for (int at = 0; at < n * n; at++) {
    const int node = FasdgFaceNode(own, at % n, at / n);
    const PetscReal outward = (face & 1 ? 1 : -1) * FasdgOperatorNu(op, e, node) / basis->w[0];
    jump.count = flux.count = 0;
    Append(&jump, e, node, 1);
    if (across.neighbour >= 0) Append(&jump, across.neighbour, FasdgFaceNode(far, at % n, at / n), -1);
    for (int b = 0; b < 3; b++) AppendSlope(&flux, basis, e, node, b, outward * G[FasdgMetricTerm(a, b) * N + node]);
    PetscCall(sink(context, sigma[at] / 2, &jump, &jump));
    if (across.theta != 0) PetscCall(sink(context, -across.theta, &jump, &flux));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Continuous functions have no terms on interior faces. */
static PetscErrorCode AllTerms(FasdgOperator *op, FasdgView view, PetscBool continuous, Sink *sink, void *context)
{
  const FasdgLevel *level = op->level;
  const size_t N = level->nodes;
  PetscReal *jacobian, *G;

  PetscFunctionBegin;
  PetscCall(FasdgOperatorShareNu(op));
  PetscCall(PetscMalloc2(9 * N, &jacobian, FASDG_METRIC_TERMS * N, &G));
  for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) {
    if (view == FASDG_LEAVES && level->twig[e]) continue;
    FasdgElementSample(level->grid, e, level->basis.n, level->basis.x, -1, NULL, jacobian);
    FasdgMetricCompute(&level->basis, -1, jacobian, G);
    if (FasdgGridCellShape(level->grid, e) == FASDG_CELL_CARTESIAN) PetscCall(PetscArrayzero(G + 3 * N, 3 * N));
    if (e < level->grid->active) PetscCall(VolumeTerms(op, e, G, sink, context));
    for (int face = 0; face < 6; face++)
      if (!continuous || FasdgGridAcross(level->grid, e, face) < 0)
        PetscCall(FaceTerms(op, view, e, face, G, sink, context));
  }
  PetscCall(PetscFree2(jacobian, G));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Mat A;
  PetscScalar block[FASDG_MAX_NODES * FASDG_MAX_NODES];
  PetscInt *first; /* the first row of each element, or -1 if it has none */
} Assembly;

static PetscErrorCode ToMatrix(void *context, PetscReal factor, const Functional *a, const Functional *b)
{
  Assembly *assembly = context;
  PetscInt index[2][3 * FASDG_MAX_NODES];
  PetscScalar *block = assembly->block;

  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) {
    const Functional *f = side ? b : a;
    for (int i = 0; i < f->count; i++)
      index[side][i] = assembly->first[f->element[i]] < 0 ? -1 : assembly->first[f->element[i]] + f->node[i];
  }
  for (int side = 0; side < (a == b ? 1 : 2); side++) {
    const Functional *rows = side ? b : a, *columns = side ? a : b;
    for (int i = 0; i < rows->count; i++)
      for (int j = 0; j < columns->count; j++)
        block[i * columns->count + j] = (a == b ? 2 : 1) * factor * rows->value[i] * columns->value[j];
    PetscCall(MatSetValues(assembly->A, rows->count, index[side], columns->count, index[!side], block, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Upper bounds on the entries of an element's rows, in local and remote columns. */
static void CountEntries(const FasdgLevel *level, int32_t e, PetscInt local[], PetscInt remote[])
{
  const FasdgGrid *grid = level->grid;
  const int n = level->basis.n, curved = FasdgGridCellShape(grid, e) != FASDG_CELL_CARTESIAN;

  for (int node = 0; node < (int)level->nodes; node++) {
    const int at[3] = {node % n, node / n % n, node / (n * n)};
    local[node] = curved ? 3 * n * n : 3 * n;
    for (int face = 0; face < 6; face++) {
      const int32_t other = FasdgGridAcross(grid, e, face);
      if (other < 0) continue;
      const int tangential = curved || FasdgGridCellShape(grid, other) != FASDG_CELL_CARTESIAN;
      const int count = at[face / 2] != (face & 1) * (n - 1) ? 1 : tangential ? 3 * n : n;
      (other < FasdgGridLocal(grid) ? local : remote)[node] += count;
    }
  }
}

static PetscErrorCode Preallocate(const FasdgLevel *level, int32_t elements, Mat A)
{
  PetscInt size, total, *local, *remote;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &size, NULL));
  PetscCallMPI(MPI_Allreduce(&size, &total, 1, MPIU_INT, MPI_SUM, level->grid->comm));
  PetscCall(PetscCalloc2(size, &local, size, &remote));
  for (int32_t e = 0; e < elements; e++) CountEntries(level, e, local + e * level->nodes, remote + e * level->nodes);
  PetscReal entries = 0;
  for (PetscInt i = 0; i < size; i++) {
    local[i] = PetscMin(local[i], size);
    remote[i] = PetscMin(remote[i], total - size);
    entries += (PetscReal)(local[i] + remote[i]);
  }
  FasdgFault fault = {0};
  if (entries > (PetscReal)PETSC_MAX_INT)
    FasdgFaultNote(&fault, PETSC_ERR_ARG_OUTOFRANGE,
                   "The assembled matrix would have %.3g entries on one rank, which is past the index range. Use the "
                   "matrix-free operator, or more ranks",
                   entries);
  PetscErrorCode error = FasdgFaultRaise(level->grid->comm, &fault);
  if (!error) error = MatXAIJSetPreallocation(A, 1, local, remote, NULL, NULL);
  PetscCall(PetscFree2(local, remote));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgOperatorAssemble(FasdgOperator *op, FasdgView view, PetscBool with_frozen, Mat *A)
{
  const FasdgGrid *grid = op->level->grid;
  const int32_t elements = with_frozen ? FasdgGridLocal(grid) : grid->active;
  const PetscInt N = (PetscInt)op->level->nodes;
  PetscInt first;

  PetscFunctionBegin;
  PetscCall(MatCreate(grid->comm, A));
  PetscCall(MatSetSizes(*A, elements * N, elements * N, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*A, MATAIJ));
  const PetscErrorCode error = Preallocate(op->level, elements, *A);
  if (error) PetscCall(MatDestroy(A));
  PetscCall(error);
  Assembly assembly = {.A = *A};
  PetscCall(MatGetOwnershipRange(*A, &first, NULL));
  PetscCall(FasdgAllocate(FasdgGridKnown(grid) * sizeof(PetscInt), &assembly.first));
  for (int32_t e = 0; e < FasdgGridLocal(grid); e++) assembly.first[e] = e < elements ? first + e * N : -1;
  PetscCall(FasdgGridShare(grid, sizeof(PetscInt), assembly.first));
  PetscCall(AllTerms(op, view, PETSC_FALSE, ToMatrix, &assembly));
  PetscCall(PetscFree(assembly.first));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscReal *functions; /* [nodes][8] */
  PetscReal *matrices;
} Corners;

static PetscErrorCode ToCorners(void *context, PetscReal factor, const Functional *a, const Functional *b)
{
  const Corners *corners = context;
  PetscReal value[2][8] = {{0}}, *matrix = corners->matrices + 64 * (size_t)a->element[0];

  for (int side = 0; side < 2; side++) {
    const Functional *f = side ? b : a;
    for (int i = 0; i < f->count; i++)
      for (int c = 0; c < 8; c++) value[side][c] += f->value[i] * corners->functions[8 * f->node[i] + c];
  }
  for (int i = 0; i < 8; i++)
    for (int j = 0; j < 8; j++) matrix[8 * i + j] += factor * (value[0][i] * value[1][j] + value[1][i] * value[0][j]);
  return PETSC_SUCCESS;
}

PetscErrorCode FasdgOperatorCornerMatrices(FasdgOperator *op, PetscReal matrices[])
{
  const int N = (int)op->level->nodes;
  Corners corners = {.matrices = matrices};

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(matrices, 64 * (size_t)op->level->grid->active));
  PetscCall(PetscMalloc1(8 * N, &corners.functions));
  for (int i = 0; i < 8 * N; i++) corners.functions[i] = FasdgCornerFunction(&op->level->basis, i % 8, i / 8);
  PetscCall(AllTerms(op, FASDG_ALL, PETSC_TRUE, ToCorners, &corners));
  PetscCall(PetscFree(corners.functions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const FasdgOperator *op;
  PetscReal *diagonal;
  const FasdgFrozenBasis *frozen;
} Diagonal;

/* The value at a node of a frozen element of its parent's basis function along one axis. */
static PetscReal Inherited(const Diagonal *d, int32_t e, int node, int axis, int function)
{
  const int n = d->op->level->basis.n, at = (axis == 0 ? node : axis == 1 ? node / n : node / (n * n)) % n;

  return d->frozen->halves[d->op->level->grid->octants[e].x[axis] & 1][at + n * function];
}

/* The term's share in the diagonal of the parent, for entry i of a jump, which lies on a frozen element. */
static void ToParent(const Diagonal *d, PetscReal factor, const Functional *a, int i, const Functional *b)
{
  const int32_t e = a->element[i];
  const int m = d->frozen->parent_n;
  PetscReal *diagonal = d->frozen->diagonal + (size_t)(e - d->op->level->grid->active) * m * m * m;

  for (int node = 0; node < m * m * m; node++) {
    const int function[3] = {node % m, node / m % m, node / (m * m)};
    PetscReal left = a->value[i], right = 0;
    for (int axis = 0; axis < 3; axis++) left *= Inherited(d, e, a->node[i], axis, function[axis]);
    for (int j = 0; j < b->count && left != 0; j++) {
      PetscReal value = b->element[j] == e ? b->value[j] : 0;
      for (int axis = 0; axis < 3 && value != 0; axis++) value *= Inherited(d, e, b->node[j], axis, function[axis]);
      right += value;
    }
    diagonal[node] += 2 * factor * left * right;
  }
}

static PetscErrorCode ToDiagonal(void *context, PetscReal factor, const Functional *a, const Functional *b)
{
  const Diagonal *d = context;
  const FasdgGrid *grid = d->op->level->grid;
  const size_t N = d->op->level->nodes;

  for (int i = 0; i < a->count; i++) {
    const int32_t e = a->element[i];
    if (FasdgGridIsFrozen(grid, e)) {
      if (d->frozen) ToParent(d, factor, a, i, b);
      continue;
    }
    PetscReal *entries = e < grid->active
                             ? d->diagonal + e * N
                             : (PetscReal *)d->op->halo->buffers[FASDG_DOUBLE].out + (e - FasdgGridLocal(grid)) * N;
    for (int j = 0; j < b->count; j++)
      if (b->node[j] == a->node[i] && b->element[j] == e) entries[a->node[i]] += 2 * factor * a->value[i] * b->value[j];
  }
  return PETSC_SUCCESS;
}

PetscErrorCode FasdgOperatorAddDiagonal(FasdgOperator *op, FasdgView view, PetscReal diagonal[],
                                        const FasdgFrozenBasis *frozen)
{
  Diagonal context = {op, diagonal, frozen};

  PetscFunctionBegin;
  PetscCall(FasdgHaloPrepare(op->halo, FASDG_DOUBLE));
  PetscCall(AllTerms(op, view, PETSC_FALSE, ToDiagonal, &context));
  PetscCall(FasdgHaloAddBegin(op->halo, FASDG_DOUBLE));
  PetscCall(FasdgHaloAddEnd(op->halo, FASDG_DOUBLE, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
