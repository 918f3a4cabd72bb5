/* The settings and options that describe the problem. */
#include "plugin/dm/dm.h"

/* The data of the problem if there is one, else those that wait for it. */
static PetscErrorCode GetData(DM dm, FasdgProblem **problem, FasdgProblemData **data)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(FasdgDMGet(dm, &state));
  *problem = state->problem;
  *data = state->problem ? &state->problem->data : &state->data;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Changed(DM dm, FasdgChange what)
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
  const PetscBool materials = (PetscBool)(rule->kind == FASDG_RULE_DIFFUSIVITY);
  const PetscInt count = materials ? root->material_count : root->boundary_count;
  PetscBool *selected;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(count, &selected));
  const PetscErrorCode error = (materials ? FasdgRootSelectMaterials
                                          : FasdgRootSelectBoundaries)(problem->mesh->comm, root, rule->list, selected);
  for (PetscInt i = 0; i < count && !error; i++) {
    if (!selected[i]) continue;
    switch (rule->kind) {
    case FASDG_RULE_CONDITION: problem->conditions[i].kind = rule->condition; break;
    case FASDG_RULE_ROBIN: problem->conditions[i].robin = rule->value; break;
    case FASDG_RULE_DATA: problem->boundary_values[i] = rule->data; break;
    case FASDG_RULE_DIFFUSIVITY: problem->material_nu[i] = rule->value; break;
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

static PetscErrorCode AddRule(DM dm, const char list[], FasdgRule rule)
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

/* Checks a number on all ranks together, because one that was computed may be NaN on a single rank. */
static PetscErrorCode CheckNumber(DM dm, const char name[], PetscReal value, PetscBool valid, const char range[])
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
  PetscCall(GetData(dm, &problem, &data));
  PetscCall(CheckNumber(dm, "The coefficient kappa", kappa, kappa >= 0, "0 or more"));
  if (kappa == data->kappa) PetscFunctionReturn(PETSC_SUCCESS);
  data->kappa = kappa;
  PetscCall(Changed(dm, FASDG_CHANGE_OPERATOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetPenalty(DM dm, PetscReal penalty)
{
  FasdgProblem *problem;
  FasdgProblemData *data;

  PetscFunctionBegin;
  PetscCall(GetData(dm, &problem, &data));
  PetscCall(CheckNumber(dm, "The penalty", penalty, penalty > 1, "greater than 1"));
  data->penalty = penalty;
  PetscCall(Changed(dm, FASDG_CHANGE_OPERATOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetCoupling(DM dm, DMFasdgCoupling coupling)
{
  FasdgProblem *problem;
  FasdgProblemData *data;

  PetscFunctionBegin;
  PetscCall(GetData(dm, &problem, &data));
  data->conservative = (PetscBool)(coupling != DM_FASDG_FROZEN);
  PetscCall(Changed(dm, FASDG_CHANGE_OPERATOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetDiffusivityFunction(DM dm, DMFasdgFunction *nu, void *context)
{
  FasdgProblem *problem;
  FasdgProblemData *data;

  PetscFunctionBegin;
  PetscCall(GetData(dm, &problem, &data));
  data->nu = (FasdgFunction){nu, context};
  if (!problem) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(problem->nodal_nu));
  PetscCall(Changed(dm, FASDG_CHANGE_NU));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetDiffusivity(DM dm, const char materials[], PetscReal nu)
{
  PetscFunctionBegin;
  PetscCall(CheckNumber(dm, "The diffusivity nu", nu, nu > 0, "positive"));
  PetscCall(AddRule(dm, materials, (FasdgRule){.kind = FASDG_RULE_DIFFUSIVITY, .value = nu}));
  PetscCall(DMFasdgSetDiffusivityFunction(dm, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyVec(const FasdgProblem *problem, Vec v, PetscReal **copy)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(FasdgCheckVec(problem, v));
  if (!*copy) PetscCall(FasdgAllocate(problem->mesh->unknowns * sizeof(PetscReal), copy));
  PetscCall(VecGetArrayRead(v, &values));
  PetscCall(PetscArraycpy(*copy, values, problem->mesh->unknowns));
  PetscCall(VecRestoreArrayRead(v, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetDiffusivityVec(DM dm, Vec nu)
{
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(CopyVec(problem, nu, &problem->nodal_nu));
  problem->data.nu = (FasdgFunction){NULL, NULL};
  PetscCall(Changed(dm, FASDG_CHANGE_NU));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetSourceFunction(DM dm, DMFasdgFunction *f, void *context)
{
  FasdgProblem *problem;
  FasdgProblemData *data;

  PetscFunctionBegin;
  PetscCall(GetData(dm, &problem, &data));
  data->source = (FasdgFunction){f, context};
  if (!problem) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree(problem->nodal_source));
  PetscCall(Changed(dm, FASDG_CHANGE_LOAD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetSourceVec(DM dm, Vec f)
{
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(CopyVec(problem, f, &problem->nodal_source));
  problem->data.source = (FasdgFunction){NULL, NULL};
  PetscCall(Changed(dm, FASDG_CHANGE_LOAD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetCoefficient(DM dm, PetscBool reaction, FasdgNonlinearCoefficient coefficient)
{
  FasdgProblem *problem;
  FasdgProblemData *data;

  PetscFunctionBegin;
  PetscCall(GetData(dm, &problem, &data));
  *(reaction ? &data->reaction : &data->nu_factor) = coefficient;
  PetscCall(Changed(dm, FASDG_CHANGE_NU)); /* linearisations overwrite the coefficients on the levels */
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetReaction(DM dm, DMFasdgNonlinearFunction *r, void *context)
{
  return SetCoefficient(dm, PETSC_TRUE, (FasdgNonlinearCoefficient){r, context});
}

PetscErrorCode DMFasdgSetNonlinearDiffusivity(DM dm, DMFasdgNonlinearFunction *nu, void *context)
{
  return SetCoefficient(dm, PETSC_FALSE, (FasdgNonlinearCoefficient){nu, context});
}

PetscErrorCode DMFasdgSetCondition(DM dm, const char boundaries[], DMFasdgCondition condition)
{
  PetscFunctionBegin;
  PetscCheck((unsigned)condition <= DM_FASDG_ROBIN, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "Unknown condition %d. Use DM_FASDG_DIRICHLET, DM_FASDG_NEUMANN or DM_FASDG_ROBIN", (int)condition);
  PetscCall(
      AddRule(dm, boundaries, (FasdgRule){.kind = FASDG_RULE_CONDITION, .condition = (FasdgConditionKind)condition}));
  PetscCall(Changed(dm, FASDG_CHANGE_OPERATOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetRobinCoefficient(DM dm, const char boundaries[], PetscReal alpha)
{
  PetscFunctionBegin;
  PetscCall(CheckNumber(dm, "The Robin coefficient", alpha, alpha >= 0, "0 or more"));
  PetscCall(AddRule(dm, boundaries, (FasdgRule){.kind = FASDG_RULE_ROBIN, .value = alpha}));
  PetscCall(Changed(dm, FASDG_CHANGE_OPERATOR));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgSetBoundaryFunction(DM dm, const char boundaries[], DMFasdgBoundaryFunction *g, void *context)
{
  PetscFunctionBegin;
  PetscCall(AddRule(dm, boundaries, (FasdgRule){.kind = FASDG_RULE_DATA, .data = {g, context}}));
  PetscCall(Changed(dm, FASDG_CHANGE_LOAD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgGetCondition(DM dm, PetscInt boundary, DMFasdgCondition *condition, PetscReal *alpha)
{
  FasdgProblem *problem;
  PetscInt i = 0;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  const FasdgRoot *root = problem->mesh->root;
  while (i < root->boundary_count && root->boundaries[i].number != boundary) i++;
  PetscCheck(i < root->boundary_count, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "The mesh has no boundary %" PetscInt_FMT ". -dm_view lists those that it has", boundary);
  if (condition) *condition = (DMFasdgCondition)problem->conditions[i].kind;
  if (alpha) *alpha = problem->conditions[i].robin;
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
  FasdgProblem *problem;
  FasdgProblemData *data;
  char text[4096] = "";
  PetscReal value = 0;
  PetscInt choice = 0;
  PetscBool given;

  PetscFunctionBegin;
  PetscCall(GetData(dm, &problem, &data));
  PetscCall(
      PetscOptionsReal("-dm_fasdg_kappa", "The coefficient of u", "DMFasdgSetKappa", data->kappa, &value, &given));
  if (given) PetscCall(DMFasdgSetKappa(dm, value));
  PetscCall(PetscOptionsString("-dm_fasdg_diffusivity", "Nu, or material:nu for each of some materials",
                               "DMFasdgSetDiffusivity", "1", text, sizeof(text), &given));
  if (given) PetscCall(SetEach(dm, "material", text, DMFasdgSetDiffusivity));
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
