#include "problem/nonlinear.h"
#include "kernel/array.h"
#include "problem/coefficients.h"

PetscErrorCode FasdgNonlinearCreate(FasdgProblem *linear, FasdgNonlinear **nonlinear)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(nonlinear));
  (*nonlinear)->references = 1;
  (*nonlinear)->linear = linear;
  linear->references++;
  PetscCall(PetscMalloc1(2 * FasdgMeshMostNodes(linear->mesh), &(*nonlinear)->results));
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
  PetscCall(FasdgMultilevelClear(&n->work));
  PetscCall(PetscFree(n->load));
  PetscCall(PetscFree(n->results));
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
      FasdgProblemLoadWith(linear, natural, (PetscBool)(steady && !FasdgHasSinks(linear)), n->load);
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

/* The coefficients are called many times at each node, so its place and mass are kept. */
static PetscErrorCode KeepNodes(FasdgNonlinear *n, int l)
{
  const FasdgLevel *level = n->linear->mesh->levels[l];
  const size_t N = level->nodes, m = level->basis.n, count = FasdgGridLocal(level->grid) * N;

  PetscReal normal[3][3], *jacobian;

  PetscFunctionBegin;
  if (n->points[l]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgAllocate(3 * count * sizeof(PetscReal), &n->points[l]));
  PetscCall(FasdgAllocate(count * sizeof(PetscReal), &n->mass[l]));
  PetscCall(PetscMalloc1(9 * N, &jacobian));
  for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) {
    FasdgInnerNodes(level, e, n->points[l] + 3 * N * e);
    FasdgElementSample(level->grid, e, (int)m, level->basis.x, -1, NULL, jacobian);
    for (size_t i = 0; i < N; i++)
      n->mass[l][e * N + i] = FasdgBasisWeight(&level->basis, (int)i) * FasdgCofactors(jacobian, N, i, normal);
  }
  PetscCall(PetscFree(jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values of a nonlinear coefficient at some points, and then its derivatives. */
static void CallCoefficient(const FasdgNonlinear *n, FasdgNonlinearKind kind, const DMFasdgPoints *points,
                            PetscReal results[], FasdgFault *fault)
{
  const FasdgNonlinearCoefficient f = n->linear->data.nonlinear[kind];
  const size_t N = points->count;

  FasdgArrayZero(FASDG_DOUBLE, 2 * N, results);
  if (kind == FASDG_NU_FACTOR && n->uniform > 0) {
    FasdgArrayShift(FASDG_DOUBLE, N, n->uniform, results);
    return;
  }
  for (size_t i = 0; i < (f.many ? 1 : N) && !fault->code; i++) {
    const PetscReal x[3] = {points->x[i], points->x[N + i], points->x[2 * N + i]};
    const PetscErrorCode error =
        f.many ? f.many(points, results, f.context) : f.call(x, points->u[i], results + i, results + N + i, f.context);
    if (error)
      FasdgFaultNote(fault, error, "The function for the %s failed at (%g, %g, %g) with u = %g",
                     kind == FASDG_NU_FACTOR ? "nonlinear diffusivity" : "reaction", x[0], x[1], x[2], points->u[i]);
  }
}

static inline PetscBool InDomain(FasdgNonlinearKind kind, PetscReal value, PetscReal derivative)
{
  return (PetscBool)(isfinite(value) && isfinite(derivative) && (value > 0 || kind == FASDG_REACTION));
}

/* The same at the nodes of an element, as n->results. Outside the domain they are harmless ones, which on a twig cost
   nothing but speed. */
static const PetscReal *Evaluate(FasdgNonlinear *n, FasdgNonlinearKind kind, int l, int32_t e, const PetscReal u[],
                                 FasdgFault *fault)
{
  const FasdgLevel *level = n->linear->mesh->levels[l];
  const size_t N = level->nodes;
  const DMFasdgPoints points = {(PetscInt)N, n->points[l] + 3 * N * e, FasdgMaterialOf(level, e), .u = u};

  CallCoefficient(n, kind, &points, n->results, fault);
  for (size_t i = 0; i < N; i++) {
    if (InDomain(kind, n->results[i], n->results[N + i])) continue;
    n->results[i] = kind == FASDG_NU_FACTOR;
    n->results[N + i] = 0;
    if (!level->twig[e]) n->outside = PETSC_TRUE;
  }
  return n->results;
}

/* Sums the factor on nu at the Dirichlet data for each node of an active element, and counts the faces that gave one.
   Data outside the domain, as where nu vanishes on the boundary, count as zero. */
static PetscBool SumDirichletFactors(FasdgNonlinear *n, int l, int32_t e, PetscReal sums[], PetscReal counts[],
                                     FasdgFault *fault)
{
  const FasdgLevel *level = n->linear->mesh->levels[l];
  const int m = level->basis.n, P = FasdgBasisFaceNodes(&level->basis);
  PetscReal g[FASDG_MAX_NODES * FASDG_MAX_NODES], *x = n->face.x, *factor = n->results;
  PetscBool any = PETSC_FALSE;

  for (int face = 0; face < level->grid->faces && e < level->grid->active; face++) {
    const int32_t boundary = FASDG_BOUNDARY - FasdgGridAcross(level->grid, e, face);
    if (boundary < 0 || n->linear->conditions[boundary].kind != FASDG_DIRICHLET) continue;
    const FasdgBoundaryFunction data = n->linear->boundary_values[boundary];
    const FasdgFaceNodes own = FasdgFaceNodesMake(m, face, 0);
    for (size_t i = 0; i < level->nodes && !any; i++) sums[i] = counts[i] = 0;
    any = PETSC_TRUE;
    FasdgArrayZero(FASDG_DOUBLE, P, g);
    if (FasdgBoundaryHasData(data)) {
      FasdgFaceGeometryCompute(level, e, face, &n->face);
      FasdgBoundarySample(data, &n->face, g, fault);
    }
    for (int i = 0; i < 3 * P; i++)
      x[i] = n->points[l][level->nodes * (3 * (size_t)e + i / P) + FasdgFaceNode(own, i % m, i % P / m)];
    CallCoefficient(n, FASDG_NU_FACTOR, &(DMFasdgPoints){P, x, FasdgMaterialOf(level, e), .u = g}, factor, fault);
    for (int i = 0; i < P; i++) {
      const int node = FasdgFaceNode(own, i % m, i / m);
      if (InDomain(FASDG_NU_FACTOR, factor[i], factor[P + i])) sums[node] += factor[i];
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
  PetscReal *sums, *counts;

  PetscFunctionBegin;
  if (!FASDG_GIVEN(n->linear->data.nonlinear[FASDG_NU_FACTOR])) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KeepNodes(n, l));
  if (!op->nu) PetscCall(FasdgAllocate(FasdgGridLocal(level->grid) * N * sizeof(PetscReal), &op->nu));
  PetscCall(PetscMalloc2(N, &sums, N, &counts));
  for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) {
    const PetscReal *values = FasdgElementValues(level, u, e);
    if (inherited && inherited[e]) continue;
    const PetscBool dirichlet = SumDirichletFactors(n, l, e, sums, counts, &fault);
    const PetscReal *results = Evaluate(n, FASDG_NU_FACTOR, l, e, values, &fault);
    for (size_t i = 0; i < N; i++) {
      const PetscReal nu = FasdgOperatorNu(n->linear->operators[l], e, (int)i);
      PetscReal factor[2] = {results[i], results[N + i]};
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

PetscErrorCode FasdgNonlinearSetReaction(FasdgNonlinear *n, FasdgProblem *problem, int l, const PetscReal u[],
                                         const uint8_t inherited[], PetscReal g[])
{
  FasdgOperator *op = problem->operators[l];
  const FasdgLevel *level = op->level;
  const size_t N = level->nodes;
  FasdgFault fault = {0};

  PetscFunctionBegin;
  if (!FASDG_GIVEN(n->linear->data.nonlinear[FASDG_REACTION])) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KeepNodes(n, l));
  if (!op->reaction) PetscCall(FasdgAllocate(FasdgLevelSize(level) * sizeof(PetscReal), &op->reaction));
  for (int32_t e = 0; e < level->grid->active; e++) {
    if (inherited && inherited[e]) continue;
    const PetscReal *r = Evaluate(n, FASDG_REACTION, l, e, u + e * N, &fault);
    FasdgProblemVaryingKappa(problem, l, e * N, N, op->reaction + e * N);
    for (size_t i = 0, at = e * N; i < N; i++, at++) {
      op->reaction[at] += r[N + i];
      if (g) g[at] += n->mass[l][at] * (r[N + i] * u[at] - r[i]);
    }
  }
  PetscCall(FasdgFaultRaise(level->grid->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The losses of an active element with the values u. With an operator they are linearised into its walls, and r gets
   their part of s. Without one, r gets the losses themselves. It may be NULL. */
static void AddLosses(FasdgNonlinear *n, int l, int32_t e, const PetscReal u[], FasdgOperator *op, PetscReal r[],
                      FasdgFault *fault)
{
  const FasdgLevel *level = n->linear->mesh->levels[l];
  const int m = level->basis.n, P = FasdgBasisFaceNodes(&level->basis);
  PetscReal alpha[FASDG_MAX_NODES * FASDG_MAX_NODES], *loss = n->results, *slope = loss + P;

  for (int face = 0; face < level->grid->faces; face++) {
    const int32_t boundary = FASDG_BOUNDARY - FasdgGridAcross(level->grid, e, face);
    if (boundary < 0) continue;
    const FasdgCondition *condition = n->linear->conditions + boundary;
    const FasdgFaceNodes own = FasdgFaceNodesMake(m, face, 0);
    if (!condition->loss.call || condition->kind == FASDG_DIRICHLET) continue;
    FasdgFaceGeometryCompute(level, e, face, &n->face);
    if (!FasdgBoundarySampleLoss(condition, &n->face, m, face, u, loss, fault) && !level->twig[e])
      n->outside = PETSC_TRUE;
    for (int i = 0; i < P && r; i++) {
      const int node = FasdgFaceNode(own, i % m, i / m);
      r[node] += n->face.area[i] * (op ? slope[i] * u[node] - loss[i] : loss[i]);
    }
    if (!op) continue;
    FasdgBoundarySampleAlpha(condition, &n->face, alpha, fault);
    FasdgArrayUpdate(FASDG_DOUBLE, P, 1, slope, 1, alpha);
    FasdgWallSet(&op->walls, FasdgOperatorWall(op, e, face), &n->face, alpha);
  }
}

PetscErrorCode FasdgNonlinearComplete(FasdgNonlinear *n, FasdgProblem *problem, int l, const PetscReal u[],
                                      PetscReal g[])
{
  FasdgOperator *op = problem->operators[l];
  const FasdgEquation equation = op->equation;
  const size_t N = op->level->nodes;
  FasdgFault fault = {0};

  PetscFunctionBegin;
  if (FasdgProblemHasLosses(problem)) {
    for (int32_t e = 0; e < op->level->grid->active; e++)
      AddLosses(n, l, e, u + e * N, op, g ? g + e * N : NULL, &fault);
    PetscCall(FasdgFaultRaise(op->level->grid->comm, &fault));
  }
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
    const PetscReal size = FasdgShapeLength(level->grid->dim, level->grid->shapes + e);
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
  if (FASDG_GIVEN(problem->data.nonlinear[FASDG_NU_FACTOR]) &&
      (problem->data.conservative || !op->level->total_leaves)) {
    PetscCall(InheritCoefficient(problem, l, finer->nu, 0, op->nu, inherited[0], work));
    for (int32_t e = 0; e < op->level->grid->active; e++)
      op->nu_mean[e] = FasdgBasisMean(&op->level->basis, op->nu + e * op->level->nodes);
  }
  if (FASDG_GIVEN(problem->data.nonlinear[FASDG_REACTION]))
    PetscCall(InheritCoefficient(problem, l, finer->reaction, FasdgOnlyReactionFixesConstant(n, problem) ? 0 : 4,
                                 op->reaction, inherited[1], work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgNonlinearAddDiffusion(FasdgNonlinear *n, FasdgProblem *problem, const PetscReal x[], PetscReal r[])
{
  const FasdgMesh *mesh = problem->mesh;
  FasdgFault fault = {0};

  PetscFunctionBegin;
  if (problem != n->linear) PetscCall(FasdgProblemUpdateLeaves(problem));
  PetscCall(FasdgProblemAdd(problem, -1, x, r));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);)
    FasdgBoundaryAddLoad(problem->operators[leaf.l], n->linear->boundary_values, PETSC_TRUE, leaf.e, &n->face,
                         r + leaf.offset, &fault);
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgNonlinearDiffusionAt(FasdgNonlinear *n, const PetscReal x[], FasdgProblem **problem)
{
  const FasdgMesh *mesh = n->linear->mesh;

  PetscFunctionBegin;
  *problem = n->linear;
  if (!FASDG_GIVEN(n->linear->data.nonlinear[FASDG_NU_FACTOR])) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgNonlinearFollow(n, 0, &n->secant));
  PetscCall(FasdgNonlinearFillLevels(n, x, mesh->base, &n->u));
  *problem = n->secant;
  for (int l = mesh->base; l < mesh->count; l++)
    PetscCall(FasdgNonlinearSetNu(n, n->secant->operators[l], l, n->u.level[l], NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgNonlinearResidual(FasdgNonlinear *n, const PetscReal x[], PetscReal F[])
{
  const FasdgMesh *mesh = n->linear->mesh;
  const PetscBool reacts = (PetscBool)FASDG_GIVEN(n->linear->data.nonlinear[FASDG_REACTION]);
  const PetscBool loses = FasdgProblemHasLosses(n->linear);
  FasdgProblem *diffusion;
  FasdgFault fault = {0};

  PetscFunctionBegin;
  n->outside = PETSC_FALSE;
  PetscCall(FasdgNonlinearDiffusionAt(n, x, &diffusion));
  FasdgArrayCopy(FASDG_DOUBLE, mesh->unknowns, n->load, F);
  PetscCall(FasdgNonlinearAddDiffusion(n, diffusion, x, F));
  for (size_t i = 0; i < mesh->unknowns; i++) F[i] = -F[i];
  if (!reacts && !loses) PetscFunctionReturn(PETSC_SUCCESS);
  for (int l = mesh->base; l < mesh->count && reacts; l++) PetscCall(KeepNodes(n, l));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);) {
    const size_t N = leaf.level->nodes;
    const PetscReal *r = reacts ? Evaluate(n, FASDG_REACTION, leaf.l, leaf.e, x + leaf.offset, &fault) : NULL;
    for (size_t i = 0; i < N && r; i++) F[leaf.offset + i] += n->mass[leaf.l][leaf.e * N + i] * r[i];
    if (loses) AddLosses(n, leaf.l, leaf.e, x + leaf.offset, NULL, F + leaf.offset, &fault);
  }
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}
