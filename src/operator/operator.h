/* The interior penalty operator on one level.

   It is a sum over elements. Each has its volume terms and, on each face, its own half of the face terms:
     sigma [u][v] - theta (nu du/dn [v] + nu dv/dn [u]),
   where theta is 1/2 inside and 1 on a Dirichlet boundary. So an element reads only the face values of its neighbours,
   and adds only to those. A frozen element has no volume terms, and only the faces that it shares with active ones.

   A problem owns one operator for each level, and sets its coefficients. The operator owns those arrays, its halo and
   its plans. Plans and single-precision copies are rebuilt on use if their stamp is earlier than `updated`. */
#ifndef FASDG_OPERATOR_H
#define FASDG_OPERATOR_H

#include "base/stamp.h"
#include "kernel/gemm.h"
#include "mesh/mesh.h"
#include <fasdg.h>

typedef enum { FASDG_DIRICHLET, FASDG_NEUMANN, FASDG_ROBIN } FasdgConditionKind;

typedef struct {
  DMFasdgPointsFunction *call;
  void *context;
} FasdgWallFunction;

/* nu du/dn + alpha u + loss = g. The operator itself calls neither function, and sees them in its walls. */
typedef struct {
  FasdgConditionKind kind;
  PetscReal robin; /* alpha, unless there is a function */
  FasdgWallFunction alpha, loss;
} FasdgCondition;

/* The boundary faces whose alpha is given node by node. Starts as {0}. */
typedef struct {
  int32_t count;
  int32_t *place;    /* [local elements][faces] among these faces, or -1. NULL if no rank has any. */
  PetscReal *values; /* [count][nodes of a face] alpha times the area of each node */
  PetscReal *means;  /* [count] of the magnitude of alpha */
} FasdgWalls;

typedef struct {
  PetscReal kappa, penalty;
  PetscReal twig_penalty;           /* a factor for the inner faces of twigs */
  const FasdgCondition *conditions; /* for each boundary of the root */
  PetscReal length, volume, scale;  /* typical of an element and a matrix entry. In single precision, A is A / scale. */
} FasdgEquation;

typedef enum {
  FASDG_ALL,    /* the level's own problem */
  FASDG_LEAVES, /* without the twigs and the faces that leaves share with them */
  FASDG_VIEWS
} FasdgView;

/* Values on a level. Frozen values may be NULL: they are then zero when read, and dropped when written. */
typedef struct {
  void *active, *frozen;
} FasdgField;

typedef struct FasdgApplyPlan FasdgApplyPlan;

typedef struct {
  FasdgLevel *level;
  FasdgEquation equation;
  FasdgStamp updated;
  PetscReal *nu_mean;  /* [known elements] */
  PetscReal *nu;       /* [local elements][nodes], or NULL if it is constant in each element */
  PetscReal *reaction; /* [active elements][nodes] added to kappa, or NULL */
  FasdgMetric *medium; /* referenced: the metric with the tensor that multiplies nu, or NULL if there is none */
  FasdgWalls walls;
  int32_t *slot; /* [local elements] the place in sigma, or -1 for an element on the Cartesian path */
  int32_t slots;
  PetscReal *sigma; /* [slots][faces][their nodes] with the quadrature weights */
  FasdgHalo *halo;
  FasdgApplyPlan *plans[FASDG_VIEWS][FASDG_PRECISIONS];
  struct {
    FasdgStamp made;
    void *array;
  } fits; /* on their way from the choice of a smoother to its set-up (smoother/fit.h) */
  struct {
    FasdgStamp made;
    int32_t blocks;
    float *metric, *nu, *reaction, *sigma;
  } single; /* scaled copies, at the degrees that do not run in lanes */
} FasdgOperator;

/* Collective. The level must outlive it. */
PetscErrorCode FasdgOperatorCreate(FasdgLevel *level, FasdgOperator **op);
PetscErrorCode FasdgOperatorDestroy(FasdgOperator **op);

/* Collective. Call it after setting nu and nu_mean on the local elements, the reaction and the walls. */
PetscErrorCode FasdgOperatorUpdate(FasdgOperator *op, const FasdgEquation *equation);

/* Takes over a reference to a medium, which may be NULL. An update must follow. */
PetscErrorCode FasdgOperatorSetMedium(FasdgOperator *op, FasdgMetric *medium);

PetscErrorCode FasdgWallsClear(FasdgWalls *walls);

/* The geometry as the diffusion sees it: stretched, if the medium is anisotropic. */
static inline const FasdgMetric *FasdgOperatorMetric(const FasdgOperator *op)
{
  return op->medium ? op->medium : op->level->metric;
}

static inline const FasdgElementShape *FasdgOperatorShape(const FasdgOperator *op, int32_t e)
{
  return (op->medium ? op->medium->shapes : op->level->grid->shapes) + e;
}

static inline PetscBool FasdgOperatorSeesCuboid(const FasdgOperator *op, int32_t e)
{
  return (PetscBool)(!op->medium && FasdgGridCellShape(op->level->grid, e) == FASDG_CELL_CARTESIAN);
}

/* See FasdgMetricOf. */
static inline const PetscReal *FasdgElementMetric(const FasdgOperator *op, int32_t e, PetscReal work[])
{
  return FasdgMetricOf(FasdgOperatorMetric(op), op->level->grid, e, work);
}

/* The place of a local element's face among the walls, or -1. */
static inline int32_t FasdgOperatorWall(const FasdgOperator *op, int32_t e, int face)
{
  return op->walls.place ? op->walls.place[op->level->grid->faces * (size_t)e + face] : -1;
}

/* Does ahead of time what the first FasdgOperatorAdd after an update would. */
PetscErrorCode FasdgOperatorPrepare(FasdgOperator *op, FasdgView view, FasdgPrecision precision);

/* Collective. v += alpha A u */
PetscErrorCode FasdgOperatorAdd(FasdgOperator *op, FasdgView view, FasdgPrecision precision, PetscReal alpha,
                                FasdgField u, FasdgField v);

PetscErrorCode FasdgApplyPlanDestroy(FasdgApplyPlan **plan);

/* What lies across a face. */
typedef struct {
  int32_t neighbour; /* negative if there is none, or the face is cut */
  PetscReal theta;
  PetscReal penalty; /* a factor on the element's half of the interior penalty */
  PetscReal robin;   /* alpha, or on a wall its mean */
} FasdgFace;

FasdgFace FasdgOperatorFace(const FasdgOperator *op, FasdgView view, int32_t e, int face);

static inline PetscReal FasdgOperatorNu(const FasdgOperator *op, int32_t e, int node)
{
  return op->nu ? op->nu[e * op->level->nodes + node] : op->nu_mean[e];
}

/* Collective. Makes the neighbours' nodal nu available to FasdgOperatorSigma, until the operator is next applied. */
PetscErrorCode FasdgOperatorShareNu(FasdgOperator *op);

/* The penalties of a face. The metric has N nodes for each term, and those of the face are `nodes`. */
void FasdgOperatorSigma(const FasdgOperator *op, int32_t e, int face, const PetscReal *metric, size_t N,
                        FasdgFaceNodes nodes, PetscReal sigma[]);

/* The 1D form of a Cartesian element along an axis. Kappa is part of the first. */
FasdgLine FasdgOperatorLine(const FasdgOperator *op, FasdgView view, int32_t e, int axis);

#endif
