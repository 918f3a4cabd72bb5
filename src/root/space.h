/* Vectors, motions and a search for points in three dimensions. */
#ifndef FASDG_SPACE_H
#define FASDG_SPACE_H

#include "base/base.h"

static inline PetscReal FasdgDot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline PetscReal FasdgLength(const PetscReal a[3])
{
  return PetscSqrtReal(FasdgDot(a, a));
}

static inline void FasdgSubtract(const PetscReal a[3], const PetscReal b[3], PetscReal difference[3])
{
  for (int i = 0; i < 3; i++) difference[i] = a[i] - b[i];
}

static inline PetscReal FasdgDistance(const PetscReal a[3], const PetscReal b[3])
{
  PetscReal difference[3];

  FasdgSubtract(a, b, difference);
  return FasdgLength(difference);
}

static inline void FasdgCross(const PetscReal a[3], const PetscReal b[3], PetscReal product[3])
{
  for (int i = 0; i < 3; i++) product[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

/* Scales a vector that is not zero to length 1, and returns the length that it had. */
PetscReal FasdgNormalise(PetscReal a[3]);

/* x goes to to + matrix (x - from). Two anchors keep it accurate far from the origin. */
typedef struct {
  PetscReal matrix[3][3], from[3], to[3];
} FasdgMotion;

FasdgMotion FasdgTranslation(const PetscReal from[3], const PetscReal to[3]);

/* The rigid motion that lays one triangle on another. */
FasdgMotion FasdgMotionBetween(const PetscReal *const from[3], const PetscReal *const to[3]);

/* The one that turns about an axis only, and lays one segment across that axis on another. */
FasdgMotion FasdgMotionAbout(int axis, const PetscReal *const from[2], const PetscReal *const to[2]);
void FasdgMove(const FasdgMotion *motion, const PetscReal x[3], PetscReal y[3]);

typedef struct {
  PetscReal x[3];
  PetscInt item;
  int axis; /* along which this point splits its part of the tree */
} FasdgPoint;

/* Arranges points as a k-d tree, in place. */
void FasdgTreeBuild(FasdgPoint points[], size_t count);

/* Visits the points of a tree that lie in a box. Start it with FasdgSearchBegin. */
typedef struct {
  const FasdgPoint *points;
  PetscReal lower[3], upper[3];
  size_t pending[66][2];
  int depth;
} FasdgSearch;

void FasdgSearchBegin(FasdgSearch *search, const FasdgPoint points[], size_t count, const PetscReal centre[3],
                      const PetscReal reach[3]);

/* NULL after the last one. */
const FasdgPoint *FasdgSearchNext(FasdgSearch *search);

#endif
