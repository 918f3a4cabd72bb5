#include "mesh/pieces.h"
#include "kernel/array.h"

/* The end of the run of active elements in one piece that begins at e. */
static int32_t RunEnd(const FasdgLevel *level, int32_t e)
{
  int32_t end = level->grid->root->pieces == 1 ? level->grid->active : e + 1;

  while (end < level->grid->active && FasdgPieceOf(level, end) == FasdgPieceOf(level, e)) end++;
  return end;
}

PetscErrorCode FasdgPiecesSetUp(const FasdgLevel *level, FasdgPieces *pieces)
{
  const FasdgGrid *grid = level->grid;
  const PetscInt count = grid->root->pieces;

  PetscFunctionBegin;
  if (pieces->floats) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc3(count, &pieces->floats, count, &pieces->elements, count, &pieces->sums));
  pieces->elements[0] = count == 1 ? (double)grid->total : 0;
  if (count == 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (int32_t e = 0; e < grid->active; e++) pieces->elements[FasdgPieceOf(level, e)]++;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, pieces->elements, (int)count, MPI_DOUBLE, MPI_SUM, grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPiecesClear(FasdgPieces *pieces)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(pieces->floats, pieces->elements, pieces->sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPiecesRemoveMeans(FasdgPieces *pieces, const FasdgLevel *level, FasdgPrecision precision, void *x)
{
  const FasdgGrid *grid = level->grid;
  const size_t N = level->nodes;

  PetscFunctionBegin;
  if (!pieces->floating) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArrayzero(pieces->sums, grid->root->pieces));
  for (int32_t e = 0, end; e < grid->active; e = end) {
    end = RunEnd(level, e);
    pieces->sums[FasdgPieceOf(level, e)] += FasdgArraySum(precision, (end - e) * N, FasdgAt(precision, x, e * N));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, pieces->sums, (int)grid->root->pieces, MPI_DOUBLE, MPI_SUM, grid->comm));
  for (int32_t e = 0, end; e < grid->active; e = end) {
    const PetscInt piece = FasdgPieceOf(level, e);
    const double mean = pieces->sums[piece] / (pieces->elements[piece] * (double)N);
    end = RunEnd(level, e);
    if (pieces->floats[piece]) FasdgArrayShift(precision, (end - e) * N, -mean, FasdgAt(precision, x, e * N));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPiecesFirstElements(const FasdgLevel *level, int32_t first[])
{
  const FasdgGrid *grid = level->grid;
  const PetscInt count = grid->root->pieces;
  PetscInt64 *least;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &least));
  for (PetscInt i = 0; i < count; i++) least[i] = grid->total;
  for (int32_t e = grid->active - 1; e >= 0; e--) least[FasdgPieceOf(level, e)] = grid->first + e;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, least, (int)count, MPIU_INT64, MPI_MIN, grid->comm));
  for (PetscInt i = 0; i < count; i++)
    first[i] =
        least[i] >= grid->first && least[i] < grid->first + grid->active ? (int32_t)(least[i] - grid->first) : -1;
  PetscCall(PetscFree(least));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPiecesSum(const FasdgMesh *mesh, const PetscReal x[], PetscReal sums[])
{
  const size_t count = mesh->root->pieces;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(sums, 3 * count));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);) {
    const PetscInt piece = FasdgPieceOf(leaf.level, leaf.e);
    PetscReal sum = 0, size = 0;
    for (size_t i = leaf.offset; i < leaf.offset + leaf.level->nodes; i++) {
      sum += x[i];
      size += PetscAbsReal(x[i]);
    }
    sums[piece] += sum;
    sums[count + piece] += size;
    sums[2 * count + piece] += (PetscReal)leaf.level->nodes;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, (int)(3 * count), MPIU_REAL, MPI_SUM, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
