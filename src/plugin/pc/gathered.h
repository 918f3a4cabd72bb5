/* The direct solver of small parallel root problems. It is not part of the public interface. */
#ifndef FASDG_PC_GATHERED_H
#define FASDG_PC_GATHERED_H

#include "plugin/mat/system.h"

#define PCGATHERED "fasdg_gathered"

PetscErrorCode PCCreate_Gathered(PC pc);

#endif
