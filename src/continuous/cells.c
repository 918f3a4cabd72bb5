#include "continuous/cells.h"
#include "base/table.h"
#include "mesh/halo.h"
#include "root/draft.h"

/* A cell at a vertex. */
typedef struct {
  PetscInt64 vertex, rank, cell;
} Touch;

typedef struct {
  MPI_Comm comm;
  PetscMPIInt rank, size;
  FasdgDraft own, all; /* without the ghosts and with them */
  uint8_t *cut;        /* in the order and the axes of the root */
} Builder;

/* Orders and orients this rank's cells. Their vertices and cuts follow them. */
static PetscErrorCode DraftOwnCells(const FasdgElements *elements, const uint8_t cut[], Builder *builder)
{
  FasdgDraft *draft = &builder->own;

  PetscFunctionBegin;
  PetscCall(FasdgDraftReserve(draft, elements->dim, elements->cells, elements->order));
  PetscCall(FasdgAllocate(elements->cells, &builder->cut));
  if (draft->fault.code || !elements->cells) PetscFunctionReturn(PETSC_SUCCESS);
  const FasdgRoot *root = draft->root;
  const size_t corners = (size_t)root->corners;
  PetscCall(PetscArraycpy(root->nodes, elements->geometry, 3 * FasdgRootCellSize(root) * root->cells));
  PetscCall(PetscArraycpy(draft->vertex, elements->vertex, corners * root->cells));
  for (PetscInt c = 0; c < root->cells; c++) draft->label[c] = c;
  PetscCall(FasdgDraftLink(draft));
  if (draft->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgDraftOrder(draft, PETSC_FALSE));
  for (PetscInt c = 0; c < root->cells; c++) {
    int stride[3];
    const int first = FasdgOrientationStrides(root->origin_orientation[c], 2, stride);
    const PetscInt *vertex = elements->vertex + corners * root->origin[c] + first;
    for (int k = 0; k < root->corners; k++)
      draft->vertex[corners * c + k] = vertex[(k & 1) * stride[0] + (k >> 1 & 1) * stride[1] + (k >> 2) * stride[2]];
    for (int f = 0; f < root->faces; f++)
      builder->cut[c] |=
          (uint8_t)((cut[root->origin[c]] >> FasdgOrientationFace(root->origin_orientation[c], f) & 1) << f);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only a vertex on an open face can belong to another rank too. */
static PetscErrorCode ListTouches(const Builder *builder, FasdgList *touches, FasdgList *homes)
{
  const FasdgDraft *draft = &builder->own;
  const FasdgRoot *root = draft->root;
  FasdgTable open = {.size = sizeof(PetscInt64)};
  int32_t number;

  PetscFunctionBegin;
  for (PetscInt face = 0; face < root->faces * root->cells; face++)
    for (int i = 0; i < root->corners / 2 && root->neighbour[face] < 0; i++)
      PetscCall(FasdgTableAdd(&open, &(PetscInt64){FasdgDraftFaceVertex(draft, face, i)}, &number));
  for (PetscInt i = 0; i < root->corners * root->cells; i++) {
    const Touch touch = {draft->vertex[i], builder->rank, i / root->corners};
    if (FasdgTableFind(&open, &touch.vertex, sizeof(PetscInt64)) < 0) continue;
    /* Runs of numbers share a home, so that a rank talks to few. */
    const PetscMPIInt home = (PetscMPIInt)(touch.vertex / 1024 % builder->size);
    PetscCall(FasdgListAppend(touches, sizeof(touch), &touch));
    PetscCall(FasdgListAppend(homes, sizeof(home), &home));
  }
  PetscCall(FasdgTableClear(&open));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Sends each touch to its rank. The list then has those that have arrived, and the ranks are used up. */
static PetscErrorCode Send(MPI_Comm comm, FasdgList *touches, FasdgList *ranks)
{
  PetscInt count;
  Touch *arrived;
  PetscSF route;

  PetscFunctionBegin;
  PetscCall(FasdgRouteCreate(comm, (PetscInt)touches->count, ranks->data, NULL, &route, &count));
  PetscCall(PetscMalloc1(count, &arrived));
  PetscCall(FasdgDeliver(route, sizeof(Touch), touches->data, arrived));
  PetscCall(PetscSFDestroy(&route));
  PetscCall(PetscFree(touches->data));
  PetscCall(PetscFree(ranks->data));
  *touches = (FasdgList){arrived, (size_t)count, (size_t)count};
  *ranks = (FasdgList){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareTouches(const void *first, const void *second)
{
  const Touch *a = first, *b = second;

  if (a->vertex != b->vertex) return a->vertex < b->vertex ? -1 : 1;
  if (a->rank != b->rank) return a->rank < b->rank ? -1 : 1;
  return (a->cell > b->cell) - (a->cell < b->cell);
}

/* Addresses each cell at a vertex to every other rank there, and forgets the vertex. */
static PetscErrorCode Introduce(FasdgList *touches, FasdgList *news, FasdgList *ranks)
{
  const Touch *all = touches->data;

  PetscFunctionBegin;
  FasdgListSort(touches, sizeof(Touch), CompareTouches);
  for (size_t first = 0, i = 0; i < touches->count; i++) {
    if (all[i].vertex != all[first].vertex) first = i;
    if (i > first && all[i].rank == all[i - 1].rank) continue;
    for (size_t j = first; j < touches->count && all[j].vertex == all[i].vertex; j++) {
      if (all[j].rank == all[i].rank) continue;
      PetscCall(FasdgListAppend(news, sizeof(Touch), &(Touch){0, all[j].rank, all[j].cell}));
      PetscCall(FasdgListAppend(ranks, sizeof(PetscMPIInt), &(PetscMPIInt){(PetscMPIInt)all[i].rank}));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. */
static PetscErrorCode FindGhosts(const Builder *builder, PetscInt *count, PetscSFNode **owners)
{
  FasdgList touches = {0}, news = {0}, ranks = {0};

  PetscFunctionBegin;
  PetscCall(ListTouches(builder, &touches, &ranks));
  PetscCall(Send(builder->comm, &touches, &ranks));
  PetscCall(Introduce(&touches, &news, &ranks));
  PetscCall(Send(builder->comm, &news, &ranks));
  FasdgListSort(&news, sizeof(Touch), CompareTouches);
  PetscCall(PetscMalloc1(news.count, owners));
  const Touch *ghost = news.data;
  *count = 0;
  for (size_t i = 0; i < news.count; i++)
    if (!i || CompareTouches(ghost + i - 1, ghost + i))
      (*owners)[(*count)++] = (PetscSFNode){(PetscInt)ghost[i].rank, (PetscInt)ghost[i].cell};
  PetscCall(PetscFree(touches.data));
  PetscCall(PetscFree(news.data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Makes the draft with the ghosts, whose pieces are still numbered rank by rank. */
static PetscErrorCode AddGhosts(Builder *builder)
{
  const FasdgRoot *own = builder->own.root;
  const size_t cells = (size_t)own->cells;
  PetscInt ghosts, before;
  PetscSFNode *owners;
  PetscSF sf;

  PetscFunctionBegin;
  PetscCall(FindGhosts(builder, &ghosts, &owners));
  PetscCall(FasdgDraftReserve(&builder->all, own->dim, (double)(own->cells + ghosts), (int)own->order));
  if (builder->all.fault.code) PetscCall(PetscFree(owners));
  else builder->all.root->owners = owners;
  PetscCall(FasdgFaultRaise(builder->comm, &builder->all.fault));
  FasdgRoot *all = builder->all.root;
  all->ghosts = ghosts;
  PetscCallMPI(MPI_Allreduce(&own->pieces, &all->pieces, 1, MPIU_INT, MPI_SUM, builder->comm));
  PetscCallMPI(MPI_Scan(&own->pieces, &before, 1, MPIU_INT, MPI_SUM, builder->comm));
  for (size_t c = 0; c < cells; c++) own->piece[c] += before - own->pieces;
  PetscCall(FasdgResize(cells, (size_t)all->cells, &builder->cut));
  const struct {
    const void *from;
    void *to;
    size_t bytes;
  } arrays[] = {{own->nodes, all->nodes, 3 * FasdgRootCellSize(own) * sizeof(PetscReal)},
                {own->shape, all->shape, 1},
                {own->piece, all->piece, sizeof(PetscInt)},
                {own->origin, all->origin, sizeof(PetscInt)},
                {own->origin_orientation, all->origin_orientation, sizeof(FasdgOrientation)},
                {builder->own.vertex, builder->all.vertex, own->corners * sizeof(PetscInt)},
                {builder->cut, builder->cut, 1}};
  PetscCall(PetscSFCreate(builder->comm, &sf));
  PetscCall(PetscSFSetGraph(sf, own->cells, ghosts, NULL, PETSC_COPY_VALUES, all->owners, PETSC_COPY_VALUES));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(arrays); i++) {
    char *to = arrays[i].to;
    if (to != arrays[i].from) PetscCall(PetscMemcpy(to, arrays[i].from, cells * arrays[i].bytes));
    PetscCall(FasdgSpread(sf, arrays[i].bytes, arrays[i].from, cells ? to + cells * arrays[i].bytes : NULL));
  }
  PetscCall(PetscSFDestroy(&sf));
  for (PetscInt c = 0; c < all->cells; c++) builder->all.label[c] = all->origin[c];
  if (cells) PetscCall(FasdgDraftJoinFaces(&builder->all));
  PetscCall(FasdgFaultRaise(builder->comm, &builder->all.fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt Leader(PetscInt leader[], PetscInt i)
{
  while (leader[i] != i) i = leader[i] = leader[leader[i]];
  return i;
}

/* Collective. Merges the pieces that meet between ranks. There are a few such pairs for each rank. */
static PetscErrorCode JoinPieces(const Builder *builder, FasdgRoot *root)
{
  FasdgTable met = {.size = 2 * sizeof(PetscInt64)};
  PetscMPIInt *counts, *offsets;
  PetscInt *leader, *number, pieces = 0;
  PetscInt64 *pairs;
  int32_t place;

  PetscFunctionBegin;
  for (PetscInt face = 0; face < root->faces * (root->cells - root->ghosts); face++) {
    const PetscInt mine = root->piece[face / root->faces], next = root->neighbour[face];
    if (next >= 0 && root->piece[next] < mine)
      PetscCall(FasdgTableAdd(&met, (PetscInt64[]){root->piece[next], mine}, &place));
  }
  const int count = 2 * met.count;
  PetscCall(
      PetscCalloc4(builder->size, &counts, builder->size + 1, &offsets, root->pieces, &leader, root->pieces, &number));
  PetscCallMPI(MPI_Allgather(&count, 1, MPI_INT, counts, 1, MPI_INT, builder->comm));
  for (int r = 0; r < builder->size; r++) offsets[r + 1] = offsets[r] + counts[r];
  PetscCall(PetscMalloc1(offsets[builder->size] + 1, &pairs));
  PetscCallMPI(MPI_Allgatherv(met.keys, count, MPIU_INT64, pairs, counts, offsets, MPIU_INT64, builder->comm));
  for (PetscInt i = 0; i < root->pieces; i++) leader[i] = i;
  for (int i = 0; i < offsets[builder->size]; i += 2) {
    const PetscInt first = Leader(leader, (PetscInt)pairs[i]);
    leader[Leader(leader, (PetscInt)pairs[i + 1])] = first;
  }
  for (PetscInt i = 0; i < root->pieces; i++)
    if (leader[i] == i) number[i] = pieces++;
  for (PetscInt c = 0; c < root->cells; c++) root->piece[c] = number[Leader(leader, root->piece[c])];
  root->pieces = pieces;
  PetscCall(PetscFree(pairs));
  PetscCall(PetscFree4(counts, offsets, leader, number));
  PetscCall(FasdgTableClear(&met));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberBoundaries(const uint8_t cut[], FasdgRoot *root)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < root->cells; c++)
    for (int face = 0; face < root->faces; face++) {
      PetscInt *neighbour = root->neighbour + root->faces * (size_t)c + face;
      if (*neighbour < 0 || cut[c] >> face & 1)
        *neighbour = -1 - (c < root->cells - root->ghosts ? root->boundary_count++ : 0);
    }
  root->boundary_count = PetscMax(root->boundary_count, 1);
  root->material_count = 1;
  PetscCall(PetscCalloc1(root->boundary_count, &root->boundaries));
  PetscCall(PetscCalloc1(1, &root->materials));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(const FasdgElements *elements, const uint8_t cut[], Builder *builder, FasdgRoot **root)
{
  FasdgDraft *last = builder->size > 1 ? &builder->all : &builder->own;

  PetscFunctionBegin;
  PetscCall(DraftOwnCells(elements, cut, builder));
  PetscCall(FasdgFaultRaise(builder->comm, &builder->own.fault));
  if (builder->size > 1) {
    PetscCall(AddGhosts(builder));
    PetscCall(JoinPieces(builder, last->root));
  }
  PetscCall(NumberBoundaries(builder->cut, last->root));
  PetscCallMPI(
      MPI_Allreduce(&(PetscInt64){elements->cells}, &last->root->total, 1, MPIU_INT64, MPI_SUM, builder->comm));
  *root = last->root;
  last->root = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCellsCreateRoot(MPI_Comm comm, const FasdgElements *elements, const uint8_t cut[], FasdgRoot **root)
{
  Builder builder = {.comm = comm};
  char name[64];

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &builder.rank));
  PetscCallMPI(MPI_Comm_size(comm, &builder.size));
  PetscCall(PetscSNPrintf(name, sizeof(name), "The application's mesh on rank %d", builder.rank));
  builder.own = builder.all = (FasdgDraft){.name = name, .memory = HUGE_VAL, .copies = 1, .partial = PETSC_TRUE};
  const PetscErrorCode error = Build(elements, cut, &builder, root);
  PetscCall(FasdgDraftClear(&builder.own));
  PetscCall(FasdgDraftClear(&builder.all));
  PetscCall(PetscFree(builder.cut));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
