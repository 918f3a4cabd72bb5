static const char help[] =
    "Bratu's problem, -div grad u = lambda exp(u) with u = 0 on the boundary, by nonlinear FAS.\n"
    "On the unit cube it has solutions up to lambda = 9.9. Other solvers are options:\n"
    "  ./bratu -lambda 9 -dm_refine 1 -snes_monitor\n"
    "  ./bratu -snes_type newtonls\n"
    "  ./bratu -snes_type ngmres -npc_snes_type fasmg\n\n";

#include <fasdg.h>

/* The reaction stands on the left: r(x, u) - div grad u = 0. */
static PetscErrorCode Reaction(const PetscReal x[3], PetscScalar u, PetscScalar *r, PetscScalar *derivative,
                               void *lambda)
{
  *r = *derivative = -*(PetscReal *)lambda * PetscExpScalar(u);
  return 0;
}

int main(int argc, char **argv)
{
  DM dm;
  SNES snes;
  Vec u;
  PetscInt iterations;
  PetscReal lambda = 6, peak;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-lambda", &lambda, NULL));

  PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMFasdgSetReaction(dm, Reaction, &lambda));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMCreateGlobalVector(dm, &u));

  /* The DM gives the residual and the Jacobian to a SNES of any type. */
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(DMFasdgSetUpSNES(dm, snes));
  PetscCall(SNESSetType(snes, SNESFASMG));
  PetscCall(SNESSetTolerances(snes, PETSC_DEFAULT, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(SNESSetErrorIfNotConverged(snes, PETSC_TRUE));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(SNESSolve(snes, NULL, u));

  PetscCall(SNESGetIterationNumber(snes, &iterations));
  PetscCall(VecMax(u, NULL, &peak));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " iterations, largest u %.6f\n", iterations, peak));

  PetscCall(SNESDestroy(&snes));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
