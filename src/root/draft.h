/* A root mesh under construction, on one rank, with its cells still in the order and the axes of their source.

   A step that meets bad input notes it in the draft's fault and returns normally, so that all ranks can fail together
   and nothing leaks. Corner k of a cell is at the upper end of axis a if bit a of k is set, and face f of cell c is
   face c faces + f of the mesh. */
#ifndef FASDG_DRAFT_H
#define FASDG_DRAFT_H

#include "root/root.h"
#include "root/space.h"

/* An array that grows. All zero is empty; free its data with PetscFree. */
typedef struct {
  void *data;
  size_t count, capacity;
} FasdgList;

PetscErrorCode FasdgListAppend(FasdgList *list, size_t size, const void *item);
void FasdgListSort(FasdgList *list, size_t size, int (*compare)(const void *, const void *));

typedef struct {
  PetscInt set, item;
} FasdgMember;

/* Sets of faces or of cells, which may overlap. */
typedef struct {
  FasdgList tags;    /* FasdgTag */
  FasdgList members; /* FasdgMember */
} FasdgSets;

PetscErrorCode FasdgSetsAdd(FasdgSets *sets, PetscInt number, const char name[], PetscInt *set);
PetscErrorCode FasdgSetsJoin(FasdgSets *sets, PetscInt set, PetscInt item);

/* A periodicity that the source declares. */
typedef struct {
  FasdgMotion motion;
  FasdgList faces; /* PetscInt: the faces that the motion takes to their partners; if empty, any that it can */
} FasdgPeriod;

/* Faces of two bodies that touch: the centre of the other lies on the first. */
typedef struct {
  PetscInt face, other;
} FasdgContact;

typedef struct {
  FasdgFault fault;
  int revolved;      /* the file has axisymmetric elements */
  char warning[320]; /* for the user, if the mesh is accepted */
  const char *name;  /* of the source, for messages */
  double memory;     /* bytes at hand on this node */
  int copies;        /* ranks on this node */
  PetscBool partial; /* it has one rank's share of the cells, which may be none */
  FasdgRoot *root;
  int axes[3];       /* of the source that have become x, y and z; set by linking */
  PetscInt *vertex;  /* [cells][corners] places in a list of points */
  PetscInt64 *label; /* [cells] the number by which the user knows a cell */
  PetscBool *left;   /* [cells] left-handed */
  PetscInt *table;   /* hash table of the faces by their vertices */
  size_t table_size;
  FasdgSets boundaries, materials;
  FasdgList periods;  /* FasdgPeriod */
  FasdgList contacts; /* FasdgContact */
} FasdgDraft;

/* Notes the first fault, behind the name of the source. */
void FasdgDraftRefuse(FasdgDraft *draft, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Refuses a list of this many small items if it outgrows the memory. A short file can ask for that, by repetition. */
void FasdgDraftCheckGrowth(FasdgDraft *draft, size_t items);

/* Allocates the cells, or refuses a number that cannot be indexed or held. */
PetscErrorCode FasdgDraftReserve(FasdgDraft *draft, int dim, double cells, int order);
PetscErrorCode FasdgDraftClear(FasdgDraft *draft);

/* Needs the dimension, the cells and the order. */
PetscErrorCode FasdgRootAllocateCells(FasdgRoot *root);

/* Sources fill in nodes, vertices, labels, sets and periods, and call FasdgDraftLink. */
PetscErrorCode FasdgDraftFromShape(FasdgDraft *draft, const FasdgRootSource *source);

/* Checks and classifies the cells, and joins those that share the vertices of a face. */
PetscErrorCode FasdgDraftLink(FasdgDraft *draft);
void FasdgDraftCheckCells(FasdgDraft *draft);
PetscErrorCode FasdgDraftJoinFaces(FasdgDraft *draft);

/* Lays quadrilaterals from any coordinate plane into z = 0, and does the same to a motion of the source. */
void FasdgDraftFlatten(FasdgDraft *draft);
FasdgMotion FasdgDraftFlattenMotion(const FasdgDraft *draft, FasdgMotion motion);

/* After linking: a face with these vertices in any order, or -1. */
PetscInt FasdgDraftFindFace(const FasdgDraft *draft, const PetscInt vertex[4]);

/* After linking: refuses hanging nodes, and lists the contacts. */
PetscErrorCode FasdgDraftCheckConforming(FasdgDraft *draft);

/* The orientation across a face whose corner i is corner match[i] of the other face, or -1 if that tears an edge. */
int FasdgFaceOrientation(int dim, int face, int other, const int match[4]);

/* Whether cells joined by this orientation lie on opposite sides of their faces. */
PetscBool FasdgDraftOpposes(const FasdgDraft *draft, PetscInt face, PetscInt other, FasdgOrientation orientation);
void FasdgDraftJoin(FasdgDraft *draft, PetscInt face, PetscInt other, FasdgOrientation orientation);

/* The steps from a linked draft to the finished root, in their order. */
PetscErrorCode FasdgDraftFinish(FasdgDraft *draft, const FasdgRootSource *source);
PetscErrorCode FasdgDraftTag(FasdgDraft *draft);
PetscErrorCode FasdgDraftGlue(FasdgDraft *draft, const FasdgRootSource *source);
void FasdgDraftNoteContact(FasdgDraft *draft);
PetscErrorCode FasdgDraftDropUnusedBoundaries(FasdgDraft *draft);
PetscErrorCode FasdgDraftOrder(FasdgDraft *draft, PetscBool keep_axes);
void FasdgDraftRevolve(FasdgDraft *draft);

/* FasdgRootSelectBoundaries for one rank alone. */
void FasdgRootMarkBoundaries(const FasdgRoot *root, const char list[], PetscBool selected[], FasdgFault *fault);

/* The four corners of a face, in the order of FasdgFaceCorner, and then its centre. An edge has its two twice. */
void FasdgRootFacePoints(const FasdgRoot *root, PetscInt face, PetscReal x[5][3]);

/* The cell's corner that is corner i of a face; the lower of the face's two axes runs fastest. */
static inline int FasdgFaceCorner(int face, int i)
{
  const int axis = face / 2, below = (1 << axis) - 1;

  return (i & below) | (face & 1) << axis | (i & ~below) << 1;
}

static inline PetscInt FasdgDraftFaceVertex(const FasdgDraft *draft, PetscInt face, int i)
{
  const FasdgRoot *root = draft->root;

  return draft
      ->vertex[face / root->faces * root->corners + FasdgFaceCorner((int)(face % root->faces), i) % root->corners];
}

static inline size_t FasdgRootCellSize(const FasdgRoot *root)
{
  return (size_t)FasdgNodeCount(root->dim, (int)root->order + 1);
}

/* The nodes of one coordinate of a cell. */
static inline PetscReal *FasdgRootNodes(const FasdgRoot *root, PetscInt cell, int coordinate)
{
  return root->nodes + (3 * (size_t)cell + (size_t)coordinate) * FasdgRootCellSize(root);
}

static inline int FasdgCornerNode(int order, int corner)
{
  const int n = order + 1;

  return order * ((corner & 1) + n * ((corner >> 1 & 1) + n * (corner >> 2)));
}

static inline PetscBool FasdgOrientationMirrors(FasdgOrientation t)
{
  const int swaps = FasdgOrientationAxis(t, 1) != (FasdgOrientationAxis(t, 0) + 1) % 3;

  return (swaps ^ FasdgOrientationFlip(t, 0) ^ FasdgOrientationFlip(t, 1) ^ FasdgOrientationFlip(t, 2)) ? PETSC_TRUE
                                                                                                        : PETSC_FALSE;
}

#endif
