/* The flows that the program knows. To add one, give its state on the open boundaries and a row of the table. */
#include "flow.h"

/* Ethier and Steinman's flow. Its vorticity is d times its velocity, so convection is a gradient. */
static void Beltrami(const Settings *settings, const PetscReal x[3], PetscReal time, State *state)
{
  const PetscReal a = PETSC_PI / 4, d = PETSC_PI / 2;
  const PetscReal size = -a * PetscExpReal(-settings->viscosity * d * d * time);

  *state = (State){.pressure = 0};
  for (int i = 0; i < 3; i++) {
    const int j = (i + 1) % 3, k = (i + 2) % 3;
    const PetscReal amplitude = size * PetscExpReal(a * x[i]), phase = a * x[j] + d * x[k];
    const PetscReal sine = amplitude * PetscSinReal(phase), cosine = amplitude * PetscCosReal(phase);
    state->velocity[i] += sine;
    state->gradient[i][i] += a * sine;
    state->gradient[i][j] += a * cosine;
    state->gradient[i][k] += d * cosine;
    state->velocity[j] += cosine;
    state->gradient[j][i] += a * cosine;
    state->gradient[j][j] -= a * sine;
    state->gradient[j][k] -= d * sine;
  }
  for (int c = 0; c < 3; c++) state->pressure -= PetscSqr(state->velocity[c]) / 2;
}

/* Taylor's decaying vortices, carried along by a uniform stream. Nothing depends on z. */
static void Vortices(const Settings *settings, const PetscReal x[3], PetscReal time, State *state)
{
  const PetscReal k = PETSC_PI, stream[2] = {0.5, 0.25}, size = PetscExpReal(-2 * settings->viscosity * k * k * time);
  const PetscReal a = k * (x[0] - stream[0] * time), b = k * (x[1] - stream[1] * time);
  const PetscReal sines = k * size * PetscSinReal(a) * PetscSinReal(b),
                  cosines = k * size * PetscCosReal(a) * PetscCosReal(b);

  *state = (State){
      {stream[0] + size * PetscSinReal(a) * PetscCosReal(b), stream[1] - size * PetscCosReal(a) * PetscSinReal(b)},
      {{cosines, -sines}, {sines, -cosines}},
      size * size * (PetscCosReal(2 * a) + PetscCosReal(2 * b)) / 4};
}

static PetscErrorCode Cube(DM dm)
{
  return DMFasdgSetBox(dm, (PetscReal[]){-1, -1, -1}, (PetscReal[]){1, 1, 1});
}

static void Channel(PetscReal top_speed, PetscReal y, State *state)
{
  const PetscReal height = 0.41, factor = 4 * top_speed / PetscSqr(height);

  *state = (State){.velocity = {factor * y * (height - y)}, .gradient = {{0, factor * (height - 2 * y)}}};
}

static void PulsedChannel(const Settings *settings, const PetscReal x[3], PetscReal time, State *state)
{
  Channel(1.5 * PetscSinReal(PETSC_PI * time / 8), x[1], state);
}

static void SteadyChannel(const Settings *settings, const PetscReal x[3], PetscReal time, State *state)
{
  Channel(0.3, x[1], state);
}

static PetscErrorCode InWake(const PetscReal x[3], PetscScalar *value, void *context)
{
  *value = x[0] > 0.1 && x[0] < 1 && PetscAbsReal(x[1] - 0.2) < 0.11;
  return 0;
}

static PetscErrorCode AnyOption(const char first[], const char second[], PetscBool *given)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, first, given));
  if (!*given) PetscCall(PetscOptionsHasName(NULL, NULL, second, given));
  PetscFunctionReturn(0);
}

/* Only the mesh can tell its dimension, so its cells are read once beforehand. */
static PetscErrorCode JoinSidesIfSolid(DM dm)
{
  PetscInt dim;
  DM cells;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgCreate(PetscObjectComm((PetscObject)dm), &cells));
  PetscCall(DMSetFromOptions(cells));
  PetscCall(DMFasdgSetLevels(cells, "p1"));
  PetscCall(DMFasdgSetLocalLevels(cells, 0));
  PetscCall(DMSetUp(cells));
  PetscCall(DMGetDimension(cells, &dim));
  PetscCall(DMDestroy(&cells));
  if (dim == 3) PetscCall(DMFasdgSetPeriodicPairs(dm, "front:back"));
  PetscFunctionReturn(0);
}

static PetscErrorCode AroundCylinder(DM dm)
{
  PetscBool given;

  PetscFunctionBeginUser;
  PetscCall(AnyOption("-dm_fasdg_filename", "-dm_fasdg_shape", &given));
  PetscCheck(given, PetscObjectComm((PetscObject)dm), PETSC_ERR_USER_INPUT,
             "The cylinder needs a mesh. Give -dm_fasdg_filename with cylinder-2d.msh or cylinder.msh, from the folder "
             "meshes");
  PetscCall(AnyOption("-dm_fasdg_periodic", "-dm_fasdg_periodic_pairs", &given));
  if (!given) PetscCall(JoinSidesIfSolid(dm));
  PetscCall(AnyOption("-dm_fasdg_refine_ball", "-dm_fasdg_refine_boundary", &given));
  if (!given) PetscCall(DMFasdgSetRefineFunction(dm, InWake, NULL));
  PetscFunctionReturn(0);
}

/* The lift is a small share of the drag, and would drown in the noise of a looser tolerance. */
const Case cases[CASES] = {{"beltrami", Beltrami, PETSC_TRUE, Cube, "all", "", "", .speed = 1, .viscosity = 0.1,
                            .final_time = 0.1, .longest_dt = 0.01, .tolerance = 1e-10, .solid = PETSC_TRUE},
                           {"cylinder", PulsedChannel, PETSC_FALSE, AroundCylinder, "inlet", "outlet", "cylinder",
                            .speed = 1, .viscosity = 1e-3, .final_time = 8, .longest_dt = 0.004, .tolerance = 1e-8},
                           {"cylinder-steady", SteadyChannel, PETSC_FALSE, AroundCylinder, "inlet", "outlet",
                            "cylinder", .speed = 0.2, .viscosity = 1e-3, .final_time = 10, .longest_dt = 0.02,
                            .tolerance = 1e-8},
                           {"vortices", Vortices, PETSC_TRUE, Cube, "all", "", "", .speed = 1, .viscosity = 0.1,
                            .final_time = 0.1, .longest_dt = 0.01, .tolerance = 1e-10}};
