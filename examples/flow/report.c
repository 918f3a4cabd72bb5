/* The summary at the end, on the screen and as JSON. */
#include "flow.h"
#include <errno.h>
#include <petsctime.h>

static const char *const parts[PARTS] = {"convection", "projection", "pressure", "viscous", "output"};

PetscErrorCode OpenFile(MPI_Comm comm, const char name[], const char mode[], FILE **file)
{
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  *file = rank ? NULL : fopen(name, mode);
  int error = rank || *file ? 0 : errno;
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, comm));
  PetscCheck(!error, comm, PETSC_ERR_FILE_OPEN, "Cannot write %s: %s. Choose another file", name, strerror(error));
  PetscFunctionReturn(0);
}

static PetscErrorCode Number(const Flow *flow, FILE *file, const char key[], const char suffix[], double value)
{
  PetscFunctionBeginUser;
  if (isfinite(value)) PetscCall(PetscFPrintf(flow->comm, file, ",\n  \"%s%s\": %.15e", key, suffix, value));
  else PetscCall(PetscFPrintf(flow->comm, file, ",\n  \"%s%s\": null", key, suffix));
  PetscFunctionReturn(0);
}

static PetscErrorCode WriteReport(const Flow *flow, const Output *output, PetscReal error)
{
  const double steps = (double)flow->steps_taken;
  PetscLogDouble now;
  PetscMPIInt ranks;
  PetscInt nodes;
  FILE *file;

  PetscFunctionBeginUser;
  PetscCall(PetscTime(&now));
  PetscCallMPI(MPI_Comm_size(flow->comm, &ranks));
  PetscCall(VecGetSize(flow->mass, &nodes));
  PetscCall(OpenFile(flow->comm, flow->settings.report, "w", &file));
  PetscCall(
      PetscFPrintf(flow->comm, file,
                   "{\n  \"case\": \"%s\",\n  \"converged\": %s,\n  \"ranks\": %d,\n  \"unknowns\": %" PetscInt_FMT
                   ",\n  \"steps\": %" PetscInt_FMT,
                   flow->settings.problem->name, flow->failure[0] ? "false" : "true", ranks, nodes, flow->step));
  PetscCall(Number(flow, file, "time", "", flow->time[0]));
  if (flow->settings.problem->exact) PetscCall(Number(flow, file, "error_velocity", "", error));
  if (flow->settings.body[0]) {
    PetscCall(Number(flow, file, "drag", "", output->drag));
    PetscCall(Number(flow, file, "lift", "", output->lift));
    PetscCall(Number(flow, file, "pressure_difference", "", output->difference));
    PetscCall(Number(flow, file, "largest_drag", "", flow->drag.value));
    PetscCall(Number(flow, file, "largest_drag", "_time", flow->drag.time));
    PetscCall(Number(flow, file, "largest_lift", "", flow->lift.value));
    PetscCall(Number(flow, file, "largest_lift", "_time", flow->lift.time));
  }
  PetscCall(Number(flow, file, "pressure_cycles", "_per_step", (double)flow->pressure_cycles / steps));
  PetscCall(Number(flow, file, "viscous_iterations", "_per_step", (double)flow->velocity_iterations / steps));
  for (int i = 0; i < PARTS; i++) PetscCall(Number(flow, file, parts[i], "_seconds", flow->seconds[i]));
  PetscCall(Number(flow, file, "wall", "_seconds", now - output->started));
  PetscCall(PetscFPrintf(flow->comm, file, "\n}\n"));
  PetscCall(PetscFClose(flow->comm, file));
  PetscFunctionReturn(0);
}

static PetscErrorCode PrintSummary(const Flow *flow, const Output *output, PetscReal error)
{
  PetscFunctionBeginUser;
  if (flow->settings.problem->exact)
    PetscCall(PetscPrintf(flow->comm, "L2 error of the velocity %.4e\n", (double)error));
  if (flow->settings.body[0])
    PetscCall(PetscPrintf(flow->comm,
                          "Drag %.6f, lift %.6f, pressure difference %.6f\n"
                          "Largest drag %.6f at t = %.4f, largest lift %.6f at t = %.4f\n",
                          (double)output->drag, (double)output->lift, (double)output->difference,
                          (double)flow->drag.value, (double)flow->drag.time, (double)flow->lift.value,
                          (double)flow->lift.time));
  PetscCall(PetscPrintf(flow->comm, "Processor seconds:"));
  for (int i = 0; i < PARTS; i++)
    PetscCall(PetscPrintf(flow->comm, " %s %.2f%s", parts[i], flow->seconds[i], i + 1 < PARTS ? "," : "\n"));
  PetscFunctionReturn(0);
}

PetscErrorCode Report(Flow *flow, const Output *output)
{
  PetscReal error = NAN;

  PetscFunctionBeginUser;
  if (flow->settings.problem->exact && !flow->failure[0]) PetscCall(FlowError(flow, &error));
  if (flow->settings.report[0]) PetscCall(WriteReport(flow, output, error));
  if (flow->failure[0])
    PetscCall(PetscFPrintf(flow->comm, PETSC_STDERR,
                           "fasdg-flow: stopped in step %" PetscInt_FMT ", at t = %g and CFL %.3g: %s\n", flow->step,
                           (double)flow->time[0], (double)flow->courant, flow->failure));
  else PetscCall(PrintSummary(flow, output, error));
  PetscFunctionReturn(0);
}
