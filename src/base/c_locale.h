/* Our files, options and messages are the same in every locale. The application's may have a decimal comma, or other
   rules for upper and lower case. */
#ifndef FASDG_C_LOCALE_H
#define FASDG_C_LOCALE_H

#include "base/compat.h"

/* Puts this thread into the C locale, until the matching call to leave it. Pairs may nest. */
void FasdgCLocaleEnter(void);

/* Passes on the result of the work. */
PetscErrorCode FasdgCLocaleLeave(PetscErrorCode result);

/* Makes a call that returns a PetscErrorCode in the C locale. It should not call back into the application. */
#define FASDG_IN_C_LOCALE(call) (FasdgCLocaleEnter(), FasdgCLocaleLeave(call))

#endif
