/* The metric of a grid's active and frozen elements at the nodes of a basis.

   That of a trilinear element is computed again on each use, which costs less than to fetch it from memory. Curved
   elements have theirs stored, and so do all at the degrees that have no kernel for computing it. */
#ifndef FASDG_METRIC_H
#define FASDG_METRIC_H

#include "mesh/geometry.h"

/* The metric at a node is G_ab = w J grad xi_a . grad xi_b and the mass w J, with the quadrature weight w. */
enum { FASDG_METRIC_TERMS = 7 }; /* at most */

static inline int FasdgMetricTerm(int dim, int a, int b)
{
  return a == b ? a : dim - 1 + a + b;
}

static inline int FasdgMassTerm(int dim)
{
  return 3 * (dim - 1);
}

/* Computes metric[term][N] from the Jacobian at the N nodes of an element, or of one face (-1 for none).
   Returns the least mass. */
PetscReal FasdgMetricCompute(const FasdgBasis *basis, int face, const PetscReal *jacobian, PetscReal *metric);

/* The term of the map with the product of the xi_a whose bits are set in k is terms[k - 1]. The element may be turned
   and moved, which changes no metric. */
typedef struct {
  PetscReal terms[7][3];
} FasdgTrilinear;

/* The stretch (geometry.h) of an anisotropic medium on the known elements. Both are NULL for an isotropic one. */
typedef struct {
  PetscReal *mean;  /* [known][6] */
  PetscReal *nodal; /* [known][6][nodes], or NULL if it is constant in each element */
} FasdgStretch;

typedef struct {
  PetscInt references;
  PetscBool complete; /* the general kernels can run on Cartesian elements too */
  int32_t blocks;
  int32_t *block;    /* of each element, or -1. Equal affine elements share one. */
  PetscReal *values; /* [blocks][terms][nodes] */
  FasdgStretch stretch;
  FasdgElementShape *shapes; /* [known] in the stretched space, or NULL */
  size_t nodes, size;        /* of an element, and the reals of its block */
  PetscReal *points; /* [4][nodes] the reference coordinates and the quadrature weight, repeated to fill a vector */
} FasdgMetric;

/* Collective. It takes over the arrays of the stretch. */
PetscErrorCode FasdgMetricCreate(const FasdgGrid *grid, const FasdgBasis *basis, PetscBool complete,
                                 FasdgStretch stretch, FasdgMetric **metric);
PetscErrorCode FasdgMetricDestroy(FasdgMetric **metric);

/* Of an element that has no block. */
FasdgTrilinear FasdgMetricTrilinear(const FasdgMetric *metric, const FasdgGrid *grid, int32_t e);

/* Stretches the Jacobian at the nodes of a known element, or of one face (-1 for none). */
void FasdgMetricStretch(const FasdgMetric *metric, int n, int32_t e, int face, PetscReal jacobian[]);

/* That of a local element, as [terms][nodes]. It is put into `work` unless it is stored. */
const PetscReal *FasdgMetricOf(const FasdgMetric *metric, const FasdgGrid *grid, int32_t e, PetscReal work[]);

#endif
