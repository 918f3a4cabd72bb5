/* Chooses the kind of model by how well each explains the matrix's product with noise. */
#include "continuous/fit.h"
#include "continuous/corners.h"

/* The mean mismatch that calls for a better model. On long cells the terms along them are a small part of each row, but
   decide the smooth solutions. */
static PetscErrorCode Tolerance(const FasdgGrid *grid, PetscReal *tolerance)
{
  PetscReal logs = 0;

  PetscFunctionBegin;
  for (const FasdgElementShape *shape = grid->shapes; shape < grid->shapes + grid->active; shape++) {
    const PetscReal *g = shape->stiffness, last = g[grid->dim - 1];
    logs += PetscLogReal(PetscMin(last, PetscMin(g[0], g[1])) / PetscMax(last, PetscMax(g[0], g[1])));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &logs, 1, MPIU_REAL, MPI_SUM, grid->comm));
  *tolerance = PetscMax(1e-9, 0.02 * PetscExpReal(logs / (PetscReal)grid->total));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFitDifference(const FasdgFit *fit, const FasdgMatrixSample *sample, Vec difference)
{
  PetscFunctionBegin;
  PetscCall(MatMult(fit->twin->A, sample->noise, difference));
  PetscCall(VecAXPY(difference, -1, sample->image));
  PetscCall(VecPointwiseMult(difference, difference, sample->jacobi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(FasdgFit *fit, const FasdgMatrixSample *sample)
{
  const Vec difference = fit->probes->work[0];
  PetscReal whole;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(difference, sample->image, sample->jacobi));
  PetscCall(VecNorm(difference, NORM_2, &whole));
  PetscCall(FasdgFitDifference(fit, sample, difference));
  PetscCall(VecNorm(difference, NORM_2, &fit->mismatch.mean));
  PetscCall(VecNorm(difference, NORM_INFINITY, &fit->mismatch.largest));
  if (whole > 0) fit->mismatch.mean /= whole;
  PetscCall(PetscInfo(sample->A, "The twin differs from the matrix by %g in the mean, and by at most %g\n",
                      fit->mismatch.mean, fit->mismatch.largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FitIsotropic(FasdgFit *fit, const FasdgMatrixSample *sample, const FasdgResponse *response)
{
  PetscFunctionBegin;
  for (size_t b = 0; b < fit->probes->blocks; b++) fit->model.cells[b] = (FasdgCellModel){.shape = {1, 1, 1}};
  fit->anisotropic = fit->model.coupled = PETSC_FALSE;
  PetscCall(FasdgFitScalars(fit, response));
  PetscCall(Compare(fit, sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Divides the coupling so that gamma is a share of nu. A lambda far below zero would make the twin indefinite. */
static void Divide(const FasdgFit *fit, PetscReal share)
{
  const FasdgContinuousSpace *space = fit->probes->space;

  for (FasdgCellModel *cell = fit->model.cells; cell < fit->model.cells + space->elements; cell++) {
    cell->lambda = PetscMax(cell->lambda + cell->gamma - share * cell->nu, -1.99 * cell->nu / space->dim);
    cell->gamma = share * cell->nu;
  }
}

/* What the matrix has beyond the model when all unknowns are 1: springs, on faces or at points. They may be all that
   holds a body. */
static PetscErrorCode SetRemainder(const FasdgFit *fit, const FasdgMatrixSample *sample)
{
  const FasdgContinuousSpace *space = fit->probes->space;
  const PetscScalar *jacobi, *modelled;
  PetscScalar *rest;
  Vec remainder;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(space->loose, &remainder));
  PetscCall(MatMult(sample->A, space->loose, remainder));
  PetscCall(MatMult(fit->twin->A, space->loose, fit->probes->work[0]));
  PetscCall(VecGetArrayRead(fit->probes->work[0], &modelled));
  PetscCall(VecGetArrayRead(sample->jacobi, &jacobi));
  PetscCall(VecGetArray(remainder, &rest));
  for (PetscInt i = 0; i < space->owned; i++) {
    const PetscReal excess = rest[i] - modelled[i];
    rest[i] = excess * jacobi[i] > 1e-11 ? fit->twin->sign * excess : 0;
  }
  PetscCall(VecRestoreArray(remainder, &rest));
  PetscCall(VecRestoreArrayRead(sample->jacobi, &jacobi));
  PetscCall(VecRestoreArrayRead(fit->probes->work[0], &modelled));
  fit->twin->remainder = remainder;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The two coupling terms differ only on natural boundaries and at jumps. Elasticity is the likelier model. */
static PetscErrorCode FitCoupled(FasdgFit *fit, const FasdgMatrixSample *sample, const FasdgResponse *response)
{
  PetscFunctionBegin;
  PetscCall(FasdgFitScalars(fit, response));
  PetscCall(Compare(fit, sample));
  const PetscReal without_gamma = fit->mismatch.mean;
  Divide(fit, 1);
  PetscCall(Compare(fit, sample));
  const PetscBool elastic = (PetscBool)(fit->mismatch.mean < 1.2 * without_gamma + 1e-8);
  if (elastic) PetscCall(FasdgFitScalars(fit, response)); /* for the Robin terms */
  Divide(fit, elastic ? 1 : 0);
  PetscCall(SetRemainder(fit, sample));
  PetscCall(Compare(fit, sample));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryOtherRule(FasdgFit *fit, const FasdgMatrixSample *sample, const FasdgResponse *response)
{
  const PetscReal before = fit->mismatch.mean;

  PetscFunctionBegin;
  for (int turn = 0; turn < 2 && fit->mismatch.mean >= 0.8 * before; turn++) {
    PetscCall(FasdgTwinSwitchRule(fit->twin));
    PetscCall(FitIsotropic(fit, sample, response));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Kept only if they explain the matrix better than the diagonal does. */
static PetscErrorCode TryCorners(FasdgFit *fit, const FasdgMatrixSample *sample, FasdgResponse *response)
{
  const PetscReal before = fit->mismatch.mean;

  PetscFunctionBegin;
  PetscCall(FasdgCornersOfMatrix(fit->probes, sample->A, fit->twin->sign, &response->corners));
  if (!response->corners) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FitIsotropic(fit, sample, response));
  if (fit->mismatch.mean < 0.9 * before) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(response->corners));
  PetscCall(FitIsotropic(fit, sample, response));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Improve(FasdgFit *fit, const FasdgMatrixSample *sample, const FasdgResponse *response)
{
  const FasdgContinuousSpace *space = fit->probes->space;
  const PetscReal isotropic = fit->mismatch.mean;

  PetscFunctionBegin;
  if (space->components == space->dim) PetscCall(FasdgFitCoupling(fit, sample->A));
  if (fit->model.coupled) PetscFunctionReturn(FitCoupled(fit, sample, response));
  if (fit->given_nu > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgFitShapes(fit, sample->A));
  PetscCall(FasdgFitScalars(fit, response));
  PetscCall(Compare(fit, sample));
  fit->anisotropic = (PetscBool)(fit->mismatch.mean < isotropic / 2);
  if (!fit->anisotropic) PetscCall(FitIsotropic(fit, sample, response));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFitUpdate(FasdgFit *fit, const FasdgMatrixSample *sample)
{
  FasdgResponse response;
  PetscReal good_enough;

  PetscFunctionBegin;
  PetscCall(Tolerance(fit->probes->space->level->grid, &good_enough));
  const PetscBool first = (PetscBool)!fit->model.cells;
  if (first) PetscCall(PetscMalloc1(fit->probes->blocks + 1, &fit->model.cells));
  PetscCall(VecDestroy(&fit->twin->remainder));
  PetscCall(FasdgProbesMeasure(fit->probes, sample->A, fit->twin->sign, &response));
  PetscCall(PetscArraycpy(fit->energy, response.gg, FASDG_MAX_COMPONENTS));
  PetscCall(FitIsotropic(fit, sample, &response));
  if (first && fit->mismatch.mean > good_enough && fit->probes->space->lobatto)
    PetscCall(TryOtherRule(fit, sample, &response));
  if (fit->mismatch.mean > good_enough && fit->probes->space->nodes.n == 2)
    PetscCall(TryCorners(fit, sample, &response));
  /* The matrices of later steps are not searched again, unless they fit worse. */
  if (fit->mismatch.mean > PetscMax(good_enough, 1.3 * fit->hopeless)) {
    PetscCall(Improve(fit, sample, &response));
    fit->hopeless = fit->anisotropic || fit->model.coupled ? 0 : fit->mismatch.mean;
  }
  PetscCall(FasdgResponseClear(&response));
  PetscFunctionReturn(PETSC_SUCCESS);
}
