/* The levels of a first mesh, from what the user asks for. */
#ifndef FASDG_PLAN_H
#define FASDG_PLAN_H

#include "mesh/mesh.h"

typedef struct {
  PetscInt degree; /* 0 for the default */
  PetscInt refinement, local_levels;
  char levels[512]; /* spelled out, or empty */
} FasdgRequest;

typedef struct {
  int dim, count, global;
  FasdgStep steps[FASDG_MAX_LEVELS];
} FasdgPlan;

/* The user's cells lie at the given depth of the root's trees. Fails on all ranks. */
PetscErrorCode FasdgPlanLevels(MPI_Comm comm, const FasdgRequest *request, int dim, int given_depth, FasdgPlan *plan);

#endif
