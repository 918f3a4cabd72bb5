/* How fast the Legendre modes of a function decay within an element. */
#ifndef FASDG_DECAY_H
#define FASDG_DECAY_H

#include "kernel/gemm.h"
#include "mesh/mesh.h"

typedef struct {
  const FasdgBasis *basis;
  FasdgContraction along[3];
  PetscReal *matrix; /* from nodal values to the orthonormal Legendre coefficients of their slope */
  PetscReal *modes;
} FasdgSpectrum;

PetscErrorCode FasdgSpectrumCreate(const FasdgBasis *basis, FasdgSpectrum *spectrum);
PetscErrorCode FasdgSpectrumClear(FasdgSpectrum *spectrum);

/* Splits the integral of (du/dxi_axis)^2 over the reference cube among the p modes along that axis. */
void FasdgSpectrumCompute(const FasdgSpectrum *spectrum, int axis, const PetscReal u[], PetscReal energies[]);

/* The factor, at most 1, from one of the highest of p >= 2 energies to the next. */
PetscReal FasdgSpectrumDecay(int p, const PetscReal energies[]);

/* The energy beyond the last of the p modes, if the decay goes on. Below degree 3 there is too little to go by. */
PetscReal FasdgSpectrumTail(int p, const PetscReal energies[]);

#endif
