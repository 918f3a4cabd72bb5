/* Functions on the leaves of a mesh: sampling, mass, gradient and norms. Arrays are ordered as global vectors. */
#ifndef FASDG_SAMPLING_H
#define FASDG_SAMPLING_H

#include "mesh/mesh.h"

typedef struct {
  PetscErrorCode (*call)(const PetscReal x[3], PetscScalar *value, void *context);
  void *context;
} FasdgFunction;

/* Evaluates a function at the N points x[3][N]. A failure is noted under the given name, and ends the calls. */
void FasdgSample(FasdgFunction function, const char name[], size_t N, const PetscReal *x, PetscReal values[],
                 FasdgFault *fault);

/* Collective. The values of a function at the nodes. */
PetscErrorCode FasdgFieldInterpolate(const FasdgMesh *mesh, FasdgFunction function, const char name[], PetscReal u[]);

/* Any of the three may be NULL. */
PetscErrorCode FasdgFieldCoordinates(const FasdgMesh *mesh, PetscReal *const x[3]);

/* The diagonal of the mass matrix. */
PetscErrorCode FasdgFieldMass(const FasdgMesh *mesh, PetscReal mass[]);

/* The gradient within each element. */
PetscErrorCode FasdgFieldGradient(const FasdgMesh *mesh, const PetscReal u[], PetscReal *const gradient[3]);

/* Collective. For each piece of the mesh: the volume, the mean of u - function, and the L2 norm of what is left without
 * that mean, by Gauss quadrature with p + 2 points. A missing array or function counts as zero. */
typedef struct {
  PetscReal volume, mean, deviation;
} FasdgMoments;

PetscErrorCode FasdgFieldMoments(const FasdgMesh *mesh, const PetscReal u[], FasdgFunction function,
                                 FasdgMoments moments[]);

#endif
