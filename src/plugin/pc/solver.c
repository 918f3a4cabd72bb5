/* A PETSc solver on one level. */
#include "operator/assemble.h"
#include "plugin/pc/hierarchy.h"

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
  PetscBool own_ksp, own_pc, named, changed = (PetscBool)(solver->ksp != ksp || !solver->configured);
  PC pc;

  PetscFunctionBegin;
  if (solver->ksp != ksp) {
    PetscCall(FasdgSolverClear(solver));
    *solver = (FasdgSolver){.ksp = ksp, .max_it = ksp->max_it};
  }
  solver->configured = PETSC_TRUE;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(IsDefault((PetscObject)ksp, "-ksp_type", solver->ksp_type, &own_ksp));
  PetscCall(IsDefault((PetscObject)pc, "-pc_type", solver->pc_type, &own_pc));
  PetscCall(PetscOptionsHasName(((PetscObject)ksp)->options, ((PetscObject)ksp)->prefix, "-ksp_max_it", &named));
  solver->own_type = own_ksp;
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
  FasdgSchwarzSettings settings = method->schwarz;
  PetscBool undamped, scg;

  PetscFunctionBegin;
  PetscCall(FasdgSolverConfigure(solver, ksp, method->smoother, PCFDSCHWARZ, PetscMax(1, method->pre)));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &undamped));
  if (undamped) settings.chains = PETSC_FALSE; /* with which a sweep overshoots */
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPIPCG, &scg));
  if (!scg) settings.slack = PETSC_FALSE;
  PetscCall(FasdgFdschwarzSetDefaults(ksp->pc, &settings, transposed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSolverBearsStrongerSweeps(const FasdgSolver *solver, PetscBool *bears)
{
  PetscBool schwarz, scg, same;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)solver->ksp->pc, PCFDSCHWARZ, &schwarz));
  PetscCall(PetscObjectTypeCompare((PetscObject)solver->ksp, KSPIPCG, &scg));
  PetscCall(PetscObjectTypeCompare((PetscObject)solver->ksp, solver->ksp_type, &same));
  *bears = (PetscBool)(schwarz && (scg || (same && solver->own_type)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSolverIsDefaultSmoother(const FasdgSolver *solver, PetscBool *is_default)
{
  PetscBool schwarz, same;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)solver->ksp->pc, PCFDSCHWARZ, &schwarz));
  PetscCall(PetscObjectTypeCompare((PetscObject)solver->ksp, solver->ksp_type, &same));
  *is_default = (PetscBool)(schwarz && same && solver->own_type && solver->ksp->max_it == solver->max_it);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A PC that we do not know gets entries. */
static PetscErrorCode NeedsEntries(PC pc, PetscBool *needs)
{
  PetscBool matrix_free, composite, krylov;
  PetscInt count = 0;
  KSP ksp;
  PC part;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &matrix_free, PCFDSCHWARZ, PCJACOBI, PCNONE, PCMG, PCMAT, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCCOMPOSITE, &composite));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCKSP, &krylov));
  *needs = (PetscBool) !(matrix_free || composite || krylov);
  if (composite) PetscCall(PCCompositeGetNumberPC(pc, &count));
  for (PetscInt i = 0; i < count && !*needs; i++) {
    PetscCall(PCCompositeGetPC(pc, i, &part));
    PetscCall(NeedsEntries(part, needs));
  }
  if (krylov) {
    PetscCall(PCKSPGetKSP(pc, &ksp));
    PetscCall(KSPGetPC(ksp, &part));
    PetscCall(NeedsEntries(part, needs));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pattern may change with the coefficients, and only a new matrix is sure to get a new symbolic factorisation.
   A user's shell gets entries on the root only, where they are cheap. */
PetscErrorCode FasdgSolverSetOperator(FasdgSolver *solver, Mat A, PetscBool reuse)
{
  PetscBool entries, shell;
  FasdgSystem system;
  PC pc;

  PetscFunctionBegin;
  PetscCall(FasdgMatGetSystem(A, &system));
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(NeedsEntries(pc, &entries));
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCSHELL, &shell));
  if (shell && system.level) entries = PETSC_FALSE;
  if (!entries || (!reuse && solver->assembly < system.problem->operators[system.level]->updated))
    PetscCall(MatDestroy(&solver->assembled));
  if (entries && !solver->assembled) {
    PetscCall(FasdgMatAssemble(system, &solver->assembled));
    PetscCall(FasdgOperatorPin(system.problem->operators[system.level], system.problem->pieces + system.level, NULL,
                               solver->assembled));
    solver->assembly = FasdgNow();
  }
  PetscCall(KSPSetOperators(solver->ksp, A, entries ? solver->assembled : A));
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

PetscErrorCode FasdgSolverDescribe(FasdgSolver *solver, PetscInt steps, PetscBool smooths, PetscBool reuse,
                                   FasdgSmoother *smoother)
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
  if (smooths) PetscCall(FasdgSolverChooseInterval(solver, reuse, smoother->interval));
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
  PetscCall(MatDestroy(&solver->assembled));
  PetscFunctionReturn(PETSC_SUCCESS);
}
