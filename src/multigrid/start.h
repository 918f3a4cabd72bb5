/* The initial guess for a linear problem. Each stage corrects a solution that is kept in double precision. */
#ifndef FASDG_START_H
#define FASDG_START_H

#include "multigrid/fmg.h"
#include "multigrid/linear.h"

/* Allocates all that a start needs. */
PetscErrorCode FasdgStartPrepare(FasdgCycle *cycle);

/* Collective. An initial guess x for the load b. */
PetscErrorCode FasdgStart(FasdgCycle *cycle, FasdgStartKind kind, const PetscReal b[], PetscReal x[]);

#endif
