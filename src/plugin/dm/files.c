/* The methods of global vectors. */
#include "plugin/dm/files.h"
#include "io/binary.h"
#include <petsc/private/vecimpl.h>

static const char field_dm[] = "FasdgFieldDM";

PetscErrorCode FasdgViewFile(DM dm, Vec v, PetscViewer viewer, PetscBool *done)
{
  PetscBool vtk, hdf5;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERVTK, &vtk));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERHDF5, &hdf5));
  *done = (PetscBool)(vtk || hdf5);
  if (vtk) PetscCall(FasdgViewPicture(dm, v, viewer));
  if (hdf5) PetscCall(FasdgViewCheckpoint(dm, v, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NULL if the vector has been given another DM since. */
static PetscErrorCode GetOwnDM(Vec v, DM *dm)
{
  PetscBool own = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(VecGetDM(v, dm));
  if (*dm) PetscCall(PetscObjectTypeCompare((PetscObject)*dm, DMFASDG, &own));
  if (!own) *dm = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Goes on after PETSc has written or read a global vector or a field, if the viewer is a binary one. */
static PetscErrorCode FinishBinary(Vec v, PetscViewer viewer,
                                   PetscErrorCode (*finish)(const FasdgMesh *, Vec, PetscViewer))
{
  FasdgProblem *problem;
  PetscBool binary;
  DM dm;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERBINARY, &binary));
  PetscCall(GetOwnDM(v, &dm));
  if (!dm) PetscCall(PetscObjectQuery((PetscObject)v, field_dm, (PetscObject *)&dm));
  if (!binary || !dm) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(finish(problem->mesh, v, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecView_Fasdg(Vec v, PetscViewer viewer)
{
  PetscBool done = PETSC_FALSE;
  DM dm;

  PetscFunctionBegin;
  PetscCall(GetOwnDM(v, &dm));
  if (dm) PetscCall(FasdgViewFile(dm, v, viewer, &done));
  if (!done) PetscCall(v->ops->viewnative(v, viewer));
  PetscCall(FinishBinary(v, viewer, FasdgBinaryNotePartition));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecLoad_Fasdg(Vec v, PetscViewer viewer)
{
  PetscBool hdf5;
  DM dm;

  PetscFunctionBegin;
  PetscCall(GetOwnDM(v, &dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERHDF5, &hdf5));
  PetscCall(dm && hdf5 ? FasdgLoadVecFromViewer(dm, v, viewer) : v->ops->loadnative(v, viewer));
  PetscCall(FinishBinary(v, viewer, FasdgBinaryReorder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sequential vector hands down only some of its methods, but all its composed functions. */
static PetscErrorCode VecDuplicate_Fasdg(Vec v, Vec *copy)
{
  PetscFunctionBegin;
  PetscUseMethod(v, "FasdgVecDuplicateNative_C", (Vec, Vec *), (v, copy));
  (*copy)->ops->view = v->ops->view;
  (*copy)->ops->viewnative = v->ops->viewnative;
  (*copy)->ops->load = v->ops->load;
  (*copy)->ops->loadnative = v->ops->loadnative;
  (*copy)->ops->duplicate = v->ops->duplicate;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgVecSetViews(Vec v)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectComposeFunction((PetscObject)v, "FasdgVecDuplicateNative_C", v->ops->duplicate));
  PetscCall(VecSetOperation(v, VECOP_DUPLICATE, FASDG_OPERATION(VecDuplicate_Fasdg)));
  PetscCall(VecSetOperation(v, VECOP_VIEW, FASDG_OPERATION(VecView_Fasdg)));
  PetscCall(VecSetOperation(v, VECOP_LOAD, FASDG_OPERATION(VecLoad_Fasdg)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFieldSetViews(DM dm, Vec v)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectCompose((PetscObject)v, field_dm, (PetscObject)dm));
  PetscCall(FasdgVecSetViews(v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
