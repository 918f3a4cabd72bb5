/* Values at points, integrals over boundaries and fluxes, against closed forms. */
// TEST ranks=1,3 heap=fast
#include "io_check.h"

#define SHELL "-dm_fasdg_shape shell -dm_fasdg_faces 2 -dm_fasdg_degree 11"
#define LOCAL " -dm_refine 1 -dm_fasdg_local_levels 2 -dm_fasdg_refine_ball 0.2,0.2,0.2,0.45"

enum { POINTS = 200 };

static PetscReal Uniform(uint64_t *seed)
{
  *seed = *seed * 6364136223846793005U + 1442695040888963407U;
  return (PetscReal)(*seed >> 11) * 0x1p-53;
}

/* Each rank has its own points, and rank 1 has none. The first eight are corners; a fifth of the rest lie outside. */
static PetscErrorCode TestPoints(const char options[], PetscBool shell, PetscReal tolerance)
{
  DMFasdgFunction *exact = shell ? Wave : Cubic;
  PetscReal x[POINTS][3], values[POINTS], expected;
  PetscBool found[POINTS];
  uint64_t seed = (uint64_t)PetscGlobalRank;
  const int count = PetscGlobalRank == 1 ? 0 : POINTS;
  DM dm;
  Vec u;

  PetscCall(CreateDM(PETSC_COMM_WORLD, options, &dm));
  PetscCall(CreateVec(dm, "u", exact, &u));
  for (int i = 0; i < count; i++) {
    for (int a = 0; a < 3; a++) x[i][a] = i < 8 ? i >> a & 1 : Uniform(&seed);
    if (i >= 8 && i % 5 == 0) x[i][i % 3] = i % 2 ? 1.002 : -0.002;
    const PetscReal r = 0.5 + x[i][0], phi = (x[i][1] - 0.5) * PETSC_PI / 2, theta = (x[i][2] - 0.5) * PETSC_PI / 2;
    const PetscReal mapped[3] = {r * cos(theta) * cos(phi), r * cos(theta) * sin(phi), r * sin(theta)};
    if (shell) PetscCall(PetscArraycpy(x[i], mapped, 3));
  }
  PetscCall(DMFasdgEvaluate(dm, u, count, (PetscReal *)x, values, found));
  for (int i = 0; i < count; i++) {
    CHECK(found[i] == (i < 8 || i % 5), "%s: point %d is%s found", options, i, found[i] ? "" : " not");
    PetscCall(exact(x[i], &expected, NULL));
    if (found[i]) CHECK_CLOSE(values[i], expected, tolerance);
    else CHECK(isnan(values[i]), "A point outside has the value %g", values[i]);
  }
  CHECK_ERROR(DMFasdgEvaluate(dm, u, !PetscGlobalRank, (PetscReal[]){7, NAN, 9}, values, NULL), "outside the mesh");
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  return PETSC_SUCCESS;
}

/* Thin, curved cells, and points on the true cylinder, which they only approximate. */
static PetscErrorCode TestCylinder(void)
{
  PetscReal x[POINTS][3], values[POINTS], area, force[3];
  DM dm;
  Vec u;

  PetscCall(CreateDM(PETSC_COMM_WORLD, "-dm_fasdg_filename '" FASDG_SOURCE_DIR "/share/meshes/cylinder.msh'", &dm));
  PetscCall(CreateVec(dm, "y", NULL, &u));
  PetscCall(DMFasdgComputeCoordinates(dm, NULL, u, NULL));
  for (int i = 0; i < POINTS; i++) {
    const PetscReal r = 0.05 + 0.001 * (i % 4 * 0.5 * i);
    PetscCall(
        PetscArraycpy(x[i], ((PetscReal[]){0.2 + fmin(r, 0.19) * cos(i), 0.2 + fmin(r, 0.19) * sin(i), 0.03}), 3));
  }
  PetscCall(DMFasdgEvaluate(dm, u, POINTS, (PetscReal *)x, values, NULL));
  for (int i = 0; i < POINTS; i++) CHECK_CLOSE(values[i], x[i][1], i % 4 ? 1e-13 : 1e-6);
  PetscCall(DMFasdgIntegrateBoundary(dm, "cylinder", NULL, &area, NULL));
  CHECK_CLOSE(area, PETSC_PI * 0.01, 1e-7);
  PetscCall(DMFasdgIntegrateBoundary(dm, "cylinder", u, NULL, force));
  for (int c = 0; c < 3; c++) CHECK_CLOSE(force[c], c == 1 ? -PETSC_PI * 0.0025 * 0.1 : 0, 1e-8); /* buoyancy */
  CHECK_ERROR(DMFasdgIntegrateBoundary(dm, "sphere", u, &area, NULL), "cylinder (");
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  return PETSC_SUCCESS;
}

static PetscErrorCode CubicData(PetscInt boundary, const PetscReal x[3], const PetscReal normal[3], PetscScalar *g,
                                void *context)
{
  return Cubic(x, g, NULL);
}

static PetscErrorCode TestExactFlux(void)
{
  PetscReal integral, with_normal[3], flux;
  DM dm;
  Vec u;

  PetscCall(CreateDM(PETSC_COMM_WORLD,
                     "-dm_fasdg_shape diamond -dm_fasdg_faces 2 -dm_fasdg_degree 6 -dm_fasdg_diffusivity 3" LOCAL,
                     &dm));
  PetscCall(CreateVec(dm, "u", Cubic, &u));
  PetscCall(DMFasdgSetBoundaryFunction(dm, "all", CubicData, NULL));
  PetscCall(DMFasdgIntegrateBoundary(dm, "xmin,zmax", u, &integral, with_normal));
  const PetscReal xmin = 3 - 0.25 + 0.125, zmax = 3 + 0.25 + 1.0 / 3 - 0.5 + 0.5;
  CHECK_CLOSE(integral, xmin + zmax, 1e-13);
  for (int c = 0; c < 3; c++) CHECK_CLOSE(with_normal[c], c == 0 ? -xmin : c == 2 ? zmax : 0, 1e-13);
  PetscCall(DMFasdgComputeFlux(dm, "xmin", u, &flux));
  CHECK_CLOSE(flux, -3 * 2.0 / 3, 1e-11);
  PetscCall(DMFasdgComputeFlux(dm, "all", u, &flux));
  CHECK_CLOSE(flux, 3 * (3 + 2 + 1.5), 1e-11);
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  return PETSC_SUCCESS;
}

/* However coarse the mesh, a solution's fluxes balance its source. */
static PetscErrorCode TestBalance(const char options[])
{
  PetscReal flux, balance;
  KSPConvergedReason reason;
  PetscInt iterations;
  Vec b, u, f;
  DM dm;

  PetscCall(CreateDM(PETSC_COMM_WORLD, options, &dm));
  PetscCall(DMFasdgSetKappa(dm, 2));
  PetscCall(DMFasdgSetCondition(dm, "ymin", DM_FASDG_NEUMANN));
  PetscCall(DMFasdgSetCondition(dm, "zmin", DM_FASDG_ROBIN));
  PetscCall(DMFasdgSetDiffusivityFunction(dm, Cubic, NULL));
  PetscCall(DMFasdgSetSourceFunction(dm, Wave, NULL));
  PetscCall(DMFasdgSetBoundaryFunction(dm, "xmin,ymin,zmin", CubicData, NULL));
  PetscCall(CreateVec(dm, "b", NULL, &b));
  PetscCall(CreateVec(dm, "u", NULL, &u));
  PetscCall(CreateVec(dm, "f", Wave, &f));
  PetscCall(DMFasdgComputeLoad(dm, b));
  PetscCall(Solve(dm, b, u, &reason, &iterations));
  CHECK(reason > 0, "%s ends with %s", options, KSPConvergedReasons[reason]);
  PetscCall(DMFasdgComputeFlux(dm, "all", u, &flux));
  PetscCall(DMFasdgComputeMass(dm, b));
  PetscCall(VecAXPBY(f, 2, -1, u));
  PetscCall(VecDot(b, f, &balance));
  CHECK(fabs(balance) > 0.1, "The balance %g is too small to test", balance);
  CHECK_CLOSE(flux, balance, 1e-6);
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&f));
  PetscCall(DMDestroy(&dm));
  return PETSC_SUCCESS;
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestPoints("-dm_fasdg_shape diamond -dm_fasdg_faces 2 -dm_fasdg_degree 6" LOCAL, PETSC_FALSE, 1e-12));
  PetscCall(TestPoints("-dm_fasdg_faces 1 -dm_fasdg_degree 3", PETSC_FALSE, 1e-13));
  PetscCall(TestPoints(SHELL, PETSC_TRUE, 1e-7));
  PetscCall(TestCylinder());
  PetscCall(TestExactFlux());
  PetscCall(TestBalance("-dm_fasdg_degree 2" LOCAL));
  PetscCall(TestBalance("-dm_fasdg_shape shell -dm_fasdg_faces 2 -dm_fasdg_degree 2"));
  PetscCall(PetscFinalize());
  return 0;
}
