/* What only plane meshes need: their plane, and their axis. */
#include "root/draft.h"

void FasdgDraftFlatten(FasdgDraft *draft)
{
  FasdgRoot *root = draft->root;
  const size_t size = FasdgRootCellSize(root);
  PetscReal extent[3], far[3];
  int flat = 2;

  for (int c = 0; c < 3; c++) draft->axes[c] = c;
  if (root->dim == 3) return;
  for (int c = 0; c < 3; c++) {
    PetscReal lower = PETSC_MAX_REAL, upper = PETSC_MIN_REAL;
    for (PetscInt cell = 0; cell < root->cells; cell++)
      for (const PetscReal *x = FasdgRootNodes(root, cell, c), *end = x + size; x < end; x++) {
        if (!isfinite(*x)) return; /* the check of the cells names it */
        lower = PetscMin(lower, *x);
        upper = PetscMax(upper, *x);
      }
    extent[c] = upper - lower;
    far[c] = PetscMax(upper, -lower);
  }
  for (int c = 1; c >= 0; c--)
    if (extent[c] < extent[flat]) flat = c;
  /* Files often have the digits of single precision. */
  if (extent[flat] > 1e-6 * PetscMin(extent[(flat + 1) % 3], extent[(flat + 2) % 3]) + 1e-14 * far[flat]) {
    FasdgDraftRefuse(draft,
                     "it is a curved or tilted surface in space: it has no hexahedra, and its quadrilaterals lie in no "
                     "coordinate plane; give a mesh in the x-y plane. If it is meant to be a solid, mesh it in 3D, and "
                     "in Gmsh put the volumes into a Physical Volume");
    return;
  }
  for (int c = flat; c < 3; c++) draft->axes[c] = c < 2 ? c + 1 : flat;
  for (PetscInt cell = 0; cell < root->cells; cell++) {
    PetscReal *x = FasdgRootNodes(root, cell, flat);
    memmove(x, x + size, (size_t)(2 - flat) * size * sizeof(*x));
    memset(FasdgRootNodes(root, cell, 2), 0, size * sizeof(*x));
  }
}

FasdgMotion FasdgDraftFlattenMotion(const FasdgDraft *draft, FasdgMotion motion)
{
  const int *axes = draft->axes, dim = draft->root->dim;
  FasdgMotion flat = {.matrix = {[2] = {[2] = 1}}};

  for (int i = 0; i < dim; i++) {
    flat.from[i] = motion.from[axes[i]];
    flat.to[i] = motion.to[axes[i]];
    for (int j = 0; j < dim; j++) flat.matrix[i][j] = motion.matrix[axes[i]][axes[j]];
  }
  return flat;
}

/* The distance from the axis that is put down to the digits of a file. */
static PetscReal Slack(const PetscReal x[5][3])
{
  return 1e-6 * FasdgDistance(x[0], x[1]);
}

PetscBool FasdgRootOnAxis(const FasdgRoot *root, PetscInt cell, int face)
{
  PetscReal x[5][3], opposite[5][3];

  if (!root->axisymmetric) return PETSC_FALSE;
  FasdgRootFacePoints(root, cell * root->faces + face, x);
  const PetscReal radius = PetscMax(x[4][0], PetscMax(x[0][0], x[1][0]));
  if (radius > Slack((const PetscReal(*)[3])x)) return PETSC_FALSE;
  FasdgRootFacePoints(root, cell * root->faces + (face ^ 1), opposite);
  return (PetscBool)(radius <= 1e-3 * opposite[4][0]); /* a mesh may resolve a thin wire */
}

void FasdgDraftRevolve(FasdgDraft *draft)
{
  FasdgRoot *root = draft->root;

  if (root->dim == 3)
    FasdgDraftRefuse(draft, "only a plane mesh can be axisymmetric; give -dm_fasdg_dim 2 or a mesh of quadrilaterals");
  for (PetscInt face = 0; face < root->faces * root->cells && !draft->fault.code; face++) {
    const PetscInt next = root->neighbour[face];
    PetscReal x[5][3], y[5][3];
    FasdgRootFacePoints(root, face, x);
    const PetscReal least = PetscMin(x[4][0], PetscMin(x[0][0], x[1][0])), slack = Slack((const PetscReal(*)[3])x);
    if (least < -slack)
      FasdgDraftRefuse(draft, "it reaches x = %g, but x is the radius of an axisymmetric mesh; move it to x >= 0",
                       least);
    if (next < 0) continue;
    FasdgRootFacePoints(
        root, root->faces * next + (FasdgOrientationFace(root->orientation[face], (int)(face % root->faces)) ^ 1), y);
    if (PetscAbsReal(x[4][0] - y[4][0]) > 1e3 * slack)
      FasdgDraftRefuse(draft,
                       "its periodic faces lie at the radii %g and %g; an axisymmetric mesh can be periodic in y only",
                       x[4][0], y[4][0]);
  }
  root->axisymmetric = PETSC_TRUE;
  memset(root->shape, FASDG_CELL_CURVED, (size_t)root->cells);
}
