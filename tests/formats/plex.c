/* Root meshes from DMPlex: distributed, curved, periodic, and from the files that only DMPlex reads. */
// TEST ranks=1,3 heap=fast
#include "formats/source.h"
#include "root_check.h"
#include <petscdmplex.h>

#define BOX "-dm_plex_dim 3 -dm_plex_simplex 0 -dm_plex_box_faces 3,4,2 -dm_plex_box_upper 1,2,3 "

static PetscErrorCode CreatePlex(const char options[], DM *dm)
{
  PetscOptions database;

  PetscCall(PetscOptionsCreate(&database));
  PetscCall(PetscOptionsInsertString(database, options));
  PetscCall(PetscOptionsSetValue(database, "-petscpartitioner_type", "simple")); /* the same in every PETSc build */
  PetscCall(PetscOptionsPush(database));
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetType(*dm, DMPLEX));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(PetscOptionsPop());
  return PetscOptionsDestroy(&database);
}

/* For a mesh without overlap. Its closures of coordinates must be in tensor order if it is curved. */
static PetscErrorCode CheckOrigins(DM dm, const FasdgRoot *root)
{
  static const int vertices[8] = {0, 3, 1, 2, 4, 5, 7, 6};
  PetscInt cells, end;
  DM coordinates;
  Vec vector;

  PetscCall(DMGetCoordinateDM(dm, &coordinates));
  PetscCall(DMGetCoordinatesLocal(dm, &vector));
  PetscCall(DMPlexGetHeightStratum(dm, 0, NULL, &cells));
  PetscCallMPI(MPI_Scan(&cells, &end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  for (PetscInt c = 0; c < root->cells; c++) {
    const PetscInt own = root->origin[c] - (end - cells);
    PetscScalar *values = NULL;

    if (own < 0 || own >= cells) continue;
    PetscCall(DMPlexVecGetClosure(coordinates, NULL, vector, own, NULL, &values));
    for (int k = 0; k < 8; k++) {
      const PetscReal corner[3] = {k & 1 ? 1 : -1, k & 2 ? 1 : -1, k & 4 ? 1 : -1};
      PetscReal at[3] = {0}, x[3];

      OrientPoint(FasdgOrientationInvert(root->origin_orientation[c]), corner, at);
      PointAt(root, c, at, x);
      const int node = root->order > 1 ? FasdgCornerNode((int)root->order, k) : vertices[k];
      CHECK_CLOSE(FasdgDistance(x, values + 3 * node), 0, 1e-12);
    }
    PetscCall(DMPlexVecRestoreClosure(coordinates, NULL, vector, own, NULL, &values));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TestBox(const char options[], PetscBool labelled)
{
  FasdgRootSource source = {0};
  FasdgRoot *root;

  PetscCall(CreatePlex(options, &source.plex));
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  PetscCall(CheckVolume(root, 6, 1e-13));
  PetscCall(CheckLinks(root, NULL, 52));
  for (PetscInt c = 0; c < root->cells; c++)
    CHECK(root->shape[c] == FASDG_CELL_CARTESIAN, "%s: not Cartesian", options);
  if (labelled) PetscCall(CheckBoundary(root, "2", 12, 2, 3));
  if (labelled) PetscCall(CheckBoundary(root, "5", 8, 0, 1));
  PetscCall(FasdgRootDestroy(&root));
  return DMDestroy(&source.plex);
}

/* DMPlex's reader and ours must agree, also when the user has permuted the closures. */
static PetscErrorCode TestFile(const char name[], PetscReal volume, PetscReal tolerance, PetscInt outer)
{
  FasdgRootSource source = FileSource(FASDG_SOURCE_DIR, name);
  FasdgRoot *root, *direct;
  PetscPartitioner partitioner;
  DM distributed, coordinates;

  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &direct));
  PetscCall(DMPlexCreateFromFile(PETSC_COMM_WORLD, source.filename, NULL, PETSC_TRUE, &source.plex));
  PetscCall(DMPlexGetPartitioner(source.plex, &partitioner));
  PetscCall(PetscPartitionerSetType(partitioner, PETSCPARTITIONERSIMPLE));
  PetscCall(DMPlexDistribute(source.plex, 0, NULL, &distributed));
  if (distributed) {
    PetscCall(DMDestroy(&source.plex));
    source.plex = distributed;
  }
  PetscCall(DMGetCoordinateDM(source.plex, &coordinates));
  /* Later releases give straight cells no element, and then cannot permute. */
  if (direct->order > 1) PetscCall(DMPlexSetClosurePermutationTensor(coordinates, PETSC_DETERMINE, NULL));
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  PetscCall(CheckVolume(root, volume, tolerance));
  PetscCall(CheckLinks(root, NULL, outer));
  PetscCall(CheckOrigins(source.plex, root));
  for (PetscInt c = 0; c < root->cells; c++) {
    const PetscReal centre[3] = {0};
    PetscReal x[3], y[3];

    PointAt(root, c, centre, x);
    PointAt(direct, c, centre, y);
    CHECK_CLOSE(FasdgDistance(x, y), 0, 1e-12);
    CHECK(root->materials[root->material[c]].number == direct->materials[direct->material[c]].number, "wrong material");
  }
  PetscCall(CheckBoundary(root, "1", root->order > 1 ? 20 : 5, 2, 0));
  PetscCall(FasdgRootDestroy(&root));
  PetscCall(FasdgRootDestroy(&direct));
  return DMDestroy(&source.plex);
}

static PetscErrorCode TestPeriodic(void)
{
  const char *const choices[3] = {"", "none", "y,z"};
  const Wrap wrap = {{1, 2, 3}, PETSC_FALSE};
  const PetscInt outer[3] = {24, 52, 16};
  FasdgRootSource source = {0};
  FasdgRoot *root;

  PetscCall(CreatePlex(BOX "-dm_plex_box_bd periodic,periodic,none", &source.plex));
  for (int i = 0; i < 3; i++) {
    PetscCall(PetscStrncpy(source.periodic, choices[i], sizeof(source.periodic)));
    PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
    PetscCall(CheckVolume(root, 6, 1e-13));
    PetscCall(CheckLinks(root, &wrap, outer[i]));
    PetscCall(FasdgRootDestroy(&root));
  }
  return DMDestroy(&source.plex);
}

static PetscErrorCode TestOtherFormat(const char name[])
{
#if defined(PETSC_HAVE_HDF5)
  const FasdgRootSource source = FileSource(".", name);
  PetscViewer viewer;
  FasdgRoot *root;
  DM dm;

  PetscCall(CreatePlex(BOX, &dm));
  PetscCall(PetscObjectSetName((PetscObject)dm, "box"));
  PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, &viewer));
  PetscCall(PetscViewerSetType(viewer, PETSCVIEWERHDF5));
  PetscCall(PetscViewerFileSetMode(viewer, FILE_MODE_WRITE));
  PetscCall(PetscViewerFileSetName(viewer, name));
  PetscCall(PetscViewerPushFormat(viewer, PETSC_VIEWER_HDF5_PETSC));
  PetscCall(DMView(dm, viewer));
  PetscCall(PetscViewerPopFormat(viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscOptionsSetValue(NULL, "-dm_plex_name", "box"));
  PetscCall(FasdgRootCreate(PETSC_COMM_WORLD, &source, &root));
  PetscCall(PetscOptionsClearValue(NULL, "-dm_plex_name"));
  PetscCall(CheckVolume(root, 6, 1e-14));
  PetscCall(CheckBoundary(root, "2", 12, 2, 3));
  PetscCall(FasdgRootDestroy(&root));
#endif
  return PETSC_SUCCESS;
}

static PetscErrorCode TestRefusal(const char options[], const char cause[])
{
  FasdgRootSource source = {0};

  PetscCall(CreatePlex(options, &source.plex));
  PetscCall(CheckRefused(&source, cause));
  return DMDestroy(&source.plex);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestBox(BOX, PETSC_TRUE));
  PetscCall(TestBox(BOX "-dm_distribute 0", PETSC_TRUE));
  PetscCall(TestBox(BOX "-dm_distribute_overlap 1", PETSC_TRUE));
  PetscCall(TestBox(BOX "-dm_plex_interpolate 0", PETSC_FALSE));
  PetscCall(TestBox(BOX "-dm_coord_petscspace_degree 2", PETSC_TRUE));
  PetscCall(TestBox("-dm_plex_simplex 0 -dm_plex_box_faces 3,4 -dm_plex_box_upper 1,2 -dm_extrude 2 "
                    "-dm_plex_transform_extrude_thickness 3",
                    PETSC_FALSE));
  PetscCall(TestFile("tests/data/valence5.msh", 2.5 * sin(2 * PETSC_PI / 5), 1e-13, 30));
  PetscCall(TestFile("share/meshes/pipe.msh", PETSC_PI / 4 * (2 + 0.75 * PETSC_PI), 2e-4, 136));
  PetscCall(TestPeriodic());
  PetscCall(TestOtherFormat("box.h5"));
  PetscCall(TestOtherFormat("BOX.H5"));
  PetscCall(TestRefusal("-dm_plex_dim 1", "1D mesh"));
  PetscCall(TestRefusal("-dm_plex_shape sphere -dm_plex_simplex 0", "surface in space"));
  PetscCall(TestRefusal("-dm_plex_shape doublet -dm_plex_dim 3", "tetrahedron"));
  PetscCall(TestRefusal(BOX "-dm_plex_box_bd none,none,periodic", "3 or more"));
  return PetscFinalize();
}
