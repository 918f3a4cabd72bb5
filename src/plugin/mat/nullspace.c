/* The null spaces of the matrices: a constant on each piece of the mesh that floats. */
#include "plugin/mat/mat.h"

PetscErrorCode FasdgVecSetPseudorandom(Vec x)
{
  PetscInt first, end;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt64 k = i % 65521, hash = (k * k % 65521 * k + 7919 * (i / 65521) + 40503 * k) % 65521;
    values[i - first] = (hash % 2 ? 1 : -1) * (0.25 + (PetscReal)hash / 87360);
  }
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The unit vector that is constant on one piece. */
static PetscErrorCode SetConstant(FasdgSystem system, PetscInt piece, Vec x)
{
  const FasdgMesh *mesh = system.problem->mesh;
  const PetscBool leaves = (PetscBool)(system.level == FASDG_COMPOSITE);
  PetscScalar *values;
  size_t at = 0;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(x, &values));
  for (int l = leaves ? mesh->base : system.level; l < (leaves ? mesh->count : system.level + 1); l++) {
    const FasdgLevel *level = mesh->levels[l];
    for (int32_t e = 0; e < level->grid->active; e++)
      for (size_t i = 0; i < level->nodes && !(leaves && level->twig[e]); i++)
        values[at++] = FasdgPieceOf(level, e) == piece;
  }
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscCall(VecNormalize(x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the image of x is no more than the round-off in that of a pseudorandom vector of its shape. */
static PetscErrorCode IsNull(Mat A, PetscBool transpose, Vec x, PetscBool *null)
{
  PetscReal norms[2];
  Vec rough, y;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &rough, &y));
  PetscCall(FasdgVecSetPseudorandom(rough));
  PetscCall(VecPointwiseMult(rough, rough, x));
  PetscErrorCode error = PETSC_SUCCESS;
  for (int i = 0; i < 2 && !error; i++) {
    error = (transpose ? MatMultTranspose : MatMult)(A, i ? rough : x, y);
    PetscCall(VecNorm(y, NORM_2, norms + i));
  }
  PetscCall(VecDestroy(&rough));
  PetscCall(VecDestroy(&y));
  PetscCall(error);
  *null = (PetscBool)(norms[0] <= 200 * PETSC_MACHINE_EPSILON * norms[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives NULL if it is empty. */
static PetscErrorCode Create(Mat A, FasdgSystem system, PetscBool test, PetscBool transpose, MatNullSpace *space)
{
  const FasdgMesh *mesh = system.problem->mesh;
  const FasdgPieces *pieces = system.problem->pieces + (system.level == FASDG_COMPOSITE ? 0 : system.level);
  const PetscBool whole = (PetscBool)(mesh->root->pieces == 1);
  PetscErrorCode error = PETSC_SUCCESS;
  PetscInt count = whole && !test ? pieces->floating : 0;
  Vec *vectors;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(pieces->floating + 1, &vectors));
  for (PetscInt i = 0; i < mesh->root->pieces && (test || !whole) && !error; i++) {
    PetscBool null = pieces->floats[i];
    if (null && !vectors[count]) PetscCall(MatCreateVecs(A, vectors + count, NULL));
    if (null) PetscCall(SetConstant(system, i, vectors[count]));
    if (null && test) error = IsNull(A, transpose, vectors[count], &null);
    count += null;
  }
  *space = NULL;
  if (count && !error) PetscCall(MatNullSpaceCreate(mesh->comm, whole, whole ? 0 : count, vectors, space));
  for (PetscInt i = 0; i < pieces->floating; i++) PetscCall(VecDestroy(vectors + i));
  PetscCall(PetscFree(vectors));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatSetNullSpace sets both if the matrix is symmetric. With the derivative of nu, constants are no null vectors. */
PetscErrorCode FasdgMatSetNullSpaces(Mat A, FasdgSystem system, PetscBool edited)
{
  PetscBool known, symmetric, has;
  MatNullSpace space;

  PetscFunctionBegin;
  PetscCall(MatSetNullSpace(A, NULL));
  PetscCall(MatSetTransposeNullSpace(A, NULL));
  if (!system.problem || FasdgSystemHasNuDerivative(system)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgProblemFindFloating(system.problem));
  if (!system.problem->singular) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatIsSymmetricKnown(A, &known, &symmetric));
  PetscCall(MatHasOperation(A, MATOP_MULT_TRANSPOSE, &has));
  for (int transpose = 0; transpose <= (has && !(known && symmetric)); transpose++) {
    PetscCall(Create(A, system, edited, (PetscBool)transpose, &space));
    PetscCall((transpose ? MatSetTransposeNullSpace : MatSetNullSpace)(A, space));
    PetscCall(MatNullSpaceDestroy(&space));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
