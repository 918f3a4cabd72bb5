/* The summary and the JSON report. */
#include "driver.h"
#include <errno.h>
#include <string.h>

static PetscErrorCode PrintOutcome(MPI_Comm comm, PetscBool unsteady, const Outcome *o)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(comm, "Range:  u from %.8g to %.8g\n", o->minimum, o->maximum));
  for (PetscInt i = 0; i < o->probe_count; i++) {
    const PetscReal *x = o->points + 3 * i;
    char line[128]; /* PETSc would put a point after each whole number */
    if (o->dim == 2) (void)snprintf(line, sizeof(line), "u(%g, %g) = %.8g", x[0], x[1], o->probes[i]);
    else (void)snprintf(line, sizeof(line), "u(%g, %g, %g) = %.8g", x[0], x[1], x[2], o->probes[i]);
    PetscCall(PetscPrintf(comm, "%-8s%s\n", i ? "" : "Probe:", line));
  }
  for (PetscInt i = 0; i < o->flux_count; i++)
    PetscCall(PetscPrintf(comm, "%-8s%14.8g in through %s\n", i ? "" : "Flux:", o->fluxes[i].value, o->fluxes[i].name));
  if (!isnan(o->inflow))
    PetscCall(PetscPrintf(comm, "Heat:   %.8g from the boundaries and %.8g from the sources: %.*g is %s\n", o->inflow,
                          o->sources, unsteady ? 8 : 2, o->inflow + o->sources,
                          unsteady ? "stored per unit time" : "the imbalance"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PrintSummary(const Problem *problem, const Result *result)
{
  DM dm = problem->dm;
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  PetscInt levels, degree;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(DMFasdgGetNumLevels(dm, &levels));
  PetscCall(DMFasdgGetLevelInfo(dm, levels - 1, &degree, NULL, NULL, NULL, NULL));
  PetscCall(PetscPrintf(
      comm, "Mesh:   %" PetscInt_FMT " unknowns, degree %" PetscInt_FMT ", %" PetscInt_FMT " level%s, %d rank%s\n",
      result->unknowns, degree, levels, levels > 1 ? "s" : "", ranks, ranks > 1 ? "s" : ""));
  if (problem->unsteady)
    PetscCall(PetscPrintf(
        comm, "Solve:  %s at t = %.8g, after %" PetscInt_FMT " steps and %" PetscInt_FMT " linear iterations\n",
        result->converged ? "ended" : result->reason, problem->time, problem->steps, result->iterations));
  else
    PetscCall(PetscPrintf(comm, "Solve:  %s after %" PetscInt_FMT " iteration%s, residual reduced by %.1e\n",
                          result->converged ? "converged" : result->reason, result->iterations,
                          result->iterations == 1 ? "" : "s", result->residual_reduction));
  if (!isnan(result->error_l2))
    PetscCall(PetscPrintf(comm, "Error:  %.4e in L2, %.4e in energy\n", result->error_l2, result->error_energy));
  if (problem->custom) PetscCall(PrintOutcome(comm, problem->unsteady, &result->outcome));
  PetscCall(PetscPrintf(comm, "Time:   set-up %.3f s, solve %.3f s", result->setup_seconds, result->solve_seconds));
  if (!problem->unsteady)
    PetscCall(PetscPrintf(comm, " (%.0f ns per unknown and rank)",
                          1e9 * result->solve_seconds * ranks / (double)result->unknowns));
  PetscCall(PetscPrintf(comm, "\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the first rank has a file. */
static void PrintText(FILE *file, const char text[])
{
  if (file) (void)fputs(text, file);
}

/* A name from a mesh may hold any bytes. Those that are no UTF-8 are taken as Latin-1. */
static void PrintKey(FILE *file, const char key[])
{
  (void)fputc('"', file);
  for (const unsigned char *c = (const unsigned char *)key; *c;) {
    const size_t length = *c < 0x80 ? 1 : *c < 0xc2 ? 0 : *c < 0xe0 ? 2 : *c < 0xf0 ? 3 : *c < 0xf5 ? 4 : 0;
    size_t valid = 1;
    while (valid < length && (c[valid] & 0xc0) == 0x80) valid++;
    if (valid != length || *c < ' ' || *c == '"' || *c == '\\') (void)fprintf(file, "\\u%04x", *c++);
    else
      for (const unsigned char *end = c + length; c < end; c++) (void)fputc(*c, file);
  }
  (void)fputs("\": ", file);
}

/* JSON has no NaN or infinity. An entry of a list has no key. */
static void PrintNumber(FILE *file, const char key[], double value, const char after[])
{
  if (!file) return;
  if (key) PrintKey(file, key);
  if (isfinite(value)) (void)fprintf(file, "%.17g%s", value, after);
  else (void)fprintf(file, "null%s", after);
}

static void PrintCase(FILE *file, const Problem *problem, const Outcome *o)
{
  PrintText(file, "\"probes\": [");
  for (PetscInt i = 0; i < o->probe_count; i++)
    PrintNumber(file, NULL, o->probes[i], i + 1 < o->probe_count ? ", " : "");
  PrintText(file, "],\n  \"fluxes\": {");
  for (PetscInt i = 0; i < o->flux_count; i++)
    PrintNumber(file, o->fluxes[i].name, o->fluxes[i].value, i + 1 < o->flux_count ? ", " : "");
  PrintText(file, "},\n  ");
  PrintNumber(file, "sources", o->sources, ",\n  ");
  PrintNumber(file, "minimum", o->minimum, ",\n  ");
  PrintNumber(file, "maximum", o->maximum, ",\n  ");
  if (!problem->unsteady) return;
  PrintNumber(file, "time", problem->time, ",\n  ");
  PrintNumber(file, "steps", (double)problem->steps, ",\n  ");
}

static PetscErrorCode PrintLevels(FILE *file, DM dm)
{
  PetscInt levels, degree, active, leaves, frozen, local;

  PetscFunctionBeginUser;
  PetscCall(DMFasdgGetNumLevels(dm, &levels));
  PrintText(file, "\"levels\": [");
  for (PetscInt l = 0; l < levels; l++) {
    PetscCall(DMFasdgGetLevelInfo(dm, l, &degree, &active, &leaves, &frozen, &local));
    PetscInt most[2] = {-local, local};
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 2, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)dm)));
    PrintText(file, l ? ",\n    {" : "\n    {");
    PrintNumber(file, "degree", (double)degree, ", ");
    PrintNumber(file, "active", (double)active, ", ");
    PrintNumber(file, "leaves", (double)leaves, ", ");
    PrintNumber(file, "frozen", (double)frozen, ", ");
    PrintNumber(file, "min_active_per_rank", (double)-most[0], ", ");
    PrintNumber(file, "max_active_per_rank", (double)most[1], "}");
  }
  PrintText(file, "\n  ],\n  ");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PrintPasses(FILE *file, const Result *result)
{
  for (PetscInt i = 0; i < result->pass_count; i++) {
    const Pass *pass = result->passes + i;
    PrintText(file, i ? ",\n    {" : "\"passes\": [\n    {");
    PrintNumber(file, "unknowns", (double)pass->unknowns, ", ");
    PrintNumber(file, "levels", (double)pass->levels, ", ");
    PrintNumber(file, "iterations", (double)pass->iterations, ", ");
    PrintNumber(file, "error_l2", pass->error_l2, ", ");
    PrintNumber(file, "error_energy", pass->error_energy, ", ");
    PrintNumber(file, "error_estimate", pass->error_estimate, ", ");
    PrintNumber(file, "estimate_seconds", pass->estimate_seconds, ", ");
    PrintNumber(file, "adapt_seconds", pass->adapt_seconds, ", ");
    PrintNumber(file, "setup_seconds", pass->setup_seconds, ", ");
    PrintNumber(file, "solve_seconds", pass->solve_seconds, i + 1 < result->pass_count ? "}" : "}\n  ],\n  ");
  }
}

/* Fails on all ranks if the first one has met an error number. */
static PetscErrorCode CheckFile(MPI_Comm comm, const char filename[], int error)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Bcast(&error, 1, MPI_INT, 0, comm));
  PetscCheck(!error, comm, PETSC_ERR_FILE_WRITE, "Cannot write the report \"%s\": %s. Give -report another path",
             filename, strerror(error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode WriteReport(const char filename[], const Problem *problem, const Result *result)
{
  DM dm = problem->dm;
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  const char *const next = ",\n  ";
  PetscMPIInt rank, ranks;
  PetscReal volume;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(DMFasdgComputeVolume(dm, &volume));
  FILE *file = rank ? NULL : fopen(filename, "w");
  PetscCall(CheckFile(comm, filename, file ? 0 : errno));
  PrintText(file, "{\n  ");
  PrintNumber(file, "ranks", ranks, next);
  PrintNumber(file, "unknowns", (double)result->unknowns, next);
  PrintNumber(file, "volume", volume, next);
  PetscCall(PrintLevels(file, dm));
  PrintPasses(file, result);
  if (problem->custom) PrintCase(file, problem, &result->outcome);
  PrintText(file, result->converged ? "\"converged\": true,\n  " : "\"converged\": false,\n  ");
  PrintNumber(file, "iterations", (double)result->iterations, next);
  PrintNumber(file, "residual_reduction", result->residual_reduction, next);
  PrintNumber(file, "error_l2", result->error_l2, next);
  PrintNumber(file, "error_energy", result->error_energy, next);
  if (!isnan(result->operator_seconds)) PrintNumber(file, "operator_seconds", result->operator_seconds, next);
  PrintNumber(file, "solve_cpu_seconds", result->solve_cpu_seconds, next);
  PrintNumber(file, "setup_seconds", result->setup_seconds, next);
  PrintNumber(file, "solve_seconds", result->solve_seconds, "\n}\n");
  PetscCall(CheckFile(comm, filename, file && fclose(file) ? errno : 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
