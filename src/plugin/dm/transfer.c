/* The matrices that interpolate, restrict and project between two DMs, or two levels of one. */
#include "kernel/array.h"
#include "plugin/dm/dm.h"
#include "plugin/dm/hierarchy.h"

typedef enum { INTERPOLATE, RESTRICT, PROJECT } Direction;

/* Between the global vectors of a mesh and of that without its last level. They differ in the last two levels only. */
static PetscErrorCode Transfer(Mat A, Direction direction, Vec x, Vec y)
{
  FasdgProblem *problem;
  const PetscScalar *in;
  PetscScalar *out;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &problem));
  FasdgTransfer *t = problem->transfers[problem->mesh->count - 1];
  const size_t shared = t->coarse->offset, last = t->fine->offset;
  PetscReal none[1] = {0}; /* a rank without values must still take part */
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  const PetscReal *from = in ? in : none;
  PetscReal *to = out ? out : none;
  FasdgArrayCopy(FASDG_DOUBLE, shared, from, to);
  if (direction == INTERPOLATE) {
    FasdgLeavesExport(t->coarse, FASDG_DOUBLE, 1, from + shared, 0, to);
    FasdgArrayZero(FASDG_DOUBLE, FasdgLevelSize(t->fine), to + last);
    PetscCall(FasdgInterpolate(t, FASDG_DOUBLE, from + shared, (FasdgField){to + last, NULL}));
  } else {
    FasdgLeavesImport(t->coarse, FASDG_DOUBLE, 1, from, to + shared);
    PetscCall(direction == RESTRICT
                  ? FasdgRestrict(t, FASDG_DOUBLE, (FasdgField){(void *)(from + last), NULL}, to + shared)
                  : FasdgProject(t, FASDG_DOUBLE, FASDG_PROJECT_EMBEDDED, from + last, to + shared));
  }
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interpolate(Mat A, Vec x, Vec y)
{
  return Transfer(A, INTERPOLATE, x, y);
}

static PetscErrorCode Restrict(Mat A, Vec x, Vec y)
{
  return Transfer(A, RESTRICT, x, y);
}

static PetscErrorCode Project(Mat A, Vec x, Vec y)
{
  return Transfer(A, PROJECT, x, y);
}

static PetscErrorCode DestroyTransfer(Mat A)
{
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(A, &problem));
  PetscCall(FasdgProblemDestroy(&problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between the active elements of a level and of its parent. */
static PetscErrorCode TransferLevel(Mat A, Direction direction, Vec x, Vec y)
{
  FasdgTransfer *t;
  const PetscScalar *in;
  PetscScalar *out;
  PetscReal none[1] = {0};

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)A, "fasdg transfer", &t));
  PetscCall(VecSet(y, 0));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArray(y, &out));
  void *from = in ? (void *)in : none, *to = out ? out : none;
  PetscCall(direction == INTERPOLATE ? FasdgInterpolate(t, FASDG_DOUBLE, from, (FasdgField){to, NULL})
                                     : FasdgRestrict(t, FASDG_DOUBLE, (FasdgField){from, NULL}, to));
  PetscCall(VecRestoreArray(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InterpolateLevel(Mat A, Vec x, Vec y)
{
  return TransferLevel(A, INTERPOLATE, x, y);
}

static PetscErrorCode RestrictLevel(Mat A, Vec x, Vec y)
{
  return TransferLevel(A, RESTRICT, x, y);
}

static PetscErrorCode CreateShell(FasdgProblem *problem, size_t rows, size_t columns, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatCreateShell(problem->mesh->comm, (PetscInt)rows, (PetscInt)columns, PETSC_DETERMINE, PETSC_DETERMINE,
                           problem, A));
  problem->references++;
  PetscCall(MatShellSetOperation(*A, MATOP_DESTROY, FASDG_OPERATION(DestroyTransfer)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMatCreateLevelTransfer(FasdgProblem *problem, int l, Mat *A)
{
  FasdgTransfer *t = problem->transfers[l];

  PetscFunctionBegin;
  PetscCall(CreateShell(problem, FasdgLevelSize(t->fine), FasdgLevelSize(t->coarse), A));
  PetscCall(FasdgCompose((PetscObject)*A, "fasdg transfer", t, NULL));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, FASDG_OPERATION(InterpolateLevel)));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, FASDG_OPERATION(RestrictLevel)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTransfer(DM coarse, DM fine, PetscBool up, Mat *A)
{
  FasdgProblem *below, *above;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(coarse, &below));
  PetscCall(FasdgDMGetProblem(fine, &above));
  const FasdgMesh *from = below->mesh, *to = above->mesh;
  int related = to->count == from->count + 1;
  for (int l = 0; related && l < from->count; l++)
    related = from->levels[l]->grid == to->levels[l]->grid && from->levels[l]->nodes == to->levels[l]->nodes;
  PetscCheck(related, to->comm, PETSC_ERR_ARG_INCOMP,
             "The two DMs are not one level apart. Make one from the other with DMCoarsen or DMRefine, or use "
             "DMFasdgTransferVec");
  PetscCall(FasdgProblemSetUpTransfers(above));
  PetscCall(CreateShell(above, (up ? to : from)->unknowns, (up ? from : to)->unknowns, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, up ? FASDG_OPERATION(Interpolate) : FASDG_OPERATION(Project)));
  if (up) PetscCall(MatShellSetOperation(*A, MATOP_MULT_TRANSPOSE, FASDG_OPERATION(Restrict)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMCreateInterpolation_Fasdg(DM coarse, DM fine, Mat *A, Vec *scale)
{
  PetscFunctionBegin;
  PetscCall(CreateTransfer(coarse, fine, PETSC_TRUE, A));
  if (scale) PetscCall(DMCreateInterpolationScale(coarse, fine, *A, scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMCreateInjection_Fasdg(DM coarse, DM fine, Mat *A)
{
  return CreateTransfer(coarse, fine, PETSC_FALSE, A);
}
