/* Decides which setting holds in each material and on each boundary. */
#include "case.h"
#include "spelling.h"
#include <string.h>
#include <strings.h>

typedef struct {
  const char *noun;
  PetscErrorCode (*get)(DM, const char[], PetscInt *, DMFasdgRegion *[]);
  Key first, end;
} Kind;

void RegionSpell(DMFasdgRegion id, char word[256])
{
  if (*id.name && !strchr(id.name, ',')) (void)snprintf(word, 256, "%s", id.name);
  else (void)snprintf(word, 256, "%" PetscInt_FMT, id.number);
}

const Region *RegionsFind(const Regions *regions, DMFasdgRegion id)
{
  const Region *r = regions->regions;

  while (r->number != id.number || strcmp(r->name, id.name) != 0) r++;
  return r;
}

/* The name of a set as an option has it, where an underscore may stand for a blank. */
static void SpellInOption(DMFasdgRegion id, char word[256])
{
  RegionSpell(id, word);
  for (char *blank = strchr(word, ' '); blank; blank = strchr(blank, ' ')) *blank = '_';
}

/* The word that the library knows a setting's name by. */
static PetscErrorCode Resolve(DM dm, const Kind *kind, const Setting *s, char list[256])
{
  char word[256], number[32], known[512] = "all";
  Guess guess = {.word = s->name};
  DMFasdgRegion *sets;
  PetscInt count;

  PetscFunctionBeginUser;
  PetscCall(kind->get(dm, NULL, &count, &sets));
  PetscCall(PetscStrncpy(list, strcasecmp(s->name, "all") ? "" : "all", 256));
  for (PetscInt i = 0; i < count; i++) {
    SpellInOption(sets[i], word);
    GuessOffer(&guess, word);
    (void)snprintf(known + strlen(known), sizeof(known) - strlen(known), ", %s", word);
    (void)snprintf(number, sizeof(number), "%" PetscInt_FMT, sets[i].number);
    if (!strcasecmp(s->name, sets[i].name) || !strcmp(s->name, number)) PetscCall(PetscStrncpy(list, s->name, 256));
    else if (!*list && !strcasecmp(s->name, word)) RegionSpell(sets[i], list);
  }
  PetscCall(PetscFree(sets));
  GuessOffer(&guess, "all");
  PetscCheck(*list, PetscObjectComm((PetscObject)dm), PETSC_ERR_USER_INPUT,
             "%s: the mesh has no %s \"%s\". Did you mean \"%s\"? The names are %s", s->option, kind->noun, s->name,
             guess.best, known);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRivals(MPI_Comm comm, const Region *r, const Setting *a, const Setting *b)
{
  PetscFunctionBeginUser;
  PetscCheck(!a || !b || a->reach != b->reach, comm, PETSC_ERR_USER_INPUT,
             "%s and %s contradict each other on \"%s\". Leave one out", a->option, b->option, r->list);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(DM dm, const Kind *kind, Setting *s, Regions *all)
{
  DMFasdgRegion *named;
  PetscInt count;
  char list[256];

  PetscFunctionBeginUser;
  PetscCall(Resolve(dm, kind, s, list));
  PetscCall(kind->get(dm, list, &count, &named));
  s->reach = strcmp(list, "all") ? count : PETSC_MAX_INT;
  for (PetscInt i = 0; i < count; i++) {
    Region *r = all->regions + (RegionsFind(all, named[i]) - all->regions);
    const Setting *other = r->settings[s->key];
    if (other && (other->formula->uses || s->formula->uses || other->formula->constant != s->formula->constant))
      PetscCall(CheckRivals(PetscObjectComm((PetscObject)dm), r, other, s));
    if (!other || s->reach < other->reach) r->settings[s->key] = s;
  }
  PetscCall(PetscFree(named));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A boundary has either a value or a flux. An ambient value alone decides nothing. */
static PetscErrorCode ChooseCondition(MPI_Comm comm, Region *r)
{
  const Setting *value = r->settings[KEY_VALUE], *flux = NULL;

  PetscFunctionBeginUser;
  for (int key = KEY_FLUX; key < KEY_AMBIENT; key++)
    if (r->settings[key] && (!flux || r->settings[key]->reach < flux->reach)) flux = r->settings[key];
  PetscCall(CheckRivals(comm, r, value, flux));
  if (value && flux && flux->reach < value->reach) r->settings[KEY_VALUE] = NULL;
  for (int key = KEY_FLUX; key < KEYS && r->settings[KEY_VALUE]; key++) r->settings[key] = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int WidestFirst(const void *a, const void *b)
{
  const PetscInt first = ((const Region *)a)->reach, second = ((const Region *)b)->reach;

  return (first < second) - (first > second);
}

static PetscErrorCode Bind(Case *c, DM dm, const Kind *kind, Regions *all)
{
  DMFasdgRegion *ids, *selected;

  PetscFunctionBeginUser;
  PetscCall(kind->get(dm, "all", &all->count, &ids));
  PetscCall(PetscCalloc1(all->count + 1, &all->regions));
  for (PetscInt i = 0; i < all->count; i++) {
    Region *r = all->regions + i;
    r->number = ids[i].number;
    PetscCall(PetscStrncpy(r->name, ids[i].name, sizeof(r->name)));
    RegionSpell(ids[i], r->list);
    PetscCall(kind->get(dm, r->list, &r->reach, &selected));
    PetscCall(PetscFree(selected));
  }
  PetscCall(PetscFree(ids));
  qsort(all->regions, (size_t)all->count, sizeof(Region), WidestFirst);
  for (PetscInt i = 0; i < c->count; i++)
    if (c->settings[i].key >= kind->first && c->settings[i].key < kind->end)
      PetscCall(Apply(dm, kind, c->settings + i, all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CaseBind(Case *c, DM dm)
{
  PetscFunctionBeginUser;
  if (c->materials.regions) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Bind(c, dm, &(Kind){"material", DMFasdgGetMaterials, KEY_DIFFUSIVITY, KEY_VALUE}, &c->materials));
  PetscCall(Bind(c, dm, &(Kind){"boundary", DMFasdgGetBoundaries, KEY_VALUE, KEYS}, &c->boundaries));
  for (PetscInt i = 0; i < c->boundaries.count; i++)
    PetscCall(ChooseCondition(PetscObjectComm((PetscObject)dm), c->boundaries.regions + i));
  PetscFunctionReturn(PETSC_SUCCESS);
}
