/* Vectors in PETSc's binary files. Those hold the values rank by rank, and each rank's by component and level, so their
   order depends on the partition. A comment in the file's .info companion records it. Both functions are collective,
   and take a global vector or a field. */
#ifndef FASDG_BINARY_H
#define FASDG_BINARY_H

#include "mesh/mesh.h"
#include <petscvec.h>

/* After the vector has been written. */
PetscErrorCode FasdgBinaryNotePartition(const FasdgMesh *mesh, Vec v, PetscViewer viewer);

/* After it has been read: moves its values from the writer's order into ours. */
PetscErrorCode FasdgBinaryReorder(const FasdgMesh *mesh, Vec v, PetscViewer viewer);

#endif
