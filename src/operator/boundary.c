#include "operator/boundary.h"

void FasdgFaceGeometryCompute(const FasdgLevel *level, int32_t e, int face, FasdgFaceGeometry *g)
{
  const FasdgBasis *basis = &level->basis;
  const int n = basis->n, N = FasdgElementSample(level->grid, e, n, basis->x, face, g->x, g->jacobian);
  const FasdgRoot *root = level->grid->root;
  const int32_t boundary = FASDG_BOUNDARY - FasdgGridAcross(level->grid, e, face);
  PetscReal normal[3][3];

  g->count = N;
  g->material = root->materials + FasdgGridMaterial(level->grid, e);
  g->boundary = boundary < 0 ? NULL : root->boundaries + boundary;
  for (int i = 0; i < N; i++) {
    const PetscReal *along = normal[face / 2];
    FasdgCofactors(g->jacobian, N, i, normal);
    const PetscReal size = PetscSqrtReal(along[0] * along[0] + along[1] * along[1] + along[2] * along[2]);
    const PetscReal unit = (face & 1 ? 1 : -1) / size;
    for (int c = 0; c < 3; c++) g->normal[c * N + i] = unit * along[c];
    g->area[i] = FasdgBasisFaceWeight(basis, i) * size;
  }
}

void FasdgFaceMetricCompute(const FasdgOperator *op, int32_t e, int face, FasdgFaceGeometry *g)
{
  if (op->medium) FasdgMetricStretch(op->medium, op->level->basis.n, e, face, g->jacobian);
  (void)FasdgMetricCompute(&op->level->basis, face, g->jacobian, g->metric);
}

static void NoteFailure(PetscErrorCode error, const FasdgFaceGeometry *g, int i, FasdgFault *fault)
{
  if (error)
    FasdgFaultNote(fault, error, "The function for boundary %" PetscInt_FMT " failed at (%g, %g, %g)",
                   g->boundary->number, g->x[i], g->x[g->count + i], g->x[2 * g->count + i]);
}

static void Call(FasdgWallFunction function, const FasdgFaceGeometry *g, const PetscReal u[], PetscReal values[],
                 FasdgFault *fault)
{
  const DMFasdgPoints points = {
      g->count, g->x, {g->material->number, g->material->name}, {g->boundary->number, g->boundary->name}, g->normal, u};
  const size_t bytes = sizeof(PetscReal) * (u ? 2 : 1) * g->count;

  memset(values, 0, bytes);
  if (!fault->code) NoteFailure(function.call(&points, values, function.context), g, 0, fault);
  if (fault->code) memset(values, 0, bytes);
}

void FasdgBoundarySample(FasdgBoundaryFunction data, const FasdgFaceGeometry *g, PetscReal values[], FasdgFault *fault)
{
  const int N = g->count;

  if (data.many) Call((FasdgWallFunction){data.many, data.context}, g, NULL, values, fault);
  for (int i = 0; i < N && !data.many; i++) {
    const PetscReal x[3] = {g->x[i], g->x[N + i], g->x[2 * N + i]};
    const PetscReal normal[3] = {g->normal[i], g->normal[N + i], g->normal[2 * N + i]};
    values[i] = data.constant;
    if (data.call && !fault->code)
      NoteFailure(data.call(g->boundary->number, x, normal, values + i, data.context), g, i, fault);
  }
}

void FasdgBoundarySampleAlpha(const FasdgCondition *condition, const FasdgFaceGeometry *g, PetscReal alpha[],
                              FasdgFault *fault)
{
  const PetscBool robin = (PetscBool)(condition->kind == FASDG_ROBIN);

  if (robin && condition->alpha.call) Call(condition->alpha, g, NULL, alpha, fault);
  for (int i = 0; i < g->count; i++)
    if (!robin || !condition->alpha.call) alpha[i] = robin ? condition->robin : 0;
    else if (!(alpha[i] >= 0 && isfinite(alpha[i])))
      FasdgFaultNote(fault, PETSC_ERR_ARG_OUTOFRANGE,
                     "The Robin coefficient is %g at (%g, %g, %g). It must be finite and 0 or more", alpha[i], g->x[i],
                     g->x[g->count + i], g->x[2 * g->count + i]);
}

PetscBool FasdgBoundarySampleLoss(const FasdgCondition *condition, const FasdgFaceGeometry *g, int n, int face,
                                  const PetscReal u[], PetscReal loss[], FasdgFault *fault)
{
  const FasdgFaceNodes nodes = FasdgFaceNodesMake(n, face, 0);
  PetscReal values[FASDG_MAX_NODES * FASDG_MAX_NODES], *slope = loss + g->count;
  PetscBool inside = PETSC_TRUE;

  if (!condition->loss.call || condition->kind == FASDG_DIRICHLET) {
    memset(loss, 0, 2 * sizeof(PetscReal) * g->count);
    return inside;
  }
  for (int i = 0; i < g->count; i++) values[i] = u[FasdgFaceNode(nodes, i % n, i / n)];
  Call(condition->loss, g, values, loss, fault);
  for (int i = 0; i < g->count; i++) {
    if (isfinite(loss[i]) && isfinite(slope[i])) continue;
    loss[i] = slope[i] = 0;
    inside = PETSC_FALSE;
  }
  return inside;
}

/* sigma v u - nu dv/dn u, with the given values for u */
static void AddDirichlet(const FasdgOperator *op, int32_t e, int face, FasdgFaceGeometry *g, const PetscReal values[],
                         PetscReal load[])
{
  const FasdgBasis *basis = &op->level->basis;
  const int n = basis->n, N = n * basis->nz, a = face / 2, stride[3] = {1, n, n * n};
  const int axes[3] = {a == 0, a == 2 ? 1 : 2, a};
  const FasdgFaceNodes own = FasdgFaceNodesMake(n, face, 0);
  const int first = FasdgOperatorSeesCuboid(op, e) ? 2 : 0;
  PetscReal sigma[FASDG_MAX_NODES * FASDG_MAX_NODES];

  FasdgFaceMetricCompute(op, e, face, g);
  FasdgOperatorSigma(op, e, face, g->metric, N, (FasdgFaceNodes){0, {1, n}}, sigma);
  for (int i = 0; i < N; i++) {
    const int at[3] = {i % n, i / n, (face & 1) * (n - 1)}, node = FasdgFaceNode(own, at[0], at[1]);
    const PetscReal outward = (face & 1 ? 1 : -1) * FasdgOperatorNu(op, e, node) * values[i] / basis->w[0];
    load[node] += sigma[i] * values[i];
    for (int t = first; t < 3; t++) {
      if (axes[t] == basis->dim) continue;
      const PetscReal flux = outward * g->metric[FasdgMetricTerm(basis->dim, a, axes[t]) * N + i];
      for (int j = 0; j < n; j++) load[node + (j - at[t]) * stride[axes[t]]] -= flux * basis->D[at[t] + n * j];
    }
  }
}

PetscBool FasdgBoundaryAddLoad(const FasdgOperator *op, const FasdgBoundaryFunction data[], PetscBool dirichlet_only,
                               int32_t e, FasdgFaceGeometry *work, PetscReal load[], FasdgFault *fault)
{
  const FasdgGrid *grid = op->level->grid;
  const int n = op->level->basis.n;
  PetscReal values[FASDG_MAX_NODES * FASDG_MAX_NODES];
  PetscBool any = PETSC_FALSE;

  for (int face = 0; face < grid->faces; face++) {
    const int32_t boundary = FASDG_BOUNDARY - FasdgGridAcross(grid, e, face);
    if (boundary < 0 || !FasdgBoundaryHasData(data[boundary])) continue;
    const PetscBool dirichlet = (PetscBool)(op->equation.conditions[boundary].kind == FASDG_DIRICHLET);
    const FasdgFaceNodes own = FasdgFaceNodesMake(n, face, 0);
    if (dirichlet_only && !dirichlet) continue;
    FasdgFaceGeometryCompute(op->level, e, face, work);
    FasdgBoundarySample(data[boundary], work, values, fault);
    if (dirichlet) AddDirichlet(op, e, face, work, values, load);
    else
      for (int i = 0; i < work->count; i++) load[FasdgFaceNode(own, i % n, i / n)] += work->area[i] * values[i];
    any = PETSC_TRUE;
  }
  return any;
}
