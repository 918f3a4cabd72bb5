/* Boundaries and materials by the names and numbers that users give. */
#include "base/c_locale.h"
#include "root/draft.h"
#include <ctype.h>
#include <strings.h>

typedef struct {
  const char *kind, *kinds;
  PetscInt count, alias_count;
  const FasdgTag *tags;
  const FasdgAlias *aliases;
} Directory;

/* Ways to read a word, in the order in which they are tried. */
typedef enum { BY_ALL, BY_NAME, BY_NUMBER, BY_NAME_IN_ANY_CASE, BY_NAME_WITHOUT_BLANKS, WAYS } Way;

static const FasdgTag *Entry(const Directory *directory, PetscInt i)
{
  return i < directory->count ? &directory->tags[i] : &directory->aliases[i - directory->count].tag;
}

/* Abaqus drops the blanks of a name that is not in quotes, but its user may still type them. */
static int SameWithoutBlanks(const char *name, const char *word)
{
  for (; *word; word++)
    if (!isblank((unsigned char)*word) && tolower((unsigned char)*word) != tolower((unsigned char)*name++)) return 0;
  return !*name;
}

static int Matches(const FasdgTag *tag, const char word[], Way way)
{
  char *end;

  if (way == BY_NAME) return !strcmp(tag->name, word);
  if (way == BY_NAME_IN_ANY_CASE) return !strcasecmp(tag->name, word);
  if (way == BY_NAME_WITHOUT_BLANKS) return SameWithoutBlanks(tag->name, word);
  if (way == BY_NUMBER) return strtoll(word, &end, 10) == tag->number && !*end;
  return !strcmp(word, "all");
}

static PetscBool MarkWord(const Directory *directory, const char word[], PetscBool selected[])
{
  PetscBool found = PETSC_FALSE;

  if (!strcmp(word, "all") && !directory->count) return PETSC_TRUE;
  for (int way = 0; way < WAYS && !found; way++)
    for (PetscInt i = 0; i < directory->count + directory->alias_count; i++)
      if (Matches(Entry(directory, i), word, (Way)way))
        found = selected[i < directory->count ? i : directory->aliases[i - directory->count].index] = PETSC_TRUE;
  return found;
}

static Directory DirectoryOf(const FasdgRoot *root, PetscBool materials)
{
  if (materials)
    return (Directory){"material",      "materials",           root->material_count, root->material_alias_count,
                       root->materials, root->material_aliases};
  return (Directory){"boundary",       "boundaries",          root->boundary_count, root->boundary_alias_count,
                     root->boundaries, root->boundary_aliases};
}

static const FasdgTag *SetAt(const Directory *directory, PetscInt i)
{
  const FasdgTag *tag = Entry(directory, i);

  for (PetscInt a = 0; a < directory->alias_count; a++)
    if (directory->aliases[a].index == i) return NULL;
  for (PetscInt j = 0; j < i && i >= directory->count; j++)
    if (Entry(directory, j)->number == tag->number && !strcmp(Entry(directory, j)->name, tag->name)) return NULL;
  return tag;
}

const FasdgTag *FasdgRootSet(const FasdgRoot *root, PetscBool materials, PetscInt i)
{
  const Directory directory = DirectoryOf(root, materials);

  return SetAt(&directory, i);
}

static void ListKnown(const Directory *directory, char text[], size_t size)
{
  size_t used = 0;

  (void)snprintf(text, size, "none");
  for (PetscInt i = 0; i < directory->count + directory->alias_count; i++) {
    const FasdgTag *tag = SetAt(directory, i);
    char item[sizeof(tag->name) + 32];

    if (!tag) continue;
    if (tag->name[0]) (void)snprintf(item, sizeof(item), " %s (%" PetscInt_FMT "),", tag->name, tag->number);
    else (void)snprintf(item, sizeof(item), " %" PetscInt_FMT ",", tag->number);
    if (used + strlen(item) + sizeof(" ...,") > size) {
      used += (size_t)snprintf(text + used, size - used, " ...,");
      break;
    }
    used += (size_t)snprintf(text + used, size - used, "%s", item);
  }
  if (used) {
    text[used - 1] = 0;
    memmove(text, text + 1, used - 1);
  }
}

static void Mark(const Directory *directory, const char list[], PetscBool selected[], FasdgFault *fault)
{
  FasdgCLocaleEnter();
  for (const char *next = list; next && *next && !fault->code;) {
    const char *start = next + strspn(next, " \t");
    size_t length = strcspn(start, ",");
    char word[sizeof(directory->tags->name)], known[640];

    next = start + length + (start[length] == ',');
    while (length && isspace((unsigned char)start[length - 1])) length--;
    (void)snprintf(word, sizeof(word), "%.*s", (int)PetscMin(length, sizeof(word) - 1), start);
    if (!length || MarkWord(directory, word, selected)) continue;
    ListKnown(directory, known, sizeof(known));
    FasdgFaultNote(fault, PETSC_ERR_USER_INPUT, "Unknown %s \"%s\"; give a name, a number or \"all\". Known %s: %s",
                   directory->kind, word, directory->kinds, known);
  }
  (void)FasdgCLocaleLeave(PETSC_SUCCESS);
}

void FasdgRootMarkBoundaries(const FasdgRoot *root, const char list[], PetscBool selected[], FasdgFault *fault)
{
  const Directory directory = DirectoryOf(root, PETSC_FALSE);

  Mark(&directory, list, selected, fault);
}

PetscErrorCode FasdgRootSelectBoundaries(MPI_Comm comm, const FasdgRoot *root, const char list[], PetscBool selected[])
{
  FasdgFault fault = {0};

  PetscFunctionBegin;
  FasdgRootMarkBoundaries(root, list, selected, &fault);
  PetscCheck(!fault.code, comm, fault.code, "%s", fault.message);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgRootSelectMaterials(MPI_Comm comm, const FasdgRoot *root, const char list[], PetscBool selected[])
{
  const Directory directory = DirectoryOf(root, PETSC_TRUE);
  FasdgFault fault = {0};

  PetscFunctionBegin;
  Mark(&directory, list, selected, &fault);
  PetscCheck(!fault.code, comm, fault.code, "%s", fault.message);
  PetscFunctionReturn(PETSC_SUCCESS);
}
