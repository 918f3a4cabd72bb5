/* One application of the PC fdschwarz. */
#ifndef FASDG_TESTS_SWEEP_H
#define FASDG_TESTS_SWEEP_H

#include "case.h"

static inline PetscErrorCode Sweep(const Case *c, const char text[], PetscBool transpose, Vec r, Vec z)
{
  PetscOptions options;
  PC pc;

  PetscCall(CaseBegin(text, &options));
  PetscCall(PCCreate(c->comm, &pc));
  PetscCall(PCSetType(pc, PCFDSCHWARZ));
  PetscCall(PCSetOperators(pc, c->A, c->A));
  PetscCall(PCSetFromOptions(pc));
  PetscCall((transpose ? PCApplyTranspose : PCApply)(pc, r, z));
  PetscCall(PCDestroy(&pc));
  return CaseEnd(text, &options);
}

#endif
