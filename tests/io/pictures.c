/* Writes the pictures that test_pictures.py reads back, and checks what is refused. */
// TEST ranks=2 heap=fast
#include "io_check.h"

#define MIXED                                                                                                          \
  "-dm_fasdg_shape diamond -dm_fasdg_faces 2,2,1 -dm_fasdg_levels p3,p5,h -dm_fasdg_local_levels 2 "                   \
  "-dm_fasdg_refine_ball 0,0,0.5,0.3"

static PetscErrorCode WriteOne(const char options[], DMFasdgFunction *function, const char filename[])
{
  DMFasdgField field = {"u", {NULL}};
  DM dm;

  PetscCall(CreateDM(PETSC_COMM_WORLD, options, &dm));
  PetscCall(CreateVec(dm, "u", function, field.components));
  PetscCall(DMFasdgWritePicture(dm, filename, 0, 1, &field));
  PetscCall(VecDestroy(field.components));
  PetscCall(DMDestroy(&dm));
  return PETSC_SUCCESS;
}

static PetscErrorCode WriteFields(DM dm, Vec u)
{
  DMFasdgField fields[3] = {{"u", {u}}, {"<AppendedData> \"a\" & 'b' \xc2\xb5 \xe9\t\x01", {u}}, {"x", {NULL}}};
  Vec *x = fields[2].components;

  for (int c = 0; c < 3; c++) PetscCall(VecDuplicate(u, x + c));
  PetscCall(DMFasdgComputeCoordinates(dm, x[0], x[1], x[2]));
  PetscCall(DMFasdgWritePicture(dm, "fields.vtu", 0.25, 3, fields));
  for (int step = 0; step < 5; step++) { /* a restart from the time 1 follows the time 3 */
    fields[0].components[0] = x[0];
    PetscCall(VecSet(x[0], step));
    PetscCall(DMFasdgWritePicture(dm, "r&d.pvd", step < 4 ? step : 2, 1, fields));
  }
  CHECK_ERROR(DMFasdgWritePicture(dm, "u.vtk", 0, 1, fields), "End the name in .vtu");
  CHECK_ERROR(DMFasdgWritePicture(dm, "none/u.pvd", 0, 1, fields), "\"none/u.pvd\": No such file");
  fields[1].name = "u";
  CHECK_ERROR(DMFasdgWritePicture(dm, "u.vtu", 0, 2, fields), "Two fields are named \"u\"");
  for (int c = 0; c < 3; c++) PetscCall(VecDestroy(x + c));
  return PETSC_SUCCESS;
}

static PetscErrorCode WriteByViewer(DM dm, Vec u)
{
  PetscViewer viewer;
  Vec *copies;
  DM other;

  PetscCall(VecDuplicateVecs(u, 1, &copies));
  PetscCall(PetscObjectSetName((PetscObject)copies[0], "two"));
  PetscCall(VecSet(copies[0], 2));
  PetscCall(DMSetOutputSequenceNumber(dm, 1, 1.5));
  PetscCall(PetscViewerVTKOpen(PETSC_COMM_WORLD, "viewer.vtu", FILE_MODE_WRITE, &viewer));
  PetscCall(VecView(u, viewer));
  PetscCall(VecView(copies[0], viewer));
  PetscCall(VecSet(copies[0], 3)); /* too late for the file */
  PetscCall(CreateDM(PETSC_COMM_WORLD, "-dm_fasdg_faces 1 -dm_view vtk:mesh.vtu", &other));
  CHECK_ERROR(DMView(other, viewer), "holds one mesh");
  PetscCall(DMDestroy(&other));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(SetOptions("-vec_view vtk:option.vtu"));
  PetscCall(VecViewFromOptions(u, NULL, "-vec_view"));
  PetscCall(PetscViewerVTKOpen(PETSC_COMM_WORLD, "none/viewer.vtu", FILE_MODE_WRITE, &viewer));
  PetscCall(VecView(u, viewer));
  CHECK_ERROR(PetscViewerFlush(viewer), "Cannot write");
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecDestroyVecs(1, &copies));
  return PETSC_SUCCESS;
}

int main(int argc, char **argv)
{
  DM dm;
  Vec u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(CreateDM(PETSC_COMM_WORLD, MIXED, &dm));
  PetscCall(CreateVec(dm, "u", Cubic, &u));
  PetscCall(WriteFields(dm, u));
  PetscCall(WriteByViewer(dm, u));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(WriteOne("-dm_fasdg_shape shell -dm_fasdg_faces 2 -dm_fasdg_degree 8", Wave, "shell.vtu"));
  PetscCall(WriteOne("-dm_fasdg_filename " DATA "sector22_binary.msh' -dm_fasdg_degree 1", Wave, "sector.vtu"));
  PetscCall(WriteOne("-dm_fasdg_faces 1 -dm_fasdg_levels p16", Cubic, "p16.vtu"));
  PetscCall(WriteOne("-dm_fasdg_faces 1 -dm_fasdg_levels p32", Cubic, "p32.vtu"));
  PetscCall(PetscFinalize());
  return 0;
}
