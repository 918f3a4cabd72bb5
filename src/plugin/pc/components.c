/* The PC fascomponents: one scalar preconditioner, applied to each component of a field. */
#include "plugin/pc/components.h"
#include "plugin/mat/mat.h"
#include <petsc/private/pcimpl.h>

typedef struct {
  PC scalar;
  Mat A; /* times the scale, it stands for each component */
  PetscReal scale;
  int components;
  Vec x, y; /* their arrays are replaced by a component's */
} PC_Fascomponents;

static PetscErrorCode PCReset_Fascomponents(PC pc)
{
  PC_Fascomponents *state = pc->data;

  PetscFunctionBegin;
  PetscCall(MatDestroy(&state->A));
  PetscCall(VecDestroy(&state->x));
  PetscCall(VecDestroy(&state->y));
  if (state->scalar) PetscCall(PCReset(state->scalar));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_Fascomponents(PC pc)
{
  PC_Fascomponents *state = pc->data;

  PetscFunctionBegin;
  PetscCall(PCReset_Fascomponents(pc));
  PetscCall(PCDestroy(&state->scalar));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFascomponentsGetPC(PC pc, PC *scalar)
{
  PC_Fascomponents *state = pc->data;
  PetscOptions options;
  const char *prefix;
  PetscBool ours;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCFASCOMPONENTS, &ours));
  PetscCheck(ours, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "The PC is not of type fascomponents. Call PCSetType first");
  if (!state->scalar) {
    PetscCall(PCCreate(PetscObjectComm((PetscObject)pc), &state->scalar));
    PetscCall(PetscObjectIncrementTabLevel((PetscObject)state->scalar, (PetscObject)pc, 1));
    PetscCall(PetscObjectGetOptions((PetscObject)pc, &options));
    PetscCall(PetscObjectSetOptions((PetscObject)state->scalar, options));
    PetscCall(PCGetOptionsPrefix(pc, &prefix));
    PetscCall(PCSetOptionsPrefix(state->scalar, prefix));
    PetscCall(PCAppendOptionsPrefix(state->scalar, "component_"));
    PetscCall(PCSetType(state->scalar, PCFDSCHWARZ));
  }
  *scalar = state->scalar;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Fascomponents(PC pc)
{
  PC_Fascomponents *state = pc->data;
  FasdgSurrogate surrogate;
  PC scalar;
  Mat P;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &P));
  PetscCall(FasdgMatGetComponentSurrogate(P, PETSC_TRUE, &surrogate));
  PetscCheck(surrogate.system.problem, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "The preconditioner fascomponents needs a matrix from DMFasdgCreateStressMatrix");
  PetscCall(state->A ? FasdgMatSetSystem(state->A, surrogate.system) : FasdgMatCreate(surrogate.system, &state->A));
  state->scale = surrogate.scale;
  state->components = surrogate.system.problem->mesh->root->dim;
  PetscCall(PCFascomponentsGetPC(pc, &scalar));
  PetscCall(PCSetOperators(scalar, state->A, state->A));
  if (!state->x) PetscCall(MatCreateVecs(state->A, &state->x, &state->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The scalar PC sets itself up again when its matrix has changed. */
static PetscErrorCode Apply(PC pc, PetscErrorCode (*apply)(PC, Vec, Vec), Vec x, Vec y)
{
  PC_Fascomponents *state = pc->data;
  const PetscScalar *in;
  PetscScalar *out;
  PetscInt size;
  PetscErrorCode error = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(state->x, &size));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  for (PetscInt c = 0; c < state->components && !error; c++) {
    PetscCall(VecPlaceArray(state->x, in + c * size));
    PetscCall(VecPlaceArray(state->y, out + c * size));
    error = apply(state->scalar, state->x, state->y);
    PetscCall(VecResetArray(state->y));
    PetscCall(VecResetArray(state->x));
  }
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(error);
  if (state->scale != 1) PetscCall(VecScale(y, 1 / state->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Fascomponents(PC pc, Vec x, Vec y)
{
  return Apply(pc, PCApply, x, y);
}

static PetscErrorCode PCApplyTranspose_Fascomponents(PC pc, Vec x, Vec y)
{
  return Apply(pc, PCApplyTranspose, x, y);
}

static PetscErrorCode PCSetFromOptions_Fascomponents(PC pc, FasdgOptionItems PetscOptionsObject)
{
  PC scalar;

  PetscFunctionBegin;
  PetscCall(PCFascomponentsGetPC(pc, &scalar));
  PetscCall(PCSetFromOptions(scalar));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_Fascomponents(PC pc, PetscViewer viewer)
{
  PC scalar;

  PetscFunctionBegin;
  PetscCall(PCFascomponentsGetPC(pc, &scalar));
  PetscCall(PCView(scalar, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_Fascomponents(PC pc)
{
  PC_Fascomponents *state;

  PetscFunctionBegin;
  PetscCall(PetscNew(&state));
  pc->data = state;
  pc->ops->setup = PCSetUp_Fascomponents;
  pc->ops->apply = PCApply_Fascomponents;
  pc->ops->applytranspose = PCApplyTranspose_Fascomponents;
  pc->ops->setfromoptions = PCSetFromOptions_Fascomponents;
  pc->ops->view = PCView_Fascomponents;
  pc->ops->reset = PCReset_Fascomponents;
  pc->ops->destroy = PCDestroy_Fascomponents;
  PetscFunctionReturn(PETSC_SUCCESS);
}
