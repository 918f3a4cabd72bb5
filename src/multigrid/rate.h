/* How well a cycle does on its own problem, where a solve cannot tell because its matrix is another. */
#ifndef FASDG_RATE_H
#define FASDG_RATE_H

#include "multigrid/linear.h"

/* Collective. The mean share of the residual that iterations 4 to 6 of conjugate gradients leave, on a random load. */
PetscErrorCode FasdgCycleMeasureRate(FasdgCycle *cycle, PetscReal *rate);

#endif
