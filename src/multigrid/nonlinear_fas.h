/* What the cycle needs for a nonlinear problem: it then holds the full solution on every level, in double precision. */
#ifndef FASDG_NONLINEAR_FAS_H
#define FASDG_NONLINEAR_FAS_H

#include "multigrid/cycle.h"
#include "multigrid/fmg.h"
#include "problem/nonlinear.h"

typedef struct FasdgFas {
  FasdgNonlinear *nonlinear;
  FasdgCycle *cycle; /* its problem takes the linearisations */

  /* Hears that the operator of a level has changed since its solver last ran. */
  PetscErrorCode (*renew)(void *context, int l);
  void *context;

  int top;                                 /* of the running cycle */
  FasdgMultilevel f;                       /* the load, restricted to the twigs */
  FasdgMultilevel rhs;                     /* of N(u) = rhs, the paper's g */
  uint8_t *inherited[FASDG_MAX_LEVELS][2]; /* [local elements] the twigs that keep their nu, and their reaction */
  FasdgMultilevel before;                  /* on the root */
} FasdgFas;

PetscErrorCode FasdgFasClear(FasdgFas *fas);

/* Collective. Takes the problem's load, and b with it unless that is NULL. */
PetscErrorCode FasdgFasSetLoad(FasdgFas *fas, const PetscReal b[]);

/* Collective. Replaces x by the result of a start. */
PetscErrorCode FasdgFasStart(FasdgFas *fas, FasdgStartKind kind, PetscReal x[]);

/* Collective. Improves x by one cycle. */
PetscErrorCode FasdgFasCycle(FasdgFas *fas, PetscReal x[]);

#endif
