/* Fluxes and boundary values, as the library asks for them. */
#include "flow.h"

static PetscErrorCode GetKind(const Flow *flow, const DMFasdgFace *face, Kind *kind)
{
  PetscInt place;

  PetscFunctionBeginUser;
  PetscCall(ISLocate(flow->boundaries, face->boundary, &place));
  *kind = flow->kinds[place];
  PetscFunctionReturn(0);
}

static State StateAt(const Moment *moment, Kind kind, const DMFasdgFace *face, PetscInt i)
{
  const Settings *settings = &moment->flow->settings;
  const PetscReal x[3] = {face->x[i], face->x[face->count + i], face->x[2 * face->count + i]};
  State state = {.pressure = 0};

  if (kind != WALL) settings->problem->state(settings, x, moment->time, &state);
  return state;
}

PetscErrorCode MomentumFlux(PetscInt count, const PetscScalar v[], PetscScalar flux[], void *context)
{
  const PetscInt dim = ((const Moment *)context)->flow->dim;

  for (int k = 0; k < dim * dim; k++)
#pragma omp simd
    for (PetscInt i = 0; i < count; i++) flux[k * count + i] = v[k / dim * count + i] * v[k % dim * count + i];
  return 0;
}

static inline PetscReal Normal(PetscInt dim, const DMFasdgFace *face, const PetscScalar v[], PetscInt i)
{
  const PetscInt n = face->count;

  return v[i] * face->normal[i] + v[n + i] * face->normal[n + i] +
         (dim == 3 ? v[2 * n + i] * face->normal[2 * n + i] : 0);
}

/* Without divergence, momentum travels at the speed |v.n|. The flux's largest eigenvalue is twice that, but so much
   explicit damping would halve the stable step. The result may replace the outer values. */
static inline void Combine(PetscInt dim, const DMFasdgFace *face, const PetscScalar outer[], PetscScalar flux[])
{
  const DMFasdgFace f = *face;

#pragma omp simd
  for (PetscInt i = 0; i < f.count; i++) {
    const PetscReal in = Normal(dim, &f, f.inner, i), out = Normal(dim, &f, outer, i);
    const PetscReal half_speed = PetscMax(fabs(in), fabs(out)) / 2;
    const PetscReal from_inner = in / 2 + half_speed, from_outer = out / 2 - half_speed;
    const PetscInt j = f.count + i, k = f.count + j;
    flux[i] = from_inner * f.inner[i] + from_outer * outer[i];
    flux[j] = from_inner * f.inner[j] + from_outer * outer[j];
    if (dim == 3) flux[k] = from_inner * f.inner[k] + from_outer * outer[k];
  }
}

/* Fluid that comes back in through an outflow brings the case's velocity: with its own it would gain energy. */
PetscErrorCode LaxFriedrichsFlux(const DMFasdgFace *face, PetscScalar flux[], void *context)
{
  const Moment *moment = context;
  Kind kind;

  PetscFunctionBeginUser;
  if (!face->outer) PetscCall(GetKind(moment->flow, face, &kind));
  for (PetscInt i = 0; i < face->count && !face->outer; i++) {
    const State state = StateAt(moment, kind, face, i);
    const PetscBool leaves = (PetscBool)(kind == OUTFLOW && Normal(moment->flow->dim, face, face->inner, i) > 0);
    for (int c = 0; c < moment->flow->dim; c++)
      flux[c * face->count + i] = leaves ? face->inner[c * face->count + i] : state.velocity[c];
  }
  if (moment->flow->dim == 3) Combine(3, face, face->outer ? face->outer : flux, flux);
  else Combine(2, face, face->outer ? face->outer : flux, flux);
  PetscFunctionReturn(0);
}

/* In the weak divergence this gives dp/dn = gamma/dt n.(v' - v_b) at walls and inflows. The paper's v' includes
   -dt/gamma nu curl curl v, which has no divergence and is added back in the viscous step, so it shows only here. */
PetscErrorCode NormalVelocity(const DMFasdgFace *face, PetscScalar v[], void *context)
{
  const Moment *moment = context;
  Kind kind;

  PetscFunctionBeginUser;
  PetscCall(GetKind(moment->flow, face, &kind));
  for (PetscInt i = 0; i < face->count && kind != OUTFLOW; i++) {
    const State state = StateAt(moment, kind, face, i);
    for (int c = 0; c < moment->flow->dim; c++)
      v[c * face->count + i] =
          state.velocity[c] + moment->weight * moment->curl_curl[c * moment->nodes + face->nodes[i]];
  }
  PetscFunctionReturn(0);
}

PetscErrorCode OutflowPressure(const DMFasdgFace *face, PetscScalar p[], void *context)
{
  const Moment *moment = context;
  Kind kind;

  PetscFunctionBeginUser;
  PetscCall(GetKind(moment->flow, face, &kind));
  for (PetscInt i = 0; i < face->count && kind == OUTFLOW; i++) p[i] = StateAt(moment, kind, face, i).pressure;
  PetscFunctionReturn(0);
}

/* The same for the pressure's own DM. The context is the flow, at its newest time. */
PetscErrorCode PressureData(PetscInt boundary, const PetscReal x[3], const PetscReal normal[3], PetscScalar *p,
                            void *context)
{
  const Flow *flow = context;
  State state;

  flow->settings.problem->state(&flow->settings, x, flow->time[0], &state);
  *p = state.pressure;
  return 0;
}

PetscErrorCode VelocityOrTraction(const DMFasdgFace *face, PetscScalar data[], void *context)
{
  const Moment *moment = context;
  const PetscInt n = face->count;
  Kind kind;

  PetscFunctionBeginUser;
  PetscCall(GetKind(moment->flow, face, &kind));
  for (PetscInt i = 0; i < n; i++) {
    const State state = StateAt(moment, kind, face, i);
    for (int c = 0; c < moment->flow->dim; c++) {
      PetscReal strain = 0;
      for (int d = 0; d < 3; d++) strain += (state.gradient[c][d] + state.gradient[d][c]) * face->normal[d * n + i];
      data[c * n + i] = kind == OUTFLOW ? moment->flow->settings.viscosity * strain : state.velocity[c];
    }
  }
  PetscFunctionReturn(0);
}
