/* Errors: against an independent tensor-product implementation, and as the mesh is refined. */
// TEST ranks=1,3 heap=fast sanitize=no
// TEST name=orders heap=fast sanitize=no args=-orders
#include "case.h"

#define BALL "-dm_fasdg_local_levels 1 -dm_fasdg_refine_ball 2.7,3.3,2.9,2.5 "
#define FROZEN "-dm_fasdg_coupling frozen"
#define PERIODIC "-dm_fasdg_periodic x,y,z "

/* The cases with one cell have more ranks than cells. */
static PetscErrorCode TestKnownErrors(void)
{
  const struct {
    const char *options;
    PetscReal error;
  } cases[] = {{"-dm_fasdg_degree 1", 2.0191942e+00},
               {"-dm_fasdg_degree 4", 1.2172457e-03},
               {"-dm_fasdg_faces 8 -dm_fasdg_degree 4", 3.3617226e-05},
               {"-dm_fasdg_degree 8", 9.6689992e-09},
               {"-dm_fasdg_faces 3 -dm_fasdg_degree 5 -dm_fasdg_penalty 5 -dm_fasdg_kappa 10", 4.8862708e-04},
               {PERIODIC "-dm_fasdg_faces 1 -dm_fasdg_degree 7", 8.6901934e-03},
               {PERIODIC "-dm_fasdg_faces 2 -dm_fasdg_degree 6", 3.9601701e-04},
               {PERIODIC "-dm_fasdg_degree 4 -dm_fasdg_kappa 1", 1.2272037e-03},
               {"-dm_fasdg_faces 1 -dm_refine 2 -dm_fasdg_degree 4", 1.2172457e-03},
               {BALL "-dm_fasdg_levels p4,h " FROZEN, 1.9098870e-03},
               {BALL "-dm_fasdg_levels p4,h", 1.0656615e-03},
               {BALL "-dm_fasdg_levels p3,p6 " FROZEN, 2.0468198e-02},
               {BALL "-dm_fasdg_levels p3,p6", 1.4532753e-02}};
  Case c;

  for (int i = 0; i < LENGTH(cases); i++) {
    PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, TWO_PI_BOX "%s", cases[i].options));
    PetscCall(CaseConverge(&c, cases[i].error < 1e-6 ? "-ksp_rtol 1e-14" : "-ksp_rtol 1e-11"));
    PetscCall(CaseMeasure(&c));
    CHECK_CLOSE(c.error / cases[i].error, 1, 5e-6);
    PetscCall(CaseDestroy(&c));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TestShuffledBox(const char levels[])
{
  const char *const meshes[] = {TWO_PI_BOX, "-dm_fasdg_filename shuffled.msh",
                                "-dm_fasdg_filename shuffled.msh -dm_fasdg_keep_axes"};
  PetscReal error = 0;
  PetscInt iterations[2] = {0, 0};
  Case c;

  for (int i = 0; i < LENGTH(meshes); i++) {
    PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "%s %s", meshes[i], levels));
    for (int rough = 0; rough < 2; rough++) {
      if (rough) PetscCall(CaseNoise(&c, 1, c.b));
      PetscCall(CaseConverge(&c, ""));
      if (!rough) PetscCall(CaseMeasure(&c));
      if (!i) iterations[rough] = c.iterations;
      CHECK(c.iterations == iterations[rough], "The order and the axes of the cells change the iteration count");
    }
    if (!i) error = c.error;
    CHECK_CLOSE(c.error / error, 1, 1e-6);
    PetscCall(CaseDestroy(&c));
  }
  return PETSC_SUCCESS;
}

/* The start needs each level's own Dirichlet terms. */
static PetscErrorCode TestOnePass(void)
{
#define PASS "-ksp_type richardson -ksp_max_it 1 -pc_fasmg_method fas-fmg-scg -pc_fasmg_steps 3,1"
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, TWO_PI_BOX "-dm_fasdg_faces 2 -dm_fasdg_levels p4,h,h"));
  PetscCall(CaseSolve(&c, PASS));
  PetscCall(CaseMeasure(&c));
  CHECK(c.iterations == 1 && c.error <= 1.2 * 3.3617226e-05, "FMG and one cycle leave the error %g", c.error);
  PetscCall(VecCopy(c.x, c.y));
  PetscCall(CaseSolve(&c, PASS " -ksp_monitor_true_residual"));
  CHECK_SAME(c.x, c.y, 1e-13);
  return CaseDestroy(&c);
}

static PetscErrorCode CheckOrder(const char mesh[], const char conditions[])
{
  const int degree = 3;
  PetscReal coarse = 0;
  Case c;

  for (int refine = 1; refine <= 2; refine++) {
    PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "%s %s -slope 0.4 -dm_fasdg_degree %d -dm_refine %d", mesh, conditions,
                         degree, refine));
    PetscCall(CaseConverge(&c, ""));
    PetscCall(CaseMeasure(&c));
    CHECK(refine == 1 || log2(coarse / c.error) >= degree, "The order is %g", log2(coarse / c.error));
    coarse = c.error;
    PetscCall(CaseDestroy(&c));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TestOrders(void)
{
  const char *const meshes[] = {"-dm_fasdg_shape shell -dm_fasdg_faces 2",
                                "-dm_fasdg_shape diamond -dm_fasdg_faces 1,2,1", VALENCE(3), VALENCE(5)};
  const char *const conditions[] = {"-dm_fasdg_kappa 2", "-dm_fasdg_neumann all",
                                    "-dm_fasdg_robin all -dm_fasdg_robin_coefficient 3"};

  for (int m = 0; m < LENGTH(meshes); m++)
    for (int i = 0; i < LENGTH(conditions); i++) PetscCall(CheckOrder(meshes[m], conditions[i]));
  return CheckOrder("-dm_fasdg_shape diamond -dm_fasdg_faces 1,1,2 -dm_fasdg_upper 2,2,6.283185307179586",
                    "-dm_fasdg_periodic z -dm_fasdg_neumann xmin -dm_fasdg_robin ymax");
}

int main(int argc, char **argv)
{
  PetscBool orders;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-orders", &orders));
  if (orders) PetscCall(TestOrders());
  else {
    PetscCall(TestKnownErrors());
    PetscCall(WriteShuffledBox("shuffled.msh", 2 * PETSC_PI));
    PetscCall(TestShuffledBox("-dm_fasdg_levels p1,p2,p3,h"));
    PetscCall(TestShuffledBox(PERIODIC BALL "-dm_fasdg_levels p1,p2,p4,h"));
    PetscCall(TestOnePass());
  }
  PetscCall(PetscFinalize());
  return 0;
}
