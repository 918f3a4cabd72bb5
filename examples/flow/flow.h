/* fasdg-flow: incompressible flow by the second-order velocity-correction scheme in J. Stiller, "Adaptive multigrid for
   high-order discontinuous Galerkin methods based on the full approximation scheme". */
#ifndef FLOW_H
#define FLOW_H

#include <fasdg.h>

typedef struct Settings Settings;

/* ---- cases.c ---- */

typedef struct {
  PetscReal velocity[3], gradient[3][3], pressure; /* gradient[c][d] is that of component c along x_d */
} State;

typedef struct {
  const char *name;
  void (*state)(const Settings *settings, const PetscReal x[3], PetscReal time, State *state); /* on open boundaries */
  PetscBool exact; /* the state solves the equations, and is the start; else the fluid starts at rest */
  PetscErrorCode (*describe_mesh)(DM dm);
  const char *inflow, *outflow, *body;
  PetscReal speed; /* typical; the mean inflow in the coefficients of the forces */
  PetscReal viscosity, final_time, longest_dt, tolerance;
  PetscBool solid; /* it has no plane form */
} Case;

enum { CASES = 4 };
extern const Case cases[CASES];

/* ---- settings.c ---- */

typedef char Text[PETSC_MAX_PATH_LEN];

struct Settings {
  const Case *problem;
  PetscReal viscosity, final_time, penalty;
  PetscReal dt, cfl; /* the step if cfl is 0, and else its upper bound */
  PetscInt max_steps;
  Text inflow, outflow, body;
  Text report, forces, output, save, load;
  PetscReal output_interval, save_interval, progress;
};

PetscErrorCode SettingsRead(MPI_Comm comm, Settings *settings);

/* ---- flow.c ---- */

typedef enum { WALL, INFLOW, OUTFLOW } Kind;
enum { PAST = 3 }; /* The scheme needs two time levels. The third improves the solvers' guesses. */
enum { CONVECTION, PROJECTION, PRESSURE, VISCOUS, OUTPUT, PARTS };

typedef struct {
  PetscReal value, time;
} Peak;

typedef struct {
  MPI_Comm comm;
  Settings settings;
  DM dm, pressure_dm; /* two problems on one mesh */
  PetscInt dim;
  KSP pressure_solver, velocity_solver;
  IS boundaries;
  Kind *kinds;

  /* What a checkpoint holds. Time levels go from the newest to the oldest. */
  PetscInt step;
  PetscReal time[PAST], dt;
  Vec velocity[PAST], pressure[PAST];
  Peak drag, lift;

  Vec convection[2], vorticity[2];
  Vec mass, predicted, load, scalar, outflow_load;
  PetscBool closed; /* there is no outflow */
  PetscReal volume, courant;
  PetscReal back, span;  /* the least z, and the extent in z, which is 1 in a plane */
  PetscReal speed_limit; /* beyond which the flow has blown up */

  /* Of this run */
  PetscInt steps_taken, pressure_cycles, velocity_iterations;
  double seconds[PARTS], last_clock;
  char failure[256];
} Flow;

PetscErrorCode FlowCreate(MPI_Comm comm, Flow *flow);
PetscErrorCode FlowDestroy(Flow *flow);

/* Books the processor time since the last call to a part. */
void FlowBook(Flow *flow, int part);

/* The L2 error of the velocity of an exact case. */
PetscErrorCode FlowError(Flow *flow, PetscReal *error);

/* ---- boundary.c ---- */

/* The context of the functions below. */
typedef struct {
  const Flow *flow;
  PetscReal time;
  const PetscScalar *curl_curl; /* a field, for NormalVelocity */
  PetscInt nodes;               /* in each of its components */
  PetscReal weight;
} Moment;

DMFasdgVolumeFunction MomentumFlux;
DMFasdgFaceFunction LaxFriedrichsFlux, NormalVelocity, OutflowPressure, VelocityOrTraction;
DMFasdgBoundaryFunction PressureData;

/* ---- step.c ---- */

/* Computes convection and vorticity of a time level, 0 or 1. */
PetscErrorCode ComputeExplicitTerms(Flow *flow, int level);

/* Takes one step, or says in `failure` why the run cannot go on. */
PetscErrorCode Step(Flow *flow);

PetscBool Finished(const Flow *flow);

/* ---- checkpoint.c ---- */

PetscErrorCode CheckpointSave(Flow *flow);

/* Lets the options of the saved run stand where none are given. */
PetscErrorCode CheckpointLoadSettings(MPI_Comm comm, Settings *settings);
PetscErrorCode CheckpointLoadState(Flow *flow);

/* ---- output.c ---- */

typedef struct {
  FILE *forces;
  PetscReal drag, lift, difference;
  PetscLogDouble started, shown; /* wall times */
  PetscReal shown_time;
} Output;

PetscErrorCode OutputOpen(Flow *flow, Output *output);
PetscErrorCode OutputStep(Flow *flow, Output *output);
PetscErrorCode OutputClose(Flow *flow, Output *output);

/* ---- report.c ---- */

/* Fails on all ranks if the first cannot open the file. The others get NULL. */
PetscErrorCode OpenFile(MPI_Comm comm, const char name[], const char mode[], FILE **file);

PetscErrorCode Report(Flow *flow, const Output *output);

#endif
