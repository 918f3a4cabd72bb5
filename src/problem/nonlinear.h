/* The nonlinear problem N(u) = load, and its linearisations.

   On each level N(u) = A u - s, where A has nu(x, u) and the reaction r'(x, u), and s holds the Dirichlet terms for
   that nu and M (r' u - r). A loss on a boundary is treated like the reaction. The load is the rest: the source, and
   the Neumann and Robin data. Every linearisation is a problem of its own, so the user's linear one never changes under
   its matrices. */
#ifndef FASDG_NONLINEAR_H
#define FASDG_NONLINEAR_H

#include "problem/problem.h"

typedef struct {
  PetscInt references;
  FasdgProblem *linear;
  FasdgProblem *secant;                /* has nu(x, u) but no reaction; made on demand */
  PetscReal *points[FASDG_MAX_LEVELS]; /* [local elements][3][nodes], made on demand with the mass */
  PetscReal *mass[FASDG_MAX_LEVELS];   /* [local elements][nodes] */
  FasdgMultilevel u, work;
  PetscReal *load; /* on the leaves */
  FasdgStamp loaded;
  PetscBool steady;
  PetscBool outside; /* a coefficient got a value outside its domain on a leaf of this rank */
  FasdgFaceGeometry face;
  PetscReal *results; /* [2][nodes] of a coefficient on one element */
  PetscReal uniform;  /* if positive, it takes the place of the factor on nu */
} FasdgNonlinear;

/* Whether a nonlinear term can hold the constant. */
static inline PetscBool FasdgHasSinks(const FasdgProblem *problem)
{
  return (PetscBool)(FASDG_GIVEN(problem->data.nonlinear[FASDG_REACTION]) || FasdgProblemHasLosses(problem));
}

static inline PetscBool FasdgIsNonlinear(const FasdgProblem *problem)
{
  return (PetscBool)(FasdgHasSinks(problem) || FASDG_GIVEN(problem->data.nonlinear[FASDG_NU_FACTOR]));
}

PetscErrorCode FasdgNonlinearCreate(FasdgProblem *linear, FasdgNonlinear **nonlinear);

/* Drops one reference. */
PetscErrorCode FasdgNonlinearDestroy(FasdgNonlinear **handle);

/* Collective. Computes the load if the problem has changed. */
PetscErrorCode FasdgNonlinearUpdateLoad(FasdgNonlinear *nonlinear, PetscBool steady);

/* Collective. Brings a problem for linearisations up to date with the linear one, and creates it if it is NULL. */
PetscErrorCode FasdgNonlinearFollow(FasdgNonlinear *nonlinear, PetscReal shift, FasdgProblem **problem);

/* Collective. Fills a multilevel vector in double precision from a global vector, down to level `first`: twigs by
   projection, and frozen elements by interpolation. */
PetscErrorCode FasdgNonlinearFillLevels(const FasdgNonlinear *nonlinear, const PetscReal x[], int first,
                                        FasdgMultilevel *values);

/* The three steps that linearise a level, all collective. Elements that are marked in `inherited`, which may be NULL,
   keep the coefficient that they have, and so are linear. First nu; `slope`, laid out like it, gets its derivative. */
PetscErrorCode FasdgNonlinearSetNu(FasdgNonlinear *nonlinear, FasdgOperator *op, int l, FasdgField u,
                                   const uint8_t inherited[], PetscReal slope[]);

/* Then the reaction, whose part of s is added to g. Both g and the slope may be NULL. */
PetscErrorCode FasdgNonlinearSetReaction(FasdgNonlinear *nonlinear, FasdgProblem *problem, int l, const PetscReal u[],
                                         const uint8_t inherited[], PetscReal g[]);

/* Last the losses, the update of the operator, and the boundary's part of s. */
PetscErrorCode FasdgNonlinearComplete(FasdgNonlinear *nonlinear, FasdgProblem *problem, int l, const PetscReal u[],
                                      PetscReal g[]);

/* Whether nothing but the reaction or a loss fixes the constant in a linearisation. */
static inline PetscBool FasdgOnlyReactionFixesConstant(const FasdgNonlinear *nonlinear, const FasdgProblem *problem)
{
  return (PetscBool)(nonlinear->linear->singular && problem->data.kappa == 0 && problem->data.shift == 0 &&
                     FasdgHasSinks(problem));
}

/* Collective. Goes before the last step, after the finer level has been linearised. Where a twig is too coarse for the
   solution, the coefficients at its few nodes are unreliable, and its correction may do harm. Such a twig takes nu or
   the reaction from its children instead, and is marked in inherited[0] or inherited[1] unless that is NULL. `work` has
   the level's size. */
PetscErrorCode FasdgNonlinearInherit(const FasdgNonlinear *nonlinear, FasdgProblem *problem, int l,
                                     uint8_t *const inherited[2], PetscReal work[]);

/* Collective. r += the Dirichlet terms - A x on the leaves, for a problem that has no nonlinear reaction. */
PetscErrorCode FasdgNonlinearAddDiffusion(FasdgNonlinear *nonlinear, FasdgProblem *problem, const PetscReal x[],
                                          PetscReal r[]);

/* Collective. The linear problem, or if nu depends on the solution the secant one with its nu at x. The operators of
   the latter still need an update. */
PetscErrorCode FasdgNonlinearDiffusionAt(FasdgNonlinear *nonlinear, const PetscReal x[], FasdgProblem **problem);

/* Collective. F = N(x) - load on global vectors. Sets `outside`. */
PetscErrorCode FasdgNonlinearResidual(FasdgNonlinear *nonlinear, const PetscReal x[], PetscReal F[]);

/* What makes a problem the Jacobian of a nonlinear one. Beside its symmetric operator it has the dnu/du term: the
   change of the fluxes through the change of nu. */
typedef struct FasdgJacobian {
  FasdgNonlinear *nonlinear;
  PetscBool has_nu_derivative;
  PetscReal *slope[FASDG_MAX_LEVELS]; /* the derivative of nu */
  PetscReal *u, *image, *work;        /* the point, and its diffusive terms */
} FasdgJacobian;

/* Collective. Makes a problem, which is created if NULL, the Jacobian at x with `shift` added to kappa. */
PetscErrorCode FasdgJacobianUpdate(FasdgNonlinear *nonlinear, const PetscReal x[], PetscReal shift,
                                   FasdgProblem **result);

/* Collective. y += the dnu/du term applied to x, on global vectors. */
PetscErrorCode FasdgJacobianAddNuDerivative(FasdgProblem *problem, const PetscReal x[], PetscReal y[]);

/* Collective. The largest factor by which nu, in the last residual, is above or below that of a Jacobian. */
PetscErrorCode FasdgJacobianNuRatio(const FasdgProblem *problem, PetscReal *most);

/* Collective. The largest value of the factor on nu in a Jacobian. */
PetscErrorCode FasdgJacobianLargestFactor(const FasdgProblem *problem, PetscReal *most);

PetscErrorCode FasdgJacobianDestroy(FasdgJacobian **handle);

#endif
