/* The Gmsh reader: what it gathers from the sections of a file (gmsh_read.c), and makes of it (gmsh.c). */
#ifndef FASDG_GMSH_H
#define FASDG_GMSH_H

#include "formats/import.h"

/* Physical group number holds this entity or, in format 2, this element. */
typedef struct {
  PetscInt64 dimension, entity, number;
} FasdgGmshGroup;

typedef struct {
  PetscInt64 dimension, number;
  char name[256];
} FasdgGmshName;

/* A line, quadrilateral or hexahedron. In format 2 it has its own physical group, and is repeated for each further one.
 */
typedef struct {
  FasdgImportCell cell; /* first counts in the file's list of node numbers */
  PetscInt64 entity, group;
  int dimension;
} FasdgGmshElement;

/* A periodic curve or surface. */
typedef struct {
  PetscInt64 dimension, entity[2]; /* the original and its copy */
  int has_motion;
  FasdgMotion motion;
  size_t first, count; /* of its pairs of node numbers, the copy's first */
} FasdgGmshLink;

typedef struct {
  FasdgImport import;
  FasdgList groups, names, elements, links;
  int has_volumes;   /* among its entities or names */
  FasdgList numbers; /* PetscInt64: of the nodes of elements and links */
} FasdgGmsh;

PetscErrorCode FasdgGmshRead(FasdgDraft *draft, const FasdgText *text, FasdgGmsh *gmsh);

#endif
