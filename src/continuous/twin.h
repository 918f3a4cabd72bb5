/* The twin: a model of the application's operator with constant coefficients in each element, applied by sum
   factorisation. Its rule has as many points as nodes: Gauss's, like most finite element codes, or Gauss-Lobatto's,
   like spectral-element codes. So it often equals the matrix, and its products cost far less. */
#ifndef FASDG_TWIN_H
#define FASDG_TWIN_H

#include "continuous/space.h"

/* One component on one element. The form is the sum over the components of
     nu grad v . shape grad u + kappa u v,
   and if they are coupled, lambda div u div v + gamma grad u : grad v^T with the values of the first. Isotropic
   elasticity has gamma = nu, and the identity for a shape. */
typedef struct {
  PetscReal nu, kappa, lambda, gamma;
  PetscReal shape[6]; /* xx, yy, zz, yx, zx, zy */
  PetscReal alpha[6]; /* the Robin coefficient of each face, which the twin leaves out */
} FasdgCellModel;

static inline int FasdgShapeEntry(int i, int j)
{
  return i == j ? i : i + j + 2;
}

typedef struct {
  FasdgCellModel *cells; /* [components][elements] */
  PetscBool coupled;     /* only with as many components as dimensions */
} FasdgTwinModel;

typedef struct {
  const FasdgContinuousSpace *space;
  Mat A;                /* its diagonal takes a product for each node, and overwrites the space's `in` and `out` */
  FasdgTwinModel model; /* not owned */
  PetscReal sign;       /* by which A multiplies the model */
  Vec remainder;        /* a diagonal that A adds to the model, or NULL */

  PetscBool lobatto;
  FasdgBasis rule;                   /* only the points and weights are set */
  PetscReal *weights;                /* [nodes] */
  PetscReal values[2][FASDG_SQUARE]; /* from the application's nodes to the points, and the transpose */
  PetscReal slopes[2][FASDG_SQUARE]; /* from the points to themselves, and the transpose */
  size_t *start;                     /* [batches + 1] in the geometry, which has one point for affine elements */
  void *geometry, *work;
} FasdgTwin;

/* Collective. The space must outlive it, and neither may move. */
PetscErrorCode FasdgTwinCreate(const FasdgContinuousSpace *space, FasdgTwin *twin);
PetscErrorCode FasdgTwinClear(FasdgTwin *twin);

/* Changes to the other rule. */
PetscErrorCode FasdgTwinSwitchRule(FasdgTwin *twin);

/* The products of the model's element matrices, for two arrays on the elements. */
void FasdgTwinMultiplyElements(const FasdgTwin *twin, const PetscReal in[], PetscReal out[]);

#endif
