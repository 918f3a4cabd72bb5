/* Test functions whose supports are single elements, so that one product with a matrix tries them all.

   A block is one component on one element, and blocks are numbered like the cells of a model. At degree 1 a block's
   probes are its vertex functions, summed over their elements. Above it there is one on each face, which is in use on
   natural boundaries only, and then the bubble. */
#ifndef FASDG_PROBES_H
#define FASDG_PROBES_H

#include "continuous/twin.h"

enum { FASDG_BUBBLE = 6, FASDG_PROBES = 8 };

typedef struct {
  const FasdgContinuousSpace *space;
  size_t blocks;
  int first, end;       /* the probes that lie in the volume */
  PetscReal *functions; /* [FASDG_PROBES][nodes] */
  PetscReal *held;      /* [blocks][FASDG_PROBES] the held nodes that each meets */
  PetscReal *area;      /* [blocks][FASDG_PROBES] its integral on its face, if it is in use there */
  Vec work[2];
} FasdgProbes;

/* What a matrix gives for each probe t, with t itself and with the function g whose loose unknowns are all 1.
   Both are [blocks][FASDG_PROBES]. Only those in the volume have a tt. */
typedef struct {
  PetscReal *tt, *tg;
  PetscReal gg[FASDG_MAX_COMPONENTS]; /* the energy of g, by component */
  PetscReal *corners;                 /* [blocks] see corners.h, or NULL */
} FasdgResponse;

PetscErrorCode FasdgResponseClear(FasdgResponse *response);

/* Collective. */
PetscErrorCode FasdgProbesCreate(const FasdgTwin *twin, FasdgProbes *probes);
PetscErrorCode FasdgProbesClear(FasdgProbes *probes);

/* Collective. The response of sign * A, from at most two products. */
PetscErrorCode FasdgProbesMeasure(const FasdgProbes *probes, Mat A, PetscReal sign, FasdgResponse *response);

/* Collective. products[stride * block] is that of sign * y with the sum of the block's probes in the volume. */
PetscErrorCode FasdgProbesTestVolumes(const FasdgProbes *probes, PetscReal sign, Vec y, size_t stride,
                                      PetscReal products[]);

#endif
