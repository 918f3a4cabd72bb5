#include "plugin/pc/null_correction.h"

PetscErrorCode FasdgNullCorrectionClear(FasdgNullCorrection *c)
{
  PetscFunctionBegin;
  if (c->count) PetscCall(VecDestroyVecs(c->count, &c->vectors));
  PetscCall(PetscFree2(c->energies, c->products));
  PetscCall(VecDestroy(&c->projected));
  c->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyVectors(FasdgNullCorrection *c, Mat A, MatNullSpace space)
{
  const Vec *vectors;
  PetscBool constant;
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(MatNullSpaceGetVecs(space, &constant, &count, &vectors));
  c->count = count + constant;
  if (!c->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(A, &c->projected, NULL));
  PetscCall(VecDuplicateVecs(c->projected, c->count, &c->vectors));
  PetscCall(PetscMalloc2(c->count, &c->energies, c->count, &c->products));
  for (PetscInt i = 0; i < c->count; i++) {
    PetscCall(i < count ? VecCopy(vectors[i], c->vectors[i]) : VecSet(c->vectors[i], 1));
    PetscCall(VecNormalize(c->vectors[i], NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix may be singular without saying so. Then the energy is round-off beside that of a rough vector. */
PetscErrorCode FasdgNullCorrectionUpdate(FasdgNullCorrection *c, PC pc)
{
  MatNullSpace solved, own;
  PetscScalar rough = 0;
  Vec image;
  Mat A, P;

  PetscFunctionBegin;
  PetscCall(FasdgNullCorrectionClear(c));
  PetscCall(PCGetOperators(pc, &A, &P));
  PetscCall(MatGetNullSpace(A, &solved));
  PetscCall(MatGetNullSpace(P, &own));
  if (own && !solved) PetscCall(CopyVectors(c, A, own));
  if (!c->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(c->projected, &image));
  PetscCall(VecSetRandom(c->projected, NULL));
  PetscCall(VecNormalize(c->projected, NULL));
  PetscBool regular = PETSC_TRUE;
  for (PetscInt i = -1; i < c->count; i++) {
    const Vec v = i < 0 ? c->projected : c->vectors[i];
    PetscCall(MatMult(A, v, image));
    PetscCall(VecDot(image, v, i < 0 ? &rough : c->energies + i));
    if (i >= 0 && !(PetscAbsScalar(c->energies[i]) > 1e-12 * PetscAbsScalar(rough))) regular = PETSC_FALSE;
  }
  PetscCall(VecDestroy(&image));
  if (!regular) PetscCall(FasdgNullCorrectionClear(c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Project(const FasdgNullCorrection *c, Vec v)
{
  PetscFunctionBegin;
  PetscCall(VecMDot(v, c->count, c->vectors, c->products));
  for (PetscInt i = 0; i < c->count; i++) c->products[i] = -c->products[i];
  PetscCall(VecMAXPY(v, c->count, c->products, c->vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgNullCorrectionBegin(const FasdgNullCorrection *c, Vec r, Vec *projected)
{
  PetscFunctionBegin;
  *projected = c->count ? c->projected : r;
  if (!c->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(r, c->projected));
  PetscCall(Project(c, c->projected));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgNullCorrectionEnd(const FasdgNullCorrection *c, Vec r, Vec z)
{
  PetscFunctionBegin;
  if (!c->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Project(c, z));
  PetscCall(VecMDot(r, c->count, c->vectors, c->products));
  for (PetscInt i = 0; i < c->count; i++) c->products[i] /= c->energies[i];
  PetscCall(VecMAXPY(z, c->count, c->products, c->vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}
