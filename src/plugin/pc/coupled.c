#include "plugin/pc/coupled.h"
#include "plugin/pc/gathered.h"

static const PetscInt most_direct[2] = {60000, 20000}; /* unknowns, in 2 and 3 dimensions */
static const PetscReal long_element = 2.2;             /* its longest edge over its shortest */

/* Linear elements lock in bending if they are long. Quadratic ones do not, but need a direct solver. */
static PetscErrorCode ChooseDegree(const FasdgContinuousSpace *space, int *degree)
{
  const FasdgGrid *grid = space->level->grid;
  const PetscReal fine = space->nodes.n - 1;
  PetscReal sum = 0;
  PetscInt size;

  PetscFunctionBegin;
  for (int32_t e = 0; e < grid->active; e++) {
    const PetscReal *h = grid->shapes[e].size, last = h[space->dim - 1];
    sum += log(PetscMax(PetscMax(h[0], h[1]), last) / PetscMin(PetscMin(h[0], h[1]), last));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPIU_REAL, MPI_SUM, grid->comm));
  PetscCall(VecGetSize(space->weight, &size));
  const PetscBool direct =
      (PetscBool)((PetscReal)size * PetscPowRealInt(2 / fine, space->dim) <= (PetscReal)most_direct[space->dim - 2]);
  *degree = fine >= 2 && direct && sum > log(long_element) * (PetscReal)grid->total ? 2 : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(FasdgCoupled *coupled, PC pc, const FasdgContinuousSpace *space)
{

  const char *prefix;
  PetscOptions options;
  PetscInt size;
  int degree;
  PC inner;

  PetscFunctionBegin;
  PetscCall(ChooseDegree(space, &degree));
  PetscCall(FasdgCoarseSpaceCreate(space, degree, &coupled->coarse));
  PetscCall(MatCreateVecs(coupled->coarse.interpolation, &coupled->load, NULL));
  PetscCall(VecDuplicate(coupled->load, &coupled->solution));
  PetscCall(VecGetSize(coupled->load, &size));
  if (!size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)pc), &coupled->ksp));
  PetscCall(KSPGetPC(coupled->ksp, &inner));
  PetscCall(PetscObjectGetOptions((PetscObject)pc, &options));
  PetscCall(PetscObjectSetOptions((PetscObject)coupled->ksp, options));
  PetscCall(PetscObjectSetOptions((PetscObject)inner, options));
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(KSPSetOptionsPrefix(coupled->ksp, prefix));
  PetscCall(KSPAppendOptionsPrefix(coupled->ksp, "mg_coupled_"));
  PetscCall(KSPSetType(coupled->ksp, KSPPREONLY));
  PetscCall(PCSetType(inner, degree == 2 || size <= most_direct[space->dim - 2] ? PCGATHERED : PCGAMG));
  PetscCall(KSPSetFromOptions(coupled->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCoupledSetUp(FasdgCoupled *coupled, PC pc, const FasdgTwin *twin)
{
  Mat A;

  PetscFunctionBegin;
  if (!twin->model.coupled) PetscFunctionReturn(FasdgCoupledClear(coupled));
  if (!coupled->load) PetscCall(Create(coupled, pc, twin->space));
  if (!coupled->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgCoarseSpaceMatrix(&coupled->coarse, twin, &A));
  PetscCall(KSPSetOperators(coupled->ksp, A, A));
  PetscCall(MatDestroy(&A));
  PetscCall(KSPSetUp(coupled->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCoupledClear(FasdgCoupled *coupled)
{
  PetscFunctionBegin;
  PetscCall(FasdgCoarseSpaceClear(&coupled->coarse));
  PetscCall(KSPDestroy(&coupled->ksp));
  PetscCall(VecDestroy(&coupled->load));
  PetscCall(VecDestroy(&coupled->solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCoupledCorrect(const FasdgCoupled *coupled, PetscReal sign, Vec r, Vec y)
{
  PetscFunctionBegin;
  PetscCall(MatMultTranspose(coupled->coarse.interpolation, r, coupled->load));
  PetscCall(KSPSolve(coupled->ksp, coupled->load, coupled->solution));
  PetscCall(VecScale(coupled->solution, sign));
  PetscCall(MatMultAdd(coupled->coarse.interpolation, coupled->solution, y, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCoupledView(const FasdgCoupled *coupled, PetscViewer viewer)
{
  PetscInt size;
  PCType type;
  PC pc;

  PetscFunctionBegin;
  if (!coupled->ksp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetSize(coupled->load, &size));
  PetscCall(KSPGetPC(coupled->ksp, &pc));
  PetscCall(PCGetType(pc, &type));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "    coupled coarse problem of degree %d with %" PetscInt_FMT " unknowns, by %s\n",
                                   coupled->coarse.degree, size, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}
