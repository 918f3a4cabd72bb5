/* What the files of the matrices share. A matrix of ours is a shell or is assembled, and each kind keeps its state in a
   composed container. It is edited once PETSc's operations have made it differ from the operator of its system. */
#ifndef FASDG_MAT_H
#define FASDG_MAT_H

#include "fields/fields.h"
#include "plugin/mat/system.h"
#include "problem/nonlinear.h"

/* scale diag(left) K diag(right). K is `other` if there is one, else the stress form if there are fields, and else the
   system's operator. All is referenced, and the scalings, which may be NULL, are the term's own. */
typedef struct {
  PetscReal scale;
  Vec left, right;
  FasdgSystem system; /* beside `other` it is near K, or has no problem */
  FasdgFields *fields;
  Vec bulk;
  Mat other;
  PetscObjectState state; /* that `other` must keep */
  PetscBool follows;      /* the problem is one that changes; only in the first term */
} FasdgMatTerm;

/* A shell is a sum of terms and a diagonal. */
typedef struct {
  Mat A; /* not referenced */
  size_t count;
  FasdgMatTerm *terms;
  Vec diagonal; /* or NULL */
  Vec work[2];  /* made on demand */
  FasdgStamp described;
} FasdgShell;

/* A matrix as scale K + shift M + diag(diagonal), exactly or nearly, for each of its components. */
typedef struct {
  FasdgSystem system;
  int components;
  PetscReal scale, shift;
  Vec diagonal; /* referenced, or NULL */
  PetscBool exact;
} FasdgMatModel;

static inline PetscInt FasdgSystemSize(FasdgSystem system)
{
  const FasdgMesh *mesh = system.problem->mesh;

  return (PetscInt)(system.level == FASDG_COMPOSITE ? mesh->unknowns : FasdgLevelSize(mesh->levels[system.level]));
}

/* The one level whose operator this is, or FASDG_COMPOSITE if it takes several. */
static inline int FasdgSystemLevel(FasdgSystem system)
{
  const FasdgMesh *mesh = system.problem->mesh;

  return system.level == FASDG_COMPOSITE && mesh->base == mesh->count - 1 ? mesh->base : system.level;
}

static inline PetscBool FasdgSystemIsSymmetric(FasdgSystem system)
{
  if (FasdgSystemHasNuDerivative(system)) return PETSC_FALSE;
  return (PetscBool)(system.problem->data.conservative || FasdgSystemLevel(system) != FASDG_COMPOSITE);
}

/* All that follows is collective, except for FasdgShellGet. */

/* A shell of zeros, with so many rows on this rank. */
PetscErrorCode FasdgShellCreate(MPI_Comm comm, PetscInt size, FasdgShell **shell);

/* Gives NULL for any other matrix. */
PetscErrorCode FasdgShellGet(Mat A, FasdgShell **shell);

/* Takes references, and copies of the scalings. */
PetscErrorCode FasdgShellAppend(FasdgShell *shell, FasdgMatTerm term);

/* Makes it zero. */
PetscErrorCode FasdgShellClear(FasdgShell *shell);

/* Call it after every change: it renews the symmetry flag, the null space and PETSc's state. */
PetscErrorCode FasdgShellChanged(FasdgShell *shell);

/* Installs the operations that change, copy and convert a shell, and those that it refuses. */
PetscErrorCode FasdgShellInstallEdits(Mat A);
PetscErrorCode FasdgShellInstallEntries(Mat A);
PetscBool FasdgShellRefuses(MatOperation operation);

/* The stress form of these fields, which follows their problem. */
PetscErrorCode FasdgMatCreateStress(FasdgFields *fields, Vec bulk, Mat *A);

/* The entries of a system's operator, as an AIJ matrix that knows nothing of it. */
PetscErrorCode FasdgSystemAssemble(FasdgSystem system, Mat *A);

/* An AIJ matrix with this diagonal, or with zeros on it if that is NULL. */
PetscErrorCode FasdgMatCreateDiagonal(PetscLayout layout, Vec diagonal, Mat *A);

/* Gives an assembled matrix the entries of another. */
PetscErrorCode FasdgAssembledFill(Mat A, Mat entries);

/* Makes B stand for what A stands for now, and follow nothing. The first copies the entries too. */
PetscErrorCode FasdgAssembledCopy(Mat A, Mat B);
PetscErrorCode FasdgAssembledCopyLink(Mat A, Mat B);

/* Renews the symmetry flag and the null space from the entries, if the matrix is linked. */
PetscErrorCode FasdgAssembledDescribe(Mat A);

/* Wraps the operations of its type, so that they do that. */
PetscErrorCode FasdgAssembledInstall(Mat A);

/* What PETSc drops when it builds a matrix anew in place. It is taken off before that, and put back after.
   The second call passes on the result of the work, and is collective only if that is a success. */
typedef struct {
  PetscObject link;
  DM dm;
  MatNullSpace spaces[2];
} FasdgAttached;

PetscErrorCode FasdgAssembledDetach(Mat A, FasdgAttached *attached);
PetscErrorCode FasdgAssembledAttach(Mat A, FasdgAttached *attached, PetscErrorCode result);

/* Makes an assembled matrix stand for the system whose entries it holds. */
PetscErrorCode FasdgAssembledLink(Mat A, FasdgSystem system);

/* Has it take new entries whenever the problem changes. */
PetscErrorCode FasdgAssembledFollow(Mat A);

/* Changes its type in place. */
PetscErrorCode FasdgAssembledSetType(Mat A, MatType type);

/* The problem is NULL if the matrix is none of ours, or is edited. */
PetscErrorCode FasdgAssembledGetSystem(Mat A, FasdgSystem *system);

/* The problem is NULL if the matrix is none of ours. */
PetscErrorCode FasdgAssembledGetModel(Mat A, FasdgMatModel *model);

/* The surrogate of each component of a matrix on fields with so many. */
PetscErrorCode FasdgMatGetComponentSurrogate(Mat A, PetscBool vector, FasdgSurrogate *surrogate);

/* Gives a matrix the constants on the floating pieces of a system as its null spaces, and none if there is no problem.
   An edited one gets those that it still takes to zero. */
PetscErrorCode FasdgMatSetNullSpaces(Mat A, FasdgSystem system, PetscBool edited);

/* Values between -1 and 1 without a pattern, which are the same in every call. */
PetscErrorCode FasdgVecSetPseudorandom(Vec x);

#endif
