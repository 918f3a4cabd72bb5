/* The interior penalty form of kappa v - div(nu (grad v + grad v^T)) - grad(bulk div v).

   It is the scalar operator's, with the stress for the flux. The normal stress is twice a scalar flux, so the normal
   jump has twice the penalty. The bulk term stays within the elements. */
#include "fields/terms.h"
#include "operator/boundary.h"

/* The work space of an element. */
typedef struct {
  size_t N;
  const PetscReal *volume;
  PetscReal *stress; /* in the order of FasdgMetricTerm */
  PetscReal *divergence, *nu;
  PetscReal *slopes; /* [dim][dim][N], later the weighted fluxes */
  PetscReal *jumps;  /* [faces][3][their nodes] times the weight of the symmetry term */
  unsigned lifted;   /* a bit for each face that has such a term */
} Element;

static Element ElementMake(const FasdgTerms *t, int32_t e)
{
  const size_t N = t->q->points;
  const Element el = {
      N, FasdgQuadratureVolume(t->q, e), t->work, t->work + 6 * N, t->work + 7 * N, t->work + 8 * N, t->work + 17 * N,
      0};

  for (size_t i = 0; i < N; i++) el.nu[i] = FasdgOperatorNu(t->op, e, (int)i);
  return el;
}

FASDG_INLINE void StressAt(int dim, Element el, size_t i)
{
  const size_t N = el.N;
  const PetscReal inverse = el.volume[FASDG_INVERSE_WEIGHT * N + i], factor = inverse * el.nu[i];
  PetscReal g[3][3] = {{0}};

#pragma GCC unroll 9
  for (int k = 0; k < dim * dim; k++)
    g[k / dim][k % dim] = FasdgWeightedSlope(dim, el.volume, el.slopes + dim * N * (k / dim), N, i, k % dim);
#pragma GCC unroll 9
  for (int k = 0; k < dim * dim; k++)
    if (k / dim <= k % dim)
      el.stress[FasdgMetricTerm(dim, k / dim, k % dim) * N + i] = factor * (g[k / dim][k % dim] + g[k % dim][k / dim]);
  el.divergence[i] = inverse * (g[0][0] + g[1][1] + (dim == 3 ? g[2][2] : 0));
}

/* Negated, because FasdgAddWeakDivergence is minus the transposed gradient. */
FASDG_INLINE void FluxesAt(int dim, Element el, size_t i)
{
  const size_t N = el.N;
  PetscReal s[9], flux[9];

#pragma GCC unroll 9
  for (int k = 0; k < dim * dim; k++) s[k] = -el.stress[FasdgMetricTerm(dim, k / dim, k % dim) * N + i];
#pragma GCC unroll 9
  for (int k = 0; k < dim * dim; k++) flux[k] = FasdgWeightedFlux(dim, el.volume, N, i, k % dim, s + k / dim * dim, 1);
#pragma GCC unroll 9
  for (int k = 0; k < dim * dim; k++) el.slopes[k * N + i] = flux[k];
}

/* The values on one side of a face, and where the results go. */
typedef struct {
  const PetscReal *u;
  PetscReal *v;
  FasdgFaceNodes nodes;
  size_t stride;
} Side;

/* The terms with the jump of the test function. On a boundary there is no outer side. */
FASDG_INLINE void AddFace(int dim, const FasdgTerms *t, int32_t e, int face, Element *el, Side inner, const Side *outer)
{
  const int n = t->q->m;
  const size_t N = el->N, P = t->q->plane;
  const FasdgFaceNodes own = FasdgFaceNodesMake(n, face, 0);
  const PetscReal theta = FasdgOperatorFace(t->op, FASDG_LEAVES, e, face).theta, doubled = theta > 0;
  const PetscReal *surface = FasdgQuadratureFace(t->q, e, face), *sigma = t->sigma + (2 * dim * (size_t)e + face) * P;
  PetscReal *jumps = el->jumps + 3 * P * face;

  el->lifted |= (unsigned)(theta > 0) << face;
  for (int j = 0, at = 0; j < FasdgPlanes(dim, n); j++)
    for (int i = 0; i < n; i++, at++) {
      const int node = FasdgFaceNode(own, i, j), far = outer ? FasdgFaceNode(outer->nodes, i, j) : 0;
      const PetscReal normal[3] = {surface[at], surface[P + at], surface[2 * P + at]}, *s = el->stress + node;
      const PetscReal weight = theta * surface[3 * P + at];
      PetscReal jump[3] = {0};
#pragma GCC unroll 3
      for (int c = 0; c < dim; c++)
        jump[c] = inner.u[c * inner.stride + FasdgFaceNode(inner.nodes, i, j)] -
                  (outer ? outer->u[c * outer->stride + far] : 0);
      const PetscReal across = doubled * (jump[0] * normal[0] + jump[1] * normal[1] + jump[2] * normal[2]);
#pragma GCC unroll 3
      for (int c = 0; c < dim; c++) {
        const PetscReal traction = s[FasdgMetricTerm(dim, c, 0) * N] * normal[0] +
                                   s[FasdgMetricTerm(dim, c, 1) * N] * normal[1] +
                                   (dim == 3 ? s[FasdgMetricTerm(dim, c, 2) * N] * normal[2] : 0);
        const PetscReal term = sigma[at] * (jump[c] + across * normal[c]) - weight * traction;
        inner.v[c * t->stride + node] += term;
        if (outer) outer->v[c * t->stride + far] -= term;
        jumps[c * P + at] = weight * jump[c];
      }
    }
}

/* In the term with the stress of the test function, the jump acts like a gradient on the face. */
FASDG_INLINE void Lift(int dim, const FasdgTerms *t, int32_t e, int face, const Element *el)
{
  const int n = t->q->m;
  const size_t N = el->N, P = t->q->plane;
  const FasdgFaceNodes own = FasdgFaceNodesMake(n, face, 0);
  const PetscReal *surface = FasdgQuadratureFace(t->q, e, face), *jumps = el->jumps + 3 * P * face;

  for (int j = 0, at = 0; j < FasdgPlanes(dim, n); j++)
    for (int i = 0; i < n; i++, at++) {
      const int node = FasdgFaceNode(own, i, j);
      const PetscReal factor = el->nu[node] * el->volume[FASDG_INVERSE_WEIGHT * N + node];
      const PetscReal normal[3] = {surface[at], surface[P + at], surface[2 * P + at]};
      const PetscReal jump[3] = {factor * jumps[at], factor * jumps[P + at], dim == 3 ? factor * jumps[2 * P + at] : 0};
#pragma GCC unroll 9
      for (int k = 0; k < dim * dim; k++)
        if (k / dim <= k % dim)
          el->stress[FasdgMetricTerm(dim, k / dim, k % dim) * N + node] -=
              jump[k / dim] * normal[k % dim] + jump[k % dim] * normal[k / dim];
    }
}

FASDG_INLINE void AddVolume(int dim, const FasdgTerms *t, int32_t e, Element el, PetscReal *v)
{
  for (int face = 0; face < 2 * dim; face++)
    if (el.lifted >> face & 1) Lift(dim, t, e, face, &el);
#pragma omp simd
  for (size_t i = 0; i < el.N; i++) FluxesAt(dim, el, i);
  for (int c = 0; c < dim; c++) FasdgAddWeakDivergence(t->q, el.slopes + dim * el.N * c, v + c * t->stride);
}

static void AddMassAndBulk(int dim, const FasdgTerms *t, Element el, const PetscReal *u, PetscReal *v)
{
  const size_t N = el.N, stride = t->stride;
  const PetscReal kappa = t->op->equation.kappa, *mass = el.volume + FASDG_WEIGHT * N;

  for (int c = 0; c < dim; c++) {
#pragma omp simd
    for (size_t i = 0; i < N; i++) v[c * stride + i] += kappa * mass[i] * u[c * stride + i];
    if (!t->bulk) continue;
    const PetscReal *bulk = t->bulk + t->offset;
#pragma omp simd
    for (size_t i = 0; i < N; i++) el.stress[c * N + i] += bulk[i] * el.divergence[i];
  }
}

FASDG_INLINE void Stress(int dim, const FasdgTerms *t, int32_t e)
{
  const FasdgGrid *grid = t->q->level->grid;
  const size_t N = t->q->points;
  const PetscReal *u = t->u + e * N;
  PetscReal *v = t->v + e * N;
  Element el = ElementMake(t, e);
  const Element fixed = el;

  for (int c = 0; c < dim; c++) FasdgSlopes(t->q, u + c * t->stride, el.slopes + dim * N * c);
#pragma omp simd
  for (size_t i = 0; i < N; i++) StressAt(dim, fixed, i);
  for (int face = 0; face < 2 * dim; face++) {
    const int32_t other = FasdgTermsAcross(t, e, face);
    const Side inner = {u, v, FasdgFaceNodesMake(t->q->m, face, 0), t->stride};
    if (other >= 0)
      AddFace(dim, t, e, face, &el, inner,
              &(Side){t->u + other * N, t->v + other * N,
                      FasdgFaceNodesMake(t->q->m, face ^ 1, FasdgGridOrientation(grid, e, face)), t->stride});
    else if (other != FASDG_NONE) AddFace(dim, t, e, face, &el, inner, NULL);
  }
  if (e < grid->active) AddMassAndBulk(dim, t, el, u, v);
  else memset(el.stress, 0, 6 * N * sizeof(PetscReal));
  AddVolume(dim, t, e, el, v);
}

void FasdgStressTerm(const FasdgTerms *t, int32_t e)
{
  FASDG_BY_DIMENSION(Stress, t->q->level->grid->dim, t, e);
}

FASDG_INLINE void AddLoad(int dim, const FasdgTerms *t, int32_t e, PetscReal *v)
{
  const int n = t->q->m;
  const size_t P = t->q->plane;
  Element el = {0};

  for (int face = 0; face < 2 * dim; face++) {
    const int32_t boundary = FASDG_BOUNDARY - FasdgTermsAcross(t, e, face);
    if (boundary < 0) continue;
    if (!el.N) {
      el = ElementMake(t, e);
      memset(el.stress, 0, 6 * el.N * sizeof(PetscReal));
    }
    const PetscReal *area = FasdgQuadratureFace(t->q, e, face) + 3 * P;
    const FasdgFaceNodes own = FasdgFaceNodesMake(n, face, 0);
    PetscReal *data = memset(el.slopes, 0, 3 * P * sizeof(PetscReal));
    FasdgTermsCall(t, e, face, PETSC_TRUE, NULL, NULL, data);
    if (t->op->equation.conditions[boundary].kind == FASDG_DIRICHLET)
      AddFace(dim, t, e, face, &el, (Side){data, v, {0, {1, n}}, P}, NULL);
    else
      for (int c = 0; c < dim; c++)
        for (int i = 0; i < (int)P; i++)
          v[c * t->stride + FasdgFaceNode(own, i % n, i / n)] += area[i] * data[c * P + i];
  }
  if (el.lifted) AddVolume(dim, t, e, el, v);
}

void FasdgStressAddLoad(const FasdgTerms *t, int32_t e, PetscReal *v)
{
  FASDG_BY_DIMENSION(AddLoad, t->q->level->grid->dim, t, e, v);
}

PetscErrorCode FasdgStressPenalties(FasdgOperator *op, PetscReal **sigma)
{
  const FasdgLevel *level = op->level;
  const int n = level->basis.n;
  const size_t P = FasdgBasisFaceNodes(&level->basis), faces = level->grid->faces;
  FasdgFaceGeometry *geometry;

  PetscFunctionBegin;
  if (!*sigma) PetscCall(FasdgAllocate(faces * P * FasdgGridLocal(level->grid) * sizeof(PetscReal), sigma));
  PetscCall(PetscMalloc1(1, &geometry));
  PetscCall(FasdgOperatorShareNu(op));
  for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++)
    for (int face = 0; face < (int)faces && !level->twig[e]; face++) {
      FasdgFaceGeometryCompute(level, e, face, geometry);
      FasdgFaceMetricCompute(op, e, face, geometry);
      FasdgOperatorSigma(op, e, face, geometry->metric, P, (FasdgFaceNodes){0, {1, n}},
                         *sigma + (faces * e + face) * P);
    }
  PetscCall(PetscFree(geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}
