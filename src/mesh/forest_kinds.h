/* p4est's forests in two and three dimensions, behind one set of functions. Private to the files forest*.c. */
#ifndef FASDG_FOREST_KINDS_H
#define FASDG_FOREST_KINDS_H

#include "mesh/forest.h"

typedef struct {
  int max_depth;
  void *(*create)(MPI_Comm comm, PetscInt trees);
  void *(*derive)(void *parent, const uint8_t marks[], PetscBool split);
  void (*destroy)(void *self);
  int32_t (*octants)(void *self, FasdgOctant octants[]);
  PetscMPIInt (*owner)(void *self, int depth, const FasdgOctant *octant);
} FasdgForestKind;

extern const FasdgForestKind FasdgQuadtrees, FasdgOctrees;

#endif
