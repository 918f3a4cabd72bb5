/* The options, setters and view of the PC fasmg. */
#include "base/c_locale.h"
#include "plugin/pc/fasmg_state.h"

/* PCMG's view calls this before it shows the solvers. */
PetscErrorCode FasdgFasmgViewMethod(PC pc, PetscViewer viewer)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(FasdgFasmgGet(pc, &state));
  const FasdgHierarchy *h = &state->hierarchy;
  if (!h->chosen) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPushTab(viewer));
  PetscCall(FASDG_IN_C_LOCALE(FasdgAuxiliaryView(state->auxiliary, viewer)));
  PetscCall(FASDG_IN_C_LOCALE(FasdgMethodView(&h->options, &h->method, viewer)));
  for (int l = 1; l < h->cycle.problem->mesh->count; l++) {
    const FasdgLevel *level = h->cycle.problem->mesh->levels[l];
    KSPType type;
    PetscCall(KSPGetType(h->down[l].ksp, &type));
    PetscCall(PetscViewerASCIIPrintf(viewer,
                                     "  level %d: degree %d, %" PetscInt64_FMT
                                     " active elements, %s with %" PetscInt_FMT " + %" PetscInt_FMT " steps%s\n",
                                     l, level->basis.n - 1, level->grid->total, type,
                                     state->prepared ? h->cycle.down[l].steps : h->method.levels[l].pre,
                                     state->prepared ? h->cycle.up[l].steps : h->method.levels[l].post,
                                     state->prepared && h->cycle.up[l].plain_end ? ", the last a plain sweep" : ""));
  }
  PetscCall(PetscViewerASCIIPopTab(viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSetFromOptions_Fasmg(PC pc, FasdgOptionItems PetscOptionsObject)
{
  static const char *const projections[] = {"interpolation", "l2"}, *const precisions[] = {"double", "single"};
  static const char *const nets[] = {"auto", "always", "never"};
  PC_Fasmg *state;
  char name[64] = "";
  PetscInt steps[4] = {PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE}, count = PetscOptionsObject->printhelp ? 3 : 4,
           choice = 0;
  PetscBool given, variable = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(FasdgFasmgGet(pc, &state));
  const FasdgMethodOptions *options = &state->hierarchy.options;
  PetscOptionsHeadBegin(PetscOptionsObject, "FAS multigrid options");
  PetscCall(PetscOptionsString("-pc_fasmg_method", "cs-mg, fas-mg, fas-cmg or fas-fmg, followed by -was or -scg",
                               "PCFasmgSetMethod", FasdgMethodName(options), name, sizeof(name), &given));
  if (given) PetscCall(PCFasmgSetMethod(pc, name));
  PetscCall(PetscOptionsIntArray("-pc_fasmg_steps", "Smoothing steps: pre,post,crossover", "PCFasmgSetSteps", steps,
                                 &count, &given));
  PetscCheck(!given || (count >= 1 && count <= 3), PetscOptionsObject->comm, PETSC_ERR_ARG_SIZ,
             "-pc_fasmg_steps needs up to three counts: pre,post,crossover");
  if (given) PetscCall(PCFasmgSetSteps(pc, steps[0], steps[count > 1], steps[2]));
  PetscCall(PetscOptionsEList("-pc_fasmg_projection", "How a solution goes to the parent level", "PCFasmgSetProjection",
                              projections, 2, projections[options->projection == FASDG_PROJECT_L2], &choice, &given));
  if (given) PetscCall(PCFasmgSetProjection(pc, (PCFasmgProjection)choice));
  PetscCall(PetscOptionsBool("-pc_fasmg_variable_smoothing", "Twice the steps on each coarser level",
                             "PCFasmgSetVariableSmoothing", options->variable_smoothing, &variable, &given));
  if (given) PetscCall(PCFasmgSetVariableSmoothing(pc, variable));
  PetscCall(PetscOptionsEList("-pc_fasmg_precision", "Of the work within a cycle", "PCFasmgSetPrecision", precisions, 2,
                              precisions[options->precision < 0 ? !options->named : options->precision], &choice,
                              &given));
  if (given) PetscCall(PCFasmgSetPrecision(pc, (PCFasmgPrecision)choice));
  PetscCall(PetscOptionsEList("-pc_fasmg_safety_net", "When the default method adds algebraic multigrid to its sweeps",
                              "PCFasmgSetSafetyNet", nets, 3, nets[options->safety_net], &choice, &given));
  if (given) PetscCall(PCFasmgSetSafetyNet(pc, (PCFasmgSafetyNet)choice));
  PetscCall(FASDG_IN_C_LOCALE(FasdgAuxiliarySetFromOptions(state->auxiliary, pc, PetscOptionsObject)));
  PetscOptionsHeadEnd();
  PetscCall(FasdgPCMGSetFromOptions(pc, PetscOptionsObject));
  FasdgHierarchyRereadOptions(&state->hierarchy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The options to change. A PC of another type gets the spare ones. */
static PetscErrorCode GetOptions(PC pc, FasdgMethodOptions *spare, FasdgMethodOptions **options)
{
  PC_Fasmg *state;

  PetscFunctionBegin;
  PetscCall(FasdgFasmgGet(pc, &state));
  *options = state ? &state->hierarchy.options : spare;
  if (state) state->hierarchy.chosen = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFasmgSetMethod(PC pc, const char method[])
{
  FasdgMethodOptions spare, *options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &spare, &options));
  PetscCall(FasdgMethodFind(PetscObjectComm((PetscObject)pc), method, &options->named));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFasmgSetSteps(PC pc, PetscInt pre, PetscInt post, PetscInt crossover)
{
  const PetscInt steps[3] = {pre, post, crossover};
  FasdgMethodOptions spare, *options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &spare, &options));
  for (int i = 0; i < 3; i++)
    PetscCheck(steps[i] >= PETSC_DECIDE && steps[i] <= 10000, PetscObjectComm((PetscObject)pc),
               PETSC_ERR_ARG_OUTOFRANGE, "Cannot smooth with %" PetscInt_FMT " steps. Give 0 to 10000", steps[i]);
  PetscCheck(
      (pre || post) && crossover, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
      "With these steps a level would never be smoothed. Give at least one before or after, and one for the crossover");
  options->pre = pre;
  options->post = post;
  options->crossover = crossover;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFasmgSetProjection(PC pc, PCFasmgProjection projection)
{
  FasdgMethodOptions spare, *options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &spare, &options));
  options->projection = projection == PC_FASMG_L2 ? FASDG_PROJECT_L2 : FASDG_PROJECT_EMBEDDED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFasmgSetVariableSmoothing(PC pc, PetscBool variable)
{
  FasdgMethodOptions spare, *options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &spare, &options));
  options->variable_smoothing = variable;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFasmgSetPrecision(PC pc, PCFasmgPrecision precision)
{
  FasdgMethodOptions spare, *options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &spare, &options));
  options->precision = precision == PC_FASMG_SINGLE ? FASDG_SINGLE : FASDG_DOUBLE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFasmgSetSafetyNet(PC pc, PCFasmgSafetyNet net)
{
  FasdgMethodOptions spare, *options;

  PetscFunctionBegin;
  PetscCall(GetOptions(pc, &spare, &options));
  PetscCheck((unsigned)net <= PC_FASMG_NET_NEVER, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "Unknown setting %d for the safety net. Use PC_FASMG_NET_AUTO, _ALWAYS or _NEVER", (int)net);
  options->safety_net = net;
  PetscFunctionReturn(PETSC_SUCCESS);
}
