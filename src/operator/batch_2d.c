#include "kernel/ahead.h"
#include "operator/batch.h"

#define FASDG_DIM 2
#define FASDG_TEMPLATE "operator/batch_template.h"
#include "kernel/instantiate.h"

void FasdgBatchAdd2D(const FasdgApplyPlan *plan, const FasdgBatch *batch)
{
  FASDG_TYPED(Batch, plan->precision)(plan, batch);
}
