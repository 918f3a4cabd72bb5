/* The cells of a DMPlex as the root's `origin` counts them. */
#ifndef FASDG_PLEX_H
#define FASDG_PLEX_H

#include "root/draft.h"
#include <petscdmplex.h>

/* Collective. Only rank 0 gets a root in its draft, and none if any rank has a fault. */
PetscErrorCode FasdgDraftFromPlex(FasdgDraft *draft, MPI_Comm comm, DM dm, const FasdgRootSource *source);

/* Gives each cell of this rank its place among those that the rank owns, or -1. Free the array with PetscFree. */
PetscErrorCode FasdgPlexPlaceCells(DM dm, PetscInt **place, PetscInt *owned);

/* The cells that this rank owns, in the layout of a draft. */
typedef struct {
  PetscInt count, order;
  PetscInt *vertex;
  PetscReal *nodes;
} FasdgPlexCells;

/* Collective. It notes faults in the draft, and leaves the rest of that alone. Free the arrays with PetscFree2. */
PetscErrorCode FasdgPlexReadCells(FasdgDraft *draft, DM dm, FasdgPlexCells *cells);

#endif
