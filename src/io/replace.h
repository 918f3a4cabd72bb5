/* A file that takes the place of an older one only once it is whole. Until then it is NAME.partial. */
#ifndef FASDG_REPLACE_H
#define FASDG_REPLACE_H

#include "base/base.h"

typedef struct {
  MPI_Comm comm;
  const char *name; /* as the user gave it */
  char target[PETSC_MAX_PATH_LEN], partial[PETSC_MAX_PATH_LEN + 16];
} FasdgReplacement;

/* Collective. Creates the partial file, empty. */
PetscErrorCode FasdgReplacementBegin(MPI_Comm comm, const char name[], FasdgReplacement *file);

/* Collective. Claims room on the disk, where the file system can. */
PetscErrorCode FasdgReplacementReserve(const FasdgReplacement *file, PetscInt64 bytes);

/* Collective. Fails on all ranks if any has met an error number. */
PetscErrorCode FasdgReplacementCheck(const FasdgReplacement *file, int number);

/* Collective. Waits until the disk has what all ranks wrote. */
PetscErrorCode FasdgReplacementSync(const FasdgReplacement *file);

/* Collective. Puts the file in place, or removes it and passes the error on. */
PetscErrorCode FasdgReplacementEnd(const FasdgReplacement *file, PetscErrorCode error);

#endif
