/* Fields of several components, through the public interface. On affine cells the quadratic fields here are exact. */
// TEST name=local_h ranks=1,3 heap=fast args=-mesh 0
// TEST name=local_p ranks=4 heap=fast args=-mesh 1
// TEST name=misaligned ranks=2 heap=fast args=-mesh 2
// TEST name=curved heap=fast args=-mesh 3 -tolerance 1e-3 -component_pc_type jacobi -ksp_max_it 400
#include "check.h"
#include <fasdg.h>

static PetscReal tolerance = 1e-8;

static const char *const meshes[] = {
    "-dm_fasdg_faces 3,3,2 -dm_fasdg_levels p1,p4,h -dm_fasdg_refine_ball 0,0,0,0.4",
    "-dm_fasdg_faces 3,1,1 -dm_fasdg_grading 2,1,1 -dm_fasdg_levels p1,p4,p5 -dm_fasdg_refine_boundary xmin",
    "-dm_fasdg_shape diamond -dm_fasdg_faces 1,1,2 -dm_fasdg_levels p1,p3,p5,p6 -dm_fasdg_refine_boundary xmin",
    "-dm_fasdg_shape shell -dm_fasdg_faces 1,3,3 -dm_fasdg_levels p1,p2,p4,p8,p9 -dm_fasdg_refine_boundary 3"};

/* v = (y z + x^2, x - z^2, x y + 2 z) and its derivatives */
enum { VALUE = 0, GRADIENT = 3, DIVERGENCE = 12, CURL = 13, CONVECTION = 16, SOURCE = 19, ROTATION = 22, NU = 25, ALL };
static const PetscReal kappa = 30, bulk = 0.7, alpha = 1.5;

static void Exact(const PetscReal p[3], PetscReal all[ALL])
{
  const PetscReal x = p[0], y = p[1], z = p[2], nu = 2 + x / 2, divergence = 2 * x + 2;
  const PetscReal v[3] = {y * z + x * x, x - z * z, x * y + 2 * z},
                  g[3][3] = {{2 * x, z, y}, {1, 0, -2 * z}, {y, x, 2}};
  const PetscReal laplacian[3] = {2, -2, 0}, grad_div[3] = {2, 0, 0},
                  rotation[3] = {y - 2 * z, 3 * z - x, 2 * x - 3 * y};

  for (int c = 0; c < 3; c++) {
    all[VALUE + c] = v[c];
    for (int d = 0; d < 3; d++) all[GRADIENT + 3 * c + d] = g[c][d];
    all[CURL + c] = g[(c + 2) % 3][(c + 1) % 3] - g[(c + 1) % 3][(c + 2) % 3];
    all[CONVECTION + c] = v[c] * divergence + v[0] * g[c][0] + v[1] * g[c][1] + v[2] * g[c][2];
    all[SOURCE + c] = kappa * v[c] - nu * (laplacian[c] + grad_div[c]) - (g[c][0] + g[0][c]) / 2;
    all[ROTATION + c] = rotation[c];
  }
  all[DIVERGENCE] = divergence;
  all[NU] = nu;
}

static PetscErrorCode Entry(const PetscReal x[3], PetscScalar *value, void *context)
{
  PetscReal all[ALL];

  Exact(x, all);
  *value = all[*(int *)context];
  return PETSC_SUCCESS;
}

static PetscErrorCode Make(DM dm, int first, int count, Vec *v)
{
  Vec part;

  PetscCall(DMFasdgCreateField(dm, count, v));
  for (int c = 0; c < count; c++) {
    PetscCall(DMFasdgGetComponent(dm, *v, c, &part));
    PetscCall(DMFasdgInterpolate(dm, Entry, &(int){first + c}, part));
    PetscCall(DMFasdgRestoreComponent(dm, *v, &part));
  }
  return PETSC_SUCCESS;
}

/* Compares a field with the exact one, and destroys it. */
static PetscErrorCode Expect(DM dm, int first, int count, Vec *v)
{
  PetscReal error;
  Vec exact;

  PetscCall(Make(dm, first, count, &exact));
  PetscCall(VecAXPY(exact, -1, *v));
  PetscCall(VecNorm(exact, NORM_INFINITY, &error));
  CHECK(error < tolerance, "Entries %d and on are off by %g", first, error);
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(v));
  return PETSC_SUCCESS;
}

static PetscErrorCode Weigh(DM dm, int count, Vec v)
{
  Vec mass, part;

  PetscCall(DMCreateGlobalVector(dm, &mass));
  PetscCall(DMFasdgComputeMass(dm, mass));
  for (int c = 0; c < count; c++) {
    PetscCall(DMFasdgGetComponent(dm, v, c, &part));
    PetscCall(VecPointwiseMult(part, part, mass));
    PetscCall(DMFasdgRestoreComponent(dm, v, &part));
  }
  PetscCall(VecDestroy(&mass));
  return PETSC_SUCCESS;
}

static PetscErrorCode Square(PetscInt count, const PetscScalar v[], PetscScalar flux[], void *context)
{
  for (int k = 0; k < 9; k++)
    for (PetscInt i = 0; i < count; i++) flux[k * count + i] = v[k / 3 * count + i] * v[k % 3 * count + i];
  return PETSC_SUCCESS;
}

static void ExactOnFace(const DMFasdgFace *face, PetscInt i, PetscReal all[ALL])
{
  Exact((PetscReal[]){face->x[i], face->x[face->count + i], face->x[2 * face->count + i]}, all);
}

/* From the outer values alone, so that any wrong one shows. */
static PetscErrorCode OuterSquare(const DMFasdgFace *face, PetscScalar flux[], void *context)
{
  const PetscInt n = face->count;
  PetscReal v[ALL];

  for (PetscInt i = 0; i < n; i++) {
    if (!face->outer) ExactOnFace(face, i, v);
    for (int c = 0; c < 3 && face->outer; c++) v[c] = face->outer[c * n + i];
    for (int c = 0; c < 3; c++)
      flux[c * n + i] = v[c] * (v[0] * face->normal[i] + v[1] * face->normal[n + i] + v[2] * face->normal[2 * n + i]);
  }
  return PETSC_SUCCESS;
}

/* The context is the first component's local array. */
static PetscErrorCode CheckNodes(const DMFasdgFace *face, PetscScalar values[], void *context)
{
  for (PetscInt i = 0; i < face->count; i++)
    CHECK(((const PetscScalar *)context)[face->nodes[i]] == face->inner[i], "A node is misplaced");
  return PETSC_SUCCESS;
}

static PetscErrorCode TestDerivatives(DM dm)
{
  const PetscScalar *array;
  Vec v, result;

  PetscCall(Make(dm, VALUE, 3, &v));
  PetscCall(DMFasdgCreateField(dm, 9, &result));
  PetscCall(VecGetArrayRead(v, &array));
  PetscCall(DMFasdgComputeDGGradient(dm, v, CheckNodes, (void *)array, result));
  PetscCall(VecRestoreArrayRead(v, &array));
  PetscCall(Expect(dm, GRADIENT, 9, &result));
  PetscCall(DMCreateGlobalVector(dm, &result));
  PetscCall(DMFasdgComputeDGDivergence(dm, v, NULL, NULL, result));
  PetscCall(Expect(dm, DIVERGENCE, 1, &result));
  PetscCall(VecDuplicate(v, &result));
  PetscCall(DMFasdgComputeCurl(dm, v, result));
  PetscCall(Expect(dm, CURL, 3, &result));
  PetscCall(VecDuplicate(v, &result));
  PetscCall(DMFasdgComputeFluxDivergence(dm, v, Square, OuterSquare, NULL, result));
  PetscCall(Expect(dm, CONVECTION, 3, &result));
  PetscCall(VecDestroy(&v));
  return PETSC_SUCCESS;
}

static PetscErrorCode Zero(const DMFasdgFace *face, PetscScalar values[], void *context)
{
  return PetscArrayzero(values, face->count);
}

static PetscErrorCode Jump(const DMFasdgFace *face, PetscScalar flux[], void *context)
{
  for (PetscInt i = 0; i < face->count && face->outer; i++) flux[i] = face->inner[i] - face->outer[i];
  return PETSC_SUCCESS;
}

/* On fields that jump: the gradient is adjoint to the divergence, and a flux that damps jumps conserves. */
static PetscErrorCode TestRough(DM dm)
{
  Vec p, v, scalar, vector;
  PetscScalar one, other;

  PetscCall(DMCreateGlobalVector(dm, &p));
  PetscCall(DMCreateGlobalVector(dm, &scalar));
  PetscCall(DMFasdgCreateField(dm, 3, &v));
  PetscCall(DMFasdgCreateField(dm, 3, &vector));
  PetscCall(VecSetRandom(p, NULL));
  PetscCall(VecSetRandom(v, NULL));
  PetscCall(DMFasdgComputeDGGradient(dm, p, Zero, NULL, vector));
  PetscCall(DMFasdgComputeDGDivergence(dm, v, NULL, NULL, scalar));
  PetscCall(Weigh(dm, 3, vector));
  PetscCall(Weigh(dm, 1, scalar));
  PetscCall(VecDot(vector, v, &one));
  PetscCall(VecDot(scalar, p, &other));
  CHECK(fabs(one) > 1e-4, "The test fields are orthogonal");
  CHECK_CLOSE(one, -other, 1e-11);
  PetscCall(DMFasdgComputeFluxDivergence(dm, p, NULL, Jump, NULL, scalar));
  PetscCall(Weigh(dm, 1, scalar));
  PetscCall(VecSum(scalar, &one));
  PetscCall(VecDot(scalar, p, &other));
  CHECK_CLOSE(one, 0, 1e-12);
  CHECK(other > 0.01, "The jumps have the energy %g", other);
  PetscCall(VecDestroy(&vector));
  PetscCall(VecDestroy(&v));
  PetscCall(VecDestroy(&scalar));
  PetscCall(VecDestroy(&p));
  return PETSC_SUCCESS;
}

static PetscErrorCode StressData(const DMFasdgFace *face, PetscScalar data[], void *dm)
{
  const PetscInt n = face->count;
  DMFasdgCondition condition;
  PetscReal all[ALL];

  PetscCall(DMFasdgGetCondition(dm, face->boundary, &condition, NULL));
  for (PetscInt i = 0; i < n; i++) {
    ExactOnFace(face, i, all);
    for (int c = 0; c < 3; c++) {
      data[c * n + i] = all[c] * (condition == DM_FASDG_DIRICHLET ? 1 : condition == DM_FASDG_ROBIN ? alpha : 0);
      for (int d = 0; d < 3 && condition != DM_FASDG_DIRICHLET; d++)
        data[c * n + i] += all[NU] * (all[GRADIENT + 3 * c + d] + all[GRADIENT + 3 * d + c]) * face->normal[d * n + i];
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TestStressSolve(DM dm)
{
  Vec b, v;
  Mat A;
  KSP ksp;
  PC pc, scalar;

  PetscCall(DMFasdgCreateStressMatrix(dm, NULL, &A));
  PetscCall(DMFasdgSetKappa(dm, kappa));
  PetscCall(DMFasdgSetCondition(dm, "all", DM_FASDG_DIRICHLET));
  PetscCall(DMFasdgSetCondition(dm, "2", DM_FASDG_NEUMANN));
  PetscCall(DMFasdgSetCondition(dm, "3", DM_FASDG_ROBIN));
  PetscCall(DMFasdgSetRobinCoefficient(dm, "3", alpha));
  PetscCall(Make(dm, SOURCE, 3, &b));
  PetscCall(Weigh(dm, 3, b));
  PetscCall(DMFasdgAddStressLoad(dm, StressData, dm, b));
  PetscCall(VecDuplicate(b, &v));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPIPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASCOMPONENTS));
  PetscCall(PCFascomponentsGetPC(pc, &scalar));
  PetscCall(PCSetType(scalar, PCFASMG));
  PetscCall(KSPSetTolerances(ksp, 1e-4 * tolerance, 0, PETSC_DEFAULT, 100));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, v));
  PetscCall(Expect(dm, VALUE, 3, &v));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  return PETSC_SUCCESS;
}

static PetscErrorCode Form(Mat A, Vec u, Vec v, PetscScalar *value)
{
  Vec image;

  PetscCall(VecDuplicate(u, &image));
  PetscCall(MatMult(A, u, image));
  PetscCall(VecDot(image, v, value));
  PetscCall(VecDestroy(&image));
  return PETSC_SUCCESS;
}

/* A free body: the form is symmetric, a rotation costs nothing, and the bulk term adds bulk |div v|^2. */
static PetscErrorCode TestStressForm(DM dm)
{
  Vec coefficient, u, v;
  PetscScalar one, other;
  PetscReal divergence;
  Mat A;

  PetscCall(DMFasdgSetCondition(dm, "all", DM_FASDG_NEUMANN));
  PetscCall(DMCreateGlobalVector(dm, &coefficient));
  PetscCall(DMFasdgCreateStressMatrix(dm, coefficient, &A));
  PetscCall(Make(dm, ROTATION, 3, &u));
  PetscCall(Make(dm, VALUE, 3, &v));
  PetscCall(Form(A, u, u, &one));
  CHECK_CLOSE(one, 0, tolerance);
  PetscCall(Form(A, v, v, &one));
  PetscCall(VecSet(coefficient, bulk));
  PetscCall(Form(A, v, v, &other));
  PetscCall(VecDestroy(&coefficient));
  PetscCall(Make(dm, DIVERGENCE, 1, &coefficient));
  PetscCall(DMFasdgComputeNorms(dm, coefficient, NULL, NULL, &divergence, NULL));
  CHECK_CLOSE(other - one, bulk * divergence * divergence, tolerance);
  PetscCall(DMFasdgSetCondition(dm, "1", DM_FASDG_DIRICHLET));
  PetscCall(VecSetRandom(u, NULL));
  PetscCall(Form(A, u, v, &one));
  PetscCall(Form(A, v, u, &other));
  CHECK_CLOSE(one, other, 1e-11 * fabs(one));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&coefficient));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&v));
  return PETSC_SUCCESS;
}

static PetscErrorCode FailOnOneBoundary(const DMFasdgFace *face, PetscScalar values[], void *context)
{
  return face->boundary == 1 ? PETSC_ERR_USER : PETSC_SUCCESS;
}

/* On cells of size 1/2 with degree 2 the nodes are 1/4 apart. */
static PetscErrorCode TestCourantAndRefusals(void)
{
  const PetscInt *list;
  PetscReal courant;
  PetscInt count;
  Vec v, w, p;
  IS numbers;
  DM dm;

  PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMFasdgSetFaces(dm, (PetscInt[]){2, 2, 2}));
  PetscCall(DMFasdgSetDegree(dm, 2));
  PetscCall(DMCreateGlobalVector(dm, &p));
  PetscCall(DMFasdgCreateField(dm, 3, &v));
  PetscCall(DMFasdgCreateField(dm, 3, &w));
  PetscCall(VecSet(v, -2));
  PetscCall(DMFasdgComputeCourantNumber(dm, v, 0.1, &courant));
  CHECK_CLOSE(courant, 3 * 2 * 0.1 * 4, 1e-12);
  PetscCall(VecShift(v, INFINITY));
  PetscCall(DMFasdgComputeCourantNumber(dm, v, 0.1, &courant));
  CHECK(isinf(courant), "An infinite velocity has the Courant number %g", courant);
  PetscCall(DMFasdgGetBoundaryNumbers(dm, "zmax,xmin", &numbers));
  PetscCall(ISGetLocalSize(numbers, &count));
  PetscCall(ISGetIndices(numbers, &list));
  CHECK(count == 2 && list[0] == 1 && list[1] == 6, "The boundaries have the wrong numbers");
  PetscCall(ISRestoreIndices(numbers, &list));
  PetscCall(ISDestroy(&numbers));
  CHECK_ERROR(DMFasdgGetBoundaryNumbers(dm, "lid", &numbers), "lid");
  CHECK_ERROR(DMFasdgComputeDGGradient(dm, v, NULL, NULL, w), "3 components where it needs 9");
  CHECK_ERROR(DMFasdgComputeCurl(dm, v, v), "a vector of its own");
  CHECK_ERROR(DMFasdgComputeDGGradient(dm, p, FailOnOneBoundary, NULL, w), "failed on boundary 1");
  CHECK_ERROR(DMFasdgGetComponent(dm, v, 3, &p), "no component 3");
  CHECK_ERROR(DMFasdgCreateField(dm, 0, &p), "0 components");
  PetscCall(VecDestroy(&p));
  PetscCall(VecDestroy(&w));
  PetscCall(VecDestroy(&v));
  PetscCall(DMDestroy(&dm));
  return PETSC_SUCCESS;
}

/* The shell's longitude closes under a rotation. */
static PetscErrorCode TestRotation(int dim)
{
  Vec v, p;
  DM dm;

  PetscCall(
      PetscOptionsInsertString(NULL, "-ring_dm_fasdg_shape shell -ring_dm_fasdg_faces 2 -ring_dm_fasdg_periodic y"));
  PetscCall(PetscOptionsSetValue(NULL, "-ring_dm_fasdg_dim", dim == 2 ? "2" : "3"));
  PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetOptionsPrefix(dm, "ring_"));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMCreateGlobalVector(dm, &p));
  PetscCall(DMFasdgCreateField(dm, dim, &v));
  PetscCall(DMFasdgComputeDGGradient(dm, p, NULL, NULL, v));
  CHECK_ERROR(DMFasdgComputeDGDivergence(dm, v, NULL, NULL, p), "periodic under a rotation");
  CHECK_ERROR(DMFasdgAddStressLoad(dm, NULL, NULL, v), "periodic under a rotation");
  PetscCall(VecDestroy(&p));
  PetscCall(VecDestroy(&v));
  return DMDestroy(&dm);
}

int main(int argc, char **argv)
{
  int nu = NU;
  PetscInt mesh = 0;
  DM dm;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-tolerance", &tolerance, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-mesh", &mesh, NULL));
  PetscCall(PetscOptionsInsertString(NULL, meshes[mesh]));
  PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMFasdgSetLocalLevels(dm, 1));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));
  PetscCall(TestDerivatives(dm));
  PetscCall(TestRough(dm));
  PetscCall(DMFasdgSetDiffusivityFunction(dm, Entry, &nu));
  PetscCall(TestStressForm(dm));
  PetscCall(TestStressSolve(dm));
  PetscCall(DMDestroy(&dm));
  PetscCall(TestCourantAndRefusals());
  for (int dim = 2; dim <= 3; dim++) PetscCall(TestRotation(dim));
  PetscCall(PetscFinalize());
  return 0;
}
