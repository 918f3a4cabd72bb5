/* From the nodes and cells of a file to a linked draft. */
#include "formats/import.h"

enum { MAX_NODES = (FASDG_MAX_ORDER + 1) * (FASDG_MAX_ORDER + 1) * (FASDG_MAX_ORDER + 1) };

static int CompareKeys(const void *first, const void *second)
{
  const FasdgKey *a = first, *b = second;

  return (a->key > b->key) - (a->key < b->key);
}

const FasdgKey *FasdgKeysSort(FasdgList *keys)
{
  const FasdgKey *entries = keys->data;

  FasdgListSort(keys, sizeof(*entries), CompareKeys);
  for (size_t i = 1; i < keys->count; i++)
    if (entries[i].key == entries[i - 1].key) return &entries[i];
  return NULL;
}

size_t FasdgKeysBound(const FasdgList *keys, PetscInt64 key)
{
  const FasdgKey *entries = keys->data;
  size_t low = 0, high = keys->count;

  if (!high) return 0;
  const uint64_t guess = (uint64_t)key - (uint64_t)entries[0].key; /* right if there are no gaps */
  if (guess < high && entries[guess].key == key) return (size_t)guess;
  while (low < high) {
    const size_t middle = low + (high - low) / 2;

    if (entries[middle].key < key) low = middle + 1;
    else high = middle;
  }
  return low;
}

PetscInt FasdgKeysFind(const FasdgList *keys, PetscInt64 key)
{
  const FasdgKey *entries = keys->data;
  const size_t i = FasdgKeysBound(keys, key);

  return i < keys->count && entries[i].key == key ? entries[i].place : -1;
}

PetscErrorCode FasdgImportPoint(FasdgImport *import, PetscInt64 key, const PetscReal x[3])
{
  const FasdgKey entry = {key, (PetscInt)import->points.count};

  PetscFunctionBegin;
  PetscCall(FasdgListAppend(&import->point_keys, sizeof(entry), &entry));
  PetscCall(FasdgListAppend(&import->points, 3 * sizeof(*x), x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgImportClear(FasdgImport *import)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(import->points.data));
  PetscCall(PetscFree(import->point_keys.data));
  PetscCall(PetscFree(import->cells.data));
  PetscCall(PetscFree(import->nodes.data));
  PetscCall(PetscFree(import->patches.data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gmsh and Abaqus go round the bottom and then round the top. */
static const int corner_of[8] = {0, 1, 3, 2, 4, 5, 7, 6};

/* Appends the nodes of a face ring by ring, from ring `low` on. Its node (i, j) is origin + i u + j v. */
static int *ListFace(int origin, int u, int v, int order, int low, int *out)
{
  for (int high = order - low; low <= high; low++, high--) {
    const int ring[4] = {origin + low * (u + v), origin + high * u + low * v, origin + high * (u + v),
                         origin + low * u + high * v};
    const int step[4] = {u, v, -u, -v};

    for (int k = 0; k < (low < high ? 4 : 1); k++) *out++ = ring[k];
    for (int k = 0; k < 4; k++)
      for (int i = 1; i < high - low; i++) *out++ = ring[k] + i * step[k];
  }
  return out;
}

/* Our place for each of Gmsh's nodes, which come shell by shell: its corners, then edges, then faces. */
static void ListNodes(int order, int *out)
{
  static const int edges[12][2] = {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 5}, {2, 3},
                                   {2, 6}, {3, 7}, {4, 5}, {4, 7}, {5, 6}, {6, 7}};
  static const int faces[6][3] = {{0, 3, 1}, {0, 1, 4}, {0, 4, 3}, {1, 2, 5}, {2, 3, 6}, {4, 5, 7}};

  for (int size = order, origin = 0; size >= 0; size -= 2, origin += FasdgCornerNode(order, 7) / order) {
    int corner[8];

    for (int k = 0; k < 8; k++) corner[k] = origin + FasdgCornerNode(order, corner_of[k]) / order * size;
    for (int k = 0; k < (size ? 8 : 1); k++) *out++ = corner[k];
    for (int e = 0; e < 12; e++)
      for (int i = 1; i < size; i++)
        *out++ = corner[edges[e][0]] + (corner[edges[e][1]] - corner[edges[e][0]]) / size * i;
    for (int f = 0; f < 6 && size; f++) {
      const int first = corner[faces[f][0]];

      out = ListFace(first, (corner[faces[f][1]] - first) / size, (corner[faces[f][2]] - first) / size, size, 1, out);
    }
  }
}

/* The linear blend, along the axes in a mask, of the nodes at their ends, less the first node. */
static PetscReal Blend(const PetscReal x[], int order, const int at[3], int mask)
{
  PetscReal sum = 0;

  for (int corner = 0; corner < 8; corner++) {
    PetscReal weight = 1;
    int node = 0;

    if (corner & ~mask) continue;
    for (int a = 2; a >= 0; a--) {
      const int upper = corner >> a & 1, blended = mask >> a & 1;

      node = node * (order + 1) + (blended ? upper * order : at[a]);
      if (blended) weight *= (PetscReal)(upper ? at[a] : order - at[a]) / order;
    }
    if (weight != 0) sum += weight * (x[node] - x[0]);
  }
  return sum;
}

/* Transfinite interpolation of the edges, which is the serendipity element's map. */
static void FillFromEdges(int dim, PetscReal x[], int order)
{
  const int n = order + 1;

  for (int node = 0; node < FasdgNodeCount(dim, n); node++) {
    const int at[3] = {node % n, node / n % n, node / (n * n)};

    if ((at[0] % order != 0) + (at[1] % order != 0) + (at[2] % order != 0) < 2) continue;
    if (dim == 2) x[node] = x[0] + (Blend(x, order, at, 1) + Blend(x, order, at, 2) - Blend(x, order, at, 3));
    else
      x[node] = x[0] +
                (Blend(x, order, at, 3) + Blend(x, order, at, 5) + Blend(x, order, at, 6) - 2 * Blend(x, order, at, 7));
  }
}

static void CopyCells(const FasdgImport *import, FasdgDraft *draft)
{
  const FasdgImportCell *cells = import->cells.data;
  const PetscReal *points = import->points.data;
  const int order = cells[0].order;
  int place[MAX_NODES] = {0};

  if (import->dim == 3) ListNodes(order, place);
  else (void)ListFace(0, 1, order + 1, order, 0, place);
  for (PetscInt c = 0; c < draft->root->cells; c++) {
    const PetscInt *nodes = (const PetscInt *)import->nodes.data + cells[c].first;
    const int count = FasdgImportNodeCount(import->dim, &cells[c]);

    if (cells[c].order != order) {
      FasdgDraftRefuse(draft, "cell %lld has order %d and cell %lld order %d; give all cells the same order",
                       (long long)cells[0].label, order, (long long)cells[c].label, cells[c].order);
      return;
    }
    draft->label[c] = cells[c].label;
    for (int k = 0; k < draft->root->corners; k++) draft->vertex[draft->root->corners * c + corner_of[k]] = nodes[k];
    for (int d = 0; d < 3; d++) {
      PetscReal *x = FasdgRootNodes(draft->root, c, d);

      for (int i = 0; i < count; i++) x[place[i]] = points[3 * (size_t)nodes[i] + (size_t)d];
      if (cells[c].edges_only) FillFromEdges(import->dim, x, order);
    }
  }
}

PetscErrorCode FasdgImportToDraft(const FasdgImport *import, FasdgDraft *draft)
{
  const FasdgImportCell *cells = import->cells.data;
  const FasdgPatch *patches = import->patches.data;

  PetscFunctionBegin;
  if (import->dim == 2 && import->has_triangles)
    FasdgDraftRefuse(draft,
                     "it has triangles and no hexahedra, and only quadrilaterals and hexahedra are supported; in Gmsh, "
                     "recombine it or set Mesh.SubdivisionAlgorithm = 1, and put any volumes into a Physical Volume");
  if (!import->cells.count)
    FasdgDraftRefuse(
        draft, "it has no hexahedra or quadrilaterals, or it is cut short; mesh it and save again, and in Gmsh put "
               "the cells into a Physical Volume or Surface");
  if (draft->fault.code || !cells) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgDraftReserve(draft, import->dim, (double)import->cells.count, cells[0].order));
  if (!draft->fault.code) CopyCells(import, draft);
  PetscCall(FasdgDraftLink(draft));
  if (!draft->fault.code) PetscCall(FasdgDraftCheckConforming(draft));
  for (size_t i = 0; i < import->patches.count && !draft->fault.code; i++) {
    const PetscInt face = FasdgDraftFindFace(draft, patches[i].vertex);

    if (face >= 0) PetscCall(FasdgSetsJoin(&draft->boundaries, patches[i].set, face));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
