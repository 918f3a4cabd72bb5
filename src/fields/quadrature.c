#include "fields/quadrature.h"
#include <petscdt.h>

typedef struct {
  PetscReal xi[FASDG_MAX_RULE], w[FASDG_MAX_RULE], wz[FASDG_MAX_RULE];
} Rule;

static PetscErrorCode MakeMatrices(FasdgQuadrature *q, const Rule *rule)
{
  const FasdgBasis *basis = &q->level->basis;
  const int n = basis->n, nz = basis->nz, m = q->m;

  PetscFunctionBegin;
  PetscCall(FasdgAllocate(3 * sizeof(PetscReal) * m * n, &q->matrices));
  q->values = q->matrices;
  q->tests = q->values + (size_t)m * n;
  q->slopes = q->tests + (size_t)m * n;
  FasdgBasisInterpolation(basis, m, rule->xi, q->values);
  for (int j = 0; j < n; j++)
    for (int i = 0; i < m; i++) {
      q->tests[j + n * i] = q->values[i + m * j];
      for (int k = 0; k < n; k++) q->slopes[j + n * i] -= q->values[i + m * k] * basis->D[k + n * j];
    }
  for (int a = 0; a < basis->dim; a++) {
    q->along[a] = FasdgContractionMake(FASDG_DOUBLE, a, (int[]){n, n, nz}, n, 0);
    q->back[a] = FasdgContractionMake(FASDG_DOUBLE, a, (int[]){n, n, nz}, n, 1);
    for (int add = 0; add < 2; add++)
      q->down[a][add] = FasdgContractionMake(FASDG_DOUBLE, a, (int[]){m, a > 0 ? m : n, a > 1 ? m : nz}, n, add);
  }
  q->up = FasdgTensorMake(FASDG_DOUBLE, basis->dim, n, m, 0);
  for (int a = 0; a < basis->dim - 1; a++) {
    q->face_up[a] = FasdgContractionMake(FASDG_DOUBLE, a, (int[]){a ? m : n, nz, 1}, m, 0);
    q->face_down[a] = FasdgContractionMake(FASDG_DOUBLE, a, (int[]){m, a ? m : nz, 1}, n, 0);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FillBlock(const FasdgQuadrature *q, const Rule *rule, int32_t e, PetscReal *jacobian)
{
  const size_t m = q->m, M = q->points;
  PetscReal *volume = (PetscReal *)FasdgQuadratureVolume(q, e), normal[3][3];

  FasdgElementSample(q->level->grid, e, q->m, rule->xi, -1, NULL, jacobian);
  for (size_t i = 0; i < M; i++) {
    const PetscReal w = rule->w[i % m] * rule->w[i / m % m] * rule->wz[i / (m * m)];
    const PetscReal mass = w * FasdgCofactors(jacobian, M, i, normal);
    for (int term = 0; term < 9; term++) volume[term * M + i] = w * normal[term / 3][term % 3];
    volume[FASDG_WEIGHT * M + i] = mass;
    volume[FASDG_INVERSE_WEIGHT * M + i] = 1 / mass;
  }
  for (int face = 0; face < q->level->grid->faces; face++) {
    PetscReal *surface = (PetscReal *)FasdgQuadratureFace(q, e, face);
    const PetscReal *along = normal[face / 2];
    FasdgElementSample(q->level->grid, e, q->m, rule->xi, face, NULL, jacobian);
    for (size_t i = 0; i < q->plane; i++) {
      FasdgCofactors(jacobian, q->plane, i, normal);
      const PetscReal size = PetscSqrtReal(PetscSqr(along[0]) + PetscSqr(along[1]) + PetscSqr(along[2]));
      for (int c = 0; c < 3; c++) surface[c * q->plane + i] = (face & 1 ? along[c] : -along[c]) / size;
      surface[3 * q->plane + i] = rule->w[i % m] * rule->wz[i / m] * size;
    }
  }
}

static PetscErrorCode MakeBlocks(FasdgQuadrature *q, const Rule *rule)
{
  const FasdgGrid *grid = q->level->grid;
  FasdgTable kinds = {.size = 2 * sizeof(int32_t)};
  PetscReal *jacobian;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(FasdgGridLocal(grid), &q->block));
  for (int32_t e = 0; e < FasdgGridLocal(grid); e++) {
    const int32_t kind[2] = {grid->octants[e].tree, FasdgGridCellShape(grid, e) == FASDG_CELL_CURVED ? e : -1};
    q->block[e] = -1;
    if (!q->level->twig[e]) PetscCall(FasdgTableAdd(&kinds, kind, q->block + e));
  }
  PetscCall(FasdgAllocate(kinds.count * q->size * sizeof(PetscReal), &q->blocks));
  PetscCall(FasdgTableClear(&kinds));
  PetscCall(PetscMalloc1(9 * q->points, &jacobian));
  for (int32_t e = 0, done = 0; e < FasdgGridLocal(grid); e++) {
    if (q->block[e] != done) continue;
    FillBlock(q, rule, e, jacobian);
    done++;
  }
  PetscCall(PetscFree(jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LocateBoundary(FasdgQuadrature *q, const Rule *rule)
{
  const FasdgGrid *grid = q->level->grid;
  const size_t each = grid->faces, faces = each * grid->active;
  int32_t count = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(faces, &q->boundary));
  for (size_t f = 0; f < faces; f++)
    q->boundary[f] =
        !q->level->twig[f / each] && FasdgGridAcross(grid, (int32_t)(f / each), (int)(f % each)) <= FASDG_BOUNDARY
            ? count++
            : -1;
  PetscCall(FasdgAllocate(3 * q->plane * count * sizeof(PetscReal), &q->x));
  for (size_t f = 0; f < faces; f++)
    if (q->boundary[f] >= 0)
      FasdgElementSample(grid, (int32_t)(f / each), q->m, rule->xi, (int)(f % each),
                         q->x + 3 * q->plane * q->boundary[f], NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgQuadratureCreate(const FasdgLevel *level, FasdgRuleKind kind, FasdgQuadrature **result)
{
  const int n = level->basis.n, m = kind == FASDG_NODAL ? n : 3 * (n - 1) / 2 + 1;
  FasdgQuadrature *q;
  Rule rule;

  PetscFunctionBegin;
  if (kind == FASDG_NODAL) {
    PetscCall(PetscArraycpy(rule.xi, level->basis.x, n));
    PetscCall(PetscArraycpy(rule.w, level->basis.w, n));
  } else PetscCall(PetscDTGaussQuadrature(m, -1, 1, rule.xi, rule.w));
  for (int k = 0; k < m; k++) rule.wz[k] = level->grid->dim == 3 ? rule.w[k] : 2;
  PetscCall(PetscNew(result));
  q = *result;
  q->level = level;
  q->m = m;
  q->plane = (size_t)m * FasdgPlanes(level->grid->dim, m);
  q->points = q->plane * m;
  q->size = FASDG_VOLUME_TERMS * q->points + 4 * q->plane * level->grid->faces;
  PetscCall(MakeMatrices(q, &rule));
  PetscCall(MakeBlocks(q, &rule));
  PetscCall(LocateBoundary(q, &rule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgQuadratureDestroy(FasdgQuadrature **q)
{
  PetscFunctionBegin;
  if (!*q) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFree((*q)->block));
  PetscCall(PetscFree((*q)->blocks));
  PetscCall(PetscFree((*q)->boundary));
  PetscCall(PetscFree((*q)->x));
  PetscCall(PetscFree((*q)->matrices));
  PetscCall(PetscFree(*q));
  PetscFunctionReturn(PETSC_SUCCESS);
}
