/* The built-in meshes. Each tiles a grid of nx by ny by nz units; a unit is one cell, or five in the diamond mesh. */
#include "root/draft.h"

/* A unit seen from above: the corners of its cells, in quarters of its width. */
typedef struct {
  int cells;
  int corner[5][4][2];
} Tile;

static const Tile square = {1, {{{0, 0}, {4, 0}, {0, 4}, {4, 4}}}};
static const Tile diamond = {5,
                             {{{0, 0}, {2, 0}, {0, 2}, {2, 1}},
                              {{2, 0}, {4, 0}, {2, 1}, {4, 2}},
                              {{0, 2}, {2, 1}, {2, 3}, {4, 2}},
                              {{0, 2}, {2, 3}, {0, 4}, {2, 4}},
                              {{2, 3}, {4, 2}, {2, 4}, {4, 4}}}};

static PetscBool IsGraded(const FasdgRootSource *source, int a)
{
  return source->grading[a] != 0 && source->grading[a] != 1 ? PETSC_TRUE : PETSC_FALSE;
}

static void CheckSource(FasdgDraft *draft, const FasdgRootSource *source)
{
  const PetscInt *n = source->faces;

  for (int a = 0; a < FasdgSourceDimension(source); a++) {
    const double lower = source->lower[a], upper = source->upper[a], grading = source->grading[a];

    if (n[a] < 1)
      FasdgDraftRefuse(draft, "%" PetscInt_FMT " cells along %c; -dm_fasdg_faces must be at least 1", n[a], "xyz"[a]);
    if (source->shape != FASDG_SHAPE_SHELL && !(lower < upper && isfinite(upper - lower)))
      FasdgDraftRefuse(draft, "%c runs from %g to %g; -dm_fasdg_lower must be finite and below -dm_fasdg_upper",
                       "xyz"[a], lower, upper);
    if (!(grading >= 0 && isfinite(grading)))
      FasdgDraftRefuse(draft, "the grading along %c is %g; -dm_fasdg_grading must be positive", "xyz"[a], grading);
    if (IsGraded(source, a) && source->shape == FASDG_SHAPE_KERSHAW)
      FasdgDraftRefuse(draft, "it cannot be graded; leave out -dm_fasdg_grading");
  }
  const double cells = (double)n[0] * (double)n[1] * (FasdgSourceDimension(source) == 3 ? (double)n[2] : 1);
  if (cells > (double)PETSC_MAX_INT)
    FasdgDraftRefuse(draft, "%.0f cells are past the index range of PetscInt; lower -dm_fasdg_faces", cells);
  if (source->shape != FASDG_SHAPE_KERSHAW) return;
  for (int a = 0; a < FasdgSourceDimension(source); a++)
    if (n[a] % (a ? 2 : 6))
      FasdgDraftRefuse(
          draft, "-dm_fasdg_faces has %" PetscInt_FMT " cells along %c; nx must be a multiple of 6, and ny and nz even",
          n[a], "xyz"[a]);
  if (!(source->epsilon > 0 && source->epsilon <= 1))
    FasdgDraftRefuse(draft, "-dm_fasdg_kershaw_epsilon is %g; it must be above 0 and at most 1",
                     (double)source->epsilon);
}

/* Whether subdividing the grid with half the counts gives exactly this one. */
static PetscBool CanHalve(const FasdgRootSource *source, const PetscInt n[3])
{
  const int kershaw[3] = {12, 4, 4}; /* its kinks must stay on faces */

  for (int a = 0; a < FASDG_DIMENSION(FasdgSourceDimension(source)); a++)
    if (IsGraded(source, a) || n[a] % (source->shape == FASDG_SHAPE_KERSHAW ? kershaw[a] : 2)) return PETSC_FALSE;
  return source->shape != FASDG_SHAPE_DIAMOND ? PETSC_TRUE : PETSC_FALSE;
}

/* Where in [0, 1] a place lies that is given in quarters of a unit. */
static PetscReal Fraction(const FasdgRootSource *source, int a, PetscInt n, PetscInt quarters)
{
  if (!IsGraded(source, a) || n == 1) return (PetscReal)quarters / (4 * (PetscReal)n);
  const PetscInt unit = quarters / 4;
  const double rate = log(source->grading[a]) / (double)(n - 1);
  const double start = expm1(rate * (double)unit), width = exp(rate * (double)unit) * expm1(rate);
  return (start + width * (double)(quarters % 4) / 4) / expm1(rate * (double)n);
}

static PetscReal KershawRight(PetscReal epsilon, PetscReal t)
{
  return t <= 0.5 ? (2 - epsilon) * t : 1 + epsilon * (t - 1);
}

static void Kershaw(PetscReal epsilon, PetscReal t[3])
{
  static const PetscReal at_sixths[7] = {0, 0, 1, 0.5, 0, 1, 1};
  const int sixth = PetscMin((int)(6 * t[0]), 5);
  const PetscReal w = at_sixths[sixth] + (6 * t[0] - sixth) * (at_sixths[sixth + 1] - at_sixths[sixth]);

  for (int a = 1; a < 3; a++) {
    const PetscReal left = 1 - KershawRight(epsilon, 1 - t[a]);

    t[a] = left + w * (KershawRight(epsilon, t[a]) - left);
  }
}

static void Position(const FasdgRootSource *source, const PetscInt n[3], const PetscInt quarters[3], PetscReal x[3])
{
  const int dim = FasdgSourceDimension(source);
  PetscReal t[3] = {0};

  for (int a = 0; a < dim; a++) t[a] = Fraction(source, a, n[a], quarters[a]);
  if (source->shape == FASDG_SHAPE_KERSHAW) Kershaw(source->epsilon, t);
  for (int a = 0; a < dim; a++)
    x[a] = t[a] == 1 ? source->upper[a] : source->lower[a] + t[a] * (source->upper[a] - source->lower[a]);
  if (source->shape != FASDG_SHAPE_SHELL) return;
  x[0] = 0.5 + t[0];
  x[1] = (t[dim - 1] - 0.5) * PETSC_PI / 2; /* latitude along z, so that the cells are right-handed */
  x[2] = (t[1] - 0.5) * PETSC_PI / 2;
}

static PetscErrorCode MakeCell(FasdgDraft *draft, const FasdgRootSource *source, const Tile *tile, const PetscInt n[3],
                               PetscInt cell)
{
  const PetscInt unit = cell / tile->cells, at[3] = {unit % n[0], unit / n[0] % n[1], unit / n[0] / n[1]};
  const FasdgRoot *root = draft->root;
  int corners_on[6] = {0};

  PetscFunctionBegin;
  draft->label[cell] = cell;
  for (int k = 0; k < root->corners; k++) {
    const int *offset = tile->corner[cell % tile->cells][k % 4];
    const PetscInt quarters[3] = {4 * at[0] + offset[0], 4 * at[1] + offset[1], 4 * (at[2] + k / 4)};
    const int x_step = tile == &square ? 4 : 2, y_step = tile == &square ? 4 : 1;
    PetscReal x[3];

    Position(source, n, quarters, x);
    draft->vertex[root->corners * cell + k] =
        quarters[0] / x_step +
        (4 * n[0] / x_step + 1) * (quarters[1] / y_step + (4 * n[1] / y_step + 1) * (quarters[2] / 4));
    for (int a = 0; a < FASDG_DIMENSION(root->dim); a++) {
      FasdgRootNodes(root, cell, a)[k] = x[a];
      if (quarters[a] == (k >> a & 1 ? 4 * n[a] : 0)) corners_on[2 * a + (k >> a & 1)]++;
    }
  }
  for (int side = 0; side < root->faces; side++)
    if (corners_on[side] == root->corners / 2)
      PetscCall(FasdgSetsJoin(&draft->boundaries, side, root->faces * cell + side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDraftFromShape(FasdgDraft *draft, const FasdgRootSource *source)
{
  static const char *const names[] = {"Box mesh", "Shell mesh", "Diamond mesh", "Kershaw mesh"};
  static const char *const sides[6] = {"xmin", "xmax", "ymin", "ymax", "zmin", "zmax"};
  const Tile *tile = source->shape == FASDG_SHAPE_DIAMOND ? &diamond : &square;
  const int dim = FASDG_DIMENSION(FasdgSourceDimension(source));
  PetscInt n[3] = {source->faces[0], source->faces[1], dim == 3 ? source->faces[2] : 1}, depth = 0, set;

  PetscFunctionBegin;
  if ((unsigned)source->shape > FASDG_SHAPE_KERSHAW)
    FasdgDraftRefuse(draft, "unknown shape %d; choose box, shell, diamond or kershaw", (int)source->shape);
  else draft->name = names[source->shape];
  CheckSource(draft, source);
  if (draft->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  for (; source->coarsen && CanHalve(source, n); depth++)
    for (int a = 0; a < dim; a++) n[a] /= 2;
  PetscCall(FasdgDraftReserve(draft, dim, (double)n[0] * (double)n[1] * (double)n[2] * tile->cells, 1));
  if (draft->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  draft->root->depth = depth;
  draft->root->map = source->shape == FASDG_SHAPE_SHELL ? FASDG_MAP_SPHERICAL : FASDG_MAP_NONE;
  for (int side = 0; side < 2 * dim; side++) PetscCall(FasdgSetsAdd(&draft->boundaries, side + 1, sides[side], &set));
  for (PetscInt c = 0; c < draft->root->cells; c++) PetscCall(MakeCell(draft, source, tile, n, c));
  PetscCall(FasdgDraftLink(draft));
  PetscFunctionReturn(PETSC_SUCCESS);
}
