/* Checkpoints, by name and through an HDF5 viewer. */
#include "io/checkpoint.h"
#include "plugin/dm/files.h"
#include <petsc/private/petscimpl.h>

static PetscErrorCode WriteVec(FasdgStore *store, const FasdgProblem *problem, Vec v, PetscInt step)
{
  const PetscScalar *values;
  const char *name;

  PetscFunctionBegin;
  PetscCall(FasdgCheckVec(problem, v));
  PetscCall(PetscObjectGetName((PetscObject)v, &name));
  PetscCall(VecGetArrayRead(v, &values));
  const PetscErrorCode error =
      FasdgCheckpointMoveVector(store, FASDG_WRITE, problem->mesh, name, step, (PetscScalar *)values);
  PetscCall(VecRestoreArrayRead(v, &values));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vector changes only if all is well. */
static PetscErrorCode ReadVec(FasdgStore *store, DM dm, Vec v, PetscInt step)
{
  FasdgProblem *problem;
  PetscScalar *read, *values;
  const char *name;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(FasdgCheckVec(problem, v));
  PetscCall(FasdgCheckpointCheckMesh(store, problem->mesh));
  PetscCall(PetscObjectGetName((PetscObject)v, &name));
  PetscCall(PetscMalloc1(problem->mesh->unknowns, &read));
  const PetscErrorCode error = FasdgCheckpointMoveVector(store, FASDG_READ, problem->mesh, name, step, read);
  if (!error) {
    PetscCall(VecGetArrayWrite(v, &values));
    PetscCall(PetscArraycpy(values, read, problem->mesh->unknowns));
    PetscCall(VecRestoreArrayWrite(v, &values));
  }
  PetscCall(PetscFree(read));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The nodal data change hands, which saves carrying them to a mesh that is the same. */
static PetscErrorCode Adopt(DM dm, FasdgProblem *read)
{
  FasdgProblem *problem = read;
  PetscReal *nodal[FASDG_COEFFICIENTS];

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(nodal, read->nodal, FASDG_COEFFICIENTS));
  PetscCall(PetscArrayzero(read->nodal, FASDG_COEFFICIENTS));
  const PetscErrorCode error = FasdgDMAdopt(dm, read->mesh, read);
  if (!error) PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(PetscArraycpy(problem->nodal, nodal, FASDG_COEFFICIENTS));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadDM(FasdgStore *store, DM dm)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  FasdgProblem *read = NULL;
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  PetscCheck(!state->problem, comm, PETSC_ERR_ARG_WRONGSTATE,
             "The DM has a mesh already. Load the checkpoint into a new one, in place of DMSetUp");
  PetscErrorCode error = FasdgCheckpointRead(store, comm, &state->data, &read);
  if (!error) error = Adopt(dm, read);
  PetscCall(FasdgProblemDestroy(&read));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNames(const FasdgProblem *problem, PetscInt vector_count, const Vec vectors[],
                                 PetscInt number_count, const DMFasdgNumber numbers[])
{
  const MPI_Comm comm = problem->mesh->comm;

  PetscFunctionBegin;
  PetscCheck(vector_count >= 0 && number_count >= 0 && (vectors || !vector_count) && (numbers || !number_count), comm,
             PETSC_ERR_ARG_WRONG, "Give arrays of vectors and of numbers, or the count 0");
  for (PetscInt i = 0; i < vector_count; i++) {
    PetscCall(FasdgCheckVec(problem, vectors[i]));
    const char *name = ((PetscObject)vectors[i])->name;
    PetscCheck(name, comm, PETSC_ERR_ARG_WRONG, "A vector to save has no name. Give it one with PetscObjectSetName");
    for (PetscInt j = 0; j < i; j++)
      PetscCheck(strcmp(name, ((PetscObject)vectors[j])->name) != 0, comm, PETSC_ERR_ARG_WRONG,
                 "Two vectors are named \"%s\". Give each its own name", name);
  }
  for (PetscInt i = 0; i < number_count; i++) {
    PetscCheck(numbers[i].name, comm, PETSC_ERR_ARG_WRONG, "A number to save has no name. Give it one");
    for (PetscInt j = 0; j < i; j++)
      PetscCheck(strcmp(numbers[i].name, numbers[j].name) != 0, comm, PETSC_ERR_ARG_WRONG,
                 "Two numbers are named \"%s\". Give each its own name", numbers[i].name);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSave(DM dm, const char filename[], PetscInt vector_count, const Vec vectors[],
                           PetscInt number_count, const DMFasdgNumber numbers[])
{
  PetscInt64 tables, bytes;
  FasdgProblem *problem;
  FasdgStore *store;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(CheckNames(problem, vector_count, vectors, number_count, numbers));
  FasdgCheckpointMeasure(problem, vector_count, &tables, &bytes);
  PetscCall(FasdgStoreCreate(problem->mesh->comm, filename, tables + number_count, bytes, &store));
  PetscErrorCode error = FasdgCheckpointWrite(store, problem, PETSC_TRUE);
  for (PetscInt i = 0; i < vector_count && !error; i++) error = WriteVec(store, problem, vectors[i], -1);
  for (PetscInt i = 0; i < number_count && !error; i++)
    error = FasdgCheckpointMoveNumber(store, FASDG_WRITE, numbers[i].name, &(PetscReal){numbers[i].value});
  PetscCall(FasdgStoreClose(&store, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Open(DM dm, const char filename[], FasdgStore **store)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  PetscCall(FasdgStoreOpen(PetscObjectComm((PetscObject)dm), filename, store));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgLoad(DM dm, const char filename[])
{
  FasdgStore *store;

  PetscFunctionBegin;
  PetscCall(Open(dm, filename, &store));
  PetscCall(FasdgStoreClose(&store, ReadDM(store, dm)));
  PetscCall(DMViewFromOptions(dm, NULL, "-dm_view"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgLoadVec(DM dm, const char filename[], Vec v)
{
  FasdgStore *store;

  PetscFunctionBegin;
  PetscCall(Open(dm, filename, &store));
  PetscCall(FasdgStoreClose(&store, ReadVec(store, dm, v, -1)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgLoadNumber(DM dm, const char filename[], const char name[], PetscReal *value)
{
  FasdgStore *store;
  PetscReal read = 0;

  PetscFunctionBegin;
  PetscCheck(name && value, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_NULL,
             "Give a name, and a place for the number");
  PetscCall(Open(dm, filename, &store));
  PetscCall(FasdgStoreClose(&store, FasdgCheckpointMoveNumber(store, FASDG_READ, name, &read)));
  *value = read;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgViewCheckpoint(DM dm, Vec v, PetscViewer viewer)
{
  FasdgProblem *problem;
  FasdgStore *store;
  PetscInt step;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(FasdgStoreAttach(viewer, PETSC_TRUE, &store, &step));
  PetscErrorCode error = FasdgCheckpointWrite(store, problem, (PetscBool)!v);
  if (v && !error) error = WriteVec(store, problem, v, step);
  PetscCall(FasdgStoreClose(&store, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgLoadVecFromViewer(DM dm, Vec v, PetscViewer viewer)
{
  FasdgStore *store;
  PetscInt step;

  PetscFunctionBegin;
  PetscCall(FasdgStoreAttach(viewer, PETSC_FALSE, &store, &step));
  PetscCall(FasdgStoreClose(&store, ReadVec(store, dm, v, step)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMLoad_Fasdg(DM dm, PetscViewer viewer)
{
  FasdgStore *store;
  PetscBool hdf5;
  PetscInt step;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERHDF5, &hdf5));
  PetscCheck(hdf5, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "A DM fasdg loads from HDF5 only. Open the viewer with PetscViewerHDF5Open");
  PetscCall(FasdgStoreAttach(viewer, PETSC_FALSE, &store, &step));
  PetscCall(FasdgStoreClose(&store, ReadDM(store, dm)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
