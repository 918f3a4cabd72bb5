// TEST sanitize=long ranks=1,3 heap=fast timeout=240
/* A tensor, kappa and alpha that vary, against exact solutions and the assembled matrix. */
#include "direct.h"
#include "problems.h"

#define PIPE "-dm_fasdg_filename \"" FASDG_SOURCE_DIR "/share/meshes/pipe.msh\" "
#define LOCAL_SHELL                                                                                                    \
  "-dm_fasdg_shape shell -dm_fasdg_faces 3 -dm_fasdg_degree 3 -dm_refine 1 -dm_fasdg_local_levels 1 "                  \
  "-dm_fasdg_refine_ball 0.7,0,0,0.35 "

static const int entries[3][3] = {{0, 3, 4}, {3, 1, 5}, {4, 5, 2}};

/* A manufactured problem. Where `varies` is 0, the coefficients are constant and the solution is a quadratic. */
typedef struct {
  PetscReal varies;
  DM dm;
} Made;

static void Point(const DMFasdgPoints *points, PetscInt i, PetscReal x[3])
{
  for (int a = 0; a < 3; a++) x[a] = points->x[a * points->count + i];
}

static void Tensor(const Made *m, const PetscReal x[3], PetscReal T[6])
{
  static const PetscReal mean[6] = {3, 2, 5, 0.8, -0.9, 0.5};

  for (int k = 0; k < 6; k++) T[k] = mean[k] * (1 + 0.3 * m->varies * sin(x[k % 3] + 2 * x[(k + 1) % 3] + k));
}

static PetscReal Kappa(const Made *m, const PetscReal x[3])
{
  return 2 + m->varies * sin(3 * x[1]);
}

static PetscReal Alpha(const PetscReal x[3])
{
  return 3 + 2 * x[1] + x[2];
}

static PetscReal Solution(const Made *m, const PetscReal x[3])
{
  return m->varies != 0 ? sin(x[0] + 0.3) * cos(2 * x[1]) * exp(x[2] / 2) : x[0] * (x[1] - x[0]) + x[2] * x[1] + 1;
}

/* The derivative along an axis, to about 1e-12. */
#define DERIVATIVE(f, x, a, result)                                                                                    \
  for (int step = -3; step <= 3; step++) {                                                                             \
    static const PetscReal weights[7] = {-1, 9, -45, 0, 45, -9, 1};                                                    \
    PetscReal y[3] = {(x)[0], (x)[1], (x)[2]};                                                                         \
    y[a] += step / 128.0;                                                                                              \
    (result) += weights[step + 3] * 128 / 60 * (f);                                                                    \
  }

static PetscReal Flux(const Made *m, const PetscReal x[3], int along)
{
  PetscReal T[6], flux = 0;

  Tensor(m, x, T);
  for (int a = 0; a < 3; a++) DERIVATIVE(T[entries[along][a]] * Solution(m, y), x, a, flux)
  return flux;
}

static PetscErrorCode Exact(const PetscReal x[3], PetscScalar *u, void *context)
{
  *u = Solution(context, x);
  return PETSC_SUCCESS;
}

static PetscErrorCode Source(const PetscReal x[3], PetscScalar *f, void *context)
{
  *f = Kappa(context, x) * Solution(context, x);
  for (int a = 0; a < 3; a++) DERIVATIVE(-Flux(context, y, a), x, a, *f)
  return PETSC_SUCCESS;
}

static PetscErrorCode Tensors(const DMFasdgPoints *points, PetscScalar values[], void *context)
{
  PetscReal x[3], T[6];

  for (PetscInt i = 0; i < points->count; i++) {
    Point(points, i, x);
    Tensor(context, x, T);
    for (int k = 0; k < 6; k++) values[k * points->count + i] = T[k];
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Kappas(const DMFasdgPoints *points, PetscScalar values[], void *context)
{
  PetscReal x[3];

  for (PetscInt i = 0; i < points->count; i++) {
    Point(points, i, x);
    values[i] = Kappa(context, x);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Alphas(const DMFasdgPoints *points, PetscScalar values[], void *context)
{
  PetscReal x[3];

  for (PetscInt i = 0; i < points->count; i++) {
    Point(points, i, x);
    values[i] = Alpha(x);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Data(const DMFasdgPoints *points, PetscScalar g[], void *context)
{
  const Made *m = context;
  DMFasdgCondition condition;
  PetscReal x[3];

  PetscCall(DMFasdgGetCondition(m->dm, points->boundary.number, &condition, NULL));
  for (PetscInt i = 0; i < points->count; i++) {
    Point(points, i, x);
    g[i] = Solution(m, x) * (condition == DM_FASDG_DIRICHLET ? 1 : condition == DM_FASDG_ROBIN ? Alpha(x) : 0);
    for (int a = 0; a < 3 && condition != DM_FASDG_DIRICHLET; a++)
      g[i] += Flux(m, x, a) * points->normal[a * points->count + i];
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Make(const char options[], PetscReal varies, Made *m, Case *c)
{
  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, options, c));
  *m = (Made){varies, c->dm};
  PetscCall(DMFasdgSetCondition(c->dm, "xmin,ymax", DM_FASDG_NEUMANN));
  PetscCall(DMFasdgSetCondition(c->dm, "xmax,zmin", DM_FASDG_ROBIN));
  PetscCall(DMFasdgSetCoefficientFunction(c->dm, DM_FASDG_TENSOR, Tensors, m));
  PetscCall(DMFasdgSetCoefficientFunction(c->dm, DM_FASDG_KAPPA, Kappas, m));
  PetscCall(DMFasdgSetSourceFunction(c->dm, Source, m));
  PetscCall(DMFasdgSetBoundaryTerm(c->dm, DM_FASDG_BOUNDARY_ALPHA, "xmax,zmin", Alphas, NULL));
  PetscCall(DMFasdgSetBoundaryTerm(c->dm, DM_FASDG_BOUNDARY_DATA, "all", Data, m));
  PetscCall(DMFasdgComputeLoad(c->dm, c->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fluxes through the walls are the integral of kappa u - f. */
static PetscErrorCode CheckBalance(const Case *c)
{
  PetscReal flux, integral;
  Vec v, w;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(c->x, &v));
  PetscCall(VecDuplicate(c->x, &w));
  PetscCall(DMFasdgComputeCoefficient(c->dm, DM_FASDG_KAPPA, v));
  PetscCall(VecPointwiseMult(v, v, c->x));
  PetscCall(DMFasdgComputeCoefficient(c->dm, DM_FASDG_SOURCE, w));
  PetscCall(VecAXPY(v, -1, w));
  PetscCall(DMFasdgComputeMass(c->dm, w));
  PetscCall(VecDot(v, w, &integral));
  PetscCall(DMFasdgComputeFlux(c->dm, "all", c->x, &flux));
  CHECK_CLOSE(flux, integral, 1e-7 * fabs(integral));
  PetscCall(VecDestroy(&v));
  PetscCall(VecDestroy(&w));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOrder(int degree)
{
  PetscReal l2[2], energy[2], estimate[2];
  char options[128];
  Made m;
  Case c;

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) {
    (void)snprintf(options, sizeof(options), "-dm_fasdg_shape shell -dm_fasdg_faces %d -dm_fasdg_degree %d", 3 << i,
                   degree);
    PetscCall(Make(options, 1, &m, &c));
    PetscCall(CheckOptions(&c, "-ksp_type ipcg", 14));
    PetscCall(DMFasdgComputeNorms(c.dm, c.x, Exact, &m, l2 + i, energy + i));
    PetscCall(DMFasdgEstimateError(c.dm, c.x, NULL, estimate + i));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  L2 %.3e energy %.3e estimate %.3e\n", l2[i], energy[i], estimate[i]));
    CHECK(estimate[i] > energy[i] / 4 && estimate[i] < 4 * energy[i], "The estimate is far from the error");
    PetscCall(CheckBalance(&c));
    PetscCall(CaseDestroy(&c));
  }
  CHECK(log2(l2[0] / l2[1]) > degree + 0.7, "The order at degree %d is %g", degree, log2(l2[0] / l2[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On affine cells the scheme has a quadratic solution exactly, on any levels. */
static PetscErrorCode TestReproduced(const char options[])
{
  PetscReal estimate;
  Vec image;
  Made m;
  Case c;

  PetscFunctionBegin;
  PetscCall(Make(options, 0, &m, &c));
  PetscCall(VecDuplicate(c.b, &image));
  PetscCall(DMFasdgInterpolate(c.dm, Exact, &m, c.x));
  PetscCall(MatMult(c.A, c.x, image));
  PetscCall(CheckSame(options, image, c.b, 1e-11));
  PetscCall(DMFasdgEstimateError(c.dm, c.x, NULL, &estimate));
  CHECK_CLOSE(estimate, 0, 1e-9);
  PetscCall(CheckOptions(&c, "-ksp_type cg -ksp_norm_type unpreconditioned", 20));
  PetscCall(VecDestroy(&image));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries, nodal values in place of functions, and every kind of cycle give the same. */
static PetscErrorCode TestForms(const char options[])
{
  static const char *const methods[] = {"-ksp_type ipcg -pc_fasmg_precision double",
                                        "-ksp_type ipcg -pc_fasmg_safety_net always",
                                        "-ksp_type fgmres -pc_fasmg_method fas-fmg-scg"};
  Vec v, expected, image, tensors;
  Mat entries_of_A;
  Made m;
  Case c;

  PetscFunctionBegin;
  PetscCall(Make(options, 1, &m, &c));
  PetscCall(RandomVec(c.b, 1, &v));
  PetscCall(MatCreateVecs(c.A, &expected, &image));
  PetscCall(MatMult(c.A, v, expected));
  PetscCall(MatConvert(c.A, MATAIJ, MAT_INITIAL_MATRIX, &entries_of_A));
  PetscCall(MatMult(entries_of_A, v, image));
  PetscCall(CheckSame("assembled", image, expected, 1e-12));
  PetscCall(MatGetDiagonal(entries_of_A, c.x));
  PetscCall(MatGetDiagonal(c.A, image));
  PetscCall(CheckSame("diagonal", image, c.x, 1e-12));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(methods); i++) PetscCall(CheckOptions(&c, methods[i], 20));
  PetscCall(CheckBalance(&c));
  PetscCall(DMFasdgCreateField(c.dm, 6, &tensors));
  PetscCall(DMFasdgComputeCoefficient(c.dm, DM_FASDG_TENSOR, tensors));
  PetscCall(DMFasdgComputeCoefficient(c.dm, DM_FASDG_KAPPA, image));
  PetscCall(VecScale(tensors, 0.25));
  PetscCall(DMFasdgSetDiffusivity(c.dm, "all", 4));
  PetscCall(DMFasdgSetCoefficientVec(c.dm, DM_FASDG_TENSOR, tensors));
  PetscCall(VecShift(image, -0.5));
  PetscCall(DMFasdgSetKappa(c.dm, 0.5));
  PetscCall(DMFasdgSetCoefficientVec(c.dm, DM_FASDG_KAPPA, image));
  PetscCall(MatMult(c.A, v, image));
  PetscCall(CheckSame("nodal", image, expected, 1e-12));
  PetscCall(MatDestroy(&entries_of_A));
  Vec *const vectors[] = {&v, &expected, &image, &tensors};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const PetscReal in_core[6] = {4, 2, 3, 1, 0.5, -1};

static PetscErrorCode CoreTensor(const DMFasdgPoints *points, PetscScalar values[], void *core)
{
  for (PetscInt i = 0; i < 6 * points->count; i++)
    values[i] = points->material.number == *(PetscInt *)core ? in_core[i / points->count] : i < 3 * points->count;
  return PETSC_SUCCESS;
}

static PetscErrorCode CoreKappa(const DMFasdgPoints *points, PetscScalar values[], void *core)
{
  for (PetscInt i = 0; i < points->count; i++) values[i] = strcmp(points->material.name, "core") ? 0 : 50;
  return PETSC_SUCCESS;
}

static PetscErrorCode TestMaterials(void)
{
  DMFasdgRegion *regions;
  PetscInt count;
  Vec expected;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, PIPE "-dm_fasdg_degree 2 -dm_fasdg_neumann all", &c));
  PetscCall(DMFasdgGetMaterials(c.dm, "core", &count, &regions));
  CHECK(count == 1 && !strcmp(regions->name, "core"), "The core is named %s", regions->name);
  PetscInt core = regions->number;
  PetscCall(PetscFree(regions));
  PetscCall(DMFasdgSetCoefficient(c.dm, DM_FASDG_TENSOR, "core", in_core));
  PetscCall(DMFasdgSetCoefficient(c.dm, DM_FASDG_KAPPA, "core", (PetscReal[]){50}));
  PetscCall(DMFasdgComputeLoad(c.dm, c.b));
  PetscCall(CheckOptions(&c, "-ksp_type ipcg", 16));
  PetscCall(CheckBalance(&c));
  PetscCall(VecDuplicate(c.b, &expected));
  PetscCall(MatMult(c.A, c.b, expected));
  PetscCall(DMFasdgSetCoefficientFunction(c.dm, DM_FASDG_TENSOR, CoreTensor, &core));
  PetscCall(DMFasdgSetCoefficientFunction(c.dm, DM_FASDG_KAPPA, CoreKappa, &core));
  PetscCall(MatMult(c.A, c.b, c.x));
  PetscCall(CheckSame("by function", c.x, expected, 1e-12));
  PetscCall(VecDestroy(&expected));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A jump of 1e8 in kappa: along the cells of 4^3, or at a sphere that they do not follow. */
static PetscErrorCode Jumps(const DMFasdgPoints *points, PetscScalar values[], void *sphere)
{
  PetscReal x[3];

  for (PetscInt i = 0; i < points->count; i++) {
    Point(points, i, x);
    const int cell = (int)(4 * x[0]) + (int)(4 * x[1]) + (int)(4 * x[2]);
    values[i] = (sphere ? x[0] * x[0] + x[1] * x[1] + x[2] * x[2] < 0.4 : cell % 2) ? 1e8 : 1;
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckRough(Case *c, const char name[], PetscInt most)
{
  static const char *const methods[] = {"-ksp_type ipcg -ksp_rtol 1e-8", "-ksp_type cg -ksp_rtol 1e-8"};
  KSPConvergedReason reason;
  MatNullSpace constants;
  PetscInt iterations;
  PetscReal error;
  Vec truth;
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(RandomVec(c->b, 3, &truth));
  PetscCall(MatGetNullSpace(c->A, &constants));
  if (constants) PetscCall(MatNullSpaceRemove(constants, truth));
  PetscCall(MatMult(c->A, truth, c->b));
  for (int i = 0; i < 2; i++) {
    PetscCall(SolverCreate(c->A, methods[i], &ksp));
    PetscCall(KSPSolve(ksp, c->b, c->x));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    PetscCall(RelativeError(c->A, c->x, truth, &error));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%3d iterations, error %.0e: %s, %s\n", (int)iterations, error, name,
                          methods[i]));
    CHECK(reason > 0 && iterations <= most + i * most / 2 && error < 1e-4, "The solve is slow or wrong");
    PetscCall(KSPDestroy(&ksp));
  }
  PetscCall(VecDestroy(&truth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestIterations(const char options[])
{
  const PetscReal d[3] = {0.64, 0.48, 0.6};
  PetscReal fibres[6], sheets[6];
  Case c;

  PetscFunctionBegin;
  for (int a = 0; a < 3; a++)
    for (int b = 0; b < 3; b++) {
      fibres[entries[a][b]] = (a == b) + 99 * d[a] * d[b];
      sheets[entries[a][b]] = 100 * (a == b) - 99 * d[a] * d[b];
    }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s\n", options));
  PetscCall(CaseCreate(PETSC_COMM_WORLD, options, &c));
  for (int sphere = 0; sphere < 2; sphere++) {
    PetscCall(DMFasdgSetCoefficientFunction(c.dm, DM_FASDG_KAPPA, Jumps, sphere ? &c : NULL));
    PetscCall(CheckRough(&c, sphere ? "kappa in a sphere" : "kappa by cell", 20));
  }
  PetscCall(DMFasdgSetCoefficientFunction(c.dm, DM_FASDG_KAPPA, NULL, NULL));
  PetscCall(DMFasdgSetCoefficient(c.dm, DM_FASDG_TENSOR, "all", (PetscReal[6]){1, 1, 1000}));
  PetscCall(CheckRough(&c, "diag(1, 1, 1000)", 20));
  PetscCall(DMFasdgSetCoefficient(c.dm, DM_FASDG_TENSOR, "all", fibres));
  PetscCall(CheckRough(&c, "fibres at an angle", 40));
  PetscCall(DMFasdgSetCoefficient(c.dm, DM_FASDG_TENSOR, "all", sheets));
  PetscCall(CheckRough(&c, "sheets at an angle", 40));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two layers in the first cell along x: 1 and 1e4. */
static PetscErrorCode Layers(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = x[0] < 0.25 ? 1 : 1e4;
  return PETSC_SUCCESS;
}

/* With an even number of nodes, each layer has half of the cell's weight. */
static PetscErrorCode TestMeans(void)
{
  static const PetscReal means[3] = {2 / (1 + 1e-4), 100, 5000.5};
  PetscReal flux, least, most;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, "-dm_fasdg_faces 2 -dm_fasdg_degree 3 -dm_fasdg_neumann 3,4,5,6", &c));
  PetscCall(DMFasdgSetSourceFunction(c.dm, NULL, NULL));
  PetscCall(DMFasdgSetBoundaryValue(c.dm, "all", 0));
  PetscCall(DMFasdgSetBoundaryValue(c.dm, "xmax", 1));
  PetscCall(DMFasdgSetDiffusivityFunction(c.dm, Layers, NULL));
  for (int i = 0; i < 3; i++) {
    PetscCall(DMFasdgSetDiffusivityMean(c.dm, (DMFasdgMean)(DM_FASDG_MEAN_HARMONIC + i)));
    PetscCall(DMFasdgComputeLoad(c.dm, c.b));
    PetscCall(CheckOptions(&c, "-ksp_type ipcg", 14));
    PetscCall(DMFasdgComputeFlux(c.dm, "xmin", c.x, &flux));
    CHECK_CLOSE(flux * (0.5 / means[i] + 0.5 / 1e4), -1, 1e-6);
    PetscCall(VecMin(c.x, NULL, &least));
    PetscCall(VecMax(c.x, NULL, &most));
    CHECK(least > -1e-6 && most < 1 + 1e-6, "The solution goes from %g to %g", least, most);
  }
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Negative in one corner, which one rank has. */
static PetscErrorCode Flawed(const DMFasdgPoints *points, PetscScalar values[], void *context)
{
  PetscReal x[3];

  for (PetscInt i = 0; i < points->count; i++) {
    Point(points, i, x);
    values[i] = x[0] + x[1] + x[2] > 2.9 ? -1 : 1;
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TestErrors(void)
{
  Mat stress;
  Vec v[2];
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, GLOBAL_MESH "-dm_fasdg_robin xmax", &c));
  CHECK_ERROR(DMFasdgSetCoefficient(c.dm, DM_FASDG_TENSOR, "all", (PetscReal[6]){1, 1, 1, 2}), "positive definite");
  CHECK_ERROR(DMFasdgSetCoefficient(c.dm, DM_FASDG_CAPACITY, "all", (PetscReal[]){0}), "finite and positive");
  CHECK_ERROR(DMFasdgSetCoefficient(c.dm, DM_FASDG_REACTION, "all", (PetscReal[]){1}), "DMFasdgSetCoefficientFunction");
  CHECK_ERROR(DMFasdgSetCoefficient(c.dm, DM_FASDG_KAPPA, "steel", (PetscReal[]){1}), "steel");
  CHECK_ERROR(DMFasdgSetCoefficientVec(c.dm, DM_FASDG_TENSOR, c.b), "components");
  CHECK_ERROR(DMFasdgGetMaterials(c.dm, "steel", &(PetscInt){0}, &(DMFasdgRegion *){NULL}), "steel");
  CHECK_ERROR(DMFasdgSetCoefficientFunction(c.dm, DM_FASDG_KAPPA, Flawed, NULL), "kappa is -1");
  CHECK_ERROR(MatMult(c.A, c.b, c.x), "kappa is -1");
  PetscCall(DMFasdgSetCoefficientFunction(c.dm, DM_FASDG_KAPPA, NULL, NULL));
  PetscCall(DMFasdgSetCoefficientFunction(c.dm, DM_FASDG_TENSOR, Flawed, NULL));
  CHECK_ERROR(DMFasdgComputeLoad(c.dm, c.x), "positive definite");
  PetscCall(DMFasdgSetCoefficient(c.dm, DM_FASDG_TENSOR, "all", in_core));
  PetscCall(DMFasdgCreateStressMatrix(c.dm, NULL, &stress));
  PetscCall(MatCreateVecs(stress, v, v + 1));
  CHECK_ERROR(MatMult(stress, v[0], v[1]), "tensor");
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(v + i));
  PetscCall(MatDestroy(&stress));
  PetscCall(DMFasdgSetBoundaryTerm(c.dm, DM_FASDG_BOUNDARY_ALPHA, "xmax", Flawed, NULL));
  CHECK_ERROR(DMFasdgComputeLoad(c.dm, c.x), "Robin coefficient is -1");
  PetscCall(DMFasdgSetBoundaryTerm(c.dm, DM_FASDG_BOUNDARY_ALPHA, "xmax", NULL, NULL));
  PetscCall(DMFasdgComputeLoad(c.dm, c.x));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestReproduced("-dm_fasdg_faces 3,2,2 -dm_fasdg_degree 3 -dm_fasdg_grading 3,1,1"));
  PetscCall(TestReproduced("-dm_fasdg_faces 1 -dm_fasdg_degree 11"));
  PetscCall(TestReproduced("-dm_fasdg_faces 3 -dm_fasdg_levels p1,p3,h,p4 -dm_fasdg_local_levels 2 "
                           "-dm_fasdg_refine_ball 0.2,0.2,0.2,0.3"));
  for (int degree = 2; degree <= 4; degree += 2) PetscCall(TestOrder(degree));
  PetscCall(TestForms(LOCAL_SHELL));
  PetscCall(TestForms("-dm_fasdg_shape diamond -dm_fasdg_faces 1,1,2 -dm_fasdg_degree 4"));
  PetscCall(TestMaterials());
  PetscCall(TestIterations("-dm_fasdg_faces 8 -dm_fasdg_degree 2"));
  PetscCall(TestIterations("-dm_fasdg_faces 4 -dm_fasdg_degree 4"));
  PetscCall(TestIterations("-dm_fasdg_faces 4 -dm_fasdg_degree 4 -dm_fasdg_neumann all"));
  PetscCall(TestMeans());
  PetscCall(TestErrors());
  PetscCall(UseOptions(NULL));
  PetscCall(PetscFinalize());
  return 0;
}
