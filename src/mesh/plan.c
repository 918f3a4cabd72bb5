#include "mesh/plan.h"
#include <ctype.h>

enum { DEFAULT_DEGREE = 4 };

static PetscErrorCode Add(MPI_Comm comm, int depth, int degree, FasdgPlan *plan)
{
  PetscFunctionBegin;
  PetscCheck(plan->count < FASDG_MAX_LEVELS, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "A mesh can have at most %d levels. Use fewer", FASDG_MAX_LEVELS);
  plan->steps[plan->count++] = (FasdgStep){depth, degree};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Subdivide(MPI_Comm comm, PetscInt times, FasdgPlan *plan)
{
  PetscFunctionBegin;
  const FasdgStep last = plan->steps[plan->count - 1];
  PetscCheck(times <= FasdgForestMaxDepth(plan->dim) - last.depth, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "The mesh needs %g subdivisions of a root cell, but p4est's depth ends at %d. Refine less, or start from "
             "smaller cells",
             (double)times + last.depth, FasdgForestMaxDepth(plan->dim));
  for (int i = 1; i <= times; i++) PetscCall(Add(comm, last.depth + i, last.degree, plan));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Parse(MPI_Comm comm, const char levels[], FasdgPlan *plan)
{
  PetscFunctionBegin;
  for (const char *at = levels + strspn(levels, ", "); *at; at += strspn(at, ", ")) {
    const FasdgStep last = plan->count ? plan->steps[plan->count - 1] : (FasdgStep){0, 0};
    const int letter = tolower((unsigned char)*at), length = (int)strcspn(at, ", ");
    const PetscBool raises =
        (PetscBool)(letter == 'p' && length > 1 && (int)strspn(at + 1, "0123456789") == length - 1);
    PetscCheck(raises || (letter == 'h' && length == 1 && plan->count), comm, PETSC_ERR_ARG_WRONG,
               "Cannot read \"%.*s\" in the levels \"%s\". Give the root's degree, then pN or h for each level, as in "
               "p1,p2,p4,h",
               length, at, levels);
    if (raises) {
      const long degree = strtol(at + 1, NULL, 10);
      PetscCheck(degree >= 1 && degree <= FASDG_MAX_DEGREE, comm, PETSC_ERR_ARG_OUTOFRANGE,
                 "The degree %ld in the levels \"%s\" is out of range. It must be from 1 to %d", degree, levels,
                 FASDG_MAX_DEGREE);
      PetscCheck(degree > last.degree, comm, PETSC_ERR_ARG_WRONG,
                 "The degree goes from %d to %ld in the levels \"%s\". Degrees must rise, never fall or repeat",
                 last.degree, degree, levels);
      PetscCall(Add(comm, last.depth, (int)degree, plan));
    } else PetscCall(Subdivide(comm, 1, plan));
    at += length;
  }
  PetscCheck(plan->count, comm, PETSC_ERR_ARG_WRONG, "The levels \"%s\" name no level. Give a list such as p1,p2,p4,h",
             levels);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Halving the degree costs more than halving the cells, and gives a worse start, so the degree rises as early as it
   can: on the root, unless local levels need the last of its steps. */
static PetscErrorCode Choose(MPI_Comm comm, const FasdgRequest *request, int given_depth, FasdgPlan *plan)
{
  int degrees[FASDG_MAX_DEGREE] = {request->degree ? (int)request->degree : DEFAULT_DEGREE}, coarsest = 0;

  PetscFunctionBegin;
  for (; degrees[coarsest] > 1; coarsest++) degrees[coarsest + 1] = (degrees[coarsest] + 1) / 2;
  const PetscInt late = PetscMax(0, request->local_levels - request->refinement);
  PetscCheck(late <= coarsest, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "Cannot make %" PetscInt_FMT " levels local: there are only %" PetscInt_FMT
             " above the given cells at degree 1. "
             "Raise -dm_refine or the degree",
             request->local_levels, coarsest + request->refinement);
  for (int i = coarsest; i >= late; i--) PetscCall(Add(comm, 0, degrees[i], plan));
  PetscCall(Subdivide(comm, given_depth, plan));
  for (PetscInt i = late - 1; i >= 0; i--) PetscCall(Add(comm, given_depth, degrees[i], plan));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPlanLevels(MPI_Comm comm, const FasdgRequest *request, int dim, int given_depth, FasdgPlan *plan)
{
  PetscFunctionBegin;
  plan->dim = dim;
  plan->count = 0;
  PetscCall(request->levels[0] ? Parse(comm, request->levels, plan) : Choose(comm, request, given_depth, plan));
  PetscCall(Subdivide(comm, request->refinement, plan));
  PetscCheck(!request->degree || request->degree == plan->steps[plan->count - 1].degree, comm, PETSC_ERR_ARG_INCOMP,
             "The degree is %" PetscInt_FMT ", but the levels \"%s\" end at another. Give only one of the two",
             request->degree, request->levels);
  PetscCheck(request->local_levels < plan->count, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "Cannot make %" PetscInt_FMT " of %d levels local, because the root must cover the domain. Add levels",
             request->local_levels, plan->count);
  plan->global = plan->count - (int)request->local_levels;
  PetscFunctionReturn(PETSC_SUCCESS);
}
