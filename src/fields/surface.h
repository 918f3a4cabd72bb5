/* Integrals over the selected boundaries of the root, by the scheme's own quadrature. */
#ifndef FASDG_SURFACE_H
#define FASDG_SURFACE_H

#include "problem/problem.h"

/* Collective. Those of u times the normal, and then of u, which is 1 if it is NULL. */
PetscErrorCode FasdgSurfaceIntegrate(const FasdgMesh *mesh, const PetscBool selected[], const PetscReal u[],
                                     PetscReal sums[4]);

/* Collective. That of nu du/dn: the boundary terms of the load less those of the operator, tested with 1. */
PetscErrorCode FasdgSurfaceFlux(FasdgProblem *problem, const PetscBool selected[], const PetscReal u[],
                                PetscReal *flux);

#endif
