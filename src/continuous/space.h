/* The DG mesh on an application's cells, and how the nodes of its elements meet the application's unknowns.

   A node is held if the matrix has no row for it, or a row that is fixed, as Dirichlet conditions leave it. Arrays on
   the elements are [components][elements][nodes], in the order and the axes of the mesh, at the application's nodes. */
#ifndef FASDG_CONTINUOUS_SPACE_H
#define FASDG_CONTINUOUS_SPACE_H

#include "continuous/elements.h"
#include "kernel/gemm.h"
#include "mesh/mesh.h"

enum { FASDG_SQUARE = FASDG_MAX_NODES * FASDG_MAX_NODES };

typedef struct {
  FasdgMesh *mesh;
  const FasdgLevel *level; /* the finest */
  int dim, components;
  int32_t elements;
  size_t size;       /* of one component on the elements */
  FasdgBasis nodes;  /* the application's; only n and x are set */
  PetscBool lobatto; /* they are ours */

  PetscInt owned, held; /* a local array has this rank's rows, then other ranks', and last a zero at `held` */
  PetscSF sf;           /* from the rows to the copies of other ranks' */
  int32_t *index;       /* on the elements: places in a local array */
  uint8_t *essential;   /* [components][elements] a bit for each face on which all nodes are held */
  Vec loose;            /* 1 on the rows that are not fixed, and else 0 */

  PetscReal *share; /* [components][elements] their weights in an average */
  Vec weight;       /* one over the sum of those in each row */

  PetscReal *local[2], *in, *out;       /* work space: two local arrays, and two on the elements */
  PetscReal to_theirs[2][FASDG_SQUARE]; /* from our nodes to the application's, and the transpose */
  FasdgTensor tensor;
  PetscReal *tensor_work;
} FasdgContinuousSpace;

/* Collective. `fixed` has a flag for each of this rank's rows. After a failure the space must still be cleared. */
PetscErrorCode FasdgContinuousSpaceCreate(const FasdgElements *elements, Mat A, const uint8_t fixed[],
                                          FasdgContinuousSpace *space);
PetscErrorCode FasdgContinuousSpaceClear(FasdgContinuousSpace *space);

/* Collective. The first copies x into local[0], and zeroes local[1]. The second sets y to the sums of local[1]. */
PetscErrorCode FasdgContinuousSpaceLoad(const FasdgContinuousSpace *space, Vec x);
PetscErrorCode FasdgContinuousSpaceStore(const FasdgContinuousSpace *space, Vec y);

/* Collective. Copies the unknowns to the elements' nodes, with zero on held ones; and the transpose of that. */
PetscErrorCode FasdgContinuousSpaceScatter(const FasdgContinuousSpace *space, Vec x, PetscReal nodal[]);
PetscErrorCode FasdgContinuousSpaceSum(const FasdgContinuousSpace *space, const PetscReal nodal[], Vec x);

/* Collective. Puts each node's global row + 1 into `in`, or 0 if it is held. */
PetscErrorCode FasdgContinuousSpaceScatterRows(const FasdgContinuousSpace *space, Vec work);

/* Collective. Sets the weights after a change of the shares. */
PetscErrorCode FasdgContinuousSpaceWeigh(const FasdgContinuousSpace *space);

/* Collective. The second takes the weighted average of values at our own nodes, and overwrites them. The first is its
   transpose, and overwrites x. */
PetscErrorCode FasdgContinuousSpaceDivide(const FasdgContinuousSpace *space, Vec x, PetscReal nodal[]);
PetscErrorCode FasdgContinuousSpaceAverage(const FasdgContinuousSpace *space, PetscReal nodal[], Vec x);

/* Collective. The position of each row's node, less the origin, in new vectors for the axes. */
PetscErrorCode FasdgContinuousSpaceLocate(const FasdgContinuousSpace *space, PetscReal origin[3], Vec x[3]);

/* Whether a face lies on the boundary and is not essential for a component. */
static inline PetscBool FasdgFaceIsNatural(const FasdgContinuousSpace *space, int c, int32_t e, int face)
{
  return (PetscBool)(face < 2 * space->dim && FasdgGridAcross(space->level->grid, e, face) <= FASDG_BOUNDARY &&
                     !(space->essential[(size_t)c * space->elements + e] >> face & 1));
}

/* Makes the second of two n by n matrices the transpose of the first. */
static inline void FasdgTransposeSquare(int n, PetscReal pair[2][FASDG_SQUARE])
{
  for (int i = 0; i < n * n; i++) pair[1][i] = pair[0][i / n + n * (i % n)];
}

#endif
