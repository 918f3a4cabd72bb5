/* The 1D problem of a Schwarz subdomain, and its eigenvectors. */
#ifndef FASDG_SUBDOMAIN_H
#define FASDG_SUBDOMAIN_H

#include "basis/basis.h"

typedef enum {
  FASDG_END_OVERLAP, /* some layers of the neighbour belong to the subdomain */
  FASDG_END_TIED,    /* only its face nodes do, and with the full weight, because they follow ours */
  FASDG_END_CLOSED,  /* there is a neighbour, but its values are fixed */
  FASDG_END_DIRICHLET,
  FASDG_END_NATURAL /* Neumann or Robin */
} FasdgEndKind;

/* All in units of the central element, whose stiffness and mass are those of the reference interval. */
typedef struct {
  int64_t kind;
  PetscReal stiffness, mass, nu; /* of the neighbour; the first two include the third */
  PetscReal penalty;             /* mu*, or the Robin coefficient at a natural end */
} FasdgEnd;

/* The layers of nodes that an overlap of this share of an element takes in. */
int FasdgOverlapLayers(const FasdgBasis *basis, PetscReal overlap, int min_layers);

/* With m = n + 2 layers nodes, sets the m by m matrix S with S^T L S = diag(values) and S^T M S = 1, and the m weights.
   At an end with no overlap the nodes and as many modes are padding: S is zero there. */
PetscErrorCode FasdgSubdomainSolve(const FasdgBasis *basis, int layers, const FasdgEnd ends[2], PetscReal S[],
                                   PetscReal values[], PetscReal weights[]);

#endif
