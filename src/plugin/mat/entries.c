/* The entries of the matrix-free matrices: assembly, MatConvert, and the refusal of what needs them. */
#include "problem/entries.h"
#include "operator/assemble.h"
#include "plugin/mat/mat.h"
#include <petsc/private/matimpl.h>

PetscErrorCode FasdgSystemAssemble(FasdgSystem system, Mat *A)
{
  const int level = FasdgSystemLevel(system);

  PetscFunctionBegin;
  PetscCall(FasdgProblemSetUp(system.problem));
  if (level == FASDG_COMPOSITE) PetscCall(FasdgCompositeAssemble(system.problem, A));
  else PetscCall(FasdgOperatorAssemble(system.problem->operators[level], FASDG_ALL, PETSC_FALSE, A));
  const PetscErrorCode error =
      FasdgSystemHasNuDerivative(system) ? FasdgAssembleNuDerivative(system.problem, *A) : PETSC_SUCCESS;
  if (error) PetscCall(MatDestroy(A));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMatAssemble(FasdgSystem system, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(FasdgSystemAssemble(system, A));
  PetscCall(FasdgAssembledLink(*A, system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The result stands for a snapshot of the term's problem. */
static PetscErrorCode AssembleTerm(const FasdgMatTerm *term, Mat *A)
{
  FasdgSystem kept = term->system;

  PetscFunctionBegin;
  if (term->other) PetscCall(MatConvert(term->other, MATAIJ, MAT_INITIAL_MATRIX, A));
  else PetscCall(FasdgSystemAssemble(term->system, A));
  if (term->follows) PetscCall(FasdgProblemSnapshot(term->system.problem, 0, &kept.problem));
  if (kept.problem) PetscCall(FasdgAssembledLink(*A, kept));
  if (term->follows) PetscCall(FasdgProblemDestroy(&kept.problem));
  PetscCall(MatDiagonalScale(*A, term->left, term->right));
  PetscCall(MatScale(*A, term->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shell with a term that is known only through products is applied to every unit vector. */
static PetscErrorCode Assemble(const FasdgShell *shell, Mat *A)
{
  PetscBool entries = PETSC_TRUE;
  Mat part;

  PetscFunctionBegin;
  for (size_t i = 0; i < shell->count && entries; i++) {
    if (shell->terms[i].other) PetscCall(MatHasOperation(shell->terms[i].other, MATOP_GET_ROW, &entries));
    else entries = (PetscBool)!shell->terms[i].fields;
  }
  if (!entries) {
    PetscCall(MatComputeOperator(shell->A, MATAIJ, A));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(shell->count ? AssembleTerm(shell->terms, A) : FasdgMatCreateDiagonal(shell->A->rmap, NULL, A));
  for (size_t i = 1; i < shell->count; i++) {
    const PetscErrorCode error = AssembleTerm(shell->terms + i, &part);
    if (error) PetscCall(MatDestroy(A));
    PetscCall(error);
    PetscCall(MatAXPY(*A, 1, part, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatDestroy(&part));
  }
  if (shell->diagonal) PetscCall(MatDiagonalSet(*A, shell->diagonal, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMatCreateDiagonal(PetscLayout layout, Vec diagonal, Mat *A)
{
  const PetscScalar *values = NULL;

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(layout->comm, layout->n, layout->n, layout->N, layout->N, 1, NULL, 0, NULL, A));
  if (diagonal) PetscCall(VecGetArrayRead(diagonal, &values));
  for (PetscInt row = layout->rstart; row < layout->rend; row++)
    PetscCall(MatSetValue(*A, row, row, values ? values[row - layout->rstart] : 0, INSERT_VALUES));
  if (diagonal) PetscCall(VecRestoreArrayRead(diagonal, &values));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Convert(Mat A, MatType type, MatReuse reuse, Mat *result)
{
  FasdgShell *shell;
  Mat entries;

  PetscFunctionBegin;
  PetscCheck(reuse != MAT_INPLACE_MATRIX, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "The matrix-free operator cannot be converted in place. Use MAT_INITIAL_MATRIX");
  PetscCall(FasdgShellGet(A, &shell));
  PetscCall(Assemble(shell, &entries));
  const PetscErrorCode error =
      reuse == MAT_REUSE_MATRIX ? FasdgAssembledCopy(entries, *result) : FasdgAssembledSetType(entries, type);
  if (error || reuse == MAT_REUSE_MATRIX) PetscCall(MatDestroy(&entries));
  else *result = entries;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refuse(Mat A)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
          "This operation needs the entries of a matrix-free operator. Assemble it with MatConvert to MATAIJ, or with "
          "-dm_mat_type aij");
}

static PetscErrorCode GetRow(Mat A, PetscInt row, PetscInt *count, PetscInt **columns, PetscScalar **values)
{
  return Refuse(A);
}

static PetscErrorCode GetValues(Mat A, PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt columns[],
                                PetscScalar values[])
{
  return Refuse(A);
}

/* PETSc has already marked the matrix as being assembled. */
static PetscErrorCode SetValues(Mat A, PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt columns[],
                                const PetscScalar values[], InsertMode mode)
{
  A->assembled = PETSC_TRUE;
  A->insertmode = NOT_SET_VALUES;
  return Refuse(A);
}

static PetscErrorCode Norm(Mat A, NormType type, PetscReal *norm)
{
  return Refuse(A);
}

static PetscErrorCode Transpose(Mat A, MatReuse reuse, Mat *B)
{
  return Refuse(A);
}

static PetscErrorCode Relax(Mat A, Vec b, PetscReal omega, MatSORType type, PetscReal shift, PetscInt sweeps,
                            PetscInt local_sweeps, Vec x)
{
  return Refuse(A);
}

PetscBool FasdgShellRefuses(MatOperation operation)
{
  return (PetscBool)(operation == MATOP_GET_ROW || operation == MATOP_GET_ROW_UPPER_TRIANGULAR ||
                     operation == MATOP_GET_VALUES || operation == MATOP_SET_VALUES || operation == MATOP_NORM ||
                     operation == MATOP_TRANSPOSE || operation == MATOP_SOR);
}

PetscErrorCode FasdgShellInstallEntries(Mat A)
{
  A->ops->convert = Convert;
  A->ops->getrow = GetRow;
  A->ops->getrowuppertriangular = Refuse; /* which ranks without rows reach too, as in MatAXPY */
  A->ops->getvalues = GetValues;
  A->ops->setvalues = SetValues;
  A->ops->norm = Norm;
  A->ops->transpose = Transpose;
  A->ops->sor = Relax;
  return PETSC_SUCCESS;
}
