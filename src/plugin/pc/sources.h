/* Where a PC finds the application's elements: with the user, in a DM, or in a PCFIELDSPLIT around it. */
#ifndef FASDG_PC_SOURCES_H
#define FASDG_PC_SOURCES_H

#include "continuous/elements.h"
#include <petscpc.h>

/* PETSc gives a split by block size or by index sets no DM, and no way back to its PCFIELDSPLIT. From this call on,
   those are listed as they are made. */
PetscErrorCode FasdgSourcesRegister(void);

/* A number that changes with the elements, and costs next to nothing. */
PetscErrorCode FasdgSourcesIdentify(PC pc, PetscObjectId *id);

/* Collective. Gives a reference to the elements, or refuses the PC. */
PetscErrorCode FasdgSourcesGetElements(PC pc, FasdgElements **elements);

#endif
