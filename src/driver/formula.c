#include "formula.h"
#include "spelling.h"
#include <ctype.h>
#include <string.h>

#if defined(FASDG_HAVE_MUPARSER)
  #include <muParserDLL.h>

static const char *const variable_names[VARIABLES] = {"x", "y", "z", "t", "u"};
static const char known_words[] = "x y z t u pi sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp "
                                  "log ln log2 log10 sqrt pow abs sign floor ceil rint erf erfc min max";

/* Whether there is an = that is no part of a comparison. muParser would assign to a variable. */
static PetscBool Assigns(const char text[])
{
  for (const char *c = strchr(text, '='); c; c = strchr(c + 1, '='))
    if (c[1] != '=' && (c == text || !strchr("<>!=", c[-1]))) return PETSC_TRUE;
  return PETSC_FALSE;
}

static PetscErrorCode Refuse(MPI_Comm comm, const char option[], const char text[], muParserHandle_t parser)
{
  const char *token = mupGetErrorToken(parser);
  char word[64];
  int length = 0;

  PetscFunctionBeginUser;
  while (isalnum((unsigned char)token[length]) || token[length] == '_') length++;
  (void)snprintf(word, sizeof(word), "%.*s", length, token);
  Guess guess = {.word = word};
  GuessOfferAll(&guess, known_words);
  PetscCheck(!isalpha((unsigned char)*word) || !strcmp(word, guess.best), comm, PETSC_ERR_USER_INPUT,
             "%s \"%s\" has the unknown word \"%s\". Did you mean \"%s\"? Formulas know %s", option, text, word,
             guess.best, known_words);
  PetscCheck(!strstr(text, "**"), comm, PETSC_ERR_USER_INPUT, "%s \"%s\" has **. Write a power with ^", option, text);
  SETERRQ(comm, PETSC_ERR_USER_INPUT, "%s \"%s\" is no formula: %s", option, text, mupGetErrorMsg(parser));
}

static PetscErrorCode Parse(MPI_Comm comm, const char option[], const char text[], Formula *f)
{
  const struct {
    const char *name;
    muFun1_t function;
  } functions[] = {{"log", log}, {"floor", floor}, {"ceil", ceil}, {"erf", erf}, {"erfc", erfc}};
  int results;

  PetscFunctionBeginUser;
  PetscCheck(!Assigns(text), comm, PETSC_ERR_USER_INPUT,
             "%s \"%s\" has a single =. Give the right side alone, and compare with ==", option, text);
  f->parser = mupCreate(muBASETYPE_FLOAT);
  for (int v = 0; v < VARIABLES; v++) mupDefineVar(f->parser, variable_names[v], f->variables + v);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(functions); i++)
    mupDefineFun1(f->parser, functions[i].name, functions[i].function, 1);
  mupDefineFun2(f->parser, "pow", pow, 1);
  mupDefineConst(f->parser, "pi", PETSC_PI);
  mupSetExpr(f->parser, text);
  const muFloat_t *values = mupEvalMulti(f->parser, &results);
  if (mupError(f->parser)) PetscCall(Refuse(comm, option, text, f->parser));
  PetscCheck(results == 1, comm, PETSC_ERR_USER_INPUT,
             "%s \"%s\" is a list. Give one formula, and write decimals with a point", option, text);
  f->constant = values[0];
  for (int i = mupGetExprVarNum(f->parser); i-- > 0;) {
    const muChar_t *name;
    muFloat_t *variable;
    mupGetExprVar(f->parser, (unsigned)i, &name, &variable);
    f->uses |= 1U << (variable - f->variables);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
static PetscErrorCode Parse(MPI_Comm comm, const char option[], const char text[], Formula *f)
{
  PetscFunctionBeginUser;
  SETERRQ(comm, PETSC_ERR_SUP,
          "%s \"%s\" is no number, and this fasdg was built without formulas. Install muParser, and build again",
          option, text);
}
#endif

PetscErrorCode FormulaCreate(MPI_Comm comm, const char option[], const char text[], Formula **formula)
{
  char *end;

  PetscFunctionBeginUser;
  PetscCheck(text && *text, comm, PETSC_ERR_USER_INPUT,
             "%s needs a number or a formula. Put a formula that starts with a minus sign in parentheses", option);
  PetscCall(PetscNew(formula));
  Formula *f = *formula;
  f->constant = strtod(text, &end);
  if (*end) PetscCall(Parse(comm, option, text, f));
  PetscCheck(f->uses || isfinite(f->constant), comm, PETSC_ERR_USER_INPUT,
             "%s \"%s\" is not finite. Give a finite value", option, text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FormulaDestroy(Formula **formula)
{
  PetscFunctionBeginUser;
#if defined(FASDG_HAVE_MUPARSER)
  if (*formula && (*formula)->parser) mupRelease((*formula)->parser);
#endif
  PetscCall(PetscFree(*formula));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscReal FormulaValue(Formula *formula, const PetscReal variables[VARIABLES])
{
#if defined(FASDG_HAVE_MUPARSER)
  if (formula->uses) {
    memcpy(formula->variables, variables, sizeof(formula->variables));
    return mupEval(formula->parser);
  }
#endif
  return formula->constant;
}
