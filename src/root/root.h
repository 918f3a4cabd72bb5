/* The root mesh: conforming, right-handed hexahedra or quadrilaterals, replicated on all ranks. Its cells are the
   trees of the forests. Quadrilaterals lie in the plane z = 0, and every orientation keeps their third axis.

   Every constructor is collective, gives the same mesh on all ranks whatever their number, and fails on all together.
   Cells are ordered along a space-filling curve, and oriented so that most neighbours have the same axes.

   The exception is the root of an application's own elements, which is distributed (continuous/cells.h). It has no
   forest, so its cells cannot be subdivided.

   The root owns all its arrays, and never changes once it is finished. Grids and meshes share it by reference count. */
#ifndef FASDG_ROOT_H
#define FASDG_ROOT_H

#include "base/base.h"
#include "root/orientation.h"
#include <petscdm.h>
#include <petscsf.h>

/* A boundary or a material, as the user knows it. */
typedef struct {
  PetscInt number;
  char name[256]; /* empty if it has only a number */
} FasdgTag;

/* Faces or cells that lie in several sets form a boundary or material "a+b", which each set's tag selects too. */
typedef struct {
  FasdgTag tag;
  PetscInt index; /* into boundaries or materials */
} FasdgAlias;

typedef enum {
  FASDG_MAP_NONE,
  FASDG_MAP_SPHERICAL /* the nodes hold radius, latitude and longitude, or in a plane radius and angle */
} FasdgMap;

typedef enum {
  FASDG_CELL_CARTESIAN, /* a cuboid, in any position */
  FASDG_CELL_AFFINE,
  FASDG_CELL_CURVED
} FasdgCellShape;

typedef struct {
  PetscInt references;
  int dim, faces, corners; /* the last two of each cell */
  PetscBool axisymmetric;  /* about the y axis. All cells then count as curved. */
  PetscInt cells;
  PetscInt depth;      /* the cells that the user asked for are these, subdivided this often */
  PetscInt order;      /* of the geometry */
  PetscReal *nodes;    /* [cells][3][(order + 1)^dim], at equally spaced reference points, first axis fastest */
  FasdgMap map;        /* applied to the interpolated nodes */
  uint8_t *shape;      /* [cells] FasdgCellShape */
  PetscInt *neighbour; /* [cells][faces] the cell across a face, periodic ones too, or -1 - index into boundaries */
  FasdgOrientation *orientation; /* [cells][faces] this cell's axes, carried on across the face, in the neighbour's */
  PetscInt *material;            /* [cells] index into materials */
  PetscInt *piece;               /* [cells] the connected component */
  PetscInt *origin; /* [cells] the cell's place in the source: order in the file, or rank by rank in a DMPlex */
  FasdgOrientation *origin_orientation; /* [cells] this cell's axes in those that it had in the source */
  PetscInt pieces, boundary_count, material_count;
  FasdgTag *boundaries, *materials;
  PetscInt boundary_alias_count, material_alias_count;
  FasdgAlias *boundary_aliases, *material_aliases;
  PetscInt64 total;    /* if it is distributed, the cells of all ranks; else 0 */
  PetscInt ghosts;     /* the last cells, which belong to other ranks */
  PetscSFNode *owners; /* [ghosts] */
} FasdgRoot;

typedef enum { FASDG_SHAPE_BOX, FASDG_SHAPE_SHELL, FASDG_SHAPE_DIAMOND, FASDG_SHAPE_KERSHAW } FasdgShape;

/* What to make the root mesh from: the DMPlex if there is one, else the file if it has a name, else the shape. */
typedef struct {
  DM plex;
  char filename[PETSC_MAX_PATH_LEN];
  FasdgShape shape;
  int dim; /* of the shape; 0 for 3 */
  PetscBool axisymmetric;
  PetscInt faces[3];
  PetscReal lower[3], upper[3];
  PetscReal epsilon;    /* of the Kershaw mesh */
  PetscReal grading[3]; /* of a box: its last cell in each direction over its first, in geometric progression */
  char periodic[32];    /* letters of x, y and z; they or "none" replace a file's periodicity; empty keeps it */
  char pairs[1024];     /* boundaries to glue, as "left:right,inlet:outlet" */
  PetscBool coarsen;    /* halve the cell counts of a shape as long as that keeps its geometry, and note the depth */
  PetscBool keep_axes;  /* do not reorient cells to match their neighbours */
} FasdgRootSource;

static inline int FasdgSourceDimension(const FasdgRootSource *source)
{
  return source->dim ? source->dim : 3;
}

/* Collective. *root is NULL on all ranks but 0. */
PetscErrorCode FasdgRootBroadcast(MPI_Comm comm, FasdgRoot **root);

/* Drops one reference. */
PetscErrorCode FasdgRootDestroy(FasdgRoot **root);

/* Entry i of the materials or boundaries, which their aliases follow. NULL if it repeats an earlier one, or if its name
   was made up for an overlap. */
const FasdgTag *FasdgRootSet(const FasdgRoot *root, PetscBool materials, PetscInt i);

/* Sets selected[i] for each boundary or material that a list of names, numbers or "all" holds, and leaves the rest.
   An unknown one is an error that lists the known ones. */
PetscErrorCode FasdgRootSelectBoundaries(MPI_Comm comm, const FasdgRoot *root, const char list[], PetscBool selected[]);
PetscErrorCode FasdgRootSelectMaterials(MPI_Comm comm, const FasdgRoot *root, const char list[], PetscBool selected[]);

/* Whether a face of a cell lies on the axis of an axisymmetric mesh, where it has no area and no terms. */
PetscBool FasdgRootOnAxis(const FasdgRoot *root, PetscInt cell, int face);

/* Whether a cell is the trilinear image of its corners, whatever the order of the geometry. */
PetscBool FasdgRootIsTrilinear(const FasdgRoot *root, PetscInt cell);

enum { FASDG_MAX_POINTS = 52 }; /* per direction in FasdgRootEvaluate */
enum { FASDG_MAX_ORDER = 10 };  /* of the geometry */

/* The map of a cell on the tensor grid of count[a] reference points xi[a][] in [-1, 1], first axis fastest.
   With N points in all, x is [3][N], and jacobian[(3 i + a) N + point] is dx_i/dxi_a. Either may be NULL.
   In a plane, dz/dxi_2 is half the thickness (base/dimension.h), which is tiny but not zero on an axis. */
void FasdgRootEvaluate(const FasdgRoot *root, PetscInt cell, const int count[3], const PetscReal *const xi[3],
                       PetscReal *x, PetscReal *jacobian);

#endif
