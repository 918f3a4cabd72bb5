/* PETSc's operations on an assembled matrix leave its null space and most of its flags as they were, and some build it
   anew without what is composed with it. These wrap them, and mend that. */
#include "plugin/mat/mat.h"
#include <petsc/private/matimpl.h>

/* The operations of the matrix's type. They are not kept with it, because the wrappers can outlive the link. */
static PetscErrorCode GetNativeOperations(Mat A, struct _MatOps *native)
{
  Mat empty;

  PetscFunctionBegin;
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), &empty));
  PetscCall(MatSetSizes(empty, A->rmap->n, A->cmap->n, A->rmap->N, A->cmap->N));
  PetscCall(MatSetType(empty, ((PetscObject)A)->type_name));
  *native = *empty->ops;
  PetscCall(MatDestroy(&empty));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The body of a wrapper that changes the matrix A. */
#define WRAP(call)                                                                                                     \
  struct _MatOps native;                                                                                               \
  FasdgAttached attached;                                                                                              \
                                                                                                                       \
  PetscFunctionBegin;                                                                                                  \
  PetscCall(GetNativeOperations(A, &native));                                                                          \
  PetscCall(FasdgAssembledDetach(A, &attached));                                                                       \
  const PetscErrorCode error = native.call;                                                                            \
  PetscCall(FasdgAssembledAttach(A, &attached, error));                                                                \
  PetscFunctionReturn(PETSC_SUCCESS)

static PetscErrorCode ZeroEntries(Mat A)
{
  WRAP(zeroentries(A));
}

static PetscErrorCode Shift(Mat A, PetscScalar a)
{
  WRAP(shift(A, a));
}

static PetscErrorCode DiagonalSet(Mat A, Vec d, InsertMode mode)
{
  WRAP(diagonalset(A, d, mode));
}

static PetscErrorCode DiagonalScale(Mat A, Vec left, Vec right)
{
  WRAP(diagonalscale(A, left, right));
}

static PetscErrorCode ZeroRows(Mat A, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  WRAP(zerorows(A, count, rows, diagonal, x, b));
}

static PetscErrorCode ZeroRowsColumns(Mat A, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  WRAP(zerorowscolumns(A, count, rows, diagonal, x, b));
}

static PetscErrorCode AXPY(Mat A, PetscScalar a, Mat X, MatStructure structure)
{
  WRAP(axpy(A, a, X, structure));
}

/* PETSc marks the matrix as assembled only after this. */
static PetscErrorCode AssemblyEnd(Mat A, MatAssemblyType type)
{
  struct _MatOps native;

  PetscFunctionBegin;
  PetscCall(GetNativeOperations(A, &native));
  PetscCall(native.assemblyend(A, type));
  if (type == MAT_FLUSH_ASSEMBLY) PetscFunctionReturn(PETSC_SUCCESS);
  A->assembled = PETSC_TRUE;
  PetscCall(FasdgAssembledDescribe(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(Mat A, Mat B, MatStructure structure)
{
  FasdgShell *shell;

  PetscFunctionBegin;
  PetscCall(FasdgShellGet(B, &shell));
  PetscCall(shell ? MatAYPX(B, 0, A, DIFFERENT_NONZERO_PATTERN) : FasdgAssembledCopy(A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Duplicate(Mat A, MatDuplicateOption option, Mat *B)
{
  struct _MatOps native;

  PetscFunctionBegin;
  PetscCall(GetNativeOperations(A, &native));
  PetscCall(native.duplicate(A, option, B));
  PetscCall(FasdgAssembledCopyLink(A, *B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where a type has no operation of its own, PETSc's fall-back ends with an assembly. */
PetscErrorCode FasdgAssembledInstall(Mat A)
{
  if (A->ops->zeroentries) A->ops->zeroentries = ZeroEntries;
  if (A->ops->shift) A->ops->shift = Shift;
  if (A->ops->diagonalset) A->ops->diagonalset = DiagonalSet;
  if (A->ops->diagonalscale) A->ops->diagonalscale = DiagonalScale;
  if (A->ops->zerorows) A->ops->zerorows = ZeroRows;
  if (A->ops->zerorowscolumns) A->ops->zerorowscolumns = ZeroRowsColumns;
  if (A->ops->axpy) A->ops->axpy = AXPY;
  if (A->ops->assemblyend) A->ops->assemblyend = AssemblyEnd;
  if (A->ops->duplicate) A->ops->duplicate = Duplicate;
  A->ops->copy = Copy;
  return PETSC_SUCCESS;
}

static PetscErrorCode SetRows(Mat A, Mat entries)
{
  const PetscScalar *values;
  const PetscInt *columns;
  PetscInt count, first, end;

  PetscFunctionBegin;
  PetscCall(MatZeroEntries(A));
  PetscCall(MatGetRowUpperTriangular(entries));
  PetscCall(MatGetOwnershipRange(entries, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    PetscCall(MatGetRow(entries, row, &count, &columns, &values));
    PetscCall(MatSetValues(A, 1, &row, count, columns, values, INSERT_VALUES));
    PetscCall(MatRestoreRow(entries, row, &count, &columns, &values));
  }
  PetscCall(MatRestoreRowUpperTriangular(entries));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row by row, which keeps a symbolic factorisation valid, unless the matrix would have to grow for every one. */
PetscErrorCode FasdgAssembledFill(Mat A, Mat entries)
{
  FasdgAttached attached;
  MatInfo room, need;
  PetscBool aij;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)A, &aij, MATSEQAIJ, MATMPIAIJ, ""));
  PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  const PetscBool rebuildable = (PetscBool)(aij && A->assembled);
  if (rebuildable) PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &room));
  if (rebuildable) PetscCall(MatGetInfo(entries, MAT_GLOBAL_SUM, &need));
  PetscCall(FasdgAssembledDetach(A, &attached));
  const PetscErrorCode error = rebuildable && room.nz_used < need.nz_used
                                   ? MatAYPX(A, 0, entries, DIFFERENT_NONZERO_PATTERN)
                                   : SetRows(A, entries);
  PetscCall(FasdgAssembledAttach(A, &attached, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAssembledCopy(Mat A, Mat B)
{
  PetscFunctionBegin;
  PetscCall(FasdgAssembledFill(B, A));
  PetscCall(FasdgAssembledCopyLink(A, B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAssembledSetType(Mat A, MatType type)
{
  FasdgAttached attached;

  PetscFunctionBegin;
  PetscCall(FasdgAssembledDetach(A, &attached));
  const PetscErrorCode error = MatConvert(A, type, MAT_INPLACE_MATRIX, &A);
  PetscCall(FasdgAssembledAttach(A, &attached, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}
