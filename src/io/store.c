#define _DEFAULT_SOURCE /* for stat and truncate */
#include "io/store.h"
#include "io/checksum.h"

#if defined(PETSC_HAVE_HDF5)
  #include <errno.h>
  #include <petscviewerhdf5.h>
  #include <string.h>
  #include <sys/stat.h>
  #include <unistd.h>

/* More than HDF5 needs for the header of a file or a table. */
enum { HEADER_BYTES = 4096 };

struct FasdgStore {
  MPI_Comm comm;
  PetscMPIInt rank;
  const char *filename;
  hid_t file, group; /* negative if there is none to close */
  H5E_auto2_t
      report; /* HDF5's error handler, off meanwhile. After damage it stays off, or HDF5 fails noisily at exit */
  void *report_data;
  int version;
  PetscBool is_new;
  PetscBool adds_to_viewer;
  FasdgReplacement replacement;
  size_t written;
  FasdgDataset *tables; /* [written] of a new file */
};

static void CloseHandle(hid_t *id)
{
  if (*id >= 0) (void)H5Idec_ref(*id);
  *id = -1;
}

static PetscErrorCode Begin(MPI_Comm comm, const char filename[], FasdgStore **store)
{
  PetscFunctionBegin;
  PetscCheck(filename && *filename, comm, PETSC_ERR_ARG_WRONG, "The name of the checkpoint is empty. Give one");
  PetscCall(PetscNew(store));
  **store = (FasdgStore){.comm = comm, .filename = filename, .file = -1, .group = -1};
  PetscCallMPI(MPI_Comm_rank(comm, &(*store)->rank));
  if (H5Eget_auto2(H5E_DEFAULT, &(*store)->report, &(*store)->report_data) >= 0)
    (void)H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fails on all ranks if any has a text. */
static PetscErrorCode Refuse(const FasdgStore *store, const char text[])
{
  const size_t length = strlen(store->filename), most = 300;
  FasdgFault fault = {0};

  PetscFunctionBegin;
  if (text)
    FasdgFaultNote(&fault, PETSC_ERR_FILE_UNEXPECTED, "The checkpoint \"%s\" %s",
                   store->filename + (length > most ? length - most : 0), text);
  PetscCall(FasdgFaultRaise(store->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckWritten(const FasdgStore *store, PetscBool written)
{
  return Refuse(store, written ? NULL : "could not be written. See that the disk has room, or save elsewhere");
}

PetscErrorCode FasdgStoreCheck(FasdgStore *store, PetscBool sound, const char part[])
{
  char text[256];

  if (!sound) store->report = NULL;
  if (store->is_new) return CheckWritten(store, sound);
  (void)snprintf(text, sizeof(text), "is damaged in its part \"%.150s\". Use another copy, or an earlier one", part);
  return Refuse(store, sound ? NULL : text);
}

PetscErrorCode FasdgStoreRefuse(FasdgStore *store, const char text[], const char group[])
{
  char message[700], name[64];
  hsize_t i = 0;

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(message, text, sizeof(message)));
  for (; group && i < 20; i++) {
    if (H5Lget_name_by_idx(store->group, group, H5_INDEX_NAME, H5_ITER_INC, i, name, sizeof(name), H5P_DEFAULT) < 0)
      break;
    PetscCall(PetscStrlcat(message, i ? ", " : " ", sizeof(message)));
    PetscCall(PetscStrlcat(message, name, sizeof(message)));
  }
  if (group && !i) PetscCall(PetscStrlcat(message, " none", sizeof(message)));
  PetscCall(Refuse(store, message));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool SetAttribute(hid_t object, const char name[], uint64_t value)
{
  hid_t space = H5Screate(H5S_SCALAR);
  hid_t attribute = H5Acreate2(object, name, H5T_STD_U64LE, space, H5P_DEFAULT, H5P_DEFAULT);
  const herr_t status = H5Awrite(attribute, H5T_NATIVE_UINT64, &value);

  CloseHandle(&attribute);
  CloseHandle(&space);
  return (PetscBool)(status >= 0);
}

static PetscBool GetAttribute(hid_t object, const char name[], uint64_t *value)
{
  hid_t attribute = H5Aopen(object, name, H5P_DEFAULT), space = H5Aget_space(attribute);
  const int found = H5Sget_simple_extent_npoints(space) == 1 && H5Aread(attribute, H5T_NATIVE_UINT64, value) >= 0;

  CloseHandle(&space);
  CloseHandle(&attribute);
  return (PetscBool)found;
}

static PetscErrorCode OpenGroup(FasdgStore *store, hid_t parent, PetscBool writing)
{
  const htri_t exists = H5Lexists(parent, "fasdg", H5P_DEFAULT);
  uint64_t version = 0;
  char text[160];

  PetscFunctionBegin;
  if (writing && !exists) {
    store->group = H5Gcreate2(parent, "fasdg", H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
    PetscCall(CheckWritten(store, SetAttribute(store->group, "version", FASDG_CHECKPOINT_VERSION)));
  } else {
    PetscCall(Refuse(store, exists ? NULL : "is an HDF5 file that fasdg did not save. Give one that it did"));
    store->group = H5Gopen2(parent, "fasdg", H5P_DEFAULT);
    PetscCall(FasdgStoreCheck(store, (PetscBool)(GetAttribute(store->group, "version", &version) && version), "fasdg"));
    PetscCall(PetscSNPrintf(text, sizeof(text),
                            "has the format version %.0f, which is newer than this release's %d. Update fasdg",
                            (double)version, FASDG_CHECKPOINT_VERSION));
    PetscCall(Refuse(store, version > FASDG_CHECKPOINT_VERSION ? text : NULL));
  }
  store->version = version ? (int)version : FASDG_CHECKPOINT_VERSION;
  PetscFunctionReturn(PETSC_SUCCESS);
}

int FasdgStoreVersion(const FasdgStore *store)
{
  return store->version;
}

/* Our own files are not locked, as many parallel file systems cannot do that. */
static hid_t AccessProperties(int lock, int ignore_failed_lock)
{
  const hid_t properties = H5Pcreate(H5P_FILE_ACCESS);

  #if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && H5_VERSION_LE(1, 10, 99))
  (void)H5Pset_file_locking(properties, lock, ignore_failed_lock);
  #endif
  return properties;
}

/* HDF5 opens a file that the application has open only with the same locking and the same manner of closing, and does
   not tell which those are. */
static hid_t OpenToRead(const char path[])
{
  static const H5F_close_degree_t closings[] = {H5F_CLOSE_DEFAULT, H5F_CLOSE_WEAK, H5F_CLOSE_SEMI, H5F_CLOSE_STRONG};
  const int ways = H5Fget_obj_count((hid_t)H5F_OBJ_ALL, H5F_OBJ_ALL) > 0 ? 16 : 1;
  hid_t file = -1;

  for (int way = 0; way < ways && file < 0; way++) {
    hid_t properties = AccessProperties(way & 1, !(way & 2));

    (void)H5Pset_fclose_degree(properties, closings[way / 4]);
    file = H5Fopen(path, H5F_ACC_RDONLY, properties);
    CloseHandle(&properties);
  }
  return file;
}

/* Each rank reads by itself, so none can be left waiting inside HDF5 when another meets damage. */
static PetscErrorCode OpenFile(FasdgStore *store, const char path[])
{
  struct stat status;
  char text[160] = "";

  PetscFunctionBegin;
  const int number = stat(path, &status) || access(path, R_OK) ? errno : S_ISDIR(status.st_mode) ? EISDIR : 0;
  if (number) PetscCall(PetscSNPrintf(text, sizeof(text), "cannot be read: %s. Check its path", strerror(number)));
  else if (!status.st_size)
    PetscCall(PetscStrncpy(text, "is empty. Use another copy, or an earlier one", sizeof(text)));
  PetscCall(Refuse(store, *text ? text : NULL));
  PetscCall(Refuse(store, H5Fis_hdf5(path) > 0 ? NULL : "is damaged, or no HDF5 file. Give one that fasdg saved"));
  store->file = OpenToRead(path);
  if (store->file < 0) store->report = NULL;
  PetscCall(Refuse(store, store->file >= 0 ? NULL : "is cut short or damaged. Use another copy, or an earlier one"));
  PetscCall(OpenGroup(store, store->file, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgStoreOpen(MPI_Comm comm, const char filename[], FasdgStore **store)
{
  PetscFunctionBegin;
  PetscCall(Begin(comm, filename, store));
  const PetscErrorCode error = OpenFile(*store, filename);
  if (error) PetscCall(FasdgStoreClose(store, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* HDF5 does not recover from a failed write, so the room is claimed before it starts, and again after it has emptied
   the file. From its format 1.8 on, its own headers have checksums. */
static PetscErrorCode CreateFile(FasdgStore *store, PetscInt64 bytes)
{
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(store->comm, &size));
  #if !defined(H5_HAVE_PARALLEL)
  PetscCheck(size == 1, store->comm, PETSC_ERR_SUP_SYS,
             "This HDF5 cannot write from several ranks. Use a PETSc configured with --download-hdf5");
  #endif
  PetscCall(FasdgReplacementBegin(store->comm, store->filename, &store->replacement));
  store->is_new = PETSC_TRUE;
  PetscCall(FasdgReplacementReserve(&store->replacement, bytes));
  hid_t properties = AccessProperties(0, 1);
  (void)H5Pset_libver_bounds(properties, H5F_LIBVER_V18, H5F_LIBVER_V18);
  #if defined(H5_HAVE_PARALLEL)
  if (size > 1) (void)H5Pset_fapl_mpio(properties, store->comm, MPI_INFO_NULL);
  #endif
  store->file = H5Fcreate(store->replacement.partial, H5F_ACC_TRUNC, H5P_DEFAULT, properties);
  CloseHandle(&properties);
  PetscCall(CheckWritten(store, (PetscBool)(store->file >= 0)));
  PetscCall(FasdgReplacementReserve(&store->replacement, bytes));
  PetscCall(OpenGroup(store, store->file, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgStoreCreate(MPI_Comm comm, const char filename[], PetscInt64 tables, PetscInt64 bytes,
                                FasdgStore **store)
{
  PetscFunctionBegin;
  PetscCall(Begin(comm, filename, store));
  const PetscErrorCode error = CreateFile(*store, bytes + (tables + 1) * HEADER_BYTES);
  if (error) PetscCall(FasdgStoreClose(store, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgStoreAttach(PetscViewer viewer, PetscBool writing, FasdgStore **store, PetscInt *step)
{
  const char *filename;
  PetscBool stepping;
  hid_t file, parent;

  PetscFunctionBegin;
  *step = -1;
  PetscCall(PetscViewerHDF5IsTimestepping(viewer, &stepping));
  if (stepping) PetscCall(PetscViewerHDF5GetTimestep(viewer, step));
  PetscCall(PetscViewerFileGetName(viewer, &filename));
  PetscCall(PetscViewerHDF5OpenGroup(viewer, NULL, &file, &parent));
  PetscCall(Begin(PetscObjectComm((PetscObject)viewer), filename, store));
  (*store)->adds_to_viewer = writing;
  if (writing) (void)H5Fset_libver_bounds(file, H5F_LIBVER_V18, H5F_LIBVER_V18);
  const PetscErrorCode error = OpenGroup(*store, parent, writing);
  CloseHandle(&parent);
  if (error) PetscCall(FasdgStoreClose(store, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MPI-IO may keep quiet about a failed write. */
static PetscErrorCode ReadBack(FasdgStore *store)
{
  PetscFunctionBegin;
  CloseHandle(&store->group);
  const herr_t status = H5Fclose(store->file);
  store->file = -1;
  PetscCall(CheckWritten(store, (PetscBool)(status >= 0)));
  PetscCall(FasdgReplacementSync(&store->replacement));
  PetscCall(OpenFile(store, store->replacement.partial));
  const ssize_t used = H5Fget_file_image(store->file, NULL, 0); /* of the room that was claimed */
  PetscCall(CheckWritten(store, (PetscBool)(store->rank || used <= 0 || !truncate(store->replacement.partial, used))));
  for (FasdgDataset *table = store->tables; table < store->tables + store->written; table++) {
    PetscCall(PetscMalloc(8 * table->count * table->columns, &table->data));
    const PetscErrorCode error = FasdgStoreRead(store, table);
    PetscCall(PetscFree(table->data));
    PetscCall(error);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgStoreClose(FasdgStore **handle, PetscErrorCode error)
{
  FasdgStore *store = *handle;

  PetscFunctionBegin;
  if (store->is_new && !error) error = ReadBack(store);
  if (store->adds_to_viewer && !error) /* so that the file is whole while the viewer stays open */
    error = CheckWritten(store, (PetscBool)(H5Fflush(store->group, H5F_SCOPE_LOCAL) >= 0));
  CloseHandle(&store->group);
  CloseHandle(&store->file);
  if (store->is_new) error = FasdgReplacementEnd(&store->replacement, error);
  if (store->report) (void)H5Eset_auto2(H5E_DEFAULT, store->report, store->report_data);
  PetscCall(PetscFree(store->tables));
  PetscCall(PetscFree(*handle));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows that this rank answers for. */
static FasdgDataset OwnPart(const FasdgStore *store, const FasdgDataset *table)
{
  FasdgDataset part = *table;

  if (!table->distributed) {
    part.distributed = PETSC_TRUE;
    part.first = 0;
    part.count = store->rank ? 0 : table->rows;
  }
  return part;
}

static PetscErrorCode Checksum(const FasdgStore *store, const FasdgDataset *table, uint64_t *sum)
{
  const uint64_t first = table->distributed ? table->first * table->columns : 0;
  const uint64_t count = (table->distributed ? table->count : table->rows) * table->columns;
  uint64_t word;

  PetscFunctionBegin;
  *sum = 0;
  for (uint64_t i = 0; i < count; i++) {
    if (table->type == FASDG_REALS) memcpy(&word, (const PetscReal *)table->data + i, sizeof(word));
    else if (table->type == FASDG_INTEGERS) word = (uint64_t)((const PetscInt *)table->data)[i];
    else word = ((const uint8_t *)table->data)[i];
    *sum += FasdgChecksumTerm(first + i, word);
  }
  if (table->distributed) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, 1, MPI_UINT64_T, MPI_SUM, store->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In blocks, because MPI-IO counts bytes in an int. */
static PetscBool Move(hid_t dataset, const FasdgDataset *table, PetscBool writing)
{
  const hid_t types[] = {H5T_NATIVE_DOUBLE, sizeof(PetscInt) == 8 ? H5T_NATIVE_INT64 : H5T_NATIVE_INT32,
                         H5T_NATIVE_UINT8},
              type = types[table->type];
  const hsize_t rows = table->distributed ? table->count : table->rows, block = (1 << 26) / table->columns;
  hid_t space = H5Dget_space(dataset);
  herr_t status = 0;

  for (hsize_t row = 0; row < rows && status >= 0; row += block) {
    const hsize_t start[2] = {row + (table->distributed ? table->first : 0), 0};
    const hsize_t count[2] = {PetscMin(block, rows - row), table->columns};
    char *data = (char *)table->data + row * table->columns * H5Tget_size(type);
    hid_t memory = H5Screate_simple(2, count, NULL);
    status = H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, count, NULL);
    if (status >= 0)
      status = writing ? H5Dwrite(dataset, type, memory, space, H5P_DEFAULT, data)
                       : H5Dread(dataset, type, memory, space, H5P_DEFAULT, data);
    CloseHandle(&memory);
  }
  CloseHandle(&space);
  return (PetscBool)(status >= 0);
}

PetscErrorCode FasdgStoreWrite(FasdgStore *store, const FasdgDataset *table)
{
  const hid_t types[] = {H5T_IEEE_F64LE, H5T_STD_I64LE, H5T_STD_U8LE};
  const FasdgDataset part = OwnPart(store, table);
  uint64_t sum;

  PetscFunctionBegin;
  PetscCall(Checksum(store, &part, &sum));
  if (store->is_new) {
    PetscCall(FasdgExtend(store->written, sizeof(part), &store->tables));
    store->tables[store->written++] = part;
  } else if (H5Lexists(store->group, table->key, H5P_DEFAULT) > 0)
    (void)H5Ldelete(store->group, table->key, H5P_DEFAULT);
  hid_t space = H5Screate_simple(2, (hsize_t[]){table->rows, table->columns}, NULL), link = H5Pcreate(H5P_LINK_CREATE);
  (void)H5Pset_create_intermediate_group(link, 1);
  hid_t dataset = H5Dcreate2(store->group, table->key, types[table->type], space, link, H5P_DEFAULT, H5P_DEFAULT);
  const PetscBool labelled = SetAttribute(dataset, "checksum", sum), moved = Move(dataset, &part, PETSC_TRUE);
  const herr_t status = H5Dclose(dataset);
  CloseHandle(&link);
  CloseHandle(&space);
  PetscCall(CheckWritten(store, (PetscBool)(labelled && moved && status >= 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the open table, or a negative number if there is no sound one. */
static hid_t Inspect(const FasdgStore *store, const char key[], PetscInt64 shape[2], uint64_t *sum)
{
  hid_t dataset = H5Dopen2(store->group, key, H5P_DEFAULT), space = H5Dget_space(dataset);
  hsize_t extents[2] = {0, 0};

  if (H5Sget_simple_extent_ndims(space) != 2 || H5Sget_simple_extent_dims(space, extents, NULL) < 0 ||
      !GetAttribute(dataset, "checksum", sum))
    CloseHandle(&dataset);
  CloseHandle(&space);
  for (int i = 0; i < 2; i++) shape[i] = dataset < 0 ? -1 : (PetscInt64)extents[i];
  return dataset;
}

PetscErrorCode FasdgStoreRead(FasdgStore *store, const FasdgDataset *table)
{
  uint64_t stored = 0, sum;
  PetscInt64 shape[2];

  PetscFunctionBegin;
  hid_t dataset = Inspect(store, table->key, shape, &stored);
  const int sound = shape[0] == table->rows && shape[1] == table->columns && Move(dataset, table, PETSC_FALSE);
  CloseHandle(&dataset);
  PetscCall(FasdgStoreCheck(store, (PetscBool)sound, table->key));
  PetscCall(Checksum(store, table, &sum));
  PetscCall(FasdgStoreCheck(store, (PetscBool)(sum == stored), table->key));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* False if the way to it is damaged. */
static PetscBool IsAbsent(const FasdgStore *store, const char key[])
{
  char path[FASDG_KEY_SIZE] = "";

  for (size_t i = 0; i == 0 || key[i - 1]; i++) {
    if ((!key[i] || key[i] == '/') && !H5Lexists(store->group, path, H5P_DEFAULT)) return PETSC_TRUE;
    path[i] = key[i];
  }
  return PETSC_FALSE;
}

PetscErrorCode FasdgStoreCountRows(FasdgStore *store, const char key[], PetscInt64 *rows)
{
  PetscInt64 shape[2];
  uint64_t sum;

  PetscFunctionBegin;
  hid_t dataset = Inspect(store, key, shape, &sum);
  CloseHandle(&dataset);
  PetscCall(FasdgStoreCheck(store, (PetscBool)(shape[0] >= 0 || IsAbsent(store, key)), key));
  *rows = shape[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgStoreContains(FasdgStore *store, const FasdgDataset *table, PetscBool *holds)
{
  uint64_t stored = 0, sum;
  PetscInt64 shape[2];

  PetscFunctionBegin;
  hid_t dataset = Inspect(store, table->key, shape, &stored);
  CloseHandle(&dataset);
  PetscCall(FasdgStoreCheck(store, (PetscBool)(shape[0] >= 0), table->key));
  PetscCall(Checksum(store, table, &sum));
  *holds = (PetscBool)(shape[0] == table->rows && shape[1] == table->columns && sum == stored);
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
