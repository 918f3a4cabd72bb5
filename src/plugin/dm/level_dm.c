/* The DM of one level of a PCMG. */
#include "plugin/dm/hierarchy.h"
#include <petscdmshell.h>

/* A level's DM keeps its system as a matrix. */
static const char key[] = "fasdg level";

static PetscErrorCode CreateLevelVector(DM dm, Vec *v)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)dm, key, (PetscObject *)&A));
  PetscCall(MatCreateVecs(A, v, NULL));
  PetscCall(VecSetDM(*v, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLevelMatrix(DM dm, Mat *result)
{
  FasdgSystem system;
  Mat A;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)dm, key, (PetscObject *)&A));
  PetscCall(FasdgMatGetSystem(A, &system));
  PetscCall(FasdgMatCreate(system, result));
  PetscCall(MatSetDM(*result, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgLevelDMCreate(Mat A, DM *dm)
{
  FasdgSystem system;

  PetscFunctionBegin;
  PetscCall(FasdgMatGetSystem(A, &system));
  PetscCall(DMShellCreate(PetscObjectComm((PetscObject)A), dm));
  PetscCall(PetscObjectCompose((PetscObject)*dm, key, (PetscObject)A));
  PetscCall(DMSetDimension(*dm, system.problem->mesh->root->dim));
  PetscCall(DMSetRefineLevel(*dm, system.level));
  PetscCall(DMShellSetCreateGlobalVector(*dm, CreateLevelVector));
  PetscCall(DMShellSetCreateMatrix(*dm, CreateLevelMatrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}
