/* Algebraic multigrid from PETSc: hypre's BoomerAMG where it has that, and else GAMG. */
#ifndef FASDG_AMG_H
#define FASDG_AMG_H

#include "operator/assemble.h"
#include <petscpc.h>

#if defined(PETSC_HAVE_HYPRE)
  #define FASDG_AMG_TYPE PCHYPRE
#else
  #define FASDG_AMG_TYPE PCGAMG
#endif

/* BoomerAMG takes its settings from options only. The first call adds ours for the prefix of an object, unless the user
   has given them, and the second takes them out again. */
PetscErrorCode FasdgAMGPushOptions(PetscObject object, PetscBool cheap, unsigned *added);
PetscErrorCode FasdgAMGPopOptions(PetscObject object, unsigned added);

/* One cycle on the low-order matrix of a level. Starts as {0}. */
typedef struct {
  PC pc;
  Vec r, z;
} FasdgLowOrderSolver;

/* Collective. Its options begin with those of `owner`, followed by fdschwarz_amg_. */
PetscErrorCode FasdgLowOrderSetUp(FasdgOperator *op, const FasdgPieces *pieces, PetscObject owner,
                                  FasdgLowOrderSolver *solver);
PetscErrorCode FasdgLowOrderClear(FasdgLowOrderSolver *solver);

/* Collective. Adds alpha times the cycle's correction to u. */
PetscErrorCode FasdgLowOrderAdd(const FasdgLowOrderSolver *solver, FasdgPrecision precision, PetscReal alpha,
                                const void *r, void *u);

#endif
