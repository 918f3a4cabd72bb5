/* What the stress matrix and the PC fascomponents share. */
#ifndef FASDG_COMPONENTS_H
#define FASDG_COMPONENTS_H

#include "plugin/plugin.h"

/* Under this name a matrix on fields holds the scalar matrix that stands for each component. */
#define FASDG_COMPONENT_MATRIX "fasdg component matrix"

PetscErrorCode PCCreate_Fascomponents(PC pc);

#endif
