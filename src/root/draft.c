/* The memory of a draft. */
#include "root/draft.h"
#include <stdarg.h>

PetscErrorCode FasdgListAppend(FasdgList *list, size_t size, const void *item)
{
  PetscFunctionBegin;
  if (list->count == list->capacity) {
    void *data;

    PetscCall(PetscMalloc((2 * list->capacity + 4) * size, &data));
    PetscCall(PetscMemcpy(data, list->data, list->count * size));
    PetscCall(PetscFree(list->data));
    list->data = data;
    list->capacity = 2 * list->capacity + 4;
  }
  PetscCall(PetscMemcpy((char *)list->data + list->count++ * size, item, size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FasdgListSort(FasdgList *list, size_t size, int (*compare)(const void *, const void *))
{
  const char *data = list->data;
  size_t i = 1;

  while (i < list->count && compare(data + (i - 1) * size, data + i * size) <= 0) i++;
  if (i < list->count) qsort(list->data, list->count, size, compare);
}

PetscErrorCode FasdgSetsAdd(FasdgSets *sets, PetscInt number, const char name[], PetscInt *set)
{
  FasdgTag tag = {.number = number};

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(tag.name, name, sizeof(tag.name)));
  *set = (PetscInt)sets->tags.count;
  PetscCall(FasdgListAppend(&sets->tags, sizeof(tag), &tag));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSetsJoin(FasdgSets *sets, PetscInt set, PetscInt item)
{
  const FasdgMember member = {set, item};

  PetscFunctionBegin;
  PetscCall(FasdgListAppend(&sets->members, sizeof(member), &member));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FasdgDraftRefuse(FasdgDraft *draft, const char *format, ...)
{
  char text[sizeof(draft->fault.message)];
  const size_t length = strlen(draft->name), most = 300; /* a long path must leave room for the cause */
  va_list arguments;

  va_start(arguments, format);
  (void)vsnprintf(text, sizeof(text), format, arguments);
  va_end(arguments);
  FasdgFaultNote(&draft->fault, PETSC_ERR_USER_INPUT, "%s: %s", draft->name + (length > most ? length - most : 0),
                 text);
}

void FasdgDraftCheckGrowth(FasdgDraft *draft, size_t items)
{
  if (128 * (double)items > draft->memory || items > INT32_MAX / 8)
    FasdgDraftRefuse(draft,
                     "its nodes, cells and sets are too many for the index range or for %.3g GB of memory; refine a "
                     "coarser mesh with -dm_refine",
                     draft->memory / 1e9);
}

PetscErrorCode FasdgDraftReserve(FasdgDraft *draft, int dim, double cells, int order)
{
  const int most = INT32_MAX / 26; /* p4est keeps 26 neighbours of each tree behind 32-bit indices */
  const double cell_bytes = 3 * sizeof(PetscReal) * pow(order + 1, dim) + 11 * sizeof(PetscInt);
  const double bytes = cells * (cell_bytes * (draft->copies + 1) + 40 * sizeof(PetscInt));

  PetscFunctionBegin;
  if (cells < 1 && !draft->partial) FasdgDraftRefuse(draft, "there are no cells");
  if (cells > most)
    FasdgDraftRefuse(draft, "%.0f root cells are past the index range of %d; refine a coarser mesh with -dm_refine",
                     cells, most);
  if (bytes > draft->memory)
    FasdgDraftRefuse(draft,
                     "%.0f root cells need %.3g GB of memory on this node, which has %.3g GB; refine a coarser mesh "
                     "with -dm_refine",
                     cells, bytes / 1e9, draft->memory / 1e9);
  if (draft->fault.code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&draft->root));
  *draft->root = (FasdgRoot){.references = 1, .dim = dim, .cells = (PetscInt)cells, .order = order};
  PetscCall(FasdgRootAllocateCells(draft->root));
  PetscCall(
      PetscCalloc3((size_t)cells << dim, &draft->vertex, (size_t)cells, &draft->label, (size_t)cells, &draft->left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDraftClear(FasdgDraft *draft)
{
  FasdgPeriod *periods = draft->periods.data;

  PetscFunctionBegin;
  PetscCall(FasdgRootDestroy(&draft->root));
  PetscCall(PetscFree3(draft->vertex, draft->label, draft->left));
  PetscCall(PetscFree(draft->table));
  PetscCall(PetscFree(draft->boundaries.tags.data));
  PetscCall(PetscFree(draft->boundaries.members.data));
  PetscCall(PetscFree(draft->materials.tags.data));
  PetscCall(PetscFree(draft->materials.members.data));
  for (size_t i = 0; i < draft->periods.count; i++) PetscCall(PetscFree(periods[i].faces.data));
  PetscCall(PetscFree(draft->periods.data));
  PetscCall(PetscFree(draft->contacts.data));
  PetscFunctionReturn(PETSC_SUCCESS);
}
