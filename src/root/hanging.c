/* Where a mesh has hanging nodes, faces find no partner and would pass for boundary. They give themselves away by lying
   against each other. Faces that cover each other exactly are the two sides of a slit, which is legal. */
#include "root/draft.h"

/* A point on a face. */
typedef struct {
  PetscReal x[3], tangent[2][3];
  PetscReal normal[3];        /* outward */
  PetscReal width, thickness; /* of the face, and of its cell */
} Spot;

static Spot Locate(const FasdgDraft *draft, PetscInt face, const PetscReal at[2])
{
  const int axis = (int)(face % 6 / 2), u = (axis + 1) % 3, v = (axis + 2) % 3, count[3] = {1, 1, 1};
  const PetscReal side = face % 2 ? 1 : -1, *xi[3];
  PetscReal jacobian[3][3], across[3];
  Spot spot;

  xi[axis] = &side;
  xi[u] = &at[0];
  xi[v] = &at[1];
  FasdgRootEvaluate(draft->root, face / 6, count, xi, spot.x, (PetscReal *)jacobian);
  for (int i = 0; i < 3; i++) {
    spot.tangent[0][i] = jacobian[i][u];
    spot.tangent[1][i] = jacobian[i][v];
    across[i] = side * jacobian[i][axis];
  }
  FasdgCross(spot.tangent[0], spot.tangent[1], spot.normal);
  (void)FasdgNormalise(spot.normal);
  const PetscReal height = FasdgDot(spot.normal, across);
  for (int i = 0; i < 3 && height < 0; i++) spot.normal[i] = -spot.normal[i];
  spot.thickness = 2 * PetscAbsReal(height);
  spot.width = 2 * PetscMin(FasdgLength(spot.tangent[0]), FasdgLength(spot.tangent[1]));
  return spot;
}

/* The foot of x on a face, by Gauss-Newton steps. Returns its largest reference coordinate. */
static PetscReal Project(const FasdgDraft *draft, PetscInt face, const PetscReal x[3], Spot *foot)
{
  PetscReal at[2] = {0, 0}, offset[3];

  for (int step = 0; step < 6; step++) {
    *foot = Locate(draft, face, at);
    const PetscReal *a = foot->tangent[0], *b = foot->tangent[1];
    const PetscReal aa = FasdgDot(a, a), ab = FasdgDot(a, b), bb = FasdgDot(b, b), determinant = aa * bb - ab * ab;
    if (!(determinant > 0)) return 2;
    FasdgSubtract(x, foot->x, offset);
    at[0] += (bb * FasdgDot(a, offset) - ab * FasdgDot(b, offset)) / determinant;
    at[1] += (aa * FasdgDot(b, offset) - ab * FasdgDot(a, offset)) / determinant;
    for (int i = 0; i < 2; i++) at[i] = PetscClipInterval(at[i], -1.5, 1.5);
  }
  return PetscMax(PetscAbsReal(at[0]), PetscAbsReal(at[1]));
}

/* A bit for each corner of a face that the other has too. */
static int SharedCorners(const FasdgDraft *draft, PetscInt face, PetscInt other)
{
  int shared = 0;

  for (int i = 0; i < 16; i++)
    if (FasdgDraftFaceVertex(draft, face, i / 4) == FasdgDraftFaceVertex(draft, other, i % 4)) shared |= 1 << i / 4;
  return shared;
}

/* How far the centre of another face is from this one, in widths. It is 1 unless they face each other, off centre. */
static PetscReal Gap(const FasdgDraft *draft, PetscInt face, const Spot *centre)
{
  PetscReal offset[3];
  Spot foot;
  const PetscReal reach = Project(draft, face, centre->x, &foot);

  if (reach < 0.2 || reach > 1.001 || FasdgDot(foot.normal, centre->normal) > -0.9) return 1;
  FasdgSubtract(centre->x, foot.x, offset);
  const PetscReal gap = FasdgDot(offset, foot.normal);
  if (gap < -0.25 * PetscMin(foot.thickness, centre->thickness)) return 1; /* the back of a thin plate */
  return PetscAbsReal(gap) / PetscMin(foot.width, centre->width);
}

static void CheckFace(FasdgDraft *draft, const PetscInt faces[], const Spot centres[], const FasdgPoint tree[],
                      size_t count, size_t i)
{
  PetscReal x[5][3], reach[3] = {0};
  FasdgSearch search;
  int shared = 0;

  FasdgRootFacePoints(draft->root, faces[i], x);
  for (int a = 0; a < 3; a++)
    for (int k = 0; k < 4; k++) reach[a] = PetscMax(reach[a], PetscAbsReal(x[k][a] - x[4][a]) + 0.1 * centres[i].width);
  FasdgSearchBegin(&search, tree, count, x[4], reach);
  for (const FasdgPoint *point = FasdgSearchNext(&search); point; point = FasdgSearchNext(&search)) {
    const PetscInt other = faces[point->item];
    const Spot *centre = &centres[point->item];

    if (other / 6 == faces[i] / 6 || FasdgDot(centre->normal, centres[i].normal) > -0.5) continue;
    /* Fine faces can follow a curved surface that the coarse one cuts short, but then they hold all its corners. The
       two sides of a sharp trailing edge do not. */
    const PetscReal gap = Gap(draft, faces[i], centre);
    if (gap < 0.2) shared |= SharedCorners(draft, faces[i], other);
    if (gap < 1e-3 || shared == 15)
      FasdgDraftRefuse(draft,
                       "it has hanging nodes: cells %lld and %lld meet at (%g, %g, %g) without sharing a whole face; "
                       "give a conforming mesh, and refine it with -dm_fasdg_local_levels",
                       (long long)draft->label[faces[i] / 6], (long long)draft->label[other / 6], (double)centre->x[0],
                       (double)centre->x[1], (double)centre->x[2]);
  }
}

PetscErrorCode FasdgDraftCheckConforming(FasdgDraft *draft)
{
  const FasdgRoot *root = draft->root;
  const PetscReal middle[2] = {0, 0};
  size_t count = 0;
  PetscInt *faces;
  Spot *centres;
  FasdgPoint *tree;

  PetscFunctionBegin;
  for (PetscInt face = 0; face < 6 * root->cells; face++) count += root->neighbour[face] < 0;
  PetscCall(PetscCalloc3(count, &faces, count, &centres, count, &tree));
  for (PetscInt face = 0, i = 0; face < 6 * root->cells; face++) {
    if (root->neighbour[face] >= 0) continue;
    faces[i] = face;
    centres[i] = Locate(draft, face, middle);
    tree[i] = (FasdgPoint){{centres[i].x[0], centres[i].x[1], centres[i].x[2]}, i, 0};
    i++;
  }
  FasdgTreeBuild(tree, count);
  for (size_t i = 0; i < count && !draft->fault.code; i++) CheckFace(draft, faces, centres, tree, count, i);
  PetscCall(PetscFree3(faces, centres, tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}
