#include "continuous/jacobi.h"
#include <petscksp.h>

/* The dampings of one, two and three steps, times the largest eigenvalue. Its estimate is too low, so they still
   reduce the error up to 1.35 times that. */
static const PetscReal reach[3][3] = {{1.4}, {1, 2.5}, {0.885, 1.48, 4.5}};
enum { ESTIMATE_STEPS = 8 };

/* The twin replaces the matrix from this degree on, if its largest mismatch is below the tolerance. */
enum { TWIN_DEGREE = 2 };
static const PetscReal twin_tolerance = 0.5;

/* A mismatch that a smooth coefficient or another quadrature does not reach, and that calls for a patch. */
static const PetscReal patch_tolerance = 2;

/* Values between -1 and 1 that depend on the row alone. */
static PetscErrorCode SetNoise(Vec x)
{
  PetscInt first, end;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &values));
  for (PetscInt i = first; i < end; i++) {
    uint64_t bits = ((uint64_t)i + 1) * 0x9e3779b97f4a7c15U;
    for (int round = 0; round < 2; round++) bits = (bits ^ bits >> 29) * 0xbf58476d1ce4e5b9U;
    values[i - first] = (PetscReal)(bits >> 11) * 0x1p-52 - 1;
  }
  PetscCall(VecRestoreArrayWrite(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFinite(Vec x)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(VecNorm(x, NORM_1, &norm));
  PetscCheck(!PetscIsInfOrNanReal(norm), PetscObjectComm((PetscObject)x), PETSC_ERR_FP,
             "The matrix has entries that are not finite. Check the application's coefficients");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns the diagonal into its two inverses, and takes the noise off the fixed rows. The counts are of those, of the
   rows that have changed their kind, of the positive and the negative entries in the other rows, and of empty rows. */
static PetscErrorCode Classify(FasdgJacobi *jacobi, PetscInt counts[5])
{
  const FasdgMatrixSample *sample = &jacobi->sample;
  PetscScalar *diagonal, *apart, *noise;
  const PetscScalar *image;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(sample->jacobi, &n));
  PetscCall(VecGetArray(sample->jacobi, &diagonal));
  PetscCall(VecGetArrayWrite(jacobi->apart, &apart));
  PetscCall(VecGetArray(sample->noise, &noise));
  PetscCall(VecGetArrayRead(sample->image, &image));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal d = diagonal[i];
    const uint8_t fixed = d == 0 || PetscAbsReal(image[i] - d * noise[i]) <= 1e-14 * PetscAbsReal(d);
    counts[fixed ? 0 : d > 0 ? 2 : 3]++;
    counts[1] += fixed != jacobi->fixed[i];
    jacobi->fixed[i] = fixed;
    diagonal[i] = fixed ? 0 : 1 / d;
    apart[i] = !fixed ? 0 : d != 0 ? 1 / d : image[i] != 0;
    counts[4] += fixed && apart[i] == 0;
    if (fixed) noise[i] = 0;
  }
  PetscCall(VecRestoreArrayRead(sample->image, &image));
  PetscCall(VecRestoreArray(sample->noise, &noise));
  PetscCall(VecRestoreArrayWrite(jacobi->apart, &apart));
  PetscCall(VecRestoreArray(sample->jacobi, &diagonal));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, 5, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)sample->A)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgJacobiExamine(FasdgJacobi *jacobi, Mat A, PetscBool *moved)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  FasdgMatrixSample *sample = &jacobi->sample;
  PetscInt counts[5] = {0}, n;
  PetscBool has;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(A, MATOP_GET_DIAGONAL, &has));
  PetscCheck(has, comm, PETSC_ERR_SUP,
             "The preconditioner fasmg needs the diagonal of the matrix. Assemble it, or give it MATOP_GET_DIAGONAL");
  sample->A = A;
  if (!jacobi->fixed) {
    PetscCall(MatGetLocalSize(A, &n, NULL));
    PetscCall(FasdgAllocate((size_t)n, &jacobi->fixed));
    PetscCall(MatCreateVecs(A, &sample->noise, &sample->image));
    PetscCall(MatCreateVecs(A, &sample->jacobi, &jacobi->apart));
  }
  PetscCall(MatGetDiagonal(A, sample->jacobi));
  PetscCall(CheckFinite(sample->jacobi));
  PetscCall(SetNoise(sample->noise));
  PetscCall(MatMult(A, sample->noise, sample->image));
  PetscCall(CheckFinite(sample->image));
  PetscCall(Classify(jacobi, counts));
  *moved = (PetscBool)(counts[1] > 0);
  PetscCheck(!counts[2] || !counts[3], comm, PETSC_ERR_ARG_WRONG,
             "The diagonal of the matrix has %" PetscInt_FMT " positive and %" PetscInt_FMT
             " negative entries, but fasmg needs one sign. Give it the matrix of an elliptic problem, single that out "
             "with -pc_type fieldsplit, or use -pc_type lu",
             counts[2], counts[3]);
  jacobi->sign = counts[3] ? -1 : 1;
  jacobi->fixed_rows = counts[0];
  jacobi->empty_rows = counts[4];
  if (counts[0]) PetscCall(MatMult(A, sample->noise, sample->image)); /* their columns may still have entries */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces r by its product with the inverse of the diagonal, or of the patches. */
static PetscErrorCode Precondition(const FasdgJacobi *jacobi, PetscBool transpose, Vec r)
{
  const Vec solved = jacobi->sample.image;

  PetscFunctionBegin;
  if (jacobi->patches.pc) PetscCall((transpose ? PCApplyTranspose : PCApply)(jacobi->patches.pc, r, solved));
  PetscCall(VecPointwiseMult(r, r, jacobi->sample.jacobi));
  if (jacobi->patches.pc) PetscCall(VecAXPY(r, 1, solved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgJacobiDropEmptyRows(const FasdgJacobi *jacobi, Vec b, PetscBool *dropped)
{
  const PetscScalar *apart;
  PetscScalar *load;
  PetscInt n;
  int any = 0;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(b, &n));
  PetscCall(VecGetArrayRead(jacobi->apart, &apart));
  PetscCall(VecGetArray(b, &load));
  for (PetscInt i = 0; i < n; i++) {
    if (!jacobi->fixed[i] || apart[i] != 0) continue;
    any |= load[i] != 0;
    load[i] = 0;
  }
  PetscCall(VecRestoreArray(b, &load));
  PetscCall(VecRestoreArrayRead(jacobi->apart, &apart));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)b)));
  *dropped = (PetscBool)any;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyScaled(Mat shell, Vec x, Vec y)
{
  FasdgJacobi *jacobi;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(shell, &jacobi));
  PetscCall(MatMult(jacobi->relaxed, x, y));
  PetscCall(Precondition(jacobi, PETSC_FALSE, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By Arnoldi's method, because a Jacobian need not be symmetric. */
static PetscErrorCode EstimateEigenvalue(FasdgJacobi *jacobi, Vec work)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)work);
  PetscReal real[ESTIMATE_STEPS], imaginary[ESTIMATE_STEPS];
  PetscInt count;
  Mat scaled;
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(work, &count));
  PetscCall(MatCreateShell(comm, count, count, PETSC_DETERMINE, PETSC_DETERMINE, jacobi, &scaled));
  PetscCall(MatShellSetOperation(scaled, MATOP_MULT, FASDG_OPERATION(MultiplyScaled)));
  PetscCall(KSPCreate(comm, &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, "fasmg_estimate_"));
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(KSPGMRESSetRestart(ksp, ESTIMATE_STEPS + 1));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(KSPSetOperators(ksp, scaled, scaled));
  PetscCall(KSPSetTolerances(ksp, 1e-10, 0, PETSC_DEFAULT, ESTIMATE_STEPS));
  PetscCall(KSPSetComputeEigenvalues(ksp, PETSC_TRUE));
  PetscCall(KSPSolve(ksp, jacobi->sample.noise, work));
  PetscCall(KSPComputeEigenvalues(ksp, ESTIMATE_STEPS, real, imaginary, &count));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&scaled));
  jacobi->eigenvalue = 1; /* their mean */
  for (PetscInt i = 0; i < count; i++) jacobi->eigenvalue = PetscMax(jacobi->eigenvalue, hypot(real[i], imaginary[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Jacobi steps act on rough vectors only, so that is where the twin must agree with the matrix. Further steps on it
   cost less than the products with the matrix that they save. */
PetscErrorCode FasdgJacobiChoose(FasdgJacobi *jacobi, const FasdgFit *fit, PetscBool changed)
{
  const PetscBool twin =
      (PetscBool)(fit->probes->space->nodes.n > TWIN_DEGREE && fit->mismatch.largest < twin_tolerance);
  const Mat relaxed = twin ? fit->twin->A : jacobi->sample.A;
  const Vec work = fit->probes->work[0];

  PetscFunctionBegin;
  const PetscBool patched = (PetscBool)(jacobi->patches.pc != NULL);
  if (fit->mismatch.largest > patch_tolerance) {
    PetscCall(FasdgFitDifference(fit, &jacobi->sample, work));
    PetscCall(VecScale(work, 1 / patch_tolerance));
    PetscCall(FasdgPatchesCreate(fit->probes->space, relaxed, work, jacobi->sample.jacobi, &jacobi->patches));
  } else PetscCall(FasdgPatchesClear(&jacobi->patches));
  /* Otherwise the problems show every change of the spectrum. */
  if (changed || relaxed != jacobi->relaxed || fit->given_nu > 0 || fit->model.coupled || patched || jacobi->patches.pc)
    jacobi->eigenvalue = 0;
  jacobi->relaxed = relaxed;
  jacobi->steps = 1 + (twin || jacobi->patches.pc) + fit->model.coupled;

  if (jacobi->given_damping < 0 && jacobi->eigenvalue == 0) PetscCall(EstimateEigenvalue(jacobi, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgJacobiClear(FasdgJacobi *jacobi)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&jacobi->sample.jacobi));
  PetscCall(VecDestroy(&jacobi->sample.noise));
  PetscCall(VecDestroy(&jacobi->sample.image));
  PetscCall(VecDestroy(&jacobi->apart));
  PetscCall(PetscFree(jacobi->fixed));
  PetscCall(FasdgPatchesClear(&jacobi->patches));
  *jacobi = (FasdgJacobi){.given_damping = jacobi->given_damping};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal FasdgJacobiDamping(const FasdgJacobi *jacobi, int step)
{
  return jacobi->given_damping > 0 ? jacobi->given_damping : reach[jacobi->steps - 1][step] / jacobi->eigenvalue;
}

PetscErrorCode FasdgJacobiRelax(const FasdgJacobi *jacobi, PetscBool transpose, PetscBool from_zero, Vec x, Vec y,
                                Vec work)
{
  PetscFunctionBegin;
  for (int step = 0; step < jacobi->steps; step++) {
    const PetscBool first = (PetscBool)(from_zero && !step);
    PetscCall(first ? VecCopy(x, work) : FasdgResidual(jacobi->relaxed, transpose, x, y, work));
    PetscCall(Precondition(jacobi, transpose, work));
    PetscCall(VecAXPBY(y, FasdgJacobiDamping(jacobi, step), first ? 0 : 1, work));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgResidual(Mat A, PetscBool transpose, Vec x, Vec y, Vec r)
{
  PetscFunctionBegin;
  PetscCall((transpose ? MatMultTranspose : MatMult)(A, y, r));
  PetscCall(VecAYPX(r, -1, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
