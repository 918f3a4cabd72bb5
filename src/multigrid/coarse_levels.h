/* Other coarse levels for a problem whose own would blur the jumps in nu. */
#ifndef FASDG_COARSE_LEVELS_H
#define FASDG_COARSE_LEVELS_H

#include "problem/problem.h"

/* Starts as {0}. */
typedef struct {
  FasdgProblem *origin, *substitute; /* both referenced */
  PetscInt levels;
  FasdgStamp chosen;
} FasdgCoarseLevels;

/* Collective. The problem for a cycle to work on: the given one, which must be set up, or a substitute that follows it.
   That has the same leaves, but lowers the degree where the given one would merge elements of very different nu. With a
   number of levels other than PETSC_DECIDE, it has the last so many of the given ones instead. */
PetscErrorCode FasdgCoarseLevelsChoose(FasdgCoarseLevels *coarse_levels, FasdgProblem *origin, PetscInt levels,
                                       FasdgProblem **result);

PetscErrorCode FasdgCoarseLevelsClear(FasdgCoarseLevels *coarse_levels);

#endif
