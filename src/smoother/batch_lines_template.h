/* Template: the products of fast diagonalisation along one axis of a batch. Each lane has its own matrix. */

/* Lines of a box, in two loops. Distances are in vectors. */
typedef struct {
  ptrdiff_t step, apart[2];
  int count[2];
} T(Lines);

/* The 1D problems along an axis. See FasdgProblemRows for the matrices. */
typedef struct {
  const T(Vector) * to_modes, *to_nodes;
  int size, symmetric, rim;
  ptrdiff_t step;
  T(Vector) values[FASDG_MOST_SOLVED_IN_LANES]; /* its share in the eigenvalues */
} T(Axis);

/* y[j] = column[j step] x, or += if not first. */
FASDG_INLINE void T(AddColumn)(int count, int first, const T(Vector) column[], int step, T(Vector) x, T(Vector) y[])
{
  FASDG_UNROLL
  for (int j = 0; j < count; j++) {
    if (first) y[j] = column[j * step] * x;
    else y[j] += column[j * step] * x;
  }
}

FASDG_INLINE void T(ToModes)(int m, int symmetric, const T(Vector) * matrix, const T(Vector) * x, ptrdiff_t step,
                             T(Vector) y[])
{
  const int even = (m + 1) / 2;

  if (!symmetric) {
    FASDG_UNROLL
    for (int i = 0; i < m; i++) T(AddColumn)(m, !i, matrix + m * i, 1, x[step * i], y);
    return;
  }
  FASDG_UNROLL
  for (int i = 0; i < m / 2; i++) {
    const T(Vector) near = x[step * i], far = x[step * (m - 1 - i)];
    T(AddColumn)(even, !i, matrix + m * i, 1, near + far, y);
    T(AddColumn)(m / 2, !i, matrix + m * i + even, 1, near - far, y + even);
  }
  if (m & 1) T(AddColumn)(even, 0, matrix + m * (m / 2), 1, x[step * (m / 2)], y);
}

/* All nodes but the first and the last `rim`. */
FASDG_INLINE void T(ToNodes)(int m, int symmetric, int rim, const T(Vector) * matrix, const T(Vector) * x,
                             ptrdiff_t step, T(Vector) y[])
{
  const int even = (m + 1) / 2, kept = m - 2 * rim;
  T(Vector) halves[FASDG_MOST_SOLVED_IN_LANES];

  FASDG_UNROLL
  for (int j = 0; j < m; j++) {
    const int odd = j >= even, count = (odd ? m / 2 : even) - rim;
    if (!symmetric) T(AddColumn)(kept, !j, matrix + m * rim + j, m, x[step * j], y);
    else T(AddColumn)(count, j == odd * even, matrix + m * rim + j, m, x[step * j], halves + odd * (even - rim));
  }
  if (symmetric) T(Unfold)(kept, halves, y);
}

FASDG_INLINE void T(MultiplyLines)(int m, int to_modes, int symmetric, int rim, const T(Axis) * axis,
                                   const T(Lines) * lines, T(Vector) * box)
{
  const T(Vector) *matrix = to_modes ? axis->to_modes : axis->to_nodes;
  const ptrdiff_t step = lines->step, apart = lines->apart[0], length = lines->count[0] * apart;
  T(Vector) y[FASDG_MOST_SOLVED_IN_LANES];

#pragma GCC unroll 1
  for (int left = lines->count[1]; left; left--, box += lines->apart[1])
#pragma GCC unroll 1
    for (T(Vector) *x = box; x != box + length; x += apart) {
      if (to_modes) T(ToModes)(m, symmetric, matrix, x, step, y);
      else T(ToNodes)(m, symmetric, rim, matrix, x, step, y);
      FASDG_UNROLL
      for (int j = 0; j < m - 2 * rim; j++) x[step * (j + rim)] = y[j];
    }
}

FASDG_INLINE void T(ForwardSized)(int m, const T(Axis) * axis, const T(Lines) * lines, T(Vector) * box)
{
  if (axis->symmetric) T(MultiplyLines)(m, 1, 1, 0, axis, lines, box);
  else T(MultiplyLines)(m, 1, 0, 0, axis, lines, box);
}

FASDG_INLINE void T(BackSized)(int m, const T(Axis) * axis, const T(Lines) * lines, T(Vector) * box)
{
  if (m >= LEAST_WITH_RIM && axis->rim) {
    if (axis->symmetric) T(MultiplyLines)(m, 0, 1, 1, axis, lines, box);
    else T(MultiplyLines)(m, 0, 0, 1, axis, lines, box);
  } else if (axis->symmetric) T(MultiplyLines)(m, 0, 1, 0, axis, lines, box);
  else T(MultiplyLines)(m, 0, 0, 0, axis, lines, box);
}

/* Both are in place. */
static __attribute__((noinline)) void T(Forward)(const T(Axis) * axis, const T(Lines) * lines, T(Vector) * box)
{
  FASDG_SIZES(T(ForwardSized), 2, FASDG_MOST_SOLVED_IN_LANES, axis->size, axis, lines, box);
}

static __attribute__((noinline)) void T(Back)(const T(Axis) * axis, const T(Lines) * lines, T(Vector) * box)
{
  FASDG_SIZES(T(BackSized), 2, FASDG_MOST_SOLVED_IN_LANES, axis->size, axis, lines, box);
}

/* The divisions hide behind the products. */
FASDG_INLINE void T(SolveLines)(int m, int symmetric, int rim, const T(Axis) * axis, const T(Axis) * across,
                                T(Vector) base, const T(Vector) * first, T(Vector) * x)
{
  const T(Vector) *to_modes = axis->to_modes, *to_nodes = axis->to_nodes;
  const ptrdiff_t step = axis->step, apart = across->step;
  const int count = across->size;
  T(Vector) modes[FASDG_MOST_SOLVED_IN_LANES], y[FASDG_MOST_SOLVED_IN_LANES];

#pragma GCC unroll 1
  for (int i = 0; i < count; i++, x += apart) {
    const T(Vector) others = base + across->values[i];
    T(ToModes)(m, symmetric, to_modes, x, step, modes);
    if (first && !i) modes[0] = T(Quotient)(*first * modes[0], others + axis->values[0] + (1 - *first));
    else modes[0] = T(Quotient)(modes[0], others + axis->values[0]);
    FASDG_UNROLL
    for (int k = 1; k < m; k++) modes[k] = T(Quotient)(modes[k], others + axis->values[k]);
    T(ToNodes)(m, symmetric, rim, to_nodes, modes, 1, y);
    FASDG_UNROLL
    for (int k = 0; k < m - 2 * rim; k++) x[step * (k + rim)] = y[k];
  }
}

FASDG_INLINE void T(SolvePlaneSized)(int m, const T(Axis) * axis, const T(Axis) * across, T(Vector) base,
                                     const T(Vector) * first, T(Vector) * x)
{
  if (m >= LEAST_WITH_RIM && axis->rim) {
    if (axis->symmetric) T(SolveLines)(m, 1, 1, axis, across, base, first, x);
    else T(SolveLines)(m, 0, 1, axis, across, base, first, x);
  } else if (axis->symmetric) T(SolveLines)(m, 1, 0, axis, across, base, first, x);
  else T(SolveLines)(m, 0, 0, axis, across, base, first, x);
}

/* To the modes along an axis, through the eigenvalues and back, for the lines of one plane. `base` has what is not the
   share of these two axes. If the plane holds the first mode, `first` is its factor (FASDG_MODEL_FIRST). */
static __attribute__((noinline)) void T(SolvePlane)(const T(Axis) * axis, const T(Axis) * across, T(Vector) base,
                                                    const T(Vector) * first, T(Vector) * x)
{
  FASDG_SIZES(T(SolvePlaneSized), 2, FASDG_MOST_SOLVED_IN_LANES, axis->size, axis, across, base, first, x);
}
