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

/* The destructor of a container's pointer: static FASDG_DESTRUCTOR(Name, argument) { ... FASDG_DESTROYED(argument) }.
 */
#if PETSC_VERSION_LT(3, 23, 0)
  #define FASDG_DESTRUCTOR(name, argument) PetscErrorCode name(void *argument)
  #define FASDG_DESTROYED(argument) (argument)
  #define PetscContainerSetCtxDestroy PetscContainerSetUserDestroy
#elif PETSC_VERSION_LT(3, 25, 0)
  #define FASDG_DESTRUCTOR(name, argument) PetscErrorCode name(void **argument)
  #define FASDG_DESTROYED(argument) (*(argument))
#else
  #define FASDG_DESTRUCTOR(name, argument) PetscErrorCode name(void *argument)
  #define FASDG_DESTROYED(argument) (*(void **)(argument))
#endif
typedef FASDG_DESTRUCTOR(FasdgDestructor, argument);

/* The type of a function in MatShellSetOperation and VecSetOperation. */
#if PETSC_VERSION_LT(3, 24, 0)
  #define FASDG_OPERATION(function) ((void (*)(void))(function))
#else
  #define FASDG_OPERATION(function) ((PetscErrorCodeFn *)(function))
#endif

/* Has PETSc apply a PC to a matrix column by column. */
#if PETSC_VERSION_LT(3, 24, 0)
  #define FASDG_PC_APPLY_BY_COLUMNS(pc) ((pc)->ops->matapply = NULL)
#else
  #define FASDG_PC_APPLY_BY_COLUMNS(pc) ((pc)->ops->matapply = NULL, (pc)->ops->matapplytranspose = NULL)
#endif

/* The private data of KSPRICHARDSON, which has no getters. */
typedef struct {
  PetscReal scale;
  PetscBool self_scale;
} FasdgRichardsonData;

/* The state of the matrix that a PC was last set up for. */
#if PETSC_VERSION_LT(3, 26, 0)
  #define FASDG_PC_MATRIX_STATE(pc) ((pc)->matstate)
#else
  #define FASDG_PC_MATRIX_STATE(pc) ((pc)->matstate.state)
#endif

#if PETSC_VERSION_LT(3, 24, 0)
  #define KSP_CONVERGED_RTOL_NORMAL_EQUATIONS KSP_CONVERGED_RTOL_NORMAL
  #define KSP_CONVERGED_ATOL_NORMAL_EQUATIONS KSP_CONVERGED_ATOL_NORMAL
#endif

#if PETSC_VERSION_LT(3, 25, 0)
  #define SNESCheckFunctionDomainError SNESCheckFunctionNorm
#endif

#endif
