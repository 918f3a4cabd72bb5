/* The coefficients and sources within the domain. */
#include "problem/coefficients.h"
#include "plugin/dm/dm.h"

static PetscErrorCode CheckLinear(DM dm, DMFasdgCoefficient c)
{
  PetscFunctionBegin;
  PetscCheck((unsigned)c <= DM_FASDG_DIFFUSIVITY_FACTOR, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "Unknown coefficient %d. Use a value of DMFasdgCoefficient", (int)c);
  PetscCheck((int)c < FASDG_COEFFICIENTS, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONG,
             "A nonlinear coefficient has no values of its own. Give it to DMFasdgSetCoefficientFunction");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFunction(DM dm, DMFasdgCoefficient c, FasdgFunction function)
{
  FasdgProblem *problem;
  FasdgProblemData *data;

  PetscFunctionBegin;
  PetscCall(CheckLinear(dm, c));
  PetscCall(FasdgDMGetData(dm, &problem, &data));
  data->functions[c] = function;
  if (problem) PetscCall(PetscFree(problem->nodal[c]));
  PetscCall(FasdgDMChanged(dm, FasdgCoefficientKinds[c].change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetNonlinear(DM dm, FasdgNonlinearKind kind, FasdgNonlinearCoefficient coefficient)
{
  FasdgProblem *problem;
  FasdgProblemData *data;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetData(dm, &problem, &data));
  data->nonlinear[kind] = coefficient;
  PetscCall(FasdgDMChanged(dm, FASDG_CHANGE_NU)); /* linearisations overwrite the coefficients on the levels */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetCoefficientFunction(DM dm, DMFasdgCoefficient c, DMFasdgPointsFunction *function,
                                             void *context)
{
  if (c != DM_FASDG_REACTION && c != DM_FASDG_DIFFUSIVITY_FACTOR)
    return SetFunction(dm, c, (FasdgFunction){NULL, function, context});
  return SetNonlinear(dm, c == DM_FASDG_REACTION ? FASDG_REACTION : FASDG_NU_FACTOR,
                      (FasdgNonlinearCoefficient){NULL, function, context});
}

PetscErrorCode DMFasdgSetCoefficient(DM dm, DMFasdgCoefficient c, const char materials[], const PetscReal values[])
{
  FasdgRule rule = {.kind = FASDG_RULE_COEFFICIENT, .coefficient = c};
  DM_Fasdg *state;
  FasdgFault fault = {0};

  PetscFunctionBegin;
  PetscCall(CheckLinear(dm, c));
  PetscCall(FasdgDMGet(dm, &state));
  const FasdgCoefficientKind *kind = FasdgCoefficientKinds + c;
  const int plane =
      state->source.dim == 2 || state->source.filename[0] || state->source.plex; /* it may be, until set-up */
  const char *flaw =
      values ? FasdgCoefficientFlaw(state->problem ? state->problem->mesh->root->dim : 3 - plane, c, values, 1)
             : "given";
  if (flaw) FasdgFaultNote(&fault, PETSC_ERR_ARG_OUTOFRANGE, "The value of %s must be %s", kind->name, flaw);
  else PetscCall(PetscArraycpy(rule.values, values, kind->components));
  PetscCall(FasdgFaultRaise(PetscObjectComm((PetscObject)dm), &fault));
  PetscCall(FasdgDMAddRule(dm, materials, rule));
  PetscCall(SetFunction(dm, c, (FasdgFunction){0}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckValues(DM dm, DMFasdgCoefficient c, Vec v, FasdgProblem **problem)
{
  int components;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, problem));
  PetscCall(CheckLinear(dm, c));
  if (c == DM_FASDG_TENSOR) PetscCall(FasdgDMCountComponents(dm, v, 6, &components));
  else PetscCall(FasdgCheckVec(*problem, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetCoefficientVec(DM dm, DMFasdgCoefficient c, Vec v)
{
  const PetscScalar *values;
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(CheckValues(dm, c, v, &problem));
  const size_t size = FasdgCoefficientKinds[c].components * problem->mesh->unknowns;
  if (!problem->nodal[c]) PetscCall(FasdgAllocate(size * sizeof(PetscReal), problem->nodal + c));
  PetscCall(VecGetArrayRead(v, &values));
  PetscCall(PetscArraycpy(problem->nodal[c], values, size));
  PetscCall(VecRestoreArrayRead(v, &values));
  problem->data.functions[c] = (FasdgFunction){0};
  PetscCall(FasdgDMChanged(dm, FasdgCoefficientKinds[c].change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgComputeCoefficient(DM dm, DMFasdgCoefficient c, Vec v)
{
  FasdgProblem *problem;
  PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(CheckValues(dm, c, v, &problem));
  PetscCall(VecGetArrayWrite(v, &values));
  const PetscErrorCode error = FasdgCoefficientSample(problem, c, values);
  PetscCall(VecRestoreArrayWrite(v, &values));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetDiffusivityMean(DM dm, DMFasdgMean mean)
{
  FasdgProblem *problem;
  FasdgProblemData *data;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetData(dm, &problem, &data));
  PetscCheck((unsigned)mean <= DM_FASDG_MEAN_ARITHMETIC, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "Unknown mean %d. Use DM_FASDG_MEAN_NONE, _HARMONIC, _GEOMETRIC or _ARITHMETIC", (int)mean);
  data->mean = mean;
  PetscCall(FasdgDMChanged(dm, FASDG_CHANGE_NU));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetPointSources(DM dm, PetscInt count, const PetscReal points[], const PetscReal strengths[])
{
  FasdgProblem *problem;
  FasdgLocator *locator;
  FasdgFault fault = {0};
  FasdgPlace *places;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCheck(count == (int32_t)count && count >= 0 && (!count || (points && strengths)), problem->mesh->comm,
             PETSC_ERR_ARG_WRONG, "Give arrays of points and strengths, and a count from 0 to 2^31 - 1");
  PetscCall(FasdgDMGetLocator(dm, &locator));
  PetscCall(PetscMalloc1(count, &places));
  for (size_t i = 0; i < (size_t)count; i++) {
    const PetscReal *x = points + 3 * i;
    places[i] = FasdgLocate(problem->mesh->root, locator, x);
    if (places[i].cell < 0 || !isfinite(strengths[i]))
      FasdgFaultNote(&fault, PETSC_ERR_ARG_OUTOFRANGE, "The point source at (%g, %g, %g) %s", x[0], x[1], x[2],
                     places[i].cell < 0 ? "is outside the mesh. Move it" : "has no finite strength. Give it one");
  }
  PetscErrorCode error = FasdgFaultRaise(problem->mesh->comm, &fault);
  if (!error)
    error = FasdgProblemSetPoints(problem, (FasdgPointSources){(int32_t)count, places, (PetscReal *)strengths});
  PetscCall(PetscFree(places));
  PetscCall(error);
  PetscCall(FasdgDMChanged(dm, FASDG_CHANGE_LOAD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetDiffusivity(DM dm, const char materials[], PetscReal nu)
{
  PetscFunctionBegin;
  PetscCall(FasdgDMCheckNumber(dm, "The diffusivity nu", nu, nu > 0, "positive"));
  PetscCall(DMFasdgSetCoefficient(dm, DM_FASDG_DIFFUSIVITY, materials, &nu));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetDiffusivityFunction(DM dm, DMFasdgFunction *nu, void *context)
{
  return SetFunction(dm, DM_FASDG_DIFFUSIVITY, (FasdgFunction){nu, NULL, context});
}

PetscErrorCode DMFasdgSetDiffusivityVec(DM dm, Vec nu)
{
  return DMFasdgSetCoefficientVec(dm, DM_FASDG_DIFFUSIVITY, nu);
}

PetscErrorCode DMFasdgSetSourceFunction(DM dm, DMFasdgFunction *f, void *context)
{
  return SetFunction(dm, DM_FASDG_SOURCE, (FasdgFunction){f, NULL, context});
}

PetscErrorCode DMFasdgSetSourceVec(DM dm, Vec f)
{
  return DMFasdgSetCoefficientVec(dm, DM_FASDG_SOURCE, f);
}

PetscErrorCode DMFasdgSetReaction(DM dm, DMFasdgNonlinearFunction *r, void *context)
{
  return SetNonlinear(dm, FASDG_REACTION, (FasdgNonlinearCoefficient){r, NULL, context});
}

PetscErrorCode DMFasdgSetNonlinearDiffusivity(DM dm, DMFasdgNonlinearFunction *nu, void *context)
{
  return SetNonlinear(dm, FASDG_NU_FACTOR, (FasdgNonlinearCoefficient){nu, NULL, context});
}
