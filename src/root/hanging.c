/* Where a mesh has hanging nodes, faces find no partner and would pass for boundary. They give themselves away by lying
   against each other. Faces that cover each other exactly are the two sides of a slit, which is legal. So is contact
   between bodies that share no vertex, however they are meshed. */
#include "root/draft.h"

/* A point on a face. */
typedef struct {
  PetscReal x[3], tangent[2][3];
  PetscReal normal[3];        /* outward */
  PetscReal width, thickness; /* of the face, and of its cell */
} Spot;

/* The faces that have no neighbour. */
typedef struct {
  size_t count;
  PetscInt *faces;
  PetscInt *bodies; /* equal for the faces of cells that a chain of shared vertices connects */
  Spot *centres;
  FasdgPoint *tree;
} Surface;

static Spot Locate(const FasdgDraft *draft, PetscInt face, const PetscReal at[2])
{
  const int axis = (int)(face % draft->root->faces / 2), u = (axis + 1) % 3, v = (axis + 2) % 3, count[3] = {1, 1, 1};
  const PetscReal side = face % 2 ? 1 : -1, *xi[3];
  PetscReal jacobian[3][3], across[3];
  Spot spot;

  xi[axis] = &side;
  xi[u] = &at[0];
  xi[v] = &at[1];
  FasdgRootEvaluate(draft->root, face / draft->root->faces, count, xi, spot.x, (PetscReal *)jacobian);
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
  spot.width = 2 * (draft->root->dim == 2 ? FasdgLength(spot.tangent[axis])
                                          : PetscMin(FasdgLength(spot.tangent[0]), FasdgLength(spot.tangent[1])));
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

/* How far the centre of another face is from this one, in widths. It is 1 unless they face each other, and
   that centre is at least so far off this one's in reference coordinates. */
static PetscReal RelativeDistance(const FasdgDraft *draft, PetscInt face, const Spot *centre, PetscReal least_reach)
{
  PetscReal offset[3];
  Spot foot;
  const PetscReal reach = Project(draft, face, centre->x, &foot);

  if (reach < least_reach || reach > 1.001 || FasdgDot(foot.normal, centre->normal) > -0.9) return 1;
  FasdgSubtract(centre->x, foot.x, offset);
  const PetscReal gap = FasdgDot(offset, foot.normal);
  if (gap < -0.25 * PetscMin(foot.thickness, centre->thickness)) return 1; /* the back of a thin plate */
  return PetscAbsReal(gap) / PetscMin(foot.width, centre->width);
}

static PetscErrorCode CheckFace(FasdgDraft *draft, const Surface *surface, size_t i)
{
  const PetscInt face = surface->faces[i];
  const Spot *own = &surface->centres[i];
  PetscReal x[5][3], reach[3] = {0};
  FasdgSearch search;
  int shared = 0;

  PetscFunctionBegin;
  FasdgRootFacePoints(draft->root, face, x);
  for (int a = 0; a < 3; a++)
    for (int k = 0; k < 4; k++) reach[a] = PetscMax(reach[a], PetscAbsReal(x[k][a] - x[4][a]) + 0.1 * own->width);
  FasdgSearchBegin(&search, surface->tree, surface->count, x[4], reach);
  for (const FasdgPoint *point = FasdgSearchNext(&search); point; point = FasdgSearchNext(&search)) {
    const PetscInt other = surface->faces[point->item];
    const Spot *centre = &surface->centres[point->item];

    if (other / draft->root->faces == face / draft->root->faces || FasdgDot(centre->normal, own->normal) > -0.5)
      continue;
    if (surface->bodies[point->item] != surface->bodies[i]) {
      const FasdgContact contact = {face, other};

      if (RelativeDistance(draft, face, centre, 0) < 1e-3)
        PetscCall(FasdgListAppend(&draft->contacts, sizeof(contact), &contact));
      continue;
    }
    /* Fine faces can follow a curved surface that the coarse one cuts short, but then they hold all its corners. The
       two sides of a sharp trailing edge do not. */
    const PetscReal gap = RelativeDistance(draft, face, centre, 0.2);
    if (gap < 0.2) shared |= SharedCorners(draft, face, other);
    if (gap < 1e-3 || shared == 15)
      FasdgDraftRefuse(draft,
                       "it has hanging nodes: cells %lld and %lld meet at (%g, %g, %g) without sharing a whole face; "
                       "give a conforming mesh, and refine it with -dm_fasdg_local_levels",
                       (long long)draft->label[face / draft->root->faces],
                       (long long)draft->label[other / draft->root->faces], (double)centre->x[0], (double)centre->x[1],
                       (double)centre->x[2]);
  }
  FasdgDraftCheckGrowth(draft, draft->contacts.count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vertex that stands for a body, in a union-find forest. */
static PetscInt FindBody(PetscInt parent[], PetscInt vertex)
{
  for (; parent[vertex] != vertex; vertex = parent[vertex]) parent[vertex] = parent[parent[vertex]];
  return vertex;
}

static PetscErrorCode FindBodies(const FasdgDraft *draft, Surface *surface)
{
  const size_t each = draft->root->corners, corners = each * draft->root->cells;
  const PetscInt *vertex = draft->vertex;
  PetscInt largest = 0, *parent;

  PetscFunctionBegin;
  for (size_t k = 0; k < corners; k++) largest = PetscMax(largest, vertex[k]);
  PetscCall(PetscMalloc1((size_t)largest + 1, &parent));
  for (PetscInt v = 0; v <= largest; v++) parent[v] = v;
  for (size_t k = 0; k < corners; k++) {
    const PetscInt body = FindBody(parent, vertex[k - k % each]);

    parent[FindBody(parent, vertex[k])] = body;
  }
  for (size_t i = 0; i < surface->count; i++)
    surface->bodies[i] = FindBody(parent, FasdgDraftFaceVertex(draft, surface->faces[i], 0));
  PetscCall(PetscFree(parent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDraftCheckConforming(FasdgDraft *draft)
{
  const FasdgRoot *root = draft->root;
  const PetscReal middle[2] = {0, 0};
  Surface s = {0};

  PetscFunctionBegin;
  for (PetscInt face = 0; face < root->faces * root->cells; face++) s.count += root->neighbour[face] < 0;
  PetscCall(PetscCalloc4(s.count, &s.faces, s.count, &s.bodies, s.count, &s.centres, s.count, &s.tree));
  for (PetscInt face = 0, i = 0; face < root->faces * root->cells; face++) {
    if (root->neighbour[face] >= 0) continue;
    s.faces[i] = face;
    s.centres[i] = Locate(draft, face, middle);
    s.tree[i] = (FasdgPoint){{s.centres[i].x[0], s.centres[i].x[1], s.centres[i].x[2]}, i, 0};
    i++;
  }
  PetscCall(FindBodies(draft, &s));
  FasdgTreeBuild(s.tree, s.count);
  for (size_t i = 0; i < s.count && !draft->fault.code; i++) PetscCall(CheckFace(draft, &s, i));
  PetscCall(PetscFree4(s.faces, s.bodies, s.centres, s.tree));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FasdgDraftNoteContact(FasdgDraft *draft)
{
  const FasdgContact *contacts = draft->contacts.data;
  PetscReal x[5][3];

  for (size_t i = 0; i < draft->contacts.count && !draft->warning[0]; i++) {
    if (draft->root->neighbour[contacts[i].face] >= 0) continue;
    FasdgRootFacePoints(draft->root, contacts[i].other, x);
    (void)snprintf(draft->warning, sizeof(draft->warning),
                   "separate bodies touch but are not joined, as do cells %lld and %lld at (%g, %g, %g). The faces "
                   "between them are boundaries. To join them, mesh them with shared nodes",
                   (long long)draft->label[contacts[i].face / draft->root->faces],
                   (long long)draft->label[contacts[i].other / draft->root->faces], (double)x[4][0], (double)x[4][1],
                   (double)x[4][2]);
  }
}
