/* The cycle behind a PCMG: its smoothers and its root solver are that PC's KSP objects, which users may change. */
#ifndef FASDG_PC_HIERARCHY_H
#define FASDG_PC_HIERARCHY_H

#include "multigrid/coarse_levels.h"
#include "multigrid/method.h"
#include "multigrid/start.h"
#include "multigrid/vertices.h"
#include "plugin/pc/fdschwarz.h"
#include "plugin/pc/pcmg.h"

/* A KSP and the defaults that it last got. Whatever differs from those is the user's, and stays. */
typedef struct {
  KSP ksp; /* not referenced */
  PetscObjectId id;
  KSPType ksp_type; /* NULL if any type that it has is not the user's, like the next */
  PCType pc_type;
  PetscInt max_it;
  PetscBool configured, own_type;
  Vec r, z;      /* without arrays of their own */
  Mat assembled; /* for a PC that needs entries */
  FasdgStamp assembly;
} FasdgSolver;

/* Sets the defaults, and on the first call the options. */
PetscErrorCode FasdgSolverConfigure(FasdgSolver *solver, KSP ksp, KSPType ksp_type, PCType pc_type, PetscInt max_it);

/* The same for a smoother. */
PetscErrorCode FasdgSolverConfigureSmoother(FasdgSolver *solver, KSP ksp, const FasdgLevelMethod *method,
                                            PetscBool transposed);

/* Whether it smooths with fdschwarz, and adjusts its steps to the sweep: as SCG, or by a type that is not the user's.
 */
PetscErrorCode FasdgSolverBearsStrongerSweeps(const FasdgSolver *solver, PetscBool *bears);

/* Whether the user has left a smoother's KSP, PC and steps alone. */
PetscErrorCode FasdgSolverIsDefaultSmoother(const FasdgSolver *solver, PetscBool *is_default);

/* Collective. Gives it a level's operator, with an assembled copy if its PC needs entries. Under `reuse` it keeps an
   old copy. */
PetscErrorCode FasdgSolverSetOperator(FasdgSolver *solver, Mat A, PetscBool reuse);

/* Describes the solver to the cycle. Richardson and IPCG with the Schwarz sweep run within it, anything else as a KSP.
 */
PetscErrorCode FasdgSolverDescribe(FasdgSolver *solver, PetscInt steps, PetscBool smooths, PetscBool reuse,
                                   FasdgSmoother *smoother);

/* Collective. If the solver is Chebyshev's by default, sets its interval and returns that; otherwise zeros. */
PetscErrorCode FasdgSolverChooseInterval(FasdgSolver *solver, PetscBool reuse, PetscReal interval[2]);

PetscErrorCode FasdgSolverClear(FasdgSolver *solver);

/* The solver on the root: direct if that is small, else a two-level method over its vertices. */
typedef struct {
  FasdgSolver solver, smoothers[2], coarse;
  PetscInt steps[2];        /* of the smoothers, unless the root is bare (method.h) */
  PetscBool bare, weighted; /* the second is of the matrix */
  FasdgVertices vertices;
  Mat vertex_matrix;
  FasdgStamp assembly;
  FasdgSmoother around[2]; /* the smoothers, if the cycle runs them itself */
  Vec load, solution;      /* on the vertices */
} FasdgRootSolver;

PetscErrorCode FasdgRootSolverConfigure(FasdgRootSolver *root, const FasdgProblem *problem, const FasdgMethod *method,
                                        PetscBool accurate);
PetscErrorCode FasdgRootSolverSetUp(FasdgRootSolver *root, Mat A, PetscBool reuse);

/* Describes it to the cycle. The two-level method runs within that, and in its precision, unless the user has asked for
   more than the cycle can do. */
PetscErrorCode FasdgRootSolverDescribe(FasdgRootSolver *root, const FasdgMethod *method, PetscBool reuse,
                                       FasdgSmoother *smoother);

PetscErrorCode FasdgRootSolverClear(FasdgRootSolver *root);

typedef struct {
  FasdgMethodOptions options;
  FasdgOuter outer;
  PetscBool nonlinear; /* a SNES runs the cycle, on the full solution */
  PetscBool reuse;     /* keep the method, factorisations and estimates, though the problem has changed */
  FasdgPCMGRequest request;
  FasdgEffort effort; /* that solves on this mesh have needed */
  FasdgMethod method;
  FasdgStamp chosen; /* the method; zeroed by a change of options or outer */
  FasdgCoarseLevels coarse_levels;
  FasdgCycle cycle;
  PC pc; /* the owner */
  FasdgRootSolver root;
  FasdgSolver down[FASDG_MAX_LEVELS], up[FASDG_MAX_LEVELS];
} FasdgHierarchy;

/* Collective. Chooses the method, and gives the PCMG its levels and their solvers. Costs nothing if nothing changed. */
PetscErrorCode FasdgHierarchyConfigure(FasdgHierarchy *hierarchy, FasdgProblem *problem);

/* Has the levels' solvers read their options again when they are next configured. */
void FasdgHierarchyRereadOptions(FasdgHierarchy *hierarchy);

/* Collective. Makes the cycle ready to run with those solvers as they now are. */
PetscErrorCode FasdgHierarchyPrepare(FasdgHierarchy *hierarchy);

/* Collective. Tells the solver of a level that its operator has been linearised again. */
PetscErrorCode FasdgHierarchyNoteLinearised(void *hierarchy, int l);

/* Between two stand-alone cycles the finest level is smoothed only once, by the crossover steps. This sets its steps
   for the cycle of that number, and gives the old ones for FasdgHierarchyCrossBack. */
void FasdgHierarchyCrossOver(FasdgHierarchy *hierarchy, PetscInt number, PetscInt saved[2]);
void FasdgHierarchyCrossBack(FasdgHierarchy *hierarchy, const PetscInt saved[2]);

/* Frees all but the options and what the PCMG's solvers were given. */
PetscErrorCode FasdgHierarchyReset(FasdgHierarchy *hierarchy);

#endif
