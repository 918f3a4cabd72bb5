/* What is written while the run goes on: forces, pictures, checkpoints and the progress line. */
#include "flow.h"
#include <petsctime.h>
#include <unistd.h>

/* On a wall at rest the viscous traction is nu dv/dn. The scheme's own flux takes in the penalty on what slips, and so
   is more accurate than the slope alone. */
static PetscErrorCode MeasureForces(Flow *flow, Output *output)
{
  const Settings *s = &flow->settings;
  const PetscReal diameter = 0.1, unit = diameter * flow->span * PetscSqr(s->problem->speed) / 2;
  const PetscReal z = flow->back + flow->span / 2, probes[6] = {0.15, 0.2, z, 0.25, 0.2, z};
  PetscScalar force[3], friction[2], pressures[2];
  PetscBool found[2];
  Vec part;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgIntegrateBoundary(flow->dm, s->body, flow->pressure[0], NULL, force));
  for (int c = 0; c < 2; c++) {
    PetscCall(DMFasdgGetComponent(flow->dm, flow->velocity[0], c, &part));
    PetscCall(DMFasdgComputeFlux(flow->dm, s->body, part, friction + c));
    PetscCall(DMFasdgRestoreComponent(flow->dm, flow->velocity[0], &part));
  }
  PetscCall(DMFasdgEvaluate(flow->dm, flow->pressure[0], 2, probes, pressures, found));
  output->drag = (force[0] - friction[0]) / unit;
  output->lift = (force[1] - friction[1]) / unit;
  output->difference = pressures[0] - pressures[1];
  if (output->drag > flow->drag.value) flow->drag = (Peak){output->drag, flow->time[0]};
  if (output->lift > flow->lift.value) flow->lift = (Peak){output->lift, flow->time[0]};
  PetscFunctionReturn(0);
}

/* After a restart the table goes on, without the rows that the old run wrote after its checkpoint. */
static PetscErrorCode OpenForces(const Flow *flow, FILE **file)
{
  char line[256];
  long kept = 0;

  PetscFunctionBeginUser;
  PetscCall(OpenFile(flow->comm, flow->settings.forces, flow->step ? "a+" : "w", file));
  if (!*file) PetscFunctionReturn(0);
  if (flow->step) {
    rewind(*file);
    while (fgets(line, sizeof(line), *file) && strchr(line, '\n') && strtod(line, NULL) < flow->time[0] * (1 + 1e-10))
      kept = ftell(*file);
    PetscCheck(!fseek(*file, kept, SEEK_SET) && !ftruncate(fileno(*file), kept), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE,
               "Cannot continue %s. Give -forces an ordinary file", flow->settings.forces);
  }
  if (!kept) PetscCall(PetscFPrintf(PETSC_COMM_SELF, *file, "time,drag,lift,pressure_difference\n"));
  PetscFunctionReturn(0);
}

static PetscErrorCode WritePicture(Flow *flow)
{
  const PetscInt counts[2] = {flow->dim, flow->dim == 3 ? 3 : 1};
  const Vec fields[2] = {flow->velocity[0], flow->vorticity[0]};
  DMFasdgField shown[3] = {{.name = "velocity"}, {.name = "vorticity"}, {"pressure", {flow->pressure[0]}}};

  PetscFunctionBeginUser;
  for (int i = 0; i < 6; i++)
    if (i % 3 < counts[i / 3])
      PetscCall(DMFasdgGetComponent(flow->dm, fields[i / 3], i % 3, shown[i / 3].components + i % 3));
  PetscCall(DMFasdgWritePicture(flow->dm, flow->settings.output, flow->time[0], 3, shown));
  for (int i = 0; i < 6; i++)
    if (i % 3 < counts[i / 3])
      PetscCall(DMFasdgRestoreComponent(flow->dm, fields[i / 3], shown[i / 3].components + i % 3));
  PetscFunctionReturn(0);
}

static PetscErrorCode ShowProgress(const Flow *flow, Output *output)
{
  const PetscReal steps = (PetscReal)flow->steps_taken, dt = flow->time[0] - flow->time[1];
  PetscLogDouble now;

  PetscFunctionBeginUser;
  PetscCall(PetscTime(&now));
  if (now - output->shown < flow->settings.progress && !Finished(flow)) PetscFunctionReturn(0);
  const PetscReal to_go =
      PetscMin(flow->settings.final_time - flow->time[0], dt * ((PetscReal)flow->settings.max_steps - steps));
  const long left = lround(PetscMax(to_go, 0) * (now - output->shown) / (flow->time[0] - output->shown_time));
  PetscCall(PetscPrintf(flow->comm,
                        "step %6" PetscInt_FMT "  t %8.5f  dt %.2e  CFL %.2f  %.1f pressure cycles, %.1f viscous "
                        "iterations  %ld:%02ld:%02ld left\n",
                        flow->step, (double)flow->time[0], (double)dt, (double)flow->courant,
                        (double)flow->pressure_cycles / steps, (double)flow->velocity_iterations / steps, left / 3600,
                        left / 60 % 60, left % 60));
  output->shown = now;
  output->shown_time = flow->time[0];
  PetscFunctionReturn(0);
}

/* Whether the last step reached a multiple of the interval. */
static PetscBool Due(const Flow *flow, PetscReal interval)
{
  return (PetscBool)(Finished(flow) || (interval > 0 && PetscFloorReal(flow->time[0] / interval + 1e-9) >
                                                            PetscFloorReal(flow->time[1] / interval + 1e-9)));
}

static PetscErrorCode Touch(MPI_Comm comm, const char name[], const char mode[])
{
  FILE *file;

  PetscFunctionBeginUser;
  PetscCall(OpenFile(comm, name, mode, &file));
  PetscCall(PetscFClose(comm, file));
  PetscFunctionReturn(0);
}

/* A single picture is written now and replaced later. A series must not gain one that was not asked for. */
static PetscErrorCode OpenPictures(Flow *flow)
{
  const Settings *s = &flow->settings;
  PetscBool series;

  PetscFunctionBeginUser;
  PetscCall(PetscStrcasecmp(strrchr(s->output, '.'), ".pvd", &series));
  if (!series || (s->output_interval > 0 ? !flow->step : Finished(flow))) PetscCall(WritePicture(flow));
  else PetscCall(Touch(flow->comm, s->output, "a"));
  PetscFunctionReturn(0);
}

/* Every file is written at once, so that a wrong name does not show only after hours. */
PetscErrorCode OutputOpen(Flow *flow, Output *output)
{
  const Settings *s = &flow->settings;

  PetscFunctionBeginUser;
  *output = (Output){.shown_time = flow->time[0]};
  if (s->report[0]) PetscCall(Touch(flow->comm, s->report, "w"));
  if (s->body[0]) PetscCall(MeasureForces(flow, output));
  if (s->forces[0]) PetscCall(OpenForces(flow, &output->forces));
  if (s->output[0]) PetscCall(OpenPictures(flow));
  if (s->save[0]) PetscCall(CheckpointSave(flow));
  PetscCall(PetscTime(&output->started));
  output->shown = output->started;
  FlowBook(flow, OUTPUT);
  PetscFunctionReturn(0);
}

PetscErrorCode OutputStep(Flow *flow, Output *output)
{
  const Settings *s = &flow->settings;

  PetscFunctionBeginUser;
  if (flow->failure[0]) PetscFunctionReturn(0); /* the last good checkpoint stays */
  if (s->body[0]) PetscCall(MeasureForces(flow, output));
  if (output->forces)
    PetscCall(PetscFPrintf(PETSC_COMM_SELF, output->forces, "%.12e,%.9e,%.9e,%.9e\n", (double)flow->time[0],
                           (double)output->drag, (double)output->lift, (double)output->difference));
  if (s->output[0] && Due(flow, s->output_interval)) PetscCall(WritePicture(flow));
  if (s->save[0] && Due(flow, s->save_interval)) PetscCall(CheckpointSave(flow));
  PetscCall(ShowProgress(flow, output));
  FlowBook(flow, OUTPUT);
  PetscFunctionReturn(0);
}

PetscErrorCode OutputClose(Flow *flow, Output *output)
{
  PetscFunctionBeginUser;
  if (output->forces) PetscCall(PetscFClose(PETSC_COMM_SELF, output->forces));
  PetscFunctionReturn(0);
}
