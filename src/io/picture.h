/* Pictures in VTK's XML format: Lagrange hexahedra or quadrilaterals in one file, of which each rank writes its own
 * parts. */
#ifndef FASDG_PICTURE_H
#define FASDG_PICTURE_H

#include "mesh/mesh.h"

typedef struct {
  const char *name;
  int components;             /* 1 or 3 */
  const PetscReal *values[3]; /* ordered as global vectors; the last of three may be NULL for zero */
} FasdgPictureField;

typedef struct {
  const FasdgMesh *mesh;
  PetscReal time;
  PetscInt count;
  const FasdgPictureField *fields;
} FasdgPicture;

/* Collective. Writes a .vtu file. */
PetscErrorCode FasdgPictureWrite(const FasdgPicture *picture, const char filename[]);

/* Collective. Writes the picture beside a .pvd file, and lists it there after those of earlier times. */
PetscErrorCode FasdgSeriesAdd(const FasdgPicture *picture, const char filename[]);

/* Prints any text as the value of an XML attribute. */
void FasdgPrintEscaped(FILE *file, const char text[]);

#endif
