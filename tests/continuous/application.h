/* A program's own continuous elements, built on PETSc alone. The options database describes its mesh and its element.

   It assembles by matrix products, since PETSc's own routines take seconds for a cell of degree 6. */
#ifndef FASDG_TESTS_APPLICATION_H
#define FASDG_TESTS_APPLICATION_H

#include "base/compat.h"
#include <petscblaslapack.h>
#include <petscdmplex.h>
#include <petscfe.h>

typedef PetscReal Coefficient(const PetscReal x[3]);

typedef struct {
  Coefficient *nu, *kappa;    /* NULL for 1 and 0 */
  Coefficient *held;          /* a point is essential if this is 0 at its centre; NULL for the whole boundary */
  PetscReal robin;            /* alpha on the plane x = 1 */
  PetscBool uniform;          /* all cells have the matrix of the first */
  const PetscReal (*root)[3]; /* nu is multiplied by the tensor root^T root, unless this is NULL */
  PetscBool vector;           /* there are as many components as dimensions */
  PetscReal poisson;          /* the ratio of an elastic vector field, with nu as its shear modulus; 0 for none */
  PetscBool slips;            /* the box's walls hold only the normal component */
} Application;

/* The Gauss rule in a cell, or on one of its faces, and room for a cell's geometry there. */
typedef struct {
  PetscQuadrature quadrature;
  PetscTabulation basis;
  PetscReal *x, *J, *inverse, *det, *rows;
} CellRule;

static inline PetscErrorCode MarkEssential(DM dm, const Application *app, DMLabel label)
{
  PetscInt first, end, depth, dim;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  if (!app->held) PetscCall(DMPlexMarkBoundaryFaces(dm, 1, label));
  PetscCall(DMPlexGetChart(dm, &first, &end));
  for (PetscInt point = first; point < end && app->held; point++) {
    PetscReal x[3] = {0}, volume;
    PetscCall(DMPlexGetPointDepth(dm, point, &depth));
    if (depth != 0 && depth != dim - 1) continue;
    PetscCall(DMPlexComputeCellGeometryFVM(dm, point, &volume, x, NULL));
    if (PetscAbsReal(app->held(x)) < 1e-9) PetscCall(DMLabelSetValue(label, point, 1));
  }
  PetscCall(DMPlexLabelComplete(dm, label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscReal WallX(const PetscReal x[3])
{
  return x[0] * (1 - x[0]);
}

static inline PetscReal WallY(const PetscReal x[3])
{
  return x[1] * (1 - x[1]);
}

static inline PetscReal WallZ(const PetscReal x[3])
{
  return x[2] * (1 - x[2]);
}

static inline PetscErrorCode ApplicationCreateDM(const Application *app, DM *dm)
{
  static const char *const names[3] = {"held", "held y", "held z"};
  Coefficient *const walls[3] = {WallX, WallY, WallZ};
  const PetscInt one = 1;
  PetscInt dim;
  DMLabel label;
  PetscFE fe;
  DM distributed;

  PetscFunctionBegin;
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetType(*dm, DMPLEX));
  PetscCall(DMPlexDistributeSetDefault(*dm, PETSC_FALSE)); /* faces between ranks would pass for boundaries */
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(DMGetCoordinatesLocalSetUp(*dm));
  PetscCall(DMGetDimension(*dm, &dim));
  const PetscInt labels = app->slips ? PetscMin(dim, 3) : 1;
  for (PetscInt c = 0; c < labels; c++) {
    PetscCall(DMCreateLabel(*dm, names[c]));
    PetscCall(DMGetLabel(*dm, names[c], &label));
    PetscCall(MarkEssential(*dm, app->slips ? &(Application){.held = walls[c]} : app, label));
  }
#if defined(PETSC_USE_64BIT_INDICES) /* Debian gives this PETSc a Scotch of 32 bits, which then corrupts the heap */
  PetscPartitioner partitioner;
  PetscCall(DMPlexGetPartitioner(*dm, &partitioner));
  PetscCall(PetscPartitionerSetType(partitioner, PETSCPARTITIONERSIMPLE));
#endif
  PetscCall(DMPlexDistribute(*dm, 0, NULL, &distributed));
  if (distributed) {
    PetscCall(DMDestroy(dm));
    *dm = distributed;
  }
  PetscCall(DMGetCoordinatesLocalSetUp(*dm));
  PetscCall(PetscFECreateDefault(PETSC_COMM_SELF, dim, app->vector ? dim : 1, PETSC_FALSE, NULL, PETSC_DETERMINE, &fe));
  PetscCall(DMSetField(*dm, 0, NULL, (PetscObject)fe));
  PetscCall(PetscFEDestroy(&fe));
  PetscCall(DMCreateDS(*dm));
  for (PetscInt c = 0; c < labels; c++) {
    PetscCall(DMGetLabel(*dm, names[c], &label));
    PetscCall(DMAddBoundary(*dm, DM_BC_ESSENTIAL, names[c], label, 1, &one, 0, app->slips, &c, NULL, NULL, NULL, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline size_t RowsOfPoint(PetscTabulation basis)
{
  return (size_t)(basis->cdim + 1) * basis->Nc + 1;
}

/* A face's rule is the cell's, pressed flat. The face is -1 for none. */
static inline PetscErrorCode CreateCellRule(PetscFE fe, int face, CellRule *rule)
{
  const PetscReal *points, *weights;
  PetscReal *x, *w;
  PetscQuadrature own;
  PetscInt N, dim;

  PetscFunctionBegin;
  PetscCall(PetscFEGetQuadrature(fe, &own));
  PetscCall(PetscQuadratureGetData(own, &dim, NULL, &N, &points, &weights));
  PetscCall(PetscMalloc1(dim * N, &x));
  PetscCall(PetscMalloc1(N, &w));
  for (PetscInt i = 0; i < dim * N; i++) x[i] = face >= 0 && i % dim == face / 2 ? 2 * (face & 1) - 1 : points[i];
  for (PetscInt i = 0; i < N; i++) w[i] = weights[i] / (face < 0 ? 1 : 2);
  PetscCall(PetscQuadratureCreate(PETSC_COMM_SELF, &rule->quadrature));
  PetscCall(PetscQuadratureSetData(rule->quadrature, dim, 1, N, x, w));
  PetscCall(PetscFECreateTabulation(fe, 1, N, x, 1, &rule->basis));
  PetscCall(PetscMalloc5(3 * N, &rule->x, 9 * N, &rule->J, 9 * N, &rule->inverse, N, &rule->det,
                         RowsOfPoint(rule->basis) * N * rule->basis->Nb, &rule->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The terms whose squares sum to the energy of basis function b at point q. They lie `Nb` apart. */
static inline void FillColumn(const Application *app, const CellRule *rule, size_t q, size_t b, PetscReal nu,
                              PetscReal kappa)
{
  const size_t dim = (size_t)rule->basis->cdim, components = (size_t)rule->basis->Nc, n = (size_t)rule->basis->Nb;
  const PetscReal *inverse = rule->inverse + dim * dim * q, *slope = rule->basis->T[1] + dim * components * (q * n + b);
  PetscReal gradient[3][3] = {{0}}, divergence = 0, *out = rule->rows + RowsOfPoint(rule->basis) * q * n + b;

  for (size_t c = 0; c < components; c++)
    for (size_t k = 0; k < dim * dim; k++) gradient[c][k % dim] += inverse[k] * slope[dim * c + k / dim];
  for (size_t c = 0; c < components; c++, out += n) {
    for (size_t i = 0; i < dim; i++, out += n) {
      const PetscReal *g = gradient[c], *root = app->root ? app->root[i] : NULL;
      *out = sqrt(nu) * (app->poisson > 0 ? (g[i] + gradient[i][c]) / sqrt(2)
                         : root           ? root[0] * g[0] + root[1] * g[1] + root[2] * g[2]
                                          : g[i]);
    }
    *out = sqrt(kappa) * rule->basis->T[0][(q * n + b) * components + c];
    divergence += gradient[c][c];
  }
  *out = sqrt(2 * nu * app->poisson / (1 - 2 * app->poisson)) * divergence;
}

/* Adds B^T B, where B has those for all points as rows. */
static inline PetscErrorCode AddIntegrals(DM dm, PetscInt cell, const Application *app, int face, const CellRule *rule,
                                          PetscScalar matrix[])
{
  const PetscBLASInt n = (PetscBLASInt)rule->basis->Nb,
                     rows = (PetscBLASInt)(RowsOfPoint(rule->basis) * rule->basis->Np);
  const size_t dim = (size_t)rule->basis->cdim;
  const PetscReal *w, one = 1;

  PetscFunctionBegin;
  PetscCall(PetscQuadratureGetData(rule->quadrature, NULL, NULL, NULL, NULL, &w));
  PetscCall(DMPlexComputeCellGeometryFEM(dm, cell, rule->quadrature, rule->x, rule->J, rule->inverse, rule->det));
  for (size_t q = 0; q < (size_t)rule->basis->Np; q++) {
    const PetscReal x[3] = {rule->x[dim * q], rule->x[dim * q + 1], dim == 3 ? rule->x[dim * q + 2] : 0};
    const PetscReal weight = w[q] * PetscAbsReal(rule->det[q]);
    PetscReal nu = app->nu ? app->nu(x) : 1, kappa = app->kappa ? app->kappa(x) : 0;
    if (face >= 0 && x[0] < 1 - 1e-9) PetscFunctionReturn(PETSC_SUCCESS);
    if (face >= 0) nu = 0, kappa = app->robin * PetscAbsReal(rule->inverse[dim * (dim * q + face / 2)]);
    for (size_t b = 0; b < (size_t)n; b++) FillColumn(app, rule, q, b, weight * nu, weight * kappa);
  }
  BLASgemm_("N", "T", &n, &n, &rows, &one, rule->rows, &n, rule->rows, &n, &one, matrix, &n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ApplicationAssemble(DM dm, const Application *app, Mat A)
{
  PetscInt first, end, n, dim;
  PetscScalar *matrix;
  CellRule rules[7];
  PetscFE fe;

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  const int count = app->robin > 0 ? (dim == 3 ? 7 : 5) : 1;
  PetscCall(DMGetField(dm, 0, NULL, (PetscObject *)&fe));
  PetscCall(PetscFEGetDimension(fe, &n));
  PetscCall(PetscMalloc1(n * n, &matrix));
  for (int r = 0; r < count; r++) PetscCall(CreateCellRule(fe, r - 1, rules + r));
  PetscCall(MatZeroEntries(A));
  PetscCall(DMPlexGetHeightStratum(dm, 0, &first, &end));
  for (PetscInt cell = first; cell < end; cell++) {
    if (cell == first || !app->uniform) {
      PetscCall(PetscArrayzero(matrix, n * n));
      for (int r = 0; r < count; r++) PetscCall(AddIntegrals(dm, cell, app, r - 1, rules + r, matrix));
    }
    PetscCall(DMPlexMatSetClosure(dm, NULL, NULL, A, cell, matrix, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  for (CellRule *rule = rules; rule < rules + count; rule++) {
    PetscCall(PetscFree5(rule->x, rule->J, rule->inverse, rule->det, rule->rows));
    PetscCall(PetscTabulationDestroy(&rule->basis));
    PetscCall(PetscQuadratureDestroy(&rule->quadrature));
  }
  PetscCall(PetscFree(matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
