/* An application's own continuous Lagrange elements, as one rank has them. Every source of them passes through here.

   They never change once they are made, and are shared by reference count. */
#ifndef FASDG_ELEMENTS_H
#define FASDG_ELEMENTS_H

#include "basis/basis.h"
#include <petscdm.h>

enum { FASDG_MAX_COMPONENTS = 9 };

/* The arguments of PCFasmgSetElements. */
typedef struct {
  PetscInt dim, cells, components, degree;
  const PetscReal *nodes;
  const PetscInt *rows, *vertices;
  PetscInt order;
  const PetscReal *points, *coordinates;
  PetscBool by_axis; /* the coordinates are [cells][3][points] instead */
} FasdgElementArrays;

/* Within a cell the first axis runs fastest. */
typedef struct {
  PetscInt references;
  int dim, components, order;
  int32_t cells;
  size_t nodes;        /* of a cell */
  FasdgBasis line;     /* only n and x are set */
  PetscInt *rows;      /* [components][cells][nodes]; negative where the matrix has none */
  PetscInt *vertex;    /* [cells][corners] */
  PetscReal *geometry; /* as the nodes of a root */
} FasdgElements;

/* Collective. */
PetscErrorCode FasdgElementsCreate(MPI_Comm comm, const FasdgElementArrays *arrays, FasdgElements **elements);

/* Collective. From the one field of a DMPlex. Any other DM, or none, is refused. */
PetscErrorCode FasdgElementsFromDM(DM dm, Mat A, FasdgElements **elements);

/* Collective. The elements of the block of A on these rows, with the components that have any of them. */
PetscErrorCode FasdgElementsSelect(const FasdgElements *whole, Mat A, IS rows, FasdgElements **part);

/* Collective. Refuses rows that the matrix does not have. */
PetscErrorCode FasdgElementsCheckRows(const FasdgElements *elements, Mat A);

/* Drops one reference. */
PetscErrorCode FasdgElementsDestroy(FasdgElements **elements);

#endif
