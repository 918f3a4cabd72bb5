/* The diagonal of an application's matrix, the rows that have nothing else, and damped Jacobi steps on the others. */
#ifndef FASDG_JACOBI_H
#define FASDG_JACOBI_H

#include "continuous/fit.h"
#include "continuous/patches.h"

typedef struct {
  FasdgMatrixSample sample;        /* the matrix is not referenced */
  PetscReal sign;                  /* of the diagonal in the rows that are not fixed */
  uint8_t *fixed;                  /* for each of this rank's rows: it has only its diagonal, or that is zero */
  PetscInt fixed_rows, empty_rows; /* the second have no entries at all */
  Vec apart;                       /* what a fixed row's load is multiplied with, and zero elsewhere */

  PetscReal given_damping; /* or negative */
  Mat relaxed;             /* the matrix or its twin; not referenced */
  FasdgPatches patches;    /* which replace the diagonal on their rows */
  int steps;
  PetscReal eigenvalue; /* the largest of that over the diagonal, or 0 if it is not known */
} FasdgJacobi;

/* Collective. Takes the diagonal and one or two products. `moved` tells whether other rows are fixed than before. */
PetscErrorCode FasdgJacobiExamine(FasdgJacobi *jacobi, Mat A, PetscBool *moved);

/* Collective. Chooses the operator of the steps, their number and their damping. The sample's noise and image are work
 * space from then on. */
PetscErrorCode FasdgJacobiChoose(FasdgJacobi *jacobi, const FasdgFit *fit, PetscBool changed);

/* Collective. Zeroes a load on the empty rows, and tells whether that has changed it. */
PetscErrorCode FasdgJacobiDropEmptyRows(const FasdgJacobi *jacobi, Vec b, PetscBool *dropped);

/* Frees all but the user's setting. */
PetscErrorCode FasdgJacobiClear(FasdgJacobi *jacobi);

PetscReal FasdgJacobiDamping(const FasdgJacobi *jacobi, int step);

/* Collective. The steps on A y = x, from y or from zero. They leave the fixed rows of y alone. */
PetscErrorCode FasdgJacobiRelax(const FasdgJacobi *jacobi, PetscBool transpose, PetscBool from_zero, Vec x, Vec y,
                                Vec work);

/* Collective. r = x - A y */
PetscErrorCode FasdgResidual(Mat A, PetscBool transpose, Vec x, Vec y, Vec r);

#endif
