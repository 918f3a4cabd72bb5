/* Finds the cell across each face from the vertices that they share. */
#include "root/draft.h"

/* Whether a face has these vertices. If so, vertex i is its corner match[i]. */
static PetscBool HasVertices(const FasdgDraft *draft, PetscInt face, const PetscInt vertex[4], int match[4])
{
  const int corners = draft->root->corners / 2;
  int seen = 0;

  for (int j = 0; j < corners; j++) {
    const PetscInt own = FasdgDraftFaceVertex(draft, face, j);

    for (int i = 0; i < corners; i++)
      if (own == vertex[i]) {
        match[i] = j;
        seen |= 1 << j;
      }
    if (!(seen >> j)) return PETSC_FALSE;
  }
  return PETSC_TRUE;
}

/* The entry of the table that holds the face with these vertices, or else the empty one for it. */
static PetscInt *Slot(const FasdgDraft *draft, const PetscInt vertex[4], int match[4])
{
  uint64_t hash = 0;

  for (int i = 0; i < draft->root->corners / 2; i++) { /* a sum, as the order must not matter */
    const uint64_t mixed = ((uint64_t)vertex[i] + 1) * 0x9e3779b97f4a7c15U;

    hash += (mixed ^ mixed >> 29) * 0xbf58476d1ce4e5b9U;
  }
  size_t slot = (size_t)((hash >> 32) * draft->table_size >> 32);
  while (draft->table[slot] >= 0 && !HasVertices(draft, draft->table[slot], vertex, match))
    if (++slot == draft->table_size) slot = 0;
  return draft->table + slot;
}

PetscInt FasdgDraftFindFace(const FasdgDraft *draft, const PetscInt vertex[4])
{
  int match[4];

  return *Slot(draft, vertex, match);
}

int FasdgFaceOrientation(int dim, int face, int other, const int match[4])
{
  const int first = FasdgFaceCorner(other, match[0]);
  int axis[3] = {0, 1, 2}, flip[3] = {0};

  if (match[0] == match[1] ||
      (dim == 3 && ((match[0] ^ match[3]) != 3 || (match[1] ^ match[2]) != 3 || match[0] == match[2])))
    return -1;
  axis[face / 2] = other / 2;
  flip[face / 2] = (face & 1) == (other & 1);
  for (int i = 1; i < dim; i++) {
    const int step = FasdgFaceCorner(face, i) ^ FasdgFaceCorner(face, 0);
    const int other_step = FasdgFaceCorner(other, match[i]) ^ first;

    axis[step / 2] = other_step / 2;
    flip[step / 2] = (first & other_step) != 0;
  }
  return FasdgOrientationMake(axis, flip);
}

PetscBool FasdgDraftOpposes(const FasdgDraft *draft, PetscInt face, PetscInt other, FasdgOrientation orientation)
{
  return (draft->left[face / draft->root->faces] != draft->left[other / draft->root->faces]) ==
                 !!FasdgOrientationMirrors(orientation)
             ? PETSC_TRUE
             : PETSC_FALSE;
}

void FasdgDraftJoin(FasdgDraft *draft, PetscInt face, PetscInt other, FasdgOrientation orientation)
{
  draft->root->neighbour[face] = other / draft->root->faces;
  draft->root->neighbour[other] = face / draft->root->faces;
  draft->root->orientation[face] = orientation;
  draft->root->orientation[other] = FasdgOrientationInvert(orientation);
}

static void LinkFace(FasdgDraft *draft, PetscInt face)
{
  PetscInt vertex[4];
  int match[4] = {0};

  for (int i = 0; i < 4; i++) vertex[i] = FasdgDraftFaceVertex(draft, face, i);
  PetscInt *slot = Slot(draft, vertex, match);
  const PetscInt other = *slot;
  if (other < 0) {
    *slot = face;
    return;
  }
  const int orientation = FasdgFaceOrientation(draft->root->dim, (int)(face % draft->root->faces),
                                               (int)(other % draft->root->faces), match);
  const long long first = draft->label[other / draft->root->faces], second = draft->label[face / draft->root->faces];
  if (draft->root->neighbour[other] >= 0)
    FasdgDraftRefuse(
        draft, "a face is shared by three cells, %lld, %lld and %lld; remove the cell that overlaps%s", first,
        (long long)draft->label[draft->root->neighbour[other]], second,
        draft->partial ? ". Or else number the vertices globally, and give a periodic mesh three cells across" : "");
  else if (orientation < 0)
    FasdgDraftRefuse(draft, "cells %lld and %lld share the vertices of a face but not its edges; correct their nodes",
                     first, second);
  else FasdgDraftJoin(draft, face, other, (FasdgOrientation)orientation);
}

/* A cell that is turned inside out looks like a left-handed one, until it is seen beside its neighbours. */
static void CheckOverlap(FasdgDraft *draft)
{
  const FasdgRoot *root = draft->root;
  PetscInt worst = -1, partner = -1;
  int most = 0;

  for (PetscInt c = 0; c < root->cells; c++) {
    PetscInt other = -1;
    int count = 0;

    for (PetscInt face = root->faces * c; face < root->faces * (c + 1); face++)
      if (root->neighbour[face] >= 0 &&
          !FasdgDraftOpposes(draft, face, root->faces * root->neighbour[face], root->orientation[face])) {
        other = root->neighbour[face];
        count++;
      }
    if (count <= most) continue;
    most = count;
    worst = c;
    partner = other;
  }
  if (most)
    FasdgDraftRefuse(draft,
                     "cell %lld is tangled or doubled: it overlaps its neighbour, cell %lld; remove it, or smooth the "
                     "mesh there",
                     (long long)draft->label[worst], (long long)draft->label[partner]);
}

PetscErrorCode FasdgDraftJoinFaces(FasdgDraft *draft)
{
  PetscFunctionBegin;
  const PetscInt faces = draft->root->faces * draft->root->cells;
  draft->table_size = 2 * (size_t)faces;
  PetscCall(PetscMalloc1(draft->table_size, &draft->table));
  for (size_t i = 0; i < draft->table_size; i++) draft->table[i] = -1;
  for (PetscInt face = 0; face < faces; face++) draft->root->neighbour[face] = -1;
  for (PetscInt face = 0; face < faces && !draft->fault.code; face++) LinkFace(draft, face);
  if (!draft->fault.code) CheckOverlap(draft);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDraftLink(FasdgDraft *draft)
{
  PetscFunctionBegin;
  if (!draft->fault.code) FasdgDraftFlatten(draft);
  if (!draft->fault.code) FasdgDraftCheckCells(draft);
  if (!draft->fault.code) PetscCall(FasdgDraftJoinFaces(draft));
  PetscFunctionReturn(PETSC_SUCCESS);
}
