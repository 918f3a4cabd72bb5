#define _DEFAULT_SOURCE /* for fseeko */
#include "io/picture.h"
#include "base/c_locale.h"
#include "io/replace.h"
#include "kernel/gemm.h"
#include <errno.h>
#include <inttypes.h>

/* VTK's nodes are equally spaced, so its round-off grows exponentially with the order. A leaf of a higher degree is
   drawn as several cells, each for at most PIECE_DEGREES of its degrees. */
enum { MAX_ORDER = 16, PIECE_ORDER = 12, PIECE_DEGREES = 8, SPHERE_ORDER = 4 };
enum { MAX_POINTS = (MAX_ORDER + 1) * (MAX_ORDER + 1) * (MAX_ORDER + 1) };
enum { LAGRANGE_QUADRILATERAL = 70, LAGRANGE_HEXAHEDRON = 72 };

/* The arrays in the order of the file. The fields come last. */
enum { COORDINATES, CONNECTIVITY, OFFSETS, TYPES, LEVEL, DEGREE, RANK, MATERIAL, FIELDS };

static const struct {
  const char *name, *type, *before;
  int bytes;
} arrays[FIELDS + 1] = {{"Points", "Float64", "<Points>\n", 8},
                        {"connectivity", "Int64", "</Points>\n<Cells>\n", 8},
                        {"offsets", "Int64", "", 8},
                        {"types", "UInt8", "", 1},
                        {"level", "Int32", "</Cells>\n<CellData>\n", 4},
                        {"degree", "Int32", "", 4},
                        {"rank", "Int32", "", 4},
                        {"material", "Int64", "", 8},
                        {NULL, "Float64", "", 8}};

/* How the leaves of a level are drawn: as pieces^dim cells of n^dim points. */
typedef struct {
  int pieces, n, points;
  PetscReal xi[FASDG_MAX_DEGREE / PIECE_DEGREES][MAX_ORDER + 1];
  PetscReal matrix[FASDG_MAX_DEGREE / PIECE_DEGREES][(MAX_ORDER + 1) * FASDG_MAX_NODES];
  FasdgTensor tensor;
} Style;

typedef struct {
  const FasdgPicture *picture;
  PetscMPIInt rank;
  PetscInt64 first[2], total[2]; /* cells and points, of the lower ranks and of all */
  Style style;
  FILE *file;
  int error; /* the first error number */
  int64_t order[MAX_POINTS], indices[MAX_POINTS];
  PetscReal planar[3 * MAX_POINTS], interleaved[3 * MAX_POINTS], *work;
  char buffer[1 << 20];
} Writer;

static void ChooseStyle(const FasdgLevel *level, Style *style)
{
  const FasdgRoot *root = level->grid->root;
  const int degree = level->basis.n - 1, geometry = root->map == FASDG_MAP_NONE ? (int)root->order : SPHERE_ORDER;

  style->pieces = degree > MAX_ORDER ? (degree + PIECE_DEGREES - 1) / PIECE_DEGREES : 1;
  style->n = 1 + (degree > MAX_ORDER ? PIECE_ORDER : PetscMax(degree, geometry));
  style->points = FasdgNodeCount(root->dim, style->n);
  for (int piece = 0; piece < style->pieces; piece++) {
    for (int i = 0; i < style->n; i++) style->xi[piece][i] = 2 * (piece + i / (style->n - 1.0)) / style->pieces - 1;
    FasdgBasisInterpolation(&level->basis, style->n, style->xi[piece], style->matrix[piece]);
  }
  style->tensor = FasdgTensorMake(FASDG_DOUBLE, root->dim, degree + 1, style->n, 0);
}

/* VTK lists the points of the vertices, the edges, the faces and the interior, in this order of their directions. A
   quadrilateral has those of a hexahedron's bottom. */
static void ListPoints(int dim, int n, int64_t order[])
{
  static const char parts[27][4] = {"---", "+--", "++-", "-+-", "--+", "+-+", "+++", "-++", "0--",
                                    "+0-", "0+-", "-0-", "0-+", "+0+", "0++", "-0+", "--0", "+-0",
                                    "++0", "-+0", "-00", "+00", "0-0", "0+0", "00-", "00+", "000"};

  for (int part = 0; part < 27; part++) {
    int begin[3], end[3];
    if (dim == 2 && parts[part][2] != '-') continue;
    for (int a = 0; a < 3; a++) {
      begin[a] = parts[part][a] == '+' ? n - 1 : parts[part][a] == '0';
      end[a] = parts[part][a] == '0' ? n - 1 : begin[a] + 1;
    }
    for (int k = begin[2]; k < end[2]; k++)
      for (int j = begin[1]; j < end[1]; j++)
        for (int i = begin[0]; i < end[0]; i++) *order++ = i + n * (j + n * k);
  }
}

static int Components(const FasdgPicture *picture, PetscInt array)
{
  return array >= FIELDS ? picture->fields[array - FIELDS].components : array == COORDINATES ? 3 : 1;
}

/* The bytes of an array for so many cells and points. */
static int64_t Bytes(const FasdgPicture *picture, PetscInt array, const PetscInt64 count[2])
{
  return count[array <= CONNECTIVITY || array >= FIELDS] * Components(picture, array) *
         arrays[PetscMin(array, FIELDS)].bytes;
}

static void Put(Writer *w, const void *data, size_t bytes)
{
  if (!w->error && fwrite(data, 1, bytes, w->file) != bytes) w->error = errno;
}

static void Seek(Writer *w, int64_t place)
{
  if (!w->error && fseeko(w->file, (off_t)place, SEEK_SET)) w->error = errno;
}

/* The coordinates or a field on one piece of a leaf. */
static void PutValues(Writer *w, PetscInt array, const FasdgLeaf *leaf, int piece)
{
  const Style *s = &w->style;
  const int components = Components(w->picture, array);
  const int at[3] = {piece % s->pieces, piece / s->pieces % s->pieces, piece / (s->pieces * s->pieces)};

  if (array == COORDINATES)
    FasdgElementMap(leaf->level->grid, leaf->e, (int[]){s->n, s->n, FasdgPlanes(leaf->level->grid->dim, s->n)},
                    (const PetscReal *[]){s->xi[at[0]], s->xi[at[1]], s->xi[at[2]]}, w->planar, NULL);
  for (int c = 0; c < components; c++) {
    PetscReal *values = w->planar + (size_t)c * s->points;
    if (array != COORDINATES && !w->picture->fields[array - FIELDS].values[c])
      memset(values, 0, sizeof(*values) * s->points);
    else if (array != COORDINATES)
      FasdgTensorApply(&s->tensor, (const void *[]){s->matrix[at[0]], s->matrix[at[1]], s->matrix[at[2]]},
                       w->picture->fields[array - FIELDS].values[c] + leaf->offset, w->work, values);
    for (int i = 0; i < s->points; i++) w->interleaved[components * i + c] = values[i];
  }
  Put(w, w->interleaved, sizeof(PetscReal) * components * s->points);
}

static void PutCell(Writer *w, PetscInt array, const FasdgLeaf *leaf, int piece, int64_t first_point)
{
  const FasdgRoot *root = w->picture->mesh->root;

  switch (array) {
  case CONNECTIVITY:
    for (int i = 0; i < w->style.points; i++) w->indices[i] = first_point + w->order[i];
    Put(w, w->indices, sizeof(int64_t) * w->style.points);
    break;
  case OFFSETS: Put(w, &(int64_t){first_point + w->style.points}, 8); break;
  case TYPES: Put(w, &(uint8_t){root->dim == 3 ? LAGRANGE_HEXAHEDRON : LAGRANGE_QUADRILATERAL}, 1); break;
  case LEVEL: Put(w, &(int32_t){leaf->l}, 4); break;
  case DEGREE: Put(w, &(int32_t){leaf->level->basis.n - 1}, 4); break;
  case RANK: Put(w, &(int32_t){w->rank}, 4); break;
  case MATERIAL:
    Put(w, &(int64_t){root->materials[root->material[leaf->level->grid->octants[leaf->e].tree]].number}, 8);
    break;
  default: PutValues(w, array, leaf, piece);
  }
}

static void PutArray(Writer *w, PetscInt array)
{
  const FasdgLevel *level = NULL;
  int64_t point = w->first[1];

  for (FasdgLeaf leaf = {0}; !w->error && FasdgNextLeaf(w->picture->mesh, &leaf);) {
    const int dim = leaf.level->grid->dim;
    if (level != leaf.level) {
      ChooseStyle(level = leaf.level, &w->style);
      ListPoints(dim, w->style.n, w->order);
    }
    for (int piece = 0; piece < FasdgNodeCount(dim, w->style.pieces); piece++, point += w->style.points)
      PutCell(w, array, &leaf, piece, point);
  }
}

/* The length of the UTF-8 character above ASCII that begins here, or 0 if there is none that XML allows. */
static int CharacterLength(const unsigned char *c)
{
  static const uint32_t least[5] = {0, 0, 0x80, 0x800, 0x10000};
  const int length = *c >= 0xf8 ? 0 : *c >= 0xf0 ? 4 : *c >= 0xe0 ? 3 : *c >= 0xc0 ? 2 : 0;
  uint32_t code = *c & 0x7fU >> length;

  for (int i = 1; i < length; i++) {
    if ((c[i] & 0xc0) != 0x80) return 0;
    code = code << 6 | (c[i] & 0x3f);
  }
  return code < least[length] || code > 0x10ffff || code >> 11 == 0xd800 >> 11 || code >> 1 == 0xfffe >> 1 ? 0 : length;
}

void FasdgPrintEscaped(FILE *file, const char text[])
{
  for (const unsigned char *c = (const unsigned char *)text; *c;) {
    const int length = CharacterLength(c);
    if (length) (void)fwrite(c, 1, length, file);
    else if (*c > '~' || strchr("<>&\"'\t\n\r", *c)) (void)fprintf(file, "&#%d;", *c); /* other bytes are Latin-1 */
    else (void)fputc(*c < ' ' ? '?' : *c, file);
    c += length ? length : 1;
  }
}

/* From version 2.1 on, VTK orders the edges of a Lagrange hexahedron as ListPoints does. */
static void PrintHeader(const Writer *w, FILE *file)
{
  const FasdgPicture *picture = w->picture;
  int64_t offset = 0;

  FasdgCLocaleEnter();
  (void)fprintf(file,
                "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
                "<VTKFile type=\"UnstructuredGrid\" version=\"2.2\" byte_order=\"%sEndian\" header_type=\"UInt64\">\n"
                "<UnstructuredGrid>\n<FieldData>\n"
                "<DataArray type=\"Float64\" Name=\"TimeValue\" NumberOfTuples=\"1\" format=\"ascii\">%.17g"
                "</DataArray>\n</FieldData>\n"
                "<Piece NumberOfCells=\"%" PetscInt64_FMT "\" NumberOfPoints=\"%" PetscInt64_FMT "\">\n",
                PetscBinaryBigEndian() ? "Big" : "Little", picture->time, w->total[0], w->total[1]);
  (void)FasdgCLocaleLeave(PETSC_SUCCESS);
  for (PetscInt array = 0; array < FIELDS + picture->count; array++) {
    (void)fprintf(file, "%s<DataArray Name=\"", arrays[PetscMin(array, FIELDS)].before);
    FasdgPrintEscaped(file, array < FIELDS ? arrays[array].name : picture->fields[array - FIELDS].name);
    (void)fprintf(file, "\" type=\"%s\" NumberOfComponents=\"%d\" format=\"appended\" offset=\"%" PRId64 "\"/>\n",
                  arrays[PetscMin(array, FIELDS)].type, Components(picture, array), offset);
    if (array == FIELDS - 1) (void)fputs("</CellData>\n<PointData>\n", file);
    offset += 8 + Bytes(picture, array, w->total);
  }
  (void)fputs("</PointData>\n</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_", file);
}

static PetscErrorCode CountCells(Writer *w)
{
  const FasdgMesh *mesh = w->picture->mesh;
  PetscInt64 own[2] = {0, 0};
  size_t work = 0;

  PetscFunctionBegin;
  for (int l = mesh->base; l < mesh->count; l++) {
    ChooseStyle(mesh->levels[l], &w->style);
    const PetscInt64 cells = mesh->levels[l]->leaves * (PetscInt64)FasdgNodeCount(mesh->root->dim, w->style.pieces);
    own[0] += cells;
    own[1] += cells * w->style.points;
    work = PetscMax(work, 2 * w->style.tensor.half);
  }
  PetscCall(FasdgAllocate(work, &w->work));
  PetscCallMPI(MPI_Allreduce(own, w->total, 2, MPIU_INT64, MPI_SUM, mesh->comm));
  PetscCallMPI(MPI_Scan(own, w->first, 2, MPIU_INT64, MPI_SUM, mesh->comm));
  for (int i = 0; i < 2; i++) w->first[i] -= own[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Write(Writer *w, const FasdgReplacement *replacement)
{
  static const char footer[] = "\n</AppendedData>\n</VTKFile>\n";
  PetscInt64 place = 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(replacement->comm, &w->rank));
  PetscCall(CountCells(w));
  w->file = fopen(replacement->partial, "r+b");
  if (!w->file) w->error = errno;
  else (void)setvbuf(w->file, w->buffer, _IOFBF, sizeof(w->buffer));
  if (w->file && !w->rank) {
    PrintHeader(w, w->file);
    if (fflush(w->file)) w->error = errno;
    place = ftello(w->file);
  }
  PetscCallMPI(MPI_Bcast(&place, 1, MPIU_INT64, 0, replacement->comm));
  for (PetscInt array = 0; array < FIELDS + w->picture->count; array++) {
    const int64_t bytes = Bytes(w->picture, array, w->total);
    Seek(w, w->rank ? place + 8 + Bytes(w->picture, array, w->first) : place);
    if (!w->rank) Put(w, &bytes, 8);
    PutArray(w, array);
    place += 8 + bytes;
  }
  Seek(w, place);
  if (!w->rank) Put(w, footer, sizeof(footer) - 1);
  if (w->file && fclose(w->file) && !w->error) w->error = errno;
  PetscCall(FasdgReplacementCheck(replacement, w->error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPictureWrite(const FasdgPicture *picture, const char filename[])
{
  FasdgReplacement replacement;
  Writer *writer;

  PetscFunctionBegin;
  PetscCall(FasdgReplacementBegin(picture->mesh->comm, filename, &replacement));
  PetscCall(PetscNew(&writer));
  writer->picture = picture;
  const PetscErrorCode error = Write(writer, &replacement);
  PetscCall(PetscFree(writer->work));
  PetscCall(PetscFree(writer));
  PetscCall(FasdgReplacementEnd(&replacement, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}
