/* Coarser and finer DMs, and PETSc's own multigrid on them. */
// TEST ranks=1,3 heap=fast
#include "problems.h"

static PetscErrorCode Trilinear(const PetscReal x[3], PetscScalar *value, void *context)
{
  *value = 1 + x[0] - 2 * x[1] * x[2] + 3 * x[0] * x[1] * x[2];
  return PETSC_SUCCESS;
}

/* Interpolation and injection keep what both levels can hold, and restriction is the transpose. */
static PetscErrorCode CheckTransfers(DM coarse, DM fine)
{
  Vec below, above, image, scale, x, y;
  Mat interpolation, injection;
  PetscScalar forth, back;

  PetscFunctionBegin;
  PetscCall(DMCreateInterpolation(coarse, fine, &interpolation, &scale));
  PetscCall(DMCreateInjection(coarse, fine, &injection));
  PetscCall(MatCreateVecs(interpolation, &below, &above));
  PetscCall(DMFasdgInterpolate(coarse, Trilinear, NULL, below));
  PetscCall(DMFasdgInterpolate(fine, Trilinear, NULL, above));
  PetscCall(RandomVec(below, 1, &x));
  PetscCall(RandomVec(above, 2, &y));
  PetscCall(VecDuplicate(above, &image));
  PetscCall(MatInterpolate(interpolation, below, image));
  PetscCall(CheckSame("interpolation", image, above, 1e-14));
  PetscCall(MatRestrict(injection, above, scale));
  PetscCall(CheckSame("injection", scale, below, 1e-14));
  PetscCall(MatInterpolate(interpolation, x, above));
  PetscCall(MatRestrict(interpolation, y, below));
  PetscCall(VecDot(above, y, &forth));
  PetscCall(VecDot(below, x, &back));
  CHECK_CLOSE(back, forth, 1e-11);
  Vec *vectors[] = {&below, &above, &image, &scale, &x, &y};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  PetscCall(MatDestroy(&interpolation));
  PetscCall(MatDestroy(&injection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckChain(DM dm)
{
  PetscInt levels, refined, coarsened;
  DM coarse;

  PetscFunctionBegin;
  PetscCall(DMFasdgGetNumLevels(dm, &levels));
  PetscCall(DMGetRefineLevel(dm, &refined));
  PetscCall(DMGetCoarsenLevel(dm, &coarsened));
  CHECK(refined - coarsened == levels - 1, "The DM's level is %" PetscInt_FMT, refined - coarsened);
  if (levels == 1) {
    CHECK_ERROR(DMCoarsen(dm, MPI_COMM_NULL, &coarse), "root level cannot be coarsened");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(DMCoarsen(dm, MPI_COMM_NULL, &coarse));
  PetscCall(CheckTransfers(coarse, dm));
  PetscCall(CheckChain(coarse));
  PetscCall(DMDestroy(&coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A refined DM poses the problem of one that is made so. */
static PetscErrorCode TestRefine(const Case *c)
{
  Case direct;
  Mat A;
  DM fine;

  PetscFunctionBegin;
  PetscCall(DMRefine(c->dm, PETSC_COMM_WORLD, &fine));
  PetscCall(CheckTransfers(c->dm, fine));
  CHECK_ERROR(DMCreateInterpolation(fine, c->dm, &A, NULL), "not one level apart");
  PetscCall(CaseCreate(PETSC_COMM_WORLD, GLOBAL_MESH "-dm_refine 1", &direct));
  PetscCall(DMFasdgComputeLoad(fine, direct.x));
  PetscCall(CheckSame("the load", direct.x, direct.b, 1e-14));
  PetscCall(CaseDestroy(&direct));
  PetscCall(DMDestroy(&fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolverFromDM(DM dm, const char options[], KSP *ksp)
{
  PetscFunctionBegin;
  PetscCall(UseOptions(options));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetDM(*ksp, dm));
  PetscCall(KSPSetTolerances(*ksp, 1e-10, 0, PETSC_DEFAULT, 100));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The DM gives the operator, and the load unless the caller brings one. */
static PetscErrorCode TestOnlyDM(const Case *c)
{
  Case other = *c;
  Vec x, kept;
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(CheckOptions(c, "-ksp_type ipcg", 15));
  PetscCall(SolverFromDM(c->dm, "-ksp_type ipcg -pc_type fasmg", &ksp));
  PetscCall(KSPSolve(ksp, NULL, NULL));
  PetscCall(KSPGetSolution(ksp, &x));
  PetscCall(CheckSame("the DM's load", x, c->x, 1e-12));
  PetscCall(RandomVec(c->b, 1, &other.b));
  PetscCall(RandomVec(c->b, 1, &kept));
  PetscCall(CheckSolve("the caller's load", ksp, &other, 15));
  PetscCall(CheckSame("the caller's load", other.b, kept, 0));
  PetscCall(VecDestroy(&other.b));
  PetscCall(VecDestroy(&kept));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coarse levels follow a change of the problem. */
static PetscErrorCode TestStockMultigrid(const Case *c, const char smoother[], PetscInt most)
{
  PetscInt levels, expected;
  char options[512];
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(options, sizeof(options), "-ksp_type fgmres -pc_type mg -mg_levels_pc_type fdschwarz %s",
                          smoother));
  PetscCall(SolverFromDM(c->dm, options, &ksp));
  PetscCall(CheckSolve(smoother, ksp, c, most));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCMGGetLevels(pc, &levels));
  PetscCall(DMFasdgGetNumLevels(c->dm, &expected));
  CHECK(levels == expected, "PCMG has %" PetscInt_FMT " levels", levels);
  PetscCall(DMFasdgSetDiffusivity(c->dm, "all", 100));
  PetscCall(CheckSolve("  with another nu", ksp, c, most));
  PetscCall(DMFasdgSetDiffusivity(c->dm, "all", 1));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Case c;
  DM fine;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (int local = 0; local < 2; local++) {
    PetscCall(CaseCreate(PETSC_COMM_WORLD, local ? LOCAL_MESH : GLOBAL_MESH, &c));
    PetscCall(CheckChain(c.dm));
    if (local) CHECK_ERROR(DMRefine(c.dm, MPI_COMM_NULL, &fine), "DMFasdgAdapt");
    else PetscCall(TestRefine(&c));
    PetscCall(TestOnlyDM(&c));
    PetscCall(TestStockMultigrid(&c, "-mg_levels_ksp_type ipcg", local ? 20 : 8));
    if (!local) {
      PetscCall(TestStockMultigrid(&c, "-mg_levels_ksp_type richardson", 8));
      PetscCall(TestStockMultigrid(&c, "-mg_levels_ksp_type chebyshev", 14));
      PetscCall(TestStockMultigrid(&c, "-mg_levels_ksp_type ipcg -pc_mg_type full", 8));
    }
    PetscCall(CaseDestroy(&c));
  }
  PetscCall(UseOptions(NULL));
  PetscCall(PetscFinalize());
  return 0;
}
