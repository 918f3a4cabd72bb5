/* Checkpoints: other numbers of ranks, viewers, the file of each version, damage, and a disk without room.
   -damage_stride 1 damages each byte of the file in turn. */
// TEST ranks=1,3 heap=fast
#define _DEFAULT_SOURCE
#include "io_check.h"
#include "plugin/dm/dm.h"

#if defined(PETSC_HAVE_HDF5)
  #include <petscviewerhdf5.h>
  #include <signal.h>
  #include <sys/resource.h>
  #include <unistd.h>

  /* Curved and periodic, with overlapping sets, and leaves on three levels. */
  #define SECTOR                                                                                                       \
    "-dm_fasdg_filename " DATA "sector22.msh' -dm_fasdg_levels p1,h,p2,h -dm_fasdg_local_levels 2 "                    \
    "-dm_fasdg_refine_ball 1.2,0.25,0.25,0.2 -dm_fasdg_kappa 0.5 -dm_fasdg_penalty 3 -dm_fasdg_robin outer "           \
    "-dm_fasdg_robin_coefficient 4 -dm_fasdg_neumann 0 -dm_fasdg_diffusivity first:7"
  #define DIAMOND                                                                                                      \
    "-dm_fasdg_shape diamond -dm_fasdg_faces 2 -dm_fasdg_periodic z -dm_refine 2 -dm_fasdg_degree 2 "                  \
    "-dm_fasdg_local_levels 2 -dm_fasdg_refine_ball 0.2,0.3,0.2,0.2 -dm_fasdg_coupling frozen"

  #define RING                                                                                                         \
    "-dm_fasdg_dim 2 -dm_fasdg_axisymmetric 1 -dm_fasdg_faces 3,2 -dm_fasdg_upper 2,1.5 -dm_fasdg_levels p1,p3,h "     \
    "-dm_fasdg_local_levels 1 -dm_fasdg_refine_ball 1.2,0.25,0.3 -dm_fasdg_robin xmax -dm_fasdg_periodic none"

static const char odd_name[] = "../u @100%";

/* What two DMs must have in common, whatever their ranks. */
enum { UNKNOWNS, LEVELS, VOLUME, SPELLED, ENERGY, LOAD, OUTER, HEAT, FIGURES };

/* The coefficients that are saved: the last has what version 2 added. */
typedef enum { BY_MATERIAL, NODAL_NU, ALL_KINDS } Coefficients;

static PetscErrorCode Measure(DM dm, Vec u, PetscReal figures[FIGURES])
{
  FasdgProblem *problem;
  PetscInt size, levels;
  Vec b;

  PetscCall(FasdgDMGetProblem(dm, &problem));
  figures[SPELLED] = problem->data.spelled_levels;
  PetscCall(VecGetSize(u, &size));
  PetscCall(DMFasdgGetNumLevels(dm, &levels));
  figures[UNKNOWNS] = (PetscReal)size;
  figures[LEVELS] = (PetscReal)levels;
  PetscCall(DMFasdgComputeVolume(dm, figures + VOLUME));
  PetscCall(DMFasdgComputeNorms(dm, u, NULL, NULL, NULL, figures + ENERGY));
  PetscCall(VecDuplicate(u, &b));
  PetscCall(DMFasdgComputeLoad(dm, b));
  PetscCall(VecDot(b, u, figures + LOAD));
  PetscCall(DMFasdgComputeCoefficient(dm, DM_FASDG_CAPACITY, b));
  PetscCall(VecDot(b, u, figures + HEAT));
  PetscCall(VecDestroy(&b));
  PetscCall(DMFasdgIntegrateBoundary(dm, "4", u, figures + OUTER, NULL));
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckValues(DM dm, Vec u, DMFasdgFunction *function)
{
  PetscReal distance;
  Vec expected;

  PetscCall(CreateVec(dm, "expected", function, &expected));
  PetscCall(VecAXPY(expected, -1, u));
  PetscCall(VecNorm(expected, NORM_INFINITY, &distance));
  CHECK_CLOSE(distance, 0, 1e-13);
  PetscCall(VecDestroy(&expected));
  return PETSC_SUCCESS;
}

static PetscErrorCode SetAllKinds(DM dm, Vec positive)
{
  Vec tensors, component;

  PetscCall(DMFasdgCreateField(dm, 6, &tensors));
  for (int k = 0; k < 6; k++) {
    PetscCall(DMFasdgGetComponent(dm, tensors, k, &component));
    PetscCall(VecAXPY(component, k < 3 ? 2 + k : 0.1 * k, positive));
    PetscCall(DMFasdgRestoreComponent(dm, tensors, &component));
  }
  PetscCall(DMFasdgSetCoefficientVec(dm, DM_FASDG_TENSOR, tensors));
  PetscCall(VecDestroy(&tensors));
  PetscCall(DMFasdgSetCoefficientVec(dm, DM_FASDG_KAPPA, positive));
  PetscCall(DMFasdgSetCoefficient(dm, DM_FASDG_CAPACITY, "first", (PetscReal[]){3000}));
  PetscCall(DMFasdgSetDiffusivityMean(dm, DM_FASDG_MEAN_HARMONIC));
  PetscCall(DMFasdgSetBoundaryValue(dm, "outer", 300));
  return DMFasdgSetPointSources(dm, 2, (PetscReal[]){1.2, 0.25, 0.25, 1, 1, 0.5}, (PetscReal[]){40, -70});
}

static PetscErrorCode Save(MPI_Comm comm, const char options[], Coefficients kinds, const char filename[],
                           PetscReal figures[FIGURES])
{
  Vec v[2];
  DM dm;

  PetscCall(CreateDM(comm, options, &dm));
  PetscCall(CreateVec(dm, "cubic", Cubic, v));
  PetscCall(CreateVec(dm, odd_name, Wave, v + 1));
  if (kinds != BY_MATERIAL) PetscCall(DMFasdgSetDiffusivityVec(dm, v[0]));
  if (kinds == ALL_KINDS) PetscCall(SetAllKinds(dm, v[0]));
  PetscCall(DMFasdgSetSourceVec(dm, v[1]));
  PetscCall(Measure(dm, v[0], figures));
  const PetscErrorCode error = DMFasdgSave(dm, filename, 2, v, 2, (DMFasdgNumber[]){{"time", 0.1}, {"step", 7}});
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(v + i));
  PetscCall(DMDestroy(&dm));
  return error;
}

static PetscErrorCode CheckContents(DM dm, const char filename[], const PetscReal expected[FIGURES], Vec *u)
{
  PetscReal figures[FIGURES], time, step;

  PetscCall(DMFasdgLoad(dm, filename));
  PetscCall(CreateVec(dm, odd_name, NULL, u));
  PetscCall(DMFasdgLoadVec(dm, filename, *u));
  PetscCall(CheckValues(dm, *u, Wave));
  PetscCall(PetscObjectSetName((PetscObject)*u, "cubic"));
  PetscCall(DMFasdgLoadVec(dm, filename, *u));
  PetscCall(CheckValues(dm, *u, Cubic));
  PetscCall(DMFasdgLoadNumber(dm, filename, "time", &time));
  PetscCall(DMFasdgLoadNumber(dm, filename, "step", &step));
  CHECK(time == 0.1 && step == 7, "The time is %g and the step %g", time, step);
  PetscCall(Measure(dm, *u, figures));
  for (int i = 0; i < FIGURES; i++) CHECK_CLOSE(figures[i], expected[i], 1e-11 * fabs(expected[i]));
  return PETSC_SUCCESS;
}

static PetscErrorCode Load(MPI_Comm comm, const char filename[], const PetscReal expected[FIGURES])
{
  Vec u = NULL;
  DM dm;

  PetscCall(DMFasdgCreate(comm, &dm));
  const PetscErrorCode error = CheckContents(dm, filename, expected, &u);
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  return error;
}

/* From all ranks to one and to the rest, and from one to all. */
static PetscErrorCode TestRanks(const char options[], Coefficients kinds)
{
  PetscReal figures[FIGURES], alone[FIGURES];
  MPI_Comm part;

  PetscCall(Save(PETSC_COMM_WORLD, options, kinds, "all é.h5", figures));
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, !PetscGlobalRank, 0, &part));
  PetscCall(Load(part, "all é.h5", figures));
  PetscCallMPI(MPI_Comm_free(&part));
  if (!PetscGlobalRank) PetscCall(Save(PETSC_COMM_SELF, options, kinds, "one.h5", alone));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(Load(PETSC_COMM_WORLD, "one.h5", figures));
  return PETSC_SUCCESS;
}

/* Written by Save from SECTOR. It must load for ever: never write it anew. */
static PetscErrorCode TestVersion1(void)
{
  PetscReal figures[FIGURES], alpha, by_name, by_alias;
  const char *const filename = FASDG_SOURCE_DIR "/tests/data/version1.h5";
  DMFasdgCondition condition;
  DM dm;

  PetscCall(Save(PETSC_COMM_WORLD, SECTOR, BY_MATERIAL, "sector.h5", figures));
  PetscCall(Load(PETSC_COMM_WORLD, filename, figures));
  PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMFasdgLoad(dm, filename));
  PetscCall(DMFasdgGetCondition(dm, 3, &condition, &alpha));
  CHECK(condition == DM_FASDG_ROBIN && alpha == 4, "The condition is %d with alpha %g", (int)condition, alpha);
  PetscCall(DMFasdgIntegrateBoundary(dm, "outer", NULL, &by_name, NULL));
  PetscCall(DMFasdgIntegrateBoundary(dm, "round", NULL, &by_alias, NULL));
  CHECK_CLOSE(by_name, PETSC_PI, 0.02);
  CHECK_CLOSE(by_alias, 1.5 * PETSC_PI, 0.02);
  CHECK_ERROR(DMFasdgLoad(dm, filename), "has a mesh already");
  CHECK_ERROR(DMFasdgLoadNumber(dm, filename, "dt", &alpha), "has no number \"dt\". Its numbers are: step, time");
  PetscCall(DMDestroy(&dm));
  return PETSC_SUCCESS;
}

/* The same with all kinds of coefficients. */
static PetscErrorCode TestVersion2(void)
{
  PetscReal figures[FIGURES];

  PetscCall(Save(PETSC_COMM_WORLD, SECTOR, ALL_KINDS, "all_kinds.h5", figures));
  PetscCall(Load(PETSC_COMM_WORLD, "all_kinds.h5", figures));
  return Load(PETSC_COMM_WORLD, FASDG_SOURCE_DIR "/tests/data/version2.h5", figures);
}

/* Written by Save from RING. Version 3 has added the dimension and the axis. */
static PetscErrorCode TestVersion3(void)
{
  PetscReal figures[FIGURES];

  PetscCall(Save(PETSC_COMM_WORLD, RING, NODAL_NU, "ring.h5", figures));
  CHECK_CLOSE(figures[VOLUME], 6 * PETSC_PI, 1e-12);
  PetscCall(Load(PETSC_COMM_WORLD, "ring.h5", figures));
  return Load(PETSC_COMM_WORLD, FASDG_SOURCE_DIR "/tests/data/version3.h5", figures);
}

/* A loaded mesh coarsens as far as the saved one would, and no further. */
static PetscErrorCode TestAdapted(void)
{
  DMAdaptFlag marks[64];
  PetscInt size;
  DM dm, next;
  Vec u;

  PetscCall(CreateDM(PETSC_COMM_WORLD, "-dm_fasdg_faces 2 -dm_fasdg_degree 1", &dm));
  for (int pass = 0; pass < 3; pass++) {
    for (int i = 0; i < 64; i++) marks[i] = pass ? DM_ADAPT_COARSEN : DM_ADAPT_REFINE;
    PetscCall(DMFasdgAdapt(dm, marks, 0, &next));
    PetscCall(DMFasdgSave(next, "adapted.h5", 0, NULL, 0, NULL));
    PetscCall(DMDestroy(&next));
    PetscCall(DMDestroy(&dm));
    PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &dm));
    PetscCall(DMFasdgLoad(dm, "adapted.h5"));
    PetscCall(CreateVec(dm, "u", NULL, &u));
    PetscCall(VecGetSize(u, &size));
    CHECK(size == (pass ? 64 : 512), "Pass %d has %" PetscInt_FMT " unknowns", pass, size);
    CHECK_ERROR(DMFasdgLoadVec(dm, "adapted.h5", u), "has no vector \"u\". Its vectors are: none");
    CHECK_ERROR(DMFasdgLoadVec(dm, "sector.h5", u), "has another mesh");
    CHECK_ERROR(DMFasdgSave(dm, "adapted.h5", 2, (Vec[]){u, u}, 0, NULL), "Two vectors are named");
    PetscCall(VecDestroy(&u));
  }
  PetscCall(DMDestroy(&dm));
  return PETSC_SUCCESS;
}

static PetscErrorCode WriteByViewer(void)
{
  PetscViewer viewer;
  DM dm, other;
  Vec u;

  PetscCall(CreateDM(PETSC_COMM_WORLD, SECTOR, &dm));
  PetscCall(CreateDM(PETSC_COMM_WORLD, "-dm_fasdg_faces 1", &other));
  PetscCall(CreateVec(dm, "u", Wave, &u));
  PetscCall(PetscViewerHDF5Open(PETSC_COMM_WORLD, "viewer.h5", FILE_MODE_WRITE, &viewer));
  PetscCall(VecView(u, viewer)); /* which brings the mesh */
  PetscCall(DMView(dm, viewer));
  CHECK_ERROR(DMView(other, viewer), "has another mesh");
  PetscCall(PetscViewerHDF5PushGroup(viewer, "/other"));
  PetscCall(DMView(other, viewer));
  PetscCall(PetscViewerHDF5PopGroup(viewer));
  PetscCall(PetscViewerHDF5PushTimestepping(viewer));
  PetscCall(VecView(u, viewer));
  PetscCall(PetscViewerHDF5PopTimestepping(viewer));
  PetscCall(DMFasdgInterpolate(dm, Cubic, NULL, u));
  PetscCall(VecView(u, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(DMDestroy(&other));
  return PETSC_SUCCESS;
}

static PetscErrorCode TestViewers(void)
{
  PetscViewer viewer;
  Vec u, copy;
  DM dm;

  PetscCall(WriteByViewer());
  PetscCall(DMFasdgCreate(PETSC_COMM_SELF, &dm));
  PetscCall(PetscViewerHDF5Open(PETSC_COMM_SELF, "viewer.h5", FILE_MODE_READ, &viewer));
  PetscCall(DMLoad(dm, viewer));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecDuplicate(u, &copy));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDuplicate(copy, &u));
  PetscCall(PetscObjectSetName((PetscObject)u, "u"));
  PetscCall(VecLoad(u, viewer));
  PetscCall(CheckValues(dm, u, Cubic));
  PetscCall(PetscViewerHDF5PushTimestepping(viewer));
  PetscCall(VecLoad(u, viewer));
  PetscCall(CheckValues(dm, u, Wave));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(DMFasdgLoadVec(dm, "viewer.h5", u));
  PetscCall(CheckValues(dm, u, Cubic));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&copy));
  PetscCall(DMDestroy(&dm));
  return PETSC_SUCCESS;
}

static PetscErrorCode WriteBytes(const char bytes[], size_t count)
{
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  if (!PetscGlobalRank) {
    FILE *file = fopen("bad.h5", "wb");
    CHECK(file && fwrite(bytes, 1, count, file) == count && !fclose(file), "Cannot write bad.h5");
  }
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

/* A changed byte is refused by the file's name, unless it lies in unused space and so changes nothing. */
static PetscErrorCode TestDamage(PetscInt stride)
{
  static char bytes[1 << 17];
  PetscReal figures[FIGURES];
  size_t tried = 0, refused = 0;

  PetscCall(Save(PETSC_COMM_WORLD, SECTOR, BY_MATERIAL, "good.h5", figures));
  FILE *file = fopen("good.h5", "rb");
  CHECK(file, "Cannot open good.h5");
  const size_t size = fread(bytes, 1, sizeof(bytes), file);
  CHECK(!fclose(file) && size < sizeof(bytes), "good.h5 is too large");
  for (size_t cut = 0; cut < 5; cut++) {
    PetscCall(WriteBytes(bytes, cut * (size - 1) / 4));
    CHECK_ERROR(Load(PETSC_COMM_WORLD, "bad.h5", figures), cut ? "\"bad.h5\" is cut short" : "\"bad.h5\" is empty");
  }
  for (size_t i = 0; i < size; i += stride, tried++) {
    CheckMessage message = "";
    bytes[i] ^= 16;
    PetscCall(WriteBytes(bytes, size));
    bytes[i] ^= 16;
    PetscCall(PetscPushErrorHandler(CheckKeepMessage, message));
    const PetscErrorCode error = Load(PETSC_COMM_WORLD, "bad.h5", figures);
    PetscCall(PetscPopErrorHandler());
    CHECK(!error || (strstr(message, "\"bad.h5\" is") && strstr(message, "damaged")), "Byte %zu: %s", i, message);
    refused += error != 0;
  }
  CHECK(refused > tried / 2, "Only %zu of %zu damaged files were refused", refused, tried);
  PetscCall(WriteBytes(bytes, size));
  return PETSC_SUCCESS;
}

static PetscErrorCode TestOtherFiles(void)
{
  const PetscReal figures[FIGURES] = {0};

  if (!PetscGlobalRank) {
    const hid_t file = H5Fopen("bad.h5", H5F_ACC_RDWR, H5P_DEFAULT), group = H5Gopen2(file, "fasdg", H5P_DEFAULT);
    const hid_t version = H5Aopen(group, "version", H5P_DEFAULT);
    CHECK(!H5Awrite(version, H5T_NATIVE_INT, &(int){4}) && !H5Aclose(version) && !H5Gclose(group) && !H5Fclose(file) &&
              !H5Fclose(H5Fcreate("foreign.h5", H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT)),
          "Cannot write the files");
  }
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  CHECK_ERROR(Load(PETSC_COMM_WORLD, "bad.h5", figures), "\"bad.h5\" has the format version 4, which is newer");
  CHECK_ERROR(Load(PETSC_COMM_WORLD, "foreign.h5", figures), "\"foreign.h5\" is an HDF5 file that fasdg did not save");
  CHECK_ERROR(Load(PETSC_COMM_WORLD, "none.h5", figures), "\"none.h5\" cannot be read: No such file");
  CHECK_ERROR(Load(PETSC_COMM_WORLD, ".", figures), "Is a directory");
  CHECK_ERROR(Load(PETSC_COMM_WORLD, FASDG_SOURCE_DIR "/tests/data/sector.geo", figures), "no HDF5 file");
  return PETSC_SUCCESS;
}

/* A limit on the size of files stands in for a full disk. */
static PetscErrorCode TestNoRoom(void)
{
  PetscReal figures[FIGURES], larger[FIGURES];
  struct rlimit limit;

  PetscCall(Save(PETSC_COMM_WORLD, SECTOR, BY_MATERIAL, "kept.h5", figures));
  CHECK(signal(SIGXFSZ, SIG_IGN) != SIG_ERR && !getrlimit(RLIMIT_FSIZE, &limit) &&
            !setrlimit(RLIMIT_FSIZE, &(struct rlimit){20000, limit.rlim_max}),
        "Cannot limit the size of files");
  CHECK_ERROR(Save(PETSC_COMM_WORLD, DIAMOND, NODAL_NU, "kept.h5", larger), "\"kept.h5\": File too large. Make room");
  CHECK(!setrlimit(RLIMIT_FSIZE, &limit), "Cannot lift the limit");
  CHECK(PetscGlobalRank || access("kept.h5.partial", F_OK), "The partial file is left");
  PetscCall(Load(PETSC_COMM_WORLD, "kept.h5", figures));
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckLoadsAs(DM dm, const char filename[], Vec u)
{
  PetscBool equal;
  Vec loaded;

  PetscCall(CreateVec(dm, "u", NULL, &loaded));
  PetscCall(DMFasdgLoadVec(dm, filename, loaded));
  PetscCall(VecEqual(u, loaded, &equal));
  CHECK(equal, "%s gives other values", filename);
  return VecDestroy(&loaded);
}

/* The application has the file open, through a viewer or by itself, and its handle stays good. */
static PetscErrorCode TestOpenFiles(void)
{
  const H5F_close_degree_t closings[] = {H5F_CLOSE_DEFAULT, H5F_CLOSE_SEMI, H5F_CLOSE_STRONG};
  PetscViewer viewer;
  Vec u;
  DM dm;

  PetscCall(CreateDM(PETSC_COMM_WORLD, "-dm_fasdg_faces 2 -dm_fasdg_degree 2", &dm));
  PetscCall(CreateVec(dm, "u", Wave, &u));
  for (int reading = 0; reading < 2; reading++) {
    PetscCall(PetscViewerHDF5Open(PETSC_COMM_WORLD, "open.h5", reading ? FILE_MODE_READ : FILE_MODE_WRITE, &viewer));
    if (!reading) PetscCall(VecView(u, viewer));
    PetscCall(CheckLoadsAs(dm, "open.h5", u));
    PetscCall(PetscViewerDestroy(&viewer));
  }
  for (int i = 0; i < 4; i++) {
    const hid_t properties = H5Pcreate(H5P_FILE_ACCESS);

    CHECK(H5Pset_fclose_degree(properties, closings[i % 3]) >= 0, "HDF5 refuses the manner of closing");
    const hid_t file = H5Fopen("open.h5", i == 3 && PetscGlobalSize == 1 ? H5F_ACC_RDWR : H5F_ACC_RDONLY, properties);
    const hid_t group = H5Gopen2(file, "fasdg", H5P_DEFAULT);
    PetscCall(CheckLoadsAs(dm, "open.h5", u));
    CHECK(H5Gclose(group) >= 0 && H5Fclose(file) >= 0 && H5Pclose(properties) >= 0, "The handles are spoilt");
  }
  PetscCall(VecDestroy(&u));
  return DMDestroy(&dm);
}

int main(int argc, char **argv)
{
  PetscInt stride = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-damage_stride", &stride, NULL));
  PetscCall(TestRanks(SECTOR, BY_MATERIAL));
  PetscCall(TestRanks(DIAMOND, NODAL_NU));
  PetscCall(TestRanks("-dm_fasdg_shape shell -dm_fasdg_faces 1", BY_MATERIAL));
  PetscCall(TestRanks("-dm_fasdg_dim 2 -dm_fasdg_shape shell -dm_fasdg_faces 2,1 -dm_refine 1", NODAL_NU));
  PetscCall(TestVersion1());
  PetscCall(TestVersion2());
  PetscCall(TestVersion3());
  PetscCall(TestAdapted());
  PetscCall(TestViewers());
  PetscCall(TestOpenFiles());
  PetscCall(TestDamage(stride > 0 ? stride : PetscGlobalSize > 1 ? 7001 : 397));
  PetscCall(TestOtherFiles());
  PetscCall(TestNoRoom());
  PetscCall(PetscFinalize());
  return 0;
}
#else
int main(int argc, char **argv)
{
  DM dm;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(CreateDM(PETSC_COMM_WORLD, "", &dm));
  CHECK_ERROR(DMFasdgSave(dm, "u.h5", 0, NULL, 0, NULL), "--download-hdf5");
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
#endif
