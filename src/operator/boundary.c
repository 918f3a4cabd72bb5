#include "operator/boundary.h"

void FasdgFaceGeometryCompute(const FasdgLevel *level, int32_t e, int face, FasdgFaceGeometry *g)
{
  const FasdgBasis *basis = &level->basis;
  const int n = basis->n, N = FasdgElementSample(level->grid, e, n, basis->x, face, g->x, g->jacobian);
  PetscReal normal[3][3];

  FasdgMetricCompute(basis, face, g->jacobian, g->metric);
  for (int i = 0; i < N; i++) {
    const PetscReal *along = normal[face / 2];
    FasdgCofactors(g->jacobian, N, i, normal);
    const PetscReal size = PetscSqrtReal(along[0] * along[0] + along[1] * along[1] + along[2] * along[2]);
    const PetscReal unit = (face & 1 ? 1 : -1) / size;
    for (int c = 0; c < 3; c++) g->normal[c * N + i] = unit * along[c];
    g->area[i] = basis->w[i % n] * basis->w[i / n] * size;
  }
}

void FasdgBoundarySample(FasdgBoundaryFunction data, const FasdgTag *boundary, int N, const FasdgFaceGeometry *g,
                         PetscReal values[], FasdgFault *fault)
{
  for (int i = 0; i < N; i++) {
    const PetscReal x[3] = {g->x[i], g->x[N + i], g->x[2 * N + i]};
    const PetscReal normal[3] = {g->normal[i], g->normal[N + i], g->normal[2 * N + i]};
    values[i] = 0;
    const PetscErrorCode error =
        fault->code ? PETSC_SUCCESS : data.call(boundary->number, x, normal, values + i, data.context);
    if (error)
      FasdgFaultNote(fault, error, "The function for boundary %" PetscInt_FMT " failed at (%g, %g, %g)",
                     boundary->number, x[0], x[1], x[2]);
  }
}

/* sigma v u - nu dv/dn u, with the given values for u */
static void AddDirichlet(const FasdgOperator *op, int32_t e, int face, const FasdgFaceGeometry *g,
                         const PetscReal values[], PetscReal load[])
{
  const FasdgBasis *basis = &op->level->basis;
  const int n = basis->n, N = n * n, a = face / 2, stride[3] = {1, n, N};
  const int axes[3] = {a == 0, a == 2 ? 1 : 2, a};
  const FasdgFaceNodes own = FasdgFaceNodesMake(n, face, 0);
  const int directions = FasdgGridCellShape(op->level->grid, e) == FASDG_CELL_CARTESIAN ? 1 : 3;
  PetscReal sigma[FASDG_MAX_NODES * FASDG_MAX_NODES];

  FasdgOperatorSigma(op, e, face, g->metric, N, (FasdgFaceNodes){0, {1, n}}, sigma);
  for (int i = 0; i < N; i++) {
    const int at[3] = {i % n, i / n, (face & 1) * (n - 1)}, node = FasdgFaceNode(own, at[0], at[1]);
    const PetscReal outward = (face & 1 ? 1 : -1) * FasdgOperatorNu(op, e, node) * values[i] / basis->w[0];
    load[node] += sigma[i] * values[i];
    for (int t = 3 - directions; t < 3; t++) {
      const PetscReal flux = outward * g->metric[FasdgMetricTerm(a, axes[t]) * N + i];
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

  for (int face = 0; face < 6; face++) {
    const int32_t boundary = FASDG_BOUNDARY - FasdgGridAcross(grid, e, face);
    if (boundary < 0 || !data[boundary].call) continue;
    const PetscBool dirichlet = (PetscBool)(op->equation.conditions[boundary].kind == FASDG_DIRICHLET);
    const FasdgFaceNodes own = FasdgFaceNodesMake(n, face, 0);
    if (dirichlet_only && !dirichlet) continue;
    FasdgFaceGeometryCompute(op->level, e, face, work);
    FasdgBoundarySample(data[boundary], grid->root->boundaries + boundary, n * n, work, values, fault);
    if (dirichlet) AddDirichlet(op, e, face, work, values, load);
    else
      for (int i = 0; i < n * n; i++) load[FasdgFaceNode(own, i % n, i / n)] += work->area[i] * values[i];
    any = PETSC_TRUE;
  }
  return any;
}
