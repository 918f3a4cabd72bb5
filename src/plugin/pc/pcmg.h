/* The PCMG underneath a PCFASMG. It keeps the levels' solvers and the settings of the cycle, so PETSc's PCMG functions
   and options act on them. Until the first set-up it has two levels, which stand for the root and all others. */
#ifndef FASDG_PC_PCMG_H
#define FASDG_PC_PCMG_H

#include "multigrid/cycle.h"
#include "plugin/mat/system.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

/* Types that nobody would give a level. A solver has them until the user or the method chooses. */
#define FASDG_UNCHOSEN_KSP KSPCGLS
#define FASDG_UNCHOSEN_PC PCMAT
enum { FASDG_UNCHOSEN_STEPS = 9999 };

/* What the user has asked of the PCMG. */
typedef struct {
  PetscInt levels; /* or PETSC_DECIDE, like the steps */
  PetscInt steps;
} FasdgPCMGRequest;

/* Takes over a new PCMG, and gives it up before that is destroyed. */
PetscErrorCode FasdgPCMGCreate(PC pc);
PetscErrorCode FasdgPCMGDestroy(PC pc);

/* Reads the options that begin with -pc_mg_. */
PetscErrorCode FasdgPCMGSetFromOptions(PC pc, FasdgOptionItems items);

/* Collective. Fails if the user has set anything that the cycle cannot honour. */
PetscErrorCode FasdgPCMGGetRequest(PC pc, FasdgPCMGRequest *request);

/* Collective. Gives the PCMG the levels of a problem, with their operators and transfers. Solvers keep their settings.
 */
PetscErrorCode FasdgPCMGSetProblem(PC pc, FasdgProblem *problem);

/* Whether it still has the levels of that call. */
PetscErrorCode FasdgPCMGHasProblem(PC pc, const FasdgProblem *problem, PetscBool *has);

/* A level's operator and solvers, which are the same object unless the user has asked for two. */
typedef struct {
  Mat A;
  KSP down, up;
} FasdgPCMGLevel;

FasdgPCMGLevel FasdgPCMGGetLevel(PC pc, int l);

/* Copies the shape of the cycle and the events of -pc_mg_log. */
void FasdgPCMGDescribe(PC pc, FasdgCycle *cycle);

/* Has PCView call this before it shows the solvers. */
void FasdgPCMGSetView(PC pc, PetscErrorCode (*view)(PC, PetscViewer));

/* Drops the problem. */
PetscErrorCode FasdgPCMGReset(PC pc);

/* Whether one of PETSc's own PCMG applies a single multiplicative cycle on two levels, and logs nothing. */
PetscBool FasdgPCMGIsTwoLevelCycle(PC pc);

#endif
