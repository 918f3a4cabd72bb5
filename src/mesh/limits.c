/* Sizes that cannot work, refused before they are allocated. */
#define _DEFAULT_SOURCE /* for the page counts of sysconf */
#include "mesh/mesh.h"
#include <sys/resource.h>
#include <unistd.h>

/* The least that a solve takes, for each unknown, each element, and each unknown of a curved element. */
enum { UNKNOWN_BYTES = 56, ELEMENT_BYTES = 500, CURVED_BYTES = 84 };

/* All ranks must agree on it, so a distributed root counts as straight. */
static PetscReal CurvedShare(const FasdgRoot *root)
{
  PetscInt curved = 0;

  if (root->total) return 0;
  for (PetscInt c = 0; c < root->cells; c++) curved += !FasdgRootIsTrilinear(root, c);
  return (PetscReal)curved / (PetscReal)root->cells;
}

/* Of this machine, or of the process's control group if that has less. */
static PetscReal MemoryOfNode(void)
{
  static const char *const limits[] = {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"};
  PetscReal bytes = (PetscReal)sysconf(_SC_PHYS_PAGES) * (PetscReal)sysconf(_SC_PAGESIZE);
  char text[64];

  if (!(bytes > 0)) return PETSC_MAX_REAL;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(limits); i++) {
    FILE *file = fopen(limits[i], "r");
    if (!file) continue;
    const PetscReal limit = fgets(text, sizeof(text), file) ? strtod(text, NULL) : 0;
    if (limit > 0) bytes = PetscMin(bytes, limit);
    (void)fclose(file);
  }
  return bytes;
}

/* The least that any rank can count on. */
static PetscErrorCode MemoryOfRank(MPI_Comm comm, PetscReal *bytes)
{
  static PetscReal node;
  struct rlimit limit;
  PetscShmComm shared;
  MPI_Comm sharers;
  PetscMPIInt count;

  PetscFunctionBegin;
  if (node == 0) node = MemoryOfNode();
  PetscCall(PetscShmCommGet(comm, &shared));
  PetscCall(PetscShmCommGetMpiShmComm(shared, &sharers));
  PetscCallMPI(MPI_Comm_size(sharers, &count));
  *bytes = node / count;
  if (!getrlimit(RLIMIT_AS, &limit)) *bytes = PetscMin(*bytes, (PetscReal)limit.rlim_cur);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bytes, 1, MPIU_REAL, MPI_MIN, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCheckSize(MPI_Comm comm, const FasdgRoot *root, FasdgStep step, PetscReal elements,
                              PetscReal other_unknowns)
{
  const PetscReal unknowns = other_unknowns + elements * FasdgNodeCount(root->dim, step.degree + 1);
  PetscReal memory;
  PetscMPIInt size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCheck(step.depth <= FasdgForestMaxDepth(root->dim), comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The mesh needs %d subdivisions of a root cell, but p4est's depth ends at %d. Refine less, or start from "
             "smaller cells",
             step.depth, FasdgForestMaxDepth(root->dim));
  PetscCheck(unknowns <= (PetscReal)PETSC_MAX_INT, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The mesh would have %.3g unknowns, which is past the index range of this PETSc. Refine less, or use a "
             "PETSc configured --with-64-bit-indices",
             unknowns);
  PetscCheck(elements / size < 1 << 28, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "A level would have %.3g elements on each rank, which is past the index range. Use more ranks",
             elements / size);
  PetscCall(MemoryOfRank(comm, &memory));
  const PetscReal needed =
      (unknowns * (UNKNOWN_BYTES + CurvedShare(root) * CURVED_BYTES) + elements * ELEMENT_BYTES) / size;
  PetscCheck(needed <= memory, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The mesh would have %.3g unknowns and need at least %.3g GB of memory for each rank, but %.3g GB are at "
             "hand. Refine less, lower the degree, or use more nodes",
             unknowns, needed * 1e-9, memory * 1e-9);
  PetscFunctionReturn(PETSC_SUCCESS);
}
