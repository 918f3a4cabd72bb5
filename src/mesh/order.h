/* The order in which the operator and the smoother visit elements. */
#ifndef FASDG_ORDER_H
#define FASDG_ORDER_H

#include "mesh/grid.h"

/* Sorts a list of elements into that order. There is a flag for each local element that says whether it needs ghosts.
 */
PetscErrorCode FasdgOrderTasks(const FasdgGrid *grid, const uint8_t needs_ghosts[], int32_t count, int32_t elements[],
                               FasdgSchedule *schedule);

#endif
