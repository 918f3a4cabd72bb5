#include "continuous/space.h"
#include "continuous/cells.h"
#include "mesh/plan.h"

/* Gives the elements' nodes their places in a local array, in the application's order. */
static PetscErrorCode NumberLocally(const FasdgElements *elements, Mat A, FasdgContinuousSpace *space, int32_t index[])
{
  const size_t size = space->size * space->components;
  FasdgTable others = {.size = sizeof(PetscInt64)};
  PetscLayout layout;
  PetscInt *rows;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &layout, NULL));
  space->owned = layout->n;
  for (size_t i = 0; i < size; i++) {
    const PetscInt64 row = elements->rows[i];
    index[i] = row < 0 ? -1 : (int32_t)(row - layout->rstart);
    if (row < 0 || (row >= layout->rstart && row < layout->rend)) continue;
    PetscCall(FasdgTableAdd(&others, &row, index + i));
    index[i] += (int32_t)layout->n;
  }
  space->held = layout->n + others.count;
  PetscCall(PetscMalloc1(others.count, &rows));
  for (int32_t i = 0; i < others.count; i++) rows[i] = (PetscInt) * (const PetscInt64 *)FasdgTableKey(&others, i);
  PetscCall(PetscSFCreate(layout->comm, &space->sf));
  PetscCall(PetscSFSetGraphLayout(space->sf, layout, others.count, NULL, PETSC_COPY_VALUES, rows));
  PetscCall(PetscFree(rows));
  PetscCall(FasdgTableClear(&others));
  for (int i = 0; i < 2; i++) PetscCall(FasdgAllocate((space->held + 1) * sizeof(PetscReal), space->local + i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HoldFixedRows(const uint8_t fixed[], const FasdgContinuousSpace *space, int32_t index[])
{
  PetscScalar *loose;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(space->loose, &loose));
  for (PetscInt i = 0; i < space->owned; i++) loose[i] = !fixed[i];
  PetscCall(VecRestoreArrayWrite(space->loose, &loose));
  PetscCall(FasdgContinuousSpaceLoad(space, space->loose));
  for (size_t i = 0; i < space->size * space->components; i++)
    if (index[i] < 0 || space->local[0][index[i]] == 0) index[i] = (int32_t)space->held;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of one component on one element. */
static uint8_t EssentialFaces(const FasdgContinuousSpace *space, const int32_t index[])
{
  const int n = space->nodes.n, count = FasdgNodeCount(space->dim, n) / n;
  unsigned faces = 0;

  for (int face = 0; face < 2 * space->dim; face++) {
    const FasdgFaceNodes nodes = FasdgFaceNodesMake(n, face, 0);
    int i = 0;
    while (i < count && index[FasdgFaceNode(nodes, i % n, i / n)] == space->held) i++;
    faces |= (unsigned)(i == count) << face;
  }
  return (uint8_t)faces;
}

/* An essential face within the mesh cuts it. */
static PetscErrorCode CreateMesh(const FasdgElements *elements, const int32_t index[], FasdgContinuousSpace *space)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)space->loose);
  FasdgRoot *root = NULL;
  FasdgPlan plan;
  uint8_t *cut;

  PetscFunctionBegin;
  PetscCall(FasdgPlanLevels(comm, &(FasdgRequest){.degree = space->nodes.n - 1}, space->dim, 0, &plan));
  PetscCall(PetscMalloc1(space->elements, &cut));
  for (int32_t e = 0; e < space->elements; e++) {
    cut[e] = UINT8_MAX;
    for (int c = 0; c < space->components; c++)
      cut[e] &= EssentialFaces(space, index + c * space->size + e * elements->nodes);
  }
  PetscErrorCode error = FasdgCellsCreateRoot(comm, elements, cut, &root);
  if (!error) error = FasdgMeshCreate(comm, root, plan.count, plan.steps, NULL, &space->mesh);
  PetscCall(FasdgRootDestroy(&root));
  PetscCall(PetscFree(cut));
  PetscCall(error);
  space->level = space->mesh->levels[space->mesh->count - 1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reorder(const int32_t index[], FasdgContinuousSpace *space)
{
  const FasdgRoot *root = space->mesh->root;
  const size_t N = space->level->nodes;
  const int n = space->nodes.n;

  PetscFunctionBegin;
  PetscCall(FasdgAllocate(space->size * space->components * sizeof(int32_t), &space->index));
  PetscCall(FasdgAllocate((size_t)space->elements * space->components, &space->essential));
  int32_t *out = space->index;
  for (int c = 0; c < space->components; c++)
    for (int32_t e = 0; e < space->elements; e++) {
      int stride[3];
      const int first = FasdgOrientationStrides(root->origin_orientation[e], n, stride);
      const int32_t *in = index + c * space->size + root->origin[e] * N + first;
      for (int k = 0; k < FasdgPlanes(space->dim, n); k++)
        for (int j = 0; j < n; j++)
          for (int i = 0; i < n; i++) *out++ = in[i * stride[0] + j * stride[1] + k * stride[2]];
      space->essential[(size_t)c * space->elements + e] = EssentialFaces(space, out - N);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCovered(const FasdgContinuousSpace *space)
{
  PetscReal most;
  PetscInt row;
  Vec missed;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(space->loose, &missed));
  PetscCall(VecWAXPY(missed, -1e3, space->weight, space->loose));
  PetscCall(VecMax(missed, &row, &most));
  PetscCall(VecDestroy(&missed));
  PetscCheck(most < 1, space->mesh->comm, PETSC_ERR_ARG_INCOMP,
             "Row %" PetscInt_FMT
             " of the matrix belongs to no element. Give PCFasmgSetElements every cell and all its "
             "rows, or set other unknowns apart with -pc_type fieldsplit",
             row);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgContinuousSpaceCreate(const FasdgElements *elements, Mat A, const uint8_t fixed[],
                                          FasdgContinuousSpace *space)
{
  const size_t size = elements->nodes * elements->cells, blocks = (size_t)elements->cells * elements->components;
  const int n = elements->line.n;
  int32_t *index;

  PetscFunctionBegin;
  *space = (FasdgContinuousSpace){.dim = elements->dim,
                                  .components = elements->components,
                                  .elements = elements->cells,
                                  .size = size,
                                  .nodes = elements->line};
  PetscCall(FasdgElementsCheckRows(elements, A));
  PetscCall(MatCreateVecs(A, &space->loose, &space->weight));
  PetscCall(PetscMalloc1(size * space->components, &index));
  PetscCall(NumberLocally(elements, A, space, index));
  PetscCall(HoldFixedRows(fixed, space, index));
  const PetscErrorCode error = CreateMesh(elements, index, space);
  if (!error) PetscCall(Reorder(index, space));
  PetscCall(PetscFree(index));
  PetscCall(error);

  space->lobatto = PETSC_TRUE;
  for (int i = 0; i < n; i++)
    if (PetscAbsReal(space->nodes.x[i] - space->level->basis.x[i]) > 1e-9) space->lobatto = PETSC_FALSE;
  FasdgBasisInterpolation(&space->level->basis, n, space->nodes.x, space->to_theirs[0]);
  FasdgTransposeSquare(n, space->to_theirs);
  space->tensor = FasdgTensorMake(FASDG_DOUBLE, space->dim, n, n, 0);
  PetscCall(FasdgAllocate(2 * space->tensor.half, &space->tensor_work));
  PetscCall(FasdgAllocate(size * space->components * sizeof(PetscReal), &space->in));
  PetscCall(FasdgAllocate(size * space->components * sizeof(PetscReal), &space->out));
  PetscCall(PetscMalloc1(blocks, &space->share));
  for (size_t i = 0; i < blocks; i++) space->share[i] = 1;
  PetscCall(FasdgContinuousSpaceWeigh(space));
  PetscCall(CheckCovered(space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgContinuousSpaceClear(FasdgContinuousSpace *space)
{
  void *arrays[] = {space->index,    space->essential, space->share, space->local[0],
                    space->local[1], space->in,        space->out,   space->tensor_work};

  PetscFunctionBegin;
  PetscCall(FasdgMeshDestroy(&space->mesh));
  PetscCall(PetscSFDestroy(&space->sf));
  PetscCall(VecDestroy(&space->loose));
  PetscCall(VecDestroy(&space->weight));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(arrays); i++) PetscCall(PetscFree(arrays[i]));
  PetscCall(PetscMemzero(space, sizeof(*space)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgContinuousSpaceLoad(const FasdgContinuousSpace *space, Vec x)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &values));
  PetscCall(PetscSFBcastBegin(space->sf, MPIU_SCALAR, values, space->local[0] + space->owned, MPI_REPLACE));
  PetscCall(PetscArraycpy(space->local[0], values, space->owned));
  PetscCall(PetscArrayzero(space->local[1], space->held + 1));
  PetscCall(PetscSFBcastEnd(space->sf, MPIU_SCALAR, values, space->local[0] + space->owned, MPI_REPLACE));
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgContinuousSpaceStore(const FasdgContinuousSpace *space, Vec y)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayWrite(y, &values));
  PetscCall(PetscArraycpy(values, space->local[1], space->owned));
  PetscCall(PetscSFReduceBegin(space->sf, MPIU_SCALAR, space->local[1] + space->owned, values, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(space->sf, MPIU_SCALAR, space->local[1] + space->owned, values, MPIU_SUM));
  PetscCall(VecRestoreArrayWrite(y, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgContinuousSpaceScatter(const FasdgContinuousSpace *space, Vec x, PetscReal nodal[])
{
  PetscFunctionBegin;
  PetscCall(FasdgContinuousSpaceLoad(space, x));
  for (size_t i = 0; i < space->size * space->components; i++) nodal[i] = space->local[0][space->index[i]];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgContinuousSpaceSum(const FasdgContinuousSpace *space, const PetscReal nodal[], Vec x)
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(space->local[1], space->held + 1));
  for (size_t i = 0; i < space->size * space->components; i++) space->local[1][space->index[i]] += nodal[i];
  PetscCall(FasdgContinuousSpaceStore(space, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgContinuousSpaceScatterRows(const FasdgContinuousSpace *space, Vec work)
{
  PetscScalar *values;
  PetscInt first;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(work, &first, NULL));
  PetscCall(VecGetArrayWrite(work, &values));
  for (PetscInt i = 0; i < space->owned; i++) values[i] = (PetscReal)(first + i + 1);
  PetscCall(VecRestoreArrayWrite(work, &values));
  PetscCall(FasdgContinuousSpaceScatter(space, work, space->in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgContinuousSpaceWeigh(const FasdgContinuousSpace *space)
{
  const size_t N = space->level->nodes;

  PetscFunctionBegin;
  for (size_t b = 0; b < (size_t)space->elements * space->components; b++)
    for (size_t i = 0; i < N; i++) space->out[b * N + i] = space->share[b];
  PetscCall(FasdgContinuousSpaceSum(space, space->out, space->weight));
  PetscCall(VecReciprocal(space->weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multiplies each element by its share, and unless the nodes are ours, by a matrix along all axes. */
static void Transform(const FasdgContinuousSpace *space, const PetscReal matrix[], PetscReal nodal[])
{
  const void *const matrices[3] = {matrix, matrix, matrix};
  const size_t N = space->level->nodes;

  for (size_t b = 0; b < (size_t)space->elements * space->components; b++, nodal += N) {
    const PetscReal share = space->share[b];
#pragma omp simd
    for (size_t i = 0; i < N; i++) nodal[i] *= share;
    if (!space->lobatto) FasdgTensorApply(&space->tensor, matrices, nodal, space->tensor_work, nodal);
  }
}

PetscErrorCode FasdgContinuousSpaceDivide(const FasdgContinuousSpace *space, Vec x, PetscReal nodal[])
{
  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(x, x, space->weight));
  PetscCall(FasdgContinuousSpaceScatter(space, x, nodal));
  Transform(space, space->to_theirs[1], nodal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgContinuousSpaceAverage(const FasdgContinuousSpace *space, PetscReal nodal[], Vec x)
{
  PetscFunctionBegin;
  Transform(space, space->to_theirs[0], nodal);
  PetscCall(FasdgContinuousSpaceSum(space, nodal, x));
  PetscCall(VecPointwiseMult(x, x, space->weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Across a periodic face a row gets a mean of its positions. */
PetscErrorCode FasdgContinuousSpaceLocate(const FasdgContinuousSpace *space, PetscReal origin[3], Vec x[3])
{
  const FasdgGrid *grid = space->level->grid;
  const size_t N = space->level->nodes;
  PetscReal *points;

  PetscFunctionBegin;
  PetscCall(FasdgAllocate(3 * space->size * sizeof(PetscReal), &points));
  origin[0] = origin[1] = origin[2] = 0;
  for (int32_t e = 0; e < space->elements; e++) {
    FasdgElementSample(grid, e, space->nodes.n, space->nodes.x, -1, points + 3 * N * e, NULL);
    for (size_t a = 0; a < 3; a++) origin[a] += points[(3 * (size_t)e + a) * N] / (PetscReal)grid->total;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, origin, 3, MPIU_REAL, MPI_SUM, grid->comm));
  for (int a = 0; a < space->dim; a++) {
    for (size_t b = 0; b < (size_t)space->elements * space->components; b++)
      for (size_t i = 0; i < N; i++)
        space->out[b * N + i] = space->share[b] * (points[(3 * (b % space->elements) + a) * N + i] - origin[a]);
    PetscCall(VecDuplicate(space->weight, x + a));
    PetscCall(FasdgContinuousSpaceSum(space, space->out, x[a]));
    PetscCall(VecPointwiseMult(x[a], x[a], space->weight));
  }
  PetscCall(PetscFree(points));
  PetscFunctionReturn(PETSC_SUCCESS);
}
