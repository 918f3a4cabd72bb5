/* The composite operator as an AIJ matrix. */
#ifndef FASDG_ENTRIES_H
#define FASDG_ENTRIES_H

#include "problem/problem.h"

/* Collective. For a problem that is set up. */
PetscErrorCode FasdgCompositeAssemble(FasdgProblem *problem, Mat *A);

/* Collective. Adds the term from the derivative of nu to the assembled operator of a Jacobian. */
PetscErrorCode FasdgAssembleNuDerivative(FasdgProblem *problem, Mat A);

#endif
