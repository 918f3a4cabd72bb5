/* What the tests of files and of bad input share. */
#ifndef FASDG_TESTS_IO_CHECK_H
#define FASDG_TESTS_IO_CHECK_H

#include "check.h"
#include <fasdg.h>

#define DATA "'" FASDG_SOURCE_DIR "/tests/data/"

/* Replaces all options of the DM and its solvers. */
static inline PetscErrorCode SetOptions(const char options[])
{
  PetscCall(PetscOptionsClear(NULL));
  for (const char *at = options; *at;) { /* single quotes hold a word together */
    char words[2][PETSC_MAX_PATH_LEN];
    for (int i = 0; i < 2; i++) {
      const int quoted = *at == '\'', length = (int)strcspn(at + quoted, quoted ? "'" : " ");
      PetscCall(PetscSNPrintf(words[i], sizeof(words[i]), "%.*s", length, at + quoted));
      at += length + 2 * quoted;
      at += strspn(at, " ");
    }
    PetscCall(PetscOptionsSetValue(NULL, words[0], words[1]));
  }
  return PETSC_SUCCESS;
}

/* From pairs of an option and its value. */
static inline PetscErrorCode CreateDM(MPI_Comm comm, const char options[], DM *dm)
{
  PetscCall(DMFasdgCreate(comm, dm));
  PetscCall(SetOptions(options));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(DMSetUp(*dm));
  return PETSC_SUCCESS;
}

static inline PetscErrorCode CreateVec(DM dm, const char name[], DMFasdgFunction *function, Vec *v)
{
  PetscCall(DMCreateGlobalVector(dm, v));
  PetscCall(PetscObjectSetName((PetscObject)*v, name));
  if (function) PetscCall(DMFasdgInterpolate(dm, function, NULL, *v));
  return PETSC_SUCCESS;
}

/* With the default solver, or that of the options. */
static inline PetscErrorCode Solve(DM dm, Vec b, Vec x, KSPConvergedReason *reason, PetscInt *iterations)
{
  KSP ksp;
  PC pc;
  Mat A;

  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)dm), &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPIPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(KSPSetTolerances(ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscErrorCode error = KSPSetFromOptions(ksp);
  if (!error) error = KSPSolve(ksp, b, x);
  PetscCall(KSPGetConvergedReason(ksp, reason));
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  return error;
}

/* No two axes are alike in it. */
static inline PetscErrorCode Cubic(const PetscReal x[3], PetscScalar *value, void *context)
{
  *value = 3 + x[0] * x[0] * x[0] + 2 * x[0] * x[1] * x[1] - x[1] * x[2] + 0.5 * x[2] * x[2] * x[2];
  return PETSC_SUCCESS;
}

static inline PetscErrorCode Wave(const PetscReal x[3], PetscScalar *value, void *context)
{
  *value = PetscSinReal(x[0] + 2 * x[1] - 0.5 * x[2]);
  return PETSC_SUCCESS;
}

#endif
