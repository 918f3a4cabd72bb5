static const char help[] =
    "Follows a front of heat that a moving source drives through a bar: du/dt - div(nu grad u) = f.\n"
    "Elements are added ahead of it and removed behind it.\n"
    "  mpiexec -n 2 ./moving_front -steps 80 -tolerance 1e-5\n\n";

#include <fasdg.h>

typedef struct {
  PetscReal time, step, tolerance;
  PetscInt max_levels;
} Run;

static PetscErrorCode Source(const PetscReal x[3], PetscScalar *f, void *context)
{
  const PetscReal ahead = x[0] + 0.2 * x[1] - 0.5 - ((const Run *)context)->time;

  *f = 10 * PetscExpReal(-400 * ahead * ahead);
  return 0;
}

/* A backward Euler step: u / step - div(nu grad u) = f + old u / step. */
static PetscErrorCode Advance(DM dm, const Run *run, Vec u)
{
  Mat A;
  Vec b, old;
  KSP ksp;
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatCreateVecs(A, &old, &b));
  PetscCall(DMFasdgComputeLoad(dm, b));
  PetscCall(DMFasdgComputeMass(dm, old));
  PetscCall(VecPointwiseMult(old, old, u));
  PetscCall(VecAXPY(b, 1 / run->step, old));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPIPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(KSPSetTolerances(ksp, 1e-7, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&old));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(0);
}

/* Removing children raises an error many times over. The wide gap between the bounds keeps them from coming back. */
static PetscErrorCode Adapt(DM *dm, const Run *run, Vec *u)
{
  PetscReal *errors;
  DMAdaptFlag *marks;
  PetscInt leaves;
  DM adapted;
  Vec carried;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgGetNumLeaves(*dm, &leaves));
  PetscCall(PetscMalloc2(leaves, &errors, leaves, &marks));
  PetscCall(DMFasdgEstimateError(*dm, *u, errors, NULL));
  PetscCall(DMFasdgMark(*dm, errors, DM_FASDG_MARK_ABSOLUTE, run->tolerance, run->tolerance / 30, run->max_levels,
                        marks, NULL));
  PetscCall(DMFasdgAdapt(*dm, marks, 0, &adapted));
  PetscCall(PetscFree2(errors, marks));

  /* Carry as many vectors as there are, then let the old mesh go. */
  PetscCall(DMCreateGlobalVector(adapted, &carried));
  PetscCall(DMFasdgTransferVec(*dm, *u, adapted, carried));
  PetscCall(VecDestroy(u));
  PetscCall(DMDestroy(dm));
  *dm = adapted;
  *u = carried;
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  Run run = {.step = 0.04, .tolerance = 1e-3};
  PetscInt steps = 40, unknowns;
  DM dm;
  Vec u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-steps", &steps, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-tolerance", &run.tolerance, NULL));
  PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMFasdgSetBox(dm, (PetscReal[]){0, 0, 0}, (PetscReal[]){2, 0.5, 0.25}));
  PetscCall(DMFasdgSetFaces(dm, (PetscInt[]){8, 2, 1}));
  PetscCall(DMFasdgSetCondition(dm, "all", DM_FASDG_NEUMANN));
  PetscCall(DMFasdgSetDiffusivity(dm, "all", 0.01));
  PetscCall(DMFasdgSetKappa(dm, 1 / run.step));
  PetscCall(DMFasdgSetSourceFunction(dm, Source, &run));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMFasdgGetNumLevels(dm, &run.max_levels));
  run.max_levels += 2;
  PetscCall(DMCreateGlobalVector(dm, &u));

  for (PetscInt step = 0; step < steps; step++) {
    run.time += run.step;
    PetscCall(Advance(dm, &run, u));
    PetscCall(VecGetSize(u, &unknowns));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "time %.2f, %6" PetscInt_FMT " unknowns\n", run.time, unknowns));
    PetscCall(Adapt(&dm, &run, &u));
  }

  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
