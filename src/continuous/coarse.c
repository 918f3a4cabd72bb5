#include "continuous/coarse.h"

enum { MOST_NODES = 27 };

static const PetscReal shift = 1e-13; /* of the diagonal, relative to itself */

static void Tabulate(const FasdgContinuousSpace *space, FasdgCoarseSpace *coarse)
{
  const int n = space->nodes.n, m = coarse->degree + 1, N = (int)space->level->nodes;
  const FasdgBasis line = {.n = m, .x = {-1, m == 2 ? 1 : 0, 1}};
  PetscReal values[3 * FASDG_MAX_NODES];

  FasdgBasisInterpolation(&line, n, space->nodes.x, values);
  for (int k = 0; k < coarse->nodes * N; k++) {
    PetscReal value = 1;
    for (int a = 0, i = k % N, j = k / N; a < space->dim; a++, i /= n, j /= m) value *= values[i % n + n * (j % m)];
    coarse->functions[k] = PetscAbsReal(value) > 1e-12 ? value : 0;
  }
}

/* A coarse node goes by the first row among the fine nodes closest to it, on which all its elements agree. Returns
   that row's place on the elements, or -1, and notes the components that have any. */
static ptrdiff_t Representative(const FasdgContinuousSpace *space, const FasdgCoarseSpace *coarse, int32_t e, int node)
{
  const int n = space->nodes.n, q = coarse->degree;
  ptrdiff_t best = -1;

  for (int side = 0; side < 1 << space->dim; side++) {
    size_t at = e * space->level->nodes;
    for (int a = 0, j = node, stride = 1; a < space->dim; a++, j /= q + 1, stride *= n)
      at += (size_t)stride * ((j % (q + 1) * (n - 1) + (q - 1) * (side >> a & 1)) / q);
    for (size_t c = 0; c < (size_t)space->components; c++, at += space->size) {
      if (space->in[at] == 0) continue;
      coarse->loose[(c * space->elements + e) * coarse->nodes + node] = 1;
      if (best < 0 || space->in[at] < space->in[best]) best = (ptrdiff_t)at;
    }
  }
  return best;
}

/* Replaces the marks on the representatives by their numbers + 1, and gives the rigid-body modes their positions. */
static PetscErrorCode NumberMarked(const FasdgContinuousSpace *space, Vec marks, FasdgCoarseSpace *coarse)
{
  PetscScalar *values, *position;
  const PetscScalar *axis;
  PetscReal origin[3];
  Vec x[3], positions;
  PetscInt next;

  PetscFunctionBegin;
  PetscCall(FasdgContinuousSpaceLocate(space, origin, x));
  PetscCall(VecGetArray(marks, &values));
  for (PetscInt i = 0; i < space->owned; i++) coarse->count += values[i] > 0;
  PetscCallMPI(MPI_Scan(&coarse->count, &next, 1, MPIU_INT, MPI_SUM, space->mesh->comm));
  next -= coarse->count;
  for (PetscInt i = 0; i < space->owned; i++)
    if (values[i] > 0) values[i] = (PetscReal)++next;
  PetscCall(VecCreateMPI(space->mesh->comm, space->dim * coarse->count, PETSC_DETERMINE, &positions));
  PetscCall(VecSetBlockSize(positions, space->dim));
  PetscCall(VecGetArray(positions, &position));
  for (int a = 0; a < space->dim; a++) {
    PetscCall(VecGetArrayRead(x[a], &axis));
    for (PetscInt i = 0, k = 0; i < space->owned; i++)
      if (values[i] > 0) position[space->dim * k++ + a] = axis[i];
    PetscCall(VecRestoreArrayRead(x[a], &axis));
    PetscCall(VecDestroy(x + a));
  }
  PetscCall(VecRestoreArray(positions, &position));
  PetscCall(VecRestoreArray(marks, &values));
  PetscCall(VecGetSize(positions, &next));
  if (next > 100) PetscCall(MatNullSpaceCreateRigidBody(positions, &coarse->modes)); /* a few nodes may lie on a line */
  PetscCall(VecDestroy(&positions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Number(const FasdgContinuousSpace *space, Vec work, FasdgCoarseSpace *coarse)
{
  const size_t count = (size_t)space->elements * coarse->nodes;
  ptrdiff_t *places;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &places));
  PetscCall(FasdgContinuousSpaceScatterRows(space, work));
  PetscCall(PetscArrayzero(space->out, space->size * space->components));
  for (size_t i = 0; i < count; i++) {
    places[i] = Representative(space, coarse, (int32_t)(i / coarse->nodes), (int)(i % coarse->nodes));
    if (places[i] >= 0) space->out[places[i]] = 1;
  }
  PetscCall(FasdgContinuousSpaceSum(space, space->out, work));
  PetscCall(NumberMarked(space, work, coarse));
  PetscCall(FasdgContinuousSpaceScatter(space, work, space->out));
  for (size_t i = 0; i < count; i++) coarse->numbers[i] = places[i] < 0 ? -1 : (PetscInt)space->out[places[i]] - 1;
  PetscCall(PetscFree(places));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateInterpolation(const FasdgContinuousSpace *space, Vec work, FasdgCoarseSpace *coarse)
{
  const size_t N = space->level->nodes, m = (size_t)coarse->nodes;
  PetscInt columns[MOST_NODES];
  PetscReal values[MOST_NODES];
  uint8_t *done;

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(space->mesh->comm, space->owned, space->dim * coarse->count, PETSC_DETERMINE, PETSC_DETERMINE,
                         coarse->nodes, NULL, coarse->nodes, NULL, &coarse->interpolation));
  PetscCall(FasdgContinuousSpaceScatterRows(space, work));
  PetscCall(PetscCalloc1(space->held + 1, &done));
  done[space->held] = 1;
  for (size_t at = 0; at < space->size * space->components; at++) {
    if (done[space->index[at]]) continue;
    done[space->index[at]] = 1;
    const PetscInt row = (PetscInt)space->in[at] - 1, *numbers = coarse->numbers + at % space->size / N * m;
    PetscInt count = 0;
    for (size_t j = 0; j < m; j++) {
      values[count] = coarse->functions[j * N + at % N];
      columns[count] = space->dim * numbers[j] + (PetscInt)(at / space->size);
      count += values[count] != 0 && coarse->loose[at / N * m + j];
    }
    PetscCall(MatSetValues(coarse->interpolation, 1, &row, count, columns, values, INSERT_VALUES));
  }
  PetscCall(PetscFree(done));
  PetscCall(MatAssemblyBegin(coarse->interpolation, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(coarse->interpolation, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCoarseSpaceCreate(const FasdgContinuousSpace *space, int degree, FasdgCoarseSpace *coarse)
{
  const size_t m = (size_t)FasdgNodeCount(space->dim, degree + 1), count = m * space->elements;
  Vec work;

  PetscFunctionBegin;
  *coarse = (FasdgCoarseSpace){.degree = degree, .nodes = (int)m};
  PetscCall(PetscCalloc3(count, &coarse->numbers, count * space->components, &coarse->loose, m * space->level->nodes,
                         &coarse->functions));
  Tabulate(space, coarse);
  PetscCall(VecDuplicate(space->weight, &work));
  PetscCall(Number(space, work, coarse));
  PetscCall(CreateInterpolation(space, work, coarse));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCoarseSpaceClear(FasdgCoarseSpace *coarse)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(coarse->numbers, coarse->loose, coarse->functions));
  PetscCall(MatDestroy(&coarse->interpolation));
  PetscCall(MatNullSpaceDestroy(&coarse->modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each element that has a node adds at most its other nodes to its row. */
static PetscErrorCode CreateMatrix(const FasdgContinuousSpace *space, const FasdgCoarseSpace *coarse, Mat *A)
{
  PetscInt *local, *remote, total;
  PetscScalar others[MOST_NODES];
  const PetscScalar *bound;
  Vec counts;

  PetscFunctionBegin;
  PetscCall(VecCreateMPI(space->mesh->comm, coarse->count, PETSC_DETERMINE, &counts));
  PetscCall(VecSetOption(counts, VEC_IGNORE_NEGATIVE_INDICES, PETSC_TRUE));
  PetscCall(VecSet(counts, 1));
  for (int i = 0; i < coarse->nodes; i++) others[i] = coarse->nodes - 1;
  for (size_t e = 0; e < (size_t)space->elements; e++)
    PetscCall(VecSetValues(counts, coarse->nodes, coarse->numbers + coarse->nodes * e, others, ADD_VALUES));
  PetscCall(VecAssemblyBegin(counts));
  PetscCall(VecAssemblyEnd(counts));
  PetscCall(VecGetSize(counts, &total));
  PetscCall(PetscMalloc2(coarse->count, &local, coarse->count, &remote));
  PetscCall(VecGetArrayRead(counts, &bound));
  for (PetscInt i = 0; i < coarse->count; i++) {
    local[i] = PetscMin((PetscInt)bound[i], coarse->count);
    remote[i] = PetscMin((PetscInt)bound[i], total - coarse->count);
  }
  PetscCall(VecRestoreArrayRead(counts, &bound));
  PetscCall(MatCreate(space->mesh->comm, A));
  PetscCall(MatSetSizes(*A, space->dim * coarse->count, space->dim * coarse->count, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatXAIJSetPreallocation(*A, space->dim, local, remote, NULL, NULL));
  PetscCall(PetscFree2(local, remote));
  PetscCall(VecDestroy(&counts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Row `node` dim + `component` of all element matrices. `springs` is the twin's remainder, divided among the elements.
 */
static void ProjectFunction(const FasdgCoarseSpace *coarse, const FasdgTwin *twin, const PetscReal springs[],
                            size_t node, size_t component, PetscReal matrices[])
{
  const FasdgContinuousSpace *space = twin->space;
  const size_t N = space->level->nodes, m = (size_t)coarse->nodes, dim = (size_t)space->dim,
               count = (size_t)space->elements;

  for (size_t b = 0; b < dim * count; b++) {
    const int used = b / count == component && coarse->loose[b * m + node];
    for (size_t i = 0; i < N; i++)
      space->in[b * N + i] = used && space->index[b * N + i] != space->held ? coarse->functions[node * N + i] : 0;
  }
  FasdgTwinMultiplyElements(twin, space->in, space->out);
  for (size_t b = 0; b < dim * count; b++) {
    PetscReal *image = space->out + b * N, *row = matrices + (b % count * m * dim + node * dim + component) * m * dim;
    for (size_t i = 0; i < N; i++)
      image[i] = space->index[b * N + i] == space->held
                     ? 0
                     : image[i] + space->share[b] * springs[b * N + i] * space->in[b * N + i];
    for (size_t j = 0; j < m; j++) {
      PetscReal sum = 0;
#pragma omp simd reduction(+ : sum)
      for (size_t i = 0; i < N; i++) sum += coarse->functions[j * N + i] * image[i];
      row[j * dim + b / count] = coarse->loose[b * m + j] ? sum : 0;
    }
  }
}

/* The row of a held component gets a diagonal like the others. */
static PetscErrorCode RaiseDiagonal(Mat A)
{
  PetscScalar *entries;
  PetscReal largest;
  Vec diagonal;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &diagonal, NULL));
  PetscCall(MatGetDiagonal(A, diagonal));
  PetscCall(VecNorm(diagonal, NORM_INFINITY, &largest));
  PetscCall(VecGetLocalSize(diagonal, &n));
  PetscCall(VecGetArray(diagonal, &entries));
  for (PetscInt i = 0; i < n; i++) entries[i] = entries[i] > 0 ? (1 + shift) * entries[i] : largest;
  PetscCall(VecRestoreArray(diagonal, &entries));
  PetscCall(MatDiagonalSet(A, diagonal, INSERT_VALUES));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCoarseSpaceMatrix(const FasdgCoarseSpace *coarse, const FasdgTwin *twin, Mat *A)
{
  const FasdgContinuousSpace *space = twin->space;
  const size_t m = (size_t)coarse->nodes, dim = (size_t)space->dim, size = m * dim * m * dim;
  PetscReal *matrices, *springs;
  Vec work;

  PetscFunctionBegin;
  PetscCall(FasdgAllocate(size * space->elements * sizeof(PetscReal), &matrices));
  PetscCall(FasdgAllocate(dim * space->size * sizeof(PetscReal), &springs));
  PetscCall(VecDuplicate(space->weight, &work));
  PetscCall(VecPointwiseMult(work, twin->remainder, space->weight));
  PetscCall(FasdgContinuousSpaceScatter(space, work, springs));
  PetscCall(VecDestroy(&work));
  for (size_t k = 0; k < m * dim; k++) ProjectFunction(coarse, twin, springs, k / dim, k % dim, matrices);
  PetscCall(CreateMatrix(space, coarse, A));
  for (size_t e = 0; e < (size_t)space->elements; e++)
    PetscCall(MatSetValuesBlocked(*A, coarse->nodes, coarse->numbers + m * e, coarse->nodes, coarse->numbers + m * e,
                                  matrices + size * e, ADD_VALUES));
  PetscCall(PetscFree(matrices));
  PetscCall(PetscFree(springs));
  PetscCall(MatAssemblyBegin(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*A, MAT_FINAL_ASSEMBLY));
  PetscCall(RaiseDiagonal(*A));
  PetscCall(MatSetOption(*A, MAT_SPD, PETSC_TRUE));
  PetscCall(MatSetNearNullSpace(*A, coarse->modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
