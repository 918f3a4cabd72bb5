/* The direct solver of small parallel root problems. It is not part of the public interface. */
#ifndef FASDG_GATHERED_H
#define FASDG_GATHERED_H

#include "plugin/plugin.h"

#define PCGATHERED "fasdg_gathered"

PetscErrorCode PCCreate_Gathered(PC pc);

#endif
