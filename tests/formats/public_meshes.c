/* Meshes from other projects, in the folder that the CMake variable FASDG_TEST_MESHES names. */
// TEST ranks=1,3 heap=fast
#include "formats/source.h"
#include "root_check.h"

static PetscErrorCode TestFolder(const char folder[])
{
  const struct {
    const char *name;
    PetscInt cells, outer;
    PetscReal volume;
  } good[] = {{"petsc_gmsh-hex-20node.msh", 4, 16, 0.78527618},
              {"mfem_periodic-cube.msh", 64, 96, 1},
              {"mfem_periodic-torus-sector.msh", 36, 48, 6.58267725},
              {"nek5000_pipe.msh", 960, 416, 5.497516},
              {"palace_cylinder_hex.msh", 80, 72, 129.14970436},
              {"palace_floquet_lumped.msh", 1280, 768, 4},
              {"dealii_grid_in_msh_01.3da.v41.msh", 200, 460, 1.47254196},
              {"firedrake_cube_hex.msh", 768, 288, 1},
              {"p4est_hole_3d_gmsh.inp", 960, 832, 720.4754313},
              {"dealii_3d_test_abaqus.inp", 375, 350, 3},
              {"dealii_3d_test_cube_two_materials.inp", 8, 24, 8}};
  const struct {
    const char *name;
    Wrap wrap;
    PetscInt outer;
  } periodic[] = {{"mfem_periodic-cube.msh", {{1, 1, 1}, PETSC_FALSE}, 0},
                  {"mfem_periodic-torus-sector.msh", {{0}, PETSC_TRUE}, 24},
                  {"palace_floquet_lumped.msh", {{1, 1, 0}, PETSC_FALSE}, 128}};
  const char *const bad[][2] = {{"dealii_grid_in_msh_01.3da.msh", "format 1"},
                                {"refuse_petsc_gmsh-3d-binary-64.msh", "tetrahedra"},
                                {"refuse_petsc_hybrid_hexwedge.msh", "prisms"}};
  FasdgRootSource source;
  FasdgRoot *root;

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(good); i++) {
    source = FileSource(folder, good[i].name);
    strcpy(source.periodic, "none");
    PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
    CHECK(root->cells == good[i].cells, "%s has %" PetscInt_FMT " cells", good[i].name, root->cells);
    PetscCall(CheckVolume(root, good[i].volume, 1e-8));
    PetscCall(CheckLinks(root, NULL, good[i].outer));
    PetscCall(FasdgRootDestroy(&root));
  }
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(periodic); i++) {
    source = FileSource(folder, periodic[i].name);
    PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
    PetscCall(CheckLinks(root, &periodic[i].wrap, periodic[i].outer));
    PetscCall(FasdgRootDestroy(&root));
  }
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(bad); i++) {
    source = FileSource(folder, bad[i][0]);
    PetscCall(CheckRefused(&source, bad[i][1]));
  }
  return PETSC_SUCCESS;
}

#if !defined(FASDG_TEST_MESHES)
  #define FASDG_TEST_MESHES ""
#endif

int main(int argc, char **argv)
{
  const char *folder = FASDG_TEST_MESHES;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  if (folder[0]) PetscCall(TestFolder(folder));
  PetscCall(PetscFinalize());
  return folder[0] ? 0 : CHECK_SKIPPED;
}
