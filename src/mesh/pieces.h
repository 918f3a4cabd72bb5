/* The connected pieces of a mesh. A piece floats if nothing determines the constant on it. */
#ifndef FASDG_PIECES_H
#define FASDG_PIECES_H

#include "mesh/mesh.h"

/* The pieces as one level has them. Starts as {0}. */
typedef struct {
  PetscInt floating; /* how many float */
  PetscBool *floats; /* [pieces] */
  double *elements;  /* [pieces] the active ones, of all ranks */
  double *sums;      /* [pieces] work space */
} FasdgPieces;

static inline PetscInt FasdgPieceOf(const FasdgLevel *level, int32_t e)
{
  return level->grid->root->piece[level->grid->octants[e].tree];
}

/* Collective. Counts the elements, unless that is done. */
PetscErrorCode FasdgPiecesSetUp(const FasdgLevel *level, FasdgPieces *pieces);
PetscErrorCode FasdgPiecesClear(FasdgPieces *pieces);

/* Collective. Takes the mean of the nodal values out of each piece that floats. */
PetscErrorCode FasdgPiecesRemoveMeans(FasdgPieces *pieces, const FasdgLevel *level, FasdgPrecision precision, void *x);

/* Collective. For each piece, its first active element if this rank has that, and else -1. */
PetscErrorCode FasdgPiecesFirstElements(const FasdgLevel *level, int32_t first[]);

/* Collective. The sums of a global vector over each piece, then those of its magnitudes, then the numbers of nodes. */
PetscErrorCode FasdgPiecesSum(const FasdgMesh *mesh, const PetscReal x[], PetscReal sums[]);

#endif
