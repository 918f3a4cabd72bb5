/* Turns the formulas of a case into the library's terms. What does not depend on u goes into the linear ones. */
#include "case.h"

/* A place to evaluate at. It notes the variables that were needed. */
typedef struct {
  const Region *region;
  const PetscReal *variables;
  unsigned uses;
} Place;

static PetscReal Standard(int key)
{
  return key == KEY_DIFFUSIVITY || key == KEY_CAPACITY;
}

static PetscReal Get(Place *p, int key)
{
  const Setting *s = p->region->settings[key];

  if (!s) return Standard(key);
  p->uses |= s->formula->uses;
  return FormulaValue(s->formula, p->variables);
}

static int UsesU(const Place *p, int key)
{
  return p->region->settings[key] && p->region->settings[key]->formula->uses & USES_U;
}

static int IsZero(const Place *p, int key)
{
  const Setting *s = p->region->settings[key];

  return !s || (!s->formula->uses && s->formula->constant == 0);
}

static PetscReal Linear(Place *p, int key)
{
  return UsesU(p, key) ? Standard(key) : Get(p, key);
}

static PetscReal Nonlinear(Place *p, int key)
{
  return UsesU(p, key) ? Get(p, key) : Standard(key);
}

static int HasTensor(const Place *p)
{
  for (int key = KEY_XX; key <= KEY_YZ; key++)
    if (p->region->settings[key]) return 1;
  return 0;
}

static PetscReal Tensor(Place *p, int component)
{
  if (!HasTensor(p)) return component < 3;
  return Get(p, component < 3 && !p->region->settings[KEY_XX + component] ? KEY_DIFFUSIVITY : KEY_XX + component);
}

static int HasLinearTransfer(const Place *p)
{
  return !IsZero(p, KEY_TRANSFER) && !UsesU(p, KEY_TRANSFER) && !UsesU(p, KEY_AMBIENT);
}

static PetscReal Data(Place *p)
{
  if (p->region->settings[KEY_VALUE]) return Get(p, KEY_VALUE);
  return Linear(p, KEY_FLUX) + (HasLinearTransfer(p) ? Get(p, KEY_TRANSFER) * Get(p, KEY_AMBIENT) : 0);
}

static PetscReal Loss(Place *p)
{
  const PetscReal u = p->variables[VARIABLE_U];
  PetscReal loss = -Nonlinear(p, KEY_FLUX);

  if (!IsZero(p, KEY_TRANSFER) && !HasLinearTransfer(p)) loss += Get(p, KEY_TRANSFER) * (u - Get(p, KEY_AMBIENT));
  if (IsZero(p, KEY_RADIATION)) return loss;
  p->uses |= USES_U;
  return loss + Get(p, KEY_RADIATION) * (PetscPowRealInt(u, 4) - PetscPowRealInt(Get(p, KEY_AMBIENT), 4));
}

/* The branches depend on the settings alone, so one call at any place shows which variables a term uses. */
static PetscReal Value(int term, int component, Place *p)
{
  switch (term) {
  case DM_FASDG_DIFFUSIVITY: return HasTensor(p) ? 1 : Linear(p, KEY_DIFFUSIVITY);
  case DM_FASDG_DIFFUSIVITY_FACTOR: return HasTensor(p) ? 1 : Nonlinear(p, KEY_DIFFUSIVITY);
  case DM_FASDG_TENSOR: return Tensor(p, component);
  case DM_FASDG_KAPPA: return Linear(p, KEY_KAPPA);
  case DM_FASDG_CAPACITY: return Get(p, KEY_CAPACITY);
  case DM_FASDG_SOURCE: return Linear(p, KEY_SOURCE);
  case DM_FASDG_REACTION: return Nonlinear(p, KEY_KAPPA) * p->variables[VARIABLE_U] - Nonlinear(p, KEY_SOURCE);
  case TERM_DATA: return Data(p);
  case TERM_ALPHA: return HasLinearTransfer(p) ? Get(p, KEY_TRANSFER) : 0;
  default: return Loss(p);
  }
}

PetscReal TermValue(const Term *term, const Region *region, int component, const PetscReal variables[VARIABLES])
{
  return Value(term->index, component, &(Place){region, variables, 0});
}

static int Components(int term)
{
  return term == DM_FASDG_TENSOR ? 6 : 1;
}

/* Gives the variables that a term uses in a region. If there are none, the values are its constants. */
static unsigned Survey(int term, const Region *region, PetscReal values[6])
{
  Place p = {region, (PetscReal[VARIABLES]){0}, 0};

  for (int k = 0; k < Components(term); k++) values[k] = Value(term, k, &p);
  return p.uses;
}

/* By central differences, or from one side at the edge of the formula's domain. */
static PetscReal Derivative(const Term *term, const Region *region, PetscReal at[VARIABLES], PetscReal value,
                            PetscReal h)
{
  const PetscReal u = at[VARIABLE_U];

  at[VARIABLE_U] = u + h;
  const PetscReal above = TermValue(term, region, 0, at);
  at[VARIABLE_U] = u - h;
  const PetscReal below = TermValue(term, region, 0, at);
  if (isfinite(above) && isfinite(below)) return (above - below) / (2 * h);
  return (isfinite(above) ? above - value : value - below) / h;
}

static PetscErrorCode Evaluate(const DMFasdgPoints *points, PetscScalar values[], void *context)
{
  const PetscReal relative_step = 6e-6, least_size = 1e-4; /* the cube root of round-off; for u = 0 */
  const Term *term = context;
  const Case *c = term->custom;
  const Region *region = term->index >= TERM_DATA ? RegionsFind(&c->boundaries, points->boundary)
                                                  : RegionsFind(&c->materials, points->material);
  const PetscInt n = points->count;
  PetscReal size = 0;

  for (PetscInt i = 0; points->u && i < n; i++) size = PetscMax(size, PetscAbsReal(points->u[i]));
  for (PetscInt i = 0; i < n; i++) {
    PetscReal at[] = {points->x[i], points->x[n + i], points->x[2 * n + i], c->problem->time,
                      points->u ? points->u[i] : 0};
    for (int k = 0; k < Components(term->index); k++) values[k * n + i] = TermValue(term, region, k, at);
    if (points->u) values[n + i] = Derivative(term, region, at, values[i], relative_step * PetscMax(size, least_size));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode AttachCoefficient(Case *c, DM dm, Term *term)
{
  const DMFasdgCoefficient coefficient = (DMFasdgCoefficient)term->index;
  const Regions *all = &c->materials;
  PetscReal values[6];

  PetscFunctionBeginUser;
  if (coefficient == DM_FASDG_CAPACITY && !c->problem->unsteady) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < all->count; i++) term->uses |= Survey(term->index, all->regions + i, values);
  if (coefficient < DM_FASDG_REACTION && term->uses & USES_U) PetscFunctionReturn(PETSC_SUCCESS); /* see CaseLagTerms */
  if (term->uses) PetscCall(DMFasdgSetCoefficientFunction(dm, coefficient, Evaluate, term));
  for (PetscInt i = 0; i < all->count && !term->uses && coefficient < DM_FASDG_REACTION; i++) {
    (void)Survey(term->index, all->regions + i, values);
    PetscCall(DMFasdgSetCoefficient(dm, coefficient, all->regions[i].list, values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AttachBoundary(Case *c, DM dm, const Region *r)
{
  const DMFasdgCondition open = HasLinearTransfer(&(Place){.region = r}) ? DM_FASDG_ROBIN : DM_FASDG_NEUMANN;
  PetscReal values[6];

  PetscFunctionBeginUser;
  PetscCall(DMFasdgSetCondition(dm, r->list, r->settings[KEY_VALUE] ? DM_FASDG_DIRICHLET : open));
  for (int i = TERM_DATA; i < TERMS; i++) {
    const unsigned uses = Survey(i, r, values);
    c->terms[i].uses |= uses;
    PetscCall(DMFasdgSetBoundaryTerm(dm, (DMFasdgBoundaryTerm)(i - TERM_DATA), r->list, uses ? Evaluate : NULL,
                                     c->terms + i));
    if (!uses && i == TERM_DATA) PetscCall(DMFasdgSetBoundaryValue(dm, r->list, *values));
    if (!uses && i == TERM_ALPHA) PetscCall(DMFasdgSetRobinCoefficient(dm, r->list, *values));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AttachPointSources(const Tuples *sources, DM dm)
{
  PetscReal *points, *strengths;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(3 * sources->count, &points, sources->count, &strengths));
  for (PetscInt i = 0; i < sources->count; i++) {
    PetscCall(PetscArraycpy(points + 3 * i, sources->values + 4 * i, 3));
    strengths[i] = sources->values[4 * i + 3];
  }
  PetscCall(DMFasdgSetPointSources(dm, sources->count, points, strengths));
  PetscCall(PetscFree2(points, strengths));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CaseSetTime(DM dm, PetscReal t, void *context)
{
  Case *c = context;

  PetscFunctionBeginUser;
  c->problem->time = t;
  for (int i = 0; i < DM_FASDG_SOURCE; i++) /* the library keeps the values of these, and of alpha */
    if (c->terms[i].uses & USES_T) PetscCall(AttachCoefficient(c, dm, c->terms + i));
  for (PetscInt i = 0; i < c->boundaries.count && c->terms[TERM_ALPHA].uses & USES_T; i++)
    PetscCall(AttachBoundary(c, dm, c->boundaries.regions + i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CaseAttach(Case *c)
{
  DM dm = c->problem->dm;

  PetscFunctionBeginUser;
  PetscCall(CaseGroupPoints(c));
  PetscCall(CaseBind(c, dm));
  PetscCall(CaseForgetNodes(c));
  for (int i = 0; i < TERMS; i++) c->terms[i] = (Term){c, i, 0};
  for (int i = 0; i < TERM_DATA; i++) PetscCall(AttachCoefficient(c, dm, c->terms + i));
  for (PetscInt i = 0; i < c->boundaries.count; i++) PetscCall(AttachBoundary(c, dm, c->boundaries.regions + i));
  PetscCall(AttachPointSources(&c->point_sources, dm));
  PetscCall(DMFasdgSetTimeFunction(dm, CaseSetTime, c));
  for (int i = 0; i < TERMS; i++)
    if (c->terms[i].uses & USES_U) c->problem->nonlinear = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
