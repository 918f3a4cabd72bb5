/* An estimate of a solution's error in the energy norm, and the smoothness of that solution.

   This folder keeps nothing between calls. It reads a problem and a solution, and fills the caller's arrays. */
#ifndef FASDG_ESTIMATE_H
#define FASDG_ESTIMATE_H

#include "problem/problem.h"

/* Collective. The squared error of each leaf, in the order of a global vector. */
PetscErrorCode FasdgEstimate(FasdgProblem *problem, const PetscReal u[], PetscReal squares[]);

/* Collective. The degree for a level above the chosen leaves of the last one, or 0 if subdividing them gains more. */
PetscErrorCode FasdgChooseDegree(const FasdgProblem *problem, const PetscReal u[], const uint8_t chosen[], int *degree);

#endif
