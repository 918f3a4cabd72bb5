/* Reads the options of a case. */
#include "case.h"
#include "spelling.h"
#include <string.h>
#include <strings.h>

typedef enum { ANY_SIGN, NOT_NEGATIVE, POSITIVE } Sign;

static const struct {
  const char *word, *standard, *help;
  Sign sign;
} keys[KEYS] = {{"diffusivity", "1", "The scalar nu", POSITIVE},
                {"diffusivity_xx", "", "An entry of a symmetric nu, in place of the scalar", POSITIVE},
                {"diffusivity_yy", "", "Likewise", POSITIVE},
                {"diffusivity_zz", "", "Likewise", POSITIVE},
                {"diffusivity_xy", "0", "An entry off the diagonal", ANY_SIGN},
                {"diffusivity_xz", "0", "Likewise", ANY_SIGN},
                {"diffusivity_yz", "0", "Likewise", ANY_SIGN},
                {"kappa", "0", "The factor on u", NOT_NEGATIVE},
                {"capacity", "1", "The factor on du/dt", POSITIVE},
                {"source", "0", "The source f", ANY_SIGN},
                {"value", "", "The value of u", ANY_SIGN},
                {"flux", "0", "Adds to nu du/dn", ANY_SIGN},
                {"transfer", "0", "Times ambient - u, adds to nu du/dn", NOT_NEGATIVE},
                {"radiation", "0", "Times ambient^4 - u^4, adds to nu du/dn", NOT_NEGATIVE},
                {"ambient", "0", "The value of u in the surroundings", ANY_SIGN}};

const char *const whole_options[WHOLES] = {"-initial", "-exact", "-probe", "-point_source"};
static const char *const whole_help[WHOLES] = {"The formula of u at t = 0, which makes the problem unsteady",
                                               "The formula of the solution, to give the errors",
                                               "Points to evaluate u at, as x,y,z,... or in a plane x,y,...",
                                               "Sources at points, as x,y,z,strength,...; a plane needs no z"};

static const char *KindOf(Key key)
{
  return key < KEY_VALUE ? "material" : "boundary";
}

/* Whether the name of an option starts with a word like "material" or "boundary", and more follows. */
static PetscBool IsOfRegion(const char name[])
{
  const size_t length = strcspn(name, "_");
  char word[32];

  (void)snprintf(word, sizeof(word), "%.*s", (int)length, name);
  Guess guess = {.word = word};
  GuessOfferAll(&guess, "material boundary boundaries");
  return (PetscBool)(name[length] && GuessIsClose(&guess));
}

static PetscBool IsCaseOption(const char name[])
{
  for (int i = 0; i < WHOLES; i++)
    if (!strcasecmp(name, whole_options[i] + 1)) return PETSC_TRUE;
  return IsOfRegion(name);
}

PetscErrorCode CaseFindUnread(const char name[], const char **found)
{
  char **names, **values;
  PetscInt count;

  PetscFunctionBeginUser;
  *found = NULL;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count && !*found; i++)
    if (name ? !strcasecmp(name, names[i]) : IsCaseOption(names[i])) *found = names[i];
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Splits an option into its name and its key. The nearest right option is itself, if it is one. */
static PetscErrorCode Split(MPI_Comm comm, Setting *s)
{
  const char *name = strchr(s->option, '_') + 1;
  Guess guess = {.word = s->option};
  char candidate[sizeof(guess.best)];
  size_t length = 0;

  PetscFunctionBeginUser;
  for (size_t end = 0; end <= strlen(name); end++)
    for (int key = 0; key < KEYS && (!end || !name[end] || name[end] == '_'); key++) {
      const int before = *guess.best ? guess.distance : INT_MAX;
      (void)snprintf(candidate, sizeof(candidate), "-%s_%.*s_%s", KindOf((Key)key), end ? (int)end : 3,
                     end ? name : "all", keys[key].word);
      GuessOffer(&guess, candidate);
      if (guess.distance == before) continue;
      s->key = (Key)key;
      length = end;
    }
  PetscCheck(!guess.distance, comm, PETSC_ERR_USER_INPUT,
             "There is no option %s. Did you mean %s? A material has diffusivity, kappa, capacity and source; a "
             "boundary has value, flux, transfer, radiation and ambient",
             s->option, guess.best);
  PetscCall(PetscStrallocpy(length ? name : "all", &s->name));
  if (length) s->name[length] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives no formula if the option is not there. */
static PetscErrorCode ReadFormula(MPI_Comm comm, const char option[], PetscBool takes_u, const Case *c, Formula **f)
{
  const char *text;
  PetscBool given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsFindPair(NULL, NULL, option, &text, &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FormulaCreate(comm, option, text, f));
  PetscCheck(takes_u || !((*f)->uses & USES_U), comm, PETSC_ERR_USER_INPUT,
             "%s gives u, so it cannot depend on u. Use x, y, z and t", option);
  PetscCheck(c->initial || !((*f)->uses & USES_T), comm, PETSC_ERR_USER_INPUT,
             "%s depends on t, but the problem is steady. Add -initial", option);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSetting(MPI_Comm comm, const Case *c, const char name[], Setting *s)
{
  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(strlen(name) + 2, &s->option));
  (void)snprintf(s->option, strlen(name) + 2, "-%s", name);
  PetscCall(Split(comm, s));
  PetscCall(ReadFormula(comm, s->option, (PetscBool)(s->key != KEY_VALUE), c, &s->formula));
  const Sign sign = s->formula->uses ? ANY_SIGN : keys[s->key].sign;
  const PetscReal value = s->formula->constant;
  PetscCheck(sign == ANY_SIGN || value > 0 || (sign == NOT_NEGATIVE && value == 0), comm, PETSC_ERR_USER_INPUT,
             "%s is %g; make it %s", s->option, value, sign == POSITIVE ? "positive" : "0 or more");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadNumbers(MPI_Comm comm, int which, Tuples *tuples)
{
  const char *option = whole_options[which], *text;
  PetscInt count = 0;
  PetscBool given;
  char *end;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsFindPair(NULL, NULL, option, &text, &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  if (!text) text = "";
  PetscCall(PetscMalloc1(strlen(text) + 2, &tuples->values)); /* which leaves room for each z */
  for (const char *next = text;; next = end + 1) {
    const PetscReal value = tuples->values[count++] = strtod(next, &end);
    const PetscBool number = (PetscBool)(end > next && isfinite(value));
    end += strspn(end, " \t");
    PetscCheck(number && (*end == ',' || !*end), comm, PETSC_ERR_USER_INPUT,
               "Cannot read %s \"%s\". Give numbers with commas between them: x,y,z%s for each point", option, text,
               which == POINT_SOURCE ? ",strength" : "");
    if (!*end) break;
  }
  tuples->numbers = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The points of a plane come without z, unless the list reads as points with z = 0. */
static PetscErrorCode GroupTuples(MPI_Comm comm, int which, PetscInt dim, PetscInt size, Tuples *tuples)
{
  PetscBool whole = (PetscBool)(tuples->numbers % size == 0);

  PetscFunctionBegin;
  for (PetscInt i = 2; i < tuples->numbers && dim == 2; i += size)
    if (tuples->values[i] != 0) whole = PETSC_FALSE;
  PetscCheck(whole || (dim == 2 && tuples->numbers % (size - 1) == 0), comm, PETSC_ERR_USER_INPUT,
             "Cannot read %s, which has %" PetscInt_FMT " numbers. Give x,y%s%s for each point", whole_options[which],
             tuples->numbers, dim == 3 ? ",z" : "", which == POINT_SOURCE ? ",strength" : "");
  tuples->count = tuples->numbers / (whole ? size : size - 1);
  for (PetscInt i = tuples->count * size - 1, from = tuples->numbers; i >= 0 && !whole; i--)
    tuples->values[i] = i % size == 2 ? 0 : tuples->values[--from];
  tuples->numbers = tuples->count * size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CaseGroupPoints(Case *c)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)c->problem->dm);

  PetscFunctionBegin;
  PetscCall(GroupTuples(comm, PROBE, c->problem->dim, 3, &c->probes));
  PetscCall(GroupTuples(comm, POINT_SOURCE, c->problem->dim, 4, &c->point_sources));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* These would contradict the case, or be overridden by it. */
static PetscErrorCode RefuseRivals(MPI_Comm comm, const Problem *problem)
{
  static const char *const rivals[][2] = {{"-dm_fasdg_diffusivity", "-material_NAME_diffusivity"},
                                          {"-dm_fasdg_neumann", "-boundary_NAME_flux"},
                                          {"-dm_fasdg_robin", "-boundary_NAME_transfer"},
                                          {"-dm_fasdg_robin_coefficient", "-boundary_NAME_transfer"}};
  PetscBool given;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(rivals); i++) {
    PetscCall(PetscOptionsHasName(NULL, NULL, rivals[i][0], &given));
    PetscCheck(!given, comm, PETSC_ERR_ARG_INCOMP, "-problem custom does not take %s. Use %s", rivals[i][0],
               rivals[i][1]);
  }
  PetscCheck(!problem->diffusivity && !problem->nonlinearity && problem->kappa == 0, comm, PETSC_ERR_ARG_INCOMP,
             "-diffusivity, -nonlinearity and -kappa belong to the test problems. With -problem custom, use "
             "-material_NAME_diffusivity and -material_NAME_kappa");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only -help needs these. The options are found by their form. */
static PetscErrorCode Describe(MPI_Comm comm)
{
  char option[64], value[2];

  PetscFunctionBeginUser;
  PetscOptionsBegin(comm, NULL, "The custom problem", NULL);
  for (int key = 0; key < KEYS; key++) {
    (void)snprintf(option, sizeof(option), "-%s_NAME_%s", KindOf((Key)key), keys[key].word);
    PetscCall(PetscOptionsString(option, keys[key].help, NULL, keys[key].standard, value, sizeof(value), NULL));
  }
  for (int i = 0; i < WHOLES; i++)
    PetscCall(PetscOptionsString(whole_options[i], whole_help[i], NULL, "", value, sizeof(value), NULL));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(MPI_Comm comm, Problem *problem)
{
  char **names, **values;
  PetscInt count;

  PetscFunctionBeginUser;
  PetscCall(RefuseRivals(comm, problem));
  PetscCall(PetscNew(&problem->custom));
  Case *c = problem->custom;
  c->problem = problem;
  PetscCall(RefuseMisspeltOptions(comm));
  PetscCall(ReadFormula(comm, whole_options[INITIAL], PETSC_FALSE, c, &c->initial));
  PetscCall(ReadFormula(comm, whole_options[EXACT], PETSC_FALSE, c, &c->exact));
  PetscCall(ReadNumbers(comm, PROBE, &c->probes));
  PetscCall(ReadNumbers(comm, POINT_SOURCE, &c->point_sources));
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  PetscCall(PetscCalloc1(count + 1, &c->settings));
  for (PetscInt i = 0; i < count; i++)
    if (IsOfRegion(names[i])) PetscCall(ReadSetting(comm, c, names[i], c->settings + c->count++));
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  problem->unsteady = (PetscBool)(c->initial != NULL);
  problem->has_solution = (PetscBool)(c->exact != NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CaseSetFromOptions(MPI_Comm comm, Problem *problem)
{
  const char *stray = NULL;

  PetscFunctionBeginUser;
  PetscCall(problem->kind == PROBLEM_CUSTOM ? Read(comm, problem) : CaseFindUnread(NULL, &stray));
  PetscCheck(!stray, comm, PETSC_ERR_ARG_INCOMP,
             "-%s describes a problem of your own, but a test problem is chosen. Add -problem custom", stray);
  PetscCall(Describe(comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CaseDestroy(Case **custom)
{
  Case *c = *custom;

  PetscFunctionBeginUser;
  if (!c) PetscFunctionReturn(PETSC_SUCCESS);
  for (Setting *s = c->settings; s < c->settings + c->count; s++) {
    PetscCall(PetscFree(s->option));
    PetscCall(PetscFree(s->name));
    PetscCall(FormulaDestroy(&s->formula));
  }
  PetscCall(PetscFree(c->settings));
  PetscCall(FormulaDestroy(&c->initial));
  PetscCall(FormulaDestroy(&c->exact));
  PetscCall(PetscFree(c->probes.values));
  PetscCall(PetscFree(c->point_sources.values));
  PetscCall(PetscFree(c->materials.regions));
  PetscCall(PetscFree(c->boundaries.regions));
  PetscCall(CaseForgetNodes(c));
  PetscCall(PetscFree(*custom));
  PetscFunctionReturn(PETSC_SUCCESS);
}
