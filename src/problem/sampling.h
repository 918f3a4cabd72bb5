/* Functions on the leaves of a mesh: sampling, mass, gradient and norms. Arrays are ordered as global vectors. */
#ifndef FASDG_SAMPLING_H
#define FASDG_SAMPLING_H

#include "mesh/mesh.h"
#include <fasdg.h>

/* A function of one point or of many, or none. */
typedef struct {
  DMFasdgFunction *call;
  DMFasdgPointsFunction *many;
  void *context;
} FasdgFunction;

#define FASDG_GIVEN(function) ((function).call || (function).many)

/* Evaluates a function at the N points x[3][N] of a material. A failure is noted under the given name, and ends the
   calls. */
void FasdgSample(FasdgFunction function, const char name[], DMFasdgRegion material, size_t N, const PetscReal *x,
                 PetscReal values[], FasdgFault *fault);

/* The nodes of an element as x[3][N]. They move a little towards its centre, so that a jump on a face has a side. */
void FasdgInnerNodes(const FasdgLevel *level, int32_t e, PetscReal x[]);

static inline DMFasdgRegion FasdgMaterialOf(const FasdgLevel *level, int32_t e)
{
  const FasdgTag *tag = level->grid->root->materials + FasdgGridMaterial(level->grid, e);

  return (DMFasdgRegion){tag->number, tag->name};
}

/* Collective. The values of a function at the nodes. */
PetscErrorCode FasdgFieldInterpolate(const FasdgMesh *mesh, FasdgFunction function, const char name[], PetscReal u[]);

/* Any of the three may be NULL. */
PetscErrorCode FasdgFieldCoordinates(const FasdgMesh *mesh, PetscReal *const x[3]);

/* The diagonal of the mass matrix. */
PetscErrorCode FasdgFieldMass(const FasdgMesh *mesh, PetscReal mass[]);

/* The gradient within each element. Any component may be NULL. */
PetscErrorCode FasdgFieldGradient(const FasdgMesh *mesh, const PetscReal u[], PetscReal *const gradient[3]);

/* Collective. For each piece of the mesh: the volume, the mean of u - function, and the L2 norm of what is left without
 * that mean, by Gauss quadrature with p + 2 points. A missing array or function counts as zero. */
typedef struct {
  PetscReal volume, mean, deviation;
} FasdgMoments;

PetscErrorCode FasdgFieldMoments(const FasdgMesh *mesh, const PetscReal u[], FasdgFunction function,
                                 FasdgMoments moments[]);

#endif
