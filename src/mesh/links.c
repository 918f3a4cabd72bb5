#include "mesh/links.h"

/* A cell reached by walking through faces around an edge or a vertex. */
typedef struct {
  PetscInt cell;
  FasdgOrientation orientation;
  int where; /* the direction of that edge or vertex in the cell's own frame */
  int crossed, steps, first_axis;
} Visit;

static int Visited(const Visit visits[], int count, const Visit *visit)
{
  for (int i = 0; i < count; i++)
    if (visits[i].cell == visit->cell && visits[i].where == visit->where) return 1;
  return 0;
}

/* Lists the cells that steps along the given axes lead to, nearest first, and returns their number. */
static int Walk(const FasdgRoot *root, PetscInt tree, int direction, int axes, Visit visits[FASDG_MAX_VALENCE])
{
  int count = 1;

  visits[0] = (Visit){.cell = tree, .where = direction};
  for (int i = 0; i < count; i++)
    for (int a = 0; a < 3 && count < FASDG_MAX_VALENCE; a++) {
      const Visit *from = visits + i;
      if (!(axes >> a & 1)) continue;
      const int upper = (FasdgDirectionStep(direction, a) > 0) ^ (from->crossed >> a & 1);
      const int face = FasdgOrientationFace(from->orientation, 2 * a + upper);
      const size_t link = root->faces * (size_t)from->cell + face;
      if (root->neighbour[link] < 0) continue;
      const int beyond = from->where - 2 * (FasdgFaceDirection(face) - FASDG_CENTRE);
      const Visit next = {.cell = root->neighbour[link],
                          .orientation = FasdgOrientationCompose(from->orientation, root->orientation[link]),
                          .where = FasdgOrientationDirection(root->orientation[link], beyond),
                          .crossed = from->crossed ^ 1 << a,
                          .steps = from->steps + 1,
                          .first_axis = i ? from->first_axis : a};
      if (!Visited(visits, count, &next)) visits[count++] = next;
    }
  return count;
}

/* The cell in that direction if all cells on the way there fit together like those of a box, and else -1. */
static PetscInt AcrossRegular(const FasdgRoot *root, PetscInt tree, int direction, int axes)
{
  PetscInt cells[8] = {tree, -1, -1, -1, -1, -1, -1, -1};

  for (int a = 0; a < 3; a++) {
    const int face = 2 * a + (FasdgDirectionStep(direction, a) > 0), bit = 1 << a;
    for (int k = 0; k < bit && axes & bit; k++)
      if (cells[k] >= 0 && (cells[k + bit] = root->neighbour[root->faces * (size_t)cells[k] + face]) < 0) return -1;
  }
  for (int a = 0; a < 3; a++) {
    const int face = 2 * a + (FasdgDirectionStep(direction, a) > 0), bit = 1 << a;
    for (int k = 0; k < 8 && axes & bit; k++) {
      if (k & bit || cells[k] < 0) continue;
      const size_t link = root->faces * (size_t)cells[k] + face;
      if (root->neighbour[link] != cells[k + bit] || root->orientation[link]) return -1;
    }
  }
  return cells[axes];
}

static int FindTreeLinks(const FasdgRoot *root, PetscInt tree, int direction, FasdgLink links[])
{
  Visit around[FASDG_MAX_VALENCE], nearer[3][FASDG_MAX_VALENCE];
  int axes = 0, nearer_count[3] = {0}, count = 0;

  for (int a = 0; a < 3; a++) axes |= (FasdgDirectionStep(direction, a) != 0) << a;
  const PetscInt regular = AcrossRegular(root, tree, direction, axes);
  if (regular >= 0) {
    links[0] = (FasdgLink){{(int32_t)regular, {0}}, 0, (int8_t)(axes == 3 || axes == 5 ? 0 : axes == 6 ? 1 : -1)};
    return 1;
  }
  const int total = Walk(root, tree, direction, axes, around);
  if (total == 1) return 0;
  for (int a = 0; a < 3; a++)
    if (axes >> a & 1) nearer_count[a] = Walk(root, tree, direction, axes ^ 1 << a, nearer[a]);
  for (const Visit *v = around + 1; v < around + total; v++) {
    int shares_more = 0;
    for (int a = 0; a < 3; a++) shares_more |= Visited(nearer[a], nearer_count[a], v);
    if (shares_more) continue;
    const FasdgOrientation mirror =
        (FasdgOrientation)(axes & ~v->crossed); /* past valence 5 a walk crosses an axis twice */
    links[count++] = (FasdgLink){{(int32_t)v->cell, {0}},
                                 FasdgOrientationCompose(mirror, v->orientation),
                                 (int8_t)(v->steps == 2 ? v->first_axis : -1)};
  }
  return count;
}

int FasdgFindLinks(FasdgLinkFinder *finder, int depth, const FasdgOctant *octant, int direction, FasdgLink links[])
{
  const int32_t last = (1 << depth) - 1;
  FasdgOctant moved = *octant;
  int leaves = FASDG_CENTRE;

  for (int a = 0; a < 3; a++) {
    const int step = FasdgDirectionStep(direction, a);
    moved.x[a] += step;
    if (moved.x[a] < 0 || moved.x[a] > last) leaves += step * FasdgDirectionStride(a);
    moved.x[a] &= last;
  }
  links[0] = (FasdgLink){moved, 0, -1};
  if (leaves == FASDG_CENTRE) return 1;
  if (finder->tree != octant->tree)
    for (int d = 0; d < FASDG_DIRECTIONS; d++) finder->count[d] = -1;
  finder->tree = octant->tree;
  if (finder->count[leaves] < 0)
    finder->count[leaves] = FindTreeLinks(finder->root, octant->tree, leaves, finder->links[leaves]);
  for (int i = 0; i < finder->count[leaves]; i++) {
    const FasdgOrientation orientation = finder->links[leaves][i].orientation;
    links[i] = finder->links[leaves][i];
    if (leaves != direction) links[i].beside = -1;
    for (int a = 0; a < 3; a++)
      links[i].octant.x[FasdgOrientationAxis(orientation, a)] =
          FasdgOrientationFlip(orientation, a) ? last - moved.x[a] : moved.x[a];
  }
  return finder->count[leaves];
}
