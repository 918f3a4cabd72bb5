/* The life of the solver in an application: prefixes, several at once, subcommunicators, blocks, changes and reuse. */
// TEST ranks=1,4 heap=fast
#include "problems.h"
#include <p8est_algorithms.h>
#include <p8est_extended.h>

/* Two problems and two solvers take their own options, and take turns. */
static PetscErrorCode TestPrefixes(void)
{
  static const char *const prefixes[] = {"one_", "two_"};
  PetscInt size, unused;
  Case c[2];
  KSP ksp[2];

  PetscFunctionBegin;
  PetscCall(UseOptions("-one_dm_fasdg_faces 2,2,2 -one_dm_fasdg_degree 2 -one_ksp_type cg -one_pc_type fasmg "
                       "-one_pc_fasmg_steps 2,2 -one_mg_coarse_pc_type svd -one_ksp_rtol 1e-10 "
                       "-two_dm_fasdg_faces 2,2,2 -two_dm_fasdg_degree 3 -two_dm_fasdg_kappa 5 -two_ksp_type ipcg "
                       "-two_pc_type fasmg -two_pc_fasmg_method fas-cmg-scg -two_mg_levels_pc_fdschwarz_min_layers 1 "
                       "-two_ksp_rtol 1e-10"));
  for (int i = 0; i < 2; i++) {
    PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &c[i].dm));
    PetscCall(DMSetOptionsPrefix(c[i].dm, prefixes[i]));
    PetscCall(DMSetFromOptions(c[i].dm));
    PetscCall(DMCreateMatrix(c[i].dm, &c[i].A));
    PetscCall(DMCreateGlobalVector(c[i].dm, &c[i].x));
    PetscCall(RandomVec(c[i].x, i, &c[i].b));
    PetscCall(VecGetSize(c[i].x, &size));
    CHECK(size == (i ? 8 * 64 : 8 * 27), "The DM %s has %" PetscInt_FMT " unknowns", prefixes[i], size);
    PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp + i));
    PetscCall(KSPSetOptionsPrefix(ksp[i], prefixes[i]));
    PetscCall(KSPSetOperators(ksp[i], c[i].A, c[i].A));
    PetscCall(KSPSetFromOptions(ksp[i]));
  }
  for (int i = 0; i < 4; i++) PetscCall(CheckSolve(prefixes[i % 2], ksp[i % 2], c + i % 2, 12));
  PetscCall(PetscOptionsAllUsed(NULL, &unused));
  CHECK(!unused, "%" PetscInt_FMT " options were not read", unused);
  for (int i = 0; i < 2; i++) {
    PetscCall(CaseDestroy(c + i));
    PetscCall(KSPDestroy(ksp + i));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solvers of different precision share one operator, and outlive its DM. */
static PetscErrorCode TestSharedMatrix(void)
{
  KSP ksp[2];
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, CURVED_MESH, &c));
  PetscCall(SolverCreate(c.A, "-ksp_type ipcg", ksp));
  PetscCall(SolverCreate(c.A, "-ksp_type gmres", ksp + 1));
  PetscCall(DMDestroy(&c.dm));
  for (int i = 0; i < 4; i++) PetscCall(CheckSolve("one matrix", ksp[i % 2], &c, 15));
  for (int i = 0; i < 2; i++) PetscCall(KSPDestroy(ksp + i));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The two parts do different work, so any use of the world's communicator would hang. */
static PetscErrorCode TestSubcommunicators(void)
{
  PetscMPIInt rank;
  MPI_Comm comm;
  Case c;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, rank > 0, -rank, &comm));
  PetscCall(CaseCreate(comm, rank ? LOCAL_MESH : "-dm_fasdg_faces 5,5,5 -dm_fasdg_levels p1,p2", &c));
  for (int i = 0; i <= (rank > 0); i++) PetscCall(CheckOptions(&c, "-ksp_type ipcg", 15));
  PetscCall(CaseDestroy(&c));
  PetscCallMPI(MPI_Comm_free(&comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two fields that exchange in proportion to their difference. */
static PetscErrorCode TestFieldSplit(const char options[], PetscInt most)
{
  Mat blocks[4];
  Case field, both = {0};
  PetscInt n;
  DM second;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, GLOBAL_MESH "-dm_fasdg_kappa 3", &field));
  PetscCall(DMClone(field.dm, &second));
  PetscCall(DMFasdgSetDiffusivity(second, "all", 4));
  blocks[0] = field.A;
  PetscCall(DMCreateMatrix(second, blocks + 3));
  PetscCall(DMFasdgComputeMass(field.dm, field.x));
  PetscCall(VecScale(field.x, -3));
  PetscCall(VecGetLocalSize(field.x, &n));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, n, n, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, blocks + 1));
  PetscCall(MatDiagonalSet(blocks[1], field.x, INSERT_VALUES));
  blocks[2] = blocks[1];
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, &both.A));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, 2 * n, PETSC_DETERMINE, &both.x));
  PetscCall(RandomVec(both.x, 1, &both.b));
  KSP ksp;
  PC pc;
  IS rows[2];
  PetscCall(SolverCreate(both.A, options, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(MatNestGetISs(both.A, rows, NULL));
  for (int i = 0; i < 2; i++) PetscCall(PCFieldSplitSetIS(pc, i ? "1" : "0", rows[i]));
  PetscCall(CheckSolve(options, ksp, &both, most));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(blocks + 1));
  PetscCall(MatDestroy(blocks + 3));
  PetscCall(DMDestroy(&second));
  PetscCall(CaseDestroy(&both));
  PetscCall(CaseDestroy(&field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Slope(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = 20 + 10 * x[0];
  return PETSC_SUCCESS;
}

static PetscErrorCode Change(DM dm, int stage)
{
  PetscFunctionBegin;
  if (stage == 1) PetscCall(DMFasdgSetKappa(dm, 1e4));
  if (stage == 2) PetscCall(DMFasdgSetDiffusivityFunction(dm, Slope, NULL));
  if (stage == 3) PetscCall(DMFasdgSetCondition(dm, "all", DM_FASDG_NEUMANN));
  if (stage == 4) {
    PetscCall(DMFasdgSetKappa(dm, 0));
    PetscCall(DMFasdgSetSourceFunction(dm, NULL, NULL));
    PetscCall(DMFasdgSetBoundaryFunction(dm, "all", NULL, NULL));
  }
  if (stage == 5) PetscCall(DMFasdgSetCondition(dm, "xmin", DM_FASDG_ROBIN));
  if (stage == 6) PetscCall(DMFasdgSetDiffusivity(dm, "all", 1e-2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After each change the old solver does as well as a new one. Stage 4 is singular. */
static PetscErrorCode TestChanges(const char mesh[], const char options[])
{
  PetscInt iterations;
  KSP ksp, fresh;
  Vec u;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, mesh, &c));
  PetscCall(RandomVec(c.x, 1, &u));
  PetscCall(SolverCreate(c.A, options, &ksp));
  for (int stage = 0; stage < 7; stage++) {
    PetscCall(Change(c.dm, stage));
    PetscCall(MatMult(c.A, u, c.b));
    PetscCall(SolverCreate(c.A, options, &fresh));
    PetscCall(CheckSolve(options, fresh, &c, 30));
    PetscCall(KSPGetIterationNumber(fresh, &iterations));
    PetscCall(KSPDestroy(&fresh));
    PetscCall(CheckSolve("  after a change", ksp, &c, iterations));
  }
  PetscCall(VecDestroy(&u));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One solver goes through meshes with the same and with other numbers of levels, and through other types. */
static PetscErrorCode TestReuse(void)
{
  static const char *const meshes[] = {GLOBAL_MESH,
                                       "-dm_fasdg_faces 5,5,4 -dm_fasdg_levels p1,p2,p3",
                                       "-dm_fasdg_faces 5,4,6 -dm_fasdg_levels p1,p2,p3",
                                       CURVED_MESH,
                                       LOCAL_MESH,
                                       "-dm_fasdg_faces 3,3,3 -dm_fasdg_levels p2",
                                       GLOBAL_MESH};
  KSP ksp = NULL;
  Case c;
  PC pc;

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(meshes); i++) {
    PetscCall(CaseCreate(PETSC_COMM_WORLD, meshes[i], &c));
    if (!ksp) PetscCall(SolverCreate(c.A, "-ksp_type ipcg", &ksp));
    PetscCall(KSPReset(ksp));
    PetscCall(KSPSetOperators(ksp, c.A, c.A));
    PetscCall(CheckSolve(meshes[i], ksp, &c, 20));
    PetscCall(KSPSetType(ksp, i % 2 ? KSPIPCG : KSPCG));
    PetscCall(CheckSolve("  under another method", ksp, &c, 40));
    PetscCall(CaseDestroy(&c));
  }
  PetscCall(CaseCreate(PETSC_COMM_WORLD, GLOBAL_MESH "-dm_fasdg_kappa 7", &c));
  PetscCall(KSPSetOperators(ksp, c.A, c.A));
  PetscCall(CheckSolve("a new matrix without a reset", ksp, &c, 15));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPSetType(ksp, KSPIPCG));
  PetscCall(PCSetType(pc, PCFDSCHWARZ));
  PetscCall(CheckSolve("fdschwarz alone", ksp, &c, 60));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(CheckSolve("and back", ksp, &c, 15));
  PetscCall(CaseDestroy(&c));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  sc_init(PETSC_COMM_WORLD, 0, 0, NULL, SC_LP_ERROR); /* the application uses p4est before, beside and after us */
  p4est_init(NULL, SC_LP_ERROR);
  p8est_connectivity_t *cube = p8est_connectivity_new_unitcube();
  p8est_t *forest = p8est_new_ext(PETSC_COMM_WORLD, cube, 0, 2, 1, 0, NULL, NULL);

  PetscCall(TestPrefixes());
  PetscCall(TestSharedMatrix());
  PetscCall(TestSubcommunicators());
  PetscCall(
      TestFieldSplit("-ksp_type cg -ksp_norm_type unpreconditioned -pc_type fieldsplit -pc_fieldsplit_type additive "
                     "-fieldsplit_0_pc_type fasmg -fieldsplit_1_pc_type fasmg",
                     15));
  PetscCall(
      TestFieldSplit("-ksp_type fgmres -pc_type fieldsplit -fieldsplit_0_pc_type fasmg -fieldsplit_1_pc_type fasmg "
                     "-fieldsplit_1_ksp_type ipcg",
                     12));
  PetscCall(TestChanges(LOCAL_MESH, "-ksp_type ipcg"));
  PetscCall(TestChanges("-dm_fasdg_faces 5,5,4 -dm_fasdg_levels p1,p2",
                        "-ksp_type cg -mg_levels_ksp_type chebyshev -mg_levels_pc_type jacobi -pc_fasmg_steps 4,4"));
  PetscCall(TestReuse());
  PetscCall(UseOptions(NULL));

  p8est_partition(forest, 0, NULL);
  CHECK(p8est_is_valid(forest) && forest->global_num_quadrants == 64, "The application's forest is damaged");
  p8est_destroy(forest);
  p8est_connectivity_destroy(cube);
  sc_finalize(); /* aborts if any of p4est's memory is left */
  PetscCall(PetscFinalize());
  return 0;
}
