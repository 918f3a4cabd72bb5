/* The range, the fluxes, the probes and the balance of heat of a solution. */
#include "case.h"

static PetscErrorCode Probe(const Case *c, Vec u, PetscReal *values[])
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)u);
  const PetscInt count = c->probes.count;
  PetscBool *found;

  PetscFunctionBeginUser;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(count, values));
  PetscCall(PetscMalloc1(count, &found));
  PetscCall(DMFasdgEvaluate(c->problem->dm, u, count, c->probes.values, *values, found));
  for (PetscInt i = 0; i < count; i++) {
    const PetscReal *x = c->probes.values + 3 * i;
    PetscCheck(found[i], comm, PETSC_ERR_USER_INPUT, "The probe at (%g, %g, %g) is outside the mesh. Move it", x[0],
               x[1], x[2]);
  }
  PetscCall(PetscFree(found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CaseCheckProbes(const Case *c)
{
  PetscReal *values = NULL;
  Vec u;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(c->problem->dm, &u));
  PetscCall(Probe(c, u, &values));
  PetscCall(PetscFree(values));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fluxes(DM dm, Vec u, Outcome *o)
{
  DMFasdgRegion *sets;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgGetBoundaries(dm, NULL, &o->flux_count, &sets));
  PetscCall(PetscMalloc1(o->flux_count, &o->fluxes));
  for (PetscInt i = 0; i < o->flux_count; i++) {
    RegionSpell(sets[i], o->fluxes[i].name);
    PetscCall(DMFasdgComputeFlux(dm, o->fluxes[i].name, u, &o->fluxes[i].value));
  }
  PetscCall(PetscFree(sets));
  PetscCall(DMFasdgComputeFlux(dm, "all", u, &o->inflow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The integral of f - kappa u - r. */
static PetscErrorCode Sources(Case *c, Vec u, PetscReal *sum)
{
  DM dm = c->problem->dm;
  Vec net, term;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &net));
  PetscCall(VecDuplicate(u, &term));
  PetscCall(DMFasdgComputeCoefficient(dm, DM_FASDG_KAPPA, term));
  PetscCall(VecPointwiseMult(term, term, u));
  PetscCall(DMFasdgComputeCoefficient(dm, DM_FASDG_SOURCE, net));
  PetscCall(VecAXPY(net, -1, term));
  if (c->terms[DM_FASDG_REACTION].uses) {
    PetscCall(CaseSample(c, DM_FASDG_REACTION, u, term));
    PetscCall(VecAXPY(net, -1, term));
  }
  PetscCall(DMFasdgComputeMass(dm, term));
  PetscCall(VecDot(net, term, sum));
  for (PetscInt i = 0; i < c->point_sources.count; i++) *sum += c->point_sources.values[4 * i + 3];
  PetscCall(VecDestroy(&term));
  PetscCall(VecDestroy(&net));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutcomeCompute(Case *c, Vec u, PetscBool converged, Outcome *o)
{
  PetscFunctionBeginUser;
  *o = (Outcome){.inflow = NAN,
                 .sources = NAN,
                 .dim = c->problem->dim,
                 .probe_count = c->probes.count,
                 .points = c->probes.values};
  PetscCall(VecMin(u, NULL, &o->minimum));
  PetscCall(VecMax(u, NULL, &o->maximum));
  if (o->minimum > o->maximum) o->minimum = o->maximum = NAN;
  PetscCall(Probe(c, u, &o->probes));
  if (!converged) PetscFunctionReturn(PETSC_SUCCESS); /* u may be outside the domain of a term */
  PetscCall(Fluxes(c->problem->dm, u, o));
  PetscCall(Sources(c, u, &o->sources));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutcomeCheckBalance(const Outcome *o, const System *system)
{
  const PetscReal excess = o->inflow + o->sources, share = 0.01; /* more than quadrature explains */
  MatNullSpace constants = NULL;
  PetscReal load;

  PetscFunctionBeginUser;
  if (system->A && !system->nonlinear) PetscCall(MatGetNullSpace(system->A, &constants));
  if (!constants) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(system->b, NORM_1, &load));
  PetscCheck(!(PetscAbsReal(excess) > share * load), PetscObjectComm((PetscObject)system->b), PETSC_ERR_USER_INPUT,
             "There is no steady state: heat comes in at a net rate of %g, and no boundary takes it up. Give one a "
             "value or a transfer, or add -initial",
             excess);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutcomeDestroy(Outcome *o)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree(o->fluxes));
  PetscCall(PetscFree(o->probes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
