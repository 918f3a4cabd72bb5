/* The neighbours of an octant across faces, edges and vertices, with their orientation. */
#ifndef FASDG_LINKS_H
#define FASDG_LINKS_H

#include "mesh/forest.h"
#include "root/root.h"

/* Direction (d0 + 1) + 3 (d1 + 1) + 9 (d2 + 1) has the steps d of -1, 0 or 1 along the axes. */
enum { FASDG_DIRECTIONS = 27, FASDG_CENTRE = 13, FASDG_MAX_VALENCE = 128 };

/* A plane has the nine in the middle. */
static inline int FasdgFirstDirection(int dim)
{
  return dim == 3 ? 0 : 9;
}

static inline int FasdgEndDirection(int dim)
{
  return FASDG_DIRECTIONS - FasdgFirstDirection(dim);
}

static inline int FasdgDirectionStride(int axis)
{
  return axis == 0 ? 1 : axis == 1 ? 3 : 9;
}

static inline int FasdgDirectionStep(int direction, int axis)
{
  return direction / FasdgDirectionStride(axis) % 3 - 1;
}

static inline int FasdgFaceDirection(int face)
{
  return FASDG_CENTRE + (face & 1 ? 1 : -1) * FasdgDirectionStride(face / 2);
}

/* The same direction in the other frame. */
static inline int FasdgOrientationDirection(FasdgOrientation orientation, int direction)
{
  int oriented = FASDG_CENTRE;

  if (!orientation) return direction;
  for (int a = 0; a < 3; a++)
    oriented += (FasdgOrientationFlip(orientation, a) ? -1 : 1) * FasdgDirectionStep(direction, a) *
                FasdgDirectionStride(FasdgOrientationAxis(orientation, a));
  return oriented;
}

typedef struct {
  FasdgOctant octant;
  FasdgOrientation orientation; /* our axes in its own, such that it lies in the direction asked for */
  int8_t beside;                /* at an edge, the axis of the face neighbour that it shares a face with, or -1 */
} FasdgLink;

/* Remembers the links of the last tree. Starts as {.root = root, .tree = -1}. */
typedef struct {
  const FasdgRoot *root;
  int32_t tree;
  int count[FASDG_DIRECTIONS]; /* -1 until needed */
  FasdgLink links[FASDG_DIRECTIONS][FASDG_MAX_VALENCE];
} FasdgLinkFinder;

/* Lists the octants that share with this one its face, edge or vertex in a direction and no more. Returns their
   number: one in a regular mesh, none at a boundary or an edge of valence 3, more at a higher valence. */
int FasdgFindLinks(FasdgLinkFinder *finder, int depth, const FasdgOctant *octant, int direction, FasdgLink links[]);

#endif
