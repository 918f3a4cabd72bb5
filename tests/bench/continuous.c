/* Times solvers on the matrix of PETSc's tutorial ex13: the Laplacian in continuous elements on a box, with essential
   boundaries. With -poisson RATIO it is an elastic cube that is clamped on one side. Each word of -solvers is the
   prefix of one. unchanged.py runs it. */
#include "../continuous/application.h"
#include <petscksp.h>

static PetscReal Side(const PetscReal x[3])
{
  return x[0];
}

/* What algebraic multigrid needs to know of elasticity. */
static PetscErrorCode DescribeBody(DM dm, Mat A)
{
  MatNullSpace modes;
  PetscInt dim;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(MatSetBlockSize(A, dim));
  PetscCall(DMPlexCreateRigidBody(dm, 0, &modes));
  PetscCall(MatSetNearNullSpace(A, modes));
  PetscCall(MatNullSpaceDestroy(&modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The best of some runs. */
static PetscErrorCode Time(Mat A, Vec b, Vec x, const char prefix[], PetscInt repeats)
{
  PetscLogDouble start, middle, end, best[2] = {PETSC_MAX_REAL, 0};
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PetscInt iterations = 0;
  KSP ksp;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < repeats; i++) {
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
    PetscCall(KSPSetOptionsPrefix(ksp, prefix));
    PetscCall(KSPSetOperators(ksp, A, A));
    PetscCall(KSPSetFromOptions(ksp));
    PetscCall(PetscBarrier((PetscObject)A));
    PetscCall(PetscTime(&start));
    PetscCall(KSPSetUp(ksp));
    PetscCall(PetscTime(&middle));
    PetscCall(KSPSolve(ksp, b, x));
    PetscCall(PetscTime(&end));
    if (end - start < best[0]) best[0] = end - start, best[1] = middle - start;
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "solver %s reason %d iterations %d seconds %g setup %g\n", prefix,
                        (int)reason, (int)iterations, best[0], best[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Application app = {.uniform = PETSC_TRUE};

  char *prefixes[16];
  PetscInt count = 16, repeats = 1;
  Vec b, x;
  Mat A;
  DM dm;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetStringArray(NULL, NULL, "-solvers", prefixes, &count, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-repeats", &repeats, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-poisson", &app.poisson, &app.vector));
  if (app.vector) app.held = Side;
  PetscCall(ApplicationCreateDM(&app, &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(ApplicationAssemble(dm, &app, A));
  if (app.vector) PetscCall(DescribeBody(dm, A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSetRandom(b, NULL));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(Time(A, b, x, prefixes[i], repeats));
    PetscCall(PetscFree(prefixes[i]));
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
