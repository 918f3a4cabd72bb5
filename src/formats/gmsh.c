/* Makes a draft of the sections of a Gmsh file: physical groups become sets, and periodic surfaces periods. */
#include "formats/gmsh.h"

static int CompareGroups(const void *first, const void *second)
{
  const FasdgGmshGroup *a = first, *b = second;

  if (a->dimension != b->dimension) return a->dimension < b->dimension ? -1 : 1;
  return (a->entity > b->entity) - (a->entity < b->entity);
}

/* The first group of this entity in the sorted list, or of the next. */
static size_t FirstGroup(const FasdgGmsh *gmsh, const FasdgGmshGroup *entity)
{
  const FasdgGmshGroup *groups = gmsh->groups.data;
  size_t low = 0, high = gmsh->groups.count;

  while (low < high) {
    const size_t middle = low + (high - low) / 2;

    if (CompareGroups(&groups[middle], entity) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

/* Makes a set for each physical number of a dimension, in rising order, and a list of keys that finds it. */
static PetscErrorCode MakeSets(const FasdgGmsh *gmsh, int dimension, FasdgSets *sets, FasdgList *keys)
{
  const FasdgGmshGroup *groups = gmsh->groups.data;
  const FasdgGmshElement *elements = gmsh->elements.data;
  const FasdgGmshName *names = gmsh->names.data;
  FasdgKey key = {0};
  size_t count = 0;

  PetscFunctionBegin;
  for (size_t i = 0; i < gmsh->groups.count + gmsh->elements.count; i++) {
    const FasdgGmshElement *element = i < gmsh->groups.count ? NULL : &elements[i - gmsh->groups.count];
    const PetscInt64 number = element ? element->group : groups[i].number;

    if ((element ? element->dimension : groups[i].dimension) != dimension || !number || number == key.key) continue;
    key.key = number;
    PetscCall(FasdgListAppend(keys, sizeof(key), &key));
  }
  (void)FasdgKeysSort(keys);
  FasdgKey *entries = keys->data;
  for (size_t i = 0; i < keys->count; i++) {
    if (count && entries[i].key == entries[count - 1].key) continue;
    entries[count] = entries[i];
    PetscCall(FasdgSetsAdd(sets, (PetscInt)entries[i].key, "", &entries[count++].place));
  }
  keys->count = count;
  for (size_t i = 0; i < gmsh->names.count; i++) {
    const PetscInt set = names[i].dimension == dimension ? FasdgKeysFind(keys, names[i].number) : -1;

    if (set >= 0) PetscCall(PetscStrncpy(((FasdgTag *)sets->tags.data)[set].name, names[i].name, sizeof(names->name)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt FindNode(FasdgDraft *draft, const FasdgGmsh *gmsh, const FasdgGmshElement *element, int i)
{
  const PetscInt64 number = ((const PetscInt64 *)gmsh->numbers.data)[element->cell.first + (size_t)i];
  const PetscInt place = FasdgKeysFind(&gmsh->import.point_keys, number);

  if (place < 0)
    FasdgDraftRefuse(draft, "element %lld uses node %lld, which the file does not define; save the mesh again",
                     (long long)element->cell.label, (long long)number);
  return place;
}

typedef struct {
  const PetscInt64 *corners;
  size_t bytes, element;
} Sorted;

static int CompareCorners(const void *first, const void *second)
{
  const Sorted *a = first, *b = second;
  const int order = memcmp(a->corners, b->corners, a->bytes);

  return order ? order : (a->element > b->element) - (a->element < b->element);
}

/* Format 2 repeats a cell for each of its groups. Sets original[e] to the first element with e's corners. */
static PetscErrorCode FindRepeats(const FasdgGmsh *gmsh, size_t original[])
{
  const FasdgGmshElement *elements = gmsh->elements.data;
  FasdgList list = {0};

  PetscFunctionBegin;
  for (size_t e = 0; e < gmsh->elements.count; e++) {
    const Sorted item = {(const PetscInt64 *)gmsh->numbers.data + elements[e].cell.first,
                         sizeof(PetscInt64) << gmsh->import.dim, e};

    original[e] = e;
    if (elements[e].dimension == gmsh->import.dim && elements[e].group)
      PetscCall(FasdgListAppend(&list, sizeof(item), &item));
  }
  FasdgListSort(&list, sizeof(Sorted), CompareCorners);
  const Sorted *sorted = list.data;
  for (size_t i = 1; i < list.count; i++) {
    const size_t e = sorted[i].element, before = sorted[i - 1].element;

    if (memcmp(sorted[i].corners, sorted[i - 1].corners, sorted[i].bytes) != 0) continue;
    if (elements[e].group != elements[before].group && elements[e].entity == elements[before].entity)
      original[e] = original[before];
  }
  PetscCall(PetscFree(list.data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCell(FasdgDraft *draft, FasdgGmsh *gmsh, const FasdgGmshElement *element)
{
  FasdgImportCell cell = element->cell;

  PetscFunctionBegin;
  cell.first = gmsh->import.nodes.count;
  for (int i = 0; i < FasdgImportNodeCount(gmsh->import.dim, &cell); i++) {
    const PetscInt node = FindNode(draft, gmsh, element, i);

    PetscCall(FasdgListAppend(&gmsh->import.nodes, sizeof(node), &node));
  }
  PetscCall(FasdgListAppend(&gmsh->import.cells, sizeof(cell), &cell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts a cell, or the face under an element of one dimension less, into the set of a physical group. */
static PetscErrorCode AddMember(FasdgDraft *draft, FasdgGmsh *gmsh, const FasdgGmshElement *element, PetscInt cell,
                                PetscInt set)
{
  FasdgPatch patch = {.set = set};

  PetscFunctionBegin;
  if (set < 0) PetscFunctionReturn(PETSC_SUCCESS);
  FasdgDraftCheckGrowth(draft, draft->materials.members.count + gmsh->import.patches.count);
  if (element->dimension == gmsh->import.dim) PetscCall(FasdgSetsJoin(&draft->materials, set, cell));
  else {
    for (int i = 0; i < 1 << (gmsh->import.dim - 1); i++) patch.vertex[i] = FindNode(draft, gmsh, element, i);
    PetscCall(FasdgListAppend(&gmsh->import.patches, sizeof(patch), &patch));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddElements(FasdgDraft *draft, FasdgGmsh *gmsh)
{
  const FasdgGmshElement *elements = gmsh->elements.data;
  const FasdgGmshGroup *groups = gmsh->groups.data;
  FasdgList keys[2] = {{0}};
  size_t *cell;

  PetscFunctionBegin;
  FasdgListSort(&gmsh->groups, sizeof(*groups), CompareGroups);
  PetscCall(MakeSets(gmsh, gmsh->import.dim - 1, &draft->boundaries, &keys[0]));
  PetscCall(MakeSets(gmsh, gmsh->import.dim, &draft->materials, &keys[1]));
  PetscCall(PetscMalloc1(gmsh->elements.count, &cell));
  PetscCall(FindRepeats(gmsh, cell));
  for (size_t e = 0; e < gmsh->elements.count && !draft->fault.code; e++) {
    const FasdgGmshElement *element = &elements[e];
    const FasdgGmshGroup entity = {element->dimension, element->entity, 0};
    if (element->dimension < gmsh->import.dim - 1) continue;
    const FasdgList *sets = &keys[element->dimension == gmsh->import.dim];
    const int fresh = cell[e] == e;

    cell[e] = fresh ? gmsh->import.cells.count : cell[cell[e]];
    if (fresh && element->dimension == gmsh->import.dim) PetscCall(AddCell(draft, gmsh, element));
    PetscCall(AddMember(draft, gmsh, element, (PetscInt)cell[e], FasdgKeysFind(sets, element->group)));
    for (size_t g = FirstGroup(gmsh, &entity); g < gmsh->groups.count && !CompareGroups(&groups[g], &entity); g++)
      PetscCall(AddMember(draft, gmsh, element, (PetscInt)cell[e], FasdgKeysFind(sets, groups[g].number)));
  }
  PetscCall(PetscFree(cell));
  for (int i = 0; i < 2; i++) PetscCall(PetscFree(keys[i].data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The position of the original (side 0) or the copy (side 1) in a pair of nodes, or NULL if it was not saved. */
static const PetscReal *PairedPoint(const FasdgGmsh *gmsh, const FasdgGmshLink *link, size_t pair, int side)
{
  const PetscInt64 number = ((const PetscInt64 *)gmsh->numbers.data)[link->first + 2 * pair + (side == 0)];
  const PetscInt place = FasdgKeysFind(&gmsh->import.point_keys, number);

  return place < 0 ? NULL : (const PetscReal *)gmsh->import.points.data + 3 * (size_t)place;
}

/* The motion of the three pairs of nodes that span a large triangle, or in a plane of two, if there are such. */
static PetscBool FitMotion(const FasdgDraft *draft, const FasdgGmsh *gmsh, const FasdgGmshLink *link,
                           FasdgMotion *motion)
{
  const PetscReal *from[3] = {NULL}, *to[3] = {NULL};

  for (int k = 0; k < gmsh->import.dim; k++) {
    PetscReal largest = k == 2 ? 1e-6 * PetscSqr(FasdgDistance(from[0], from[1])) : 0;

    for (size_t pair = 0; pair < link->count; pair++) {
      const PetscReal *x = PairedPoint(gmsh, link, pair, 0), *y = PairedPoint(gmsh, link, pair, 1);
      PetscReal offset[3] = {1, 0, 0}, base[3], area[3];

      if (!x || !y) continue;
      if (k > 0) FasdgSubtract(x, from[0], offset);
      if (k > 1) FasdgSubtract(from[1], from[0], base);
      if (k > 1) FasdgCross(base, offset, area);
      const PetscReal size = FasdgLength(k > 1 ? area : offset);
      if (!(size > largest)) continue;
      largest = size;
      from[k] = x;
      to[k] = y;
    }
    if (!from[k]) return PETSC_FALSE;
  }
  *motion = gmsh->import.dim == 3 ? FasdgMotionBetween(from, to) : FasdgMotionAbout(draft->axes[2], from, to);
  return PETSC_TRUE;
}

static FasdgMotion Reverse(const FasdgMotion *motion)
{
  FasdgMotion reverse = FasdgTranslation(motion->to, motion->from);

  for (int e = 0; e < 9; e++) reverse.matrix[e / 3][e % 3] = motion->matrix[e % 3][e / 3];
  return reverse;
}

static PetscErrorCode ListFaces(FasdgDraft *draft, const FasdgGmsh *gmsh, PetscInt64 entity, FasdgList *faces)
{
  const FasdgGmshElement *elements = gmsh->elements.data;

  PetscFunctionBegin;
  for (size_t e = 0; e < gmsh->elements.count; e++) {
    PetscInt vertex[4];

    if (elements[e].dimension != gmsh->import.dim - 1 || elements[e].entity != entity) continue;
    for (int i = 0; i < 1 << (gmsh->import.dim - 1); i++) vertex[i] = FindNode(draft, gmsh, &elements[e], i);
    const PetscInt face = FasdgDraftFindFace(draft, vertex);
    if (face >= 0) PetscCall(FasdgListAppend(faces, sizeof(face), &face));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The lists of paired nodes are often incomplete, so they serve only to find the motion. */
static PetscErrorCode AddPeriod(FasdgDraft *draft, const FasdgGmsh *gmsh, const FasdgGmshLink *link, size_t *listed)
{
  FasdgPeriod period = {.motion = link->motion};
  const PetscReal *x = link->count ? PairedPoint(gmsh, link, 0, 0) : NULL;
  const PetscReal *y = link->count ? PairedPoint(gmsh, link, 0, 1) : NULL;

  PetscFunctionBegin;
  if (!link->has_motion && !FitMotion(draft, gmsh, link, &period.motion)) period.motion.to[0] = NAN; /* fits no face */
  if (link->has_motion && x && y) { /* some writers give the motion from the copy to the original */
    PetscReal forth[3], back[3];

    FasdgMove(&period.motion, x, forth);
    FasdgMove(&period.motion, y, back);
    if (FasdgDistance(back, x) < 1e-3 * FasdgDistance(forth, y)) period.motion = Reverse(&period.motion);
  }
  period.motion = FasdgDraftFlattenMotion(draft, period.motion);
  PetscCall(ListFaces(draft, gmsh, link->entity[0], &period.faces));
  if (!period.faces.count) {
    PetscCall(ListFaces(draft, gmsh, link->entity[1], &period.faces));
    period.motion = Reverse(&period.motion);
  }
  FasdgDraftCheckGrowth(draft, *listed += period.faces.count);
  PetscCall(FasdgListAppend(&draft->periods, sizeof(period), &period));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Convert(FasdgDraft *draft, const FasdgText *text, FasdgGmsh *gmsh)
{
  PetscFunctionBegin;
  PetscCall(FasdgGmshRead(draft, text, gmsh));
  const FasdgKey *twice = FasdgKeysSort(&gmsh->import.point_keys);
  if (twice) FasdgDraftRefuse(draft, "node %lld is defined twice; renumber the nodes", (long long)twice->key);
  if (gmsh->import.dim == 2 && gmsh->has_volumes)
    FasdgDraftRefuse(draft,
                     "it has volumes but no hexahedra; mesh it in 3D, and put the volumes into a Physical Volume");
  if (!draft->fault.code) PetscCall(AddElements(draft, gmsh));
  PetscCall(FasdgImportToDraft(&gmsh->import, draft));
  for (size_t i = 0, listed = 0; i < gmsh->links.count && !draft->fault.code; i++) {
    const FasdgGmshLink *link = (const FasdgGmshLink *)gmsh->links.data + i;
    if (link->dimension == gmsh->import.dim - 1) PetscCall(AddPeriod(draft, gmsh, link, &listed));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDraftFromGmsh(FasdgDraft *draft, const FasdgText *text)
{
  FasdgGmsh gmsh = {.import.dim = 2};

  PetscFunctionBegin;
  const PetscErrorCode code = Convert(draft, text, &gmsh);
  void *lists[] = {gmsh.groups.data, gmsh.names.data, gmsh.elements.data, gmsh.links.data, gmsh.numbers.data};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(lists); i++) PetscCall(PetscFree(lists[i]));
  PetscCall(FasdgImportClear(&gmsh.import));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
