/* Every difference between the PETSc releases that fasdg supports. */
#ifndef FASDG_COMPAT_H
#define FASDG_COMPAT_H

#include <petscsys.h>

#undef I /* from complex.h, which PETSc includes */

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

/* The last argument of a SetFromOptions method. */
#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *FasdgOptionItems;
#else
typedef PetscOptionItems FasdgOptionItems;
#endif

#endif
