/* One time step: extrapolation, projection, diffusion. */
#include "flow.h"

/* The backward difference (gamma v - alpha_0 v_0 - alpha_1 v_1) / dt, and the extrapolation beta_0 f_0 + beta_1 f_1. */
typedef struct {
  PetscReal time, kappa; /* the new time, and gamma / dt */
  PetscReal gamma, alpha[2], beta[2];
} Scheme;

/* The first step is of first order, which costs one error of second order. */
static Scheme SchemeMake(const Flow *flow, PetscReal dt)
{
  const PetscReal found = flow->step ? dt / (flow->time[0] - flow->time[1]) : 0;
  const PetscReal ratio = PetscAbsReal(found - 1) < 1e-8 ? 1 : found; /* round-off must not change kappa */
  const PetscReal gamma = (1 + 2 * ratio) / (1 + ratio);

  return (Scheme){
      flow->time[0] + dt, gamma / dt, gamma, {1 + ratio, -ratio * ratio / (1 + ratio)}, {1 + ratio, -ratio}};
}

PetscBool Finished(const Flow *flow)
{
  return (PetscBool)(flow->failure[0] || flow->steps_taken >= flow->settings.max_steps ||
                     flow->time[0] >= flow->settings.final_time * (1 - 1e-9));
}

/* A new step makes the viscous solver set itself up again, so the old one stays while it is nearly the best. */
static PetscReal ChooseStep(Flow *flow, PetscReal rate)
{
  const Settings *s = &flow->settings;
  const PetscReal left = s->final_time - flow->time[0];
  const PetscReal best = rate * s->dt > 0.95 * s->cfl && s->cfl > 0 ? 0.95 * s->cfl / rate : s->dt;

  if (!flow->step || s->cfl == 0 || flow->dt * rate > s->cfl || flow->dt > s->dt) flow->dt = best;
  else if (flow->dt < 0.92 * best || best == s->dt) flow->dt = PetscMin(best, 1.5 * flow->dt);
  if (left < flow->dt * (1 - 1e-6)) return left;
  if (left < flow->dt * (1 + 1e-6)) return PetscAbsReal(left - flow->dt) < 1e-9 * left ? flow->dt : left;
  return left < flow->dt * (2 - 1e-6) ? left / 2 : flow->dt;
}

/* Makes room for a new time level, and fills it by extrapolation from the `known` newest ones. */
static PetscErrorCode Shift(const PetscReal times[PAST], PetscInt known, PetscReal time, Vec levels[PAST])
{
  const Vec oldest = levels[PAST - 1];
  PetscReal weights[PAST] = {0};

  PetscFunctionBeginUser;
  known = PetscMin(known, PAST);
  for (PetscInt i = 0; i < known; i++) {
    weights[i] = 1;
    for (PetscInt j = 0; j < known; j++)
      if (j != i) weights[i] *= (time - times[j]) / (times[i] - times[j]);
  }
  PetscCall(VecScale(oldest, weights[PAST - 1]));
  PetscCall(VecMAXPY(oldest, PAST - 1, weights, levels));
  PetscCall(PetscArraymove(levels + 1, levels, PAST - 1));
  levels[0] = oldest;
  PetscFunctionReturn(0);
}

PetscErrorCode ComputeExplicitTerms(Flow *flow, int level)
{
  Moment moment = {.flow = flow, .time = flow->time[level]};

  PetscFunctionBeginUser;
  PetscCall(DMFasdgComputeFluxDivergence(flow->dm, flow->velocity[level], MomentumFlux, LaxFriedrichsFlux, &moment,
                                         flow->convection[level]));
  PetscCall(DMFasdgComputeCurl(flow->dm, flow->velocity[level], flow->vorticity[level]));
  PetscFunctionReturn(0);
}

/* Gives v' in `predicted`, and curl curl v in `load`. It uses up the older explicit terms. */
static PetscErrorCode Extrapolate(Flow *flow, const Scheme *s)
{
  const PetscReal weights[4] = {s->alpha[0] / s->gamma, s->alpha[1] / s->gamma, -s->beta[0] / s->kappa,
                                -s->beta[1] / s->kappa};
  Vec terms[4] = {flow->velocity[0], flow->velocity[1], flow->convection[0], flow->convection[1]};
  const Vec vorticity = flow->vorticity[1];

  PetscFunctionBeginUser;
  PetscCall(VecSet(flow->predicted, 0));
  PetscCall(VecMAXPY(flow->predicted, 4, weights, terms));
  PetscCall(VecAXPBY(vorticity, s->beta[0], s->beta[1], flow->vorticity[0]));
  PetscCall(DMFasdgComputeCurl(flow->dm, vorticity, flow->load));
  flow->convection[1] = terms[2];
  flow->convection[0] = terms[3];
  flow->vorticity[1] = flow->vorticity[0];
  flow->vorticity[0] = vorticity;
  PetscFunctionReturn(0);
}

static PetscErrorCode Solve(Flow *flow, KSP ksp, const char name[], Vec b, Vec x, PetscInt *iterations)
{
  KSPConvergedReason reason;
  PetscInt count;

  PetscFunctionBeginUser;
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, &count));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  *iterations += count;
  if (reason < 0 && !flow->failure[0])
    PetscCall(PetscSNPrintf(flow->failure, sizeof(flow->failure),
                            "the %s solver ended with %s. If the flow has blown up, take a smaller -dt or -cfl", name,
                            KSPConvergedReasons[reason]));
  PetscFunctionReturn(0);
}

/* The load of -div grad p = -gamma/dt div v'. */
static PetscErrorCode PressureLoad(Flow *flow, const Scheme *s, Vec b)
{
  Moment moment = {.flow = flow, .time = s->time, .weight = flow->settings.viscosity / s->kappa};
  PetscScalar excess = 0;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(b, &moment.nodes));
  PetscCall(VecGetArrayRead(flow->load, &moment.curl_curl));
  PetscCall(DMFasdgComputeDGDivergence(flow->dm, flow->predicted, NormalVelocity, &moment, b));
  PetscCall(VecRestoreArrayRead(flow->load, &moment.curl_curl));
  if (flow->closed) PetscCall(VecDot(b, flow->mass, &excess)); /* quadrature leaves some net inflow */
  PetscCall(VecShift(b, -excess / flow->volume));
  PetscCall(VecPointwiseMult(b, b, flow->mass));
  PetscCall(VecScale(b, -s->kappa));
  if (flow->outflow_load) {
    PetscCall(DMFasdgComputeLoad(flow->pressure_dm, flow->outflow_load));
    PetscCall(VecAXPY(b, 1, flow->outflow_load));
  }
  PetscFunctionReturn(0);
}

/* The load of the viscous step: gamma/dt v'' = gamma/dt v' - grad p, and the boundary data. */
static PetscErrorCode VelocityLoad(Flow *flow, const Scheme *s, Vec b)
{
  Moment moment = {.flow = flow, .time = s->time};
  Vec part;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgComputeDGGradient(flow->dm, flow->pressure[0], OutflowPressure, &moment, b));
  PetscCall(VecAXPBY(b, s->kappa, -1, flow->predicted));
  for (int c = 0; c < flow->dim; c++) {
    PetscCall(DMFasdgGetComponent(flow->dm, b, c, &part));
    PetscCall(VecPointwiseMult(part, part, flow->mass));
    PetscCall(DMFasdgRestoreComponent(flow->dm, b, &part));
  }
  PetscCall(DMFasdgSetKappa(flow->dm, s->kappa));
  PetscCall(DMFasdgAddStressLoad(flow->dm, VelocityOrTraction, &moment, b));
  PetscFunctionReturn(0);
}

static PetscErrorCode CheckSpeed(Flow *flow)
{
  PetscReal speed;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(flow->velocity[0], NORM_INFINITY, &speed));
  if (!(speed < flow->speed_limit))
    PetscCall(PetscSNPrintf(flow->failure, sizeof(flow->failure),
                            "the flow blew up, and reached the speed %g. Take a smaller -dt or -cfl, or a finer mesh",
                            (double)speed));
  PetscFunctionReturn(0);
}

PetscErrorCode Step(Flow *flow)
{
  PetscReal rate;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgComputeCourantNumber(flow->dm, flow->velocity[0], 1, &rate));
  const PetscReal dt = ChooseStep(flow, rate);
  const Scheme scheme = SchemeMake(flow, dt);
  flow->courant = rate * dt;
  PetscCall(Extrapolate(flow, &scheme));
  PetscCall(Shift(flow->time, flow->step + 1, scheme.time, flow->velocity));
  PetscCall(Shift(flow->time, flow->step, scheme.time, flow->pressure));
  PetscCall(PetscArraymove(flow->time + 1, flow->time, PAST - 1));
  flow->time[0] = scheme.time;
  flow->step++;
  flow->steps_taken++;

  PetscCall(PressureLoad(flow, &scheme, flow->scalar));
  FlowBook(flow, PROJECTION);
  PetscCall(Solve(flow, flow->pressure_solver, "pressure", flow->scalar, flow->pressure[0], &flow->pressure_cycles));
  FlowBook(flow, PRESSURE);
  if (flow->failure[0]) PetscFunctionReturn(0);

  PetscCall(VelocityLoad(flow, &scheme, flow->load));
  FlowBook(flow, PROJECTION);
  PetscCall(Solve(flow, flow->velocity_solver, "velocity", flow->load, flow->velocity[0], &flow->velocity_iterations));
  FlowBook(flow, VISCOUS);

  PetscCall(CheckSpeed(flow));
  PetscCall(ComputeExplicitTerms(flow, 0));
  FlowBook(flow, CONVECTION);
  PetscFunctionReturn(0);
}
