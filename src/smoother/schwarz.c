/* The sweep: the paper's design principles 9 and 10. */
#include "smoother/schwarz.h"
#include "kernel/array.h"
#include "smoother/solve.h"

typedef struct {
  const FasdgSchwarz *schwarz;
  FasdgPrecision precision;
  PetscBool transpose;
  PetscReal alpha;
  const void *r;
  void *u;
} Sweep;

#define FASDG_TEMPLATE "smoother/schwarz_template.h"
#include "kernel/instantiate.h"

/* Whether S and W S have their even modes first and their odd ones last. */
static uint8_t IsSymmetric(int m, const PetscReal *eigen)
{
  PetscReal most = 0, defect = 0;

  for (const PetscReal *S = eigen; S <= eigen + 2 * m * m; S += 2 * m * m)
    for (int j = 0; j < m; j++)
      for (int i = 0; i < m; i++) {
        most = PetscMax(most, PetscAbsReal(S[i + m * j]));
        defect = PetscMax(defect, PetscAbsReal(S[i + m * j] - (2 * j < m ? 1 : -1) * S[m - 1 - i + m * j]));
      }
  return defect < 1e-12 * most;
}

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
    PetscCall(FasdgAllocate(2 * FasdgSubdomainWork(s->m) * real, &arrays->work));
    PetscCall(FasdgAllocate(s->op->level->nodes * real, &arrays->zeros));
    PetscCall(FasdgAllocate(s->op->level->nodes * real, &arrays->dump));
    PetscCall(FasdgHaloPrepare(s->halo, precision));
  }
  PetscCall(FasdgResize(0, s->spans.count * FasdgSchwarzEigenSize(s) * real, &arrays->eigen));
  FasdgArrayImport(precision, s->spans.count * FasdgSchwarzEigenSize(s), 1, s->eigen, arrays->eigen);
  PetscCall(FasdgResize(0, s->spans.count, &arrays->symmetric));
  for (int32_t i = 0; i < s->spans.count; i++)
    arrays->symmetric[i] = IsSymmetric(s->m, s->eigen + i * FasdgSchwarzEigenSize(s));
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
  if (s->settings.fitted) PetscCall(FasdgBalanceBegin(&s->balance, s->op, precision, transpose, &sweep.r, &sweep.u));
  PetscCall(
      FasdgHaloSweep(s->halo, precision, &s->schedule, FASDG_TYPED(Subdomains, precision), &sweep, sweep.r, sweep.u));
  FasdgBalanceEnd(&s->balance, s->op, precision, transpose, u);
  PetscCall(PetscLogFlops((12.0 * s->m + 3) * s->m * s->m * s->m * s->op->level->grid->active));
  PetscCall(PetscLogEventEnd(FasdgEventSchwarz, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
