#include "continuous/probes.h"

/* A probe along one axis. */
static PetscReal Factor(int degree, int probe, int axis, PetscReal x)
{
  const int upper = degree == 1 ? probe >> axis & 1 : probe & 1;

  return degree > 1 && probe / 2 != axis ? 1 - x * x : PetscPowRealInt((upper ? 1 + x : 1 - x) / 2, degree);
}

static void Tabulate(const FasdgContinuousSpace *space, int probe, PetscReal t[])
{
  const int n = space->nodes.n;

  for (int i = 0; i < (int)space->level->nodes; i++) {
    t[i] = 1;
    for (int a = 0, rest = i; a < space->dim; a++, rest /= n) t[i] *= Factor(n - 1, probe, a, space->nodes.x[rest % n]);
  }
}

static PetscReal IntegrateFace(const FasdgTwin *twin, int32_t e, int face, PetscReal jacobian[])
{
  const FasdgBasis *gauss = &twin->rule;
  const int n = gauss->n, N = FasdgElementSample(twin->space->level->grid, e, n, gauss->x, face, NULL, jacobian);
  PetscReal sum = 0, normal[3][3];

  for (int i = 0; i < N; i++) {
    const PetscReal *area = normal[face / 2], second = gauss->dim == 3 ? gauss->x[i / n] : 0;
    (void)FasdgCofactors(jacobian, (size_t)N, (size_t)i, normal);
    sum += FasdgBasisFaceWeight(gauss, i) * sqrt(area[0] * area[0] + area[1] * area[1] + area[2] * area[2]) *
           (1 - PetscSqr(gauss->x[i % n])) * (1 - second * second);
  }
  return sum;
}

static PetscReal Dot(size_t N, const PetscReal u[], const PetscReal v[])
{
  PetscReal sum = 0;

#pragma omp simd reduction(+ : sum)
  for (size_t i = 0; i < N; i++) sum += u[i] * v[i];
  return sum;
}

/* The products of sign * y with the probes that are in use. It leaves y in the space's `in`. */
static PetscErrorCode Test(const FasdgProbes *probes, PetscReal sign, Vec y, PetscReal products[])
{
  const FasdgContinuousSpace *space = probes->space;
  const size_t N = space->level->nodes;

  PetscFunctionBegin;
  PetscCall(FasdgContinuousSpaceScatter(space, y, space->in));
  for (size_t b = 0; b < probes->blocks; b++)
    for (int probe = 0; probe < probes->end; probe++)
      if (probe >= probes->first || probes->area[b * FASDG_PROBES + probe] > 0)
        products[b * FASDG_PROBES + probe] = sign * Dot(N, probes->functions + probe * N, space->in + b * N);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountHeld(const FasdgProbes *probes)
{
  const FasdgContinuousSpace *space = probes->space;
  const size_t N = space->level->nodes;

  PetscFunctionBegin;
  for (size_t b = 0; b < probes->blocks; b++) {
    int held = 0;
    for (size_t i = 0; i < N; i++) held += space->index[b * N + i] == space->held;
    for (size_t i = 0; i < N && !probes->first; i++) space->out[b * N + i] = held;
    probes->held[b * FASDG_PROBES + FASDG_BUBBLE] = held;
  }
  if (probes->first) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgContinuousSpaceSum(space, space->out, probes->work[0]));
  PetscCall(Test(probes, 1, probes->work[0], probes->held));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProbesCreate(const FasdgTwin *twin, FasdgProbes *probes)
{
  const FasdgContinuousSpace *space = twin->space;
  const size_t N = space->level->nodes, blocks = (size_t)space->elements * space->components;
  const PetscBool linear = (PetscBool)(space->nodes.n == 2);
  PetscReal *jacobian;

  PetscFunctionBegin;
  *probes = (FasdgProbes){.space = space,
                          .blocks = blocks,
                          .first = linear ? 0 : FASDG_BUBBLE,
                          .end = linear ? 1 << space->dim : FASDG_BUBBLE + 1};
  PetscCall(PetscCalloc3(FASDG_PROBES * N, &probes->functions, FASDG_PROBES * blocks, &probes->held,
                         FASDG_PROBES * blocks, &probes->area));
  for (int i = 0; i < 2; i++) PetscCall(VecDuplicate(space->weight, probes->work + i));
  for (int probe = 0; probe < probes->end; probe++) Tabulate(space, probe, probes->functions + probe * N);
  PetscCall(PetscMalloc1(9 * N, &jacobian));
  for (size_t b = 0; b < blocks; b++)
    for (int face = 0; face < probes->first; face++) {
      const int32_t e = (int32_t)(b % space->elements);
      if (FasdgFaceIsNatural(space, (int)(b / space->elements), e, face))
        probes->area[b * FASDG_PROBES + face] = IntegrateFace(twin, e, face, jacobian);
    }
  PetscCall(PetscFree(jacobian));
  PetscCall(CountHeld(probes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProbesClear(FasdgProbes *probes)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(probes->functions, probes->held, probes->area));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(probes->work + i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgResponseClear(FasdgResponse *response)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(response->tt, response->tg));
  PetscCall(PetscFree(response->corners));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProbesMeasure(const FasdgProbes *probes, Mat A, PetscReal sign, FasdgResponse *response)
{
  const FasdgContinuousSpace *space = probes->space;
  const size_t N = space->level->nodes;
  const Vec *work = probes->work;

  PetscFunctionBegin;
  *response = (FasdgResponse){0};
  PetscCall(PetscCalloc2(FASDG_PROBES * probes->blocks, &response->tt, FASDG_PROBES * probes->blocks, &response->tg));
  PetscCall(MatMult(A, space->loose, work[0]));
  PetscCall(Test(probes, sign, work[0], response->tg));
  PetscCall(VecPointwiseMult(work[0], work[0], space->weight));
  PetscCall(FasdgContinuousSpaceScatter(space, work[0], space->in));
  for (size_t b = 0; b < probes->blocks; b++) {
    PetscReal sum = 0;
    for (size_t i = 0; i < N; i++) sum += space->in[b * N + i];
    response->gg[b / space->elements] += sign * space->share[b] * sum;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, response->gg, space->components, MPIU_REAL, MPI_SUM, space->mesh->comm));
  if (probes->first) {
    for (size_t b = 0; b < probes->blocks; b++)
      PetscCall(PetscArraycpy(space->out + b * N, probes->functions + FASDG_BUBBLE * N, N));
    PetscCall(FasdgContinuousSpaceSum(space, space->out, work[1]));
    PetscCall(MatMult(A, work[1], work[0]));
  } else PetscCall(MatGetDiagonal(A, work[0]));
  PetscCall(Test(probes, sign, work[0], response->tt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProbesTestVolumes(const FasdgProbes *probes, PetscReal sign, Vec y, size_t stride,
                                      PetscReal products[])
{
  const FasdgContinuousSpace *space = probes->space;
  const size_t N = space->level->nodes;

  PetscFunctionBegin;
  PetscCall(FasdgContinuousSpaceScatter(space, y, space->in));
  for (size_t b = 0; b < probes->blocks; b++) {
    products[stride * b] = 0;
    for (int probe = probes->first; probe < probes->end; probe++)
      products[stride * b] += sign * Dot(N, probes->functions + probe * N, space->in + b * N);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
