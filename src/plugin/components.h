/* The PC fascomponents. */
#ifndef FASDG_COMPONENTS_H
#define FASDG_COMPONENTS_H

#include "plugin/plugin.h"

PetscErrorCode PCCreate_Fascomponents(PC pc);

#endif
