/* Bad input fails on all ranks by its cause, and leaves objects that can be destroyed without a leak. */
// TEST ranks=1,3 heap=fast
#include "io_check.h"
#include <sys/resource.h>

#define SMALL "-dm_fasdg_faces 3 -dm_fasdg_degree 2 "
#define PIECES "-dm_fasdg_filename " DATA "assembly.inp' -dm_fasdg_degree 2 "

typedef struct {
  DM dm;
  Vec b, x;
  KSPConvergedReason reason;
  PetscInt iterations;
} Run;

/* The load is rough, and its sum is not zero. */
static PetscErrorCode Prepare(const char options[], Run *run)
{
  PetscCall(CreateDM(PETSC_COMM_WORLD, options, &run->dm));
  PetscCall(CreateVec(run->dm, "b", Cubic, &run->b));
  PetscCall(CreateVec(run->dm, "x", NULL, &run->x));
  return PETSC_SUCCESS;
}

static PetscErrorCode Go(Run *run)
{
  return Solve(run->dm, run->b, run->x, &run->reason, &run->iterations);
}

static PetscErrorCode Clear(Run *run)
{
  PetscCall(VecDestroy(&run->b));
  PetscCall(VecDestroy(&run->x));
  PetscCall(DMDestroy(&run->dm));
  return PETSC_SUCCESS;
}

static PetscErrorCode Try(const char options[], Run *run)
{
  *run = (Run){0};
  PetscErrorCode error = Prepare(options, run);
  if (!error) error = Go(run);
  PetscCall(Clear(run));
  return error;
}

static PetscErrorCode TestOptions(void)
{
  const char *const cases[][2] = {
      {"-dm_fasdg_filename none.msh", "No such file"},
      {"-dm_fasdg_shape ball", "box, shell, diamond"},
      {"-dm_fasdg_neumann left", "xmin (1), xmax (2)"},
      {"-dm_fasdg_diffusivity steel:2", "Unknown material \"steel\""},
      {"-dm_refine 1 -dm_fasdg_local_levels 1 -dm_fasdg_refine_boundary left", "Unknown boundary"},
      {"-dm_refine 1 -dm_fasdg_local_levels 1 -dm_fasdg_refine_ball 5,5,5,1", "would be empty"},
      {SMALL "-pc_fasmg_method fmg", "fas-fmg"},
      {"-dm_fasdg_degree 0", "from 1 to 32"},
      {"-dm_fasdg_degree 33", "from 1 to 32"},
      {"-dm_fasdg_levels p1,p99999999999999999999", "from 1 to 32"},
      {"-dm_fasdg_levels p4,p2", "Degrees must rise"},
      {"-dm_fasdg_levels h,p2", "as in p1,p2,p4,h"},
      {"-dm_fasdg_penalty 1", "greater than 1"},
      {"-dm_fasdg_kappa -1", "kappa is negative"},
      {"-dm_fasdg_diffusivity -1", "nu is negative"},
      {"-dm_fasdg_diffusivity 0", "positive"},
      {"-dm_fasdg_diffusivity 0:", "material:value"},
      {"-dm_fasdg_diffusivity 1,5", "material:value"},
      {"-dm_fasdg_diffusivity 0:1e", "material:value"},
      {"-dm_fasdg_robin_coefficient xmin=2", "boundary:value"},
      {"-dm_fasdg_robin_coefficient xmin:nan", "NaN"},
      {"-dm_fasdg_upper 1,0,1", "upper"},
      {"-dm_fasdg_faces 1001,1001,1001", "index range"},
      {"-dm_refine 12", sizeof(PetscInt) == 4 ? "--with-64-bit-indices" : "index range"},
      {"-dm_refine 40", "p4est's depth"},
      {"-dm_refine 2147483647", "p4est's depth"},
      {"-dm_refine 1 -dm_fasdg_local_levels 2147483647 -dm_fasdg_refine_ball 0,0,0,1", "levels local"}};
  Run run;

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) CHECK_ERROR(Try(cases[i][0], &run), cases[i][1]);
  PetscCall(Try(PIECES, &run));
  CHECK(run.reason > 0, "A mesh in pieces ends with %s", KSPConvergedReasons[run.reason]);
  PetscCall(Try(PIECES "-dm_fasdg_neumann all -dm_fasdg_kappa 1", &run));
  CHECK(run.reason > 0, "A mesh in pieces ends with %s", KSPConvergedReasons[run.reason]);
  return PETSC_SUCCESS;
}

/* Under a limit of 16 GB. The curved mesh would fit if it were straight. */
static PetscErrorCode TestMemory(void)
{
#if !defined(__SANITIZE_ADDRESS__) /* which maps far more */
  struct rlimit limit;
  Run run;

  CHECK(!getrlimit(RLIMIT_AS, &limit) && !setrlimit(RLIMIT_AS, &(struct rlimit){16000000000, limit.rlim_max}),
        "Cannot limit the memory");
  CHECK_ERROR(Try("-dm_fasdg_degree 6 -dm_refine 5", &run), "GB are at hand");
  CHECK_ERROR(Try("-dm_fasdg_shape shell -dm_fasdg_degree 8 -dm_refine 4", &run), "GB are at hand");
  CHECK(!setrlimit(RLIMIT_AS, &limit), "Cannot lift the limit");
#endif
  return PETSC_SUCCESS;
}

/* Seeded strings for the small parsers. Any may be refused, but only with a message of ours, and none may leak. */
static PetscErrorCode TestRandomOptions(int count)
{
  static const char *const options[] = {"levels",      "neumann",  "robin_coefficient",
                                        "diffusivity", "periodic", "periodic_pairs"};
  static const char *const words[] = {"p1", "p2", "p",    "h",    ",", ",", ":", ":",   "0",  "1",   "2",    "-",
                                      ".",  "e",  "xmin", "XMAX", "x", "z", " ", "all", "%s", "inf", "\xe9", "9e999"};
  uint64_t seed = 1;

  for (int i = 0; i < count; i++) {
    const char *option = options[i % PETSC_STATIC_ARRAY_LENGTH(options)];
    char text[128] = "", line[256];
    CheckMessage message = "";
    DM dm;
    for (int j = 0; j <= i % 5; j++) {
      seed = seed * 6364136223846793005U + 1442695040888963407U;
      PetscCall(PetscStrlcat(text, words[(seed >> 33) % PETSC_STATIC_ARRAY_LENGTH(words)], sizeof(text)));
    }
    PetscCall(PetscSNPrintf(line, sizeof(line), "-dm_fasdg_faces 1 -dm_fasdg_%s '%s'", option, text));
    PetscCall(PetscPushErrorHandler(CheckKeepMessage, message));
    const PetscErrorCode error = CreateDM(PETSC_COMM_WORLD, line, &dm);
    PetscCall(PetscPopErrorHandler());
    CHECK(!error || strstr(message, ". ") || strstr(message, "; "), "%s gives no cure: %s", line, message);
    PetscCall(DMDestroy(&dm));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Poison(Vec v, PetscReal value)
{
  PetscScalar *values;

  PetscCall(VecGetArray(v, &values));
  if (PetscGlobalRank == PetscGlobalSize - 1) values[5] = value;
  PetscCall(VecRestoreArray(v, &values));
  return PETSC_SUCCESS;
}

static PetscErrorCode NotANumberOnLastRank(const PetscReal x[3], PetscScalar *value, void *context)
{
  *value = PetscGlobalRank == PetscGlobalSize - 1 ? NAN : 1;
  return context && isnan(*value) ? PETSC_ERR_USER : PETSC_SUCCESS;
}

/* The same DM solves once the coefficient is mended. */
static PetscErrorCode TestCoefficients(void)
{
  const PetscReal on_last = PetscGlobalRank == PetscGlobalSize - 1 ? NAN : 1;
  Run run;

  PetscCall(Prepare(SMALL, &run));
  CHECK_ERROR(DMFasdgSetKappa(run.dm, on_last), "kappa is NaN");
  CHECK_ERROR(DMFasdgSetDiffusivity(run.dm, "all", on_last), "nu is NaN");
  PetscCall(DMFasdgSetDiffusivityFunction(run.dm, NotANumberOnLastRank, NULL));
  CHECK_ERROR(Go(&run), "diffusivity is NaN");
  PetscCall(DMFasdgSetDiffusivityFunction(run.dm, NotANumberOnLastRank, &run));
  CHECK_ERROR(Go(&run), "failed at");
  for (int i = 0; i < 2; i++) {
    PetscCall(VecSet(run.x, 1));
    PetscCall(Poison(run.x, i ? NAN : -1));
    PetscCall(DMFasdgSetDiffusivityVec(run.dm, run.x));
    CHECK_ERROR(Go(&run), i ? "diffusivity is NaN" : "diffusivity is negative");
  }
  PetscCall(DMFasdgSetDiffusivity(run.dm, "all", 1));
  PetscCall(Go(&run));
  CHECK(run.reason > 0, "The mended problem ends with %s", KSPConvergedReasons[run.reason]);
  return Clear(&run);
}

static PetscErrorCode TrueReduction(const Run *run, PetscReal *reduction)
{
  PetscReal load;
  Mat A;
  Vec r;

  PetscCall(DMCreateMatrix(run->dm, &A));
  PetscCall(VecDuplicate(run->b, &r));
  PetscCall(MatResidual(A, run->b, run->x, r));
  PetscCall(VecNorm(r, NORM_2, reduction));
  PetscCall(VecNorm(run->b, NORM_2, &load));
  *reduction /= load;
  PetscCall(VecDestroy(&r));
  PetscCall(MatDestroy(&A));
  return PETSC_SUCCESS;
}

/* On the unit cube with closed walls and a tiny kappa, u is the load's sum over kappa, up to a part of order one. */
static PetscErrorCode CheckNearlyConstant(const Run *run, PetscReal kappa)
{
  PetscReal sum, least, most;

  PetscCall(VecSum(run->b, &sum));
  PetscCall(VecMin(run->x, NULL, &least));
  PetscCall(VecMax(run->x, NULL, &most));
  CHECK_CLOSE(kappa * least / sum, 1, 1e-8);
  CHECK_CLOSE(kappa * most / sum, 1, 1e-8);
  return PETSC_SUCCESS;
}

/* Past the reach of round-off: by the tolerance, and by a problem that is all but singular. That one may count as
   converged only if its solution is right. */
static PetscErrorCode TestStalls(const char solver[])
{
  const char *const problems[] = {"-ksp_rtol 1e-30", "-dm_fasdg_neumann all -dm_fasdg_kappa 1e-9"};
  char options[256];
  PetscReal reduction;
  Run run;

  for (int i = 0; i < 2; i++) {
    PetscCall(PetscSNPrintf(options, sizeof(options), SMALL "%s %s", problems[i], solver));
    PetscCall(Prepare(options, &run));
    PetscCall(Go(&run));
    PetscCall(TrueReduction(&run, &reduction));
    if (i && run.reason > 0) PetscCall(CheckNearlyConstant(&run, 1e-9));
    CHECK((i || run.reason < 0) && run.iterations < 400 && (i ? reduction > 1e-9 : reduction < 1e-12),
          "%s: %s after %" PetscInt_FMT " iterations at %g", options, KSPConvergedReasons[run.reason], run.iterations,
          reduction);
    PetscCall(Clear(&run));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TestLoads(const char solver[])
{
  char options[256];
  PetscReal size;
  Run run;

  PetscCall(PetscSNPrintf(options, sizeof(options), SMALL "%s", solver));
  PetscCall(Prepare(options, &run));
  for (int i = 0; i < 2; i++) {
    PetscCall(Poison(run.b, i ? INFINITY : NAN));
    PetscCall(Go(&run));
    CHECK(run.reason == KSP_DIVERGED_NANORINF && !run.iterations, "%s: %s", solver, KSPConvergedReasons[run.reason]);
  }
  PetscCall(VecSet(run.b, 0));
  PetscCall(Go(&run));
  PetscCall(VecNorm(run.x, NORM_1, &size));
  CHECK(run.reason > 0 && !run.iterations && size == 0, "%s: a zero load gives %g", solver, size);
  return Clear(&run);
}

/* It is reported, and the solution is that of its compatible part. */
static PetscErrorCode TestIncompatible(void)
{
  FILE *const standard = PETSC_STDERR;
  char text[512] = "";
  PetscReal reduction, mean;
  PetscInt size;
  Run run;

  PetscCall(Prepare(SMALL "-dm_fasdg_neumann all", &run));
  PETSC_STDERR = tmpfile();
  CHECK(PETSC_STDERR, "Cannot make a temporary file");
  PetscCall(Go(&run));
  rewind(PETSC_STDERR);
  const int warned = fgets(text, sizeof(text), PETSC_STDERR) && strstr(text, "the load is incompatible");
  (void)fclose(PETSC_STDERR);
  PETSC_STDERR = standard;
  CHECK(warned == !PetscGlobalRank, "Rank %d says \"%s\"", PetscGlobalRank, text);
  PetscCall(VecSum(run.b, &mean));
  PetscCall(VecGetSize(run.b, &size));
  PetscCall(VecShift(run.b, -mean / (PetscReal)size));
  PetscCall(TrueReduction(&run, &reduction));
  CHECK(run.reason > 0 && reduction < 1e-9, "%s at %g", KSPConvergedReasons[run.reason], reduction);
  return Clear(&run);
}

int main(int argc, char **argv)
{
  const char *const solvers[] = {"", "-ksp_type richardson", "-ksp_type fcg", "-ksp_type cg", "-ksp_type fgmres"};
  PetscInt strings = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-strings", &strings, NULL));
  PetscCall(TestOptions());
  if (PetscGlobalSize == 1) PetscCall(TestMemory());
  if (PetscGlobalSize == 1) PetscCall(TestRandomOptions(strings ? (int)strings : 600));
  PetscCall(TestCoefficients());
  for (int i = 0; i < (PetscGlobalSize == 1 ? 5 : 2); i++) {
    PetscCall(TestStalls(solvers[i]));
    PetscCall(TestLoads(solvers[i]));
  }
  PetscCall(TestIncompatible());
  PetscCall(PetscFinalize());
  return 0;
}
