/* The boundary faces on which the operator takes alpha node by node. */
#include "problem/coefficients.h"

static PetscBool IsWall(const FasdgOperator *op, const FasdgCondition *condition)
{
  if (condition->kind == FASDG_DIRICHLET) return PETSC_FALSE;
  return (PetscBool)(condition->loss.call || (condition->kind == FASDG_ROBIN && (condition->alpha.call || op->medium)));
}

static PetscErrorCode Allocate(const FasdgLevel *level, int32_t count, FasdgWalls *walls)
{
  PetscFunctionBegin;
  walls->count = count;
  PetscCall(FasdgAllocate(sizeof(PetscReal) * count * FasdgBasisFaceNodes(&level->basis), &walls->values));
  PetscCall(FasdgAllocate(sizeof(PetscReal) * count, &walls->means));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FasdgWallSet(FasdgWalls *walls, int32_t wall, const FasdgFaceGeometry *g, const PetscReal alpha[])
{
  PetscReal *values = walls->values + (size_t)g->count * wall, sum = 0, area = 0;

  for (int i = 0; i < g->count; i++) {
    values[i] = alpha[i] * g->area[i];
    sum += PetscAbsReal(values[i]);
    area += g->area[i];
  }
  walls->means[wall] = sum / area;
}

PetscErrorCode FasdgProblemSetWalls(FasdgProblem *problem, int l)
{
  FasdgOperator *op = problem->operators[l];
  const FasdgGrid *grid = op->level->grid;
  const int32_t faces = grid->faces * FasdgGridLocal(grid);
  PetscReal alpha[FASDG_MAX_NODES * FASDG_MAX_NODES];
  FasdgFault fault = {0};
  FasdgFaceGeometry *g;
  int32_t count = 0;

  PetscFunctionBegin;
  PetscCall(FasdgWallsClear(&op->walls));
  for (PetscInt i = 0; i < grid->root->boundary_count; i++) count += IsWall(op, problem->conditions + i);
  if (grid->root->total) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPI_INT32_T, MPI_MAX, grid->comm));
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgAllocate(sizeof(int32_t) * faces, &op->walls.place));
  count = 0;
  for (int32_t i = 0; i < faces; i++) {
    const int32_t boundary = FASDG_BOUNDARY - FasdgGridAcross(grid, i / grid->faces, i % grid->faces);
    op->walls.place[i] = boundary >= 0 && IsWall(op, problem->conditions + boundary) ? count++ : -1;
  }
  PetscCall(Allocate(op->level, count, &op->walls));
  PetscCall(PetscMalloc1(1, &g));
  for (int32_t i = 0; i < faces; i++) {
    if (op->walls.place[i] < 0) continue;
    FasdgFaceGeometryCompute(op->level, i / grid->faces, i % grid->faces, g);
    FasdgBoundarySampleAlpha(problem->conditions + (g->boundary - grid->root->boundaries), g, alpha, &fault);
    FasdgWallSet(&op->walls, op->walls.place[i], g, alpha);
  }
  PetscCall(PetscFree(g));
  PetscCall(FasdgFaultRaise(grid->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgWallsCopy(const FasdgOperator *from, FasdgOperator *to)
{
  const size_t F = FasdgBasisFaceNodes(&from->level->basis);
  const size_t faces = from->level->grid->faces * (size_t)FasdgGridLocal(from->level->grid);

  PetscFunctionBegin;
  PetscCall(FasdgWallsClear(&to->walls));
  if (!from->walls.place) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgAllocate(sizeof(int32_t) * faces, &to->walls.place));
  PetscCall(Allocate(from->level, from->walls.count, &to->walls));
  PetscCall(PetscArraycpy(to->walls.place, from->walls.place, faces));
  PetscCall(PetscArraycpy(to->walls.values, from->walls.values, from->walls.count * F));
  PetscCall(PetscArraycpy(to->walls.means, from->walls.means, from->walls.count));
  PetscFunctionReturn(PETSC_SUCCESS);
}
