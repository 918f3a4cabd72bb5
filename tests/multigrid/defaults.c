/* The default method on the rough problem: its iterations on easy and hard meshes, under every outer method. */
// TEST name=iterations ranks=1 heap=fast sanitize=no args=-part iterations
// TEST name=outer ranks=1 heap=fast sanitize=no args=-part outer
// TEST name=choices ranks=1,3 heap=fast args=-part choices
#include "case.h"

#define KERSHAW(epsilon) "-dm_fasdg_shape kershaw -dm_fasdg_faces 6,4,4 -dm_fasdg_kershaw_epsilon " #epsilon " "
#define DIAMOND "-dm_fasdg_shape diamond -dm_fasdg_faces 2,2,3 "
#define SIXES "-dm_fasdg_faces 6,6,6 -dm_fasdg_degree 3 "

/* These two are 1 or 1e6 on the cells of SIXES. */
static PetscErrorCode Checkerboard(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = ((int)(6 * x[0]) + (int)(6 * x[1]) + (int)(6 * x[2])) % 2 ? 1e6 : 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode Strata(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = (int)(6 * x[2]) % 2 ? 1e6 : 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode Layer(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = x[2] < 0.5 ? 8 : 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode Patchwork(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = PatchValue(6, x);
  return PETSC_SUCCESS;
}

/* Its surface cuts through cells. */
static PetscErrorCode Ball(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = hypot(hypot(x[0] - 0.42, x[1] - 0.55), x[2] - 0.58) < 0.22 ? 100 : 1;
  return PETSC_SUCCESS;
}

/* Narrower than a cell, so that it raises neither the mean of nu nor its values on the faces. */
static PetscErrorCode Bump(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = 1 + 10 * exp(-(PetscSqr(x[0] - 0.375) + PetscSqr(x[1] - 0.375) + PetscSqr(x[2] - 0.375)) / 0.0025);
  return PETSC_SUCCESS;
}

/* These two are smooth, but vary tenfold within a cell of the default box. */
static PetscErrorCode Slope(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = exp(10 * x[0] - 5 * x[1]);
  return PETSC_SUCCESS;
}

static PetscErrorCode Waves(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = exp(2 * sin(7 * x[0] + 3 * x[1]) + 1.5 * cos(9 * x[1] - 4 * x[2]) + sin(11 * x[2] + 5 * x[0]));
  return PETSC_SUCCESS;
}

/* Smooth, but no tensor product comes near it. */
static PetscErrorCode EggBox(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = 1 + 0.9 * sin(15 * x[0]) * sin(15 * x[1]) * sin(15 * x[2]);
  return PETSC_SUCCESS;
}

typedef struct {
  const char *options;
  DMFasdgFunction *nu;
  PetscInt most;
} Trial;

static const Trial sized[] = {
    {"-dm_fasdg_faces 8,8,8 -dm_fasdg_degree 2", NULL, 8},
    {"-dm_fasdg_faces 9,9,9 -dm_fasdg_degree 2", NULL, 8},
    {"-dm_fasdg_faces 4,4,4 -dm_fasdg_degree 7", NULL, 8},
    {"-dm_fasdg_faces 4,4,2 -dm_fasdg_degree 14 -dm_fasdg_upper 2,2,1", NULL, 8},
    {"-dm_fasdg_faces 2,2,2 -dm_fasdg_degree 24", NULL, 8},
    {"-dm_fasdg_kappa 1e3", NULL, 8},
    {"-dm_fasdg_kappa 1e8", NULL, 8},
    {"-dm_fasdg_shape shell", NULL, 8},
    {"-dm_fasdg_shape shell -dm_fasdg_faces 2,2,2 -dm_fasdg_degree 12", NULL, 8},
    {"-dm_fasdg_faces 2,2,16 -dm_fasdg_upper 24,24,16", NULL, 12},
    {"-dm_fasdg_faces 16,2,2 -dm_fasdg_upper 16,96,96", NULL, 14},
    {"-dm_fasdg_faces 8,2,8 -dm_fasdg_upper 8,96,8", NULL, 14},
    {"-dm_fasdg_faces 7 -dm_fasdg_upper 1,1,7 -dm_fasdg_degree 2 -dm_fasdg_penalty 50", NULL, 7},
    {"-dm_fasdg_faces 3,3,11 -dm_fasdg_upper 1000,1000,1", NULL, 4},
    {"-dm_fasdg_faces 3,3,61 -dm_fasdg_upper 1000,1000,4", NULL, 7},
    {DIAMOND "-dm_fasdg_degree 7", NULL, 10},
    {"-dm_fasdg_shape diamond -dm_fasdg_faces 2,2,4 -dm_fasdg_degree 12", NULL, 11},
    {"-dm_fasdg_faces 5,5,5 -dm_fasdg_levels p1,p3,p6,p12 -dm_fasdg_local_levels 1 -dm_fasdg_refine_ball "
     "0.5,0.5,0.5,0.3",
     NULL, 14},
    {"-dm_fasdg_faces 6 -dm_fasdg_degree 4", EggBox, 9},
    {KERSHAW(0.3), NULL, 15},
    {KERSHAW(0.05) "-dm_fasdg_degree 3", NULL, 20},
};

static const Trial hard[] = {
    {"-dm_fasdg_faces 2,2,8 -dm_fasdg_upper 96,96,8 -dm_fasdg_degree 3", NULL, 8},
    {"-dm_fasdg_faces 3,3,10 -dm_fasdg_grading 1,1,1000 -dm_fasdg_degree 3", NULL, 6},
    {DIAMOND "-dm_fasdg_degree 3 -dm_fasdg_neumann all", NULL, 9},
    {KERSHAW(0.3) "-dm_fasdg_degree 2", NULL, 15},
    {"-dm_fasdg_faces 3,3,3 -dm_fasdg_degree 2 -dm_refine 2 -dm_fasdg_local_levels 2 "
     "-dm_fasdg_refine_ball 0.17,0.17,0.17,0.16",
     NULL, 15},
    {"-dm_fasdg_local_levels 2 -dm_fasdg_refine_ball 0.4,0.4,0.4,0.3", NULL, 15},
    {SIXES, Checkerboard, 8},
    {SIXES, Strata, 15},
    {SIXES, Patchwork, 24},
    {SIXES, Ball, 24},
    {"-dm_fasdg_degree 6", Bump, 15},
    {"", Slope, 8},
    {"-dm_fasdg_degree 6", Waves, 8},
};

static PetscErrorCode Create(const Trial *trial, Case *c)
{
  PetscCall(CaseCreate(PETSC_COMM_WORLD, c, "%s", trial->options));
  if (trial->nu) PetscCall(DMFasdgSetDiffusivityFunction(c->dm, trial->nu, NULL));
  return CaseNoise(c, 1, c->b);
}

/* Goes on after a miss, so that one run shows them all. */
static PetscErrorCode Try(Case *c, const char options[], PetscInt most, int *misses)
{
  PetscCall(CaseSolve(c, options));
  if (c->reduction < 1.05e-10 && c->iterations <= most) return PETSC_SUCCESS;
  ++*misses;
  return PetscPrintf(c->comm, "  MISSED: %" PetscInt_FMT " iterations should do\n", most);
}

static PetscErrorCode TestIterations(int *misses)
{
  Case c;

  for (int i = 0; i < LENGTH(sized); i++) {
    PetscCall(Create(sized + i, &c));
    PetscCall(Try(&c, "", sized[i].most, misses));
    PetscCall(CaseDestroy(&c));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TestOuterMethods(int *misses)
{
  static const char *const others[] = {"-ksp_type cg",  "-ksp_type gmres", "-ksp_type fgmres",
                                       "-ksp_type fcg", "-ksp_type bcgs",  "-ksp_type richardson"};
  Case c;

  for (int i = 0; i < LENGTH(hard); i++) {
    PetscCall(Create(hard + i, &c));
    PetscCall(Try(&c, "", hard[i].most, misses));
    for (int k = 0; k < LENGTH(others); k++) PetscCall(Try(&c, others[k], 2 * hard[i].most, misses));
    PetscCall(CaseDestroy(&c));
  }
  return PETSC_SUCCESS;
}

/* A monitor takes the smoother out of the cycle and hands it to PETSc, whose polynomial must be ours. */
static PetscErrorCode TestChebyshev(void)
{
  Case c;

  PetscCall(Create(&(Trial){.options = KERSHAW(0.3) "-dm_fasdg_degree 2"}, &c));
  PetscCall(CaseSolve(&c, "-ksp_type gmres -ksp_max_it 2"));
  PetscCall(VecCopy(c.x, c.y));
  PetscCall(CaseSolve(&c, "-ksp_type gmres -ksp_max_it 2 -mg_levels_ksp_monitor ascii:/dev/null"));
  CHECK_SAME(c.x, c.y, 1e-9);
  return CaseDestroy(&c);
}

/* Solves with a solver that has been used before, and checks how many elements its root has. */
static PetscErrorCode SolveAgain(Case *c, KSP ksp, PetscInt root_elements)
{
  PetscInt unknowns;
  KSP root;
  Mat A;
  PC pc;

  PetscCall(KSPSolve(ksp, c->b, c->x));
  PetscCall(MatMult(c->A, c->x, c->z));
  CHECK_SAME(c->z, c->b, 1.05e-10);
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCMGGetCoarseSolve(pc, &root));
  PetscCall(KSPGetOperators(root, &A, NULL));
  PetscCall(MatGetSize(A, &unknowns, NULL));
  CHECK(unknowns == 8 * root_elements, "The root has %" PetscInt_FMT " unknowns", unknowns);
  return PETSC_SUCCESS;
}

/* The coarse levels follow nu there and back, unless the user has spelled them out. */
static PetscErrorCode TestLevelsFollowNu(const char options[], DMFasdgFunction *nu, PetscInt root_elements)
{
  Case c;
  KSP ksp;
  PC pc;

  PetscCall(Create(&(Trial){.options = options}, &c));
  PetscCall(KSPCreate(c.comm, &ksp));
  PetscCall(KSPSetOperators(ksp, c.A, c.A));
  PetscCall(KSPSetType(ksp, KSPIPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(KSPSetTolerances(ksp, 1e-10, 0, PETSC_DEFAULT, 40));
  PetscCall(SolveAgain(&c, ksp, 27));
  PetscCall(DMFasdgSetDiffusivityFunction(c.dm, nu, NULL));
  PetscCall(SolveAgain(&c, ksp, root_elements));
  PetscCall(DMFasdgSetKappa(c.dm, 1e5));
  PetscCall(SolveAgain(&c, ksp, root_elements));
  PetscCall(DMFasdgSetDiffusivity(c.dm, "all", 2));
  PetscCall(SolveAgain(&c, ksp, 27));
  PetscCall(KSPDestroy(&ksp));
  return CaseDestroy(&c);
}

/* What the default saves on its sweeps counts on its own smoother and steps, and must not reach the user's. */
static PetscErrorCode TestUsersSmoothers(int *misses)
{
  Case c;

  PetscCall(Create(&(Trial){.options = SIXES "-dm_fasdg_upper 1,1,4"}, &c));
  PetscCall(Try(&c, "-mg_levels_ksp_type chebyshev", 15, misses));
  PetscCall(Try(&c, "-pc_fasmg_steps 0,1", 30, misses));
  return CaseDestroy(&c);
}

static PetscErrorCode TestChoices(int *misses)
{
  PetscCall(TestUsersSmoothers(misses));
  PetscCall(TestChebyshev());
  PetscCall(TestLevelsFollowNu("-dm_fasdg_faces 6,6,6 -dm_fasdg_degree 2", Checkerboard, 216));
  PetscCall(TestLevelsFollowNu("-dm_fasdg_faces 6,6,6 -dm_fasdg_degree 2 -dm_refine 1 -dm_fasdg_local_levels 1 "
                               "-dm_fasdg_refine_ball 0.3,0.3,0.3,0.2",
                               Checkerboard, 216));
  PetscCall(TestLevelsFollowNu("-dm_fasdg_faces 3,3,3 -dm_fasdg_degree 2 -dm_refine 1", Layer, 216));
  PetscCall(TestLevelsFollowNu("-dm_fasdg_faces 3,3,3 -dm_fasdg_levels p1,p2,h", Layer, 27));
  return PETSC_SUCCESS;
}

int main(int argc, char **argv)
{
  static const char *const parts[] = {"iterations", "outer", "choices"};
  PetscInt part = 0;
  int misses = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetEList(NULL, NULL, "-part", parts, LENGTH(parts), &part, NULL));
  PetscCall(part == 0 ? TestIterations(&misses) : part == 1 ? TestOuterMethods(&misses) : TestChoices(&misses));
  CHECK(!misses, "%d solves missed their bounds", misses);
  PetscCall(PetscFinalize());
  return 0;
}
