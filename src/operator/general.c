#include "operator/apply.h"

#define FASDG_TEMPLATE "operator/general_template.h"
#include "kernel/instantiate.h"

void FasdgGeneralAdd(const FasdgApplyPlan *plan, const FasdgTask *task, const FasdgStencil *stencil)
{
  FASDG_TYPED(Curved, plan->precision)(plan, task, stencil);
}
