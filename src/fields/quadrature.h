/* A quadrature rule on the active and frozen elements of a level, with the geometry at its points. */
#ifndef FASDG_QUADRATURE_H
#define FASDG_QUADRATURE_H

#include "kernel/gemm.h"
#include "mesh/mesh.h"

typedef enum {
  FASDG_NODAL,     /* on the nodes */
  FASDG_DEALIASED, /* Gauss points, exact for a product of three basis functions */
  FASDG_RULES
} FasdgRuleKind;

enum { FASDG_MAX_RULE = 3 * FASDG_MAX_DEGREE / 2 + 1 };

typedef struct {
  const FasdgLevel *level;
  int m;                              /* points in each direction */
  size_t points, plane;               /* of an element and of a face */
  size_t size;                        /* reals of a block */
  int32_t *block;                     /* [local elements]; equal affine elements share one */
  PetscReal *blocks;                  /* see FasdgQuadratureVolume and FasdgQuadratureFace */
  int32_t *boundary;                  /* [active elements][faces] the place in x of a face on the boundary */
  PetscReal *x;                       /* [boundary faces][3][plane] */
  PetscReal *matrices;                /* holds the next three */
  PetscReal *values;                  /* m by n: the basis functions at the points */
  PetscReal *tests;                   /* n by m: the transpose */
  PetscReal *slopes;                  /* n by m: minus their slopes */
  FasdgContraction along[3], back[3]; /* on the nodes; the second adds */
  FasdgTensor up;                     /* from the nodes to the points */
  FasdgContraction down[3][2];        /* back, last axis first; the second of each pair adds */
  FasdgContraction face_up[2], face_down[2];
} FasdgQuadrature;

/* The level must outlive it. */
PetscErrorCode FasdgQuadratureCreate(const FasdgLevel *level, FasdgRuleKind kind, FasdgQuadrature **result);
PetscErrorCode FasdgQuadratureDestroy(FasdgQuadrature **q);

/* Term 3 a + c is w J d xi_a / d x_c. The mass w J and its inverse follow. */
enum { FASDG_WEIGHT = 9, FASDG_INVERSE_WEIGHT = 10, FASDG_VOLUME_TERMS = 11 };

/* [FASDG_VOLUME_TERMS][points] */
static inline const PetscReal *FasdgQuadratureVolume(const FasdgQuadrature *q, int32_t e)
{
  return q->blocks + q->block[e] * q->size;
}

/* [4][plane]: the outward unit normal, and the area with the weights. */
static inline const PetscReal *FasdgQuadratureFace(const FasdgQuadrature *q, int32_t e, int face)
{
  return FasdgQuadratureVolume(q, e) + FASDG_VOLUME_TERMS * q->points + 4 * q->plane * face;
}

/* From the reference slopes at point i, which lie N apart, the mass times the derivative along x_c. */
FASDG_INLINE PetscReal FasdgWeightedSlope(int dim, const PetscReal *volume, const PetscReal *slopes, size_t N, size_t i,
                                          int c)
{
  return volume[c * N + i] * slopes[i] + volume[(3 + c) * N + i] * slopes[N + i] +
         (dim == 3 ? volume[(6 + c) * N + i] * slopes[2 * N + i] : 0);
}

/* The weighted flux through the coordinate surface of axis a at point i, of a vector whose components lie `apart`. */
FASDG_INLINE PetscReal FasdgWeightedFlux(int dim, const PetscReal *volume, size_t N, size_t i, int a,
                                         const PetscReal *v, size_t apart)
{
  const PetscReal *normal = volume + 3 * N * a + i;

  return normal[0] * v[0] + normal[N] * v[apart] + (dim == 3 ? normal[2 * N] * v[2 * apart] : 0);
}

/* The reference slopes [dim][nodes] of an element's values. */
static inline void FasdgSlopes(const FasdgQuadrature *q, const PetscReal *u, PetscReal *slopes)
{
  for (int a = 0; a < q->level->grid->dim; a++)
    FasdgContract(q->along + a, q->level->basis.D, u, slopes + a * q->level->nodes);
}

/* On a nodal rule, adds to v the weak divergence of weighted fluxes [dim][nodes]. */
static inline void FasdgAddWeakDivergence(const FasdgQuadrature *q, const PetscReal *fluxes, PetscReal *v)
{
  for (int a = 0; a < q->level->grid->dim; a++) FasdgContract(q->back + a, q->slopes, fluxes + a * q->points, v);
}

#endif
