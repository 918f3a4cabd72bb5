// TEST ranks=1,3 heap=fast timeout=240
/* Radiating walls, point sources and capacities, against exact solutions and the balance of heat. */
#include "problems.h"

#define PIPE "-dm_fasdg_filename \"" FASDG_SOURCE_DIR "/share/meshes/pipe.msh\" "
#define LOCAL_SHELL                                                                                                    \
  "-dm_fasdg_shape shell -dm_fasdg_faces 3 -dm_fasdg_degree 6 -dm_refine 1 -dm_fasdg_local_levels 1 "                  \
  "-dm_fasdg_refine_ball 1.4,0,0,0.2 "

static const PetscReal sigma = 5.67e-8, ambient = 300, conductivity = 10;

static PetscErrorCode Radiation(const DMFasdgPoints *points, PetscScalar q[], void *context)
{
  for (PetscInt i = 0; i < points->count; i++) {
    q[i] = sigma * (pow(points->u[i], 4) - pow(ambient, 4));
    q[points->count + i] = 4 * sigma * pow(points->u[i], 3);
  }
  return PETSC_SUCCESS;
}

/* A shell from r = 1/2 to 3/2, whose outside is at 600 K: u = a + b / r, with what it radiates there. */
static PetscErrorCode Shell(const PetscReal x[3], PetscScalar *u, void *context)
{
  const PetscReal b = 2.25 * sigma * (pow(600, 4) - pow(ambient, 4)) / conductivity;

  *u = 600 + b / sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2]) - b / 1.5;
  return PETSC_SUCCESS;
}

/* Held inside by its temperature, or else by nothing but the radiation. */
static PetscErrorCode TestRadiation(const char options[], PetscBool held, PetscInt most)
{
  const PetscReal loss = sigma * (pow(600, 4) - pow(ambient, 4));
  PetscReal inside, error, area, flux[2], estimate;
  SNESConvergedReason reason;
  PetscInt iterations;
  SNES snes;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, LOCAL_SHELL "-dm_fasdg_neumann all", &c));
  PetscCall(Shell((PetscReal[3]){0.5}, &inside, NULL));
  PetscCall(DMFasdgSetSourceFunction(c.dm, NULL, NULL));
  PetscCall(DMFasdgSetDiffusivity(c.dm, "all", conductivity));
  PetscCall(DMFasdgSetBoundaryValue(c.dm, "all", 0));
  if (held) PetscCall(DMFasdgSetCondition(c.dm, "xmin", DM_FASDG_DIRICHLET));
  PetscCall(DMFasdgSetBoundaryValue(c.dm, "xmin", held ? inside : 9 * loss));
  PetscCall(DMFasdgSetBoundaryTerm(c.dm, DM_FASDG_BOUNDARY_LOSS, "xmax", Radiation, NULL));
  PetscCall(UseOptions(options));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(DMFasdgSetUpSNES(c.dm, snes));
  PetscCall(SNESSetTolerances(snes, 0, 1e-10, 0, 50, PETSC_DEFAULT));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(VecSet(c.x, 400));
  PetscCall(SNESSolve(snes, NULL, c.x));
  PetscCall(SNESGetConvergedReason(snes, &reason));
  PetscCall(SNESGetIterationNumber(snes, &iterations));
  PetscCall(DMFasdgInterpolate(c.dm, Shell, NULL, c.b));
  PetscCall(Distance(c.x, c.b, &error));
  PetscCall(DMFasdgEstimateError(c.dm, c.x, NULL, &estimate));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%3d iterations, error %.1e, estimate %.1e: %s\n", (int)iterations, error,
                        estimate, options));
  CHECK(reason > 0 && iterations <= most && error < 1e-6, "%s", SNESConvergedReasons[reason]);
  CHECK(estimate < 1, "The estimate does not know that the wall radiates");
  PetscCall(DMFasdgIntegrateBoundary(c.dm, "xmax", NULL, &area, NULL));
  PetscCall(DMFasdgComputeFlux(c.dm, "xmin", c.x, flux));
  PetscCall(DMFasdgComputeFlux(c.dm, "xmax", c.x, flux + 1));
  CHECK_CLOSE(flux[1] / area, -loss, 1e-6 * loss);
  CHECK_CLOSE(flux[0] + flux[1], 0, 1e-7 * loss);
  PetscCall(SNESDestroy(&snes));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The field of a source of strength 3 where nu is 2. */
static PetscErrorCode Green(PetscInt boundary, const PetscReal x[3], const PetscReal normal[3], PetscScalar *u,
                            void *context)
{
  const PetscReal *at = context;

  *u = 3 / (8 * PETSC_PI * hypot(x[0] - at[0], hypot(x[1] - at[1], x[2] - at[2])));
  return PETSC_SUCCESS;
}

static PetscErrorCode TestPointSource(const char options[], const PetscReal at[3], const PetscReal far[3])
{
  PetscReal flux, value, expected;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, options, &c));
  PetscCall(DMFasdgSetSourceFunction(c.dm, NULL, NULL));
  PetscCall(DMFasdgSetDiffusivity(c.dm, "all", 2));
  PetscCall(DMFasdgSetBoundaryFunction(c.dm, "all", Green, (void *)at));
  CHECK_ERROR(DMFasdgSetPointSources(c.dm, 1, (PetscReal[3]){7}, (PetscReal[]){1}), "outside the mesh");
  PetscCall(
      DMFasdgSetPointSources(c.dm, 2, (PetscReal[]){at[0], at[1], at[2], at[0], at[1], at[2]}, (PetscReal[]){1, 2}));
  PetscCall(DMFasdgComputeLoad(c.dm, c.b));
  PetscCall(CheckOptions(&c, "-ksp_type ipcg", 10));
  PetscCall(DMFasdgComputeFlux(c.dm, "all", c.x, &flux));
  CHECK_CLOSE(flux, -3, 1e-7);
  PetscCall(DMFasdgEvaluate(c.dm, c.x, 1, far, &value, NULL));
  PetscCall(Green(0, far, NULL, &expected, (void *)at));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  relative error %.1e\n", value / expected - 1));
  CHECK_CLOSE(value / expected, 1, 1e-4);
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Heat(const Case *c, PetscReal *heat, PetscReal *capacity)
{
  Vec weights;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(c->x, &weights));
  PetscCall(DMFasdgComputeMass(c->dm, c->b));
  PetscCall(DMFasdgComputeCoefficient(c->dm, DM_FASDG_CAPACITY, weights));
  PetscCall(VecPointwiseMult(weights, weights, c->b));
  PetscCall(VecDot(weights, c->x, heat));
  PetscCall(VecSum(weights, capacity));
  PetscCall(VecDestroy(&weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advance(const Case *c, const char options[], PetscReal step, PetscInt steps)
{
  TS ts;

  PetscFunctionBegin;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s\n", options));
  PetscCall(UseOptions(options));
  PetscCall(PetscOptionsInsertString(NULL, "-ts_adapt_type none -snes_rtol 1e-10 -snes_stol 0"));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(DMFasdgSetUpTS(c->dm, ts));
  PetscCall(TSSetTimeStep(ts, step));
  PetscCall(TSSetMaxSteps(ts, steps));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, c->x));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A closed pipe of two materials keeps its heat, and ends at the mean that their capacities give. */
static PetscErrorCode TestCapacities(const char options[])
{
  PetscReal before, after, capacity, volume, least, most;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, PIPE "-dm_fasdg_degree 2 -dm_fasdg_neumann all", &c));
  PetscCall(DMFasdgSetSourceFunction(c.dm, NULL, NULL));
  PetscCall(DMFasdgSetBoundaryValue(c.dm, "all", 0));
  PetscCall(DMFasdgSetCoefficient(c.dm, DM_FASDG_CAPACITY, "core", (PetscReal[]){3000}));
  PetscCall(DMFasdgInterpolate(c.dm, Wave, NULL, c.x));
  PetscCall(VecShift(c.x, 2));
  PetscCall(Heat(&c, &before, &capacity));
  PetscCall(DMFasdgComputeVolume(c.dm, &volume));
  CHECK(capacity > 300 * volume && capacity < 2700 * volume, "The core has a capacity of %g", capacity);
  PetscCall(Advance(&c, options, 1, 2));
  PetscCall(Heat(&c, &after, &capacity));
  CHECK_CLOSE(after / before, 1, 1e-9);
  PetscCall(Advance(&c, "-ts_type beuler -snes_atol 1e-9", 1e7, 3));
  PetscCall(VecMin(c.x, NULL, &least));
  PetscCall(VecMax(c.x, NULL, &most));
  CHECK_CLOSE(least, before / capacity, 1e-5);
  CHECK_CLOSE(most, before / capacity, 1e-5);
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  static const char box[] = "-dm_fasdg_faces 4 -dm_fasdg_degree 6";
  static const PetscReal corner[3] = {0.9, 0.85, 0.95};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (int held = 0; held < 2; held++) {
    PetscCall(TestRadiation("-snes_type newtonls", (PetscBool)held, 8));
    PetscCall(TestRadiation("-snes_type fasmg", (PetscBool)held, 12));
  }
  PetscCall(TestPointSource(box, (PetscReal[]){0.41, 0.37, 0.33}, corner));
  PetscCall(TestPointSource(box, (PetscReal[]){0.5, 0.37, 0.33}, corner));
  PetscCall(TestPointSource(box, (PetscReal[]){0.5, 0.5, 0.5}, corner));
  PetscCall(TestPointSource("-dm_fasdg_faces 4 -dm_fasdg_degree 6 -dm_refine 1 -dm_fasdg_local_levels 1 "
                            "-dm_fasdg_refine_ball 0.375,0.375,0.375,0.1",
                            (PetscReal[]){0.5, 0.375, 0.375}, corner));
  PetscCall(TestPointSource("-dm_fasdg_shape shell -dm_fasdg_faces 4 -dm_fasdg_degree 6", (PetscReal[3]){1},
                            (PetscReal[]){1.1, 0.6, 0.6}));
  PetscCall(TestCapacities("-ts_type arkimex"));
  PetscCall(TestCapacities("-ts_type bdf -snes_type fasmg"));
  PetscCall(UseOptions(NULL));
  PetscCall(PetscFinalize());
  return 0;
}
