/* The sweep: the paper's design principles 9 and 10. */
#include "smoother/schwarz.h"
#include "kernel/array.h"

typedef struct {
  const FasdgSchwarz *schwarz;
  FasdgPrecision precision;
  PetscBool transpose;
  PetscReal alpha;
  const void *r;
  void *u;
} Sweep;

/* The reals of a subdomain, in whole cache lines. */
static size_t BoxSize(const FasdgSchwarz *s)
{
  return ((size_t)s->m * s->m * s->m + 15) / 16 * 16;
}

#define FASDG_TEMPLATE "smoother/schwarz_template.h"
#include "kernel/instantiate.h"

PetscErrorCode FasdgSchwarzPrepare(FasdgSchwarz *s, FasdgPrecision precision)
{
  struct FasdgSchwarzArrays *arrays = s->arrays + precision;
  const size_t real = FasdgRealSize(precision);

  PetscFunctionBegin;
  if (arrays->state == s->op->state) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->state != s->op->state) PetscCall(FasdgSchwarzModel(s));
  if (!arrays->work) {
    for (int a = 0; a < 3; a++)
      arrays->along[a] = FasdgContractionMake(precision, a, (int[]){s->m, s->m, s->m}, s->m, 0);
    PetscCall(FasdgAllocate(3 * BoxSize(s) * real, &arrays->work));
    PetscCall(FasdgAllocate(s->op->level->nodes * real, &arrays->zeros));
    PetscCall(FasdgAllocate(s->op->level->nodes * real, &arrays->dump));
    PetscCall(FasdgHaloPrepare(s->halo, precision));
  }
  PetscCall(FasdgResize(0, s->spans.count * FasdgSchwarzEigenSize(s) * real, &arrays->eigen));
  FasdgArrayImport(precision, s->spans.count * FasdgSchwarzEigenSize(s), 1, s->eigen, arrays->eigen);
  PetscCall(PetscFree(arrays->inverses));
  if (s->models.count <= s->op->level->grid->active / 16) { /* a division takes longer than a load from the cache */
    PetscCall(FasdgAllocate(s->models.count * BoxSize(s) * real, &arrays->inverses));
    for (int32_t i = 0; i < s->models.count; i++) FASDG_TYPED(Invert, precision)
    (s, precision, i, FasdgAt(precision, FasdgAligned(arrays->inverses), i * BoxSize(s)));
  }
  arrays->state = s->op->state;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSchwarzAdd(FasdgSchwarz *s, FasdgPrecision precision, PetscBool transpose, PetscReal alpha,
                               const void *r, void *u)
{
  Sweep sweep = {s, precision, transpose, alpha, r, u};

  PetscFunctionBegin;
  PetscCall(FasdgSchwarzPrepare(s, precision));
  PetscCall(PetscLogEventBegin(FasdgEventSchwarz, 0, 0, 0, 0));
  PetscCall(FasdgHaloSweep(s->halo, precision, &s->schedule, FASDG_TYPED(Subdomains, precision), &sweep, r, u));
  PetscCall(PetscLogFlops((12.0 * s->m + 3) * s->m * s->m * s->m * s->op->level->grid->active));
  PetscCall(PetscLogEventEnd(FasdgEventSchwarz, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
