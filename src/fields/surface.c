#include "fields/surface.h"
#include "kernel/array.h"

static PetscBool IsSelected(const PetscBool selected[], const FasdgLeaf *leaf, int face)
{
  const int32_t boundary = FASDG_BOUNDARY - FasdgGridAcross(leaf->level->grid, leaf->e, face);

  return (PetscBool)(boundary >= 0 && selected[boundary]);
}

PetscErrorCode FasdgSurfaceIntegrate(const FasdgMesh *mesh, const PetscBool selected[], const PetscReal u[],
                                     PetscReal sums[4])
{
  FasdgFaceGeometry *g;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(sums, 4));
  PetscCall(PetscMalloc1(1, &g));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);)
    for (int face = 0; face < mesh->root->faces; face++) {
      if (!IsSelected(selected, &leaf, face)) continue;
      const int n = leaf.level->basis.n, N = n * leaf.level->basis.nz;
      const FasdgFaceNodes nodes = FasdgFaceNodesMake(n, face, 0);
      FasdgFaceGeometryCompute(leaf.level, leaf.e, face, g);
      for (int i = 0; i < N; i++) {
        const PetscReal part = g->area[i] * (u ? u[leaf.offset + FasdgFaceNode(nodes, i % n, i / n)] : 1);
        for (int c = 0; c < 3; c++) sums[c] += part * g->normal[c * N + i];
        sums[3] += part;
      }
    }
  PetscCall(PetscFree(g));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 4, MPIU_REAL, MPI_SUM, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The flux through a face if its data were zero: nu du/dn - sigma u where it is Dirichlet, and else -alpha u - loss. */
static PetscReal FaceFlux(const FasdgOperator *op, int32_t e, int face, const PetscReal u[], FasdgFaceGeometry *g,
                          FasdgFault *fault)
{
  const FasdgBasis *basis = &op->level->basis;
  const int n = basis->n, N = n * basis->nz, a = face / 2, stride[3] = {1, n, n * n};
  const FasdgFaceNodes nodes = FasdgFaceNodesMake(n, face, 0);
  const PetscBool dirichlet = (PetscBool)(FasdgOperatorFace(op, FASDG_ALL, e, face).theta > 0);
  PetscReal sigma[FASDG_MAX_NODES * FASDG_MAX_NODES], loss[2 * FASDG_MAX_NODES * FASDG_MAX_NODES], flux = 0;

  FasdgFaceGeometryCompute(op->level, e, face, g);
  FasdgFaceMetricCompute(op, e, face, g);
  if (!FasdgBoundarySampleLoss(op->equation.conditions + (g->boundary - op->level->grid->root->boundaries), g, n, face,
                               u, loss, fault))
    flux = NAN;
  FasdgOperatorSigma(op, e, face, g->metric, N, (FasdgFaceNodes){0, {1, n}}, sigma);
  for (int i = 0; i < N; i++) {
    const int node = FasdgFaceNode(nodes, i % n, i / n);
    flux -= sigma[i] * u[node] + g->area[i] * loss[i];
    for (int b = 0; dirichlet && b < FASDG_DIMENSION(basis->dim); b++) {
      const int at = node / stride[b] % n;
      PetscReal slope = 0;
      for (int j = 0; j < n; j++) slope += basis->D[at + n * j] * u[node + (j - at) * stride[b]];
      flux += (face & 1 ? slope : -slope) * FasdgOperatorNu(op, e, node) *
              g->metric[FasdgMetricTerm(basis->dim, a, b) * N + i] / basis->w[0];
    }
  }
  return flux;
}

PetscErrorCode FasdgSurfaceFlux(FasdgProblem *problem, const PetscBool selected[], const PetscReal u[], PetscReal *flux)
{
  const FasdgMesh *mesh = problem->mesh;
  FasdgBoundaryFunction *data;
  FasdgFaceGeometry *work;
  FasdgFault fault = {0};
  PetscReal *load;

  PetscFunctionBegin;
  PetscCall(FasdgProblemSetUp(problem));
  PetscCall(PetscCalloc3(mesh->root->boundary_count, &data, 1, &work, FasdgMeshMostNodes(mesh), &load));
  for (PetscInt i = 0; i < mesh->root->boundary_count; i++)
    if (selected[i]) data[i] = problem->boundary_values[i];
  *flux = 0;
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);) {
    const FasdgOperator *op = problem->operators[leaf.l];
    for (int face = 0; face < mesh->root->faces; face++)
      if (IsSelected(selected, &leaf, face)) *flux += FaceFlux(op, leaf.e, face, u + leaf.offset, work, &fault);
    if (!FasdgBoundaryAddLoad(op, data, PETSC_FALSE, leaf.e, work, load, &fault)) continue;
    *flux += FasdgArraySum(FASDG_DOUBLE, leaf.level->nodes, load);
    FasdgArrayZero(FASDG_DOUBLE, leaf.level->nodes, load);
  }
  PetscCall(PetscFree3(data, work, load));
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, flux, 1, MPIU_REAL, MPI_SUM, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
