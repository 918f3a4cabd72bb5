/* Symmetric positive block-tridiagonal systems, some of which close into rings. */
#ifndef FASDG_TRIDIAGONAL_H
#define FASDG_TRIDIAGONAL_H

#include "base/base.h"

/* The block rows from `first` to `last` form one system. In a ring of three or more, those two are coupled as well. */
typedef struct {
  int32_t first, last;
  PetscReal *border; /* of such a ring: [last - first - 1] blocks of the last row */
} FasdgTridiagonalRange;

/* Starts as {0}. */
typedef struct {
  int size; /* of a block's side */
  int32_t rows, count;
  FasdgTridiagonalRange *systems; /* [count] */
  int32_t *system;                /* [rows] */
  PetscReal *diagonal, *below;    /* [rows] blocks; block k of the second is in row k + 1 */
  PetscReal *work;
} FasdgTridiagonal;

/* Zero matrices, with so many block rows in all. Then give them their systems, in order. */
PetscErrorCode FasdgTridiagonalCreate(int size, int32_t rows, FasdgTridiagonal *t);
PetscErrorCode FasdgTridiagonalAppend(FasdgTridiagonal *t, int32_t rows, PetscBool ring);
PetscErrorCode FasdgTridiagonalClear(FasdgTridiagonal *t);

/* Adds a symmetric matrix on one or two block rows, which are neighbours or the same. */
void FasdgTridiagonalAdd(FasdgTridiagonal *t, int count, const int32_t rows[], const PetscReal matrix[]);

/* A system that takes the constant to zero is pinned at its first unknown. */
PetscErrorCode FasdgTridiagonalFactorise(FasdgTridiagonal *t);

/* In place. */
void FasdgTridiagonalSolve(const FasdgTridiagonal *t, PetscReal x[]);

#endif
