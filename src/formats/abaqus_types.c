/* What the type of an Abaqus or CalculiX element says about its shape and its nodes. */
#include "formats/abaqus.h"
#include <ctype.h>

/* The count of nodes behind the stem of a solid's name, or 0. */
static long SolidNodes(const char type[])
{
  static const char *const stems[] = {"C3D", "COH3D", "GK3D", "Q3D", "F3D", "CSS", "SC"};

  if (!strcmp(type, "F3D3") || !strcmp(type, "F3D4")) return 0; /* in Abaqus, the walls of a cavity */
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(stems); s++) {
    const char *stem = strstr(type, stems[s]);
    const long nodes = stem ? strtol(stem + strlen(stems[s]), NULL, 10) : 0;

    if (nodes) return nodes;
  }
  return 0;
}

/* By the letters before the first digit. */
static PetscBool IsOfFamily(const char type[], size_t count, const char *const families[])
{
  const size_t length = strcspn(type, "0123456789");

  for (size_t f = 0; f < count; f++)
    if (strlen(families[f]) == length && !strncmp(type, families[f], length)) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscBool IsLine(const char type[])
{
  static const char *const families[] = {"T", "B", "SAX", "DSAX", "MAX", "RAX"};

  return IsOfFamily(type, PETSC_STATIC_ARRAY_LENGTH(families), families) || strstr(type, "1D") ? PETSC_TRUE
                                                                                               : PETSC_FALSE;
}

/* Shells, membranes, and plane and axisymmetric elements. */
static PetscBool IsSurface(const char type[])
{
  static const char *const families[] = {"S",    "STRI",  "DS",   "M",    "MCL",  "SFM",   "SFMCL", "R",    "ASI",
                                         "ACIN", "CPS",   "CPE",  "CPEG", "CAX",  "CGAX",  "CAXA",  "DCAX", "DCCAX",
                                         "ACAX", "COHAX", "GKAX", "GKPS", "GKPE", "CINPE", "CINPS", "CINAX"};

  return IsOfFamily(type, PETSC_STATIC_ARRAY_LENGTH(families), families) || strstr(type, "2D") ? PETSC_TRUE
                                                                                               : PETSC_FALSE;
}

void FasdgAbaqusCheckSkipped(FasdgDraft *draft, const FasdgLine *keyword)
{
  FasdgLine rest = *keyword;
  char type[256];

  if (*keyword->start != '*') return;
  if (!FasdgLineParameter(keyword, "TYPE", type)) (void)FasdgLineNext(&rest, type); /* a comma may be missing */
  for (char *c = type; *c; c++) *c = (char)toupper((unsigned char)*c);
  if (SolidNodes(type))
    FasdgLineRefuse(draft, keyword, "an unknown keyword has the type of a solid; write it as *ELEMENT, TYPE=...");
}

FasdgAbaqusType FasdgAbaqusReadType(FasdgDraft *draft, const FasdgLine *keyword)
{
  char type[256];

  if (!FasdgLineParameter(keyword, "Type", type)) FasdgLineRefuse(draft, keyword, "the keyword lacks TYPE=; add it");
  for (char *c = type; *c; c++) *c = (char)toupper((unsigned char)*c);
  const long nodes = SolidNodes(type);
  if (nodes == 8 || nodes == 20 || nodes == 27) return (FasdgAbaqusType){(int)nodes, PETSC_TRUE, PETSC_FALSE};
  if (nodes)
    FasdgLineRefuse(draft, keyword, "it has %s (type %.20s); mesh with hexahedra of 8, 20 or 27 nodes only",
                    nodes == 4 || nodes == 10   ? "tetrahedra"
                    : nodes == 6 || nodes == 15 ? "prisms"
                    : nodes == 5 || nodes == 13 ? "pyramids"
                                                : "unsupported elements",
                    type);
  draft->revolved |= IsSurface(type) && strstr(type, "AX");
  return (FasdgAbaqusType){0, IsSurface(type), IsLine(type)};
}

/* Where a brick's corners put the middles of its faces, in Gmsh's order, and then its own. */
static void Middles(const PetscReal points[], const PetscInt nodes[], PetscReal x[7][3])
{
  static const int corners[7] = {0x0f, 0x33, 0x99, 0x66, 0xcc, 0xf0, 0xff}; /* a bit for each */

  for (int m = 0; m < 7; m++)
    for (int d = 0; d < 3; d++) {
      x[m][d] = 0;
      for (int k = 0; k < 8; k++)
        if (corners[m] >> k & 1) x[m][d] += points[3 * (size_t)nodes[k] + (size_t)d] / (m < 6 ? 4 : 8);
    }
}

void FasdgAbaqusOrderMiddles(const PetscReal points[], PetscInt nodes[27])
{
  static const int orders[][7] = {{21, 23, 26, 24, 25, 22, 20},  /* Abaqus's, which Gmsh writes */
                                  {24, 22, 20, 21, 23, 25, 26},  /* VTK's, which meshio keeps */
                                  {21, 25, 23, 24, 26, 22, 20}}; /* that of Exodus */
  PetscReal x[7][3], least = PETSC_MAX_REAL;
  PetscInt sorted[7];
  size_t best = 0;

  Middles(points, nodes, x);
  for (size_t o = 0; o < PETSC_STATIC_ARRAY_LENGTH(orders); o++) {
    PetscReal misfit = 0;

    for (int m = 0; m < 7; m++) misfit += PetscSqr(FasdgDistance(x[m], points + 3 * (size_t)nodes[orders[o][m]]));
    if (misfit < least) best = o;
    least = PetscMin(least, misfit);
  }
  for (int m = 0; m < 7; m++) sorted[m] = nodes[orders[best][m]];
  memcpy(nodes + 20, sorted, sizeof(sorted));
}
