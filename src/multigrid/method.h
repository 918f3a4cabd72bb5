/* The multigrid method: what the user asks for, and what is chosen from it. */
#ifndef FASDG_METHOD_H
#define FASDG_METHOD_H

#include "multigrid/fmg.h"
#include "smoother/schwarz.h"
#include <fasdg.h>

/* The kind of cycle that the method around it needs. */
typedef enum {
  FASDG_OUTER_NONE,       /* there is none in sight: the default cycle is then fit for any */
  FASDG_OUTER_UNKNOWN,    /* linear, and by default symmetric too */
  FASDG_OUTER_SYMMETRIC,  /* linear and symmetric */
  FASDG_OUTER_LINEAR,     /* linear to double precision */
  FASDG_OUTER_STATIONARY, /* any, but it does not make up for a poor one */
  FASDG_OUTER_FLEXIBLE    /* any */
} FasdgOuterKind;

typedef struct {
  FasdgOuterKind kind;
  PetscBool single; /* it bears a cycle in single precision */
  PetscBool guess;  /* it handles a nonzero initial guess */
} FasdgOuter;

static inline PetscBool FasdgOuterNeedsLinear(FasdgOuter outer)
{
  return (PetscBool)(outer.kind == FASDG_OUTER_UNKNOWN || outer.kind == FASDG_OUTER_SYMMETRIC ||
                     outer.kind == FASDG_OUTER_LINEAR);
}

/* One of the paper's methods. */
typedef struct {
  const char *name;
  PetscBool fas; /* else the correction scheme */
  FasdgStartKind start;
  PetscBool scg; /* else WAS */
} FasdgNamedMethod;

/* How far the default method has had to go beyond its first choice. Each stage includes those before it. */
typedef enum {
  FASDG_EFFORT_FIRST,
  FASDG_EFFORT_DAMPED, /* no plain sweeps, and chains and double precision wherever cells are thin */
  FASDG_EFFORT_NET,    /* the safety net, in double precision */
  FASDG_EFFORT_TWICE,  /* twice the steps; a linear cycle also drops the overlap */
  FASDG_EFFORT_FOUR_TIMES
} FasdgEffort;

/* Starts as FasdgMethodOptionsDefault(). */
typedef struct {
  const FasdgNamedMethod *named; /* or NULL for the default method */
  PetscInt pre, post, crossover; /* smoothing steps, or PETSC_DECIDE */
  FasdgTransferKind projection;
  PetscBool variable_smoothing;
  PCFasmgSafetyNet safety_net;
  PetscInt precision; /* or PETSC_DECIDE */
} FasdgMethodOptions;

static inline FasdgMethodOptions FasdgMethodOptionsDefault(void)
{
  return (FasdgMethodOptions){.pre = PETSC_DECIDE,
                              .post = PETSC_DECIDE,
                              .crossover = PETSC_DECIDE,
                              .projection = FASDG_PROJECT_EMBEDDED,
                              .precision = PETSC_DECIDE};
}

static inline const char *FasdgMethodName(const FasdgMethodOptions *options)
{
  return options->named ? options->named->name : "default";
}

/* Gives NULL for "default". An unknown name is an error that lists the known ones. */
PetscErrorCode FasdgMethodFind(MPI_Comm comm, const char name[], const FasdgNamedMethod **method);

/* What makes a level hard for the smoother. */
typedef struct {
  PetscReal aspect, skew;    /* the worst of any element, like the next two */
  PetscReal contrast;        /* in nu, across a face or within the element */
  PetscReal misfit;          /* of its model: from its coefficients, its shear and the jumps around it */
  PetscReal at_closed_walls; /* the worst aspect ratio of a thin element that lies on one */
  PetscReal typical;         /* all these as one aspect ratio, in the root mean square over the elements */
  PetscReal typical_with_chains, typical_with_net; /* the same for what these do not cure */
  PetscReal typical_shear;                         /* and for the shear alone */
  PetscReal at_irregular_edges;                    /* the share of elements that have one */
  PetscReal irregular_edges;                       /* the share of their edges that are */
  PetscReal jumps;                                 /* the share of inner faces at which a jump in nu ends the overlap */
  PetscReal thin, stack; /* the share of thin elements, and how many lie on each other in the mean */
  PetscBool irregular;   /* some edge has a valence above 4 */
} FasdgHardness;

/* Collective. */
PetscErrorCode FasdgMeasureHardness(FasdgOperator *op, FasdgHardness *hardness);

/* How firmly kappa and the boundary hold a constant: its energy over that of the smoothest other function. */
typedef struct {
  PetscReal least, most;       /* of any piece of the mesh, apart from those that float */
  PetscReal without_dirichlet; /* the same among the pieces with no Dirichlet face */
} FasdgConstantEnergy;

/* Collective. */
PetscErrorCode FasdgEnergyOfConstant(const FasdgProblem *problem, FasdgConstantEnergy *energy);

typedef struct {
  KSPType smoother;
  PetscInt pre, post;
  PetscBool plain_end; /* after the correction (smoother.h) */
  FasdgSchwarzSettings schwarz;
} FasdgLevelMethod;

typedef struct {
  PetscBool fas, linear, symmetric;
  PetscBool chains, net; /* whether the levels that can use these have them */
  PetscBool bare_root;   /* one pass of the root's two-level method needs no smoothing */
  FasdgEffort effort;
  FasdgStartKind start;
  FasdgPrecision precision;
  PetscInt crossover;                        /* or PETSC_DECIDE for none */
  FasdgHardness hardness;                    /* of the finest global level */
  FasdgLevelMethod levels[FASDG_MAX_LEVELS]; /* the root's is for its own two-level method */
} FasdgMethod;

/* Collective. Refuses options that cannot work with this problem or outer method. */
PetscErrorCode FasdgChooseMethod(const FasdgProblem *problem, const FasdgMethodOptions *options, FasdgOuter outer,
                                 FasdgEffort effort, FasdgMethod *method);

/* The next effort that would change this method, or its own if none would. */
FasdgEffort FasdgNextEffort(const FasdgMethodOptions *options, const FasdgMethod *method, int levels);

PetscErrorCode FasdgMethodView(const FasdgMethodOptions *options, const FasdgMethod *method, PetscViewer viewer);

#endif
