/* The PC fasmg. */
#ifndef FASDG_PC_FASMG_H
#define FASDG_PC_FASMG_H

#include "plugin/pc/hierarchy.h"

PetscErrorCode PCCreate_Fasmg(PC pc);

/* Collective. Sets a PCFASMG up for a SNES to run its cycle. */
PetscErrorCode FasdgFasmgSetUpNonlinear(PC pc, FasdgHierarchy **hierarchy);

#endif
