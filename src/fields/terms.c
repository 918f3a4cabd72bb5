/* Face values, and the first derivatives. The gradient is in strong form and the divergence in weak form, so that one
   is minus the transpose of the other whatever the quadrature misses. */
#include "fields/terms.h"

static void Gather(const FasdgTerms *t, int32_t e, FasdgFaceNodes nodes, PetscReal *values)
{
  const int n = t->q->level->basis.n;

  for (int c = 0; c < t->inputs; c++) {
    const PetscReal *u = t->u + c * t->stride + e * t->q->level->nodes;
    for (int j = 0; j < t->q->level->basis.nz; j++)
      for (int i = 0; i < n; i++) *values++ = u[FasdgFaceNode(nodes, i, j)];
  }
}

void FasdgTermsGetFace(const FasdgTerms *t, int32_t e, int face, PetscReal *inner, PetscReal *outer)
{
  const FasdgLevel *level = t->q->level;
  const int32_t other = FasdgTermsAcross(t, e, face);

  Gather(t, e, FasdgFaceNodesMake(level->basis.n, face, 0), inner);
  if (other >= 0)
    Gather(t, other, FasdgFaceNodesMake(level->basis.n, face ^ 1, FasdgGridOrientation(level->grid, e, face)), outer);
}

void FasdgTermsAddFace(const FasdgTerms *t, int32_t e, int face, const PetscReal *values)
{
  const int n = t->q->level->basis.n;
  const FasdgFaceNodes nodes = FasdgFaceNodesMake(n, face, 0);

  for (int c = 0; c < t->outputs; c++) {
    PetscReal *v = t->v + c * t->stride + e * t->q->level->nodes;
    for (int j = 0; j < t->q->level->basis.nz; j++)
      for (int i = 0; i < n; i++) v[FasdgFaceNode(nodes, i, j)] += *values++;
  }
}

void FasdgTermsCall(const FasdgTerms *t, int32_t e, int face, PetscBool nodal, const PetscReal *inner,
                    const PetscReal *outer, PetscReal *values)
{
  const FasdgQuadrature *q = t->q;
  const int32_t boundary = FASDG_BOUNDARY - FasdgTermsAcross(t, e, face);
  DMFasdgFace shown = {
      .count = (PetscInt)q->plane, .normal = FasdgQuadratureFace(q, e, face), .inner = inner, .boundary = -1};
  PetscInt nodes[FASDG_MAX_NODES * FASDG_MAX_NODES];

  if (!t->face || t->fault->code) return;
  if (boundary < 0) shown.outer = outer;
  else {
    shown.boundary = q->level->grid->root->boundaries[boundary].number;
    shown.x = q->x + 3 * q->plane * q->boundary[q->level->grid->faces * (size_t)e + face];
  }
  if (nodal) {
    const FasdgFaceNodes own = FasdgFaceNodesMake(q->m, face, 0);
    for (int j = 0; j < q->level->basis.nz; j++)
      for (int i = 0; i < q->m; i++) nodes[i + q->m * j] = (PetscInt)t->offset + FasdgFaceNode(own, i, j);
    shown.nodes = nodes;
  }
  const PetscErrorCode error = t->face(&shown, values, t->context);
  if (error && boundary < 0) FasdgFaultNote(t->fault, error, "The face function failed between two elements");
  else if (error)
    FasdgFaultNote(t->fault, error, "The face function failed on boundary %" PetscInt_FMT, shown.boundary);
}

/* The mean of both sides, or what the face function makes of the inner values on a boundary. */
static PetscBool CommonValues(const FasdgTerms *t, int32_t e, int face, PetscReal *inner, PetscReal *common)
{
  const int32_t other = FasdgTermsAcross(t, e, face);
  const size_t count = t->inputs * t->q->plane;

  if (other == FASDG_NONE) return PETSC_FALSE;
  FasdgTermsGetFace(t, e, face, inner, common);
  if (other >= 0)
    for (size_t i = 0; i < count; i++) common[i] = (common[i] + inner[i]) / 2;
  else {
    memcpy(common, inner, count * sizeof(PetscReal));
    FasdgTermsCall(t, e, face, PETSC_TRUE, inner, NULL, common);
  }
  return PETSC_TRUE;
}

FASDG_INLINE void Gradient(int dim, const FasdgTerms *t, int32_t e)
{
  const size_t N = t->q->points, P = t->q->plane;
  const PetscReal *volume = FasdgQuadratureVolume(t->q, e);
  PetscReal *inner = t->work, *common = inner + t->inputs * P, *flux = common + t->inputs * P, *slopes = t->work;

  for (int c = 0; c < t->inputs && e < t->q->level->grid->active; c++) {
    FasdgSlopes(t->q, t->u + c * t->stride + e * N, slopes);
    for (int d = 0; d < dim; d++) {
      PetscReal *v = t->v + (dim * c + d) * t->stride + e * N;
#pragma omp simd
      for (size_t i = 0; i < N; i++) v[i] += FasdgWeightedSlope(dim, volume, slopes, N, i, d);
    }
  }
  for (int face = 0; face < 2 * dim; face++) {
    const PetscReal *normal = FasdgQuadratureFace(t->q, e, face), *area = normal + 3 * P;
    if (!CommonValues(t, e, face, inner, common)) continue;
    for (int k = 0; k < t->outputs; k++)
#pragma omp simd
      for (size_t i = 0; i < P; i++)
        flux[k * P + i] = area[i] * normal[k % dim * P + i] * (common[k / dim * P + i] - inner[k / dim * P + i]);
    FasdgTermsAddFace(t, e, face, flux);
  }
}

void FasdgGradientTerm(const FasdgTerms *t, int32_t e)
{
  FASDG_BY_DIMENSION(Gradient, t->q->level->grid->dim, t, e);
}

FASDG_INLINE void Divergence(int dim, const FasdgTerms *t, int32_t e)
{
  const size_t N = t->q->points, P = t->q->plane, stride = t->stride;
  const PetscReal *volume = FasdgQuadratureVolume(t->q, e);
  PetscReal *flux = t->work, *inner = flux + t->outputs * P, *common = inner + t->inputs * P;

  for (int c = 0; c < t->outputs && e < t->q->level->grid->active; c++) {
    const PetscReal *u = t->u + dim * stride * c + e * N;
    for (int a = 0; a < dim; a++)
#pragma omp simd
      for (size_t i = 0; i < N; i++) flux[a * N + i] = FasdgWeightedFlux(dim, volume, N, i, a, u + i, stride);
    FasdgAddWeakDivergence(t->q, flux, t->v + c * stride + e * N);
  }
  for (int face = 0; face < 2 * dim; face++) {
    const PetscReal *normal = FasdgQuadratureFace(t->q, e, face), *area = normal + 3 * P;
    if (!CommonValues(t, e, face, inner, common)) continue;
    for (int c = 0; c < t->outputs; c++) {
      const PetscReal *u = common + dim * P * c;
#pragma omp simd
      for (size_t i = 0; i < P; i++) flux[c * P + i] = area[i] * FasdgWeightedFlux(dim, normal, P, i, 0, u + i, P);
    }
    FasdgTermsAddFace(t, e, face, flux);
  }
}

void FasdgDivergenceTerm(const FasdgTerms *t, int32_t e)
{
  FASDG_BY_DIMENSION(Divergence, t->q->level->grid->dim, t, e);
}

/* Adds a multiple of the derivative along x_c. */
FASDG_INLINE void AddDerivative(int dim, const FasdgQuadrature *q, int32_t e, const PetscReal *slopes, int c,
                                PetscReal factor, PetscReal *v)
{
  const size_t N = q->points;
  const PetscReal *volume = FasdgQuadratureVolume(q, e), *inverse = volume + FASDG_INVERSE_WEIGHT * N;

#pragma omp simd
  for (size_t i = 0; i < N; i++) v[i] += factor * inverse[i] * FasdgWeightedSlope(dim, volume, slopes, N, i, c);
}

void FasdgCurl(const FasdgQuadrature *q, int32_t e, int inputs, const PetscReal *u, size_t stride, PetscReal *work,
               PetscReal *curl)
{
  const int dim = q->level->grid->dim, first_in = inputs == 1 ? 2 : 0, first_out = inputs == 2 ? 2 : 0;

  for (int c = 0; c < (dim == 3 ? 3 : 3 - inputs); c++) memset(curl + c * stride, 0, q->points * sizeof(*curl));
  for (int c = first_in; c < first_in + inputs; c++) {
    FasdgSlopes(q, u + (c - first_in) * stride, work);
    for (int along = 0; along < dim; along++)
      if (along != c)
        FASDG_BY_DIMENSION(AddDerivative, dim, q, e, work, along, c == (along + 1) % 3 ? 1 : -1,
                           curl + (3 - c - along - first_out) * stride);
  }
}

void FasdgInverseSpacings(const FasdgBasis *basis, PetscReal *inverse)
{
  const int n = basis->n, N = FasdgBasisNodes(basis);

  for (int a = 0, step = 1; a < basis->dim; a++, step *= n)
    for (int i = 0; i < N; i++) {
      const int at = i / step % n, before = PetscMax(at - 1, 0), after = PetscMin(at + 1, n - 1);
      inverse[a * N + i] = (after - before) / (basis->x[after] - basis->x[before]);
    }
}

FASDG_INLINE PetscReal CrossingRate(int dim, const FasdgQuadrature *q, int32_t e, const PetscReal *u, size_t stride,
                                    const PetscReal *inverse)
{
  const size_t N = q->points;
  const PetscReal *volume = FasdgQuadratureVolume(q, e);
  PetscReal most = 0, sum = 0;

#pragma omp simd reduction(max : most) reduction(+ : sum)
  for (size_t i = 0; i < N; i++) {
    PetscReal rate = 0;
#pragma GCC unroll 3
    for (int a = 0; a < dim; a++)
      rate += inverse[a * N + i] * PetscAbsReal(FasdgWeightedFlux(dim, volume, N, i, a, u + i, stride));
    rate *= volume[FASDG_INVERSE_WEIGHT * N + i];
    most = rate > most ? rate : most;
    sum += rate;
  }
  return isnan(sum) ? (PetscReal)INFINITY : most;
}

PetscReal FasdgCrossingRate(const FasdgQuadrature *q, int32_t e, const PetscReal *u, size_t stride,
                            const PetscReal *inverse)
{
  return FASDG_BY_DIMENSION(CrossingRate, q->level->grid->dim, q, e, u, stride, inverse);
}
