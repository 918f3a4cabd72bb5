/* Makes a draft of an Abaqus model. Sets of cells and the materials of sections become materials. Surfaces, sets of
   elements of one dimension less, and sets of nodes become boundaries. */
#include "formats/abaqus.h"
#include <ctype.h>
#include <strings.h>

static PetscInt FindNode(FasdgDraft *draft, const FasdgAbaqus *model, const FasdgAbaqusElement *element, int i)
{
  const PetscInt64 key = ((const PetscInt64 *)model->node_keys.data)[element->first + (size_t)i];
  const PetscInt place = FasdgKeysFind(&model->import.point_keys, key);

  if (place < 0)
    FasdgDraftRefuse(draft, "element %lld uses node %lld, which the file does not define; save the mesh again",
                     (long long)(element->key % FASDG_SCOPE), (long long)(key % FASDG_SCOPE));
  return place;
}

static PetscErrorCode AddCell(FasdgDraft *draft, FasdgAbaqus *model, FasdgAbaqusElement *element)
{
  static const int in_gmsh_order[20] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14};
  FasdgImport *import = &model->import;
  const int count = element->nodes;
  const FasdgImportCell cell = {element->key % FASDG_SCOPE, import->nodes.count, 1 + (count > 1 << import->dim),
                                count == (import->dim == 3 ? 20 : 8)};
  PetscInt nodes[27] = {0};

  PetscFunctionBegin;
  for (int i = 0; i < count; i++)
    nodes[i] = FindNode(draft, model, element, i < 20 && import->dim == 3 ? in_gmsh_order[i] : i);
  if (count == 27 && !draft->fault.code) FasdgAbaqusOrderMiddles(import->points.data, nodes);
  element->cell = (PetscInt)import->cells.count;
  PetscCall(FasdgListAppend(&import->cells, sizeof(cell), &cell));
  for (int i = 0; i < count; i++) PetscCall(FasdgListAppend(&import->nodes, sizeof(*nodes), nodes + i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCells(FasdgDraft *draft, FasdgAbaqus *model, FasdgList *element_keys)
{
  FasdgAbaqusElement *elements = model->elements.data;
  const FasdgKey *twice = FasdgKeysSort(&model->import.point_keys);

  PetscFunctionBegin;
  if (twice)
    FasdgDraftRefuse(draft, "node %lld is defined twice; renumber the nodes", (long long)(twice->key % FASDG_SCOPE));
  for (size_t e = 0; e < model->elements.count && !draft->fault.code; e++) {
    const FasdgKey key = {elements[e].key, (PetscInt)e};

    PetscCall(FasdgListAppend(element_keys, sizeof(key), &key));
    if (elements[e].dim == model->import.dim && elements[e].known) PetscCall(AddCell(draft, model, &elements[e]));
  }
  twice = FasdgKeysSort(element_keys);
  if (twice)
    FasdgDraftRefuse(draft, "element %lld is defined twice; renumber the elements",
                     (long long)(twice->key % FASDG_SCOPE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The face that an element's nodes make from this one on, or -1. A line has its ends first and last. */
static PetscInt FindFace(FasdgDraft *draft, const FasdgAbaqus *model, const FasdgAbaqusElement *element, int first)
{
  const int corners = draft->root->corners / 2;
  PetscInt vertex[4];

  if (first + corners > element->nodes) return -1;
  for (int k = 0; k < corners; k++)
    vertex[k] = FindNode(draft, model, element, element->dim == 1 ? k * (element->nodes - 1) : first + k);
  return FasdgDraftFindFace(draft, vertex);
}

/* The cells on the two sides of that face, or negative numbers. */
static void FindCells(FasdgDraft *draft, const FasdgAbaqus *model, const FasdgAbaqusElement *element, int first,
                      PetscInt cells[2])
{
  const PetscInt face = draft->root ? FindFace(draft, model, element, first) : -1;

  cells[0] = cells[1] = -1;
  if (face < 0) return;
  cells[0] = face / draft->root->faces;
  cells[1] = draft->root->neighbour[face];
}

/* An element of an unknown type may be a solid. Nothing is lost without it only if it is a cell's face, or lies over a
   cell, as user elements often do. */
static void CheckUnknowns(FasdgDraft *draft, const FasdgAbaqus *model)
{
  for (size_t u = 0; u < model->unknowns.count && !draft->fault.code; u++) {
    const FasdgAbaqusUnknown *unknown = (const FasdgAbaqusUnknown *)model->unknowns.data + u;
    const FasdgLine *line = (const FasdgLine *)model->deck.lines.data + unknown->line;
    PetscInt bottom[2], top[2];
    char type[256];
    const int corners = 1 << (model->import.dim - 1); /* of a face */
    int covered = 0;

    FindCells(draft, model, &unknown->element, 0, bottom);
    FindCells(draft, model, &unknown->element, unknown->element.nodes == corners ? 0 : corners, top);
    for (int i = 0; i < 4; i++) covered |= bottom[i / 2] >= 0 && bottom[i / 2] == top[i % 2];
    if (covered) continue;
    (void)FasdgLineParameter(line, "Type", type);
    FasdgLineRefuse(draft, line,
                    "element %lld has the unknown type %.20s and may be a solid; call it C3D8, C3D20 or C3D27 if it is "
                    "such a brick, or CPS4 or CPS8 in a plane, and otherwise remove it",
                    (long long)(unknown->element.key % FASDG_SCOPE), type);
  }
}

/* Nothing marks the end of a deck. One that stops among its cells was probably cut if it stops in mid-line with
   many nodes unused, or has quadrilaterals on unused nodes. */
static PetscErrorCode CheckWhole(FasdgDraft *draft, const FasdgAbaqus *model)
{
  const FasdgAbaqusElement *elements = model->elements.data;
  const FasdgLine *last = (const FasdgLine *)model->deck.lines.data + model->deck.lines.count - 1;
  const PetscInt *nodes = model->import.nodes.data;
  const size_t points = model->import.points.count;
  size_t unused = 0;
  char *used;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(points + 1, &used));
  for (size_t i = 0; i < model->import.nodes.count; i++) used[nodes[i]] = 1;
  for (size_t i = 0; i < points; i++) unused += !used[i];
  int cut = !*last->end && unused >= 4 && 20 * unused > points;
  for (size_t e = 0; e < model->elements.count && !draft->fault.code; e++)
    for (int i = 0; i < 4 && elements[e].dim == 2; i++)
      cut |= !used[PetscMax(FindNode(draft, model, &elements[e], i), 0)];
  if (cut) FasdgLineRefuse(draft, last, "the file ends among its elements and seems cut short; copy or save it again");
  PetscCall(PetscFree(used));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropRepeats(FasdgList *items)
{
  PetscInt count = (PetscInt)items->count;

  PetscFunctionBegin;
  if (count) PetscCall(PetscSortRemoveDupsInt(&count, items->data));
  items->count = (size_t)count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a node or element to a set: in a surface its faces, and in a set of nodes an element's corners. */
static PetscErrorCode AddItem(FasdgDraft *draft, FasdgAbaqus *model, const FasdgAbaqusEntry *entry, PetscInt item)
{
  FasdgAbaqusSet *sets = model->sets.data, *set = &sets[entry->set];
  const int corners = set->kind == FASDG_SET_NODES && entry->other >= 0 && sets[entry->other].kind != FASDG_SET_NODES;
  const FasdgAbaqusElement *element = corners ? (const FasdgAbaqusElement *)model->elements.data + item : NULL;
  const int count = element ? (element->dim == 3 ? element->nodes : element->dim == 2 ? 4 : 0) : entry->faces ? 6 : 1;

  PetscFunctionBegin;
  for (int i = 0; i < count; i++) {
    const PetscInt value = element ? FindNode(draft, model, element, i) : entry->faces ? 6 * item + i : item;

    if (entry->faces && !(entry->faces >> i & 1)) continue;
    PetscCall(FasdgListAppend(&set->items, sizeof(value), &value));
    FasdgDraftCheckGrowth(draft, ++model->items / 4);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRange(FasdgDraft *draft, FasdgAbaqus *model, const FasdgAbaqusEntry *entry,
                               const FasdgList *keys)
{
  const FasdgKey *entries = keys->data;

  PetscFunctionBegin;
  if (entry->faces && FasdgKeysFind(keys, entry->first) < 0)
    FasdgLineRefuse(draft, (const FasdgLine *)model->deck.lines.data + entry->line,
                    "the surface uses element %lld, which the file does not define; save the mesh again",
                    (long long)(entry->first % FASDG_SCOPE));
  for (size_t i = FasdgKeysBound(keys, entry->first); i < keys->count && entries[i].key <= entry->last; i++)
    if ((entries[i].key - entry->first) % entry->step == 0) PetscCall(AddItem(draft, model, entry, entries[i].place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ranges first, then sets within sets in the order of the file, and last all that is made from sets of elements. */
static PetscErrorCode FillSets(FasdgDraft *draft, FasdgAbaqus *model, const FasdgList *element_keys)
{
  const FasdgAbaqusEntry *entries = model->entries.data;
  FasdgAbaqusSet *sets = model->sets.data;

  PetscFunctionBegin;
  for (size_t s = 0; s < model->sets.count; s++)
    if (sets[s].defined_at < 0)
      FasdgLineRefuse(draft, (const FasdgLine *)model->deck.lines.data + sets[s].used_at,
                      "it uses the set \"%.80s\", which the file does not define; correct the name", sets[s].name);
  for (int pass = 0; pass < 3; pass++)
    for (size_t e = 0; e < model->entries.count && !draft->fault.code; e++) {
      const FasdgAbaqusEntry *entry = &entries[e];
      const FasdgSetKind kind = sets[entry->set].kind;

      if (pass != (entry->other < 0 ? 0 : kind == FASDG_SET_ELEMENTS ? 1 : 2) || entry->other == entry->set) continue;
      if (entry->other < 0) {
        PetscCall(AddRange(draft, model, entry, kind == FASDG_SET_NODES ? &model->import.point_keys : element_keys));
        continue;
      }
      FasdgList *items = &sets[entry->other].items;
      PetscCall(DropRepeats(items));
      for (size_t i = 0; i < items->count; i++) PetscCall(AddItem(draft, model, entry, ((PetscInt *)items->data)[i]));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt FindTag(const FasdgSets *sets, const char name[])
{
  for (size_t t = 0; t < sets->tags.count; t++)
    if (!strcasecmp(((const FasdgTag *)sets->tags.data)[t].name, name)) return (PetscInt)t;
  return -1;
}

/* Puts a face or cell into the set of a name. *tag remembers that set, and starts at -1. */
static PetscErrorCode Join(FasdgSets *sets, const char name[], PetscInt *tag, PetscInt item)
{
  PetscFunctionBegin;
  if (item < 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (*tag < 0) *tag = FindTag(sets, name);
  if (*tag < 0) PetscCall(FasdgSetsAdd(sets, 0, name, tag));
  PetscCall(FasdgSetsJoin(sets, *tag, item));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TagElements(FasdgDraft *draft, const FasdgAbaqus *model, const FasdgAbaqusSet *set,
                                  const char name[])
{
  static const int face_of[2][6] = {{2, 1, 3, 0, -1, -1}, {4, 5, 2, 1, 3, 0}}; /* S1 to S6 */
  const int surface = set->kind == FASDG_SET_SURFACE, dim = model->import.dim;
  PetscInt boundary = -1, material = -1;

  PetscFunctionBegin;
  for (size_t i = 0; i < set->items.count; i++) {
    const PetscInt item = ((const PetscInt *)set->items.data)[i];
    const FasdgAbaqusElement *element = (const FasdgAbaqusElement *)model->elements.data + (surface ? item / 6 : item);
    const int face = face_of[dim - 2][item % 6], cell = element->dim == dim && element->known;
    if (element->dim == dim - 1)
      PetscCall(Join(&draft->boundaries, name, &boundary, FindFace(draft, model, element, 0)));
    else if (cell && !surface) PetscCall(Join(&draft->materials, name, &material, element->cell));
    else if (cell && face >= 0) PetscCall(Join(&draft->boundaries, name, &boundary, 2 * dim * element->cell + face));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A set of nodes holds the faces on the boundary whose corners it holds. */
static PetscErrorCode TagNodes(FasdgDraft *draft, const FasdgAbaqusSet *set, const char name[], const FasdgList *faces)
{
  PetscInt boundary = -1;

  PetscFunctionBegin;
  for (size_t f = 0; f < faces->count && (int)set->items.count >= draft->root->corners / 2; f++) {
    const PetscInt face = ((const PetscInt *)faces->data)[f];
    PetscInt place = 0;

    for (int k = 0; k < 4 && place >= 0; k++)
      PetscCall(
          PetscFindInt(FasdgDraftFaceVertex(draft, face, k), (PetscInt)set->items.count, set->items.data, &place));
    if (place >= 0) PetscCall(Join(&draft->boundaries, name, &boundary, face));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Preprocessors add sets of their own: of the bricks behind a surface, as in SS1_S3, and of all nodes. */
static PetscBool IsAuxiliary(const FasdgAbaqus *model, const FasdgAbaqusSet *set)
{
  const size_t length = strlen(set->name);

  if (set->internal) return PETSC_TRUE;
  if (set->kind == FASDG_SET_NODES) {
    const size_t all = FasdgKeysBound(&model->import.point_keys, FASDG_SCOPE * (set->instance + 1)) -
                       FasdgKeysBound(&model->import.point_keys, FASDG_SCOPE * set->instance);

    return set->implicit && set->items.count == all ? PETSC_TRUE : PETSC_FALSE;
  }
  for (size_t e = 0; e < model->entries.count && length > 3 && !strncasecmp(set->name + length - 3, "_S", 2); e++) {
    const FasdgAbaqusEntry *entry = (const FasdgAbaqusEntry *)model->entries.data + e;

    if (entry->faces && entry->other == set - (const FasdgAbaqusSet *)model->sets.data) return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

/* A set takes the number that its name ends in, as Cubit's SS2 and Gmsh's Surface11 suggest, unless an earlier one has
   it. The others count on from the largest. */
static void NumberTags(FasdgSets *sets)
{
  FasdgTag *tags = sets->tags.data;
  PetscInt largest = 0;

  for (size_t t = 0; t < sets->tags.count; t++) {
    const char *end = tags[t].name + strlen(tags[t].name), *digits = end;

    while (digits > tags[t].name && isdigit((unsigned char)digits[-1])) digits--;
    tags[t].number = end - digits < 10 ? (PetscInt)strtol(digits, NULL, 10) : 0;
    for (size_t before = 0; before < t && tags[t].number; before++)
      if (tags[before].number == tags[t].number) tags[t].number = 0;
    largest = PetscMax(largest, tags[t].number);
  }
  for (size_t t = 0; t < sets->tags.count; t++)
    if (!tags[t].number) tags[t].number = ++largest;
}

/* Sets of the same name merge. Where there are several instances, "instance.set" names each one's share too. */
static PetscErrorCode TagSets(FasdgDraft *draft, FasdgAbaqus *model)
{
  const FasdgTag *instances = model->instances.data;
  FasdgAbaqusSet *sets = model->sets.data;
  FasdgList faces = {0};
  size_t named_faces = 0; /* tags made from faces, which say more than nodes of the same name */

  PetscFunctionBegin;
  for (PetscInt face = 0; face < draft->root->faces * draft->root->cells; face++)
    if (draft->root->neighbour[face] < 0) PetscCall(FasdgListAppend(&faces, sizeof(face), &face));
  for (int pass = 0; pass < 2 * FASDG_SET_KINDS; pass++) {
    if (pass <= 2 * FASDG_SET_NODES) named_faces = draft->boundaries.tags.count;
    for (size_t s = 0; s < model->sets.count; s++) {
      FasdgAbaqusSet *set = &sets[s];
      char name[sizeof(set->name)];

      if (pass != 2 * (int)set->kind + set->implicit) continue;
      PetscCall(DropRepeats(&set->items));
      if (IsAuxiliary(model, set)) continue;
      PetscCall(PetscStrncpy(name, set->name, sizeof(name)));
      for (int qualified = 0; qualified <= (set->instance && model->instances.count > 1); qualified++) {
        if (qualified)
          PetscCall(PetscSNPrintf(name, sizeof(name), "%s.%s", instances[set->instance - 1].name, set->name));
        if (set->kind != FASDG_SET_NODES) PetscCall(TagElements(draft, model, set, name));
        else if ((size_t)FindTag(&draft->boundaries, name) >= named_faces)
          PetscCall(TagNodes(draft, set, name, &faces));
      }
    }
  }
  NumberTags(&draft->boundaries);
  NumberTags(&draft->materials);
  PetscCall(PetscFree(faces.data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Convert(FasdgDraft *draft, FasdgAbaqus *model, FasdgList *element_keys)
{
  PetscFunctionBegin;
  if (!draft->fault.code) PetscCall(FasdgAbaqusRead(draft, model));
  if (!draft->fault.code) PetscCall(AddCells(draft, model, element_keys));
  if (!draft->fault.code && model->ends_in == model->import.dim) PetscCall(CheckWhole(draft, model));
  if (model->import.cells.count || !model->unknowns.count) PetscCall(FasdgImportToDraft(&model->import, draft));
  CheckUnknowns(draft, model);
  if (draft->fault.code || !draft->root) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FillSets(draft, model, element_keys));
  if (!draft->fault.code) PetscCall(TagSets(draft, model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDraftFromAbaqus(FasdgDraft *draft, const FasdgText *text, const char path[])
{
  FasdgAbaqus model = {.import.dim = 2};
  FasdgList element_keys = {0};

  PetscFunctionBegin;
  PetscErrorCode code = FasdgDeckRead(draft, text, path, &model.deck);
  if (!code) code = Convert(draft, &model, &element_keys);
  for (size_t s = 0; s < model.sets.count; s++) PetscCall(PetscFree(((FasdgAbaqusSet *)model.sets.data)[s].items.data));
  void *lists[] = {model.instances.data, model.sets.data,   model.entries.data, model.elements.data,
                   model.node_keys.data, element_keys.data, model.unknowns.data};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(lists); i++) PetscCall(PetscFree(lists[i]));
  PetscCall(FasdgImportClear(&model.import));
  PetscCall(FasdgDeckClear(&model.deck));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
