/* The 48 ways in which the axes of one hexahedron can lie in another's. */
#ifndef FASDG_ORIENTATION_H
#define FASDG_ORIENTATION_H

#include <stdint.h>

/* Axis a of this frame runs along axis FasdgOrientationAxis(t, a) of the other, backwards if FasdgOrientationFlip(t,
   a). The value is 8 * permutation + flips, and 0 is the identity. */
typedef uint8_t FasdgOrientation;

enum { FASDG_ORIENTATIONS = 48 };

static inline int FasdgOrientationAxis(FasdgOrientation t, int a)
{
  static const uint8_t permutations[6][3] = {{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};
  return permutations[t >> 3][a];
}

static inline int FasdgOrientationFlip(FasdgOrientation t, int a)
{
  return t >> a & 1;
}

static inline FasdgOrientation FasdgOrientationMake(const int axis[3], const int flip[3])
{
  return (FasdgOrientation)(8 * (2 * axis[0] + (axis[1] > axis[2])) + flip[0] + 2 * flip[1] + 4 * flip[2]);
}

/* Whether it turns or mirrors the plane of the first two axes, and no more. */
static inline int FasdgOrientationIsPlane(FasdgOrientation t)
{
  return FasdgOrientationAxis(t, 2) == 2 && !FasdgOrientationFlip(t, 2);
}

/* From frame A to C, given first from A to B and second from B to C. */
static inline FasdgOrientation FasdgOrientationCompose(FasdgOrientation first, FasdgOrientation second)
{
  int axis[3], flip[3];

  if (!first || !second) return first | second;
  for (int a = 0; a < 3; a++) {
    const int b = FasdgOrientationAxis(first, a);
    axis[a] = FasdgOrientationAxis(second, b);
    flip[a] = FasdgOrientationFlip(first, a) ^ FasdgOrientationFlip(second, b);
  }
  return FasdgOrientationMake(axis, flip);
}

static inline FasdgOrientation FasdgOrientationInvert(FasdgOrientation t)
{
  int axis[3] = {0}, flip[3] = {0};

  for (int a = 0; a < 3; a++) {
    axis[FasdgOrientationAxis(t, a)] = a;
    flip[FasdgOrientationAxis(t, a)] = FasdgOrientationFlip(t, a);
  }
  return FasdgOrientationMake(axis, flip);
}

/* The other frame's number for a face. Face 2 a + s is the lower (s = 0) or upper (s = 1) side of axis a. */
static inline int FasdgOrientationFace(FasdgOrientation t, int face)
{
  return 2 * FasdgOrientationAxis(t, face / 2) + ((face & 1) ^ FasdgOrientationFlip(t, face / 2));
}

/* Node (i, j, k) of this frame is entry first + i stride[0] + j stride[1] + k stride[2] of the other's n^3 nodes.
   Returns first. */
static inline int FasdgOrientationStrides(FasdgOrientation t, int n, int stride[3])
{
  const int natural[3] = {1, n, n * n};
  int first = 0;

  for (int a = 0; a < 3; a++) {
    const int s = natural[FasdgOrientationAxis(t, a)];
    stride[a] = FasdgOrientationFlip(t, a) ? -s : s;
    if (FasdgOrientationFlip(t, a)) first += (n - 1) * s;
  }
  return first;
}

#endif
