/* The fasdg program: solves the user's problem, or one with a known answer, on any mesh.
   It uses the public header only. */
#ifndef FASDG_DRIVER_H
#define FASDG_DRIVER_H

#include <fasdg.h>

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

typedef enum { PROBLEM_SINE, PROBLEM_FRONT, PROBLEM_RANDOM, PROBLEM_CUSTOM } ProblemKind;
typedef enum { NU_CONSTANT, NU_COSINE, NU_CHECKERBOARD, NU_PATCHES, NU_NOISE } DiffusivityKind;
typedef enum { NONLINEAR_NONE, NONLINEAR_CUBIC, NONLINEAR_DIFFUSION } NonlinearityKind;

typedef struct Case Case; /* the user's own problem; see case.h */

typedef struct {
  ProblemKind kind;
  Case *custom; /* owned; NULL for the other kinds */
  PetscBool has_solution, nonlinear, unsteady;
  PetscReal time, time_step; /* of an unsteady problem; the step is 0 until one is known */
  PetscInt steps;
  DiffusivityKind diffusivity;
  NonlinearityKind nonlinearity;
  PetscReal wavenumber, phase[3], kappa, contrast;
  PetscBool random_start;
  PetscInt dim; /* of the DM, like the next */
  PetscBool axisymmetric;
  DM dm; /* the present one, for its boundary conditions; not referenced */
} Problem;

PetscErrorCode ProblemSetFromOptions(MPI_Comm comm, Problem *problem);

/* Gives a DM that is set up the coefficients, the source and the boundary data. */
PetscErrorCode ProblemAttach(Problem *problem, DM dm);

PetscErrorCode ProblemLoad(const Problem *problem, Vec b);
PetscErrorCode ProblemStart(const Problem *problem, Vec x);

/* The solution, if the problem has one. The context is the problem. */
DMFasdgFunction ProblemSolution;

/* One solve of an adaptation loop. Its times include what led to it from the solve before. */
typedef struct {
  PetscInt unknowns, levels, iterations;
  PetscReal error_l2, error_energy, error_estimate;
  PetscLogDouble estimate_seconds, adapt_seconds, setup_seconds, solve_seconds;
} Pass;

typedef struct {
  char name[256];
  PetscReal value;
} Flux;

/* What the user's own problem is solved for. */
typedef struct {
  PetscReal minimum, maximum;
  PetscReal inflow, sources; /* the rates of heat through all boundaries, and from f - kappa u */
  PetscInt dim, flux_count, probe_count;
  Flux *fluxes;
  const PetscReal *points;
  PetscReal *probes;
} Outcome;

/* Figures that do not exist are NaN. */
typedef struct {
  PetscBool converged;
  const char *reason;
  PetscInt iterations, unknowns;
  PetscReal residual_reduction, error_l2, error_energy;
  PetscLogDouble setup_seconds, solve_seconds, operator_seconds;
  PetscLogDouble solve_cpu_seconds; /* of this rank */
  PetscInt pass_count;
  const Pass *passes;
  Outcome outcome;
} Result;

/* The linear system of a problem, and its solver. */
typedef struct {
  Mat A;
  Vec b, x;
  KSP ksp;
  PetscBool nonlinear; /* then b is only what the DM does not give, and the solver is a SNES */
  Case *custom;        /* the problem's */
  SNES snes;
} System;

/* Sets up the matrix, the load and the start vector on the problem's DM. */
PetscErrorCode SystemCreate(const Problem *problem, System *system);

/* Sets up a solver from the options under a prefix, which may be NULL. */
PetscErrorCode SystemCreateSolver(System *system, const char prefix[]);

/* Solves from the start vector in x, and keeps the time of the fastest of several runs. */
PetscErrorCode SystemSolve(System *system, PetscInt runs, Result *result);

PetscErrorCode SystemTimeOperator(const System *system, Result *result);
PetscErrorCode SystemDestroy(System *system);

/* What ProblemAttach, SystemCreateSolver and SystemSolve do for a nonlinear problem. */
PetscErrorCode NonlinearAttach(const Problem *problem);
PetscErrorCode NonlinearCreateSolver(System *system, const char prefix[]);
PetscErrorCode NonlinearSolve(System *system, PetscInt runs, Result *result);

/* With -autotune, finds the fastest method, and leaves its options in the database. Gives the time that it took. */
PetscErrorCode Tune(const Problem *problem, System *system, PetscLogDouble *spent);

/* Sets the errors of a solution. */
PetscErrorCode ResultMeasure(Problem *problem, Vec x, Result *result);

typedef struct {
  PetscInt passes, interval, max_levels, max_unknowns;
  PetscBool exact, hp;
  DMFasdgMarking marking;
  PetscReal refine, coarsen, tolerance;
  Pass *history; /* free it with PetscFree */
} Adaptation;

PetscErrorCode AdaptationSetFromOptions(MPI_Comm comm, const Problem *problem, Adaptation *adaptation);

/* Goes on from a solved system and its result, and replaces them and the DM by those of the last pass. */
PetscErrorCode AdaptationRun(Adaptation *adaptation, Problem *problem, DM *dm, System *system, Result *result);

/* For an unsteady problem: refines and coarsens the problem's DM once for u. Replaces both. */
PetscErrorCode AdaptationFollow(Adaptation *adaptation, Problem *problem, DM *dm, Vec *u);

/* The wall clock, once all ranks have come here. */
PetscErrorCode Clock(MPI_Comm comm, PetscLogDouble *seconds);

/* The names of -output, -save and -load, or empty ones. */
typedef struct {
  char output[PETSC_MAX_PATH_LEN], save[PETSC_MAX_PATH_LEN], load[PETSC_MAX_PATH_LEN];
  PetscBool series;   /* whether the output is a .pvd file */
  PetscReal interval; /* between its pictures; 0 for every step */
} Files;

/* Call it before ProblemSetFromOptions: a checkpoint gives the problem's options their defaults. */
PetscErrorCode FilesSetFromOptions(DM dm, Files *files);

/* From the checkpoint if there is one, and from the options. */
PetscErrorCode FilesSetUpDM(const Files *files, DM dm);

/* If there is a checkpoint, reads x from it, and the time of an unsteady problem. */
PetscErrorCode FilesLoadSolution(const Files *files, Problem *problem, Vec x);
PetscErrorCode FilesDraw(const Files *files, Problem *problem, Vec x);
PetscErrorCode FilesWrite(const Files *files, Problem *problem, Vec x);

/* Steps to the end. Gives the solution, and may replace the DM. */
PetscErrorCode UnsteadySolve(const Files *files, Adaptation *adaptation, Problem *problem, DM *dm, Vec *u,
                             Result *result);

PetscErrorCode PrintSummary(const Problem *problem, const Result *result);
PetscErrorCode WriteReport(const char filename[], const Problem *problem, const Result *result);

#endif
