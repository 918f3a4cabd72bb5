/* The cycle on a linear problem, where it finds a correction from a residual. */
#ifndef FASDG_LINEAR_H
#define FASDG_LINEAR_H

#include "multigrid/cycle.h"

/* Collective. The cycle from zero, on the levels up to `top`: g holds a residual on that mesh's leaves and is zero on
   its twigs, and u gets the correction. */
PetscErrorCode FasdgLinearCycle(FasdgCycle *cycle, int top);

/* Collective. The same on global vectors. They may be the same one. The norm of r need only be of the right size. */
PetscErrorCode FasdgCycleApply(FasdgCycle *cycle, const PetscReal r[], PetscReal norm, PetscReal z[]);

/* Sets the solution of a level to zero. */
void FasdgCycleZero(FasdgCycle *cycle, int l);

/* The factors that take a residual of this norm into the cycle, and its correction out. */
void FasdgCycleUnits(const FasdgCycle *cycle, PetscReal norm, PetscReal *in, PetscReal *out);

#endif
