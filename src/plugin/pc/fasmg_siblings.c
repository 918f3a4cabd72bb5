/* A hierarchy lives in a PCMG, so a component that differs from the first gets a further PC to hold its own. That one
   has the same prefix and settings, and is never set up or applied as a PC. */
#include "plugin/pc/fasmg_state.h"

static PetscErrorCode CreateSibling(PC pc, PC *sibling)
{
  PetscOptions options;
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm((PetscObject)pc), sibling));
  PetscCall(PetscObjectGetOptions((PetscObject)pc, &options));
  PetscCall(PetscObjectSetOptions((PetscObject)*sibling, options));
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  PetscCall(PCSetOptionsPrefix(*sibling, prefix));
  PetscCall(PCSetType(*sibling, PCFASMG));
  PetscObjectOptionsBegin((PetscObject)*sibling);
  PetscCall(FasdgPCMGSetFromOptions(*sibling, PetscOptionsObject));
  PetscOptionsEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Follow(const FasdgHierarchy *first, FasdgProblem *problem, FasdgHierarchy *h)
{
  PetscFunctionBegin;
  if (h->chosen < first->chosen) h->chosen = 0;
  h->options = first->options;
  h->outer = first->outer;
  h->effort = first->effort;
  h->reuse = first->reuse;
  PetscCall(FasdgHierarchyConfigure(h, problem));
  PetscCall(FasdgHierarchyPrepare(h));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFasmgPrepareSiblings(PC pc, PC_Fasmg *state)
{
  PetscFunctionBegin;
  state->cycles[0] = &state->hierarchy.cycle;
  for (int c = 1; c < FASDG_MAX_COMPONENTS; c++) {
    PC_Fasmg *sibling;
    int owner = 0;
    FasdgProblem *problem = FasdgAuxiliaryProblem(state->auxiliary, c, &owner);
    if (!problem || owner < c) {
      PetscCall(PCDestroy(state->siblings + c));
      state->cycles[c] = state->cycles[owner];
      continue;
    }
    if (!state->siblings[c]) PetscCall(CreateSibling(pc, state->siblings + c));
    PetscCall(FasdgFasmgGet(state->siblings[c], &sibling));
    PetscCall(Follow(&state->hierarchy, problem, &sibling->hierarchy));
    state->cycles[c] = &sibling->hierarchy.cycle;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
