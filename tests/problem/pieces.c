// TEST ranks=1,3 heap=fast
/* Singular problems on a mesh of three separate unit cubes, against the exact solution on each. */
#include "problems.h"

enum { CUBES = 3 };

/* Cube k begins at x = 2 k. Its face at z = 0 is the boundary k + 1. */
static void WriteCubes(FILE *file, int n)
{
  const int m = n + 1, corners[8] = {0, 1, m + 1, m, m * m, m * m + 1, m * m + m + 1, m * m + m};
  int number = 0;

  (void)fprintf(file, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n%d\n", CUBES * m * m * m);
  for (int i = 0; i < CUBES * m * m * m; i++) {
    const int at[4] = {i % m, i / m % m, i / (m * m) % m, i / (m * m * m)};
    (void)fprintf(file, "%d %.17g %.17g %.17g\n", i + 1, 2 * at[3] + (double)at[0] / n, (double)at[1] / n,
                  (double)at[2] / n);
  }
  (void)fprintf(file, "$EndNodes\n$Elements\n%d\n", CUBES * n * n * m);
  for (int solid = 0; solid < 2; solid++)
    for (int i = 0; i < CUBES * n * n * n; i++) {
      const int cube = i / (n * n * n), z = i / (n * n) % n, first = 1 + i % n + m * (i / n % n + m * (z + m * cube));
      if (!solid && z) continue;
      (void)fprintf(file, "%d %d 2 %d 1", ++number, solid ? 5 : 3, solid ? 1 : cube + 1);
      for (int c = 0; c < 4 + 4 * solid; c++) (void)fprintf(file, " %d", first + corners[c]);
      (void)fprintf(file, "\n");
    }
  (void)fprintf(file, "$EndElements\n");
}

static PetscErrorCode WriteMesh(int n)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  if (!PetscGlobalRank) {
    FILE *file = fopen("cubes.msh", "w");
    CHECK(file, "Cannot write the mesh");
    WriteCubes(file, n);
    CHECK(!fclose(file), "Cannot write the mesh");
  }
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Cube(const PetscReal x[3])
{
  return (int)((x[0] + 0.5) / 2);
}

/* A cubic without a flux through any face, and zero at z = 0. */
static PetscErrorCode Exact(const PetscReal x[3], PetscScalar *u, void *context)
{
  *u = (1 + Cube(x)) * x[2] * x[2] * (3 - 2 * x[2]);
  return PETSC_SUCCESS;
}

/* Where the last cube is held, its values count in full. */
static PetscErrorCode Lifted(const PetscReal x[3], PetscScalar *u, void *context)
{
  PetscCall(Exact(x, u, NULL));
  *u += 5 * (1 + Cube(x));
  return PETSC_SUCCESS;
}

/* The first two cubes have excesses that cancel each other, but which neither can bear. */
static PetscErrorCode Source(const PetscReal x[3], PetscScalar *f, void *context)
{
  *f = (1 + Cube(x)) * (12 * x[2] - 6) + (Cube(x) == 0 ? 1e-3 : Cube(x) == 1 ? -1e-3 : 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckNullSpace(Mat A, Vec work, PetscInt floating)
{
  MatNullSpace space;
  PetscBool constant;
  const Vec *vectors;
  PetscInt count;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(MatGetNullSpace(A, &space));
  CHECK(space, "There is no null space");
  PetscCall(MatNullSpaceGetVecs(space, &constant, &count, &vectors));
  CHECK(!constant && count == floating, "There are %" PetscInt_FMT " null vectors", count);
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(MatMult(A, vectors[i], work));
    PetscCall(VecNorm(work, NORM_2, &norm));
    CHECK_CLOSE(norm, 0, 1e-12);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(const char options[], DMFasdgFunction *source, Case *c)
{
  PetscFunctionBegin;
  PetscCall(UseOptions(options));
  PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &c->dm));
  PetscCall(DMFasdgSetSourceFunction(c->dm, source, NULL));
  PetscCall(DMSetFromOptions(c->dm));
  PetscCall(DMCreateMatrix(c->dm, &c->A));
  PetscCall(MatCreateVecs(c->A, &c->x, &c->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestSolve(const char mesh[], PetscBool held, const char solver[], PetscInt most)
{
  const PetscInt row = 0;
  char options[512];
  PetscReal l2, energy;
  Case c;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(options, sizeof(options), "-dm_fasdg_filename cubes.msh -dm_fasdg_neumann %s %s",
                          held ? "0,1,2" : "all", mesh));
  PetscCall(Create(options, Source, &c));
  PetscCall(DMFasdgComputeLoad(c.dm, c.b));
  PetscCall(CheckNullSpace(c.A, c.x, held ? CUBES - 1 : CUBES));
  PetscCall(CheckOptions(&c, solver, most));
  PetscCall(DMFasdgComputeNorms(c.dm, c.x, Exact, NULL, &l2, &energy));
  CHECK_CLOSE(l2, 0, 1e-8);
  CHECK_CLOSE(energy, 0, 1e-8);
  PetscCall(DMFasdgComputeNorms(c.dm, c.x, Lifted, NULL, &l2, NULL));
  CHECK_CLOSE(l2, held ? 5 * CUBES : 0, 1e-8);
  PetscCall(MatZeroRowsColumns(c.A, 1, &row, 1, NULL, NULL));
  if (!held) PetscCall(CheckNullSpace(c.A, c.x, CUBES - 1));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode One(const PetscReal x[3], PetscScalar *f, void *context)
{
  *f = 1;
  return PETSC_SUCCESS;
}

/* Only the time derivative holds the pieces: u = t. */
static PetscErrorCode TestTransient(void)
{
  PetscReal error;
  Case c;
  TS ts;

  PetscFunctionBegin;
  PetscCall(Create("-dm_fasdg_filename cubes.msh -dm_fasdg_degree 2 -dm_fasdg_neumann all -ts_type beuler -ts_dt 0.5 "
                   "-ts_max_time 1 -ts_exact_final_time matchstep",
                   One, &c));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(DMFasdgSetUpTS(c.dm, ts));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, c.x));
  PetscCall(VecShift(c.x, -1));
  PetscCall(VecNorm(c.x, NORM_INFINITY, &error));
  CHECK_CLOSE(error, 0, 1e-7);
  PetscCall(TSDestroy(&ts));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  /* The local level has all of the first cube, which floats there too, and a part of the second. */
  const char *local = "-dm_fasdg_levels p1,p3,h -dm_fasdg_local_levels 1 -dm_fasdg_refine_ball 0.5,0.5,0.5,1.85";

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(WriteMesh(2));
  for (int i = 0; i < 2; i++) {
    const PetscBool held = (PetscBool)i;
    PetscCall(TestSolve("-dm_fasdg_degree 3", held, "-ksp_type ipcg", 12));
    PetscCall(TestSolve(local, held, "-ksp_type cg", 14));
    PetscCall(TestSolve(local, held, "-ksp_type ipcg -pc_fasmg_method fas-fmg-scg", 12));
  }
  PetscCall(TestSolve("-dm_fasdg_degree 3 -dm_mat_type aij", PETSC_TRUE, "-ksp_type cg", 14));
  PetscCall(TestTransient());
  PetscCall(WriteMesh(1)); /* siblings stay together, which leaves ranks empty */
  PetscCall(TestSolve("-dm_fasdg_levels p1,p3,h -dm_fasdg_local_levels 1 -dm_fasdg_refine_boundary 1", PETSC_TRUE,
                      "-ksp_type ipcg", 12));
  PetscCall(WriteMesh(3)); /* too many unknowns to factorise: the root has its two-level method */
  PetscCall(TestSolve("-dm_fasdg_levels p1,p3", PETSC_FALSE, "-ksp_type ipcg", 14));
  PetscCall(TestSolve("-dm_fasdg_levels p1,p3", PETSC_TRUE, "-ksp_type cg", 14));
  PetscCall(UseOptions(NULL));
  PetscCall(PetscFinalize());
  return 0;
}
