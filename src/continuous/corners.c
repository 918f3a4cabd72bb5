#include "continuous/corners.h"

static PetscBool AreLoose(const FasdgContinuousSpace *space, size_t block, size_t corner)
{
  const size_t N = space->level->nodes;
  const int32_t *index = space->index + N * block;

  return (PetscBool)(index[corner] != space->held && index[N - 1 - corner] != space->held);
}

PetscErrorCode FasdgCornersOfMatrix(const FasdgProbes *probes, Mat A, PetscReal sign, PetscReal **sums)
{
  const FasdgContinuousSpace *space = probes->space;
  const size_t N = space->level->nodes;
  PetscInt *rows, count = 0, at[2];
  PetscBool assembled;
  Mat *local;
  IS list;

  PetscFunctionBegin;
  *sums = NULL;
  PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)A, &assembled, MATSEQAIJ, MATMPIAIJ, ""));
  if (!assembled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgContinuousSpaceScatterRows(space, probes->work[0]));
  PetscCall(PetscMalloc1(N * probes->blocks + 1, &rows));
  for (size_t i = 0; i < N * probes->blocks; i++)
    if (space->in[i] > 0) rows[count++] = (PetscInt)space->in[i] - 1;
  PetscCall(PetscSortRemoveDupsInt(&count, rows));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, rows, PETSC_USE_POINTER, &list));
  PetscCall(MatCreateSubMatrices(A, 1, &list, &list, MAT_INITIAL_MATRIX, &local));
  PetscCall(FasdgAllocate(probes->blocks * sizeof(PetscReal), sums));
  for (size_t b = 0; b < probes->blocks; b++)
    for (size_t corner = 0; corner < N / 2; corner++) {
      PetscScalar entry;
      if (!AreLoose(space, b, corner)) continue;
      for (int s = 0; s < 2; s++)
        PetscCall(PetscFindInt((PetscInt)space->in[N * b + (s ? N - 1 - corner : corner)] - 1, count, rows, at + s));
      PetscCall(MatGetValues(*local, 1, at, 1, at + 1, &entry));
      (*sums)[b] += sign * entry;
    }
  PetscCall(MatDestroySubMatrices(1, &local));
  PetscCall(ISDestroy(&list));
  PetscCall(PetscFree(rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCornersOfTwin(const FasdgTwin *twin, PetscReal **sums)
{
  const FasdgContinuousSpace *space = twin->space;
  const size_t N = space->level->nodes, count = (size_t)space->elements;

  PetscFunctionBegin;
  PetscCall(FasdgAllocate(count * space->components * sizeof(PetscReal), sums));
  for (size_t c = 0; c < (size_t)space->components; c++)
    for (size_t corner = 0; corner < N / 2; corner++) {
      PetscCall(PetscArrayzero(space->in, space->size * space->components));
      for (size_t b = c * count; b < (c + 1) * count; b++) space->in[N * b + corner] = AreLoose(space, b, corner);
      FasdgTwinMultiplyElements(twin, space->in, space->out);
      for (size_t b = c * count; b < (c + 1) * count; b++) (*sums)[b] += space->out[N * b + N - 1 - corner];
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
