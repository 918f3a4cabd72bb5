/* Each probe gives two equations, A = nu K + kappa M for tt and for tg. Away from held nodes g is constant, so that
   Ktg = 0 and kappa is exact however nu varies. */
#include "continuous/corners.h"
#include "continuous/fit.h"

static const PetscReal round_off = 1e-10;  /* of a product with the matrix, over its terms */
static const PetscReal least_share = 1e-3; /* of nu in a probe's energy, below which it is lost behind kappa */

typedef enum { STIFFNESS, MASS, COUPLING } Term;

typedef struct {
  const FasdgFit *fit;
  const FasdgProbes *probes;
  FasdgResponse K, M, A; /* the last without the coupling */
  PetscReal range[2];    /* of kappa in one component, where it is exact */
} Estimate;

static PetscErrorCode MeasureTerm(const FasdgFit *fit, Term term, const FasdgResponse *like, FasdgResponse *response)
{
  FasdgTwinModel unit = {.coupled = (PetscBool)(term == COUPLING)};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(fit->probes->blocks, &unit.cells));
  for (size_t b = 0; b < fit->probes->blocks; b++) {
    unit.cells[b] = fit->model.cells[b];
    unit.cells[b].nu = term == STIFFNESS;
    unit.cells[b].kappa = term == MASS;
  }
  fit->twin->model = unit;
  PetscCall(FasdgProbesMeasure(fit->probes, fit->twin->A, fit->twin->sign, response));
  if (like->corners) PetscCall(FasdgCornersOfTwin(fit->twin, &response->corners));
  fit->twin->model = fit->model;
  PetscCall(PetscFree(unit.cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal ProbeKappa(const Estimate *s, size_t i)
{
  const PetscReal Ktt = s->K.tt[i], Ktg = s->K.tg[i], Att = s->A.tt[i], Mtg = s->M.tg[i];
  const PetscReal excess = s->A.tg[i] - (s->fit->given_nu > 0 ? s->fit->given_nu : Att / Ktt) * Ktg;
  const PetscReal mass = s->fit->given_nu > 0 ? Mtg : Mtg - s->M.tt[i] * Ktg / Ktt;

  /* Where g is a multiple of t, as at a lone unknown, the two equations are one. */
  return PetscAbsReal(excess) > round_off * PetscAbsReal(Att) && PetscAbsReal(mass) > 0.01 * PetscAbsReal(Mtg)
             ? excess / mass
             : 0;
}

/* A held node of any component spoils a probe if they are coupled. */
static PetscBool MeetsHeld(const Estimate *s, size_t i)
{
  const size_t apart = FASDG_PROBES * (size_t)s->probes->space->elements;

  for (int c = 0; c < s->probes->space->components && s->fit->model.coupled; c++)
    if (s->probes->held[c * apart + i % apart] > 0) return PETSC_TRUE;
  return (PetscBool)(s->probes->held[i] > 0);
}

static PetscErrorCode FindRange(Estimate *s, size_t first, size_t end)
{
  PetscReal most[2] = {-PETSC_MAX_REAL, -PETSC_MAX_REAL};

  PetscFunctionBegin;
  for (size_t b = first; b < end; b++)
    for (int probe = s->probes->first; probe < s->probes->end; probe++) {
      const size_t i = b * FASDG_PROBES + probe;
      if (s->K.tt[i] <= 0 || MeetsHeld(s, i)) continue;
      const PetscReal kappa = ProbeKappa(s, i);
      most[0] = PetscMax(most[0], -kappa);
      most[1] = PetscMax(most[1], kappa);
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 2, MPIU_REAL, MPI_MAX, s->probes->space->mesh->comm));
  const PetscBool known = (PetscBool)(-most[0] <= most[1]);
  s->range[0] = known ? -most[0] : 0;
  s->range[1] = known ? most[1] : PETSC_MAX_REAL;
  if (s->fit->given_kappa >= 0) s->range[0] = s->range[1] = s->fit->given_kappa;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vertex function sees the largest nu around it, so the least of an element's is closest to its own. An element with
   no unknowns gets zeros. */
static void FitVolume(const Estimate *s, size_t b, FasdgCellModel *cell)
{
  PetscReal least = INFINITY; /* stiffness of a probe */
  int count = 0;

  cell->nu = cell->kappa = 0;
  for (int probe = s->probes->first; probe < s->probes->end; probe++) {
    const size_t i = b * FASDG_PROBES + probe;
    const PetscReal Att = s->A.tt[i], Ktt = s->K.tt[i];
    if (Ktt <= 0) continue;
    const PetscReal fitted = ProbeKappa(s, i), kappa = PetscClipInterval(fitted, s->range[0], s->range[1]);
    const PetscReal nu = PetscMax(Att - kappa * s->M.tt[i], least_share * PetscAbsReal(Att)) / Ktt;
    cell->nu = count++ ? PetscMin(cell->nu, nu) : nu;
    least = PetscMin(least, Ktt);
    cell->kappa += (kappa - cell->kappa) / count;
  }
  /* The corners' entries vanish under Gauss-Lobatto quadrature, and on some sheared cells. */
  if (s->A.corners && PetscAbsReal(s->K.corners[b]) > least_share * least) {
    const PetscReal nu = (s->A.corners[b] - cell->kappa * s->M.corners[b]) / s->K.corners[b];
    if (nu > 0) cell->nu = nu;
  }
  if (s->fit->given_nu > 0) cell->nu = s->fit->given_nu;
}

/* What a face's probe has beyond its volume terms is a Robin term, unless their variation could explain it. */
static void FitFaces(const Estimate *s, const FasdgResponse *matrix, size_t b, FasdgCellModel *cell)
{
  for (int face = 0; face < 6; face++) {
    const size_t i = b * FASDG_PROBES + face;
    cell->alpha[face] = 0;
    if (s->probes->area[i] <= 0) continue;
    const PetscReal flux = cell->nu * s->K.tg[i], mass = cell->kappa * s->M.tg[i], excess = s->A.tg[i] - flux - mass;
    const PetscReal terms = PetscAbsReal(flux) + PetscAbsReal(mass) + PetscAbsReal(matrix->tg[i] - s->A.tg[i]);
    if (excess > round_off * PetscAbsReal(matrix->tt[b * FASDG_PROBES + FASDG_BUBBLE]) + terms / 2)
      cell->alpha[face] = excess / s->probes->area[i];
  }
}

/* Coupled components share one nu. */
static void ShareNu(const FasdgContinuousSpace *space, FasdgCellModel cells[])
{
  const size_t apart = (size_t)space->elements;

  for (size_t e = 0; e < apart; e++) {
    PetscReal sum = 0;
    for (int c = 0; c < space->components; c++) sum += cells[c * apart + e].nu;
    for (int c = 0; c < space->components; c++) cells[c * apart + e].nu = sum / space->components;
  }
}

PetscErrorCode FasdgFitScalars(FasdgFit *fit, const FasdgResponse *matrix)
{
  const FasdgContinuousSpace *space = fit->probes->space;
  Estimate s = {.fit = fit, .probes = fit->probes, .A = *matrix};

  PetscFunctionBegin;
  PetscCall(MeasureTerm(fit, STIFFNESS, matrix, &s.K));
  PetscCall(MeasureTerm(fit, MASS, matrix, &s.M));
  if (fit->model.coupled) PetscCall(MeasureTerm(fit, COUPLING, matrix, &s.A));
  for (size_t i = 0; i < FASDG_PROBES * s.probes->blocks && fit->model.coupled; i++) {
    s.A.tt[i] = matrix->tt[i] - s.A.tt[i];
    s.A.tg[i] = matrix->tg[i] - s.A.tg[i];
  }
  for (size_t b = 0; b < s.probes->blocks && fit->model.coupled && matrix->corners; b++)
    s.A.corners[b] = matrix->corners[b] - s.A.corners[b];
  for (int c = 0; c < space->components; c++) {
    const size_t first = (size_t)c * space->elements, end = first + space->elements;
    PetscCall(FindRange(&s, first, end));
    for (size_t b = first; b < end; b++) {
      FitVolume(&s, b, fit->model.cells + b);
      FitFaces(&s, matrix, b, fit->model.cells + b);
    }
  }
  if (fit->model.coupled) {
    ShareNu(space, fit->model.cells);
    PetscCall(FasdgResponseClear(&s.A));
  }
  PetscCall(FasdgResponseClear(&s.K));
  PetscCall(FasdgResponseClear(&s.M));
  PetscFunctionReturn(PETSC_SUCCESS);
}
