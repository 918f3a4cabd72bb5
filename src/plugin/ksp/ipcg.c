/* The KSP ipcg: conjugate gradients that allow a varying preconditioner, with fused vector updates. */
#include "smoother/ipcg.h"
#include "plugin/ksp/ipcg.h"
#include "plugin/ksp/stopping.h"
#include <petsc/private/kspimpl.h>

PetscInt FasdgNormKey;

enum { RESIDUAL, PRECONDITIONED, DIRECTION, IMAGE, VECTORS };

static PetscErrorCode KSPSetUp_IPCG(KSP ksp)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPSetWorkVecs(ksp, VECTORS));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscTryMethod(pc, "PCFasmgSetOuter_C", (PC, KSP), (pc, ksp)); /* so that it sets up the right cycle at once */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Direction(KSP ksp, const FasdgIpcg *cg)
{
  const PetscScalar *z, *q;
  PetscScalar *p;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(ksp->work[PRECONDITIONED], &z));
  PetscCall(VecGetArrayRead(ksp->work[IMAGE], &q));
  PetscCall(VecGetArray(ksp->work[DIRECTION], &p));
  PetscCall(FasdgIpcgDirection(cg, z, q, p));
  PetscCall(VecRestoreArray(ksp->work[DIRECTION], &p));
  PetscCall(VecRestoreArrayRead(ksp->work[IMAGE], &q));
  PetscCall(VecRestoreArrayRead(ksp->work[PRECONDITIONED], &z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Step(KSP ksp, FasdgIpcg *cg, PetscBool *moved)
{
  const PetscScalar *p, *q;
  PetscScalar *x, *r;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(ksp->work[DIRECTION], &p));
  PetscCall(VecGetArrayRead(ksp->work[IMAGE], &q));
  PetscCall(VecGetArray(ksp->vec_sol, &x));
  PetscCall(VecGetArray(ksp->work[RESIDUAL], &r));
  PetscCall(FasdgIpcgStep(cg, p, q, x, r, moved));
  PetscCall(VecRestoreArray(ksp->work[RESIDUAL], &r));
  PetscCall(VecRestoreArray(ksp->vec_sol, &x));
  PetscCall(VecRestoreArrayRead(ksp->work[IMAGE], &q));
  PetscCall(VecRestoreArrayRead(ksp->work[DIRECTION], &p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool NormNeedsPreconditioner(KSP ksp)
{
  return (PetscBool)(ksp->normtype == KSP_NORM_PRECONDITIONED || ksp->normtype == KSP_NORM_NATURAL);
}

/* The norm of the residual. If it takes the preconditioned one, that is left in z. */
static PetscErrorCode Norm(KSP ksp, const FasdgIpcg *cg, Vec z, PetscReal *norm)
{
  const Vec r = ksp->work[RESIDUAL];

  PetscFunctionBegin;
  *norm = 0;
  if (NormNeedsPreconditioner(ksp)) PetscCall(KSP_PCApply(ksp, r, z));
  if (ksp->normtype == KSP_NORM_PRECONDITIONED) PetscCall(VecNorm(z, NORM_2, norm));
  else if (ksp->normtype == KSP_NORM_NATURAL) {
    PetscCall(VecDot(z, r, norm));
    *norm = PetscSqrtReal(PetscAbsReal(*norm));
  } else if (ksp->normtype == KSP_NORM_UNPRECONDITIONED) {
    if (ksp->its) PetscCallMPI(MPI_Allreduce(&cg->squares, norm, 1, MPIU_REAL, MPI_SUM, cg->comm));
    else PetscCall(VecDot(r, r, norm));
    *norm = PetscSqrtReal(*norm);
    PetscCall(PetscObjectComposedDataSetReal((PetscObject)r, FasdgNormKey, *norm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestConvergence(KSP ksp, const FasdgIpcg *cg, Vec z)
{
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(Norm(ksp, cg, z, &norm));
  KSPCheckNorm(ksp, norm);
  ksp->rnorm = norm;
  PetscCall(KSPLogResidualHistory(ksp, norm));
  PetscCall(KSPMonitor(ksp, ksp->its, norm));
  PetscCall(ksp->converged(ksp, ksp->its, norm, &ksp->reason, ksp->cnvP));
  if (!ksp->reason && ksp->its >= ksp->max_it)
    ksp->reason = ksp->normtype == KSP_NORM_NONE ? KSP_CONVERGED_ITS : KSP_DIVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The frozen coupling is not symmetric. Conjugate directions then take three times the steps of the cycle alone. */
static PetscErrorCode IsNonsymmetric(Mat A, PetscBool *nonsymmetric)
{
  FasdgSystem system;
  PetscBool known, symmetric;

  PetscFunctionBegin;
  PetscCall(FasdgMatGetSystem(A, &system));
  PetscCall(MatIsSymmetricKnown(A, &known, &symmetric));
  *nonsymmetric = (PetscBool)(system.problem && known && !symmetric);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(KSP ksp, Mat A, FasdgIpcg *cg)
{
  const Vec r = ksp->work[RESIDUAL];
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(r, &n));
  *cg = (FasdgIpcg){.comm = PetscObjectComm((PetscObject)ksp), .precision = FASDG_DOUBLE, .n = n};
  PetscCall(IsNonsymmetric(A, &cg->minimal_residual));
  ksp->its = 0;
  if (ksp->guess_zero) PetscCall(VecCopy(ksp->vec_rhs, r));
  else {
    PetscCall(KSP_MatMult(ksp, A, ksp->vec_sol, r));
    PetscCall(VecAYPX(r, -1, ksp->vec_rhs));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Iterate(KSP ksp)
{
  const Vec p = ksp->work[DIRECTION];
  PetscBool moved = PETSC_TRUE;
  FasdgIpcg cg;
  Mat A;

  PetscFunctionBegin;
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(Begin(ksp, A, &cg));
  for (; moved; ksp->its += moved) {
    const Vec z = FasdgIpcgRestarts(&cg) ? p : ksp->work[PRECONDITIONED];
    PetscCall(TestConvergence(ksp, &cg, z));
    if (ksp->reason) PetscFunctionReturn(PETSC_SUCCESS);
    if (!NormNeedsPreconditioner(ksp)) PetscCall(KSP_PCApply(ksp, ksp->work[RESIDUAL], z));
    if (z != p) PetscCall(Direction(ksp, &cg));
    PetscCall(KSP_MatMult(ksp, A, p, ksp->work[IMAGE]));
    PetscCall(Step(ksp, &cg, &moved));
    KSPCheckDot(ksp, cg.curvature);
  }
  ksp->reason = cg.curvature != 0                ? KSP_DIVERGED_INDEFINITE_MAT
                : ksp->normtype == KSP_NORM_NONE ? KSP_CONVERGED_HAPPY_BREAKDOWN
                                                 : KSP_DIVERGED_BREAKDOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KSPSolve_IPCG(KSP ksp)
{
  PetscFunctionBegin;
  if (ksp->normtype != KSP_NORM_NONE) PetscCall(FasdgCheckSolveVectors(ksp)); /* a smoother needs no reduction */
  PetscCall(FasdgVerifiedSolve(ksp, Iterate, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode KSPCreate_IPCG(KSP ksp)
{
  PetscFunctionBegin;
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_LEFT, 3));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_PRECONDITIONED, PC_LEFT, 2));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NATURAL, PC_LEFT, 2));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_LEFT, 1));
  ksp->ops->setup = KSPSetUp_IPCG;
  ksp->ops->solve = KSPSolve_IPCG;
  ksp->ops->buildsolution = KSPBuildSolutionDefault;
  ksp->ops->buildresidual = KSPBuildResidualDefault;
  PetscFunctionReturn(PETSC_SUCCESS);
}
