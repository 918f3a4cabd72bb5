/* Options, files and views in a Turkish locale, which has a decimal comma, and in which I is not the capital of i. */
// TEST heap=fast
#define _DEFAULT_SOURCE /* for setenv */
#include "io_check.h"
#include <locale.h>

static PetscErrorCode CheckHolds(const char name[], const char expected[])
{
  char text[4096] = "";
  FILE *file = fopen(name, "rb");

  CHECK(file && fread(text, 1, sizeof(text) - 1, file) && !fclose(file), "Cannot read %s", name);
  CHECK(strstr(text, expected), "%s lacks \"%s\":\n%s", name, expected, text);
  return PETSC_SUCCESS;
}

static PetscErrorCode WriteDeck(void)
{
  FILE *file = fopen("CUBE.INP", "w");

  CHECK(file, "Cannot create the deck");
  (void)fputs("A title\n*Node\n1,0,0,0\n2,1.5,0,0\n3,1.5,1,0\n4,0,1,0\n5,0,0,1\n6,1.5,0,1\n7,1.5,1,1\n8,0,1,1\n"
              "*Element,type=C3D8,elset=cube\n1,1,2,3,4,5,6,7,8\n*Solid Section,elset=cube,material=IRON\n",
              file);
  CHECK(!fclose(file), "Cannot write the deck");
  return PETSC_SUCCESS;
}

/* The last picture replaces the one before it, if the list's times are read back rightly. */
static PetscErrorCode TestPictures(DM dm)
{
  const PetscReal times[] = {0.25, 0.75, 0.5};

  (void)remove("series.pvd");
  for (int i = 0; i < 3; i++) PetscCall(DMFasdgWritePicture(dm, "series.pvd", times[i], 0, NULL));
  PetscCall(CheckHolds("series.pvd", "timestep=\"0.25\" file=\"series_00000.vtu\""));
  PetscCall(CheckHolds("series.pvd", "timestep=\"0.5\" file=\"series_00001.vtu\""));
  return CheckHolds("series_00001.vtu", ">0.5<");
}

static PetscErrorCode TestViews(DM dm)
{
  PetscViewer viewer;
  Mat A;
  PC pc;

  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetOperators(pc, A, A));
  PetscCall(SetOptions("-pc_type fdschwarz -pc_fdschwarz_overlap 0.125"));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PCSetUp(pc));
  PetscCall(PetscViewerASCIIOpen(PETSC_COMM_WORLD, "view.txt", &viewer));
  PetscCall(DMView(dm, viewer));
  PetscCall(PCView(pc, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(CheckHolds("view.txt", "kappa 0.5,"));
  PetscCall(CheckHolds("view.txt", "IRON+cube: nu 2.5\n"));
  PetscCall(CheckHolds("view.txt", "overlap 0.125,"));
  PetscCall(PCDestroy(&pc));
  return MatDestroy(&A);
}

/* The root's algebraic multigrid is set up through options. */
static PetscErrorCode TestLargeRoot(void)
{
  KSPConvergedReason reason;
  PetscInt iterations;
  Vec b, x;
  DM dm;

  PetscCall(CreateDM(PETSC_COMM_WORLD, "-dm_fasdg_faces 19 -dm_fasdg_degree 2", &dm));
  PetscCall(CreateVec(dm, "b", Wave, &b));
  PetscCall(CreateVec(dm, "x", NULL, &x));
  PetscCall(Solve(dm, b, x, &reason, &iterations));
  CHECK(reason > 0, "The solve fails");
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  return DMDestroy(&dm);
}

static PetscErrorCode TestAll(void)
{
  const char *const meshes[] = {
      "-dm_fasdg_upper 1.5,1,1 -dm_fasdg_faces 1",
      "-dm_fasdg_filename CUBE.INP -dm_fasdg_degree 2 -dm_fasdg_kappa 0.5 -dm_fasdg_diffusivity 1.5,iron:2.5"};
  PetscReal volume;
  DM dm = NULL;

  PetscCall(WriteDeck());
  for (int i = 0; i < 2; i++) {
    PetscCall(DMDestroy(&dm));
    PetscCall(CreateDM(PETSC_COMM_WORLD, meshes[i], &dm));
    PetscCall(DMFasdgComputeVolume(dm, &volume));
    CHECK_CLOSE(volume, 1.5, 1e-13);
  }
  PetscCall(TestPictures(dm));
  PetscCall(TestViews(dm));
  PetscCall(TestLargeRoot());
  CHECK_ERROR(DMFasdgSetPenalty(dm, 0.5), "0.5");
  CHECK(*localeconv()->decimal_point == ',', "The application's locale is not restored");
  return DMDestroy(&dm);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  /* The build compiles the locale into the folder above the test's, if the system has its source. */
  const int found = setlocale(LC_ALL, "tr_TR.UTF-8") || (!setenv("LOCPATH", "..", 1) && setlocale(LC_ALL, "tr_TR"));
  if (found) PetscCall(TestAll());
  (void)setlocale(LC_ALL, "C");
  PetscCall(PetscFinalize());
  return found ? 0 : CHECK_SKIPPED;
}
