/* A PETSc solver on one level. */
#include "plugin/hierarchy.h"

/* Whether an object's type is still the one that it got by default. */
static PetscErrorCode IsDefault(PetscObject object, const char option[], const char type[], PetscBool *is_default)
{
  PetscBool named;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare(object, type, is_default));
  PetscCall(PetscOptionsHasName(object->options, object->prefix, option, &named));
  *is_default = (PetscBool)(!type || (*is_default && !named));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSolverConfigure(FasdgSolver *solver, KSP ksp, KSPType ksp_type, PCType pc_type, PetscInt max_it)
{
  PetscBool own_ksp, own_pc, named, changed = (PetscBool)(solver->ksp != ksp);
  PC pc;

  PetscFunctionBegin;
  if (changed) *solver = (FasdgSolver){.ksp = ksp, .max_it = ksp->max_it, .r = solver->r, .z = solver->z};
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(IsDefault((PetscObject)ksp, "-ksp_type", solver->ksp_type, &own_ksp));
  PetscCall(IsDefault((PetscObject)pc, "-pc_type", solver->pc_type, &own_pc));
  PetscCall(PetscOptionsHasName(((PetscObject)ksp)->options, ((PetscObject)ksp)->prefix, "-ksp_max_it", &named));
  if (own_ksp) {
    changed |= solver->ksp_type && strcmp(solver->ksp_type, ksp_type) != 0;
    PetscCall(KSPSetType(ksp, solver->ksp_type = ksp_type));
  }
  if (own_pc) PetscCall(PCSetType(pc, solver->pc_type = pc_type));
  if (named) solver->max_it = -1;
  else if (ksp->max_it == solver->max_it) ksp->max_it = solver->max_it = max_it;
  if (changed) PetscCall(KSPSetFromOptions(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSolverConfigureSmoother(FasdgSolver *solver, KSP ksp, const FasdgLevelMethod *method,
                                            PetscBool transposed)
{
  PetscFunctionBegin;
  PetscCall(FasdgSolverConfigure(solver, ksp, method->smoother, PCFDSCHWARZ, PetscMax(1, method->pre)));
  PetscCall(FasdgFdschwarzSetDefaults(ksp->pc, &method->schwarz, transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Correct(void *context, PetscInt steps, PetscBool transpose, const PetscReal r[], PetscReal z[])
{
  const FasdgSolver *solver = context;
  const PetscInt max_it = solver->ksp->max_it;

  PetscFunctionBegin;
  PetscCall(VecPlaceArray(solver->r, r));
  PetscCall(VecPlaceArray(solver->z, z));
  solver->ksp->max_it = steps;
  solver->ksp->guess_zero = PETSC_TRUE;
  const PetscErrorCode error = (transpose ? KSPSolveTranspose : KSPSolve)(solver->ksp, solver->r, solver->z);
  solver->ksp->max_it = max_it;
  PetscCall(VecResetArray(solver->r));
  PetscCall(VecResetArray(solver->z));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVectors(FasdgSolver *solver)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)solver->ksp);
  PetscInt n, total;
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCall(MatGetLocalSize(solver->ksp->pc->mat, &n, NULL));
  PetscCall(MatGetSize(solver->ksp->pc->mat, &total, NULL));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  for (int i = 0; i < 2; i++) {
    Vec *v = i ? &solver->z : &solver->r;
    PetscCall(size > 1 ? VecCreateMPIWithArray(comm, 1, n, total, NULL, v)
                       : VecCreateSeqWithArray(comm, 1, n, NULL, v));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSolverDescribe(FasdgSolver *solver, PetscInt steps, PetscBool smooths, FasdgSmoother *smoother)
{
  const KSP ksp = solver->ksp;
  PetscBool richardson, ipcg;

  PetscFunctionBegin;
  *smoother = (FasdgSmoother){.kind = FASDG_EXTERNAL,
                              .steps = smooths && ksp->max_it == solver->max_it ? steps : ksp->max_it,
                              .correct = Correct,
                              .context = solver};
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &richardson));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPIPCG, &ipcg));
  const FasdgRichardsonData *data = richardson ? ksp->data : NULL;
  if (smooths) PetscCall(FasdgSolverChooseInterval(solver, smoother->interval));
  if (smooths && (ipcg || (data && !data->self_scale) || smoother->interval[1] > 0) && !ksp->numbermonitors &&
      ksp->converged == KSPConvergedSkip)
    PetscCall(FasdgFdschwarzGetSweep(ksp->pc, &smoother->schwarz));
  if (smoother->schwarz) {
    smoother->kind = ipcg ? FASDG_SCG : FASDG_WAS;
    smoother->damping = data ? data->scale : 1;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!solver->r) PetscCall(CreateVectors(solver));
  PetscCall(KSPSetUp(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSolverClear(FasdgSolver *solver)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&solver->r));
  PetscCall(VecDestroy(&solver->z));
  PetscFunctionReturn(PETSC_SUCCESS);
}
