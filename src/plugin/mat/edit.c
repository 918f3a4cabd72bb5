/* The operations that change or copy a matrix-free matrix. */
#include "plugin/mat/mat.h"
#include <petsc/private/matimpl.h>

/* Creates a vector that is NULL, with this value. */
static PetscErrorCode EnsureVec(Mat A, PetscScalar value, Vec *v)
{
  PetscFunctionBegin;
  if (*v) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(A, v, NULL));
  PetscCall(VecSet(*v, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddDiagonal(FasdgShell *shell, PetscScalar a, Vec d)
{
  PetscFunctionBegin;
  PetscCall(EnsureVec(shell->A, 0, &shell->diagonal));
  PetscCall(VecAXPY(shell->diagonal, a, d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ScaleSides(FasdgShell *shell, Vec left, Vec right)
{
  PetscFunctionBegin;
  for (int side = 0; side < 2; side++) {
    const Vec factor = side ? right : left;
    if (factor && shell->diagonal) PetscCall(VecPointwiseMult(shell->diagonal, factor, shell->diagonal));
    for (size_t i = 0; i < shell->count && factor; i++) {
      Vec *scaling = side ? &shell->terms[i].right : &shell->terms[i].left;
      PetscCall(EnsureVec(shell->A, 1, scaling));
      PetscCall(VecPointwiseMult(*scaling, factor, *scaling));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Scale(Mat A, PetscScalar a)
{
  FasdgShell *shell;

  PetscFunctionBegin;
  PetscCall(FasdgShellGet(A, &shell));
  if (a == 0) PetscCall(FasdgShellClear(shell));
  for (size_t i = 0; i < shell->count; i++) shell->terms[i].scale *= a;
  if (shell->diagonal) PetscCall(VecScale(shell->diagonal, a));
  PetscCall(FasdgShellChanged(shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ZeroEntries(Mat A)
{
  return Scale(A, 0);
}

static PetscErrorCode Shift(Mat A, PetscScalar a)
{
  FasdgShell *shell;

  PetscFunctionBegin;
  PetscCall(FasdgShellGet(A, &shell));
  PetscCall(EnsureVec(A, 0, &shell->diagonal));
  PetscCall(VecShift(shell->diagonal, a));
  PetscCall(FasdgShellChanged(shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DiagonalSet(Mat A, Vec d, InsertMode mode)
{
  FasdgShell *shell;
  Vec old;

  PetscFunctionBegin;
  PetscCall(FasdgShellGet(A, &shell));
  if (mode == INSERT_VALUES) {
    PetscCheck(!shell->count || !shell->terms->follows, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
               "The diagonal of a matrix that follows its DM cannot be replaced. Use ADD_VALUES, or a MatDuplicate");
    PetscCall(MatCreateVecs(A, &old, NULL));
    const PetscErrorCode error = MatGetDiagonal(A, old);
    if (!error) PetscCall(AddDiagonal(shell, -1, old));
    PetscCall(VecDestroy(&old));
    PetscCall(error);
  }
  PetscCall(AddDiagonal(shell, 1, d));
  PetscCall(FasdgShellChanged(shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DiagonalScale(Mat A, Vec left, Vec right)
{
  PetscInt rows, columns, left_size = 0, right_size = 0;
  FasdgShell *shell;
  FasdgFault fault = {0};

  PetscFunctionBegin;
  PetscCall(FasdgShellGet(A, &shell));
  PetscCall(MatGetLocalSize(A, &rows, &columns));
  if (left) PetscCall(VecGetLocalSize(left, &left_size));
  if (right) PetscCall(VecGetLocalSize(right, &right_size));
  if ((left && left_size != rows) || (right && right_size != columns))
    FasdgFaultNote(&fault, PETSC_ERR_ARG_SIZ, "A scaling does not fit the matrix. Make it with MatCreateVecs");
  PetscCall(FasdgFaultRaise(PetscObjectComm((PetscObject)A), &fault));
  PetscCall(ScaleSides(shell, left, right));
  PetscCall(FasdgShellChanged(shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ones in the rows that any rank names. */
static PetscErrorCode MarkRows(Mat A, PetscInt count, const PetscInt rows[], Vec *marked)
{
  FasdgFault fault = {0};
  PetscInt total;

  PetscFunctionBegin;
  PetscCall(MatGetSize(A, &total, NULL));
  for (PetscInt i = 0; i < count; i++)
    if (rows[i] < 0 || rows[i] >= total)
      FasdgFaultNote(&fault, PETSC_ERR_ARG_OUTOFRANGE, "There is no row %" PetscInt_FMT ". Give 0 to %" PetscInt_FMT,
                     rows[i], total - 1);
  PetscCall(FasdgFaultRaise(PetscObjectComm((PetscObject)A), &fault));
  PetscCall(EnsureVec(A, 0, marked));
  for (PetscInt i = 0; i < count; i++) PetscCall(VecSetValue(*marked, rows[i], 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(*marked));
  PetscCall(VecAssemblyEnd(*marked));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes b ask for x in the marked rows, and if the columns go moves their part to the other rows. */
static PetscErrorCode MoveKnown(Mat A, Vec marked, Vec kept, PetscBool columns, PetscScalar diagonal, Vec x, Vec b)
{
  Vec known;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(marked, &known));
  PetscCall(VecPointwiseMult(known, marked, x));
  PetscCall(VecScale(known, -1));
  if (columns) PetscCall(MatMultAdd(A, known, b, b));
  PetscCall(VecPointwiseMult(b, kept, b));
  PetscCall(VecAXPY(b, -diagonal, known));
  PetscCall(VecDestroy(&known));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Zero(Mat A, PetscInt count, const PetscInt rows[], PetscBool columns, PetscScalar diagonal, Vec x,
                           Vec b)
{
  FasdgShell *shell;
  Vec marked = NULL, kept = NULL;

  PetscFunctionBegin;
  PetscCall(FasdgShellGet(A, &shell));
  PetscCall(MarkRows(A, count, rows, &marked));
  PetscCall(EnsureVec(A, 1, &kept));
  PetscCall(VecAXPY(kept, -1, marked));
  if (x && b) PetscCall(MoveKnown(A, marked, kept, columns, diagonal, x, b));
  PetscCall(ScaleSides(shell, kept, columns ? kept : NULL));
  PetscCall(AddDiagonal(shell, diagonal, marked));
  PetscCall(VecDestroy(&kept));
  PetscCall(VecDestroy(&marked));
  PetscCall(FasdgShellChanged(shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ZeroRows(Mat A, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  return Zero(A, count, rows, PETSC_FALSE, diagonal, x, b);
}

static PetscErrorCode ZeroRowsColumns(Mat A, PetscInt count, const PetscInt rows[], PetscScalar diagonal, Vec x, Vec b)
{
  return Zero(A, count, rows, PETSC_TRUE, diagonal, x, b);
}

/* Adds a term as it is now. The derivative of nu needs the user's functions, so it is kept as entries. */
static PetscErrorCode AddSnapshot(FasdgShell *shell, FasdgMatTerm term)
{
  const FasdgMatTerm live = term;

  PetscFunctionBegin;
  term.follows = PETSC_FALSE;
  PetscCall(FasdgProblemSnapshot(live.system.problem, 0, &term.system.problem));
  if (live.fields) PetscCall(FasdgFieldsCreate(term.system.problem, &term.fields));
  if (live.bulk) PetscCall(VecDuplicate(live.bulk, &term.bulk));
  if (live.bulk) PetscCall(VecCopy(live.bulk, term.bulk));
  if (FasdgSystemHasNuDerivative(live.system)) {
    PetscCall(FasdgSystemAssemble(live.system, &term.other));
    PetscCall(PetscObjectStateGet((PetscObject)term.other, &term.state));
  }
  PetscCall(FasdgShellAppend(shell, term));
  if (term.fields) PetscCall(FasdgFieldsDestroy(&term.fields));
  PetscCall(FasdgProblemDestroy(&term.system.problem));
  PetscCall(VecDestroy(&term.bulk));
  PetscCall(MatDestroy(&term.other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddShell(FasdgShell *shell, PetscScalar a, const FasdgShell *added)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < added->count; i++) {
    FasdgMatTerm term = added->terms[i];
    term.scale *= a;
    PetscCall(term.follows ? AddSnapshot(shell, term) : FasdgShellAppend(shell, term));
  }
  if (added->diagonal) PetscCall(AddDiagonal(shell, a, added->diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives NULL unless that is all of the matrix. */
static PetscErrorCode GetOnlyDiagonal(Mat X, Vec *diagonal)
{
  PetscBool only;
  Vec x, y;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(X, &x, &y));
  PetscCall(VecDuplicate(x, diagonal));
  PetscCall(MatGetDiagonal(X, *diagonal));
  PetscCall(FasdgVecSetPseudorandom(x));
  PetscCall(MatMult(X, x, y));
  PetscCall(VecPointwiseMult(x, *diagonal, x));
  PetscCall(VecEqual(x, y, &only));
  if (!only) PetscCall(VecDestroy(diagonal));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix with entries is copied. The duplicate of any other may share its data, so that one is referenced. */
static PetscErrorCode AddOther(FasdgShell *shell, PetscScalar a, Mat X)
{
  FasdgMatTerm term = {.scale = a, .system = {NULL, FASDG_COMPOSITE}};
  PetscBool entries, known, symmetric;
  Vec diagonal = NULL;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(X, MATOP_GET_ROW, &entries));
  if (entries) PetscCall(GetOnlyDiagonal(X, &diagonal));
  if (diagonal) {
    PetscCall(AddDiagonal(shell, a, diagonal));
    PetscCall(VecDestroy(&diagonal));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatIsSymmetricKnown(X, &known, &symmetric));
  if (entries) PetscCall(MatDuplicate(X, MAT_COPY_VALUES, &term.other));
  else PetscCall(PetscObjectReference((PetscObject)(term.other = X)));
  if (entries && known) PetscCall(MatSetOption(term.other, MAT_SYMMETRIC, symmetric));
  PetscCall(FasdgAssembledGetSystem(term.other, &term.system));
  PetscCall(PetscObjectStateGet((PetscObject)term.other, &term.state));
  PetscCall(FasdgShellAppend(shell, term));
  PetscCall(MatDestroy(&term.other));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AXPY(Mat Y, PetscScalar a, Mat X, MatStructure structure)
{
  FasdgShell *shell, *added;

  PetscFunctionBegin;
  PetscCall(FasdgShellGet(Y, &shell));
  PetscCall(FasdgShellGet(X, &added));
  PetscCall(added ? AddShell(shell, a, added) : AddOther(shell, a, X));
  PetscCall(FasdgShellChanged(shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(Mat A, Mat B, MatStructure structure)
{
  FasdgShell *from, *to;
  FasdgFault fault = {0};
  PetscBool entries;
  PetscInt size;
  PetscInt other_size;

  PetscFunctionBegin;
  PetscCall(FasdgShellGet(A, &from));
  PetscCall(FasdgShellGet(B, &to));
  PetscCall(MatHasOperation(B, MATOP_SET_VALUES, &entries));
  PetscCall(MatGetLocalSize(A, &size, NULL));
  PetscCall(MatGetLocalSize(B, &other_size, NULL));
  if (size != other_size || (!to && !entries))
    FasdgFaultNote(&fault, PETSC_ERR_ARG_INCOMP,
                   "MatCopy cannot fill this matrix. Make it with MatDuplicate or MatConvert of the source");
  PetscCall(FasdgFaultRaise(PetscObjectComm((PetscObject)A), &fault));
  if (to) {
    PetscCall(FasdgShellClear(to));
    const PetscErrorCode error = AddShell(to, 1, from);
    PetscCall(FasdgShellChanged(to));
    PetscCall(error);
  } else PetscCall(A->ops->convert(A, MATAIJ, MAT_REUSE_MATRIX, &B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Duplicate(Mat A, MatDuplicateOption option, Mat *B)
{
  FasdgShell *shell;
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(A, &size, NULL));
  PetscCall(FasdgShellCreate(PetscObjectComm((PetscObject)A), size, &shell));
  *B = shell->A;
  const PetscErrorCode error = option == MAT_COPY_VALUES ? Copy(A, *B, SAME_NONZERO_PATTERN) : FasdgShellChanged(shell);
  if (error) PetscCall(MatDestroy(B));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgShellInstallEdits(Mat A)
{
  A->ops->scale = Scale;
  A->ops->zeroentries = ZeroEntries;
  A->ops->shift = Shift;
  A->ops->diagonalset = DiagonalSet;
  A->ops->diagonalscale = DiagonalScale;
  A->ops->zerorows = ZeroRows;
  A->ops->zerorowscolumns = ZeroRowsColumns;
  A->ops->axpy = AXPY;
  A->ops->copy = Copy;
  A->ops->duplicate = Duplicate;
  return PETSC_SUCCESS;
}
