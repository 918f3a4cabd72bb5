/* The map of a root cell and its derivatives, by sum factorisation.

   Each contraction works on differences from its first node. That keeps derivatives accurate far from the origin,
   and a coordinate that does not change along an axis exactly constant. */
#include "root/draft.h"

enum { MAX_NODES = FASDG_MAX_ORDER + 1 };

#if defined(FASDG_NO_SPECIALISE)
  #define INLINE static
#else
  #define INLINE static inline __attribute__((always_inline))
#endif

typedef struct {
  PetscReal value[MAX_NODES][FASDG_MAX_POINTS], slope[MAX_NODES][FASDG_MAX_POINTS];
} Basis;

/* The Lagrange polynomials of n equally spaced nodes, but for the first, which differences do not need. */
INLINE void Tabulate(int n, int count, const PetscReal xi[], Basis *basis)
{
  const PetscReal scale = (PetscReal)(n - 1) / 2;

  for (int m = 1; m < n; m++) {
    PetscReal denominator = 1;

    for (int l = 0; l < n; l++) denominator *= l == m ? 1 : m - l;
    for (int i = 0; i < count; i++) {
      const PetscReal t = (xi[i] + 1) * scale;
      PetscReal value = 1, slope = 0;

      for (int l = 0; l < n; l++) {
        if (l == m) continue;
        slope = slope * (t - l) + value;
        value *= t - l;
      }
      basis->value[m][i] = value / denominator;
      basis->slope[m][i] = slope * scale / denominator;
    }
  }
}

/* Contracts the slow index of in[n][size] at one point. slope may be NULL. */
INLINE void Contract(int n, int size, const Basis *basis, int point, const PetscReal *restrict in,
                     PetscReal *restrict value, PetscReal *restrict slope)
{
  for (int i = 0; i < size; i++) {
    PetscReal v = in[i], s = 0;

    for (int m = 1; m < n; m++) {
      v += basis->value[m][point] * (in[m * size + i] - in[i]);
      s += basis->slope[m][point] * (in[m * size + i] - in[i]);
    }
    value[i] = v;
    if (slope) slope[i] = s;
  }
}

INLINE void Expand(int n, int count, const PetscReal table[][FASDG_MAX_POINTS], PetscReal start,
                   const PetscReal *restrict line, PetscReal *restrict out)
{
  for (int i = 0; i < count; i++) {
    PetscReal sum = 0;

    for (int m = 1; m < n; m++) sum += table[m][i] * (line[m] - line[0]);
    out[i] = start + sum;
  }
}

/* One coordinate. Its three derivatives are stride apart. */
INLINE void Interpolate(int n, const Basis basis[3], const int count[3], const PetscReal nodes[], PetscReal *x,
                        PetscReal *gradient, ptrdiff_t stride)
{
  PetscReal local[MAX_NODES * MAX_NODES * MAX_NODES], plane[2][MAX_NODES * MAX_NODES], line[3][MAX_NODES];

  for (int i = 0; i < n * n * n; i++) local[i] = nodes[i] - nodes[0];
  for (int k = 0, row = 0; k < count[2]; k++) {
    Contract(n, n * n, &basis[2], k, local, plane[0], plane[1]);
    for (int j = 0; j < count[1]; j++, row += count[0]) {
      Contract(n, n, &basis[1], j, plane[0], line[0], line[1]);
      if (x) Expand(n, count[0], basis[0].value, nodes[0] + line[0][0], line[0], x + row);
      if (!gradient) continue;
      Contract(n, n, &basis[1], j, plane[1], line[2], NULL);
      Expand(n, count[0], basis[0].slope, 0, line[0], gradient + row);
      Expand(n, count[0], basis[0].value, line[1][0], line[1], gradient + stride + row);
      Expand(n, count[0], basis[0].value, line[2][0], line[2], gradient + 2 * stride + row);
    }
  }
}

INLINE void EvaluateNodes(int n, const FasdgRoot *root, PetscInt cell, const int count[3], const PetscReal *const xi[3],
                          PetscReal *x, PetscReal *jacobian, ptrdiff_t stride)
{
  Basis basis[3];

  for (int a = 0; a < 3; a++) Tabulate(n, count[a], xi[a], &basis[a]);
  for (int i = 0; i < 3; i++)
    Interpolate(n, basis, count, FasdgRootNodes(root, cell, i), x ? x + i * stride : NULL,
                jacobian ? jacobian + stride * 3 * i : NULL, stride);
}

static void EvaluatePolynomial(const FasdgRoot *root, PetscInt cell, const int count[3], const PetscReal *const xi[3],
                               PetscReal *x, PetscReal *jacobian, ptrdiff_t stride)
{
  switch (root->order) {
  case 1: EvaluateNodes(2, root, cell, count, xi, x, jacobian, stride); break;
  case 2: EvaluateNodes(3, root, cell, count, xi, x, jacobian, stride); break;
  case 3: EvaluateNodes(4, root, cell, count, xi, x, jacobian, stride); break;
  case 4: EvaluateNodes(5, root, cell, count, xi, x, jacobian, stride); break;
  default: EvaluateNodes((int)root->order + 1, root, cell, count, xi, x, jacobian, stride);
  }
}

/* Maps one row of points, given as radius, latitude and longitude in s[3][count] with derivatives in ds[9][count]. */
static void MapSphericalRow(int count, const PetscReal s[], const PetscReal ds[], PetscReal *x, PetscReal *jacobian,
                            ptrdiff_t stride)
{
  PetscReal radial[3] = {0}, north[3] = {0}, east[3] = {0};

  for (int p = 0; p < count; p++) {
    const PetscReal r = s[p], *latitude = s + count + p, *longitude = latitude + count;

    if (!p || latitude[0] != latitude[-1] || longitude[0] != longitude[-1]) {
      const PetscReal up = PetscSinReal(*latitude), out = PetscCosReal(*latitude);
      const PetscReal way[3] = {PetscCosReal(*longitude), PetscSinReal(*longitude), 0};

      for (int i = 0; i < 2; i++) {
        radial[i] = out * way[i];
        north[i] = -up * way[i];
      }
      radial[2] = up;
      north[2] = out;
      east[0] = -radial[1];
      east[1] = radial[0];
    }
    for (int i = 0; i < 3; i++) {
      if (x) x[i * stride + p] = r * radial[i];
      for (int a = 0; a < 3 && jacobian; a++)
        jacobian[(3 * i + a) * stride + p] = radial[i] * ds[a * count + p] + r * (north[i] * ds[(3 + a) * count + p] +
                                                                                  east[i] * ds[(6 + a) * count + p]);
    }
  }
}

void FasdgRootEvaluate(const FasdgRoot *root, PetscInt cell, const int count[3], const PetscReal *const xi[3],
                       PetscReal *x, PetscReal *jacobian)
{
  const ptrdiff_t total = (ptrdiff_t)count[0] * count[1] * count[2];

  if (root->map == FASDG_MAP_NONE) {
    EvaluatePolynomial(root, cell, count, xi, x, jacobian, total);
    return;
  }
  for (int k = 0, row = 0; k < count[2]; k++)
    for (int j = 0; j < count[1]; j++, row += count[0]) {
      const int row_count[3] = {count[0], 1, 1};
      const PetscReal *const row_xi[3] = {xi[0], xi[1] + j, xi[2] + k};
      PetscReal s[3 * FASDG_MAX_POINTS], ds[9 * FASDG_MAX_POINTS];

      EvaluatePolynomial(root, cell, row_count, row_xi, s, ds, count[0]);
      MapSphericalRow(count[0], s, ds, x ? x + row : NULL, jacobian ? jacobian + row : NULL, total);
    }
}

void FasdgRootFacePoints(const FasdgRoot *root, PetscInt face, PetscReal x[5][3])
{
  static const PetscReal places[3] = {-1, 1, 0};
  static const int taken[5] = {0, 1, 3, 4, 8};
  const PetscReal *xi[3] = {places, places, places};
  int count[3] = {3, 3, 3};
  PetscReal grid[3 * 9];

  xi[face % 6 / 2] = places + face % 2;
  count[face % 6 / 2] = 1;
  FasdgRootEvaluate(root, face / 6, count, xi, grid, NULL);
  for (int p = 0; p < 5; p++)
    for (int i = 0; i < 3; i++) x[p][i] = grid[9 * i + taken[p]];
}
