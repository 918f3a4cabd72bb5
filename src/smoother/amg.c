#include "smoother/amg.h"
#include "kernel/array.h"
#include "operator/low_order.h"

/* For scalar problems in 3D, with a symmetric cycle. PETSc reads them in the application's locale, so they have no
   decimal point. The last ones halve the cost of a cycle, which pays if it is one of many sweeps. */
static const struct {
  const char *name, *value, *rival; /* another option that would set the same */
  PetscBool cheap;
} settings[] = {
    {"gamg_threshold", .value = "4e-2"},
    {"hypre_boomeramg_coarsen_type", .value = "HMIS"},
    {"hypre_boomeramg_interp_type", .value = "ext+i"},
    {"hypre_boomeramg_P_max", .value = "4"},
    {"hypre_boomeramg_strong_threshold", .value = "4e-1"},
    {"hypre_boomeramg_no_CF", .value = "true"},
    {"hypre_boomeramg_agg_nl", "1", NULL, PETSC_TRUE},
    {"hypre_boomeramg_relax_type_down", "l1-Gauss-Seidel", "hypre_boomeramg_relax_type_all", PETSC_TRUE},
    {"hypre_boomeramg_relax_type_up", "backward-l1-Gauss-Seidel", "hypre_boomeramg_relax_type_all", PETSC_TRUE},
};

static PetscErrorCode OptionName(PetscObject object, const char ending[], char name[512])
{
  const char *prefix;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptionsPrefix(object, &prefix));
  PetscCall(PetscSNPrintf(name, 512, "-%spc_%s", prefix ? prefix : "", ending));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAMGPushOptions(PetscObject object, PetscBool cheap, unsigned *added)
{
  PetscOptions options;
  PetscBool given;
  char name[512];

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions(object, &options));
  *added = 0;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(settings); i++) {
    if (settings[i].cheap && !cheap) continue;
    PetscCall(OptionName(object, settings[i].rival ? settings[i].rival : settings[i].name, name));
    PetscCall(PetscOptionsHasName(options, NULL, name, &given));
    PetscCall(OptionName(object, settings[i].name, name));
    if (!given) PetscCall(PetscOptionsHasName(options, NULL, name, &given));
    if (!given) PetscCall(PetscOptionsSetValue(options, name, settings[i].value));
    *added |= (unsigned)!given << i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAMGPopOptions(PetscObject object, unsigned added)
{
  PetscOptions options;
  char name[512];

  PetscFunctionBegin;
  PetscCall(PetscObjectGetOptions(object, &options));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(settings); i++) {
    PetscCall(OptionName(object, settings[i].name, name));
    if (added >> i & 1) PetscCall(PetscOptionsClearValue(options, name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreatePC(MPI_Comm comm, PetscObject owner, PC *pc)
{
  PetscOptions options;
  const char *prefix;
  unsigned added;

  PetscFunctionBegin;
  PetscCall(PCCreate(comm, pc));
  PetscCall(PetscObjectGetOptions(owner, &options));
  PetscCall(PetscObjectSetOptions((PetscObject)*pc, options));
  PetscCall(PetscObjectIncrementTabLevel((PetscObject)*pc, owner, 1));
  PetscCall(PetscObjectGetOptionsPrefix(owner, &prefix));
  PetscCall(PCSetOptionsPrefix(*pc, prefix));
  PetscCall(PCAppendOptionsPrefix(*pc, "fdschwarz_amg_"));
  PetscCall(PCSetType(*pc, FASDG_AMG_TYPE));
  PetscCall(FasdgAMGPushOptions((PetscObject)*pc, PETSC_TRUE, &added));
  const PetscErrorCode error = PCSetFromOptions(*pc);
  PetscCall(FasdgAMGPopOptions((PetscObject)*pc, added));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgLowOrderSetUp(FasdgOperator *op, const FasdgPieces *pieces, PetscObject owner,
                                  FasdgLowOrderSolver *solver)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(FasdgLowOrderClear(solver));
  PetscCall(CreatePC(op->level->grid->comm, owner, &solver->pc));
  PetscCall(FasdgOperatorLowOrder(op, &A));
  PetscCall(FasdgOperatorPin(op, pieces, NULL, A));
  PetscCall(MatCreateVecs(A, &solver->z, &solver->r));
  PetscCall(PCSetOperators(solver->pc, A, A));
  PetscCall(MatDestroy(&A));
  PetscCall(PCSetUp(solver->pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgLowOrderClear(FasdgLowOrderSolver *solver)
{
  PetscFunctionBegin;
  PetscCall(PCDestroy(&solver->pc));
  PetscCall(VecDestroy(&solver->r));
  PetscCall(VecDestroy(&solver->z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgLowOrderAdd(const FasdgLowOrderSolver *solver, FasdgPrecision precision, PetscReal alpha,
                                const void *r, void *u)
{
  const PetscScalar *z;
  PetscScalar *work;
  PetscInt n;

  PetscFunctionBegin;
  if (!solver->pc) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLocalSize(solver->r, &n));
  PetscCall(VecGetArrayWrite(solver->r, &work));
  FasdgArrayExport(precision, n, 1, r, 0, work);
  PetscCall(VecRestoreArrayWrite(solver->r, &work));
  const PetscBool flushed = FasdgFlushToZero(PETSC_FALSE);
  PetscCall(PCApply(solver->pc, solver->r, solver->z));
  FasdgFlushToZero(flushed);
  PetscCall(VecGetArrayWrite(solver->r, &work));
  PetscCall(VecGetArrayRead(solver->z, &z));
  FasdgArrayImport(precision, n, alpha, z, work);
  FasdgArrayUpdate(precision, n, 1, work, 1, u);
  PetscCall(VecRestoreArrayRead(solver->z, &z));
  PetscCall(VecRestoreArrayWrite(solver->r, &work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
