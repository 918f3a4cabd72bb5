/* A libFuzzer harness for the Gmsh and Abaqus readers and all that follows them. tests/fuzz/run builds and starts it.
   Bad input must end in a noted fault: a PETSc error counts as a crash. Included files are refused, not opened. */
#include "formats/import.h"

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
  if (PetscOptionsSetValue(NULL, "-no_signal_handler", NULL) || PetscInitializeNoArguments()) abort();
  return 0;
}

static PetscErrorCode Read(const uint8_t *data, size_t size)
{
  static const FasdgRootSource sources[4] = {
      {.keep_axes = PETSC_FALSE}, {.periodic = "z"}, {.periodic = "none", .pairs = "1:2"}, {.keep_axes = PETSC_TRUE}};
  FasdgDraft draft = {.name = "input", .memory = 1e8, .copies = 1};
  FasdgText text = {.size = size};

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(size + 1, &text.data));
  PetscCall(PetscMemcpy(text.data, data, size));
  PetscCall(FasdgTextDecode(&text));
  PetscCall(text.data[0] == '$' ? FasdgDraftFromGmsh(&draft, &text) : FasdgDraftFromAbaqus(&draft, &text, NULL));
  PetscCall(FasdgDraftFinish(&draft, &sources[size % 4]));
  PetscCall(FasdgDraftClear(&draft));
  PetscCall(PetscFree(text.data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  PetscLogDouble before = 0, after = 0;

  if (PetscMallocGetCurrentUsage(&before) || Read(data, size) || PetscMallocGetCurrentUsage(&after) || after != before)
    abort();
  return 0;
}
