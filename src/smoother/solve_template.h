/* Template: fast diagonalisation on one subdomain of m^dim nodes. */
#include "kernel/lines.h"

/* The 1D problems of a subdomain. A symmetric one has its even modes first. */
typedef struct {
  const Real *to_modes[3], *to_nodes[3], *values[3];
  Real g[4]; /* of the model, over the sweep's factor */
  int dim, symmetric[3];
  int singular; /* the first mode is the constant, which is dropped */
} T(Problem);

/* The eigenvalues of the first two axes, on a plane. Its padding gets ones, and a zero is made harmless. */
static void T(PlaneValues)(int m, const T(Problem) * p, Real *sums)
{
  for (int v = T(Vectors)(m) - 1; v >= 0; v--) {
    const T(Vector) row = p->g[0] * T(LoadPart)(p->values[0] + LANES * v, m - LANES * v) + p->g[3];
    for (int j = 0; j < m; j++) *(T(Vector) *)(sums + m * j + LANES * v) = row + p->g[1] * p->values[1][j];
  }
  *(T(Vector) *)(sums + m * m) = (T(Vector)){0} + 1;
  if (p->singular) sums[0] = (Real)1e-18 * sums[1];
}

FASDG_INLINE void T(DividePlane)(int m, const Real *sums, Real value, Real *modes)
{
  int i = 0;

  for (; i + LANES <= m * m; i += LANES)
    *(T(Vector) *)(modes + i) *= T(Reciprocal)(*(const T(Vector) *)(sums + i) + value);
  for (; i < m * m; i++) modes[i] /= sums[i] + value;
}

/* For any size, by matrix products. */
static void T(SolveByProducts)(int m, const FasdgContraction along[3], const T(Problem) * p, Real *box, Real *work)
{
  const int planes = FasdgPlanes(p->dim, m);
  Real *sums = work + m * m * planes, *all = p->dim == 3 ? work : box;

  T(PlaneValues)(m, p, sums);
  FasdgContract(&along[0], p->to_modes[0], box, work);
  FasdgContract(&along[1], p->to_modes[1], work, box);
  if (p->dim == 3) FasdgContract(&along[2], p->to_modes[2], box, work);
  for (int k = 0; k < planes; k++)
    T(DividePlane)(m, sums, p->dim == 3 ? p->g[2] * p->values[2][k] : 0, all + m * m * k);
  if (p->singular) all[0] = 0;
  if (p->dim == 3) FasdgContract(&along[2], p->to_nodes[2], work, box);
  FasdgContract(&along[1], p->to_nodes[1], box, work);
  FasdgContract(&along[0], p->to_nodes[0], work, box);
}

/* Multiplies the m rows of a plane by a matrix, and gives one vector of each result. */
FASDG_INLINE void T(AlongRows)(int m, const Real *matrix, const Real *rows, int step, T(Vector) y[], FasdgAhead *ahead)
{
  FASDG_IN_PASSES(m, y, {
    const Real *own = rows + step * pass.first;
    T(Spread)(pass.size, 1, own, step, *(const T(Vector) *)matrix, y + pass.first);
    for (int i = 1; i < m; i++) {
      if (!pass.first) FasdgFetchAhead(ahead, 1);
      T(Spread)(pass.size, 0, own + i, step, *(const T(Vector) *)(matrix + m * i), y + pass.first);
    }
  });
}

/* Multiplies a line of vectors, which begin `step` apart, by the matrix to or from the modes. */
FASDG_INLINE void T(AcrossRows)(int m, int to_modes, const T(Problem) * p, int axis, const Real *line, int step,
                                T(Vector) y[])
{
  const Real *matrix = to_modes ? p->to_modes[axis] : p->to_nodes[axis];
  const int even = (m + 1) / 2;
  T(Vector) halves[FASDG_MAX_LINE];

#define X(i) (*(const T(Vector) *)(line + step * (i)))
  if (!p->symmetric[axis]) {
    FASDG_IN_PASSES(m, y, {
      T(Spread)(pass.size, 1, matrix + pass.first, 1, X(0), y + pass.first);
      for (int i = 1; i < m; i++) T(Spread)(pass.size, 0, matrix + m * i + pass.first, 1, X(i), y + pass.first);
    });
  } else if (to_modes) {
    FASDG_IN_PASSES(m, y, {
      T(SpreadPair)(m, pass, 1, matrix, X(0), X(m - 1), y);
      for (int i = 1; i < m / 2; i++) T(SpreadPair)(m, pass, 0, matrix + m * i, X(i), X(m - 1 - i), y);
      if (m & 1) T(Spread)(pass.evens, 0, matrix + m * (m / 2), 1, X(m / 2), y);
    });
  } else {
    FASDG_IN_PASSES(m, halves, {
      T(Spread)(pass.evens, 1, matrix, 1, X(0), halves);
      T(Spread)(pass.odds, 1, matrix + m * even, 1, X(even), halves + even);
      for (int i = 1; i < m / 2; i++) {
        T(Spread)(pass.evens, 0, matrix + m * i, 1, X(i), halves);
        T(Spread)(pass.odds, 0, matrix + m * (even + i), 1, X(even + i), halves + even);
      }
      if (m & 1) T(Spread)(pass.evens, 0, matrix + m * (m / 2), 1, X(m / 2), halves);
    });
    T(Unfold)(m, halves, y);
  }
#undef X
}

/* Whole vectors spill into the next row, so a row's last vector is stored first, and the last row goes last. */
FASDG_INLINE void T(StoreLine)(int m, const T(Vector) y[], int count, Real *line, int step)
{
  FASDG_UNROLL
  for (int j = 0; j < m; j++) {
    if (step * (m - 1 - j) >= LANES) *(T(Vector) *)(line + step * j) = y[j];
    else T(StorePart)(y[j], count, line + step * j);
  }
}

/* For small sizes, in place. Each plane passes through a copy whose rows are whole vectors. */
FASDG_INLINE void T(SolveByLines)(int m, const T(Problem) * p, Real *box, Real *work, FasdgAhead ahead[2])
{
  const int vectors = T(Vectors)(m), row = LANES * vectors, plane = FasdgPaddedPlane(m);
  Real *sums = work + row * m;
  FasdgAhead first = ahead[0], second = ahead[1];
  T(Vector) y[FASDG_MAX_LINE];

  for (Real *nodes = box; nodes < box + FasdgPlanes(p->dim, m) * plane; nodes += plane) {
    for (int v = 0; v < vectors; v++) {
      T(AlongRows)(m, p->to_modes[0] + LANES * v, nodes, m, y, &first);
      T(StoreLine)(m, y, LANES, work + LANES * v, row);
    }
    for (int v = vectors - 1; v >= 0; v--) {
      T(AcrossRows)(m, 1, p, 1, work + LANES * v, row, y);
      T(StoreLine)(m, y, m - LANES * v, nodes + LANES * v, m);
    }
  }
  T(PlaneValues)(m, p, sums);
  if (p->dim == 2) T(DividePlane)(m, sums, 0, box);
  if (p->dim == 2 && p->singular) box[0] = 0;
  Real along_z[FASDG_MAX_LINE];
  for (int k = 0; k < m && p->dim == 3; k++) along_z[k] = p->g[2] * p->values[2][k];
  for (int i = 0; i < m * m && p->dim == 3; i += LANES) {
    const T(Vector) sum = *(const T(Vector) *)(sums + i);
    T(AcrossRows)(m, 1, p, 2, box + i, plane, y);
    FASDG_UNROLL
    for (int k = 0; k < m; k++) *(T(Vector) *)(work + LANES * k) = y[k] * T(Reciprocal)(sum + along_z[k]);
    if (p->singular && !i) work[0] = 0;
    T(AcrossRows)(m, 0, p, 2, work, LANES, y);
    T(StoreLine)(m, y, LANES, box + i, plane);
  }
  for (Real *nodes = box; nodes < box + FasdgPlanes(p->dim, m) * plane; nodes += plane) {
    for (int v = 0; v < vectors; v++) {
      T(AcrossRows)(m, 0, p, 1, nodes + LANES * v, m, y);
      T(StoreLine)(m, y, LANES, work + LANES * v, row);
    }
    for (int v = vectors - 1; v >= 0; v--) {
      T(AlongRows)(m, p->to_nodes[0] + LANES * v, work, row, y, &second);
      T(StoreLine)(m, y, m - LANES * v, nodes + LANES * v, m);
    }
  }
}

static void T(Correct)(const FasdgSchwarz *s, FasdgPrecision precision, const FasdgModel *model, PetscBool transpose,
                       PetscReal alpha, void *box, void *work, FasdgAhead ahead[2])
{
  const struct FasdgSchwarzArrays *arrays = s->arrays + precision;
  const PetscReal unit = 1 / (alpha * (precision == FASDG_SINGLE ? s->op->equation.scale : 1));
  const int plane = s->m * s->m;
  T(Problem) p = {.dim = s->dim};

  p.singular = model->g[3] == 0;
  for (int a = 0; a < 2 || a < s->dim;
       a++) { /* the weights go with the way back, or in the transpose with the way there */
    const Real *S = (const Real *)arrays->eigen + model->span[a] * FasdgSchwarzEigenSize(s);
    p.to_modes[a] = S + (transpose ? 3 : 1) * plane;
    p.to_nodes[a] = S + (transpose ? 0 : 2) * plane;
    p.values[a] = S + 4 * plane;
    p.symmetric[a] = FasdgSpanIsSymmetric(s, model->span[a], s->layers);
    p.singular &= p.values[a][0] == 0;
  }
  for (int a = 0; a < 4; a++) p.g[a] = (Real)(unit * model->g[a]);
  if (!FasdgSolveByLines(s->m)) T(SolveByProducts)(s->m, arrays->along, &p, box, work);
  else
    FASDG_SIZES(T(SolveByLines), FASDG_MOST_SOLVED_IN_LANES + 1, FASDG_MOST_SOLVED_BY_LINES, s->m, &p, box, work,
                ahead);
}
