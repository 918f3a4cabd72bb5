/* The assembled matrices. They are of PETSc's own types, and are linked to the system whose entries they were given. A
   product with a pseudorandom vector tells whether they still have those. */
#include "plugin/mat/mat.h"
#include <petsc/private/matimpl.h>

static const char key[] = "fasdg link";

typedef struct {
  Mat A; /* not referenced */
  FasdgSystem system;
  FasdgStamp filled;
  Vec image, diagonal;    /* of the entries as they were given */
  PetscBool symmetric;    /* they were */
  PetscBool follows;      /* the problem's changes */
  PetscBool edited;       /* at this state of A: */
  PetscObjectState state; /* -1 before the first comparison */
} Link;

static PetscErrorCode Unfollow(Link *link)
{
  link->follows = PETSC_FALSE;
  return FasdgObserversRemove(&link->system.problem->observers, link);
}

/* A matrix that is alive loses its link when PETSc builds it anew in place. */
static FASDG_DESTRUCTOR(DestroyLink, argument)
{
  Link *link = FASDG_DESTROYED(argument);

  PetscFunctionBegin;
  if (link->follows && ((PetscObject)link->A)->refct > 0)
    PetscCall(PetscFPrintf(link->system.problem->mesh->comm, PETSC_STDERR,
                           "fasdg warning: a matrix from DMCreateMatrix has been rebuilt in place, and will not follow "
                           "later changes of the problem. Work on a MatDuplicate of it.\n"));
  PetscCall(Unfollow(link));
  PetscCall(FasdgProblemDestroy(&link->system.problem));
  PetscCall(VecDestroy(&link->image));
  PetscCall(VecDestroy(&link->diagonal));
  PetscCall(PetscFree(link));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pseudorandom vector, its image and the diagonal. */
static PetscErrorCode Probe(Mat A, Vec *x, Vec *image, Vec *diagonal)
{
  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, x, image));
  PetscCall(VecDuplicate(*image, diagonal));
  PetscCall(FasdgVecSetPseudorandom(*x));
  PetscCall(MatMult(A, *x, *image));
  PetscCall(MatGetDiagonal(A, *diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether two images differ by more than round-off in rows of this size. The first is overwritten. */
static PetscErrorCode Differ(Vec x, Vec y, Vec size, PetscReal tolerance, PetscBool *differ)
{
  PetscReal most;

  PetscFunctionBegin;
  PetscCall(VecAXPY(x, -1, y));
  PetscCall(VecMaxPointwiseDivide(x, size, &most));
  *differ = (PetscBool) !(most <= tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(Link *link)
{
  Vec x, image, diagonal;

  PetscFunctionBegin;
  PetscCall(PetscObjectStateGet((PetscObject)link->A, &link->state));
  link->edited = PETSC_TRUE;
  if (!link->A->assembled || link->A->factortype) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Probe(link->A, &x, &image, &diagonal));
  PetscCall(Differ(image, link->image, link->diagonal, 20 * PETSC_MACHINE_EPSILON, &link->edited));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&image));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives NULL for a matrix without one. Its field `edited` is up to date. */
static PetscErrorCode GetLink(Mat A, Link **link)
{
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)A, key, link));
  PetscCall(PetscObjectStateGet((PetscObject)A, &state));
  if (*link && (*link)->state != state) PetscCall(Compare(*link));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsSymmetric(Mat A, PetscBool *symmetric)
{
  Vec x, image, diagonal, transposed;
  PetscBool differ;

  PetscFunctionBegin;
  PetscCall(Probe(A, &x, &image, &diagonal));
  PetscCall(VecDuplicate(x, &transposed));
  PetscCall(MatMultTranspose(A, x, transposed));
  PetscCall(VecPointwiseMaxAbs(diagonal, diagonal, image));
  PetscCall(Differ(transposed, image, diagonal, 1e-12, &differ));
  *symmetric = (PetscBool)!differ;
  PetscCall(VecDestroy(&transposed));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&image));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAssembledDescribe(Mat A)
{
  PetscBool symmetric;
  Link *link;

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)A, key, &link));
  if (!link || !A->assembled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Compare(link));
  symmetric = link->symmetric;
  if (link->edited) PetscCall(IsSymmetric(A, &symmetric));
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, symmetric));
  PetscCall(FasdgMatSetNullSpaces(A, link->system, (PetscBool)(link->edited || !link->symmetric)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix goes on following the problem that it followed, and no other. */
PetscErrorCode FasdgAssembledLink(Mat A, FasdgSystem system)
{
  Link *link;
  Vec x;

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)A, key, &link));
  if (!link) {
    PetscCall(PetscNew(&link));
    PetscCall(FasdgCompose((PetscObject)A, key, link, DestroyLink));
  } else if (link->system.problem != system.problem) PetscCall(Unfollow(link));
  system.problem->references++;
  PetscCall(FasdgProblemDestroy(&link->system.problem));
  PetscCall(VecDestroy(&link->image));
  PetscCall(VecDestroy(&link->diagonal));
  *link = (Link){.A = A, .system = system, .filled = FasdgNow(), .follows = link->follows, .state = -1};
  PetscCall(Probe(A, &x, &link->image, &link->diagonal));
  PetscCall(VecDestroy(&x));
  link->symmetric = FasdgSystemIsSymmetric(system);
  if (link->symmetric && FasdgIsNonlinear(system.problem)) /* a snapshot of a Jacobian has lost the derivative of nu */
    PetscCall(IsSymmetric(A, &link->symmetric));
  PetscCall(FasdgAssembledInstall(A));
  PetscCall(FasdgAssembledDescribe(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nothing tells how the user would have changed the new entries, so an edited matrix keeps its own. */
static PetscErrorCode ProblemChanged(void *context)
{
  Link *link = context;

  PetscFunctionBegin;
  if (link->filled > link->system.problem->changed[FASDG_CHANGE_OPERATOR]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Compare(link));
  if (link->edited) PetscCall(Unfollow(link));
  PetscCheck(!link->edited, PetscObjectComm((PetscObject)link->A), PETSC_ERR_ARG_WRONGSTATE,
             "An assembled matrix from DMCreateMatrix cannot follow this change of the problem, because its entries "
             "have been changed. Change those of a MatDuplicate instead, or destroy the matrix first");
  PetscCall(FasdgMatSetSystem(link->A, link->system));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAssembledFollow(Mat A)
{
  Link *link;

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)A, key, &link));
  link->follows = PETSC_TRUE;
  PetscCall(FasdgObserversAdd(&link->system.problem->observers, (FasdgObserver){ProblemChanged, link}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAssembledCopyLink(Mat A, Mat B)
{
  Link *from, *to;

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)A, key, &from));
  PetscCall(FasdgQuery((PetscObject)B, key, &to));
  if (to) PetscCall(Unfollow(to));
  if (from) {
    PetscCall(PetscNew(&to));
    *to = *from;
    to->A = B;
    to->follows = PETSC_FALSE;
    if (from->follows || from->system.problem->jacobian) {
      PetscCall(FasdgProblemSnapshot(from->system.problem, 0, &to->system.problem));
      if (from->filled > from->system.problem->changed[FASDG_CHANGE_OPERATOR]) to->filled = FasdgNow();
    } else to->system.problem->references++;
    PetscCall(PetscObjectReference((PetscObject)to->image));
    PetscCall(PetscObjectReference((PetscObject)to->diagonal));
    PetscCall(FasdgCompose((PetscObject)B, key, to, DestroyLink));
    PetscCall(FasdgAssembledInstall(B));
  }
  PetscCall(FasdgAssembledDescribe(B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAssembledDetach(Mat A, FasdgAttached *attached)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)A, key, &attached->link));
  PetscCall(PetscObjectReference(attached->link));
  PetscCall(MatGetDM(A, &attached->dm));
  PetscCall(PetscObjectReference((PetscObject)attached->dm));
  if (!attached->link) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectCompose((PetscObject)A, key, NULL));
  PetscCall(MatGetNullSpace(A, attached->spaces));
  PetscCall(MatGetTransposeNullSpace(A, attached->spaces + 1));
  for (int i = 0; i < 2; i++) PetscCall(PetscObjectReference((PetscObject)attached->spaces[i]));
  PetscCall(FasdgMatSetNullSpaces(A, (FasdgSystem){NULL, FASDG_COMPOSITE}, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAssembledAttach(Mat A, FasdgAttached *attached, PetscErrorCode result)
{
  PetscFunctionBegin;
  if (attached->dm) PetscCall(MatSetDM(A, attached->dm));
  PetscCall(DMDestroy(&attached->dm));
  if (attached->link) {
    PetscCall(PetscObjectCompose((PetscObject)A, key, attached->link));
    PetscCall(PetscObjectDestroy(&attached->link));
    PetscCall(MatSetNullSpace(A, attached->spaces[0]));
    PetscCall(MatSetTransposeNullSpace(A, attached->spaces[1]));
    for (int i = 0; i < 2; i++) PetscCall(MatNullSpaceDestroy(attached->spaces + i));
    PetscCall(FasdgAssembledInstall(A));
  }
  PetscCall(result);
  PetscCall(FasdgAssembledDescribe(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAssembledGetSystem(Mat A, FasdgSystem *system)
{
  Link *link;

  PetscFunctionBegin;
  PetscCall(GetLink(A, &link));
  *system = link && !link->edited ? link->system : (FasdgSystem){NULL, FASDG_COMPOSITE};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns an image into that of the entries off the diagonal, with each row over its first diagonal entry. */
static PetscErrorCode OffDiagonal(const Link *link, Vec x, Vec image, Vec diagonal, Vec *part)
{
  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, part));
  PetscCall(VecPointwiseMult(*part, diagonal, x));
  PetscCall(VecAYPX(*part, -1, image));
  PetscCall(VecPointwiseDivide(*part, *part, link->diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The scale is that which fits the entries off the diagonal best. */
static PetscErrorCode Fit(const Link *link, FasdgMatModel *model)
{
  PetscScalar dots[2];
  PetscReal most;
  Vec x, image, parts[2];

  PetscFunctionBegin;
  PetscCall(Probe(link->A, &x, &image, &model->diagonal));
  PetscCall(OffDiagonal(link, x, link->image, link->diagonal, parts));
  PetscCall(OffDiagonal(link, x, image, model->diagonal, parts + 1));
  PetscCall(VecMDot(parts[0], 2, parts, dots));
  model->scale = dots[1] / dots[0];
  PetscCall(VecAXPY(model->diagonal, -model->scale, link->diagonal));
  PetscCall(VecMaxPointwiseDivide(model->diagonal, link->diagonal, &most));
  if (most <= 1e-13 * PetscAbsReal(model->scale)) PetscCall(VecDestroy(&model->diagonal));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(parts + i));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAssembledGetModel(Mat A, FasdgMatModel *model)
{
  Link *link;

  PetscFunctionBegin;
  *model = (FasdgMatModel){.system = {NULL, FASDG_COMPOSITE}, .components = 1, .scale = 1};
  PetscCall(GetLink(A, &link));
  if (!link) PetscFunctionReturn(PETSC_SUCCESS);
  model->system = link->system;
  model->exact = (PetscBool)(!link->edited && link->filled > link->system.problem->changed[FASDG_CHANGE_OPERATOR] &&
                             link->symmetric == FasdgSystemIsSymmetric(link->system));
  if (link->edited && A->assembled && !A->factortype) PetscCall(Fit(link, model));
  PetscFunctionReturn(PETSC_SUCCESS);
}
