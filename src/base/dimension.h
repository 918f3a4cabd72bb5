/* One source for two and three dimensions.

   A plane mesh keeps the third axis, but with a single node on it, of weight 2, and no faces across it. Along it space
   has the thickness 1, or 2 pi x if the mesh is axisymmetric. So a block of nodes is n by n by 1, a face n by 1, and
   the reference volume is 8 in either case. */
#ifndef FASDG_DIMENSION_H
#define FASDG_DIMENSION_H

#include <math.h>

/* A dimension, in a form that shows the compiler and the analyser its range. */
#define FASDG_DIMENSION(dim) ((dim) == 3 ? 3 : 2)

/* The nodes along the third axis, where the others have n. */
static inline int FasdgPlanes(int dim, int n)
{
  return dim == 3 ? n : 1;
}

static inline int FasdgNodeCount(int dim, int n)
{
  return n * n * FasdgPlanes(dim, n);
}

/* The first (0) or the second (1) of the axes other than a. In a plane they are the same. */
static inline int FasdgOtherAxis(int dim, int a, int which)
{
  return dim == 3 ? (a + 1 + which) % 3 : 1 - a;
}

/* The edge of a square or a cube. */
static inline double FasdgEdgeOf(int dim, double volume)
{
  return dim == 3 ? cbrt(volume) : sqrt(volume);
}

/* Calls the inline function(dim, ...) with dim as a constant. */
#define FASDG_BY_DIMENSION(function, dim, ...) ((dim) == 3 ? function(3, __VA_ARGS__) : function(2, __VA_ARGS__))

#endif
