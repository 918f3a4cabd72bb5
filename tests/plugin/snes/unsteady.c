/* Time stepping: the order of PETSc's methods on a solution that is exact in space. */
// TEST ranks=1,2 heap=fast
#include "problems.h"

typedef struct {
  PetscReal t, cubic;
} Data;

/* The DM's nu is 1 + t. */
static PetscErrorCode SetTime(DM dm, PetscReal t, void *data)
{
  ((Data *)data)->t = t;
  return DMFasdgSetDiffusivity(dm, "all", 1 + t);
}

static PetscReal Shape(const PetscReal x[3])
{
  return 1 + x[0] * x[0] - x[1] * x[2];
}

static PetscErrorCode Exact(const PetscReal x[3], PetscScalar *u, void *data)
{
  *u = PetscCosReal(3 * ((Data *)data)->t) * Shape(x);
  return PETSC_SUCCESS;
}

static PetscErrorCode Boundary(PetscInt boundary, const PetscReal x[3], const PetscReal normal[3], PetscScalar *g,
                               void *data)
{
  return Exact(x, g, data);
}

static PetscErrorCode Reaction(const PetscReal x[3], PetscScalar u, PetscScalar *r, PetscScalar *slope, void *data)
{
  *r = ((Data *)data)->cubic * u * u * u;
  *slope = 3 * ((Data *)data)->cubic * u * u;
  return PETSC_SUCCESS;
}

static PetscErrorCode Source(const PetscReal x[3], PetscScalar *f, void *data)
{
  const PetscReal t = ((Data *)data)->t, c = PetscCosReal(3 * t), u = c * Shape(x);

  *f = -3 * PetscSinReal(3 * t) * Shape(x) + 2 * u + ((Data *)data)->cubic * u * u * u - 2 * (1 + t) * c;
  return PETSC_SUCCESS;
}

static PetscErrorCode Stepper(DM dm, const char options[], PetscInt steps, TS *ts)
{
  PetscFunctionBegin;
  PetscCall(UseOptions(options));
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(DMFasdgSetUpTS(dm, *ts));
  PetscCall(TSSetTimeStep(*ts, 0.25 / (PetscReal)steps));
  PetscCall(TSSetMaxTime(*ts, 0.25));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(*ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOrder(const char options[], PetscReal cubic, PetscReal order)
{
  PetscReal errors[2];
  Data data = {0, cubic};
  Case c;
  TS ts;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, "-dm_fasdg_faces 2,2,2 -dm_fasdg_degree 3 -dm_fasdg_kappa 2", &c));
  PetscCall(DMFasdgSetSourceFunction(c.dm, Source, &data));
  PetscCall(DMFasdgSetBoundaryFunction(c.dm, "all", Boundary, &data));
  PetscCall(DMFasdgSetTimeFunction(c.dm, SetTime, &data));
  if (cubic > 0) PetscCall(DMFasdgSetReaction(c.dm, Reaction, &data));
  for (int i = 0; i < 2; i++) {
    if (i) { /* a clone has the whole problem */
      DM first = c.dm;
      PetscCall(DMClone(first, &c.dm));
      PetscCall(DMDestroy(&first));
    }
    data.t = 0;
    PetscCall(DMFasdgInterpolate(c.dm, Exact, &data, c.x));
    PetscCall(Stepper(c.dm, options, 4 << i, &ts));
    PetscCall(TSSolve(ts, c.x));
    PetscCall(TSDestroy(&ts));
    data.t = 0.25;
    PetscCall(DMFasdgComputeNorms(c.dm, c.x, Exact, &data, errors + i, NULL));
  }
  const PetscReal found = PetscLog2Real(errors[0] / errors[1]);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "order %.2f, error %.1e: %s\n", found, errors[1], options));
  CHECK(found > order - 0.25 && errors[1] < 0.02, "%s has order %g and error %g", options, found, errors[1]);
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With insulated walls the heat grows by the whole source, though the steady problem is singular. The Jacobian is the
   operator with the shift for kappa, and the DM's own matrix does not hear of it. */
static PetscErrorCode TestInsulated(void)
{
  PetscScalar heat, source;
  Vec mass, image;
  Mat J;
  Case c;
  TS ts;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, LOCAL_MESH "-dm_fasdg_kappa 8 -dm_fasdg_neumann all", &c));
  PetscCall(DMFasdgSetBoundaryFunction(c.dm, "all", NULL, NULL));
  PetscCall(DMFasdgComputeLoad(c.dm, c.b));
  PetscCall(VecSum(c.b, &source));
  PetscCall(VecDuplicate(c.b, &mass));
  PetscCall(VecDuplicate(c.b, &image));
  PetscCall(MatMult(c.A, c.b, image));
  PetscCall(DMFasdgSetKappa(c.dm, 0));
  PetscCall(Stepper(c.dm, "-ts_type beuler -snes_type ksponly -ksp_type ipcg -ksp_rtol 1e-12", 2, &ts));
  PetscCall(VecSet(c.x, 0));
  PetscCall(TSSolve(ts, c.x));
  PetscCall(DMFasdgComputeMass(c.dm, mass));
  PetscCall(VecDot(c.x, mass, &heat));
  CHECK_CLOSE(heat, 0.25 * source, 1e-11);
  PetscCall(TSGetIJacobian(ts, &J, NULL, NULL, NULL));
  PetscCall(MatMult(J, c.b, c.x));
  PetscCall(CheckSame("the shifted operator", c.x, image, 1e-13));
  PetscCall(MatMult(c.A, c.b, c.x));
  PetscCall(VecPointwiseMult(mass, mass, c.b));
  PetscCall(VecAXPY(c.x, 8, mass));
  PetscCall(CheckSame("the DM's operator", c.x, image, 1e-13));
  PetscCall(TSDestroy(&ts));

  PetscCall(Stepper(c.dm, "-ts_type rk", 2, &ts));
  CHECK_ERROR(TSComputeRHSFunction(ts, 0, c.x, image), "implicit methods only");
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&mass));
  PetscCall(VecDestroy(&image));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestOrder("-ts_type beuler", 0, 1));
  PetscCall(TestOrder("-ts_type cn", 1, 2));
  PetscCall(TestOrder("-ts_type bdf -ts_adapt_type none", 1, 2));
  PetscCall(TestOrder("-ts_type arkimex -ts_adapt_type none", 0, 2));
  PetscCall(TestOrder("-ts_type cn -pc_type mg -mg_levels_ksp_type ipcg -mg_levels_pc_type fdschwarz", 1, 2));
  PetscCall(TestOrder("-ts_type cn -snes_type fasmg", 1, 2));
  PetscCall(TestOrder("-ts_type bdf -ts_adapt_type none -snes_type fasmg -pc_fasmg_method fas-fmg-scg", 1, 2));
  PetscCall(TestInsulated());
  PetscCall(UseOptions(NULL));
  PetscCall(PetscFinalize());
  return 0;
}
