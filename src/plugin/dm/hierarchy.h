/* What a PCMG needs on each level, besides its operator. */
#ifndef FASDG_DM_HIERARCHY_H
#define FASDG_DM_HIERARCHY_H

#include "plugin/mat/system.h"

/* The interpolation to the active elements of a level from those of its parent. */
PetscErrorCode FasdgMatCreateLevelTransfer(FasdgProblem *problem, int l, Mat *A);

/* A plain DMShell that makes vectors and matrices like those of the matrix of a level. */
PetscErrorCode FasdgLevelDMCreate(Mat A, DM *dm);

#endif
