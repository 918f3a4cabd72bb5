/* The Abaqus reader: the lines of a deck (abaqus_deck.c), the types of elements (abaqus_types.c), the model that the
   keywords define (abaqus_read.c), and the draft that is made of that (abaqus.c). */
#ifndef FASDG_ABAQUS_H
#define FASDG_ABAQUS_H

#include "formats/import.h"

/* A keyword line with its continuations, or a data line. */
typedef struct {
  const char *start, *end;
  PetscInt number;
  int included;
} FasdgLine;

/* The lines of a file and of those that it includes, without comments. */
typedef struct {
  FasdgList lines; /* FasdgLine */
  FasdgList texts; /* FasdgText, of the included files */
} FasdgDeck;

PetscErrorCode FasdgDeckRead(FasdgDraft *draft, const FasdgText *text, const char path[], FasdgDeck *deck);
PetscErrorCode FasdgDeckClear(FasdgDeck *deck);

/* Takes the next field off a line, if it has one. As in Abaqus, a name keeps only the blanks that are in quotes. */
PetscBool FasdgLineNext(FasdgLine *line, char field[256]);

/* These ignore case and blanks, and accept abbreviations. The word has no blanks, and the letters that tell it from
   Abaqus's other words are in upper case, as in "SOLIdsection". value may be NULL. */
PetscBool FasdgFieldIs(const char field[], const char word[]);
PetscBool FasdgLineIs(const FasdgLine *line, const char keyword[]);
PetscBool FasdgLineParameter(const FasdgLine *line, const char name[], char value[256]);

void FasdgLineRefuse(FasdgDraft *draft, const FasdgLine *line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

typedef struct {
  int nodes;       /* of a brick, and 0 for anything else */
  PetscBool known; /* to be a brick, or to have no volume */
  PetscBool line;  /* a truss or a beam */
} FasdgAbaqusType;

/* The type on an *ELEMENT line. Refuses the solids that are no bricks. */
FasdgAbaqusType FasdgAbaqusReadType(FasdgDraft *draft, const FasdgLine *keyword);

/* Refuses a keyword that the reader passes over, if it looks like a misspelt *ELEMENT. */
void FasdgAbaqusCheckSkipped(FasdgDraft *draft, const FasdgLine *keyword);

/* Puts the last seven nodes of a C3D27 into Gmsh's order. Programs differ in theirs, so their positions decide. */
void FasdgAbaqusOrderMiddles(const PetscReal points[], PetscInt nodes[27]);

/* Each instance numbers its nodes and elements by itself. A key is FASDG_SCOPE * instance + number, and instance 0 is
   what lies outside of all. */
#define FASDG_SCOPE ((PetscInt64)1 << 32)

/* Sets of an earlier kind have the first claim to a name and a number. */
typedef enum {
  FASDG_SET_SURFACE,
  FASDG_SET_MATERIAL,
  FASDG_SET_ELEMENTS,
  FASDG_SET_NODES,
  FASDG_SET_KINDS
} FasdgSetKind;

typedef struct {
  char name[256];
  FasdgSetKind kind;
  PetscInt instance;
  PetscInt defined_at, used_at; /* lines of the deck, or -1 */
  int internal;                 /* made by the preprocessor for its own use */
  int implicit;                 /* named on a *NODE or *ELEMENT line */
  FasdgList items; /* PetscInt: places of nodes or elements; in a surface, 6 * element + side, from 0 for S1 */
} FasdgAbaqusSet;

/* A set gains the items of another, or if that is -1 a range of keys. */
typedef struct {
  PetscInt set, other;
  PetscInt64 first, last, step;
  int faces; /* a bit for each side, in a surface */
  PetscInt line;
} FasdgAbaqusEntry;

typedef struct {
  PetscInt64 key;
  size_t first;     /* of the keys of its nodes */
  int nodes, known; /* the second as in its type */
  int dim;          /* 3 for a brick, 2 for a quadrilateral, 1 for a line, and 0 for what plays no part */
  PetscInt cell;    /* its place among the cells */
} FasdgAbaqusElement;

/* An element of an unknown type with nodes enough for a solid. */
typedef struct {
  FasdgAbaqusElement element;
  PetscInt line; /* of its keyword */
} FasdgAbaqusUnknown;

typedef struct {
  FasdgDeck deck;
  FasdgImport import;
  FasdgList instances; /* FasdgTag, from instance 1 on */
  FasdgList sets, entries, elements, unknowns;
  FasdgList node_keys; /* PetscInt64 */
  size_t items;        /* in all sets */
  int ends_in;         /* the dimension of the last element, if nothing follows it */
} FasdgAbaqus;

PetscErrorCode FasdgAbaqusRead(FasdgDraft *draft, FasdgAbaqus *model);

#endif
