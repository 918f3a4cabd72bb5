/* A direct solver for a small parallel matrix, on the first rank alone. PCREDUNDANT would send every rank the whole
   vector, so that the messages of the few ranks that own it would grow with the size of the machine. */
#include "plugin/pc/gathered.h"
#include <petsc/private/pcimpl.h>

typedef struct {
  Mat *copy; /* one sequential matrix, which is empty except on the first rank */
  PC lu;
  VecScatter scatter;
  Vec b, x;
} PC_Gathered;

static PetscErrorCode PCReset_Gathered(PC pc)
{
  PC_Gathered *state = pc->data;

  PetscFunctionBegin;
  PetscCall(PCDestroy(&state->lu));
  if (state->copy) PetscCall(MatDestroySubMatrices(1, &state->copy));
  PetscCall(VecScatterDestroy(&state->scatter));
  PetscCall(VecDestroy(&state->b));
  PetscCall(VecDestroy(&state->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_Gathered(PC pc)
{
  PC_Gathered *state = pc->data;
  PetscInt size;
  Vec layout;
  IS rows;
  Mat P;

  PetscFunctionBegin;
  PetscCall(PCReset_Gathered(pc));
  PetscCall(PCGetOperators(pc, NULL, &P));
  PetscCall(MatCreateVecs(P, &layout, NULL));
  PetscCall(VecScatterCreateToZero(layout, &state->scatter, &state->b));
  PetscCall(VecDestroy(&layout));
  PetscCall(VecDuplicate(state->b, &state->x));
  PetscCall(VecGetSize(state->b, &size));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, size, 0, 1, &rows));
  PetscCall(MatCreateSubMatrices(P, 1, &rows, &rows, MAT_INITIAL_MATRIX, &state->copy));
  PetscCall(ISDestroy(&rows));
  if (!size) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCCreate(PETSC_COMM_SELF, &state->lu));
  PetscCall(PCSetType(state->lu, PCLU));
#if defined(PETSC_HAVE_SUITESPARSE)
  PetscBool known, definite;
  PetscCall(MatIsSPDKnown(P, &known, &definite));
  if (known && definite) {
    PetscCall(MatSetOption(state->copy[0], MAT_SPD, PETSC_TRUE));
    PetscCall(PCSetType(state->lu, PCCHOLESKY));
    PetscCall(PCFactorSetMatSolverType(state->lu, MATSOLVERCHOLMOD));
  }
#endif
  PetscCall(PCFactorSetZeroPivot(state->lu, 0)); /* the test is absolute, and would take small units for singular */
  PetscCall(PCSetOperators(state->lu, state->copy[0], state->copy[0]));
  PetscCall(PCSetUp(state->lu));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrices are symmetric, so this is the transpose too. */
static PetscErrorCode PCApply_Gathered(PC pc, Vec b, Vec x)
{
  PC_Gathered *state = pc->data;

  PetscFunctionBegin;
  PetscCall(VecScatterBegin(state->scatter, b, state->b, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(state->scatter, b, state->b, INSERT_VALUES, SCATTER_FORWARD));
  if (state->lu) PetscCall(PCApply(state->lu, state->b, state->x));
  PetscCall(VecScatterBegin(state->scatter, state->x, x, INSERT_VALUES, SCATTER_REVERSE));
  PetscCall(VecScatterEnd(state->scatter, state->x, x, INSERT_VALUES, SCATTER_REVERSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_Gathered(PC pc, PetscViewer viewer)
{
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (ascii) PetscCall(PetscViewerASCIIPrintf(viewer, "  factorisation on the first rank\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_Gathered(PC pc)
{
  PetscFunctionBegin;
  PetscCall(PCReset_Gathered(pc));
  PetscCall(PetscFree(pc->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_Gathered(PC pc)
{
  PC_Gathered *state;

  PetscFunctionBegin;
  PetscCall(PetscNew(&state));
  pc->data = state;
  pc->ops->setup = PCSetUp_Gathered;
  pc->ops->apply = pc->ops->applytranspose = PCApply_Gathered;
  pc->ops->view = PCView_Gathered;
  pc->ops->reset = PCReset_Gathered;
  pc->ops->destroy = PCDestroy_Gathered;
  PetscFunctionReturn(PETSC_SUCCESS);
}
