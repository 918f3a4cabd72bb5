/* What PETSc promises of any KSP and PC, held against ours. */
// TEST ranks=1,3 heap=fast
#include "direct.h"
#include "problems.h"
#include <float.h>

#define SMALL "-dm_fasdg_faces 2,2,2 -dm_fasdg_levels p1,p3 "

static PetscErrorCode OwnTest(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *first)
{
  if (!iteration) *(PetscReal *)first = norm;
  *reason = norm < 1e-10 * *(PetscReal *)first ? KSP_CONVERGED_RTOL : KSP_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

/* The user's test asks for more than the tolerance, also of the last solve. */
static PetscErrorCode TestOwnTest(const Case *c)
{
  PetscReal first;
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(SolverCreate(c->A, "-ksp_type ipcg -pc_type fdschwarz -ksp_rtol 1e-3", &ksp));
  PetscCall(KSPSolve(ksp, c->b, c->x));
  PetscCall(KSPSetConvergenceTest(ksp, OwnTest, &first, NULL));
  PetscCall(CheckSolve("the user's own test", ksp, c, 60));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a linear, symmetric preconditioner IPCG is CG, in every norm and for either sign. */
static PetscErrorCode TestLikeCG(const Case *c, PetscReal sign, const char norm[])
{
  PetscReal last[2];
  char options[256];
  KSP ksp;
  Mat A;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(c->A, MAT_COPY_VALUES, &A));
  PetscCall(MatScale(A, sign));
  for (int i = 0; i < 2; i++) {
    PetscCall(PetscSNPrintf(options, sizeof(options), "-ksp_type %s -pc_type jacobi -ksp_norm_type %s -ksp_max_it 12",
                            i ? KSPIPCG : KSPCG, norm));
    PetscCall(SolverCreate(A, options, &ksp));
    PetscCall(KSPSolve(ksp, c->b, c->x));
    PetscCall(KSPGetResidualNorm(ksp, last + i));
    PetscCall(KSPDestroy(&ksp));
  }
  CHECK_CLOSE(last[1], last[0], 1e-8 * last[0]);
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestScaled(const Case *c, PetscReal factor)
{
  Case scaled = *c;

  PetscFunctionBegin;
  PetscCall(MatDuplicate(c->A, MAT_COPY_VALUES, &scaled.A));
  PetscCall(MatScale(scaled.A, factor));
  PetscCall(CheckOptions(&scaled, "-ksp_type ipcg", 8));
  PetscCall(CheckOptions(&scaled, "-ksp_type richardson -pc_type fdschwarz -ksp_norm_type unpreconditioned", 60));
  PetscCall(MatDestroy(&scaled.A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestWrongSize(const Case *c)
{
  Vec b, x;
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 10, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(SolverCreate(c->A, "-ksp_type ipcg", &ksp));
  CHECK_ERROR(KSPSolve(ksp, b, x), "MatCreateVecs");
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The preconditioning matrix is singular, and the operator is not. */
static PetscErrorCode TestSingularPmat(const char options[])
{
  Case c, regular;
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, SMALL "-dm_fasdg_periodic x,y,z -dm_fasdg_faces 3,3,3", &c));
  PetscCall(
      CaseCreate(PETSC_COMM_WORLD, SMALL "-dm_fasdg_periodic x,y,z -dm_fasdg_faces 3,3,3 -dm_fasdg_kappa 1", &regular));
  PetscCall(SolverCreate(regular.A, options, &ksp));
  PetscCall(KSPSetOperators(ksp, regular.A, c.A));
  PetscCall(CheckSolve("a singular Pmat", ksp, &regular, 12));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(CaseDestroy(&c));
  PetscCall(CaseDestroy(&regular));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A difference quotient has noise far above the tolerance, which PETSc's own methods do not see. */
static PetscErrorCode Residual(void *context, Vec x, Vec y)
{
  const Case *c = context;

  return MatResidual(c->A, c->b, x, y);
}

static PetscErrorCode TestDifferenceQuotient(Case *c, const char options[])
{
  KSPConvergedReason reason;
  PetscReal error;
  Vec base, truth;
  PetscInt n;
  KSP ksp;
  Mat J;

  PetscFunctionBegin;
  PetscCall(RandomVec(c->x, 3, &base));
  PetscCall(VecGetLocalSize(base, &n));
  PetscCall(MatCreateMFFD(PETSC_COMM_WORLD, n, n, PETSC_DETERMINE, PETSC_DETERMINE, &J));
  PetscCall(MatMFFDSetFunction(J, Residual, c));
  PetscCall(MatMFFDSetBase(J, base, NULL));
  PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
  PetscCall(MatScale(J, -1));
  PetscCall(SolverCreate(c->A, options, &ksp));
  PetscCall(KSPSetOperators(ksp, J, c->A));
  PetscCall(KSPSolve(ksp, c->b, c->x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(VecDuplicate(c->x, &truth));
  PetscCall(SolveDirectly(c->A, c->b, truth));
  PetscCall(RelativeError(c->A, c->x, truth, &error));
  CHECK(reason > 0 && error < 1e-5, "%s: %s with an error of %g", options, KSPConvergedReasons[reason], error);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&J));
  PetscCall(VecDestroy(&base));
  PetscCall(VecDestroy(&truth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  int setups, calls, flushed;
} Spy;

static PetscErrorCode SpySetUp(PC pc)
{
  Spy *spy;

  PetscCall(PCShellGetContext(pc, &spy));
  spy->setups++;
  return PETSC_SUCCESS;
}

static PetscErrorCode SpyApply(PC pc, Vec r, Vec z)
{
  volatile double tiny = DBL_MIN;
  Spy *spy;

  PetscCall(PCShellGetContext(pc, &spy));
  spy->calls++;
  spy->flushed += tiny / 2 == 0;
  return VecSet(z, 0);
}

/* The user's solver on the root is set up once under reuse, and keeps the processor's gradual underflow. */
static PetscErrorCode TestOwnRootSolver(const Case *c)
{
  Spy spy = {0};
  KSP ksp, root;
  PC pc;

  PetscFunctionBegin;
  PetscCall(SolverCreate(c->A, "-ksp_type ipcg -pc_fasmg_precision single -mg_coarse_pc_type shell", &ksp));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCMGGetCoarseSolve(pc, &root));
  PetscCall(KSPGetPC(root, &pc));
  PetscCall(PCShellSetContext(pc, &spy));
  PetscCall(PCShellSetSetUp(pc, SpySetUp));
  PetscCall(PCShellSetApply(pc, SpyApply));
  for (int i = 0; i < 4; i++) {
    PetscCall(DMFasdgSetKappa(c->dm, 10 * (i + 1)));
    PetscCall(KSPSetReusePreconditioner(ksp, (PetscBool)(i == 1 || i == 2)));
    PetscCall(CheckSolve("reuse", ksp, c, 40));
    CHECK(spy.setups == (i < 3 ? 1 : 2), "The root was set up %d times in %d solves", spy.setups, i + 1);
  }
  CHECK(spy.calls && !spy.flushed, "%d of %d calls saw flush-to-zero", spy.flushed, spy.calls);
  PetscCall(DMFasdgSetKappa(c->dm, 0));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Constant(const PetscReal x[3], PetscScalar *value, void *context)
{
  *value = *(PetscReal *)context;
  return PETSC_SUCCESS;
}

/* The load that the DM gives a KSP follows the source though someone holds it, until they write to it. */
static PetscErrorCode TestHeldLoad(void)
{
  PetscReal source = 1, sizes[3];
  Vec held = NULL, u;
  KSP ksp;
  DM dm;

  PetscFunctionBegin;
  PetscCall(UseOptions(SMALL "-ksp_type ipcg -pc_type fasmg -ksp_rtol 1e-10"));
  PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetDM(ksp, dm));
  PetscCall(KSPSetFromOptions(ksp));
  for (int i = 0; i < 3; i++, source++) {
    PetscCall(DMFasdgSetSourceFunction(dm, Constant, &source));
    if (i == 2) PetscCall(VecScale(held, 5));
    PetscCall(KSPSolve(ksp, i == 2 ? held : NULL, NULL));
    PetscCall(KSPGetSolution(ksp, &u));
    PetscCall(VecNorm(u, NORM_INFINITY, sizes + i));
    if (!i) PetscCall(KSPGetRhs(ksp, &held));
    if (!i) PetscCall(PetscObjectReference((PetscObject)held));
  }
  CHECK_CLOSE(sizes[1] / sizes[0], 2, 1e-7);
  CHECK_CLOSE(sizes[2] / sizes[0], 10, 1e-7);
  PetscCall(VecDestroy(&held));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  static const char *const norms[] = {"unpreconditioned", "preconditioned", "natural"};
  Case c;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(CaseCreate(PETSC_COMM_WORLD, SMALL, &c));
  PetscCall(TestOwnTest(&c));
  for (int i = 0; i < 6; i++) PetscCall(TestLikeCG(&c, i % 2 ? -1 : 1, norms[i / 2]));
  PetscCall(TestScaled(&c, -3e7));
  PetscCall(TestWrongSize(&c));
  PetscCall(TestDifferenceQuotient(&c, "-ksp_type gmres"));
  PetscCall(TestDifferenceQuotient(&c, "-ksp_type ipcg"));
  PetscCall(TestOwnRootSolver(&c));
  PetscCall(CaseDestroy(&c));
  PetscCall(TestSingularPmat("-ksp_type ipcg"));
  PetscCall(TestSingularPmat("-ksp_type gmres"));
  PetscCall(TestHeldLoad());
  PetscCall(UseOptions(NULL));
  PetscCall(PetscFinalize());
  return 0;
}
