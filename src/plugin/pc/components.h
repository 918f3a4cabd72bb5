/* The PC fascomponents. */
#ifndef FASDG_PC_COMPONENTS_H
#define FASDG_PC_COMPONENTS_H

#include "plugin/mat/system.h"
#include <petsc/private/pcimpl.h>

PetscErrorCode PCCreate_Fascomponents(PC pc);

#endif
