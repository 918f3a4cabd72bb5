/* The PC fascomponents. */
#ifndef FASDG_PC_COMPONENTS_H
#define FASDG_PC_COMPONENTS_H

#include "plugin/mat/system.h"

PetscErrorCode PCCreate_Fascomponents(PC pc);

#endif
