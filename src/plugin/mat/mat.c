/* The matrix-free matrices: their life, and their products with vectors. */
#include "plugin/mat/mat.h"
#include "kernel/array.h"
#include "operator/assemble.h"
#include <petsc/private/matimpl.h>

static const char key[] = "fasdg shell";

static PetscErrorCode Mult(Mat A, Vec x, Vec y);

/* MatCopy from another shell replaces all operations. */
PetscErrorCode FasdgShellGet(Mat A, FasdgShell **shell)
{
  *shell = NULL;
  return A->ops->mult == Mult ? FasdgQuery((PetscObject)A, key, shell) : PETSC_SUCCESS;
}

/* Whether it is the operator of its first term, and no more. */
static PetscBool IsPlain(const FasdgShell *shell)
{
  const FasdgMatTerm *term = shell->terms;

  return (PetscBool)(shell->count == 1 && !shell->diagonal && term->scale == 1 && !term->left && !term->right &&
                     !term->other && !term->fields);
}

PetscErrorCode FasdgMatGetSystem(Mat A, FasdgSystem *system)
{
  FasdgShell *shell;

  PetscFunctionBegin;
  PetscCall(FasdgShellGet(A, &shell));
  if (shell) *system = IsPlain(shell) ? shell->terms->system : (FasdgSystem){NULL, FASDG_COMPOSITE};
  else PetscCall(FasdgAssembledGetSystem(A, system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SystemMult(FasdgSystem system, const PetscReal x[], PetscReal y[])
{
  PetscFunctionBegin;
  PetscCall(FasdgProblemSetUp(system.problem));
  FasdgArrayZero(FASDG_DOUBLE, FasdgSystemSize(system), y);
  if (system.level == FASDG_COMPOSITE) PetscCall(FasdgProblemAdd(system.problem, 1, x, y));
  else
    PetscCall(FasdgOperatorAdd(system.problem->operators[system.level], FASDG_ALL, FASDG_DOUBLE, 1,
                               (FasdgField){(void *)x, NULL}, (FasdgField){y, NULL}));
  if (FasdgSystemHasNuDerivative(system)) PetscCall(FasdgJacobianAddNuDerivative(system.problem, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOther(const FasdgMatTerm *term)
{
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(PetscObjectStateGet((PetscObject)term->other, &state));
  PetscCheck(
      state == term->state, PetscObjectComm((PetscObject)term->other), PETSC_ERR_ORDER,
      "A matrix without entries has changed since MatAXPY added it to this one. Leave it as it is, or add it anew");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = K x, or its transpose. */
static PetscErrorCode TermMult(const FasdgMatTerm *term, PetscBool transpose, Vec x, Vec y)
{
  const PetscScalar *in, *bulk = NULL;
  PetscScalar *out;

  PetscFunctionBegin;
  if (term->other) {
    PetscCall(CheckOther(term));
    PetscCall((transpose ? MatMultTranspose : MatMult)(term->other, x, y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (term->bulk) PetscCall(VecGetArrayRead(term->bulk, &bulk));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  const PetscErrorCode error =
      term->fields ? FasdgFieldsStress(term->fields, bulk, in, out) : SystemMult(term->system, in, out);
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  if (term->bulk) PetscCall(VecRestoreArrayRead(term->bulk, &bulk));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(FasdgShell *shell, PetscBool transpose, Vec x, Vec y)
{
  PetscFunctionBegin;
  if (!shell->work[0] && (shell->count != 1 || shell->diagonal || shell->terms->left || shell->terms->right))
    PetscCall(MatCreateVecs(shell->A, shell->work, shell->work + 1));
  if (!shell->count) PetscCall(VecSet(y, 0));
  for (size_t i = 0; i < shell->count; i++) {
    const FasdgMatTerm *term = shell->terms + i;
    const Vec before = transpose ? term->left : term->right, after = transpose ? term->right : term->left;
    const Vec image = i ? shell->work[1] : y;
    if (before) PetscCall(VecPointwiseMult(shell->work[0], before, x));
    PetscCall(TermMult(term, transpose, before ? shell->work[0] : x, image));
    if (after) PetscCall(VecPointwiseMult(image, after, image));
    if (i) PetscCall(VecAXPY(y, term->scale, image));
    else if (term->scale != 1) PetscCall(VecScale(y, term->scale));
  }
  if (!shell->diagonal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPointwiseMult(shell->work[0], shell->diagonal, x));
  PetscCall(VecAXPY(y, 1, shell->work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Mult(Mat A, Vec x, Vec y)
{
  FasdgShell *shell;

  PetscFunctionBegin;
  PetscCall(FasdgShellGet(A, &shell));
  PetscCall(Apply(shell, PETSC_FALSE, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Why a shell cannot be transposed, or NULL. */
static const char *WhyNoTranspose(const FasdgShell *shell)
{
  for (const FasdgMatTerm *term = shell->terms; term && term < shell->terms + shell->count; term++) {
    if (term->other || term->fields) continue;
    if (FasdgSystemHasNuDerivative(term->system))
      return "The Jacobian of a nonlinear diffusivity has no transpose. Use a method that needs none, such as fgmres";
    if (!FasdgSystemIsSymmetric(term->system))
      return "With the frozen coupling the operator has no transpose. Use -dm_fasdg_coupling conservative";
  }
  return NULL;
}

static PetscErrorCode MultTranspose(Mat A, Vec x, Vec y)
{
  FasdgShell *shell;

  PetscFunctionBegin;
  PetscCall(FasdgShellGet(A, &shell));
  const char *why = WhyNoTranspose(shell);
  PetscCheck(!why, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP, "%s", why);
  PetscCall(Apply(shell, PETSC_TRUE, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc asks before it uses what it can do without, such as a transpose after a failed line search. */
static PetscErrorCode HasOperation(Mat A, MatOperation operation, PetscBool *has)
{
  const PetscBool transpose = (PetscBool)(operation == MATOP_MULT_TRANSPOSE || operation == MATOP_MULT_TRANSPOSE_ADD);
  FasdgShell *shell;

  PetscFunctionBegin;
  A->ops->hasoperation = NULL;
  const PetscErrorCode error = MatHasOperation(A, operation, has);
  A->ops->hasoperation = HasOperation;
  PetscCall(error);
  PetscCall(FasdgShellGet(A, &shell));
  if (!shell) PetscFunctionReturn(PETSC_SUCCESS);
  if (FasdgShellRefuses(operation) || (transpose && WhyNoTranspose(shell))) *has = PETSC_FALSE;
  for (size_t i = 0; i < shell->count && *has && (transpose || operation == MATOP_GET_DIAGONAL); i++) {
    if (shell->terms[i].other) PetscCall(MatHasOperation(shell->terms[i].other, operation, has));
    else if (shell->terms[i].fields) *has = transpose;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal of K. The derivative of nu is known only through products, so its share takes an assembly. */
static PetscErrorCode TermDiagonal(const FasdgMatTerm *term, Vec diagonal)
{
  const FasdgSystem system = term->system;
  PetscScalar *d;
  Mat entries;

  PetscFunctionBegin;
  PetscCheck(!term->fields, PetscObjectComm((PetscObject)diagonal), PETSC_ERR_SUP,
             "The stress matrix has no diagonal. Precondition it with -pc_type fascomponents");
  if (term->other) {
    PetscCall(CheckOther(term));
    PetscCall(MatGetDiagonal(term->other, diagonal));
  } else if (FasdgSystemHasNuDerivative(system)) {
    PetscCall(FasdgSystemAssemble(system, &entries));
    PetscCall(MatGetDiagonal(entries, diagonal));
    PetscCall(MatDestroy(&entries));
  } else {
    PetscCall(FasdgProblemSetUp(system.problem));
    PetscCall(VecSet(diagonal, 0));
    PetscCall(VecGetArray(diagonal, &d));
    if (system.level == FASDG_COMPOSITE) PetscCall(FasdgProblemDiagonal(system.problem, d));
    else PetscCall(FasdgOperatorAddDiagonal(system.problem->operators[system.level], FASDG_ALL, d, NULL));
    PetscCall(VecRestoreArray(diagonal, &d));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal(Mat A, Vec diagonal)
{
  FasdgShell *shell;

  PetscFunctionBegin;
  PetscCall(FasdgShellGet(A, &shell));
  if (shell->count > 1 && !shell->work[0]) PetscCall(MatCreateVecs(A, shell->work, shell->work + 1));
  if (!shell->count) PetscCall(VecSet(diagonal, 0));
  for (size_t i = 0; i < shell->count; i++) {
    const FasdgMatTerm *term = shell->terms + i;
    const Vec part = i ? shell->work[0] : diagonal;
    PetscCall(TermDiagonal(term, part));
    if (term->left) PetscCall(VecPointwiseMult(part, term->left, part));
    if (term->right) PetscCall(VecPointwiseMult(part, term->right, part));
    PetscCall(i ? VecAXPY(diagonal, term->scale, part) : VecScale(diagonal, term->scale));
  }
  if (shell->diagonal) PetscCall(VecAXPY(diagonal, 1, shell->diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsSymmetric(const FasdgMatTerm *term, PetscBool *symmetric)
{
  PetscBool known = PETSC_TRUE, equal = (PetscBool)(!term->left && !term->right);

  PetscFunctionBegin;
  if (term->other) PetscCall(MatIsSymmetricKnown(term->other, &known, symmetric));
  else *symmetric = (PetscBool)(term->fields || FasdgSystemIsSymmetric(term->system));
  if (term->left && term->right) PetscCall(VecEqual(term->left, term->right, &equal));
  *symmetric = (PetscBool)(known && *symmetric && equal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stress form has no null space of ours, and keeps the user's unless it is edited. */
PetscErrorCode FasdgShellChanged(FasdgShell *shell)
{
  const FasdgSystem none = {NULL, FASDG_COMPOSITE};
  PetscBool symmetric = PETSC_TRUE;

  PetscFunctionBegin;
  shell->described = FasdgNow();
  for (size_t i = 0; i < shell->count && symmetric; i++) PetscCall(IsSymmetric(shell->terms + i, &symmetric));
  PetscCall(MatSetOption(shell->A, MAT_SYMMETRIC, symmetric));
  PetscCall(MatSetOption(shell->A, MAT_SYMMETRY_ETERNAL, PETSC_TRUE)); /* or MatAssemblyEnd would forget it */
  PetscCall(PetscObjectStateIncrease((PetscObject)shell->A));
  if (!IsPlain(shell)) shell->A->spd = PETSC_BOOL3_UNKNOWN;
  if (!shell->count || !shell->terms->fields)
    PetscCall(FasdgMatSetNullSpaces(shell->A, shell->count ? shell->terms->system : none, (PetscBool)!IsPlain(shell)));
  else if (shell->count > 1 || shell->diagonal || shell->terms->left || shell->terms->right)
    PetscCall(FasdgMatSetNullSpaces(shell->A, none, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProblemChanged(void *context)
{
  FasdgShell *shell = context;

  if (shell->described > shell->terms->system.problem->changed[FASDG_CHANGE_OPERATOR]) return PETSC_SUCCESS;
  return FasdgShellChanged(shell);
}

PetscErrorCode FasdgShellAppend(FasdgShell *shell, FasdgMatTerm term)
{
  Vec *scalings[2] = {&term.left, &term.right};

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    const Vec given = *scalings[i];
    if (given) PetscCall(VecDuplicate(given, scalings[i]));
    if (given) PetscCall(VecCopy(given, *scalings[i]));
  }
  if (term.system.problem) term.system.problem->references++;
  if (term.fields) term.fields->references++;
  PetscCall(PetscObjectReference((PetscObject)term.bulk));
  PetscCall(PetscObjectReference((PetscObject)term.other));
  if (term.follows)
    PetscCall(FasdgObserversAdd(&term.system.problem->observers, (FasdgObserver){ProblemChanged, shell}));
  PetscCall(FasdgResize(shell->count * sizeof(term), (shell->count + 1) * sizeof(term), &shell->terms));
  shell->terms[shell->count++] = term;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgShellClear(FasdgShell *shell)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < shell->count; i++) {
    FasdgMatTerm *term = shell->terms + i;
    if (term->follows) PetscCall(FasdgObserversRemove(&term->system.problem->observers, shell));
    if (term->fields) PetscCall(FasdgFieldsDestroy(&term->fields));
    PetscCall(FasdgProblemDestroy(&term->system.problem));
    PetscCall(VecDestroy(&term->left));
    PetscCall(VecDestroy(&term->right));
    PetscCall(VecDestroy(&term->bulk));
    PetscCall(MatDestroy(&term->other));
  }
  shell->count = 0;
  PetscCall(PetscFree(shell->terms));
  PetscCall(VecDestroy(&shell->diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static FASDG_DESTRUCTOR(DestroyShell, argument)
{
  FasdgShell *shell = FASDG_DESTROYED(argument);

  PetscFunctionBegin;
  PetscCall(FasdgShellClear(shell));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(shell->work + i));
  PetscCall(PetscFree(shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgShellCreate(MPI_Comm comm, PetscInt size, FasdgShell **shell)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(MatCreateShell(comm, size, size, PETSC_DETERMINE, PETSC_DETERMINE, NULL, &A));
  PetscCall(MatShellSetManageScalingShifts(A));
  A->ops->mult = Mult;
  A->ops->multtranspose = MultTranspose;
  A->ops->hasoperation = HasOperation;
  A->ops->getdiagonal = GetDiagonal;
  PetscCall(FasdgShellInstallEdits(A));
  PetscCall(FasdgShellInstallEntries(A));
  PetscCall(PetscNew(shell));
  (*shell)->A = A;
  PetscCall(FasdgCompose((PetscObject)A, key, *shell, DestroyShell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateFollowing(FasdgSystem system, FasdgFields *fields, Vec bulk, Mat *A)
{
  const FasdgMatTerm term = {.scale = 1, .system = system, .fields = fields, .bulk = bulk, .follows = PETSC_TRUE};
  FasdgShell *shell;

  PetscFunctionBegin;
  PetscCall(FasdgShellCreate(system.problem->mesh->comm,
                             (fields ? system.problem->mesh->root->dim : 1) * FasdgSystemSize(system), &shell));
  *A = shell->A;
  PetscCall(FasdgShellAppend(shell, term));
  PetscCall(FasdgShellChanged(shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMatCreate(FasdgSystem system, Mat *A)
{
  return CreateFollowing(system, NULL, NULL, A);
}

PetscErrorCode FasdgMatCreateStress(FasdgFields *fields, Vec bulk, Mat *A)
{
  return CreateFollowing((FasdgSystem){fields->problem, FASDG_COMPOSITE}, fields, bulk, A);
}

PetscErrorCode FasdgMatSetSystem(Mat A, FasdgSystem system)
{
  FasdgShell *shell;
  PetscBool is_shell;
  Mat entries;

  PetscFunctionBegin;
  PetscCall(FasdgShellGet(A, &shell));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSHELL, &is_shell));
  PetscCheck((shell || !is_shell) && A->rmap->n == FasdgSystemSize(system), PetscObjectComm((PetscObject)A),
             PETSC_ERR_ARG_WRONG, "The DM cannot fill this %s matrix. Make it with DMCreateMatrix",
             ((PetscObject)A)->type_name);
  if (!shell) {
    PetscCall(FasdgSystemAssemble(system, &entries));
    PetscCall(FasdgAssembledFill(A, entries));
    PetscCall(MatDestroy(&entries));
    PetscCall(FasdgAssembledLink(A, system));
  } else if (!IsPlain(shell) || shell->terms->system.problem != system.problem ||
             shell->terms->system.level != system.level) {
    system.problem->references++;
    PetscCall(FasdgShellClear(shell));
    PetscCall(FasdgShellAppend(shell, (FasdgMatTerm){.scale = 1, .system = system, .follows = PETSC_TRUE}));
    PetscCall(FasdgProblemDestroy(&system.problem));
    PetscCall(FasdgShellChanged(shell));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
