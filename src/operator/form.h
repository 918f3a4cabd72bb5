/* The bilinear form of an element, term by term. Everything that needs entries of the operator is built from these. */
#ifndef FASDG_FORM_H
#define FASDG_FORM_H

#include "operator/operator.h"

/* A linear functional of the nodal values: a slope, a flux or a jump. Nodes may repeat. */
typedef struct {
  int count;
  int32_t element[3 * FASDG_MAX_NODES];
  int node[3 * FASDG_MAX_NODES];
  PetscReal value[3 * FASDG_MAX_NODES];
} FasdgFunctional;

/* Takes the term factor (a b^T + b a^T) of the operator. In face terms, a is the jump. */
typedef PetscErrorCode FasdgTermSink(void *context, PetscReal factor, const FasdgFunctional *a,
                                     const FasdgFunctional *b);

/* The volume terms of an active element, and an element's half of the terms on a face. The second needs
   FasdgOperatorShareNu. */
PetscErrorCode FasdgFormVolume(const FasdgOperator *op, int32_t e, const PetscReal *G, FasdgTermSink *sink,
                               void *context);
PetscErrorCode FasdgFormFace(const FasdgOperator *op, FasdgView view, int32_t e, int face, const PetscReal *G,
                             FasdgTermSink *sink, void *context);

/* Collective. Each known element's half of the penalties, as [elements][faces][their nodes]. Free it with PetscFree. It
   calls FasdgOperatorShareNu. */
PetscErrorCode FasdgPenaltiesCreate(FasdgOperator *op, PetscReal **penalties);

/* The neighbour's half on an inner face, in the order of the element's own nodes. */
void FasdgPenaltiesAcross(const FasdgOperator *op, const PetscReal penalties[], int32_t e, int face, PetscReal sigma[]);

#endif
