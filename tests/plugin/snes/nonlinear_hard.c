/* Nonlinear problems that are far from their guess or badly scaled, and the ways in which a SNES may stop. */
// TEST ranks=1,3 heap=fast sanitize=no
#include "problems.h"

/* A problem in x alone, between the values `left` and `right`. Its solution is linear in the integral of nu. */
typedef struct {
  enum { EXPONENTIAL, POWER } kind;
  PetscReal exponent, left, right, guess;
} Rod;

static PetscErrorCode RodNu(const PetscReal x[3], PetscScalar u, PetscScalar *nu, PetscScalar *slope, void *context)
{
  const Rod *rod = context;

  if (rod->kind == EXPONENTIAL) *nu = exp(rod->exponent * u);
  else *nu = u > 0 ? pow(u, rod->exponent) : NAN;
  *slope = rod->exponent * *nu / (rod->kind == POWER ? u : 1);
  return PETSC_SUCCESS;
}

static PetscErrorCode RodExact(const PetscReal x[3], PetscScalar *u, void *context)
{
  const Rod *rod = context;
  const PetscReal a = rod->exponent, s = PetscClipInterval(x[0], 0, 1);

  if (rod->kind == EXPONENTIAL) *u = log((1 - s) * exp(a * rod->left) + s * exp(a * rod->right)) / a;
  else *u = pow((1 - s) * pow(rod->left, a + 1) + s * pow(rod->right, a + 1), 1 / (a + 1));
  return PETSC_SUCCESS;
}

static PetscErrorCode RodEnds(PetscInt boundary, const PetscReal x[3], const PetscReal normal[3], PetscScalar *g,
                              void *rod)
{
  *g = normal[0] < 0 ? ((Rod *)rod)->left : ((Rod *)rod)->right;
  return PETSC_SUCCESS;
}

#define ROD "-dm_fasdg_upper 1,0.125,0.125 -dm_fasdg_neumann ymin,ymax,zmin,zmax "
#define COARSE ROD "-dm_fasdg_faces 8,1,1 -dm_fasdg_degree 3 "

static const char *const solvers[] = {"-snes_type newtonls", "-snes_type fasmg"};

static PetscErrorCode RodCreate(const char mesh[], Rod *rod, PetscBool nonlinear, Case *c)
{
  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, mesh, c));
  PetscCall(DMFasdgSetSourceFunction(c->dm, NULL, NULL));
  PetscCall(DMFasdgSetBoundaryFunction(c->dm, "all", NULL, NULL));
  PetscCall(DMFasdgSetBoundaryFunction(c->dm, "xmin,xmax", RodEnds, rod));
  if (nonlinear) PetscCall(DMFasdgSetNonlinearDiffusivity(c->dm, RodNu, rod));
  PetscCall(VecSet(c->x, rod->guess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solver(const Case *c, const char options[], SNES *snes)
{
  PetscFunctionBegin;
  PetscCall(UseOptions(options));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, snes));
  PetscCall(DMFasdgSetUpSNES(c->dm, *snes));
  PetscCall(SNESSetFromOptions(*snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The reason is SNES_CONVERGED_ITERATING for any kind of convergence. */
static PetscErrorCode CheckEnds(SNES snes, Vec x, SNESConvergedReason expected, PetscInt least, PetscInt most)
{
  SNESConvergedReason reason;
  PetscInt iterations;

  PetscFunctionBegin;
  PetscCall(SNESSolve(snes, NULL, x));
  PetscCall(SNESGetConvergedReason(snes, &reason));
  PetscCall(SNESGetIterationNumber(snes, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s after %" PetscInt_FMT "\n", SNESConvergedReasons[reason], iterations));
  CHECK((expected ? reason == expected : reason > 0) && least <= iterations && iterations <= most,
        "The solver ends with %s after %" PetscInt_FMT " iterations", SNESConvergedReasons[reason], iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(const Case *c, const char options[], SNESConvergedReason expected, PetscInt least,
                            PetscInt most)
{
  SNES snes;

  PetscFunctionBegin;
  PetscCall(Solver(c, options, &snes));
  PetscCall(CheckEnds(snes, c->x, expected, least, most));
  PetscCall(SNESDestroy(&snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error is taken near the middle, as the mesh does not resolve the layer at the end where nu is small. */
static PetscErrorCode TestRod(Rod rod, const char options[], PetscReal tolerance)
{
  const PetscReal middle[3] = {0.45, 0.1, 0.1};
  PetscScalar value, exact;
  Case c;

  PetscFunctionBegin;
  PetscCall(RodCreate(COARSE, &rod, PETSC_TRUE, &c));
  PetscCall(Solve(&c, options, SNES_CONVERGED_ITERATING, 1, 20));
  PetscCall(DMFasdgEvaluate(c.dm, c.x, 1, middle, &value, NULL));
  PetscCall(RodExact(middle, &exact, &rod));
  CHECK_CLOSE(value, exact, tolerance);
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Long steps reach the walls' value, and go on there, where the residual is all round-off. */
static PetscErrorCode TestHeating(const char options[], PetscBool nonlinear)
{
  Rod rod = {POWER, 3, 1, 1, nonlinear ? 0.3 : 0};
  Case c;
  TS ts;

  PetscFunctionBegin;
  PetscCall(RodCreate(COARSE, &rod, nonlinear, &c));
  PetscCall(UseOptions(options));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(DMFasdgSetUpTS(c.dm, ts));
  PetscCall(TSSetTimeStep(ts, 2));
  PetscCall(TSSetMaxTime(ts, 32));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, c.x));
  PetscCall(VecSet(c.b, 1));
  PetscCall(CheckSame(options, c.x, c.b, 1e-8));
  PetscCall(TSDestroy(&ts));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOrder(int degree)
{
  Rod rod = {EXPONENTIAL, 1, 0, 1, 0};
  PetscReal errors[2];
  char mesh[256];
  Case c;

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    PetscCall(PetscSNPrintf(mesh, sizeof(mesh), ROD "-dm_fasdg_faces %d,1,1 -dm_fasdg_degree %d", 8 << i, degree));
    PetscCall(RodCreate(mesh, &rod, PETSC_TRUE, &c));
    PetscCall(Solve(&c, "-snes_type fasmg -snes_rtol 1e-12 -snes_stol 0", SNES_CONVERGED_FNORM_RELATIVE, 1, 20));
    PetscCall(DMFasdgComputeNorms(c.dm, c.x, RodExact, &rod, errors + i, NULL));
    PetscCall(CaseDestroy(&c));
  }
  CHECK_CLOSE(PetscLog2Real(errors[0] / errors[1]), degree + 1, 0.25);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It is linear, but the smoother knows little of it. */
static PetscErrorCode Absorber(const PetscReal x[3], PetscScalar u, PetscScalar *r, PetscScalar *slope, void *context)
{
  *slope = x[0] > 0.5 + 1e-12 ? 1e6 : x[0] > 0.5 - 1e-12 ? 5e5 : 0;
  *r = *slope * u;
  return PETSC_SUCCESS;
}

static PetscErrorCode TestAbsorber(void)
{
  Rod rod = {.left = 1};
  Case c;

  PetscFunctionBegin;
  PetscCall(RodCreate(ROD "-dm_fasdg_faces 8,1,1", &rod, PETSC_FALSE, &c));
  PetscCall(DMFasdgSetReaction(c.dm, Absorber, NULL));
  PetscCall(Solve(&c, "-snes_type fasmg", SNES_CONVERGED_ITERATING, 1, 20));
  PetscCall(VecCopy(c.x, c.b));
  PetscCall(VecSet(c.x, 0));
  PetscCall(DMSetMatType(c.dm, MATAIJ));
  PetscCall(Solve(&c, "-pc_type redundant", SNES_CONVERGED_ITERATING, 1, 1));
  PetscCall(CheckSame("the absorber", c.b, c.x, 1e-6));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Cube(const PetscReal x[3], PetscScalar u, PetscScalar *r, PetscScalar *slope, void *context)
{
  *r = 100 * u * u * u;
  *slope = 300 * u * u;
  return PETSC_SUCCESS;
}

/* A solution that is 1 up to x = `slab` and then a parabola, and a factor on its source. */
typedef struct {
  PetscReal slab, scale;
} Bend;

static PetscErrorCode Bent(const PetscReal x[3], PetscScalar *u, void *context)
{
  const Bend *bend = context;

  *u = 1 - PetscSqr(PetscMax(0, x[0] - bend->slab) / (1 - bend->slab));
  return PETSC_SUCCESS;
}

static PetscErrorCode BentSource(const PetscReal x[3], PetscScalar *f, void *context)
{
  const Bend *bend = context;
  PetscScalar u;

  PetscCall(Bent(x, &u, context));
  *f = (100 * u * u * u + 2 / PetscSqr(1 - bend->slab) * (x[0] > bend->slab - 1e-9)) * bend->scale;
  return PETSC_SUCCESS;
}

static PetscErrorCode Slab(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = x[0] < 0.25 ? 1e12 : 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode BentCreate(const char mesh[], Rod *rod, Bend *bend, Case *c)
{
  PetscFunctionBegin;
  PetscCall(RodCreate(mesh, rod, PETSC_FALSE, c));
  PetscCall(DMFasdgSetReaction(c->dm, Cube, NULL));
  PetscCall(DMFasdgSetSourceFunction(c->dm, BentSource, bend));
  PetscCall(DMFasdgInterpolate(c->dm, Bent, bend, c->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A huge Robin coefficient, or a slab at the wall, makes up the first residual. */
static PetscErrorCode TestStiffWall(const char options[], PetscBool robin, PetscReal guess)
{
  Rod rod = {.left = robin ? 1e20 : 1, .guess = guess};
  Bend bend = {robin ? 0 : 0.25, 1};
  Case c;

  PetscFunctionBegin;
  PetscCall(
      BentCreate(robin ? COARSE "-dm_fasdg_robin xmin -dm_fasdg_robin_coefficient 1e20" : COARSE, &rod, &bend, &c));
  if (!robin) PetscCall(DMFasdgSetDiffusivityFunction(c.dm, Slab, NULL));
  PetscCall(Solve(&c, options, SNES_CONVERGED_ITERATING, 1, 20));
  PetscCall(CheckSame(options, c.x, c.b, 1e-6));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ThirdStep(SNES snes, PetscInt it, PetscReal xnorm, PetscReal step, PetscReal fnorm,
                                SNESConvergedReason *reason, void *last)
{
  PetscReal size, distance;
  Vec x;

  PetscFunctionBegin;
  PetscCall(SNESGetSolution(snes, &x));
  PetscCall(VecNorm(x, NORM_2, &size));
  CHECK_CLOSE(xnorm, size, 1e-14 * size);
  if (it > 1) {
    PetscCall(Distance(last, x, &distance));
    CHECK_CLOSE(step, distance * size, 1e-13 * size);
  }
  PetscCall(VecCopy(x, last));
  *reason = it == 3 ? SNES_CONVERGED_ITS : SNES_CONVERGED_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Disturb(SNES snes, PetscInt it)
{
  Vec x;

  PetscFunctionBegin;
  PetscCall(SNESGetSolution(snes, &x));
  if (it == 1) PetscCall(VecShift(x, 1e4));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestTolerances(void)
{
  static const struct {
    const char *options;
    SNESConvergedReason reason;
    PetscInt least, most;
  } runs[] = {{"-snes_type fasmg -snes_rtol 0 -snes_stol 1e-4", SNES_CONVERGED_SNORM_RELATIVE, 1, 4},
              {"-snes_type fasmg -snes_max_funcs 2", SNES_DIVERGED_FUNCTION_COUNT, 1, 1},
              {"-snes_type fasmg -snes_atol 1e9", SNES_CONVERGED_FNORM_ABS, 0, 0},
              {"-snes_type fasmg -snes_atol 1e9 -snes_force_iteration", SNES_CONVERGED_FNORM_ABS, 1, 1},
              {"-snes_type fasmg -snes_convergence_test skip -snes_max_it 20", SNES_CONVERGED_ITS, 20, 20}};
  Rod rod = {.left = 1};
  Bend bend = {0, 1};
  SNES snes;
  Case c;

  PetscFunctionBegin;
  PetscCall(BentCreate(COARSE, &rod, &bend, &c));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(runs); i++) {
    PetscCall(VecSet(c.x, 0));
    PetscCall(Solve(&c, runs[i].options, runs[i].reason, runs[i].least, runs[i].most));
  }
  PetscCall(Solver(&c, "-snes_type fasmg", &snes));
  PetscCall(VecSet(c.x, 0));
  PetscCall(SNESSetUpdate(snes, Disturb));
  PetscCall(CheckEnds(snes, c.x, SNES_DIVERGED_DTOL, 2, 2));
  PetscCall(SNESSetUpdate(snes, NULL));
  PetscCall(VecSet(c.x, 0));
  PetscCall(SNESSetConvergenceTest(snes, ThirdStep, c.b, NULL));
  PetscCall(CheckEnds(snes, c.x, SNES_CONVERGED_ITS, 3, 3));
  PetscCall(SNESDestroy(&snes));

  PetscCall(Solver(&c, "", &snes));
  PetscCall(SNESVISetVariableBounds(snes, c.b, c.b));
  PetscCall(SNESSetType(snes, SNESFASMG));
  CHECK_ERROR(SNESSolve(snes, NULL, c.x), "cannot keep bounds");
  PetscCall(SNESSetType(snes, SNESVINEWTONRSLS)); /* PETSc frees the bounds only for a type that keeps them */
  PetscCall(SNESDestroy(&snes));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each schedule computes the norms that it names, and sees a source that has changed through its context. */
static PetscErrorCode TestSchedule(SNESNormSchedule schedule, PetscInt norms)
{
  Rod rod = {.left = 1};
  Bend bend = {0, 0.5};
  PetscInt count;
  SNES snes;
  Case c;

  PetscFunctionBegin;
  PetscCall(BentCreate(COARSE, &rod, &bend, &c));
  PetscCall(Solver(&c, "-snes_type fasmg -snes_max_it 8 -snes_convergence_test skip", &snes));
  PetscCall(SNESSetNormSchedule(snes, schedule));
  PetscCall(SNESSetConvergenceHistory(snes, NULL, NULL, PETSC_DECIDE, PETSC_TRUE));
  PetscCall(CheckEnds(snes, c.x, SNES_CONVERGED_ITS, 8, 8));
  bend.scale = 1;
  PetscCall(CheckEnds(snes, c.x, SNES_CONVERGED_ITS, 8, 8));
  PetscCall(CheckSame(SNESNormSchedules[schedule], c.x, c.b, 1e-7));
  PetscCall(SNESGetConvergenceHistory(snes, NULL, NULL, &count));
  CHECK(count == norms, "The schedule %s has %" PetscInt_FMT " norms", SNESNormSchedules[schedule], count);
  PetscCall(SNESDestroy(&snes));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (int i = 0; i < 2; i++) {
    PetscCall(TestRod((Rod){EXPONENTIAL, 2, 1, 1, 0}, solvers[i], 1e-6));
    PetscCall(TestRod((Rod){EXPONENTIAL, -3, -1, -1, 1}, solvers[i], 1e-6));
    PetscCall(TestRod((Rod){EXPONENTIAL, 4, 0, 0, -1}, solvers[i], 1e-6));
    PetscCall(TestRod((Rod){POWER, 5, 1, 1, 0.3}, solvers[i], 1e-6));
    PetscCall(TestRod((Rod){EXPONENTIAL, 5, 0, -1, -1}, solvers[i], 1e-3));
    PetscCall(TestRod((Rod){POWER, 2.5, 1, 0.1, 1}, solvers[i], 1e-3));
    PetscCall(TestRod((Rod){POWER, 1, 1, 0, 1}, solvers[i], 3e-3));
    PetscCall(TestHeating(solvers[i], PETSC_TRUE));
    PetscCall(TestHeating(solvers[i], PETSC_FALSE));
    for (int robin = 0; robin < 2; robin++)
      for (int guess = 0; guess <= 3; guess += 3) PetscCall(TestStiffWall(solvers[i], (PetscBool)robin, guess));
  }
  PetscCall(TestRod((Rod){EXPONENTIAL, -6, 0, -1, 1}, solvers[1], 1e-3));
  PetscCall(TestRod((Rod){EXPONENTIAL, 10, 0, -1, -1}, solvers[1], 1e-3));
  PetscCall(TestRod((Rod){POWER, 6, 2, 0.5, 0.2}, solvers[1], 1e-3));
  PetscCall(TestRod((Rod){EXPONENTIAL, 2, 1, -1, -5}, solvers[1], 1e-3));
  PetscCall(TestAbsorber());
  for (int degree = 2; degree <= 3; degree++) PetscCall(TestOrder(degree));
  PetscCall(TestTolerances());
  PetscCall(TestSchedule(SNES_NORM_ALWAYS, 9));
  PetscCall(TestSchedule(SNES_NORM_NONE, 0));
  PetscCall(TestSchedule(SNES_NORM_INITIAL_ONLY, 1));
  PetscCall(TestSchedule(SNES_NORM_FINAL_ONLY, 1));
  PetscCall(TestSchedule(SNES_NORM_INITIAL_FINAL_ONLY, 2));
  PetscCall(UseOptions(NULL));
  PetscCall(PetscFinalize());
  return 0;
}
