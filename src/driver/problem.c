/* The program's problems. */
#include "case.h"
#include <stdint.h>
#include <string.h>

/* A function with its first two derivatives. */
typedef struct {
  PetscReal value, gradient[3], laplacian;
} Jet;

/* About an axis it starts from a crest, which keeps it smooth there. */
static Jet Sine(const Problem *problem, const PetscReal x[3], PetscBool gradient)
{
  const PetscReal k = problem->wavenumber;
  const PetscReal phase[3] = {problem->axisymmetric ? PETSC_PI / 2 : problem->phase[0], problem->phase[1],
                              problem->phase[2]};
  const int dim = problem->dim == 3 ? 3 : 2;
  PetscReal s[3] = {1, 1, 1};
  Jet u = {0};

  for (int a = 0; a < dim; a++) s[a] = PetscSinReal(k * x[a] + phase[a]);
  for (int a = 0; gradient && a < dim; a++)
    u.gradient[a] = k * PetscCosReal(k * x[a] + phase[a]) * s[(a + 1) % 3] * s[(a + 2) % 3];
  u.value = s[0] * s[1] * s[2];
  u.laplacian = -(PetscReal)problem->dim * k * k * u.value;
  if (problem->axisymmetric) u.laplacian -= k * s[1] * (x[0] > 0 ? PetscSinReal(k * x[0]) / x[0] : k);
  return u;
}

/* The spherical wave front of Cerveny, Dobrev and Kolev. It is circular in a plane, and centred on an axis. */
static Jet Front(const Problem *problem, const PetscReal x[3])
{
  const PetscReal steepness = 200, radius = 0.7, bends = (PetscReal)(problem->dim - 1 + problem->axisymmetric);
  const PetscReal d[3] = {x[0] + (problem->axisymmetric ? 0 : 0.05), x[1] + 0.05, problem->dim == 3 ? x[2] + 0.05 : 0};
  const PetscReal r = PetscSqrtReal(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]), t = steepness * (r - radius);
  const PetscReal slope = steepness / (1 + t * t);

  return (Jet){
      PetscAtanReal(t), {slope * d[0] / r, slope * d[1] / r, slope * d[2] / r}, slope * (bends / r - 2 * t * slope)};
}

/* The gradient may be left out unless it is asked for. */
static Jet Solution(const Problem *problem, const PetscReal x[3], PetscBool gradient)
{
  return problem->kind == PROBLEM_FRONT ? Front(problem, x) : Sine(problem, x, gradient);
}

static Jet Nu(const Problem *problem, const PetscReal x[3])
{
  const PetscReal k = problem->wavenumber;
  PetscReal c[3];
  Jet nu = {.value = 1};

  if (problem->diffusivity != NU_COSINE) return nu;
  for (int a = 0; a < 3; a++) c[a] = PetscCosReal(k * x[a]);
  for (int a = 0; a < 3; a++) nu.gradient[a] = -k * PetscSinReal(k * x[a]) * c[(a + 1) % 3] * c[(a + 2) % 3];
  nu.value += c[0] * c[1] * c[2];
  return nu;
}

/* With the factor 1 + u^2 of the nonlinear diffusion. */
static Jet NuOf(const Problem *problem, const PetscReal x[3], Jet u)
{
  const PetscReal factor = 1 + u.value * u.value;
  Jet nu = Nu(problem, x);

  if (problem->nonlinearity != NONLINEAR_DIFFUSION) return nu;
  for (int a = 0; a < 3; a++) nu.gradient[a] = factor * nu.gradient[a] + 2 * nu.value * u.value * u.gradient[a];
  nu.value *= factor;
  return nu;
}

static PetscReal Dot(const PetscReal a[3], const PetscReal b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

PetscErrorCode ProblemSolution(const PetscReal x[3], PetscScalar *value, void *context)
{
  const Problem *problem = context;

  if (problem->custom)
    *value = FormulaValue(problem->custom->exact, (PetscReal[VARIABLES]){x[0], x[1], x[2], problem->time});
  else *value = Solution(problem, x, PETSC_FALSE).value;
  return PETSC_SUCCESS;
}

static PetscErrorCode Diffusivity(const PetscReal x[3], PetscScalar *value, void *context)
{
  *value = Nu(context, x).value;
  return PETSC_SUCCESS;
}

static PetscErrorCode Source(const PetscReal x[3], PetscScalar *value, void *context)
{
  const Problem *problem = context;
  const Jet u = Solution(
      problem, x, (PetscBool)(problem->diffusivity == NU_COSINE || problem->nonlinearity == NONLINEAR_DIFFUSION));
  const Jet nu = NuOf(problem, x, u);

  *value = problem->kappa * u.value - nu.value * u.laplacian - Dot(nu.gradient, u.gradient);
  if (problem->nonlinearity == NONLINEAR_CUBIC) *value += u.value * u.value * u.value;
  return PETSC_SUCCESS;
}

static PetscErrorCode BoundaryData(PetscInt boundary, const PetscReal x[3], const PetscReal normal[3], PetscScalar *g,
                                   void *context)
{
  const Problem *problem = context;
  DMFasdgCondition condition;
  PetscReal alpha;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgGetCondition(problem->dm, boundary, &condition, &alpha));
  const Jet u = Solution(problem, x, (PetscBool)(condition != DM_FASDG_DIRICHLET));
  if (condition == DM_FASDG_DIRICHLET) *g = u.value;
  else *g = NuOf(problem, x, u).value * Dot(u.gradient, normal) + (condition == DM_FASDG_ROBIN ? alpha * u.value : 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemSetFromOptions(MPI_Comm comm, Problem *problem)
{
  static const char *const kinds[] = {"sine", "front", "random", "custom"}, *const starts[] = {"zero", "random"};
  static const char *const diffusivities[] = {"constant", "cosine", "checkerboard", "patches", "noise"};
  static const char *const nonlinearities[] = {"none", "cubic", "diffusion"};
  PetscInt kind = 0, diffusivity = 0, nonlinearity = 0, start = 0, count = 3;
  PetscBool own_nu;

  PetscFunctionBeginUser;
  *problem = (Problem){.wavenumber = 1, .contrast = 1e3};
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-dm_fasdg_kappa", &problem->kappa, NULL));
  PetscOptionsBegin(comm, NULL, "The problem", NULL);
  PetscCall(PetscOptionsEList("-problem", "A test problem, or your own", NULL, kinds, 4, kinds[0], &kind, NULL));
  PetscCall(PetscOptionsReal("-wavenumber", "Of the sine, and of the cosine diffusivity", NULL, 1, &problem->wavenumber,
                             NULL));
  PetscCall(PetscOptionsRealArray("-phase", "Of the sine in each direction", NULL, problem->phase, &count, NULL));
  PetscCall(PetscOptionsReal("-kappa", "The coefficient of u", NULL, problem->kappa, &problem->kappa, NULL));
  PetscCall(PetscOptionsEList("-diffusivity", "Nu", NULL, diffusivities, 5, diffusivities[0], &diffusivity, NULL));
  PetscCall(PetscOptionsReal("-contrast", "Of the checkerboard, the patches and the noise", NULL, problem->contrast,
                             &problem->contrast, NULL));
  PetscCall(PetscOptionsEList("-nonlinearity", "Adds u^3, or takes nu = 1 + u^2, and solves with SNES", NULL,
                              nonlinearities, 3, nonlinearities[0], &nonlinearity, NULL));
  PetscCall(PetscOptionsEList("-start", "The start vector", NULL, starts, 2, starts[0], &start, NULL));
  PetscOptionsEnd();
  problem->kind = (ProblemKind)kind;
  problem->diffusivity = (DiffusivityKind)diffusivity;
  problem->nonlinearity = (NonlinearityKind)nonlinearity;
  problem->random_start = (PetscBool)start;
  problem->has_solution = (PetscBool)(kind != PROBLEM_RANDOM);
  problem->nonlinear = (PetscBool)(nonlinearity != NONLINEAR_NONE);
  PetscCall(CaseSetFromOptions(comm, problem));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-dm_fasdg_diffusivity", &own_nu));
  PetscCheck(kind >= PROBLEM_RANDOM || (diffusivity < NU_CHECKERBOARD && !own_nu), comm, PETSC_ERR_ARG_INCOMP,
             "There is no exact solution with this diffusivity. Use -problem random");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static uint64_t Mix(uint64_t bits)
{
  for (int round = 0; round < 3; round++) bits = (bits ^ bits >> 31) * 0x9e3779b97f4a7c15U;
  return bits;
}

/* Uniform in [-1, 1]. Each leaf takes its seed from where it lies, so the values do not depend on the partition. */
static PetscErrorCode SetRandom(DM dm, uint64_t seed, Vec v)
{
  PetscInt leaves, degree, offset, dim;
  PetscScalar *values[3];
  Vec x[3] = {v};

  PetscFunctionBeginUser;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMFasdgGetNumLeaves(dm, &leaves));
  for (int c = 1; c < 3; c++) PetscCall(VecDuplicate(v, x + c));
  PetscCall(DMFasdgComputeCoordinates(dm, x[0], x[1], x[2]));
  for (int c = 0; c < 3; c++) PetscCall(VecGetArray(x[c], values + c));
  for (PetscInt leaf = 0; leaf < leaves; leaf++) {
    uint64_t state = 0, bits;
    PetscCall(DMFasdgGetLeafInfo(dm, leaf, NULL, &degree, &offset));
    const PetscInt nodes = PetscPowInt(degree + 1, dim);
    for (int i = 0; i < 6; i++) {
      memcpy(&bits, values[i / 2] + offset + i % 2 * (nodes - 1), sizeof(bits));
      state = Mix(state + bits + seed);
    }
    for (PetscInt i = 0; i < nodes; i++) values[0][offset + i] = (PetscReal)(Mix(state + i) >> 11) * 0x1p-52 - 1;
  }
  for (int c = 0; c < 3; c++) PetscCall(VecRestoreArray(x[c], values + c));
  for (int c = 1; c < 3; c++) PetscCall(VecDestroy(x + c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From 1 to the contrast: on alternate cells, or log-uniform by cell or by node. */
static PetscErrorCode SetRoughNu(const Problem *problem, DM dm)
{
  PetscInt leaves, degree, offset, colour;
  PetscScalar *values;
  Vec nu;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(dm, &nu));
  if (problem->diffusivity != NU_CHECKERBOARD) PetscCall(SetRandom(dm, 3, nu));
  PetscCall(DMFasdgGetNumLeaves(dm, &leaves));
  PetscCall(VecGetArray(nu, &values));
  for (PetscInt leaf = 0; leaf < leaves; leaf++) {
    PetscCall(DMFasdgGetLeafInfo(dm, leaf, NULL, &degree, &offset));
    PetscCall(DMFasdgGetLeafCell(dm, leaf, NULL, &colour));
    const PetscReal of_cell = PetscPowReal(
        problem->contrast, problem->diffusivity == NU_CHECKERBOARD ? colour != 0 : (1 + values[offset]) / 2);
    for (PetscScalar *value = values + offset; value < values + offset + PetscPowInt(degree + 1, problem->dim); value++)
      *value = problem->diffusivity == NU_NOISE ? PetscPowReal(problem->contrast, (1 + *value) / 2) : of_cell;
  }
  PetscCall(VecRestoreArray(nu, &values));
  PetscCall(DMFasdgSetDiffusivityVec(dm, nu));
  PetscCall(VecDestroy(&nu));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemAttach(Problem *problem, DM dm)
{
  PetscFunctionBeginUser;
  problem->dm = dm;
  PetscCall(DMGetDimension(dm, &problem->dim));
  PetscCall(DMFasdgGetAxisymmetric(dm, &problem->axisymmetric));
  PetscCall(DMFasdgSetKappa(dm, problem->kappa));
  PetscCall(problem->custom ? CaseAttach(problem->custom) : NonlinearAttach(problem));
  if (problem->diffusivity == NU_COSINE) PetscCall(DMFasdgSetDiffusivityFunction(dm, Diffusivity, problem));
  if (problem->diffusivity >= NU_CHECKERBOARD) PetscCall(SetRoughNu(problem, dm));
  if (problem->kind >= PROBLEM_RANDOM) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMFasdgSetSourceFunction(dm, Source, problem));
  PetscCall(DMFasdgSetBoundaryFunction(dm, "all", BoundaryData, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemLoad(const Problem *problem, Vec b)
{
  PetscReal size;

  PetscFunctionBeginUser;
  PetscCall(problem->kind == PROBLEM_RANDOM ? SetRandom(problem->dm, 1, b) : DMFasdgComputeLoad(problem->dm, b));
  if (!problem->custom) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(b, NORM_1, &size));
  PetscCheck(isfinite(size), PetscObjectComm((PetscObject)b), PETSC_ERR_USER_INPUT,
             "The formula of a source or a boundary is not finite at some node. Make it hold on its whole region");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProblemStart(const Problem *problem, Vec x)
{
  return problem->random_start ? SetRandom(problem->dm, 2, x) : VecSet(x, 0);
}
