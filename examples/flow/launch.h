/* The start and the end of the programs fasdg and fasdg-flow. */
#ifndef FASDG_LAUNCH_H
#define FASDG_LAUNCH_H

#include <petscsys.h>

/* Starts MPI and PETSc. If an options file cannot be read, names the cause in one line and exits with 2. */
void Launch(const char program[], int *argc, char ***argv, const char help[]);

PetscErrorCode Finalize(void);

#endif
