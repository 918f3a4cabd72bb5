/* Test functions whose supports are single elements, so that one product with the matrix tries them all. */
#include "continuous/continuous.h"

typedef struct {
  const FasdgMatrixFree *matrix_free;
  size_t N;                     /* the nodes of an element */
  PetscReal *tests, *one, *g;   /* as FasdgMatrixFreeSample gives them */
  PetscReal *metric, *jacobian; /* of a face */
} Work;

/* Which function a probe is along an axis: that of the lower or the upper end, or 2 for the bubble. */
static int Factor(int degree, int probe, int axis)
{
  if (degree == 1) return probe >> axis & 1;
  return probe / 2 == axis ? probe & 1 : 2;
}

static void Tabulate(const FasdgBasis *nodes, int probe, PetscReal t[])
{
  const int n = nodes->n;
  PetscReal line[3][FASDG_MAX_NODES] = {{0}};

  for (int a = 0; a < 3; a++)
    for (int i = 0; i < n; i++) {
      const int factor = Factor(n - 1, probe, a);
      const PetscReal x = nodes->x[i];
      line[a][i] = factor == 2 ? 1 - x * x : PetscPowRealInt((factor ? 1 + x : 1 - x) / 2, n - 1);
    }
  for (int i = 0; i < n * n * n; i++) t[i] = line[0][i % n] * line[1][i / n % n] * line[2][i / (n * n)];
}

static PetscReal Dot(size_t N, const PetscReal weight[], const PetscReal u[], const PetscReal v[])
{
  PetscReal sum = 0;

#pragma omp simd reduction(+ : sum)
  for (size_t i = 0; i < N; i++) sum += weight[i] * u[i] * v[i];
  return sum;
}

static void Integrate(const Work *work, int32_t e, const PetscReal t[], const PetscReal u[], PetscReal *K, PetscReal *M)
{
  const PetscReal *metric = FasdgMatrixFreeMetric(work->matrix_free, e);
  const size_t N = work->N;

  *K = 0;
  for (int a = 0; a < 3 && u != work->one; a++)
    for (int b = 0; b < 3; b++) *K += Dot(N, metric + FasdgMetricTerm(3, a, b) * N, t + a * N, u + b * N);
  *M = Dot(N, metric + FasdgMassTerm(3) * N, t + 3 * N, u + 3 * N);
}

/* The integral of a face's probe on it. */
static PetscReal IntegrateFace(const Work *work, int32_t e, int face)
{
  const FasdgBasis *gauss = &work->matrix_free->gauss;
  const int n = gauss->n,
            N = FasdgElementSample(work->matrix_free->space->level->grid, e, n, gauss->x, face, NULL, work->jacobian);
  PetscReal sum = 0;

  (void)FasdgMetricCompute(gauss, face, work->jacobian, work->metric);
  for (int i = 0; i < N; i++)
    sum += PetscSqrtReal(work->metric[FasdgMassTerm(3) * N + i] * work->metric[face / 2 * N + i]) / gauss->w[0] *
           (1 - PetscSqr(gauss->x[i % n])) * (1 - PetscSqr(gauss->x[i / n]));
  return sum;
}

static PetscBool InUse(const FasdgLevel *level, int32_t e, int probe)
{
  if (level->basis.n == 2 || probe == FASDG_BUBBLE) return PETSC_TRUE;
  return (PetscBool)(probe < FASDG_BUBBLE && FasdgGridAcross(level->grid, e, probe) < FASDG_BOUNDARY);
}

/* The space's `in` holds g. */
static void IntegrateElement(const Work *work, int32_t e, FasdgProbes *probes)
{
  const FasdgContinuousSpace *space = work->matrix_free->space;
  const FasdgLevel *level = space->level;
  const size_t N = level->nodes, first = (size_t)e * FASDG_PROBES;
  PetscReal *const *terms = probes->terms, constrained = 0;

  for (size_t i = 0; i < N; i++) constrained += 1 - space->in[e * N + i];
  if (constrained > 0) FasdgMatrixFreeSample(work->matrix_free, space->in + e * N, work->g);
  for (int probe = 0; probe < FASDG_PROBES; probe++) {
    const PetscReal *t = work->tests + 4 * N * probe;
    const size_t i = first + probe;
    if (!InUse(level, e, probe)) continue;
    Integrate(work, e, t, t, terms[FASDG_KTT] + i, terms[FASDG_MTT] + i);
    Integrate(work, e, t, constrained > 0 ? work->g : work->one, terms[FASDG_KTG] + i, terms[FASDG_MTG] + i);
    terms[FASDG_CONSTRAINED][i] = constrained;
  }
  for (int face = 0; face < 6 && level->basis.n > 2; face++)
    if (InUse(level, e, face)) terms[FASDG_AREA][first + face] = IntegrateFace(work, e, face);
  probes->volume += level->grid->shapes[e].volume;
  probes->constrained += constrained;
}

PetscErrorCode FasdgProbesCreate(const FasdgMatrixFree *matrix_free, Vec vector, FasdgProbes *probes)
{
  const FasdgContinuousSpace *space = matrix_free->space;
  const FasdgLevel *level = space->level;
  const size_t N = level->nodes;
  Work work = {.matrix_free = matrix_free, .N = N};

  PetscFunctionBegin;
  for (int term = 0; term < FASDG_PROBE_TERMS; term++)
    PetscCall(PetscCalloc1((size_t)level->grid->active * FASDG_PROBES, &probes->terms[term]));
  PetscCall(PetscMalloc1(FASDG_PROBES * N, &probes->functions));
  PetscCall(PetscCalloc5(4 * N * FASDG_PROBES, &work.tests, 4 * N, &work.one, 4 * N, &work.g, FASDG_METRIC_TERMS * N,
                         &work.metric, 9 * N, &work.jacobian));
  for (size_t i = 0; i < N; i++) work.one[3 * N + i] = 1;
  for (int probe = 0; probe < FASDG_PROBES; probe++) {
    Tabulate(&space->nodes, probe, probes->functions + probe * N);
    FasdgMatrixFreeSample(matrix_free, probes->functions + probe * N, work.tests + 4 * N * probe);
  }
  PetscCall(VecSet(vector, 1));
  PetscCall(FasdgContinuousSpaceScatter(space, vector, space->in));
  for (int32_t e = 0; e < level->grid->active; e++) IntegrateElement(&work, e, probes);
  PetscCall(PetscFree5(work.tests, work.one, work.g, work.metric, work.jacobian));

  for (int term = 0; term <= FASDG_CONSTRAINED && level->basis.n == 2; term++) {
    PetscCall(FasdgContinuousSpaceSum(space, probes->terms[term], vector));
    PetscCall(FasdgContinuousSpaceScatter(space, vector, probes->terms[term]));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &probes->volume, 1, MPIU_REAL, MPI_SUM, level->grid->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &probes->constrained, 1, MPIU_REAL, MPI_SUM, level->grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProbesClear(FasdgProbes *probes)
{
  PetscFunctionBegin;
  for (int term = 0; term < FASDG_PROBE_TERMS; term++) PetscCall(PetscFree(probes->terms[term]));
  PetscCall(PetscFree(probes->functions));
  probes->volume = probes->constrained = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The products of sign * y with the probes. */
static PetscErrorCode Test(const FasdgProbes *probes, const FasdgContinuousSpace *space, PetscReal sign, Vec y,
                           PetscReal products[])
{
  const FasdgLevel *level = space->level;
  const size_t N = level->nodes;

  PetscFunctionBegin;
  PetscCall(FasdgContinuousSpaceScatter(space, y, space->in));
  for (int32_t e = 0; e < level->grid->active; e++)
    for (int probe = 0; probe < FASDG_PROBES; probe++) {
      PetscReal sum = 0;
      if (!InUse(level, e, probe)) continue;
      for (size_t i = 0; i < N; i++) sum += probes->functions[probe * N + i] * space->in[e * N + i];
      products[(size_t)e * FASDG_PROBES + probe] = sign * sum;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProbesMeasure(FasdgProbes *probes, const FasdgContinuousSpace *space, Mat A, Vec diagonal,
                                  PetscReal sign, Vec work[2], PetscReal *total)
{
  const size_t N = space->level->nodes;

  PetscFunctionBegin;
  PetscCall(VecSet(work[0], 1));
  PetscCall(MatMult(A, work[0], work[1]));
  PetscCall(Test(probes, space, sign, work[1], probes->terms[FASDG_ATG]));
  PetscCall(VecSum(work[1], total));
  *total *= sign;
  if (space->nodes.n > 2) {
    for (size_t i = 0; i < FasdgLevelSize(space->level); i += N)
      PetscCall(PetscArraycpy(space->out + i, probes->functions + FASDG_BUBBLE * N, N));
    PetscCall(FasdgContinuousSpaceSum(space, space->out, work[0]));
    PetscCall(MatMult(A, work[0], work[1]));
  }
  PetscCall(Test(probes, space, sign, space->nodes.n > 2 ? work[1] : diagonal, probes->terms[FASDG_ATT]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
