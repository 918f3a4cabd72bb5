/* Every TS type that PETSc registers follows an exact solution, reports its failure or is refused, with and without a
   right-hand side of the user's. */
// TEST ranks=1,3 heap=fast sanitize=no
// TEST name=leaking ranks=1,3 heap=fast sanitize=no args=-leaking
#include "problems.h"
#include <petsc/private/tsimpl.h>

/* IRK leaks within PETSc as it is refused. It has a run of its own, without the check of the heap. */
static PetscBool leaking;

typedef struct {
  PetscReal t, growth;
  Vec mass;
} Data;

static PetscErrorCode SetTime(DM dm, PetscReal t, void *data)
{
  ((Data *)data)->t = t;
  return PETSC_SUCCESS;
}

/* It is exact in space, its slope vanishes at x = 0, and du/dt - nu lap u = growth u. */
static PetscErrorCode Exact(const PetscReal x[3], PetscScalar *u, void *context)
{
  const Data *data = context;

  *u = PetscExpReal(data->growth * data->t) * (1 + x[0] * x[0] + 2 * data->t);
  return PETSC_SUCCESS;
}

static PetscErrorCode Flux(PetscInt boundary, const PetscReal x[3], const PetscReal normal[3], PetscScalar *g,
                           void *context)
{
  const Data *data = context;

  *g = PetscExpReal(data->growth * data->t) * 2 * x[0] * normal[0];
  return PETSC_SUCCESS;
}

static PetscErrorCode Growth(TS ts, PetscReal t, Vec u, Vec G, void *data)
{
  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(G, u, ((Data *)data)->mass));
  PetscCall(VecScale(G, ((Data *)data)->growth));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { EITHER, FOLLOWS, REFUSED } Outcome;

/* Without the diffusion or the growth the error would be above 4e-2. */
static PetscErrorCode Try(const char options[], PetscReal growth, PetscBool early, Outcome outcome, PetscReal tolerance)
{
  TSConvergedReason reason = TS_DIVERGED_STEP_REJECTED;
  CheckMessage refusal = "";
  Data data = {0, growth, NULL};
  PetscReal distance = NAN;
  Case c;
  TS ts;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD,
                       "-dm_fasdg_faces 3,1,1 -dm_fasdg_levels p2 -dm_fasdg_neumann all -dm_fasdg_kappa 1", &c));
  PetscCall(DMFasdgSetKappa(c.dm, 0));
  PetscCall(DMFasdgSetSourceFunction(c.dm, NULL, NULL));
  PetscCall(DMFasdgSetBoundaryFunction(c.dm, "all", Flux, &data));
  PetscCall(DMFasdgSetTimeFunction(c.dm, SetTime, &data));
  PetscCall(DMFasdgInterpolate(c.dm, Exact, &data, c.x));
  PetscCall(DMFasdgComputeMass(c.dm, data.mass = c.b));
  PetscCall(UseOptions(options));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  if (growth != 0 && early) PetscCall(TSSetRHSFunction(ts, NULL, Growth, &data));
  PetscCall(DMFasdgSetUpTS(c.dm, ts));
  if (growth != 0 && !early) PetscCall(TSSetRHSFunction(ts, NULL, Growth, &data));
  PetscCall(TSSetTimeStep(ts, 0.01));
  PetscCall(TSSetMaxTime(ts, 0.04));
  PetscCall(TSSetMaxSteps(ts, 50));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  PetscCall(PetscPushErrorHandler(CheckKeepMessage, refusal));
  PetscErrorCode error = TSSetFromOptions(ts);
  if (!error) error = TSSolve(ts, c.x);
  PetscCall(PetscPopErrorHandler());
  if (!error) PetscCall(TSGetConvergedReason(ts, &reason));
  if (reason >= 0) {
    PetscCall(TSGetTime(ts, &data.t));
    PetscCall(DMFasdgInterpolate(c.dm, Exact, &data, c.b));
    PetscCall(Distance(c.x, c.b, &distance));
    CHECK(data.t > 0.039 && distance <= tolerance, "%s with growth %g is %g off at t = %g", options, growth, distance,
          data.t);
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s, growth %g: %.1e %s\n", options, growth, distance, refusal));
  CHECK(error != PETSC_ERR_PLIB && error != PETSC_ERR_ARG_NULL, "%s is not refused, but breaks: %s", options, refusal);
  CHECK(outcome == EITHER || (outcome == FOLLOWS ? reason >= 0 : error), "%s ends otherwise than it should", options);
  PetscCall(TSDestroy(&ts));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepTypes(const char more[], const char following[])
{
  char options[256], word[64];
  const char **types;
  int count;

  PetscFunctionBegin;
  PetscCall(TSInitializePackage());
  PetscCall(PetscFunctionListGet(TSList, &types, &count));
  for (const char **type = types; type < types + count && *type; type++) { /* early releases count a final NULL */
    PetscCall(PetscSNPrintf(options, sizeof(options), "-ts_type %s %s", *type, more));
    PetscCall(PetscSNPrintf(word, sizeof(word), " %s ", *type));
    for (int growth = 0; growth < 2 && leaking == !strcmp(*type, TSIRK); growth++)
      PetscCall(Try(options, growth, PETSC_FALSE, strstr(following, word) ? FOLLOWS : EITHER, 4e-3));
  }
  PetscCall(PetscFree(types));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc keeps the lists of these to itself. */
static PetscErrorCode SweepSubtypes(const char option[], const char names[], Outcome outcome, PetscReal tolerance)
{
  char options[256], **list;
  int count;

  PetscFunctionBegin;
  PetscCall(PetscStrToArray(names, ' ', &count, &list));
  for (int i = 0; i < count && !leaking; i++) {
    PetscCall(PetscSNPrintf(options, sizeof(options), "-ts_adapt_type none %s %s", option, list[i]));
    PetscCall(Try(options, 1, (PetscBool)(i % 2), outcome, tolerance));
  }
  PetscCall(PetscStrToArrayDestroy(count, list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define ARKIMEX "a2 l2 ars122 2c 2d 2e prssp2 3 bpr3 ars443 4 5"

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-leaking", &leaking));
  if (leaking) PetscCall(PetscOptionsClearValue(NULL, "-malloc_dump"));
  PetscCall(SweepTypes("", " beuler cn theta alpha bdf arkimex rosw glle "));
  PetscCall(SweepTypes("-snes_type fasmg", " beuler cn theta alpha bdf arkimex "));
  PetscCall(SweepTypes("-snes_type ksponly", " beuler cn arkimex rosw eimex "));
  /* With one linear solve for each stage, only a right-hand side that is truly explicit keeps the order. */
  PetscCall(SweepSubtypes("-ts_type arkimex -snes_type ksponly -ts_arkimex_type", ARKIMEX, FOLLOWS, 1e-4));
  PetscCall(SweepSubtypes("-ts_type arkimex -ts_arkimex_fully_implicit -ts_arkimex_type", ARKIMEX, FOLLOWS, 1e-4));
  PetscCall(SweepSubtypes("-ts_type arkimex -ts_arkimex_type", "1bee", FOLLOWS, 4e-3));
  PetscCall(SweepSubtypes("-ts_type rosw -ts_rosw_type",
                          "2m 2p ra3pw ra34pw2 rodas3 sandu3 theta1 theta2 grk4t shamp4 veldd4 4l", FOLLOWS, 4e-3));
  PetscCall(SweepSubtypes("-ts_type rosw -ts_rosw_type", "assp3p3s1c lassp3p4s2c llssp3p4s2c", REFUSED, 0));
  PetscCall(SweepSubtypes("-ts_type bdf -ts_bdf_order", "1 2 3 4 5 6", FOLLOWS, 4e-3));
  PetscCall(UseOptions(NULL));
  PetscCall(PetscFinalize());
  return 0;
}
