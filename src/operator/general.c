#include "operator/sweep.h"

#define FASDG_TEMPLATE "operator/general_template.h"
#include "kernel/instantiate.h"

void FasdgGeneralAdd(const FasdgSweep *sweep, const FasdgTask *task, const FasdgStencil *stencil)
{
  FASDG_TYPED(Curved, sweep->precision)(sweep, task, stencil);
}
