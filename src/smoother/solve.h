/* The solve on one Schwarz subdomain. Small ones run in batches instead (batch.h). */
#ifndef FASDG_SOLVE_H
#define FASDG_SOLVE_H

#include "kernel/ahead.h"
#include "kernel/sizes.h"
#include "smoother/schwarz.h"

FASDG_INLINE PetscBool FasdgSolveByLines(int m)
{
  return (PetscBool)(m > FASDG_MOST_SOLVED_IN_LANES && m <= FASDG_MOST_SOLVED_BY_LINES);
}

FASDG_INLINE int FasdgPaddedPlane(int m)
{
  return (m * m + 15) / 16 * 16;
}

/* The distance between the planes of a subdomain's nodes. */
static inline int FasdgSubdomainPlane(int m)
{
  return FasdgSolveByLines(m) ? FasdgPaddedPlane(m) : m * m;
}

/* The reals of a subdomain, and of the work space for its solve. */
static inline size_t FasdgSubdomainWork(const FasdgSchwarz *s)
{
  return (size_t)(s->planes + 4) * FasdgPaddedPlane(s->m) + 64;
}

/* Replaces a residual in `box` by alpha times its weighted correction. Meanwhile fetches two arrays into the cache. */
void FasdgSubdomainCorrect(const FasdgSchwarz *schwarz, FasdgPrecision precision, int32_t model, PetscBool transpose,
                           PetscReal alpha, void *box, void *work, const void *const next[2]);

#endif
