/* The settings and options that describe the problem. */
#include "plugin/dm/dm.h"
#include "problem/coefficients.h"

PetscErrorCode FasdgDMGetData(DM dm, FasdgProblem **problem, FasdgProblemData **data)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  *problem = state->problem;
  *data = state->problem ? &state->problem->data : &state->data;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDMChanged(DM dm, FasdgChange what)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  if (state->problem) PetscCall(FasdgProblemChanged(state->problem, what));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyRule(FasdgProblem *problem, const FasdgRule *rule)
{
  const FasdgRoot *root = problem->mesh->root;
  const PetscBool materials = (PetscBool)(rule->kind == FASDG_RULE_COEFFICIENT);
  const PetscInt count = materials ? root->material_count : root->boundary_count;
  const size_t components = FasdgCoefficientKinds[rule->coefficient].components;
  const FasdgWallFunction function = {rule->data.many, rule->data.context};
  PetscBool *selected;

  PetscFunctionBegin;
  const char *flaw = materials ? FasdgCoefficientFlaw(root->dim, rule->coefficient, rule->values, 1) : NULL;
  PetscCheck(!flaw, problem->mesh->comm, PETSC_ERR_ARG_OUTOFRANGE, "The value of %s must be %s",
             FasdgCoefficientKinds[rule->coefficient].name, flaw);
  PetscCall(PetscCalloc1(count, &selected));
  const PetscErrorCode error = (materials ? FasdgRootSelectMaterials
                                          : FasdgRootSelectBoundaries)(problem->mesh->comm, root, rule->list, selected);
  for (PetscInt i = 0; i < count && !error; i++) {
    if (!selected[i]) continue;
    switch (rule->kind) {
    case FASDG_RULE_CONDITION: problem->conditions[i].kind = rule->condition; break;
    case FASDG_RULE_ROBIN: problem->conditions[i].robin = rule->values[0]; /* falls through */
    case FASDG_RULE_ALPHA: problem->conditions[i].alpha = function; break;
    case FASDG_RULE_LOSS: problem->conditions[i].loss = function; break;
    case FASDG_RULE_DATA: problem->boundary_values[i] = rule->data; break;
    case FASDG_RULE_COEFFICIENT:
      PetscCall(PetscArraycpy(problem->by_material[rule->coefficient] + components * i, rule->values, components));
      break;
    }
  }
  PetscCall(PetscFree(selected));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDMClearRules(DM_Fasdg *state)
{
  PetscFunctionBegin;
  for (; state->rule_count; state->rule_count--) PetscCall(PetscFree(state->rules[state->rule_count - 1].list));
  PetscCall(PetscFree(state->rules));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDMApplyRules(DM dm)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  for (size_t i = 0; i < state->rule_count; i++) PetscCall(ApplyRule(state->problem, state->rules + i));
  PetscCall(FasdgDMClearRules(state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDMAddRule(DM dm, const char list[], FasdgRule rule)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  PetscCheck(list && *list, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONG,
             "A list of boundaries or materials is empty. Give names or numbers, or all");
  if (state->problem) {
    rule.list = (char *)list;
    PetscCall(ApplyRule(state->problem, &rule));
  } else {
    PetscCall(FasdgExtend(state->rule_count, sizeof(rule), &state->rules));
    PetscCall(PetscStrallocpy(list, &rule.list));
    state->rules[state->rule_count++] = rule;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDMCheckNumber(DM dm, const char name[], PetscReal value, PetscBool valid, const char range[])
{
  FasdgFault fault = {0};

  PetscFunctionBegin;
  if (!valid || PetscIsInfOrNanReal(value))
    FasdgFaultNote(&fault, PETSC_ERR_ARG_OUTOFRANGE, "%s is %s%g. It must be finite and %s", name,
                   isnan(value) ? "NaN: "
                   : value < 0  ? "negative: "
                                : "",
                   value, range);
  PetscCall(FasdgFaultRaise(PetscObjectComm((PetscObject)dm), &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetKappa(DM dm, PetscReal kappa)
{
  FasdgProblem *problem;
  FasdgProblemData *data;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetData(dm, &problem, &data));
  PetscCall(FasdgDMCheckNumber(dm, "The coefficient kappa", kappa, kappa >= 0, "0 or more"));
  if (kappa == data->kappa) PetscFunctionReturn(PETSC_SUCCESS);
  data->kappa = kappa;
  PetscCall(FasdgDMChanged(dm, FASDG_CHANGE_OPERATOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetPenalty(DM dm, PetscReal penalty)
{
  FasdgProblem *problem;
  FasdgProblemData *data;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetData(dm, &problem, &data));
  PetscCall(FasdgDMCheckNumber(dm, "The penalty", penalty, penalty > 1, "greater than 1"));
  data->penalty = penalty;
  PetscCall(FasdgDMChanged(dm, FASDG_CHANGE_OPERATOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetCoupling(DM dm, DMFasdgCoupling coupling)
{
  FasdgProblem *problem;
  FasdgProblemData *data;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetData(dm, &problem, &data));
  data->conservative = (PetscBool)(coupling != DM_FASDG_FROZEN);
  PetscCall(FasdgDMChanged(dm, FASDG_CHANGE_OPERATOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetCondition(DM dm, const char boundaries[], DMFasdgCondition condition)
{
  PetscFunctionBegin;
  PetscCheck((unsigned)condition <= DM_FASDG_ROBIN, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "Unknown condition %d. Use DM_FASDG_DIRICHLET, DM_FASDG_NEUMANN or DM_FASDG_ROBIN", (int)condition);
  PetscCall(FasdgDMAddRule(dm, boundaries,
                           (FasdgRule){.kind = FASDG_RULE_CONDITION, .condition = (FasdgConditionKind)condition}));
  PetscCall(FasdgDMChanged(dm, FASDG_CHANGE_OPERATOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetRobinCoefficient(DM dm, const char boundaries[], PetscReal alpha)
{
  PetscFunctionBegin;
  PetscCall(FasdgDMCheckNumber(dm, "The Robin coefficient", alpha, alpha >= 0, "0 or more"));
  PetscCall(FasdgDMAddRule(dm, boundaries, (FasdgRule){.kind = FASDG_RULE_ROBIN, .values = {alpha}}));
  PetscCall(FasdgDMChanged(dm, FASDG_CHANGE_OPERATOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetBoundaryFunction(DM dm, const char boundaries[], DMFasdgBoundaryFunction *g, void *context)
{
  PetscFunctionBegin;
  PetscCall(FasdgDMAddRule(dm, boundaries, (FasdgRule){.kind = FASDG_RULE_DATA, .data = {g, .context = context}}));
  PetscCall(FasdgDMChanged(dm, FASDG_CHANGE_LOAD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetBoundaryValue(DM dm, const char boundaries[], PetscReal g)
{
  PetscFunctionBegin;
  PetscCall(FasdgDMCheckNumber(dm, "The boundary value", g, PETSC_TRUE, "real"));
  PetscCall(FasdgDMAddRule(dm, boundaries, (FasdgRule){.kind = FASDG_RULE_DATA, .data = {.constant = g}}));
  PetscCall(FasdgDMChanged(dm, FASDG_CHANGE_LOAD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetBoundaryTerm(DM dm, DMFasdgBoundaryTerm term, const char boundaries[],
                                      DMFasdgPointsFunction *function, void *context)
{
  FasdgRule rule = {.kind = FASDG_RULE_DATA, .data = {NULL, function, context, 0}};

  PetscFunctionBegin;
  PetscCheck((unsigned)term <= DM_FASDG_BOUNDARY_LOSS, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "Unknown term %d. Use DM_FASDG_BOUNDARY_DATA, _ALPHA or _LOSS", (int)term);
  if (term != DM_FASDG_BOUNDARY_DATA) rule.kind = term == DM_FASDG_BOUNDARY_ALPHA ? FASDG_RULE_ALPHA : FASDG_RULE_LOSS;
  PetscCall(FasdgDMAddRule(dm, boundaries, rule));
  PetscCall(FasdgDMChanged(dm, term == DM_FASDG_BOUNDARY_DATA ? FASDG_CHANGE_LOAD : FASDG_CHANGE_OPERATOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads "2.5" for all of a kind, or "steel:40,air:0.03". */
static PetscErrorCode SetEach(DM dm, const char kind[], char text[], PetscErrorCode (*set)(DM, const char[], PetscReal))
{
  PetscFunctionBegin;
  for (char *item = text, *next; item; item = next) {
    next = strchr(item, ',');
    if (next) *next++ = 0;
    char *colon = strrchr(item, ':');
    char *number = colon ? colon + 1 : item, *end;
    const PetscReal value = strtod(number, &end);
    /* A bare value after the first would undo the others, and is most likely a decimal comma. */
    PetscCheck(end > number && !end[strspn(end, " ")] && (colon || item == text), PetscObjectComm((PetscObject)dm),
               PETSC_ERR_ARG_WRONG,
               "Cannot read \"%s\" in a list of values. Give a value for all, as in 2.5, and then any %s:value with "
               "commas between them",
               item, kind);
    if (colon) *colon = 0;
    PetscCall(set(dm, colon ? item : "all", value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDMProblemOptions(DM dm, FasdgOptionItems PetscOptionsObject)
{
  static const char *const couplings[] = {"conservative", "frozen"};
  static const char *const means[] = {"none", "harmonic", "geometric", "arithmetic"};
  FasdgProblem *problem;
  FasdgProblemData *data;
  char text[4096] = "";
  PetscReal value = 0;
  PetscInt choice = 0;
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetData(dm, &problem, &data));
  PetscCall(
      PetscOptionsReal("-dm_fasdg_kappa", "The coefficient of u", "DMFasdgSetKappa", data->kappa, &value, &given));
  if (given) PetscCall(DMFasdgSetKappa(dm, value));
  PetscCall(PetscOptionsString("-dm_fasdg_diffusivity", "Nu, or material:nu for each of some materials",
                               "DMFasdgSetDiffusivity", "1", text, sizeof(text), &given));
  if (given) PetscCall(SetEach(dm, "material", text, DMFasdgSetDiffusivity));
  PetscCall(PetscOptionsEList("-dm_fasdg_diffusivity_mean", "Replaces nu in each element by its mean",
                              "DMFasdgSetDiffusivityMean", means, 4, means[data->mean], &choice, &given));
  if (given) PetscCall(DMFasdgSetDiffusivityMean(dm, (DMFasdgMean)choice));
  PetscCall(PetscOptionsString("-dm_fasdg_neumann", "Neumann boundaries, by name or number, or all",
                               "DMFasdgSetCondition", "", text, sizeof(text), &given));
  if (given) PetscCall(DMFasdgSetCondition(dm, text, DM_FASDG_NEUMANN));
  PetscCall(PetscOptionsString("-dm_fasdg_robin", "Robin boundaries, by name or number, or all", "DMFasdgSetCondition",
                               "", text, sizeof(text), &given));
  if (given) PetscCall(DMFasdgSetCondition(dm, text, DM_FASDG_ROBIN));
  PetscCall(PetscOptionsString("-dm_fasdg_robin_coefficient", "Alpha, or boundary:alpha for each of some boundaries",
                               "DMFasdgSetRobinCoefficient", "1", text, sizeof(text), &given));
  if (given) PetscCall(SetEach(dm, "boundary", text, DMFasdgSetRobinCoefficient));
  PetscCall(PetscOptionsReal("-dm_fasdg_penalty", "The penalty factor, above 1", "DMFasdgSetPenalty", data->penalty,
                             &value, &given));
  if (given) PetscCall(DMFasdgSetPenalty(dm, value));
  PetscCall(PetscOptionsEList("-dm_fasdg_coupling", "How levels meet at refinement boundaries", "DMFasdgSetCoupling",
                              couplings, 2, couplings[!data->conservative], &choice, &given));
  if (given) PetscCall(DMFasdgSetCoupling(dm, (DMFasdgCoupling)choice));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetTimeFunction(DM dm, DMFasdgTimeFunction *function, void *context)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  state->time.call = function;
  state->time.context = context;
  state->time.now = NAN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgDMCopyTimeFunction(DM from, DM to)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(from, &state));
  PetscCall(DMFasdgSetTimeFunction(to, state->time.call, state->time.context));
  PetscFunctionReturn(PETSC_SUCCESS);
}
