/* Terms of fields with several components, element by element: gradient, divergence, curl, fluxes and stress.

   They run over the leaves and the frozen elements of a level. As in the scalar operator, a frozen element has only
   its face terms, and the faces between a leaf and a twig are left to the finer level. */
#ifndef FASDG_TERMS_H
#define FASDG_TERMS_H

#include "fields/quadrature.h"
#include "operator/operator.h"
#include <fasdg.h>

/* One evaluation on one level. */
typedef struct {
  int inputs, outputs; /* components */
  DMFasdgVolumeFunction *volume;
  DMFasdgFaceFunction *face;
  void *context;
  const PetscReal *bulk; /* a global vector, or NULL */
  FasdgFault *fault;

  const FasdgQuadrature *q;
  const FasdgOperator *op;
  const PetscReal *sigma; /* [local elements][faces][their nodes], for the stress */
  size_t stride;          /* between the components of u and v, which hold all known elements */
  const PetscReal *u;
  PetscReal *v;
  PetscReal *work; /* of FasdgTermsWork reals */
  size_t offset;   /* of the running leaf in a global vector */
} FasdgTerms;

static inline size_t FasdgTermsWork(const FasdgQuadrature *q, int inputs, int outputs)
{
  return (q->points + 8) * (2 * inputs + 3 * outputs + 16);
}

/* Adds to v what an element contributes to the load of a term. */
typedef void FasdgTerm(const FasdgTerms *terms, int32_t e);

FasdgTerm FasdgGradientTerm, FasdgDivergenceTerm;

/* Adds to the neighbours' faces too. */
FasdgTerm FasdgStressTerm;

/* The boundary data's part of the load of the stress. Here v is the leaf's place in a global field. */
void FasdgStressAddLoad(const FasdgTerms *terms, int32_t e, PetscReal *v);

/* Collective. Computes the penalties of the stress, and allocates them if *sigma is NULL. */
PetscErrorCode FasdgStressPenalties(FasdgOperator *op, PetscReal **sigma);

/* On the dealiased rule. */
FasdgTerm FasdgFluxTerm;

/* Within one leaf, on a nodal rule. The components of u and of the curl lie `stride` apart. In a plane, one of
   the two has a single component, which points along z. */
void FasdgCurl(const FasdgQuadrature *q, int32_t e, int inputs, const PetscReal *u, size_t stride, PetscReal *work,
               PetscReal *curl);

/* The inverse reference distances [dim][nodes] between the nodes along each axis. */
void FasdgInverseSpacings(const FasdgBasis *basis, PetscReal *inverse);

/* The most of those distances that the velocity u covers in unit time, summed over the axes. NaN counts as infinite. */
PetscReal FasdgCrossingRate(const FasdgQuadrature *q, int32_t e, const PetscReal *u, size_t stride,
                            const PetscReal *inverse);

/* The element across a face, a boundary as in the grid, or FASDG_NONE if the face has no terms here. */
static inline int32_t FasdgTermsAcross(const FasdgTerms *t, int32_t e, int face)
{
  const int32_t other = FasdgGridAcross(t->q->level->grid, e, face);

  return other >= 0 && t->q->level->twig[other] ? FASDG_NONE : other;
}

/* Copies the values [inputs][nodes] on a face of the element, and on its neighbour's if it has one. */
void FasdgTermsGetFace(const FasdgTerms *t, int32_t e, int face, PetscReal *inner, PetscReal *outer);

/* Adds values [outputs][nodes] to a face of the element. */
void FasdgTermsAddFace(const FasdgTerms *t, int32_t e, int face, const PetscReal *values);

/* Calls the face function, if there is one, and notes a failure. */
void FasdgTermsCall(const FasdgTerms *t, int32_t e, int face, PetscBool nodal, const PetscReal *inner,
                    const PetscReal *outer, PetscReal *values);

#endif
