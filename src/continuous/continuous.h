/* An application's own continuous elements, and the DG problem on the same cells that serves them as an auxiliary
   space.

   The PC fasmg owns all four structures. It rebuilds the space, the matrix-free operator and the probes when the DM
   has another global section, and renews the fit whenever it is set up for a changed matrix. */
#ifndef FASDG_CONTINUOUS_H
#define FASDG_CONTINUOUS_H

#include "fields/quadrature.h"
#include "problem/problem.h"
#include <petscdmplex.h>

/* The DG mesh, and how the nodes of its elements meet the unknowns. Boundary 0 of its root holds the faces on which all
   nodes are constrained, and each other face on the boundary is a boundary of its own. */
typedef struct {
  FasdgProblem *problem;
  const FasdgLevel *level; /* the finest */
  FasdgBasis nodes;        /* the application's; only n and x are set */
  PetscBool lobatto;       /* they are ours */
  PetscSF sf;              /* from the unknowns to the elements' nodes that are not constrained */
  PetscReal *share;        /* [elements] their weights in an average */
  Vec weight;              /* one over the sum of those at each unknown */
  PetscReal *in, *out;     /* work space on the elements */
  FasdgTensor tensor;      /* of square matrices on one element */
  PetscReal *tensor_work;
} FasdgContinuousSpace;

/* Collective. Refuses a discretisation that is not supported. After a failure the space must still be cleared. */
PetscErrorCode FasdgContinuousSpaceCreate(DM dm, Mat A, FasdgContinuousSpace *space);
PetscErrorCode FasdgContinuousSpaceClear(FasdgContinuousSpace *space);

/* Collective. Copies the unknowns to the elements' nodes, with zero on constrained ones; and the transpose of that. */
PetscErrorCode FasdgContinuousSpaceScatter(const FasdgContinuousSpace *space, Vec x, PetscReal nodal[]);
PetscErrorCode FasdgContinuousSpaceSum(const FasdgContinuousSpace *space, const PetscReal nodal[], Vec x);

/* Collective. An element weighs as much as its diagonal, so that an average follows the stiffer side of a jump. */
PetscErrorCode FasdgContinuousSpaceSetWeights(const FasdgContinuousSpace *space, const PetscReal nu[],
                                              const PetscReal kappa[]);

/* In place: multiplies each element by its share, and unless the nodes are ours, by a matrix along all three axes. */
void FasdgContinuousSpaceTransform(const FasdgContinuousSpace *space, const PetscReal matrix[], PetscReal nodal[]);

enum { FASDG_SQUARE = FASDG_MAX_NODES * FASDG_MAX_NODES };

/* Makes the second of two n by n matrices the transpose of the first. */
static inline void FasdgTransposeSquare(int n, PetscReal pair[2][FASDG_SQUARE])
{
  for (int i = 0; i < n * n; i++) pair[1][i] = pair[0][i / n + n * (i % n)];
}

/* The continuous operator for one nu and kappa in each element, with PetscFE's default quadrature: the Gauss rule with
   as many points as nodes. Its products cost far less than those of an assembled matrix of high degree. */
typedef struct {
  const FasdgContinuousSpace *space;
  Mat A;                 /* it overwrites the space's `in` */
  PetscReal *nu, *kappa; /* [elements] */
  FasdgBasis gauss;      /* only n, x and w are set */
  PetscReal *metric, *sample;
  PetscReal values[2][FASDG_SQUARE]; /* from the application's nodes to the points, and the transpose */
  PetscReal slopes[2][FASDG_SQUARE]; /* from the points to themselves, and the transpose */
  FasdgContraction along[2][3];      /* that set and that add */
} FasdgMatrixFree;

/* Collective. The space must outlive it, and neither may move. */
PetscErrorCode FasdgMatrixFreeCreate(const FasdgContinuousSpace *space, FasdgMatrixFree *matrix_free);
PetscErrorCode FasdgMatrixFreeClear(FasdgMatrixFree *matrix_free);

/* A function's three slopes and then its values, at the points of an element. */
void FasdgMatrixFreeSample(const FasdgMatrixFree *matrix_free, const PetscReal nodal[], PetscReal sample[]);

static inline PetscReal *FasdgMatrixFreeMetric(const FasdgMatrixFree *matrix_free, int32_t e)
{
  return matrix_free->metric + FASDG_METRIC_TERMS * matrix_free->space->level->nodes * e;
}

/* A probe is a test function t on an element. With g the function whose unknowns are all 1, these are its integrals
   for nu = 1 (K) and for kappa = 1 (M), and what the matrix gives for them (A). */
enum {
  FASDG_KTT,
  FASDG_MTT,
  FASDG_KTG,
  FASDG_MTG,
  FASDG_CONSTRAINED, /* the constrained nodes that it meets */
  FASDG_AREA,        /* its integral on its face */
  FASDG_ATT,
  FASDG_ATG,
  FASDG_PROBE_TERMS
};

/* At degree 1 the probes are the 8 vertex functions, summed over their elements. Above it there is one on each face,
   which is measured on natural boundaries only, and then the bubble. */
enum { FASDG_BUBBLE = 6, FASDG_PROBES = 8 };

typedef struct {
  PetscReal *terms[FASDG_PROBE_TERMS]; /* [elements][FASDG_PROBES] */
  PetscReal *functions;                /* [FASDG_PROBES][nodes] at the application's nodes */
  PetscReal volume, constrained;       /* of the whole mesh */
} FasdgProbes;

/* Collective. The integrals, which depend on the mesh alone. */
PetscErrorCode FasdgProbesCreate(const FasdgMatrixFree *matrix_free, Vec vector, FasdgProbes *probes);
PetscErrorCode FasdgProbesClear(FasdgProbes *probes);

/* Collective. What sign * A gives, from at most two products. `total` is its energy of g. */
PetscErrorCode FasdgProbesMeasure(FasdgProbes *probes, const FasdgContinuousSpace *space, Mat A, Vec diagonal,
                                  PetscReal sign, Vec work[2], PetscReal *total);

/* The coefficients of the DG problem. The matrix is close to its operator times a scale. */
typedef struct {
  PetscReal given_kappa, given_nu; /* negative to estimate them */
  PetscReal scale;                 /* the largest nu, with the sign of the matrix */
  PetscReal *values;               /* nu and then kappa of each element, then alpha of each boundary, over the scale */
  PetscReal least_nu, least_kappa, most_kappa;
  PetscInt robin_faces, updates;
} FasdgFit;

/* Collective. Renews the scale and the matrix-free operator, and the DG problem only if the coefficients have moved far
 * from its own.
 */
PetscErrorCode FasdgFitUpdate(FasdgFit *fit, FasdgMatrixFree *matrix_free, const FasdgProbes *probes, PetscReal sign,
                              PetscReal total, PetscBool *changed);

#endif
