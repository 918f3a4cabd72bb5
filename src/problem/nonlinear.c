#include "problem/nonlinear.h"
#include "kernel/array.h"

PetscErrorCode FasdgNonlinearCreate(FasdgProblem *linear, FasdgNonlinear **nonlinear)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(nonlinear));
  (*nonlinear)->references = 1;
  (*nonlinear)->linear = linear;
  linear->references++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgNonlinearDestroy(FasdgNonlinear **handle)
{
  FasdgNonlinear *n = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!n || --n->references) PetscFunctionReturn(PETSC_SUCCESS);
  for (int l = 0; l < FASDG_MAX_LEVELS; l++) {
    PetscCall(PetscFree(n->points[l]));
    PetscCall(PetscFree(n->mass[l]));
  }
  PetscCall(FasdgMultilevelClear(&n->u));
  PetscCall(PetscFree(n->load));
  PetscCall(FasdgProblemDestroy(&n->secant));
  PetscCall(FasdgProblemDestroy(&n->linear));
  PetscCall(PetscFree(n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgNonlinearUpdateLoad(FasdgNonlinear *n, PetscBool steady)
{
  FasdgProblem *linear = n->linear;
  const PetscInt count = linear->mesh->root->boundary_count;
  FasdgBoundaryFunction *natural;

  PetscFunctionBegin;
  if (n->loaded > linear->changed[FASDG_CHANGE_LOAD] && n->steady == steady) PetscFunctionReturn(PETSC_SUCCESS);
  if (!n->load) PetscCall(FasdgAllocate(linear->mesh->unknowns * sizeof(PetscReal), &n->load));
  PetscCall(PetscCalloc1(count, &natural));
  for (PetscInt i = 0; i < count; i++)
    if (linear->conditions[i].kind != FASDG_DIRICHLET) natural[i] = linear->boundary_values[i];
  const PetscErrorCode error =
      FasdgProblemLoadWith(linear, natural, (PetscBool)(steady && !linear->data.reaction.call), n->load);
  PetscCall(PetscFree(natural));
  n->loaded = error ? 0 : FasdgNow();
  n->steady = steady;
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgNonlinearFollow(FasdgNonlinear *n, PetscReal shift, FasdgProblem **problem)
{
  PetscFunctionBegin;
  PetscCall(FasdgProblemSetUp(n->linear));
  if (!*problem) PetscCall(FasdgProblemCreate(n->linear->mesh, &n->linear->data, n->linear, problem));
  PetscCall(FasdgProblemCopy(*problem, n->linear, shift, PETSC_FALSE));
  PetscCall(FasdgProblemSetUp(*problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgNonlinearFillLevels(const FasdgNonlinear *n, const PetscReal x[], int first,
                                        FasdgMultilevel *values)
{
  const FasdgMesh *mesh = n->linear->mesh;
  const FasdgField *u = values->level;

  PetscFunctionBegin;
  PetscCall(FasdgMultilevelAllocate(mesh, FASDG_DOUBLE, first, mesh->count - 1, values));
  for (int l = mesh->count - 1; l >= first; l--) {
    FasdgLeavesImport(mesh->levels[l], FASDG_DOUBLE, 1, x, u[l].active);
    if (l == mesh->count - 1) continue;
    FasdgTransfer *transfer = n->linear->transfers[l + 1];
    PetscCall(FasdgProject(transfer, FASDG_DOUBLE, FASDG_PROJECT_EMBEDDED, u[l + 1].active, u[l].active));
    if (l >= mesh->base)
      PetscCall(FasdgInterpolate(transfer, FASDG_DOUBLE, u[l].active, (FasdgField){NULL, u[l + 1].frozen}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coefficients are called many times at each node, so its place and mass are kept. The points lie just inside their
   elements, so that a jump on a face has a side. */
static PetscErrorCode KeepNodes(FasdgNonlinear *n, int l)
{
  const FasdgLevel *level = n->linear->mesh->levels[l];
  const size_t N = level->nodes, m = level->basis.n, count = FasdgGridLocal(level->grid) * N;
  const PetscReal *w = level->basis.w;
  PetscReal xi[FASDG_MAX_NODES], normal[3][3], *x, *jacobian;

  PetscFunctionBegin;
  if (n->points[l]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgAllocate(3 * count * sizeof(PetscReal), &n->points[l]));
  PetscCall(FasdgAllocate(count * sizeof(PetscReal), &n->mass[l]));
  PetscCall(PetscMalloc2(3 * N, &x, 9 * N, &jacobian));
  for (size_t i = 0; i < m; i++) xi[i] = level->basis.x[i] * (1 - 1e-12);
  for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) {
    FasdgElementSample(level->grid, e, (int)m, xi, -1, x, NULL);
    FasdgElementSample(level->grid, e, (int)m, level->basis.x, -1, NULL, jacobian);
    for (size_t i = 0; i < N; i++) {
      for (int c = 0; c < 3; c++) n->points[l][3 * (e * N + i) + c] = x[c * N + i];
      n->mass[l][e * N + i] = w[i % m] * w[i / m % m] * w[i / (m * m)] * FasdgCofactors(jacobian, N, i, normal);
    }
  }
  PetscCall(PetscFree2(x, jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The value and derivative of a nonlinear coefficient at a node. Returns whether u is in its domain. */
static inline PetscBool CallCoefficient(const FasdgNonlinear *n, PetscBool diffusivity, int l, int32_t e, size_t node,
                                        PetscReal u, PetscReal result[2], FasdgFault *fault)
{
  const FasdgNonlinearCoefficient coefficient = diffusivity ? n->linear->data.nu_factor : n->linear->data.reaction;
  const FasdgLevel *level = n->linear->mesh->levels[l];
  const PetscReal *x = n->points[l] + 3 * (e * level->nodes + node);

  result[0] = diffusivity ? n->uniform : 0;
  result[1] = 0;
  if (result[0] > 0) return PETSC_TRUE;
  const PetscErrorCode error =
      fault->code ? fault->code : coefficient.call(x, u, result, result + 1, coefficient.context);
  if (error)
    FasdgFaultNote(fault, error, "The function for the %s failed at (%g, %g, %g) with u = %g",
                   diffusivity ? "nonlinear diffusivity" : "reaction", x[0], x[1], x[2], u);
  return (PetscBool)(!error && isfinite(result[0]) && isfinite(result[1]) && (result[0] > 0 || !diffusivity));
}

/* The same, but outside the domain they are harmless ones, which on a twig cost nothing but speed. */
static inline void Evaluate(FasdgNonlinear *n, PetscBool diffusivity, int l, int32_t e, size_t node, PetscReal u,
                            PetscReal result[2], FasdgFault *fault)
{
  if (CallCoefficient(n, diffusivity, l, e, node, u, result, fault)) return;
  result[0] = diffusivity;
  result[1] = 0;
  if (!n->linear->mesh->levels[l]->twig[e]) n->outside = PETSC_TRUE;
}

/* Sums the factor on nu at the Dirichlet data for each node of an active element, and counts the faces that gave one.
   Data outside the domain, as where nu vanishes on the boundary, count as zero. */
static PetscBool SumDirichletFactors(FasdgNonlinear *n, int l, int32_t e, PetscReal sums[], PetscReal counts[],
                                     FasdgFault *fault)
{
  const FasdgLevel *level = n->linear->mesh->levels[l];
  const int m = level->basis.n;
  PetscReal g[FASDG_MAX_NODES * FASDG_MAX_NODES], factor[2];
  PetscBool any = PETSC_FALSE;

  for (int face = 0; face < 6 && e < level->grid->active; face++) {
    const int32_t boundary = FASDG_BOUNDARY - FasdgGridAcross(level->grid, e, face);
    if (boundary < 0 || n->linear->conditions[boundary].kind != FASDG_DIRICHLET) continue;
    const FasdgBoundaryFunction data = n->linear->boundary_values[boundary];
    const FasdgFaceNodes own = FasdgFaceNodesMake(m, face, 0);
    for (size_t i = 0; i < level->nodes && !any; i++) sums[i] = counts[i] = 0;
    any = PETSC_TRUE;
    if (data.call) {
      FasdgFaceGeometryCompute(level, e, face, &n->face);
      FasdgBoundarySample(data, level->grid->root->boundaries + boundary, m * m, &n->face, g, fault);
    }
    for (int i = 0; i < m * m; i++) {
      const int node = FasdgFaceNode(own, i % m, i / m);
      if (CallCoefficient(n, PETSC_TRUE, l, e, node, data.call ? g[i] : 0, factor, fault)) sums[node] += factor[0];
      counts[node]++;
    }
  }
  return any;
}

/* On a Dirichlet boundary nu is the mean of nu(u) and nu(g), which agree for the exact solution. With nu(u) alone the
   penalty nu (u - g) would also vanish where nu does, and would draw an iteration there. */
PetscErrorCode FasdgNonlinearSetNu(FasdgNonlinear *n, FasdgOperator *op, int l, FasdgField u, const uint8_t inherited[],
                                   PetscReal slope[])
{
  const FasdgLevel *level = op->level;
  const size_t N = level->nodes;
  FasdgFault fault = {0};
  PetscReal factor[2], *sums, *counts;

  PetscFunctionBegin;
  if (!n->linear->data.nu_factor.call) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KeepNodes(n, l));
  if (!op->nu) PetscCall(FasdgAllocate(FasdgGridLocal(level->grid) * N * sizeof(PetscReal), &op->nu));
  PetscCall(PetscMalloc2(N, &sums, N, &counts));
  for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) {
    const PetscReal *values = FasdgElementValues(level, u, e);
    if (inherited && inherited[e]) continue;
    const PetscBool dirichlet = SumDirichletFactors(n, l, e, sums, counts, &fault);
    for (size_t i = 0; i < N; i++) {
      const PetscReal nu = FasdgOperatorNu(n->linear->operators[l], e, (int)i);
      Evaluate(n, PETSC_TRUE, l, e, i, values[i], factor, &fault);
      if (dirichlet && counts[i] > 0) {
        factor[0] = (factor[0] + sums[i] / counts[i]) / 2;
        factor[1] /= 2;
      }
      op->nu[e * N + i] = nu * factor[0];
      if (slope) slope[e * N + i] = nu * factor[1];
    }
    op->nu_mean[e] = FasdgBasisMean(&level->basis, op->nu + e * N);
  }
  PetscCall(PetscFree2(sums, counts));
  PetscCall(FasdgFaultRaise(level->grid->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgNonlinearSetReaction(FasdgNonlinear *n, FasdgOperator *op, int l, const PetscReal u[],
                                         const uint8_t inherited[], PetscReal g[])
{
  const FasdgLevel *level = op->level;
  FasdgFault fault = {0};
  PetscReal r[2];

  PetscFunctionBegin;
  if (!n->linear->data.reaction.call) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KeepNodes(n, l));
  if (!op->reaction) PetscCall(FasdgAllocate(FasdgLevelSize(level) * sizeof(PetscReal), &op->reaction));
  for (int32_t e = 0; e < level->grid->active; e++) {
    if (inherited && inherited[e]) continue;
    for (size_t i = 0, at = e * level->nodes; i < level->nodes; i++, at++) {
      Evaluate(n, PETSC_FALSE, l, e, i, u[at], r, &fault);
      op->reaction[at] = r[1];
      if (g) g[at] += n->mass[l][at] * (r[1] * u[at] - r[0]);
    }
  }
  PetscCall(FasdgFaultRaise(level->grid->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgNonlinearComplete(FasdgNonlinear *n, FasdgProblem *problem, int l, PetscReal g[])
{
  FasdgOperator *op = problem->operators[l];
  const FasdgEquation equation = op->equation;
  FasdgFault fault = {0};

  PetscFunctionBegin;
  if (FasdgOnlyReactionFixesConstant(n, problem)) PetscCall(FasdgProblemNoteReaction(problem, l));
  if (FasdgIsNonlinear(problem)) PetscCall(FasdgOperatorUpdate(op, &equation));
  if (!g) PetscFunctionReturn(PETSC_SUCCESS);
  for (int32_t e = 0; e < op->level->grid->active; e++)
    FasdgBoundaryAddLoad(op, n->linear->boundary_values, PETSC_TRUE, e, &n->face, g + e * op->level->nodes, &fault);
  PetscCall(FasdgFaultRaise(op->level->grid->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares the twigs' own coefficient with the L2 projection of their children's, and takes that, bounded below, if
   they differ by a quarter. `floor` is the size that does not matter, in units of nu over the element's size squared.
 */
static PetscErrorCode InheritCoefficient(FasdgProblem *problem, int l, const PetscReal fine[], PetscReal floor,
                                         PetscReal own[], uint8_t inherited[], PetscReal work[])
{
  const FasdgOperator *op = problem->operators[l];
  const FasdgLevel *level = op->level;

  PetscFunctionBegin;
  PetscCall(FasdgProject(problem->transfers[l + 1], FASDG_DOUBLE, FASDG_PROJECT_L2, fine, work));
  for (int32_t e = 0; e < level->grid->active; e++) {
    const PetscReal *projected = work + e * level->nodes;
    PetscReal *values = own + e * level->nodes, difference = 0;
    if (!level->twig[e]) continue;
    const PetscReal mean = FasdgBasisMean(&level->basis, projected);
    const PetscReal size = PetscCbrtReal(level->grid->shapes[e].volume);
    for (size_t i = 0; i < level->nodes; i++) difference = PetscMax(difference, PetscAbsReal(values[i] - projected[i]));
    if (!(difference > 0.25 * (PetscAbsReal(mean) + floor * op->nu_mean[e] / (size * size)))) continue;
    for (size_t i = 0; i < level->nodes; i++) values[i] = PetscMax(projected[i], mean - 0.3 * PetscAbsReal(mean));
    if (inherited) inherited[e] = 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgNonlinearInherit(const FasdgNonlinear *n, FasdgProblem *problem, int l, uint8_t *const inherited[2],
                                     PetscReal work[])
{
  FasdgOperator *op = problem->operators[l];
  const FasdgOperator *finer = problem->operators[l + 1];

  PetscFunctionBegin;
  /* With the paper's coupling, a twig's nu is part of the equation of the leaves beside it. */
  if (problem->data.nu_factor.call && (problem->data.conservative || !op->level->total_leaves)) {
    PetscCall(InheritCoefficient(problem, l, finer->nu, 0, op->nu, inherited[0], work));
    for (int32_t e = 0; e < op->level->grid->active; e++)
      op->nu_mean[e] = FasdgBasisMean(&op->level->basis, op->nu + e * op->level->nodes);
  }
  if (problem->data.reaction.call)
    PetscCall(InheritCoefficient(problem, l, finer->reaction, FasdgOnlyReactionFixesConstant(n, problem) ? 0 : 4,
                                 op->reaction, inherited[1], work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgNonlinearAddDiffusion(FasdgNonlinear *n, FasdgProblem *problem, const PetscReal x[], PetscReal r[])
{
  const FasdgMesh *mesh = problem->mesh;
  FasdgFault fault = {0};

  PetscFunctionBegin;
  for (int l = mesh->base; problem != n->linear && l < mesh->count; l++) {
    const FasdgEquation equation = problem->operators[l]->equation;
    PetscCall(FasdgOperatorUpdate(problem->operators[l], &equation));
  }
  PetscCall(FasdgProblemAdd(problem, -1, x, r));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);)
    FasdgBoundaryAddLoad(problem->operators[leaf.l], n->linear->boundary_values, PETSC_TRUE, leaf.e, &n->face,
                         r + leaf.offset, &fault);
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgNonlinearResidual(FasdgNonlinear *n, const PetscReal x[], PetscReal F[])
{
  const FasdgMesh *mesh = n->linear->mesh;
  FasdgProblem *diffusion = n->linear;
  FasdgFault fault = {0};
  PetscReal r[2];

  PetscFunctionBegin;
  n->outside = PETSC_FALSE;
  if (n->linear->data.nu_factor.call) {
    PetscCall(FasdgNonlinearFollow(n, 0, &n->secant));
    PetscCall(FasdgNonlinearFillLevels(n, x, mesh->base, &n->u));
    diffusion = n->secant;
    for (int l = mesh->base; l < mesh->count; l++)
      PetscCall(FasdgNonlinearSetNu(n, diffusion->operators[l], l, n->u.level[l], NULL, NULL));
  }
  FasdgArrayCopy(FASDG_DOUBLE, mesh->unknowns, n->load, F);
  PetscCall(FasdgNonlinearAddDiffusion(n, diffusion, x, F));
  for (size_t i = 0; i < mesh->unknowns; i++) F[i] = -F[i];
  if (!n->linear->data.reaction.call) PetscFunctionReturn(PETSC_SUCCESS);
  for (int l = mesh->base; l < mesh->count; l++) PetscCall(KeepNodes(n, l));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);)
    for (size_t i = 0; i < leaf.level->nodes; i++) {
      Evaluate(n, PETSC_FALSE, leaf.l, leaf.e, i, x[leaf.offset + i], r, &fault);
      F[leaf.offset + i] += n->mass[leaf.l][leaf.e * leaf.level->nodes + i] * r[0];
    }
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
