#include "multigrid/vertices.h"
#include "operator/assemble.h"
#include "smoother/schwarz.h"

/* Lets the corners of element e that it shares with a neighbour point to the neighbour's, if those come first. */
static void MergeSharedCorners(int corners, const PetscInt64 global[], int32_t e, int direction, int32_t neighbour,
                               FasdgOrientation orientation, int32_t first[])
{
  if (neighbour < 0 || global[neighbour] > global[e]) return;
  int fixed = 0, sides = 0;
  for (int a = 0; a < 3; a++) {
    fixed |= (FasdgDirectionStep(direction, a) != 0) << a;
    sides |= (FasdgDirectionStep(direction, a) > 0) << a;
  }
  for (int corner = sides; corner < corners; corner = (((corner | fixed) + 1) & ~fixed) | sides) {
    const int theirs = FasdgSharedCorner(direction, orientation, corner);
    int32_t *best = first + corners * (size_t)e + corner;
    if (corners * global[neighbour] + theirs < corners * global[*best / corners] + *best % corners)
      *best = corners * neighbour + theirs;
  }
}

/* A vertex belongs to the first element that has it. */
static PetscErrorCode Number(const FasdgGrid *grid, FasdgVertices *vertices)
{
  const int corners = grid->root->corners;
  PetscInt64 *global;
  int32_t *first;
  PetscInt next;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(FasdgGridKnown(grid) + 1, &global, corners * grid->active, &first));
  for (int32_t e = 0; e < grid->active; e++) global[e] = grid->first + e;
  PetscCall(FasdgGridShare(grid, sizeof(*global), global));
  for (int32_t i = 0; i < corners * grid->active; i++) first[i] = i;
  for (int32_t e = 0; e < grid->active; e++)
    for (int d = 0; d < FASDG_DIRECTIONS; d++)
      MergeSharedCorners(corners, global, e, d, grid->neighbours[e].element[d], grid->neighbours[e].orientation[d],
                         first);
  for (int32_t i = 0; i < grid->irregulars; i++) {
    const FasdgIrregular *link = grid->irregular + i;
    MergeSharedCorners(corners, global, link->element, link->direction, link->neighbour, link->orientation, first);
  }
  for (int32_t i = 0; i < corners * grid->active; i++) vertices->count += first[i] == i;
  PetscCallMPI(MPI_Scan(&vertices->count, &next, 1, MPIU_INT, MPI_SUM, grid->comm));
  next -= vertices->count;
  PetscCall(FasdgAllocate(corners * sizeof(PetscInt) * FasdgGridKnown(grid), &vertices->numbers));
  for (int32_t i = 0; i < corners * grid->active; i++)
    if (first[i] == i) vertices->numbers[i] = next++;
  PetscCall(FasdgGridShare(grid, corners * sizeof(PetscInt), vertices->numbers));
  for (int32_t i = 0; i < corners * grid->active; i++) vertices->numbers[i] = vertices->numbers[first[i]];
  PetscCall(PetscFree2(global, first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgVerticesCreate(const FasdgLevel *level, FasdgVertices *vertices)
{
  const FasdgGrid *grid = level->grid;
  const PetscInt N = (PetscInt)level->nodes, corners = grid->root->corners, most = level->basis.n == 2 ? 1 : corners;

  PetscFunctionBegin;
  PetscCall(Number(grid, vertices));
  PetscCall(MatCreateAIJ(grid->comm, grid->active * N, vertices->count, PETSC_DETERMINE, PETSC_DETERMINE, most, NULL,
                         most, NULL, &vertices->interpolation));
  PetscCall(MatSetOption(vertices->interpolation, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  for (int node = 0; node < N; node++)
    for (int corner = 0; corner < corners; corner++) {
      const PetscReal value = FasdgCornerFunction(&level->basis, corner, node);
      for (int32_t e = 0; e < grid->active && value != 0; e++)
        PetscCall(MatSetValue(vertices->interpolation, (PetscInt)(grid->first + e) * N + node,
                              vertices->numbers[corners * e + corner], value, ADD_VALUES));
    }
  PetscCall(MatAssemblyBegin(vertices->interpolation, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(vertices->interpolation, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgVerticesDestroy(FasdgVertices *vertices)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(vertices->numbers));
  PetscCall(MatDestroy(&vertices->interpolation));
  vertices->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries that an element adds to the row of a corner. A neighbour adds the other half of those that it shares. */
static PetscScalar ShareOfRow(const FasdgGrid *grid, int32_t e, int corner)
{
  PetscScalar sum = 0;
  int linked = 0;

  for (int a = 0; a < grid->dim; a++) linked |= (FasdgGridAcross(grid, e, 2 * a + (corner >> a & 1)) >= 0) << a;
  for (int apart = 1; apart < grid->root->corners; apart++) sum += linked & ~apart ? 0.5 : 1;
  return sum;
}

/* A bound on the entries of each row, from the elements that have its vertex. One adds to the remote columns only if
   this rank does not own all its corners. */
static PetscErrorCode CountEntries(const FasdgVertices *vertices, const FasdgGrid *grid, PetscBool remote,
                                   PetscInt counts[])
{
  const int corners = grid->root->corners;
  PetscScalar others[8];
  const PetscScalar *bound;
  PetscInt first, end, total;
  Vec sums;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(vertices->interpolation, &sums, NULL));
  PetscCall(VecGetOwnershipRange(sums, &first, &end));
  PetscCall(VecGetSize(sums, &total));
  PetscCall(VecSet(sums, !remote));
  for (int32_t e = 0; e < grid->active; e++) {
    const PetscInt *numbers = vertices->numbers + corners * (size_t)e;
    int adds = !remote;
    for (int i = 0; i < corners; i++) adds |= numbers[i] < first || numbers[i] >= end;
    for (int i = 0; i < corners && adds; i++) others[i] = ShareOfRow(grid, e, i);
    if (adds) PetscCall(VecSetValues(sums, corners, numbers, others, ADD_VALUES));
  }
  PetscCall(VecAssemblyBegin(sums));
  PetscCall(VecAssemblyEnd(sums));
  PetscCall(VecGetArrayRead(sums, &bound));
  for (PetscInt i = 0; i < vertices->count; i++)
    counts[i] = PetscMin((PetscInt)bound[i], remote ? total - vertices->count : vertices->count);
  PetscCall(VecRestoreArrayRead(sums, &bound));
  PetscCall(VecDestroy(&sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Preallocate(const FasdgVertices *vertices, const FasdgGrid *grid, Mat A)
{
  PetscInt *local, *remote;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(vertices->count, &local, vertices->count, &remote));
  PetscCall(CountEntries(vertices, grid, PETSC_FALSE, local));
  PetscCall(CountEntries(vertices, grid, PETSC_TRUE, remote));
  PetscCall(MatXAIJSetPreallocation(A, 1, local, remote, NULL, NULL));
  PetscCall(PetscFree2(local, remote));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgVerticesMatrix(const FasdgVertices *vertices, FasdgOperator *op, Mat *A)
{
  const FasdgGrid *grid = op->level->grid;

  PetscFunctionBegin;
  PetscCall(MatCreate(grid->comm, A));
  PetscCall(MatSetSizes(*A, vertices->count, vertices->count, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(Preallocate(vertices, grid, *A));
  PetscCall(MatSetOption(*A, MAT_IGNORE_ZERO_ENTRIES, PETSC_TRUE));
  PetscCall(FasdgOperatorAddCorners(op, vertices->numbers, *A));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
