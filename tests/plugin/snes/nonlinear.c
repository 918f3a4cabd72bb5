/* Nonlinear problems under the SNES fasmg and under PETSc's own solvers. */
// TEST ranks=1,2 heap=fast sanitize=no
#include "problems.h"

static PetscErrorCode Reaction(const PetscReal x[3], PetscScalar u, PetscScalar *r, PetscScalar *slope, void *context)
{
  *r = (5 + x[0]) * u * u * u;
  *slope = 3 * (5 + x[0]) * u * u;
  return PETSC_SUCCESS;
}

static PetscErrorCode Diffusivity(const PetscReal x[3], PetscScalar u, PetscScalar *nu, PetscScalar *slope,
                                  void *context)
{
  *nu = 2 + x[1] + u / 2;
  *slope = 0.5;
  return PETSC_SUCCESS;
}

/* With this solution and these coefficients, the quadrature at degree 3 is exact. */
static PetscErrorCode Plane(const PetscReal x[3], PetscScalar *u, void *context)
{
  *u = 0.2 + x[0] - 0.5 * x[1] + 0.3 * x[2];
  return PETSC_SUCCESS;
}

static PetscErrorCode PlaneSource(const PetscReal x[3], PetscScalar *f, void *context)
{
  PetscScalar u, slope;

  PetscCall(Plane(x, &u, NULL));
  PetscCall(Reaction(x, u, f, &slope, NULL));
  *f -= -0.5 + (1 + 0.25 + 0.09) / 2;
  return PETSC_SUCCESS;
}

static PetscErrorCode PlaneData(PetscInt boundary, const PetscReal x[3], const PetscReal normal[3], PetscScalar *g,
                                void *dm)
{
  DMFasdgCondition condition;
  PetscScalar nu, slope;

  PetscCall(Plane(x, g, NULL));
  PetscCall(Diffusivity(x, *g, &nu, &slope, NULL));
  PetscCall(DMFasdgGetCondition(dm, boundary, &condition, NULL));
  if (condition == DM_FASDG_NEUMANN) *g = 0;
  if (condition != DM_FASDG_DIRICHLET) *g += nu * (normal[0] - 0.5 * normal[1] + 0.3 * normal[2]);
  return PETSC_SUCCESS;
}

static PetscErrorCode NonlinearCase(const char mesh[], Case *c)
{
  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, mesh, c));
  PetscCall(DMFasdgSetReaction(c->dm, Reaction, NULL));
  PetscCall(DMFasdgSetNonlinearDiffusivity(c->dm, Diffusivity, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NonlinearSolver(DM dm, const char options[], SNES *snes)
{
  PetscFunctionBegin;
  PetscCall(UseOptions(options));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, snes));
  PetscCall(DMFasdgSetUpSNES(dm, *snes));
  PetscCall(SNESSetTolerances(*snes, 0, 1e-10, 0, 40, PETSC_DEFAULT));
  PetscCall(SNESSetFromOptions(*snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves from zero. */
static PetscErrorCode CheckConverges(const char name[], SNES snes, Vec x, PetscInt most)
{
  SNESConvergedReason reason;
  PetscInt iterations;

  PetscFunctionBegin;
  PetscCall(VecSet(x, 0));
  PetscCall(SNESSolve(snes, NULL, x));
  PetscCall(SNESGetConvergedReason(snes, &reason));
  PetscCall(SNESGetIterationNumber(snes, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%3" PetscInt_FMT " iterations: %s\n", iterations, name));
  CHECK(reason == SNES_CONVERGED_FNORM_RELATIVE && iterations <= most, "%s: %s after %" PetscInt_FMT " iterations",
        name, SNESConvergedReasons[reason], iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The case's b holds the solution. */
static PetscErrorCode CheckFinds(const Case *c, const char options[], PetscInt most)
{
  SNES snes;

  PetscFunctionBegin;
  PetscCall(NonlinearSolver(c->dm, options, &snes));
  PetscCall(CheckConverges(options, snes, c->x, most));
  PetscCall(CheckSame(options, c->x, c->b, 1e-7));
  PetscCall(SNESDestroy(&snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestExact(const char mesh[], PetscBool stock)
{
  Case c;

  PetscFunctionBegin;
  PetscCall(NonlinearCase(mesh, &c));
  PetscCall(DMFasdgSetSourceFunction(c.dm, PlaneSource, NULL));
  PetscCall(DMFasdgSetBoundaryFunction(c.dm, "all", PlaneData, c.dm));
  PetscCall(DMFasdgInterpolate(c.dm, Plane, NULL, c.b));
  PetscCall(CheckFinds(&c, "-snes_type fasmg -pc_fasmg_method fas-mg-was", 20));
  PetscCall(CheckFinds(&c, "-snes_type newtonls", 7));
  if (stock) {
    PetscCall(CheckFinds(&c, "-snes_type newtonls -snes_mf_operator", 7));
    PetscCall(CheckFinds(
        &c, "-snes_type newtonls -pc_type mg -mg_levels_ksp_type richardson -mg_levels_pc_type fdschwarz", 7));
    PetscCall(CheckFinds(&c, "-snes_type ngmres -npc_snes_type fasmg", 12));
    PetscCall(CheckFinds(
        &c, "-snes_type ngmres -snes_npc_side left -npc_snes_type fasmg -npc_pc_fasmg_method fas-fmg-was", 12));
    PetscCall(DMSetMatType(c.dm, MATAIJ));
    PetscCall(CheckFinds(&c, "-snes_type newtonls -pc_type fasmg", 7));
    PetscCall(DMSetMatType(c.dm, MATSHELL));
    static const char *const smoothers[] = {"ipcg", "richardson", "chebyshev"};
    for (int i = 0; i < 3; i++) {
      char options[512];
      PetscCall(PetscSNPrintf(options, sizeof(options),
                              "-snes_type fas -fas_levels_snes_type newtonls -fas_levels_snes_max_it 3 "
                              "-fas_levels_ksp_type %s -fas_levels_ksp_max_it 2 "
                              "-fas_levels_ksp_convergence_test skip -fas_levels_pc_type fdschwarz",
                              smoothers[i]));
      PetscCall(CheckFinds(&c, options, 25));
    }
  }
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At a point with jumps everywhere, against central differences. The DM's own matrix stays linear. */
static PetscErrorCode CheckJacobian(const Case *c, SNES snes)
{
  const PetscReal step = 1e-6;
  Vec u, v, image, ahead, behind;
  Mat J;

  PetscFunctionBegin;
  PetscCall(RandomVec(c->x, 1, &u));
  PetscCall(RandomVec(c->x, 2, &v));
  PetscCall(VecDuplicate(u, &image));
  PetscCall(VecDuplicate(u, &ahead));
  PetscCall(VecDuplicate(u, &behind));
  PetscCall(MatMult(c->A, v, c->b));
  PetscCall(DMCreateMatrix(c->dm, &J));
  PetscCall(SNESComputeJacobian(snes, u, J, J));
  PetscCall(VecAXPY(u, step, v));
  PetscCall(SNESComputeFunction(snes, u, ahead));
  PetscCall(VecAXPY(u, -2 * step, v));
  PetscCall(SNESComputeFunction(snes, u, behind));
  PetscCall(VecAXPBY(ahead, -0.5 / step, 0.5 / step, behind));
  PetscCall(MatMult(J, v, image));
  PetscCall(CheckSame("the Jacobian", image, ahead, 1e-7));
  PetscCall(MatMult(c->A, v, image));
  PetscCall(CheckSame("the linear operator", image, c->b, 1e-14));
  Vec *vectors[] = {&u, &v, &image, &ahead, &behind};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All methods agree with Newton's, also after the problem has changed under a solver. */
static PetscErrorCode TestAgreement(const char mesh[])
{
  SNES newton, fas;
  Case c;

  PetscFunctionBegin;
  PetscCall(NonlinearCase(mesh, &c));
  PetscCall(NonlinearSolver(c.dm, "", &newton));
  PetscCall(CheckJacobian(&c, newton));
  PetscCall(CheckConverges(mesh, newton, c.b, 7));
  PetscCall(CheckFinds(&c, "-snes_type fasmg -pc_fasmg_method fas-cmg-scg", 20));
  PetscCall(CheckFinds(&c, "-snes_type fasmg -pc_fasmg_method fas-fmg-was -pc_fasmg_projection l2", 20));
  PetscCall(NonlinearSolver(c.dm, "-snes_type fasmg", &fas));
  for (int stage = 0; stage < 3; stage++) {
    if (stage == 1) PetscCall(DMFasdgSetNonlinearDiffusivity(c.dm, NULL, NULL));
    if (stage == 2) PetscCall(DMFasdgSetReaction(c.dm, NULL, NULL));
    if (stage) PetscCall(CheckConverges("  Newton with one nonlinear coefficient less", newton, c.b, 7));
    PetscCall(CheckConverges("  FAS", fas, c.x, 20));
    PetscCall(CheckSame("FAS and Newton", c.x, c.b, 1e-7));
  }
  PetscCall(SNESSetType(fas, SNESNEWTONLS));
  PetscCall(CheckConverges("  Newton in place of FAS", fas, c.x, 3));
  PetscCall(SNESDestroy(&newton));
  PetscCall(SNESDestroy(&fas));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a linear problem the second iterate is that of the PC under Richardson. */
static PetscErrorCode TestLinear(const char mesh[], const char method[])
{
  PetscReal error;
  char options[512];
  SNES snes;
  KSP ksp;
  Vec u;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, mesh, &c));
  PetscCall(PetscSNPrintf(options, sizeof(options),
                          "-ksp_type richardson -ksp_max_it 2 -snes_type fasmg -snes_max_it 2 "
                          "-pc_fasmg_precision double -pc_fasmg_method %s",
                          method));
  PetscCall(SolverCreate(c.A, options, &ksp));
  PetscCall(KSPSolve(ksp, c.b, c.x));
  PetscCall(NonlinearSolver(c.dm, options, &snes));
  PetscCall(DMCreateGlobalVector(c.dm, &u));
  PetscCall(SNESSolve(snes, NULL, u));
  PetscCall(CheckSame(method, u, c.x, 1e-12));
  PetscCall(MatMult(c.A, u, c.x));
  PetscCall(Distance(c.x, c.b, &error));
  CHECK(error > 1e-10, "%s has converged, so the comparison says nothing", method);
  PetscCall(VecDestroy(&u));
  PetscCall(SNESDestroy(&snes));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Exponential(const PetscReal x[3], PetscScalar u, PetscScalar *r, PetscScalar *slope, void *factor)
{
  *r = *slope = *(PetscReal *)factor * PetscExpScalar(u);
  return PETSC_SUCCESS;
}

static PetscErrorCode Failing(const PetscReal x[3], PetscScalar u, PetscScalar *r, PetscScalar *slope, void *context)
{
  *r = u;
  return x[0] + x[1] + x[2] > 2.9 ? PETSC_ERR_USER : PETSC_SUCCESS;
}

static PetscErrorCode Foreign(SNES snes, Vec u, Vec F, void *context)
{
  return VecSet(F, 1);
}

static PetscErrorCode CheckDiverges(SNES snes, Vec x, SNESConvergedReason *reason)
{
  PetscFunctionBegin;
  PetscCall(SNESSolve(snes, NULL, x));
  PetscCall(SNESGetConvergedReason(snes, reason));
  CHECK(*reason < 0, "The solver reports %s", SNESConvergedReasons[*reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Bratu's problem has solutions up to 9.9. */
static PetscErrorCode TestBratuAndFaults(const char mesh[])
{
  SNESConvergedReason reason;
  PetscReal factor = -6;
  SNES snes;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, mesh, &c));
  PetscCall(DMFasdgSetSourceFunction(c.dm, NULL, NULL));
  PetscCall(DMFasdgSetBoundaryFunction(c.dm, "all", NULL, NULL));
  PetscCall(DMFasdgSetReaction(c.dm, Exponential, &factor));
  PetscCall(NonlinearSolver(c.dm, "-snes_type fasmg -snes_max_it 20", &snes));
  PetscCall(CheckConverges("Bratu at 6", snes, c.b, 20));
  PetscCall(CheckFinds(&c, "-snes_type newtonls", 6));
  factor = -9;
  PetscCall(CheckConverges("Bratu at 9", snes, c.x, 20));
  factor = -12;
  PetscCall(CheckDiverges(snes, c.x, &reason));
  factor = -6;
  PetscCall(CheckConverges("Bratu after a failure", snes, c.x, 20));

  PetscCall(DMFasdgSetNonlinearDiffusivity(c.dm, Diffusivity, NULL));
  PetscCall(VecSet(c.x, -5.9)); /* nu is negative but for y > 0.95 */
  PetscCall(CheckDiverges(snes, c.x, &reason));
  CHECK(reason == SNES_DIVERGED_FUNCTION_DOMAIN, "A negative nu gives %s", SNESConvergedReasons[reason]);
  PetscCall(SNESDestroy(&snes));

  PetscCall(VecSet(c.x, 0));
  PetscCall(NonlinearSolver(c.dm, "-snes_type fasmg -pc_fasmg_method cs-mg-was", &snes));
  CHECK_ERROR(SNESSolve(snes, NULL, c.x), "Use a fas method");
  PetscCall(SNESDestroy(&snes));
  PetscCall(NonlinearSolver(c.dm, "-snes_type fasmg -pc_type jacobi", &snes));
  CHECK_ERROR(SNESSolve(snes, NULL, c.x), "Leave out -pc_type");
  PetscCall(DMFasdgSetReaction(c.dm, Failing, NULL));
  CHECK_ERROR(SNESSolve(snes, NULL, c.x), "The function for the reaction failed");
  PetscCall(SNESSetFunction(snes, NULL, Foreign, NULL));
  CHECK_ERROR(SNESSolve(snes, NULL, c.x), "Call DMFasdgSetUpSNES");
  PetscCall(SNESDestroy(&snes));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestExact(GLOBAL_MESH "-dm_fasdg_neumann xmax -dm_fasdg_robin ymin", PETSC_TRUE));
  PetscCall(TestExact("-dm_fasdg_faces 2,2,2 -dm_fasdg_levels p1,p3,h,p4 -dm_fasdg_local_levels 2 "
                      "-dm_fasdg_refine_ball 0.2,0.2,0.2,0.2 -dm_fasdg_neumann xmin",
                      PETSC_FALSE));
  PetscCall(TestAgreement(CURVED_MESH));
  PetscCall(TestAgreement(LOCAL_MESH));
  PetscCall(TestAgreement(LOCAL_MESH "-dm_fasdg_coupling frozen"));
  PetscCall(TestLinear(GLOBAL_MESH, "default"));
  PetscCall(TestLinear(GLOBAL_MESH, "fas-cmg-was"));
  PetscCall(TestLinear(LOCAL_MESH, "fas-fmg-scg"));
  PetscCall(TestLinear("-dm_fasdg_faces 3,3,3 -dm_fasdg_levels p1,p2,p6 -dm_fasdg_local_levels 2 "
                       "-dm_fasdg_refine_ball 0.2,0.2,0.2,0.4 ", /* whose start repeats a stage */
                       "default"));
  PetscCall(TestLinear(LOCAL_MESH "-dm_fasdg_coupling frozen", "fas-mg-was"));
  PetscCall(TestBratuAndFaults("-dm_fasdg_degree 3"));
  PetscCall(UseOptions(NULL));
  PetscCall(PetscFinalize());
  return 0;
}
