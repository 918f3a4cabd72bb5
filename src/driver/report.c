/* The summary and the JSON report. */
#include "driver.h"
#include <errno.h>
#include <string.h>

PetscErrorCode PrintSummary(DM dm, const Result *result)
{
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
  PetscCall(PetscPrintf(comm, "Solve:  %s after %" PetscInt_FMT " iteration%s, residual reduced by %.1e\n",
                        result->converged ? "converged" : result->reason, result->iterations,
                        result->iterations == 1 ? "" : "s", result->residual_reduction));
  if (!isnan(result->error_l2))
    PetscCall(PetscPrintf(comm, "Error:  %.4e in L2, %.4e in energy\n", result->error_l2, result->error_energy));
  PetscCall(PetscPrintf(comm, "Time:   set-up %.3f s, solve %.3f s (%.0f ns per unknown and rank)\n",
                        result->setup_seconds, result->solve_seconds,
                        1e9 * result->solve_seconds * ranks / (double)result->unknowns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* JSON has no NaN or infinity. Only the first rank has a file. */
static void PrintNumber(FILE *file, const char key[], double value, const char after[])
{
  if (!file) return;
  if (isfinite(value)) (void)fprintf(file, "\"%s\": %.17g%s", key, value, after);
  else (void)fprintf(file, "\"%s\": null%s", key, after);
}

static void PrintText(FILE *file, const char text[])
{
  if (file) (void)fputs(text, file);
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

PetscErrorCode WriteReport(const char filename[], DM dm, const Result *result)
{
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
