/* A converged solve is within a hundred times the tolerance of a direct one, whatever makes up the norm of the load. */
// TEST sanitize=long ranks=1,3 heap=fast timeout=300
#include "direct.h"
#include "problems.h"

#define CHANNEL "-dm_fasdg_faces 4,4,4 -dm_fasdg_levels p1,p2 -dm_fasdg_neumann ymin,ymax,zmin,zmax "
#define CUBE "-dm_fasdg_faces 2,2,2 -dm_fasdg_levels p1,p2,p4 "

typedef enum { UNIFORM, ELECTRODE, INSULATOR, INCLUSION } Layout;

typedef struct {
  const char *mesh;
  Layout layout;
  PetscReal contrast;
} Problem;

static PetscErrorCode Diffusivity(const PetscReal x[3], PetscScalar *nu, void *context)
{
  const Problem *p = context;
  const int i = (int)(4 * x[0]), j = (int)(4 * x[1]), k = (int)(4 * x[2]);

  *nu = PetscExpReal(PetscSinReal(1 + 5 * i + 11 * j + 17 * k));
  if (p->layout == ELECTRODE && !i) *nu = p->contrast;
  if (p->layout == INSULATOR && i == 2) *nu = 1 / p->contrast;
  if (p->layout == INCLUSION && i == 1 && j == 2 && k == 1) *nu = p->contrast;
  return PETSC_SUCCESS;
}

static PetscErrorCode TestSolver(const Case *c, Vec truth, const char solver[], PetscReal tolerance, PetscBool guess)
{
  KSPConvergedReason reason;
  PetscInt iterations;
  PetscReal error;
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(SolverCreate(c->A, solver, &ksp));
  PetscCall(KSPSetTolerances(ksp, tolerance, PETSC_DEFAULT, PETSC_DEFAULT, 200));
  PetscCall(KSPSetInitialGuessNonzero(ksp, guess));
  PetscCall(VecSet(c->x, 1));
  PetscCall(KSPSolve(ksp, c->b, c->x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(RelativeError(c->A, c->x, truth, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  %s to %g: %s, %" PetscInt_FMT " iterations, error %.1e\n", solver,
                        tolerance, KSPConvergedReasons[reason], iterations, error));
  CHECK(reason > 0, "%s has not converged", solver);
  CHECK(error <= 100 * tolerance, "%s: a wrong answer", solver);
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestProblem(Problem *problem)
{
  static const char *const solvers[] = {"-ksp_type ipcg",   "-ksp_type cg",   "-ksp_type gmres",
                                        "-ksp_type fgmres", "-ksp_type bcgs", "-ksp_type minres"};
  Vec truth;
  Case c;

  PetscFunctionBegin;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s, layout %d, contrast %g\n", problem->mesh, (int)problem->layout,
                        problem->contrast));
  PetscCall(CaseCreate(PETSC_COMM_WORLD, problem->mesh, &c));
  if (problem->layout != UNIFORM) PetscCall(DMFasdgSetDiffusivityFunction(c.dm, Diffusivity, problem));
  PetscCall(DMFasdgComputeLoad(c.dm, c.b));
  PetscCall(VecDuplicate(c.b, &truth));
  PetscCall(SolveDirectly(c.A, c.b, truth));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(solvers); i++) {
    PetscCall(TestSolver(&c, truth, solvers[i], 1e-5, (PetscBool)(i % 2)));
    PetscCall(TestSolver(&c, truth, solvers[i], 1e-9, (PetscBool)(i % 2 == 0)));
  }
  PetscCall(VecDestroy(&truth));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a huge coefficient, Robin's condition is Dirichlet's, so u takes the data over alpha. */
static PetscErrorCode RobinData(PetscInt boundary, const PetscReal x[3], const PetscReal normal[3], PetscScalar *g,
                                void *alpha)
{
  PetscCall(Wave(x, g, NULL));
  *g *= *(PetscReal *)alpha;
  return PETSC_SUCCESS;
}

static PetscErrorCode TestRobin(PetscReal alpha)
{
  Vec truth;
  Case c;

  PetscFunctionBegin;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "alpha %g\n", alpha));
  PetscCall(CaseCreate(PETSC_COMM_WORLD, CUBE "-dm_fasdg_robin all", &c));
  PetscCall(DMFasdgSetRobinCoefficient(c.dm, "all", alpha));
  PetscCall(DMFasdgSetBoundaryFunction(c.dm, "all", RobinData, &alpha));
  PetscCall(DMFasdgComputeLoad(c.dm, c.b));
  PetscCall(VecDuplicate(c.b, &truth));
  PetscCall(SolveDirectly(c.A, c.b, truth));
  for (int i = 0; i < 4; i++)
    PetscCall(TestSolver(&c, truth, i / 2 ? "-ksp_type gmres" : "-ksp_type ipcg", 1e-10, (PetscBool)(i % 2)));
  PetscCall(VecDestroy(&truth));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Round-off in the stiffness outweighs such a kappa, so nothing determines the constant. */
static PetscErrorCode TestAllButSingular(void)
{
  KSP ksp;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, CUBE "-dm_fasdg_neumann all -dm_fasdg_kappa 1e-15", &c));
  PetscCall(SolverCreate(c.A, "-ksp_type ipcg", &ksp));
  CHECK_ERROR(KSPSolve(ksp, c.b, c.x), "Set them to 0");
  PetscCall(KSPDestroy(&ksp));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Problem problems[] = {
      {CUBE, UNIFORM, 1},
      {CUBE "-dm_fasdg_penalty 1e3", UNIFORM, 1},
      {CHANNEL, ELECTRODE, 1e6},
      {CHANNEL, ELECTRODE, 1e12},
      {CHANNEL, INSULATOR, 1e8},
      {CHANNEL, INCLUSION, 1e5},
      {CHANNEL "-dm_fasdg_levels p1,p2,p3 -dm_fasdg_local_levels 1 -dm_fasdg_refine_boundary xmin", ELECTRODE, 1e9}};
  const PetscReal alphas[] = {1e4, 1e10, 1e20, 1e60};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(problems); i++) PetscCall(TestProblem(problems + i));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(alphas); i++) PetscCall(TestRobin(alphas[i]));
  PetscCall(TestAllButSingular());
  PetscCall(UseOptions(NULL));
  PetscCall(PetscFinalize());
  return 0;
}
