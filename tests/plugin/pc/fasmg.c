/* PCFASMG under PETSc's Krylov methods, and its smoothers as PETSc objects. */
// TEST ranks=1,3 heap=fast sanitize=no
#include "problems.h"

static PetscErrorCode CountCall(KSP ksp, PetscInt iteration, PetscReal norm, void *calls)
{
  ++*(PetscInt *)calls;
  return PETSC_SUCCESS;
}

/* The true residual is at the tolerance, and a monitor changes nothing. */
static PetscErrorCode TestMethod(const Case *c, const char options[], PetscInt most)
{
  PetscInt calls = 0;
  Vec first;
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(SolverCreate(c->A, options, &ksp));
  PetscCall(CheckSolve(options, ksp, c, most));
  PetscCall(VecDuplicate(c->x, &first));
  PetscCall(VecCopy(c->x, first));
  PetscCall(KSPMonitorSet(ksp, CountCall, &calls, NULL));
  PetscCall(CheckSolve("and with a monitor", ksp, c, most));
  CHECK(calls > 1, "%s: the monitor was not called", options);
  PetscCall(CheckSame(options, c->x, first, 1e-13));
  PetscCall(VecDestroy(&first));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestMethods(const Case *c)
{
  static const char *const methods[] = {
      "-ksp_type cg",   "-ksp_type gmres", "-ksp_type fgmres",     "-ksp_type fcg",
      "-ksp_type bcgs", "-ksp_type ipcg",  "-ksp_type richardson", "-ksp_type richardson -pc_fasmg_method fas-fmg-scg"};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(methods); i++) PetscCall(TestMethod(c, methods[i], 20));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y . B x = x . B^T y after a solve, and if it is to be symmetric B^T = B. */
static PetscErrorCode TestTranspose(const Case *c, const char options[], PetscBool symmetric)
{
  MatNullSpace constants;
  PetscScalar forth, back;
  PetscReal distance;
  Vec x, y, image, other;
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  PetscCall(SolverCreate(c->A, options, &ksp));
  PetscCall(CheckSolve(options, ksp, c, 25));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(RandomVec(c->x, 1, &x));
  PetscCall(RandomVec(c->x, 2, &y));
  PetscCall(MatGetNullSpace(c->A, &constants));
  if (constants) PetscCall(MatNullSpaceRemove(constants, x));
  if (constants) PetscCall(MatNullSpaceRemove(constants, y));
  PetscCall(VecDuplicate(x, &image));
  PetscCall(VecDuplicate(x, &other));
  PetscCall(PCApply(pc, x, image));
  PetscCall(VecDot(image, y, &forth));
  PetscCall(PCApplyTranspose(pc, y, image));
  PetscCall(VecDot(image, x, &back));
  CHECK_CLOSE(back, forth, 1e-10 * PetscAbsScalar(forth));
  PetscCall(PCApply(pc, y, other));
  if (constants) PetscCall(MatNullSpaceRemove(constants, image));
  if (constants) PetscCall(MatNullSpaceRemove(constants, other));
  PetscCall(Distance(other, image, &distance));
  CHECK(symmetric ? distance < 1e-11 : distance > 1e-6, "%s: the cycle is %g from its transpose", options, distance);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&image));
  PetscCall(VecDestroy(&other));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestTransposes(const Case *c)
{
  PetscFunctionBegin;
  PetscCall(TestTranspose(c, "-ksp_type cg -pc_fasmg_precision double", PETSC_TRUE));
  PetscCall(TestTranspose(
      c, "-ksp_type cg -pc_fasmg_precision double -mg_levels_ksp_type chebyshev -pc_fasmg_steps 2,2", PETSC_TRUE));
  PetscCall(TestTranspose(c, "-ksp_type gmres -pc_fasmg_steps 2,1", PETSC_FALSE));
  PetscCall(TestTranspose(c, "-ksp_type gmres -pc_fasmg_method fas-mg-was -pc_fasmg_steps 2,1", PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A refusal leaves the solver fit for the cure. */
static PetscErrorCode TestRefusal(const Case *c, const char options[], const char message[])
{
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(SolverCreate(c->A, options, &ksp));
  CHECK_ERROR(KSPSolve(ksp, c->b, c->x), message);
  PetscCall(KSPSetType(ksp, KSPIPCG));
  PetscCall(CheckSolve("cured", ksp, c, 20));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRefusals(const Case *c)
{
  PetscFunctionBegin;
  PetscCall(TestRefusal(c, "-ksp_type gmres -pc_fasmg_method fas-mg-scg", "Use -ksp_type ipcg"));
  PetscCall(TestRefusal(c, "-ksp_type cg -pc_fasmg_method cs-mg-scg", "Use -ksp_type ipcg"));
  PetscCall(TestRefusal(c, "-ksp_type bcgs -mg_levels_ksp_type ipcg", "Use -ksp_type ipcg"));
  PetscCall(TestRefusal(c, "-ksp_type cg -pc_fasmg_steps 2,1", "not symmetric"));
  PetscCall(TestRefusal(c, "-ksp_type gmres -mg_coarse_ksp_type cg -mg_coarse_pc_type jacobi -mg_coarse_ksp_rtol 0.1",
                        "Use -ksp_type ipcg"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckType(void *object, const char type[])
{
  const char *found;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetType(object, &found));
  CHECK(!strcmp(found, type), "The type is %s, not %s", found, type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each smoother has the matrix and the DM of its level. */
static PetscErrorCode CheckLevel(DM top, PC pc, PetscInt l)
{
  PetscInt degree, active, size, rows;
  KSP smoother;
  Mat A;
  Vec v;
  DM dm;

  PetscFunctionBegin;
  PetscCall(DMFasdgGetLevelInfo(top, l, &degree, &active, NULL, NULL, NULL));
  PetscCall(PCMGGetSmoother(pc, l, &smoother));
  PetscCall(KSPGetDM(smoother, &dm));
  PetscCall(DMCreateGlobalVector(dm, &v));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(VecGetSize(v, &size));
  PetscCall(MatGetSize(A, &rows, NULL));
  CHECK(size == active * PetscPowInt(degree + 1, 3) && rows == size, "Level %" PetscInt_FMT " has the wrong DM", l);
  PetscCall(VecDestroy(&v));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Options and calls reach the levels, and what they set is what runs. */
static PetscErrorCode TestSmoothers(const Case *c)
{
  PetscInt levels, expected, calls[2] = {0, 0}, iterations;
  KSP ksp, smoother;
  PC pc, inner;

  PetscFunctionBegin;
  PetscCall(SolverCreate(
      c->A,
      "-ksp_type fgmres -pc_fasmg_method cs-mg-was -mg_levels_1_ksp_type chebyshev -mg_levels_1_pc_type jacobi "
      "-mg_levels_1_ksp_max_it 6 -mg_levels_pc_fdschwarz_overlap 0.2 -mg_coarse_ksp_type cg -mg_coarse_pc_type jacobi",
      &ksp));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCMGGetLevels(pc, &levels));
  PetscCall(DMFasdgGetNumLevels(c->dm, &expected));
  CHECK(levels == expected, "The PC has %" PetscInt_FMT " levels", levels);
  for (PetscInt l = 1; l < levels; l++) PetscCall(CheckLevel(c->dm, pc, l));
  PetscCall(PCMGGetSmoother(pc, levels - 1, &smoother));
  PetscCall(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 3));
  PetscCall(KSPSetType(smoother, KSPFCG));
  PetscCall(KSPMonitorSet(smoother, CountCall, calls, NULL));
  PetscCall(PCMGGetCoarseSolve(pc, &smoother));
  PetscCall(KSPMonitorSet(smoother, CountCall, calls + 1, NULL));
  PetscCall(CheckSolve("with smoothers of the user's", ksp, c, 15));
  PetscCall(CheckType(smoother, KSPCG));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  CHECK(calls[0] >= 6 * iterations && calls[1] > iterations, "The solvers of the levels did not run as set");
  PetscCall(PCMGGetSmoother(pc, 1, &smoother));
  PetscCall(KSPGetPC(smoother, &inner));
  PetscCall(KSPGetIterationNumber(smoother, &iterations));
  CHECK(iterations == 6, "Level 1 took %" PetscInt_FMT " steps", iterations);
  PetscCall(CheckType(smoother, KSPCHEBYSHEV));
  PetscCall(CheckType(inner, PCJACOBI));
  PetscCall(PCMGGetSmootherUp(pc, 1, &smoother));
  PetscCall(KSPSetType(smoother, KSPIPCG));
  PetscCall(CheckSolve("with a smoother for the way up", ksp, c, 15));
  PetscCall(PCMGSetLevels(pc, levels - 1, NULL));
  PetscCall(CheckSolve("after PCMGSetLevels", ksp, c, 15));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  /* The last has a root that is too large to factorise, and is singular. */
  static const char *const meshes[] = {GLOBAL_MESH, LOCAL_MESH, CURVED_MESH,
                                       "-dm_fasdg_faces 5,5,4 -dm_fasdg_levels p1,p2 -dm_fasdg_periodic x,y,z"};
  MatNullSpace constants;
  Case c;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(meshes); i++) {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s\n", meshes[i]));
    PetscCall(CaseCreate(PETSC_COMM_WORLD, meshes[i], &c));
    PetscCall(MatGetNullSpace(c.A, &constants));
    PetscCall(TestMethods(&c));
    PetscCall(constants ? TestTranspose(&c, "-ksp_type cg -pc_fasmg_precision double", PETSC_TRUE)
                        : TestTransposes(&c));
    if (i < 2) PetscCall(TestSmoothers(&c));
    if (!i) PetscCall(TestRefusals(&c));
    PetscCall(CaseDestroy(&c));
  }
  PetscCall(UseOptions(NULL));
  PetscCall(PetscFinalize());
  return 0;
}
