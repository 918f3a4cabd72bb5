#include "mesh/forest_kinds.h"

struct FasdgForest {
  const FasdgForestKind *kind;
  void *p4est;
};

static const FasdgForestKind *KindOf(int dim)
{
  return dim == 3 ? &FasdgOctrees : &FasdgQuadtrees;
}

int FasdgForestMaxDepth(int dim)
{
  return KindOf(dim)->max_depth;
}

PetscErrorCode FasdgForestCreate(MPI_Comm comm, int dim, PetscInt trees, FasdgForest **forest)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(forest));
  **forest = (FasdgForest){KindOf(dim), KindOf(dim)->create(comm, trees)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgForestDerive(FasdgForest *parent, const uint8_t marks[], PetscBool split, FasdgForest **forest)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(forest));
  **forest = (FasdgForest){parent->kind, parent->kind->derive(parent->p4est, marks, split)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgForestDestroy(FasdgForest **forest)
{
  PetscFunctionBegin;
  if (*forest) (*forest)->kind->destroy((*forest)->p4est);
  PetscCall(PetscFree(*forest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int32_t FasdgForestOctants(FasdgForest *forest, FasdgOctant octants[])
{
  return forest->kind->octants(forest->p4est, octants);
}

PetscMPIInt FasdgForestOwner(FasdgForest *forest, int depth, const FasdgOctant *octant)
{
  return forest->kind->owner(forest->p4est, depth, octant);
}
