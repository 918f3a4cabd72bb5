/* Terms of fields with several components on the leaves of all levels. A field holds one global vector after another.
   The finer level owns every face of a refinement boundary, as with the conservative coupling, whatever the problem's.

   FasdgFields references a problem, and owns the quadrature rules and work arrays for such terms. Only the penalties
   depend on the problem's data, and carry a stamp. FasdgField is something else: one scalar on one level. */
#ifndef FASDG_FIELDS_H
#define FASDG_FIELDS_H

#include "fields/terms.h"
#include "problem/problem.h"

/* All is made on demand, and kept. */
typedef struct {
  PetscInt references;
  FasdgProblem *problem;
  FasdgQuadrature *rules[FASDG_RULES][FASDG_MAX_LEVELS];
  PetscReal *sigma[FASDG_MAX_LEVELS];
  FasdgStamp made;                     /* sigma */
  int room;                            /* the components that fit into the next two */
  PetscReal *values[FASDG_MAX_LEVELS]; /* [room][known elements][nodes]: the inputs, then the outputs */
  PetscReal *work;
  size_t work_size;
  PetscBool straight; /* no periodic face turns a vector, if that has been asked */
} FasdgFields;

PetscErrorCode FasdgFieldsCreate(FasdgProblem *problem, FasdgFields **fields);

/* Drops one reference. */
PetscErrorCode FasdgFieldsDestroy(FasdgFields **handle);

/* All are collective. Of `terms` they take the components, the functions and the bulk coefficient. */

/* The nodal values y of a term of x: its load over the mass. */
PetscErrorCode FasdgFieldsEvaluate(FasdgFields *fields, FasdgTerm *term, FasdgRuleKind rule, FasdgTerms terms,
                                   const PetscReal x[], PetscReal y[]);

/* y = A x for the stress form, and b += its boundary data's load. */
PetscErrorCode FasdgFieldsStress(FasdgFields *fields, const PetscReal bulk[], const PetscReal x[], PetscReal y[]);
PetscErrorCode FasdgFieldsAddStressLoad(FasdgFields *fields, FasdgTerms terms, PetscReal b[]);

PetscErrorCode FasdgFieldsCurl(FasdgFields *fields, int inputs, const PetscReal x[], PetscReal y[]);
PetscErrorCode FasdgFieldsCrossingRate(FasdgFields *fields, const PetscReal x[], PetscReal *rate);

#endif
