/* What the readers of mesh files share: the file's text, and the nodes and cells as it lists them.

   Text and lists belong to the reader, on one rank, and last only until it has filled a draft of the root. */
#ifndef FASDG_IMPORT_H
#define FASDG_IMPORT_H

#include "root/draft.h"

/* A whole file, with a zero byte behind it. Free its data with PetscFree. */
typedef struct {
  char *data;
  size_t size;
} FasdgText;

/* Reads at most this many bytes, drops a byte-order mark, and turns UTF-16 and UTF-32 into UTF-8. */
PetscErrorCode FasdgTextLoad(FasdgDraft *draft, const char path[], size_t most, FasdgText *text);
PetscErrorCode FasdgTextDecode(FasdgText *text);

/* Copies a name without the blanks and quotes around it. One that is not UTF-8 is taken for Latin-1. */
void FasdgTextName(const char start[], size_t length, char name[256]);

/* The place of a node or element in its list, by its number in the file. */
typedef struct {
  PetscInt64 key;
  PetscInt place;
} FasdgKey;

/* Sorts a list of FasdgKey. Returns one that occurs twice, or NULL. */
const FasdgKey *FasdgKeysSort(FasdgList *keys);

/* The first entry that is not below this key. */
size_t FasdgKeysBound(const FasdgList *keys, PetscInt64 key);

/* The place, or -1. */
PetscInt FasdgKeysFind(const FasdgList *keys, PetscInt64 key);

typedef struct {
  PetscInt64 label;
  size_t first; /* of its nodes in the import's list */
  int order;
  int edges_only; /* it has nodes on its edges alone, like the 20-node brick */
} FasdgImportCell;

static inline int FasdgImportNodeCount(int dim, const FasdgImportCell *cell)
{
  return !cell->edges_only ? FasdgNodeCount(dim, cell->order + 1) : dim == 3 ? 12 * cell->order - 4 : 4 * cell->order;
}

/* A quadrilateral, or in a plane a line, that puts a face into a set. */
typedef struct {
  PetscInt vertex[4], set;
} FasdgPatch;

typedef struct {
  FasdgList points;     /* PetscReal[3] */
  FasdgList point_keys; /* FasdgKey */
  FasdgList cells;      /* FasdgImportCell */
  FasdgList nodes;      /* PetscInt: places in points, cell by cell in Gmsh's order */
  FasdgList patches;    /* FasdgPatch */
  int dim;              /* 3 if there is any hexahedron, and else 2 */
  int has_triangles;
} FasdgImport;

PetscErrorCode FasdgImportPoint(FasdgImport *import, PetscInt64 key, const PetscReal x[3]);

/* Fills and links the draft, and puts the faces of the patches into their sets. */
PetscErrorCode FasdgImportToDraft(const FasdgImport *import, FasdgDraft *draft);
PetscErrorCode FasdgImportClear(FasdgImport *import);

/* Chooses the reader. */
PetscErrorCode FasdgDraftFromFile(FasdgDraft *draft, const FasdgRootSource *source);

PetscErrorCode FasdgDraftFromGmsh(FasdgDraft *draft, const FasdgText *text);

/* Included files are looked for beside path, and refused if it is NULL. */
PetscErrorCode FasdgDraftFromAbaqus(FasdgDraft *draft, const FasdgText *text, const char path[]);

#endif
