#include "multigrid/method.h"

static const FasdgNamedMethod named_methods[] = {
    {"cs-mg-was", PETSC_FALSE, FASDG_START_NONE, PETSC_FALSE},
    {"cs-mg-scg", PETSC_FALSE, FASDG_START_NONE, PETSC_TRUE},
    {"fas-mg-was", PETSC_TRUE, FASDG_START_NONE, PETSC_FALSE},
    {"fas-mg-scg", PETSC_TRUE, FASDG_START_NONE, PETSC_TRUE},
    {"fas-cmg-was", PETSC_TRUE, FASDG_START_CASCADE, PETSC_FALSE},
    {"fas-cmg-scg", PETSC_TRUE, FASDG_START_CASCADE, PETSC_TRUE},
    {"fas-fmg-was", PETSC_TRUE, FASDG_START_FMG, PETSC_FALSE},
    {"fas-fmg-scg", PETSC_TRUE, FASDG_START_FMG, PETSC_TRUE},
};

PetscErrorCode FasdgMethodFind(MPI_Comm comm, const char name[], const FasdgNamedMethod **method)
{
  const FasdgNamedMethod *match = NULL;
  PetscBool found;

  PetscFunctionBegin;
  PetscCall(PetscStrcasecmp(name, "default", &found));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(named_methods) && !found; i++) {
    match = named_methods + i;
    PetscCall(PetscStrcasecmp(name, match->name, &found));
  }
  PetscCheck(
      found, comm, PETSC_ERR_ARG_UNKNOWN_TYPE,
      "Unknown method \"%s\". The methods are cs-mg-was, cs-mg-scg, fas-mg-was, fas-mg-scg, fas-cmg-was, fas-cmg-scg, "
      "fas-fmg-was, fas-fmg-scg and default",
      name);
  *method = match;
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

  if (h.at_irregular_edges > 0.2)
    level.schwarz.overlap = 0; /* many subdomains could not use more than their least layers */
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

static PetscErrorCode ChooseLevels(const FasdgProblem *problem, const FasdgMethodOptions *options, FasdgMethod *method)
{
  const FasdgMesh *mesh = problem->mesh;
  FasdgHardness hardness;

  PetscFunctionBegin;
  for (int l = 0; l < mesh->count; l++) {
    FasdgLevelMethod *level = method->levels + l;
    PetscCall(FasdgMeasureHardness(problem->operators[l], &hardness));
    if (l == mesh->base) method->hardness = hardness;
    *level =
        options->named && l ? NamedLevel(options->named->scg) : DefaultLevel(mesh->levels[l], hardness, method->linear);
    if (!options->named && hardness.contrast > 6) PetscCall(TrimOverlap(problem->operators[l], &level->schwarz));
    if (!l) continue;
    const PetscInt factor = options->variable_smoothing ? 1 << PetscMin(mesh->count - 1 - l, 10) : 1;
    level->pre = factor * (options->pre >= 0 ? options->pre : level->pre);
    level->post = factor * (options->post >= 0 ? options->post : level->post);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A named method may gain more digits in one cycle than single precision has. */
static PetscErrorCode ChoosePrecision(const FasdgProblem *problem, const FasdgMethodOptions *options, FasdgOuter outer,
                                      FasdgMethod *method)
{
  FasdgConstantEnergy constant;

  PetscFunctionBegin;
  PetscCall(FasdgEnergyOfConstant(problem, &constant));
  /* A linearisation may be better at the next step. */
  PetscCheck(constant.without_dirichlet > 50 * PETSC_MACHINE_EPSILON || problem->reacts || problem->jacobian,
             problem->mesh->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "Only kappa and the Robin coefficients determine the constant in u, and at %.1e of the diffusion they are "
             "lost in round-off. Set them to 0, which gives the solution with a zero mean, or add a Dirichlet boundary",
             constant.without_dirichlet);
  const PetscBool single =
      (PetscBool)(!options->named && outer.single && constant.least >= 1e-3 && constant.most < 1e12 &&
                  method->hardness.contrast < 100 && method->hardness.aspect < 100);
  method->precision = options->precision >= 0 ? (FasdgPrecision)options->precision
                      : single                ? FASDG_SINGLE
                                              : FASDG_DOUBLE;
  if (outer.kind == FASDG_OUTER_LINEAR || outer.kind == FASDG_OUTER_UNKNOWN) method->precision = FASDG_DOUBLE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgChooseMethod(const FasdgProblem *problem, const FasdgMethodOptions *options, FasdgOuter outer,
                                 FasdgMethod *method)
{
  const FasdgMesh *mesh = problem->mesh;
  const FasdgNamedMethod *named = options->named;
  const PetscBool needs_fas = (PetscBool)(!problem->data.conservative && mesh->base < mesh->count - 1);
  const PetscBool scg = (PetscBool)(named && named->scg);
  const PetscBool unseen = (PetscBool)(outer.kind == FASDG_OUTER_NONE || outer.kind == FASDG_OUTER_UNKNOWN);

  PetscFunctionBegin;
  PetscCheck(!named || named->fas || !needs_fas, mesh->comm, PETSC_ERR_SUP,
             "The correction scheme cannot handle local levels with the frozen coupling. Use a fas method, or "
             "-dm_fasdg_coupling conservative");
  PetscCheck(!scg || !FasdgOuterNeedsLinear(outer), mesh->comm, PETSC_ERR_SUP,
             "The method %s is nonlinear, which this Krylov method cannot bear. Use -ksp_type ipcg, fcg, fgmres or "
             "richardson, or a -was method",
             FasdgMethodName(options));
  method->fas = named ? named->fas : needs_fas;
  method->start = outer.kind != FASDG_OUTER_NONE && !outer.guess ? FASDG_START_NONE
                  : named                                        ? named->start
                                                                 : FASDG_START_FMG;
  method->linear = (PetscBool)((unseen || FasdgOuterNeedsLinear(outer)) && !scg);
  method->symmetric = (PetscBool)(outer.kind == FASDG_OUTER_SYMMETRIC || (unseen && !named));
  PetscCall(ChooseLevels(problem, options, method));
  const FasdgLevelMethod *top = method->levels + mesh->count - 1;
  PetscCheck(outer.kind != FASDG_OUTER_SYMMETRIC || top->pre == top->post, mesh->comm, PETSC_ERR_SUP,
             "With %" PetscInt_FMT " steps before and %" PetscInt_FMT
             " after the coarse correction the cycle is not symmetric, which "
             "this Krylov method cannot bear. Make them equal, or use -ksp_type ipcg",
             top->pre, top->post);
  method->crossover = options->crossover >= 0 ? options->crossover
                      : named                 ? PetscMax(2, (top->pre + top->post + 1) / 2)
                                              : PETSC_DECIDE;
  if (outer.kind != FASDG_OUTER_STATIONARY) method->crossover = PETSC_DECIDE;
  PetscCall(ChoosePrecision(problem, options, outer, method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMethodView(const FasdgMethodOptions *options, const FasdgMethod *method, PetscViewer viewer)
{
  static const char *const starts[] = {"no start", "cascade start", "FMG start"};
  const FasdgHardness *h = &method->hardness;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  method %s: %s, %s%s\n", FasdgMethodName(options),
                                   method->fas ? "full approximation scheme" : "correction scheme",
                                   starts[method->start],
                                   options->named || method->start == FASDG_START_NONE ? "" : " from a zero guess"));
  if (method->fas)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  projection: %s\n",
                                     options->projection == FASDG_PROJECT_L2 ? "l2" : "interpolation"));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %s precision, %s kernels%s%s\n",
                                   method->precision == FASDG_SINGLE ? "single" : "double", FasdgGemmBackend(),
                                   method->symmetric ? ", symmetric"
                                   : method->linear  ? ", linear"
                                                     : "",
                                   options->variable_smoothing ? ", variable smoothing" : ""));
  if (method->crossover >= 0)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %" PetscInt_FMT " crossover steps\n", method->crossover));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "  hardness %.3g; at worst aspect ratio %.3g, skew %.2f, variation %.3g within an "
                                   "element, contrast in nu %.3g%s\n",
                                   h->typical, h->aspect, h->skew, h->variation, h->contrast,
                                   h->irregular ? "; irregular edges" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}
