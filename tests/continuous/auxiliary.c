/* PCFASMG on an application's own continuous elements. -case NAME runs one case, and -verbose prints the counts. */
// TEST ranks=1,3 timeout=300 heap=fast
#include "application.h"
#include "check.h"
#include <fasdg.h>
#include <petscdmda.h>

static PetscReal Three(const PetscReal x[3])
{
  return 3;
}

static PetscReal Large(const PetscReal x[3])
{
  return 2e4;
}

static PetscReal Tiny(const PetscReal x[3])
{
  return 1e-14;
}

static PetscReal Smooth(const PetscReal x[3])
{
  return PetscExpReal(3 * x[0] - 2 * x[1]);
}

static PetscReal Checkerboard(const PetscReal x[3])
{
  return ((int)(2 * x[0]) + (int)(2 * x[1]) + (int)(2 * x[2])) % 2 ? 4096 : 1;
}

static PetscReal Half(const PetscReal x[3])
{
  return x[1] > 0.5 ? 1e4 : 0;
}

static PetscReal Blocks(const PetscReal x[3])
{
  return Checkerboard(x) > 1 ? 900 : 0;
}

static PetscReal Side(const PetscReal x[3])
{
  return x[0];
}

static PetscReal Patch(const PetscReal x[3])
{
  return x[0] + PetscMax(0, x[1] - 0.5);
}

static PetscReal Plate(const PetscReal x[3])
{
  return PetscAbsReal(x[0] - 0.5) + PetscMax(0, x[1] - 0.5);
}

static PetscReal Ball(const PetscReal x[3])
{
  return PetscSqr(x[0] - 0.5) + PetscSqr(x[1] - 0.5) + PetscSqr(x[2] - 0.5) < 0.0625 ? 1e-3 : 1;
}

static PetscReal Fibre(const PetscReal x[3])
{
  return PetscSqr(x[0] - 0.4) + PetscSqr(x[1] - 0.55) < 0.07 ? 100 : 1;
}

/* From 1 to 1e4, and unrelated between the cells of a 16 by 16 grid. */
static PetscReal Speckles(const PetscReal x[3])
{
  const int i = (int)(16 * x[0]), j = (int)(16 * x[1]);

  return PetscPowReal(10, (7 * i * i + 13 * j * j + 5 * i * j + j) % 17 / 4.0);
}

static PetscReal Corner(const PetscReal x[3])
{
  return x[0] + x[1] + x[2];
}

typedef struct {
  const char *name;
  int degree, most; /* iterations to 1e-10 */
  Application app;
  const char *options, *shown; /* parts of the view, with | between them */
  PetscReal factor;            /* of the matrix, unless 0 */
  PetscBool singular;
} Case;

#define PIPE "-dm_plex_filename " FASDG_SOURCE_DIR "/share/meshes/pipe.msh"
#define FACES(counts) .options = "-dm_plex_box_faces " counts
#define EQUISPACED " -petscdualspace_lagrange_node_type equispaced"

#define PLANE(counts) FACES(counts " -dm_plex_dim 2")
#define ELASTIC .vector = PETSC_TRUE, .poisson = 0.3
#define BEAM(counts) FACES(counts " -dm_plex_box_upper 20,1,1")

/* Roots of tensors: diag(1, 1, 1000), and one of 100 : 1 in the plane whose axes are turned. */
static const PetscReal upright[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 31.6227766}},
                       turned[3][3] = {{8, 6, 0}, {-0.6, 0.8, 0}, {0, 0, 1}};

static const Case cases[] = {
    {"plane",
     4,
     8,
     {.nu = Three, .kappa = Three},
     PLANE("7,6"),
     "nu estimated: 3 to 3\n|kappa estimated: 3 to 3\n|by 0%"},
    {"plane-linear", 1, 12, {.nu = Checkerboard}, PLANE("16,16"), "nu estimated: 1 to 4096\n"},
    {"plane-speckles", 1, 30, {.nu = Speckles}, PLANE("16,16")},
    {"closed-speckles", 1, 12, {.nu = Speckles, .kappa = Three, .held = Three}, PLANE("16,16"), "by 0%"},
    {"elastic-speckles", 1, 22, {.nu = Speckles, .held = Side, ELASTIC}, PLANE("16,16"), "coupled components"},
    {"elastic-long", 1, 20, {.held = Side, ELASTIC}, PLANE("16,16 -dm_plex_box_upper 40,1"), "coupled components"},
    {"plane-robin", 3, 15, {.held = Three, .robin = 1e4}, PLANE("5,6"), "faces: 22, with a Robin term: 6"},
    {"plane-periodic", 8, 8, PLANE("3,4 -dm_plex_box_bd none,periodic"), .shown = "faces: 0,"},
    {"tensor",
     3,
     20,
     {.root = upright},
     .shown = "model: tensor, which misses the matrix by 0%|nu estimated: 10 to 10\n"},
    {"tensor-quadratic",
     2,
     22,
     {.root = upright, .held = Side},
     FACES("6,6,6"),
     "model: tensor, which misses the matrix by 0%"},
    {"tensor-linear", 1, 28, {.root = upright}, FACES("8,8,8"), "model: tensor"},
    {"tensor-smooth", 3, 45, {.nu = Smooth, .root = upright}, .shown = "model: tensor"},
    {"tensor-turned",
     4,
     25,
     {.nu = Checkerboard, .kappa = Three, .root = turned},
     PLANE("8,8"),
     "tensor, which misses the matrix by 0%|kappa estimated: 3 to 3\n"},
    {"tensor-robin", 2, 25, {.held = Three, .robin = 30, .root = turned}, .shown = "model: tensor|Robin term: 16"},
    {"tensor-pipe", 2, 25, {.root = turned}, .options = PIPE, "tensor, which misses the matrix by 0%"},
    {"ball", 3, 12, {.nu = Ball}, .shown = "patches: 8\n"},
    {"fibre", 4, 15, {.nu = Fibre}, PLANE("12,12")},
    {"vector",
     3,
     8,
     {.vector = PETSC_TRUE},
     FACES("3,3,3"),
     "model: isotropic|component 2 has the cycle of component 0"},
    {"vector-slip",
     2,
     8,
     {.vector = PETSC_TRUE, .slips = PETSC_TRUE},
     .shown = "component 2 has a cycle of its own|faces: 64,"},
    {"elastic",
     3,
     12,
     {ELASTIC},
     FACES("3,3,3"),
     "coupled components, which misses the matrix by 0%|nu estimated: 1.833 to 1.833\n"},
    {"elastic-linear", 1, 25, {.held = Side, ELASTIC}, FACES("6,6,6"), "coupled components"},
    {"elastic-negated", 2, 15, {.kappa = Large, .held = Side, ELASTIC}, .shown = "negated|by 0%", .factor = -1e9},
    {"elastic-slip", 4, 15, {ELASTIC, .slips = PETSC_TRUE}, PLANE("6,5"), "by 0%|component 1 has a cycle of its own"},
    {"elastic-jumps", 2, 20, {.nu = Checkerboard, .held = Side, ELASTIC}, .shown = "by 0%"},
    {"elastic-smooth", 2, 20, {.nu = Smooth, .held = Side, ELASTIC}, FACES("4,4,4")},
    {"elastic-ball", 2, 15, {.nu = Ball, .held = Side, ELASTIC}, FACES("4,4,4")},

    {"elastic-fibre", 4, 20, {.nu = Fibre, .held = Side, ELASTIC}, PLANE("12,12")},
    {"elastic-springs", 2, 20, {.held = Three, .robin = 0.1, ELASTIC}, FACES("4,4,4")},
    {"elastic-pipe", 2, 20, {ELASTIC}, .options = PIPE, "coupled components"},
    {"elastic-floating", 2, 15, {.held = Three, ELASTIC}, .singular = PETSC_TRUE},
    {"elastic-split",
     3,
     30,
     {ELASTIC},
     PLANE(
         "6,6 -pc_type fieldsplit -pc_fieldsplit_block_size 2 -pc_fieldsplit_type additive -fieldsplit_pc_type fasmg"),
     "model: tensor, which misses the matrix by 0%"},
    {"elastic-amg", 2, 25, {.held = Side, ELASTIC}, FACES("6,6,6 -mg_coupled_pc_type gamg"), "by gamg"},
    {"rubber", 3, 45, {.held = Side, .vector = PETSC_TRUE, .poisson = 0.49}, PLANE("8,8"), "by 0%"},
    {"cantilever", 3, 20, {.held = Side, .uniform = PETSC_TRUE, ELASTIC}, BEAM("40,2,2"), "degree 1"},
    {"long-cells", 3, 40, {.held = Side, .uniform = PETSC_TRUE, ELASTIC}, BEAM("5,2,2"), "degree 2"},
    {"plain", 3, 15, .shown = "nu estimated: 1 to 1\n|kappa estimated: 0 to 0\n|faces: 0,|twin"},
    {"linear",
     1,
     15,
     {.nu = Three, .kappa = Three},
     FACES("7,8,9"),
     "nu estimated: 3 to 3\n|kappa estimated: 3 to 3\n"},
    {"fifth", 5, 15, {.uniform = PETSC_TRUE}, FACES("3,3,3")},
    {"sixth", 6, 15, {.uniform = PETSC_TRUE}, FACES("3,2,2")},
    {"negated", 2, 15, {.nu = Three, .kappa = Large}, .shown = "negated|: 6 to 6\n|4e+04 to 4e+04", .factor = -2},
    {"scaled", 2, 15, .shown = "nu estimated: 1e-20 to 1e-20\n", .factor = 1e-20},
    {"thin", 3, 15, {.nu = Three, .kappa = Large}, FACES("2,2,1"), "nu estimated: 3 to 3\n|2e+04 to 2e+04"},
    {"mass", 3, 15, {.nu = Tiny, .kappa = Three, .held = Three}, .shown = "kappa estimated: 3 to 3\n"},
    {"smooth", 3, 15, {.nu = Smooth}, .shown = "kappa estimated: 0 to 0\n"},
    {"jumps", 3, 15, {.nu = Checkerboard}, .shown = "nu estimated: 1 to 4096\n"},
    {"linear-jumps", 1, 15, {.nu = Checkerboard}, FACES("8,8,8"), "nu estimated: 1 to 4096\n"},
    {"blocks", 3, 15, {.kappa = Blocks, .held = Three}, .shown = "kappa estimated: 0 to 900\n"},
    {"reaction", 3, 15, {.kappa = Half, .held = Three}, .shown = "kappa estimated: 0 to 1e+04\n|Robin term: 0"},
    {"patch", 3, 15, {.held = Patch}, .shown = "faces: 88, with a Robin term: 0"},
    {"plate", 3, 15, {.held = Plate}, .shown = "faces: 96,"},
    {"pinned", 2, 15, {.held = Corner}, .shown = "faces: 96,"},
    {"singular", 3, 15, {.nu = Smooth, .held = Three}, .shown = "kappa estimated: 0 to 0\n", .singular = PETSC_TRUE},
    {"robin", 3, 15, {.held = Three, .robin = 1e4}, .shown = "Robin term: 16|on the matrix|kappa estimated: 0 to 0\n"},
    {"weak-robin", 2, 15, {.held = Three, .robin = 1e-2}, .shown = "Robin term: 16"},
    {"periodic", 2, 15, .options = "-dm_plex_box_bd none,periodic,periodic", .shown = "faces: 0,"},
    {"equispaced",
     4,
     20,
     {.nu = Three, .kappa = Three},
     FACES("3,3,3" EQUISPACED),
     "own|3 to 3\n        kappa estimated: 3 to 3"},
    {"pipe", 3, 15, .options = PIPE, .shown = "nu estimated: 1 to 1\n|irregular edges|twin"},
    {"lone", 2, 1, FACES("1,1,1")},
    {"given",
     2,
     15,
     {.nu = Three},
     .options = "-pc_fasmg_diffusivity 3.3 -pc_fasmg_kappa 2",
     "3.3 to 3.3|given: 2 to 2"},
    {"damping", 2, 15, .options = "-pc_fasmg_jacobi_damping 0.55", "damping given: 0.55"},
    {"levels", 2, 15, .options = "-pc_fasmg_steps 2,2 -mg_levels_ksp_type chebyshev", "chebyshev with 2 + 2 steps"},
    {"coarse", 2, 15, {.held = Side}, .options = "-mg_coarse_pc_type gamg", "type: gamg"},
    {"named", 3, 15, .options = "-ksp_type ipcg -pc_fasmg_method fas-fmg-scg", "no start"},
    {"richardson", 3, 20, .options = "-ksp_type richardson"},
    {"gmres", 3, 15, .options = "-ksp_type gmres"},
};

typedef struct {
  PetscOptions options;
  DM dm;
  Mat A;
  KSP ksp;
  PC pc;
} Solver;

static PetscBool verbose;

static PetscErrorCode Begin(const Case *c, Solver *s)
{
  char text[256];

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(text, sizeof(text),
                          "-dm_plex_dim 3 -dm_plex_simplex 0 -dm_plex_box_faces 4,4,4 -petscspace_degree %d "
                          "-ksp_type cg -ksp_rtol 1e-10 -ksp_max_it 100 -pc_type fasmg",
                          c->degree));
  PetscCall(PetscOptionsCreate(&s->options));
  PetscCall(PetscOptionsInsertString(s->options, text));
  if (c->options) PetscCall(PetscOptionsInsertString(s->options, c->options));

  PetscCall(PetscOptionsPush(s->options));
  PetscCall(ApplicationCreateDM(&c->app, &s->dm));
  PetscCall(DMCreateMatrix(s->dm, &s->A));
  PetscCall(ApplicationAssemble(s->dm, &c->app, s->A));
  if (strstr(c->name, "split")) PetscCall(MatSetBlockSize(s->A, 2));
  if (c->factor != 0) PetscCall(MatScale(s->A, c->factor));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &s->ksp));
  PetscCall(KSPSetOperators(s->ksp, s->A, s->A));
  PetscCall(KSPSetFromOptions(s->ksp));
  PetscCall(KSPGetPC(s->ksp, &s->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode End(Solver *s)
{
  PetscFunctionBegin;
  PetscCall(KSPDestroy(&s->ksp));
  PetscCall(MatDestroy(&s->A));
  PetscCall(DMDestroy(&s->dm));
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&s->options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckView(const Solver *s, const char expected[])
{
  static char text[1 << 16];
  PetscViewer viewer;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIOpen(PETSC_COMM_WORLD, "view.txt", &viewer));
  PetscCall(KSPView(s->ksp, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  if (PetscGlobalRank) PetscFunctionReturn(PETSC_SUCCESS);
  FILE *file = fopen("view.txt", "r");
  CHECK(file, "There is no view");
  text[fread(text, 1, sizeof(text) - 1, file)] = 0;
  (void)fclose(file);
  for (const char *at = expected; *at; at += strspn(at, "|")) {
    char part[128] = "";
    memcpy(part, at, strcspn(at, "|"));
    CHECK(strstr(text, part), "The view lacks \"%s\":\n%.1200s", part, text);
    at += strlen(part);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution has a rough part and a constant one. */
static PetscErrorCode CheckSolve(const Solver *s, const Case *c)
{
  MatNullSpace constants = NULL;
  PetscInt iterations;
  PetscReal error;
  Vec exact, b, x;

  PetscFunctionBegin;
  if (c->singular)
    PetscCall(c->app.vector ? DMPlexCreateRigidBody(s->dm, 0, &constants)
                            : MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constants));
  PetscCall(MatSetNullSpace(s->A, constants));
  PetscCall(MatCreateVecs(s->A, &exact, &b));
  PetscCall(VecDuplicate(exact, &x));
  PetscCall(VecSetRandom(exact, NULL));
  if (constants) PetscCall(MatNullSpaceRemove(constants, exact));
  PetscCall(MatMult(s->A, exact, b));
  PetscCall(KSPSolve(s->ksp, b, x));
  PetscCall(KSPGetIterationNumber(s->ksp, &iterations));
  PetscCall(VecAXPY(x, -1, exact));
  PetscCall(VecNorm(x, NORM_INFINITY, &error));
  if (verbose) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %d, %.0e\n", c->name, (int)iterations, error));
  CHECK(iterations <= c->most && error < 1e-5, "%s: %d iterations leave the error %g", c->name, (int)iterations, error);
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestCase(const Case *c)
{
  Solver s;

  PetscFunctionBegin;
  PetscCall(Begin(c, &s));
  PetscCall(CheckSolve(&s, c));

  if (c->shown) PetscCall(CheckView(&s, c->shown));
  PetscCall(End(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* (B x, y) = (x, C y), where C is B under CG and its transpose under GMRES; and B is linear. */
static PetscErrorCode TestAdjoint(Application app, const char options[], PetscBool symmetric)
{
  const Case c = {"adjoint", 3, 20, app, .options = options};
  PetscScalar left, right;
  PetscReal norm, rest;
  Vec u, *v;
  Solver s;

  PetscFunctionBegin;
  PetscCall(Begin(&c, &s));
  PetscCall(CheckSolve(&s, &c));
  PetscCall(MatCreateVecs(s.A, &u, NULL));
  PetscCall(VecDuplicateVecs(u, 4, &v));
  PetscCall(VecSetRandom(v[0], NULL));
  PetscCall(MatMult(s.A, v[0], v[1]));
  PetscCall(PCApply(s.pc, v[0], v[2]));
  PetscCall((symmetric ? PCApply : PCApplyTranspose)(s.pc, v[1], v[3]));
  PetscCall(VecDot(v[2], v[1], &left));
  PetscCall(VecDot(v[3], v[0], &right));
  CHECK_CLOSE(left / right, 1, 1e-11);
  PetscCall(PCApply(s.pc, v[1], v[3]));
  PetscCall(VecAXPY(v[0], 0.3, v[1]));
  PetscCall(PCApply(s.pc, v[0], u));
  PetscCall(VecNorm(u, NORM_2, &norm));
  PetscCall(VecAXPBYPCZ(u, -1, -0.3, 1, v[2], v[3]));
  PetscCall(VecNorm(u, NORM_2, &rest));
  CHECK_CLOSE(rest / norm, 0, 1e-12);
  PetscCall(VecDestroyVecs(4, &v));
  PetscCall(VecDestroy(&u));
  PetscCall(End(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* New matrices, settings and meshes for one solver. A permutation of closures must not confuse it. */
static PetscErrorCode TestReuse(void)
{
  const Case c = {"reuse", 2, .most = 15}, other = {"other mesh", 3, 15, .options = "-dm_plex_box_faces 2,3,2"};
  Solver s, next;

  PetscFunctionBegin;
  PetscCall(Begin(&c, &s));
  PetscCall(CheckSolve(&s, &c));
  PetscCall(MatScale(s.A, -7));
  PetscCall(CheckSolve(&s, &c));
  PetscCall(CheckView(&s, "nu estimated: 7 to 7\n"));
  PetscCall(CheckView(&s, "updates of the levels: 1\n"));
  PetscCall(ApplicationAssemble(s.dm, &(Application){.nu = Smooth, .kappa = Half}, s.A));
  PetscCall(CheckSolve(&s, &c));
  PetscCall(ApplicationAssemble(s.dm, &(Application){.nu = Three, .kappa = Large}, s.A));
  PetscCall(CheckSolve(&s, &c));
  PetscCall(CheckView(&s, "updates of the levels: 3\n"));
  PetscCall(PCFasmgSetCoefficients(s.pc, 1.9e4, PETSC_DECIDE));
  PetscCall(CheckSolve(&s, &c));
  PetscCall(CheckView(&s, "kappa given: 1.9e+04 to 1.9e+04\n"));
  PetscCall(PCFasmgSetCoefficients(s.pc, PETSC_DECIDE, PETSC_DECIDE));

  PetscCall(Begin(&other, &next));
  PetscCall(DMPlexSetClosurePermutationTensor(next.dm, PETSC_DETERMINE, NULL));
  PetscCall(KSPReset(s.ksp));
  PetscCall(KSPSetOperators(s.ksp, next.A, next.A));
  PetscCall(CheckSolve(&(Solver){.A = next.A, .ksp = s.ksp}, &other));
  PetscCall(End(&next));
  PetscCall(End(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The DM is consumed. */
static PetscErrorCode CheckRefused(DM dm, const char cause[], const char cure[])
{
  Mat A;
  PC pc;

  PetscFunctionBegin;
  PetscCall(MatCreateConstantDiagonal(PETSC_COMM_WORLD, 2, 2, PETSC_DECIDE, PETSC_DECIDE, 1, &A));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(PCSetOperators(pc, A, A));
  if (dm) PetscCall(PCSetDM(pc, dm));
  CHECK_ERROR(PCSetUp(pc), cause);
  CHECK_ERROR(PCSetUp(pc), cure);
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRefusedElements(void)
{
  static const struct {
    DMPolytopeType cell;
    PetscInt fields, degree;
    const char *cause, *cure;
  } refused[] = {{DM_POLYTOPE_TETRAHEDRON, 1, 2, "simplices", "-dm_plex_simplex 0"},
                 {DM_POLYTOPE_TRIANGLE, 1, 2, "simplices", "-pc_type gamg"},
                 {DM_POLYTOPE_HEXAHEDRON, 2, 2, "several fields", "-pc_type fieldsplit"},
                 {DM_POLYTOPE_HEXAHEDRON, 0, 2, "no field", "PCFasmgSetElements"},
                 {DM_POLYTOPE_HEXAHEDRON, 1, 0, "discontinuous", "-petscspace_degree 1"}};
  PetscFE fe;
  DM dm;

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(refused); i++) {
    PetscCall(DMPlexCreateDoublet(PETSC_COMM_WORLD, DMPolytopeTypeGetDim(refused[i].cell),
                                  (PetscBool)(refused[i].cell != DM_POLYTOPE_HEXAHEDRON), PETSC_TRUE, 0, &dm));
    PetscCall(PetscFECreateLagrangeByCell(PETSC_COMM_SELF, DMPolytopeTypeGetDim(refused[i].cell), 1, refused[i].cell,
                                          refused[i].degree, PETSC_DETERMINE, &fe));
    for (PetscInt f = 0; f < refused[i].fields; f++) PetscCall(DMSetField(dm, f, NULL, (PetscObject)fe));
    PetscCall(PetscFEDestroy(&fe));
    PetscCall(CheckRefused(dm, refused[i].cause, refused[i].cure));
  }
  PetscCall(DMDACreate(PETSC_COMM_WORLD, &dm));
  PetscCall(CheckRefused(dm, "of type da", "-pc_type mg"));
  PetscCall(CheckRefused(NULL, "has a DM", "PCFasmgSetElements"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRefusedMatrices(void)
{
  const Case c = {"after errors", 2, .most = 15};
  Solver s;

  PetscFunctionBegin;
  PetscCall(Begin(&c, &s));
  PetscCall(PetscObjectReference((PetscObject)s.dm));
  PetscCall(CheckRefused(s.dm, "one row for each unknown", "PCFasmgSetElements"));
  CHECK_ERROR(PCFasmgSetCoefficients(s.pc, 1, 0), "nu > 0");
  CHECK_ERROR(PCFasmgSetJacobiDamping(s.pc, 2), "between 0 and 2");
  PetscCall(MatScale(s.A, NAN));
  CHECK_ERROR(PCSetUp(s.pc), "not finite");
  PetscCall(MatZeroEntries(s.A));
  PetscCall(ApplicationAssemble(s.dm, &c.app, s.A));
  if (!PetscGlobalRank) PetscCall(MatSetValue(s.A, 0, 0, -1e3, ADD_VALUES));
  PetscCall(MatAssemblyBegin(s.A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(s.A, MAT_FINAL_ASSEMBLY));
  CHECK_ERROR(PCSetUp(s.pc), "needs one sign");
  PetscCall(ApplicationAssemble(s.dm, &c.app, s.A));
  PetscCall(CheckSolve(&s, &c));
  PetscCall(End(&s));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char only[64] = "";

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(FasdgInitializePackage());
  PetscCall(PetscOptionsGetString(NULL, NULL, "-case", only, sizeof(only), NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-verbose", &verbose));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++)
    if (!only[0] || !strcmp(only, cases[i].name)) PetscCall(TestCase(cases + i));
  if (!only[0]) {
    PetscCall(TestAdjoint((Application){.nu = Three, .kappa = Three, .held = Patch},
                          "-pc_fasmg_precision double" EQUISPACED, PETSC_TRUE));
    PetscCall(TestAdjoint((Application){.nu = Smooth, .kappa = Three, .held = Patch}, "-ksp_type gmres", PETSC_FALSE));
    for (int symmetric = 0; symmetric < 2; symmetric++)
      PetscCall(TestAdjoint((Application){.nu = Fibre, ELASTIC, .slips = PETSC_TRUE},
                            symmetric ? "-dm_plex_dim 2 -dm_plex_box_faces 8,8 -pc_fasmg_precision double"
                                      : "-dm_plex_dim 2 -dm_plex_box_faces 8,8 -ksp_type gmres",
                            (PetscBool)symmetric));
    PetscCall(TestReuse());
    PetscCall(TestRefusedElements());
    PetscCall(TestRefusedMatrices());
  }
  PetscCall(PetscFinalize());
  return 0;
}
