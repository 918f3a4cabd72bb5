#include "basis/basis.h"
#include <petscdt.h>

void FasdgLegendreValues(int n, PetscReal x, PetscReal values[])
{
  values[0] = 1;
  if (n > 1) values[1] = x;
  for (int k = 2; k < n; k++) values[k] = ((2 * k - 1) * x * values[k - 1] - (k - 1) * values[k - 2]) / k;
}

static void Differentiate(FasdgBasis *basis)
{
  const int n = basis->n;
  PetscReal top[FASDG_MAX_NODES], values[FASDG_MAX_NODES];

  for (int i = 0; i < n; i++) {
    FasdgLegendreValues(n, basis->x[i], values);
    top[i] = values[n - 1];
  }
  for (int i = 0; i < n; i++) {
    PetscReal sum = 0;
    for (int j = 0; j < n; j++)
      if (j != i) sum += basis->D[i + n * j] = top[i] / (top[j] * (basis->x[i] - basis->x[j]));
    basis->D[i + n * i] = -sum; /* constants then have no slope, to round-off */
  }
  for (int j = 0; j < n; j++)
    for (int i = 0; i <= j; i++) {
      PetscReal sum = 0;
      for (int q = 0; q < n; q++) sum += basis->w[q] * basis->D[q + n * i] * basis->D[q + n * j];
      basis->stiffness[i + n * j] = basis->stiffness[j + n * i] = sum;
    }
}

void FasdgBasisSetDimension(int dim, FasdgBasis *basis)
{
  basis->dim = dim;
  basis->nz = FasdgPlanes(dim, basis->n);
  for (int k = 0; k < basis->nz; k++) basis->wz[k] = dim == 3 ? basis->w[k] : 2;
}

PetscErrorCode FasdgBasisInit(int dim, int degree, FasdgBasis *basis)
{
  const int n = basis->n = degree + 1;

  PetscFunctionBegin;
  PetscCall(PetscDTGaussLobattoLegendreQuadrature(n, PETSCGAUSSLOBATTOLEGENDRE_VIA_NEWTON, basis->x, basis->w));
  for (int i = 0; i <= degree / 2; i++) { /* reversed neighbours rely on exact symmetry */
    basis->x[degree - i] = (basis->x[degree - i] - basis->x[i]) / 2;
    basis->x[i] = -basis->x[degree - i];
    basis->w[degree - i] = basis->w[i];
  }
  Differentiate(basis);
  FasdgBasisSetDimension(dim, basis);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal FasdgBasisMean(const FasdgBasis *basis, const PetscReal values[])
{
  const int n = basis->n;
  PetscReal planes[FASDG_MAX_NODES * FASDG_MAX_NODES], sum = 0;

  memset(planes, 0, sizeof(PetscReal) * n * n);
  for (int k = 0; k < basis->nz; k++)
    for (int i = 0; i < n * n; i++) planes[i] += basis->wz[k] * values[i + n * n * k];
  for (int j = 0; j < n; j++)
    for (int i = 0; i < n; i++) sum += basis->w[i] * basis->w[j] * planes[i + n * j];
  return sum / 8;
}

void FasdgBasisInterpolation(const FasdgBasis *basis, int m, const PetscReal points[], PetscReal *matrix)
{
  for (int j = 0; j < basis->n; j++)
    for (int i = 0; i < m; i++) {
      PetscReal above = 1, below = 1;
      for (int k = 0; k < basis->n; k++) {
        if (k == j) continue;
        above *= points[i] - basis->x[k];
        below *= basis->x[j] - basis->x[k];
      }
      matrix[i + m * j] = above / below;
    }
}

void FasdgBasisLegendre(const FasdgBasis *basis, PetscReal *matrix)
{
  const int n = basis->n;

  for (int j = 0; j < n; j++) {
    FasdgLegendreValues(n, basis->x[j], matrix + n * j);
    /* The quadrature gives the last polynomial the norm 2 / p, not 2 / (2 p + 1). */
    for (int k = 0; k < n; k++) matrix[k + n * j] *= basis->w[j] * (k < n - 1 ? 2 * k + 1 : k) / 2;
  }
}

static PetscReal InParent(int half, PetscReal x)
{
  return half < 0 ? x : (x + 2 * half - 1) / 2;
}

static void ProjectEmbedded(const FasdgBasis *parent, const FasdgBasis *child, int half, PetscReal *matrix)
{
  const int m = parent->n;
  PetscReal points[FASDG_MAX_NODES] = {0}, share[FASDG_MAX_NODES];

  for (int i = 0; i < m; i++) {
    const PetscReal x = parent->x[i];
    share[i] = half < 0 ? 1 : 2 * i == m - 1 ? 0.5 : (x > 0) == half;
    if (share[i] > 0) points[i] = half < 0 ? x : 2 * x + 1 - 2 * half;
  }
  FasdgBasisInterpolation(child, m, points, matrix);
  for (int j = 0; j < child->n; j++)
    for (int i = 0; i < m; i++) matrix[i + m * j] *= share[i];
}

static PetscErrorCode ProjectL2(const FasdgBasis *parent, const FasdgBasis *child, int half, PetscReal *matrix)
{
  const int m = parent->n, n = child->n;
  PetscReal x[FASDG_MAX_NODES], w[FASDG_MAX_NODES], at_point[FASDG_MAX_NODES], at_node[FASDG_MAX_NODES];
  PetscReal values[FASDG_MAX_NODES * FASDG_MAX_NODES];

  PetscFunctionBegin;
  PetscCall(PetscDTGaussQuadrature(n, -1, 1, x, w));
  FasdgBasisInterpolation(child, n, x, values);
  PetscCall(PetscArrayzero(matrix, m * n));
  for (int q = 0; q < n; q++) {
    FasdgLegendreValues(m, InParent(half, x[q]), at_point);
    for (int i = 0; i < m; i++) {
      PetscReal kernel = 0;
      FasdgLegendreValues(m, parent->x[i], at_node);
      for (int k = 0; k < m; k++) kernel += (k + 0.5) * at_node[k] * at_point[k];
      for (int j = 0; j < n; j++) matrix[i + m * j] += (half < 0 ? 1 : 0.5) * w[q] * kernel * values[q + n * j];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The piecewise linear function that is 1 at a node and 0 at the others. */
static PetscReal Hat(const FasdgBasis *basis, int i, PetscReal x)
{
  const int other = x < basis->x[i] ? PetscMax(i - 1, 0) : PetscMin(i + 1, basis->n - 1);

  return other == i ? 1 : PetscMax(0, (x - basis->x[other]) / (basis->x[i] - basis->x[other]));
}

static void ProjectAverage(const FasdgBasis *parent, const FasdgBasis *child, int half, PetscReal *matrix)
{
  for (int i = 0; i < parent->n; i++) {
    PetscReal sum = 0;
    for (int h = half < 0 ? -1 : 0; h <= (half < 0 ? -1 : 1); h++)
      for (int j = 0; j < child->n; j++) sum += child->w[j] * Hat(parent, i, InParent(h, child->x[j]));
    for (int j = 0; j < child->n; j++)
      matrix[i + parent->n * j] = child->w[j] * Hat(parent, i, InParent(half, child->x[j])) / sum;
  }
}

PetscErrorCode FasdgBasisTransfer(const FasdgBasis *parent, const FasdgBasis *child, int half, FasdgTransferKind kind,
                                  PetscReal *matrix)
{
  const int m = parent->n, n = child->n;
  PetscReal points[FASDG_MAX_NODES] = {0}, up[FASDG_MAX_NODES * FASDG_MAX_NODES];

  PetscFunctionBegin;
  for (int i = 0; i < n; i++) points[i] = InParent(half, child->x[i]);
  switch (kind) {
  case FASDG_INTERPOLATE: FasdgBasisInterpolation(parent, n, points, matrix); break;
  case FASDG_RESTRICT:
    FasdgBasisInterpolation(parent, n, points, up);
    for (int j = 0; j < n; j++)
      for (int i = 0; i < m; i++) matrix[i + m * j] = up[j + n * i];
    break;
  case FASDG_PROJECT_EMBEDDED: ProjectEmbedded(parent, child, half, matrix); break;
  case FASDG_PROJECT_L2: PetscCall(ProjectL2(parent, child, half, matrix)); break;
  default: ProjectAverage(parent, child, half, matrix);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FasdgLineMatrix(const FasdgBasis *basis, const FasdgLine *line, PetscReal *matrix)
{
  const int n = basis->n, m = n + 2;

  for (int i = 0; i < m * m; i++) matrix[i] = 0;
  for (int j = 0; j < n; j++) {
    for (int i = 0; i < n; i++) matrix[i + 1 + m * (j + 1)] = line->stiffness * basis->stiffness[i + n * j];
    matrix[(j + 1) * (m + 1)] += line->mass * basis->w[j];
  }
  for (int s = 0; s < 2; s++) {
    const int node[2] = {s ? n : 1, s ? n + 1 : 0};
    const PetscReal jump[2] = {1, line->linked[s] ? -1 : 0};
    for (int a = 0; a < 2; a++) {
      for (int b = 0; b < 2; b++) matrix[node[a] + m * node[b]] += line->penalty[s] * jump[a] * jump[b];
      for (int j = 0; j < n; j++) {
        const PetscReal term = line->flux[s] * jump[a] * (2 * s - 1) * basis->D[node[0] - 1 + n * j];
        matrix[node[a] + m * (j + 1)] -= term;
        matrix[j + 1 + m * node[a]] -= term;
      }
    }
  }
}
