/* The DM and its vectors through VTK, HDF5 and binary viewers. */
#ifndef FASDG_DM_FILES_H
#define FASDG_DM_FILES_H

#include "plugin/dm/dm.h"

/* Gives a viewer the DM, and the vector unless that is NULL. A VTK viewer writes its file when it is flushed. */
PetscErrorCode FasdgViewPicture(DM dm, Vec v, PetscViewer viewer);
PetscErrorCode FasdgViewCheckpoint(DM dm, Vec v, PetscViewer viewer);

PetscErrorCode FasdgLoadVecFromViewer(DM dm, Vec v, PetscViewer viewer);
PetscErrorCode DMLoad_Fasdg(DM dm, PetscViewer viewer);

/* Calls whichever of the first two fits the viewer, if any. */
PetscErrorCode FasdgViewFile(DM dm, Vec v, PetscViewer viewer, PetscBool *done);

/* Makes VecView and VecLoad use the above, on a global vector and on its duplicates. */
PetscErrorCode FasdgVecSetViews(Vec v);

/* A field has no DM for PETSc, but a binary viewer needs its mesh. */
PetscErrorCode FasdgFieldSetViews(DM dm, Vec v);

#endif
