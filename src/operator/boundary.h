/* The boundary data's part of the load. */
#ifndef FASDG_BOUNDARY_H
#define FASDG_BOUNDARY_H

#include "operator/operator.h"

/* The data g: from one of the two functions, or else the constant. */
typedef struct {
  DMFasdgBoundaryFunction *call;
  DMFasdgPointsFunction *many;
  void *context;
  PetscReal constant;
} FasdgBoundaryFunction;

static inline PetscBool FasdgBoundaryHasData(FasdgBoundaryFunction data)
{
  return (PetscBool)(data.call || data.many || data.constant != 0);
}

/* The quadrature of a face on the nodes of its element. */
typedef struct {
  int count;
  const FasdgTag *material, *boundary;                     /* the latter is NULL inside the domain */
  PetscReal x[3 * FASDG_MAX_NODES * FASDG_MAX_NODES];      /* [3][count] */
  PetscReal normal[3 * FASDG_MAX_NODES * FASDG_MAX_NODES]; /* [3][count] outward, of unit length */
  PetscReal area[FASDG_MAX_NODES * FASDG_MAX_NODES];       /* with the weights */
  PetscReal metric[FASDG_METRIC_TERMS * FASDG_MAX_NODES * FASDG_MAX_NODES];
  PetscReal jacobian[9 * FASDG_MAX_NODES * FASDG_MAX_NODES];
} FasdgFaceGeometry;

/* All but the metric. */
void FasdgFaceGeometryCompute(const FasdgLevel *level, int32_t e, int face, FasdgFaceGeometry *geometry);

/* The operator's metric on a face of a known element, from the Jacobian, which it uses up. */
void FasdgFaceMetricCompute(const FasdgOperator *op, int32_t e, int face, FasdgFaceGeometry *geometry);

/* The data at the nodes of a boundary face. A failure is noted, and gives zeros. */
void FasdgBoundarySample(FasdgBoundaryFunction data, const FasdgFaceGeometry *g, PetscReal values[], FasdgFault *fault);

/* The same for alpha. */
void FasdgBoundarySampleAlpha(const FasdgCondition *condition, const FasdgFaceGeometry *g, PetscReal alpha[],
                              FasdgFault *fault);

/* The loss and then its derivative, from the values of the face's element. Both are zero if there is none, or where u
   is outside its domain. Returns whether it is inside everywhere. */
PetscBool FasdgBoundarySampleLoss(const FasdgCondition *condition, const FasdgFaceGeometry *g, int n, int face,
                                  const PetscReal u[], PetscReal loss[], FasdgFault *fault);

/* Adds to the load of an active element the terms of its boundary faces, or only of the Dirichlet ones. There is one
   function for each boundary of the root, and a missing one is zero. Returns whether there were any terms. */
PetscBool FasdgBoundaryAddLoad(const FasdgOperator *op, const FasdgBoundaryFunction data[], PetscBool dirichlet_only,
                               int32_t e, FasdgFaceGeometry *work, PetscReal load[], FasdgFault *fault);

#endif
