/* The multigrid cycle and its starts. A global level is a level with no frozen elements. */
#ifndef FASDG_CYCLE_H
#define FASDG_CYCLE_H

#include "multigrid/problem.h"
#include "smoother/smoother.h"

typedef struct {
  FasdgProblem *problem;
  FasdgPrecision precision;
  PetscBool fas; /* carry the full approximation down; else the correction scheme, whose iterates are the same on a
                    linear problem unless the coupling is the paper's */
  FasdgTransferKind projection;
  FasdgSmoother down[FASDG_MAX_LEVELS], up[FASDG_MAX_LEVELS]; /* down[0] solves on the root */

  struct FasdgFas *full; /* while a nonlinear cycle runs */

  FasdgStack u, g, projected;
  FasdgWork work;
  FasdgStack start_u, start_f, start_r; /* in double precision */
} FasdgCycle;

/* Allocates all that a cycle needs. */
PetscErrorCode FasdgCyclePrepare(FasdgCycle *cycle);

/* Frees the arrays. Call it before the precision or the problem changes. */
PetscErrorCode FasdgCycleClear(FasdgCycle *cycle);

/* Collective. One V-cycle from zero, on the levels up to `top`: g holds a residual on that mesh's leaves and is zero on
   its twigs, and u gets the correction. */
PetscErrorCode FasdgCycleRun(FasdgCycle *cycle, int top);

/* Collective. The V-cycle itself, from level l down, on u and g as they are. */
PetscErrorCode FasdgVCycle(FasdgCycle *cycle, int l, PetscBool zero);

/* Collective. FasdgCycleRun on global vectors. The norm of r need only be of the right size. */
PetscErrorCode FasdgCycleApply(FasdgCycle *cycle, const PetscReal r[], PetscReal norm, PetscReal z[]);

/* The equation of a level within the cycle. */
FasdgLevelProblem FasdgCycleLevel(const FasdgCycle *cycle, int l, PetscBool zero);

/* The factors that take a residual of this norm into the cycle, and its correction out. */
void FasdgCycleUnits(const FasdgCycle *cycle, PetscReal norm, PetscReal *in, PetscReal *out);

typedef enum { FASDG_START_NONE, FASDG_START_CASCADE, FASDG_START_FMG } FasdgStartKind;

/* How often a start runs its stage on the mesh that ends at `top`. */
int FasdgStartPasses(const FasdgMesh *mesh, FasdgStartKind kind, int top);

/* Allocates all that a start needs. */
PetscErrorCode FasdgStartPrepare(FasdgCycle *cycle);

/* Collective. An initial guess x for the load b. */
PetscErrorCode FasdgStart(FasdgCycle *cycle, FasdgStartKind kind, const PetscReal b[], PetscReal x[]);

#endif
