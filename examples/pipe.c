static const char help[] =
    "Heat conduction on a Gmsh mesh with two materials and three kinds of boundary. A rod with a bend is\n"
    "held at 100 degrees at one end, heated at the other, and cooled by air at 20 degrees:\n"
    "  ./pipe -dm_fasdg_filename share/meshes/pipe.msh -dm_view -output pipe.vtu\n"
    "  ./pipe -dm_fasdg_filename share/meshes/pipe.msh -dm_fasdg_diffusivity rim:0.1\n\n";

#include <fasdg.h>

int main(int argc, char **argv)
{
  const PetscReal alpha = 2, air = 20;
  PetscScalar area, integral;
  char output[PETSC_MAX_PATH_LEN] = "";
  DM dm;
  KSP ksp;
  PC pc;
  Vec u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-output", output, sizeof(output), NULL));

  /* The names are those of the file's physical groups. Options override all of this. */
  PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMFasdgSetFilename(dm, "pipe.msh"));
  PetscCall(DMFasdgSetDiffusivity(dm, "core", 40));
  PetscCall(DMFasdgSetDiffusivity(dm, "rim", 1));
  PetscCall(DMFasdgSetBoundaryValue(dm, "inlet", 100));           /* u = g */
  PetscCall(DMFasdgSetCondition(dm, "outlet", DM_FASDG_NEUMANN)); /* nu du/dn = g */
  PetscCall(DMFasdgSetBoundaryValue(dm, "outlet", 500));
  PetscCall(DMFasdgSetCondition(dm, "wall", DM_FASDG_ROBIN)); /* nu du/dn + alpha u = g */
  PetscCall(DMFasdgSetRobinCoefficient(dm, "wall", alpha));
  PetscCall(DMFasdgSetBoundaryValue(dm, "wall", alpha * air));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));

  /* With the DM, the solver makes the operator and the vectors itself. */
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetDM(ksp, dm));
  PetscCall(KSPSetType(ksp, KSPIPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(KSPSetTolerances(ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, NULL, NULL));
  PetscCall(KSPGetSolution(ksp, &u));

  PetscCall(DMFasdgIntegrateBoundary(dm, "wall", NULL, &area, NULL));
  PetscCall(DMFasdgIntegrateBoundary(dm, "wall", u, &integral, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "The wall is at %.2f degrees on average, and loses %.1f\n", integral / area,
                        alpha * (integral - air * area)));
  if (output[0]) PetscCall(DMFasdgWritePicture(dm, output, 0, 1, &(DMFasdgField){"temperature", {u}}));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
