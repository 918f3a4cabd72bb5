/* The 1D problem of a Schwarz subdomain, and its eigenvectors. */
#ifndef FASDG_SUBDOMAIN_H
#define FASDG_SUBDOMAIN_H

#include "basis/basis.h"

typedef enum {
  FASDG_END_OVERLAP, /* some layers of the neighbour belong to the subdomain */
  FASDG_END_TIED,    /* only its face nodes do, and with the full weight, because they follow ours */
  FASDG_END_CLOSED,  /* there is a neighbour, but its values are fixed */
  FASDG_END_LED,     /* the same, and our face nodes are left to the neighbour, to which they are tied */
  FASDG_END_DIRICHLET,
  FASDG_END_NATURAL /* Neumann or Robin */
} FasdgEndKind;

/* All in units of the central element, whose mean stiffness and mass are those of the reference interval. */
typedef struct {
  int32_t kind, trim;                /* the layers by which this end falls short of the overlap */
  PetscReal stiffness, mass, nu;     /* of the neighbour; the first two include the third */
  PetscReal penalty;                 /* mu*, or the Robin coefficient at a natural end */
  PetscReal own_stiffness, own_mass; /* of the central element at this end, where its coefficients vary */
  PetscReal slack; /* from 0 to 1, takes the end of an overlap from a Dirichlet to a Neumann condition */
  int64_t inset;   /* the layers by which the slope of the weights falls short of the overlap */
} FasdgEnd;

/* The layers of the neighbour that a subdomain takes in at an end. */
static inline int FasdgEndReach(const FasdgEnd *end, int layers)
{
  return end->kind == FASDG_END_OVERLAP ? layers - end->trim : end->kind == FASDG_END_TIED;
}

/* How a coefficient varies within the central element: positive, with these values at the ends and a mean near 1.
   A zero at one end stands for an axis, from which it grows linearly. */
PetscReal FasdgProfile(PetscReal left, PetscReal right, PetscReal xi);

/* The layers of nodes that an overlap of this share of an element takes in. */
int FasdgOverlapLayers(const FasdgBasis *basis, PetscReal overlap, int min_layers);

/* With m = n + 2 layers nodes, sets the m by m matrix S with S^T L S = diag(values) and S^T M S = 1, and the m weights.
   Those vanish on the outermost `rim` layers. At an end with no overlap the nodes and as many modes are padding: S and
   the weights are zero there. */
PetscErrorCode FasdgSubdomainSolve(const FasdgBasis *basis, int layers, int rim, const FasdgEnd ends[2], PetscReal S[],
                                   PetscReal values[], PetscReal weights[]);

#endif
