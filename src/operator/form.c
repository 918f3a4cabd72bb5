#include "operator/form.h"

static void Append(FasdgFunctional *f, int32_t element, int node, PetscReal value)
{
  f->element[f->count] = element;
  f->node[f->count] = node;
  f->value[f->count++] = value;
}

static void AppendSlope(FasdgFunctional *f, const FasdgBasis *basis, int32_t e, int node, int axis, PetscReal factor)
{
  const int n = basis->n, stride = axis == 0 ? 1 : axis == 1 ? n : n * n, at = node / stride % n;

  for (int j = 0; j < n && factor != 0; j++) Append(f, e, node + (j - at) * stride, factor * basis->D[at + n * j]);
}

PetscErrorCode FasdgFormVolume(const FasdgOperator *op, int32_t e, const PetscReal *G, FasdgTermSink *sink,
                               void *context)
{
  const int N = (int)op->level->nodes, dim = op->level->grid->dim;
  FasdgFunctional slope[3], value;

  PetscFunctionBegin;
  for (int node = 0; node < N; node++) {
    const PetscReal kappa = op->equation.kappa + (op->reaction ? op->reaction[(size_t)e * N + node] : 0);
    value.count = 0;
    Append(&value, e, node, 1);
    PetscCall(sink(context, kappa * G[FasdgMassTerm(dim) * N + node] / 2, &value, &value));
    for (int a = 0; a < dim; a++) {
      slope[a].count = 0;
      AppendSlope(slope + a, &op->level->basis, e, node, a, 1);
      for (int b = 0; b <= a; b++) {
        const PetscReal g = FasdgOperatorNu(op, e, node) * G[FasdgMetricTerm(dim, b, a) * N + node];
        if (g != 0) PetscCall(sink(context, a == b ? g / 2 : g, slope + a, slope + b));
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFormFace(const FasdgOperator *op, FasdgView view, int32_t e, int face, const PetscReal *G,
                             FasdgTermSink *sink, void *context)
{
  const FasdgBasis *basis = &op->level->basis;
  const FasdgFace across = FasdgOperatorFace(op, view, e, face);
  const int n = basis->n, N = FasdgBasisNodes(basis), a = face / 2;
  const FasdgFaceNodes own = FasdgFaceNodesMake(n, face, 0);
  const FasdgFaceNodes far = FasdgFaceNodesMake(n, face ^ 1, FasdgGridOrientation(op->level->grid, e, face));
  PetscReal sigma[FASDG_MAX_NODES * FASDG_MAX_NODES];
  FasdgFunctional jump, flux;

  PetscFunctionBegin;
  if (across.theta == 0 && across.robin == 0) PetscFunctionReturn(PETSC_SUCCESS);
  FasdgOperatorSigma(op, e, face, G, N, own, sigma);
  for (int at = 0; at < n * basis->nz; at++) {
    const int node = FasdgFaceNode(own, at % n, at / n);
    const PetscReal outward = (face & 1 ? 1 : -1) * FasdgOperatorNu(op, e, node) / basis->w[0];
    jump.count = flux.count = 0;
    Append(&jump, e, node, 1);
    if (across.neighbour >= 0) Append(&jump, across.neighbour, FasdgFaceNode(far, at % n, at / n), -1);
    for (int b = 0; b < basis->dim; b++)
      AppendSlope(&flux, basis, e, node, b, outward * G[FasdgMetricTerm(basis->dim, a, b) * N + node]);
    PetscCall(sink(context, sigma[at] / 2, &jump, &jump));
    if (across.theta != 0) PetscCall(sink(context, -across.theta, &jump, &flux));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgPenaltiesCreate(FasdgOperator *op, PetscReal **penalties)
{
  const FasdgLevel *level = op->level;
  const int n = level->basis.n;
  const size_t skin = FasdgLevelSkin(level);
  PetscReal *work;

  PetscFunctionBegin;
  PetscCall(FasdgOperatorShareNu(op));
  PetscCall(FasdgAllocate(sizeof(PetscReal) * skin * FasdgGridKnown(level->grid), penalties));
  PetscCall(PetscMalloc1(FASDG_METRIC_TERMS * level->nodes, &work));
  for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) {
    const PetscReal *G = FasdgElementMetric(op, e, work);
    for (int face = 0; face < level->grid->faces; face++)
      FasdgOperatorSigma(op, e, face, G, level->nodes, FasdgFaceNodesMake(n, face, 0),
                         *penalties + skin * e + (size_t)face * n * level->basis.nz);
  }
  PetscCall(PetscFree(work));
  PetscCall(FasdgGridShare(level->grid, sizeof(PetscReal) * skin, *penalties));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void FasdgPenaltiesAcross(const FasdgOperator *op, const PetscReal penalties[], int32_t e, int face, PetscReal sigma[])
{
  const FasdgGrid *grid = op->level->grid;
  const FasdgOrientation orientation = FasdgGridOrientation(grid, e, face);
  const int n = op->level->basis.n, far = FasdgOrientationFace(orientation, face ^ 1);
  const FasdgFaceNodes nodes = FasdgFaceNodesMake(n, face ^ 1, orientation);
  const int F = FasdgBasisFaceNodes(&op->level->basis);
  const PetscReal *theirs = penalties + (grid->faces * (size_t)FasdgGridAcross(grid, e, face) + far) * F;

  for (int at = 0; at < F; at++) {
    const int node = FasdgFaceNode(nodes, at % n, at / n);
    sigma[at] = theirs[far < 2 ? node / n : far < 4 ? node % n + n * (node / (n * n)) : node % (n * n)];
  }
}
