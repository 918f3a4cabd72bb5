/* Vectors through PETSc's binary viewer, from any number of ranks to any other. */
// TEST ranks=1,3 heap=fast
#include "io_check.h"

#define MESH "-dm_fasdg_faces 3 -dm_fasdg_levels p1,p2,h -dm_fasdg_local_levels 2 -dm_fasdg_refine_ball 0.4,0.4,0.4,0.4"

/* Two vectors and a field, each with other values. */
static PetscErrorCode CreateVecs(DM dm, Vec v[3])
{
  PetscCall(CreateVec(dm, "u", Cubic, v));
  PetscCall(CreateVec(dm, "w", Wave, v + 1));
  PetscCall(DMFasdgCreateField(dm, 2, v + 2));
  for (int c = 0; c < 2; c++) {
    PetscScalar *field;
    const PetscScalar *values;
    PetscInt size;

    PetscCall(VecGetLocalSize(v[c], &size));
    PetscCall(VecGetArray(v[2], &field));
    PetscCall(VecGetArrayRead(v[c], &values));
    PetscCall(PetscArraycpy(field + c * size, values, size));
    PetscCall(VecRestoreArrayRead(v[c], &values));
    PetscCall(VecRestoreArray(v[2], &field));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckLoad(Vec expected, PetscViewer viewer)
{
  PetscReal error;
  Vec loaded;

  PetscCall(VecDuplicate(expected, &loaded));
  PetscCall(VecLoad(loaded, viewer));
  PetscCall(VecAXPY(loaded, -1, expected));
  PetscCall(VecNorm(loaded, NORM_INFINITY, &error));
  CHECK_CLOSE(error, 0, 1e-13);
  return VecDestroy(&loaded);
}

/* On the first ranks only. `native` writes the values and no more. */
static PetscErrorCode Move(int ranks, const char mesh[], PetscFileMode mode, PetscBool native)
{
  PetscViewer viewer;
  MPI_Comm comm;
  Vec v[3];
  DM dm;

  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, PetscGlobalRank < ranks ? 0 : MPI_UNDEFINED, 0, &comm));
  if (comm == MPI_COMM_NULL) return PETSC_SUCCESS;
  PetscCall(CreateDM(comm, mesh, &dm));
  PetscCall(CreateVecs(dm, v));
  PetscCall(PetscViewerBinaryOpen(comm, "u.bin", mode, &viewer));
  for (int i = 0; i < 3; i++) {
    if (mode == FILE_MODE_READ) PetscCall(CheckLoad(v[i], viewer));
    else PetscCall(native ? VecViewNative(v[i], viewer) : VecView(v[i], viewer));
    PetscCall(VecDestroy(v + i));
  }
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(DMDestroy(&dm));
  PetscCallMPI(MPI_Comm_free(&comm));
  return PETSC_SUCCESS;
}

static PetscErrorCode TestRanks(const char mesh[])
{
  for (int writers = 1; writers <= PetscGlobalSize; writers++) {
    PetscCall(Move(writers, mesh, FILE_MODE_WRITE, PETSC_FALSE));
    for (int readers = 1; readers <= PetscGlobalSize; readers++)
      PetscCall(Move(readers, mesh, FILE_MODE_READ, PETSC_FALSE));
  }
  PetscCall(Move(PetscGlobalSize, mesh, FILE_MODE_WRITE, PETSC_TRUE));
  return Move(PetscGlobalSize, mesh, FILE_MODE_READ, PETSC_FALSE);
}

/* The note loses its last number. */
static PetscErrorCode TestDamagedNote(void)
{
  char text[512] = "";
  PetscViewer viewer;
  Vec u;
  DM dm;

  PetscCall(CreateDM(PETSC_COMM_WORLD, MESH, &dm));
  PetscCall(CreateVec(dm, "u", Cubic, &u));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, "cut.bin", FILE_MODE_WRITE, &viewer));
  PetscCall(VecView(u, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  if (!PetscGlobalRank) {
    FILE *file = fopen("cut.bin.info", "r");
    CHECK(file && fread(text, 1, sizeof(text) - 1, file) && !fclose(file), "There is no .info file");
    file = fopen("cut.bin.info", "w");
    CHECK(file && fwrite(text, 1, strrchr(text, ' ') - text, file) && !fclose(file), "Cannot cut the .info file");
  }
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, "cut.bin", FILE_MODE_READ, &viewer));
  CHECK_ERROR(VecLoad(u, viewer), ".info file is damaged");
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecDestroy(&u));
  return DMDestroy(&dm);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestRanks(MESH));
  PetscCall(TestRanks("-dm_fasdg_faces 2,1,1 -dm_fasdg_degree 2")); /* with an empty rank */
  PetscCall(TestDamagedNote());
  return PetscFinalize();
}
