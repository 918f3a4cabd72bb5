/* The coefficients for which the twin is close to an application's matrix. That matrix is known only by its products
   and its diagonal. */
#ifndef FASDG_CONTINUOUS_FIT_H
#define FASDG_CONTINUOUS_FIT_H

#include "continuous/probes.h"

/* How the twin differs from the matrix in a Jacobi step on noise. */
typedef struct {
  PetscReal mean;    /* over that step itself */
  PetscReal largest; /* in any row */
} FasdgMismatch;

typedef struct {
  PetscReal given_kappa, given_nu; /* negative to estimate them */
  FasdgTwin *twin;
  const FasdgProbes *probes;
  FasdgTwinModel model; /* owned; the twin's, outside these functions */
  PetscBool anisotropic;
  FasdgMismatch mismatch;
  PetscReal hopeless;                     /* a mean mismatch that no further terms could lower, or 0 */
  PetscReal energy[FASDG_MAX_COMPONENTS]; /* of the function whose loose unknowns are all 1 */
} FasdgFit;

/* A matrix and what is known of it. The twin has its sign. */
typedef struct {
  Mat A;
  Vec jacobi;       /* one over its diagonal, and zero on fixed rows */
  Vec noise, image; /* a vector that is zero on those, and its product */
} FasdgMatrixSample;

/* Collective. Finds the simplest model that explains the matrix. */
PetscErrorCode FasdgFitUpdate(FasdgFit *fit, const FasdgMatrixSample *sample);

/* Collective. The twin's error in each row of a Jacobi step on the noise. */
PetscErrorCode FasdgFitDifference(const FasdgFit *fit, const FasdgMatrixSample *sample, Vec difference);

/* Collective. Sets nu, kappa and alpha for the shapes and the coupling that the model has. */
PetscErrorCode FasdgFitScalars(FasdgFit *fit, const FasdgResponse *matrix);

/* Collective. These two improve an isotropic model, from further products with quadratic polynomials. The first sets
   the shapes. The second sets lambda to the whole coupling, lambda + gamma, if it finds one. */
PetscErrorCode FasdgFitShapes(FasdgFit *fit, Mat A);
PetscErrorCode FasdgFitCoupling(FasdgFit *fit, Mat A);

#endif
