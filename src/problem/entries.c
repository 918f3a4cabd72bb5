/* The steps of FasdgCompositeAdd as products of sparse matrices. A level's unknowns are here the nodes of each rank's
   active and frozen elements. A transfer is split into a copy of the parent's values to the place of each child and one
   factor for each axis, which keeps the products as sparse as their result. */
#include "problem/entries.h"
#include "operator/assemble.h"

static PetscInt Size(const FasdgLevel *level)
{
  return FasdgGridLocal(level->grid) * (PetscInt)level->nodes;
}

/* With room for `most` entries in a row. `first` gets this rank's first row and column. */
static PetscErrorCode Create(MPI_Comm comm, PetscInt rows, PetscInt columns, PetscInt most, Mat *A, PetscInt first[2])
{
  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(comm, rows, columns, PETSC_DETERMINE, PETSC_DETERMINE, most, NULL, 1, NULL, A));
  PetscCall(MatGetOwnershipRange(*A, first, NULL));
  PetscCall(MatGetOwnershipRangeColumn(*A, first + 1, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(Mat A)
{
  PetscFunctionBegin;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A becomes L^T A R. Either factor may be NULL. */
static PetscErrorCode Multiply(Mat L, Mat *A, Mat R)
{
  Mat product, transpose;

  PetscFunctionBegin;
  for (int left = !R; left <= (L != NULL); left++) {
    if (left) PetscCall(MatTranspose(L, MAT_INITIAL_MATRIX, &transpose));
    PetscCall(MatMatMult(left ? transpose : *A, left ? *A : R, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &product));
    PetscCall(MatProductClear(product));
    if (left) PetscCall(MatDestroy(&transpose));
    PetscCall(MatDestroy(A));
    *A = product;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Uses up the term. Either may be NULL. */
static PetscErrorCode Accumulate(Mat *sum, Mat *term)
{
  PetscFunctionBegin;
  if (*sum && *term) PetscCall(MatAXPY(*sum, 1, *term, DIFFERENT_NONZERO_PATTERN));
  if (*sum) PetscCall(MatDestroy(term));
  else *sum = *term;
  *term = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From a global vector to the leaves of a level. */
static PetscErrorCode CopyLeaves(const FasdgMesh *mesh, int l, Mat *A)
{
  PetscInt first[2];

  PetscFunctionBegin;
  PetscCall(Create(mesh->comm, Size(mesh->levels[l]), (PetscInt)mesh->unknowns, 1, A, first));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);) {
    const PetscInt N = (PetscInt)leaf.level->nodes;
    for (PetscInt i = 0; i < N && leaf.l == l; i++)
      PetscCall(MatSetValue(*A, first[0] + leaf.e * N + i, first[1] + (PetscInt)leaf.offset + i, 1, INSERT_VALUES));
  }
  PetscCall(Finish(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the parents to the first nodes along each axis of their active or their frozen children. */
static PetscErrorCode CopyParents(const FasdgTransfer *t, PetscBool frozen, Mat *A)
{
  const FasdgParents *parents = t->fine->parents + frozen;
  const PetscInt m = t->coarse->basis.n, n = t->fine->basis.n, local = t->coarse->grid->active, *ranges;
  const PetscInt M = (PetscInt)t->coarse->nodes, N = (PetscInt)t->fine->nodes;
  PetscInt first[2];

  PetscFunctionBegin;
  PetscCall(Create(t->fine->grid->comm, Size(t->fine), Size(t->coarse), 1, A, first));
  PetscCall(MatGetOwnershipRangesColumn(*A, &ranges));
  for (int32_t child = 0; child < parents->count; child++) {
    const PetscInt parent = parents->parent[child];
    const PetscSFNode *owner = parent < local ? NULL : parents->owners + (parent - local);
    const PetscInt row = first[0] + (child + (frozen ? t->fine->grid->active : 0)) * N;
    const PetscInt column = owner ? ranges[owner->rank] + owner->index * M : first[1] + parent * M;
    for (PetscInt i = 0; i < M; i++)
      PetscCall(MatSetValue(*A, row + i % m + n * (i / m % m + n * (i / (m * m))), column + i, 1, INSERT_VALUES));
  }
  PetscCall(Finish(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One axis of the interpolation within the frozen elements, which leaves the active ones as they are, or of the
   embedded projection within the active ones. */
static PetscErrorCode Factor(const FasdgTransfer *t, FasdgTransferKind kind, int axis, Mat *A)
{
  const FasdgGrid *grid = t->fine->grid;
  const PetscBool up = (PetscBool)(kind == FASDG_INTERPOLATE);
  const PetscInt m = t->coarse->basis.n, n = t->fine->basis.n, rows = up ? n : m, columns = up ? m : n;
  const PetscInt stride = axis == 0 ? 1 : axis == 1 ? n : n * n;
  PetscInt first[2];

  PetscFunctionBegin;
  PetscCall(Create(grid->comm, Size(t->fine), Size(t->fine), columns, A, first));
  for (PetscInt node = 0; node < Size(t->fine); node++) {
    const PetscInt e = node / (PetscInt)t->fine->nodes, i = node / stride % n, row = first[0] + node;
    const PetscReal *matrix = FasdgTransferMatrix(t, FASDG_DOUBLE, kind, grid->octants[e].x[axis] & 1);
    if (up && e < grid->active) PetscCall(MatSetValue(*A, row, row, 1, INSERT_VALUES));
    if (up == (e < grid->active) || i >= rows) continue;
    for (PetscInt j = 0; j < columns; j++)
      if (matrix[i + rows * j] != 0)
        PetscCall(MatSetValue(*A, row, row + (j - i) * stride, matrix[i + rows * j], INSERT_VALUES));
  }
  PetscCall(Finish(*A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applies the factors of a transfer to the columns, and if asked to the rows. */
static PetscErrorCode Transform(FasdgTransfer *t, FasdgTransferKind kind, PetscBool rows, Mat *A)
{
  Mat factor;

  PetscFunctionBegin;
  PetscCall(FasdgTransferPrepare(t, FASDG_DOUBLE));
  for (int axis = 0; axis < t->fine->grid->dim; axis++) {
    PetscCall(Factor(t, kind, axis, &factor));
    PetscCall(Multiply(rows ? factor : NULL, A, factor));
    PetscCall(MatDestroy(&factor));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the frozen coupling: the columns of a matrix's twigs, as columns of their children. */
static PetscErrorCode ToChildren(FasdgTransfer *t, Mat A, Mat *result)
{
  Mat copy;

  PetscFunctionBegin;
  PetscCall(CopyParents(t, PETSC_FALSE, &copy));
  PetscCall(MatTranspose(copy, MAT_INPLACE_MATRIX, &copy));
  PetscCall(PetscObjectReference((PetscObject)(*result = A)));
  PetscCall(Multiply(NULL, result, copy));
  PetscCall(MatDestroy(&copy));
  PetscCall(Transform(t, FASDG_PROJECT_EMBEDDED, PETSC_FALSE, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From a global vector to the leaves of a level and, as their parents' values, to its frozen elements. */
static PetscErrorCode Gather(const FasdgProblem *problem, int l, Mat *A)
{
  Mat parents, below;

  PetscFunctionBegin;
  PetscCall(CopyLeaves(problem->mesh, l, A));
  if (l == problem->mesh->base) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CopyLeaves(problem->mesh, l - 1, &below));
  PetscCall(CopyParents(problem->transfers[l], PETSC_TRUE, &parents));
  PetscCall(Multiply(NULL, &parents, below));
  PetscCall(Accumulate(A, &parents));
  PetscCall(MatDestroy(&below));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns a level's matrix into its part of the composite one. With the frozen coupling, `twigs` brings what the lower
   levels take from this one, and gets what they and this one take from the next. */
static PetscErrorCode ToLeaves(FasdgProblem *problem, int l, Mat *A, Mat *twigs)
{
  const FasdgMesh *mesh = problem->mesh;
  const PetscBool conservative = problem->data.conservative;
  Mat map;

  PetscFunctionBegin;
  if (!conservative) {
    PetscCall(CopyLeaves(mesh, l, &map));
    PetscCall(Multiply(map, A, NULL));
    PetscCall(MatDestroy(&map));
    PetscCall(Accumulate(A, twigs));
    if (l + 1 < mesh->count) PetscCall(ToChildren(problem->transfers[l + 1], *A, twigs));
  }
  if (l > mesh->base) PetscCall(Transform(problem->transfers[l], FASDG_INTERPOLATE, conservative, A));
  PetscCall(Gather(problem, l, &map));
  PetscCall(Multiply(conservative ? map : NULL, A, map));
  PetscCall(MatDestroy(&map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCompositeAssemble(FasdgProblem *problem, Mat *A)
{
  const FasdgMesh *mesh = problem->mesh;
  PetscErrorCode error = PETSC_SUCCESS;
  Mat part, twigs = NULL;

  PetscFunctionBegin;
  *A = NULL;
  for (int l = mesh->base; l < mesh->count && !error; l++) {
    const FasdgView view = problem->data.conservative ? FASDG_LEAVES : FASDG_ALL;
    error = FasdgOperatorAssemble(problem->operators[l], view, PETSC_TRUE, &part);
    if (!error) PetscCall(ToLeaves(problem, l, &part, &twigs));
    if (!error) PetscCall(Accumulate(A, &part));
  }
  PetscCall(MatDestroy(&twigs));
  if (error) PetscCall(MatDestroy(A));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
