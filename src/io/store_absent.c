/* Takes the place of store.c where PETSc has no HDF5. No store can be made, so only the first three are reached. */
#include "io/store.h"

#if !defined(PETSC_HAVE_HDF5)
static PetscErrorCode Refuse(MPI_Comm comm)
{
  SETERRQ(comm, PETSC_ERR_SUP_SYS,
          "Checkpoints need HDF5, which this PETSc lacks. Configure PETSc with --download-hdf5, and build fasdg again");
}

PetscErrorCode FasdgStoreCreate(MPI_Comm comm, const char filename[], PetscInt64 tables, PetscInt64 bytes,
                                FasdgStore **store)
{
  return Refuse(comm);
}

PetscErrorCode FasdgStoreOpen(MPI_Comm comm, const char filename[], FasdgStore **store)
{
  return Refuse(comm);
}

PetscErrorCode FasdgStoreAttach(PetscViewer viewer, PetscBool writing, FasdgStore **store, PetscInt *step)
{
  return Refuse(PetscObjectComm((PetscObject)viewer));
}

int FasdgStoreVersion(const FasdgStore *store)
{
  return 0;
}

PetscErrorCode FasdgStoreClose(FasdgStore **handle, PetscErrorCode error)
{
  return Refuse(PETSC_COMM_SELF);
}

PetscErrorCode FasdgStoreWrite(FasdgStore *store, const FasdgDataset *table)
{
  return Refuse(PETSC_COMM_SELF);
}

PetscErrorCode FasdgStoreRead(FasdgStore *store, const FasdgDataset *table)
{
  return Refuse(PETSC_COMM_SELF);
}

PetscErrorCode FasdgStoreCountRows(FasdgStore *store, const char key[], PetscInt64 *rows)
{
  return Refuse(PETSC_COMM_SELF);
}

PetscErrorCode FasdgStoreContains(FasdgStore *store, const FasdgDataset *table, PetscBool *holds)
{
  return Refuse(PETSC_COMM_SELF);
}

PetscErrorCode FasdgStoreRefuse(FasdgStore *store, const char text[], const char group[])
{
  return Refuse(PETSC_COMM_SELF);
}

PetscErrorCode FasdgStoreCheck(FasdgStore *store, PetscBool sound, const char part[])
{
  return Refuse(PETSC_COMM_SELF);
}
#endif
