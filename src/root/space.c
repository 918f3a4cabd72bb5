#include "root/space.h"

PetscReal FasdgNormalise(PetscReal a[3])
{
  const PetscReal length = FasdgLength(a);

  for (int i = 0; i < 3 && length > 0; i++) a[i] /= length;
  return length;
}

FasdgMotion FasdgTranslation(const PetscReal from[3], const PetscReal to[3])
{
  return (FasdgMotion){{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, {from[0], from[1], from[2]}, {to[0], to[1], to[2]}};
}

static void TriangleFrame(const PetscReal *const x[3], PetscReal frame[3][3])
{
  FasdgSubtract(x[1], x[0], frame[0]);
  FasdgSubtract(x[2], x[0], frame[1]);
  (void)FasdgNormalise(frame[0]);
  FasdgCross(frame[0], frame[1], frame[2]);
  (void)FasdgNormalise(frame[2]);
  FasdgCross(frame[2], frame[0], frame[1]);
}

FasdgMotion FasdgMotionBetween(const PetscReal *const from[3], const PetscReal *const to[3])
{
  FasdgMotion motion = FasdgTranslation(from[0], to[0]);
  PetscReal a[3][3], b[3][3];

  TriangleFrame(from, a);
  TriangleFrame(to, b);
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) motion.matrix[i][j] = b[0][i] * a[0][j] + b[1][i] * a[1][j] + b[2][i] * a[2][j];
  return motion;
}

FasdgMotion FasdgMotionAbout(int axis, const PetscReal *const from[2], const PetscReal *const to[2])
{
  PetscReal above[2][3];

  for (int i = 0; i < 3; i++) {
    above[0][i] = from[0][i] + (i == axis) * FasdgDistance(from[0], from[1]);
    above[1][i] = to[0][i] + (i == axis) * FasdgDistance(to[0], to[1]);
  }
  return FasdgMotionBetween((const PetscReal *[]){from[0], from[1], above[0]},
                            (const PetscReal *[]){to[0], to[1], above[1]});
}

void FasdgMove(const FasdgMotion *motion, const PetscReal x[3], PetscReal y[3])
{
  PetscReal offset[3];

  FasdgSubtract(x, motion->from, offset);
  for (int i = 0; i < 3; i++) y[i] = motion->to[i] + FasdgDot(motion->matrix[i], offset);
}

static int WidestAxis(const FasdgPoint points[], size_t count)
{
  PetscReal widest = 0;
  int axis = 0;

  for (int a = 0; a < 3; a++) {
    PetscReal lower = points[0].x[a], upper = lower;

    for (size_t i = 1; i < count; i++) {
      lower = PetscMin(lower, points[i].x[a]);
      upper = PetscMax(upper, points[i].x[a]);
    }
    if (upper - lower > widest) {
      widest = upper - lower;
      axis = a;
    }
  }
  return axis;
}

/* Quickselect: puts the median in the middle, with no larger point before it and no smaller one after it. */
static void SplitAtMedian(FasdgPoint points[], size_t count, int axis)
{
  const ptrdiff_t middle = (ptrdiff_t)(count / 2);

  for (ptrdiff_t first = 0, last = (ptrdiff_t)count - 1; first < last;) {
    const PetscReal pivot = points[middle].x[axis];
    ptrdiff_t i = first, j = last;

    while (i <= j) {
      while (points[i].x[axis] < pivot) i++;
      while (points[j].x[axis] > pivot) j--;
      if (i > j) break;
      const FasdgPoint kept = points[i];
      points[i++] = points[j];
      points[j--] = kept;
    }
    if (j < middle) first = i;
    if (middle < i) last = j;
  }
  points[middle].axis = axis;
}

static void Push(FasdgSearch *search, size_t first, size_t count)
{
  if (!count) return;
  search->pending[search->depth][0] = first;
  search->pending[search->depth++][1] = count;
}

void FasdgTreeBuild(FasdgPoint points[], size_t count)
{
  FasdgSearch parts = {0};

  for (Push(&parts, 0, count); parts.depth;) {
    const size_t first = parts.pending[--parts.depth][0], n = parts.pending[parts.depth][1];

    SplitAtMedian(points + first, n, WidestAxis(points + first, n));
    Push(&parts, first, n / 2);
    Push(&parts, first + n / 2 + 1, n - n / 2 - 1);
  }
}

void FasdgSearchBegin(FasdgSearch *search, const FasdgPoint points[], size_t count, const PetscReal centre[3],
                      const PetscReal reach[3])
{
  search->points = points;
  search->depth = 0;
  for (int a = 0; a < 3; a++) {
    search->lower[a] = centre[a] - reach[a];
    search->upper[a] = centre[a] + reach[a];
  }
  Push(search, 0, count);
}

const FasdgPoint *FasdgSearchNext(FasdgSearch *search)
{
  while (search->depth) {
    const size_t first = search->pending[--search->depth][0], n = search->pending[search->depth][1];
    const FasdgPoint *point = search->points + first + n / 2;
    int inside = 0;

    if (search->lower[point->axis] <= point->x[point->axis]) Push(search, first, n / 2);
    if (search->upper[point->axis] >= point->x[point->axis]) Push(search, first + n / 2 + 1, n - n / 2 - 1);
    for (int a = 0; a < 3; a++) inside += point->x[a] >= search->lower[a] && point->x[a] <= search->upper[a];
    if (inside == 3) return point;
  }
  return NULL;
}
