#include "spelling.h"
#include <ctype.h>
#include <string.h>

enum { LONGEST = sizeof(((Guess *)0)->best), SHORT_WORD = 8 };

/* The build takes these from the reference manual. */
static const char *const own_options[] = {
#include "options.inc"
};

/* PETSc's options differ from one another by single letters, so these serve as hints only. */
static const char petsc_options[] =
    "-dm_view -ksp_type -ksp_rtol -ksp_max_it -ksp_monitor -ksp_view -pc_type -snes_type -snes_rtol -snes_max_it "
    "-snes_monitor -ts_type -ts_dt -ts_max_time -ts_max_steps -ts_rtol -ts_atol -ts_monitor -options_file "
    "-options_file_yaml";

/* PETSc reads these while it ends. */
static const char *const late_options[] = {"-log_",      "-options_", "-malloc",          "-memory_", "-objects_",
                                           "-citations", "-mpidump",  "-get_total_flops", "-nox",     "-saws_",
                                           "-x_virtual", "-textbelt", "-tellmycell",      "-python"};

static int Distance(const char a[], const char b[])
{
  const size_t m = PetscMin(strlen(a), LONGEST - 1), n = PetscMin(strlen(b), LONGEST - 1);
  int rows[3][LONGEST] = {{0}};

  for (size_t i = 0; i <= m; i++) {
    int *row = rows[i % 3];
    const int *last = rows[(i + 2) % 3], *before = rows[(i + 1) % 3];
    for (size_t j = 0; j <= n; j++) {
      row[j] = (int)(i + j);
      if (!i || !j) continue;
      const int differ = tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
      row[j] = PetscMin(last[j - 1] + differ, PetscMin(last[j], row[j - 1]) + 1);
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) row[j] = PetscMin(row[j], before[j - 2] + 1);
    }
  }
  return rows[m % 3][n];
}

void GuessOffer(Guess *guess, const char candidate[])
{
  const int distance = Distance(guess->word, candidate);

  if (*guess->best && distance >= guess->distance) return;
  guess->distance = distance;
  (void)snprintf(guess->best, sizeof(guess->best), "%s", candidate);
}

void GuessOfferAll(Guess *guess, const char candidates[])
{
  char word[LONGEST];

  for (const char *next = candidates; *next; next += strspn(next, " ")) {
    const size_t length = strcspn(next, " ");
    (void)snprintf(word, sizeof(word), "%.*s", (int)length, next);
    GuessOffer(guess, word);
    next += length;
  }
}

PetscBool GuessIsClose(const Guess *guess)
{
  return (PetscBool)(*guess->best && guess->distance <= (strlen(guess->best) < SHORT_WORD ? 1 : 2));
}

static Guess GuessOption(const char option[])
{
  Guess guess = {.word = option};

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(own_options); i++) GuessOffer(&guess, own_options[i]);
  return guess;
}

PetscErrorCode RefuseMisspeltOptions(MPI_Comm comm)
{
  char **names, **values, option[LONGEST];
  PetscBool misspelt = PETSC_FALSE;
  PetscInt count;
  Guess guess;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count && !misspelt; i++) {
    (void)snprintf(option, sizeof(option), "-%s", names[i]);
    guess = GuessOption(option);
    misspelt = (PetscBool)(guess.distance && GuessIsClose(&guess));
  }
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscCheck(!misspelt, comm, PETSC_ERR_USER_INPUT, "There is no option %s. Did you mean %s?", option, guess.best);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsLate(const char option[])
{
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(late_options); i++)
    if (!strncmp(option, late_options[i], strlen(late_options[i]))) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode WarnOfUnusedOptions(MPI_Comm comm)
{
  char **names, **values, option[LONGEST];
  PetscBool decided;
  PetscInt count;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-options_left", &decided));
  if (decided) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsLeftGet(NULL, &count, &names, &values));
  for (PetscInt i = 0; i < count; i++) {
    (void)snprintf(option, sizeof(option), "-%s", names[i]);
    if (IsLate(option)) continue;
    Guess guess = GuessOption(option);
    GuessOfferAll(&guess, petsc_options);
    PetscCall(PetscFPrintf(comm, PETSC_STDERR, "fasdg: warning: The option %s was not used.", option));
    if (guess.distance && GuessIsClose(&guess))
      PetscCall(PetscFPrintf(comm, PETSC_STDERR, " Did you mean %s?", guess.best));
    PetscCall(PetscFPrintf(comm, PETSC_STDERR, "\n"));
  }
  PetscCall(PetscOptionsLeftRestore(NULL, &count, &names, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
