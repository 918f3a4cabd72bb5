#include "mesh/geometry.h"

void FasdgElementMap(const FasdgGrid *grid, int32_t e, const int count[3], const PetscReal *const xi[3], PetscReal *x,
                     PetscReal *jacobian)
{
  const FasdgOctant *octant = grid->octants + e;
  const PetscReal size = 1.0 / (1 << grid->depth);
  PetscReal points[3][FASDG_MAX_POINTS];

  for (int a = 0; a < 3; a++)
    for (int i = 0; i < count[a]; i++) points[a][i] = ((2.0 * octant->x[a] + 1) * size - 1) + xi[a][i] * size;
  FasdgRootEvaluate(grid->root, octant->tree, count, (const PetscReal *[]){points[0], points[1], points[2]}, x,
                    jacobian);
  if (jacobian && grid->depth)
    for (int i = 0; i < (grid->dim == 3 ? 9 : 6) * count[0] * count[1] * count[2]; i++) jacobian[i] *= size;
}

int FasdgElementSample(const FasdgGrid *grid, int32_t e, int n, const PetscReal xi[], int face, PetscReal *x,
                       PetscReal *jacobian)
{
  static const PetscReal ends[2] = {-1, 1};
  const PetscReal *points[3] = {xi, xi, xi};
  int count[3] = {n, n, FasdgPlanes(grid->dim, n)};

  if (face >= 0) {
    count[face / 2] = 1;
    points[face / 2] = ends + face % 2;
  }
  FasdgElementMap(grid, e, count, points, x, jacobian);
  return count[0] * count[1] * count[2];
}

static PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* Drops the last bits, so that cells which differ by round-off share their matrices. */
static PetscReal Rounded(PetscReal x)
{
  const volatile PetscReal split = x * 513;
  return split - (split - x);
}

/* The box with the volume and the edge ratios of the map's linear Legendre part, which is given as a Jacobian. */
static void Surrogate(int dim, const PetscReal linear[9], FasdgElementShape *shape)
{
  PetscReal normal[3][3], length[3];

  for (int a = 0; a < 3; a++)
    length[a] = 2 * PetscSqrtReal(PetscSqr(linear[a]) + PetscSqr(linear[3 + a]) + PetscSqr(linear[6 + a]));
  const PetscReal volume = 8 * FasdgCofactors(linear, 1, 0, normal);
  const PetscReal shrink =
      FasdgEdgeOf(dim, (volume > 0 ? volume : shape->volume) / (length[0] * length[1] * length[2]));
  for (int a = 0; a < 3; a++) shape->size[a] = Rounded(a < dim ? length[a] * shrink : length[a]);
}

/* By the three-point Gauss rule. */
FasdgElementShape FasdgElementMeasure(const FasdgGrid *grid, int32_t e, const PetscReal K[6])
{
  const int dim = grid->dim, n = FasdgGridCellShape(grid, e) == FASDG_CELL_CURVED ? 3 : 1;
  const PetscReal xi[3] = {0, -PetscSqrtReal(0.6), PetscSqrtReal(0.6)},
                  w[3] = {n == 1 ? 1 : 4.0 / 9, 5.0 / 18, 5.0 / 18};
  PetscReal jacobian[9 * 27], linear[9] = {0}, normal[3][3], least = PETSC_MAX_REAL, most = 0, skew = 0;
  const int N = FasdgElementSample(grid, e, n, xi, -1, NULL, jacobian);
  FasdgElementShape shape = {.volume = 0};

  for (int i = 0; i < 3 * N && K; i++) FasdgStretchVector(K, 1, jacobian + i, 3 * (size_t)N);
  for (int i = 0; i < N; i++) {
    const int at[3] = {i % 3, i / 3 % 3, i / 9};
    const PetscReal weight = w[at[0]] * w[at[1]] * (dim == 3 ? w[at[2]] : 1),
                    J = FasdgCofactors(jacobian, N, i, normal);
    for (int a = 0; a < 3; a++) {
      const PetscReal *next = normal[(a + 1) % 3], norm = Dot(normal[a], normal[a]);
      const PetscReal slope_weight = n == 1 || a == dim ? 1 : 1.5 * (1 - PetscSqr(xi[at[a]]));
      for (int c = 0; c < 3; c++) linear[3 * c + a] += weight * slope_weight * jacobian[(3 * c + a) * N + i];
      if (a < dim) shape.stiffness[a] += weight * norm / J;
      skew = PetscMax(skew, PetscSqr(Dot(normal[a], next)) / (norm * Dot(next, next)));
    }
    shape.volume += 8 * weight * J;
    const PetscReal thickness = dim == 3 ? 1 : jacobian[8 * N + i];
    least = PetscMin(least, J / thickness);
    most = PetscMax(most, J / thickness);
  }
  Surrogate(dim, linear, &shape);
  for (int a = 0; a < 3; a++) shape.stiffness[a] = Rounded(shape.stiffness[a]);
  shape.volume = Rounded(shape.volume);
  shape.skew = (float)PetscSqrtReal(skew);
  shape.quality = (float)(least / most);
  return shape;
}

static PetscBool RepeatsLast(const FasdgGrid *grid, int32_t e)
{
  return (PetscBool)(e && grid->octants[e].tree == grid->octants[e - 1].tree &&
                     FasdgGridCellShape(grid, e) != FASDG_CELL_CURVED);
}

PetscErrorCode FasdgGridMeasure(FasdgGrid *grid)
{
  PetscFunctionBegin;
  PetscCall(FasdgAllocate(FasdgGridKnown(grid) * sizeof(FasdgElementShape), &grid->shapes));
  for (int32_t e = 0; e < FasdgGridKnown(grid); e++)
    grid->shapes[e] = RepeatsLast(grid, e) ? grid->shapes[e - 1] : FasdgElementMeasure(grid, e, NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}
