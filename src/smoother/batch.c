#include "kernel/ahead.h"
#include "smoother/schwarz.h"

enum { LEAST_WITH_RIM = 7, FIRST_CACHE_BYTES = 32 << 10 };

#define FASDG_TEMPLATE "smoother/batch_template.h"
#include "kernel/instantiate.h"

void FasdgSolveBatches(void *sweep, int32_t begin, int32_t end)
{
  FASDG_TYPED(Batches, ((const FasdgSweep *)sweep)->precision)(sweep, begin, end);
}
