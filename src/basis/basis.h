/* The nodal basis on [-1, 1] and its matrices. All matrices are stored by columns.

   A basis is a plain value with no memory of its own. Each level has one, which never changes. */
#ifndef FASDG_BASIS_H
#define FASDG_BASIS_H

#include "base/base.h"

enum { FASDG_MAX_DEGREE = 32, FASDG_MAX_NODES = FASDG_MAX_DEGREE + 1 };

typedef struct {
  int n;                                                  /* the degree + 1 */
  int dim, nz;                                            /* nz nodes lie along the third axis (base/dimension.h) */
  PetscReal wz[FASDG_MAX_NODES];                          /* their weights */
  PetscReal x[FASDG_MAX_NODES], w[FASDG_MAX_NODES];       /* Gauss-Legendre-Lobatto nodes and weights */
  PetscReal D[FASDG_MAX_NODES * FASDG_MAX_NODES];         /* entry (i, j): the slope of function j at node i */
  PetscReal stiffness[FASDG_MAX_NODES * FASDG_MAX_NODES]; /* D^T W D */
} FasdgBasis;

PetscErrorCode FasdgBasisInit(int dim, int degree, FasdgBasis *basis);

/* Sets dim, nz and wz from n and w. */
void FasdgBasisSetDimension(int dim, FasdgBasis *basis);

/* The nodes of an element, and of a face. */
static inline int FasdgBasisNodes(const FasdgBasis *basis)
{
  return basis->n * basis->n * basis->nz;
}

static inline int FasdgBasisFaceNodes(const FasdgBasis *basis)
{
  return basis->n * basis->nz;
}

/* The quadrature weight of a node of an element, and of a face. */
static inline PetscReal FasdgBasisWeight(const FasdgBasis *basis, int node)
{
  const int n = basis->n;

  return basis->w[node % n] * basis->w[node / n % n] * basis->wz[node / (n * n)];
}

static inline PetscReal FasdgBasisFaceWeight(const FasdgBasis *basis, int node)
{
  return basis->w[node % basis->n] * basis->wz[node / basis->n];
}

/* The mean of an element's nodal values over the reference cube. */
PetscReal FasdgBasisMean(const FasdgBasis *basis, const PetscReal values[]);

/* The m by n matrix from nodal values to values at m points. */
void FasdgBasisInterpolation(const FasdgBasis *basis, int m, const PetscReal points[], PetscReal *matrix);

/* The n by n matrix from nodal values to Legendre coefficients. */
void FasdgBasisLegendre(const FasdgBasis *basis, PetscReal *matrix);

/* The Legendre polynomials of degrees 0 to n - 1 at x. */
void FasdgLegendreValues(int n, PetscReal x, PetscReal values[]);

typedef enum {
  FASDG_INTERPOLATE,
  FASDG_RESTRICT,
  FASDG_PROJECT_EMBEDDED,
  FASDG_PROJECT_L2,
  FASDG_PROJECT_AVERAGE /* with positive weights, for coefficients */,
  FASDG_TRANSFER_KINDS
} FasdgTransferKind;

/* The matrix between a parent and its lower (0) or upper (1) half, or all of it (-1). It has as many rows as the
   result has nodes. The projection of two halves is the sum of theirs. */
PetscErrorCode FasdgBasisTransfer(const FasdgBasis *parent, const FasdgBasis *child, int half, FasdgTransferKind kind,
                                  PetscReal *matrix);

/* One element's share of the 1D interior penalty form:
     stiffness (u', v') + mass (u, v) + sum over its ends of penalty [u][v] - flux (u_n [v] + v_n [u]),
   where [u] is the element's value less its neighbour's. An end that is not linked has no neighbour. */
typedef struct {
  PetscReal stiffness, mass, penalty[2], flux[2];
  int32_t linked[2];
} FasdgLine;

/* The n + 2 by n + 2 matrix of that form, on the left neighbour's last node, the element's, and the right one's first.
 */
void FasdgLineMatrix(const FasdgBasis *basis, const FasdgLine *line, PetscReal *matrix);

#endif
