/* Which elements form chains, which rank solves each, and the order of its faces. */
#include "smoother/chains.h"
#include "smoother/constants.h"

int FasdgThinAxis(const FasdgElementShape *shape)
{
  const PetscReal *g = shape->stiffness;

  for (int a = 0; a < 3; a++)
    if (g[a] >= PetscSqr(FASDG_CHAIN_ASPECT) * PetscMax(g[(a + 1) % 3], g[(a + 2) % 3])) return a;
  return -1;
}

/* Of a known element. The least label in a chain spreads along it, and has the solving rank in its lower half. */
typedef struct {
  PetscInt64 number, label;
  int64_t axis;
} Element;

/* The face across from an element's own, if an active element has it, and else -1. */
static int FarFace(const FasdgGrid *grid, int32_t e, int face, int32_t *other)
{
  *other = FasdgGridAcross(grid, e, face);
  if (*other < 0 || FasdgGridIsFrozen(grid, *other)) return -1;
  return FasdgOrientationFace(FasdgGridOrientation(grid, e, face), face ^ 1);
}

/* Whether the element across a face is thin towards it. */
static PetscBool MeetsChain(const FasdgGrid *grid, const Element all[], int32_t e, int face, int32_t *other)
{
  const int far = FarFace(grid, e, face, other);

  return (PetscBool)(far >= 0 && all[*other].axis == far / 2);
}

/* Takes the lesser label from the neighbour on one side, and passes its own on through this rank's elements. */
static PetscBool Relabel(const FasdgGrid *grid, Element all[], int32_t e, int face)
{
  PetscBool changed = PETSC_FALSE;
  int32_t other;

  if (MeetsChain(grid, all, e, face ^ 1, &other) && all[other].label < all[e].label) {
    all[e].label = all[other].label;
    changed = PETSC_TRUE;
  }
  while (MeetsChain(grid, all, e, face, &other) && other < grid->active && all[other].label > all[e].label) {
    all[other].label = all[e].label;
    changed = PETSC_TRUE;
    face = FarFace(grid, e, face, &other) ^ 1;
    e = other;
  }
  return changed;
}

/* Labels are scrambled, so that the chains that cross several ranks are spread among them. */
static PetscErrorCode Label(const FasdgOperator *op, Element all[], PetscInt64 *thin)
{
  const FasdgGrid *grid = op->level->grid;
  PetscMPIInt rank;
  int changed = 1;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(grid->comm, &rank));
  *thin = 0;
  for (int32_t e = 0; e < grid->active; e++) {
    const uint64_t scrambled = (uint64_t)(grid->first + e) * 0x9e3779b97f4a7c15U >> 33;
    all[e] = (Element){grid->first + e, (PetscInt64)(scrambled << 32) + rank, FasdgThinAxis(FasdgOperatorShape(op, e))};
    *thin += all[e].axis >= 0;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, thin, 1, MPIU_INT64, MPI_SUM, grid->comm));
  while (*thin && changed) {
    PetscCall(FasdgGridShare(grid, sizeof(Element), all));
    changed = 0;
    for (int32_t e = 0; e < grid->active; e++)
      for (int side = 0; side < 2 && all[e].axis >= 0; side++)
        changed |= Relabel(grid, all, e, 2 * (int)all[e].axis + side);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &changed, 1, MPI_INT, MPI_MAX, grid->comm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A link, and what its solving rank needs to know: the global numbers of its faces, with -1 for none. */
typedef struct {
  FasdgChainLink link;
  PetscMPIInt rank;
  PetscInt64 faces[2];
} Found;

/* A face takes its number and its order of nodes from the side that comes first. */
static void AddFace(const FasdgLevel *level, const Element all[], int face, Found *found)
{
  const int32_t e = found->link.element;
  const int n = level->basis.n, stride = face < 2 ? 1 : face < 4 ? n : n * n, i = found->link.count++;
  int32_t other;
  const int far = FarFace(level->grid, e, face, &other);

  found->faces[i] = 6 * all[e].number + face;
  found->link.faces[i] = (FasdgChainFace){FasdgFaceNodesMake(n, face, 0), face & 1 ? -stride : stride};
  if (far < 0) return;
  found->link.joined |= 1U << face;
  if (6 * all[other].number + far > found->faces[i]) return;
  found->faces[i] = 6 * all[other].number + far;
  found->link.faces[i].nodes =
      FasdgFaceNodesMake(n, far ^ 1, FasdgOrientationInvert(FasdgGridOrientation(level->grid, e, face)));
}

/* A thin element that is joined to nothing is left to its subdomain. */
static PetscErrorCode ListLinks(const FasdgLevel *level, const Element all[], size_t *count, Found **list)
{
  int32_t other;

  PetscFunctionBegin;
  for (int32_t e = 0; e < level->grid->active; e++)
    for (int face = 0; face < level->grid->faces; face++) {
      const PetscBool thin = (PetscBool)(face / 2 == all[e].axis);
      if (thin ? face & 1 : !MeetsChain(level->grid, all, e, face, &other)) continue;
      Found found = {.link = {.element = e}, .rank = (PetscMPIInt)(all[thin ? e : other].label & 0xffffffff), {-1, -1}};
      AddFace(level, all, face, &found);
      if (thin) AddFace(level, all, face + 1, &found);
      if (!found.link.joined) continue;
      PetscCall(FasdgExtend(*count, sizeof(Found), list));
      (*list)[(*count)++] = found;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sorts the links into those kept and those sent, and gives the faces of all that this rank solves. */
static PetscErrorCode Route(MPI_Comm comm, size_t count, const Found list[], FasdgChains *chains,
                            PetscInt64 (**faces)[2])
{
  PetscMPIInt rank, *ranks;
  PetscInt64(*sent)[2];
  PetscInt arrived;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  for (size_t i = 0; i < count; i++) chains->kept += list[i].rank == rank;
  PetscCall(PetscMalloc1(count, &chains->links));
  PetscCall(PetscMalloc2(count, &ranks, count, &sent));
  for (size_t i = 0; i < count; i++) {
    if (list[i].rank == rank) continue;
    chains->links[chains->kept + chains->sent] = list[i].link;
    memcpy(sent[chains->sent], list[i].faces, sizeof(*sent));
    ranks[chains->sent++] = list[i].rank;
  }
  PetscCall(FasdgRouteCreate(comm, chains->sent, ranks, NULL, &chains->route, &arrived));
  chains->arrived = (int32_t)arrived;
  PetscCall(PetscMalloc1(chains->kept + arrived + 1, faces));
  for (size_t i = 0, kept = 0; i < count; i++) {
    if (list[i].rank != rank) continue;
    memcpy((*faces)[kept], list[i].faces, sizeof(*sent));
    chains->links[kept++] = list[i].link;
  }
  PetscCall(FasdgDeliver(chains->route, sizeof(*sent), sent, *faces + chains->kept));
  PetscCall(PetscFree2(ranks, sent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A face of a chain: those that thin elements join it to, and its row. */
typedef struct {
  int32_t next[2], count, row;
} Face;

/* Numbers the faces of one chain, from an end or from anywhere in a ring. */
static PetscErrorCode Walk(Face faces[], int32_t at, int32_t *rows, FasdgTridiagonal *systems)
{
  const PetscBool ring = (PetscBool)(faces[at].count == 2);
  const int32_t first = *rows;

  while (at >= 0) {
    const Face *face = faces + at;
    faces[at].row = (*rows)++;
    at = -1;
    for (int i = 0; i < face->count; i++)
      if (faces[face->next[i]].row < 0) at = face->next[i];
  }
  return FasdgTridiagonalAppend(systems, *rows - first, ring);
}

static PetscErrorCode NumberFaces(PetscInt64 (*numbers)[2], FasdgChains *chains)
{
  const int32_t links = chains->kept + chains->arrived;
  FasdgTable table = {.size = sizeof(PetscInt64)};
  int32_t rows = 0;
  Face *faces;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(links, &chains->rows));
  PetscCall(PetscCalloc1(2 * (size_t)links, &faces));
  for (int32_t i = 0; i < links; i++) {
    int32_t *pair = chains->rows[i];
    pair[1] = -1;
    for (int s = 0; s < 2 && numbers[i][s] >= 0; s++) PetscCall(FasdgTableAdd(&table, numbers[i] + s, pair + s));
    for (int s = 0; s < 2 && pair[1] >= 0; s++) faces[pair[s]].next[faces[pair[s]].count++] = pair[!s];
  }
  PetscCall(FasdgTridiagonalCreate(FasdgBasisFaceNodes(&chains->level->basis), table.count, &chains->systems));
  for (int32_t i = 0; i < table.count; i++) faces[i].row = -1;
  for (int rings = 0; rings < 2; rings++)
    for (int32_t i = 0; i < table.count; i++)
      if (faces[i].row < 0 && (rings || faces[i].count < 2)) PetscCall(Walk(faces, i, &rows, &chains->systems));
  for (int32_t i = 0; i < links; i++)
    for (int s = 0; s < 2 && chains->rows[i][s] >= 0; s++) chains->rows[i][s] = faces[chains->rows[i][s]].row;
  PetscCall(PetscFree(faces));
  PetscCall(FasdgTableClear(&table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgChainsFind(const FasdgOperator *op, FasdgChains *chains)
{
  const FasdgLevel *level = op->level;
  PetscInt64(*faces)[2] = NULL;
  Found *list = NULL;
  size_t count = 0;
  Element *all;

  PetscFunctionBegin;
  chains->level = level;
  PetscCall(PetscCalloc1(FasdgGridKnown(level->grid) + 1, &all));
  PetscCall(Label(op, all, &chains->thin));
  if (chains->thin) {
    PetscCall(ListLinks(level, all, &count, &list));
    PetscCall(Route(level->grid->comm, count, list, chains, &faces));
    PetscCall(NumberFaces(faces, chains));
  }
  PetscCall(PetscFree(faces));
  PetscCall(PetscFree(list));
  PetscCall(PetscFree(all));
  PetscFunctionReturn(PETSC_SUCCESS);
}
