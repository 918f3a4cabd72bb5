/* The two couplings between local levels. */
// TEST ranks=1,3 heap=fast
#include "case.h"

#define TWO_LOCAL "-dm_fasdg_local_levels 2 -dm_fasdg_refine_ball 0.15,0.1,0.2,0.2 "

static const char *const couplings[] = {"conservative", "frozen"};

/* The ball holds the whole domain. */
static PetscErrorCode TestEverywhere(void)
{
  PetscReal error = 0, energy[2];
  PetscInt iterations = 0;
  Case c;

  for (int i = 0; i < 3; i++) {
    PetscCall(CaseCreate(
        PETSC_COMM_WORLD, &c,
        VALENCE(5) "-dm_fasdg_levels p1,p2,h,p3 -slope 0.4 -wavenumber 3 -dm_fasdg_robin top -dm_fasdg_coupling %s %s",
        couplings[i / 2], i ? "-dm_fasdg_local_levels 2 -dm_fasdg_refine_ball 0,0,0,9" : ""));
    PetscCall(CaseConverge(&c, "-pc_fasmg_method fas-fmg-scg"));
    PetscCall(CaseMeasure(&c));
    PetscCall(CaseNoise(&c, 1, c.x));
    PetscCall(DMFasdgComputeNorms(c.dm, c.x, NULL, NULL, NULL, energy + (i > 0)));
    if (!i) {
      error = c.error;
      iterations = c.iterations;
    } else CHECK_CLOSE(energy[1] / energy[0], 1, 1e-13);
    CHECK_CLOSE(c.error / error, 1, 1e-8);
    CHECK(c.iterations == iterations, "Local levels that cover the domain change the iteration count");
    PetscCall(CaseDestroy(&c));
  }
  return PETSC_SUCCESS;
}

/* What leaves one element enters the next, so the rows of a singular problem sum to zero. */
static PetscErrorCode TestSingular(const char options[])
{
  PetscReal asymmetry, sum, size;
  MatNullSpace constants;
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, TWO_LOCAL "%s", options));
  PetscCall(MatGetNullSpace(c.A, &constants));
  CHECK(constants, "The matrix has no null space");
  PetscCall(CaseAsymmetry(&c, &asymmetry));
  CHECK_CLOSE(asymmetry, 0, 1e-14);
  PetscCall(MatMult(c.A, c.x, c.z));
  PetscCall(VecSum(c.z, &sum));
  PetscCall(VecNorm(c.z, NORM_1, &size));
  CHECK_CLOSE(sum / size, 0, 1e-14);
  PetscCall(CaseConverge(&c, ""));
  PetscCall(CaseNoise(&c, 3, c.b));
  PetscCall(CaseConverge(&c, ""));
  PetscCall(CaseConverge(&c, "-ksp_type richardson -pc_fasmg_method fas-fmg-scg"));

  PetscCall(DMFasdgSetCoupling(c.dm, DM_FASDG_FROZEN));
  CHECK_ERROR(DMFasdgComputeLoad(c.dm, c.b), "-dm_fasdg_coupling conservative");
  return CaseDestroy(&c);
}

static PetscErrorCode TestPolynomials(const char options[], const char coupling[])
{
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, TWO_LOCAL "%s -dm_fasdg_coupling %s", options, coupling));
  PetscCall(CaseCheckReproduced(&c));
  PetscCall(CaseConverge(&c, "-ksp_rtol 1e-12"));
  PetscCall(CaseMeasure(&c));
  CHECK_CLOSE(c.error, 0, 1e-9);
  return CaseDestroy(&c);
}

static PetscErrorCode TestRefusals(void)
{
  KSP ksp;
  PC pc;
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, TWO_LOCAL "-dm_fasdg_levels p1,p2,p3,h -dm_fasdg_coupling frozen"));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, c.A, c.A));
  PetscCall(KSPSetType(ksp, KSPIPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(PCFasmgSetMethod(pc, "cs-mg-scg"));
  CHECK_ERROR(KSPSetUp(ksp), "Use a fas method");
  PetscCall(KSPDestroy(&ksp));
  CHECK_ERROR(MatMultTranspose(c.A, c.b, c.x), "-dm_fasdg_coupling conservative");
  PetscCall(CaseConverge(&c, "-ksp_type richardson -pc_fasmg_method fas-cmg-scg"));
  PetscCall(CaseConverge(&c, "-ksp_type gmres"));
  PetscCall(DMFasdgSetCoupling(c.dm, DM_FASDG_CONSERVATIVE));
  PetscCall(CaseConverge(&c, "-pc_fasmg_method cs-mg-scg"));
  PetscCall(CaseConverge(&c, "-ksp_type cg"));
  return CaseDestroy(&c);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestEverywhere());
  PetscCall(TestSingular("-dm_fasdg_levels p1,p3,h,h -dm_fasdg_periodic x,y,z -wavenumber 6.283185307179586"));
  PetscCall(TestSingular(
      "-dm_fasdg_shape diamond -dm_fasdg_faces 2,2,3 -dm_fasdg_levels p1,p2,p4,h -dm_fasdg_neumann all -slope 1"));
  for (int i = 0; i < LENGTH(couplings); i++) {
    PetscCall(TestPolynomials(
        "-dm_fasdg_levels p1,p3,h,p5 -power 3 -dm_fasdg_neumann xmin -dm_fasdg_robin ymin -dm_fasdg_kappa 2",
        couplings[i]));
    PetscCall(TestPolynomials(VALENCE(5) "-dm_fasdg_levels p1,p3,h,p4,h -power 1 -slope 0.4", couplings[i]));
  }
  PetscCall(TestRefusals());
  PetscCall(PetscFinalize());
  return 0;
}
