/* The KSP ipcg: the inexact preconditioned conjugate gradient method of Golub and Ye, with fused vector updates. */
#include "kernel/array.h"
#include "plugin/watch.h"

enum { RESIDUAL, PRECONDITIONED, DIRECTION, IMAGE, VECTORS };

static PetscErrorCode KSPSetUp_IPCG(KSP ksp)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPSetWorkVecs(ksp, VECTORS));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscTryMethod(pc, "PCFasmgExpect_C", (PC, KSP), (pc, ksp)); /* so that it sets up the right cycle at once */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* x.y and x.z */
static PetscErrorCode Dots(Vec x, Vec y, Vec z, double dots[2])
{
  const Vec vectors[3] = {x, y, z};
  const PetscScalar *arrays[3];
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(x, &n));
  for (int i = 0; i < 3; i++) PetscCall(VecGetArrayRead(vectors[i], arrays + i));
  FasdgArrayDots(FASDG_DOUBLE, n, arrays[0], arrays[1], arrays[2], dots);
  for (int i = 0; i < 3; i++) PetscCall(VecRestoreArrayRead(vectors[i], arrays + i));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, 2, MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)x)));
  PetscCall(PetscLogFlops(4.0 * n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Step(KSP ksp, PetscReal alpha, PetscReal *norm)
{
  const Vec r = ksp->work[RESIDUAL];
  const PetscScalar *p, *q;
  PetscScalar *solution, *residual;
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(r, &n));
  PetscCall(VecGetArrayRead(ksp->work[DIRECTION], &p));
  PetscCall(VecGetArrayRead(ksp->work[IMAGE], &q));
  PetscCall(VecGetArray(ksp->vec_sol, &solution));
  PetscCall(VecGetArray(r, &residual));
  double squares = FasdgArrayStep(FASDG_DOUBLE, n, alpha, p, q, solution, residual);
  PetscCall(VecRestoreArray(r, &residual));
  PetscCall(VecRestoreArray(ksp->vec_sol, &solution));
  PetscCall(VecRestoreArrayRead(ksp->work[IMAGE], &q));
  PetscCall(VecRestoreArrayRead(ksp->work[DIRECTION], &p));
  PetscCall(PetscLogFlops(6.0 * n));
  if (ksp->normtype == KSP_NORM_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &squares, 1, MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)ksp)));
  *norm = PetscSqrtReal(squares);
  PetscCall(PetscObjectComposedDataSetReal((PetscObject)r, FasdgNormKey, *norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Judge(KSP ksp, PetscReal norm)
{
  PetscFunctionBegin;
  KSPCheckNorm(ksp, norm);
  ksp->rnorm = norm;
  PetscCall(KSPLogResidualHistory(ksp, norm));
  PetscCall(KSPMonitor(ksp, ksp->its, norm));
  PetscCall(ksp->converged(ksp, ksp->its, norm, &ksp->reason, ksp->cnvP));
  if (!ksp->reason && ksp->its >= ksp->max_it)
    ksp->reason = ksp->normtype == KSP_NORM_NONE ? KSP_CONVERGED_ITS : KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(KSP ksp, Mat A, PetscBool zero, PetscReal *norm)
{
  const Vec r = ksp->work[RESIDUAL];

  PetscFunctionBegin;
  if (zero) PetscCall(VecCopy(ksp->vec_rhs, r));
  else {
    PetscCall(KSP_MatMult(ksp, A, ksp->vec_sol, r));
    PetscCall(VecAYPX(r, -1, ksp->vec_rhs));
  }
  if (ksp->normtype != KSP_NORM_NONE) PetscCall(VecNorm(r, NORM_2, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The updated residual goes on falling where round-off stops the true one, so the true one has the last word. If it
   misses the tolerance the iteration starts afresh from it, for as long as that helps. */
static PetscErrorCode Verify(KSP ksp, Mat A, PetscReal updated, PetscReal *verified)
{
  const PetscReal before = *verified;

  PetscFunctionBegin;
  PetscCall(Residual(ksp, A, PETSC_FALSE, verified));
  const PetscBool stalled = (PetscBool)(*verified > before / 2);
  const PetscBool met = (PetscBool)(*verified <= (stalled ? FASDG_TOLERANCE_SLACK : 1) * ksp->ttol);
  PetscCall(Judge(ksp, met ? updated : *verified));
  if (!ksp->reason && stalled) ksp->reason = KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The frozen coupling is not symmetric. Conjugate directions then take three times the steps of the cycle alone. */
static PetscErrorCode IsLopsided(Mat A, PetscBool *lopsided)
{
  FasdgSystem system;
  PetscBool known, symmetric;

  PetscFunctionBegin;
  PetscCall(FasdgMatGetSystem(A, &system));
  PetscCall(MatIsSymmetricKnown(A, &known, &symmetric));
  *lopsided = (PetscBool)(system.problem && known && !symmetric);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The paper's Algorithm 6, starting with p = z, and with r - r_0 written as -alpha q. On a lopsided operator each step
   minimises the residual along z instead. */
static PetscErrorCode KSPSolve_IPCG(KSP ksp)
{
  const Vec r = ksp->work[RESIDUAL], z = ksp->work[PRECONDITIONED], p = ksp->work[DIRECTION], q = ksp->work[IMAGE];
  PetscReal norm = 0, verified, curvature = 0;
  double dots[2];
  PetscBool lopsided;
  Mat A;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(ksp->pc, &A, NULL));
  PetscCall(IsLopsided(A, &lopsided));
  ksp->its = 0;
  PetscCall(Residual(ksp, A, ksp->guess_zero, &norm));
  PetscCall(Judge(ksp, verified = norm));
  for (PetscBool fresh = PETSC_TRUE; !ksp->reason;) {
    PetscCall(KSP_PCApply(ksp, r, fresh || lopsided ? p : z));
    if (!fresh && !lopsided) {
      PetscCall(Dots(z, q, q, dots));
      PetscCall(VecAYPX(p, -dots[0] / curvature, z));
    }
    PetscCall(KSP_MatMult(ksp, A, p, q));
    PetscCall(Dots(lopsided ? q : p, q, r, dots));
    curvature = dots[0];
    KSPCheckDot(ksp, curvature);
    if (curvature < 0) ksp->reason = KSP_DIVERGED_INDEFINITE_MAT;
    else if (curvature == 0)
      ksp->reason = ksp->normtype == KSP_NORM_NONE ? KSP_CONVERGED_HAPPY_BREAKDOWN : KSP_DIVERGED_BREAKDOWN;
    else {
      PetscCall(Step(ksp, dots[1] / curvature, &norm));
      ksp->its++;
      fresh = (PetscBool)(ksp->normtype != KSP_NORM_NONE && norm <= fmax(ksp->ttol, PETSC_MACHINE_EPSILON * verified));
      PetscCall(fresh ? Verify(ksp, A, norm, &verified) : Judge(ksp, norm));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPCreate_IPCG(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_LEFT, 3));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_LEFT, 1));
  ksp->ops->setup = KSPSetUp_IPCG;
  ksp->ops->solve = KSPSolve_IPCG;
  ksp->ops->buildsolution = KSPBuildSolutionDefault;
  ksp->ops->buildresidual = KSPBuildResidualDefault;
  PetscFunctionReturn(PETSC_SUCCESS);
}
