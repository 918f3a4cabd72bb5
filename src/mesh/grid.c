#include "mesh/grid.h"
#include "mesh/geometry.h"

static PetscErrorCode Begin(MPI_Comm comm, FasdgRoot *root, int depth, FasdgGrid **grid)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(grid));
  **grid = (FasdgGrid){.references = 1,
                       .root = root,
                       .dim = root->dim,
                       .faces = root->faces,
                       .depth = depth,
                       .index = {.size = sizeof(FasdgOctant)}};
  root->references++;
  PetscCall(PetscCommDuplicate(comm, &(*grid)->comm, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(FasdgGrid *grid)
{
  const PetscInt64 active = grid->active =
      grid->forest ? FasdgForestOctants(grid->forest, NULL) : (int32_t)(grid->root->cells - grid->root->ghosts);
  int32_t number;

  PetscFunctionBegin;
  PetscCall(FasdgAllocate(active * sizeof(FasdgOctant), &grid->octants));
  if (grid->forest) FasdgForestOctants(grid->forest, grid->octants);
  for (int32_t e = 0; e < grid->active && !grid->forest; e++) grid->octants[e].tree = e;
  for (int32_t e = 0; e < grid->active; e++) PetscCall(FasdgTableAdd(&grid->index, grid->octants + e, &number));
  PetscCallMPI(MPI_Allreduce(&active, &grid->total, 1, MPIU_INT64, MPI_SUM, grid->comm));
  PetscCallMPI(MPI_Scan(&active, &grid->first, 1, MPIU_INT64, MPI_SUM, grid->comm));
  grid->first -= active;
  PetscCall(FasdgGridConnect(grid));
  PetscCall(FasdgGridMeasure(grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgGridCreate(MPI_Comm comm, FasdgRoot *root, FasdgGrid **grid)
{
  PetscFunctionBegin;
  PetscCall(Begin(comm, root, 0, grid));
  if (!root->total) PetscCall(FasdgForestCreate((*grid)->comm, root->dim, root->cells, &(*grid)->forest));
  PetscCall(Finish(*grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgGridDerive(const FasdgGrid *parent, const uint8_t marks[], PetscBool split, FasdgGrid **grid)
{
  PetscFunctionBegin;
  PetscCall(Begin(parent->comm, parent->root, parent->depth + (split ? 1 : 0), grid));
  PetscCall(FasdgForestDerive(parent->forest, marks, split, &(*grid)->forest));
  PetscCall(Finish(*grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgGridDestroy(FasdgGrid **grid)
{
  FasdgGrid *old = *grid;

  PetscFunctionBegin;
  *grid = NULL;
  if (!old || --old->references) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgForestDestroy(&old->forest));
  PetscCall(FasdgRootDestroy(&old->root));
  PetscCall(FasdgTableClear(&old->index));
  PetscCall(PetscFree(old->octants));
  PetscCall(PetscFree(old->shapes));
  PetscCall(PetscFree(old->neighbours));
  PetscCall(PetscFree(old->irregular));
  PetscCall(PetscFree(old->owners));
  PetscCall(PetscSFDestroy(&old->sf));
  PetscCall(PetscCommDestroy(&old->comm));
  PetscCall(PetscFree(old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Asks the owners for the numbers of the octants at the given places. */
static PetscErrorCode QueryOwners(const FasdgGrid *grid, PetscInt count, const PetscMPIInt ranks[],
                                  const PetscInt places[], const FasdgOctant octants[], PetscSFNode found[])
{
  PetscSF route;
  PetscInt arrivals;
  PetscMPIInt rank;
  FasdgOctant *questions;
  PetscSFNode *answers;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(grid->comm, &rank));
  PetscCall(FasdgRouteCreate(grid->comm, count, ranks, places, &route, &arrivals));
  PetscCall(PetscMalloc2(arrivals, &questions, arrivals, &answers));
  PetscCall(FasdgDeliver(route, sizeof(FasdgOctant), octants, questions));
  for (PetscInt i = 0; i < arrivals; i++)
    answers[i] = (PetscSFNode){rank, FasdgTableFind(&grid->index, questions + i, sizeof(FasdgOctant))};
  PetscCall(FasdgSpread(route, sizeof(PetscSFNode), answers, found));
  PetscCall(PetscFree2(questions, answers));
  PetscCall(PetscSFDestroy(&route));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgGridLocate(const FasdgGrid *grid, int32_t count, const FasdgOctant octants[], PetscSFNode found[])
{
  PetscMPIInt rank, size, *ranks;
  PetscInt *places, remote = 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(grid->comm, &rank));
  PetscCallMPI(MPI_Comm_size(grid->comm, &size));
  PetscCall(PetscMalloc2(count, &ranks, count, &places));
  for (int32_t i = 0; i < count; i++) {
    found[i] = (PetscSFNode){rank, FasdgTableFind(&grid->index, octants + i, sizeof(FasdgOctant))};
    if (found[i].index < 0 && !grid->forest) found[i] = grid->root->owners[octants[i].tree - grid->active];
    if (found[i].index >= 0 || size == 1) continue;
    ranks[remote] = FasdgForestOwner(grid->forest, grid->depth, octants + i);
    if (ranks[remote] != rank) places[remote++] = i;
  }
  if (size > 1 && grid->forest) PetscCall(QueryOwners(grid, remote, ranks, places, octants, found));
  PetscCall(PetscFree2(ranks, places));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgGridShare(const FasdgGrid *grid, size_t bytes, void *items)
{
  PetscFunctionBegin;
  PetscCall(FasdgSpread(grid->sf, bytes, items, (char *)items + FasdgGridLocal(grid) * bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgGridMatch(const FasdgGrid *from, const FasdgGrid *to, PetscSF *sf)
{
  PetscSFNode *found;
  PetscInt *places, count = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(to->active, &found));
  PetscCall(PetscMalloc1(to->active, &places));
  PetscCall(FasdgGridLocate(from, to->active, to->octants, found));
  for (int32_t e = 0; e < to->active; e++) {
    if (found[e].index < 0) continue;
    found[count] = found[e];
    places[count++] = e;
  }
  PetscCall(PetscSFCreate(from->comm, sf));
  PetscCall(PetscSFSetGraph(*sf, from->active, count, places, PETSC_OWN_POINTER, found, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}
