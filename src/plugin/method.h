/* The multigrid method: what the user asks for, and what is chosen from it. */
#ifndef FASDG_METHOD_H
#define FASDG_METHOD_H

#include "plugin/plugin.h"

/* What the method around the cycle can bear. */
typedef enum {
  FASDG_OUTER_UNKNOWN,    /* none, or out of sight: the default cycle is fit for any */
  FASDG_OUTER_SYMMETRIC,  /* needs a linear, symmetric cycle */
  FASDG_OUTER_LINEAR,     /* needs a cycle that is linear to double precision */
  FASDG_OUTER_STATIONARY, /* takes any cycle, but does not make up for a poor one */
  FASDG_OUTER_FLEXIBLE
} FasdgOuter;

/* Starts as FasdgWishesDefault(). */
typedef struct {
  int method;        /* an index into FasdgMethodNames; 0 for the default */
  PetscInt steps[3]; /* pre, post and crossover, or PETSC_DECIDE */
  FasdgTransferKind projection;
  PetscBool variable_smoothing;
  PetscInt precision; /* or PETSC_DECIDE */
} FasdgWishes;

extern const char *const FasdgMethodNames[];

static inline FasdgWishes FasdgWishesDefault(void)
{
  return (FasdgWishes){
      0, {PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE}, FASDG_PROJECT_EMBEDDED, PETSC_FALSE, PETSC_DECIDE};
}

/* The index of a method's name. An unknown one is an error that lists them. */
PetscErrorCode FasdgMethodFind(MPI_Comm comm, const char name[], int *method);

/* What makes a level hard for the smoother. */
typedef struct {
  PetscReal aspect, skew; /* the worst of any element, like the next two */
  PetscReal contrast;     /* in nu, between neighbours */
  PetscReal variation;    /* of nu and the Jacobian, within an element */
  PetscReal typical;      /* all four as one aspect ratio, in the root mean square over the elements */
  PetscReal gaps;         /* the share of elements whose subdomains have one */
  PetscBool irregular;    /* some edge has a valence above 4 */
} FasdgHardness;

/* Both are collective. A problem is nearly singular if kappa and the boundary hardly hold a constant. */
PetscErrorCode FasdgSurvey(const FasdgOperator *op, FasdgHardness *hardness);
PetscErrorCode FasdgIsNearlySingular(const FasdgProblem *problem, PetscBool *nearly);

typedef struct {
  KSPType smoother;
  PetscInt pre, post;
  FasdgSchwarzSettings schwarz;
} FasdgLevelMethod;

typedef struct {
  PetscBool fas, linear, symmetric;
  FasdgStartKind start;
  FasdgPrecision precision;
  PetscInt crossover;                        /* or PETSC_DECIDE for none */
  FasdgHardness hardness;                    /* of the finest global level */
  FasdgLevelMethod levels[FASDG_MAX_LEVELS]; /* the root's is for its own two-level method */
} FasdgMethod;

PetscErrorCode FasdgClassifyOuter(KSP ksp, FasdgOuter *outer);

/* Collective. Refuses wishes that cannot work with this problem or outer method. */
PetscErrorCode FasdgChooseMethod(const FasdgProblem *problem, const FasdgWishes *wishes, FasdgOuter outer,
                                 FasdgMethod *method);

PetscErrorCode FasdgMethodView(const FasdgWishes *wishes, const FasdgMethod *method, PetscViewer viewer);

#endif
