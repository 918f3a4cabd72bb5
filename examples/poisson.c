static const char help[] = "A first tutorial: solves -div grad u = f with Dirichlet data, and prints the error.\n"
                           "Options choose the mesh and the solver:\n"
                           "  ./poisson -dm_fasdg_faces 8,8,8 -dm_fasdg_degree 6 -ksp_monitor\n"
                           "  mpiexec -n 2 ./poisson -dm_fasdg_filename pipe.msh -pc_fasmg_method fas-fmg-scg\n\n";

#include <fasdg.h>

/* The solution that we are going to look for. */
static PetscErrorCode Exact(const PetscReal x[3], PetscScalar *u, void *context)
{
  *u = PetscSinReal(x[0]) * PetscCosReal(2 * x[1]) * PetscExpReal(x[2]);
  return 0;
}

/* f = -div grad u = (1 + 4 - 1) u */
static PetscErrorCode Source(const PetscReal x[3], PetscScalar *f, void *context)
{
  PetscCall(Exact(x, f, context));
  *f *= 4;
  return 0;
}

/* Boundaries are Dirichlet unless we say otherwise, so their data are the values of u. */
static PetscErrorCode BoundaryData(PetscInt boundary, const PetscReal x[3], const PetscReal normal[3], PetscScalar *g,
                                   void *context)
{
  return Exact(x, g, context);
}

int main(int argc, char **argv)
{
  DM dm;
  Mat A;
  Vec b, u;
  KSP ksp;
  PC pc;
  PetscInt iterations;
  PetscReal error;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));

  /* The DM holds the mesh and the problem. */
  PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMFasdgSetSourceFunction(dm, Source, NULL));
  PetscCall(DMFasdgSetBoundaryFunction(dm, "all", BoundaryData, NULL));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));

  /* It gives the matrix-free operator and the load. */
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(DMFasdgComputeLoad(dm, b));

  /* Any Krylov method works with fasmg, and ipcg is the fastest. */
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPIPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(KSPSetTolerances(ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, u));

  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(DMFasdgComputeNorms(dm, u, Exact, NULL, &error, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " iterations, L2 error %.2e\n", iterations, error));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
