/* The transfers between a level and its parent, across their partitions. */
#ifndef FASDG_TRANSFER_H
#define FASDG_TRANSFER_H

#include "operator/operator.h"

typedef struct {
  const FasdgLevel *coarse, *fine;
  FasdgHalo *halos[2]; /* the remote parents of the active and the frozen elements */
  struct FasdgTransferArrays {
    FasdgContraction up[3], down[3];
    void *matrices; /* [kind][half] */
    void *work;
    FasdgGemm at_once[2]; /* for small parents: interpolates and restricts several families, by the next matrices */
    void *whole[2];
  } arrays[FASDG_PRECISIONS];
} FasdgTransfer;

/* Collective. The levels must outlive it. */
PetscErrorCode FasdgTransferCreate(const FasdgLevel *coarse, const FasdgLevel *fine, FasdgTransfer **transfer);
PetscErrorCode FasdgTransferDestroy(FasdgTransfer **transfer);
PetscErrorCode FasdgTransferPrepare(FasdgTransfer *transfer, FasdgPrecision precision);

/* All are collective. A part of the fine field that is NULL, on all ranks, is left out. */

/* Adds the interpolated parents to the active values, and replaces the frozen ones by theirs. */
PetscErrorCode FasdgInterpolate(FasdgTransfer *transfer, FasdgPrecision precision, const void *coarse, FasdgField fine);

/* Adds the transpose of the interpolation to the parents. */
PetscErrorCode FasdgRestrict(FasdgTransfer *transfer, FasdgPrecision precision, FasdgField fine, void *coarse);

/* Replaces the twigs' values by the projection of their children's. */
PetscErrorCode FasdgProject(FasdgTransfer *transfer, FasdgPrecision precision, FasdgTransferKind kind, const void *fine,
                            void *coarse);

/* Adds to the parents one block of their own size for each frozen element. */
PetscErrorCode FasdgCollectFrozen(FasdgTransfer *transfer, const PetscReal blocks[], PetscReal coarse[]);

/* The 1D matrix for one half of an axis. It is the same for both if only the degree rises. */
static inline const void *FasdgTransferMatrix(const FasdgTransfer *t, FasdgPrecision precision, FasdgTransferKind kind,
                                              int half)
{
  return FasdgAt(precision, t->arrays[precision].matrices,
                 (2 * (size_t)kind + half) * t->coarse->basis.n * t->fine->basis.n);
}

#endif
