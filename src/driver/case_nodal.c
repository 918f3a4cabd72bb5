/* The terms of a case as values at the nodes, for a given solution. */
#include "case.h"

typedef struct {
  const Case *custom;
  int which;
} Request;

static PetscErrorCode Locate(const DMFasdgPoints *points, PetscScalar values[], void *context)
{
  const Request *r = context;
  const Regions *all = &r->custom->materials;
  const PetscReal place = (PetscReal)(RegionsFind(all, points->material) - all->regions);

  for (PetscInt i = 0; i < points->count; i++)
    values[i] = r->which < 3 ? points->x[r->which * points->count + i] : place;
  return PETSC_SUCCESS;
}

/* Asks a clone where it samples a coefficient, so that a jump on a face has the same side here. */
static PetscErrorCode FindNodes(Case *c)
{
  DM clone;

  PetscFunctionBeginUser;
  if (c->nodes[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMClone(c->problem->dm, &clone));
  for (int i = 0; i < 4; i++) {
    Request request = {c, i};
    PetscCall(DMCreateGlobalVector(c->problem->dm, c->nodes + i));
    PetscCall(DMFasdgSetCoefficientFunction(clone, DM_FASDG_SOURCE, Locate, &request));
    PetscCall(DMFasdgComputeCoefficient(clone, DM_FASDG_SOURCE, c->nodes[i]));
  }
  PetscCall(DMDestroy(&clone));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CaseForgetNodes(Case *c)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < 4; i++) PetscCall(VecDestroy(c->nodes + i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CaseSample(Case *c, int term, Vec u, Vec values)
{
  const PetscScalar *in[5];
  PetscScalar *out;
  PetscInt n, size;

  PetscFunctionBeginUser;
  PetscCall(FindNodes(c));
  PetscCall(VecGetLocalSize(u, &n));
  PetscCall(VecGetLocalSize(values, &size));
  for (int i = 0; i < 5; i++) PetscCall(VecGetArrayRead(i < 4 ? c->nodes[i] : u, in + i));
  PetscCall(VecGetArrayWrite(values, &out));
  for (PetscInt j = 0; j < size; j++) {
    const PetscInt i = j % n;
    const PetscReal at[] = {in[0][i], in[1][i], in[2][i], c->problem->time, in[4][i]};
    out[j] = TermValue(c->terms + term, c->materials.regions + (PetscInt)in[3][i], (int)(j / n), at);
  }
  PetscCall(VecRestoreArrayWrite(values, &out));
  for (int i = 0; i < 5; i++) PetscCall(VecRestoreArrayRead(i < 4 ? c->nodes[i] : u, in + i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pivots of a symmetric tensor are positive just if it is positive definite. */
static int IsDefinite(const PetscReal *v, PetscInt n)
{
  const PetscReal xx = v[0], xy = v[3 * n], xz = v[4 * n];
  const PetscReal yy = v[n] - xy * xy / xx, yz = v[5 * n] - xy * xz / xx, zz = v[2 * n] - xz * xz / xx - yz * yz / yy;

  return xx > 0 && yy > 0 && zz > 0 && isfinite(xx + yy + zz);
}

/* Tells the SNES if u is outside the domain of the term. */
static PetscErrorCode Update(Case *c, DMFasdgCoefficient term, SNES snes, Vec u)
{
  const PetscScalar *v;
  PetscInt n;
  Vec values;
  int valid = 1;

  PetscFunctionBeginUser;
  if (!(c->terms[term].uses & USES_U)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMFasdgCreateField(c->problem->dm, term == DM_FASDG_TENSOR ? 6 : 1, &values));
  PetscCall(CaseSample(c, term, u, values));
  PetscCall(VecGetLocalSize(u, &n));
  PetscCall(VecGetArrayRead(values, &v));
  for (PetscInt i = 0; i < n; i++) valid &= term == DM_FASDG_TENSOR ? IsDefinite(v + i, n) : v[i] > 0 && isfinite(v[i]);
  PetscCall(VecRestoreArrayRead(values, &v));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &valid, 1, MPI_INT, MPI_MIN, PetscObjectComm((PetscObject)u)));
  PetscCall(valid ? DMFasdgSetCoefficientVec(c->problem->dm, term, values) : SNESSetFunctionDomainError(snes));
  PetscCall(VecDestroy(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SteadyResidual(SNES snes, Vec u, Vec F, void *context)
{
  Case *c = context;

  PetscFunctionBeginUser;
  PetscCall(Update(c, DM_FASDG_TENSOR, snes, u));
  PetscCall(c->steady(snes, u, F, c->context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnsteadyResidual(TS ts, PetscReal t, Vec u, Vec rate, Vec F, void *context)
{
  Case *c = context;
  SNES snes;

  PetscFunctionBeginUser;
  PetscCall(TSGetSNES(ts, &snes));
  c->problem->time = t;
  PetscCall(Update(c, DM_FASDG_TENSOR, snes, u));
  PetscCall(Update(c, DM_FASDG_CAPACITY, snes, u));
  PetscCall(c->unsteady(ts, t, u, rate, F, c->context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CaseLagTerms(Case *c, SNES snes, TS ts)
{
  DM dm = c->problem->dm;
  SNESLineSearch search;

  PetscFunctionBeginUser;
  if (!((c->terms[DM_FASDG_TENSOR].uses | c->terms[DM_FASDG_CAPACITY].uses) & USES_U))
    PetscFunctionReturn(PETSC_SUCCESS);
  if (ts) {
    PetscCall(DMTSGetIFunction(dm, &c->unsteady, &c->context));
    PetscCall(DMTSSetIFunction(dm, UnsteadyResidual, c));
  } else {
    PetscCall(DMSNESGetFunction(dm, &c->steady, &c->context));
    PetscCall(DMSNESSetFunction(dm, SteadyResidual, c));
  }
  PetscCall(SNESGetLineSearch(snes, &search));
  PetscCall(SNESLineSearchSetType(search, SNESLINESEARCHNONE)); /* the steps need not lower the residual */
  PetscFunctionReturn(PETSC_SUCCESS);
}
