/* Checks an application's elements, and brings them into our order. */
#include "continuous/elements.h"
#include "kernel/gemm.h"
#include "root/root.h"

static const PetscReal same_point = 1e-7;

static int FindPoint(const FasdgBasis *line, PetscReal x)
{
  for (int i = 0; i < line->n; i++)
    if (PetscAbsReal(line->x[i] - x) < same_point) return i;
  return -1;
}

/* Finds the place of each point in a tensor grid, if they form one from a line that is symmetric. */
static PetscBool PlacePoints(int dim, int n, const PetscReal points[], FasdgBasis *line, PetscInt place[],
                             uint8_t taken[])
{
  const int count = FasdgNodeCount(dim, n);

  line->n = 0;
  for (int a = dim - 1; a >= 0; a--) {
    PetscReal lower = points[a], upper = points[a];
    for (int i = 0; i < count; i++) {
      lower = PetscMin(lower, points[dim * i + a]);
      upper = PetscMax(upper, points[dim * i + a]);
    }
    if (!(upper > lower)) return PETSC_FALSE;
    for (int i = 0; i < count && line->n < n; i++) {
      const PetscReal x = 2 * (points[dim * i + a] - lower) / (upper - lower) - 1;
      if (FindPoint(line, x) >= 0) continue;
      int at = line->n++;
      for (; at && line->x[at - 1] > x; at--) line->x[at] = line->x[at - 1];
      line->x[at] = x;
    }
    for (int i = 0; i < count; i++) {
      const PetscReal x = 2 * (points[dim * i + a] - lower) / (upper - lower) - 1;
      if (line->n < n || FindPoint(line, x) < 0 || FindPoint(line, -x) < 0) return PETSC_FALSE;
      place[i] = n * place[i] + FindPoint(line, x);
    }
  }
  for (int i = 0; i < count; i++)
    if (taken[place[i]]++) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Without points the line stays as it is. Free the places with PetscFree. */
static PetscErrorCode ReadPoints(int dim, const PetscReal points[], const char name[], FasdgBasis *line,
                                 PetscInt **place, FasdgFault *fault)
{
  const int n = line->n, count = FasdgNodeCount(dim, n);
  uint8_t *taken;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(count, place));
  PetscCall(PetscCalloc1(count, &taken));
  for (int i = 0; i < count && !points; i++) (*place)[i] = i;
  if (points && !PlacePoints(dim, n, points, line, *place, taken))
    FasdgFaultNote(fault, PETSC_ERR_ARG_WRONG,
                   "The %s do not form a tensor grid with the same %d symmetric points along each axis. "
                   "fasmg needs Lagrange elements on such a grid; for others use -pc_type gamg or hypre",
                   name, n);
  PetscCall(PetscFree(taken));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static FasdgBasis EquallySpaced(int order)
{
  FasdgBasis line = {.n = order + 1};

  for (int i = 0; i <= order; i++) line.x[i] = 2.0 * i / order - 1;
  return line;
}

/* A map is interpolated about its first point, so that round-off does not bend a straight cell far from the origin. */
static PetscErrorCode CopyGeometry(const FasdgElementArrays *arrays, const FasdgBasis *line, const PetscInt place[],
                                   FasdgElements *elements)
{
  const int dim = elements->dim;
  const FasdgBasis ours = EquallySpaced(elements->order);
  const size_t given = (size_t)FasdgNodeCount(dim, line->n), kept = (size_t)FasdgNodeCount(dim, ours.n);
  const FasdgTensor tensor = FasdgTensorMake(FASDG_DOUBLE, dim, line->n, ours.n, 0);
  PetscReal matrix[FASDG_MAX_NODES * FASDG_MAX_NODES], *values, *work;
  PetscBool same = (PetscBool)(line->n == ours.n);

  PetscFunctionBegin;
  for (int i = 0; i < ours.n && same; i++) same = (PetscBool)(FindPoint(line, ours.x[i]) == i);
  FasdgBasisInterpolation(line, ours.n, ours.x, matrix);
  PetscCall(FasdgAllocate(given * sizeof(PetscReal), &values));
  PetscCall(FasdgAllocate(2 * tensor.half, &work));
  for (size_t c = 0; c < (size_t)elements->cells; c++)
    for (size_t d = 0; d < (size_t)(arrays->by_axis ? 3 : dim); d++) {
      const PetscReal *x = arrays->coordinates + (arrays->by_axis ? (3 * c + d) * given : c * given * dim + d);
      PetscReal *out = elements->geometry + (3 * c + d) * kept;
      for (size_t i = 0; i < given; i++)
        (same ? out : values)[place[i]] = x[arrays->by_axis ? i : i * dim] - (same ? 0 : x[0]);
      if (same) continue;
      FasdgTensorApply(&tensor, (const void *[]){matrix, matrix, matrix}, values, work, out);
      for (size_t i = 0; i < kept; i++) out[i] += x[0];
    }
  PetscCall(PetscFree(values));
  PetscCall(PetscFree(work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t GeometrySize(const FasdgElements *elements)
{
  return 3 * (size_t)FasdgNodeCount(elements->dim, elements->order + 1) * elements->cells;
}

/* With the sizes and the line of another, and these vertices. */
static PetscErrorCode Allocate(const FasdgElements *like, const PetscInt vertex[], FasdgElements **elements)
{
  const size_t corners = (size_t)like->cells << like->dim;

  PetscFunctionBegin;
  PetscCall(PetscNew(elements));
  **elements = *like;
  (*elements)->references = 1;
  PetscCall(FasdgAllocate(sizeof(PetscInt) * like->components * like->cells * like->nodes, &(*elements)->rows));
  PetscCall(FasdgAllocate(sizeof(PetscInt) * corners, &(*elements)->vertex));
  PetscCall(FasdgAllocate(sizeof(PetscReal) * GeometrySize(like), &(*elements)->geometry));
  PetscCall(PetscArraycpy((*elements)->vertex, vertex, corners));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckArrays(MPI_Comm comm, const FasdgElementArrays *a)
{
  PetscInt most[9] = {a->dim,         a->components, a->degree, a->order, -a->dim,
                      -a->components, -a->degree,    -a->order, a->cells};
  FasdgFault fault = {0};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 9, MPIU_INT, MPI_MAX, comm));
  for (int i = 0; i < 4; i++)
    PetscCheck(most[i] == -most[4 + i], comm, PETSC_ERR_ARG_INCOMP,
               "The ranks disagree about the elements. Give the same dim, components, degree and order on all, even on "
               "those without cells");
  PetscCheck(a->dim == 2 || a->dim == 3, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "fasmg needs quadrilaterals or hexahedra. Give a dimension of 2 or 3, not %" PetscInt_FMT, a->dim);
  PetscCheck(PetscMin(a->degree, a->order) >= 1 && PetscMax(a->degree, a->order) <= FASDG_MAX_DEGREE, comm,
             PETSC_ERR_ARG_OUTOFRANGE,
             "The elements have degree %" PetscInt_FMT " and a geometry of order %" PetscInt_FMT
             ". Give 1 to %d for both",
             a->degree, a->order, FASDG_MAX_DEGREE);
  PetscCheck(a->components >= 1 && a->components <= FASDG_MAX_COMPONENTS, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The field has %" PetscInt_FMT " components. Give 1 to %d, or divide them with -pc_type fieldsplit",
             a->components, FASDG_MAX_COMPONENTS);
  PetscCheck(most[8] > 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "No rank has any cells. Give each cell on one rank");
  if (a->cells < 0 ||
      (double)a->cells * (double)a->components * FasdgNodeCount((int)a->dim, (int)a->degree + 1) >= INT32_MAX)
    FasdgFaultNote(&fault, PETSC_ERR_ARG_OUTOFRANGE,
                   "A rank has %" PetscInt_FMT
                   " cells. Give 0 or more, with fewer than 2^31 nodes in all; use more ranks for more",
                   a->cells);
  if (a->cells > 0 && !(a->rows && a->vertices && a->coordinates))
    FasdgFaultNote(&fault, PETSC_ERR_ARG_NULL,
                   "A rank with cells has NULL for their rows, vertices or coordinates. Give all three");
  for (PetscInt64 i = 0; !fault.code && i < (PetscInt64)a->cells << a->dim; i++)
    if (a->vertices[i] < 0)
      FasdgFaultNote(&fault, PETSC_ERR_ARG_OUTOFRANGE,
                     "A corner has the vertex number %" PetscInt_FMT
                     ". Number all vertices from 0, also those with Dirichlet values",
                     a->vertices[i]);
  PetscCall(FasdgFaultRaise(comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgElementsCreate(MPI_Comm comm, const FasdgElementArrays *arrays, FasdgElements **elements)
{
  PetscInt *node_place, *point_place;
  FasdgFault fault = {0};

  PetscFunctionBegin;
  *elements = NULL;
  PetscCall(CheckArrays(comm, arrays));
  FasdgElements like = {.dim = (int)arrays->dim,
                        .components = (int)arrays->components,
                        .order = (int)PetscMin(arrays->order, FASDG_MAX_ORDER),
                        .cells = (int32_t)arrays->cells,
                        .nodes = (size_t)FasdgNodeCount((int)arrays->dim, (int)arrays->degree + 1)};
  FasdgBasis points = EquallySpaced((int)arrays->order);
  PetscCall(FasdgBasisInit(like.dim, (int)arrays->degree, &like.line));
  PetscCall(ReadPoints(like.dim, arrays->nodes, "nodes of the element", &like.line, &node_place, &fault));
  PetscCall(ReadPoints(like.dim, arrays->points, "points of the geometry", &points, &point_place, &fault));
  if (!fault.code) {
    const PetscInt *row = arrays->rows;
    PetscCall(Allocate(&like, arrays->vertices, elements));
    for (size_t e = 0; e < (size_t)like.cells; e++)
      for (size_t i = 0; i < like.nodes; i++)
        for (size_t c = 0; c < (size_t)like.components; c++)
          (*elements)->rows[(c * like.cells + e) * like.nodes + node_place[i]] = *row++;
    PetscCall(CopyGeometry(arrays, &points, point_place, *elements));
  }
  PetscCall(PetscFree(node_place));
  PetscCall(PetscFree(point_place));
  const PetscErrorCode error = FasdgFaultRaise(comm, &fault);
  if (error) PetscCall(FasdgElementsDestroy(elements));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgElementsCheckRows(const FasdgElements *elements, Mat A)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  PetscInt last = -1, size;

  PetscFunctionBegin;
  for (size_t i = 0; i < elements->nodes * elements->cells * elements->components; i++)
    last = PetscMax(last, elements->rows[i]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &last, 1, MPIU_INT, MPI_MAX, comm));
  PetscCall(MatGetSize(A, &size, NULL));
  PetscCheck(last < size, comm, PETSC_ERR_ARG_SIZ,
             "The elements have the row %" PetscInt_FMT ", but the matrix has only %" PetscInt_FMT
             " rows. Give PCFasmgSetElements the global rows of this matrix, counted from 0",
             last, size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each unknown of the elements its place among the rows, or -1. */
static PetscErrorCode Renumber(const FasdgElements *whole, Mat A, IS rows, PetscInt places[])
{
  const size_t size = whole->nodes * whole->cells * whole->components;
  PetscInt *numbers, *leaves, *roots, count = 0, first;
  const PetscInt *chosen;
  PetscLayout layout;
  PetscSF sf;

  PetscFunctionBegin;
  PetscCall(MatGetLayouts(A, &layout, NULL));
  PetscCall(PetscMalloc3(layout->n, &numbers, size, &leaves, size, &roots));
  for (size_t i = 0; i < size; i++) {
    places[i] = -1;
    leaves[count] = (PetscInt)i;
    roots[count] = whole->rows[i];
    count += whole->rows[i] >= 0;
  }
  PetscCall(PetscSFCreate(layout->comm, &sf));
  PetscCall(PetscSFSetGraphLayout(sf, layout, count, leaves, PETSC_COPY_VALUES, roots));
  PetscCall(ISGetLocalSize(rows, &count));
  PetscCallMPI(MPI_Scan(&count, &first, 1, MPIU_INT, MPI_SUM, layout->comm));
  PetscCall(ISGetIndices(rows, &chosen));
  for (PetscInt i = 0; i < layout->n; i++) numbers[i] = -1;
  for (PetscInt i = 0; i < count; i++)
    if (chosen[i] >= layout->rstart && chosen[i] < layout->rend)
      numbers[chosen[i] - layout->rstart] = first - count + i;
  PetscCall(ISRestoreIndices(rows, &chosen));
  PetscCall(PetscSFBcastBegin(sf, MPIU_INT, numbers, places, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, MPIU_INT, numbers, places, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree3(numbers, leaves, roots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgElementsSelect(const FasdgElements *whole, Mat A, IS rows, FasdgElements **part)
{
  const size_t size = whole->nodes * whole->cells;
  int used[FASDG_MAX_COMPONENTS] = {0}, kept = 0;

  PetscFunctionBegin;
  PetscCall(FasdgElementsCheckRows(whole, A));
  PetscCall(Allocate(whole, whole->vertex, part));
  PetscCall(PetscArraycpy((*part)->geometry, whole->geometry, GeometrySize(whole)));
  PetscInt *places = (*part)->rows;
  PetscCall(Renumber(whole, A, rows, places));
  for (size_t i = 0; i < size * whole->components; i++) used[i / size] |= places[i] >= 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, used, whole->components, MPI_INT, MPI_MAX, PetscObjectComm((PetscObject)A)));
  for (int c = 0; c < whole->components; c++)
    if (used[c]) memmove(places + size * kept++, places + size * c, size * sizeof(PetscInt));
  (*part)->components = PetscMax(kept, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgElementsDestroy(FasdgElements **elements)
{
  FasdgElements *old = *elements;

  PetscFunctionBegin;
  *elements = NULL;
  if (!old || --old->references) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(old->rows));
  PetscCall(PetscFree(old->vertex));
  PetscCall(PetscFree(old->geometry));
  PetscCall(PetscFree(old));
  PetscFunctionReturn(PETSC_SUCCESS);
}
