/* A plain PETSc program, which gets its DM and its solver from the options. It prints the true residual. */
#include <petscdm.h>
#include <petscksp.h>

int main(int argc, char **argv)
{
  char type[64] = DMSHELL;
  PetscReal load, residual;
  KSP ksp;
  Vec b, x, r;
  Mat A;
  DM dm;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-dm_type", type, sizeof(type), NULL)); /* PETSc 3.18 does not read it */
  PetscCall(DMSetType(dm, type));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(b, &r));
  PetscCall(VecSetRandom(b, NULL));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(MatResidual(A, b, x, r));
  PetscCall(VecNorm(b, NORM_2, &load));
  PetscCall(VecNorm(r, NORM_2, &residual));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "reduction %e\n", residual / load));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
