/* The coefficients of the operator: face conditions and penalties. */
#include "operator/operator.h"

PetscErrorCode FasdgOperatorCreate(FasdgLevel *level, FasdgOperator **op)
{
  const FasdgGrid *grid = level->grid;
  FasdgOperator *self;
  FasdgRegions *regions;

  PetscFunctionBegin;
  PetscCall(PetscNew(op));
  self = *op;
  self->level = level;
  PetscCall(FasdgAllocate(FasdgGridKnown(grid) * sizeof(PetscReal), &self->nu_mean));
  PetscCall(FasdgAllocate(FasdgGridLocal(grid) * sizeof(int32_t), &self->slot));
  PetscCall(FasdgAllocate(grid->ghosts * sizeof(FasdgRegions), &regions));
  for (int32_t e = 0; e < grid->active; e++)
    for (int face = 0; face < grid->faces; face++) {
      const int32_t ghost = FasdgGridAcross(grid, e, face) - FasdgGridLocal(grid);
      if (ghost < 0) continue;
      regions[ghost].layers = 1;
      regions[ghost].directions |=
          1U << FasdgFaceDirection(FasdgOrientationFace(FasdgGridOrientation(grid, e, face), face ^ 1));
    }
  PetscCall(FasdgHaloCreate(grid->comm, grid->dim, level->basis.n, grid->ghosts, grid->owners, regions, &self->halo));
  PetscCall(PetscFree(regions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgOperatorSetMedium(FasdgOperator *op, FasdgMetric *medium)
{
  PetscFunctionBegin;
  if (op->medium || medium) op->single.blocks = -1;
  PetscCall(FasdgMetricDestroy(&op->medium));
  op->medium = medium;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgWallsClear(FasdgWalls *walls)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(walls->place));
  PetscCall(PetscFree(walls->values));
  PetscCall(PetscFree(walls->means));
  walls->count = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgOperatorDestroy(FasdgOperator **op)
{
  FasdgOperator *self = *op;

  PetscFunctionBegin;
  if (!self) PetscFunctionReturn(PETSC_SUCCESS);
  for (int view = 0; view < FASDG_VIEWS; view++)
    for (int p = 0; p < FASDG_PRECISIONS; p++) PetscCall(FasdgApplyPlanDestroy(&self->plans[view][p]));
  PetscCall(FasdgHaloDestroy(&self->halo));
  PetscCall(PetscFree(self->nu_mean));
  PetscCall(PetscFree(self->nu));
  PetscCall(PetscFree(self->reaction));
  PetscCall(FasdgMetricDestroy(&self->medium));
  PetscCall(FasdgWallsClear(&self->walls));
  PetscCall(PetscFree(self->slot));
  PetscCall(PetscFree(self->sigma));
  PetscCall(PetscFree(self->fits.array));
  PetscCall(PetscFree(self->single.metric));
  PetscCall(PetscFree(self->single.nu));
  PetscCall(PetscFree(self->single.reaction));
  PetscCall(PetscFree(self->single.sigma));
  PetscCall(PetscFree(*op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

FasdgFace FasdgOperatorFace(const FasdgOperator *op, FasdgView view, int32_t e, int face)
{
  const int32_t other = FasdgGridAcross(op->level->grid, e, face);
  const FasdgFace cut = {.neighbour = FASDG_NONE};

  if (other >= 0) {
    const uint8_t *twig = op->level->twig;
    if (twig[e] != twig[other] && view == FASDG_LEAVES) return cut;
    return (FasdgFace){other, 0.5, twig[e] || twig[other] ? op->equation.twig_penalty : 1, 0};
  }
  if (other == FASDG_NONE) return cut;
  const FasdgCondition *condition = op->equation.conditions + (FASDG_BOUNDARY - other);
  if (condition->kind == FASDG_DIRICHLET) return (FasdgFace){FASDG_NONE, 1, 4, 0};
  if (FasdgOperatorWall(op, e, face) >= 0)
    return (FasdgFace){FASDG_NONE, 0, 0, op->walls.means[FasdgOperatorWall(op, e, face)]};
  return (FasdgFace){FASDG_NONE, 0, 0, condition->kind == FASDG_ROBIN ? condition->robin : 0};
}

FasdgLine FasdgOperatorLine(const FasdgOperator *op, FasdgView view, int32_t e, int axis)
{
  const FasdgElementShape *shape = op->level->grid->shapes + e;
  const PetscReal nu = op->nu_mean[e], g = shape->stiffness[axis];
  FasdgLine line = {.stiffness = 0};

  if (e < op->level->grid->active) {
    line.stiffness = nu * g;
    line.mass = axis ? 0 : op->equation.kappa * shape->volume / 8;
  }
  for (int s = 0; s < 2; s++) {
    const FasdgFace face = FasdgOperatorFace(op, view, e, 2 * axis + s);
    const PetscReal most = face.neighbour >= 0 ? PetscMax(nu, op->nu_mean[face.neighbour]) : nu;
    line.linked[s] = face.neighbour >= 0;
    line.flux[s] = face.theta * nu * g;
    line.penalty[s] = face.penalty * op->equation.penalty / (4 * op->level->basis.w[0]) * g * most +
                      face.robin * shape->volume / (4 * shape->size[axis]);
  }
  return line;
}

PetscErrorCode FasdgOperatorShareNu(FasdgOperator *op)
{
  PetscFunctionBegin;
  if (!op->nu) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgHaloGetBegin(op->halo, FASDG_DOUBLE, op->nu));
  PetscCall(FasdgHaloGetEnd(op->halo, FASDG_DOUBLE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the true perpendicular extent at each node, mu* > 1 makes an element's form positive, except on its edges: there
   the fluxes of two or three faces add up as their normals align. This bounds that sum. */
static void RaiseOnEdges(const FasdgBasis *basis, PetscReal penalty, const PetscReal *metric, size_t N, int a,
                         FasdgFaceNodes nodes, PetscReal sigma[])
{
  const int n = basis->n, dim = basis->dim, b = a == 0, c = dim == 2 ? b : a == 2 ? 1 : 2;
  const size_t ab = FasdgMetricTerm(dim, a, b) * N, ac = FasdgMetricTerm(dim, a, c) * N;
  const PetscReal factor = PetscMin(penalty, 1.1), room = PetscSqr((penalty - 1) / factor);

  for (int j = 0; j < basis->nz; j++) {
    const int outer = dim == 3 && (j == 0 || j == n - 1);
    for (int i = 0; i < n; i += outer ? 1 : n - 1) {
      const PetscReal *G = metric + FasdgFaceNode(nodes, i, j);
      const int end = i == 0 || i == n - 1;
      const PetscReal products[2] = {end * G[ab], outer * G[ac]}, norms[2] = {G[a * N] * G[b * N], G[a * N] * G[c * N]};
      /* Mostly the bound is below the penalty, which shows without a root or a division. */
      if (PetscSqr((end + outer) * products[0]) <= room * norms[0] &&
          PetscSqr((end + outer) * products[1]) <= room * norms[1])
        continue;
      const PetscReal overlap =
          PetscAbsReal(products[0]) / PetscSqrtReal(norms[0]) + PetscAbsReal(products[1]) / PetscSqrtReal(norms[1]);
      sigma[i + n * j] *= PetscMax(1, (1 + factor * overlap) / penalty);
    }
  }
}

void FasdgOperatorSigma(const FasdgOperator *op, int32_t e, int face, const PetscReal *metric, size_t N,
                        FasdgFaceNodes nodes, PetscReal sigma[])
{
  const FasdgLevel *level = op->level;
  const FasdgFace across = FasdgOperatorFace(op, FASDG_ALL, e, face);
  const int n = level->basis.n, nz = level->basis.nz, dim = level->basis.dim, a = face / 2;
  const int32_t other = across.neighbour >= 0 ? across.neighbour : e, ghost = other - FasdgGridLocal(level->grid);
  const int32_t wall = FasdgOperatorWall(op, e, face);
  const FasdgFaceNodes own = FasdgFaceNodesMake(n, face, 0);
  const FasdgFaceNodes far =
      across.neighbour >= 0 ? FasdgFaceNodesMake(n, face ^ 1, FasdgGridOrientation(level->grid, e, face)) : own;
  const PetscReal end = level->basis.w[0], factor = across.penalty / (4 * end * end), *other_nu = NULL;

  if (op->nu)
    other_nu = ghost < 0 ? op->nu + other * level->nodes
                         : (const PetscReal *)op->halo->buffers[FASDG_DOUBLE].in + ghost * level->nodes;
  const PetscReal most = PetscMax(op->nu_mean[e], op->nu_mean[other]);
  for (int j = 0; j < nz; j++)
    for (int i = 0; i < n; i++)
      sigma[i + n * j] =
          (op->nu ? factor : factor * most) * op->equation.penalty * metric[a * N + FasdgFaceNode(nodes, i, j)];
  RaiseOnEdges(&level->basis, op->equation.penalty, metric, N, a, nodes, sigma);
  for (int j = 0; j < nz && op->nu; j++)
    for (int i = 0; i < n; i++)
      sigma[i + n * j] *=
          PetscMax(FasdgOperatorNu(op, e, FasdgFaceNode(own, i, j)), other_nu[FasdgFaceNode(far, i, j)]);
  for (int j = 0; j < nz && (wall >= 0 || across.robin != 0); j++)
    for (int i = 0; i < n; i++) {
      const PetscReal *G = metric + FasdgFaceNode(nodes, i, j);
      sigma[i + n * j] += wall >= 0 ? op->walls.values[i + n * (j + (size_t)nz * wall)]
                                    : across.robin * PetscSqrtReal(G[FasdgMassTerm(dim) * N] * G[a * N]) / end;
    }
}

static PetscBool HasWall(const FasdgOperator *op, int32_t e)
{
  for (int face = 0; face < op->level->grid->faces; face++)
    if (FasdgOperatorWall(op, e, face) >= 0) return PETSC_TRUE;
  return PETSC_FALSE;
}

PetscErrorCode FasdgOperatorUpdate(FasdgOperator *op, const FasdgEquation *equation)
{
  FasdgLevel *level = op->level;
  const PetscBool nodal = (PetscBool)(op->nu || op->reaction);
  const int n = level->basis.n;
  int32_t slots = 0;
  PetscReal *work;

  PetscFunctionBegin;
  op->equation = *equation;
  op->updated = FasdgNow();
  if (!op->medium) PetscCall(FasdgLevelSetUpMetric(level, (PetscBool)(nodal || op->walls.place)));
  PetscCall(FasdgGridShare(level->grid, sizeof(PetscReal), op->nu_mean));
  PetscCall(FasdgOperatorShareNu(op));
  for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++)
    op->slot[e] = nodal || !FasdgOperatorSeesCuboid(op, e) || HasWall(op, e) ? slots++ : -1;
  if (slots != op->slots) {
    PetscCall(FasdgResize(0, slots * FasdgLevelSkin(level) * sizeof(PetscReal), &op->sigma));
    PetscCall(PetscFree(op->single.sigma));
    op->slots = slots;
  }
  PetscCall(PetscMalloc1(FASDG_METRIC_TERMS * level->nodes, &work));
  for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) {
    if (op->slot[e] < 0) continue;
    const PetscReal *G = FasdgElementMetric(op, e, work);
    for (int face = 0; face < op->level->grid->faces; face++)
      FasdgOperatorSigma(op, e, face, G, level->nodes, FasdgFaceNodesMake(n, face, 0),
                         op->sigma + (level->grid->faces * (size_t)op->slot[e] + face) * n * level->basis.nz);
  }
  PetscCall(PetscFree(work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
