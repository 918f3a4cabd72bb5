/* Direct solves, as the truth for iterative ones. */
#ifndef FASDG_TESTS_DIRECT_H
#define FASDG_TESTS_DIRECT_H

#include "check.h"
#include <petscksp.h>

/* By LU on the assembled matrix, on every rank. A singular one is pinned, and x then has no part in its null space. */
static inline PetscErrorCode SolveDirectly(Mat A, Vec b, Vec x)
{
  MatNullSpace constants;
  PetscReal size;
  Mat entries, copy;
  KSP ksp, inner;
  PC pc;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(A, &constants));
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &entries));
  PetscCall(MatDuplicate(entries, MAT_COPY_VALUES, &copy));
  PetscCall(MatNorm(copy, NORM_INFINITY, &size));
  if (constants) PetscCall(MatSetValue(copy, 0, 0, size, ADD_VALUES));
  PetscCall(MatAssemblyBegin(copy, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(copy, MAT_FINAL_ASSEMBLY));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)A), &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, "direct_"));
  PetscCall(KSPSetOperators(ksp, copy, copy));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCREDUNDANT));
  PetscCall(PCRedundantGetKSP(pc, &inner));
  PetscCall(KSPGetPC(inner, &pc));
  PetscCall(PCFactorSetZeroPivot(pc, 0));
  PetscCall(KSPSolve(ksp, b, x));
  if (constants) PetscCall(MatNullSpaceRemove(constants, x));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&copy));
  PetscCall(MatDestroy(&entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest error over the largest value, apart from the null space of A. */
static inline PetscErrorCode RelativeError(Mat A, Vec x, Vec truth, PetscReal *error)
{
  MatNullSpace constants;
  PetscReal size;
  Vec e;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(A, &constants));
  PetscCall(VecDuplicate(x, &e));
  PetscCall(VecWAXPY(e, -1, truth, x));
  if (constants) PetscCall(MatNullSpaceRemove(constants, e));
  PetscCall(VecNorm(e, NORM_INFINITY, error));
  PetscCall(VecNorm(truth, NORM_INFINITY, &size));
  *error /= size;
  PetscCall(VecDestroy(&e));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
