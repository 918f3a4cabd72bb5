#include "plugin/pc/coupled.h"
#include "plugin/pc/gathered.h"

/* The most unknowns of a direct solve in 2 and 3 dimensions, and of a problem of degree 2. Linear elements lock in
   bending if they are long, as they are on meshes of few cells. */
static const PetscInt most_direct[2] = {60000, 20000}, most_quadratic = 5000;

static PetscErrorCode Create(FasdgCoupled *coupled, PC pc, const FasdgContinuousSpace *space)
{
  const PetscReal degree = space->nodes.n - 1;
  const char *prefix;
  PetscOptions options;
  PetscInt size;
  PC inner;

  PetscFunctionBegin;
  PetscCall(VecGetSize(space->weight, &size));
  PetscBool quadratic =
      (PetscBool)(degree > 2 && (PetscReal)size * PetscPowRealInt(2 / degree, space->dim) <= (PetscReal)most_quadratic);
  if (getenv("Q")) quadratic = atoi(getenv("Q")) == 2;
  PetscCall(FasdgCoarseSpaceCreate(space, quadratic ? 2 : 1, &coupled->coarse));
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
  PetscCall(PCSetType(inner, size <= most_direct[space->dim - 2] ? PCGATHERED : PCGAMG));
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
