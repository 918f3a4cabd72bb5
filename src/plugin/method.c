#include "plugin/method.h"

const char *const FasdgMethodNames[] = {"default",     "cs-mg-was",   "cs-mg-scg",   "fas-mg-was", "fas-mg-scg",
                                        "fas-cmg-was", "fas-cmg-scg", "fas-fmg-was", "fas-fmg-scg"};

PetscErrorCode FasdgMethodFind(MPI_Comm comm, const char name[], int *method)
{
  PetscInt index;
  PetscBool found;

  PetscFunctionBegin;
  PetscCall(PetscEListFind(PETSC_STATIC_ARRAY_LENGTH(FasdgMethodNames), FasdgMethodNames, name, &index, &found));
  PetscCheck(
      found, comm, PETSC_ERR_ARG_UNKNOWN_TYPE,
      "Unknown method \"%s\". The methods are cs-mg-was, cs-mg-scg, fas-mg-was, fas-mg-scg, fas-cmg-was, fas-cmg-scg, "
      "fas-fmg-was, fas-fmg-scg and default",
      name);
  *method = (int)index;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgClassifyOuter(KSP ksp, FasdgOuter *outer)
{
  PetscBool flexible, stationary, symmetric, none;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &flexible, KSPIPCG, KSPFCG, KSPPIPEFCG, KSPFGMRES,
                                      KSPPIPEFGMRES, KSPGCR, KSPPIPEGCR, KSPFBCGS, KSPFBCGSR, ""));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &symmetric, KSPCG, KSPGROPPCG, KSPPIPECG, KSPPIPECGRR,
                                      KSPPIPELCG, KSPPIPEPRCG, KSPPIPECG2, KSPCR, KSPPIPECR, KSPMINRES, KSPSYMMLQ,
                                      KSPCHEBYSHEV, KSPNASH, KSPSTCG, KSPGLTR, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPRICHARDSON, &stationary));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &none, KSPPREONLY, "none", ""));
  *outer = flexible     ? FASDG_OUTER_FLEXIBLE
           : stationary ? FASDG_OUTER_STATIONARY
           : symmetric  ? FASDG_OUTER_SYMMETRIC
           : none       ? FASDG_OUTER_UNKNOWN
                        : FASDG_OUTER_LINEAR;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a box, the overlap with the least time to a solution: from two layers of nodes at degree 7 to five at 25. */
static PetscReal DefaultOverlap(const FasdgBasis *basis)
{
  const int degree = basis->n - 1, layers = degree < 15 ? 3 : degree < 25 ? 4 : 5;

  return degree < 8 ? 0.08 : PetscCeilReal(50 * (1 + basis->x[layers - 1])) / 100;
}

/* One plain sweep is safe and fastest while the subdomains' models are nearly exact. Past that the cost of a solve
   hardly depends on the steps, as long as they grow with the hardness. A level without leaves needs only half. */
static FasdgLevelMethod DefaultLevel(const FasdgLevel *at, FasdgHardness h, PetscBool linear)
{
  FasdgLevelMethod level = {KSPRICHARDSON, 1, 1, {DefaultOverlap(&at->basis), 2, PETSC_TRUE, PETSC_FALSE}};

  if (h.gaps > 0.2) level.schwarz.overlap = 0; /* many subdomains could not use more than their least layers */
  if (h.aspect < 3.5 && h.skew < FASDG_MILD_SKEW && h.contrast < 3 && h.variation < 4 && !h.irregular) return level;
  const PetscReal steps = PetscMin(PetscSqrtReal(h.typical), 10) * (at->total_leaves ? 2 : 1);
  if (!at->total_leaves && at->basis.n == 3) level.schwarz.min_layers = 1; /* two would triple the nodes, for no gain */
  level.smoother = linear ? KSPCHEBYSHEV : KSPIPCG;
  level.post = (PetscInt)(linear ? PetscClipInterval(steps / 2 + 0.5, 2, 6) : PetscMax(1, steps / 4 + 0.5));
  level.pre = linear ? level.post : PetscMax(1, (PetscInt)(steps + 0.5) - level.post);
  return level;
}

/* Where nu jumps across nearly every face, subdomains use one layer at most, and more would be padding. */
static PetscErrorCode TrimOverlap(const FasdgOperator *op, FasdgSchwarzSettings *schwarz)
{
  const FasdgGrid *grid = op->level->grid;
  PetscInt64 faces[2] = {0, 0}; /* without a jump, and with one */

  PetscFunctionBegin;
  for (int32_t e = 0; e < grid->active; e++)
    for (int face = 0; face < 6; face++) {
      const int32_t other = FasdgGridAcross(grid, e, face);
      if (other >= 0) faces[op->nu_mean[e] > 6 * op->nu_mean[other] || op->nu_mean[other] > 6 * op->nu_mean[e]]++;
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, faces, 2, MPIU_INT64, MPI_SUM, grid->comm));
  if (op->nu || faces[1] <= 20 * faces[0]) PetscFunctionReturn(PETSC_SUCCESS);
  schwarz->overlap = 0;
  schwarz->min_layers = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static FasdgLevelMethod NamedLevel(PetscBool scg)
{
  return (FasdgLevelMethod){scg ? KSPIPCG : KSPRICHARDSON, scg ? 3 : 1, 1, {0.08, 2, PETSC_TRUE, PETSC_FALSE}};
}

static PetscErrorCode ChooseLevels(const FasdgProblem *problem, const FasdgWishes *wishes, FasdgMethod *method)
{
  const FasdgMesh *mesh = problem->mesh;
  FasdgHardness hardness;

  PetscFunctionBegin;
  for (int l = 0; l < mesh->count; l++) {
    FasdgLevelMethod *level = method->levels + l;
    PetscCall(FasdgSurvey(problem->operators[l], &hardness));
    if (l == mesh->base) method->hardness = hardness;
    *level = wishes->method && l ? NamedLevel((PetscBool)(wishes->method % 2 == 0))
                                 : DefaultLevel(mesh->levels[l], hardness, method->linear);
    if (!wishes->method && hardness.contrast > 6) PetscCall(TrimOverlap(problem->operators[l], &level->schwarz));
    if (!l) continue;
    const PetscInt factor = wishes->variable_smoothing ? 1 << PetscMin(mesh->count - 1 - l, 10) : 1;
    level->pre = factor * (wishes->steps[0] >= 0 ? wishes->steps[0] : level->pre);
    level->post = factor * (wishes->steps[1] >= 0 ? wishes->steps[1] : level->post);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgChooseMethod(const FasdgProblem *problem, const FasdgWishes *wishes, FasdgOuter outer,
                                 FasdgMethod *method)
{
  const FasdgMesh *mesh = problem->mesh;
  const int named = wishes->method, family = (named - 1) / 2; /* cs-mg, fas-mg, fas-cmg, fas-fmg */
  const PetscBool needs_fas = (PetscBool)(!problem->data.conservative && mesh->base < mesh->count - 1);
  const PetscBool scg = (PetscBool)(named && named % 2 == 0),
                  rigid = (PetscBool)(outer == FASDG_OUTER_SYMMETRIC || outer == FASDG_OUTER_LINEAR);
  PetscBool nearly_singular;

  PetscFunctionBegin;
  PetscCheck(!named || family || !needs_fas, mesh->comm, PETSC_ERR_SUP,
             "The correction scheme cannot handle local levels with the frozen coupling. Use a fas method, or "
             "-dm_fasdg_coupling conservative");
  PetscCheck(!scg || !rigid, mesh->comm, PETSC_ERR_SUP,
             "The method %s is nonlinear, which this Krylov method cannot bear. Use -ksp_type ipcg, fcg, fgmres or "
             "richardson, or a -was method",
             FasdgMethodNames[named]);
  method->fas = (PetscBool)(named ? family > 0 : needs_fas);
  method->start = !named || family == 3 ? FASDG_START_FMG : family == 2 ? FASDG_START_CASCADE : FASDG_START_NONE;
  method->linear = (PetscBool)(outer <= FASDG_OUTER_LINEAR && !scg);
  method->symmetric = (PetscBool)(outer == FASDG_OUTER_SYMMETRIC || (outer == FASDG_OUTER_UNKNOWN && !named));
  PetscCall(ChooseLevels(problem, wishes, method));
  const FasdgLevelMethod *top = method->levels + mesh->count - 1;
  PetscCheck(outer != FASDG_OUTER_SYMMETRIC || top->pre == top->post, mesh->comm, PETSC_ERR_SUP,
             "With %" PetscInt_FMT " steps before and %" PetscInt_FMT
             " after the coarse correction the cycle is not symmetric, which "
             "this Krylov method cannot bear. Make them equal, or use -ksp_type ipcg",
             top->pre, top->post);
  method->crossover = wishes->steps[2] >= 0 ? wishes->steps[2]
                      : named               ? PetscMax(2, (top->pre + top->post + 1) / 2)
                                            : PETSC_DECIDE;
  if (outer != FASDG_OUTER_STATIONARY) method->crossover = PETSC_DECIDE;
  /* A named method may gain more digits in one cycle than single precision has. */
  PetscCall(FasdgIsNearlySingular(problem, &nearly_singular));
  const PetscBool single = (PetscBool)(!named && outer != FASDG_OUTER_UNKNOWN && !nearly_singular &&
                                       method->hardness.contrast < 100 && method->hardness.aspect < 100);
  method->precision = wishes->precision >= 0 ? (FasdgPrecision)wishes->precision : single ? FASDG_SINGLE : FASDG_DOUBLE;
  if (outer == FASDG_OUTER_LINEAR) method->precision = FASDG_DOUBLE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMethodView(const FasdgWishes *wishes, const FasdgMethod *method, PetscViewer viewer)
{
  static const char *const starts[] = {"no start", "cascade start", "FMG start"};
  const FasdgHardness *h = &method->hardness;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  method %s: %s, %s%s\n", FasdgMethodNames[wishes->method],
                                   method->fas ? "full approximation scheme" : "correction scheme",
                                   starts[method->start],
                                   wishes->method || method->start == FASDG_START_NONE ? "" : " from a zero guess"));
  if (method->fas)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  projection: %s\n",
                                     wishes->projection == FASDG_PROJECT_L2 ? "l2" : "interpolation"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %s precision, %s kernels%s%s\n",
                                   method->precision == FASDG_SINGLE ? "single" : "double", FasdgGemmBackend(),
                                   method->symmetric ? ", symmetric"
                                   : method->linear  ? ", linear"
                                                     : "",
                                   wishes->variable_smoothing ? ", variable smoothing" : ""));
  if (method->crossover >= 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %" PetscInt_FMT " crossover steps\n", method->crossover));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "  hardness %.3g; at worst aspect ratio %.3g, skew %.2f, variation %.3g within an "
                                   "element, contrast in nu %.3g%s\n",
                                   h->typical, h->aspect, h->skew, h->variation, h->contrast,
                                   h->irregular ? "; irregular edges" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}
