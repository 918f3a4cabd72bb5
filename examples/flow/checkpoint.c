/* Saves and restores all that the next step depends on. */
#include "flow.h"

enum { SETTINGS = 5, PROGRESS = 5 + PAST, VECTORS = 4 * PAST };

typedef struct {
  const char *name;
  PetscReal *value;
} Entry;

static void ListSettings(Settings *s, Entry entries[SETTINGS])
{
  const Entry list[SETTINGS] = {{"viscosity", &s->viscosity},
                                {"final_time", &s->final_time},
                                {"longest_dt", &s->dt},
                                {"cfl", &s->cfl},
                                {"divergence_penalty", &s->penalty}};

  for (int i = 0; i < SETTINGS; i++) entries[i] = list[i];
}

static void ListProgress(Flow *flow, Entry entries[PROGRESS])
{
  const Entry list[PROGRESS] = {{"time", flow->time},
                                {"time_1", flow->time + 1},
                                {"time_2", flow->time + 2},
                                {"dt", &flow->dt},
                                {"largest_drag", &flow->drag.value},
                                {"largest_drag_time", &flow->drag.time},
                                {"largest_lift", &flow->lift.value},
                                {"largest_lift_time", &flow->lift.time}};

  for (int i = 0; i < PROGRESS; i++) entries[i] = list[i];
}

/* The components of the velocity and the pressure, for each time level, as named global vectors. */
static PetscErrorCode GetVectors(Flow *flow, Vec vectors[VECTORS])
{
  static const char *const names[4] = {"velocity_x", "velocity_y", "velocity_z", "pressure"};
  const int each = (int)flow->dim + 1;
  char name[32];

  PetscFunctionBeginUser;
  for (int i = 0; i < PAST * each; i++) {
    if (i % each < flow->dim) PetscCall(DMFasdgGetComponent(flow->dm, flow->velocity[i / each], i % each, vectors + i));
    else vectors[i] = flow->pressure[i / each];
    PetscCall(PetscSNPrintf(name, sizeof(name), "%s_%d", names[i % each < flow->dim ? i % each : 3], i / each));
    PetscCall(PetscObjectSetName((PetscObject)vectors[i], name));
  }
  PetscFunctionReturn(0);
}

static PetscErrorCode RestoreVectors(Flow *flow, Vec vectors[VECTORS])
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0, each = flow->dim + 1; i < PAST * each; i++)
    if (i % each < flow->dim) PetscCall(DMFasdgRestoreComponent(flow->dm, flow->velocity[i / each], vectors + i));
  PetscFunctionReturn(0);
}

PetscErrorCode CheckpointSave(Flow *flow)
{
  Entry entries[SETTINGS + PROGRESS];
  DMFasdgNumber numbers[2 + SETTINGS + PROGRESS] = {{"case", (PetscReal)(flow->settings.problem - cases)},
                                                    {"step", (PetscReal)flow->step}};
  Vec vectors[VECTORS];

  PetscFunctionBeginUser;
  ListSettings(&flow->settings, entries);
  ListProgress(flow, entries + SETTINGS);
  for (int i = 0; i < SETTINGS + PROGRESS; i++) numbers[2 + i] = (DMFasdgNumber){entries[i].name, *entries[i].value};
  PetscCall(GetVectors(flow, vectors));
  PetscCall(
      DMFasdgSave(flow->dm, flow->settings.save, PAST * (flow->dim + 1), vectors, 2 + SETTINGS + PROGRESS, numbers));
  PetscCall(RestoreVectors(flow, vectors));
  PetscFunctionReturn(0);
}

PetscErrorCode CheckpointLoadSettings(MPI_Comm comm, Settings *settings)
{
  Entry entries[SETTINGS];
  PetscReal index;
  PetscBool given;
  DM dm;

  PetscFunctionBeginUser;
  ListSettings(settings, entries);
  PetscCall(DMFasdgCreate(comm, &dm));
  PetscCall(DMFasdgLoadNumber(dm, settings->load, "case", &index));
  for (int i = 0; i < SETTINGS; i++)
    PetscCall(DMFasdgLoadNumber(dm, settings->load, entries[i].name, entries[i].value));
  PetscCall(DMDestroy(&dm));
  PetscCheck(index >= 0 && index < CASES, comm, PETSC_ERR_FILE_UNEXPECTED,
             "%s holds a case that this program does not know. Load it with the one that wrote it", settings->load);
  PetscCall(PetscOptionsHasName(NULL, NULL, "-case", &given));
  PetscCheck(!given || settings->problem == cases + (int)index, comm, PETSC_ERR_USER_INPUT,
             "%s holds the case %s. Leave out -case", settings->load, cases[(int)index].name);
  settings->problem = cases + (int)index;
  PetscFunctionReturn(0);
}

PetscErrorCode CheckpointLoadState(Flow *flow)
{
  const char *file = flow->settings.load;
  Entry entries[PROGRESS];
  Vec vectors[VECTORS];
  PetscReal step;

  PetscFunctionBeginUser;
  ListProgress(flow, entries);
  for (int i = 0; i < PROGRESS; i++) PetscCall(DMFasdgLoadNumber(flow->dm, file, entries[i].name, entries[i].value));
  PetscCall(DMFasdgLoadNumber(flow->dm, file, "step", &step));
  flow->step = (PetscInt)step;
  PetscCall(GetVectors(flow, vectors));
  for (int i = 0; i < PAST * (flow->dim + 1); i++) PetscCall(DMFasdgLoadVec(flow->dm, file, vectors[i]));
  PetscCall(RestoreVectors(flow, vectors));
  PetscFunctionReturn(0);
}
