/* The equation on a multilevel mesh: its data, the operators of all levels, and the composite operator on the leaves.

   DMs, matrices and solvers share a problem by reference count. It references its mesh, and owns its data, operators
   and transfers. A change of the data sets the stamps in `changed` and calls the observers. FasdgProblemSetUp then
   rebuilds what is out of date; see base/stamp.h. */
#ifndef FASDG_PROBLEM_H
#define FASDG_PROBLEM_H

#include "mesh/locate.h"
#include "mesh/pieces.h"
#include "operator/boundary.h"
#include "problem/multilevel.h"
#include "problem/sampling.h"

/* A function of position and solution, at one point or at many, or none. */
typedef struct {
  DMFasdgNonlinearFunction *call;
  DMFasdgPointsFunction *many;
  void *context;
} FasdgNonlinearCoefficient;

/* The linear coefficients come first in DMFasdgCoefficient, and the nonlinear ones follow in this order. */
enum { FASDG_COEFFICIENTS = DM_FASDG_REACTION };
typedef enum { FASDG_REACTION, FASDG_NU_FACTOR } FasdgNonlinearKind;

/* The data that do not depend on the mesh. */
typedef struct {
  PetscReal kappa, penalty;
  PetscReal shift;        /* of a time step: the factor with which a capacity adds to kappa */
  PetscBool conservative; /* else the paper's coupling at refinement boundaries */
  DMFasdgMean mean;
  FasdgFunction functions[FASDG_COEFFICIENTS];
  FasdgNonlinearCoefficient nonlinear[2]; /* no part of the linear operator */
  PetscBool spelled_levels;               /* by the user, so that a cycle must keep them */
} FasdgProblemData;

/* What a change of the data outdates. Each kind includes those before it. */
typedef enum {
  FASDG_CHANGE_LOAD,
  FASDG_CHANGE_OPERATOR,
  FASDG_CHANGE_KAPPA,
  FASDG_CHANGE_NU,
  FASDG_CHANGES
} FasdgChange;

typedef struct {
  int32_t count;
  FasdgPlace *places;
  PetscReal *strengths;
} FasdgPointSources;

/* Kappa or the capacity on all levels: one value, or else those of the active elements. */
typedef struct {
  FasdgStamp made;
  PetscReal uniform;
  PetscBool varies;
  FasdgMultilevel values;
} FasdgSpreadCoefficient;

typedef struct FasdgProblem {
  PetscInt references;
  FasdgMesh *mesh;
  FasdgProblemData data;
  FasdgCondition *conditions;                 /* [boundaries] */
  FasdgBoundaryFunction *boundary_values;     /* [boundaries] */
  PetscReal *by_material[FASDG_COEFFICIENTS]; /* [materials][components] unless there is a function or nodal values */
  PetscReal *nodal[FASDG_COEFFICIENTS];       /* [components][the leaves' nodes], or NULL */
  FasdgPointSources points;
  PetscBool warns; /* of a nu that is badly resolved; only the user's own problem does, and once */

  FasdgStamp changed[FASDG_CHANGES]; /* the data above */
  FasdgStamp copied;                 /* when they were last taken from another problem */
  FasdgObservers observers;          /* of their changes */
  struct FasdgProblem *origin;       /* referenced; whose changes this one follows, or NULL */

  FasdgStamp updated; /* the rest, by FasdgProblemSetUp or a linearisation */
  FasdgSpreadCoefficient kappa, capacity;
  PetscBool *held; /* [pieces] where that kappa is not zero throughout */
  PetscBool singular;
  FasdgPieces pieces[FASDG_MAX_LEVELS]; /* those that float on level 0 do so on the leaves */
  FasdgOperator *operators[FASDG_MAX_LEVELS];
  FasdgTransfer *transfers[FASDG_MAX_LEVELS]; /* between each level and its parent */
  FasdgMultilevel in, out;
  PetscBool reacts;               /* the operators hold a reaction */
  PetscBool *inert;               /* [pieces] where that is zero */
  struct FasdgJacobian *jacobian; /* owned; if this is a Jacobian */
} FasdgProblem;

/* With Dirichlet boundaries and the default coefficients, or with the data of `like`, except for the nodal ones. */
PetscErrorCode FasdgProblemCreate(FasdgMesh *mesh, const FasdgProblemData *data, const FasdgProblem *like,
                                  FasdgProblem **problem);

/* Drops one reference. */
PetscErrorCode FasdgProblemDestroy(FasdgProblem **problem);

/* Collective. Call it after every change of the data. */
PetscErrorCode FasdgProblemChanged(FasdgProblem *problem, FasdgChange what);

/* Collective. Call it after updating the operators themselves, as a linearisation does. */
PetscErrorCode FasdgProblemOperatorsUpdated(FasdgProblem *problem);

/* Collective. Takes the data of a problem on a related mesh, with `shift` times the capacity added to kappa, and with
   its nodal source only if asked. It must be the same one in every call, which then costs next to nothing unless it has
   changed. */
PetscErrorCode FasdgProblemCopy(FasdgProblem *problem, FasdgProblem *origin, PetscReal shift, PetscBool with_source);

/* Collective. Copies all data of a problem on a related mesh, now and after each of its changes. */
PetscErrorCode FasdgProblemFollow(FasdgProblem *problem, FasdgProblem *origin);

/* Collective. Makes the transfers only. */
PetscErrorCode FasdgProblemSetUpTransfers(FasdgProblem *problem);

/* Collective. Brings all operators up to date. */
PetscErrorCode FasdgProblemSetUp(FasdgProblem *problem);

/* Collective. Updates the operators with leaves after their nu has been overwritten. */
PetscErrorCode FasdgProblemUpdateLeaves(FasdgProblem *problem);

/* Whether some boundary has a loss. */
PetscBool FasdgProblemHasLosses(const FasdgProblem *problem);

/* Replaces the point sources by a copy of these. */
PetscErrorCode FasdgProblemSetPoints(FasdgProblem *problem, FasdgPointSources points);

/* Collective. A problem that keeps the operators as they are now, with `shift` added to kappa. */
PetscErrorCode FasdgProblemSnapshot(FasdgProblem *problem, PetscReal shift, FasdgProblem **snapshot);

/* The pieces of the mesh that would float with this kappa. */
PetscErrorCode FasdgProblemCountFloating(const FasdgProblem *problem, PetscReal kappa, PetscInt *count);

/* Collective. Finds the pieces that float on each level, and so whether the problem is singular. */
PetscErrorCode FasdgProblemFindFloating(FasdgProblem *problem);

/* Collective. The same after the reaction of a level has been set. */
PetscErrorCode FasdgProblemNoteReaction(FasdgProblem *problem, int l);

/* Collective. v += alpha A u, in double precision, for the mesh that ends at level `top`. Only leaves of that mesh
   count in u and v: the twigs' and frozen values of both are work space. */
PetscErrorCode FasdgCompositeAdd(FasdgProblem *problem, int top, PetscReal alpha, const FasdgField u[],
                                 const FasdgField v[]);

/* Collective. y += alpha A x on global vectors, and the diagonal of A. */
PetscErrorCode FasdgProblemAdd(FasdgProblem *problem, PetscReal alpha, const PetscReal x[], PetscReal y[]);
PetscErrorCode FasdgProblemDiagonal(FasdgProblem *problem, PetscReal diagonal[]);

/* Collective. The load of the source and the boundary data. A singular problem's is made compatible. */
PetscErrorCode FasdgProblemLoad(FasdgProblem *problem, PetscReal b[]);

/* Collective. The same with these boundary data, and made compatible only if asked. */
PetscErrorCode FasdgProblemLoadWith(FasdgProblem *problem, const FasdgBoundaryFunction data[], PetscBool compatible,
                                    PetscReal b[]);

/* Collective. Warns if a load's sum over a floating piece is too far from zero for the problem to have a solution. */
PetscErrorCode FasdgProblemCheckLoad(const FasdgProblem *problem, const PetscReal b[]);

/* Collective. Makes x sum to zero on each floating piece, by adding a multiple of the weights, or else a constant. */
PetscErrorCode FasdgProblemRemoveSums(const FasdgProblem *problem, const PetscReal weights[], PetscReal x[]);

#endif
