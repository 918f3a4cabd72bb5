static const char help[] =
    "The heat equation with TS: a thermal wave enters the domain from a wall whose temperature swings.\n"
    "Options choose the mesh and the method:\n"
    "  ./heat -ts_monitor -ts_dt 0.005\n"
    "  ./heat -ts_type arkimex -ts_rtol 1e-6 -ts_atol 1e-6 -dm_fasdg_degree 6\n\n";

#include <fasdg.h>

/* The DM calls this before it evaluates any data at a new time. */
static PetscErrorCode KeepTime(DM dm, PetscReal t, void *now)
{
  *(PetscReal *)now = t;
  return 0;
}

/* A solution of du/dt = div grad u. */
static PetscErrorCode Wave(const PetscReal x[3], PetscScalar *u, void *now)
{
  const PetscReal k = 2;

  *u = PetscExpReal(-k * x[0]) * PetscCosReal(2 * k * k * *(PetscReal *)now - k * x[0]);
  return 0;
}

static PetscErrorCode WallTemperature(PetscInt boundary, const PetscReal x[3], const PetscReal normal[3],
                                      PetscScalar *g, void *now)
{
  return Wave(x, g, now);
}

int main(int argc, char **argv)
{
  DM dm;
  TS ts;
  Vec u;
  PetscInt steps;
  PetscReal now = 0, error;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));

  /* The two ends of the box have the wave's temperature, and its sides are insulated. */
  PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMFasdgSetCondition(dm, "ymin,ymax,zmin,zmax", DM_FASDG_NEUMANN));
  PetscCall(DMFasdgSetBoundaryFunction(dm, "xmin,xmax", WallTemperature, &now));
  PetscCall(DMFasdgSetTimeFunction(dm, KeepTime, &now));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(DMFasdgInterpolate(dm, Wave, &now, u));

  /* Each stage is one linear solve by fasmg, with the method's shift as kappa. */
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(DMFasdgSetUpTS(dm, ts));
  PetscCall(TSSetProblemType(ts, TS_LINEAR));
  PetscCall(TSSetType(ts, TSCN));
  PetscCall(TSSetTimeStep(ts, 0.01));
  PetscCall(TSSetMaxTime(ts, 0.2));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));

  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(TSGetSolveTime(ts, &now));
  PetscCall(DMFasdgComputeNorms(dm, u, Wave, &now, &error, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " steps to t = %g, L2 error %.2e\n", steps, now, error));

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
