#define _DEFAULT_SOURCE /* for realpath and posix_fallocate */
#include "io/replace.h"
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

PetscErrorCode FasdgReplacementCheck(const FasdgReplacement *file, int number)
{
  const PetscBool full = (PetscBool)(number == ENOSPC || number == EDQUOT || number == EFBIG);
  FasdgFault fault = {0};

  PetscFunctionBegin;
  if (number)
    FasdgFaultNote(&fault, PETSC_ERR_FILE_WRITE, "Cannot write \"%.600s\": %s. %s", file->name, strerror(number),
                   full ? "Make room, or write elsewhere; an older file of this name is unchanged"
                        : "Give a path in a folder that exists, and that all ranks can write to");
  PetscCall(FasdgFaultRaise(file->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Create(FasdgReplacement *file)
{
  struct stat old;

  /* A link stays a link, and a device is not renamed away. */
  char *resolved = realpath(file->name, NULL);
  const int length = snprintf(file->target, sizeof(file->target), "%s", resolved ? resolved : file->name);
  free(resolved);
  if (length >= (int)sizeof(file->target)) return ENAMETOOLONG;
  const int exists = !stat(file->target, &old);
  if (exists && !S_ISREG(old.st_mode)) return S_ISDIR(old.st_mode) ? EISDIR : ESPIPE;
  if (exists && access(file->target, W_OK)) return errno;
  (void)snprintf(file->partial, sizeof(file->partial), "%s.partial", file->target);
  (void)unlink(file->partial);
  const int descriptor = open(file->partial, O_WRONLY | O_CREAT | O_EXCL, exists ? old.st_mode & 0777 : 0666);
  return descriptor < 0 || close(descriptor) ? errno : 0;
}

PetscErrorCode FasdgReplacementBegin(MPI_Comm comm, const char name[], FasdgReplacement *file)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCheck(name && *name, comm, PETSC_ERR_ARG_WRONG, "The name of the file to write is empty. Give one");
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  *file = (FasdgReplacement){.comm = comm, .name = name};
  PetscCall(FasdgReplacementCheck(file, rank ? 0 : Create(file)));
  PetscCallMPI(MPI_Bcast(file->partial, sizeof(file->partial), MPI_CHAR, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Reserve(const char path[], PetscInt64 bytes)
{
  const int descriptor = open(path, O_WRONLY);
  int number = 0;

  if (descriptor < 0) return errno;
#if !defined(__APPLE__)
  number = posix_fallocate(descriptor, 0, (off_t)bytes);
#endif
  (void)close(descriptor);
  return number == EOPNOTSUPP || number == EINVAL ? 0 : number;
}

PetscErrorCode FasdgReplacementReserve(const FasdgReplacement *file, PetscInt64 bytes)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(file->comm, &rank));
  PetscCall(FasdgReplacementCheck(file, rank ? 0 : Reserve(file->partial, bytes)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Sync(const char path[])
{
  const int descriptor = open(path, O_RDONLY);

  if (descriptor < 0) return errno;
  const int number = fsync(descriptor) && errno != EINVAL ? errno : 0;
  (void)close(descriptor);
  return number;
}

PetscErrorCode FasdgReplacementSync(const FasdgReplacement *file)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Barrier(file->comm));
  PetscCall(FasdgReplacementCheck(file, Sync(file->partial)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgReplacementEnd(const FasdgReplacement *file, PetscErrorCode error)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(file->comm, &rank));
  if (!error) error = FasdgReplacementCheck(file, !rank && rename(file->partial, file->target) ? errno : 0);
  if (error && !rank) (void)unlink(file->partial);
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
