/* The PC fdschwarz: one weighted overlapping Schwarz sweep. On local levels, each level sweeps over its own leaves. */
#include "plugin/pc/fdschwarz.h"
#include "base/c_locale.h"
#include "kernel/array.h"
#include <petsc/private/pcimpl.h>

typedef struct {
  FasdgSchwarzSettings settings;
  struct {
    PetscBool overlap, min_layers, fitted, irregular_edges, chains, low_order, rim;
  } given; /* by the user */
  PetscBool transposed;

  FasdgSystem system;
  PetscReal scale; /* of the matrix beside the system */
  FasdgSchwarz *sweeps[FASDG_MAX_LEVELS];
  FasdgMultilevel in, out;
} PC_Fdschwarz;

static PetscErrorCode Get(PC pc, PC_Fdschwarz **state)
{
  return FasdgQuery((PetscObject)pc, PCFDSCHWARZ, state);
}

static PetscErrorCode PCReset_Fdschwarz(PC pc)
{
  PC_Fdschwarz *state;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  for (int l = 0; l < FASDG_MAX_LEVELS; l++) PetscCall(FasdgSchwarzDestroy(&state->sweeps[l]));
  PetscCall(FasdgMultilevelClear(&state->in));
  PetscCall(FasdgMultilevelClear(&state->out));
  PetscCall(FasdgProblemDestroy(&state->system.problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCDestroy_Fdschwarz(PC pc)
{
  PC_Fdschwarz *state;

  PetscFunctionBegin;
  PetscCall(PCReset_Fdschwarz(pc));
  PetscCall(Get(pc, &state));
  PetscCall(PetscFree(state));
  PetscCall(FasdgCompose((PetscObject)pc, PCFDSCHWARZ, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void LevelRange(FasdgSystem system, int *first, int *last)
{
  *first = system.level == FASDG_COMPOSITE ? system.problem->mesh->base : system.level;
  *last = system.level == FASDG_COMPOSITE ? system.problem->mesh->count - 1 : system.level;
}

/* The sweeps wait until they are needed, because a smoother may have no steps. */
static PetscErrorCode PCSetUp_Fdschwarz(PC pc)
{
  PC_Fdschwarz *state;
  FasdgSurrogate matrix;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  if (pc->reusepreconditioner && state->system.problem)
    matrix = (FasdgSurrogate){state->system, state->scale, PETSC_FALSE};
  else PetscCall(FasdgPCGetSurrogate(pc, &matrix));
  const FasdgSystem system = matrix.system;
  PetscCheck(system.problem, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_WRONG,
             "The preconditioner fdschwarz needs a matrix from DMCreateMatrix on a DM of type fasdg");
  state->scale = matrix.scale;
  PetscCall(FasdgProblemSetUp(system.problem));
  if (system.problem == state->system.problem && system.level == state->system.level)
    PetscFunctionReturn(PETSC_SUCCESS);
  system.problem->references++;
  PetscCall(PCReset_Fdschwarz(pc));
  state->system = system;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Follows the matrix and the settings, which may change without a new PCSetUp. */
static PetscErrorCode MakeSweeps(PC pc, PC_Fdschwarz *state)
{
  int first, last;

  PetscFunctionBegin;
  PetscCall(PCSetUp_Fdschwarz(pc));
  LevelRange(state->system, &first, &last);
  for (int l = first; l <= last; l++) {
    if (state->sweeps[l] && FasdgSchwarzSameSettings(&state->sweeps[l]->settings, &state->settings)) continue;
    PetscCall(FasdgSchwarzDestroy(&state->sweeps[l]));
    PetscCall(FasdgSchwarzCreate(state->system.problem->operators[l], &state->settings, &state->sweeps[l]));
    state->sweeps[l]->pieces = state->system.problem->pieces + l;
    state->sweeps[l]->owner = (PetscObject)pc;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SweepLeaves(PC_Fdschwarz *state, PetscBool transpose, const PetscReal r[], PetscReal z[])
{
  const FasdgMesh *mesh = state->system.problem->mesh;

  PetscFunctionBegin;
  PetscCall(FasdgMultilevelWrap(mesh, r, &state->in));
  PetscCall(FasdgMultilevelWrap(mesh, z, &state->out));
  for (int l = mesh->base; l < mesh->count; l++) {
    PetscCall(FasdgSchwarzAdd(state->sweeps[l], FASDG_DOUBLE, transpose, 1 / state->scale, state->in.level[l].active,
                              state->out.level[l].active));
    FasdgLeavesExport(mesh->levels[l], FASDG_DOUBLE, 1, state->out.level[l].active, 0, z);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(PC pc, PetscBool transpose, Vec x, Vec y)
{
  PC_Fdschwarz *state;
  const PetscScalar *r;
  PetscScalar *z;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  PetscCall(MakeSweeps(pc, state));
  transpose = (PetscBool)(transpose != state->transposed);
  PetscCall(VecSet(y, 0));
  PetscCall(VecGetArrayRead(x, &r));
  PetscCall(VecGetArray(y, &z));
  if (state->system.level == FASDG_COMPOSITE) PetscCall(SweepLeaves(state, transpose, r, z));
  else PetscCall(FasdgSchwarzAdd(state->sweeps[state->system.level], FASDG_DOUBLE, transpose, 1 / state->scale, r, z));
  PetscCall(VecRestoreArray(y, &z));
  PetscCall(VecRestoreArrayRead(x, &r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Fdschwarz(PC pc, Vec x, Vec y)
{
  return Apply(pc, PETSC_FALSE, x, y);
}

static PetscErrorCode PCApplyTranspose_Fdschwarz(PC pc, Vec x, Vec y)
{
  return Apply(pc, PETSC_TRUE, x, y);
}

static PetscErrorCode ViewSweep(const FasdgSchwarz *s, PetscViewer viewer)
{
  const FasdgLevel *level = s->op->level;
  PetscInt64 exact = s->exact.count;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  degree %d: %d layers, subdomains of %d^%d nodes\n", level->basis.n - 1,
                                   s->layers, s->m, s->dim));
  if (s->layers > s->usual)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  that is between thin elements; all others have %d layers\n", s->usual));
  if (s->rim) PetscCall(PetscViewerASCIIPrintf(viewer, "  the outermost layer has no weight\n"));
  if (s->settings.narrowed)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  less overlap along the long axes of elements\n"));
  if (s->settings.slack) PetscCall(PetscViewerASCIIPrintf(viewer, "  Robin conditions at the ends of the overlap\n"));
  if (s->settings.disjoint)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  the overlap is left out, to keep the sweep symmetric\n"));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &exact, 1, MPIU_INT64, MPI_SUM, level->grid->comm));
  if (exact)
    PetscCall(PetscViewerASCIIPrintf(
        viewer, "  %" PetscInt64_FMT " elements are solved exactly, as no tensor product fits nu\n", exact));
  if (s->chains.thin)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %" PetscInt64_FMT " thin elements are solved along chains\n",
                                     s->chains.thin));
  if (!s->low_order.pc) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  with algebraic multigrid on the low-order matrix:\n"));
  PetscCall(PCView(s->low_order.pc, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCView_Fdschwarz(PC pc, PetscViewer viewer)
{
  PC_Fdschwarz *state;
  PetscBool ascii;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  const FasdgSchwarzSettings *s = &state->settings;
  PetscCall(FASDG_IN_C_LOCALE(
      PetscViewerASCIIPrintf(viewer, "  overlap %g, at least %" PetscInt_FMT " layers, %s, %s irregular edges%s\n",
                             s->overlap, s->min_layers, s->fitted ? "fitted subdomains" : "the paper's subdomains",
                             s->irregular_edges ? "with" : "without", state->transposed ? ", transposed" : "")));
  for (int l = 0; l < FASDG_MAX_LEVELS; l++)
    if (state->sweeps[l]) PetscCall(ViewSweep(state->sweeps[l], viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetFromOptions_Fdschwarz(PC pc, FasdgOptionItems PetscOptionsObject)
{
  PC_Fdschwarz *state;
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  FasdgSchwarzSettings s = state->settings;
  PetscOptionsHeadBegin(PetscOptionsObject, "Schwarz options");
  PetscCall(FASDG_IN_C_LOCALE(PetscOptionsReal("-pc_fdschwarz_overlap", "Overlap as a share of an element",
                                               "PCFdschwarzSetOverlap", s.overlap, &s.overlap, &given)));
  if (given) PetscCall(PCFdschwarzSetOverlap(pc, s.overlap));
  PetscCall(PetscOptionsInt("-pc_fdschwarz_min_layers", "Least node layers in the overlap", "PCFdschwarzSetMinLayers",
                            s.min_layers, &s.min_layers, &given));
  if (given) PetscCall(PCFdschwarzSetMinLayers(pc, s.min_layers));
  PetscCall(PetscOptionsBool("-pc_fdschwarz_fitted", "Fit subdomains to the neighbours' sizes and nu",
                             "PCFdschwarzSetFitted", s.fitted, &s.fitted, &given));
  if (given) PetscCall(PCFdschwarzSetFitted(pc, s.fitted));
  PetscCall(PetscOptionsBool("-pc_fdschwarz_irregular_edges", "Take in more nodes at edges of high valence",
                             "PCFdschwarzSetIrregularEdges", s.irregular_edges, &s.irregular_edges, &given));
  if (given) PetscCall(PCFdschwarzSetIrregularEdges(pc, s.irregular_edges));
  PetscCall(PetscOptionsBool("-pc_fdschwarz_chains", "Add solves along chains of thin elements", "PCFdschwarzSetChains",
                             s.chains, &s.chains, &given));
  if (given) PetscCall(PCFdschwarzSetChains(pc, s.chains));
  PetscCall(PetscOptionsBool("-pc_fdschwarz_low_order", "Add algebraic multigrid on a low-order matrix",
                             "PCFdschwarzSetLowOrder", s.low_order, &s.low_order, &given));
  if (given) PetscCall(PCFdschwarzSetLowOrder(pc, s.low_order));
  PetscCall(PetscOptionsBool("-pc_fdschwarz_rim", "Leave the outermost of several layers uncorrected",
                             "PCFdschwarzSetRim", s.rim, &s.rim, &given));
  if (given) PetscCall(PCFdschwarzSetRim(pc, s.rim));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCCreate_Fdschwarz(PC pc)
{
  PC_Fdschwarz *state;

  PetscFunctionBegin;
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PetscNew(&state));
  state->settings = (FasdgSchwarzSettings){.overlap = 0.08, .min_layers = 2, .fitted = PETSC_TRUE};
  PetscCall(FasdgCompose((PetscObject)pc, PCFDSCHWARZ, state, NULL));
  PetscCall(PCShellSetSetUp(pc, PCSetUp_Fdschwarz));
  PetscCall(PCShellSetApply(pc, PCApply_Fdschwarz));
  PetscCall(PCShellSetApplyTranspose(pc, PCApplyTranspose_Fdschwarz));
  PetscCall(PCShellSetDestroy(pc, PCDestroy_Fdschwarz));
  pc->ops->view = PCView_Fdschwarz;
  pc->ops->reset = PCReset_Fdschwarz;
  pc->ops->setfromoptions = PCSetFromOptions_Fdschwarz;
  FASDG_PC_APPLY_BY_COLUMNS(pc);
  PetscCall(PetscObjectChangeTypeName((PetscObject)pc, PCFDSCHWARZ));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFdschwarzSetDefaults(PC pc, const FasdgSchwarzSettings *defaults, PetscBool transposed)
{
  PC_Fdschwarz *state;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  if (!state) PetscFunctionReturn(PETSC_SUCCESS);
  if (!state->given.overlap) state->settings.overlap = defaults->overlap;
  if (!state->given.min_layers) state->settings.min_layers = defaults->min_layers;
  if (!state->given.fitted) state->settings.fitted = defaults->fitted;
  if (!state->given.irregular_edges) state->settings.irregular_edges = defaults->irregular_edges;
  if (!state->given.chains) state->settings.chains = defaults->chains;
  if (!state->given.low_order) state->settings.low_order = defaults->low_order;
  if (!state->given.rim) state->settings.rim = defaults->rim;
  state->settings.unscaled = defaults->unscaled;
  state->settings.evened = (PetscBool)(defaults->evened && state->settings.fitted);
  state->settings.narrowed =
      (PetscBool)(defaults->narrowed && state->settings.fitted && !state->given.overlap && !state->given.min_layers);
  state->settings.slack = (PetscBool)(defaults->slack && state->settings.fitted);
  state->settings.deepened = defaults->deepened;
  state->settings.disjoint = (PetscBool)(defaults->disjoint && !state->given.overlap && !state->given.min_layers);
  state->transposed = transposed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFdschwarzGetSweep(PC pc, FasdgSchwarz **schwarz)
{
  PC_Fdschwarz *state;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  if (state) PetscCall(MakeSweeps(pc, state));
  *schwarz = state && state->system.level != FASDG_COMPOSITE ? state->sweeps[state->system.level] : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFdschwarzSetOverlap(PC pc, PetscReal overlap)
{
  PC_Fdschwarz *state;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  PetscCheck(overlap >= 0 && overlap < 1, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The overlap %g is out of range. It must be at least 0 and below 1", overlap);
  if (!state) PetscFunctionReturn(PETSC_SUCCESS);
  state->settings.overlap = overlap;
  state->given.overlap = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFdschwarzSetMinLayers(PC pc, PetscInt layers)
{
  PC_Fdschwarz *state;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  PetscCheck(layers >= 1, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "The overlap cannot have %" PetscInt_FMT " layers. Give 1 or more", layers);
  if (!state) PetscFunctionReturn(PETSC_SUCCESS);
  state->settings.min_layers = layers;
  state->given.min_layers = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFdschwarzSetFitted(PC pc, PetscBool fitted)
{
  PC_Fdschwarz *state;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  if (!state) PetscFunctionReturn(PETSC_SUCCESS);
  state->settings.fitted = fitted;
  state->given.fitted = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFdschwarzSetIrregularEdges(PC pc, PetscBool include)
{
  PC_Fdschwarz *state;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  if (!state) PetscFunctionReturn(PETSC_SUCCESS);
  state->settings.irregular_edges = include;
  state->given.irregular_edges = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFdschwarzSetChains(PC pc, PetscBool chains)
{
  PC_Fdschwarz *state;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  if (!state) PetscFunctionReturn(PETSC_SUCCESS);
  state->settings.chains = chains;
  state->given.chains = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFdschwarzSetLowOrder(PC pc, PetscBool low_order)
{
  PC_Fdschwarz *state;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  if (!state) PetscFunctionReturn(PETSC_SUCCESS);
  state->settings.low_order = low_order;
  state->given.low_order = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFdschwarzSetRim(PC pc, PetscBool rim)
{
  PC_Fdschwarz *state;

  PetscFunctionBegin;
  PetscCall(Get(pc, &state));
  if (!state) PetscFunctionReturn(PETSC_SUCCESS);
  state->settings.rim = rim;
  state->given.rim = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
