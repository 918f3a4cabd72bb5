/* Carries the options of a case in a checkpoint. Its names and values are strings, one after another, and an empty name
   ends them. Each of the numbers case_0, case_1, ... holds six bytes, the first in the lowest place. */
#include "case.h"
#include <stdint.h>
#include <string.h>

enum { BYTES = 6, NAME_SIZE = 24 };

typedef struct {
  char *bytes;
  size_t size;
} Text;

static PetscErrorCode Append(Text *text, const void *bytes, size_t size)
{
  PetscFunctionBeginUser;
  if (text->bytes) PetscCall(PetscRealloc(text->size + size, &text->bytes));
  else PetscCall(PetscMalloc(size, &text->bytes));
  memcpy(text->bytes + text->size, bytes, size);
  text->size += size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendOption(Text *text, const char option[])
{
  const char *value;
  PetscBool given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsFindPair(NULL, NULL, option, &value, &given));
  if (given) PetscCall(Append(text, option, strlen(option) + 1));
  if (given) PetscCall(Append(text, value, strlen(value) + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CasePack(const Case *c, PetscInt room, PetscInt *count, DMFasdgNumber *numbers[])
{
  Text text = {0};

  PetscFunctionBeginUser;
  for (int i = 0; i < WHOLES; i++) PetscCall(AppendOption(&text, whole_options[i]));
  for (PetscInt i = 0; i < c->count; i++) PetscCall(AppendOption(&text, c->settings[i].option));
  PetscCall(Append(&text, (char[BYTES]){0}, BYTES));
  *count = (PetscInt)(text.size / BYTES);
  PetscCall(PetscCalloc((room + *count) * sizeof(DMFasdgNumber) + (size_t)*count * NAME_SIZE, numbers));
  char *name = (char *)(*numbers + room + *count);
  for (PetscInt i = 0; i < *count; i++, name += NAME_SIZE) {
    uint64_t bits = 0;
    for (int k = 0; k < BYTES; k++) bits |= (uint64_t)(unsigned char)text.bytes[BYTES * i + k] << 8 * k;
    (void)snprintf(name, NAME_SIZE, "case_%d", (int)i);
    (*numbers)[room + i] = (DMFasdgNumber){name, (PetscReal)bits};
  }
  PetscCall(PetscFree(text.bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadText(DM dm, const char filename[], Text *text)
{
  char name[NAME_SIZE], last = 0;
  PetscReal value;

  PetscFunctionBeginUser;
  for (int i = 0;; i++) {
    (void)snprintf(name, sizeof(name), "case_%d", i);
    PetscCall(DMFasdgLoadNumber(dm, filename, name, &value));
    const uint64_t bits = value >= 0 && value < 0x1p48 ? (uint64_t)value : 0;
    for (int k = 0; k < BYTES; k++) {
      const char byte = (char)(bits >> 8 * k & 255);
      PetscCall(Append(text, &byte, 1));
      if (!byte && !last) PetscFunctionReturn(PETSC_SUCCESS);
      last = byte;
    }
  }
}

PetscErrorCode CaseUnpack(DM dm, const char filename[])
{
  Text text = {0};
  const char *given;

  PetscFunctionBeginUser;
  PetscCall(ReadText(dm, filename, &text));
  PetscCall(Append(&text, "", 1));
  for (const char *option = text.bytes; *option;) {
    const char *value = option + strlen(option) + 1;
    PetscCall(CaseFindUnread(option + 1, &given));
    if (!given) PetscCall(PetscOptionsSetValue(NULL, option, value));
    option = value + strlen(value) + 1;
  }
  PetscCall(PetscFree(text.bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
