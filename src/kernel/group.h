/* Orders items so that batches in the lanes of a vector hold items of one kind. */
#ifndef FASDG_GROUP_H
#define FASDG_GROUP_H

#include "base/base.h"

/* Each kind fills its own batch of `lanes` items, which is placed once it is full, so the order changes little. What
   is left comes last, in the order of the kinds. These count from 0, and are reordered with the items. */
PetscErrorCode FasdgGroupByKind(int lanes, int32_t count, int32_t kinds[], size_t bytes, void *items);

#endif
