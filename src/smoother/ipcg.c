#include "smoother/ipcg.h"
#include "kernel/array.h"

/* x.y and x.z */
static PetscErrorCode Dots(const FasdgIpcg *cg, const void *x, const void *y, const void *z, double dots[2])
{
  PetscFunctionBegin;
  FasdgArrayDots(cg->precision, cg->n, x, y, z, dots);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, 2, MPI_DOUBLE, MPI_SUM, cg->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgIpcgDirection(const FasdgIpcg *cg, const void *z, const void *q, void *p)
{
  double dots[2];

  PetscFunctionBegin;
  PetscCall(Dots(cg, z, q, q, dots));
  FasdgArrayUpdate(cg->precision, cg->n, 1, z, -dots[0] / cg->curvature, p);
  PetscCall(PetscLogFlops(4.0 * (PetscLogDouble)cg->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgIpcgStep(FasdgIpcg *cg, const void *p, const void *q, void *x, void *r, PetscBool *moved)
{
  double dots[2];

  PetscFunctionBegin;
  PetscCall(Dots(cg, cg->minimal_residual ? q : p, q, r, dots));
  if (!cg->sign) cg->sign = dots[0] < 0 ? -1 : 1;
  *moved = (PetscBool) !(cg->sign * dots[0] <= 0); /* NaN must reach the solution */
  cg->curvature = dots[0];
  if (*moved) cg->squares = FasdgArrayStep(cg->precision, cg->n, dots[1] / dots[0], p, q, x, r);
  PetscCall(PetscLogFlops(10.0 * (PetscLogDouble)cg->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}
