#include "smoother/fit.h"
#include "smoother/constants.h"
#include "smoother/schwarz.h"

/* Stands in for a zero of nu, relative to its mean. */
static const PetscReal tiny = 1e-12;

PetscReal FasdgRoundRatio(PetscReal ratio, int steps)
{
  static const PetscReal roots[9] = {1,
                                     1.0905077326652577,
                                     1.189207115002721,
                                     1.2968395546510096,
                                     1.4142135623730951,
                                     1.5422108254079407,
                                     1.681792830507429,
                                     1.8340080864093424,
                                     2}; /* 2^(i / 8) */
  union {
    double real;
    uint64_t bits;
  } power = {ratio};
  int below = 0;

  if (ratio == 1 || !isnormal(ratio)) return ratio;
  power.bits &= ~UINT64_C(0) << 52; /* frexp and ldexp would take most of the time */
  for (int i = 1; i < 8; i++) below += ratio >= roots[i] * power.real;
  return roots[((below * steps + 4) >> 3) * (8 / steps)] * power.real;
}

PetscReal FasdgMeanReaction(const FasdgOperator *op, int32_t e)
{
  const FasdgLevel *level = op->level;
  const PetscBool has = (PetscBool)(op->reaction && e < level->grid->active);

  return PetscMax(0, op->equation.kappa + (has ? FasdgBasisMean(&level->basis, op->reaction + e * level->nodes) : 0));
}

/* The reaction that weighs as much as the diffusion: the lowest eigenvalue along the shortest axis. */
static PetscReal Diffusion(const FasdgOperator *op, int32_t e)
{
  const PetscReal *h = FasdgOperatorShape(op, e)->size,
                  least = PetscMin(h[0], PetscMin(h[1], h[op->level->grid->dim - 1]));

  return 10 * op->nu_mean[e] / (least * least);
}

PetscReal FasdgReactionContrast(const FasdgOperator *op, int32_t e, PetscReal other)
{
  return op->reaction ? (other + Diffusion(op, e)) / (FasdgMeanReaction(op, e) + Diffusion(op, e)) : 1;
}

/* One mass stands for the stiffness along both other axes, so it varies only as far as they agree. A profile cannot
   follow more than three decades. */
void FasdgFitProfile(int dim, const FasdgElementFit *fit, int face, FasdgEnd *end)
{
  const int a = face / 2, b = FasdgOtherAxis(dim, a, 0), c = FasdgOtherAxis(dim, a, 1);
  const PetscReal *near = fit->near[face], first = near[b] / fit->own[b], second = near[c] / fit->own[c];

  end->own_stiffness = FasdgRoundRatio(PetscMax(near[a] / fit->own[a], 1e-3), 4);
  end->own_mass =
      FasdgRoundRatio(PetscMax(PetscClipInterval(1, PetscMin(first, second), PetscMax(first, second)), 1e-3), 2);
  if (fit->on_axis >> face & 1) end->own_stiffness = end->own_mass = 0;
}

static void FaceMeans(const FasdgBasis *basis, const PetscReal values[], PetscReal means[6])
{
  const int n = basis->n, strides[3] = {1, n, n * n};
  PetscReal sums[6] = {0};

  for (int j = 0; j < basis->nz; j++)
    for (int i = 0; i < n; i++) {
      const PetscReal weight = basis->w[i] * basis->wz[j] / 4;
      const int first[3] = {n * (i + n * j), i + n * n * j, i + n * j};
#pragma GCC unroll 6
      for (int f = 0; f < 6; f++)
        if (f < 2 * basis->dim) sums[f] += weight * values[first[f / 2] + f % 2 * (n - 1) * strides[f / 2]];
    }
  memcpy(means, sums, sizeof(sums));
}

/* Divides the coefficients of the axes, without their weights, by the model's. Nodes on an axis have none. */
static void MeasureMisfit(const FasdgBasis *basis, PetscBool axisymmetric, PetscReal *coefficients,
                          FasdgElementFit *fit)
{
  const int n = basis->n, N = FasdgBasisNodes(basis), dim = FASDG_DIMENSION(basis->dim);
  PetscReal inverse[2][3][FASDG_MAX_NODES]; /* of the profiles of mass and stiffness */
  FasdgEnd ends[2];

  inverse[0][2][0] = 1;
  for (int a = 0; a < dim; a++) {
    for (int s = 0; s < 2; s++) FasdgFitProfile(dim, fit, 2 * a + s, ends + s);
    for (int i = 0; i < n; i++) {
      inverse[0][a][i] = 1 / FasdgProfile(ends[0].own_mass, ends[1].own_mass, basis->x[i]);
      inverse[1][a][i] = 1 / (fit->own[a] * FasdgProfile(ends[0].own_stiffness, ends[1].own_stiffness, basis->x[i]));
    }
  }
  fit->peak = fit->misfit = 1;
  for (int a = 0; a < dim; a++) {
    PetscReal *ratios = coefficients + a * N, least = INFINITY, most = 0;
    for (int k = 0; k < basis->nz; k++)
      for (int j = 0; j < n; j++) {
        const PetscReal across = inverse[a == 1][1][j] * inverse[a == 2][2][k];
        for (int i = 0; i < n; i++) ratios[i + n * (j + n * k)] *= across * inverse[a == 0][0][i];
      }
    for (int i = 0; i < N && axisymmetric; i++)
      if (ratios[i] < tiny) ratios[i] = 1;
#pragma omp simd reduction(min : least) reduction(max : most)
    for (int i = 0; i < N; i++) {
      least = ratios[i] < least ? ratios[i] : least;
      most = ratios[i] > most ? ratios[i] : most;
    }
    fit->peak = PetscMax(fit->peak, most);
    fit->misfit = PetscMax(fit->misfit, most / PetscMax(least, tiny));
  }
}

static void FitNu(const FasdgOperator *op, int32_t e, FasdgElementFit *fit)
{
  const FasdgLevel *level = op->level;
  const PetscReal *nu = op->nu + e * level->nodes, floor = tiny * op->nu_mean[e];
  PetscReal least = nu[0], most = nu[0];

#pragma omp simd reduction(min : least) reduction(max : most)
  for (size_t i = 0; i < level->nodes; i++) {
    least = nu[i] < least ? nu[i] : least;
    most = nu[i] > most ? nu[i] : most;
  }
  fit->nu_range = most / PetscMax(least, floor);
  FaceMeans(&level->basis, nu, fit->nu);
  for (int f = 0; f < 6; f++) fit->nu[f] = PetscMax(fit->nu[f], floor);
  for (int c = 0, n = level->basis.n; c < level->grid->root->corners; c++)
    fit->corner_nu[c] = PetscMax(nu[(n - 1) * ((c & 1) + n * ((c >> 1 & 1) + n * (c >> 2)))], floor);
}

static PetscReal Roughness(size_t n, size_t N, const PetscReal ratios[])
{
  PetscReal most = 1;

  for (size_t stride = 1; stride < N; stride *= n)
    for (const PetscReal *block = ratios; block < ratios + N; block += n * stride)
      for (size_t i = stride; i < n * stride; i++) {
        const PetscReal low = PetscMin(block[i], block[i - stride]), high = PetscMax(block[i], block[i - stride]);
        most = PetscMax(most, high / PetscMax(low, tiny));
      }
  return most;
}

/* `unweight` holds the reciprocal quadrature weights. On a distorted cell the overlap is worth more than an exact solve
   without it, so only nu makes an element exact. */
static void FitNodal(const FasdgOperator *op, int32_t e, const PetscReal unweight[], PetscReal work[],
                     FasdgElementFit *fit)
{
  const FasdgLevel *level = op->level;
  const size_t N = level->nodes;
  const PetscReal *G = FasdgElementMetric(op, e, work + 3 * N);
  const PetscReal *nu = op->nu ? op->nu + e * N : NULL, constant = op->nu_mean[e];

  for (int a = 0; a < level->grid->dim; a++, G += N) {
    PetscReal sum = 0, means[6], *coefficients = work + a * N;
    if (nu) /* within the loop, this test would become a masked load, which is slow at a null pointer */
      for (size_t i = 0; i < N; i++) coefficients[i] = nu[i] * G[i];
    else
      for (size_t i = 0; i < N; i++) coefficients[i] = constant * G[i];
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < N; i++) {
      sum += coefficients[i];
      coefficients[i] *= unweight[i];
    }
    fit->own[a] = sum / 8;
    FaceMeans(&level->basis, coefficients, means);
    for (int f = 0; f < 6; f++) fit->near[f][a] = PetscMax(means[f], tiny * sum / 8);
    for (int f = 0; f < 4 && level->grid->root->axisymmetric; f++)
      fit->on_axis |= (unsigned)(means[f] < tiny * sum) << f;
  }
  if (nu) FitNu(op, e, fit);
  MeasureMisfit(&level->basis, level->grid->root->axisymmetric, work, fit);
  if (!nu && FasdgOperatorShape(op, e)->skew > FASDG_MILD_SKEW) fit->peak = 1;
  fit->exact = (PetscBool)(e < level->grid->active && N <= FASDG_EXACT_MOST_NODES &&
                           PetscMin(fit->misfit, fit->nu_range) > FASDG_EXACT_MISFIT * FasdgDenseCost(N));
  if (e < level->grid->active && PetscMin(fit->misfit, fit->nu_range) >= FASDG_PLAIN_MISFIT)
    fit->roughness = Roughness(level->basis.n, N, work);
}

/* A model has one reaction, so one that varies within an element counts like a range of nu. */
static void FitReaction(const FasdgOperator *op, int32_t e, FasdgElementFit *fit)
{
  const size_t N = op->level->nodes;
  const PetscReal *reaction = op->reaction + e * N, diffusion = Diffusion(op, e);
  PetscReal least = reaction[0], most = reaction[0];

#pragma omp simd reduction(min : least) reduction(max : most)
  for (size_t i = 0; i < N; i++) {
    least = reaction[i] < least ? reaction[i] : least;
    most = reaction[i] > most ? reaction[i] : most;
  }
  most = PetscMax(0, op->equation.kappa + most) + diffusion;
  const PetscReal range = most / (PetscMax(0, op->equation.kappa + least) + diffusion);
  if (range < FASDG_PLAIN_MISFIT) return;
  fit->misfit = PetscMax(fit->misfit, range);
  fit->nu_range = PetscMax(fit->nu_range, range);
  fit->roughness = 0;
  if (N <= FASDG_EXACT_MOST_NODES && range > FASDG_EXACT_REACTION * FasdgDenseCost(N)) fit->exact = PETSC_TRUE;
}

static void FitBox(const FasdgOperator *op, int32_t e, PetscBool fitted, FasdgElementFit *fit)
{
  const FasdgElementShape *shape = FasdgOperatorShape(op, e);
  const PetscReal *h = shape->size, nu = op->nu_mean[e];

  *fit = (FasdgElementFit){.reaction = FasdgMeanReaction(op, e), .peak = 1, .misfit = 1, .nu_range = 1};
  for (int a = 0; a < op->level->grid->dim; a++) {
    fit->own[a] = nu * (fitted ? shape->stiffness[a] : h[(a + 1) % 3] * h[(a + 2) % 3] / (2 * h[a]));
    for (int f = 0; f < 6; f++) fit->near[f][a] = fit->own[a];
  }
  for (int f = 0; f < 6; f++) fit->nu[f] = nu;
  for (int c = 0; c < 8; c++) fit->corner_nu[c] = nu;
}

/* Scaling makes up for a misfit that builds up over several nodes, and does harm on noise. It works only if neighbours
   are treated alike, so the level decides as a whole. */
static PetscErrorCode ChooseScaled(const FasdgGrid *grid, FasdgElementFit fits[])
{
  PetscReal logs[2] = {0, 0};

  PetscFunctionBegin;
  for (const FasdgElementFit *fit = fits; fit < fits + grid->active; fit++) {
    if (fit->roughness == 0) continue;
    logs[0] += PetscLogReal(fit->roughness);
    logs[1] += PetscLogReal(fit->misfit);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, logs, 2, MPIU_REAL, MPI_SUM, grid->comm));
  if (!(logs[0] < FASDG_SMOOTH_SHARE * logs[1])) PetscFunctionReturn(PETSC_SUCCESS);
  for (FasdgElementFit *fit = fits; fit < fits + grid->active; fit++) {
    if (fit->roughness == 0 || fit->misfit > PetscSqr(FASDG_EXACT_MISFIT)) continue;
    fit->scaled = PETSC_TRUE;
    fit->exact = PETSC_FALSE;
    fit->peak = PetscSqrtReal(fit->peak);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The reciprocal quadrature weights, followed by room for three coefficients and the metric at each node. */
static PetscErrorCode CreateWork(const FasdgLevel *level, PetscReal **work)
{

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((4 + FASDG_METRIC_TERMS) * level->nodes, work));
  for (size_t i = 0; i < level->nodes; i++) (*work)[i] = 1 / FasdgBasisWeight(&level->basis, (int)i);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FasdgFitHandOn(FasdgOperator *op, FasdgElementFit *fits)
{
  op->fits.array = fits;
  op->fits.made = FasdgNow();
}

PetscErrorCode FasdgFitElements(FasdgOperator *op, FasdgFitKind kind, FasdgElementFit **fits)
{
  const FasdgLevel *level = op->level;
  const PetscBool fitted = (PetscBool)(kind != FASDG_FIT_BOXES);
  PetscReal *work;

  PetscFunctionBegin;
  *fits = op->fits.array;
  op->fits.array = NULL;
  if (*fits && kind == FASDG_FIT_SCALED && op->fits.made > op->updated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(*fits));
  PetscCall(FasdgAllocate(FasdgGridKnown(level->grid) * sizeof(**fits), fits));
  PetscCall(CreateWork(level, &work));
  for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) {
    FitBox(op, e, fitted, *fits + e);
    if (fitted && e < level->grid->active) (*fits)[e].irregular = FasdgFacesAtIrregularEdges(level->grid, e);
    if (fitted && op->slot[e] >= 0) FitNodal(op, e, work, work + level->nodes, *fits + e);
    if (fitted && op->reaction && e < level->grid->active) FitReaction(op, e, *fits + e);
  }
  PetscCall(PetscFree(work));
  if (kind == FASDG_FIT_SCALED) PetscCall(ChooseScaled(level->grid, *fits));
  if (fitted) PetscCall(FasdgGridShare(level->grid, sizeof(FasdgElementFit), *fits));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The two sides together take the square root of the ratio. All of it would overshoot on smooth errors, which see the
   whole element. */
PetscErrorCode FasdgFitScaling(const FasdgOperator *op, const FasdgElementFit fits[], FasdgNodeFactors *scaling)
{
  const size_t N = op->level->nodes;
  PetscReal *work;
  float *factors;

  PetscFunctionBegin;
  PetscCall(FasdgNodeFactorsClear(scaling));
  PetscCall(CreateWork(op->level, &work));
  for (int32_t e = 0; e < op->level->grid->active; e++) {
    if (!fits[e].scaled) continue;
    FasdgElementFit fit = fits[e];
    FitNodal(op, e, work, work + N, &fit);
    PetscCall(FasdgNodeFactorsAppend(scaling, e, N, &factors));
    for (size_t i = 0, dim = op->level->grid->dim; i < N; i++) {
      const PetscReal sum = work[N + i] + work[2 * N + i] + (dim == 3 ? work[3 * N + i] : 0);
      factors[i] = 1 / sqrtf(sqrtf((float)(sum / (PetscReal)dim)));
    }
  }
  PetscCall(PetscFree(work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
