/* At degree 1 no function lies within one element, so the probes blur a jump. But the matrix's entry between two
   opposite corners comes from their element alone. Both functions give a new array with the sum of these entries for
   each block, without those of held nodes. Free it with PetscFree. */
#ifndef FASDG_CORNERS_H
#define FASDG_CORNERS_H

#include "continuous/probes.h"

/* Collective. Of sign * A. It gives NULL unless A is an AIJ matrix. */
PetscErrorCode FasdgCornersOfMatrix(const FasdgProbes *probes, Mat A, PetscReal sign, PetscReal **sums);

/* Of the twin's model. */
PetscErrorCode FasdgCornersOfTwin(const FasdgTwin *twin, PetscReal **sums);

#endif
