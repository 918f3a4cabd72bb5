/* Nodal factors on both sides of a Schwarz sweep, in elements across which nu varies strongly. A subdomain's model
   follows only the trend from face to face, so it would miss where nu strays from that. */
#ifndef FASDG_DIAGONAL_SCALING_H
#define FASDG_DIAGONAL_SCALING_H

#include "basis/subdomain.h"
#include "operator/operator.h"
#include "smoother/node_factors.h"

typedef struct {
  PetscReal least, most;
} FasdgRange;

/* Over the nodes of a local element. */
FasdgRange FasdgNuRange(const FasdgOperator *op, int32_t e);

/* Whether nu is far from its mean somewhere in a local element. */
PetscBool FasdgVariesStrongly(const FasdgOperator *op, int32_t e);

/* Whether nu falls by most of its peak between two nodes of an element, as where a jump cuts through it. No factors
   help there: the derivative at a stiff node binds all nodes of its lines. */
PetscBool FasdgIsCut(const FasdgOperator *op, int32_t e);

/* Appends the factors of an active element, whose model has these coefficients and ends. */
PetscErrorCode FasdgDiagonalScaling(const FasdgOperator *op, int32_t e, const PetscReal g[4], const FasdgEnd ends[6],
                                    FasdgNodeFactors *scaling);

#endif
