/* The DG mesh on the cells of an application's DMPlex, and the map between its nodes and the application's unknowns. */
#include "continuous/continuous.h"
#include "formats/plex.h"
#include "formats/source.h"
#include "mesh/plan.h"
#include <petscfe.h>

static const PetscReal same_point = 1e-9;

/* The cells of the DMPlex that this rank owns. */
typedef struct {
  PetscInt nodes;     /* of one */
  PetscInt *position; /* [nodes] of each entry of a closure, first axis fastest */
  PetscInt *unknown;  /* [owned][nodes] by position; negative if constrained */
  PetscLayout layout;
  FasdgRoot *root;
  FasdgMesh *mesh;
  FasdgFault fault;
} Cells;

static PetscErrorCode Refuse(Cells *cells, const char cause[])
{
  FasdgFaultNote(&cells->fault, PETSC_ERR_SUP,
                 "The preconditioner fasmg cannot work here: %s. It needs a matrix from DMCreateMatrix on a DM of type "
                 "fasdg, or on a 3D DMPlex of hexahedra with one scalar, continuous Lagrange PetscFE",
                 cause);
  return PETSC_SUCCESS;
}

static PetscErrorCode GetElement(DM dm, Cells *cells, PetscFE *fe)
{
  PetscInt count;
  PetscClassId id;
  PetscBool plex;
  char cause[256];

  PetscFunctionBegin;
  if (!dm) PetscFunctionReturn(Refuse(cells, "neither the solver nor its matrix has a DM"));
  DMType type;
  PetscCall(DMGetType(dm, &type));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMPLEX, &plex));
  PetscCall(PetscSNPrintf(cause, sizeof(cause), "the matrix is the application's own, and its DM is of type %s",
                          type ? type : "none"));
  if (!plex) PetscFunctionReturn(Refuse(cells, cause));
  PetscCall(DMGetDimension(dm, &count));
  if (count != 3) PetscFunctionReturn(Refuse(cells, "the mesh is not three-dimensional"));
  PetscCall(DMGetNumFields(dm, &count));
  if (count > 1) PetscFunctionReturn(Refuse(cells, "the DM has several fields (PCFIELDSPLIT can single one out)"));
  if (count < 1) PetscFunctionReturn(Refuse(cells, "the DM has no field"));
  PetscCall(DMGetField(dm, 0, NULL, (PetscObject *)fe));
  PetscCall(PetscObjectGetClassId((PetscObject)*fe, &id));
  if (id != PETSCFE_CLASSID) PetscFunctionReturn(Refuse(cells, "the field has no PetscFE"));
  PetscCall(PetscFEGetNumComponents(*fe, &count));
  if (count != 1) PetscFunctionReturn(Refuse(cells, "the field is a vector field"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDualSpace(PetscDualSpace dual, Cells *cells)
{
  PetscBool lagrange, continuous = PETSC_FALSE;
  PetscInt faces;
  DM reference;

  PetscFunctionBegin;
  PetscCall(PetscDualSpaceGetDM(dual, &reference));
  PetscCall(DMPlexGetConeSize(reference, 0, &faces));
  if (faces != 6) PetscCall(Refuse(cells, faces == 4 ? "the cells are simplices" : "the cells are not hexahedra"));
  PetscCall(PetscObjectTypeCompare((PetscObject)dual, PETSCDUALSPACELAGRANGE, &lagrange));
  if (lagrange) PetscCall(PetscDualSpaceLagrangeGetContinuity(dual, &continuous));
  PetscCall(PetscDualSpaceGetDimension(dual, &cells->nodes));
  if (!lagrange) PetscCall(Refuse(cells, "the element is not of Lagrange type"));
  if (!continuous || cells->nodes == 1) PetscCall(Refuse(cells, "the element is discontinuous"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The point at which a functional takes its value, or NULL if it is a moment. */
static PetscErrorCode GetNode(PetscDualSpace dual, PetscInt i, const PetscReal **x)
{
  PetscQuadrature functional;
  PetscInt points;

  PetscFunctionBegin;
  PetscCall(PetscDualSpaceGetFunctional(dual, i, &functional));
  PetscCall(PetscQuadratureGetData(functional, NULL, NULL, &points, x, NULL));
  if (points != 1) *x = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int FindNode(const FasdgBasis *line, PetscReal x)
{
  for (int i = 0; i < line->n; i++)
    if (PetscAbsReal(line->x[i] - x) < same_point) return i;
  return -1;
}

/* Reads the order of a closure off the nodes themselves, which must form the cube of one symmetric line of them. */
static PetscErrorCode PlaceNodes(PetscDualSpace dual, FasdgBasis *line, Cells *cells)
{
  static const char no_cube[] = "the element's nodes do not form a full tensor grid of degree 1 to 32";
  const PetscReal *x;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < cells->nodes; i++) {
    PetscCall(GetNode(dual, i, &x));
    if (!x) PetscFunctionReturn(Refuse(cells, "the element's unknowns are moments, not values at nodes"));
    if (FindNode(line, x[0]) >= 0) continue;
    if (line->n == FASDG_MAX_NODES) PetscFunctionReturn(Refuse(cells, no_cube));
    line->x[line->n++] = x[0];
  }
  const PetscInt n = line->n;
  PetscCall(PetscSortReal(n, line->x));
  if (n * n * n != cells->nodes || FindNode(line, -1) != 0) PetscFunctionReturn(Refuse(cells, no_cube));
  PetscCall(PetscCalloc1(cells->nodes, &cells->position));
  for (PetscInt i = 0; i < cells->nodes; i++) {
    PetscCall(GetNode(dual, i, &x));
    for (int a = 2; a >= 0; a--) {
      const int at = FindNode(line, x[a]);
      if (at < 0 || FindNode(line, -x[a]) < 0) PetscFunctionReturn(Refuse(cells, no_cube));
      cells->position[i] = n * cells->position[i] + at;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadElement(DM dm, FasdgBasis *line, Cells *cells)
{
  PetscDualSpace dual;
  PetscFE fe = NULL;

  PetscFunctionBegin;
  PetscCall(GetElement(dm, cells, &fe));
  if (cells->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFEGetDualSpace(fe, &dual));
  PetscCall(CheckDualSpace(dual, cells));
  if (!cells->fault.code) PetscCall(PlaceNodes(dual, line, cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Any permutation of closures that the application has set is left out. */
static PetscErrorCode ReadUnknowns(DM dm, Mat A, Cells *cells)
{
  PetscInt *place, *indices, owned, first, end, count, rows;
  PetscSection local, global;

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &local));
  PetscCall(DMGetGlobalSection(dm, &global));
  PetscCall(PetscSectionGetConstrainedStorageSize(global, &count));
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  if (rows != count) PetscCall(Refuse(cells, "the matrix does not have one row for each unknown of the DM"));
  PetscCall(DMPlexGetHeightStratum(dm, 0, &first, &end));
  PetscCall(FasdgPlexPlaceCells(dm, &place, &owned));
  PetscCall(PetscLayoutCreateFromSizes(PetscObjectComm((PetscObject)A), owned, PETSC_DECIDE, 1, &cells->layout));
  PetscCall(PetscMalloc1((size_t)owned * cells->nodes, &cells->unknown));
  for (PetscInt c = first; c < end && !cells->fault.code; c++) {
    if (place[c - first] < 0) continue;
    PetscInt *unknown = cells->unknown + (size_t)place[c - first] * cells->nodes;
    PetscCall(DMPlexGetClosureIndices(dm, local, global, c, PETSC_FALSE, &count, &indices, NULL, NULL));
    if (count != cells->nodes) PetscCall(Refuse(cells, "the element does not cover every cell of the mesh"));
    for (PetscInt i = 0; i < count && !cells->fault.code; i++) unknown[cells->position[i]] = indices[i];
    PetscCall(DMPlexRestoreClosureIndices(dm, local, global, c, PETSC_FALSE, &count, &indices, NULL, NULL));
  }
  PetscCall(PetscFree(place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool IsEssential(const PetscInt unknown[], int n, int face)
{
  const FasdgFaceNodes nodes = FasdgFaceNodesMake(n, face, 0);

  for (int i = 0; i < n * n; i++)
    if (unknown[FasdgFaceNode(nodes, i % n, i / n)] >= 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Collective. The constraints say where the essential boundaries are, whichever labels made them. One that runs through
   the mesh cuts it. */
static PetscErrorCode MarkBoundaries(const Cells *cells, int n)
{
  FasdgRoot *root = cells->root;
  uint8_t *essential;
  PetscMPIInt count;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(root->cells, &essential));
  for (PetscInt c = 0; c < cells->layout->n; c++)
    for (int face = 0; face < 6; face++)
      if (IsEssential(cells->unknown + (size_t)c * cells->nodes, n, face))
        essential[cells->layout->rstart + c] |= (uint8_t)(1U << face);
  PetscCall(PetscMPIIntCast(root->cells, &count));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, essential, count, MPI_BYTE, MPI_BOR, cells->layout->comm));
  root->boundary_count = 1;
  root->boundary_alias_count = 0;
  for (PetscInt c = 0; c < root->cells; c++)
    for (int face = 0; face < 6; face++) {
      PetscInt *neighbour = root->neighbour + 6 * (size_t)c + face;
      if (essential[root->origin[c]] >> FasdgOrientationFace(root->origin_orientation[c], face) & 1) *neighbour = -1;
      else if (*neighbour < 0) *neighbour = -1 - root->boundary_count++;
    }
  PetscCall(PetscFree(essential));
  PetscCall(PetscFree(root->boundaries));
  PetscCall(PetscCalloc1(root->boundary_count, &root->boundaries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. The unknowns of each of our elements, still in the axes of its cell. */
static PetscErrorCode FetchUnknowns(const Cells *cells, const FasdgGrid *grid, PetscInt unknown[])
{
  MPI_Datatype block;
  PetscInt *origin;
  PetscSF sf;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(grid->active, &origin));
  for (int32_t e = 0; e < grid->active; e++) origin[e] = grid->root->origin[grid->octants[e].tree];
  PetscCall(PetscSFCreate(cells->layout->comm, &sf));
  PetscCall(PetscSFSetGraphLayout(sf, cells->layout, grid->active, NULL, PETSC_COPY_VALUES, origin));
  PetscCallMPI(MPI_Type_contiguous((int)cells->nodes, MPIU_INT, &block));
  PetscCallMPI(MPI_Type_commit(&block));
  PetscCall(PetscSFBcastBegin(sf, block, cells->unknown, unknown, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, block, cells->unknown, unknown, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&sf));
  PetscCallMPI(MPI_Type_free(&block));
  PetscCall(PetscFree(origin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Connect(const Cells *cells, Mat A, FasdgContinuousSpace *space)
{
  const FasdgGrid *grid = space->level->grid;
  const size_t size = FasdgLevelSize(space->level);
  const int n = space->nodes.n;
  PetscInt *unknown, *leaves, *roots, count = 0;
  PetscLayout rows;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(size, &unknown, size, &leaves, size, &roots));
  PetscCall(FetchUnknowns(cells, grid, unknown));
  for (int32_t e = 0; e < grid->active; e++) {
    int stride[3];
    const int first = FasdgOrientationStrides(grid->root->origin_orientation[grid->octants[e].tree], n, stride);
    PetscInt node = e * cells->nodes;
    const PetscInt *own = unknown + node + first;
    for (int k = 0; k < n; k++)
      for (int j = 0; j < n; j++)
        for (int i = 0; i < n; i++) {
          leaves[count] = node++;
          roots[count] = own[i * stride[0] + j * stride[1] + k * stride[2]];
          count += roots[count] >= 0;
        }
  }
  PetscCall(MatGetLayouts(A, &rows, NULL));
  PetscCall(PetscSFCreate(cells->layout->comm, &space->sf));
  PetscCall(PetscSFSetGraphLayout(space->sf, rows, count, leaves, PETSC_COPY_VALUES, roots));
  PetscCall(PetscFree3(unknown, leaves, roots));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(DM dm, Mat A, Cells *cells, FasdgContinuousSpace *space)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  FasdgPlan plan;

  PetscFunctionBegin;
  PetscCall(ReadElement(dm, &space->nodes, cells));
  PetscCall(FasdgFaultRaise(comm, &cells->fault));
  PetscCall(FasdgRootCreate(comm, &(FasdgRootSource){.plex = dm}, &cells->root));
  PetscCall(ReadUnknowns(dm, A, cells));
  PetscCall(FasdgFaultRaise(comm, &cells->fault));
  PetscCall(MarkBoundaries(cells, space->nodes.n));
  PetscCall(FasdgPlanLevels(comm, &(FasdgRequest){.degree = space->nodes.n - 1}, 3, 0, &plan));
  PetscCall(FasdgMeshCreate(comm, cells->root, plan.count, plan.steps, NULL, &cells->mesh));
  space->level = cells->mesh->levels[cells->mesh->count - 1];
  PetscCall(Connect(cells, A, space));
  PetscCall(FasdgProblemCreate(cells->mesh, &(FasdgProblemData){.penalty = 2, .conservative = PETSC_TRUE}, NULL,
                               &space->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgContinuousSpaceCreate(DM dm, Mat A, FasdgContinuousSpace *space)
{
  Cells cells = {0};

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(FasdgEventMesh, 0, 0, 0, 0));
  const PetscErrorCode error = Build(dm, A, &cells, space);
  PetscCall(PetscFree(cells.position));
  PetscCall(PetscFree(cells.unknown));
  PetscCall(PetscLayoutDestroy(&cells.layout));
  PetscCall(FasdgMeshDestroy(&cells.mesh));
  PetscCall(FasdgRootDestroy(&cells.root));
  PetscCall(PetscLogEventEnd(FasdgEventMesh, 0, 0, 0, 0));
  PetscCall(error);

  const size_t size = FasdgLevelSize(space->level);
  space->lobatto = PETSC_TRUE;
  for (int i = 0; i < space->nodes.n; i++)
    if (FindNode(&space->nodes, space->level->basis.x[i]) != i) space->lobatto = PETSC_FALSE;
  space->tensor = FasdgTensorMake(FASDG_DOUBLE, space->level->grid->dim, space->nodes.n, space->nodes.n, 0);
  PetscCall(FasdgAllocate(2 * space->tensor.half, &space->tensor_work));
  PetscCall(FasdgAllocate(size * sizeof(PetscReal), &space->in));
  PetscCall(FasdgAllocate(size * sizeof(PetscReal), &space->out));
  PetscCall(PetscMalloc1(space->level->grid->active, &space->share));
  PetscCall(MatCreateVecs(A, NULL, &space->weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgContinuousSpaceClear(FasdgContinuousSpace *space)
{
  PetscFunctionBegin;
  PetscCall(FasdgProblemDestroy(&space->problem));
  PetscCall(PetscSFDestroy(&space->sf));
  PetscCall(VecDestroy(&space->weight));
  PetscCall(PetscFree(space->share));
  PetscCall(PetscFree(space->in));
  PetscCall(PetscFree(space->out));
  PetscCall(PetscFree(space->tensor_work));
  PetscCall(PetscMemzero(space, sizeof(*space)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgContinuousSpaceScatter(const FasdgContinuousSpace *space, Vec x, PetscReal nodal[])
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(nodal, FasdgLevelSize(space->level)));
  PetscCall(VecGetArrayRead(x, &values));
  PetscCall(PetscSFBcastBegin(space->sf, MPIU_SCALAR, values, nodal, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(space->sf, MPIU_SCALAR, values, nodal, MPI_REPLACE));
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgContinuousSpaceSum(const FasdgContinuousSpace *space, const PetscReal nodal[], Vec x)
{
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecSet(x, 0));
  PetscCall(VecGetArray(x, &values));
  PetscCall(PetscSFReduceBegin(space->sf, MPIU_SCALAR, nodal, values, MPIU_SUM));
  PetscCall(PetscSFReduceEnd(space->sf, MPIU_SCALAR, nodal, values, MPIU_SUM));
  PetscCall(VecRestoreArray(x, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgContinuousSpaceSetWeights(const FasdgContinuousSpace *space, const PetscReal nu[],
                                              const PetscReal kappa[])
{
  const FasdgLevel *level = space->level;
  const PetscReal mass = level->basis.w[0] / level->basis.stiffness[0] / 8;

  PetscFunctionBegin;
  for (int32_t e = 0; e < level->grid->active; e++) {
    const FasdgElementShape *shape = level->grid->shapes + e;
    const PetscReal *g = shape->stiffness;
    space->share[e] = nu[e] * (g[0] + g[1] + g[2]) + kappa[e] * mass * shape->volume;
    for (size_t i = 0; i < level->nodes; i++) space->out[e * level->nodes + i] = space->share[e];
  }
  PetscCall(FasdgContinuousSpaceSum(space, space->out, space->weight));
  PetscCall(VecReciprocal(space->weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FasdgContinuousSpaceTransform(const FasdgContinuousSpace *space, const PetscReal matrix[], PetscReal nodal[])
{
  const void *const matrices[3] = {matrix, matrix, matrix};
  const size_t N = space->level->nodes;

  for (int32_t e = 0; e < space->level->grid->active; e++, nodal += N) {
    const PetscReal share = space->share[e];
#pragma omp simd
    for (size_t i = 0; i < N; i++) nodal[i] *= share;
    if (!space->lobatto) FasdgTensorApply(&space->tensor, matrices, nodal, space->tensor_work, nodal);
  }
}
