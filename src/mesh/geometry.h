/* The geometry of elements. Every level evaluates the root's own map, so that a valid cell is valid at any degree. */
#ifndef FASDG_GEOMETRY_H
#define FASDG_GEOMETRY_H

#include "basis/basis.h"
#include "mesh/grid.h"

/* The map of an element on a tensor grid of its reference points. The results are those of FasdgRootEvaluate. */
void FasdgElementMap(const FasdgGrid *grid, int32_t e, const int count[3], const PetscReal *const xi[3], PetscReal *x,
                     PetscReal *jacobian);

/* The same on n points in each direction, or on those of them that lie on a face (-1 for none). Returns their number.
 */
int FasdgElementSample(const FasdgGrid *grid, int32_t e, int n, const PetscReal xi[], int face, PetscReal *x,
                       PetscReal *jacobian);

/* Returns the determinant at point i of N, and sets normal[a] to J grad xi_a. */
static inline PetscReal FasdgCofactors(const PetscReal *jacobian, size_t N, size_t i, PetscReal normal[3][3])
{
  PetscReal t[3][3];

  for (int a = 0; a < 3; a++)
    for (int c = 0; c < 3; c++) t[a][c] = jacobian[(3 * c + a) * N + i];
  for (int a = 0; a < 3; a++)
    for (int c = 0; c < 3; c++) {
      const PetscReal *p = t[(a + 1) % 3], *q = t[(a + 2) % 3];
      normal[a][c] = p[(c + 1) % 3] * q[(c + 2) % 3] - p[(c + 2) % 3] * q[(c + 1) % 3];
    }
  return t[0][0] * normal[0][0] + t[0][1] * normal[0][1] + t[0][2] * normal[0][2];
}

/* A tensor T of determinant 1 acts as if space were stretched by the lower triangular K with K^T K = T^-1. The entries
   of K are in the order xx, yy, zz, yx, zx, zy, and lie `apart`. This applies it to a vector whose own lie `step`
   apart. */
static inline void FasdgStretchVector(const PetscReal *K, size_t apart, PetscReal *v, size_t step)
{
  v[2 * step] = K[4 * apart] * v[0] + K[5 * apart] * v[step] + K[2 * apart] * v[2 * step];
  v[step] = K[3 * apart] * v[0] + K[apart] * v[step];
  v[0] *= K[0];
}

/* The edge of the cube or square that is as large as an element. */
static inline PetscReal FasdgShapeLength(int dim, const FasdgElementShape *shape)
{
  return FasdgEdgeOf(dim, dim == 3 ? shape->volume : shape->size[0] * shape->size[1]);
}

/* The shape of a known element in a space that K stretches, unless it is NULL. */
FasdgElementShape FasdgElementMeasure(const FasdgGrid *grid, int32_t e, const PetscReal K[6]);

/* Sets the shapes of all known elements. */
PetscErrorCode FasdgGridMeasure(FasdgGrid *grid);

/* The nodes on face 2 a + s of an element are first + i stride[0] + j stride[1], with i the faster, and j = 0 in a
 * plane. */
typedef struct {
  int first, stride[2];
} FasdgFaceNodes;

/* Lists them as a neighbour with this orientation sees them. */
static inline FasdgFaceNodes FasdgFaceNodesMake(int n, int face, FasdgOrientation orientation)
{
  int stride[3];
  const int a = face / 2, first = FasdgOrientationStrides(orientation, n, stride);

  return (FasdgFaceNodes){first + (face & 1) * (n - 1) * stride[a], {stride[a == 0], stride[a == 2 ? 1 : 2]}};
}

static inline int FasdgFaceNode(FasdgFaceNodes nodes, int i, int j)
{
  return nodes.first + i * nodes.stride[0] + j * nodes.stride[1];
}

#endif
