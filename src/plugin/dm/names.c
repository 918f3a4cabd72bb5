/* Between the names of boundaries and materials and the numbers that functions get. */
#include "plugin/dm/dm.h"

typedef struct {
  const char *kind, *kinds;
  PetscInt count;
  const FasdgTag *tags;
} Tags;

static Tags TagsOf(const FasdgRoot *root, PetscBool materials)
{
  return materials ? (Tags){"material", "materials", root->material_count, root->materials}
                   : (Tags){"boundary", "boundaries", root->boundary_count, root->boundaries};
}

static PetscErrorCode GetNumbers(DM dm, PetscBool materials, const char names[], IS *numbers)
{
  PetscErrorCode error = PETSC_SUCCESS;
  FasdgProblem *problem;
  PetscBool *selected;
  PetscInt *list, count = 0;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  const FasdgMesh *mesh = problem->mesh;
  const Tags all = TagsOf(mesh->root, materials);
  PetscCheck(names, mesh->comm, PETSC_ERR_ARG_NULL, "The list of %s is NULL. Give \"\" for none", all.kinds);
  PetscCall(PetscCalloc2(all.count, &selected, all.count, &list));
  if (*names)
    error = (materials ? FasdgRootSelectMaterials : FasdgRootSelectBoundaries)(mesh->comm, mesh->root, names, selected);
  for (PetscInt i = 0; i < all.count; i++)
    if (selected[i]) list[count++] = all.tags[i].number;
  PetscCall(PetscSortInt(count, list));
  if (!error) PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, list, PETSC_COPY_VALUES, numbers));
  PetscCall(PetscFree2(selected, list));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgGetBoundaryNumbers(DM dm, const char boundaries[], IS *numbers)
{
  return GetNumbers(dm, PETSC_FALSE, boundaries, numbers);
}

PetscErrorCode DMFasdgGetMaterialNumbers(DM dm, const char materials[], IS *numbers)
{
  return GetNumbers(dm, PETSC_TRUE, materials, numbers);
}

static PetscErrorCode Find(DM dm, PetscBool material, PetscInt number, FasdgProblem **problem, const FasdgTag **tag)
{
  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, problem));
  const Tags all = TagsOf((*problem)->mesh->root, material);
  PetscInt i = 0;
  while (i < all.count && all.tags[i].number != number) i++;
  PetscCheck(i < all.count, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The mesh has no %s %" PetscInt_FMT ". -dm_view lists those that it has", all.kind, number);
  *tag = all.tags + i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetName(DM dm, PetscBool material, PetscInt number, const char *name[])
{
  FasdgProblem *problem;
  const FasdgTag *tag;

  PetscFunctionBegin;
  PetscCall(Find(dm, material, number, &problem, &tag));
  *name = tag->name;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgGetBoundaryName(DM dm, PetscInt boundary, const char *name[])
{
  return GetName(dm, PETSC_FALSE, boundary, name);
}

PetscErrorCode DMFasdgGetMaterialName(DM dm, PetscInt material, const char *name[])
{
  return GetName(dm, PETSC_TRUE, material, name);
}

PetscErrorCode DMFasdgGetCondition(DM dm, PetscInt boundary, DMFasdgCondition *condition, PetscReal *alpha)
{
  FasdgProblem *problem;
  const FasdgTag *tag;

  PetscFunctionBegin;
  PetscCall(Find(dm, PETSC_FALSE, boundary, &problem, &tag));
  const FasdgCondition *found = problem->conditions + (tag - problem->mesh->root->boundaries);
  if (condition) *condition = (DMFasdgCondition)found->kind;
  if (alpha) *alpha = found->robin;
  PetscFunctionReturn(PETSC_SUCCESS);
}
