/* Mesh files: those that Gmsh wrote, and a box as people really save it, whole or broken. */
// TEST ranks=1,3 heap=fast
#include "formats/import.h"
#include "formats/source.h"
#include "root_check.h"
#include <ctype.h>
#include <stdarg.h>

#define DATA FASDG_SOURCE_DIR "/tests/data"

static PetscErrorCode TestSector(const char name[], PetscReal volume, PetscReal tolerance)
{
  FasdgRootSource source = FileSource(DATA, name);
  const Wrap wrap = {{0}, PETSC_TRUE};
  const PetscBool declared = strstr(name, ".msh") ? PETSC_TRUE : PETSC_FALSE;
  FasdgRoot *root;

  for (int way = 0; way < 3; way++) { /* as it is, unglued, and paired by name */
    const PetscBool glued = way == 2 || (way == 0 && declared) ? PETSC_TRUE : PETSC_FALSE;

    strcpy(source.periodic, way == 1 ? "none" : "");
    strcpy(source.pairs, way == 2 ? "end:start" : "");
    PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
    PetscCall(CheckVolume(root, volume, tolerance));
    PetscCall(CheckLinks(root, glued ? &wrap : NULL, glued ? 8 : 10));
    if (!glued) PetscCall(CheckBoundary(root, "start", 1, 1, 0));
    PetscCall(CheckBoundary(root, "outer", 2, -1, 0));
    PetscCall(CheckBoundary(root, "round", 4, -1, 0));
    PetscCall(CheckBoundary(root, "0", 4, -1, 0));
    PetscCall(CheckMaterial(root, "first", 1));
    PetscCall(CheckMaterial(root, "ring", 2));
    PetscCall(FasdgRootDestroy(&root));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TestSectors(void)
{
  /* Chords, parabolas over them, and the true ring. */
  const PetscReal linear = 3 * sin(PETSC_PI / 4), quadratic = linear + 8 * sin(PETSC_PI / 8) * (1 - cos(PETSC_PI / 8));
  const PetscReal exact = 0.75 * PETSC_PI;

  PetscCall(TestSector("sector41_all.msh", linear, 1e-12));
  PetscCall(TestSector("sector8.inp", linear, 1e-12));
  PetscCall(TestSector("sector22.msh", quadratic, 1e-9));
  PetscCall(TestSector("sector22_parametric.msh", quadratic, 1e-9));
  PetscCall(TestSector("sector40.msh", quadratic, 1e-9));
  PetscCall(TestSector("sector41_parts.msh", quadratic, 1e-9));
  PetscCall(TestSector("sector20.inp", quadratic, 1e-9));
  PetscCall(TestSector("sector22_binary.msh", exact, 2e-4));
  PetscCall(TestSector("sector41.msh", exact, 2e-4));
  return TestSector("sector41_binary.msh", exact, 1e-8);
}

static PetscErrorCode TestOwnMeshes(void)
{
  const Wrap span = {{0, 0, 0.1}, PETSC_FALSE};
  const struct {
    const char *name, *pairs, *boundary;
    PetscReal volume, tolerance;
    PetscInt outer, faces;
  } cases[] = {
      {"tests/data/valence3.msh", "", "side", 1.5 * sin(2 * PETSC_PI / 3), 1e-13, 18, 12},
      {"tests/data/valence5.msh", "", "top", 2.5 * sin(2 * PETSC_PI / 5), 1e-13, 30, 5},
      {"tests/data/valence6.msh", "", "bottom", 3 * sin(PETSC_PI / 3), 1e-13, 36, 6},
      {"share/meshes/pipe.msh", "", "wall", PETSC_PI / 4 * (2 + 0.75 * PETSC_PI), 2e-4, 136, 96},
      {"share/meshes/blade.msh", "", "blade", 0.45 * (2.65 * 0.8 - 0.04 * PETSC_PI), 1e-5, 384, 60},
      {"share/meshes/cylinder.msh", "front:back", "cylinder", 0.1 * (2.2 * 0.41 - 0.0025 * PETSC_PI), 1e-8, 68, 12}};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    FasdgRootSource source = FileSource(FASDG_SOURCE_DIR, cases[i].name);
    FasdgRoot *root;

    PetscCall(PetscStrncpy(source.pairs, cases[i].pairs, sizeof(source.pairs)));
    PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
    PetscCall(CheckVolume(root, cases[i].volume, cases[i].tolerance));
    PetscCall(CheckLinks(root, cases[i].pairs[0] ? &span : NULL, cases[i].outer));
    PetscCall(CheckBoundary(root, cases[i].boundary, cases[i].faces, -1, 0));
    PetscCall(FasdgRootDestroy(&root));
  }
  return PETSC_SUCCESS;
}

/* A mesh on the points of a grid of 5 by 5 by 5, and its text. Point p is node 7 p + 3, and cell c element 10 c + 1. */
typedef struct {
  PetscReal x[125][3];
  int cells, corner[64][8];
  char text[1 << 17];
  size_t size;
} Mesh;

static Mesh mesh;

static void Begin(PetscReal scale, PetscReal offset)
{
  mesh.cells = 0;
  for (int p = 0; p < 125; p++) {
    const int at[3] = {p % 5, p / 5 % 5, p / 25};

    for (int a = 0; a < 3; a++) mesh.x[p][a] = offset + scale * at[a];
  }
}

static void AddCube(int origin, int size, FasdgOrientation orientation)
{
  int stride[3];
  const int first = FasdgOrientationStrides(orientation, 2, stride);

  for (int k = 0; k < 8; k++) {
    const int c = first + (k & 1) * stride[0] + (k >> 1 & 1) * stride[1] + (k >> 2) * stride[2];

    mesh.corner[mesh.cells][k] = origin + size * ((c & 1) + 5 * (c >> 1 & 1) + 25 * (c >> 2));
  }
  mesh.cells++;
}

/* 4 by 4 by 3 cells, shuffled, each in another of the 48 orientations. */
static void AddBox(void)
{
  for (int i = 0; i < 48; i++)
    AddCube(i * 29 % 48 % 4 + 5 * (i * 29 % 48 / 4 % 4) + 25 * (i * 29 % 48 / 16), 1, (FasdgOrientation)i);
}

static __attribute__((format(printf, 1, 2))) void Print(const char *format, ...)
{
  va_list arguments;

  va_start(arguments, format);
  mesh.size += (size_t)vsnprintf(mesh.text + mesh.size, sizeof(mesh.text) - mesh.size, format, arguments);
  va_end(arguments);
}

/* The face of points 0, 1, 6 and 5 is named, and so is one in the interior. */
static void Format(PetscBool gmsh)
{
  static const int ring[8] = {0, 1, 3, 2, 4, 5, 7, 6};
  const char *separator = gmsh ? " " : ", ";

  mesh.size = 0;
  Print(gmsh ? "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n2 9 \"entr\xc3\xa9"
               "e 1\"\n$EndPhysicalNames\n$Nodes\n125\n"
             : "*Heading\n a box\n*Node\n");
  for (int p = 124; p >= 0; p--)
    Print("%d%s%.17g%s%.17g%s%.17g\n", 7 * p + 3, separator, mesh.x[p][0], separator, mesh.x[p][1], separator,
          mesh.x[p][2]);
  if (gmsh) Print("$EndNodes\n$Elements\n%d\n2 3 2 9 1 3 10 45 38\n3 3 2 9 1 395 402 437 430\n", mesh.cells + 2);
  else Print("*Element, type=C3D8RH\n");
  for (int c = 0; c < mesh.cells; c++) {
    Print("%d%s", 10 * c + 1, gmsh ? " 5 2 0 1" : "");
    for (int k = 0; k < 8; k++) Print("%s%d", separator, 7 * mesh.corner[c][ring[k]] + 3);
    Print("\n");
  }
  Print(gmsh ? "$EndElements\n"
             : "*Nset, nset=\"entr\xc3\xa9"
               "e 1\"\n3, 10, 45, 38,\n395, 402, 437, 430\n");
}

typedef enum { PLAIN, WINDOWS, OLD_MAC, UPPER_CASE, LATIN_1, UTF_16, ENCODINGS } Encoding;

static PetscErrorCode Save(const char name[], Encoding encoding)
{
  static char out[2 * sizeof(mesh.text)];
  size_t size = (size_t)snprintf(out, 4, "%s",
                                 encoding == WINDOWS  ? "\xef\xbb\xbf"
                                 : encoding == UTF_16 ? "\xff\xfe"
                                                      : "");

  for (size_t i = 0; i < mesh.size; i++) {
    int c = (unsigned char)mesh.text[i];

    if (c == 0xc3 && encoding >= LATIN_1) c = (unsigned char)mesh.text[++i] + 0x40;
    if (c == '\n' && (encoding == WINDOWS || encoding == OLD_MAC)) out[size++] = '\r';
    if (c != '\n' || encoding != OLD_MAC) out[size++] = (char)(encoding == UPPER_CASE ? toupper(c) : c);
    if (encoding == UTF_16) out[size++] = 0;
  }
  return WriteBytes(name, out, size);
}

static PetscErrorCode CheckBox(const char name[], PetscReal scale, PetscReal offset, PetscBool keep_axes)
{
  FasdgRootSource source = FileSource(".", name);
  FasdgRoot *root;
  int misaligned = 0;

  source.keep_axes = keep_axes;
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  PetscCall(CheckVolume(root, 48 * scale * scale * scale, 1e-8));
  PetscCall(CheckLinks(root, NULL, 80));
  PetscCall(CheckBoundary(root,
                          "entr\xc3\xa9"
                          "e 1",
                          1, 2, offset));
  PetscCall(CheckBoundary(root, "untagged", 79, -1, 0));
  for (PetscInt c = 0; c < root->cells; c++) {
    const PetscReal at[3] = {1, -1, 1};
    PetscReal own[3] = {0}, x[3];

    OrientPoint(root->origin_orientation[c], at, own);
    PointAt(root, c, at, x);
    const int point = mesh.corner[root->origin[c]][(own[0] > 0) + 2 * (own[1] > 0) + 4 * (own[2] > 0)];
    CHECK_CLOSE(FasdgDistance(x, mesh.x[point]), 0, 1e-6 * scale);
    CHECK(root->shape[c] == FASDG_CELL_CARTESIAN, "a cube of %s is not Cartesian", name);
    CHECK(!keep_axes || root->origin_orientation[c] == FasdgOrientationMirrors((FasdgOrientation)root->origin[c]),
          "axes were not kept");
    for (int f = 0; f < 6; f++) misaligned += root->orientation[6 * c + f] != 0;
  }
  CHECK(keep_axes ? misaligned > 100 : misaligned == 0, "%d faces are misaligned", misaligned);
  return FasdgRootDestroy(&root);
}

static PetscErrorCode TestSavedBoxes(PetscBool gmsh)
{
  const char *name = gmsh ? "ma bo\xc3\xaete.MSH" : "ma bo\xc3\xaete.INP";
  const PetscReal placements[ENCODINGS][2] = {{1, 0}, {1e-6, 0}, {1e3, -2e3}, {0.1, 5e6}, {1e-9, 1e-9}, {1, 0}};

  for (int encoding = 0; encoding < ENCODINGS; encoding++) {
    Begin(placements[encoding][0], placements[encoding][1]);
    AddBox();
    Format(gmsh);
    PetscCall(Save(name, (Encoding)encoding));
    PetscCall(CheckBox(name, placements[encoding][0], placements[encoding][1], PETSC_FALSE));
  }
  return CheckBox(name, 1, 0, PETSC_TRUE);
}

/* Without a cause, the mesh is legal and has two pieces. */
static PetscErrorCode Judge(const char cause[])
{
  for (int gmsh = 0; gmsh < 2; gmsh++) {
    const FasdgRootSource source = FileSource(".", gmsh ? "judged.msh" : "judged.inp");
    FasdgRoot *root;

    Format((PetscBool)gmsh);
    PetscCall(Save(source.filename, PLAIN));
    if (cause) {
      PetscCall(CheckRefused(&source, cause));
      continue;
    }
    PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
    CHECK(root->pieces == 2 && root->piece[0] + root->piece[root->cells - 1] == 1, "the pieces are not told apart");
    PetscCall(FasdgRootDestroy(&root));
  }
  Begin(1, 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode TestBrokenMeshes(void)
{
  Begin(1, 0);
  AddBox();
  mesh.x[0][0] = mesh.x[0][1] = mesh.x[0][2] = 0.6;
  PetscCall(Judge("cell 1 at (0.6, 0.6, 0.6) is tangled"));
  AddBox();
  mesh.x[31][1] = NAN;
  PetscCall(Judge("NaN"));
  AddBox();
  mesh.corner[5][1] = mesh.corner[5][0];
  PetscCall(Judge("cell 51 is collapsed"));
  AddBox();
  AddCube(31, 1, 0);
  PetscCall(Judge("shared by three cells"));
  for (int i = 0; i < 3; i++) AddCube(i, 1, 0);
  for (int p = 2; p < 125; p += 5) mesh.x[p][0] = 0.5;
  PetscCall(Judge("cell 11 is tangled or doubled"));
  for (int bulge = 0; bulge < 2; bulge++) {
    AddCube(0, 2, 0);
    for (int i = 0; i < 4; i++) AddCube(2 + 5 * (i % 2) + 25 * (i / 2), 1, (FasdgOrientation)(9 * i));
    mesh.x[32][0] += 0.1 * bulge;
    PetscCall(Judge("hanging nodes"));
  }
  AddCube(0, 1, 0);
  AddCube(2, 2, 7);
  PetscCall(Judge(NULL));
  AddCube(0, 1, 0); /* bodies in contact */
  AddCube(2, 2, 7);
  for (int p = 2; p < 125; p += 5) mesh.x[p][0] = 1;
  PetscCall(Judge(NULL));
  AddCube(0, 1, 0); /* a slit */
  AddCube(2, 1, 0);
  for (int p = 2; p < 125; p += 5) mesh.x[p][0] = 1;
  return Judge(NULL);
}

static PetscErrorCode CheckAccepted(const char pairs[], const Wrap *wrap, PetscInt outer)
{
  FasdgRootSource source = FileSource(".", "accepted.inp");
  FasdgRoot *root;

  PetscCall(PetscStrncpy(source.pairs, pairs, sizeof(source.pairs)));
  PetscCall(Save(source.filename, PLAIN));
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  PetscCall(CheckLinks(root, wrap, outer));
  Begin(1, 0);
  return FasdgRootDestroy(&root);
}

/* Faces that come close to each other without hanging: on a thin sheared plate, and at a sharp trailing edge. */
static PetscErrorCode TestNearMisses(void)
{
  Begin(1, 0);
  AddBox();
  for (int p = 0; p < 125; p++) {
    mesh.x[p][0] += 0.1 * mesh.x[p][2];
    mesh.x[p][2] *= 1e-5;
  }
  Format(PETSC_FALSE);
  PetscCall(CheckAccepted("", NULL, 80));
  AddCube(0, 1, 0);
  AddCube(5, 1, 0);
  for (int k = 1; k < 8; k += 4) { /* the upper cell lifts off the lower at x = 1, and is shorter */
    const int point = mesh.corner[1][k] += 1;

    mesh.x[point][0] = 0.6;
    mesh.x[point][1] = 1.02;
  }
  Format(PETSC_FALSE);
  return CheckAccepted("", NULL, 12);
}

/* The square ends of half a ring fit each other in four ways, and would also fit by translation if they faced. */
static PetscErrorCode TestHalfTurn(void)
{
  const Wrap wrap = {{0}, PETSC_TRUE};

  Begin(1, 0);
  for (int i = 0; i < 4; i++) AddCube(5 * i, 1, (FasdgOrientation)(11 * i));
  for (int p = 0; p < 125; p++) {
    const PetscReal radius = 2 + mesh.x[p][0], angle = mesh.x[p][1] * PETSC_PI / 4;

    mesh.x[p][0] = radius * cos(angle);
    mesh.x[p][1] = radius * sin(angle);
  }
  Format(PETSC_FALSE);
  Print("*Nset, nset=a\n3, 10, 178, 185\n*Nset, nset=b\n143, 150, 318, 325\n");
  return CheckAccepted("a:b", &wrap, 16);
}

/* Wherever a file is cut before the end of its elements, it is refused. */
static PetscErrorCode TestCuts(const char name[], size_t step)
{
  const FasdgRootSource whole = FileSource(DATA, name), source = FileSource(".", "cut.msh");
  FasdgDraft draft = {.name = name, .memory = 1e9};
  FasdgText text = {0};
  size_t end = 0;

  PetscCall(FasdgTextLoad(&draft, whole.filename, SIZE_MAX, &text));
  CHECK(text.data, "%s", draft.fault.message);
  while (end < text.size && strncmp(text.data + end, "$EndElements", 12) != 0) end++;
  for (size_t size = 1; size < end + 12; size += step) {
    PetscCall(WriteBytes(source.filename, text.data, size));
    PetscCall(CheckRefused(&source, "cut short"));
  }
  return PetscFree(text.data);
}

#define HEADER "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
#define ELEMENT(line) HEADER "$Nodes\n1\n1 0 0 0\n$EndNodes\n$Elements\n1\n" line "\n$EndElements\n"

static PetscErrorCode TestBadFiles(void)
{
  const FasdgRootSource missing = FileSource(".", "missing.msh"), folder = FileSource(".", ".");
  const char *const cases[][3] = {
      {"bad.msh", "", "empty"},
      {"bad.inp", "\xef\xbb\xbf \r\n", "empty"},
      {"bad.msh", "Point(1) = {0, 0, 0};\n", "no Gmsh mesh"},
      {"bad.msh", "\x1f\x8b\x08", "compressed"},
      {"bad.xyz", "1 2 3\n", "DMPlex cannot read it"},
      {"bad.vtk", "# vtk DataFile Version 3.0\n", "meshio convert -o gmsh22 './bad.vtk' converted.msh"},
      {"bad.inp", "# a comment\n8 1 0 0 0\n1 0 0 0\n", "AVS UCD"},
      {"bad.msh", "(1 \"a header\")\n(2 3)\n", "ANSYS"},
      {"bad.msh", "$NOD\n0\n$ENDNOD\n", "format 1"},
      {"bad.msh", "$MeshFormat\n5.0 0 8\n$EndMeshFormat\n", "format 5 is not supported"},
      {"bad.msh", HEADER "$Nodes\n99999999999999\n1 0 0 0\n$EndNodes\n", "more than the file holds"},
      {"bad.msh", HEADER "$Nodes\n-1\n$EndNodes\n", "expected a count"},
      {"bad.msh", HEADER "$Nodes\n1\n1 0,5 0 0\n$EndNodes\n",
       "line 6, in section $Nodes: expected a number but found \"0,5\""},
      {"bad.msh", HEADER "$Nodes\n2\n1 0 0 0\n1 1 0 0\n$EndNodes\n", "node 1 is defined twice"},
      {"bad.msh", ELEMENT("7 4 0 1 1 1 1"), "tetrahedra (element 7)"},
      {"bad.msh", ELEMENT("7 6 0 1 1 1 1 1 1"), "prisms"},
      {"bad.msh", ELEMENT("7 7 0 1 1 1 1 1"), "pyramids"},
      {"bad.msh", ELEMENT("7 3 0 1 1 1 1"), "collapsed"},
      {"bad.msh", ELEMENT("7 999 0 1"), "unknown type 999"},
      {"bad.msh", ELEMENT("7 5 0 1 2 3 4 5 6 7 8"), "element 7 uses node 2"}};

  PetscCall(CheckRefused(&missing, "missing.msh: cannot open the file: No such file"));
  PetscCall(CheckRefused(&folder, "folder"));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++)
    PetscCall(CheckTextRefused(cases[i][0], cases[i][1], cases[i][2]));
  return PETSC_SUCCESS;
}

/* In format 4.1 the nodes inside a volume can have three parameters. */
static PetscErrorCode TestParametricVolume(void)
{
  const FasdgRootSource source = FileSource(".", "parametric.msh");
  FasdgRoot *root;

  mesh.size = 0;
  Print("$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 8 1 8\n3 5 1 8\n1\n2\n3\n4\n5\n6\n7\n8\n");
  for (int k = 0; k < 8; k++) Print("%d %d %d 0.1 0.2 0.3\n", 2 * (k & 1), 3 * (k >> 1 & 1), k >> 2);
  Print("$EndNodes\n$Elements\n1 1 1 1\n3 5 5 1\n1 1 2 4 3 5 6 8 7\n$EndElements\n");
  PetscCall(Save(source.filename, PLAIN));
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  PetscCall(CheckVolume(root, 6, 1e-14));
  return FasdgRootDestroy(&root);
}

/* Old files give periodicity by pairs of nodes alone. */
static PetscErrorCode TestPeriodicNodes(void)
{
  const FasdgRootSource source = FileSource(".", "periodic.msh");
  const Wrap wrap = {{0, 0, 3}, PETSC_FALSE};
  FasdgRoot *root;

  Begin(1, 0);
  AddBox();
  Format(PETSC_TRUE);
  Print("$Periodic\n1\n2 8 7\n3\n528 3\n535 10\n563 38\n$EndPeriodic\n");
  PetscCall(Save(source.filename, PLAIN));
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  PetscCall(CheckLinks(root, &wrap, 48));
  PetscCall(FasdgRootDestroy(&root));
  Format(PETSC_TRUE);
  Print("$Periodic\n1\n2 8 1\nAffine 1 0 0 0 0 1 0 0 0 0 1 3.5 0 0 0 1\n0\n$EndPeriodic\n");
  PetscCall(Save(source.filename, PLAIN));
  return CheckRefused(&source, "-dm_fasdg_periodic none");
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestSectors());
  PetscCall(TestOwnMeshes());
  PetscCall(TestSavedBoxes(PETSC_TRUE));
  PetscCall(TestSavedBoxes(PETSC_FALSE));
  PetscCall(TestBrokenMeshes());
  PetscCall(TestNearMisses());
  PetscCall(TestHalfTurn());
  PetscCall(TestCuts("sector41_all.msh", 61));
  PetscCall(TestCuts("sector22_binary.msh", 67));
  PetscCall(TestBadFiles());
  PetscCall(TestParametricVolume());
  PetscCall(TestPeriodicNodes());
  return PetscFinalize();
}
