/* Every SNES type that PETSc registers finds the solution, reports its failure or is refused. */
// TEST ranks=1,3 heap=fast sanitize=no
// TEST name=leaking ranks=1,3 heap=fast sanitize=no args=-leaking
#include "problems.h"
#include <petsc/private/snesimpl.h>

/* Two types leak within PETSc as it refuses them. They have a run of their own, without the check of the heap. */
static PetscBool leaking;

static PetscErrorCode Cube(const PetscReal x[3], PetscScalar u, PetscScalar *r, PetscScalar *slope, void *context)
{
  *r = 5 * u * u * u;
  *slope = 15 * u * u;
  return PETSC_SUCCESS;
}

/* Newton's method with direct solves on the assembled matrix, written out. The case's b gets the solution. */
static PetscErrorCode SolveDirectly(const Case *c, PetscBool cubic)
{
  Vec mass, slope, F;
  KSP ksp;
  Mat J;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(c->b, &mass));
  PetscCall(VecDuplicate(c->b, &slope));
  PetscCall(VecDuplicate(c->b, &F));
  PetscCall(DMFasdgComputeMass(c->dm, mass));
  PetscCall(VecSet(c->x, 0));
  for (int step = 0; step < (cubic ? 8 : 1); step++) {
    PetscCall(VecPointwiseMult(slope, c->x, c->x));
    PetscCall(VecPointwiseMult(slope, slope, mass));
    PetscCall(VecPointwiseMult(F, slope, c->x));
    PetscCall(VecAXPBY(F, 1, 10, c->b));
    PetscCall(VecScale(slope, 15));
    PetscCall(MatConvert(c->A, MATAIJ, MAT_INITIAL_MATRIX, &J));
    PetscCall(MatDiagonalSet(J, slope, ADD_VALUES));
    PetscCall(SolverCreate(J, "-ksp_type preonly -pc_type redundant", &ksp));
    PetscCall(KSPSolve(ksp, F, c->x));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(MatDestroy(&J));
  }
  PetscCall(VecCopy(c->x, c->b));
  PetscCall(VecDestroy(&mass));
  PetscCall(VecDestroy(&slope));
  PetscCall(VecDestroy(&F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A type that the test names must converge. */
static PetscErrorCode TryType(const Case *c, const char type[], const char more[], const char converging[])
{
  SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
  CheckMessage refusal = "";
  char options[512], word[64];
  SNES snes;
  Vec u;
  DM dm;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(options, sizeof(options), "-snes_type %s -snes_max_it 60 -ksp_rtol 1e-9 -snes_ms_norms %s",
                          type, more));
  PetscCall(UseOptions(options));
  PetscCall(DMClone(c->dm, &dm));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(DMFasdgSetUpSNES(dm, snes));
  PetscCall(PetscPushErrorHandler(CheckKeepMessage, refusal));
  PetscErrorCode error = SNESSetFromOptions(snes);
  if (!error) error = SNESSolve(snes, NULL, u);
  PetscCall(PetscPopErrorHandler());
  if (!error) PetscCall(SNESGetConvergedReason(snes, &reason));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s %s: %s\n", type, more, error ? refusal : SNESConvergedReasons[reason]));
  CHECK(error != PETSC_ERR_PLIB && error != PETSC_ERR_ARG_NULL, "%s is not refused, but breaks: %s", type, refusal);
  PetscCall(PetscSNPrintf(word, sizeof(word), " %s ", type));
  CHECK(reason > 0 || !strstr(converging, word), "%s has not converged", options);
  if (reason > 0) PetscCall(CheckSame(options, u, c->b, 1e-6));
  PetscCall(SNESDestroy(&snes));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckAllTypes(const char mesh[], PetscBool cubic, const char more[], const char converging[])
{
  const char **types;
  int count;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, mesh, &c));
  PetscCall(SolveDirectly(&c, cubic));
  if (cubic) PetscCall(DMFasdgSetReaction(c.dm, Cube, NULL));
  PetscCall(SNESInitializePackage());
  PetscCall(PetscFunctionListGet(SNESList, &types, &count));
  for (const char **type = types; type < types + count && *type; type++) { /* early releases count a final NULL */
    if (cubic && !strncmp(*type, "ksp", 3)) continue; /* one linear solve claims no more than that */
    if (leaking == (!strcmp(*type, SNESPATCH) || !strcmp(*type, SNESNGS)))
      PetscCall(TryType(&c, *type, more, converging));
  }
  PetscCall(PetscFree(types));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define MESH "-dm_fasdg_faces 3,2,1 -dm_fasdg_degree 2 "

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-leaking", &leaking));
  if (leaking) PetscCall(PetscOptionsClearValue(NULL, "-malloc_dump"));
  PetscCall(CheckAllTypes(MESH, PETSC_FALSE, "", " newtonls ksponly ksptransposeonly fasmg "));
  PetscCall(CheckAllTypes(MESH, PETSC_TRUE, "", " newtonls fasmg "));
  PetscCall(CheckAllTypes(MESH, PETSC_TRUE, "-dm_mat_type aij -pc_type gamg", " newtonls vinewtonrsls vinewtonssls "));
  PetscCall(
      CheckAllTypes(MESH "-dm_fasdg_robin xmin -dm_fasdg_robin_coefficient 1e12", PETSC_TRUE, "", " newtonls fasmg "));
  PetscCall(UseOptions(NULL));
  PetscCall(PetscFinalize());
  return 0;
}
