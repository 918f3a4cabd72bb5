/* The smoothers of a level, on plain arrays of either precision. */
#ifndef FASDG_SMOOTHER_H
#define FASDG_SMOOTHER_H

#include "mesh/pieces.h"
#include "smoother/schwarz.h"

typedef enum { FASDG_WAS, FASDG_SCG, FASDG_EXTERNAL } FasdgSmootherKind;

typedef struct FasdgSmoother {
  FasdgSmootherKind kind;
  PetscInt steps;
  PetscBool transpose;
  FasdgSchwarz *schwarz; /* of WAS and SCG */
  PetscBool plain_end;   /* the last step of SCG is a plain sweep, which needs no product with the operator */
  PetscReal damping;     /* of WAS */
  PetscReal interval[2]; /* if not zero, the steps of WAS are damped so as to form its Chebyshev polynomial */

  /* Any other method sets z from a residual r, on the active elements and in double precision. */
  PetscErrorCode (*correct)(void *context, PetscInt steps, PetscBool transpose, const PetscReal r[], PetscReal z[]);
  void *context;
  const struct FasdgSmoother *around; /* NULL, or the smoothers before and after that correction */
} FasdgSmoother;

/* A u = g on one level. */
typedef struct {
  FasdgOperator *op;
  FasdgPrecision precision;
  FasdgPieces *pieces;
  PetscBool zero; /* u is zero, frozen values too */
  FasdgField u;
  void *g;
} FasdgLevelProblem;

/* Work arrays, which all levels share. They grow as needed. */
typedef struct {
  void *arrays[6];
  size_t bytes[6];
} FasdgWork;

PetscErrorCode FasdgWorkClear(FasdgWork *work);

/* Allocates all that a smoother needs. */
PetscErrorCode FasdgSmootherPrepare(const FasdgSmoother *smoother, const FasdgLevelProblem *problem, FasdgWork *work);

/* Collective. Improves u on the active elements. Unless g is to be kept, it is used up. */
PetscErrorCode FasdgSmooth(const FasdgSmoother *smoother, FasdgLevelProblem *problem, FasdgWork *work, PetscBool keep);

/* Collective. Leaves g - A u in the work arrays, with the frozen rows if u has frozen values, which all ranks must
   agree on. The second is for right after a smoothing that has kept g, and takes the smoother's own residual if it has
   one. */
PetscErrorCode FasdgLevelResidual(const FasdgLevelProblem *problem, FasdgWork *work, FasdgField *r);
PetscErrorCode FasdgSmoothedResidual(const FasdgSmoother *smoother, const FasdgLevelProblem *problem, FasdgWork *work,
                                     FasdgField *r);

/* Collective. An estimate from below, for the sweep times the operator. It costs ten of each. */
PetscErrorCode FasdgSchwarzLargestEigenvalue(FasdgSchwarz *schwarz, PetscReal *largest);

#endif
