/* What one application of the operator needs, resolved for a view and a precision. Private to this folder. */
#ifndef FASDG_APPLY_H
#define FASDG_APPLY_H

#include "kernel/addresses.h"
#include "kernel/block.h"
#include "kernel/sizes.h"
#include "operator/operator.h"

typedef struct {
  int32_t element;
  int32_t neighbour[6]; /* the element itself where there is none */
  int32_t line[3];      /* on the Cartesian path, its matrices */
  FasdgOrientation orientation[6];
  uint8_t theta[6];     /* in halves */
  uint8_t linked, used; /* a bit for each face: it has a neighbour; it has any terms */
  uint8_t symmetric;    /* a bit for each axis: its matrix is stored as an even and an odd half */
} FasdgTask;

/* Where the kernel gets an element's metric from. All but the last have a trilinear map. */
typedef enum {
  FASDG_KIND_CARTESIAN,
  FASDG_KIND_AFFINE,
  FASDG_KIND_PRISM, /* + the axis along which its metric is constant, as in an extruded mesh */
  FASDG_KIND_TRILINEAR = FASDG_KIND_PRISM + 3,
  FASDG_KIND_STORED
} FasdgElementKind;

/* Tasks of one kind that follow each other, as many as a vector has lanes. */
typedef struct {
  size_t constants, stored; /* where its vectors begin in those arrays */
  int32_t first, cold_end;
  uint16_t straight[6], single[6]; /* a bit for each lane: its neighbour's face moves in a block, or by itself */
  uint8_t count, kind;
  uint8_t frozen, cut, turned; /* some element is frozen; some face has no terms; some face moves by itself */
} FasdgBatch;

struct FasdgApplyPlan {
  const FasdgOperator *op;
  FasdgPrecision precision;
  FasdgStamp made;
  FasdgSchedule schedule, batched; /* of the tasks and of the batches */
  FasdgTask *tasks;
  FasdgBatch *batches;
  void *constants, *halves, *stored; /* for the lanes */
  size_t stored_bytes;
  int32_t *cold;     /* for one batch after another, the elements that it is the first to touch for a while */
  int32_t *elements; /* [batches][1 + faces][lanes] its own and their straight neighbours, or past the known for none */
  FasdgBlock faces[6]; /* a straight neighbour's nodes on each face */
  PetscLogDouble flops;
  FasdgGemm along_rows, across_rows;           /* the Cartesian path */
  FasdgContraction gradient[3], divergence[3]; /* the general path */
  void *lines, *weights, *derivative, *work, *ones, *zeros, *dump;
  FasdgFaceNodes far[6][FASDG_ORIENTATIONS]; /* a neighbour's nodes on each face */

  /* Of the running application. The segments are the active, frozen and ghost elements, and one for each lane that has
     none. */
  PetscReal alpha;
  FasdgSegments u, v;
};

/* The reals in each part of the work space. It holds an element whose rows are padded to whole cache lines. */
static inline size_t FasdgApplyPart(const FasdgBasis *basis)
{
  return (size_t)basis->n * (basis->nz + (basis->dim == 2)) * ((basis->n + 17) / 16 * 16);
}

enum { FASDG_APPLY_PARTS = 5 };

static inline size_t FasdgApplyLineSize(int n)
{
  return (size_t)(n + 2) * (n + 2);
}

/* An element's values and results, then those of its neighbours. With one cell across a period they coincide. */
typedef struct {
  const void *u[7];
  void *v[7];
  uintptr_t next[2]; /* the values and results of an element that comes soon */
} FasdgStencil;

void FasdgCartesianAdd(const FasdgApplyPlan *plan, const FasdgTask *task, const FasdgStencil *stencil);
void FasdgGeneralAdd(const FasdgApplyPlan *plan, const FasdgTask *task, const FasdgStencil *stencil);

/* The matrix of a line as the Cartesian path wants it. Returns whether that is in two halves. */
PetscBool FasdgCartesianMatrix(const FasdgBasis *basis, const FasdgLine *line, PetscBool along_rows,
                               PetscReal matrix[]);

#endif
