/* A bubble tested against (x_i - c_i) (x_j - c_j), with c the centre of its element, gives entry (i, j) of a tensor,
   however that varies to first order. Products with the monomials give those of all elements at once. Held nodes and
   periodic faces spoil the polynomials, so the twin is asked the same, and least squares match the answers. */
#include "basis/cholesky.h"
#include "continuous/fit.h"

/* Monomial (i, j) is x_i x_j for i <= j, where the axes count from 1 and x_0 = 1. */
enum { MONOMIALS = 10, UNKNOWNS = 7 };

static const PetscReal ridge = 1e-12;         /* the weight of the isotropic model, where the answers leave room */
static const PetscReal least_coupling = 0.02; /* the mean share of the stiffness that counts as a coupling */

typedef struct {
  const FasdgFit *fit;
  const FasdgContinuousSpace *space;
  PetscReal origin[3];
  Vec x[3], support; /* of the monomials */
  unsigned wanted;   /* a bit for each */
} Trials;

static int Monomial(int i, int j)
{
  return j * (j + 1) / 2 + i;
}

static void Centre(const Trials *trials, int32_t e, PetscReal answers[MONOMIALS])
{
  const FasdgGrid *grid = trials->space->level->grid;
  const PetscReal h = FasdgShapeLength(grid->dim, grid->shapes + e);
  PetscReal c[4] = {0}, raw[MONOMIALS];

  FasdgElementSample(grid, e, 1, (const PetscReal[]){0}, -1, c + 1, NULL);
  for (int a = 0; a < 3; a++) c[a + 1] -= trials->origin[a];
  memcpy(raw, answers, sizeof(raw));
  for (int j = 1; j <= grid->dim; j++)
    for (int i = 0; i <= j; i++)
      if (trials->wanted >> Monomial(i, j) & 1)
        answers[Monomial(i, j)] =
            (raw[Monomial(i, j)] - c[i] * raw[Monomial(0, j)] - c[j] * raw[Monomial(0, i)] + c[i] * c[j] * raw[0]) /
            (i ? h * h : h);
}

/* Collective. The answers are [blocks][MONOMIALS]. Free them with PetscFree. */
static PetscErrorCode Ask(const Trials *trials, Mat A, PetscReal **answers)
{
  const FasdgProbes *probes = trials->fit->probes;
  const Vec *work = probes->work;

  PetscFunctionBegin;
  PetscCall(FasdgAllocate(sizeof(PetscReal) * MONOMIALS * (probes->blocks + 1), answers));
  for (int j = 0; j <= trials->space->dim; j++)
    for (int i = 0; i <= j; i++) {
      if (!(trials->wanted >> Monomial(i, j) & 1)) continue;
      PetscCall(VecCopy(trials->support, work[0]));
      if (i) PetscCall(VecPointwiseMult(work[0], work[0], trials->x[i - 1]));
      if (j) PetscCall(VecPointwiseMult(work[0], work[0], trials->x[j - 1]));
      PetscCall(MatMult(A, work[0], work[1]));
      PetscCall(FasdgProbesTestVolumes(probes, trials->fit->twin->sign, work[1], MONOMIALS, *answers + Monomial(i, j)));
    }
  for (size_t b = 0; b < probes->blocks; b++)
    Centre(trials, (int32_t)(b % trials->space->elements), *answers + MONOMIALS * b);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stiffness of the isotropic model, summed over the components. That is dim nu + lambda + gamma of the true one. */
static PetscReal Stiffness(const FasdgFit *fit, int32_t e)
{
  const FasdgContinuousSpace *space = fit->probes->space;
  PetscReal sum = 0;

  for (int c = 0; c < space->components; c++) sum += fit->model.cells[(size_t)c * space->elements + e].nu;
  return sum;
}

/* The same for the twin, with one model in all cells. Its lambda is a share of each cell's stiffness. */
static PetscErrorCode AskTwin(const Trials *trials, FasdgCellModel cell, PetscReal **answers)
{
  const FasdgFit *fit = trials->fit;
  FasdgTwinModel unit = {.coupled = (PetscBool)(cell.lambda > 0)};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(fit->probes->blocks, &unit.cells));
  for (size_t b = 0; b < fit->probes->blocks; b++) {
    unit.cells[b] = cell;
    unit.cells[b].lambda *= Stiffness(fit, (int32_t)(b % trials->space->elements));
  }
  fit->twin->model = unit;
  PetscCall(Ask(trials, fit->twin->A, answers));
  fit->twin->model = fit->model;
  PetscCall(PetscFree(unit.cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The monomials lie in the first `components`. */
static PetscErrorCode Begin(const FasdgFit *fit, int components, unsigned wanted, Trials *trials)
{
  const FasdgContinuousSpace *space = fit->probes->space;

  PetscFunctionBegin;
  *trials = (Trials){.fit = fit, .space = space, .wanted = wanted};
  PetscCall(FasdgContinuousSpaceLocate(space, trials->origin, trials->x));
  for (size_t i = 0; i < space->size * space->components; i++) space->out[i] = i < space->size * components;
  PetscCall(VecDuplicate(space->loose, &trials->support));
  PetscCall(FasdgContinuousSpaceSum(space, space->out, trials->support));
  PetscCall(VecPointwiseMin(trials->support, trials->support, space->loose));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode End(Trials *trials)
{
  PetscFunctionBegin;
  for (int a = 0; a < 3; a++) PetscCall(VecDestroy(trials->x + a));
  PetscCall(VecDestroy(&trials->support));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Dot(const PetscReal u[], const PetscReal v[], size_t b)
{
  PetscReal sum = 0;

  for (size_t k = MONOMIALS * b; k < MONOMIALS * (b + 1); k++) sum += u[k] * v[k];
  return sum;
}

/* The determinant, or 0 unless the tensor is positive definite by a margin. */
static PetscReal Determinant(int dim, const PetscReal T[6])
{
  const PetscReal margin = 1e-12, minor = T[0] * T[1] - T[3] * T[3];
  const PetscReal whole = T[2] * minor + 2 * T[3] * T[4] * T[5] - T[0] * T[5] * T[5] - T[1] * T[4] * T[4];

  if (!(T[0] > 0 && T[1] > 0 && minor > margin * T[0] * T[1])) return 0;
  return dim == 2 ? minor : T[2] > 0 && whole > margin * T[0] * T[1] * T[2] ? whole : 0;
}

/* An eigenvalue below zero shows the error of the fit, which then replaces it. */
static void SetShape(int dim, PetscReal T[6], FasdgCellModel *cell)
{
  const PetscReal size = PetscMax(T[0], PetscMax(T[1], dim == 3 ? T[2] : 0));
  PetscReal shift = 1e-10 * size;

  if (!(size > 0) || !isfinite(size)) return;
  for (int a = 0; a < dim; a++) T[a] += shift;
  if (Determinant(dim, T) == 0) {
    for (; Determinant(dim, T) == 0 && shift < size; shift *= 2)
      for (int a = 0; a < dim; a++) T[a] += shift;
    for (int a = 0; a < dim; a++) T[a] += shift;
  }
  const PetscReal mean = FasdgEdgeOf(dim, Determinant(dim, T));
  for (int i = 0; i < dim && mean > 0; i++)
    for (int j = 0; j <= i; j++) cell->shape[FasdgShapeEntry(i, j)] = T[FasdgShapeEntry(i, j)] / mean;
}

/* The unknowns are the tensor and then kappa. Those without a column keep their values. */
static PetscErrorCode FitShape(int dim, PetscReal *const columns[UNKNOWNS], const PetscReal answers[], size_t b,
                               FasdgCellModel *cell)
{
  const PetscReal prior[UNKNOWNS] = {cell->nu, cell->nu, cell->nu, 0, 0, 0, cell->kappa};
  PetscReal normal[UNKNOWNS * UNKNOWNS] = {0}, rest[UNKNOWNS] = {0}, T[6], largest = 0;

  PetscFunctionBegin;
  for (int i = 0; i < UNKNOWNS; i++) {
    if (columns[i]) rest[i] = Dot(columns[i], answers, b);
    for (int j = 0; j < UNKNOWNS && columns[i]; j++) {
      if (columns[j]) normal[UNKNOWNS * i + j] = Dot(columns[i], columns[j], b);
      rest[i] -= normal[UNKNOWNS * i + j] * prior[j];
    }
    if (i < 6) largest = PetscMax(largest, normal[(size_t)(UNKNOWNS + 1) * i]);
  }
  if (largest == 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t i = 0; i < UNKNOWNS; i++)
    normal[(UNKNOWNS + 1) * i] += ridge * (i < 6 ? largest : normal[(UNKNOWNS + 1) * i]);
  PetscCall(FasdgCholeskyInvert(UNKNOWNS, normal));
  for (int i = 0; i < 6; i++) {
    T[i] = prior[i];
    for (int j = 0; j < UNKNOWNS; j++) T[i] += normal[UNKNOWNS * i + j] * rest[j];
  }
  SetShape(dim, T, cell);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFitShapes(FasdgFit *fit, Mat A)
{
  const FasdgContinuousSpace *space = fit->probes->space;
  PetscReal *columns[UNKNOWNS] = {0}, *answers;
  Trials trials;

  PetscFunctionBegin;
  PetscCall(Begin(fit, space->components, ~0U, &trials));
  PetscCall(Ask(&trials, A, &answers));
  PetscCall(AskTwin(&trials, (FasdgCellModel){.kappa = 1}, columns + 6));
  for (int i = 0; i < space->dim; i++)
    for (int j = 0; j <= i; j++) {
      FasdgCellModel unit = {.nu = 1};
      unit.shape[FasdgShapeEntry(i, j)] = 1;
      PetscCall(AskTwin(&trials, unit, columns + FasdgShapeEntry(i, j)));
    }
  for (size_t b = 0; b < fit->probes->blocks; b++)
    PetscCall(FitShape(space->dim, columns, answers, b, fit->model.cells + b));
  for (int i = 0; i < UNKNOWNS; i++) PetscCall(PetscFree(columns[i]));
  PetscCall(PetscFree(answers));
  PetscCall(End(&trials));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the coupling carries x y in the first component over to the second. Where the coefficients jump within an
   element its share can come out too large and leave no shear stiffness, so the mean share bounds it. */
PetscErrorCode FasdgFitCoupling(FasdgFit *fit, Mat A)
{
  const FasdgContinuousSpace *space = fit->probes->space;
  const unsigned wanted = 1U | 1U << Monomial(0, 1) | 1U << Monomial(0, 2) | 1U << Monomial(1, 2);
  PetscReal *column, *answers, *share, sums[2] = {0, 0};
  Trials trials;

  PetscFunctionBegin;
  PetscCall(Begin(fit, 1, wanted, &trials));
  PetscCall(Ask(&trials, A, &answers));
  PetscCall(AskTwin(&trials, (FasdgCellModel){.lambda = 1}, &column));
  PetscCall(PetscCalloc1(space->elements, &share));
  for (int32_t e = 0; e < space->elements; e++) {
    const size_t b = (size_t)space->elements + e;
    const PetscReal square = Dot(column, column, b), stiffness = Stiffness(fit, e);
    share[e] = -1; /* unknown */
    if (!(square > ridge * Dot(column, column, (size_t)e) && stiffness > 0)) continue;
    share[e] = PetscClipInterval(Dot(column, answers, b) / square, 0, 1 - 1e-6);
    sums[0] += share[e];
    sums[1]++;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPIU_REAL, MPI_SUM, space->mesh->comm));
  const PetscReal mean = sums[0] / PetscMax(sums[1], 1);
  fit->twin->model.coupled = fit->model.coupled = (PetscBool)(mean > least_coupling);
  for (int32_t e = 0; e < space->elements && fit->model.coupled; e++)
    fit->model.cells[e].lambda = Stiffness(fit, e) * (share[e] < 0 ? mean : PetscMin(share[e], (1 + mean) / 2));
  PetscCall(PetscFree(share));
  PetscCall(PetscFree(column));
  PetscCall(PetscFree(answers));
  PetscCall(End(&trials));
  PetscFunctionReturn(PETSC_SUCCESS);
}
