/* The PC fdschwarz. */
#ifndef FASDG_PC_FDSCHWARZ_H
#define FASDG_PC_FDSCHWARZ_H

#include "plugin/mat/system.h"
#include "smoother/schwarz.h"

PetscErrorCode PCCreate_Fdschwarz(PC pc);

/* The settings that a PCFDSCHWARZ takes where the user has made none, and whether it applies its transpose. */
PetscErrorCode FasdgFdschwarzSetDefaults(PC pc, const FasdgSchwarzSettings *defaults, PetscBool transposed);

/* Collective. The sweep of a PCFDSCHWARZ on one level, or NULL for any other PC. */
PetscErrorCode FasdgFdschwarzGetSweep(PC pc, FasdgSchwarz **schwarz);

#endif
