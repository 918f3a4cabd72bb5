/* The steps from a linked draft to the finished root. */
#include "root/draft.h"

PetscErrorCode FasdgDraftFinish(FasdgDraft *draft, const FasdgRootSource *source)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(draft->table));
  if (!draft->fault.code) PetscCall(FasdgDraftTag(draft));
  if (!draft->fault.code) PetscCall(FasdgDraftGlue(draft, source));
  if (!draft->fault.code) FasdgDraftNoteContact(draft);
  if (!draft->fault.code) PetscCall(FasdgDraftDropUnusedBoundaries(draft));
  if (!draft->fault.code) PetscCall(FasdgDraftOrder(draft, source->keep_axes));
  if (!draft->fault.code && source->axisymmetric) FasdgDraftRevolve(draft);
  if (!draft->fault.code && draft->revolved && draft->root->dim == 2 && !source->axisymmetric)
    PetscCall(PetscStrncpy(
        draft->warning,
        "its elements are axisymmetric, but are read as plane ones; give -dm_fasdg_axisymmetric to revolve them",
        sizeof(draft->warning)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
