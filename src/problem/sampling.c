#include "problem/sampling.h"
#include "kernel/gemm.h"
#include "mesh/pieces.h"
#include <petscdt.h>

void FasdgSample(FasdgFunction function, const char name[], DMFasdgRegion material, size_t N, const PetscReal *x,
                 PetscReal values[], FasdgFault *fault)
{
  const DMFasdgPoints points = {.count = (PetscInt)N, .x = x, .material = material};

  if (function.many) memset(values, 0, N * sizeof(PetscReal));
  for (size_t i = 0; i < (function.many ? 1 : N) && !fault->code; i++) {
    const PetscReal point[3] = {x[i], x[N + i], x[2 * N + i]};
    const PetscErrorCode error = function.many ? function.many(&points, values, function.context)
                                               : function.call(point, values + i, function.context);
    if (error)
      FasdgFaultNote(fault, error, "The function for %s failed at (%g, %g, %g)", name, point[0], point[1], point[2]);
  }
}

void FasdgInnerNodes(const FasdgLevel *level, int32_t e, PetscReal x[])
{
  PetscReal xi[FASDG_MAX_NODES];

  for (int i = 0; i < level->basis.n; i++) xi[i] = level->basis.x[i] * (1 - 1e-12);
  FasdgElementSample(level->grid, e, level->basis.n, xi, -1, x, NULL);
}

static size_t SampleLeaf(const FasdgLeaf *leaf, PetscReal *x, PetscReal *jacobian)
{
  return FasdgElementSample(leaf->level->grid, leaf->e, leaf->level->basis.n, leaf->level->basis.x, -1, x, jacobian);
}

PetscErrorCode FasdgFieldInterpolate(const FasdgMesh *mesh, FasdgFunction function, const char name[], PetscReal u[])
{
  FasdgFault fault = {0};
  PetscReal *x;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(3 * FasdgMeshMostNodes(mesh), &x));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);)
    FasdgSample(function, name, FasdgMaterialOf(leaf.level, leaf.e), SampleLeaf(&leaf, x, NULL), x, u + leaf.offset,
                &fault);
  PetscCall(PetscFree(x));
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFieldCoordinates(const FasdgMesh *mesh, PetscReal *const x[3])
{
  PetscReal *points;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(3 * FasdgMeshMostNodes(mesh), &points));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);) {
    const size_t N = SampleLeaf(&leaf, points, NULL);
    for (int c = 0; c < 3; c++)
      if (x[c]) PetscCall(PetscArraycpy(x[c] + leaf.offset, points + c * N, N));
  }
  PetscCall(PetscFree(points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The quadrature weights times the Jacobian on the tensor grid of a rule. */
static void Weights(const FasdgLeaf *leaf, int n, const PetscReal xi[], const PetscReal w[], PetscReal *jacobian,
                    PetscReal weights[])
{
  const FasdgGrid *grid = leaf->level->grid;
  const PetscBool curved = (PetscBool)(FasdgGridCellShape(grid, leaf->e) == FASDG_CELL_CURVED);
  const size_t N = FasdgNodeCount(grid->dim, n);
  PetscReal normal[3][3];

  if (curved) FasdgElementSample(grid, leaf->e, n, xi, -1, NULL, jacobian);
  for (size_t i = 0; i < N; i++)
    weights[i] = curved ? FasdgCofactors(jacobian, N, i, normal) : grid->shapes[leaf->e].volume / 8;
  for (int k = 0; k < FasdgPlanes(grid->dim, n); k++)
    for (int j = 0; j < n; j++)
      for (int i = 0; i < n; i++) *weights++ *= w[i] * w[j] * (grid->dim == 3 ? w[k] : 2);
}

PetscErrorCode FasdgFieldMass(const FasdgMesh *mesh, PetscReal mass[])
{
  PetscReal *jacobian;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(9 * FasdgMeshMostNodes(mesh), &jacobian));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);)
    Weights(&leaf, leaf.level->basis.n, leaf.level->basis.x, leaf.level->basis.w, jacobian, mass + leaf.offset);
  PetscCall(PetscFree(jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFieldGradient(const FasdgMesh *mesh, const PetscReal u[], PetscReal *const gradient[3])
{
  FasdgContraction along[3];
  const FasdgLevel *level = NULL;
  PetscReal *jacobian, *slopes, normal[3][3];

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(9 * FasdgMeshMostNodes(mesh), &jacobian, 3 * FasdgMeshMostNodes(mesh), &slopes));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);) {
    const int n = leaf.level->basis.n;
    const size_t N = SampleLeaf(&leaf, NULL, jacobian);
    if (mesh->root->dim == 2) PetscCall(PetscArrayzero(slopes + 2 * N, N));
    for (int a = 0; a < mesh->root->dim; a++) {
      if (level != leaf.level)
        along[a] = FasdgContractionMake(FASDG_DOUBLE, a, (int[]){n, n, leaf.level->basis.nz}, n, 0);
      FasdgContract(along + a, leaf.level->basis.D, u + leaf.offset, slopes + a * N);
    }
    level = leaf.level;
    for (size_t i = 0; i < N; i++) {
      const PetscReal inverse = 1 / FasdgCofactors(jacobian, N, i, normal);
      for (int c = 0; c < 3; c++)
        if (gradient[c])
          gradient[c][leaf.offset + i] =
              inverse * (normal[0][c] * slopes[i] + normal[1][c] * slopes[N + i] + normal[2][c] * slopes[2 * N + i]);
    }
  }
  PetscCall(PetscFree2(jacobian, slopes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins the moments of two regions, with the deviation squared. Sums of squares would cancel under a large mean. */
static void Merge(FasdgMoments *sum, FasdgMoments part)
{
  const PetscReal volume = sum->volume + part.volume, step = part.mean - sum->mean;

  if (part.volume == 0) return;
  sum->deviation += part.deviation + step * step * sum->volume * (part.volume / volume);
  sum->mean += step * (part.volume / volume);
  sum->volume = volume;
}

static FasdgMoments Moments(size_t N, const PetscReal weights[], const PetscReal u[], const PetscReal exact[])
{
  FasdgMoments m = {0, 0, 0};

  for (size_t i = 0; i < N; i++) {
    m.volume += weights[i];
    m.mean += weights[i] * (u[i] - exact[i]);
  }
  m.mean /= m.volume;
  for (size_t i = 0; i < N; i++) m.deviation += weights[i] * PetscSqr(u[i] - exact[i] - m.mean);
  return m;
}

static PetscErrorCode MergeRanks(MPI_Comm comm, int count, FasdgMoments m[])
{
  PetscReal(*sums)[2], *squares;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(count, &sums, count, &squares));
  for (int i = 0; i < count; i++) {
    sums[i][0] = m[i].volume;
    sums[i][1] = m[i].volume * m[i].mean;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums[0], 2 * count, MPIU_REAL, MPI_SUM, comm));
  for (int i = 0; i < count; i++)
    squares[i] = m[i].deviation + m[i].volume * PetscSqr(m[i].mean - sums[i][1] / sums[i][0]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, squares, count, MPIU_REAL, MPI_SUM, comm));
  for (int i = 0; i < count; i++) m[i] = (FasdgMoments){sums[i][0], sums[i][1] / sums[i][0], PetscSqrtReal(squares[i])};
  PetscCall(PetscFree2(sums, squares));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgFieldMoments(const FasdgMesh *mesh, const PetscReal u[], FasdgFunction function,
                                 FasdgMoments moments[])
{
  const size_t most = (size_t)FasdgNodeCount(mesh->root->dim, mesh->levels[mesh->count - 1]->basis.n + 1) + 8;
  PetscReal xi[FASDG_MAX_NODES + 1], w[FASDG_MAX_NODES + 1], matrix[(FASDG_MAX_NODES + 1) * FASDG_MAX_NODES];
  PetscReal *work, *weights, *values, *exact;
  const FasdgLevel *level = NULL;
  FasdgTensor tensor;
  FasdgFault fault = {0};

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(moments, mesh->root->pieces));
  PetscCall(PetscCalloc4(9 * most, &work, most, &weights, most, &values, most, &exact));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);) {
    const int n = leaf.level->basis.n + 1;
    if (level != leaf.level) {
      level = leaf.level;
      PetscCall(PetscDTGaussQuadrature(n, -1, 1, xi, w));
      FasdgBasisInterpolation(&level->basis, n, xi, matrix);
      tensor = FasdgTensorMake(FASDG_DOUBLE, mesh->root->dim, n - 1, n, 0);
    }
    Weights(&leaf, n, xi, w, work, weights);
    if (u) FasdgTensorApply(&tensor, (const void *[]){matrix, matrix, matrix}, u + leaf.offset, work, values);
    if (function.call)
      FasdgSample(function, "the exact solution", FasdgMaterialOf(level, leaf.e),
                  FasdgElementSample(level->grid, leaf.e, n, xi, -1, work, NULL), work, exact, &fault);
    Merge(moments + FasdgPieceOf(level, leaf.e), Moments(FasdgNodeCount(mesh->root->dim, n), weights, values, exact));
  }
  PetscCall(PetscFree4(work, weights, values, exact));
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscCall(MergeRanks(mesh->comm, (int)mesh->root->pieces, moments));
  PetscFunctionReturn(PETSC_SUCCESS);
}
