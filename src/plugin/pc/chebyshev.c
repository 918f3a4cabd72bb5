/* The interval of a Chebyshev smoother that the default method has chosen. */
#include "plugin/pc/hierarchy.h"
#include "smoother/constants.h"

static PetscErrorCode IsOurs(const FasdgSolver *solver, PetscBool *ours)
{
  static const char *const options[] = {"-ksp_type", "-ksp_chebyshev_eigenvalues", "-ksp_chebyshev_esteig",
                                        "-ksp_chebyshev_kind"};
  const PetscObject ksp = (PetscObject)solver->ksp;
  PetscBool named = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare(ksp, KSPCHEBYSHEV, ours));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(options) && *ours && !named; i++)
    PetscCall(PetscOptionsHasName(ksp->options, ksp->prefix, options[i], &named));
  *ours = (PetscBool)(*ours && !named && solver->ksp_type && !strcmp(solver->ksp_type, KSPCHEBYSHEV));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSolverChooseInterval(FasdgSolver *solver, PetscBool reuse, PetscReal interval[2])
{
  FasdgSchwarz *schwarz = NULL;
  PetscBool ours;

  PetscFunctionBegin;
  interval[0] = interval[1] = 0;
  PetscCall(IsOurs(solver, &ours));
  if (ours && !solver->ksp->max_it) PetscCall(KSPChebyshevSetEigenvalues(solver->ksp, 2, 1)); /* else PETSc estimates */
  else if (ours) PetscCall(FasdgFdschwarzGetSweep(solver->ksp->pc, &schwarz));
  if (!schwarz) PetscFunctionReturn(PETSC_SUCCESS);
  if (schwarz->estimated < schwarz->op->updated && !(reuse && schwarz->estimated)) {
    PetscCall(FasdgSchwarzLargestEigenvalue(schwarz, &schwarz->largest));
    schwarz->estimated = FasdgNow();
  }
  /* More steps reach further down, but the interval must stay wide of the eigenvalues off the real axis. */
  const PetscReal steps = (PetscReal)PetscClipInterval(solver->ksp->max_it, 1, FASDG_MOST_CHEBYSHEV_DEGREE);
  interval[1] = FASDG_CHEBYSHEV_MARGIN * schwarz->largest;
  interval[0] = interval[1] * PetscMin(0.4 / steps, 1.6 / (steps * steps));
  PetscCall(KSPChebyshevSetEigenvalues(solver->ksp, interval[1], interval[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
