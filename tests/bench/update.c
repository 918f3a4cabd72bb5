static const char help[] = "Prints as JSON the time of the set-up after a change of kappa or nu, in cycles.\n";

#include "base/compat.h"
#include <fasdg.h>

typedef enum { CYCLE, KAPPA, NU, NODAL_NU, MEASURES } Measure;

static PetscErrorCode Varying(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = 2 + x[0] * x[1] - x[2] * x[2] / 4;
  return PETSC_SUCCESS;
}

static PetscErrorCode Once(Measure measure, int run, DM dm, PC pc, Vec vectors[3], double *seconds)
{
  const double begin = MPI_Wtime();

  PetscFunctionBeginUser;
  if (measure == KAPPA) PetscCall(DMFasdgSetKappa(dm, 1 + run));
  if (measure == NU) PetscCall(DMFasdgSetDiffusivity(dm, "all", 2 + run));
  if (measure == NODAL_NU) PetscCall(DMFasdgSetDiffusivityVec(dm, vectors[2]));
  PetscCall(measure == CYCLE ? PCApply(pc, vectors[0], vectors[1]) : PCSetUp(pc));
  *seconds = run ? PetscMin(*seconds, MPI_Wtime() - begin) : PETSC_MAX_REAL; /* the first run warms up */
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  double seconds[MEASURES + 1];
  Vec vectors[3];
  DM dm;
  Mat A;
  KSP ksp;
  PC pc;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMCreateMatrix(dm, &A));
  for (int i = 0; i < 3; i++) PetscCall(DMCreateGlobalVector(dm, vectors + i));
  PetscCall(VecSetRandom(vectors[0], NULL));
  PetscCall(DMFasdgInterpolate(dm, Varying, NULL, vectors[2]));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPIPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(KSPSetUp(ksp));
  for (int i = 0; i <= MEASURES; i++) /* the cycle comes again at the end, because a nodal nu makes it dearer */
    for (int run = 0; run < 4; run++) PetscCall(Once((Measure)(i % MEASURES), run, dm, pc, vectors, seconds + i));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"kappa\": %e, \"nu\": %e, \"nodal nu\": %e}\n",
                        seconds[KAPPA] / seconds[CYCLE], seconds[NU] / seconds[CYCLE],
                        seconds[NODAL_NU] / seconds[MEASURES]));
  PetscCall(KSPDestroy(&ksp));
  for (int i = 0; i < 3; i++) PetscCall(VecDestroy(vectors + i));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
