/* The coarse correction for coupled components. */
#ifndef FASDG_PC_COUPLED_H
#define FASDG_PC_COUPLED_H

#include "continuous/coarse.h"
#include <petscksp.h>

/* Starts as {0}. */
typedef struct {
  FasdgCoarseSpace coarse;
  KSP ksp; /* NULL if it is not in use */
  Vec load, solution;
} FasdgCoupled;

/* Collective. For the twin's present model. The solver's options begin with those of the PC, followed by mg_coupled_.
 */
PetscErrorCode FasdgCoupledSetUp(FasdgCoupled *coupled, PC pc, const FasdgTwin *twin);
PetscErrorCode FasdgCoupledClear(FasdgCoupled *coupled);

/* Collective. Adds sign times the correction for the residual r to y. */
PetscErrorCode FasdgCoupledCorrect(const FasdgCoupled *coupled, PetscReal sign, Vec r, Vec y);

PetscErrorCode FasdgCoupledView(const FasdgCoupled *coupled, PetscViewer viewer);

#endif
