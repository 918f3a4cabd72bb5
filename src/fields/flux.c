/* The weak divergence of a flux that the user computes at the points of the dealiased rule. */
#include "fields/terms.h"

/* Adds -(F, grad v) for weighted fluxes [dim][points]. Terms with the same matrices on the remaining axes are summed.
 */
static void Integrate(const FasdgQuadrature *q, const PetscReal *fluxes, PetscReal *work, PetscReal *v)
{
  const size_t M = q->points;
  PetscReal *first = work, *second = work + M;

  if (q->level->grid->dim == 2) {
    for (int a = 0; a < 2; a++) {
      FasdgContract(q->down[1], a ? q->slopes : q->tests, fluxes + a * M, first);
      FasdgContract(q->down[0] + 1, a ? q->tests : q->slopes, first, v);
    }
    return;
  }
  FasdgContract(q->down[2], q->tests, fluxes, first);
  FasdgContract(q->down[1], q->tests, first, second);
  FasdgContract(q->down[0] + 1, q->slopes, second, v);
  FasdgContract(q->down[2], q->tests, fluxes + M, first);
  FasdgContract(q->down[1], q->slopes, first, second);
  FasdgContract(q->down[2], q->slopes, fluxes + 2 * M, first);
  FasdgContract(q->down[1] + 1, q->tests, first, second);
  FasdgContract(q->down[0] + 1, q->tests, second, v);
}

FASDG_INLINE void AddVolume(int dim, const FasdgTerms *t, int32_t e)
{
  const FasdgQuadrature *q = t->q;
  const size_t M = q->points, N = q->level->nodes;
  const PetscReal *volume = FasdgQuadratureVolume(q, e);
  const void *const matrices[3] = {q->values, q->values, q->values};
  PetscReal *u = t->work, *flux = u + t->inputs * M, *weighted = flux + dim * M * t->outputs, *work = weighted + 3 * M;

  for (int c = 0; c < t->inputs; c++) FasdgTensorApply(&q->up, matrices, t->u + c * t->stride + e * N, work, u + c * M);
  const PetscErrorCode error = t->volume((PetscInt)M, u, flux, t->context);
  if (error) FasdgFaultNote(t->fault, error, "The volume function failed");
  for (int c = 0; c < t->outputs; c++) {
    const PetscReal *f = flux + dim * M * c;
    for (int a = 0; a < dim; a++)
#pragma omp simd
      for (size_t i = 0; i < M; i++) weighted[a * M + i] = FasdgWeightedFlux(dim, volume, M, i, a, f + i, M);
    Integrate(q, weighted, work, t->v + c * t->stride + e * N);
  }
}

static void AddFace(const FasdgTerms *t, int32_t e, int face)
{
  const FasdgQuadrature *q = t->q;
  const size_t P = q->plane, nodes = FasdgBasisFaceNodes(&q->level->basis);
  const int solid = q->level->grid->dim == 3;
  const int sides = FasdgTermsAcross(t, e, face) >= 0 ? 2 : 1;
  const PetscReal *area = FasdgQuadratureFace(q, e, face) + 3 * P;
  PetscReal *u = t->work, *flux = u + 2 * P * t->inputs, *half = flux + t->outputs * P, *nodal = half + P;

  FasdgTermsGetFace(t, e, face, nodal, nodal + t->inputs * nodes);
  for (int c = 0; c < sides * t->inputs; c++) {
    FasdgContract(q->face_up, q->values, nodal + c * nodes, solid ? half : u + c * P);
    if (solid) FasdgContract(q->face_up + 1, q->values, half, u + c * P);
  }
  memset(flux, 0, t->outputs * P * sizeof(PetscReal));
  FasdgTermsCall(t, e, face, PETSC_FALSE, u, u + t->inputs * P, flux);
  for (int c = 0; c < t->outputs; c++) {
#pragma omp simd
    for (size_t i = 0; i < P; i++) flux[c * P + i] *= area[i];
    if (solid) FasdgContract(q->face_down + 1, q->tests, flux + c * P, half);
    FasdgContract(q->face_down, q->tests, solid ? half : flux + c * P, nodal + c * nodes);
  }
  FasdgTermsAddFace(t, e, face, nodal);
}

void FasdgFluxTerm(const FasdgTerms *t, int32_t e)
{
  if (t->volume && e < t->q->level->grid->active && !t->fault->code)
    FASDG_BY_DIMENSION(AddVolume, t->q->level->grid->dim, t, e);
  for (int face = 0; face < t->q->level->grid->faces && t->face; face++)
    if (FasdgTermsAcross(t, e, face) != FASDG_NONE) AddFace(t, e, face);
}
