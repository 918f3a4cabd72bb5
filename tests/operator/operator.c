/* The operator against its assembled form and against polynomials, and the fields that go with it. */
// TEST ranks=1,3 heap=fast
// TEST name=degrees heap=fast args=-degrees
#include "case.h"
#include "kernel/gemm.h"
#include <petscblaslapack.h>

#define LOCAL "-dm_fasdg_local_levels 1 -dm_fasdg_refine_ball "

/* A Cholesky factor exists for positive definite matrices only. A null space is filled in by a term of rank one. */
static PetscErrorCode CheckDefinite(Mat assembled)
{
  MatNullSpace constants;
  PetscScalar *entries;
  PetscMPIInt ranks;
  PetscBLASInt info;
  PetscInt size;
  Mat dense;

  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (ranks > 1) return PETSC_SUCCESS;
  PetscCall(MatGetNullSpace(assembled, &constants));
  PetscCall(MatConvert(assembled, MATSEQDENSE, MAT_INITIAL_MATRIX, &dense));
  PetscCall(MatGetSize(dense, &size, NULL));
  PetscCall(MatDenseGetArray(dense, &entries));
  const PetscBLASInt n = (PetscBLASInt)size;
  for (PetscInt i = 0; constants && i < size * size; i++) entries[i] += 1e-3;
  for (PetscInt i = 0; i < size; i++) entries[i + size * i] *= 1 - 1e-9; /* round-off is not positive enough */
  LAPACKpotrf_("L", &n, entries, &n, &info);
  CHECK(!info, "The operator is not positive definite");
  PetscCall(MatDenseRestoreArray(dense, &entries));
  return MatDestroy(&dense);
}

static PetscErrorCode TestAssembled(const char options[])
{
  PetscReal asymmetry;
  Mat assembled;
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "%s", options));
  PetscCall(MatConvert(c.A, MATAIJ, MAT_INITIAL_MATRIX, &assembled));
  PetscCall(CaseAsymmetry(&c, &asymmetry));
  if (strstr(options, "frozen")) CHECK(asymmetry > 1e-6, "The frozen coupling has the asymmetry %g only", asymmetry);
  else {
    CHECK_CLOSE(asymmetry, 0, 1e-14);
    PetscCall(CheckDefinite(assembled));
  }
  PetscCall(MatMult(c.A, c.x, c.y));
  PetscCall(MatMult(assembled, c.x, c.z));
  CHECK_SAME(c.y, c.z, 1e-13);
  PetscCall(MatGetDiagonal(c.A, c.y));
  PetscCall(MatGetDiagonal(assembled, c.z));
  CHECK_SAME(c.y, c.z, 1e-13);
  PetscCall(MatDestroy(&assembled));
  return CaseDestroy(&c);
}

static PetscErrorCode TestAllAssembled(void)
{
  const char *const cases[] = {
      "-dm_fasdg_faces 3,2,2 -dm_fasdg_degree 3 -dm_fasdg_grading 9,1,0.5 -dm_fasdg_neumann xmin -dm_fasdg_robin ymax",
      "-dm_fasdg_faces 1,2,3 -dm_fasdg_degree 3 -dm_fasdg_periodic x,y,z",
      "-dm_fasdg_faces 1 -dm_fasdg_degree 5 -dm_fasdg_periodic z -dm_fasdg_kappa 3 -slope 2",
      "-dm_fasdg_shape shell -dm_fasdg_faces 2 -dm_fasdg_degree 4 -slope 0.5 -dm_fasdg_robin xmax -dm_fasdg_kappa 1",
      "-dm_fasdg_shape diamond -dm_fasdg_faces 2,1,2 -dm_fasdg_degree 2 -dm_fasdg_periodic x,y,z",
      "-dm_fasdg_shape kershaw -dm_fasdg_faces 6,2,2 -dm_fasdg_kershaw_epsilon 0.05 -dm_fasdg_degree 2 "
      "-dm_fasdg_penalty 1.1",
      "-dm_fasdg_filename shuffled.msh -dm_fasdg_keep_axes -dm_fasdg_degree 1 -slope 1",
      VALENCE(5) "-dm_fasdg_degree 3 -dm_fasdg_neumann all -slope 0.5",
      "-dm_fasdg_dim 2 -dm_fasdg_faces 5,3 -dm_fasdg_degree 3 -dm_fasdg_grading 9,1 -dm_fasdg_robin ymax",
      "-dm_fasdg_dim 2 -dm_fasdg_faces 1,2 -dm_fasdg_degree 12 -dm_fasdg_periodic x,y",
      "-dm_fasdg_dim 2 -dm_fasdg_shape shell -dm_fasdg_faces 3,2 -dm_fasdg_degree 10 -slope 0.5 -dm_fasdg_kappa 1",
      "-dm_fasdg_dim 2 -dm_fasdg_axisymmetric -dm_fasdg_faces 3,2 -dm_fasdg_degree 4 -dm_fasdg_neumann ymin",
      LOCAL "0.2,0.2,0.2 -dm_fasdg_dim 2 -dm_fasdg_shape diamond -dm_fasdg_faces 3,3 -dm_fasdg_levels p3,h -slope 1",
      LOCAL "0.2,0.2,0.2,0.2 -dm_fasdg_faces 2 -dm_fasdg_levels p2,h -dm_fasdg_periodic x",
      LOCAL "0.2,0.2,0.2,0.2 -dm_fasdg_faces 2 -dm_fasdg_levels p2,h -dm_fasdg_coupling frozen",
      LOCAL "0.2,0.2,0.2,0.2 -dm_fasdg_faces 2,1,2 -dm_fasdg_upper 1,0.5,1 -dm_fasdg_levels p1,p5 -slope 1",
      VALENCE(3) LOCAL "0.3,0.4,0.2,0.4 -dm_fasdg_levels p2,h -dm_fasdg_robin all -slope 0.5"};

  PetscCall(WriteShuffledBox("shuffled.msh", 2 * PETSC_PI));
  for (int i = 0; i < LENGTH(cases); i++) PetscCall(TestAssembled(cases[i]));
  return PETSC_SUCCESS;
}

/* On [0, 1]^3: the sum of the two cubes in case.h has this integral. */
static PetscReal CubicIntegral(const Case *c)
{
  PetscReal sum = 0;

  for (int k = 0; k < 8; k++) { /* by the Gauss rule with two points */
    PetscReal x[3];
    for (int a = 0; a < 3; a++) x[a] = 0.5 + ((k >> a & 1) - 0.5) / sqrt(3);
    sum += CaseAnswer(c, x).u / 8;
  }
  return sum;
}

/* Coordinates, gradient, mass, norms and nodal data, on leaves of three levels. */
static PetscErrorCode TestFields(void)
{
  PetscReal integral, volume, l2, energy;
  const PetscScalar *values;
  PetscInt count;
  Node *nodes;
  Vec g[3];
  Case c;

  PetscCall(
      CaseCreate(PETSC_COMM_WORLD, &c,
                 "-dm_fasdg_shape diamond -dm_fasdg_faces 2,2,3 -dm_fasdg_levels p5,p6,h -dm_fasdg_local_levels 2 "
                 "-dm_fasdg_refine_ball 0.1,0.1,0.1,0.15 -power 3 -slope 1"));
  PetscCall(DMFasdgInterpolate(c.dm, CaseExact, &c, c.x));
  PetscCall(CaseNodes(&c, &count, &nodes));
  for (int a = 0; a < 3; a++) PetscCall(VecDuplicate(c.x, g + a));
  PetscCall(DMFasdgComputeGradient(c.dm, c.x, g[0], g[1], g[2]));
  for (int a = 0; a < 3; a++) {
    PetscCall(VecGetArrayRead(g[a], &values));
    for (PetscInt i = 0; i < count; i++) CHECK_CLOSE(values[i], CaseAnswer(&c, nodes[i].x).gradient[a], 1e-11);
    PetscCall(VecRestoreArrayRead(g[a], &values));
    PetscCall(VecDestroy(g + a));
  }
  PetscCall(PetscFree(nodes));
  PetscCall(DMFasdgComputeMass(c.dm, c.y));
  PetscCall(VecDot(c.x, c.y, &integral));
  CHECK_CLOSE(integral, CubicIntegral(&c), 1e-13);
  PetscCall(DMFasdgComputeVolume(c.dm, &volume));
  CHECK_CLOSE(volume, 1, 1e-13);

  PetscCall(DMFasdgInterpolate(c.dm, CaseNu, &c, c.y));
  PetscCall(DMFasdgSetDiffusivityVec(c.dm, c.y));
  PetscCall(DMFasdgInterpolate(c.dm, CaseSource, &c, c.y));
  PetscCall(DMFasdgSetSourceVec(c.dm, c.y));
  PetscCall(DMFasdgComputeLoad(c.dm, c.z));
  CHECK_SAME(c.z, c.b, 1e-13);
  PetscCall(CaseCheckReproduced(&c));

  /* u = x, with nu = 1 + x + y / 2 and no boundary terms */
  PetscCall(DMFasdgSetCondition(c.dm, "all", DM_FASDG_NEUMANN));
  PetscCall(DMFasdgComputeCoordinates(c.dm, c.x, NULL, NULL));
  PetscCall(DMFasdgComputeNorms(c.dm, c.x, NULL, NULL, &l2, &energy));
  CHECK_CLOSE(l2, sqrt(1. / 3), 1e-13);
  CHECK_CLOSE(energy, sqrt(1.75), 1e-11);
  return CaseDestroy(&c);
}

/* Each degree has kernels of its own, in two precisions, for Cartesian and for general elements. */
static PetscErrorCode TestDegree(int p)
{
  char levels[64];
  PetscReal distance;
  Case c;

  (void)snprintf(levels, sizeof(levels),
                 p > 1 ? "-dm_fasdg_levels p1,p%d -power %d" : "-dm_fasdg_levels p%d,h -power %d", p, p);
  PetscCall(CaseCreate(
      PETSC_COMM_WORLD, &c,
      "-dm_fasdg_faces 2,1,1 -dm_fasdg_grading 2 -dm_fasdg_kappa 2 -dm_fasdg_neumann ymin -dm_fasdg_robin zmax %s",
      levels));
  PetscCall(CaseCheckReproduced(&c));
  PetscCall(CaseNoise(&c, 1, c.x));
  PetscCall(MatMult(c.A, c.x, c.y));
  PetscCall(VecCopy(c.x, c.b));
  for (int general = 0; general < 2; general++) {
    if (general) { /* a trace of variation in nu leaves the Cartesian path */
      c.slope = 1e-9;
      PetscCall(DMFasdgSetDiffusivityFunction(c.dm, CaseNu, &c));
      PetscCall(MatMult(c.A, c.b, c.z));
      PetscCall(Distance(c.z, c.y, &distance));
      CHECK(distance > 1e-11 && distance < 2e-9, "The general path is %g from the Cartesian one", distance);
    }
    Vec exact;
    PetscCall(CaseSolve(&c, "-ksp_type preonly -pc_fasmg_method cs-mg-was -pc_fasmg_precision double"));
    PetscCall(VecDuplicate(c.x, &exact));
    PetscCall(VecCopy(c.x, exact));
    PetscCall(CaseSolve(&c, "-ksp_type preonly -pc_fasmg_method cs-mg-was -pc_fasmg_precision single"));
    PetscCall(Distance(c.x, exact, &distance));
    CHECK(distance > 1e-9 && distance < 1e-5 * p * p, "A cycle in single precision is %g from one in double", distance);
    PetscCall(VecDestroy(&exact));
  }
  PetscCall(CaseDestroy(&c));
  if (p == 1) return PETSC_SUCCESS;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c,
                       "-dm_fasdg_shape diamond -dm_fasdg_faces 1 -dm_fasdg_levels p%d -power %d -slope 1", p, p - 1));
  PetscCall(CaseCheckReproduced(&c));
  return CaseDestroy(&c);
}

/* Small integers make every product exact, in either precision and any order. */
/* Entry i of A, B or the first C. Sums of their products are exact in single precision. */
static int Entry(int matrix, size_t i)
{
  return (int)((i + matrix) * 2654435761U >> 13 & 15) - 7;
}

/* Entry i of the result, by the definition, in integers. */
static int Product(const FasdgGemm *gemm, int i)
{
  const int row = i % gemm->m, column = i / gemm->m;
  int sum = gemm->flags & FASDG_GEMM_ADD ? Entry(2, i) : 0;

  for (int k = 0; k < gemm->k; k++)
    sum += Entry(0, row + gemm->m * k) *
           Entry(1, gemm->flags & FASDG_GEMM_TRANSPOSE ? column + gemm->n * k : k + gemm->k * column);
  return sum;
}

/* Both the chosen kernel and the plain one, which are the same without LIBXSMM. */
static PetscErrorCode CheckBothKernels(const FasdgGemm *gemm)
{
  const int sizes[4] = {gemm->m * gemm->k, gemm->k * gemm->n, gemm->m * gemm->n, gemm->m * gemm->n};
  void *arrays[4];

  for (int a = 0; a < 4; a++) {
    PetscCall(FasdgAllocate(sizes[a] * sizeof(double), arrays + a));
    for (int i = 0; i < sizes[a]; i++) {
      if (gemm->precision == FASDG_SINGLE) ((float *)arrays[a])[i] = (float)Entry(PetscMin(a, 2), i);
      else ((double *)arrays[a])[i] = Entry(PetscMin(a, 2), i);
    }
  }
  FasdgGemmRun(gemm, arrays[0], arrays[1], arrays[2]);
  FasdgGemmPlain(gemm, arrays[0], arrays[1], arrays[3]);
  for (int i = 0; i < sizes[2] + 4; i++) {
    const int expected = i < sizes[2] ? Product(gemm, i) : 0; /* nothing is written past the end */

    for (int a = 2; a < 4; a++)
      CHECK((gemm->precision == FASDG_SINGLE ? ((float *)arrays[a])[i] : ((double *)arrays[a])[i]) == expected,
            "The %s kernel is wrong for %d x %d x %d with the flags %d", a == 2 ? "chosen" : "plain", gemm->m, gemm->n,
            gemm->k, gemm->flags);
  }
  for (int a = 0; a < 4; a++) PetscCall(PetscFree(arrays[a]));
  return PETSC_SUCCESS;
}

/* The shapes of the operator and of the subdomains, which are square, and those of the transfers. */
static PetscErrorCode TestKernels(void)
{
  for (int n = 2; n <= 49; n += n < 37 ? 1 : 6)
    for (int variant = 0; variant < 4; variant++) {
      const int sizes[3][2] = {{n, n}, {n / 2 + 1, n}, {n, n / 2 + 1}};
      for (int i = 0; i < (n <= 33 ? 3 : 1); i++) {
        const FasdgTensor tensor =
            FasdgTensorMake((FasdgPrecision)(variant / 2), 3, sizes[i][0], sizes[i][1], variant % 2);
        for (int s = variant % 2 ? 2 : 0; s < 3; s++) PetscCall(CheckBothKernels(&tensor.stages[s].gemm));
      }
    }
  return PetscPrintf(PETSC_COMM_WORLD, "Kernels: %s\n", FasdgGemmBackend());
}

int main(int argc, char **argv)
{
  PetscBool degrees;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-degrees", &degrees));
  for (int p = 1; degrees && p <= 32; p++) PetscCall(TestDegree(p));
  PetscCall(degrees ? TestKernels() : TestAllAssembled());
  if (!degrees) PetscCall(TestFields());
  PetscCall(PetscFinalize());
  return 0;
}
