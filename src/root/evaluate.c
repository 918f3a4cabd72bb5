/* The map of a root cell and its derivatives.

   The lanes of a vector hold points of the first two axes, so that thin grids fill them too. Those axes are contracted
   once, and the third at each of its points. Each contraction works on differences from its first node. That keeps
   derivatives accurate far from the origin, and a coordinate that does not change along an axis exactly constant. */
#include "kernel/precision.h"
#include "root/draft.h"

enum { MAX_NODES = FASDG_MAX_ORDER + 1, LANES = FASDG_VECTOR_BYTES / sizeof(PetscReal) };

typedef PetscReal Lanes __attribute__((vector_size(LANES * sizeof(PetscReal))));

#if defined(FASDG_NO_SPECIALISE)
  #define INLINE static
#else
  #define INLINE static inline __attribute__((always_inline))
#endif

typedef struct {
  Lanes value[MAX_NODES], slope[MAX_NODES];
} Basis;

/* A coordinate and its derivatives along the three axes. */
typedef struct {
  Lanes value, slope[3];
} Jet;

/* The Lagrange polynomials of n equally spaced nodes, but for the first, which differences do not need. */
INLINE void Tabulate(int n, const PetscReal xi[LANES], Basis *basis)
{
  const PetscReal scale = (PetscReal)(n - 1) / 2;
  Lanes t;

  for (int l = 0; l < LANES; l++) t[l] = (xi[l] + 1) * scale;
  for (int m = 1; m < n; m++) {
    Lanes value = t, slope = (Lanes){0} + 1;
    PetscReal denominator = m;

    for (int l = 1; l < n; l++) {
      if (l == m) continue;
      slope = slope * (t - (PetscReal)l) + value;
      value *= t - (PetscReal)l;
      denominator *= m - l;
    }
    basis->value[m] = value * (1 / denominator);
    basis->slope[m] = slope * (scale / denominator);
  }
}

/* Contracts the first two axes of one layer of nodes, less the cell's first node. */
INLINE void ContractLayer(int n, const Basis basis[2], const PetscReal nodes[], PetscReal origin, Jet *layer)
{
  Lanes first = {0}, first_slope = {0};
  Jet sum = {{0}, {{0}}};

  for (int j = 0; j < n; j++) {
    const PetscReal *row = nodes + (ptrdiff_t)j * n;
    Lanes value = (Lanes){0} + (row[0] - origin), slope = {0};

    for (int i = 1; i < n; i++) {
      value += basis[0].value[i] * (row[i] - row[0]);
      slope += basis[0].slope[i] * (row[i] - row[0]);
    }
    if (j == 0) {
      sum.value = first = value;
      sum.slope[0] = first_slope = slope;
      continue;
    }
    sum.value += basis[1].value[j] * (value - first);
    sum.slope[0] += basis[1].value[j] * (slope - first_slope);
    sum.slope[1] += basis[1].slope[j] * (value - first);
  }
  *layer = sum;
}

/* Contracts the third axis at point k. */
INLINE void ContractColumn(int n, const Basis table[], int k, const Jet layers[], PetscReal origin, Jet *jet)
{
  Jet sum = layers[0];

  for (int m = 1; m < n; m++) {
    const PetscReal value = table[k / LANES].value[m][k % LANES], slope = table[k / LANES].slope[m][k % LANES];

    sum.value += value * (layers[m].value - layers[0].value);
    for (int a = 0; a < 2; a++) sum.slope[a] += value * (layers[m].slope[a] - layers[0].slope[a]);
    sum.slope[2] += slope * (layers[m].value - layers[0].value);
  }
  sum.value += origin;
  *jet = sum;
}

/* An angle mostly equals the last one in its lane, or the one in the lane before. */
typedef struct {
  Lanes angle, sine, cosine;
} Angles;

static void UpdateAngles(const Lanes *angle, Angles *known)
{
  for (int l = 0; l < LANES; l++) {
    if ((*angle)[l] == known->angle[l]) continue;
    const int same = l > 0 && (*angle)[l] == (*angle)[l - 1];
    known->sine[l] = same ? known->sine[l - 1] : PetscSinReal((*angle)[l]);
    known->cosine[l] = same ? known->cosine[l - 1] : PetscCosReal((*angle)[l]);
  }
  known->angle = *angle;
}

/* From radius, latitude and longitude to x, y and z. A plane is that of the equator. */
static void MapSpherical(int dim, Jet jets[3], Angles known[2])
{
  const Jet r = jets[0], latitude = jets[dim == 3 ? 1 : 2], longitude = jets[dim - 1];

  UpdateAngles(&latitude.value, &known[0]);
  UpdateAngles(&longitude.value, &known[1]);
  const Lanes from_axis = r.value * known[0].cosine, height = r.value * known[0].sine;
  jets[0].value = from_axis * known[1].cosine;
  jets[1].value = from_axis * known[1].sine;
  jets[2].value = height;
  for (int a = 0; a < 3; a++) {
    const Lanes outward = r.slope[a] * known[0].cosine - height * latitude.slope[a];

    jets[0].slope[a] = outward * known[1].cosine - jets[1].value * longitude.slope[a];
    jets[1].slope[a] = outward * known[1].sine + jets[0].value * longitude.slope[a];
    jets[2].slope[a] = r.slope[a] * known[0].sine + from_axis * latitude.slope[a];
  }
}

/* On the axis it stays positive, so that ratios of the Jacobian's terms keep their limits there. */
static void SetThickness(const FasdgRoot *root, Jet jets[3])
{
  jets[2].slope[2] = (Lanes){0} + 0.5;
  for (int l = 0; l < LANES && root->axisymmetric; l++) {
    const PetscReal least = 1e-20 * (fabs(jets[0].slope[0][l]) + fabs(jets[0].slope[1][l]));
    jets[2].slope[2][l] = PETSC_PI * PetscMax(jets[0].value[l], least);
  }
}

INLINE void Store(const Lanes *values, int count, PetscReal out[])
{
  if (count >= LANES) memcpy(out, values, sizeof(*values));
  else
    for (int l = 0; l < LANES; l++)
      if (l < count) out[l] = (*values)[l];
}

/* The bases of the first two axes at the points of a plane from this one on. Lanes past its end repeat the last. */
INLINE void TabulatePlane(int n, const int count[3], const PetscReal *const xi[3], int first, Basis basis[2])
{
  PetscReal at[2][LANES];

  for (int l = 0, i = first % count[0], j = first / count[0]; l < LANES; l++) {
    at[0][l] = xi[0][i];
    at[1][l] = xi[1][j];
    if (i + 1 < count[0]) i++;
    else if (j + 1 < count[1]) {
      i = 0;
      j++;
    }
  }
  for (int a = 0; a < 2; a++) Tabulate(n, at[a], &basis[a]);
}

INLINE void Evaluate(int dim, int n, const FasdgRoot *root, PetscInt cell, const int count[3],
                     const PetscReal *const xi[3], PetscReal *x, PetscReal *jacobian)
{
  const int plane = count[0] * count[1], planes = FasdgPlanes(dim, n);
  const ptrdiff_t total = (ptrdiff_t)plane * count[2], layer = (ptrdiff_t)n * n;
  const PetscReal *nodes = FasdgRootNodes(root, cell, 0);
  const Angles zero = {.cosine = (Lanes){0} + 1};
  Angles known[2] = {zero, zero};
  Basis basis[2], third[(FASDG_MAX_POINTS + LANES - 1) / LANES];
  Jet layers[3][MAX_NODES], jets[3];

  for (int k = 0; k < count[2] && dim == 3; k += LANES) {
    PetscReal at[LANES];

    for (int l = 0; l < LANES; l++) at[l] = xi[2][PetscMin(k + l, count[2] - 1)];
    Tabulate(n, at, &third[k / LANES]);
  }
  for (int start = 0; start < plane; start += LANES) {
    const int first = PetscMax(0, PetscMin(start, plane - LANES)); /* the last vector overlaps the one before */

    TabulatePlane(n, count, xi, first, basis);
    for (int i = 0; i < dim; i++)
      for (int m = 0; m < planes; m++)
        ContractLayer(n, basis, nodes + (i * planes + m) * layer, nodes[layer * planes * i], &layers[i][m]);
    for (int k = 0, point = first; k < count[2]; k++, point += plane) {
      const int room = (int)total - point; /* a vector may spill into the next plane, which is written later */

      for (int i = 0; i < dim; i++) ContractColumn(planes, third, k, layers[i], nodes[layer * planes * i], &jets[i]);
      if (dim == 2) jets[2] = (Jet){{0}, {{0}}};
      if (root->map == FASDG_MAP_SPHERICAL) MapSpherical(dim, jets, known);
      if (dim == 2) SetThickness(root, jets);
      for (int i = 0; i < 3 && x; i++) Store(&jets[i].value, room, x + i * total + point);
      for (int i = 0; i < 3 && jacobian; i++)
        for (int a = 0; a < 3; a++) Store(&jets[i].slope[a], room, jacobian + (3 * i + a) * total + point);
    }
  }
}

void FasdgRootEvaluate(const FasdgRoot *root, PetscInt cell, const int count[3], const PetscReal *const xi[3],
                       PetscReal *x, PetscReal *jacobian)
{
  switch (root->order) {
  case 1: FASDG_BY_DIMENSION(Evaluate, root->dim, 2, root, cell, count, xi, x, jacobian); break;
  case 2: FASDG_BY_DIMENSION(Evaluate, root->dim, 3, root, cell, count, xi, x, jacobian); break;
  case 3: FASDG_BY_DIMENSION(Evaluate, root->dim, 4, root, cell, count, xi, x, jacobian); break;
  case 4: FASDG_BY_DIMENSION(Evaluate, root->dim, 5, root, cell, count, xi, x, jacobian); break;
  default: Evaluate(root->dim, (int)root->order + 1, root, cell, count, xi, x, jacobian);
  }
}

void FasdgRootFacePoints(const FasdgRoot *root, PetscInt face, PetscReal x[5][3])
{
  static const PetscReal places[3] = {-1, 1, 0};
  static const int taken[5] = {0, 1, 3, 4, 8};
  const PetscReal *xi[3] = {places, places, places};
  int count[3] = {3, 3, 3};
  PetscReal grid[3 * 9];

  xi[face % root->faces / 2] = places + face % 2;
  count[face % root->faces / 2] = 1;
  FasdgRootEvaluate(root, face / root->faces, count, xi, grid, NULL);
  for (int p = 0; p < 5; p++)
    for (int i = 0; i < 3; i++) x[p][i] = grid[9 * i + taken[p]];
}
