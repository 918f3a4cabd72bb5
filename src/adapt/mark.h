/* From the errors of the leaves to marks that do not depend on the partition. */
#ifndef FASDG_MARK_H
#define FASDG_MARK_H

#include "mesh/mesh.h"
#include <fasdg.h>

/* Collective. DMFasdgMark for valid bounds. `refined` counts the leaves of all ranks. */
PetscErrorCode FasdgMark(const FasdgMesh *mesh, const PetscReal errors[], DMFasdgMarking marking, PetscReal refine,
                         PetscReal coarsen, PetscInt max_levels, DMAdaptFlag marks[], PetscInt *refined);

#endif
