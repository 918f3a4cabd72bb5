/* The cascade and full multigrid (FMG), which find an initial guess from the root up. */
#ifndef FASDG_FMG_H
#define FASDG_FMG_H

#include "problem/problem.h"

typedef enum { FASDG_START_NONE, FASDG_START_CASCADE, FASDG_START_FMG } FasdgStartKind;

/* Improves the solution on the mesh that ends at level `top`: by a cycle, or else by smoothing that level. */
typedef PetscErrorCode FasdgStage(void *context, int top, PetscBool cycle);

/* Collective. Leaves the guess in u, which has double precision and is the solution that the stages improve. */
PetscErrorCode FasdgFullMultigrid(const FasdgProblem *problem, FasdgStartKind kind, FasdgStage *stage, void *context,
                                  const FasdgField u[]);

#endif
