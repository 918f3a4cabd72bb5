/* The keywords of an Abaqus deck that define a mesh. An instance is made by reading the lines of its part again. */
#include "formats/abaqus.h"
#include <ctype.h>
#include <strings.h>

typedef struct {
  FasdgDraft *draft;
  FasdgAbaqus *model;
  const FasdgLine *lines;
  PetscInt at, end;  /* the keyword line, and the line behind its data */
  PetscInt instance; /* that is being read */
} Reader;

static int Good(const Reader *r)
{
  return !r->draft->fault.code;
}

static PetscInt64 ParseNumber(const Reader *r, const FasdgLine *line, const char field[])
{
  char *end;
  const long long number = strtoll(field, &end, 10);

  if (end > field && !*end && number >= 0 && number < FASDG_SCOPE) return number;
  FasdgLineRefuse(r->draft, line, "expected the number of a node or element but found \"%.40s\"; correct it", field);
  return 0;
}

/* Reads up to most numbers. Empty and missing ones are zero, as in Abaqus. */
static int ParseReals(const Reader *r, FasdgLine line, int most, PetscReal values[])
{
  char field[256], *end;
  int count = 0;

  for (int i = 0; i < most; i++) {
    count += FasdgLineNext(&line, field) ? 1 : 0;
    char *exponent = strpbrk(field, "dD"); /* Fortran's */
    if (exponent) *exponent = 'e';
    values[i] = strtod(field, &end);
    if (*end) FasdgLineRefuse(r->draft, &line, "expected a coordinate but found \"%.40s\"; correct it", field);
  }
  return count;
}

static PetscInt FindInstance(const Reader *r, const char name[], size_t length)
{
  const FasdgTag *instances = r->model->instances.data;

  for (size_t i = 0; i < r->model->instances.count; i++)
    if (!strncasecmp(instances[i].name, name, length) && !instances[i].name[length]) return (PetscInt)i + 1;
  return 0;
}

/* Takes "instance." off the front of a name or number, and returns the rest. */
static const char *Qualify(const Reader *r, const char word[], PetscInt *instance)
{
  const char *dot = strchr(word, '.');
  const PetscInt named = dot ? FindInstance(r, word, (size_t)(dot - word)) : 0;

  if (named) *instance = named;
  return named ? dot + 1 : word;
}

static PetscErrorCode FindSet(Reader *r, FasdgSetKind kind, PetscInt instance, const char name[], PetscInt *index)
{
  const FasdgAbaqusSet *sets = r->model->sets.data;
  FasdgAbaqusSet set = {.kind = kind, .instance = instance, .defined_at = -1, .used_at = r->at};

  PetscFunctionBegin;
  for (*index = (PetscInt)r->model->sets.count - 1; *index >= 0; --*index)
    if (sets[*index].kind == kind && sets[*index].instance == instance && !strcasecmp(sets[*index].name, name))
      PetscFunctionReturn(PETSC_SUCCESS);
  *index = (PetscInt)r->model->sets.count;
  FasdgDraftCheckGrowth(r->draft, 8 * r->model->sets.count);
  PetscCall(PetscStrncpy(set.name, name, sizeof(set.name)));
  PetscCall(FasdgListAppend(&r->model->sets, sizeof(set), &set));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A word as Abaqus's manual spells it. */
static const char *Capitals(const char word[], char capitals[256])
{
  for (size_t i = 0; i == 0 || word[i - 1]; i++) capitals[i] = (char)toupper((unsigned char)word[i]);
  return capitals;
}

/* The set that a parameter of the keyword names, or -1. */
static PetscErrorCode DefineSet(Reader *r, FasdgSetKind kind, const char parameter[], int implicit, PetscInt *index)
{
  char name[256];

  PetscFunctionBegin;
  *index = -1;
  if (!FasdgLineParameter(&r->lines[r->at], parameter, name) || !name[0]) {
    if (!implicit)
      FasdgLineRefuse(r->draft, &r->lines[r->at], "the keyword lacks %s=; add it", Capitals(parameter, name));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FindSet(r, kind, r->instance, name, index));
  FasdgAbaqusSet *set = (FasdgAbaqusSet *)r->model->sets.data + *index;
  set->defined_at = r->at;
  set->implicit = implicit;
  set->internal = kind != FASDG_SET_SURFACE && FasdgLineParameter(&r->lines[r->at], "INTernal", NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddKey(Reader *r, PetscInt set, PetscInt64 key, int faces)
{
  FasdgList *list = &r->model->entries;
  FasdgAbaqusEntry *last = list->count ? (FasdgAbaqusEntry *)list->data + list->count - 1 : NULL;
  const FasdgAbaqusEntry entry = {set, -1, key, key, 1, faces, r->at};

  PetscFunctionBegin;
  if (last && last->set == set && last->other < 0 && last->step == 1 && last->last + 1 == key && !faces) last->last++;
  else if (set >= 0) PetscCall(FasdgListAppend(list, sizeof(entry), &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a field that holds a number, or the name of a set of this kind. */
static PetscErrorCode AddField(Reader *r, PetscInt set, FasdgSetKind kind, PetscInt instance, const char field[],
                               int faces)
{
  const char *word = Qualify(r, field, &instance);
  FasdgAbaqusEntry entry = {.set = set, .faces = faces, .line = r->at};

  PetscFunctionBegin;
  if (!*word || set < 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (!word[strspn(word, "+0123456789")])
    PetscCall(AddKey(r, set, FASDG_SCOPE * instance + ParseNumber(r, &r->lines[r->at], word), faces));
  else {
    PetscCall(FindSet(r, kind, instance, word, &entry.other));
    PetscCall(FasdgListAppend(&r->model->entries, sizeof(entry), &entry));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadNodes(Reader *r)
{
  char field[256];
  PetscInt set;

  PetscFunctionBegin;
  if (FasdgLineParameter(&r->lines[r->at], "System", field) && !FasdgFieldIs(field, "Rectangular"))
    FasdgLineRefuse(r->draft, &r->lines[r->at], "SYSTEM=%.20s is not supported; give Cartesian coordinates", field);
  PetscCall(DefineSet(r, FASDG_SET_NODES, "Nset", 1, &set));
  for (PetscInt i = r->at + 1; i < r->end && Good(r); i++) {
    FasdgLine line = r->lines[i];
    PetscReal x[3];

    (void)FasdgLineNext(&line, field);
    const PetscInt64 key = FASDG_SCOPE * r->instance + ParseNumber(r, &line, field);
    (void)ParseReals(r, line, 3, x);
    PetscCall(FasdgImportPoint(&r->model->import, key, x));
    PetscCall(AddKey(r, set, key, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads an element from line *at on. A brick may take several lines. It may also list more nodes than it needs, as
   CalculiX allows, unless those could be the next brick's. */
static PetscErrorCode ReadElement(Reader *r, int needed, PetscInt *at, FasdgAbaqusElement *element)
{
  const PetscInt first = *at;
  char field[256];

  PetscFunctionBegin;
  *element = (FasdgAbaqusElement){.first = r->model->node_keys.count, .nodes = -1};
  while (element->nodes < needed && *at < r->end)
    for (FasdgLine line = r->lines[(*at)++]; FasdgLineNext(&line, field);) {
      if (!field[0]) continue;
      const PetscInt64 key =
          FASDG_SCOPE * r->instance + (needed || isdigit((unsigned char)field[0]) ? ParseNumber(r, &line, field) : 0);
      if (element->nodes++ < 0) element->key = key;
      else PetscCall(FasdgListAppend(&r->model->node_keys, sizeof(key), &key));
    }
  const int spare = needed == 8 && *at > first + 1 ? 0 : 7;
  if (needed && (element->nodes < needed || element->nodes > needed + spare))
    FasdgLineRefuse(r->draft, &r->lines[first],
                    "element %lld does not have %d nodes: the file is cut short or damaged, or TYPE= is wrong; save it "
                    "again with all nodes of each element",
                    (long long)(element->key % FASDG_SCOPE), needed);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadElements(Reader *r)
{
  const FasdgAbaqusType type = FasdgAbaqusReadType(r->draft, &r->lines[r->at]);
  FasdgAbaqus *model = r->model;
  FasdgAbaqusElement element;
  PetscInt set;

  PetscFunctionBegin;
  PetscCall(DefineSet(r, FASDG_SET_ELEMENTS, "Elset", 1, &set));

  for (PetscInt i = r->at + 1; i < r->end && Good(r);) {
    PetscCall(ReadElement(r, type.nodes, &i, &element));
    const FasdgAbaqusUnknown unknown = {element, r->at};
    const int nodes = element.nodes, quadrilateral = nodes == 4 || (type.known && (nodes == 8 || nodes == 9));

    if (!type.known && nodes >= 4) PetscCall(FasdgListAppend(&model->unknowns, sizeof(unknown), &unknown));
    if (type.nodes) element.nodes = type.nodes;
    element.dim = type.nodes ? 3 : quadrilateral ? 2 : nodes == 2 || (type.line && nodes == 3);
    element.known = type.known;
    model->import.dim = PetscMax(model->import.dim, element.dim);
    model->import.has_triangles |= type.known && !element.dim;
    model->ends_in = r->end == (PetscInt)model->deck.lines.count ? element.dim : 0;
    PetscCall(FasdgListAppend(&model->elements, sizeof(element), &element));
    PetscCall(AddKey(r, set, element.key, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadRange(Reader *r, PetscInt set, PetscInt instance, FasdgLine line)
{
  PetscInt64 values[3] = {0, 0, 1};
  char field[256];

  PetscFunctionBegin;
  for (int i = 0; i < 3; i++)
    if ((FasdgLineNext(&line, field) && field[0]) || i < 2) values[i] = ParseNumber(r, &line, field);
  const PetscInt64 base = FASDG_SCOPE * instance;
  const FasdgAbaqusEntry entry = {set, -1, base + values[0], base + values[1], PetscMax(values[2], 1), 0, r->at};
  PetscCall(FasdgListAppend(&r->model->entries, sizeof(entry), &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSet(Reader *r)
{
  const FasdgLine *keyword = &r->lines[r->at];
  const FasdgSetKind kind = FasdgLineIs(keyword, "NSet") ? FASDG_SET_NODES : FASDG_SET_ELEMENTS;
  const PetscBool generate = FasdgLineParameter(keyword, "Generate", NULL);
  PetscInt set, instance = r->instance;
  char field[256];

  PetscFunctionBegin;
  if (FasdgLineParameter(keyword, "INStance", field)) {
    instance = FindInstance(r, field, strlen(field));
    if (!instance) FasdgLineRefuse(r->draft, keyword, "there is no instance %.80s; define it first", field);
  }
  PetscCall(DefineSet(r, kind, kind == FASDG_SET_NODES ? "Nset" : "Elset", 0, &set));
  if (kind == FASDG_SET_NODES && FasdgLineParameter(keyword, "Elset", field))
    PetscCall(AddField(r, set, FASDG_SET_ELEMENTS, instance, field, 0));
  for (PetscInt i = r->at + 1; i < r->end && Good(r); i++) {
    FasdgLine line = r->lines[i];

    if (generate) PetscCall(ReadRange(r, set, instance, line));
    while (!generate && FasdgLineNext(&line, field)) PetscCall(AddField(r, set, kind, instance, field, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSurface(Reader *r)
{

  char field[256], label[256];
  PetscInt set;

  PetscFunctionBegin;
  (void)FasdgLineParameter(&r->lines[r->at], "TYpe", field);
  const int of_nodes = FasdgFieldIs(field, "Node");
  if ((field[0] && !of_nodes && !FasdgFieldIs(field, "ELement")) ||
      FasdgLineParameter(&r->lines[r->at], "COmbine", NULL) || FasdgLineParameter(&r->lines[r->at], "CRop", NULL))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DefineSet(r, of_nodes ? FASDG_SET_NODES : FASDG_SET_SURFACE, "NAme", 0, &set));
  for (PetscInt i = r->at + 1; i < r->end && Good(r); i++) {
    FasdgLine line = r->lines[i];

    (void)FasdgLineNext(&line, field);
    (void)FasdgLineNext(&line, label);
    const int letter = toupper((unsigned char)label[0]); /* a shell has the edges E1 to E4 */
    const int numbered = (letter == 'S' || letter == 'E') && isdigit((unsigned char)label[1]);
    if (numbered && (label[1] < '1' || label[1] > '6' || label[2]))
      FasdgLineRefuse(r->draft, &line, "an element has no face %.20s; give S1 to S6", label);
    else if (of_nodes) PetscCall(AddField(r, set, FASDG_SET_NODES, r->instance, field, 0));
    else PetscCall(AddField(r, set, FASDG_SET_ELEMENTS, r->instance, field, numbered ? 1 << (label[1] - '1') : 63));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSection(Reader *r)
{
  char name[256];
  PetscInt set;

  PetscFunctionBegin;
  PetscCall(DefineSet(r, FASDG_SET_MATERIAL, "Material", 1, &set));
  (void)FasdgLineParameter(&r->lines[r->at], "Elset", name);
  PetscCall(AddField(r, set, FASDG_SET_ELEMENTS, r->instance, name, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* To pass over these would give another mesh than the user's. */
static PetscErrorCode RefuseGenerator(Reader *r)
{
  const FasdgLine *line = &r->lines[r->at];

  if (r->end > r->at + 1 || !FasdgLineIs(line, "SYStem"))
    FasdgLineRefuse(r->draft, line, "%.*s is not supported; write out all nodes and elements in global coordinates",
                    (int)PetscMin(strcspn(line->start, ",\r\n"), 40), line->start);
  return PETSC_SUCCESS;
}

static PetscInt NextKeyword(const Reader *r, PetscInt at)
{
  do at++;
  while (at < (PetscInt)r->model->deck.lines.count && *r->lines[at].start != '*');
  return at;
}

static PetscErrorCode ReadKeywords(Reader *r, PetscInt first, PetscInt end)
{
  static const struct {
    const char *name;
    PetscErrorCode (*read)(Reader *);
  } keywords[] = {
      {"NODe", ReadNodes},         {"ELEment", ReadElements},   {"NSet", ReadSet},
      {"ELSet", ReadSet},          {"SURface", ReadSurface},    {"SOLIdsection", ReadSection},
      {"NGen", RefuseGenerator},   {"NFill", RefuseGenerator},  {"NCopy", RefuseGenerator},
      {"NMap", RefuseGenerator},   {"ELGen", RefuseGenerator},  {"ELCopy", RefuseGenerator},
      {"SYStem", RefuseGenerator}, {"IMPOrt", RefuseGenerator}, {"SYMMETRICModelgeneration", RefuseGenerator}};
  const FasdgAbaqus *model = r->model;

  PetscFunctionBegin;
  for (r->at = first; r->at < end && Good(r); r->at = r->end) {
    size_t k = 0;

    r->end = NextKeyword(r, r->at);
    while (k < PETSC_STATIC_ARRAY_LENGTH(keywords) && !FasdgLineIs(&r->lines[r->at], keywords[k].name)) k++;
    if (k < PETSC_STATIC_ARRAY_LENGTH(keywords)) PetscCall(keywords[k].read(r));
    else FasdgAbaqusCheckSkipped(r->draft, &r->lines[r->at]);
    FasdgDraftCheckGrowth(r->draft, model->import.points.count + 4 * model->elements.count + model->entries.count);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The line that closes the block at this one. */
static PetscInt BlockEnd(const Reader *r, PetscInt at, const char keyword[])
{
  PetscInt end = at;
  char name[256];

  while (end < (PetscInt)r->model->deck.lines.count && !FasdgLineIs(&r->lines[end], keyword)) end++;
  if (end == (PetscInt)r->model->deck.lines.count)
    FasdgLineRefuse(r->draft, &r->lines[at], "*END %s is missing, so the file is cut short; copy or save it again",
                    Capitals(keyword + 3, name));
  return end;
}

/* A line of three numbers translates. One of seven rotates about the axis through two points, by degrees. */
static FasdgMotion ParseMotion(const Reader *r, const FasdgLine *line)
{
  const PetscReal origin[3] = {0};
  PetscReal v[7], axis[3];

  if (ParseReals(r, *line, 7, v) < 7) return FasdgTranslation(origin, v);
  FasdgMotion motion = FasdgTranslation(v, v);
  const PetscReal cosine = PetscCosReal(v[6] * PETSC_PI / 180), sine = PetscSinReal(v[6] * PETSC_PI / 180);
  FasdgSubtract(v + 3, v, axis);
  if (!(FasdgNormalise(axis) > 0) && v[6] != 0) FasdgLineRefuse(r->draft, line, "the axis has no length; correct it");
  for (int i = 0; i < 3; i++) {
    for (int j = 0; j < 3; j++) motion.matrix[i][j] = (1 - cosine) * axis[i] * axis[j] + (i == j ? cosine : 0);
    motion.matrix[i][(i + 1) % 3] -= sine * axis[(i + 2) % 3];
    motion.matrix[i][(i + 2) % 3] += sine * axis[(i + 1) % 3];
  }
  return motion;
}

/* parts holds the name and the first line of each. */
static PetscErrorCode ReadInstance(Reader *r, const FasdgList *parts, PetscInt at, PetscInt end)
{
  FasdgList *points = &r->model->import.points;
  const FasdgTag *part = NULL;
  const size_t first = points->count;
  FasdgTag instance = {0};
  char name[256];

  PetscFunctionBegin;
  (void)FasdgLineParameter(&r->lines[at], "Part", name);
  for (size_t p = 0; p < parts->count; p++)
    if (!strcasecmp(((const FasdgTag *)parts->data)[p].name, name)) part = (const FasdgTag *)parts->data + p;
  if (!part) {
    FasdgLineRefuse(r->draft, &r->lines[at], "there is no part \"%.80s\"; define it before its instance", name);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  (void)FasdgLineParameter(&r->lines[at], "NAme", instance.name);
  PetscCall(FasdgListAppend(&r->model->instances, sizeof(instance), &instance));
  r->instance = (PetscInt)r->model->instances.count;
  PetscCall(ReadKeywords(r, part->number, BlockEnd(r, part->number, "ENDPart")));
  PetscCall(ReadKeywords(r, at, end));
  r->instance = 0;
  for (PetscInt i = at + 1; i < PetscMin(NextKeyword(r, at), at + 3); i++) {
    const FasdgMotion motion = ParseMotion(r, &r->lines[i]);

    for (size_t p = first; p < points->count; p++)
      FasdgMove(&motion, (PetscReal *)points->data + 3 * p, (PetscReal *)points->data + 3 * p);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAbaqusRead(FasdgDraft *draft, FasdgAbaqus *model)
{
  Reader r = {.draft = draft, .model = model, .lines = model->deck.lines.data};
  FasdgList parts = {0};

  PetscFunctionBegin;
  for (PetscInt at = 0, end; at < (PetscInt)model->deck.lines.count && Good(&r); at = end) {
    FasdgTag part = {.number = at};

    end = NextKeyword(&r, at);
    if (FasdgLineIs(&r.lines[at], "ASsembly")) (void)BlockEnd(&r, at, "ENDAssembly");
    else if (FasdgLineIs(&r.lines[at], "PART")) {
      end = BlockEnd(&r, at, "ENDPart");
      (void)FasdgLineParameter(&r.lines[at], "NAme", part.name);
      PetscCall(FasdgListAppend(&parts, sizeof(part), &part));
    } else if (FasdgLineIs(&r.lines[at], "INStance")) {
      end = BlockEnd(&r, at, "ENDInstance");
      PetscCall(ReadInstance(&r, &parts, at, end));
    } else PetscCall(ReadKeywords(&r, at, end));
  }
  /* Some programs write parts and no assembly. Each then stands for itself. */
  const FasdgTag *list = parts.data;
  for (size_t p = 0, bare = model->instances.count ? 0 : parts.count; p < bare; p++) {
    PetscCall(FasdgListAppend(&model->instances, sizeof(*list), &list[p]));
    r.instance = parts.count > 1 ? (PetscInt)p + 1 : 0;
    PetscCall(ReadKeywords(&r, list[p].number, BlockEnd(&r, list[p].number, "ENDPart")));
  }
  PetscCall(PetscFree(parts.data));
  PetscFunctionReturn(PETSC_SUCCESS);
}
