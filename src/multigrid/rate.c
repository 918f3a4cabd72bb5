#include "multigrid/rate.h"
#include "kernel/array.h"
#include "smoother/constants.h"
#include "smoother/ipcg.h"

static PetscErrorCode Norm(MPI_Comm comm, PetscReal squares, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(&squares, norm, 1, MPIU_REAL, MPI_SUM, comm));
  *norm = PetscSqrtReal(*norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RoughLoad(FasdgProblem *problem, PetscReal r[])
{
  PetscFunctionBegin;
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(problem->mesh, &leaf);)
    FasdgArrayNoise((uint64_t)(leaf.level->grid->first + leaf.e), leaf.level->nodes, 1, r + leaf.offset);
  if (problem->singular) PetscCall(FasdgProblemRemoveSums(problem, NULL, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCycleMeasureRate(FasdgCycle *cycle, PetscReal *rate)
{
  const FasdgMesh *mesh = cycle->problem->mesh;
  const size_t n = mesh->unknowns;
  FasdgIpcg cg = {mesh->comm, FASDG_DOUBLE, n, (PetscBool)(!cycle->problem->data.conservative), .sign = 1};
  PetscReal *x, *r, *z, *p, *q, norms[2 * FASDG_RATE_WINDOW + 1] = {1};
  PetscBool moved = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(PetscCalloc5(n + 1, &x, n + 1, &r, n + 1, &z, n + 1, &p, n + 1, &q));
  PetscCall(RoughLoad(cycle->problem, r));
  for (int i = 0; i < 2 * FASDG_RATE_WINDOW && moved; i++) {
    const PetscBool restarts = FasdgIpcgRestarts(&cg);
    PetscCall(FasdgCycleApply(cycle, r, norms[i], restarts ? p : z));
    if (!restarts) PetscCall(FasdgIpcgDirection(&cg, z, q, p));
    FasdgArrayZero(FASDG_DOUBLE, n, q);
    PetscCall(FasdgProblemAdd(cycle->problem, 1, p, q));
    PetscCall(FasdgIpcgStep(&cg, p, q, x, r, &moved));
    PetscCall(Norm(mesh->comm, cg.squares, norms + i + 1));
  }
  PetscCall(PetscFree5(x, r, z, p, q));
  *rate = moved ? PetscPowReal(norms[2 * FASDG_RATE_WINDOW] / norms[FASDG_RATE_WINDOW], 1.0 / FASDG_RATE_WINDOW) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
