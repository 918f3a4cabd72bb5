/* The weak divergence of a flux that the user computes at the points of the dealiased rule. */
#include "fields/terms.h"

/* Adds -(F, grad v) for weighted fluxes [3][points]. Terms with the same matrices on the remaining axes are summed. */
static void Integrate(const FasdgQuadrature *q, const PetscReal *fluxes, PetscReal *work, PetscReal *v)
{
  const size_t M = q->points;
  PetscReal *first = work, *second = work + M;

  FasdgContract(q->down[2], q->tests, fluxes, first);
  FasdgContract(q->down[1], q->tests, first, second);
  FasdgContract(q->down[0] + 1, q->slopes, second, v);
  FasdgContract(q->down[2], q->tests, fluxes + M, first);
  FasdgContract(q->down[1], q->slopes, first, second);
  FasdgContract(q->down[2], q->slopes, fluxes + 2 * M, first);
  FasdgContract(q->down[1] + 1, q->tests, first, second);
  FasdgContract(q->down[0] + 1, q->tests, second, v);
}

static void AddVolume(const FasdgTerms *t, int32_t e)
{
  const FasdgQuadrature *q = t->q;
  const size_t M = q->points, N = q->level->nodes;
  const PetscReal *volume = FasdgQuadratureVolume(q, e);
  const void *const matrices[3] = {q->values, q->values, q->values};
  PetscReal *u = t->work, *flux = u + t->inputs * M, *weighted = flux + 3 * M * t->outputs, *work = weighted + 3 * M;

  for (int c = 0; c < t->inputs; c++) FasdgTensorApply(&q->up, matrices, t->u + c * t->stride + e * N, work, u + c * M);
  const PetscErrorCode error = t->volume((PetscInt)M, u, flux, t->context);
  if (error) FasdgFaultNote(t->fault, error, "The volume function failed");
  for (int c = 0; c < t->outputs; c++) {
    const PetscReal *f = flux + 3 * M * c;
#pragma omp simd
    for (size_t i = 0; i < M; i++) {
      const PetscReal x = f[i], y = f[M + i], z = f[2 * M + i];
      weighted[i] = FasdgWeightedFlux(volume, M, i, 0, x, y, z);
      weighted[M + i] = FasdgWeightedFlux(volume, M, i, 1, x, y, z);
      weighted[2 * M + i] = FasdgWeightedFlux(volume, M, i, 2, x, y, z);
    }
    Integrate(q, weighted, work, t->v + c * t->stride + e * N);
  }
}

static void AddFace(const FasdgTerms *t, int32_t e, int face)
{
  const FasdgQuadrature *q = t->q;
  const size_t P = q->plane, nodes = (size_t)q->level->basis.n * q->level->basis.n;
  const int sides = FasdgTermsAcross(t, e, face) >= 0 ? 2 : 1;
  const PetscReal *area = FasdgQuadratureFace(q, e, face) + 3 * P;
  PetscReal *u = t->work, *flux = u + 2 * P * t->inputs, *half = flux + t->outputs * P, *nodal = half + P;

  FasdgTermsGetFace(t, e, face, nodal, nodal + t->inputs * nodes);
  for (int c = 0; c < sides * t->inputs; c++) {
    FasdgContract(q->face_up, q->values, nodal + c * nodes, half);
    FasdgContract(q->face_up + 1, q->values, half, u + c * P);
  }
  memset(flux, 0, t->outputs * P * sizeof(PetscReal));
  FasdgTermsCall(t, e, face, PETSC_FALSE, u, u + t->inputs * P, flux);
  for (int c = 0; c < t->outputs; c++) {
#pragma omp simd
    for (size_t i = 0; i < P; i++) flux[c * P + i] *= area[i];
    FasdgContract(q->face_down + 1, q->tests, flux + c * P, half);
    FasdgContract(q->face_down, q->tests, half, nodal + c * nodes);
  }
  FasdgTermsAddFace(t, e, face, nodal);
}

void FasdgFluxTerm(const FasdgTerms *t, int32_t e)
{
  if (t->volume && e < t->q->level->grid->active && !t->fault->code) AddVolume(t, e);
  for (int face = 0; face < 6 && t->face; face++)
    if (FasdgTermsAcross(t, e, face) != FASDG_NONE) AddFace(t, e, face);
}
