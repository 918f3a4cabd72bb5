/* The cells of a DMPlex as the root's `origin` counts them. */
#ifndef FASDG_PLEX_H
#define FASDG_PLEX_H

#include <petscdmplex.h>

/* Gives each cell of this rank its place among those that the rank owns, or -1. Free the array with PetscFree. */
PetscErrorCode FasdgPlexPlaceCells(DM dm, PetscInt **place, PetscInt *owned);

#endif
