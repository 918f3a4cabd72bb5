/* The keywords of Abaqus decks. */
// TEST ranks=1,2
#include "formats/source.h"
#include "root_check.h"

#define POINTS "1,0,0,0\n2,1,0,0\n3,1,1,0\n4,0,1,0\n5,0,0,1\n6,1,0,1\n7,1,1,1\n8,0,1,1\n"
#define BRICK "*ELEMENT,TYPE=C3D8,ELSET=EB3\n1,1,2,3,4,5,6,7,8\n"
#define CUBE "*NODE\n" POINTS BRICK
/* The nodes of a second cube, on top of the first. */
#define STOREY "*NODE\n9,0,0,2\n10,1,0,2\n11,1,1,2\n12,0,1,2\n"

static PetscErrorCode ReadDeck(const char text[], PetscReal volume, FasdgRoot **root)
{
  const FasdgRootSource source = FileSource(".", "deck.inp");

  PetscCall(WriteBytes(source.filename, text, strlen(text)));
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, root));
  return CheckVolume(*root, volume, 1e-13);
}

static PetscErrorCode TestAssembly(void)
{
  const FasdgRootSource source = FileSource(FASDG_SOURCE_DIR, "tests/data/assembly.inp");
  PetscBool selected[64];
  FasdgRoot *root;

  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  PetscCall(CheckVolume(root, 4, 1e-14));
  PetscCall(CheckLinks(root, NULL, 20));
  CHECK(root->pieces == 2, "instances are pieces");
  PetscCall(CheckBoundary(root, "Floor", 4, 2, 0));
  PetscCall(CheckBoundary(root, "7", 2, -1, 0));
  PetscCall(CheckBoundary(root, "Near.SS7", 1, 0, 2));
  PetscCall(CheckBoundary(root, "far.ss7", 1, 1, 5));
  PetscCall(CheckBoundary(root, "10", 1, 1, 3));
  PetscCall(CheckBoundary(root, "Sides", 4, 2, 0.5));
  PetscCall(CheckBoundary(root, "Lid", 1, 2, 1));
  PetscCall(CheckBoundary(root, "Skin", 5, -1, 0));
  PetscCall(CheckMaterial(root, "Steel", 4));
  PetscCall(CheckMaterial(root, "Tip", 2));
  PetscCall(CheckMaterial(root, "Ends,Far.Tip", 3));
  CHECK_ERROR(FasdgRootSelectMaterials(PETSC_COMM_WORLD, root, "_Picked", selected), "Steel (1)");
  CHECK_ERROR(FasdgRootSelectBoundaries(PETSC_COMM_WORLD, root, "AllNodes", selected), "Far, inner (10)");
  return FasdgRootDestroy(&root);
}

/* In Cubit's manner, with a part and no assembly, and in three files. */
static PetscErrorCode TestIncludes(void)
{
  const char *const files[3][2] = {
      {"main.inp", "*PART,NAME=P\n*NODE,INPUT=points.txt\n*INCLUDE, INPUT=brick.inp\n*ELSET,ELSET=SS2_S1\n1\n"
                   "*SURFACE,NAME=SS2\nSS2_S1,S1\n*NSET,NSET=NS2\n5,6,7,8\n*NSET,NSET=Whole,ELSET=EB3\n*END PART"},
      {"points.txt", POINTS},
      {"brick.inp", BRICK}};
  const FasdgRootSource source = FileSource(".", "main.inp");
  FasdgRoot *root;

  for (int i = 0; i < 3; i++) PetscCall(WriteBytes(files[i][0], files[i][1], strlen(files[i][1])));
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  PetscCall(CheckVolume(root, 1, 1e-14));
  PetscCall(CheckBoundary(root, "2", 1, 2, 0));
  PetscCall(CheckBoundary(root, "NS2", 1, 2, 1));
  PetscCall(CheckBoundary(root, "Whole", 6, -1, 0));
  CHECK(root->materials[0].number == 3 && !strcmp(root->materials[0].name, "EB3"), "%s", root->materials[0].name);
  return FasdgRootDestroy(&root);
}

/* The fuzzer found that the joint name of overlapping sets could overrun its buffer. */
static PetscErrorCode TestLongNames(void)
{
  const FasdgRootSource source = FileSource(".", "long.inp");
  char text[2048];
  FasdgRoot *root;
  const int size = snprintf(text, sizeof(text), CUBE "*ELSET,ELSET=a%0200d\n1\n*ELSET,ELSET=b%0400d\n1\n", 0, 0);

  PetscCall(WriteBytes(source.filename, text, (size_t)size));
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  CHECK(strlen(root->materials[0].name) == sizeof(root->materials[0].name) - 1, "the name is not cut to fit");
  PetscCall(CheckMaterial(root, "EB3", 1));
  return FasdgRootDestroy(&root);
}

/* The keywords for output begin like those of the mesh, and are no abbreviations of them. */
static PetscErrorCode TestAbbreviations(void)
{
  FasdgRoot *root;

  PetscCall(WriteBytes("the points.txt", POINTS, strlen(POINTS)));
  PetscCall(ReadDeck("*PART,NA=P\n*NOD\n*INCL,INP=the points.txt\n" STOREY
                     "*NODE\n13,0,0,3\n14,1,0,3\n15,1,1,3\n16,0,1,3\n"
                     "*ELEM,TYP=C3D8,ELS=low\n1,1,2,3,4,5,6,7,8\n*ELE,T=C3D8\n2,5,6,7,8,9,10,11,12\n"
                     "3,9,10,11,12,13,14,15,16\n*ELS,EL=all3,GEN\n1,3\n*SOLID SEC,ELS=low,MAT=steel\n*END P\n"
                     "*ASSEM\n*INST,NAM=A,PA=P\n*END INS\n*NS,NS=lid,INS=A,G\n13,16\n*SURF,NAM=floor,TY=ELEM\nA.1,S1\n"
                     "*END ASS\n*NODE PRINT,NSET=lid\nU\n*EL PRINT,ELSET=low\nS\n*ELEMENT OUTPUT\nS\n*ELASTIC\n1,0.3\n",
                     3, &root));
  PetscCall(CheckMaterial(root, "all3", 3));
  PetscCall(CheckMaterial(root, "steel", 1));
  PetscCall(CheckBoundary(root, "lid", 1, 2, 3));
  PetscCall(CheckBoundary(root, "floor", 1, 2, 0));
  return FasdgRootDestroy(&root);
}

static PetscErrorCode TestBlanksInNames(void)
{
  FasdgRoot *root;

  PetscCall(ReadDeck(CUBE STOREY "*ELEMENT,TYPE=C3D8,ELSET=\"a b\"\n2,5,6,7,8,9,10,11,12\n*ELSET,ELSET=ab\n1,2\n"
                                 "*ELSET,ELSET=lower cube\n1\n*SOLID SECTION,ELSET=lowercube,MATERIAL=cast iron\n"
                                 "*SURFACE,NAME=floor\nlow er cube, S1\n",
                     2, &root));
  PetscCall(CheckMaterial(root, "castiron", 1));
  PetscCall(CheckMaterial(root, "Cast Iron", 1));
  PetscCall(CheckMaterial(root, "a b", 1));
  PetscCall(CheckMaterial(root, "ab", 2));
  PetscCall(CheckBoundary(root, "floor", 1, 2, 0));
  return FasdgRootDestroy(&root);
}

static PetscErrorCode TestBricks(void)
{
  const char *const types[] = {"F3D8",  "F3D8R",  "C3D8I",  "DC3D8", "DCC3D8D", "AC3D8R", "EC3D8R",
                               "FC3D8", "EMC3D8", "COH3D8", "GK3D8", "Q3D8",    "SC8R",   "CSS8"};
  const char *const harmless[] = {"*ELEMENT,TYPE=U1\n2,1,2,3,4,5,6,7,8\n", "*ELEMENT,TYPE=F3D4\n2,1,2,3,4\n",
                                  "*ELEMENT,TYPE=U2\n2,1,7\n", STOREY "*ELEMENT,TYPE=S4R\n2,9,10,11,12\n"};
  char text[512];
  FasdgRoot *root;

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) { /* every other one has two nodes to spare */
    (void)snprintf(text, sizeof(text), CUBE STOREY "*ELEMENT,TYPE=%s\n2,5,6,7,8,9,10,11,12%s\n", types[i],
                   i % 2 ? ",1,2," : "");
    PetscCall(ReadDeck(text, 2, &root));
    PetscCall(FasdgRootDestroy(&root));
  }
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(harmless); i++) {
    (void)snprintf(text, sizeof(text), CUBE "%s", harmless[i]);
    PetscCall(ReadDeck(text, 1, &root));
    PetscCall(FasdgRootDestroy(&root));
  }
  return PETSC_SUCCESS;
}

/* Node 1 + i + 3 j + 9 k is at (i, j, k), but the middle of the top is raised by 0.9. That adds 0.9 (4/3)^2 to the
   volume, which a brick of 20 nodes does not see. */
static PetscErrorCode TestMiddleNodes(void)
{
  const char *const middles[] = {"14,5,23,11,15,17,13", "13,15,11,17,5,23,14", "14,5,23,13,15,11,17"};
  char text[1024] = "*NODE\n";
  size_t size = strlen(text);
  FasdgRoot *root;

  for (int n = 0; n < 27; n++) {
    const int at[3] = {n % 3, n / 3 % 3, n / 9};

    size += (size_t)snprintf(text + size, sizeof(text) - size, "%d,%d,%d,%d%s\n", n + 1, at[0], at[1], at[2],
                             n == 22 ? ".9" : "");
  }
  for (int i = 0; i < 4; i++) {
    (void)snprintf(text + size, sizeof(text) - size,
                   "*ELEMENT,TYPE=%s\n1,1,3,9,7,19,21,27,25,2,6,8,4,20,24,26,\n22,10,12,18,16,%s\n",
                   i < 3 ? "C3D27" : "C3D20", middles[i % 3]);
    PetscCall(ReadDeck(text, i < 3 ? 9.6 : 8, &root));
    for (int face = 0; face < 6; face++) { /* the volume would not notice a swap with the centre */
      PetscReal x[5][3];

      FasdgRootFacePoints(root, face, x);
      CHECK(FasdgDistance(x[4], (PetscReal[]){1, 1, 1}) > 0.99, "the centre has got into face %d", face);
    }
    PetscCall(FasdgRootDestroy(&root));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TestRefusals(void)
{
  const char *const cases[][2] = {
      {"*HEADING\n", "no hexahedra"},
      {CUBE "*ELEMENT,TYPE=C3D10\n", "line 12: it has tetrahedra (type C3D10)"},
      {CUBE "*ELEMENT,TYPE=DC3D6\n", "prisms"},
      {"*NODE\n" POINTS "*ELEMENT,TYPE=CPS4\n1,1,2,3,5\n", "surface in space"},
      {CUBE "2,1,2,3", "element 2 does not have 8 nodes"},
      {CUBE STOREY "*ELEMENT,TYPE=C3D8\n2,5,6,7,\n3,5,6,7,8,9,10,11,12\n", "element 2 does not have 8 nodes"},
      {"*NODE\n" POINTS STOREY "*ELEMENT,TYPE=C3D8\n1,1,2,3,4,5,6,7,8,2,5,6,7,8,9,10,11,12\n", "does not have 8 nodes"},
      {CUBE STOREY "*ELEMENT,TYPE=U1\n2,5,6,7,8,9,10,11,12\n", "element 2 has the unknown type U1"},
      {CUBE STOREY "*ELEMENT,TYPE=CIN3D8\n2,5,6,7,8,9,10,11,12\n", "unknown type CIN3D8"},
      {CUBE STOREY "*ELEMENT,TYPE=F3D4\n2,5,6,7,9\n", "unknown type F3D4"},
      {"*NODE\n" POINTS "*ELEMENT,TYPE=HEX8\n1,1,2,3,4,5,6,7,8\n", "unknown type HEX8"},
      {CUBE "*ELEMNT,TYPE=C3D8\n", "line 12: an unknown keyword"},
      {CUBE "*Element type=C3D8\n", "line 12: an unknown keyword"},
      {CUBE "*ELEMENT,TYPE=F3D6\n", "prisms"},
      {CUBE "*IMPORT,STEP=1\nBlank\n", "*IMPORT is not supported"},
      {CUBE "*ELG\n1,2\n", "*ELG is not supported"},
      {CUBE "*NSET,NSET=A\n1 2\n", "the set \"1 2\""},
      {"*NODE\n" POINTS "9,0,0,0\n10,0,0,1\n*ELEMENT,TYPE=C3D8\n4,1,2,3,9,5,6,7,10\n", "cell 4 is collapsed"},
      {CUBE "2,1,2,3,4,5,6,7,9\n", "element 2 uses node 9"},
      {CUBE "1,1,2,3,4,5,6,7,8\n", "element 1 is defined twice"},
      {"*NODE\n" POINTS "9,2,0,0\n*ELEMENT,TYPE=CPS4\n2,2,9,3,4\n" BRICK, "cut short"},
      {"*NODE\n" POINTS "9,2\n10,2\n11,2\n12,2\n*ELEMENT,TYPE=C3D8\n1,1,2,3,4,5,6,7,8", "cut short"},
      {"*PART,NAME=P\n" CUBE, "*END PART is missing"},
      {"*NODE\n1,0;5,0\n", "line 2: expected a coordinate"},
      {"*INSTANCE,NAME=A,PART=P\n*END INSTANCE\n", "no part \"P\""},
      {CUBE "*NGEN\n1,8\n", "*NGEN is not supported"},
      {CUBE "*SURFACE,NAME=S\nTop,S2\n", "the set \"Top\""},
      {CUBE "*SURFACE,NAME=S\n1,S7\n", "no face S7"},
      {CUBE "*SURFACE,NAME=S\n2,S1\n", "uses element 2"},
      {"*INCLUDE,INPUT=bad.inp\n", "includes itself"},
      {"*INCLUDE,INPUT=missing.inp\n", "cannot open ./missing.inp"}};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++)
    PetscCall(CheckTextRefused("bad.inp", cases[i][0], cases[i][1]));
  return PETSC_SUCCESS;
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestAssembly());
  PetscCall(TestIncludes());
  PetscCall(TestLongNames());
  PetscCall(TestAbbreviations());
  PetscCall(TestBlanksInNames());
  PetscCall(TestBricks());
  PetscCall(TestMiddleNodes());
  PetscCall(TestRefusals());
  return PetscFinalize();
}
