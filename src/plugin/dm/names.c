/* Between lists of boundaries or materials and the regions that functions get. */
#include "plugin/dm/dm.h"

static PetscErrorCode GetRegions(DM dm, PetscBool materials, const char list[], PetscInt *count,
                                 DMFasdgRegion *regions[])
{
  PetscErrorCode error = PETSC_SUCCESS;
  FasdgProblem *problem;
  PetscBool *selected;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  const FasdgRoot *root = problem->mesh->root;
  const PetscInt own = materials ? root->material_count : root->boundary_count;
  const PetscInt all = own + (materials ? root->material_alias_count : root->boundary_alias_count);
  PetscCall(PetscCalloc1(all, &selected));
  if (list && *list)
    error =
        (materials ? FasdgRootSelectMaterials : FasdgRootSelectBoundaries)(problem->mesh->comm, root, list, selected);
  if (!error) PetscCall(PetscMalloc1(all, regions));
  *count = 0;
  for (PetscInt i = 0; i < all && !error; i++) {
    const FasdgTag *tag = !list         ? FasdgRootSet(root, materials, i)
                          : selected[i] ? (materials ? root->materials : root->boundaries) + i
                                        : NULL;
    if (tag) (*regions)[(*count)++] = (DMFasdgRegion){tag->number, tag->name};
  }
  PetscCall(PetscFree(selected));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgGetMaterials(DM dm, const char materials[], PetscInt *count, DMFasdgRegion *regions[])
{
  return GetRegions(dm, PETSC_TRUE, materials, count, regions);
}

PetscErrorCode DMFasdgGetBoundaries(DM dm, const char boundaries[], PetscInt *count, DMFasdgRegion *regions[])
{
  return GetRegions(dm, PETSC_FALSE, boundaries, count, regions);
}

PetscErrorCode DMFasdgGetBoundaryNumbers(DM dm, const char boundaries[], IS *numbers)
{
  DMFasdgRegion *regions;
  PetscInt count, *list;

  PetscFunctionBegin;
  PetscCheck(boundaries, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_NULL,
             "The list of boundaries is NULL. Give \"\" for none");
  PetscCall(DMFasdgGetBoundaries(dm, boundaries, &count, &regions));
  PetscCall(PetscMalloc1(count, &list));
  for (PetscInt i = 0; i < count; i++) list[i] = regions[i].number;
  PetscCall(PetscFree(regions));
  PetscCall(PetscSortInt(count, list));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, list, PETSC_OWN_POINTER, numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgGetCondition(DM dm, PetscInt boundary, DMFasdgCondition *condition, PetscReal *alpha)
{
  FasdgProblem *problem;
  PetscInt i = 0;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  const FasdgRoot *root = problem->mesh->root;
  while (i < root->boundary_count && root->boundaries[i].number != boundary) i++;
  PetscCheck(i < root->boundary_count, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The mesh has no boundary %" PetscInt_FMT ". -dm_view lists those that it has", boundary);
  if (condition) *condition = (DMFasdgCondition)problem->conditions[i].kind;
  if (alpha) *alpha = problem->conditions[i].robin;
  PetscFunctionReturn(PETSC_SUCCESS);
}
