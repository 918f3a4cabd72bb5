#include "adapt/decay.h"

PetscErrorCode FasdgSpectrumCreate(const FasdgBasis *basis, FasdgSpectrum *spectrum)
{
  const int n = basis->n, p = n - 1;
  PetscReal legendre[FASDG_MAX_NODES * FASDG_MAX_NODES];

  PetscFunctionBegin;
  spectrum->basis = basis;
  PetscCall(FasdgAllocate(sizeof(PetscReal) * p * n, &spectrum->matrix));
  PetscCall(FasdgAllocate(sizeof(PetscReal) * p * n * basis->nz, &spectrum->modes));
  FasdgBasisLegendre(basis, legendre);
  for (int j = 0; j < n; j++)
    for (int k = 0; k < p; k++) {
      for (int i = 0; i < n; i++) spectrum->matrix[k + p * j] += legendre[k + n * i] * basis->D[i + n * j];
      spectrum->matrix[k + p * j] /= PetscSqrtReal(k + 0.5);
    }
  for (int a = 0; a < basis->dim; a++)
    spectrum->along[a] = FasdgContractionMake(FASDG_DOUBLE, a, (int[]){n, n, basis->nz}, p, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSpectrumClear(FasdgSpectrum *spectrum)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(spectrum->matrix));
  PetscCall(PetscFree(spectrum->modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FasdgSpectrumCompute(const FasdgSpectrum *spectrum, int axis, const PetscReal u[], PetscReal energies[])
{
  const int n = spectrum->basis->n, p = n - 1, stride[3] = {1, axis == 0 ? p : n, axis == 2 ? n * n : p * n};
  const FasdgFaceNodes plane = {0, {stride[axis == 0], stride[axis == 2 ? 1 : 2]}};
  const PetscReal *w = spectrum->basis->w;

  FasdgContract(spectrum->along + axis, spectrum->matrix, u, spectrum->modes);
  for (int k = 0; k < p; k++) {
    const PetscReal *mode = spectrum->modes + (size_t)k * stride[axis];
    PetscReal sum = 0;
    for (int j = 0; j < spectrum->basis->nz; j++) {
      PetscReal row = 0;
      for (int i = 0; i < n; i++) row += w[i] * PetscSqr(mode[FasdgFaceNode(plane, i, j)]);
      sum += spectrum->basis->wz[j] * row;
    }
    energies[k] = sum;
  }
}

/* Steps of two, because a function that is even or odd in the element lacks every other mode. The first mode, the mean
   slope, says nothing of smoothness and is left out where there are enough. */
PetscReal FasdgSpectrumDecay(int p, const PetscReal energies[])
{
  const PetscReal high = energies[p - 1] + (p > 4 ? energies[p - 2] : 0);
  const PetscReal low = energies[PetscMax(p - 3, 0)] + (p > 4 ? energies[p - 4] : 0);

  if (high >= low) return 1;
  return p == 2 ? high / low : PetscSqrtReal(high / low);
}

PetscReal FasdgSpectrumTail(int p, const PetscReal energies[])
{
  if (p < 3) return 0;
  /* The modes of a wave fall ever faster, with the square of their number. */
  const PetscReal decay = FasdgSpectrumDecay(p, energies) * PetscSqr((2.0 * p - 3) / (2 * p + 1));
  return energies[p - 1] * (decay < 0.5 ? decay / (1 - decay) : 1); /* a slower decay cannot be trusted that far */
}
