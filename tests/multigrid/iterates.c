/* Methods that must agree step by step, and iteration counts with the default options. */
// TEST ranks=1,3 heap=fast
// TEST name=degrees heap=fast sanitize=no args=-degrees
// TEST name=levels heap=fast sanitize=no args=-levels
#include "case.h"

#define CORNER "-dm_fasdg_refine_ball 0.3,0.3,0.3,0.3 "

static PetscErrorCode CheckIterates(Case *c, const char common[], const char first[], const char second[])
{
  char options[512];

  for (int steps = 1; steps <= 4; steps += 3) {
    for (int i = 0; i < 2; i++) {
      PetscCall(VecCopy(c->x, c->y));
      (void)snprintf(options, sizeof(options), "%s %s -ksp_rtol 1e-30 -ksp_max_it %d", common, i ? second : first,
                     steps);
      PetscCall(CaseSolve(c, options));
      CHECK(c->iterations == steps && c->reduction > 1e-9, "The iterates have converged, and so must agree");
    }
    PetscCall(MatMult(c->A, c->y, c->z));
    PetscCall(MatMult(c->A, c->x, c->y));
    CHECK_SAME(c->y, c->z, 1e-6 * c->reduction);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TestIterates(const char mesh[])
{
#define FCG "-ksp_type fcg -ksp_fcg_mmax 1 -ksp_norm_type unpreconditioned"
#define WEAK "-pc_fasmg_steps 1,1,1 -mg_levels_pc_fdschwarz_min_layers 1 "
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "%s", mesh));
  PetscCall(CaseNoise(&c, 1, c.b));
  PetscCall(CheckIterates(&c, "-pc_type fdschwarz", "-ksp_type ipcg", FCG));
  PetscCall(CheckIterates(&c, WEAK "-pc_fasmg_method cs-mg-scg", "-ksp_type ipcg", FCG));
  /* The fused smoother, against PETSc's own Krylov method on each level */
  if (!strstr(mesh, "local"))
    PetscCall(CheckIterates(&c, "-pc_fasmg_method cs-mg-scg -pc_fasmg_steps 2,0 -mg_levels_pc_fdschwarz_min_layers 1",
                            "", "-mg_levels_ksp_type fcg -mg_levels_ksp_fcg_mmax 1"));
  PetscCall(
      CheckIterates(&c, WEAK "-ksp_type richardson", "-pc_fasmg_method cs-mg-scg", "-pc_fasmg_method fas-mg-scg"));
  PetscCall(
      CheckIterates(&c, WEAK "-pc_fasmg_projection l2", "-pc_fasmg_method cs-mg-was", "-pc_fasmg_method fas-mg-was"));
  return CaseDestroy(&c);
}

/* Every named method reaches double accuracy in either precision, and single costs one more step at most. */
static PetscErrorCode TestMethods(void)
{
  const char *const methods[] = {"cs-mg-was",   "cs-mg-scg",   "fas-mg-was",  "fas-mg-scg",
                                 "fas-cmg-was", "fas-cmg-scg", "fas-fmg-was", "fas-fmg-scg"};
  char options[256];
  Case c;

  PetscCall(
      CaseCreate(PETSC_COMM_WORLD, &c,
                 "-dm_fasdg_faces 2 -dm_fasdg_levels p1,p2,p4,h -dm_fasdg_periodic y -wavenumber 6.283185307179586"));
  for (int i = 0; i < LENGTH(methods); i++) {
    PetscInt most = 10;
    for (int single = 0; single < 2; single++) {
      (void)snprintf(options, sizeof(options), "-ksp_type richardson -pc_fasmg_method %s -pc_fasmg_precision %s %s",
                     methods[i], single ? "single" : "double", i % 3 ? "" : "-pc_fasmg_variable_smoothing");
      PetscCall(CaseConverge(&c, options));
      CHECK(c.iterations <= most, "%s takes %" PetscInt_FMT " cycles", options, c.iterations);
      most = c.iterations + 1;
    }
  }
  return CaseDestroy(&c);
}

/* An odd number of cells leaves the root as large as the mesh. */
static PetscErrorCode TestDegrees(void)
{
  const int cases[][2] = {{2, 4},  {2, 13}, {2, 24}, {3, 3},  {3, 16}, {4, 2}, {4, 7},  {4, 16},
                          {5, 6},  {6, 5},  {7, 8},  {8, 2},  {8, 8},  {9, 3}, {11, 4}, {12, 5},
                          {16, 2}, {16, 4}, {17, 3}, {24, 3}, {32, 1}, {32, 2}};
  Case c;

  for (int i = 0; i < LENGTH(cases); i++) {
    PetscCall(
        CaseCreate(PETSC_COMM_WORLD, &c, "-power 1 -dm_fasdg_degree %d -dm_fasdg_faces %d", cases[i][0], cases[i][1]));
    PetscCall(CaseNoise(&c, 1, c.b));
    PetscCall(CaseConverge(&c, ""));
    CHECK(c.iterations <= 8, "The rough problem takes %" PetscInt_FMT " iterations", c.iterations);
    PetscCall(CaseDestroy(&c));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TouchesZero(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = 1 + cos(2 * PETSC_PI * x[0]) * cos(2 * PETSC_PI * x[1]) * cos(2 * PETSC_PI * x[2]);
  return PETSC_SUCCESS;
}

/* The paper's nu for the blade. Subdomains that know only its mean in each element take over 30 iterations. */
static PetscErrorCode TestVanishingNu(const char mesh[])
{
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "%s -dm_fasdg_kappa 1 -power 1", mesh));
  PetscCall(DMFasdgSetDiffusivityFunction(c.dm, TouchesZero, NULL));
  PetscCall(CaseNoise(&c, 1, c.b));
  PetscCall(CaseConverge(&c, ""));
  CHECK(c.iterations <= 15, "It takes %" PetscInt_FMT " iterations", c.iterations);
  return CaseDestroy(&c);
}

enum { LOCAL_LEVELS = 6 };

/* Each level refines a ball of half the size. Gives the iterations with 1, 2, ... such levels. */
static PetscErrorCode CountOnLocalLevels(const char coupling[], PetscInt iterations[LOCAL_LEVELS])
{
  PetscInt levels, leaves, count;
  DMAdaptFlag *marks;
  Node *nodes;
  DM adapted;
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "-power 1 -dm_fasdg_coupling %s", coupling));
  for (int local = 1; local <= LOCAL_LEVELS; local++) {
    PetscCall(CaseNodes(&c, &count, &nodes));
    PetscCall(DMFasdgGetNumLevels(c.dm, &levels));
    PetscCall(PetscMalloc1(count, &marks));
    leaves = 0;
    for (const Node *node = nodes; node < nodes + count; node++) {
      const PetscReal distance = hypot(hypot(node->centre[0] - 0.43, node->centre[1] - 0.52), node->centre[2] - 0.46);
      if (!node->index)
        marks[leaves++] = node->level == levels - 1 && distance < ldexp(0.7, -local) ? DM_ADAPT_REFINE : DM_ADAPT_KEEP;
    }
    PetscCall(DMFasdgAdapt(c.dm, marks, 0, &adapted));
    PetscCall(PetscFree(marks));
    PetscCall(PetscFree(nodes));
    PetscCall(CaseDestroy(&c));
    c.dm = adapted;
    PetscCall(CaseFill(&c));
    PetscCall(DMFasdgGetNumLevels(c.dm, &count));
    CHECK(count == levels + 1, "No level was added");
    PetscCall(CaseNoise(&c, 1, c.b));
    PetscCall(CaseConverge(&c, ""));
    iterations[local - 1] = c.iterations;
  }
  return CaseDestroy(&c);
}

/* The default count must not grow by more than chance. The frozen coupling may cost two more than it, however many
   levels there are. */
static PetscErrorCode TestLocalLevels(void)
{
  PetscInt conservative[LOCAL_LEVELS], frozen[LOCAL_LEVELS];

  PetscCall(CountOnLocalLevels("conservative", conservative));
  PetscCall(CountOnLocalLevels("frozen", frozen));
  for (int l = 0; l < LOCAL_LEVELS; l++) {
    CHECK(conservative[l] <= PetscMin(15, conservative[0] + 1) && frozen[l] <= PetscMin(15, frozen[0] + 3),
          "From 1 to %d local levels the counts grow from %" PetscInt_FMT " to %" PetscInt_FMT
          ", and if frozen from %" PetscInt_FMT " to %" PetscInt_FMT,
          l + 1, conservative[0], conservative[l], frozen[0], frozen[l]);
    CHECK(frozen[l] <= conservative[l] + 2,
          "%d local levels take %" PetscInt_FMT " iterations if frozen, and else %" PetscInt_FMT, l + 1, frozen[l],
          conservative[l]);
  }
  return PETSC_SUCCESS;
}

int main(int argc, char **argv)
{
  PetscBool degrees, levels;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-degrees", &degrees));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-levels", &levels));
  if (degrees) PetscCall(TestDegrees());
  else if (levels) {
    PetscCall(TestLocalLevels());
    PetscCall(TestVanishingNu("-dm_fasdg_faces 7"));
    PetscCall(TestVanishingNu("-dm_fasdg_filename \"" FASDG_SOURCE_DIR "/share/meshes/blade.msh\""));
  } else {
    PetscCall(TestIterates("-dm_fasdg_shape shell -dm_fasdg_faces 2 -dm_fasdg_levels p1,p3,h -slope 0.5"));
    PetscCall(TestIterates(CORNER "-dm_fasdg_faces 3 -dm_fasdg_levels p1,p2,p3,h -dm_fasdg_local_levels 2 "
                                  "-dm_fasdg_neumann all -dm_fasdg_kappa 1"));
    PetscCall(TestMethods());
  }
  PetscCall(PetscFinalize());
  return 0;
}
