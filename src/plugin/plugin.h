/* What the PETSc types share. This is the one place that includes PETSc's private headers. */
#ifndef FASDG_PLUGIN_H
#define FASDG_PLUGIN_H

#include <fasdg.h>
#include <petsc/private/dmimpl.h>
#include <petsc/private/kspimpl.h>
#include <petsc/private/pcmgimpl.h>
#include <petsc/private/snesimpl.h>
#include <petsc/private/vecimpl.h>

#include "multigrid/start.h"

/* Under this key KSPIPCG leaves the norm on its residual, which saves PCFASMG a pass and a reduction. */
extern PetscInt FasdgNormKey;

/* This one marks a vector that still holds the load that the DM has given a KSP. */
extern PetscInt FasdgLoadKey;

PetscErrorCode DMCreate_Fasdg(DM dm);
PetscErrorCode PCCreate_Fasmg(PC pc);
PetscErrorCode PCCreate_Fdschwarz(PC pc);
PetscErrorCode KSPCreate_IPCG(KSP ksp);
PetscErrorCode SNESCreate_Fasmg(SNES snes);

/* A renamed shell forgets its context, so each type composes its state under its name. The destructor may be NULL,
   and a NULL state removes it. */
PetscErrorCode FasdgCompose(PetscObject object, const char name[], void *state, FasdgDestructor *destroy);

/* Gives NULL if there is none. */
PetscErrorCode FasdgQuery(PetscObject object, const char name[], void *state);

/* In place of a level: the leaves of all levels. */
enum { FASDG_COMPOSITE = -1 };

/* What a matrix stands for: the composite operator, or that of one level's active elements. */
typedef struct {
  FasdgProblem *problem;
  int level;
} FasdgSystem;

/* The matrix-free operator. It follows the changes of the problem. */
PetscErrorCode FasdgMatCreate(FasdgSystem system, Mat *A);

/* The operator as it is now, as an AIJ matrix. */
PetscErrorCode FasdgMatAssemble(FasdgSystem system, Mat *A);

/* Collective. Makes any square matrix of the right size stand for this system as it is now. */
PetscErrorCode FasdgMatSetSystem(Mat A, FasdgSystem system);

/* The interpolation to the active elements of a level from those of its parent. */
PetscErrorCode FasdgMatCreateLevelTransfer(FasdgProblem *problem, int l, Mat *A);

/* A plain DMShell that makes vectors and matrices like those of the matrix of a level. */
PetscErrorCode FasdgLevelDMCreate(Mat A, DM *dm);

/* Collective. The problem is NULL unless the matrix is one of ours that MatShift and its kin have not changed. */
PetscErrorCode FasdgMatGetSystem(Mat A, FasdgSystem *system);

/* What our preconditioners see of a matrix: it is `scale` times the operator of a system, exactly or nearly. */
typedef struct {
  FasdgSystem system;
  PetscReal scale;
  PetscBool exact;
} FasdgSurrogate;

/* Collective. The problem is NULL if the matrix is none of ours. It is the matrix's, until that changes. */
PetscErrorCode FasdgMatGetSurrogate(Mat A, FasdgSurrogate *surrogate);

/* The same for the preconditioning matrix of a PC, or else its operator. */
PetscErrorCode FasdgPCGetSurrogate(PC pc, FasdgSurrogate *surrogate);

/* The settings that a PCFDSCHWARZ takes where the user has made none, and whether it applies its transpose. */
PetscErrorCode FasdgFdschwarzSetDefaults(PC pc, const FasdgSchwarzSettings *defaults, PetscBool transposed);

/* Collective. The sweep of a PCFDSCHWARZ on one level, or NULL for any other PC. */
PetscErrorCode FasdgFdschwarzGetSweep(PC pc, FasdgSchwarz **schwarz);

#endif
