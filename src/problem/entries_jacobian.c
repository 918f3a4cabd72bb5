/* The derivative of nu in an assembled Jacobian. It couples only nodes that the operator couples, so one product gives
   all columns that share no row. */
#include "problem/entries.h"
#include "problem/nonlinear.h"

/* A matrix with ones in place of all entries. */
static PetscErrorCode CreatePattern(Mat A, Mat *pattern)
{
  const PetscInt *columns;
  PetscInt first, end, count;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(A, MAT_DO_NOT_COPY_VALUES, pattern));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    PetscCall(MatGetRow(A, row, &count, &columns, NULL));
    for (PetscInt i = 0; i < count; i++) PetscCall(MatSetValue(*pattern, row, columns[i], 1, INSERT_VALUES));
    PetscCall(MatRestoreRow(A, row, &count, &columns, NULL));
  }
  PetscCall(MatAssemblyBegin(*pattern, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*pattern, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's greedy colouring takes the pattern for symmetric. */
static PetscErrorCode Colour(Mat pattern, ISColoring *colouring)
{
  MatColoring method;
  Mat both;

  PetscFunctionBegin;
  PetscCall(MatTranspose(pattern, MAT_INITIAL_MATRIX, &both));
  PetscCall(MatAXPY(both, 1, pattern, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatColoringCreate(both, &method));
  PetscCall(MatColoringSetType(method, MATCOLORINGGREEDY));
  PetscCall(MatColoringSetDistance(method, 2));
  PetscCall(MatColoringApply(method, colouring));
  PetscCall(MatColoringDestroy(&method));
  PetscCall(MatDestroy(&both));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pattern, applied to the numbers of the columns of one colour, tells each row which of them it has. */
static PetscErrorCode AddColour(FasdgProblem *problem, const ISColoringValue colours[], PetscInt colour, Mat pattern,
                                Vec numbers, Vec found, Mat A)
{
  const PetscScalar *columns;
  PetscScalar *values;
  PetscReal *x, *y;
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(PetscCalloc2(end - first + 1, &x, end - first + 1, &y));
  PetscCall(VecGetArrayWrite(numbers, &values));
  for (PetscInt i = 0; i < end - first; i++) {
    x[i] = colours[i] == colour;
    values[i] = x[i] * (PetscReal)(first + i + 1);
  }
  PetscCall(VecRestoreArrayWrite(numbers, &values));
  PetscCall(MatMult(pattern, numbers, found));
  const PetscErrorCode error = FasdgJacobianAddNuDerivative(problem, x, y);
  PetscCall(VecGetArrayRead(found, &columns));
  for (PetscInt i = 0; i < end - first; i++)
    if (columns[i] > 0) PetscCall(MatSetValue(A, first + i, (PetscInt)columns[i] - 1, y[i], ADD_VALUES));
  PetscCall(VecRestoreArrayRead(found, &columns));
  PetscCall(PetscFree2(x, y));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAssembleNuDerivative(FasdgProblem *problem, Mat A)
{
  const ISColoringValue *colours;
  PetscErrorCode error = PETSC_SUCCESS;
  ISColoring colouring;
  PetscInt count;
  Vec numbers, found;
  Mat pattern;

  PetscFunctionBegin;
  PetscCall(CreatePattern(A, &pattern));
  PetscCall(Colour(pattern, &colouring));
  PetscCall(ISColoringGetColors(colouring, NULL, &count, &colours));
  PetscCall(MatCreateVecs(A, &numbers, &found));
  for (PetscInt colour = 0; colour < count && !error; colour++)
    error = AddColour(problem, colours, colour, pattern, numbers, found, A);
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(VecDestroy(&numbers));
  PetscCall(VecDestroy(&found));
  PetscCall(ISColoringDestroy(&colouring));
  PetscCall(MatDestroy(&pattern));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
