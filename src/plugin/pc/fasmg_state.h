/* What the files of the PC fasmg share. */
#ifndef FASDG_PC_FASMG_STATE_H
#define FASDG_PC_FASMG_STATE_H

#include "plugin/pc/auxiliary.h"
#include "plugin/pc/hierarchy.h"
#include "plugin/pc/null_correction.h"

typedef struct {
  FasdgHierarchy hierarchy;
  FasdgAuxiliary *auxiliary;                /* for a matrix that is not ours */
  PC siblings[FASDG_MAX_COMPONENTS];        /* whose hierarchies serve its components with problems of their own */
  FasdgCycle *cycles[FASDG_MAX_COMPONENTS]; /* of each component */
  FasdgStamp prepared;                      /* or 0 */
  FasdgSurrogate matrix;                    /* that the cycle is for */
  FasdgNullCorrection null_correction;
  PetscReal rate; /* of the cycle on its own problem, if a solve has asked */
  FasdgStamp measured;

  struct {
    KSP ksp; /* NULL between solves; not referenced, like b */
    Vec b;   /* as the user gave it */
    PetscErrorCode (*run)(KSP);
    PetscBool own_system; /* the matrix is the operator of the cycle, up to its scale */
    PetscBool start;
    PetscInt cycles;
  } solve;
} PC_Fasmg;

/* Gives NULL for a PC of another type. */
static inline PetscErrorCode FasdgFasmgGet(PC pc, PC_Fasmg **state)
{
  return FasdgQuery((PetscObject)pc, PCFASMG, state);
}

PetscErrorCode PCSetFromOptions_Fasmg(PC pc, FasdgOptionItems PetscOptionsObject);

/* Collective. Sets the cycles of all components, like the PC's own. */
PetscErrorCode FasdgFasmgPrepareSiblings(PC pc, PC_Fasmg *state);

PetscErrorCode FasdgFasmgViewMethod(PC pc, PetscViewer viewer);

#endif
