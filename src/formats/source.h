/* Makes the root mesh from a shape, a mesh file or a DMPlex. */
#ifndef FASDG_SOURCE_H
#define FASDG_SOURCE_H

#include "root/root.h"

/* Collective. */
PetscErrorCode FasdgRootCreate(MPI_Comm comm, const FasdgRootSource *source, FasdgRoot **root);

#endif
