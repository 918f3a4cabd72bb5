/* The state of the DM fasdg.

   The DM owns it. Settings wait in it until set-up, which makes the mesh and the problem, once. After that setters
   change the problem, and adapting makes a new DM. What is made on demand lasts as long as the DM. */
#ifndef FASDG_DM_H
#define FASDG_DM_H

#include "mesh/plan.h"
#include "plugin/mat/system.h"
#include "problem/nonlinear.h"

/* A setting for a list of boundaries or materials. It waits until the mesh is there to resolve the names. */
typedef struct {
  enum {
    FASDG_RULE_CONDITION,
    FASDG_RULE_ROBIN,
    FASDG_RULE_ALPHA,
    FASDG_RULE_LOSS,
    FASDG_RULE_DATA,
    FASDG_RULE_COEFFICIENT
  } kind;
  char *list;
  FasdgConditionKind condition;
  DMFasdgCoefficient coefficient;
  PetscReal values[6];
  FasdgBoundaryFunction data; /* also the function for alpha or a loss */
} FasdgRule;

/* Where the local levels of the first mesh lie. */
typedef struct {
  PetscReal ball[4]; /* a negative radius for none */
  PetscBool disc;    /* the option gave no z */
  char boundaries[1024];
  FasdgFunction function;
} FasdgZone;

typedef struct {
  PetscErrorCode (*destroy_shell)(DM);

  /* Until set-up */
  FasdgRootSource source;
  FasdgRequest request;
  FasdgZone zone;
  FasdgProblemData data;
  size_t rule_count;
  FasdgRule *rules;

  FasdgProblem *problem;
  FasdgLeaf *leaves; /* made on demand, like the colours of the root's cells */
  uint8_t *colours;

  FasdgNonlinear *nonlinear; /* made on demand, like the mass */
  PetscReal *mass;           /* times the capacity */
  FasdgStamp weighed;
  struct {
    DMFasdgTimeFunction *call;
    void *context;
    PetscReal now;    /* NaN before the first step */
    PetscReal *shift; /* while it is set, the Jacobian only notes its shift there */
  } time;
} DM_Fasdg;

/* Marks a vector that still holds the load that the DM has given a KSP. */
extern PetscInt FasdgLoadKey;

PetscErrorCode DMCreate_Fasdg(DM dm);

/* The state of a DM, which must be of our type. */
PetscErrorCode FasdgDMGet(DM dm, DM_Fasdg **state);

/* The problem of a DM, which must be set up. */
PetscErrorCode FasdgDMGetProblem(DM dm, FasdgProblem **problem);

/* Collective. Fails on all ranks unless the vector has the layout of the problem's global vectors. */
PetscErrorCode FasdgCheckVec(const FasdgProblem *problem, Vec v);

/* What DMGetDimension and DMGetCoordinateDim give. */
PetscErrorCode FasdgDMSetDimension(DM dm, int dim);

/* Collective. Builds the first mesh. */
PetscErrorCode FasdgDMCreateMesh(MPI_Comm comm, const DM_Fasdg *state, FasdgMesh **mesh);

/* Collective. Gives a DM that is not set up this mesh, and the data of another problem or else its own. */
PetscErrorCode FasdgDMAdopt(DM dm, FasdgMesh *mesh, FasdgProblem *like);

/* Collective. Sets the DM up, and gives its problem. */
PetscErrorCode FasdgDMGetCurrentProblem(DM dm, FasdgProblem **problem);

/* Has the DM give a KSP its operator and its load. */
PetscErrorCode FasdgDMSetKSPFunctions(DM dm);

/* The methods that PETSc's own multilevel solvers call. */
PetscErrorCode DMCoarsen_Fasdg(DM dm, MPI_Comm comm, DM *coarse);
PetscErrorCode DMRefine_Fasdg(DM dm, MPI_Comm comm, DM *fine);
PetscErrorCode DMCreateInterpolation_Fasdg(DM coarse, DM fine, Mat *A, Vec *scale);
PetscErrorCode DMCreateInjection_Fasdg(DM coarse, DM fine, Mat *A);

/* Gives a new DM the time function of another. */
PetscErrorCode FasdgDMCopyTimeFunction(DM from, DM to);

/* The state of a DM, with its nonlinear problem. */
PetscErrorCode FasdgDMGetNonlinear(DM dm, DM_Fasdg **state);

/* Collective. The problem whose operators have the nu of this solution. It lasts until the DM next evaluates one. */
PetscErrorCode FasdgDMGetProblemAt(DM dm, const PetscReal u[], FasdgProblem **problem);

/* The number of components of a field, which must be `wanted` unless that is 0. Collective. */
PetscErrorCode FasdgDMCountComponents(DM dm, Vec v, int wanted, int *count);

/* The search tree of the root's cells. */
PetscErrorCode FasdgDMGetLocator(DM dm, FasdgLocator **locator);

/* The data of the problem if there is one, else those that wait for it. */
PetscErrorCode FasdgDMGetData(DM dm, FasdgProblem **problem, FasdgProblemData **data);

/* Collective. Tells the problem of a change, if there is one. */
PetscErrorCode FasdgDMChanged(DM dm, FasdgChange what);

/* Collective. Applies a rule, or lets it wait. */
PetscErrorCode FasdgDMAddRule(DM dm, const char list[], FasdgRule rule);

/* Collective. Checks a number on all ranks together, because one that was computed may be NaN on a single rank. */
PetscErrorCode FasdgDMCheckNumber(DM dm, const char name[], PetscReal value, PetscBool valid, const char range[]);

/* Applies the waiting rules to the problem, and forgets them. */
PetscErrorCode FasdgDMApplyRules(DM dm);
PetscErrorCode FasdgDMClearRules(DM_Fasdg *state);

PetscErrorCode FasdgDMMeshOptions(DM dm, FasdgOptionItems PetscOptionsObject);
PetscErrorCode FasdgDMProblemOptions(DM dm, FasdgOptionItems PetscOptionsObject);
PetscErrorCode DMView_Fasdg(DM dm, PetscViewer viewer);

#endif
