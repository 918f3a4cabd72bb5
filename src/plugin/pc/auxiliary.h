/* PCFASMG on an application's own continuous elements, with the DG hierarchy on the same cells as an auxiliary space.

   With R the average of DG values onto the application's unknowns, it applies R cycle R^T between damped Jacobi
   steps on the application's matrix. Each component has a cycle to itself. If they are coupled, a coarse correction
   comes before and after the cycles. */
#ifndef FASDG_PC_AUXILIARY_H
#define FASDG_PC_AUXILIARY_H

#include "continuous/elements.h"
#include "multigrid/linear.h"
#include "plugin/mat/system.h"

typedef struct FasdgAuxiliary FasdgAuxiliary;

/* Gives a PCFASMG the state for all this, and takes it away. */
PetscErrorCode FasdgAuxiliaryCreate(PC pc, FasdgAuxiliary **auxiliary);
PetscErrorCode FasdgAuxiliaryDestroy(PC pc, FasdgAuxiliary **auxiliary);

PetscErrorCode FasdgAuxiliarySetFromOptions(FasdgAuxiliary *auxiliary, PC pc, FasdgOptionItems PetscOptionsObject);

/* Collective. The surrogate of the PC's matrices if they are ours, and else the auxiliary system, brought up to date.
 */
PetscErrorCode FasdgAuxiliaryGetSurrogate(FasdgAuxiliary *auxiliary, PC pc, FasdgSurrogate *surrogate);

/* Whether the last system was the auxiliary one. */
PetscBool FasdgAuxiliaryInUse(const FasdgAuxiliary *auxiliary);

/* The problem of a component, and the first component that has the same. It is NULL past the last one. */
FasdgProblem *FasdgAuxiliaryProblem(const FasdgAuxiliary *auxiliary, int component, int *owner);

/* Collective. With the cycle of each component. For the transpose, they must have been reversed. */
PetscErrorCode FasdgAuxiliaryApply(FasdgAuxiliary *auxiliary, FasdgCycle *const cycles[], PetscBool transpose, Vec x,
                                   Vec y);

/* Collective. A new vector with the part of a load that the matrix can bear, or NULL if it has no empty rows. */
PetscErrorCode FasdgAuxiliaryReduceLoad(FasdgAuxiliary *auxiliary, Vec b, Vec *reduced);

PetscErrorCode FasdgAuxiliaryView(const FasdgAuxiliary *auxiliary, PetscViewer viewer);

/* Frees all but the user's settings. */
PetscErrorCode FasdgAuxiliaryReset(FasdgAuxiliary *auxiliary);

#endif
