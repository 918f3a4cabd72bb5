/* The error estimator against true errors, the marks, and the choice between h and p. */
// TEST ranks=1,3 heap=fast
#include "check.h"
#include <fasdg.h>

typedef struct {
  const char *options;
  PetscReal kappa;
  PetscBool variable_nu, front;
  DM dm;
} Case;

static PetscReal Exact(const Case *c, const PetscReal x[3], PetscReal gradient[3], PetscReal *laplacian)
{
  if (c->front) {
    const PetscReal direction[3] = {0.6, 0.64, 0.48}, t = 100 * (0.6 * x[0] + 0.64 * x[1] + 0.48 * x[2] - 0.83);
    const PetscReal slope = 100 / (1 + t * t);
    for (int a = 0; a < 3; a++) gradient[a] = slope * direction[a];
    *laplacian = -2 * t * slope * slope;
    return atan(t);
  }
  const PetscReal k[3] = {2 * PETSC_PI, 2, 3}, s[3] = {sin(k[0] * x[0] + 1), sin(k[1] * x[1]), sin(k[2] * x[2] + 2)};
  const PetscReal cosines[3] = {cos(k[0] * x[0] + 1), cos(k[1] * x[1]), cos(k[2] * x[2] + 2)};
  for (int a = 0; a < 3; a++) gradient[a] = k[a] * cosines[a] * s[(a + 1) % 3] * s[(a + 2) % 3];
  *laplacian = -(k[0] * k[0] + k[1] * k[1] + k[2] * k[2]) * s[0] * s[1] * s[2];
  return s[0] * s[1] * s[2];
}

static PetscErrorCode Nu(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = ((const Case *)context)->variable_nu ? 30 * (2 + x[1]) : 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode Source(const PetscReal x[3], PetscScalar *f, void *context)
{
  const Case *c = context;
  PetscReal gradient[3], laplacian, nu;
  const PetscReal u = Exact(c, x, gradient, &laplacian);

  PetscCall(Nu(x, &nu, context));
  *f = c->kappa * u - nu * laplacian - (c->variable_nu ? 30 * gradient[1] : 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode Data(PetscInt boundary, const PetscReal x[3], const PetscReal n[3], PetscScalar *g, void *context)
{
  PetscReal gradient[3], laplacian, nu, alpha;
  const PetscReal u = Exact(context, x, gradient, &laplacian);
  DMFasdgCondition condition;

  PetscCall(Nu(x, &nu, context));
  PetscCall(DMFasdgGetCondition(((const Case *)context)->dm, boundary, &condition, &alpha));
  *g = nu * (n[0] * gradient[0] + n[1] * gradient[1] + n[2] * gradient[2]);
  if (condition != DM_FASDG_NEUMANN) *g = condition == DM_FASDG_ROBIN ? *g + alpha * u : u;
  return PETSC_SUCCESS;
}

static PetscErrorCode Create(MPI_Comm comm, const char text[], DM *dm)
{
  PetscOptions options;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, text));
  PetscCall(DMFasdgCreate(comm, dm));
  PetscCall(PetscObjectSetOptions((PetscObject)*dm, options));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(PetscObjectSetOptions((PetscObject)*dm, NULL));
  PetscCall(PetscOptionsDestroy(&options));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(MPI_Comm comm, Case *c, Vec *u)
{
  Mat A;
  Vec b;
  KSP ksp;
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(Create(comm, c->options, &c->dm));
  PetscCall(DMFasdgSetKappa(c->dm, c->kappa));
  if (c->variable_nu) PetscCall(DMFasdgSetDiffusivityFunction(c->dm, Nu, c));
  PetscCall(DMFasdgSetSourceFunction(c->dm, Source, c));
  PetscCall(DMFasdgSetBoundaryFunction(c->dm, "all", Data, c));
  PetscCall(DMCreateMatrix(c->dm, &A));
  PetscCall(MatCreateVecs(A, u, &b));
  PetscCall(DMFasdgComputeLoad(c->dm, b));
  PetscCall(KSPCreate(comm, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPIPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(KSPSetTolerances(ksp, 1e-11, 0, PETSC_DEFAULT, 100));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSolve(ksp, b, *u));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkAll(DM dm, DMAdaptFlag mark, DMAdaptFlag **marks)
{
  PetscInt leaves;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgGetNumLeaves(dm, &leaves));
  PetscCall(PetscMalloc1(leaves, marks));
  for (PetscInt i = 0; i < leaves; i++) (*marks)[i] = mark;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The root of the integral of nu |grad e|^2 + kappa e^2, on the nodes of a finer mesh. */
static PetscErrorCode TrueError(Case *c, Vec u, PetscReal *error)
{
  enum { U = 6, MASS, COUNT }; /* after the coordinates and the gradient */
  const PetscScalar *a[COUNT];
  PetscReal gradient[3], laplacian, nu, sum = 0;
  PetscInt levels, degree, size;
  DMAdaptFlag *marks;
  Vec v[COUNT];
  DM fine;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgGetNumLevels(c->dm, &levels));
  PetscCall(DMFasdgGetLevelInfo(c->dm, levels - 1, &degree, NULL, NULL, NULL, NULL));
  PetscCall(MarkAll(c->dm, DM_ADAPT_REFINE, &marks));
  PetscCall(DMFasdgAdapt(c->dm, marks, degree + (c->front ? 10 : 2), &fine));
  for (int i = 0; i < COUNT; i++) PetscCall(DMCreateGlobalVector(fine, v + i));
  PetscCall(DMFasdgTransferVec(c->dm, u, fine, v[U]));
  PetscCall(DMFasdgComputeCoordinates(fine, v[0], v[1], v[2]));
  PetscCall(DMFasdgComputeGradient(fine, v[U], v[3], v[4], v[5]));
  PetscCall(DMFasdgComputeMass(fine, v[MASS]));
  PetscCall(VecGetLocalSize(v[U], &size));
  for (int i = 0; i < COUNT; i++) PetscCall(VecGetArrayRead(v[i], a + i));
  for (PetscInt i = 0; i < size; i++) {
    const PetscReal x[3] = {a[0][i], a[1][i], a[2][i]}, e = a[U][i] - Exact(c, x, gradient, &laplacian);
    PetscCall(Nu(x, &nu, c));
    sum += a[MASS][i] * c->kappa * e * e;
    for (int d = 0; d < 3; d++) sum += a[MASS][i] * nu * PetscSqr(a[3 + d][i] - gradient[d]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPIU_REAL, MPI_SUM, PetscObjectComm((PetscObject)u)));
  *error = sqrt(sum);
  for (int i = 0; i < COUNT; i++) {
    PetscCall(VecRestoreArrayRead(v[i], a + i));
    PetscCall(VecDestroy(v + i));
  }
  PetscCall(DMDestroy(&fine));
  PetscCall(PetscFree(marks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define BALL " -dm_fasdg_local_levels 1 -dm_fasdg_refine_ball 0.4,0.5,0.5,0.35"

/* The ranks share out the cases. TestPartition shows that more ranks give the same estimates. */
static PetscErrorCode TestEffectivity(PetscMPIInt rank, PetscMPIInt size)
{
  Case cases[] = {
      {.options = "-dm_fasdg_degree 1 -dm_refine 1"},
      {.options = "-dm_fasdg_degree 1 -dm_refine 2"},
      {.options = "-dm_fasdg_degree 2"},
      {.options = "-dm_fasdg_degree 2 -dm_refine 1"},
      {.options = "-dm_fasdg_degree 2 -dm_refine 1 -dm_fasdg_penalty 20"},
      {.options = "-dm_fasdg_degree 3 -dm_fasdg_neumann xmin,xmax -dm_fasdg_robin zmax"},
      {.options = "-dm_fasdg_degree 4"},
      {.options = "-dm_fasdg_degree 4 -dm_refine 1"},
      {.options = "-dm_fasdg_degree 3", .kappa = 1e3},
      {.options = "-dm_fasdg_degree 8 -dm_fasdg_faces 1,1,1 -dm_fasdg_periodic x"},
      {.options = "-dm_fasdg_degree 7 -dm_fasdg_faces 2,2,2"},
      {.options = "-dm_fasdg_degree 1 -dm_fasdg_faces 6,6,6 -dm_refine 1" BALL},
      {.options = "-dm_fasdg_degree 4 -dm_refine 1" BALL, .variable_nu = PETSC_TRUE},
      {.options = "-dm_fasdg_levels p1,p2,p4 -dm_fasdg_coupling frozen" BALL},
      {.options = "-dm_fasdg_degree 4 -dm_fasdg_shape shell", .variable_nu = PETSC_TRUE},
      {.options = "-dm_fasdg_degree 3 -dm_fasdg_shape diamond -dm_fasdg_faces 2,2,3 -dm_refine 1" BALL},
      {.options = "-dm_fasdg_degree 4", .front = PETSC_TRUE},
  };
  PetscReal estimate, error;
  Vec u;

  PetscFunctionBeginUser;
  for (size_t i = rank; i < PETSC_STATIC_ARRAY_LENGTH(cases); i += size) {
    Case *c = cases + i;
    PetscCall(Solve(PETSC_COMM_SELF, c, &u));
    PetscCall(DMFasdgEstimateError(c->dm, u, NULL, &estimate));
    PetscCall(TrueError(c, u, &error));
    PetscCall(PetscPrintf(PETSC_COMM_SELF, "%.3f times the error %.2e: %s\n", estimate / error, error, c->options));
    CHECK(estimate > 0.5 * error && estimate < 2 * error, "The estimate is %g, but the error %g", estimate, error);
    PetscCall(VecDestroy(&u));
    PetscCall(DMDestroy(&c->dm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums over the leaves, weighted by where they lie: of the errors, and of the marks of each kind of marking. */
static PetscErrorCode Fingerprint(MPI_Comm comm, const char options[], PetscReal sums[4])
{
  Case c = {.options = options, .variable_nu = PETSC_TRUE};
  const PetscScalar *values;
  PetscReal *errors, total;
  PetscInt leaves, offset;
  DMAdaptFlag *marks;
  Vec u;

  PetscFunctionBeginUser;
  PetscCall(Solve(comm, &c, &u));
  PetscCall(DMFasdgGetNumLeaves(c.dm, &leaves));
  PetscCall(PetscMalloc2(leaves, &errors, leaves, &marks));
  PetscCall(DMFasdgEstimateError(c.dm, u, errors, &total));
  PetscCall(VecGetArrayRead(u, &values));
  const PetscReal bounds[3][2] = {{0.5, 0.1}, {0.5, 0.05}, {total / 20, total / 100}};
  PetscCall(PetscArrayzero(sums, 4));
  for (int m = 0; m < 3; m++) {
    PetscCall(DMFasdgMark(c.dm, errors, (DMFasdgMarking)m, bounds[m][0], bounds[m][1], PETSC_DECIDE, marks, NULL));
    for (PetscInt i = 0; i < leaves; i++) {
      PetscCall(DMFasdgGetLeafInfo(c.dm, i, NULL, NULL, &offset));
      sums[m] += (2 + values[offset]) * marks[i];
      sums[3] += (2 + values[offset]) * errors[i] / total;
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 4, MPIU_REAL, MPI_SUM, comm));
  PetscCall(VecRestoreArrayRead(u, &values));
  PetscCall(PetscFree2(errors, marks));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&c.dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestPartition(void)
{
  const char *options = "-dm_fasdg_degree 2 -dm_fasdg_shape diamond -dm_fasdg_faces 1,1,2 -dm_fasdg_periodic x "
                        "-dm_refine 2 -dm_fasdg_local_levels 2 -dm_fasdg_refine_ball 0.2,0.2,0.3,0.3";
  PetscReal alone[4], together[4];

  PetscFunctionBeginUser;
  PetscCall(Fingerprint(PETSC_COMM_SELF, options, alone));
  PetscCall(Fingerprint(PETSC_COMM_WORLD, options, together));
  for (int i = 0; i < 4; i++) CHECK_CLOSE(together[i], alone[i], 1e-7 * alone[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Plane(const PetscReal x[3], PetscScalar *u, void *context)
{
  *u = x[0] + 2 * x[1] - 3 * x[2];
  return PETSC_SUCCESS;
}

static PetscErrorCode PlaneData(PetscInt boundary, const PetscReal x[3], const PetscReal n[3], PetscScalar *g,
                                void *context)
{
  return Plane(x, g, context);
}

/* Any mistake in the orientation of a face, or at a refinement boundary, would show as a jump. */
static PetscErrorCode TestNoError(void)
{
  PetscReal total;
  Vec u;
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_COMM_WORLD,
                   "-dm_fasdg_shape diamond -dm_fasdg_faces 2,1,2 -dm_fasdg_levels p1,p2,h,p3 -dm_fasdg_local_levels 2 "
                   "-dm_fasdg_refine_ball 0.2,0.2,0.3,0.3",
                   &dm));
  PetscCall(DMFasdgSetBoundaryFunction(dm, "all", PlaneData, NULL));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(DMFasdgInterpolate(dm, Plane, NULL, u));
  PetscCall(DMFasdgEstimateError(dm, u, NULL, &total));
  CHECK_CLOSE(total, 0, 1e-11);
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum { LEAVES = 64 };

/* Marks must fall on the first `refined` and the last `removed` of all leaves. */
static PetscErrorCode Expect(DM dm, const PetscReal all[LEAVES], DMFasdgMarking marking, PetscReal refine,
                             PetscReal coarsen, PetscInt refined, PetscInt removed)
{
  DMAdaptFlag marks[LEAVES];
  PetscInt leaves, first, count;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgGetNumLeaves(dm, &leaves));
  PetscCallMPI(MPI_Scan(&leaves, &first, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  first -= leaves;
  PetscCall(DMFasdgMark(dm, all + first, marking, refine, coarsen, 2, marks, &count));
  CHECK(count == refined, "%d leaves are to be refined, not %d", (int)count, (int)refined);
  for (PetscInt i = first; i < first + leaves; i++) {
    const DMAdaptFlag mark = i < refined ? DM_ADAPT_REFINE : i >= LEAVES - removed ? DM_ADAPT_COARSEN : DM_ADAPT_KEEP;
    CHECK(marks[i - first] == mark, "Leaf %d has the mark %d, not %d", (int)i, marks[i - first], mark);
  }
  PetscCall(DMFasdgMark(dm, all + first, marking, refine, coarsen, 1, marks, &count));
  CHECK(!count, "%d leaves would pass the limit on levels", (int)count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestMarks(void)
{
  PetscReal errors[LEAVES];
  DMAdaptFlag marks[LEAVES];
  PetscMPIInt rank;
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(Create(PETSC_COMM_WORLD, "-dm_fasdg_levels p1", &dm));
  for (int i = 0; i < LEAVES; i++) errors[i] = 1e-200 * pow(0.9, i);
  PetscCall(Expect(dm, errors, DM_FASDG_MARK_THRESHOLD, 0.7, 0.01, 4, LEAVES - 44));
  PetscCall(Expect(dm, errors, DM_FASDG_MARK_ABSOLUTE, 0.5e-200, 0, 7, 0));
  /* The first k leaves hold a share of 1 - 0.81^k. */
  PetscCall(Expect(dm, errors, DM_FASDG_MARK_BULK, 0.5, 0.01, 4, LEAVES - 22));
  PetscCall(Expect(dm, errors, DM_FASDG_MARK_BULK, 0.9, 0, 11, 0));
  PetscCall(Expect(dm, errors, DM_FASDG_MARK_BULK, 1, 0, LEAVES, 0));
  PetscCall(Expect(dm, errors, DM_FASDG_MARK_BULK, 0, 1, 0, LEAVES));
  for (int i = 0; i < LEAVES; i++) errors[i] = (i < 8 ? 2 : 1) * (1 - 1e-12 * i); /* ties go together */
  PetscCall(Expect(dm, errors, DM_FASDG_MARK_BULK, 0.1, 0.1, 8, 0));
  PetscCall(Expect(dm, errors, DM_FASDG_MARK_BULK, 0.4, 0.1, LEAVES, 0));
  PetscCall(PetscArrayzero(errors, LEAVES));
  PetscCall(Expect(dm, errors, DM_FASDG_MARK_BULK, 0.5, 0, 0, 0));
  PetscCall(Expect(dm, errors, DM_FASDG_MARK_BULK, 0.5, 0.1, 0, LEAVES));
  PetscCall(Expect(dm, errors, DM_FASDG_MARK_THRESHOLD, 0.5, 0.1, 0, LEAVES));
  CHECK_ERROR(DMFasdgMark(dm, errors, DM_FASDG_MARK_BULK, 0.8, 0.3, 2, marks, NULL), "sum to 1 at most");
  CHECK_ERROR(DMFasdgMark(dm, errors, DM_FASDG_MARK_THRESHOLD, 0.2, 0.3, 2, marks, NULL), "coarsen <= refine");
  CHECK_ERROR(DMFasdgMark(dm, errors, DM_FASDG_MARK_THRESHOLD, 0.7, 0, 0, marks, NULL), "limited to 0 levels");
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  CHECK_ERROR(DMFasdgMark(dm, rank ? errors : NULL, DM_FASDG_MARK_BULK, 0.5, 0, 2, marks, NULL), "errors are NULL");
  errors[0] = rank ? 1 : NAN;
  CHECK_ERROR(DMFasdgMark(dm, errors, DM_FASDG_MARK_BULK, 0.5, 0, 2, marks, NULL), "must be finite");
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestChoice(MPI_Comm comm, const char options[], PetscBool front, PetscInt expected)
{
  Case c = {.options = options, .front = front};
  PetscReal errors[LEAVES];
  DMAdaptFlag marks[LEAVES];
  PetscInt degree;
  Vec u;

  PetscFunctionBeginUser;
  PetscCall(Solve(comm, &c, &u));
  PetscCall(DMFasdgEstimateError(c.dm, u, errors, NULL));
  PetscCall(DMFasdgMark(c.dm, errors, DM_FASDG_MARK_BULK, 0.5, 0, PETSC_DECIDE, marks, NULL));
  PetscCall(DMFasdgChooseDegree(c.dm, u, marks, &degree));
  CHECK(degree == expected, "With %s the degree is %d, not %d", options, (int)degree, (int)expected);
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&c.dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  char options[32];
  PetscMPIInt rank, size;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(TestEffectivity(rank, size));
  PetscCall(TestNoError());
  PetscCall(TestPartition());
  PetscCall(TestMarks());
  for (int p = 1; p <= 6; p++) {
    const MPI_Comm comm = p == 3 ? PETSC_COMM_WORLD : PETSC_COMM_SELF;
    PetscCall(PetscSNPrintf(options, sizeof(options), "-dm_fasdg_degree %d", p));
    PetscCall(TestChoice(comm, options, PETSC_FALSE, 2 * (PetscInt)p));
    if (p > 2) PetscCall(TestChoice(comm, options, PETSC_TRUE, 0));
  }
  PetscCall(PetscFinalize());
  return 0;
}
