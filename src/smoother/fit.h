/* The tensor product that is nearest to each element's operator, and how far off it is. */
#ifndef FASDG_FIT_H
#define FASDG_FIT_H

#include "basis/subdomain.h"
#include "operator/operator.h"
#include "smoother/node_factors.h"

typedef struct {
  PetscReal own[3], near[6][3]; /* the factors on the 1D stiffness matrices, with nu: in the mean, and on each face */
  PetscReal nu[6], corner_nu[8];
  PetscReal reaction;
  unsigned on_axis;       /* a bit for each face */
  PetscReal peak, misfit; /* the operator's coefficient over the model's: its largest, and that over its least */
  PetscReal nu_range;     /* the largest nu over the least */
  PetscReal roughness;    /* the largest factor between two neighbouring nodes' ratios; 0 unless nu makes the misfit */
  PetscBool scaled;       /* the sweep is scaled node by node, which halves the logarithm of the peak */
  PetscBool exact;        /* no tensor product fits, so the element is to be solved exactly */
  unsigned irregular;     /* a bit for each face at an irregular edge (schwarz.h), if the element is active */
} FasdgElementFit;

typedef enum { FASDG_FIT_BOXES, FASDG_FIT_MODELS, FASDG_FIT_SCALED } FasdgFitKind; /* the first are the paper's */

/* Collective. A new array for the known elements; free it with PetscFree. Or, if it is of the last kind, hand it on to
   the next caller, who then need not fit again. */
PetscErrorCode FasdgFitElements(FasdgOperator *op, FasdgFitKind kind, FasdgElementFit **fits);
void FasdgFitHandOn(FasdgOperator *op, FasdgElementFit *fits);

/* The factors on the residual and on the correction, in the active elements that are scaled. */
PetscErrorCode FasdgFitScaling(const FasdgOperator *op, const FasdgElementFit fits[], FasdgNodeFactors *scaling);

/* Sets how the element's coefficients vary towards a face. */
void FasdgFitProfile(int dim, const FasdgElementFit *fit, int face, FasdgEnd *end);

/* The nearest power of 2^(1 / steps), for 1, 2 or 4 steps. Few distinct ratios mean few eigenproblems, and matrices
 * that stay in cache. */
PetscReal FasdgRoundRatio(PetscReal ratio, int steps);

/* The mean of kappa and the reaction in a local element. */
PetscReal FasdgMeanReaction(const FasdgOperator *op, int32_t e);

/* The contrast in nu that another element's mean reaction amounts to, seen from this one. */
PetscReal FasdgReactionContrast(const FasdgOperator *op, int32_t e, PetscReal other);

#endif
