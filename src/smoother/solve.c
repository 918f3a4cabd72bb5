#include "smoother/solve.h"

#define FASDG_TEMPLATE "smoother/solve_template.h"
#include "kernel/instantiate.h"

void FasdgSubdomainCorrect(const FasdgSchwarz *s, FasdgPrecision precision, int32_t model, PetscBool transpose,
                           PetscReal alpha, void *box, void *work, const void *const next[2])
{
  const size_t real = FasdgRealSize(precision), bytes = s->op->level->nodes * real;
  const int calls = s->planes * (s->m - 1) * (int)((s->m * real + FASDG_VECTOR_BYTES - 1) / FASDG_VECTOR_BYTES);
  FasdgAhead ahead[2] = {FasdgAheadMake(next[0], bytes, calls), FasdgAheadMake(next[1], bytes, calls)};

  FASDG_TYPED(Correct, precision)(s, precision, FasdgTableKey(&s->models, model), transpose, alpha, box, work, ahead);
}
