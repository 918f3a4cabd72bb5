/* Turns sets that may overlap into boundaries and materials that do not. */
#include "root/draft.h"

/* The items of one group lie in the same sets: those of the parent group, and one more. Group 0 lies in none. */
typedef struct {
  PetscInt parent, set;
  PetscInt child; /* the last group that split off, or 0 */
  PetscInt index; /* of its tag, or -1 if it is empty */
} Group;

static int CompareMembers(const void *first, const void *second)
{
  const FasdgMember *a = first, *b = second;

  return (a->set > b->set) - (a->set < b->set);
}

/* Each set in turn splits the groups that it meets. Items whose group is negative take no part. */
static PetscErrorCode Split(FasdgSets *sets, PetscInt group[], FasdgList *list)
{
  const FasdgMember *members = sets->members.data;
  const Group none = {-1, -1, 0, -1};

  PetscFunctionBegin;
  FasdgListSort(&sets->members, sizeof(*members), CompareMembers);
  PetscCall(FasdgListAppend(list, sizeof(none), &none));
  for (size_t m = 0; m < sets->members.count; m++) {
    const PetscInt set = members[m].set, from = group[members[m].item];
    Group *groups = list->data;

    if (from < 0 || groups[from].set == set) continue;
    const PetscBool fresh = groups[groups[from].child].set != set ? PETSC_TRUE : PETSC_FALSE;
    const Group child = {from, set, 0, -1};
    if (fresh) groups[from].child = (PetscInt)list->count;
    group[members[m].item] = groups[from].child;
    if (fresh) PetscCall(FasdgListAppend(list, sizeof(child), &child));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NameGroup(const FasdgSets *sets, const Group groups[], PetscInt g, FasdgList *tags,
                                FasdgList *aliases)
{
  const FasdgTag *set_tags = sets->tags.data;
  FasdgTag tag = {0, "untagged"};

  PetscFunctionBegin;
  if (g) tag = set_tags[groups[g].set];
  for (PetscInt h = g; groups[g].parent > 0 && h > 0; h = groups[h].parent) {
    const FasdgAlias alias = {set_tags[groups[h].set], (PetscInt)tags->count};
    FasdgTag joined = alias.tag;

    PetscCall(FasdgListAppend(aliases, sizeof(alias), &alias));
    if (!joined.name[0]) PetscCall(PetscSNPrintf(joined.name, sizeof(joined.name), "%" PetscInt_FMT, joined.number));
    const size_t used = strlen(joined.name); /* PetscStrlcat can overrun its limit by one */
    if (h != g) PetscCall(PetscSNPrintf(joined.name + used, sizeof(joined.name) - used, "+%s", tag.name));
    tag = joined;
  }
  PetscCall(FasdgListAppend(tags, sizeof(tag), &tag));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* index[i] is 0 for the items to tag and negative for the rest, and becomes the index of the item's tag. */
static PetscErrorCode TagItems(FasdgSets *sets, PetscInt count, PetscInt index[], FasdgList *tags, FasdgList *aliases)
{
  FasdgList list = {0};

  PetscFunctionBegin;
  PetscCall(Split(sets, index, &list));
  Group *groups = list.data;
  for (PetscInt i = 0; i < count; i++)
    if (index[i] >= 0) groups[index[i]].index = 0;
  for (PetscInt g = 0; g < (PetscInt)list.count; g++) {
    if (groups[g].index < 0) continue;
    groups[g].index = (PetscInt)tags->count;
    PetscCall(NameGroup(sets, groups, g, tags, aliases));
  }
  for (PetscInt i = 0; i < count; i++)
    if (index[i] >= 0) index[i] = groups[index[i]].index;
  PetscCall(PetscFree(list.data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDraftTag(FasdgDraft *draft)
{
  FasdgRoot *root = draft->root;
  FasdgList tags[2] = {{0}}, aliases[2] = {{0}};

  PetscFunctionBegin;
  for (PetscInt face = 0; face < root->faces * root->cells; face++) root->neighbour[face] = -1 - root->neighbour[face];
  PetscCall(TagItems(&draft->boundaries, root->faces * root->cells, root->neighbour, &tags[0], &aliases[0]));
  for (PetscInt face = 0; face < root->faces * root->cells; face++) root->neighbour[face] = -1 - root->neighbour[face];
  root->boundaries = tags[0].data;
  root->boundary_count = (PetscInt)tags[0].count;
  root->boundary_aliases = aliases[0].data;
  root->boundary_alias_count = (PetscInt)aliases[0].count;
  PetscCall(TagItems(&draft->materials, root->cells, root->material, &tags[1], &aliases[1]));
  root->materials = tags[1].data;
  root->material_count = (PetscInt)tags[1].count;
  root->material_aliases = aliases[1].data;
  root->material_alias_count = (PetscInt)aliases[1].count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDraftDropUnusedBoundaries(FasdgDraft *draft)
{
  FasdgRoot *root = draft->root;
  PetscInt *index, kept = 0, aliases = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(root->boundary_count + 1, &index));
  for (PetscInt face = 0; face < root->faces * root->cells; face++)
    if (root->neighbour[face] < 0) index[-1 - root->neighbour[face]] = 1;
  for (PetscInt b = 0; b < root->boundary_count; b++) {
    index[b] = index[b] ? kept++ : -1;
    if (index[b] >= 0) root->boundaries[index[b]] = root->boundaries[b];
  }
  for (PetscInt face = 0; face < root->faces * root->cells; face++)
    if (root->neighbour[face] < 0) root->neighbour[face] = -1 - index[-1 - root->neighbour[face]];
  for (PetscInt a = 0; a < root->boundary_alias_count; a++) {
    const FasdgAlias alias = {root->boundary_aliases[a].tag, index[root->boundary_aliases[a].index]};

    if (alias.index >= 0) root->boundary_aliases[aliases++] = alias;
  }
  root->boundary_count = kept;
  root->boundary_alias_count = aliases;
  PetscCall(PetscFree(index));
  PetscFunctionReturn(PETSC_SUCCESS);
}
