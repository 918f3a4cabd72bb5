/* The container of a checkpoint: tables with checksums in the group "fasdg" of an HDF5 file. This is the one place that
   calls HDF5. All functions are collective, and fail on all ranks together. */
#ifndef FASDG_STORE_H
#define FASDG_STORE_H

#include "io/replace.h"
#include <petscviewer.h>

enum { FASDG_CHECKPOINT_VERSION = 3, FASDG_KEY_SIZE = 1024 };

/* PetscReal, PetscInt and uint8_t in memory. The file has 64 bits for the first two. */
typedef enum { FASDG_REALS, FASDG_INTEGERS, FASDG_BYTES } FasdgEntryType;

/* A table, and this rank's rows of it. All ranks hold all rows unless it is distributed. */
typedef struct {
  char key[FASDG_KEY_SIZE]; /* its path in the group */
  FasdgEntryType type;
  PetscInt64 rows, columns;
  void *data;
  PetscBool distributed;
  PetscInt64 first, count;
} FasdgDataset;

typedef struct FasdgStore FasdgStore;

/* A new file, for so many tables with so many bytes in all. It replaces an older one when it is closed. */
PetscErrorCode FasdgStoreCreate(MPI_Comm comm, const char filename[], PetscInt64 tables, PetscInt64 bytes,
                                FasdgStore **store);

/* A file to read. */
PetscErrorCode FasdgStoreOpen(MPI_Comm comm, const char filename[], FasdgStore **store);

/* The present group of an HDF5 viewer. Its time step is -1 if it counts none. */
PetscErrorCode FasdgStoreAttach(PetscViewer viewer, PetscBool writing, FasdgStore **store, PetscInt *step);

/* Passes on the result of the work. A new file is read back first, and is dropped after any error. */
PetscErrorCode FasdgStoreClose(FasdgStore **handle, PetscErrorCode error);

PetscErrorCode FasdgStoreWrite(FasdgStore *store, const FasdgDataset *table);

/* The file's table must have the given shape, and its checksum. */
PetscErrorCode FasdgStoreRead(FasdgStore *store, const FasdgDataset *table);

/* The format version that the file was begun in. */
int FasdgStoreVersion(const FasdgStore *store);

/* The rows of a table, or -1 if there is none. */
PetscErrorCode FasdgStoreCountRows(FasdgStore *store, const char key[], PetscInt64 *rows);

/* Whether the file has a table with this shape and checksum. */
PetscErrorCode FasdgStoreContains(FasdgStore *store, const FasdgDataset *table, PetscBool *holds);

/* Fails with: The checkpoint "NAME" TEXT. Unless the group is NULL, its members are listed. */
PetscErrorCode FasdgStoreRefuse(FasdgStore *store, const char text[], const char group[]);

/* Refuses the file as damaged in this part, unless all ranks find it sound. */
PetscErrorCode FasdgStoreCheck(FasdgStore *store, PetscBool sound, const char part[]);

#endif
