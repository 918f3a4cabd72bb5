static const char help[] = "Times the operator and the Schwarz sweep on the finest level, in ns per unknown.\n"
                           "It takes the options of the DM.\n";

#include "kernel/array.h"
#include "plugin/mat/system.h"
#include "smoother/schwarz.h"

/* The fastest of several runs of the sweep, or without one of the operator. */
static PetscErrorCode Time(FasdgOperator *op, FasdgSchwarz *schwarz, FasdgPrecision precision, void *u, void *v)
{
  double least = INFINITY;

  PetscFunctionBegin;
  FasdgFlushToZero((PetscBool)(precision == FASDG_SINGLE));
  for (const double end = MPI_Wtime() + 0.3; MPI_Wtime() < end || least == INFINITY;) {
    const double begin = MPI_Wtime();
    if (schwarz) PetscCall(FasdgSchwarzAdd(schwarz, precision, PETSC_FALSE, 1, u, v));
    else PetscCall(FasdgOperatorAdd(op, FASDG_ALL, precision, 1, (FasdgField){u, NULL}, (FasdgField){v, NULL}));
    const double seconds = MPI_Wtime() - begin;
    least = PetscMin(least, seconds);
  }
  FasdgFlushToZero(PETSC_FALSE);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %6.1f", 1e9 * least / (double)FasdgLevelSize(op->level)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TimeAll(FasdgOperator *op)
{
  static const char *const names[] = {"operator", "   one layer", "   two layers", "   with a rim"};
  const size_t n = FasdgLevelSize(op->level);
  PetscReal *noise, *u, *v;

  PetscFunctionBegin;
  PetscCall(FasdgAllocate(3 * n * sizeof(PetscReal), &noise));
  u = noise + n;
  v = u + n;
  FasdgArrayNoise(1, n, 1, noise);
  for (int layers = 0; layers <= 3; layers++) {
    FasdgSchwarz *schwarz = NULL;
    const FasdgSchwarzSettings settings = {
        0, PetscMin(layers, 2), .fitted = PETSC_TRUE, .rim = layers > 2, .evened = layers > 2, .narrowed = layers > 2};
    if (layers) PetscCall(FasdgSchwarzCreate(op, &settings, &schwarz));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s", names[layers]));
    for (FasdgPrecision precision = FASDG_DOUBLE; precision < FASDG_PRECISIONS; precision++) {
      FasdgArrayImport(precision, n, 1, noise, u);
      FasdgArrayZero(precision, n, v);
      PetscCall(Time(op, schwarz, precision, u, v));
    }
    PetscCall(FasdgSchwarzDestroy(&schwarz));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "   (double, single)\n"));
  PetscCall(PetscFree(noise));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  FasdgSystem system;
  Mat A;
  DM dm;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(FasdgMatGetSystem(A, &system));
  PetscCall(FasdgProblemSetUp(system.problem));
  PetscCall(TimeAll(system.problem->operators[system.problem->mesh->count - 1]));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
