#include "multigrid/method.h"
#include "problem/nonlinear.h"
#include "smoother/constants.h"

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

static PetscBool ChainsHelp(const FasdgHardness *h)
{
  return (PetscBool)(h->aspect >= FASDG_STRETCHED && h->typical_with_chains < h->typical / 2);
}

/* Each step reaches one element further, so the steps get through these however thin they are. */
static PetscBool HasLowStacks(const FasdgHardness *h)
{
  return (PetscBool)(h->thin > FASDG_OFTEN_THIN && h->stack <= FASDG_MOST_STEPS);
}

static PetscBool NetHelps(const FasdgHardness *h)
{
  return (PetscBool)((h->aspect >= FASDG_STRETCHED || h->contrast > FASDG_JUMP) && h->typical_shear < FASDG_SHEARED);
}

/* Beside a Dirichlet wall, more steps are often cheaper than the set-up of chains. So these wait for a slow solve,
   unless thin cells lie on a closed wall, no steps could make up for them, or no solve will watch its rate. */
static void ChooseAids(const FasdgLevel *base, const FasdgMethodOptions *options, PetscBool watched,
                       FasdgMethod *method)
{
  const FasdgHardness *h = &method->hardness;
  const FasdgEffort first = NetHelps(h) ? FASDG_EFFORT_NET : FASDG_EFFORT_FOUR_TIMES;

  method->net = (PetscBool)(options->safety_net == PC_FASMG_NET_ALWAYS ||
                            (options->safety_net == PC_FASMG_NET_AUTO && method->effort >= first));
  method->chains = (PetscBool)(method->net || method->effort > FASDG_EFFORT_FIRST || !watched ||
                               h->at_closed_walls >= FASDG_STRETCHED * FasdgDenseCost(base->nodes) ||
                               (h->typical > PetscSqr(FASDG_MOST_STEPS) && !HasLowStacks(h)));
}

/* Layers are padding where most subdomains cannot use them. On a hard level of degree 2 without leaves, two would
   triple the nodes for no gain. Nor do they pay beside the net. */
static FasdgSchwarzSettings DefaultSweep(const FasdgLevel *at, FasdgHardness h, PetscBool plain, PetscBool net)
{
  const PetscBool single =
      (PetscBool)(net || h.jumps > FASDG_MOSTLY_JUMPS || h.irregular_edges > FASDG_IRREGULAR_THROUGHOUT);
  FasdgSchwarzSettings sweep = {DefaultOverlap(&at->basis), 2, .fitted = PETSC_TRUE, .irregular_edges = PETSC_TRUE};

  if (single || h.at_irregular_edges > FASDG_MOSTLY_IRREGULAR) sweep.overlap = 0;
  if (single || (!plain && !at->total_leaves && at->basis.n == 3)) sweep.min_layers = 1;
  return sweep;
}

/* The cost of a solve hardly depends on the steps, as long as they grow with the root of the hardness. A level without
   leaves needs only half. SCG finds its own step lengths, and does best with most steps before the correction. */
static FasdgLevelMethod DampedLevel(const FasdgLevel *at, PetscReal hardness, PetscReal worst,
                                    const FasdgMethod *method)
{
  const PetscReal for_worst = at->grid->dim == 2 ? PetscMin(log2(worst), FASDG_MOST_STEPS_FOR_WORST) : 0;
  const PetscReal whole = PetscClipInterval(2 * PetscSqrtReal(hardness), for_worst, FASDG_MOST_STEPS);
  const PetscReal steps = at->total_leaves ? PetscMax(whole, method->net ? FASDG_LEAST_STEPS_WITH_NET : 0) : whole / 2;
  FasdgLevelMethod level = {.smoother = method->linear ? KSPCHEBYSHEV : KSPIPCG};

  level.post = (PetscInt)(method->linear ? PetscClipInterval(steps / 2 + 0.5, 2, FASDG_MOST_CHEBYSHEV_DEGREE)
                                         : PetscMax(1, steps / 4 + 0.5));
  level.pre = method->linear ? level.post : PetscMax(1, (PetscInt)(steps + 0.5) - level.post);
  level.pre <<= PetscMax(0, (int)method->effort - FASDG_EFFORT_NET);
  level.post <<= PetscMax(0, (int)method->effort - FASDG_EFFORT_NET);
  return level;
}

/* One plain sweep is fastest, and is safe while all models are nearly exact. No model knows of an irregular edge or a
   re-entrant corner of the domain, which every global level has if the finest does. */
static FasdgLevelMethod DefaultLevel(const FasdgLevel *at, FasdgHardness h, const FasdgMethod *method)
{
  const PetscBool net = method->net, chains = (PetscBool)(method->chains && h.aspect >= FASDG_STRETCHED);
  const PetscBool plain =
      (PetscBool)(method->effort == FASDG_EFFORT_FIRST && !net && h.misfit < FASDG_PLAIN_MISFIT &&
                  h.aspect < FASDG_PLAIN_ASPECT && !h.irregular && method->hardness.at_irregular_edges == 0);
  const PetscReal hardness = net ? h.typical_with_net : chains ? h.typical_with_chains : h.typical;
  FasdgLevelMethod level = {.smoother = KSPRICHARDSON, .pre = 1, .post = 1};

  if (!plain) level = DampedLevel(at, hardness, h.misfit, method);
  level.schwarz = DefaultSweep(at, h, plain, net);
  /* Where even the net was not enough, the weights may be so far from symmetric that no polynomial tames them. */
  if (method->linear && method->effort > FASDG_EFFORT_NET)
    level.schwarz = (FasdgSchwarzSettings){0, 1, .fitted = PETSC_TRUE, .disjoint = PETSC_TRUE};
  const PetscBool thrifty = (PetscBool)(method->effort == FASDG_EFFORT_FIRST && h.contrast < FASDG_PLAIN_MISFIT);
  level.schwarz.rim = (PetscBool)(thrifty && !method->linear && at->basis.n <= FASDG_MOST_NODES_WITH_RIM &&
                                  (hardness < PetscSqr(FASDG_MOST_STEPS) || (!chains && HasLowStacks(&h))));
  level.schwarz.evened = (PetscBool)(thrifty && !plain);
  level.schwarz.chains = chains;
  level.schwarz.narrowed = (PetscBool)(level.schwarz.evened && h.typical_shear < FASDG_SHEARED);
  level.schwarz.slack = (PetscBool)(level.schwarz.narrowed && level.schwarz.rim);
  level.schwarz.deepened = (PetscBool)(level.schwarz.narrowed && !chains && h.thin > FASDG_OFTEN_THIN);
  level.plain_end = (PetscBool)(level.schwarz.slack && !chains && level.post == 1);
  level.schwarz.unscaled = (PetscBool)(net || method->effort >= FASDG_EFFORT_NET);
  level.schwarz.low_order = (PetscBool)(net && at->total_leaves);
  return level;
}

static FasdgLevelMethod NamedLevel(PetscBool scg)
{
  return (FasdgLevelMethod){scg ? KSPIPCG : KSPRICHARDSON, scg ? 3 : 1, 1,
                            .schwarz = {.overlap = 0.08, .min_layers = 2, .fitted = PETSC_TRUE}};
}

/* A sweep at degree 2 reaches as far as one at degree 1, which then has little left to do. */
static PetscBool NeedsNoSmoothingOnRoot(const FasdgMesh *mesh, const FasdgMethod *method)
{
  const FasdgSchwarzSettings *above = &method->levels[1].schwarz;

  return (PetscBool)(mesh->base > 0 && mesh->levels[1]->basis.n == 3 &&
                     mesh->levels[1]->grid == mesh->levels[0]->grid && above->narrowed && !above->chains);
}

static PetscErrorCode ChooseLevels(const FasdgProblem *problem, const FasdgMethodOptions *options, FasdgOuter outer,
                                   PetscBool watched, FasdgMethod *method)
{
  const FasdgMesh *mesh = problem->mesh;
  /* What is left out counts on the default steps, and on a Krylov method around the cycle. */
  const PetscBool lean = (PetscBool)(options->pre < 0 && options->post < 0 && outer.kind != FASDG_OUTER_STATIONARY);

  PetscFunctionBegin;
  PetscCall(FasdgMeasureHardness(problem->operators[mesh->base], &method->hardness));
  ChooseAids(mesh->levels[mesh->base], options, watched, method);
  FasdgHardness hardness = method->hardness;
  for (int l = mesh->count - 1; l >= 0; l--) {
    FasdgLevelMethod *level = method->levels + l;
    method->bare_root = (PetscBool)(!l && lean && NeedsNoSmoothingOnRoot(mesh, method));
    if (l == mesh->base) hardness = method->hardness;
    else if (!method->bare_root && !(options->named && l))
      PetscCall(FasdgMeasureHardness(problem->operators[l], &hardness));
    *level = options->named && l ? NamedLevel(options->named->scg) : DefaultLevel(mesh->levels[l], hardness, method);
    level->plain_end = (PetscBool)(level->plain_end && lean);
    if (!l) continue;
    const PetscInt factor = options->variable_smoothing ? 1 << PetscMin(mesh->count - 1 - l, 10) : 1;
    level->pre = factor * (options->pre >= 0 ? options->pre : level->pre);
    level->post = factor * (options->post >= 0 ? options->post : level->post);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A named method may gain more digits in one cycle than single precision has. Stretched cells away from closed walls
   often bear it, so a solve that watches its rate tries. */
static PetscErrorCode ChoosePrecision(const FasdgProblem *problem, const FasdgMethodOptions *options, FasdgOuter outer,
                                      PetscBool watched, FasdgMethod *method)
{
  const FasdgHardness *h = &method->hardness;
  const PetscBool tries = (PetscBool)(watched && method->effort == FASDG_EFFORT_FIRST && !method->linear);
  FasdgConstantEnergy constant;

  PetscFunctionBegin;
  PetscCall(FasdgEnergyOfConstant(problem, &constant));
  /* A linearisation may be better at the next step. */
  PetscCheck(constant.without_dirichlet > 50 * PETSC_MACHINE_EPSILON || problem->reacts || problem->jacobian,
             problem->mesh->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "Only kappa and the Robin coefficients determine the constant in u, and at %.1e of the diffusion they are "
             "lost in round-off. Set them to 0, which gives the solution with a zero mean, or add a Dirichlet boundary",
             constant.without_dirichlet);
  const PetscBool mild =
      (PetscBool)(constant.least >= FASDG_SINGLE_LEAST_ENERGY && constant.most < FASDG_SINGLE_MOST_ENERGY &&
                  PetscMax(h->contrast, tries ? h->at_closed_walls : h->aspect) < FASDG_SINGLE_CONTRAST);
  const PetscBool single = (PetscBool)(mild && !options->named && outer.single && method->effort < FASDG_EFFORT_NET &&
                                       options->safety_net != PC_FASMG_NET_ALWAYS);
  method->precision = options->precision >= 0 ? (FasdgPrecision)options->precision
                      : single                ? FASDG_SINGLE
                                              : FASDG_DOUBLE;
  if (outer.kind == FASDG_OUTER_LINEAR || outer.kind == FASDG_OUTER_UNKNOWN) method->precision = FASDG_DOUBLE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgChooseMethod(const FasdgProblem *problem, const FasdgMethodOptions *options, FasdgOuter outer,
                                 FasdgEffort effort, FasdgMethod *method)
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
  PetscCheck(!named || options->safety_net != PC_FASMG_NET_ALWAYS, mesh->comm, PETSC_ERR_SUP,
             "The safety net is part of the default method. Leave out -pc_fasmg_method, or give "
             "-mg_levels_pc_fdschwarz_low_order");
  method->effort = named ? FASDG_EFFORT_FIRST : effort;
  method->fas = named ? named->fas : needs_fas;
  method->start = outer.kind != FASDG_OUTER_NONE && !outer.guess ? FASDG_START_NONE
                  : named                                        ? named->start
                                                                 : FASDG_START_FMG;
  method->linear = (PetscBool)((unseen || FasdgOuterNeedsLinear(outer)) && !scg);
  method->symmetric = (PetscBool)(outer.kind == FASDG_OUTER_SYMMETRIC || (unseen && !named));
  const PetscBool watched = (PetscBool)(!unseen && !FasdgIsNonlinear(problem));
  PetscCall(ChooseLevels(problem, options, outer, watched, method));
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
  PetscCall(ChoosePrecision(problem, options, outer, watched, method));
  PetscFunctionReturn(PETSC_SUCCESS);
}

FasdgEffort FasdgNextEffort(const FasdgMethodOptions *options, const FasdgMethod *method, int levels)
{
  const FasdgEffort effort = method->effort;

  if (options->named) return effort;
  if (!strcmp(method->levels[levels - 1].smoother, KSPRICHARDSON)) return FASDG_EFFORT_DAMPED;
  if (options->precision < 0 && method->precision == FASDG_SINGLE && method->hardness.aspect >= FASDG_SINGLE_CONTRAST)
    return FASDG_EFFORT_DAMPED;
  if (!method->chains && ChainsHelp(&method->hardness)) return FASDG_EFFORT_DAMPED;
  if (effort < FASDG_EFFORT_NET && options->safety_net == PC_FASMG_NET_AUTO && NetHelps(&method->hardness))
    return FASDG_EFFORT_NET;
  if (effort == FASDG_EFFORT_FOUR_TIMES || (options->pre >= 0 && options->post >= 0)) return effort;
  return effort < FASDG_EFFORT_TWICE ? FASDG_EFFORT_TWICE : FASDG_EFFORT_FOUR_TIMES;
}

static PetscErrorCode ViewReasons(const FasdgMethodOptions *options, const FasdgMethod *method, PetscViewer viewer)
{
  static const char *const changes[] = {"", "damps every sweep, and has chains on thin cells", "uses the safety net",
                                        "takes twice the steps", "takes four times the steps"};
  const FasdgHardness *h = &method->hardness;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "  hardness %.3g; at worst aspect ratio %.3g, skew %.2f, misfit of a model %.3g, "
                                   "contrast in nu %.3g%s\n",
                                   h->typical, h->aspect, h->skew, h->misfit, h->contrast,
                                   h->irregular || h->at_irregular_edges > 0 ? "; irregular edges or re-entrant corners"
                                                                             : ""));
  if (options->named) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  safety net: %s\n",
                                   options->safety_net == PC_FASMG_NET_ALWAYS  ? "on, as asked"
                                   : options->safety_net == PC_FASMG_NET_NEVER ? "off, as asked"
                                   : method->net                               ? "on"
                                                                               : "off so far"));
  if (method->effort)
    PetscCall(
        PetscViewerASCIIPrintf(viewer, "  a solve gained too little, so the cycle now %s\n", changes[method->effort]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMethodView(const FasdgMethodOptions *options, const FasdgMethod *method, PetscViewer viewer)
{
  static const char *const starts[] = {"no start", "cascade start", "FMG start"};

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
  PetscCall(ViewReasons(options, method, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
