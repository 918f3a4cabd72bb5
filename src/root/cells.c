/* What each cell is by itself: cuboid, affine or curved; right-handed, left-handed or tangled. */
#include "root/draft.h"

enum { MAX_SAMPLES = 3 * FASDG_MAX_ORDER + 1 };

/* The edges at a cell's first corner, their lengths, and the round-off in its coordinates. */
typedef struct {
  PetscReal edge[3][3], length[3], noise;
} Frame;

static Frame FrameOf(const FasdgRoot *root, PetscInt cell)
{
  Frame frame = {.noise = 0};

  for (int i = 0; i < 3; i++) {
    const PetscReal *x = FasdgRootNodes(root, cell, i);

    for (int a = 0; a < root->dim; a++) frame.edge[a][i] = x[FasdgCornerNode((int)root->order, 1 << a)] - x[0];
    frame.noise +=
        8 * PETSC_MACHINE_EPSILON * PetscMax(PetscAbsReal(x[0]), PetscAbsReal(x[FasdgRootCellSize(root) - 1]));
  }
  for (int a = 0; a < 3; a++) frame.length[a] = FasdgLength(frame.edge[a]);
  return frame;
}

/* Whether all nodes lie on the trilinear image of the corners, or on the affine one of the frame. */
static PetscBool Follows(const FasdgRoot *root, PetscInt cell, const Frame *frame, PetscBool affine)
{
  const int order = (int)root->order, n = order + 1;
  const PetscReal *length = frame->length, step = 1.0 / order;
  const PetscReal tolerance = 1e-10 * PetscMin(length[0], PetscMin(length[1], length[root->dim - 1])) + frame->noise;

  for (int i = 0; i < 3; i++) {
    const PetscReal *x = FasdgRootNodes(root, cell, i);
    PetscReal corner[8];

    for (int c = 0; c < 8; c++)
      corner[c] = affine ? (c & 1) * frame->edge[0][i] + (c >> 1 & 1) * frame->edge[1][i] + (c >> 2) * frame->edge[2][i]
                         : x[FasdgCornerNode(order, c % root->corners)] - x[0];
    for (int row = 0; row < n * FasdgPlanes(root->dim, n); row++) {
      const int j = row % n, k = row / n;
      const PetscReal y = j * step, z = k * step;
      PetscReal ends[2];

      for (int s = 0; s < 2; s++)
        ends[s] =
            (1 - z) * ((1 - y) * corner[s] + y * corner[s + 2]) + z * ((1 - y) * corner[s + 4] + y * corner[s + 6]);
      for (int at = 0; at < n; at++)
        if (PetscAbsReal(x[n * row + at] - x[0] - ends[0] - at * step * (ends[1] - ends[0])) > tolerance)
          return PETSC_FALSE;
    }
  }
  return PETSC_TRUE;
}

static FasdgCellShape Classify(const FasdgRoot *root, PetscInt cell)
{
  const Frame frame = FrameOf(root, cell);
  const PetscReal *length = frame.length;

  if (root->map != FASDG_MAP_NONE || !Follows(root, cell, &frame, PETSC_TRUE)) return FASDG_CELL_CURVED;
  for (int a = 0; a < 3; a++) {
    const int b = (a + 1) % 3;

    if (PetscAbsReal(FasdgDot(frame.edge[a], frame.edge[b])) >
        1e-10 * length[a] * length[b] + frame.noise * (length[a] + length[b]))
      return FASDG_CELL_AFFINE;
  }
  return FASDG_CELL_CARTESIAN;
}

PetscBool FasdgRootIsTrilinear(const FasdgRoot *root, PetscInt cell)
{
  if (root->map != FASDG_MAP_NONE || root->axisymmetric) return PETSC_FALSE;
  if (root->order == 1 || root->shape[cell] != FASDG_CELL_CURVED) return PETSC_TRUE;
  const Frame frame = FrameOf(root, cell);
  return Follows(root, cell, &frame, PETSC_FALSE);
}

/* The least Jacobian on a grid of n^dim points over the largest, with their sign; 0 if one vanishes or they differ.
   Leaves those of the last planes, or of all if n is small, in `volumes`. */
static PetscReal SampleJacobian(const FasdgRoot *root, PetscInt cell, int n,
                                PetscReal volumes[MAX_SAMPLES * MAX_SAMPLES])
{
  const int count[3] = {n, n, root->dim == 3 && n * n * n <= MAX_SAMPLES * MAX_SAMPLES ? n : 1};
  const ptrdiff_t N = (ptrdiff_t)n * n * count[2];
  PetscReal samples[MAX_SAMPLES] = {0}, jacobian[9 * MAX_SAMPLES * MAX_SAMPLES];
  PetscReal least = PETSC_MAX_REAL, largest = PETSC_MIN_REAL, flat = 0;

  for (int i = 0; i < n / 2; i++) samples[i] = -(samples[n - 1 - i] = PetscCosReal(PETSC_PI * i / (n - 1)));
  for (int k = 0; k < FasdgPlanes(root->dim, n); k += count[2]) {
    const PetscReal *const xi[3] = {samples, samples, samples + k};

    FasdgRootEvaluate(root, cell, count, xi, NULL, jacobian);
#pragma omp simd reduction(min : least) reduction(max : largest) reduction(+ : flat)
    for (ptrdiff_t p = 0; p < N; p++) {
      const PetscReal *x = jacobian + p, *y = x + 3 * N, *z = y + 3 * N;
      const PetscReal volume = x[0] * (y[N] * z[2 * N] - y[2 * N] * z[N]) + x[N] * (y[2 * N] * z[0] - y[0] * z[2 * N]) +
                               x[2 * N] * (y[0] * z[N] - y[N] * z[0]);
      const PetscReal box = (x[0] * x[0] + y[0] * y[0] + z[0] * z[0]) * (x[N] * x[N] + y[N] * y[N] + z[N] * z[N]) *
                            (x[2 * N] * x[2 * N] + y[2 * N] * y[2 * N] + z[2 * N] * z[2 * N]);

      flat += volume * volume > 1e-24 * box ? 0 : 1;
      least = volume < least ? volume : least;
      largest = volume > largest ? volume : largest;
      volumes[p] = volume;
    }
  }
  return flat > 0 ? 0 : least > 0 ? least / largest : largest < 0 ? -largest / least : 0;
}

/* The Jacobian of a trilinear cell is triquadratic, and lies between its coefficients in Bernstein's basis. */
static PetscBool KeepsSign(PetscReal values[27])
{
  for (int stride = 1; stride < 27; stride *= 3)
    for (int i = 0; i < 27; i++)
      if (i / stride % 3 == 1) values[i] = 2 * values[i] - (values[i - stride] + values[i + stride]) / 2;
  for (int i = 1; i < 27; i++)
    if (!(values[i] / values[0] > 1e-6)) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Has the sign of the Jacobian, or is 0 if the cell is tangled. A doubtful cell gets a closer look. */
static PetscReal Orientation(const FasdgRoot *root, PetscInt cell)
{
  PetscReal volumes[MAX_SAMPLES * MAX_SAMPLES];

  if (root->shape[cell] != FASDG_CELL_CURVED) return SampleJacobian(root, cell, 1, volumes);
  const int n = 2 * (int)root->order + 1;
  const PetscReal ratio = SampleJacobian(root, cell, n, volumes);
  if (ratio == 0 || PetscAbsReal(ratio) >= 0.15) return ratio;
  if (root->order == 1 && root->map == FASDG_MAP_NONE && (root->dim == 2 || KeepsSign(volumes))) return ratio;
  return SampleJacobian(root, cell, PetscMin(3 * n + 4, MAX_SAMPLES), volumes);
}

static PetscBool IsFinite(const FasdgRoot *root, PetscInt cell)
{
  const PetscReal *x = FasdgRootNodes(root, cell, 0);

  for (size_t i = 0; i < 3 * FasdgRootCellSize(root); i++)
    if (!(PetscAbsReal(x[i]) < 1e40)) return PETSC_FALSE; /* sixth powers must not overflow */
  return PETSC_TRUE;
}

static PetscBool RepeatsVertex(int corners, const PetscInt vertex[])
{
  for (int k = 1; k < corners; k++)
    for (int l = 0; l < k; l++)
      if (vertex[k] == vertex[l]) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* Two of its corners are at one place, as at the tip of a crack. */
static PetscBool IsCollapsed(const FasdgRoot *root, PetscInt cell)
{
  PetscReal x[8][3], least = PETSC_MAX_REAL, largest = 0;

  for (int k = 0; k < root->corners; k++) {
    for (int d = 0; d < 3; d++) x[k][d] = FasdgRootNodes(root, cell, d)[FasdgCornerNode((int)root->order, k)];
    for (int l = 0; l < k; l++) {
      least = PetscMin(least, FasdgDistance(x[k], x[l]));
      largest = PetscMax(largest, FasdgDistance(x[k], x[l]));
    }
  }
  return least <= 1e-12 * largest ? PETSC_TRUE : PETSC_FALSE;
}

void FasdgDraftCheckCells(FasdgDraft *draft)
{
  FasdgRoot *root = draft->root;
  const char *kind = root->dim == 3 ? "hexahedra" : "quadrilaterals";

  for (PetscInt c = 0; c < root->cells && !draft->fault.code; c++) {
    const long long label = draft->label[c];

    if (!IsFinite(root, c))
      FasdgDraftRefuse(draft, "cell %lld has a coordinate that is NaN or beyond 1e40; correct its nodes", label);
    if (RepeatsVertex(root->corners, draft->vertex + root->corners * (size_t)c))
      FasdgDraftRefuse(draft, "cell %lld is collapsed: it uses a vertex twice; mesh with true %s only", label, kind);
    root->shape[c] = (uint8_t)Classify(root, c);
    const PetscReal sign = Orientation(root, c);
    if (sign == 0 && IsCollapsed(root, c))
      FasdgDraftRefuse(draft, "cell %lld is collapsed: two of its corners coincide; mesh with true %s only", label,
                       kind);
    if (sign == 0)
      FasdgDraftRefuse(draft,
                       "cell %lld at (%g, %g, %g) is tangled or flat: its Jacobian vanishes or changes sign; check the "
                       "order of its nodes, or smooth the mesh there",
                       label, (double)*FasdgRootNodes(root, c, 0), (double)*FasdgRootNodes(root, c, 1),
                       (double)*FasdgRootNodes(root, c, 2));
    draft->left[c] = sign < 0 ? PETSC_TRUE : PETSC_FALSE;
  }
}
