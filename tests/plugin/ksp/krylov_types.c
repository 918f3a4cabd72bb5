/* Every KSP type that PETSc registers, on both sides, with and without a guess, and transposed. Each converges truly,
   reports its failure or is refused. Those that suit the problem must converge with their default settings. */
// TEST sanitize=long ranks=1,3 heap=fast timeout=300
#include "direct.h"
#include "problems.h"
#include <petsc/private/kspimpl.h>

static const PetscReal tolerance = 1e-9;

/* They solve another kind of problem, take a single step, or need a preconditioner for the normal equations. */
static PetscBool IsUnsuited(const char type[])
{
  static const char *const unsuited[] = {"preonly", "none", "fetidp", "eksm", "qcg", "lsqr", "cgls", "cgne"};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(unsuited); i++)
    if (!strcmp(type, unsuited[i])) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* The first two only wrap a solver of the user's. PETSc leaks when they fail, and so it does when any method is
   refused in the middle of a singular solve. */
static PetscBool IsSkipped(const char type[], PetscBool singular)
{
  return (PetscBool)(!strcmp(type, "python") || !strcmp(type, "tsirm") ||
                     (singular && (IsUnsuited(type) || !strcmp(type, "pipecgrr"))));
}

static PetscErrorCode Run(const Case *c, const char options[], PetscBool transpose, Vec b, KSP *ksp)
{
  PetscFunctionBegin;
  PetscCall(SolverCreate(c->A, options, ksp));
  PetscCall(KSPSetTolerances(*ksp, tolerance, 0, PETSC_DEFAULT, 60));
  PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(*ksp, b, c->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Try(const Case *c, Vec truth, Vec guess, const char options[], PetscBool transpose,
                          PetscBool must_converge)
{
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  KSPNormType norm = KSP_NORM_DEFAULT;
  CheckMessage message = "";
  PetscInt iterations = 0;
  PetscReal error = 0;
  KSP ksp = NULL;
  Vec b; /* a refusal may leave it locked */

  PetscFunctionBegin;
  PetscCall(VecDuplicate(c->b, &b));
  PetscCall(VecCopy(c->b, b));
  PetscCall(VecCopy(guess, c->x));
  PetscCall(PetscPushErrorHandler(CheckKeepMessage, message));
  const PetscErrorCode code = Run(c, options, transpose, b, &ksp);
  PetscCall(PetscPopErrorHandler());
  if (!code) {
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    PetscCall(KSPGetNormType(ksp, &norm));
    PetscCall(RelativeError(c->A, c->x, truth, &error));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s%s: %s, %" PetscInt_FMT " iterations, error %.1e %.80s\n", options,
                        transpose ? ", transposed" : "", KSPConvergedReasons[reason], iterations, error, message));
  CHECK(reason <= 0 || reason == KSP_CONVERGED_ITS || error <= 100 * tolerance, "%s: a wrong answer", options);
  CHECK(!must_converge || reason > 0 || strstr(message, "-dm_mat_type aij"), "%s: no convergence", options);
  CHECK(reason != KSP_CONVERGED_ITS || iterations <= 1 || norm == KSP_NORM_NONE,
        "%s: the iteration limit counts as convergence", options);
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestType(const Case *c, Vec truth, Vec guess, const char type[], PetscBool all_variants)
{
  static const char *const sides[] = {"", " -ksp_pc_side left", " -ksp_pc_side right"};
  char options[256];

  PetscFunctionBegin;
  for (int variant = 0; variant < (all_variants ? 12 : 2); variant++) {
    const PetscBool transpose = (PetscBool)(variant / 2 % 2);
    PetscCall(PetscSNPrintf(options, sizeof(options), "-ksp_type %s%s%s", type, sides[variant / 4],
                            variant % 2 ? " -ksp_initial_guess_nonzero" : ""));
    PetscCall(Try(c, truth, guess, options, transpose, (PetscBool)(variant < 2 && !IsUnsuited(type))));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A type that fasmg has never heard of. It takes the guess for zero, and its norm claims a million times too much. */
static PetscErrorCode KSPSolve_Careless(KSP ksp)
{
  PetscReal norm;
  Mat A;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(VecCopy(ksp->vec_rhs, ksp->work[0]));
  for (ksp->its = 0;; ksp->its++) {
    PetscCall(VecNorm(ksp->work[0], NORM_2, &norm));
    PetscCall(ksp->converged(ksp, ksp->its, norm * PetscPowRealInt(0.1, ksp->its), &ksp->reason, ksp->cnvP));
    if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(KSP_PCApply(ksp, ksp->work[0], ksp->work[1]));
    PetscCall(VecAXPY(ksp->vec_sol, 1, ksp->work[1]));
    PetscCall(VecScale(ksp->work[1], -1));
    PetscCall(MatMultAdd(A, ksp->work[1], ksp->work[0], ksp->work[0]));
  }
}

static PetscErrorCode KSPSetUp_Careless(KSP ksp)
{
  return KSPSetWorkVecs(ksp, 2);
}

static PetscErrorCode KSPCreate_Careless(KSP ksp)
{
  ksp->ops->setup = KSPSetUp_Careless;
  ksp->ops->solve = KSPSolve_Careless;
  return KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_LEFT, 1);
}

static PetscErrorCode TestProblem(const char problem[], PetscBool rough, PetscBool all_variants)
{
  MatNullSpace constants;
  const char **types;
  Vec truth, guess;
  int count;
  Case c;

  PetscFunctionBegin;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s\n", problem));
  PetscCall(CaseCreate(PETSC_COMM_WORLD, problem, &c));
  PetscCall(RandomVec(c.b, 1, &guess));
  if (rough) PetscCall(VecCopy(guess, c.b));
  PetscCall(MatGetNullSpace(c.A, &constants));
  if (constants) PetscCall(MatNullSpaceRemove(constants, c.b));
  PetscCall(VecDuplicate(c.b, &truth));
  PetscCall(SolveDirectly(c.A, c.b, truth));
  PetscCall(PetscFunctionListGet(KSPList, &types, &count));
  CHECK(count > 40, "PETSc lists only %d types", count);
  for (int i = 0; i < count && types[i]; i++) /* early releases count the final NULL */
    if (!IsSkipped(types[i], (PetscBool)(constants != NULL)))
      PetscCall(TestType(&c, truth, guess, types[i], all_variants));
  PetscCall(PetscFree(types));
  PetscCall(VecDestroy(&truth));
  PetscCall(VecDestroy(&guess));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(KSPInitializePackage());
  PetscCall(KSPRegister("careless", KSPCreate_Careless));
  PetscCall(TestProblem("-dm_fasdg_faces 2,2,2 -dm_fasdg_levels p1,p2,p4", PETSC_FALSE, PETSC_TRUE));
  PetscCall(TestProblem("-dm_fasdg_faces 3,2,2 -dm_fasdg_levels p1,p2,p3 -dm_fasdg_local_levels 1 "
                        "-dm_fasdg_refine_boundary xmin -dm_fasdg_neumann all",
                        PETSC_TRUE, PETSC_FALSE));
  PetscCall(UseOptions(NULL));
  PetscCall(PetscFinalize());
  return 0;
}
