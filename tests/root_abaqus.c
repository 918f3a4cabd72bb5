/* The keywords of Abaqus decks. */
// TEST ranks=1,2
#include "root_check.h"

#define POINTS "1,0,0,0\n2,1,0,0\n3,1,1,0\n4,0,1,0\n5,0,0,1\n6,1,0,1\n7,1,1,1\n8,0,1,1\n"
#define BRICK "*ELEMENT,TYPE=C3D8,ELSET=EB3\n1,1,2,3,4,5,6,7,8\n"
#define CUBE "*NODE\n" POINTS BRICK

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

static PetscErrorCode TestRefusals(void)
{
  const char *const cases[][2] = {
      {"*HEADING\n", "no hexahedra"},
      {CUBE "*ELEMENT,TYPE=C3D10\n", "line 12: it has tetrahedra (type C3D10)"},
      {CUBE "*ELEMENT,TYPE=DC3D6\n", "prisms"},
      {"*NODE\n" POINTS "*ELEMENT,TYPE=CPS4\n1,1,2,3,4\n", "2D mesh"},
      {CUBE "2,1,2,3", "element 2 does not have 8 nodes"},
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
  PetscCall(TestRefusals());
  return PetscFinalize();
}
