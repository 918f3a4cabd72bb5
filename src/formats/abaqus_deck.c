/* The lines and fields of an Abaqus input deck. */
#include "formats/abaqus.h"
#include <ctype.h>
#include <stdarg.h>

enum { MAX_DEPTH = 8, MAX_FILES = 4096 };

/* Commas inside quotes do not end a field. */
static const char *FieldEnd(const FasdgLine *line, const char *c)
{
  for (int quoted = 0; c < line->end && (quoted || *c != ','); c++) quoted ^= *c == '"';
  return c;
}

/* Blanks between numbers stay, so that "1 2" is not read as 12. */
static void CopyField(const char *c, const char end[], char field[256])
{
  char kept[256];
  size_t size = 0;

  c += strspn(c, " \t");
  const int numeric = !isalpha((unsigned char)*c) && c + strspn(c, "0123456789+-.eEdD \t") >= end;
  for (int quoted = 0; c < end && size < sizeof(kept); c++) {
    quoted ^= *c == '"';
    if (*c != '"' && (quoted || !isspace((unsigned char)*c) || numeric)) kept[size++] = *c;
  }
  FasdgTextName(kept, size, field);
}

PetscBool FasdgLineNext(FasdgLine *line, char field[256])
{
  field[0] = 0;
  if (line->start >= line->end) return PETSC_FALSE;
  const char *end = FieldEnd(line, line->start);
  CopyField(line->start, end, field);
  line->start = end + (end < line->end);
  return PETSC_TRUE;
}

/* What follows a word or its abbreviation at the start of a field, or NULL. */
static const char *After(const char *c, const char end[], const char word[])
{
  for (; c < end && *c != '='; c++)
    if (!isspace((unsigned char)*c) && (!*word || toupper((unsigned char)*c) != toupper((unsigned char)*word++)))
      return NULL;
  return isupper((unsigned char)*word) ? NULL : c;
}

PetscBool FasdgFieldIs(const char field[], const char word[])
{
  return After(field, field + strlen(field), word) ? PETSC_TRUE : PETSC_FALSE;
}

PetscBool FasdgLineIs(const FasdgLine *line, const char keyword[])
{
  return *line->start == '*' && After(line->start + 1, FieldEnd(line, line->start), keyword) ? PETSC_TRUE : PETSC_FALSE;
}

static PetscBool FindParameter(const FasdgLine *line, const char name[], FasdgLine *value)
{
  for (const char *end = FieldEnd(line, line->start); end < line->end;) {
    const char *start = end + 1;

    end = FieldEnd(line, start);
    const char *rest = After(start, end, name);
    if (!rest) continue;
    *value = (FasdgLine){.start = rest + (rest < end), .end = end};
    return PETSC_TRUE;
  }
  return PETSC_FALSE;
}

PetscBool FasdgLineParameter(const FasdgLine *line, const char name[], char value[256])
{
  FasdgLine text = {0};
  const PetscBool found = FindParameter(line, name, &text);

  if (value) (void)FasdgLineNext(&text, value);
  return found;
}

void FasdgLineRefuse(FasdgDraft *draft, const FasdgLine *line, const char *format, ...)
{
  char text[600];
  va_list arguments;

  va_start(arguments, format);
  (void)vsnprintf(text, sizeof(text), format, arguments);
  va_end(arguments);
  FasdgDraftRefuse(draft, "line %" PetscInt_FMT "%s: %s", line->number, line->included ? " of an included file" : "",
                   text);
}

/* Takes a line off the rest of a file, whose number counts the lines taken. */
static FasdgLine TakeLine(FasdgLine *rest)
{
  FasdgLine line = {rest->start, rest->start, ++rest->number, rest->included};

  while (line.end < rest->end && *line.end != '\n' && *line.end != '\r') line.end++;
  rest->start = line.end + strspn(line.end, "\r");
  if (*rest->start == '\n') rest->start++;
  while (line.start < line.end && isspace((unsigned char)*line.start)) line.start++;
  while (line.start < line.end && (isspace((unsigned char)line.end[-1]) || line.end[-1] == 0x1a)) line.end--;
  return line;
}

static PetscBool Includes(const FasdgLine *line, char name[256])
{
  static const char *const keywords[] = {"INCLude", "NODe", "ELEment"};
  FasdgLine path;

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(keywords); k++)
    if (FasdgLineIs(line, keywords[k]) && FindParameter(line, "Input", &path)) {
      FasdgTextName(path.start, (size_t)(path.end - path.start), name); /* with its blanks */
      return PETSC_TRUE;
    }
  return PETSC_FALSE;
}

static PetscErrorCode Include(FasdgDraft *draft, const char path[], const char name[], FasdgDeck *deck, FasdgLine *rest)
{
  const char *slash = strrchr(path, '/');
  char full[PETSC_MAX_PATH_LEN];
  FasdgText text = {0};

  PetscFunctionBegin;
  PetscCall(
      PetscSNPrintf(full, sizeof(full), "%.*s%s", slash && name[0] != '/' ? (int)(slash + 1 - path) : 0, path, name));
  PetscCall(FasdgTextLoad(draft, full, SIZE_MAX, &text));
  PetscCall(FasdgListAppend(&deck->texts, sizeof(text), &text));
  if (text.data) *rest = (FasdgLine){text.data, text.data + text.size, 0, 1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDeckRead(FasdgDraft *draft, const FasdgText *text, const char path[], FasdgDeck *deck)
{
  FasdgLine rest[MAX_DEPTH] = {{text->data, text->data + text->size, 0, 0}};
  char name[256];

  PetscFunctionBegin;
  for (int depth = 0; depth >= 0 && !draft->fault.code;) {
    FasdgLine *file = &rest[depth];

    if (file->start == file->end) {
      depth--;
      continue;
    }
    FasdgLine line = TakeLine(file);
    if (line.start == line.end || !strncmp(line.start, "**", 2)) continue;
    while (*line.start == '*' && line.end[-1] == ',' && isalpha((unsigned char)file->start[strspn(file->start, " \t")]))
      line.end = TakeLine(file).end;
    FasdgDraftCheckGrowth(draft, deck->lines.count);
    if (!FasdgLineIs(&line, "INCLude")) PetscCall(FasdgListAppend(&deck->lines, sizeof(line), &line));
    if (!Includes(&line, name)) continue;
    if (!path || depth + 1 == MAX_DEPTH || deck->texts.count == MAX_FILES)
      FasdgLineRefuse(draft, &line, "%s is one included file too many; see that no file includes itself", name);
    else PetscCall(Include(draft, path, name, deck, &rest[++depth]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDeckClear(FasdgDeck *deck)
{
  FasdgText *texts = deck->texts.data;

  PetscFunctionBegin;
  for (size_t i = 0; i < deck->texts.count; i++) PetscCall(PetscFree(texts[i].data));
  PetscCall(PetscFree(deck->texts.data));
  PetscCall(PetscFree(deck->lines.data));
  PetscFunctionReturn(PETSC_SUCCESS);
}
