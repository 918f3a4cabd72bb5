/* Values on several levels of a mesh, and their relation to a global vector, which holds the leaves. */
#ifndef FASDG_MULTILEVEL_H
#define FASDG_MULTILEVEL_H

#include "problem/transfer.h"

/* On every rank, a level has frozen values if and only if it is above the mesh's base. Starts as {0}. */
typedef struct {
  FasdgField level[FASDG_MAX_LEVELS];
  void *owned[FASDG_MAX_LEVELS];
} FasdgMultilevel;

/* Gives the levels from first to last zeroed arrays, unless they have some. */
PetscErrorCode FasdgMultilevelAllocate(const FasdgMesh *mesh, FasdgPrecision precision, int first, int last,
                                       FasdgMultilevel *multilevel);
PetscErrorCode FasdgMultilevelClear(FasdgMultilevel *multilevel);

/* Makes the levels from the base up hold a global vector. Where a level has only leaves it points into the vector,
   which is then not copied. Twigs are zeroed. */
PetscErrorCode FasdgMultilevelWrap(const FasdgMesh *mesh, const PetscReal x[], FasdgMultilevel *multilevel);

/* Copies a level's leaves, times a, from a global vector, and zeroes its twigs. */
void FasdgLeavesImport(const FasdgLevel *level, FasdgPrecision precision, PetscReal a, const PetscReal x[],
                       void *active);

/* y = a u + b y on a level's leaves. */
void FasdgLeavesExport(const FasdgLevel *level, FasdgPrecision precision, PetscReal a, const void *active, PetscReal b,
                       PetscReal y[]);

/* Collective. Carries a global vector to another mesh of the same root: by
   interpolation where that is finer, and by L2 projection where it is coarser. There is a transfer below each level. */
PetscErrorCode FasdgCarry(const FasdgMesh *from, FasdgTransfer *const from_transfers[], const PetscReal x[],
                          const FasdgMesh *to, FasdgTransfer *const to_transfers[], PetscReal y[]);

/* The values of a local element in a field of double precision. */
static inline PetscReal *FasdgElementValues(const FasdgLevel *level, FasdgField u, int32_t e)
{
  const int32_t active = level->grid->active;

  return e < active ? (PetscReal *)u.active + e * level->nodes : (PetscReal *)u.frozen + (e - active) * level->nodes;
}

#endif
