/* PCMG's functions and options on a PCFASMG: each works or is refused. */
// TEST ranks=1,3 heap=fast
#include "problems.h"

#define DEEP_MESH "-dm_fasdg_faces 2,1,1 -dm_fasdg_levels p1,p2,h,p3 "
#define PAPER "-ksp_type preonly -pc_fasmg_method cs-mg-was "

static PetscErrorCode Prepared(const Case *c, const char options[], KSP *ksp, PC *pc)
{
  PetscFunctionBegin;
  PetscCall(SolverCreate(c->A, options, ksp));
  PetscCall(KSPSetUp(*ksp));
  PetscCall(KSPGetPC(*ksp, pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own multigrid, on the operators and transfers that the getters give. */
static PetscErrorCode CreatePeer(PC pc, const char options[], PC *peer)
{
  PetscInt levels;
  KSP theirs, ours;
  Mat A, P;

  PetscFunctionBegin;
  PetscCall(PCMGGetLevels(pc, &levels));
  PetscCall(PCCreate(PETSC_COMM_WORLD, peer));
  PetscCall(PCSetType(*peer, PCMG));
  PetscCall(PCMGSetLevels(*peer, levels, NULL));
  for (PetscInt l = 0; l < levels; l++) {
    PetscCall(PCMGGetSmoother(pc, l, &ours));
    PetscCall(PCMGGetSmoother(*peer, l, &theirs));
    PetscCall(KSPGetOperators(ours, &A, &P));
    PetscCall(KSPSetOperators(theirs, A, P));
    if (l == levels - 1) PetscCall(PCSetOperators(*peer, A, P));
    if (l) PetscCall(PCMGGetInterpolation(pc, l, &P));
    if (l) PetscCall(PCMGSetInterpolation(*peer, l, P));
  }
  PetscCall(UseOptions(options));
  PetscCall(PCSetFromOptions(*peer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestAgainstPeer(const Case *c, const char method[], const char shared[])
{
  char options[512];
  PC pc, peer;
  KSP ksp;
  Vec y;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(options, sizeof(options), "-ksp_type preonly -pc_fasmg_method %s %s", method, shared));
  PetscCall(Prepared(c, options, &ksp, &pc));
  PetscCall(PCApply(pc, c->b, c->x));
  PetscCall(PetscSNPrintf(options, sizeof(options),
                          "-mg_levels_ksp_type richardson -mg_levels_ksp_max_it 1 -mg_levels_pc_type fdschwarz %s",
                          shared));
  PetscCall(CreatePeer(pc, options, &peer));
  PetscCall(VecDuplicate(c->x, &y));
  PetscCall(PCApply(peer, c->b, y));
  PetscCall(CheckSame(shared, c->x, y, 1e-11));
  PetscCall(VecDestroy(&y));
  PetscCall(PCDestroy(&peer));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Three cycles in one application are three steps of Richardson's iteration, also on local levels. */
static PetscErrorCode TestRepetitions(const Case *c, const char options[])
{
  Vec r, z, y;
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  PetscCall(Prepared(c, options, &ksp, &pc));
  PetscCall(VecDuplicate(c->x, &r));
  PetscCall(VecDuplicate(c->x, &z));
  PetscCall(VecDuplicate(c->x, &y));
  for (int step = 0; step < 3; step++) {
    PetscCall(MatResidual(c->A, c->b, y, r));
    PetscCall(PCApply(pc, r, z));
    PetscCall(VecAXPY(y, 1, z));
  }
  PetscCall(PCMGMultiplicativeSetCycles(pc, 3));
  PetscCall(PCApply(pc, c->b, c->x));
  PetscCall(CheckSame(options, c->x, y, 1e-11));
  PetscCall(VecDestroy(&r));
  PetscCall(VecDestroy(&z));
  PetscCall(VecDestroy(&y));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountEvent(const char name[], int *count)
{
  PetscEventPerfInfo info;
  PetscLogEvent event;
  PetscLogStage stage;

  PetscFunctionBegin;
  PetscCall(PetscLogEventGetId(name, &event));
  PetscCall(PetscLogStageGetId("MG Apply", &stage));
  PetscCall(PetscLogEventGetPerfInfo(stage, event, &info));
  *count = info.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A W-cycle on four levels comes to level 1 four times. */
static PetscErrorCode TestLog(const Case *c)
{
  const char *const names[] = {"MGSmooth Level 3", "MGResid Level 2", "MGInterp Level 1", "MGSmooth Level 0"};
  const int expected[] = {2, 2, 8, 4};
  int count;
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  PetscCall(PetscLogDefaultBegin());
  PetscCall(Prepared(c, PAPER "-pc_mg_cycle_type w -pc_mg_log", &ksp, &pc));
  PetscCall(PCApply(pc, c->b, c->x));
  for (int i = 0; i < 4; i++) {
    PetscCall(CountEvent(names[i], &count));
    CHECK(count == expected[i], "%s ran %d times", names[i], count);
  }
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Calls before set-up, in the order of PETSc's tutorials, do what the options do. */
static PetscErrorCode TestEarlyCalls(const Case *c, PetscBool set_levels)
{
  KSP ksp, level;
  PC pc, inner;
  Vec y;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(c->x, &y));
  PetscCall(SolverCreate(c->A, "-ksp_type preonly", &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  if (set_levels) PetscCall(PCMGSetLevels(pc, 4, NULL));
  PetscCall(PCMGSetCycleType(pc, PC_MG_CYCLE_W));
  PetscCall(PCMGSetNumberSmooth(pc, 3));
  PetscCall(PCMGGetSmoother(pc, 1, &level));
  PetscCall(KSPSetType(level, KSPCG));
  PetscCall(KSPGetPC(level, &inner));
  PetscCall(PCSetType(inner, PCJACOBI));
  PetscCall(PCMGGetCoarseSolve(pc, &level));
  PetscCall(KSPGetPC(level, &inner));
  PetscCall(PCSetType(inner, PCNONE));
  PetscCall(KSPSolve(ksp, c->b, y));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(SolverCreate(c->A,
                         "-ksp_type preonly -pc_mg_cycle_type w -pc_fasmg_steps 3,3 -mg_levels_1_ksp_type cg "
                         "-mg_levels_1_pc_type jacobi -mg_coarse_pc_type none",
                         &ksp));
  PetscCall(KSPSolve(ksp, c->b, c->x));
  PetscCall(CheckSame("calls before set-up", y, c->x, 1e-12));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestFewerLevels(const Case *c, PetscInt wanted)
{
  PetscInt levels;
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  PetscCall(Prepared(c, "-ksp_type ipcg", &ksp, &pc));
  PetscCall(PCMGSetLevels(pc, wanted, NULL));
  PetscCall(CheckSolve("with fewer levels", ksp, c, 15));
  PetscCall(PCMGGetLevels(pc, &levels));
  CHECK(levels == wanted, "The cycle has %" PetscInt_FMT " levels", levels);
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OwnResidual(Mat A, Vec b, Vec x, Vec r)
{
  return MatResidual(A, b, x, r);
}

static PetscErrorCode TestRefusals(const Case *c)
{
  static const char *const refused[][2] = {{"-pc_mg_type additive", "ADDITIVE"},
                                           {"-pc_mg_type full", "FULL"},
                                           {"-pc_mg_type kaskade", "KASKADE"},
                                           {"-pc_mg_galerkin both", "Galerkin"},
                                           {"-pc_mg_adapt_cr", "-pc_mg_adapt"},
                                           {"-pc_mg_levels 5", "-dm_fasdg_levels"},
                                           {"-pc_mg_multiplicative_cycles 0", "1 or more"}};
  static const char *const replaced[] = {"interpolation", "restriction", "residual", "operator"};
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(refused); i++) {
    PetscCall(SolverCreate(c->A, refused[i][0], &ksp));
    CHECK_ERROR(KSPSolve(ksp, c->b, c->x), refused[i][1]);
    PetscCall(KSPDestroy(&ksp));
  }
  for (int i = 0; i < 4; i++) {
    PetscCall(Prepared(c, "-ksp_type ipcg", &ksp, &pc));
    if (i == 0) PetscCall(PCMGSetInterpolation(pc, 3, c->A));
    if (i == 1) PetscCall(PCMGSetRestriction(pc, 3, c->A));
    if (i == 2) PetscCall(PCMGSetResidual(pc, 3, OwnResidual, NULL));
    if (i == 3) PetscCall(PCMGSetOperators(pc, 3, c->A, c->A));
    CHECK_ERROR(KSPSolve(ksp, c->b, c->x), replaced[i]);
    PetscCall(KSPDestroy(&ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestGlobalLevels(void)
{
  static const char *const shared[] = {
      "",
      "-pc_mg_cycle_type w",
      "-pc_mg_multiplicative_cycles 2",
      "-pc_mg_cycle_type w -pc_mg_multiplicative_cycles 3",
      "-pc_mg_cycle_type w -mg_levels_pc_type sor -mg_levels_ksp_max_it 2",
      ("-pc_mg_distinct_smoothup -mg_levels_up_ksp_type richardson -mg_levels_up_ksp_max_it 3 "
       "-mg_levels_up_pc_type jacobi -mg_levels_up_ksp_richardson_scale 0.5")};
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, DEEP_MESH, &c));
  for (size_t i = 0; i < 2 * PETSC_STATIC_ARRAY_LENGTH(shared); i++)
    PetscCall(TestAgainstPeer(&c, i % 2 ? "fas-mg-was" : "cs-mg-was", shared[i / 2]));
  for (int set_levels = 0; set_levels < 2; set_levels++) PetscCall(TestEarlyCalls(&c, (PetscBool)set_levels));
  for (PetscInt levels = 1; levels < 4; levels++) PetscCall(TestFewerLevels(&c, levels));
  PetscCall(TestRefusals(&c));
  PetscCall(TestLog(&c));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestLocalLevels(const char problem[], PetscBool symmetric)
{
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, problem, &c));
  PetscCall(TestRepetitions(&c, "-ksp_type preonly -pc_fasmg_method fas-mg-was"));
  PetscCall(TestRepetitions(&c, "-ksp_type preonly -pc_fasmg_method fas-mg-was -pc_mg_cycle_type w"));
  PetscCall(CheckOptions(&c, "-ksp_type fgmres -pc_mg_cycle_type w", 10));
  if (symmetric) PetscCall(CheckOptions(&c, "-ksp_type cg -pc_mg_cycle_type w -pc_mg_multiplicative_cycles 2", 6));
  PetscCall(CheckOptions(&c, "-ksp_type fgmres -mg_levels_pc_type sor -mg_levels_ksp_type ipcg", 40));
  PetscCall(TestFewerLevels(&c, 3));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestGlobalLevels());
  PetscCall(TestLocalLevels(LOCAL_MESH, PETSC_TRUE));
  PetscCall(TestLocalLevels(LOCAL_MESH "-dm_fasdg_neumann all -dm_fasdg_kappa 1", PETSC_TRUE));
  PetscCall(TestLocalLevels(LOCAL_MESH "-dm_fasdg_coupling frozen", PETSC_FALSE));
  PetscCall(UseOptions(NULL));
  PetscCall(PetscFinalize());
  return 0;
}
