/* Frees a root mesh, and sends one to all ranks. */
#include "root/draft.h"

PetscErrorCode FasdgRootDestroy(FasdgRoot **root)
{
  FasdgRoot *r = *root;

  PetscFunctionBegin;
  *root = NULL;
  if (!r || --r->references > 0) PetscFunctionReturn(PETSC_SUCCESS);
  void *arrays[] = {r->nodes,
                    r->shape,
                    r->neighbour,
                    r->orientation,
                    r->material,
                    r->piece,
                    r->origin,
                    r->origin_orientation,
                    r->boundaries,
                    r->materials,
                    r->boundary_aliases,
                    r->material_aliases,
                    r->owners,
                    r};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(arrays); i++) PetscCall(PetscFree(arrays[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BroadcastBytes(MPI_Comm comm, void *data, size_t bytes)
{
  const size_t chunk = (size_t)1 << 30;

  PetscFunctionBegin;
  for (size_t sent = 0; sent < bytes; sent += chunk)
    PetscCallMPI(MPI_Bcast((char *)data + sent, (int)PetscMin(chunk, bytes - sent), MPI_BYTE, 0, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgRootBroadcast(MPI_Comm comm, FasdgRoot **root)
{
  const PetscBool receives = *root ? PETSC_FALSE : PETSC_TRUE;

  PetscFunctionBegin;
  if (receives) PetscCall(PetscNew(root));
  FasdgRoot *r = *root;
  PetscCall(BroadcastBytes(comm, r, sizeof(*r)));
  if (receives) {
    PetscCall(FasdgRootAllocateCells(r));
    PetscCall(PetscMalloc1(r->boundary_count, &r->boundaries));
    PetscCall(PetscMalloc1(r->material_count, &r->materials));
    PetscCall(PetscMalloc1(r->boundary_alias_count, &r->boundary_aliases));
    PetscCall(PetscMalloc1(r->material_alias_count, &r->material_aliases));
  }
  const struct {
    void *data;
    PetscInt count;
    size_t size;
  } arrays[] = {{r->nodes, r->cells, 3 * FasdgRootCellSize(r) * sizeof(PetscReal)},
                {r->shape, r->cells, sizeof(uint8_t)},
                {r->neighbour, r->cells, r->faces * sizeof(PetscInt)},
                {r->orientation, r->cells, r->faces * sizeof(FasdgOrientation)},
                {r->material, r->cells, sizeof(PetscInt)},
                {r->piece, r->cells, sizeof(PetscInt)},
                {r->origin, r->cells, sizeof(PetscInt)},
                {r->origin_orientation, r->cells, sizeof(FasdgOrientation)},
                {r->boundaries, r->boundary_count, sizeof(FasdgTag)},
                {r->materials, r->material_count, sizeof(FasdgTag)},
                {r->boundary_aliases, r->boundary_alias_count, sizeof(FasdgAlias)},
                {r->material_aliases, r->material_alias_count, sizeof(FasdgAlias)}};
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(arrays); i++)
    PetscCall(BroadcastBytes(comm, arrays[i].data, (size_t)arrays[i].count * arrays[i].size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgRootAllocateCells(FasdgRoot *root)
{
  const size_t cells = (size_t)root->cells;

  PetscFunctionBegin;
  root->faces = 2 * root->dim;
  root->corners = 1 << root->dim;
  PetscCall(PetscCalloc1(3 * cells * FasdgRootCellSize(root), &root->nodes));
  PetscCall(PetscCalloc1(cells, &root->shape));
  PetscCall(PetscCalloc1(root->faces * cells, &root->neighbour));
  PetscCall(PetscCalloc1(root->faces * cells, &root->orientation));
  PetscCall(PetscCalloc1(cells, &root->material));
  PetscCall(PetscCalloc1(cells, &root->piece));
  PetscCall(PetscCalloc1(cells, &root->origin));
  PetscCall(PetscCalloc1(cells, &root->origin_orientation));
  PetscFunctionReturn(PETSC_SUCCESS);
}
