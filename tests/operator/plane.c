/* Quadrilaterals: against hexahedra on the extruded mesh, by their orders of convergence, and on polynomials. */
// TEST ranks=1,3 heap=fast
#include "case.h"

#define PLANE "-dm_fasdg_dim 2 "

/* The base of the prism in valence.geo, in the coordinate plane whose normal is given. Each cell starts from another
   corner, and every second one runs clockwise. */
static PetscErrorCode WritePolygon(const char filename[], int n, int normal)
{
  FILE *file = PetscGlobalRank ? NULL : fopen(filename, "w");

  CHECK(PetscGlobalRank || file, "Cannot write %s", filename);
  if (file) {
    (void)fprintf(file, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n%d\n", 2 * n + 1);
    for (int v = 0; v <= 2 * n; v++) {
      const PetscReal r = v == 2 * n ? 0 : v % 2 ? 1 : cos(PETSC_PI / n);
      PetscReal x[3] = {0.5, 0.5, 0.5};
      x[normal == 0] = r * cos(v * PETSC_PI / n);
      x[normal == 2 ? 1 : 2] = r * sin(v * PETSC_PI / n);
      (void)fprintf(file, "%d %.17g %.17g %.17g\n", v + 1, x[0], x[1], x[2]);
    }
    (void)fprintf(file, "$EndNodes\n$Elements\n%d\n", n);
    for (int k = 0; k < n; k++) {
      const int corners[4] = {2 * n, 2 * k, 2 * k + 1, k + 1 < n ? 2 * k + 2 : 0};
      (void)fprintf(file, "%d 3 2 1 1", k + 1);
      for (int i = 0; i < 4; i++)
        (void)fprintf(file, " %d%s", corners[(k + (k % 2 ? 4 - i : i)) % 4] + 1, i < 3 ? "" : "\n");
    }
    (void)fprintf(file, "$EndElements\n");
    CHECK(!fclose(file), "Cannot write %s", filename);
  }
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

/* The error, and the solution at some points, or NaN outside the mesh. */
static PetscErrorCode Solve(const char mesh[], const char data[], PetscReal figures[4])
{
  const PetscReal points[9] = {0.11, 0.07, 0.3, 0.31, 0.23, 0.6, 0.02, 0.41, 0.9};
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "%s %s", mesh, data));
  PetscCall(CaseConverge(&c, ""));
  CHECK(c.iterations <= 12, "%" PetscInt_FMT " iterations are too many", c.iterations);
  PetscCall(CaseMeasure(&c));
  figures[0] = c.error;
  PetscCall(DMFasdgEvaluate(c.dm, c.x, 3, points, figures + 1, (PetscBool[3]){0}));
  return CaseDestroy(&c);
}

/* The meshes are coarse, so that the errors are large and any difference between the two discretisations shows. */
static PetscErrorCode TestExtruded(void)
{
  const char *const cases[][3] = {
      {PLANE "-dm_fasdg_faces 3,2 -dm_fasdg_grading 4,0.5",
       "-dm_fasdg_faces 3,2,2 -dm_fasdg_grading 4,0.5,1 -dm_fasdg_neumann zmin,zmax",
       "-dm_fasdg_degree 3 -slope 2 -dm_fasdg_kappa 3 -dm_fasdg_robin ymax"},
      {PLANE "-dm_fasdg_faces 3,3", "-dm_fasdg_faces 3,3,1 -dm_fasdg_periodic z",
       "-dm_fasdg_levels p2,h,p3 -dm_fasdg_local_levels 2 -dm_fasdg_refine_boundary xmin"},
      {"-dm_fasdg_filename valence3.msh", VALENCE(3) "-dm_fasdg_neumann top,bottom", "-dm_fasdg_degree 2 -dm_refine 1"},
      {"-dm_fasdg_filename valence5.msh -dm_fasdg_keep_axes", VALENCE(5) "-dm_fasdg_neumann top,bottom",
       "-dm_fasdg_degree 4"}};
  PetscReal figures[2][4];
  char data[256];

  for (int i = 0; i < LENGTH(cases); i++) {

    PetscCall(PetscSNPrintf(data, sizeof(data), "%s -flat -wavenumber 5", cases[i][2]));
    for (int solid = 0; solid < 2; solid++) PetscCall(Solve(cases[i][solid], data, figures[solid]));
    CHECK(figures[0][0] > 1e-4, "The error is only %g", figures[0][0]);
    for (int k = 0; k < 4; k++) CHECK_CLOSE(figures[0][k], figures[1][k], 1e-8);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TestOrders(void)
{
  const char *const meshes[] = {PLANE "-dm_fasdg_shape shell -dm_fasdg_faces 2,2 -dm_fasdg_neumann xmax",
                                "-dm_fasdg_filename valence3.msh",
                                "-dm_fasdg_filename valence5.msh -dm_fasdg_robin all",
                                PLANE "-dm_fasdg_shape kershaw -dm_fasdg_faces 6,2 -dm_fasdg_kershaw_epsilon 0.5"};
  PetscReal figures[2][4];
  char data[256];

  for (int i = 0; i < LENGTH(meshes); i++)
    for (int degree = 2; degree <= 4; degree += 2) {
      for (int fine = 0; fine < 2; fine++) {
        PetscCall(PetscSNPrintf(data, sizeof(data), "-wavenumber 4 -slope 0.3 -dm_fasdg_degree %d -dm_refine %d",
                                degree, 3 + fine));
        PetscCall(Solve(meshes[i], data, figures[fine]));
      }
      CHECK_CLOSE(log2(figures[0][0] / figures[1][0]), degree + 1, 0.25);
    }
  return PETSC_SUCCESS;
}

/* What the fields of v = (x^2 y, x y - y^3) are compared with. */
typedef enum { VX, VY, DIVERGENCE, CURL, STRESS_X, STRESS_Y, FIELDS } Field;

static PetscErrorCode Exact(const PetscReal point[3], PetscScalar *value, void *context)
{
  const PetscReal x = point[0], y = point[1];
  const PetscReal values[FIELDS] = {x * x * y, x * y - y * y * y, 2 * x * y + x - 3 * y * y,
                                    y - x * x, -4 * y - 1,        12 * y - 2 * x};

  *value = values[*(Field *)context];
  return PETSC_SUCCESS;
}

static PetscErrorCode Fill(const Case *c, Field first, PetscInt components, Vec *v)
{
  Vec component;

  PetscCall(DMFasdgCreateField(c->dm, components, v));
  for (PetscInt k = 0; k < components; k++) {
    PetscCall(DMFasdgGetComponent(c->dm, *v, k, &component));
    PetscCall(DMFasdgInterpolate(c->dm, Exact, &(Field){(Field)(first + k)}, component));
    if (first == STRESS_X) PetscCall(VecPointwiseMult(component, component, c->z));
    PetscCall(DMFasdgRestoreComponent(c->dm, *v, &component));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode OnWall(const DMFasdgFace *face, PetscScalar values[], void *context)
{
  for (PetscInt i = 0; i < 2 * face->count; i++) {
    const PetscReal *x = face->x + i % face->count;
    PetscCall(Exact((PetscReal[]){x[0], x[face->count], 0}, values + i, &(Field){i < face->count ? VX : VY}));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TestFields(void)
{
  Vec v, load, image;
  Mat stress;
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c,
                       "-dm_fasdg_filename valence5.msh -dm_fasdg_levels p6,h,p7 -dm_fasdg_local_levels 2 "
                       "-dm_fasdg_refine_ball 0.5,0.4,0.25"));
  PetscCall(Fill(&c, VX, 2, &v));
  PetscCall(DMFasdgComputeDGDivergence(c.dm, v, NULL, NULL, c.x));
  PetscCall(DMFasdgInterpolate(c.dm, Exact, &(Field){DIVERGENCE}, c.y));
  CHECK_SAME(c.x, c.y, 1e-11);
  PetscCall(DMFasdgComputeCurl(c.dm, v, c.x));
  PetscCall(DMFasdgInterpolate(c.dm, Exact, &(Field){CURL}, c.y));
  CHECK_SAME(c.x, c.y, 1e-11);
  PetscCall(DMFasdgComputeMass(c.dm, c.z));
  PetscCall(Fill(&c, STRESS_X, 2, &load));
  PetscCall(DMFasdgAddStressLoad(c.dm, OnWall, NULL, load));
  PetscCall(DMFasdgCreateStressMatrix(c.dm, NULL, &stress));
  PetscCall(VecDuplicate(v, &image));
  PetscCall(MatMult(stress, v, image));
  CHECK_SAME(image, load, 1e-11);
  PetscCall(MatDestroy(&stress));
  PetscCall(VecDestroy(&image));
  PetscCall(VecDestroy(&load));
  PetscCall(VecDestroy(&v));
  return CaseDestroy(&c);
}

static PetscErrorCode TestPeriodic(void)
{
  PetscReal figures[4];

  PetscCall(Solve(PLANE TWO_PI_BOX "-dm_fasdg_shape diamond -dm_fasdg_faces 4,4 -dm_fasdg_periodic x,y",
                  "-dm_fasdg_degree 10 -dm_fasdg_kappa 1", figures));
  CHECK_CLOSE(figures[0], 0, 1e-7);
  return PETSC_SUCCESS;
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(WritePolygon("valence3.msh", 3, 0));
  PetscCall(WritePolygon("valence5.msh", 5, 1));
  PetscCall(TestExtruded());
  PetscCall(TestOrders());
  PetscCall(TestFields());
  PetscCall(TestPeriodic());
  PetscCall(PetscFinalize());
  return 0;
}
