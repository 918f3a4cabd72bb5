/* The elements of an application that has a DMPlex and a PetscFE. */
#include "continuous/elements.h"
#include "formats/plex.h"
#include <petscfe.h>

typedef struct {
  FasdgDraft draft; /* for its fault */
  FasdgElementArrays arrays;
  FasdgPlexCells cells;
  PetscInt entries; /* of a closure */
  PetscInt *place;  /* [entries] in a cell's rows */
  PetscInt *rows;
  PetscReal *nodes;
} Reader;

#define OTHER_PC "use -pc_type gamg or hypre"
#define BY_HAND                                                                                                        \
  "If the matrix is of Lagrange elements on quadrilaterals or hexahedra, describe them with PCFasmgSetElements. "      \
  "Otherwise "

static PetscErrorCode Refuse(Reader *reader, const char cause[], const char cure[])
{
  FasdgFaultNote(&reader->draft.fault, PETSC_ERR_SUP, "The preconditioner fasmg cannot work here: %s. %s", cause, cure);
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckType(DM dm, Reader *reader)
{
  PetscBool plex, da, shell = PETSC_TRUE;
  char cause[256];
  DMType type;

  PetscFunctionBegin;
  if (dm) PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMSHELL, &shell));
  if (shell)
    PetscFunctionReturn(Refuse(reader, "neither the solver nor its matrix has a DM with a mesh", BY_HAND OTHER_PC));
  PetscCall(DMGetType(dm, &type));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMPLEX, &plex));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &da));
  PetscCall(PetscSNPrintf(cause, sizeof(cause), "the matrix is the application's own, and its DM is of type %s",
                          type ? type : "none"));
  if (!plex)
    PetscCall(Refuse(reader, cause,
                     da ? "On a DMDA use -pc_type mg, with -pc_mg_levels, or -pc_type hypre" : BY_HAND OTHER_PC));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetElement(DM dm, Reader *reader, PetscFE *fe)
{
  PetscSection anchors;
  PetscInt fields;
  PetscClassId id;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &reader->arrays.dim));
  if (reader->arrays.dim < 2)
    PetscFunctionReturn(Refuse(reader, "the mesh is one-dimensional", "Give -dm_plex_dim 2 or 3, or use -pc_type lu"));
  PetscCall(DMGetNumFields(dm, &fields));
  if (fields > 1)
    PetscFunctionReturn(Refuse(reader, "the DM has several fields",
                               "Give -pc_type fieldsplit, and -fieldsplit_NAME_pc_type fasmg for each elliptic field"));
  if (fields < 1) PetscFunctionReturn(Refuse(reader, "the DM has no field", BY_HAND OTHER_PC));
  PetscCall(DMGetField(dm, 0, NULL, (PetscObject *)fe));
  PetscCall(PetscObjectGetClassId((PetscObject)*fe, &id));
  if (id != PETSCFE_CLASSID) PetscFunctionReturn(Refuse(reader, "the field has no PetscFE", BY_HAND OTHER_PC));
  PetscCall(PetscFEGetNumComponents(*fe, &reader->arrays.components));
  PetscCall(DMPlexGetAnchors(dm, &anchors, NULL));
  if (anchors) PetscCall(Refuse(reader, "the mesh has hanging nodes", "Refine it uniformly, or " OTHER_PC));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDualSpace(PetscDualSpace dual, Reader *reader)
{
  const PetscInt dim = reader->arrays.dim, *unknowns;
  PetscInt faces;
  DM reference;

  PetscFunctionBegin;
  PetscCall(PetscDualSpaceGetDM(dual, &reference));
  PetscCall(DMPlexGetConeSize(reference, 0, &faces));
  if (faces != 2 * dim)
    PetscCall(Refuse(
        reader, faces == dim + 1 ? "the cells are simplices" : "the cells are neither quadrilaterals nor hexahedra",
        "Give -dm_plex_simplex 0, or a mesh of quadrilaterals or hexahedra. To keep these cells, " OTHER_PC));
  PetscCall(PetscDualSpaceGetNumDof(dual, &unknowns));
  PetscCall(PetscDualSpaceGetDimension(dual, &reader->entries));
  if (!unknowns[0])
    PetscCall(Refuse(reader, "the element is discontinuous, or has no unknowns at the vertices",
                     "Give -petscspace_degree 1 or more and -petscdualspace_lagrange_continuity 1, each with the "
                     "field's prefix, or " OTHER_PC));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The point and the component whose value a functional takes. The component is -1 if it is anything else. */
static PetscErrorCode GetNode(PetscDualSpace dual, PetscInt i, const PetscReal **x, PetscInt *component)
{
  PetscInt points, components, used = 0;
  const PetscReal *weights;
  PetscQuadrature functional;

  PetscFunctionBegin;
  PetscCall(PetscDualSpaceGetFunctional(dual, i, &functional));
  PetscCall(PetscQuadratureGetData(functional, NULL, &components, &points, x, &weights));
  for (PetscInt c = 0; c < components && points == 1; c++)
    if (weights[c] != 0) *component = c, used++;
  if (used != 1) *component = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the order of a closure off the functionals. Each component lists the same nodes in the same order. */
static PetscErrorCode ReadNodes(PetscDualSpace dual, Reader *reader)
{
  FasdgElementArrays *arrays = &reader->arrays;
  const PetscInt dim = arrays->dim, nodes = reader->entries / arrays->components;
  PetscInt *seen, c = 0;
  const PetscReal *x;

  PetscFunctionBegin;
  arrays->degree = (PetscInt)lround(FasdgEdgeOf((int)dim, (PetscReal)nodes)) - 1;
  PetscBool nodal =
      (PetscBool)(FasdgNodeCount((int)dim, (int)arrays->degree + 1) * arrays->components == reader->entries);
  PetscCall(PetscCalloc2(reader->entries, &reader->place, dim * nodes, &reader->nodes));
  PetscCall(PetscCalloc1(arrays->components, &seen));
  for (PetscInt i = 0; i < reader->entries && nodal; i++) {
    PetscCall(GetNode(dual, i, &x, &c));
    nodal = (PetscBool)(c >= 0 && seen[c] < nodes);
    if (!nodal) break;
    PetscReal *node = reader->nodes + dim * seen[c];
    if (!c) PetscCall(PetscArraycpy(node, x, dim));
    for (PetscInt a = 0; a < dim; a++) nodal = (PetscBool)(nodal && node[a] == x[a]);
    reader->place[i] = arrays->components * seen[c]++ + c;
  }
  PetscCall(PetscFree(seen));
  if (!nodal)
    PetscCall(Refuse(reader, "the element's unknowns are not the values at a full tensor grid of nodes",
                     "Give -petscdualspace_type lagrange and -petscspace_poly_tensor 1, each with the field's prefix, "
                     "or " OTHER_PC));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadElement(DM dm, Reader *reader)
{
  const FasdgFault *fault = &reader->draft.fault;
  PetscDualSpace dual;
  PetscFE fe = NULL;

  PetscFunctionBegin;
  PetscCall(CheckType(dm, reader));
  if (!fault->code) PetscCall(GetElement(dm, reader, &fe));
  if (fault->code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFEGetDualSpace(fe, &dual));
  PetscCall(CheckDualSpace(dual, reader));
  if (!fault->code) PetscCall(ReadNodes(dual, reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Any permutation of closures that the application has set is left out. */
static PetscErrorCode ReadRows(DM dm, Mat A, Reader *reader)
{
  const FasdgFault *fault = &reader->draft.fault;
  PetscInt *place, *indices, owned, first, end, count, size;
  PetscSection local, global;

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &local));
  PetscCall(DMGetGlobalSection(dm, &global));
  PetscCall(PetscSectionGetConstrainedStorageSize(global, &count));
  PetscCall(MatGetLocalSize(A, &size, NULL));
  if (size != count)
    PetscCall(Refuse(reader, "the matrix does not have one row for each unknown of the DM", BY_HAND OTHER_PC));
  PetscCall(DMPlexGetHeightStratum(dm, 0, &first, &end));
  PetscCall(FasdgPlexPlaceCells(dm, &place, &owned));
  PetscCall(PetscMalloc1((size_t)owned * reader->entries, &reader->rows));
  for (PetscInt c = first; c < end && !fault->code; c++) {
    if (place[c - first] < 0) continue;
    PetscInt *rows = reader->rows + (size_t)place[c - first] * reader->entries;
    PetscCall(DMPlexGetClosureIndices(dm, local, global, c, PETSC_FALSE, &count, &indices, NULL, NULL));
    if (count != reader->entries)
      PetscCall(Refuse(reader, "the element does not cover every cell of the mesh", BY_HAND OTHER_PC));
    for (PetscInt i = 0; i < count && !fault->code; i++) rows[reader->place[i]] = indices[i];
    PetscCall(DMPlexRestoreClosureIndices(dm, local, global, c, PETSC_FALSE, &count, &indices, NULL, NULL));
  }
  PetscCall(PetscFree(place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(DM dm, Mat A, Reader *reader, FasdgElements **elements)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  FasdgElementArrays *arrays = &reader->arrays;

  PetscFunctionBegin;
  PetscCall(ReadElement(dm, reader));
  PetscCall(FasdgFaultRaise(comm, &reader->draft.fault));
  PetscCall(FasdgPlexReadCells(&reader->draft, dm, &reader->cells));
  PetscCall(ReadRows(dm, A, reader));
  PetscCall(FasdgFaultRaise(comm, &reader->draft.fault));
  /* An empty rank may not know the element of the coordinates. */
  PetscCallMPI(MPI_Allreduce(&reader->cells.order, &arrays->order, 1, MPIU_INT, MPI_MAX, comm));
  arrays->cells = reader->cells.count;
  arrays->nodes = reader->nodes;
  arrays->rows = reader->rows;
  arrays->vertices = reader->cells.vertex;
  arrays->coordinates = reader->cells.nodes;
  PetscCall(FasdgElementsCreate(comm, arrays, elements));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgElementsFromDM(DM dm, Mat A, FasdgElements **elements)
{
  Reader reader = {.draft = {.name = "DMPlex"}, .arrays = {.by_axis = PETSC_TRUE}};

  PetscFunctionBegin;
  const PetscErrorCode error = Read(dm, A, &reader, elements);
  PetscCall(PetscFree2(reader.place, reader.nodes));
  PetscCall(PetscFree2(reader.cells.vertex, reader.cells.nodes));
  PetscCall(PetscFree(reader.rows));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
