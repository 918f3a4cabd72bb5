static const char help[] = "Finds the lowest eigenvalues of -div grad u = lambda u with SLEPc.\n"
                           "On a box with sides a, b and c they are pi^2 (i^2/a^2 + j^2/b^2 + k^2/c^2):\n"
                           "  ./eigenvalues -dm_fasdg_upper 1,1.2,1.5 -eps_nev 6\n"
                           "  mpiexec -n 2 ./eigenvalues -dm_fasdg_filename pipe.msh -dm_fasdg_neumann all\n\n";

#include <fasdg.h>
#include <slepceps.h>

/* Shift-and-invert solves with A - target M. A negative target keeps that definite, whatever the boundaries. */
static PetscErrorCode ShiftAndInvert(EPS eps)
{
  ST st;
  KSP ksp;
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(EPSSetTarget(eps, -1));
  PetscCall(EPSSetWhichEigenpairs(eps, EPS_TARGET_MAGNITUDE));
  PetscCall(EPSGetST(eps, &st));
  PetscCall(STSetType(st, STSINVERT));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(KSPSetType(ksp, KSPIPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  DM dm;
  Mat A, M;
  EPS eps;
  PetscInt wanted, found;
  PetscScalar lambda;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));

  /* The discrete problem is A u = lambda M u. */
  PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMCreateMassMatrix(dm, dm, &M));

  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, A, M));
  PetscCall(EPSSetProblemType(eps, EPS_GHEP));
  PetscCall(EPSSetDimensions(eps, 4, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(ShiftAndInvert(eps));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));

  PetscCall(EPSGetDimensions(eps, &wanted, NULL, NULL));
  PetscCall(EPSGetConverged(eps, &found));
  PetscCheck(found >= wanted, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED,
             "Only %" PetscInt_FMT " eigenvalues have converged. Raise -eps_max_it or -eps_ncv", found);
  for (PetscInt i = 0; i < wanted; i++) {
    PetscCall(EPSGetEigenvalue(eps, i, &lambda, NULL));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "eigenvalue %" PetscInt_FMT ": %.8f\n", i + 1, lambda));
  }

  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscCall(SlepcFinalize());
  return 0;
}
