/* Makes a draft of a DMPlex. Each rank describes the cells that it owns, and rank 0 gathers them. */
#include "formats/plex.h"
#include "root/draft.h"
#include <petscfe.h>
#include <petscsf.h>

/* A face or cell has this value in a label. */
typedef struct {
  PetscInt cell, face; /* face is -1 for the cell itself */
  PetscInt value;
} Mark;

typedef struct {
  DM dm;
  PetscInt first, end; /* of the cells */
  PetscInt *place;     /* [end - first] among the owned cells, or -1 */
  PetscInt owned, order;
  PetscInt dim, embedding;
  PetscSection section;  /* of the coordinates, without any permutation of closures that the user has set */
  PetscTabulation basis; /* of the coordinates' element at our nodes, if it has one */
  PetscInt *vertex;      /* [owned][corners] */
  PetscReal *nodes;      /* [owned][3][(order + 1)^dim] */
  FasdgList marks;
} Part;

/* The reals of a cell's nodes. */
static size_t CellSize(const Part *part)
{
  return 3 * (size_t)FasdgNodeCount((int)part->dim, (int)part->order + 1);
}

/* The vertices in the closure of a point, at most 8, and their number. */
static PetscErrorCode ListVertices(DM dm, PetscInt point, PetscInt vertex[8], int *count)
{
  PetscInt size, first, end, *closure = NULL;

  PetscFunctionBegin;
  *count = 0;
  PetscCall(DMPlexGetDepthStratum(dm, 0, &first, &end));
  PetscCall(DMPlexGetTransitiveClosure(dm, point, PETSC_TRUE, &size, &closure));
  for (PetscInt i = 0; i < 2 * size; i += 2)
    if (closure[i] >= first && closure[i] < end && *count < 8) vertex[(*count)++] = closure[i];
  PetscCall(DMPlexRestoreTransitiveClosure(dm, point, PETSC_TRUE, &size, &closure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Corner k of a cell is vertex[k], and entry order[k] of its closure. order is NULL if the cell is of another shape. */
static PetscErrorCode ListCorners(DM dm, PetscInt cell, PetscInt vertex[8], const int **order)
{
  static const int hexahedron[8] = {0, 3, 1, 2, 4, 5, 7, 6}, extruded[8] = {0, 1, 3, 2, 4, 5, 7, 6};
  static const int quadrilateral[4] = {0, 1, 3, 2}, extruded_edge[4] = {0, 1, 2, 3};
  PetscInt closure[8], dim;
  DMPolytopeType type;
  int count;

  PetscFunctionBegin;
  PetscCall(DMPlexGetCellType(dm, cell, &type));
  PetscCall(ListVertices(dm, cell, closure, &count));
  PetscCall(DMGetDimension(dm, &dim));
  *order = count < 1 << dim                        ? NULL
           : type == DM_POLYTOPE_HEXAHEDRON        ? hexahedron
           : type == DM_POLYTOPE_QUAD_PRISM_TENSOR ? extruded
           : type == DM_POLYTOPE_QUADRILATERAL     ? quadrilateral
           : type == DM_POLYTOPE_SEG_PRISM_TENSOR  ? extruded_edge
                                                   : NULL;
  for (int k = 0; k < 8; k++) vertex[k] = *order && k < 1 << dim ? closure[(*order)[k]] : -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPlexPlaceCells(DM dm, PetscInt **place, PetscInt *owned)
{
  const PetscInt *leaves;
  PetscInt count, first, end;
  PetscSF sf;

  PetscFunctionBegin;
  PetscCall(DMPlexGetHeightStratum(dm, 0, &first, &end));
  PetscCall(PetscCalloc1(end - first, place));
  PetscCall(DMGetPointSF(dm, &sf));
  PetscCall(PetscSFGetGraph(sf, NULL, &count, &leaves, NULL));
  for (PetscInt i = 0; i < count; i++) {
    const PetscInt point = leaves ? leaves[i] : i;

    if (point >= first && point < end) (*place)[point - first] = -1;
  }
  *owned = 0;
  for (PetscInt c = first; c < end; c++) {
    DMPolytopeType type;

    PetscCall(DMPlexGetCellType(dm, c, &type));
    (*place)[c - first] = (*place)[c - first] || type == DM_POLYTOPE_FV_GHOST ? -1 : (*owned)++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TabulateCoordinates(FasdgDraft *draft, Part *part)
{
  PetscObject field = NULL;
  PetscClassId id = 0;
  PetscInt fields;
  PetscSection section;
  PetscSpace space;
  PetscReal *points;
  DM coordinates;

  PetscFunctionBegin;
  part->order = 1;
  PetscCall(DMGetCoordinateDM(part->dm, &coordinates));
  PetscCall(DMGetCoordinateSection(part->dm, &section));
  PetscCall(PetscSectionClone(section, &part->section));
  PetscCall(DMGetNumFields(coordinates, &fields));
  if (fields) PetscCall(DMGetField(coordinates, 0, NULL, &field));
  if (field) PetscCall(PetscObjectGetClassId(field, &id));
  if (!field || id != PETSCFE_CLASSID) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFEGetBasisSpace((PetscFE)field, &space));
  PetscCall(PetscSpaceGetDegree(space, &part->order, NULL));
  if (part->order < 1 || part->order > FASDG_MAX_ORDER) {
    FasdgDraftRefuse(draft, "its coordinates have degree %" PetscInt_FMT "; project them to a degree from 1 to %d",
                     part->order, FASDG_MAX_ORDER);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const PetscInt n = part->order + 1, dim = part->dim, count = FasdgNodeCount((int)dim, (int)n);
  PetscCall(PetscMalloc1(dim * count, &points));
  for (PetscInt i = 0; i < dim * count; i++) {
    const PetscInt node = i / dim, at[3] = {node % n, node / n % n, node / (n * n)};

    points[i] = 2 * (PetscReal)at[i % dim] / (PetscReal)part->order - 1;
  }
  PetscCall(PetscFECreateTabulation((PetscFE)field, 1, count, points, 0, &part->basis));
  PetscCall(PetscFree(points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Coordinates at the vertices are taken as they are. Those of an element are interpolated, about its first point, as
   the basis sums to one only within round-off. */
static void SampleCell(const Part *part, const PetscScalar values[], const int *corner, PetscReal nodes[])
{
  const PetscInt size = FasdgNodeCount((int)part->dim, (int)part->order + 1), width = part->embedding;

  for (PetscInt d = 0; d < width; d++)
    for (PetscInt p = 0; p < size; p++) {
      const PetscInt count = corner ? 0 : part->basis->Nb;
      PetscReal sum = 0;

      for (PetscInt b = 0; b < count; b++)
        sum += part->basis->T[0][(p * count + b) * width + d] * PetscRealPart(values[b] - values[d]);
      nodes[d * size + p] = corner ? PetscRealPart(values[width * corner[p] + d]) : PetscRealPart(values[d]) + sum;
    }
}

/* A closure costs more than all else here, and a straight cell that does not wrap around needs no second one. */
static PetscErrorCode CopyCorners(const Part *part, const PetscInt vertex[], PetscReal nodes[], PetscBool *done)
{
  const PetscInt corners = 1 << part->dim;
  PetscInt chart[2], count = 0, offset;
  const PetscScalar *values;
  PetscBool localised;
  Vec vector;

  PetscFunctionBegin;
  PetscCall(DMGetCoordinatesLocalizedLocal(part->dm, &localised));
  PetscCall(PetscSectionGetChart(part->section, &chart[0], &chart[1]));
  if (vertex[0] >= chart[0] && vertex[0] < chart[1]) PetscCall(PetscSectionGetDof(part->section, vertex[0], &count));
  *done = (PetscBool)(part->order == 1 && !localised && count == part->embedding);
  if (!*done) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMGetCoordinatesLocalNoncollective(part->dm, &vector));
  PetscCall(VecGetArrayRead(vector, &values));
  for (PetscInt k = 0; k < corners; k++) {
    PetscCall(PetscSectionGetOffset(part->section, vertex[k], &offset));
    for (PetscInt d = 0; d < count; d++) nodes[d * corners + k] = PetscRealPart(values[offset + d]);
  }
  PetscCall(VecRestoreArrayRead(vector, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeCell(FasdgDraft *draft, Part *part, PetscInt cell, const PetscInt numbers[])
{
  const size_t place = (size_t)part->place[cell - part->first], corners = (size_t)1 << part->dim;
  PetscInt vertex[8], first_vertex, count, chart[2], on_vertex = 0;
  const PetscScalar *array;
  PetscScalar *values = NULL;
  const int *corner;
  PetscBool wrapped, done;
  DMPolytopeType type;
  DM coordinates;
  Vec vector;

  PetscFunctionBegin;
  PetscCall(ListCorners(part->dm, cell, vertex, &corner));
  PetscCall(DMPlexGetCellType(part->dm, cell, &type));
  const PetscBool plain = (PetscBool)(type == DM_POLYTOPE_HEXAHEDRON || type == DM_POLYTOPE_QUADRILATERAL);
  if (!corner) {
    FasdgDraftRefuse(draft,
                     "cell %" PetscInt_FMT " is a %s%s; mesh with hexahedra or quadrilaterals only, as with "
                     "-dm_plex_simplex 0, and with 3 or more across a "
                     "periodic direction",
                     cell, DMPolytopeTypes[type], plain ? " that uses a vertex twice" : "");
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(DMPlexGetDepthStratum(part->dm, 0, &first_vertex, NULL));
  for (size_t k = 0; k < corners; k++) {
    const PetscInt number = numbers[vertex[k] - first_vertex];

    part->vertex[corners * place + k] = number < 0 ? -1 - number : number;
  }
  PetscReal *nodes = part->nodes + place * CellSize(part);
  PetscCall(CopyCorners(part, vertex, nodes, &done));
  if (done) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMGetCoordinateDM(part->dm, &coordinates));
  PetscCall(DMGetCoordinatesLocalNoncollective(part->dm, &vector));
  PetscCall(DMPlexGetCellCoordinates(part->dm, cell, &wrapped, &count, &array, &values));
  if (!wrapped) PetscCall(DMPlexVecGetClosure(coordinates, part->section, vector, cell, &count, &values));
  PetscCall(PetscSectionGetChart(part->section, &chart[0], &chart[1]));
  if (vertex[0] >= chart[0] && vertex[0] < chart[1])
    PetscCall(PetscSectionGetDof(part->section, vertex[0], &on_vertex));

  if (count == (PetscInt)corners * part->embedding && part->order == 1 && on_vertex)
    SampleCell(part, values, corner, nodes);
  else if (part->basis && count == part->basis->Nb && plain) SampleCell(part, values, NULL, nodes);
  else
    FasdgDraftRefuse(draft,
                     "the coordinates of cell %" PetscInt_FMT
                     " do not fit their element; project them to a Lagrange element on cells that are no tensor prisms",
                     cell);
  PetscCall(DMPlexRestoreCellCoordinates(part->dm, cell, &wrapped, &count, &array, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks each face of a cell that a labelled face covers. A mesh without faces has its labels on vertices. */
static PetscErrorCode MarkFaces(Part *part, DMLabel label, PetscInt value, PetscInt point, PetscInt cell)
{
  PetscInt corners[8], vertex[8];
  const int *order;
  int count, held = 0;

  PetscFunctionBegin;
  if (cell < part->first || cell >= part->end || part->place[cell - part->first] < 0)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ListCorners(part->dm, cell, corners, &order));
  PetscCall(ListVertices(part->dm, point, vertex, &count));
  for (int k = 0; k < 1 << part->dim; k++) {
    PetscBool has = PETSC_FALSE;

    if (count == 1) PetscCall(DMLabelStratumHasPoint(label, value, corners[k], &has));
    for (int i = 0; i < count; i++) held |= (has || vertex[i] == corners[k]) << k;
  }
  for (int face = 0; face < 2 * part->dim; face++) {
    const Mark mark = {part->place[cell - part->first], face, value};
    int covered = 0;

    for (int i = 0; i < 4; i++) covered += held >> FasdgFaceCorner(face, i) % (1 << part->dim) & 1;
    if (covered == 4) PetscCall(FasdgListAppend(&part->marks, sizeof(mark), &mark));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkStratum(Part *part, DMLabel label, PetscInt value, PetscBool faces)
{
  const PetscInt *points, *support;
  PetscInt count, size;
  IS stratum;

  PetscFunctionBegin;
  PetscCall(DMLabelGetStratumIS(label, value, &stratum));
  if (!stratum) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ISGetLocalSize(stratum, &count));
  PetscCall(ISGetIndices(stratum, &points));
  for (PetscInt i = 0; i < count; i++) {
    const PetscInt point = points[i];
    const Mark mark = {point >= part->first && point < part->end ? part->place[point - part->first] : -1, -1, value};

    if (!faces && mark.cell >= 0) PetscCall(FasdgListAppend(&part->marks, sizeof(mark), &mark));
    if (!faces) continue;
    PetscCall(DMPlexGetSupportSize(part->dm, point, &size));
    PetscCall(DMPlexGetSupport(part->dm, point, &support));
    for (PetscInt s = 0; s < size; s++) PetscCall(MarkFaces(part, label, value, point, support[s]));
  }
  PetscCall(ISRestoreIndices(stratum, &points));
  PetscCall(ISDestroy(&stratum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkLabel(Part *part, PetscBool faces)
{
  const PetscInt *values;
  PetscInt count;
  DMLabel label;
  IS list;

  PetscFunctionBegin;
  PetscCall(DMGetLabel(part->dm, faces ? "Face Sets" : "Cell Sets", &label));
  if (!label) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMLabelGetValueIS(label, &list));
  PetscCall(ISGetLocalSize(list, &count));
  PetscCall(ISGetIndices(list, &values));
  for (PetscInt v = 0; v < count; v++) PetscCall(MarkStratum(part, label, values[v], faces));
  PetscCall(ISRestoreIndices(list, &values));
  PetscCall(ISDestroy(&list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. What it refuses before its last collective call, it refuses on all ranks. */
static PetscErrorCode Describe(FasdgDraft *draft, DM dm, Part *part)
{

  const PetscInt *numbers;
  PetscBool is_plex;
  Vec vector = NULL;
  IS numbering;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMPLEX, &is_plex));
  PetscCall(DMGetDimension(dm, &part->dim));
  PetscCall(DMGetCoordinateDim(dm, &part->embedding));
  if (is_plex) PetscCall(DMGetCoordinatesLocal(dm, &vector));
  if (!vector) FasdgDraftRefuse(draft, "the DM is no DMPlex with coordinates; build the mesh first, or use DMConvert");
  if (part->dim < 2 || part->embedding < part->dim || part->embedding > 3)
    FasdgDraftRefuse(draft,
                     "it is a %" PetscInt_FMT "D mesh; give one of quadrilaterals or hexahedra, as with -dm_plex_dim 2",
                     part->dim);
  if (draft->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMClone(dm, &part->dm));
  PetscCall(DMLocalizeCoordinates(part->dm));
  PetscCall(DMGetCellCoordinatesLocalSetUp(part->dm));
  PetscCall(DMPlexGetVertexNumbering(part->dm, &numbering));
  PetscCall(DMPlexGetHeightStratum(part->dm, 0, &part->first, &part->end));
  PetscCall(FasdgPlexPlaceCells(part->dm, &part->place, &part->owned));
  PetscCall(TabulateCoordinates(draft, part));
  if (draft->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  const size_t owned = (size_t)part->owned;
  PetscCall(PetscCalloc2(owned << part->dim, &part->vertex, CellSize(part) * owned, &part->nodes));
  PetscCall(ISGetIndices(numbering, &numbers));
  for (PetscInt c = part->first; c < part->end && !draft->fault.code; c++)
    if (part->place[c - part->first] >= 0) PetscCall(DescribeCell(draft, part, c, numbers));
  PetscCall(ISRestoreIndices(numbering, &numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ClearPart(Part *part)
{
  PetscFunctionBegin;
  PetscCall(PetscTabulationDestroy(&part->basis));
  PetscCall(PetscSectionDestroy(&part->section));
  PetscCall(DMDestroy(&part->dm));
  PetscCall(PetscFree(part->place));
  PetscCall(PetscFree(part->marks.data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPlexReadCells(FasdgDraft *draft, DM dm, FasdgPlexCells *cells)
{
  Part part = {0};

  PetscFunctionBegin;
  PetscCall(Describe(draft, dm, &part));
  *cells = (FasdgPlexCells){part.owned, part.order, part.vertex, part.nodes};
  PetscCall(ClearPart(&part));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gathers items on rank 0, in the order of the ranks. */
static PetscErrorCode Gather(MPI_Comm comm, const void *items, size_t count, size_t bytes, void *all)
{
  const int own = (int)count;
  PetscMPIInt size, *counts, *offsets;
  MPI_Datatype item;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscCalloc2(size, &counts, size, &offsets));
  PetscCallMPI(MPI_Gather(&own, 1, MPI_INT, counts, 1, MPI_INT, 0, comm));
  for (int r = 1; r < size; r++) offsets[r] = offsets[r - 1] + counts[r - 1];
  PetscCallMPI(MPI_Type_contiguous((int)bytes, MPI_BYTE, &item));
  PetscCallMPI(MPI_Type_commit(&item));
  PetscCallMPI(MPI_Gatherv(items, own, item, all, counts, offsets, item, 0, comm));
  PetscCallMPI(MPI_Type_free(&item));
  PetscCall(PetscFree2(counts, offsets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareMarks(const void *first, const void *second)
{
  const Mark *a = first, *b = second;

  return (a->value > b->value) - (a->value < b->value);
}

static PetscErrorCode MakeSets(FasdgDraft *draft, PetscInt faces, FasdgList *list)
{
  const Mark *marks = list->data;

  PetscFunctionBegin;
  FasdgListSort(list, sizeof(*marks), CompareMarks);
  for (size_t i = 0; i < list->count; i++) {
    FasdgSets *sets = marks[i].face < 0 ? &draft->materials : &draft->boundaries;
    PetscInt set = (PetscInt)sets->tags.count - 1;

    if (set < 0 || ((FasdgTag *)sets->tags.data)[set].number != marks[i].value)
      PetscCall(FasdgSetsAdd(sets, marks[i].value, "", &set));
    PetscCall(FasdgSetsJoin(sets, set, marks[i].face < 0 ? marks[i].cell : faces * marks[i].cell + marks[i].face));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Collect(FasdgDraft *draft, MPI_Comm comm, Part *part)
{
  PetscInt64 totals[2] = {part->owned, (PetscInt64)part->marks.count};
  PetscInt before = 0;
  FasdgList marks = {0};
  PetscMPIInt rank;
  int failed;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, totals, 2, MPIU_INT64, MPI_SUM, comm));
  if (rank == 0 && !draft->fault.code)
    PetscCall(FasdgDraftReserve(draft, (int)part->dim, (double)totals[0], (int)part->order));
  failed = draft->fault.code != 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failed, 1, MPI_INT, MPI_MAX, comm));
  if (failed) { /* FasdgRootCreate raises it */
    PetscCall(FasdgRootDestroy(&draft->root));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  const size_t owned = (size_t)part->owned;
  PetscCallMPI(MPI_Scan(&part->owned, &before, 1, MPIU_INT, MPI_SUM, comm));
  for (size_t i = 0; i < part->marks.count; i++) ((Mark *)part->marks.data)[i].cell += before - part->owned;
  marks.count = rank == 0 ? (size_t)totals[1] : 0;
  PetscCall(PetscMalloc(marks.count * sizeof(Mark), &marks.data));
  PetscCall(Gather(comm, part->vertex, owned, sizeof(PetscInt) << part->dim, draft->vertex));
  PetscCall(
      Gather(comm, part->nodes, owned, CellSize(part) * sizeof(PetscReal), draft->root ? draft->root->nodes : NULL));
  PetscCall(Gather(comm, part->marks.data, part->marks.count, sizeof(Mark), marks.data));
  PetscCall(MakeSets(draft, 2 * part->dim, &marks));
  PetscCall(PetscFree(marks.data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A periodic DMPlex shares vertices between faces that lie apart. */
static void CutPeriodicLinks(FasdgRoot *root)
{
  for (PetscInt face = 0; face < root->faces * root->cells; face++) {
    PetscReal x[5][3], y[5][3];

    if (root->neighbour[face] < 0) continue;
    const PetscInt other = root->faces * root->neighbour[face] +
                           (FasdgOrientationFace(root->orientation[face], (int)(face % root->faces)) ^ 1);
    FasdgRootFacePoints(root, face, x);
    FasdgRootFacePoints(root, other, y);
    if (FasdgDistance(x[4], y[4]) < 1e-6 * FasdgDistance(x[0], x[3]) + 64 * PETSC_MACHINE_EPSILON * FasdgLength(x[4]))
      continue;
    root->neighbour[face] = root->neighbour[other] = -1;
  }
}

PetscErrorCode FasdgDraftFromPlex(FasdgDraft *draft, MPI_Comm comm, DM dm, const FasdgRootSource *source)
{
  Part part = {0};
  const PetscReal *period;
  int relation;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_compare(comm, PetscObjectComm((PetscObject)dm), &relation));
  if (relation == MPI_UNEQUAL)
    FasdgDraftRefuse(draft, "it lives on other ranks than this DM; use one communicator for both");
  else PetscCall(Describe(draft, dm, &part));
  if (!draft->fault.code) PetscCall(MarkLabel(&part, PETSC_TRUE));
  if (!draft->fault.code) PetscCall(MarkLabel(&part, PETSC_FALSE));
  PetscCall(Collect(draft, comm, &part));
  PetscCall(ClearPart(&part));
  PetscCall(PetscFree2(part.vertex, part.nodes));
  if (!draft->root) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt c = 0; c < draft->root->cells; c++) draft->label[c] = c;
  PetscCall(FasdgDraftLink(draft));
  PetscCall(DMGetPeriodicity(dm, NULL, NULL, &period));
  const size_t used = strlen(draft->fault.message);
  if (draft->fault.code && period)
    PetscCall(PetscSNPrintf(
        draft->fault.message + used, sizeof(draft->fault.message) - used,
        ". A periodic DMPlex needs 3 or more cells across; with fewer, leave it unglued and use -dm_fasdg_periodic"));
  if (!draft->fault.code) PetscCall(FasdgDraftCheckConforming(draft));
  if (!draft->fault.code && source->periodic[0]) CutPeriodicLinks(draft->root);
  PetscFunctionReturn(PETSC_SUCCESS);
}
