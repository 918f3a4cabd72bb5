/* The operator as a PETSc matrix. */
#include "kernel/array.h"
#include "multigrid/nonlinear.h"
#include "operator/assemble.h"
#include "plugin/plugin.h"
#include <petsc/private/matimpl.h>

static const char key[] = "fasdg system";

typedef struct {
  FasdgSystem system;
  Mat A; /* not referenced */
  FasdgStamp described;
} Link;

static FASDG_DESTRUCTOR(DestroyLink, argument)
{
  Link *link = FASDG_DESTROYED(argument);
  FasdgProblem *problem = link->system.problem;

  PetscFunctionBegin;
  PetscCall(FasdgObserversRemove(&problem->observers, link));
  PetscCall(FasdgProblemDestroy(&problem));
  PetscCall(PetscFree(link));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMatGetSystem(Mat A, FasdgSystem *system)
{
  Link *link;

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)A, key, &link));
  *system = link ? link->system : (FasdgSystem){NULL, FASDG_COMPOSITE};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMatGetSurrogate(Mat A, FasdgSurrogate *surrogate)
{
  *surrogate = (FasdgSurrogate){.scale = 1, .exact = PETSC_TRUE};
  return FasdgMatGetSystem(A, &surrogate->system);
}

PetscErrorCode FasdgPCGetSystem(PC pc, FasdgSystem *system)
{
  PetscFunctionBegin;
  PetscCall(FasdgMatGetSystem(pc->pmat, system));
  if (!system->problem) PetscCall(FasdgMatGetSystem(pc->mat, system));
  PetscCheck(system->problem, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "The preconditioner %s needs a matrix from DMCreateMatrix on a DM of type fasdg",
             ((PetscObject)pc)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt LocalSize(FasdgSystem system)
{
  const FasdgMesh *mesh = system.problem->mesh;

  return (PetscInt)(system.level == FASDG_COMPOSITE ? mesh->unknowns : FasdgLevelSize(mesh->levels[system.level]));
}

/* The one level whose operator this is, or FASDG_COMPOSITE if it takes several. */
static int OnlyLevel(FasdgSystem system)
{
  const FasdgMesh *mesh = system.problem->mesh;

  return system.level == FASDG_COMPOSITE && mesh->base == mesh->count - 1 ? mesh->base : system.level;
}

/* Whether this is a Jacobian with the term from the derivative of nu. */
static PetscBool HasDrift(FasdgSystem system)
{
  return (PetscBool)(system.level == FASDG_COMPOSITE && system.problem->tangent && system.problem->tangent->drifts);
}

static PetscBool IsSymmetric(FasdgSystem system)
{
  if (HasDrift(system)) return PETSC_FALSE;
  return (PetscBool)(system.problem->data.conservative || OnlyLevel(system) != FASDG_COMPOSITE);
}

static PetscErrorCode Mult(Mat A, Vec x, Vec y)
{
  FasdgSystem system;
  const PetscScalar *in;
  PetscScalar *out;

  PetscFunctionBegin;
  PetscCall(FasdgMatGetSystem(A, &system));
  PetscCall(FasdgProblemSetUp(system.problem));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  FasdgArrayZero(FASDG_DOUBLE, LocalSize(system), out);
  if (system.level == FASDG_COMPOSITE) PetscCall(FasdgProblemAdd(system.problem, 1, in, out));
  else
    PetscCall(FasdgOperatorAdd(system.problem->operators[system.level], FASDG_ALL, FASDG_DOUBLE, 1,
                               (FasdgField){(void *)in, NULL}, (FasdgField){out, NULL}));
  if (HasDrift(system)) PetscCall(FasdgTangentAddDrift(system.problem, in, out));
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultTranspose(Mat A, Vec x, Vec y)
{
  FasdgSystem system;

  PetscFunctionBegin;
  PetscCall(FasdgMatGetSystem(A, &system));
  PetscCheck(!HasDrift(system), PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "The Jacobian of a nonlinear diffusivity has no transpose. Use a method that needs none, such as fgmres");
  PetscCheck(IsSymmetric(system), PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "With the frozen coupling the operator has no transpose. Use -dm_fasdg_coupling conservative");
  PetscCall(Mult(A, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc asks before it takes a transpose that it can do without, as after a failed line search. */
static PetscErrorCode HasOperation(Mat A, MatOperation operation, PetscBool *has)
{
  FasdgSystem system;

  PetscFunctionBegin;
  A->ops->hasoperation = NULL;
  const PetscErrorCode error = MatHasOperation(A, operation, has);
  A->ops->hasoperation = HasOperation;
  PetscCall(error);
  if (operation != MATOP_MULT_TRANSPOSE && operation != MATOP_MULT_TRANSPOSE_ADD) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgMatGetSystem(A, &system));
  *has = (PetscBool)(*has && !HasDrift(system) && IsSymmetric(system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal(Mat A, Vec diagonal)
{
  FasdgSystem system;
  PetscScalar *d;

  PetscFunctionBegin;
  PetscCall(FasdgMatGetSystem(A, &system));
  PetscCall(FasdgProblemSetUp(system.problem));
  PetscCall(VecSet(diagonal, 0));
  PetscCall(VecGetArray(diagonal, &d));
  if (system.level == FASDG_COMPOSITE) PetscCall(FasdgProblemDiagonal(system.problem, d));
  else PetscCall(FasdgOperatorAddDiagonal(system.problem->operators[system.level], FASDG_ALL, d, NULL));
  PetscCall(VecRestoreArray(diagonal, &d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Convert(Mat A, MatType type, MatReuse reuse, Mat *result)
{
  FasdgSystem system;
  Mat assembled;

  PetscFunctionBegin;
  PetscCheck(reuse != MAT_INPLACE_MATRIX, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "The matrix-free operator cannot be converted in place. Use MAT_INITIAL_MATRIX");
  PetscCall(FasdgMatGetSystem(A, &system));
  PetscCall(FasdgMatAssemble(system, &assembled));
  if (reuse == MAT_REUSE_MATRIX) {
    PetscCall(MatCopy(assembled, *result, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatDestroy(&assembled));
  } else {
    PetscCall(MatConvert(assembled, type, MAT_INPLACE_MATRIX, &assembled));
    *result = assembled;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The preconditioners work from the problem, so they would not see these. */
static PetscErrorCode RefuseNumber(Mat A, PetscScalar number)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
          "The matrix-free operator cannot be shifted or scaled. Add a multiple of the mass matrix with "
          "DMFasdgSetKappa, scale kappa and nu, or let DMFasdgSetUpTS do it");
}

/* Tells PETSc whether the matrix is symmetric, and its null space. */
static PetscErrorCode Describe(Mat A, FasdgSystem system)
{
  MatNullSpace constants = NULL, current;
  PetscInt floating;

  PetscFunctionBegin;
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, IsSymmetric(system)));
  PetscCall(FasdgProblemCountFloating(system.problem, &floating));
  const PetscBool singular = (PetscBool)(floating && system.level <= system.problem->mesh->base && !HasDrift(system));
  PetscCall(MatGetNullSpace(A, &current));
  if (singular == (current != NULL)) PetscFunctionReturn(PETSC_SUCCESS);
  if (singular) PetscCall(MatNullSpaceCreate(PetscObjectComm((PetscObject)A), PETSC_TRUE, 0, NULL, &constants));
  PetscCall(MatSetNullSpace(A, constants));
  PetscCall(MatSetTransposeNullSpace(A, constants));
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The new state has PETSc's solvers set themselves up again. */
static PetscErrorCode ProblemChanged(void *context)
{
  Link *link = context;

  PetscFunctionBegin;
  if (link->described > link->system.problem->changed[FASDG_CHANGE_OPERATOR]) PetscFunctionReturn(PETSC_SUCCESS);
  link->described = FasdgNow();
  PetscCall(Describe(link->A, link->system));
  PetscCall(PetscObjectStateIncrease((PetscObject)link->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix that follows hears of the problem's changes. */
static PetscErrorCode Attach(Mat A, FasdgSystem system, PetscBool follows)
{
  FasdgProblem *problem = system.problem;
  Link *link;

  PetscFunctionBegin;
  PetscCall(PetscNew(&link));
  *link = (Link){system, A, FasdgNow()};
  problem->references++;
  PetscCall(FasdgCompose((PetscObject)A, key, link, DestroyLink));
  PetscCall(Describe(A, system));
  if (follows) PetscCall(FasdgObserversAdd(&problem->observers, (FasdgObserver){ProblemChanged, link}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMatCreate(FasdgSystem system, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatCreateShell(system.problem->mesh->comm, LocalSize(system), LocalSize(system), PETSC_DETERMINE,
                           PETSC_DETERMINE, NULL, A));
  PetscCall(MatShellSetManageScalingShifts(*A));
  PetscCall(MatShellSetOperation(*A, MATOP_SHIFT, FASDG_OPERATION(RefuseNumber)));
  PetscCall(MatShellSetOperation(*A, MATOP_SCALE, FASDG_OPERATION(RefuseNumber)));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, FASDG_OPERATION(Mult)));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, FASDG_OPERATION(MultTranspose)));
  (*A)->ops->hasoperation = HasOperation;
  PetscCall(MatShellSetOperation(*A, MATOP_GET_DIAGONAL, FASDG_OPERATION(GetDiagonal)));
  PetscCall(MatShellSetOperation(*A, MATOP_CONVERT, FASDG_OPERATION(Convert)));
  PetscCall(Attach(*A, system, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMatSetSystem(Mat A, FasdgSystem system)
{
  FasdgSystem old;
  PetscBool shell;
  Mat fresh;

  PetscFunctionBegin;
  PetscCall(FasdgMatGetSystem(A, &old));
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATSHELL, &shell));
  PetscCheck(old.problem || !shell, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_WRONG,
             "The DM cannot fill this shell matrix. Make it with DMCreateMatrix");
  if (shell && old.problem == system.problem && old.level == system.level) PetscFunctionReturn(PETSC_SUCCESS);
  if (!shell) { /* this may drop what is composed with A */
    PetscCall(FasdgMatAssemble(system, &fresh));
    PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    PetscCall(MatCopy(fresh, A, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatDestroy(&fresh));
  }
  PetscCall(Attach(A, system, shell));
  PetscCall(PetscObjectStateIncrease((PetscObject)A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applies the operator to every unit vector, and puts the entries that are not zero into A. */
static PetscErrorCode SetColumns(FasdgProblem *problem, Mat A)
{
  const size_t n = problem->mesh->unknowns;
  PetscInt first, end;
  PetscReal *x, *y;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(PetscCalloc2(n, &x, n, &y));
  for (PetscInt column = 0; column < problem->mesh->total_unknowns; column++) {
    for (PetscInt row = first; row < end; row++) x[row - first] = row == column;
    FasdgArrayZero(FASDG_DOUBLE, n, y);
    PetscCall(FasdgProblemAdd(problem, 1, x, y));
    for (PetscInt row = first; row < end; row++)
      if (y[row - first] != 0) PetscCall(MatSetValue(A, row, column, y[row - first], INSERT_VALUES));
  }
  PetscCall(PetscFree2(x, y));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cost grows with the square of the size, so this is for small checks only. */
static PetscErrorCode Probe(FasdgProblem *problem, Mat A)
{
  const FasdgMesh *mesh = problem->mesh;
  const int most = 50000;
  Mat pattern;

  PetscFunctionBegin;
  PetscCheck(mesh->total_unknowns <= most, mesh->comm, PETSC_ERR_SUP,
             "On local levels the operator can be assembled for at most %d unknowns. Use it matrix-free", most);
  PetscCall(MatCreate(mesh->comm, &pattern));
  PetscCall(MatSetSizes(pattern, (PetscInt)mesh->unknowns, (PetscInt)mesh->unknowns, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(pattern, MATPREALLOCATOR));
  PetscCall(MatSetUp(pattern));
  PetscCall(SetColumns(problem, pattern));
  PetscCall(MatPreallocatorPreallocate(pattern, PETSC_TRUE, A));
  PetscCall(MatDestroy(&pattern));
  PetscCall(SetColumns(problem, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMatAssemble(FasdgSystem system, Mat *A)
{
  const int level = OnlyLevel(system);

  PetscFunctionBegin;
  PetscCall(FasdgProblemSetUp(system.problem));
  PetscCall(MatCreate(system.problem->mesh->comm, A));
  PetscCall(MatSetSizes(*A, LocalSize(system), LocalSize(system), PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*A, MATAIJ));
  const PetscErrorCode error = level == FASDG_COMPOSITE ? Probe(system.problem, *A)
                                                        : FasdgOperatorAssemble(system.problem->operators[level], *A);
  if (error) PetscCall(MatDestroy(A));
  PetscCall(error);
  PetscCall(Attach(*A, system, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}
