/* The sections of a Gmsh file, format 2 or 4, text or binary.

   No count in the file is trusted with memory: lists grow as items are read, and every loop ends at the first fault. */
#include "formats/gmsh.h"
#include <ctype.h>
#include <errno.h>
#include <strings.h>

typedef struct {
  FasdgDraft *draft;
  FasdgGmsh *gmsh;
  const char *start, *at, *end;
  char section[32];
  int version;     /* 20, 40 or 41 */
  int binary_file; /* some of its sections are text all the same */
  int binary, swap;
  size_t size_bytes;
} Reader;

static int Good(const Reader *r)
{
  return !r->draft->fault.code;
}

static void SkipBlanks(Reader *r)
{
  while (r->at < r->end && isspace((unsigned char)*r->at)) r->at++;
}

static void Expected(Reader *r, const char what[])
{
  long long line = 1;
  int length = 0;

  if (!Good(r)) return;
  while (length < 24 && isgraph((unsigned char)r->at[length])) length++;
  for (const char *c = r->start; c < r->at; c++) line += *c == '\n' || (*c == '\r' && c[1] != '\n');
  if (r->at + length >= r->end)
    FasdgDraftRefuse(r->draft, "the file is cut short in section $%s; copy or save it again", r->section);
  else if (r->binary_file)
    FasdgDraftRefuse(r->draft, "section $%s is damaged: expected %s near byte %td; copy or save the file again",
                     r->section, what, r->at - r->start);
  else
    FasdgDraftRefuse(r->draft, "line %lld, in section $%s: expected %s but found \"%.*s\"; correct it or save again",
                     line, r->section, what, length, r->at);
}

/* Binary data start right behind the end of a line. */
static void StartData(Reader *r)
{
  r->binary = r->binary_file;
  if (!r->binary) return;
  r->at += strspn(r->at, " \t\r");
  if (*r->at == '\n') r->at++;
}

static inline void Bytes(Reader *r, size_t count, void *value)
{
  if ((size_t)(r->end - r->at) < count) {
    r->at = r->end;
    Expected(r, "data");
    return;
  }
  for (size_t i = 0; i < count; i++) ((char *)value)[i] = r->at[r->swap ? count - 1 - i : i];
  r->at += count;
}

static void EndWord(Reader *r, const char end[], const char what[])
{
  if (end > r->at && isspace((unsigned char)*end)) r->at = end;
  else Expected(r, what);
}

static PetscInt64 Integer(Reader *r, size_t bytes)
{
  int32_t narrow = 0;
  int64_t value = 0;
  char *end;

  if (r->binary) {
    if (bytes == 4) Bytes(r, sizeof(narrow), &narrow);
    else Bytes(r, sizeof(value), &value);
    return bytes == 4 ? narrow : value;
  }
  SkipBlanks(r);
  errno = 0;
  value = strtoll(r->at, &end, 10);
  EndWord(r, errno ? r->at : end, "an integer");
  return value;
}

static PetscInt64 Int(Reader *r)
{
  return Integer(r, 4);
}

/* The number of a node or element. */
static PetscInt64 Tag(Reader *r)
{
  return Integer(r, r->version == 41 ? r->size_bytes : 4);
}

static PetscInt64 Count(Reader *r, size_t bytes)
{
  const char *at = r->at;
  const PetscInt64 count = Integer(r, bytes);

  if (count < 0) {
    r->at = at;
    if (!r->binary) SkipBlanks(r);
    Expected(r, "a count");
  } else if (count > r->end - r->at)
    FasdgDraftRefuse(r->draft,
                     "section $%s announces %lld items, more than the file holds: it is cut short or damaged; copy or "
                     "save it again",
                     r->section, (long long)count);
  return Good(r) ? count : 0;
}

static PetscInt64 Size(Reader *r)
{
  return Count(r, r->size_bytes);
}

static PetscReal Real(Reader *r)
{
  double value = 0;
  char *end;

  if (r->binary) {
    Bytes(r, sizeof(value), &value);
    return value;
  }
  SkipBlanks(r);
  value = strtod(r->at, &end);
  EndWord(r, end, "a number");
  return value;
}

static void SkipInts(Reader *r, PetscInt64 count)
{
  for (PetscInt64 i = 0; i < count && Good(r); i++) (void)Int(r);
}

static void SkipReals(Reader *r, PetscInt64 count)
{
  for (PetscInt64 i = 0; i < count && Good(r); i++) (void)Real(r);
}

static PetscBool Accept(Reader *r, const char word[])
{
  SkipBlanks(r);
  if (strncasecmp(r->at, word, strlen(word))) return PETSC_FALSE;
  r->at += strlen(word);
  return PETSC_TRUE;
}

static PetscErrorCode ReadFormat(Reader *r)
{
  const double version = Real(r);
  const PetscInt64 binary = Int(r), size = Int(r);

  PetscFunctionBegin;
  if (!(version >= 2 && version < 3) && !(version >= 4 && version < 4.15))
    FasdgDraftRefuse(r->draft, "Gmsh format %g is not supported; save it with gmsh -save -format msh41", version);
  r->version = version < 3 ? 20 : version < 4.05 ? 40 : 41;
  r->size_bytes = r->version == 41 && size == 4 ? 4 : 8;
  r->binary_file = binary != 0;
  if (!binary) PetscFunctionReturn(PETSC_SUCCESS);
  StartData(r);
  r->swap = 0;
  const PetscInt64 one = Int(r);
  r->swap = one == 1 << 24;
  if ((one != 1 && !r->swap) || (size != 8 && size != (PetscInt64)r->size_bytes)) Expected(r, "a binary header");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadNames(Reader *r)
{
  PetscFunctionBegin;
  for (PetscInt64 i = Size(r); i > 0 && Good(r); i--) {
    FasdgGmshName name = {.dimension = Int(r)};

    name.number = Int(r);
    const size_t length = strcspn(r->at, "\r\n");
    FasdgTextName(r->at, length, name.name);
    r->at += length;
    r->gmsh->has_volumes |= name.dimension == 3;
    PetscCall(FasdgListAppend(&r->gmsh->names, sizeof(name), &name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sign of a physical number is an orientation. */
static PetscInt64 GroupNumber(Reader *r)
{
  const PetscInt64 number = Int(r);

  if (number >= -INT32_MAX && number <= INT32_MAX) return number < 0 ? -number : number;
  Expected(r, "a physical number below 2^31 before this");
  return 0;
}

static PetscErrorCode ReadEntityLists(Reader *r, PetscBool partitioned)
{
  PetscInt64 counts[4];

  PetscFunctionBegin;
  for (int dimension = 0; dimension < 4; dimension++) counts[dimension] = Size(r);
  r->gmsh->has_volumes |= counts[3] > 0;
  for (int dimension = 0; dimension < 4; dimension++)
    for (PetscInt64 i = 0; i < counts[dimension] && Good(r); i++) {
      FasdgGmshGroup group = {dimension, Int(r), 0};

      if (partitioned) {
        SkipInts(r, 2);
        SkipInts(r, Size(r));
      }
      SkipReals(r, dimension == 0 && r->version == 41 ? 3 : 6);
      for (PetscInt64 g = Size(r); g > 0 && Good(r); g--) {
        group.number = GroupNumber(r);
        PetscCall(FasdgListAppend(&r->gmsh->groups, sizeof(group), &group));
      }
      if (dimension > 0) SkipInts(r, Size(r));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEntities(Reader *r)
{
  StartData(r);
  return ReadEntityLists(r, PETSC_FALSE);
}

static PetscErrorCode ReadPartitionedEntities(Reader *r)
{
  StartData(r);
  (void)Tag(r);
  SkipInts(r, 2 * Count(r, r->version == 41 ? r->size_bytes : 4));
  return ReadEntityLists(r, PETSC_TRUE);
}

static PetscErrorCode ReadNode(Reader *r, PetscInt64 key)
{
  PetscReal x[3];

  for (int d = 0; d < 3; d++) x[d] = Real(r);
  return FasdgImportPoint(&r->gmsh->import, key, x);
}

/* Format 4 starts its nodes and its elements with the number of blocks, and totals that are of no use here. */
static PetscInt64 CountBlocks(Reader *r)
{
  StartData(r);
  const PetscInt64 blocks = Size(r);
  for (int i = 0; i < (r->version == 41 ? 3 : 1); i++) (void)Integer(r, r->size_bytes);
  return blocks;
}

static PetscErrorCode ReadNodeBlock(Reader *r)
{
  const PetscInt64 first = Int(r), second = Int(r), parametric = Int(r), count = Size(r);
  const PetscInt64 dimension = r->version == 41 ? first : second;
  Reader tags = *r;

  PetscFunctionBegin;
  for (PetscInt64 i = 0; i < count && r->version == 41 && Good(r); i++) (void)Tag(r);
  for (PetscInt64 i = 0; i < count && Good(r); i++) {
    PetscCall(ReadNode(r, Tag(r->version == 41 ? &tags : r)));
    if (parametric && (dimension < 3 || r->version == 41)) SkipReals(r, dimension);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadNodes(Reader *r)
{
  const int parametric = !strcasecmp(r->section, "ParametricNodes");
  const PetscInt64 count = r->version == 20 ? Size(r) : CountBlocks(r);

  PetscFunctionBegin;
  if (r->version == 20) StartData(r);
  for (PetscInt64 i = 0; i < count && Good(r); i++) {
    PetscCall(r->version == 20 ? ReadNode(r, Tag(r)) : ReadNodeBlock(r));
    if (!parametric) continue;
    const PetscInt64 dimension = Int(r);
    SkipInts(r, 1);
    if (dimension < 3) SkipReals(r, dimension);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { POINT, LINE, TRIANGLE, QUADRILATERAL, HEXAHEDRON, TETRAHEDRON, PRISM, PYRAMID, FAMILIES } Family;

typedef struct {
  Family family;
  int order, edges_only, nodes;
} Type;

static Type FindType(PetscInt64 number)
{
  /* By family and order: the complete elements, then those with nodes on their edges only. */
  static const uint8_t numbers[FAMILIES][2][10] = {
      {{15}},
      {{1, 8, 26, 27, 28, 62, 63, 64, 65, 66}},
      {{2, 9, 21, 23, 25, 42, 43, 44, 45, 46}, {0, 0, 20, 22, 24, 52, 53, 54, 55, 56}},
      {{3, 10, 36, 37, 38, 47, 48, 49, 50, 51}, {0, 16, 39, 40, 41, 57, 58, 59, 60, 61}},
      {{5, 12, 92, 93, 94, 95, 96, 97, 98}, {0, 17, 99, 100, 101, 102, 103, 104, 105}},
      {{4, 11, 29, 30, 31, 71, 72, 73, 74, 75}, {0, 0, 137, 32, 33, 79, 80, 81, 82, 83}},
      {{6, 13, 90, 91, 106, 107, 108, 109, 110}, {0, 18, 111, 112, 113, 114, 115, 116, 117}},
      {{7, 14, 118, 119, 120, 121, 122, 123, 124}, {0, 19, 125, 126, 127, 128, 129, 130, 131}}};
  const uint8_t *table = (const uint8_t *)numbers;
  const uint8_t *found = number > 0 && number < 256 ? memchr(table, (int)number, sizeof(numbers)) : NULL;

  if (!found) return (Type){.family = FAMILIES};
  const int i = (int)(found - table), order = i % 10 + 1, n = order + 1, edges_only = i / 10 % 2;
  const int nodes[2][FAMILIES] = {{1, n, n * (n + 1) / 2, n * n, n * n * n},
                                  {1, n, 3 * order, 4 * order, 12 * order - 4}};
  return (Type){(Family)(i / 20), order, edges_only, nodes[edges_only][i / 20]};
}

/* Reads the nodes of an element whose number, entity and group are known. */
static PetscErrorCode ReadElement(Reader *r, PetscInt64 type_number, FasdgGmshElement element)
{
  static const char *const others[] = {"tetrahedra", "prisms", "pyramids"};
  const Type type = FindType(type_number);
  const int kept = type.family == HEXAHEDRON || type.family == QUADRILATERAL ? type.nodes : type.family == LINE ? 2 : 0;

  PetscFunctionBegin;
  if (type.family == FAMILIES)
    FasdgDraftRefuse(r->draft, "element %lld has the unknown type %lld; mesh with hexahedra or quadrilaterals only",
                     (long long)element.cell.label, (long long)type_number);
  else if (type.family > HEXAHEDRON)
    FasdgDraftRefuse(r->draft,
                     "it has %s (element %lld), and only hexahedra are supported; in Gmsh, recombine it or set "
                     "Mesh.SubdivisionAlgorithm = 2",
                     others[type.family - TETRAHEDRON], (long long)element.cell.label);
  r->gmsh->import.has_triangles |= type.family == TRIANGLE;
  if (type.family == HEXAHEDRON) r->gmsh->import.dim = 3;
  element.dimension = type.family == HEXAHEDRON ? 3 : type.family == LINE ? 1 : 2;
  element.cell = (FasdgImportCell){element.cell.label, r->gmsh->numbers.count, type.order, type.edges_only};
  for (int i = 0; i < type.nodes && Good(r); i++) {
    const PetscInt64 node = Tag(r);

    if (i < kept) PetscCall(FasdgListAppend(&r->gmsh->numbers, sizeof(node), &node));
  }
  if (kept) PetscCall(FasdgListAppend(&r->gmsh->elements, sizeof(element), &element));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadElements2(Reader *r)
{
  PetscInt64 type = 0, tags = 0, run = 0;
  const PetscInt64 count = Size(r);

  PetscFunctionBegin;
  StartData(r);
  for (PetscInt64 i = 0; i < count && Good(r); i++, run--) {
    if (r->binary && run <= 0) { /* one header serves a run of elements */
      type = Int(r);
      run = Count(r, 4);
      tags = Count(r, 4);
    }
    FasdgGmshElement element = {.cell.label = Tag(r)};
    if (!r->binary) {
      type = Int(r);
      tags = Count(r, 4);
    }
    if (tags > 0) element.group = GroupNumber(r);
    if (tags > 1) element.entity = Int(r);
    SkipInts(r, tags - 2);
    PetscCall(ReadElement(r, type, element));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadElements(Reader *r)
{
  if (r->version == 20) return ReadElements2(r);
  PetscFunctionBegin;
  for (PetscInt64 block = CountBlocks(r); block > 0 && Good(r); block--) {
    const PetscInt64 first = Int(r), second = Int(r), type = Int(r), count = Size(r);

    for (PetscInt64 i = 0; i < count && Good(r); i++)
      PetscCall(
          ReadElement(r, type, (FasdgGmshElement){.cell.label = Tag(r), .entity = r->version == 41 ? second : first}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of values in the matrix of a periodic link, which each format announces in its own way. */
static PetscInt64 CountAffine(Reader *r)
{
  const char *at = r->at;

  if (r->version == 41) return Size(r);
  if (!r->binary) return Accept(r, "Affine") ? 16 : 0;
  if (Integer(r, r->size_bytes) < 0) return 16;
  r->at = at;
  return 0;
}

static PetscErrorCode ReadPeriodic(Reader *r)
{
  PetscFunctionBegin;
  if (r->version != 20) StartData(r);
  for (PetscInt64 i = Count(r, r->version == 41 ? r->size_bytes : 4); i > 0 && Good(r); i--) {
    const PetscInt64 dimension = Int(r), copy = Int(r), original = Int(r), values = CountAffine(r);
    FasdgGmshLink link = {dimension, .entity = {original, copy}, .has_motion = values >= 12,
                          .first = r->gmsh->numbers.count};

    for (int v = 0; v < 12 && link.has_motion; v++)
      *(v % 4 < 3 ? &link.motion.matrix[v / 4][v % 4] : &link.motion.to[v / 4]) = Real(r);
    SkipReals(r, link.has_motion ? values - 12 : values);
    link.count = (size_t)Size(r);
    for (size_t n = 0; n < 2 * link.count && Good(r); n++) {
      const PetscInt64 node = Tag(r);

      PetscCall(FasdgListAppend(&r->gmsh->numbers, sizeof(node), &node));
    }
    if (dimension > 0) PetscCall(FasdgListAppend(&r->gmsh->links, sizeof(link), &link));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSection(Reader *r)
{
  static const struct {
    const char *name;
    PetscErrorCode (*read)(Reader *);
  } sections[] = {{"MeshFormat", ReadFormat}, {"PhysicalNames", ReadNames},
                  {"Entities", ReadEntities}, {"PartitionedEntities", ReadPartitionedEntities},
                  {"Nodes", ReadNodes},       {"ParametricNodes", ReadNodes},
                  {"Elements", ReadElements}, {"Periodic", ReadPeriodic}};
  char end[sizeof(r->section) + 4];
  size_t s = 0;

  PetscFunctionBegin;
  (void)snprintf(end, sizeof(end), "$End%s", r->section);
  while (s < PETSC_STATIC_ARRAY_LENGTH(sections) && strcasecmp(r->section, sections[s].name) != 0) s++;
  if (!strcasecmp(r->section, "NOD"))
    FasdgDraftRefuse(r->draft, "Gmsh format 1 is not supported; convert it with gmsh -save -format msh41");
  else if (s == PETSC_STATIC_ARRAY_LENGTH(sections))
    while (r->at < r->end && (*r->at != '$' || strncasecmp(r->at, end, strlen(end)) != 0)) r->at++;
  else if (s > 0 && !r->version)
    FasdgDraftRefuse(r->draft, "section $%s comes before $MeshFormat; save the mesh again", r->section);
  else PetscCall(sections[s].read(r));
  r->binary = 0;
  if (!Accept(r, end)) Expected(r, end);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgGmshRead(FasdgDraft *draft, const FasdgText *text, FasdgGmsh *gmsh)
{
  Reader r = {.draft = draft, .gmsh = gmsh, .start = text->data, .at = text->data, .end = text->data + text->size};

  PetscFunctionBegin;
  /* Like Gmsh, pass over whatever stands between sections. */
  for (SkipBlanks(&r); r.at < r.end && Good(&r); SkipBlanks(&r)) {
    if (*r.at++ != '$') {
      r.at += strcspn(r.at, "\r\n");
      continue;
    }
    const size_t length = strcspn(r.at, " \t\r\n");
    (void)snprintf(r.section, sizeof(r.section), "%.*s", (int)PetscMin(length, sizeof(r.section) - 1), r.at);
    r.at += length;
    PetscCall(ReadSection(&r));
  }
  if (!r.version) FasdgDraftRefuse(draft, "it is no Gmsh mesh, as it lacks $MeshFormat; save it from Gmsh as .msh");
  PetscFunctionReturn(PETSC_SUCCESS);
}
