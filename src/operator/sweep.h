/* What one application of the operator needs, resolved for a view and a precision. Private to this folder. */
#ifndef FASDG_SWEEP_H
#define FASDG_SWEEP_H

#include "operator/operator.h"

typedef struct {
  int32_t element;
  int32_t neighbour[6]; /* the element itself where there is none */
  int32_t line[3];      /* on the Cartesian path, its matrices */
  FasdgTurn turn[6];
  uint8_t theta[6];     /* in halves */
  uint8_t linked, used; /* a bit for each face: it has a neighbour; it has any terms */
} FasdgTask;

struct FasdgSweep {
  const FasdgOperator *op;
  FasdgPrecision precision;
  PetscInt state;
  FasdgSchedule schedule;
  FasdgTask *tasks;
  PetscLogDouble flops;
  FasdgGemm along_rows, across_rows;           /* the Cartesian path */
  FasdgContraction gradient[3], divergence[3]; /* the general path */
  void *lines, *derivative, *work, *ones, *zeros, *dump;
  FasdgFaceNodes far[6][FASDG_TURNS]; /* a neighbour's nodes on each face */

  /* Of the running application. Arrays are for the active, frozen and ghost elements. */
  PetscReal alpha;
  const void *u[3];
  void *v[3];
};

/* The reals in each part of the work space. */
static inline size_t FasdgSweepPart(int n)
{
  return ((size_t)n * n * (n + 2) + 15) / 16 * 16;
}

enum { FASDG_SWEEP_PARTS = 6 };

FasdgTasks FasdgSweepTasks;

#endif
