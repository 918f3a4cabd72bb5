static const char help[] =
    "Adapts the mesh until the estimated error meets a tolerance. The problem is -div grad u = f\n"
    "with a narrow source, and its solution is not known.\n"
    "  mpiexec -n 2 ./adapt -tolerance 1e-4 -dm_fasdg_degree 3\n\n";

#include <fasdg.h>

static PetscErrorCode Source(const PetscReal x[3], PetscScalar *f, void *context)
{
  *f = 1000 * PetscExpReal(-300 * (PetscSqr(x[0] - 0.3) + PetscSqr(x[1] - 0.4) + PetscSqr(x[2] - 0.5)));
  return 0;
}

static PetscErrorCode Solve(DM dm, Vec u)
{
  Mat A;
  Vec b;
  KSP ksp;
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(DMFasdgComputeLoad(dm, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPIPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(0);
}

/* Refines the fewest leaves that hold 70% of the squared error. The new DM has the same problem. */
static PetscErrorCode Refine(DM *dm, Vec u, const PetscReal errors[], DMAdaptFlag marks[])
{
  PetscInt degree;
  DM adapted;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgMark(*dm, errors, DM_FASDG_MARK_BULK, 0.7, 0, PETSC_DECIDE, marks, NULL));
  PetscCall(DMFasdgChooseDegree(*dm, u, marks, &degree)); /* 0 would always subdivide */
  PetscCall(DMFasdgAdapt(*dm, marks, degree, &adapted));
  PetscCall(DMDestroy(dm));
  *dm = adapted;
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscReal tolerance = 1e-3, estimate, *errors;
  PetscInt leaves, unknowns, pass = 0;
  DMAdaptFlag *marks;
  DM dm;
  Vec u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-tolerance", &tolerance, NULL));
  PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMFasdgSetSourceFunction(dm, Source, NULL));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));

  do {
    PetscCheck(pass++ < 30, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "The tolerance is out of reach. Raise it");
    PetscCall(DMCreateGlobalVector(dm, &u));
    PetscCall(Solve(dm, u));

    /* Errors and marks are plain arrays, with one entry for each leaf of this rank. */
    PetscCall(DMFasdgGetNumLeaves(dm, &leaves));
    PetscCall(PetscMalloc2(leaves, &errors, leaves, &marks));
    PetscCall(DMFasdgEstimateError(dm, u, errors, &estimate));
    PetscCall(VecGetSize(u, &unknowns));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%8" PetscInt_FMT " unknowns, estimated error %.2e\n", unknowns, estimate));
    if (estimate > tolerance) PetscCall(Refine(&dm, u, errors, marks));
    PetscCall(PetscFree2(errors, marks));
    PetscCall(VecDestroy(&u));
  } while (estimate > tolerance);

  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
