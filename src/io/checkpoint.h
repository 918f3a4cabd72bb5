/* What a checkpoint holds. share/doc/checkpoints.md gives the format, which every later release must read.
   All functions are collective.

   The caller owns the store, which is an open file. Writers keep nothing, and readers make new objects. */
#ifndef FASDG_CHECKPOINT_H
#define FASDG_CHECKPOINT_H

#include "io/store.h"
#include "problem/problem.h"

typedef enum { FASDG_READ, FASDG_WRITE } FasdgDirection;

/* Reads or writes some tables. */
static inline PetscErrorCode FasdgCheckpointMove(FasdgStore *store, FasdgDirection direction, size_t count,
                                                 const FasdgDataset tables[])
{
  PetscFunctionBegin;
  for (size_t i = 0; i < count; i++)
    PetscCall(direction == FASDG_WRITE ? FasdgStoreWrite(store, tables + i) : FasdgStoreRead(store, tables + i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller destroys the results of the readers, also after an error. */
PetscErrorCode FasdgCheckpointWriteRoot(FasdgStore *store, const FasdgRoot *root);
PetscErrorCode FasdgCheckpointReadRoot(FasdgStore *store, FasdgRoot **result);
PetscErrorCode FasdgCheckpointContainsRoot(FasdgStore *store, const FasdgRoot *root, PetscBool *holds);

/* The problem's data apart from functions. Nodal values are not read for a coefficient that has a function. */
PetscErrorCode FasdgCheckpointWriteProblem(FasdgStore *store, const FasdgProblem *problem);
PetscErrorCode FasdgCheckpointReadProblem(FasdgStore *store, FasdgProblem *problem);

/* Values on the leaves: in a group, one table for each level, with one row for each leaf. */
PetscErrorCode FasdgCheckpointMoveNodal(FasdgStore *store, FasdgDirection direction, const FasdgMesh *mesh,
                                        const char group[], PetscReal values[]);

/* Upper bounds for the tables and bytes of a problem with its mesh and so many vectors. */
void FasdgCheckpointMeasure(const FasdgProblem *problem, PetscInt vectors, PetscInt64 *tables, PetscInt64 *bytes);

/* Writes the mesh and the problem's data. If the store has a mesh already, that must be the same, and the data are
   written only if `update`. */
PetscErrorCode FasdgCheckpointWrite(FasdgStore *store, const FasdgProblem *problem, PetscBool update);

/* The problem gets the functions of `data`. */
PetscErrorCode FasdgCheckpointRead(FasdgStore *store, MPI_Comm comm, const FasdgProblemData *data,
                                   FasdgProblem **problem);

/* Fails unless the store has the same leaves, so that its vectors fit. */
PetscErrorCode FasdgCheckpointCheckMesh(FasdgStore *store, const FasdgMesh *mesh);

/* A named global vector, of a time step unless that is negative. */
PetscErrorCode FasdgCheckpointMoveVector(FasdgStore *store, FasdgDirection direction, const FasdgMesh *mesh,
                                         const char name[], PetscInt step, PetscReal values[]);
PetscErrorCode FasdgCheckpointMoveNumber(FasdgStore *store, FasdgDirection direction, const char name[],
                                         PetscReal *value);

#endif
