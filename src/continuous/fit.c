/* The coefficients for which the DG operator is close to an application's matrix.

   Each probe gives two equations, A = nu K + kappa M for tt and for tg. Away from constrained nodes g is constant, so
   that Ktg = 0 and kappa is exact however nu varies. */
#include "continuous/continuous.h"

static const PetscReal round_off = 1e-10;  /* of a product with the matrix, over its terms */
static const PetscReal least_share = 1e-3; /* of nu in a probe's energy, below which it is lost behind kappa */
static const PetscReal tolerance = 1.3; /* the factor by which a coefficient may change before the DG problem follows */

typedef struct {
  const FasdgFit *fit;
  const FasdgLevel *level;
  PetscReal *const *terms;
  int first, end;                /* the probes of an element that lie in its volume */
  PetscReal range[2];            /* of kappa, where it is exact */
  PetscReal *nu, *kappa, *alpha; /* one array, as in the fit */
} Estimate;

/* Four values an octave. Elements that agree in their coefficients share their Schwarz subdomains' eigenvectors. */
static PetscReal Round(PetscReal x)
{
  return x > 0 ? exp2(round(4 * log2(x)) / 4) : 0;
}

static PetscReal ProbeKappa(const Estimate *s, size_t i)
{
  const PetscReal Ktt = s->terms[FASDG_KTT][i], Ktg = s->terms[FASDG_KTG][i], Att = s->terms[FASDG_ATT][i];
  const PetscReal Mtg = s->terms[FASDG_MTG][i], nu = s->fit->given_nu > 0 ? s->fit->given_nu : Att / Ktt;
  const PetscReal excess = s->terms[FASDG_ATG][i] - nu * Ktg;
  const PetscReal mass = s->fit->given_nu > 0 ? Mtg : Mtg - s->terms[FASDG_MTT][i] * Ktg / Ktt;

  /* Where g is a multiple of t, as at a lone unknown, the two equations are one. */
  return PetscAbsReal(excess) > round_off * PetscAbsReal(Att) && PetscAbsReal(mass) > 0.01 * PetscAbsReal(Mtg)
             ? excess / mass
             : 0;
}

static PetscErrorCode FindRange(Estimate *s)
{
  PetscReal most[2] = {-PETSC_MAX_REAL, -PETSC_MAX_REAL};

  PetscFunctionBegin;
  for (int32_t e = 0; e < s->level->grid->active; e++)
    for (int probe = s->first; probe < s->end; probe++) {
      const size_t i = (size_t)e * FASDG_PROBES + probe;
      if (s->terms[FASDG_KTT][i] <= 0 || s->terms[FASDG_CONSTRAINED][i] > 0) continue;
      const PetscReal kappa = ProbeKappa(s, i);
      most[0] = PetscMax(most[0], -kappa);
      most[1] = PetscMax(most[1], kappa);
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 2, MPIU_REAL, MPI_MAX, s->level->grid->comm));
  const PetscBool known = (PetscBool)(-most[0] <= most[1]);
  s->range[0] = known ? -most[0] : 0;
  s->range[1] = known ? most[1] : PETSC_MAX_REAL;
  if (s->fit->given_kappa >= 0) s->range[0] = s->range[1] = s->fit->given_kappa;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vertex function sees the largest nu around it, so the least of an element's is closest to its own. An element with
   no unknowns keeps zeros. */
static void FitElement(const Estimate *s, int32_t e)
{
  int count = 0;

  for (int probe = s->first; probe < s->end; probe++) {
    const size_t i = (size_t)e * FASDG_PROBES + probe;
    const PetscReal Att = s->terms[FASDG_ATT][i], Ktt = s->terms[FASDG_KTT][i];
    if (Ktt <= 0) continue;
    const PetscReal fitted = ProbeKappa(s, i), kappa = PetscClipInterval(fitted, s->range[0], s->range[1]);
    const PetscReal nu = PetscMax(Att - kappa * s->terms[FASDG_MTT][i], least_share * PetscAbsReal(Att)) / Ktt;
    s->nu[e] = count++ ? PetscMin(s->nu[e], nu) : nu;
    s->kappa[e] += (kappa - s->kappa[e]) / count;
  }
  if (s->fit->given_nu > 0) s->nu[e] = s->fit->given_nu;
}

/* What a face's probe has beyond its volume terms is a Robin term, unless their variation could explain it. */
static void FitFaces(const Estimate *s, int32_t e)
{
  for (int face = 0; face < 6; face++) {
    const size_t i = (size_t)e * FASDG_PROBES + face;
    if (s->terms[FASDG_AREA][i] <= 0) continue;
    const PetscReal flux = s->nu[e] * s->terms[FASDG_KTG][i], mass = s->kappa[e] * s->terms[FASDG_MTG][i];
    const PetscReal excess = s->terms[FASDG_ATG][i] - flux - mass;
    if (excess > round_off * s->nu[e] * s->terms[FASDG_KTT][i] + (PetscAbsReal(flux) + PetscAbsReal(mass)) / 2)
      s->alpha[FASDG_BOUNDARY - FasdgGridAcross(s->level->grid, e, face)] = excess / s->terms[FASDG_AREA][i];
  }
}

/* Constraints on single points or edges make the matrix regular, but not the DG problem. A kappa that gives g the same
   energy replaces them. */
static PetscErrorCode ReplacePointConstraints(const Estimate *s, const FasdgProbes *probes, PetscReal total)
{
  const FasdgGrid *grid = s->level->grid;
  int constrained = 0;

  PetscFunctionBegin;
  for (int32_t e = 0; e < grid->active; e++)
    for (int face = 0; face < 6; face++) constrained |= FasdgGridAcross(grid, e, face) == FASDG_BOUNDARY;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &constrained, 1, MPI_INT, MPI_MAX, grid->comm));
  for (int32_t e = 0; e < grid->active && probes->constrained > 0 && !constrained; e++)
    if (s->kappa[e] <= 0) s->kappa[e] = total / probes->volume;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Divides all by the largest nu. A negative kappa is left to the Krylov method. */
static PetscErrorCode Normalise(const Estimate *s, PetscReal *scale)
{
  const FasdgGrid *grid = s->level->grid;
  PetscMPIInt boundaries;

  PetscFunctionBegin;
  *scale = 0;
  for (int32_t e = 0; e < grid->active; e++) *scale = PetscMax(*scale, s->nu[e]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, scale, 1, MPIU_REAL, MPI_MAX, grid->comm));
  if (*scale <= 0) *scale = 1;
  for (int32_t e = 0; e < grid->active; e++) {
    s->nu[e] = s->nu[e] > 0 ? Round(s->nu[e] / *scale) : 1;
    s->kappa[e] = PetscMax(0, s->kappa[e] / *scale);
  }
  PetscCall(PetscMPIIntCast(grid->root->boundary_count, &boundaries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, s->alpha, boundaries, MPIU_REAL, MPI_MAX, grid->comm));
  for (PetscMPIInt b = 0; b < boundaries; b++) s->alpha[b] = Round(s->alpha[b] / *scale);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From one value for each cell, or NULL for the constant. */
static PetscErrorCode SetByCell(FasdgProblem *problem, const FasdgLevel *level, DMFasdgCoefficient c,
                                const PetscReal values[])
{
  PetscFunctionBegin;
  PetscCall(PetscFree(problem->nodal[c]));
  if (values) PetscCall(FasdgAllocate(FasdgLevelSize(level) * sizeof(PetscReal), problem->nodal + c));
  for (size_t i = 0; values && i < FasdgLevelSize(level); i++) problem->nodal[c][i] = values[i / level->nodes];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One kappa for all keeps the fast kernels. It does if kappa varies little, or matters little across the domain. */
static PetscErrorCode Install(FasdgFit *fit, const Estimate *s, FasdgProblem *problem, PetscReal volume)
{
  const FasdgGrid *grid = s->level->grid;
  PetscReal most[3] = {-1, -PETSC_MAX_REAL, 0}, mean = 0;

  PetscFunctionBegin;
  for (int32_t e = 0; e < grid->active; e++) {
    most[0] = PetscMax(most[0], -s->nu[e]);
    most[1] = PetscMax(most[1], -s->kappa[e]);
    most[2] = PetscMax(most[2], s->kappa[e]);
    mean += s->kappa[e] * grid->shapes[e].volume / volume;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 3, MPIU_REAL, MPI_MAX, grid->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &mean, 1, MPIU_REAL, MPI_SUM, grid->comm));
  fit->least_nu = -most[0];
  fit->least_kappa = -most[1];
  fit->most_kappa = most[2];
  const PetscBool varies =
      (PetscBool)(fit->most_kappa > 1.5 * fit->least_kappa + fit->least_nu / PetscSqr(PetscCbrtReal(volume)));
  problem->data.kappa = varies ? 0 : mean;
  PetscCall(SetByCell(problem, s->level, DM_FASDG_KAPPA, varies ? s->kappa : NULL));
  PetscCall(SetByCell(problem, s->level, DM_FASDG_DIFFUSIVITY, fit->least_nu < 1 ? s->nu : NULL));

  fit->robin_faces = 0;
  for (PetscInt b = 1; b < grid->root->boundary_count; b++) {
    problem->conditions[b] = (FasdgCondition){s->alpha[b] > 0 ? FASDG_ROBIN : FASDG_NEUMANN, .robin = s->alpha[b]};
    fit->robin_faces += s->alpha[b] > 0;
  }
  fit->updates++;
  PetscCall(FasdgProblemChanged(problem, FASDG_CHANGE_NU));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFitUpdate(FasdgFit *fit, FasdgMatrixFree *matrix_free, const FasdgProbes *probes, PetscReal sign,
                              PetscReal total, PetscBool *changed)
{
  const FasdgContinuousSpace *space = matrix_free->space;
  const FasdgGrid *grid = space->level->grid;
  const size_t count = 2 * (size_t)grid->active + grid->root->boundary_count;
  const PetscBool linear = (PetscBool)(space->nodes.n == 2);
  Estimate s = {.fit = fit,
                .level = space->level,
                .terms = probes->terms,
                .first = linear ? 0 : FASDG_BUBBLE,
                .end = linear ? FASDG_PROBES : FASDG_BUBBLE + 1};
  int moved = !fit->values;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(count, &s.nu));
  s.kappa = s.nu + grid->active;
  s.alpha = s.kappa + grid->active;
  PetscCall(FindRange(&s));
  for (int32_t e = 0; e < grid->active; e++) {
    FitElement(&s, e);
    FitFaces(&s, e);
    matrix_free->nu[e] = sign * s.nu[e];
    matrix_free->kappa[e] = sign * s.kappa[e];
  }
  PetscCall(ReplacePointConstraints(&s, probes, total));
  PetscCall(Normalise(&s, &fit->scale));
  fit->scale *= sign;

  for (size_t i = 0; i < count && !moved; i++)
    moved = s.nu[i] > tolerance * fit->values[i] || fit->values[i] > tolerance * s.nu[i];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &moved, 1, MPI_INT, MPI_MAX, grid->comm));
  *changed = (PetscBool)moved;
  if (moved) {
    PetscCall(PetscFree(fit->values));
    fit->values = s.nu;
    PetscCall(Install(fit, &s, space->problem, probes->volume));
    PetscCall(FasdgContinuousSpaceSetWeights(space, s.nu, s.kappa));
  } else PetscCall(PetscFree(s.nu));
  PetscFunctionReturn(PETSC_SUCCESS);
}
