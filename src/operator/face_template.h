/* Template: reads and adds to the face of a neighbour, in any orientation. */

/* Copies a neighbour's face to to[step (i + n j)]. */
FASDG_INLINE void T(GetFace)(int n, int nz, FasdgFaceNodes far, const Real *u, int step, Real *to)
{
  u += far.first;
  if (far.stride[0] == 1 && step == 1)
    for (int j = 0; j < nz; j++, u += far.stride[1], to += n) T(RowCopy)(n, u, to);
  else
    for (int j = 0; j < nz; j++, u += far.stride[1], to += step * n) {
#pragma GCC unroll 9
      for (ptrdiff_t i = 0; i < n; i++) to[step * i] = u[far.stride[0] * i];
    }
}

/* Adds weights * from to a neighbour's face. */
FASDG_INLINE void T(AddFace)(int n, int nz, FasdgFaceNodes far, const Real *weights, const Real *from, int step,
                             Real *v)
{
  v += far.first;
  if (far.stride[0] == 1 && step == 1)
    for (int j = 0; j < nz; j++, v += far.stride[1]) T(RowAddWeighted)(n, weights + n * j, from + n * j, v);
  else
    for (int j = 0; j < nz; j++, v += far.stride[1], from += step * n, weights += n) {
#pragma GCC unroll 9
      for (ptrdiff_t i = 0; i < n; i++) v[far.stride[0] * i] += weights[i] * from[step * i];
    }
}
