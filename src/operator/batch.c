#include "operator/batch.h"
#include "kernel/ahead.h"

#define FASDG_TEMPLATE "operator/batch_template.h"
#include "kernel/instantiate.h"

void FasdgBatchAdd(const FasdgApplyPlan *plan, const FasdgBatch *batch)
{
  FASDG_TYPED(Batch, plan->precision)(plan, batch);
}
