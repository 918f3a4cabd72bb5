/* The PC fasmg.

   The PC owns a hierarchy (the method, the cycle and the levels' solvers) and the auxiliary space. It prepares them
   before each solve, which rebuilds only what has an earlier stamp than the last change of the problem. */
#ifndef FASDG_PC_FASMG_H
#define FASDG_PC_FASMG_H

#include "plugin/pc/hierarchy.h"

PetscErrorCode PCCreate_Fasmg(PC pc);

/* Collective. Sets a PCFASMG up for a SNES to run its cycle. */
PetscErrorCode FasdgFasmgSetUpNonlinear(PC pc, FasdgHierarchy **hierarchy);

#endif
