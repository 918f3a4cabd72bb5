/* The multigrid cycle. A global level is a level with no frozen elements.

   A cycle belongs to a PC, which fills in the settings and calls FasdgCyclePrepare before each solve. The arrays are
   the cycle's own, and last until the precision or the problem changes. */
#ifndef FASDG_CYCLE_H
#define FASDG_CYCLE_H

#include "problem/problem.h"
#include "smoother/smoother.h"

/* Zero where there is none. */
typedef struct {
  PetscLogEvent setup, smooth, residual, transfer;
} FasdgLevelEvents;

/* PetscCall, within an event if there is one. */
#define FASDG_LOGGED(event, call)                                                                                      \
  do {                                                                                                                 \
    if (event) PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));                                                       \
    PetscCall(call);                                                                                                   \
    if (event) PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));                                                         \
  } while (0)

typedef struct {
  FasdgProblem *problem;
  FasdgPrecision precision;
  PetscBool fas; /* else the correction scheme, whose iterates are the same on a linear problem unless the coupling is
                    the paper's */
  FasdgTransferKind projection;
  FasdgSmoother down[FASDG_MAX_LEVELS], up[FASDG_MAX_LEVELS]; /* down[0] solves on the root */
  PetscInt repetitions;                                       /* of the whole cycle */
  PetscInt visits[FASDG_MAX_LEVELS];                          /* to each level's parent: 2 in a W-cycle */
  FasdgLevelEvents events[FASDG_MAX_LEVELS];
  PetscLogStage stage;

  PetscBool revisits;                            /* some level comes up more than once */
  FasdgLevelProblem equations[FASDG_MAX_LEVELS]; /* A u = g on each level, in the next two */
  FasdgMultilevel u, g;
  FasdgMultilevel projected; /* u as the FAS has brought it down */
  FasdgMultilevel f;         /* g as it was given, if levels with leaves are revisited */
  FasdgWork work;
  FasdgMultilevel start_u, start_f, start_r; /* of the start, in double precision */
} FasdgCycle;

/* What sets the correction scheme, the linear FAS and the nonlinear FAS apart. All are collective. */
typedef struct {
  /* The residual of a level that has just been smoothed. */
  PetscErrorCode (*residual)(void *context, int l, FasdgField *r);

  /* Sets the parent's right-hand side and initial guess. */
  PetscErrorCode (*coarsen)(void *context, int l, FasdgField r);

  /* Adds the parent's correction. */
  PetscErrorCode (*correct)(void *context, int l);

  PetscErrorCode (*solve_root)(void *context);
  void *context;
} FasdgScheme;

/* Allocates all that a cycle needs. */
PetscErrorCode FasdgCyclePrepare(FasdgCycle *cycle);

/* Frees the arrays. Call it before the precision or the problem changes. */
PetscErrorCode FasdgCycleClear(FasdgCycle *cycle);

/* Collective. The cycle on the levels up to `top`, on u and g as they are. */
PetscErrorCode FasdgCycleRun(FasdgCycle *cycle, const FasdgScheme *scheme, int top);

/* Collective. Smooths a level as often as a cycle would, for a stage of the cascade. */
PetscErrorCode FasdgCycleSmoothOnly(FasdgCycle *cycle, int l);

/* Collective. Steps that the schemes share. The first adds the restricted residual to the parent's g. The second adds
   the parent's operator on its solution, and the third interpolates what that solution has gained since. */
PetscErrorCode FasdgCycleRestrict(FasdgCycle *cycle, int l, FasdgField r);
PetscErrorCode FasdgFasAddCoarseOperator(FasdgCycle *cycle, int l, PetscBool zero_leaves);
PetscErrorCode FasdgFasCorrect(FasdgCycle *cycle, int l);

#endif
