/* A distributed root on an application's own partition. A rank has its own cells first, along a space-filling curve,
   and then those of other ranks that share a vertex with them. */
#ifndef FASDG_CELLS_H
#define FASDG_CELLS_H

#include "continuous/elements.h"
#include "root/root.h"

/* Collective. Bit f of cut[c] parts cell c from its neighbour across face f. Each open face of a rank's own cells is
   a boundary by itself, and `origin` counts the cells of this rank. */
PetscErrorCode FasdgCellsCreateRoot(MPI_Comm comm, const FasdgElements *elements, const uint8_t cut[],
                                    FasdgRoot **root);

#endif
