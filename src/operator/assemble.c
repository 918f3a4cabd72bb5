#include "operator/assemble.h"
#include "operator/form.h"

static PetscErrorCode AllTerms(FasdgOperator *op, FasdgView view, FasdgTermSink *sink, void *context)
{
  const FasdgLevel *level = op->level;
  PetscReal *work;

  PetscFunctionBegin;
  PetscCall(FasdgOperatorShareNu(op));
  PetscCall(PetscMalloc1(FASDG_METRIC_TERMS * level->nodes, &work));
  for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) {
    if (view == FASDG_LEAVES && level->twig[e]) continue;
    const PetscReal *G = FasdgElementMetric(op, e, work);
    if (e < level->grid->active) PetscCall(FasdgFormVolume(op, e, G, sink, context));
    for (int face = 0; face < level->grid->faces; face++) PetscCall(FasdgFormFace(op, view, e, face, G, sink, context));
  }
  PetscCall(PetscFree(work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Mat A;
  PetscScalar block[FASDG_MAX_NODES * FASDG_MAX_NODES];
  PetscInt *first; /* the first row of each element, or -1 if it has none */
} Assembly;

static PetscErrorCode ToMatrix(void *context, PetscReal factor, const FasdgFunctional *a, const FasdgFunctional *b)
{
  Assembly *assembly = context;
  PetscInt index[2][3 * FASDG_MAX_NODES];
  PetscScalar *block = assembly->block;

  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) {
    const FasdgFunctional *f = side ? b : a;
    for (int i = 0; i < f->count; i++)
      index[side][i] = assembly->first[f->element[i]] < 0 ? -1 : assembly->first[f->element[i]] + f->node[i];
  }
  for (int side = 0; side < (a == b ? 1 : 2); side++) {
    const FasdgFunctional *rows = side ? b : a, *columns = side ? a : b;
    for (int i = 0; i < rows->count; i++)
      for (int j = 0; j < columns->count; j++)
        block[i * columns->count + j] = (a == b ? 2 : 1) * factor * rows->value[i] * columns->value[j];
    PetscCall(MatSetValues(assembly->A, rows->count, index[side], columns->count, index[!side], block, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Upper bounds on the entries of an element's rows, in local and remote columns. */
static void CountEntries(const FasdgOperator *op, int32_t e, PetscInt local[], PetscInt remote[])
{
  const FasdgLevel *level = op->level;
  const FasdgGrid *grid = level->grid;
  const int n = level->basis.n, curved = !FasdgOperatorSeesCuboid(op, e);

  for (int node = 0; node < (int)level->nodes; node++) {
    const int at[3] = {node % n, node / n % n, node / (n * n)};
    local[node] = !curved ? grid->dim * n : grid->dim == 3 ? 3 * n * n : n * n;
    for (int face = 0; face < grid->faces; face++) {
      const int32_t other = FasdgGridAcross(grid, e, face);
      if (other < 0) continue;
      const int tangential = curved || !FasdgOperatorSeesCuboid(op, other);
      const int count = at[face / 2] != (face & 1) * (n - 1) ? 1 : tangential ? grid->dim * n : n;
      (other < FasdgGridLocal(grid) ? local : remote)[node] += count;
    }
  }
}

static PetscErrorCode Preallocate(const FasdgOperator *op, int32_t elements, Mat A)
{
  const FasdgLevel *level = op->level;
  PetscInt size, total, *local, *remote;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &size, NULL));
  PetscCallMPI(MPI_Allreduce(&size, &total, 1, MPIU_INT, MPI_SUM, level->grid->comm));
  PetscCall(PetscCalloc2(size, &local, size, &remote));
  for (int32_t e = 0; e < elements; e++) CountEntries(op, e, local + e * level->nodes, remote + e * level->nodes);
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
  const PetscErrorCode error = Preallocate(op, elements, *A);
  if (error) PetscCall(MatDestroy(A));
  PetscCall(error);
  Assembly assembly = {.A = *A};
  PetscCall(MatGetOwnershipRange(*A, &first, NULL));
  PetscCall(FasdgAllocate(FasdgGridKnown(grid) * sizeof(PetscInt), &assembly.first));
  for (int32_t e = 0; e < FasdgGridLocal(grid); e++) assembly.first[e] = e < elements ? first + e * N : -1;
  PetscCall(FasdgGridShare(grid, sizeof(PetscInt), assembly.first));
  PetscCall(AllTerms(op, view, ToMatrix, &assembly));
  PetscCall(PetscFree(assembly.first));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgOperatorPin(const FasdgOperator *op, const FasdgPieces *pieces, const PetscInt corners[], Mat A)
{
  const FasdgLevel *level = op->level;
  const PetscInt count = level->grid->root->pieces;
  int32_t *first;

  PetscFunctionBegin;
  if (!pieces->floating) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(count, &first));
  PetscCall(FasdgPiecesFirstElements(level, first));
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  for (PetscInt i = 0; i < count; i++) {
    if (first[i] < 0 || !pieces->floats[i]) continue;
    const PetscInt row = corners ? corners[level->grid->root->corners * (size_t)first[i]]
                                 : (PetscInt)((level->grid->first + first[i]) * level->nodes);
    PetscCall(MatSetValue(A, row, row, op->equation.scale, ADD_VALUES));
  }
  PetscCall(PetscFree(first));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatSetNullSpace(A, NULL));
  PetscCall(MatSetTransposeNullSpace(A, NULL));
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
static void ToParent(const Diagonal *d, PetscReal factor, const FasdgFunctional *a, int i, const FasdgFunctional *b)
{
  const int32_t e = a->element[i];
  const int m = d->frozen->parent_n, dim = FASDG_DIMENSION(d->op->level->grid->dim), M = FasdgNodeCount(dim, m);
  PetscReal *diagonal = d->frozen->diagonal + (size_t)(e - d->op->level->grid->active) * M;

  for (int node = 0; node < M; node++) {
    const int function[3] = {node % m, node / m % m, node / (m * m)};
    PetscReal left = a->value[i], right = 0;
    for (int axis = 0; axis < dim; axis++) left *= Inherited(d, e, a->node[i], axis, function[axis]);
    for (int j = 0; j < b->count && left != 0; j++) {
      PetscReal value = b->element[j] == e ? b->value[j] : 0;
      for (int axis = 0; axis < dim && value != 0; axis++) value *= Inherited(d, e, b->node[j], axis, function[axis]);
      right += value;
    }
    diagonal[node] += 2 * factor * left * right;
  }
}

static PetscErrorCode ToDiagonal(void *context, PetscReal factor, const FasdgFunctional *a, const FasdgFunctional *b)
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
  PetscCall(AllTerms(op, view, ToDiagonal, &context));
  PetscCall(FasdgHaloAddBegin(op->halo, FASDG_DOUBLE));
  PetscCall(FasdgHaloAddEnd(op->halo, FASDG_DOUBLE, diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}
