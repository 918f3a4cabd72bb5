/* Reads a file into memory, whichever way an editor has encoded it. */
#define _POSIX_C_SOURCE 200809L /* for stat */
#include "formats/import.h"
#include <errno.h>
#include <sys/stat.h>

static size_t PutUtf8(uint32_t code, char out[])
{
  const int extra = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  static const unsigned lead[4] = {0, 0xc0, 0xe0, 0xf0};

  out[0] = (char)(lead[extra] | (code & 0x1fffff) >> 6 * extra);
  for (int i = 1; i <= extra; i++) out[i] = (char)(0x80 | (code >> 6 * (extra - i) & 0x3f));
  return (size_t)extra + 1;
}

static uint32_t CodeUnit(const char bytes[], size_t width, int big_endian)
{
  uint32_t code = 0;

  for (size_t i = 0; i < width; i++) code = code << 8 | (unsigned char)bytes[big_endian ? i : width - 1 - i];
  return code;
}

static PetscErrorCode Narrow(FasdgText *text, size_t width, int big_endian)
{
  size_t size = 0;
  char *out;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * text->size + 1, &out));
  for (size_t i = 0; i + width <= text->size; i += width) {
    uint32_t code = CodeUnit(text->data + i, width, big_endian);

    if (code >> 10 == 0x36 && i + 2 * width <= text->size) { /* a surrogate pair */
      i += width;
      code = 0x10000 + ((code & 0x3ff) << 10 | (CodeUnit(text->data + i, width, big_endian) & 0x3ff));
    }
    size += PutUtf8(code, out + size);
  }
  out[size] = 0;
  PetscCall(PetscFree(text->data));
  *text = (FasdgText){out, size};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgTextDecode(FasdgText *text)
{
  size_t marks = 0;

  PetscFunctionBegin;
  /* Wide text starts with a byte-order mark, or with an ASCII character and its zeros. */
  for (int way = 0; way < 4 && text->size >= 4; way++) {
    const size_t width = way < 2 ? 4 : 2;
    const uint32_t first = CodeUnit(text->data, width, way % 2);

    if (first != 0xfeff && (first == 0 || first >= 0x80)) continue;
    PetscCall(Narrow(text, width, way % 2));
    break;
  }
  while (!strncmp(text->data + marks, "\xef\xbb\xbf", 3)) marks += 3;
  text->size -= marks;
  memmove(text->data, text->data + marks, text->size + 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgTextLoad(FasdgDraft *draft, const char path[], size_t most, FasdgText *text)
{
  const char *which = strcmp(path, draft->name) ? path : "the file";
  struct stat status = {0};
  FILE *file = NULL;

  PetscFunctionBegin;
  const int missing = stat(path, &status);
  const size_t size = PetscMin((size_t)status.st_size, most);
  if (!missing && !S_ISREG(status.st_mode))
    FasdgDraftRefuse(draft, "%s is a folder, pipe or device; name a mesh file", which);
  else if (3 * (double)size > draft->memory || size / 4 > INT32_MAX)
    FasdgDraftRefuse(draft, "%s has %.3g GB, too much for the memory at hand; refine a coarser mesh with -dm_refine",
                     which, (double)size / 1e9);
  else if (!missing) file = fopen(path, "rb");
  if (!file) {
    FasdgDraftRefuse(draft, "cannot open %s: %s; check its name and permissions", which, strerror(errno));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscErrorCode code = PetscMalloc1(size + 1, &text->data);
  text->size = code ? 0 : fread(text->data, 1, size, file);
  (void)fclose(file);
  PetscCall(code);
  text->data[text->size] = 0;
  if (text->size != size) FasdgDraftRefuse(draft, "cannot read all of %s; check the disk", which);
  PetscCall(FasdgTextDecode(text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsUtf8(const unsigned char text[], size_t length)
{
  int expected = 0;

  for (size_t i = 0; i < length; i++) {
    if ((text[i] >> 6 == 2) != (expected > 0)) return PETSC_FALSE;
    expected = expected ? expected - 1 : (text[i] >= 0xc0) + (text[i] >= 0xe0) + (text[i] >= 0xf0);
  }
  return expected ? PETSC_FALSE : PETSC_TRUE;
}

void FasdgTextName(const char start[], size_t length, char name[256])
{
  size_t size = 0;

  while (length && strchr(" \t\"", start[length - 1])) length--;
  for (; length && strchr(" \t\"", *start); start++) length--;
  const PetscBool keep = IsUtf8((const unsigned char *)start, length);
  for (size_t i = 0; i < length && size < 254; i++) {
    if (keep) name[size++] = start[i];
    else size += PutUtf8((unsigned char)start[i], name + size);
  }
  name[size] = 0;
}
