/* Puts the cells in the order of a Hilbert curve, and reorients them to match their neighbours. */
#include "root/draft.h"

enum { BITS = 21 };

typedef struct {
  uint64_t key;
  PetscInt cell;
} Place;

static int ComparePlaces(const void *first, const void *second)
{
  const Place *a = first, *b = second;

  if (a->key != b->key) return a->key < b->key ? -1 : 1;
  return (a->cell > b->cell) - (a->cell < b->cell);
}

/* Each step halves the square, and mirrors the quarter so that the curve runs through it as through the whole. */
static uint64_t PlaneHilbertKey(uint32_t x, uint32_t y)
{
  uint64_t key = 0;

  for (int bit = BITS - 1; bit >= 0; bit--) {
    const uint32_t right = x >> bit & 1, up = y >> bit & 1, was = x;
    key = key << 2 | (right ? 3 - up : up);
    if (up) continue;
    x = right ? ~y : y;
    y = right ? ~was : was;
  }
  return key;
}

/* The curve visits the octants of a cube in Gray code order, and runs through each in a frame of its own. */
static uint64_t HilbertKey(const uint32_t at[3])
{
  static const unsigned visit[8] = {0, 1, 3, 2, 7, 6, 4, 5}, entry[8] = {0, 0, 0, 3, 3, 6, 6, 5};
  static const unsigned advance[8] = {1, 2, 2, 0, 0, 2, 2, 1};
  unsigned mirror = 0, shift = 0;
  uint64_t key = 0;

  for (int bit = BITS - 1; bit >= 0; bit--) {
    const unsigned octant = ((at[0] >> bit & 1) | (at[1] >> bit & 1) << 1 | (at[2] >> bit & 1) << 2) ^ mirror;
    const unsigned step = visit[(octant >> shift | octant << (3 - shift)) & 7];

    key = key << 3 | step;
    mirror ^= (entry[step] << shift | entry[step] >> (3 - shift)) & 7;
    shift = (shift + advance[step]) % 3;
  }
  return key;
}

static void SortAlongCurve(const FasdgRoot *root, Place places[])
{
  PetscReal lower[3] = {PETSC_MAX_REAL, PETSC_MAX_REAL, PETSC_MAX_REAL}, extent = 0;

  for (int i = 0; i < 3; i++) {
    PetscReal upper = PETSC_MIN_REAL;

    for (PetscInt c = 0; c < root->cells; c++)
      for (int k = 0; k < root->corners; k++) {
        const PetscReal x = FasdgRootNodes(root, c, i)[FasdgCornerNode((int)root->order, k)];

        lower[i] = PetscMin(lower[i], x);
        upper = PetscMax(upper, x);
      }
    extent = PetscMax(extent, upper - lower[i]);
  }
  for (PetscInt c = 0; c < root->cells; c++) {
    uint32_t at[3];

    for (int i = 0; i < 3; i++) {
      PetscReal sum = 0;

      for (int k = 0; k < root->corners; k++)
        sum += FasdgRootNodes(root, c, i)[FasdgCornerNode((int)root->order, k)] - lower[i];
      /* The odd offset keeps round-off from deciding the side of a centre on a dividing plane. */
      at[i] = extent > 0 ? (uint32_t)PetscMin(sum / (root->corners * extent) * (1 << BITS) + 0.37, (1 << BITS) - 1) : 0;
    }
    places[c] = (Place){root->dim == 3 ? HilbertKey(at) : PlaneHilbertKey(at[0], at[1]), c};
  }
  qsort(places, (size_t)root->cells, sizeof(*places), ComparePlaces);
}

/* The right-handed axes of a cell that lie closest to x, y and z. */
static FasdgOrientation UprightFrame(const FasdgDraft *draft, PetscInt cell)
{
  const PetscReal zero = 0, *const xi[3] = {&zero, &zero, &zero};
  const int count[3] = {1, 1, 1};
  PetscReal jacobian[9], axis[3][3], best = -4;
  FasdgOrientation frame = 0;

  FasdgRootEvaluate(draft->root, cell, count, xi, NULL, jacobian);
  for (int e = 0; e < 9; e++) axis[e % 3][e / 3] = jacobian[e];
  for (int a = 0; a < 3; a++) (void)FasdgNormalise(axis[a]);
  for (int t = 0; t < FASDG_ORIENTATIONS; t++) {
    const FasdgOrientation orientation = (FasdgOrientation)t;
    PetscReal fit = 0;

    for (int a = 0; a < 3; a++)
      fit += (FasdgOrientationFlip(orientation, a) ? -1 : 1) * axis[FasdgOrientationAxis(orientation, a)][a];
    if (draft->root->dim == 2 && !FasdgOrientationIsPlane(orientation)) continue;
    if (FasdgOrientationMirrors(orientation) != draft->left[cell] || fit <= best) continue;
    best = fit;
    frame = orientation;
  }
  return frame;
}

/* Carries the axes of one cell of each piece outwards, breadth first. frame is each cell's new axes in its old. */
static void Spread(FasdgDraft *draft, const Place places[], PetscBool upright, PetscInt queue[],
                   FasdgOrientation frame[])
{
  FasdgRoot *root = draft->root;
  PetscInt head = 0, tail = 0;

  for (PetscInt c = 0; c < root->cells; c++) root->piece[c] = -1;
  for (PetscInt i = 0; i < root->cells; i++) {
    const PetscInt seed = places[i].cell;

    if (root->piece[seed] >= 0) continue;
    root->piece[seed] = root->pieces++;
    frame[seed] = upright ? UprightFrame(draft, seed) : (FasdgOrientation)draft->left[seed];
    for (queue[tail++] = seed; head < tail; head++)
      for (int f = 0; f < root->faces; f++) {
        const PetscInt c = queue[head], face = root->faces * c + FasdgOrientationFace(frame[c], f),
                       next = root->neighbour[face];

        if (next < 0 || root->piece[next] >= 0) continue;
        root->piece[next] = root->piece[c];
        frame[next] = FasdgOrientationCompose(frame[c], root->orientation[face]);
        queue[tail++] = next;
      }
  }
}

static void MoveCell(const FasdgRoot *old, PetscInt from, const PetscInt place[], const FasdgOrientation frame[],
                     FasdgRoot *root)
{
  const PetscInt to = place[from];
  const int n = (int)old->order + 1;
  int stride[3];
  const int first = FasdgOrientationStrides(frame[from], n, stride);
  PetscReal *out = FasdgRootNodes(root, to, 0);

  for (int d = 0; d < 3; d++) {
    const PetscReal *in = FasdgRootNodes(old, from, d);

    for (int k = 0; k < FasdgPlanes(root->dim, n); k++)
      for (int j = 0; j < n; j++)
        for (int i = 0; i < n; i++) *out++ = in[first + i * stride[0] + j * stride[1] + k * stride[2]];
  }
  for (int f = 0; f < root->faces; f++) {
    const PetscInt face = root->faces * from + FasdgOrientationFace(frame[from], f), next = old->neighbour[face];

    root->neighbour[root->faces * to + f] = next < 0 ? next : place[next];
    if (next >= 0)
      root->orientation[root->faces * to + f] = FasdgOrientationCompose(
          FasdgOrientationCompose(frame[from], old->orientation[face]), FasdgOrientationInvert(frame[next]));
  }
  root->shape[to] = old->shape[from];
  root->material[to] = old->material[from];
  root->piece[to] = old->piece[from];
  root->origin[to] = from;
  root->origin_orientation[to] = frame[from];
}

PetscErrorCode FasdgDraftOrder(FasdgDraft *draft, PetscBool keep_axes)
{
  FasdgRoot *root = draft->root, *old;
  Place *places;
  PetscInt *work;
  FasdgOrientation *frame;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(root->cells, &places, root->cells, &work, root->cells, &frame));
  SortAlongCurve(root, places);
  Spread(draft, places, root->map == FASDG_MAP_NONE ? PETSC_TRUE : PETSC_FALSE, work, frame);
  for (PetscInt c = 0; c < root->cells; c++) {
    if (keep_axes) frame[c] = draft->left[c] ? 1 : 0; /* 1 reverses the first axis */
    work[places[c].cell] = c;
  }
  PetscCall(PetscNew(&old));
  *old = *root;
  old->boundaries = old->materials = NULL;
  old->boundary_aliases = old->material_aliases = NULL;
  PetscCall(FasdgRootAllocateCells(root));
  for (PetscInt c = 0; c < root->cells; c++) MoveCell(old, c, work, frame, root);
  PetscCall(FasdgRootDestroy(&old));
  PetscCall(PetscFree3(places, work, frame));
  PetscFunctionReturn(PETSC_SUCCESS);
}
