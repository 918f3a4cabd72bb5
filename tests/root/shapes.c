/* The built-in meshes, the map of a cell, and the choice of boundaries. */
// TEST ranks=1,3
#include "formats/source.h"
#include "root_check.h"

static FasdgRootSource Shape(FasdgShape shape, PetscInt nx, PetscInt ny, PetscInt nz)
{
  return (FasdgRootSource){
      .shape = shape, .faces = {nx, ny, nz}, .lower = {-1, 0, 1}, .upper = {1, 3, 2}, .epsilon = 0.3};
}

static PetscErrorCode TestBox(void)
{
  FasdgRootSource source = Shape(FASDG_SHAPE_BOX, 3, 4, 5);
  const PetscReal centre[3] = {0};
  PetscBool selected[6];
  FasdgRoot *root;

  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  PetscCall(CheckVolume(root, 6, 1e-13));
  PetscCall(CheckLinks(root, NULL, 94));
  PetscCall(CheckBoundary(root, "xmin", 20, 0, -1));
  PetscCall(CheckBoundary(root, "4", 15, 1, 3));
  PetscCall(CheckBoundary(root, "ZMAX", 12, 2, 2));
  PetscCall(CheckBoundary(root, " xmax , 5,", 32, -1, 0));
  PetscCall(CheckBoundary(root, "all", 94, -1, 0));
  PetscCall(CheckMaterial(root, "0", 60));
  CHECK_ERROR(FasdgRootSelectBoundaries(PETSC_COMM_WORLD, root, "xmin,left", selected),
              "\"left\"; give a name, a number or \"all\". Known boundaries: xmin (1), xmax (2), ymin (3)");
  for (PetscInt c = 0; c < root->cells; c++) {
    PetscReal x[3];

    PointAt(root, c, centre, x);
    const PetscInt place = (PetscInt)(1.5 * (x[0] + 1)) + 3 * (PetscInt)(x[1] / 0.75) + 12 * (PetscInt)(5 * (x[2] - 1));
    CHECK(root->origin[c] == place && !root->origin_orientation[c] && root->shape[c] == FASDG_CELL_CARTESIAN,
          "wrong cell");
  }
  return FasdgRootDestroy(&root);
}

static PetscErrorCode TestHilbertOrder(void)
{
  const FasdgRootSource source = {.faces = {8, 8, 8}, .upper = {1, 1, 1}};
  FasdgRoot *root;

  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  for (PetscInt c = 1; c < root->cells; c++) {
    const PetscInt step = PetscAbsInt(root->origin[c] - root->origin[c - 1]);

    CHECK(step == 1 || step == 8 || step == 64, "the curve jumps at cell %" PetscInt_FMT, c);
  }
  return FasdgRootDestroy(&root);
}

static PetscErrorCode TestPeriodic(FasdgShape shape, PetscInt n)
{
  FasdgRootSource source = Shape(shape, n, n, n);
  const Wrap wrap = {{2, 3, 1}, PETSC_FALSE};
  FasdgRoot *root;

  strcpy(source.periodic, "x,y,z");
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  PetscCall(CheckVolume(root, 6, 1e-13));
  PetscCall(CheckLinks(root, &wrap, 0));
  PetscCall(CheckBoundary(root, "all", 0, -1, 0));
  CHECK(root->boundary_count == 0 && root->pieces == 1, "glued boundaries remain");
  PetscCall(FasdgRootDestroy(&root));
  strcpy(source.periodic, "z");
  strcpy(source.pairs, "xmax:xmin");
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  const PetscInt side = n * n * (shape == FASDG_SHAPE_DIAMOND ? 2 : 1);
  PetscCall(CheckLinks(root, &wrap, 2 * side));
  PetscCall(CheckBoundary(root, "ymax", side, 1, 3));
  return FasdgRootDestroy(&root);
}

static PetscErrorCode TestGrading(void)
{
  FasdgRootSource source = Shape(FASDG_SHAPE_BOX, 2, 4, 2);
  FasdgRoot *root;

  source.grading[1] = 1000;
  source.coarsen = PETSC_TRUE;
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  CHECK(root->cells == 16 && root->depth == 0, "a graded box was coarsened");
  for (PetscInt c = 0; c < root->cells; c++) {
    const PetscReal *y = FasdgRootNodes(root, c, 1);
    const PetscInt row = root->origin[c] / 2 % 4;

    CHECK_CLOSE(y[2] - y[0], 3 * pow(10, (double)row) / 1111, 1e-14);
  }
  return FasdgRootDestroy(&root);
}

/* Each cell that was asked for must be a part of a coarse one. */
static PetscErrorCode TestCoarsening(FasdgShape shape, PetscInt nx, PetscInt ny, PetscInt depth)
{
  FasdgRootSource source = Shape(shape, nx, ny, ny);
  const PetscInt parts = 1 << depth;
  FasdgRoot *fine, *coarse;

  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &fine));
  source.coarsen = PETSC_TRUE;
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &coarse));
  CHECK(coarse->depth == depth && coarse->cells << 3 * depth == fine->cells, "depth %" PetscInt_FMT, coarse->depth);
  for (PetscInt c = 0; c < fine->cells && depth; c++) {
    const PetscInt at[3] = {fine->origin[c] % nx, fine->origin[c] / nx % ny, fine->origin[c] / nx / ny};
    const PetscInt wanted = at[0] / parts + nx / parts * (at[1] / parts + ny / parts * (at[2] / parts));
    const PetscReal xi[3] = {0.3, -0.6, 0.9};
    PetscReal own[3] = {0}, outer[3], oriented[3] = {0}, x[3], y[3];
    PetscInt parent = 0;

    while (coarse->origin[parent] != wanted) parent++;
    OrientPoint(fine->origin_orientation[c], xi, own);
    for (int a = 0; a < 3; a++) outer[a] = (2 * (PetscReal)(at[a] % parts) + own[a] + 1) / (PetscReal)parts - 1;
    OrientPoint(FasdgOrientationInvert(coarse->origin_orientation[parent]), outer, oriented);
    PointAt(fine, c, xi, x);
    PointAt(coarse, parent, oriented, y);
    CHECK_CLOSE(FasdgDistance(x, y), 0, 1e-14);
  }
  PetscCall(FasdgRootDestroy(&fine));
  return FasdgRootDestroy(&coarse);
}

static PetscErrorCode TestCurvedShapes(void)
{
  FasdgRootSource source = Shape(FASDG_SHAPE_SHELL, 2, 3, 4);
  const Wrap about_z = {{0}, PETSC_TRUE};
  PetscInt shapes[3] = {0};
  FasdgRoot *root;

  strcpy(source.periodic, "y");
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  PetscCall(CheckVolume(root, 13. / 12 * PETSC_PI / 2 * sqrt(2), 1e-13));
  PetscCall(CheckLinks(root, &about_z, 36));
  PetscCall(FasdgRootDestroy(&root));
  source = Shape(FASDG_SHAPE_DIAMOND, 2, 1, 2);
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  PetscCall(CheckLinks(root, NULL, 44));
  for (PetscInt c = 0; c < root->cells; c++) shapes[root->shape[c]]++;
  CHECK(shapes[FASDG_CELL_AFFINE] == 4 && shapes[FASDG_CELL_CURVED] == 16, "only the rhombus is affine");
  PetscCall(FasdgRootDestroy(&root));
  source = Shape(FASDG_SHAPE_KERSHAW, 6, 2, 2);
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  PetscCall(CheckVolume(root, 6, 1e-13));
  PetscCall(CheckLinks(root, NULL, 56));
  for (PetscInt c = 0; c < root->cells; c++) { /* the far corners of the first row of cells */
    const PetscReal middle[6] = {0.15, 0.85, 0.5, 0.15, 0.85, 0.85}, corner[3] = {1, 1, 1};
    PetscReal at[3] = {0}, x[3];

    OrientPoint(FasdgOrientationInvert(root->origin_orientation[c]), corner, at);
    PointAt(root, c, at, x);
    if (root->origin[c] < 6) CHECK_CLOSE(x[1] / 3 + x[2] - 1, 2 * middle[root->origin[c]], 1e-14);
  }
  return FasdgRootDestroy(&root);
}

/* x_i = offset + (1.5 + a.xi)^order, with other weights a for each i. */
static PetscReal Power(int order, int i, const PetscReal xi[3], PetscReal gradient[3])
{
  PetscReal base = 1.5;

  for (int a = 0; a < 3; a++) base += 0.125 * (1 + (i + a) % 3) * xi[a];
  for (int a = 0; a < 3; a++) gradient[a] = order * pow(base, order - 1) * 0.125 * (1 + (i + a) % 3);
  return pow(base, order);
}

static PetscErrorCode TestEvaluate(int order, const int count[3], PetscReal offset, PetscReal tolerance)
{
  enum { MOST = FASDG_MAX_ORDER + 1, ROOM = 3 * FASDG_MAX_POINTS };
  const int n = order + 1, total = count[0] * count[1] * count[2];
  PetscReal nodes[3 * MOST * MOST * MOST], points[FASDG_MAX_POINTS],
      x[3 * ROOM + 1] = {0}, jacobian[9 * ROOM + 1] = {0}, gradient[3];
  const PetscReal *const xi[3] = {points + 7, points + 20, points};
  const FasdgRoot root = {.dim = 3, .cells = 1, .order = order, .nodes = nodes};

  for (int p = 0; p < FASDG_MAX_POINTS; p++) points[p] = -cos(PETSC_PI * p / (FASDG_MAX_POINTS - 1));
  for (int e = 0; e < 3 * n * n * n; e++) {
    const int at[4] = {e % n, e / n % n, e / n / n % n, e / n / n / n};
    const PetscReal place[3] = {2. * at[0] / order - 1, 2. * at[1] / order - 1, 2. * at[2] / order - 1};

    nodes[e] = offset + Power(order, at[3], place, gradient);
  }
  FasdgRootEvaluate(&root, 0, count, xi, x, jacobian);
  CHECK(x[3 * total] == 0 && jacobian[9 * total] == 0, "values were written past the end");
  for (int e = 0; e < 3 * total; e++) {
    const int i = e / total, p = e % total;
    const PetscReal place[3] = {xi[0][p % count[0]], xi[1][p / count[0] % count[1]], xi[2][p / count[0] / count[1]]};

    CHECK_CLOSE(x[e], offset + Power(order, i, place, gradient), tolerance + 5e-16 * offset);
    for (int a = 0; a < 3; a++) CHECK_CLOSE(jacobian[(3 * i + a) * total + p], gradient[a], tolerance);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TestRefusals(void)
{
  const struct {
    FasdgRootSource source;
    const char *cause;
  } cases[] = {{{.faces = {2, 0, 2}, .upper = {1, 1, 1}}, "at least 1"},
               {{.faces = {2, 2, 2}, .upper = {1, 0, 1}}, "y runs from 0 to 0"},
               {{.faces = {2, 2, 2}, .upper = {1, 1, NAN}}, "-dm_fasdg_lower"},
               {{.faces = {99999, 99999, 99999}, .upper = {1, 1, 1}}, "index range"},
               {{.faces = {999, 999, 999}, .upper = {1, 1, 1}}, "index range"},
               {{.faces = {2, 2, 2}, .upper = {1, 1, 1}, .grading = {-2}}, "-dm_fasdg_grading"},
               {{.faces = {2, 2, 2}, .upper = {1, 1, 1}, .periodic = "x,w"}, "letters from x, y and z"},
               {{.faces = {2, 2, 2}, .upper = {1, 1, 1}, .pairs = "xmin"}, "a:b,c:d"},
               {{.faces = {2, 2, 2}, .upper = {1, 1, 1}, .pairs = "xmin:xmin"}, "share faces"},
               {{.faces = {2, 2, 2}, .upper = {1, 1, 1}, .pairs = "xmin:left"}, "Known boundaries"},
               {{.faces = {2, 3, 2}, .upper = {1, 1, 1}, .pairs = "xmin:ymin"}, "6 and 4 faces"},
               {{.faces = {2, 2, 2}, .upper = {1, 2, 3}, .pairs = "xmin:ymin"}, "no translation or rotation"},
               {{.shape = FASDG_SHAPE_SHELL, .faces = {2, 2, 2}, .periodic = "x"}, "longitude"},
               {{.shape = FASDG_SHAPE_KERSHAW, .faces = {4, 2, 2}, .upper = {1, 1, 1}, .epsilon = 1}, "multiple of 6"},
               {{.shape = FASDG_SHAPE_KERSHAW, .faces = {6, 2, 2}, .upper = {1, 1, 1}}, "epsilon"},
               {{.shape = FASDG_SHAPE_KERSHAW, .faces = {6, 2, 2}, .upper = {1, 1, 1}, .epsilon = 0.3, .periodic = "x"},
                "cannot be periodic in x"}};
  FasdgDraft draft = {.name = "Mesh", .memory = 1e9, .copies = 4};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++)
    PetscCall(CheckRefused(&cases[i].source, cases[i].cause));
  PetscCall(FasdgDraftReserve(&draft, 3, 1e6, 1));
  CHECK(!draft.root && strstr(draft.fault.message, "GB of memory"), "a million cells fit four times into 1 GB");
  return PETSC_SUCCESS;
}

int main(int argc, char **argv)
{
  const int grids[][3] = {{1, 1, 1}, {5, 3, 9}, {1, 3, FASDG_MAX_POINTS}, {9, 1, 4}, {4, 4, 1}};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestBox());
  PetscCall(TestHilbertOrder());
  for (PetscInt n = 1; n <= 3; n++) {
    PetscCall(TestPeriodic(FASDG_SHAPE_BOX, n));
    PetscCall(TestPeriodic(FASDG_SHAPE_DIAMOND, n));
  }
  PetscCall(TestGrading());
  PetscCall(TestCoarsening(FASDG_SHAPE_BOX, 12, 8, 2));
  PetscCall(TestCoarsening(FASDG_SHAPE_SHELL, 4, 8, 2));
  PetscCall(TestCoarsening(FASDG_SHAPE_KERSHAW, 24, 4, 1));
  PetscCall(TestCoarsening(FASDG_SHAPE_KERSHAW, 6, 4, 0));
  PetscCall(TestCoarsening(FASDG_SHAPE_DIAMOND, 2, 2, 0));
  PetscCall(TestCurvedShapes());
  for (size_t g = 0; g < PETSC_STATIC_ARRAY_LENGTH(grids); g++) {
    for (int order = 1; order <= FASDG_MAX_ORDER; order++)
      /* Values grow by 2.25 an order, and equally spaced nodes double their round-off too. */
      PetscCall(TestEvaluate(order, grids[g], 0, 2e-15 * pow(4.5, order)));
    PetscCall(TestEvaluate(2, grids[g], 0x1p30, 1e-13)); /* its nodes are exact, so the Jacobian must lose nothing */
  }
  PetscCall(TestRefusals());
  return PetscFinalize();
}
