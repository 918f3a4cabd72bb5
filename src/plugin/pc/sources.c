#include "plugin/pc/sources.h"
#include "base/object.h"
#include <fasdg.h>
#include <petsc/private/dmimpl.h>
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

static const char given_key[] = "fasdg elements", splitter_key[] = "fasdg splitter";

typedef struct Splitter {
  PC pc; /* not referenced; it takes its entry with it */
  struct Splitter *next;
} Splitter;

static Splitter *splitters;
static PetscErrorCode (*create_fieldsplit)(PC);

static FASDG_DESTRUCTOR(Unlist, argument)
{
  Splitter *old = FASDG_DESTROYED(argument), **link = &splitters;

  PetscFunctionBegin;
  while (*link != old) link = &(*link)->next;
  *link = old->next;
  PetscCall(PetscFree(old));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateListed(PC pc)
{
  Splitter *entry;

  PetscFunctionBegin;
  PetscCall(create_fieldsplit(pc));
  PetscCall(PetscNew(&entry));
  *entry = (Splitter){pc, splitters};
  splitters = entry;
  PetscCall(FasdgCompose((PetscObject)pc, splitter_key, entry, Unlist));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSourcesRegister(void)
{
  PetscFunctionBegin;
  PetscCall(PCInitializePackage());
  PetscCall(PetscFunctionListFind(PCList, PCFIELDSPLIT, &create_fieldsplit));
  PetscCall(PCRegister(PCFIELDSPLIT, CreateListed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of the split that a PC solves, or NULL if it is none of this one's. */
static PetscErrorCode FindRows(PC parent, PC pc, IS *rows)
{
  PCCompositeType type;
  PetscBool splits;
  PetscInt count;
  KSP *solvers;

  PetscFunctionBegin;
  *rows = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)parent, PCFIELDSPLIT, &splits));
  if (!splits || !parent->pmat) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCFieldSplitGetType(parent, &type));
  if (type == PC_COMPOSITE_SCHUR && !parent->setupcalled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(
      (type == PC_COMPOSITE_SCHUR ? PCFieldSplitSchurGetSubKSP : PCFieldSplitGetSubKSP)(parent, &count, &solvers));
  for (PetscInt i = 0; i < count; i++) /* a Schur complement's third solver is for the first split again */
    if (solvers[i] && solvers[i]->pc == pc)
      PetscCall(PCFieldSplitGetISByIndex(parent, type == PC_COMPOSITE_SCHUR ? i % 2 : i, rows));
  PetscCall(PetscFree(solvers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At most one of the first two is set. */
typedef struct {
  FasdgElements *given;
  PC parent;
  IS rows; /* of the parent */
  DM dm;
  PetscObjectId id; /* of the source itself; 0 if there is none */
} Source;

static PetscObjectId SectionId(DM dm)
{
  return dm && dm->globalSection ? ((PetscObject)dm->globalSection)->id : 0;
}

static PetscErrorCode Find(PC pc, Source *source)
{
  PetscBool lacking = PETSC_TRUE;
  PetscObject container;

  PetscFunctionBegin;
  *source = (Source){.dm = pc->dm};
  PetscCall(PetscObjectQuery((PetscObject)pc, given_key, &container));
  if (container) {
    source->id = container->id;
    PetscFunctionReturn(FasdgQuery((PetscObject)pc, given_key, &source->given));
  }
  if (!SectionId(pc->dm))
    PetscCall(MatGetDM(pc->pmat, &source->dm)); /* a solver makes up an empty shell if it has none */
  if (!source->dm) source->dm = pc->dm;
  source->id = SectionId(source->dm);
  if (source->dm) PetscCall(PetscObjectTypeCompare((PetscObject)source->dm, DMSHELL, &lacking));
  for (const Splitter *entry = splitters; entry && lacking && !source->parent; entry = entry->next) {
    PetscCall(FindRows(entry->pc, pc, &source->rows));
    if (!source->rows) continue;
    source->parent = entry->pc;
    source->id = ((PetscObject)source->rows)->id;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new object has a larger id than all before it, so the largest changes whenever one is replaced. */
PetscErrorCode FasdgSourcesIdentify(PC pc, PetscObjectId *id)
{
  Source source = {.parent = pc};

  PetscFunctionBegin;
  for (*id = 0; source.parent; *id = PetscMax(*id, source.id)) PetscCall(Find(source.parent, &source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSourcesGetElements(PC pc, FasdgElements **elements)
{
  FasdgElements *whole;
  Source source;

  PetscFunctionBegin;
  PetscCall(Find(pc, &source));
  *elements = source.given;
  if (source.given) source.given->references++;
  else if (!source.parent) PetscCall(FasdgElementsFromDM(source.dm, pc->pmat, elements));
  else {
    PetscCall(FasdgSourcesGetElements(source.parent, &whole));
    const PetscErrorCode error = FasdgElementsSelect(whole, source.parent->pmat, source.rows, elements);
    PetscCall(FasdgElementsDestroy(&whole));
    PetscCall(error);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static FASDG_DESTRUCTOR(DropGiven, argument)
{
  FasdgElements *elements = FASDG_DESTROYED(argument);

  return FasdgElementsDestroy(&elements);
}

PetscErrorCode PCFasmgSetElements(PC pc, PetscInt dim, PetscInt cells, PetscInt components, PetscInt degree,
                                  const PetscReal nodes[], const PetscInt rows[], const PetscInt vertices[],
                                  PetscInt order, const PetscReal points[], const PetscReal coordinates[])
{
  const FasdgElementArrays arrays = {dim,      cells, components, degree,      nodes,      rows,
                                     vertices, order, points,     coordinates, PETSC_FALSE};
  FasdgElements *elements;

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)pc, given_key, &elements)); /* which refuses NULL */
  PetscCall(FasdgElementsCreate(PetscObjectComm((PetscObject)pc), &arrays, &elements));
  PetscCall(FasdgCompose((PetscObject)pc, given_key, elements, DropGiven));
  FASDG_PC_MATRIX_STATE(pc) = -1; /* so that it is set up again */
  PetscFunctionReturn(PETSC_SUCCESS);
}
