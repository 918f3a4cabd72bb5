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
  Coefficient *nu, *kappa; /* NULL for 1 and 0 */
  Coefficient *held;       /* a point is essential if this is 0 at its centre; NULL for the whole boundary */
  PetscReal robin;         /* alpha on the plane x = 1 */
  PetscBool uniform;       /* all cells have the matrix of the first */
} Application;

/* The Gauss rule in a cell, or on one of its faces, and room for a cell's geometry there. */
typedef struct {
  PetscQuadrature quadrature;
  PetscTabulation basis;
  PetscReal *x, *J, *inverse, *det, *rows;
} CellRule;

static inline PetscErrorCode MarkEssential(DM dm, const Application *app, DMLabel label)
{
  PetscInt first, end, depth;

  PetscFunctionBegin;
  if (!app->held) PetscCall(DMPlexMarkBoundaryFaces(dm, 1, label));
  PetscCall(DMPlexGetChart(dm, &first, &end));
  for (PetscInt point = first; point < end && app->held; point++) {
    PetscReal x[3], volume;
    PetscCall(DMPlexGetPointDepth(dm, point, &depth));
    if (depth != 0 && depth != 2) continue;
    PetscCall(DMPlexComputeCellGeometryFVM(dm, point, &volume, x, NULL));
    if (PetscAbsReal(app->held(x)) < 1e-9) PetscCall(DMLabelSetValue(label, point, 1));
  }
  PetscCall(DMPlexLabelComplete(dm, label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ApplicationCreateDM(const Application *app, DM *dm)
{
  const PetscInt one = 1;
  DMLabel label;
  PetscFE fe;
  DM distributed;

  PetscFunctionBegin;
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetType(*dm, DMPLEX));
  PetscCall(DMPlexDistributeSetDefault(*dm, PETSC_FALSE)); /* faces between ranks would pass for boundaries */
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(DMGetCoordinatesLocalSetUp(*dm));
  PetscCall(DMCreateLabel(*dm, "held"));
  PetscCall(DMGetLabel(*dm, "held", &label));
  PetscCall(MarkEssential(*dm, app, label));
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
  PetscCall(PetscFECreateDefault(PETSC_COMM_SELF, 3, 1, PETSC_FALSE, NULL, PETSC_DETERMINE, &fe));
  PetscCall(DMSetField(*dm, 0, NULL, (PetscObject)fe));
  PetscCall(PetscFEDestroy(&fe));
  PetscCall(DMCreateDS(*dm));
  PetscCall(DMGetLabel(*dm, "held", &label));
  PetscCall(DMAddBoundary(*dm, DM_BC_ESSENTIAL, "held", label, 1, &one, 0, 0, NULL, NULL, NULL, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A face's rule is the cell's, pressed flat. The face is -1 for none. */
static inline PetscErrorCode CreateCellRule(PetscFE fe, int face, CellRule *rule)
{
  const PetscReal *points, *weights;
  PetscReal *x, *w;
  PetscQuadrature own;
  PetscInt N;

  PetscFunctionBegin;
  PetscCall(PetscFEGetQuadrature(fe, &own));
  PetscCall(PetscQuadratureGetData(own, NULL, NULL, &N, &points, &weights));
  PetscCall(PetscMalloc1(3 * N, &x));
  PetscCall(PetscMalloc1(N, &w));
  for (PetscInt i = 0; i < 3 * N; i++) x[i] = face >= 0 && i % 3 == face / 2 ? 2 * (face & 1) - 1 : points[i];
  for (PetscInt i = 0; i < N; i++) w[i] = weights[i] / (face < 0 ? 1 : 2);
  PetscCall(PetscQuadratureCreate(PETSC_COMM_SELF, &rule->quadrature));
  PetscCall(PetscQuadratureSetData(rule->quadrature, 3, 1, N, x, w));
  PetscCall(PetscFECreateTabulation(fe, 1, N, x, 1, &rule->basis));
  PetscCall(PetscMalloc5(3 * N, &rule->x, 9 * N, &rule->J, 9 * N, &rule->inverse, N, &rule->det,
                         4 * N * rule->basis->Nb, &rule->rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds B^T B, where B has the weighted slopes and values at each point as rows. */
static inline PetscErrorCode AddIntegrals(DM dm, PetscInt cell, const Application *app, int face, const CellRule *rule,
                                          PetscScalar matrix[])
{
  const PetscBLASInt n = (PetscBLASInt)rule->basis->Nb, rows = (PetscBLASInt)(4 * rule->basis->Np);
  const PetscReal *w, one = 1;

  PetscFunctionBegin;
  PetscCall(PetscQuadratureGetData(rule->quadrature, NULL, NULL, NULL, NULL, &w));
  PetscCall(DMPlexComputeCellGeometryFEM(dm, cell, rule->quadrature, rule->x, rule->J, rule->inverse, rule->det));
  for (size_t q = 0; q < (size_t)rule->basis->Np; q++) {
    const PetscReal *x = rule->x + 3 * q, *inverse = rule->inverse + 9 * q, weight = w[q] * PetscAbsReal(rule->det[q]);
    PetscReal nu = app->nu ? app->nu(x) : 1, kappa = app->kappa ? app->kappa(x) : 0;
    if (face >= 0 && x[0] < 1 - 1e-9) PetscFunctionReturn(PETSC_SUCCESS);
    if (face >= 0) nu = 0, kappa = app->robin * PetscAbsReal(inverse[face / 2 * (size_t)3]);
    for (size_t b = 0; b < (size_t)n; b++) {
      const PetscReal *slope = rule->basis->T[1] + 3 * (q * n + b);
      for (size_t c = 0; c < 3; c++)
        rule->rows[(4 * q + c) * n + b] =
            PetscSqrtReal(weight * nu) *
            (inverse[c] * slope[0] + inverse[3 + c] * slope[1] + inverse[6 + c] * slope[2]);
      rule->rows[(4 * q + 3) * n + b] = PetscSqrtReal(weight * kappa) * rule->basis->T[0][q * n + b];
    }
  }
  BLASgemm_("N", "T", &n, &n, &rows, &one, rule->rows, &n, rule->rows, &n, &one, matrix, &n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ApplicationAssemble(DM dm, const Application *app, Mat A)
{
  const int count = app->robin > 0 ? 7 : 1;
  PetscInt first, end, n;
  PetscScalar *matrix;
  CellRule rules[7];
  PetscFE fe;

  PetscFunctionBegin;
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
