/* Our state on PETSc's objects. */
#ifndef FASDG_OBJECT_H
#define FASDG_OBJECT_H

#include "base/compat.h"

/* A renamed shell forgets its context, so each type composes its state under its name. The destructor may be NULL,
   and a NULL state removes it. */
PetscErrorCode FasdgCompose(PetscObject object, const char name[], void *state, FasdgDestructor *destroy);

/* Gives NULL if there is none. */
PetscErrorCode FasdgQuery(PetscObject object, const char name[], void *state);

#endif
