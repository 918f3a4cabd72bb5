/* Ends solves that have stalled, and keeps those that only seem to converge from saying so. */
#ifndef FASDG_WATCH_H
#define FASDG_WATCH_H

#include "plugin/plugin.h"

/* A true residual that round-off holds within this factor of the tolerance still counts as converged. */
enum { FASDG_TOLERANCE_SLACK = 10 };

/* Extends PETSc's default convergence test, and no other, for one solve with a multigrid preconditioner. */
PetscErrorCode FasdgWatchBegin(KSP ksp);
void FasdgWatchEnd(KSP ksp);

#endif
