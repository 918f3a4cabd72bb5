/* The scalar DG problems that stand for the components of a model. Components that agree share one. */
#ifndef FASDG_CONTINUOUS_PROBLEMS_H
#define FASDG_CONTINUOUS_PROBLEMS_H

#include "continuous/fit.h"
#include "problem/problem.h"

typedef struct {
  int owner;       /* the first component that has the same problem. Only that one has more than a scale. */
  PetscReal scale; /* the largest nu, by which the problem's coefficients are divided */
  FasdgProblem *problem;
  FasdgCellModel *cells; /* [elements] as the problem has them */
  PetscReal least_nu, least_kappa, most_kappa;
  PetscInt natural_faces, robin_faces;
} FasdgComponentProblem;

typedef struct {
  FasdgComponentProblem components[FASDG_MAX_COMPONENTS];
  PetscInt updates;
} FasdgComponentProblems;

/* Collective. Renews the scales. A problem and the space's weights follow only if the coefficients have moved far from
   its own, or if forced. */
PetscErrorCode FasdgComponentProblemsUpdate(FasdgComponentProblems *problems, const FasdgFit *fit, PetscBool force,
                                            PetscBool *changed);
PetscErrorCode FasdgComponentProblemsClear(FasdgComponentProblems *problems);

#endif
