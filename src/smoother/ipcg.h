/* The recurrences of the inexact preconditioned conjugate gradient method of Golub and Ye: the paper's Algorithm 6,
   starting with p = z, and with r - r_0 written as -alpha q. The smoother SCG and the KSP ipcg both run

     z = B r;  FasdgIpcgDirection;  q = A p;  FasdgIpcgStep. */
#ifndef FASDG_IPCG_H
#define FASDG_IPCG_H

#include "base/base.h"
#include "kernel/precision.h"

typedef struct {
  MPI_Comm comm;
  FasdgPrecision precision;
  size_t n;
  PetscBool minimal_residual; /* for a nonsymmetric A: each step minimises the residual along z */
  int sign;                   /* that the curvature must have, or 0 to take that of the first step */
  PetscReal curvature;        /* p.q of the last step; 0 before the first */
  PetscReal squares;          /* r.r after it, on this rank */
} FasdgIpcg;

/* Whether the next direction is z itself, which may then be computed in the place of p. */
static inline PetscBool FasdgIpcgRestarts(const FasdgIpcg *cg)
{
  return (PetscBool)(cg->curvature == 0 || cg->minimal_residual);
}

/* Collective. Makes p conjugate to its last value, whose image is q. Leave it out if the method restarts. */
PetscErrorCode FasdgIpcgDirection(const FasdgIpcg *cg, const void *z, const void *q, void *p);

/* Collective. Moves x along p, unless the curvature is zero or has the wrong sign. */
PetscErrorCode FasdgIpcgStep(FasdgIpcg *cg, const void *p, const void *q, void *x, void *r, PetscBool *moved);

#endif
