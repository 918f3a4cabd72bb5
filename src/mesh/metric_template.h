/* Template: the metric at as many points as a vector of kernel/lines.h has lanes. */

FASDG_INLINE void T(Cross)(const T(Vector) a[3], const T(Vector) b[3], T(Vector) product[3])
{
  FASDG_UNROLL
  for (int c = 0; c < 3; c++) product[c] = a[(c + 1) % 3] * b[(c + 2) % 3] - a[(c + 2) % 3] * b[(c + 1) % 3];
}

FASDG_INLINE T(Vector) T(Dot)(const T(Vector) a[3], const T(Vector) b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* The metric at a node from the tangents there, times the Jacobian, which takes the place of the mass. */
FASDG_INLINE void T(Cofactors)(int dim, const T(Vector) t0[3], const T(Vector) t1[3], const T(Vector) t2[3],
                               T(Vector) G[])
{
  T(Vector) normal[3][3];

  if (dim == 2) {
    const T(Vector) squared = t2[2] * t2[2];
    G[0] = squared * (t1[0] * t1[0] + t1[1] * t1[1]);
    G[1] = squared * (t0[0] * t0[0] + t0[1] * t0[1]);
    G[FasdgMetricTerm(2, 0, 1)] = -squared * (t0[0] * t1[0] + t0[1] * t1[1]);
    G[FasdgMassTerm(2)] = (t0[0] * t1[1] - t0[1] * t1[0]) * t2[2];
    return;
  }
  T(Cross)(t1, t2, normal[0]);
  T(Cross)(t2, t0, normal[1]);
  T(Cross)(t0, t1, normal[2]);
  G[FasdgMassTerm(3)] = T(Dot)(t0, normal[0]);
  FASDG_UNROLL
  for (int a = 0; a < 3; a++) {
    FASDG_UNROLL
    for (int b = a; b < 3; b++) G[FasdgMetricTerm(3, a, b)] = T(Dot)(normal[a], normal[b]);
  }
}

/* The metric itself. Its terms lie `step` reals apart, and the Jacobian takes the place of the mass. */
FASDG_INLINE void T(MetricAt)(int dim, const T(Vector) t0[3], const T(Vector) t1[3], const T(Vector) t2[3],
                              T(Vector) weight, size_t step, Real *G)
{
  const int mass = FasdgMassTerm(dim);
  T(Vector) terms[FASDG_METRIC_TERMS];

  T(Cofactors)(dim, t0, t1, t2, terms);
  const T(Vector) factor = weight / terms[mass];
  FASDG_UNROLL
  for (int term = 0; term < mass; term++) *(T(Vector) *)(G + step * term) = factor * terms[term];
  *(T(Vector) *)(G + step * mass) = terms[mass];
}
