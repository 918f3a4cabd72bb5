#include "continuous/patches.h"

/* The unknowns of a patch, counted element by element. Larger factors cost more than the iterations that they save. */
enum { MOST_UNKNOWNS = 1600 };

/* Leaves 1 on the marked elements in the space's `out`, and 0 on the others. */
static PetscErrorCode Mark(const FasdgContinuousSpace *space, Vec misfit, PetscInt *count)
{
  const size_t N = space->level->nodes;

  PetscFunctionBegin;
  PetscCall(FasdgContinuousSpaceScatter(space, misfit, space->in));
  *count = 0;
  for (size_t e = 0; e < (size_t)space->elements; e++) {
    int marked = 0;
    for (size_t c = 0; c < (size_t)space->components; c++)
      for (size_t i = 0; i < N; i++) marked |= PetscAbsReal(space->in[c * space->size + e * N + i]) > 1;
    for (size_t c = 0; c < (size_t)space->components; c++)
      for (size_t i = 0; i < N; i++) space->out[c * space->size + e * N + i] = marked;
    *count += marked;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of the next run of marked elements from *e on. The space's `in` has their numbers. */
static PetscErrorCode ListRun(const FasdgContinuousSpace *space, PetscInt length, size_t *e, IS *list)
{
  const size_t N = space->level->nodes;
  PetscInt rows[MOST_UNKNOWNS], count = 0;

  PetscFunctionBegin;
  for (PetscInt taken = 0; *e < (size_t)space->elements && taken < length; ++*e) {
    if (space->out[*e * N] == 0) continue;
    taken++;
    for (size_t i = 0; i < N * space->components; i++) {
      rows[count] = (PetscInt)space->in[i / N * space->size + *e * N + i % N] - 1;
      count += rows[count] >= 0;
    }
  }
  PetscCall(PetscSortRemoveDupsInt(&count, rows));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, rows, PETSC_COPY_VALUES, list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSolver(Mat A, PetscInt count, IS lists[], PC *pc)
{
  KSP *solvers;
  PC inner;

  PetscFunctionBegin;
  PetscCall(PCCreate(PetscObjectComm((PetscObject)A), pc));
  PetscCall(PCSetOptionsPrefix(*pc, "fasmg_patches_"));
  PetscCall(PCSetType(*pc, PCASM));
  PetscCall(PCASMSetType(*pc, PC_ASM_BASIC));
  PetscCall(PCASMSetOverlap(*pc, 0));
  PetscCall(PCASMSetLocalSubdomains(*pc, count, lists, NULL));
  PetscCall(PCSetOperators(*pc, A, A));
  PetscCall(PCSetUp(*pc));
  PetscCall(PCASMGetSubKSP(*pc, NULL, NULL, &solvers));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(KSPGetPC(solvers[i], &inner));
    PetscCall(PCSetType(inner, PCLU));
    PetscCall(PCFactorSetZeroPivot(inner, 1e-13));
    PetscCall(PCFactorSetShiftType(inner, MAT_SHIFT_NONZERO)); /* a patch may be a whole floating body */
  }
  PetscCall(PCSetUpOnBlocks(*pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPatchesCreate(const FasdgContinuousSpace *space, Mat A, Vec misfit, Vec jacobi,
                                  FasdgPatches *patches)
{
  const PetscInt length = (PetscInt)(MOST_UNKNOWNS / (space->level->nodes * space->components));
  PetscBool assembled;
  PetscInt marked;
  size_t e = 0;
  IS *lists;

  PetscFunctionBegin;
  PetscCall(FasdgPatchesClear(patches));
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &assembled, MATSEQAIJ, MATMPIAIJ, ""));
  if (!assembled || !length) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Mark(space, misfit, &marked));
  PetscCallMPI(MPI_Allreduce(&marked, &patches->elements, 1, MPIU_INT, MPI_SUM, space->mesh->comm));
  if (!patches->elements) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscInt count =
      PetscMax(1, (marked + length - 1) / length); /* PCASM wants one on each rank, if an empty one */
  PetscCall(FasdgContinuousSpaceScatterRows(space, misfit));
  PetscCall(PetscMalloc1(count, &lists));
  for (PetscInt i = 0; i < count; i++) PetscCall(ListRun(space, length, &e, lists + i));
  PetscCall(CreateSolver(A, count, lists, &patches->pc));
  for (PetscInt i = 0; i < count; i++) PetscCall(ISDestroy(lists + i));
  PetscCall(PetscFree(lists));
  PetscCall(FasdgContinuousSpaceSum(space, space->out, misfit));
  PetscCall(VecPointwiseMin(misfit, misfit, space->loose));
  PetscCall(VecAYPX(misfit, -1, space->loose));
  PetscCall(VecPointwiseMult(jacobi, jacobi, misfit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPatchesClear(FasdgPatches *patches)
{
  patches->elements = 0;
  return PCDestroy(&patches->pc);
}
