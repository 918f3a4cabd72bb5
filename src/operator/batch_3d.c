#include "kernel/ahead.h"
#include "operator/batch.h"

#define FASDG_DIM 3
#define FASDG_TEMPLATE "operator/batch_template.h"
#include "kernel/instantiate.h"

void FasdgBatchAdd3D(const FasdgApplyPlan *plan, const FasdgBatch *batch)
{
  FASDG_TYPED(Batch, plan->precision)(plan, batch);
}
