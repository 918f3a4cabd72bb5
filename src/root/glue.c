/* Periodic boundaries: joins faces that a translation or rotation lays on each other. */
#include "root/draft.h"
#include <ctype.h>

typedef struct {
  PetscInt face;
  PetscReal x[5][3];   /* the corners and the centre */
  PetscReal tolerance; /* within which its points count as another's */
} Face;

/* Faces on the boundary, with a tree of their centres. */
typedef struct {
  size_t count;
  Face *faces;
  FasdgPoint *tree;
  PetscReal centre[3];
} Side;

static Face Describe(const FasdgRoot *root, PetscInt number)
{
  Face face = {.face = number};

  FasdgRootFacePoints(root, number, face.x);
  face.tolerance =
      1e-3 * PetscMin(FasdgDistance(face.x[0], face.x[1]), FasdgDistance(face.x[0], face.x[root->dim - 1])) +
      16 * PETSC_MACHINE_EPSILON * FasdgLength(face.x[4]);
  return face;
}

/* The faces of the selected boundaries, or of all if selected is NULL. */
static PetscErrorCode SideCreate(const FasdgRoot *root, const PetscBool selected[], Side *side)
{
  FasdgList list = {0};

  PetscFunctionBegin;
  for (PetscInt number = 0; number < root->faces * root->cells; number++) {
    if (root->neighbour[number] >= 0 || (selected && !selected[-1 - root->neighbour[number]])) continue;
    const Face face = Describe(root, number);
    PetscCall(FasdgListAppend(&list, sizeof(face), &face));
  }
  *side = (Side){.count = list.count, .faces = list.data};
  PetscCall(PetscCalloc1(side->count, &side->tree));
  for (size_t i = 0; i < side->count; i++) {
    side->tree[i].item = (PetscInt)i;
    for (int a = 0; a < 3; a++) {
      side->tree[i].x[a] = side->faces[i].x[4][a];
      side->centre[a] += (side->faces[i].x[4][a] - side->centre[a]) / (PetscReal)(i + 1);
    }
  }
  FasdgTreeBuild(side->tree, side->count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SideDestroy(Side *side)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(side->faces));
  PetscCall(PetscFree(side->tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The free face of a side that a motion lays this face against, or -1. */
static PetscInt FindPartner(const FasdgDraft *draft, const Face *face, const FasdgMotion *motion, const Side *side,
                            FasdgOrientation *orientation)
{
  const int faces = draft->root->faces, corners = draft->root->corners / 2;
  const PetscReal reach[3] = {face->tolerance, face->tolerance, face->tolerance};
  PetscReal moved[5][3];
  FasdgSearch search;

  for (int i = 0; i < 5; i++) FasdgMove(motion, face->x[i], moved[i]);
  FasdgSearchBegin(&search, side->tree, side->count, moved[4], reach);
  for (const FasdgPoint *point = FasdgSearchNext(&search); point; point = FasdgSearchNext(&search)) {
    const Face *other = &side->faces[point->item];
    int match[4] = {0}, found = 0;

    for (int i = 0; i < corners; i++)
      for (int j = 0; j < corners; j++)
        if (FasdgDistance(moved[i], other->x[j]) <= face->tolerance) {
          match[i] = j;
          found |= 1 << i;
        }
    if (found != (1 << corners) - 1 || other->face == face->face || draft->root->neighbour[other->face] >= 0) continue;
    const int t = FasdgFaceOrientation(draft->root->dim, (int)(face->face % faces), (int)(other->face % faces), match);
    *orientation = (FasdgOrientation)t;
    if (t >= 0 && FasdgDraftOpposes(draft, face->face, other->face, *orientation)) return other->face;
  }
  return -1;
}

/* Joins a face to its partner, and tells whether it now has one. */
static PetscBool GlueFace(FasdgDraft *draft, const Face *face, const FasdgMotion *motion, const Side *side)
{
  FasdgOrientation orientation = 0;

  if (draft->root->neighbour[face->face] >= 0) return PETSC_TRUE;
  const PetscInt other = FindPartner(draft, face, motion, side, &orientation);
  if (other >= 0) FasdgDraftJoin(draft, face->face, other, orientation);
  return other >= 0 ? PETSC_TRUE : PETSC_FALSE;
}

static PetscBool Fits(const FasdgDraft *draft, const Side *from, const FasdgMotion *motion, const Side *to)
{
  FasdgOrientation orientation;

  for (size_t i = 0; i < from->count; i++)
    if (FindPartner(draft, &from->faces[i], motion, to, &orientation) < 0) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Grows with the angle. Half turns all have the same, and there the one that does not slide along its axis wins. */
static PetscReal Twist(const FasdgMotion *motion)
{
  const PetscReal trace = motion->matrix[0][0] + motion->matrix[1][1] + motion->matrix[2][2];
  PetscReal again[3];

  if (trace > -1 + 1e-6) return -trace;
  FasdgMove(motion, motion->to, again);
  return 1 + FasdgDistance(again, motion->from);
}

/* The motion that lays the first corner of a face on a corner of another, and its first edge along a step from there.
 */
static FasdgMotion Lay(int dim, const Face *face, const Face *other, int corner, int step)
{
  const PetscReal *const a[3] = {face->x[0], face->x[1], face->x[2]};
  const PetscReal *const b[3] = {other->x[corner], other->x[corner ^ step], other->x[corner ^ step ^ 3]};

  return dim == 3 ? FasdgMotionBetween(a, b) : FasdgMotionAbout(2, a, b);
}

/* Tries a translation, then each way to lay one face of a side on a face of the other. Symmetric sides fit in several
   ways, and the smallest rotation is taken. */
static PetscBool FindMotion(const FasdgDraft *draft, const Side *from, const Side *to, FasdgMotion *best)
{
  const Face *face = from->faces;
  PetscReal least = PETSC_MAX_REAL;

  *best = FasdgTranslation(from->centre, to->centre);
  if (Fits(draft, from, best, to)) return PETSC_TRUE;
  for (size_t i = 1; i < from->count; i++)
    if (from->faces[i].tolerance > face->tolerance) face = &from->faces[i];
  for (size_t i = 0; i < to->count; i++)
    for (int way = 0; way < draft->root->corners; way += draft->root->dim == 3 ? 1 : 2) {
      const FasdgMotion motion = Lay(draft->root->dim, face, &to->faces[i], way / 2, 1 + way % 2);
      PetscReal centre[3];

      FasdgMove(&motion, from->centre, centre);
      if (FasdgDistance(centre, to->centre) > face->tolerance || Twist(&motion) >= least) continue;
      if (!Fits(draft, from, &motion, to)) continue;
      least = Twist(&motion);
      *best = motion;
    }
  return least < PETSC_MAX_REAL ? PETSC_TRUE : PETSC_FALSE;
}

static void GlueSides(FasdgDraft *draft, const char first[], const char second[], const Side sides[2])
{
  FasdgMotion motion;

  if (sides[0].count != sides[1].count || !sides[0].count)
    FasdgDraftRefuse(draft,
                     "boundaries %s and %s cannot be periodic: they have %zu and %zu faces that are not periodic yet; "
                     "mesh them alike, and pair each once",
                     first, second, sides[0].count, sides[1].count);
  else if (!FindMotion(draft, &sides[0], &sides[1], &motion))
    FasdgDraftRefuse(draft,
                     "boundaries %s and %s cannot be periodic: no translation or rotation lays the faces of one "
                     "against those of the other; mesh them alike",
                     first, second);
  else
    for (size_t i = 0; i < sides[0].count; i++)
      if (!GlueFace(draft, &sides[0].faces[i], &motion, &sides[1]))
        FasdgDraftRefuse(draft, "boundaries %s and %s cannot be periodic: faces coincide; remove the doubled cells",
                         first, second);
}

static PetscErrorCode GluePair(FasdgDraft *draft, const char first[], const char second[])
{
  const FasdgRoot *root = draft->root;
  PetscBool *selected[2];
  Side sides[2];

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(root->boundary_count + 1, &selected[0], root->boundary_count + 1, &selected[1]));
  FasdgRootMarkBoundaries(root, first, selected[0], &draft->fault);
  FasdgRootMarkBoundaries(root, second, selected[1], &draft->fault);
  for (PetscInt b = 0; b < root->boundary_count; b++)
    if (selected[0][b] && selected[1][b])
      FasdgDraftRefuse(draft, "boundaries %s and %s cannot be periodic: they share faces; name two sides", first,
                       second);
  for (int s = 0; s < 2; s++) PetscCall(SideCreate(root, selected[s], &sides[s]));
  if (!draft->fault.code) GlueSides(draft, first, second, sides);
  for (int s = 0; s < 2; s++) PetscCall(SideDestroy(&sides[s]));
  PetscCall(PetscFree2(selected[0], selected[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GluePairs(FasdgDraft *draft, const char pairs[])
{
  char text[sizeof(((FasdgRootSource *)NULL)->pairs)];

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(text, pairs, sizeof(text)));
  for (char *pair = text, *next; *pair && !draft->fault.code; pair = next) {
    next = pair + strcspn(pair, ",");
    if (*next) *next++ = 0;
    char *colon = strchr(pair, ':');
    if (!colon || colon == pair || !colon[1]) {
      FasdgDraftRefuse(draft, "\"%s\" is no pair of boundaries; write -dm_fasdg_periodic_pairs a:b,c:d", pair);
      break;
    }
    *colon = 0;
    PetscCall(GluePair(draft, pair, colon + 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool LiesAt(const Face *face, int axis, PetscReal place)
{
  for (int i = 0; i < 5; i++)
    if (PetscAbsReal(face->x[i][axis] - place) > face->tolerance) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Joins the faces at the two ends of the bounding box. */
static void GlueDirection(FasdgDraft *draft, const Side *all, int axis)
{
  PetscReal lower[3] = {0}, upper[3] = {0};
  size_t at_ends = 0, joined = 0;

  lower[axis] = PETSC_MAX_REAL;
  upper[axis] = PETSC_MIN_REAL;
  for (size_t i = 0; i < all->count; i++) {
    lower[axis] = PetscMin(lower[axis], all->faces[i].x[4][axis]);
    upper[axis] = PetscMax(upper[axis], all->faces[i].x[4][axis]);
  }
  const FasdgMotion motion = FasdgTranslation(lower, upper);
  for (size_t i = 0; i < all->count; i++)
    if (LiesAt(&all->faces[i], axis, lower[axis])) (void)GlueFace(draft, &all->faces[i], &motion, all);
  for (size_t i = 0; i < all->count; i++) {
    if (!LiesAt(&all->faces[i], axis, lower[axis]) && !LiesAt(&all->faces[i], axis, upper[axis])) continue;
    at_ends++;
    joined += draft->root->neighbour[all->faces[i].face] >= 0;
  }
  if (!joined || joined < at_ends)
    FasdgDraftRefuse(draft,
                     "it cannot be periodic in %c: its two ends are not flat with matching faces; mesh them alike, or "
                     "name them with -dm_fasdg_periodic_pairs",
                     "xyz"[axis]);
}

static void GluePeriod(FasdgDraft *draft, const Side *all, const FasdgPeriod *period)
{
  const PetscInt *numbers = period->faces.data;

  for (size_t i = 0; i < all->count && !period->faces.count; i++)
    (void)GlueFace(draft, &all->faces[i], &period->motion, all);
  for (size_t i = 0; i < period->faces.count && !draft->fault.code; i++) {
    const Face face = Describe(draft->root, numbers[i]);

    if (!GlueFace(draft, &face, &period->motion, all))
      FasdgDraftRefuse(draft,
                       "a periodic face of cell %lld has no partner under a translation or rotation; mesh both sides "
                       "alike, or ignore the periodicity with -dm_fasdg_periodic none",
                       (long long)draft->label[face.face / draft->root->faces]);
  }
}

/* A bit for each axis. */
static int ParseDirections(FasdgDraft *draft, const char letters[])
{
  int directions = 0;

  for (const char *c = letters; *c; c++) {
    const int letter = tolower((unsigned char)*c);

    if (letter >= 'x' && letter <= 'z') directions |= 1 << (letter - 'x');
    else if (letter != ',' && letter != ' ')
      FasdgDraftRefuse(draft, "-dm_fasdg_periodic is \"%s\"; give letters from x, y and z, or none", letters);
  }
  if (directions >> draft->root->dim)
    FasdgDraftRefuse(draft, "it is plane, and cannot be periodic in z; give -dm_fasdg_periodic x, y or x,y");
  if (draft->root->map == FASDG_MAP_SPHERICAL && directions & 5)
    FasdgDraftRefuse(draft, "only its longitude can be periodic; use -dm_fasdg_periodic y");
  return directions;
}

PetscErrorCode FasdgDraftGlue(FasdgDraft *draft, const FasdgRootSource *source)
{
  const FasdgPeriod *periods = draft->periods.data;
  PetscBool none;
  Side all;

  PetscFunctionBegin;
  PetscCall(PetscStrcasecmp(source->periodic, "none", &none));
  const int directions = none ? 0 : ParseDirections(draft, source->periodic);
  /* Pairs come first, as the user may name one that the file declares too. */
  PetscCall(GluePairs(draft, source->pairs));
  if (none || draft->fault.code || !(directions || draft->periods.count)) PetscFunctionReturn(PETSC_SUCCESS);
  if (draft->root->map == FASDG_MAP_SPHERICAL) {
    PetscCall(GluePair(draft, "ymin", "ymax"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SideCreate(draft->root, NULL, &all));
  for (size_t i = 0; i < draft->periods.count && !directions; i++) GluePeriod(draft, &all, &periods[i]);
  for (int a = 0; a < 3; a++)
    if (directions >> a & 1) GlueDirection(draft, &all, a);
  PetscCall(SideDestroy(&all));
  PetscFunctionReturn(PETSC_SUCCESS);
}
