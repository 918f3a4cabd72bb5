/* The operator on single elements. */
#include "operator/sweep.h"

/* Finds an element among the active, frozen and ghost arrays. */
static inline int Segment(const FasdgGrid *grid, int32_t *e)
{
  if (*e < grid->active) return 0;
  *e -= grid->active;
  if (*e < grid->frozen) return 1;
  *e -= grid->frozen;
  return 2;
}

#define FASDG_TEMPLATE "operator/kernels_template.h"
#include "kernel/instantiate.h"

void FasdgSweepTasks(void *context, int32_t begin, int32_t end)
{
  const FasdgSweep *sweep = context;

  FASDG_TYPED(Tasks, sweep->precision)(sweep, begin, end);
}
