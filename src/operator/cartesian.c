#include "kernel/ahead.h"
#include "operator/apply.h"

#define FASDG_TEMPLATE "operator/cartesian_template.h"
#include "kernel/instantiate.h"

void FasdgCartesianAdd(const FasdgApplyPlan *plan, const FasdgTask *task, const FasdgStencil *stencil)
{
  FASDG_TYPED(Cartesian, plan->precision)(plan, task, stencil);
}

PetscBool FasdgCartesianMatrix(const FasdgBasis *basis, const FasdgLine *line, PetscBool along_rows, PetscReal matrix[])
{
  const int n = basis->n, m = n + 2, even = (m + 1) / 2;
  const PetscBool symmetric = (PetscBool)(line->penalty[0] == line->penalty[1] && line->flux[0] == line->flux[1] &&
                                          line->linked[0] == line->linked[1]);
  PetscReal plain[(FASDG_MAX_NODES + 2) * (FASDG_MAX_NODES + 2)];
  const PetscBool as_is = (PetscBool)(n > FASDG_MOST_BY_LINES || (!along_rows && !symmetric));

  FasdgLineMatrix(basis, line, as_is ? matrix : plain);
  if (as_is) return PETSC_FALSE;
  for (int j = 0; j < m; j++)
    for (int i = 0; i < m; i++) {
      const int half = i < even ? i : i - even;
      if (along_rows) matrix[i + m * j] = plain[(i < n ? i + 1 : i == n ? 0 : i) + m * j];
      else matrix[i + m * j] = (plain[half + m * j] + (i < even ? 1 : -1) * plain[half + m * (m - 1 - j)]) / 2;
    }
  return (PetscBool)!along_rows;
}
