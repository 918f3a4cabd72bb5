/* The safety net: a slow solve moves to it, an easy one does not, and under cg the cycle stays symmetric and positive.
 */
// TEST ranks=1,3 heap=fast
#include "case.h"
#include "direct.h"

#define NEEDLES                                                                                                        \
  "-dm_fasdg_faces 2,6,6 -dm_fasdg_degree 3 -dm_fasdg_upper 300,1,1 -dm_fasdg_neumann ymin,ymax,zmin,zmax "
#define TO_1E_8 "-ksp_rtol 1e-8 -ksp_view ascii:view.txt "

static PetscErrorCode CheckView(const char text[])
{
  char line[512];
  int found = 0;

  if (PetscGlobalRank) return PETSC_SUCCESS;
  FILE *file = fopen("view.txt", "r");
  CHECK(file, "There is no view");
  while (fgets(line, sizeof(line), file)) found |= strstr(line, text) != NULL;
  CHECK(!fclose(file) && found, "The view lacks \"%s\"", text);
  return PETSC_SUCCESS;
}

static PetscErrorCode Solve(Case *c, const char options[], PetscInt most, const char view[])
{
  PetscReal error;

  PetscCall(CaseSolve(c, options));
  PetscCall(RelativeError(c->A, c->x, c->y, &error));
  CHECK(c->iterations <= most && error < 1e-6, "The error is %g", error);
  return CheckView(view);
}

/* No chain helps on needles, which are thin along two axes. */
static PetscErrorCode TestNeedles(const char walls[])
{
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, NEEDLES "%s", walls));
  PetscCall(CaseNoise(&c, 1, c.b));
  PetscCall(SolveDirectly(c.A, c.b, c.y));
  PetscCall(Solve(&c, TO_1E_8, 20, "a solve gained too little"));
  PetscCall(CheckView("safety net: on"));
  PetscCall(Solve(&c, TO_1E_8 "-ksp_type fgmres", 20, "safety net: on"));
  PetscCall(Solve(&c, TO_1E_8 "-ksp_type cg", 30, "safety net: on"));
  PetscCall(Solve(&c, TO_1E_8 "-ksp_reuse_preconditioner", 20, "safety net: on"));
  PetscCall(Solve(&c, TO_1E_8 "-pc_fasmg_safety_net always", 15, "safety net: on, as asked"));
  PetscCall(Solve(&c, TO_1E_8 "-pc_fasmg_safety_net always -mg_levels_fdschwarz_amg_pc_type gamg", 30, "type: gamg"));
  PetscCall(CaseSolve(&c, TO_1E_8 "-pc_fasmg_safety_net never -ksp_max_it 12"));
  PetscCall(CheckView("safety net: off, as asked"));
  CHECK(c.reduction > 1e-6, "This problem does not need the net");
  PetscCall(CaseSolve(&c, TO_1E_8 "-mg_levels_ksp_type richardson -ksp_max_it 12"));
  PetscCall(CheckView("safety net: off so far"));
  return CaseDestroy(&c);
}

/* The net follows nu under reuse. Without a load, a pass that is slow must not pass for converged. */
static PetscErrorCode TestLaterSolves(void)
{
  KSPConvergedReason reason;
  PetscReal size;
  Case c;
  KSP ksp;
  PC pc;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, NEEDLES));
  PetscCall(KSPCreate(c.comm, &ksp));
  PetscCall(KSPSetOperators(ksp, c.A, c.A));
  PetscCall(KSPSetType(ksp, KSPCR));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(KSPSetTolerances(ksp, 1e-8, 0, PETSC_DEFAULT, 25));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  PetscCall(CaseNoise(&c, 1, c.x));
  PetscCall(VecSet(c.b, 0));
  PetscCall(KSPSolve(ksp, c.b, c.x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(VecNorm(c.x, NORM_INFINITY, &size));
  CHECK(reason < 0 || size < 1e-5, "An error of %g counts as converged", size);
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_FALSE));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetReusePreconditioner(ksp, PETSC_TRUE));
  PetscCall(PCFasmgSetSafetyNet(pc, PC_FASMG_NET_ALWAYS));
  CHECK_ERROR(PCFasmgSetSafetyNet(pc, (PCFasmgSafetyNet)3), "PC_FASMG_NET_AUTO");
  PetscCall(CaseNoise(&c, 1, c.b));
  PetscCall(KSPSolve(ksp, c.b, c.y));
  PetscCall(DMFasdgSetDiffusivity(c.dm, "all", 2));
  PetscCall(KSPSetTolerances(ksp, 1e-8, 0, PETSC_DEFAULT, 40));
  PetscCall(KSPSolve(ksp, c.b, c.x));
  PetscCall(VecScale(c.x, 2));
  CHECK_SAME(c.x, c.y, 1e-6);
  PetscCall(KSPDestroy(&ksp));
  return CaseDestroy(&c);
}

static PetscErrorCode TestEasy(void)
{
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "-dm_fasdg_faces 2,1,1 -dm_fasdg_degree 3"));
  PetscCall(SolveDirectly(c.A, c.b, c.y));
  PetscCall(Solve(&c, TO_1E_8, 6, "safety net: off so far"));
  PetscCall(Solve(&c, TO_1E_8 "-pc_fasmg_safety_net always", 8, "algebraic multigrid on the low-order matrix"));
  return CaseDestroy(&c);
}

static PetscErrorCode RoughOnTheLeft(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = x[0] < 0.3 ? pow(1e3, Uniform(HashPoint(7, x))) : PatchValue(3, x);
  return PETSC_SUCCESS;
}

/* With chains, exact elements and jumps. KSPCG fails if the cycle is indefinite, and gives its condition number. */
static PetscErrorCode TestSymmetry(const char text[])
{
  PetscReal forth, back, size, least, most;
  PetscOptions options;
  Case c;
  KSP ksp;
  PC pc;

  PetscCall(
      CaseCreate(PETSC_COMM_WORLD, &c,
                 "-dm_fasdg_faces 3,3,6 -dm_fasdg_degree 3 -dm_fasdg_grading 1,1,100 -dm_fasdg_neumann zmin,zmax"));
  PetscCall(DMFasdgSetDiffusivityFunction(c.dm, RoughOnTheLeft, NULL));
  PetscCall(CaseNoise(&c, 1, c.b));
  PetscCall(CaseNoise(&c, 2, c.y));
  PetscCall(CaseBegin(text, &options));
  PetscCall(KSPCreate(c.comm, &ksp));
  PetscCall(KSPSetOperators(ksp, c.A, c.A));
  PetscCall(KSPSetComputeSingularValues(ksp, PETSC_TRUE));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, c.b, c.x));
  PetscCall(KSPComputeExtremeSingularValues(ksp, &most, &least));
  CHECK(most < 30 * least, "The cycle's spectrum is [%g, %g]", least, most);
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCApply(pc, c.b, c.z));
  PetscCall(VecDot(c.y, c.z, &forth));
  PetscCall(VecDot(c.b, c.z, &size));
  PetscCall(PCApply(pc, c.y, c.z));
  PetscCall(VecDot(c.b, c.z, &back));
  CHECK_CLOSE((forth - back) / size, 0, 1e-9);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(CaseEnd(text, &options));
  return CaseDestroy(&c);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestEasy());
  PetscCall(TestLaterSolves());
  PetscCall(TestNeedles(""));
  PetscCall(TestNeedles("-dm_fasdg_neumann all"));
  PetscCall(TestSymmetry("-ksp_type cg -pc_type fasmg -pc_fasmg_precision double"));
  PetscCall(TestSymmetry("-ksp_type cg -pc_type fasmg -pc_fasmg_safety_net always"));
  PetscCall(PetscFinalize());
  return 0;
}
