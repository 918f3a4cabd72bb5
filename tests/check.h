/* Checks for the test programs. Use them in functions that return a PetscErrorCode. */
#ifndef FASDG_TESTS_CHECK_H
#define FASDG_TESTS_CHECK_H

#include "base/compat.h"
#include <math.h>
#include <string.h>

/* The exit code of a test that cannot run here. Call PetscFinalize first. */
#define CHECK_SKIPPED 125 /* not the usual 77, which is PETSC_ERR_PLIB and so a failed CHECK */
_Static_assert(CHECK_SKIPPED > PETSC_ERR_MAX_VALUE, "A test that fails with a PETSc error must not count as skipped");

/* Fails with a printf-style message. Any one rank may fail. */
#define CHECK(condition, ...) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, __VA_ARGS__)

/* Fails unless |value - expected| <= tolerance, and so on NaN. */
#define CHECK_CLOSE(value, expected, tolerance) PetscCall(CheckClose(#value, value, expected, tolerance))

/* Fails unless the call fails on this rank with a message that contains the text. Let every rank make the call: one
   that sees no error then fails the test, and one that is left waiting runs into the time limit. */
#define CHECK_ERROR(call, text)                                                                                        \
  do {                                                                                                                 \
    CheckMessage caught_ = "";                                                                                         \
    PetscCall(PetscPushErrorHandler(CheckKeepMessage, caught_));                                                       \
    const PetscErrorCode code_ = (call);                                                                               \
    PetscCall(PetscPopErrorHandler());                                                                                 \
    CHECK(code_, "%s succeeded, but should fail with \"%s\"", #call, text);                                            \
    CHECK(strstr(caught_, text), "%s failed with \"%s\", which lacks \"%s\"", #call, caught_, text);                   \
  } while (0)

typedef char CheckMessage[2048];

static inline PetscErrorCode CheckClose(const char *name, double value, double expected, double tolerance)
{
  CHECK(fabs(value - expected) <= tolerance, "%s is %.16e, not %.16e within %.2e", name, value, expected, tolerance);
  return PETSC_SUCCESS;
}

/* An error handler that prints nothing, and keeps the message of the last error raised. */
static inline PetscErrorCode CheckKeepMessage(MPI_Comm comm, int line, const char *function, const char *file,
                                              PetscErrorCode code, PetscErrorType type, const char *message, void *kept)
{
  if (type == PETSC_ERROR_INITIAL && message) (void)snprintf(kept, sizeof(CheckMessage), "%s", message);
  return code;
}

#endif
