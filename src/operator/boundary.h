/* The boundary data's part of the load. */
#ifndef FASDG_BOUNDARY_H
#define FASDG_BOUNDARY_H

#include "operator/operator.h"

typedef struct {
  PetscErrorCode (*call)(PetscInt boundary, const PetscReal x[3], const PetscReal normal[3], PetscScalar *value,
                         void *context);
  void *context;
} FasdgBoundaryFunction;

/* The quadrature of a face on the nodes of its element. */
typedef struct {
  PetscReal x[3 * FASDG_MAX_NODES * FASDG_MAX_NODES];      /* [3][n^2] */
  PetscReal normal[3 * FASDG_MAX_NODES * FASDG_MAX_NODES]; /* [3][n^2] outward, of unit length */
  PetscReal area[FASDG_MAX_NODES * FASDG_MAX_NODES];       /* with the weights */
  PetscReal metric[FASDG_METRIC_TERMS * FASDG_MAX_NODES * FASDG_MAX_NODES];
  PetscReal jacobian[9 * FASDG_MAX_NODES * FASDG_MAX_NODES];
} FasdgFaceGeometry;

void FasdgFaceGeometryCompute(const FasdgLevel *level, int32_t e, int face, FasdgFaceGeometry *geometry);

/* The data at the N nodes of a face. A failure is noted, and gives zeros. */
void FasdgBoundarySample(FasdgBoundaryFunction data, const FasdgTag *boundary, int N, const FasdgFaceGeometry *g,
                         PetscReal values[], FasdgFault *fault);

/* Adds to the load of an active element the terms of its boundary faces, or only of the Dirichlet ones. There is one
   function for each boundary of the root, and a missing one is zero. Returns whether there were any terms. */
PetscBool FasdgBoundaryAddLoad(const FasdgOperator *op, const FasdgBoundaryFunction data[], PetscBool dirichlet_only,
                               int32_t e, FasdgFaceGeometry *work, PetscReal load[], FasdgFault *fault);

#endif
