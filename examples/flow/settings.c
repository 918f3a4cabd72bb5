/* The program's own options. */
#include "flow.h"

static PetscErrorCode ChooseCase(MPI_Comm comm, Settings *s)
{
  const char *names[CASES];
  PetscInt choice = 0;
  PetscBool given;

  PetscFunctionBeginUser;
  for (int i = 0; i < CASES; i++) names[i] = cases[i].name;
  PetscOptionsBegin(comm, NULL, "The flow", NULL);
  PetscCall(PetscOptionsEList("-case", "The flow to compute", NULL, names, CASES, names[0], &choice, NULL));
  PetscCall(PetscOptionsString("-load", "A checkpoint to go on from", NULL, "", s->load, sizeof(Text), &given));
  PetscOptionsEnd();
  PetscCheck(!given || s->load[0], comm, PETSC_ERR_USER_INPUT, "-load needs the name of a file");
  s->problem = cases + choice;
  s->viscosity = s->problem->viscosity;
  s->final_time = s->problem->final_time;
  s->dt = s->problem->longest_dt;
  s->cfl = 0.5;
  s->penalty = 1;
  if (given) PetscCall(CheckpointLoadSettings(comm, s));
  PetscFunctionReturn(0);
}

static PetscErrorCode CheckNumber(MPI_Comm comm, const char option[], PetscReal value, PetscBool may_be_zero)
{
  PetscFunctionBeginUser;
  PetscCheck(!PetscIsInfOrNanReal(value) && (value > 0 || (may_be_zero && value == 0)), comm, PETSC_ERR_USER_INPUT,
             "%s is %g. It must be finite and %s", option, (double)value, may_be_zero ? "0 or more" : "positive");
  PetscFunctionReturn(0);
}

static PetscErrorCode ReadNumbers(MPI_Comm comm, Settings *s)
{
  const struct {
    const char *option, *text;
    PetscReal *value;
    PetscBool may_be_zero;
  } numbers[] = {
      {"-viscosity", "The kinematic viscosity", &s->viscosity, PETSC_FALSE},
      {"-final_time", "The time at which the run ends", &s->final_time, PETSC_TRUE},
      {"-dt", "The step; with -cfl, the longest one", &s->dt, PETSC_FALSE},
      {"-cfl", "The largest Courant number, or 0 for a fixed step, as with -dt alone", &s->cfl, PETSC_TRUE},
      {"-divergence_penalty", "In units of the typical speed times the node spacing", &s->penalty, PETSC_TRUE},
      {"-output_interval", "The time between pictures, or 0 for the last only", &s->output_interval, PETSC_TRUE},
      {"-save_interval", "The time between checkpoints, or 0 for the last only", &s->save_interval, PETSC_TRUE},
      {"-progress", "The seconds between progress lines", &s->progress, PETSC_TRUE}};
  PetscBool fixed;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-dt", &fixed));
  if (fixed) s->cfl = 0;
  PetscOptionsBegin(comm, NULL, "The time steps", NULL);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(numbers); i++) {
    PetscCall(PetscOptionsReal(numbers[i].option, numbers[i].text, NULL, *numbers[i].value, numbers[i].value, NULL));
    PetscCall(CheckNumber(comm, numbers[i].option, *numbers[i].value, numbers[i].may_be_zero));
  }
  PetscCall(
      PetscOptionsBoundedInt("-max_steps", "The most steps of this run", NULL, s->max_steps, &s->max_steps, NULL, 0));
  PetscOptionsEnd();
  PetscFunctionReturn(0);
}

static PetscErrorCode ReadNames(MPI_Comm comm, Settings *s)
{
  const struct {
    const char *option, *text, *preset;
    char *value;
  } names[] = {{"-inflow", "Boundaries with the case's velocity; the rest are walls", s->problem->inflow, s->inflow},
               {"-outflow", "Boundaries with the case's pressure and traction", s->problem->outflow, s->outflow},
               {"-body", "Walls on which the forces are measured", s->problem->body, s->body},
               {"-forces", "File for drag, lift and pressure difference as CSV", "", s->forces},
               {"-output", "File for pictures: name.pvd for a series, or name.vtu", "", s->output},
               {"-save", "File for checkpoints", "", s->save},
               {"-report", "File for the results as JSON", "", s->report}};
  PetscBool given;

  PetscFunctionBeginUser;
  PetscOptionsBegin(comm, NULL, "Boundaries and files", NULL);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(names); i++) {
    PetscCall(PetscStrncpy(names[i].value, names[i].preset, sizeof(Text)));
    PetscCall(PetscOptionsString(names[i].option, names[i].text, NULL, names[i].preset, names[i].value, sizeof(Text),
                                 &given));
    PetscCheck(!given || names[i].value[0], comm, PETSC_ERR_USER_INPUT, "%s needs a name", names[i].option);
  }
  PetscOptionsEnd();
  PetscCheck(!s->problem->exact || (!s->body[0] && !s->forces[0]), comm, PETSC_ERR_USER_INPUT,
             "The case %s has no body to measure forces on. Use -case cylinder", s->problem->name);
  PetscFunctionReturn(0);
}

PetscErrorCode SettingsRead(MPI_Comm comm, Settings *settings)
{
  PetscFunctionBeginUser;
  *settings = (Settings){.max_steps = PETSC_MAX_INT, .progress = 5};
  PetscCall(ChooseCase(comm, settings));
  PetscCall(ReadNumbers(comm, settings));
  PetscCall(ReadNames(comm, settings));
  PetscFunctionReturn(0);
}
