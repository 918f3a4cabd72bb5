// TEST ranks=1,3 heap=fast
/* PETSc's operations on each kind of our matrices, against the same on a plain AIJ matrix of their products with the
   unit vectors. */
#include "plugin/mat/system.h"
#include "problems.h"
#include <petsc/private/petscimpl.h>

#define SMALL "-dm_fasdg_faces 2,1,1 -dm_fasdg_levels p1,p2 "
#define SMALL_LOCAL                                                                                                    \
  "-dm_fasdg_faces 3,1,1 -dm_fasdg_levels p1,h -dm_fasdg_local_levels 1 -dm_fasdg_refine_boundary xmin "
#define FLOATING "-dm_fasdg_neumann all "
#define FROZEN "-dm_fasdg_coupling frozen "
#define AIJ "-dm_mat_type aij "

/* The last has had its values from a matrix that knows no null space. */
typedef enum { SCALAR, STRESS, JACOBIAN, FOREIGN } Kind;

typedef enum {
  NOTHING,
  SCALE,
  SHIFT,
  ADD_DIAGONAL,
  SET_DIAGONAL,
  SCALE_ROWS,
  SCALE_SIDES,
  ZERO_ROWS,
  ZERO_CROSS,
  ZERO,
  ADD_MASS,
  ADD_OWN,
  ADD_AIJ,
  ADD_TWICE,
  COPY_OWN,
  COPY_AIJ,
  ASSEMBLE,
  EDITS
} Edit;

/* What the edits take. X is of the kind under test, and `plain` is a copy. */
typedef struct {
  Mat X, plain, mass;
  Vec d, e;
} Operands;

static PetscErrorCode Factor(const PetscReal x[3], PetscScalar u, PetscScalar *nu, PetscScalar *slope, void *context)
{
  *nu = 1 + u * u;
  *slope = 2 * u;
  return PETSC_SUCCESS;
}

static PetscErrorCode Varying(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = *(PetscReal *)context * (1 + x[0] * x[1]);
  return PETSC_SUCCESS;
}

/* The vector is the bulk coefficient, or the point of a Jacobian. */
static PetscErrorCode Create(Kind kind, DM dm, Vec u, Mat *A)
{
  SNES snes;

  PetscFunctionBegin;
  PetscCall(kind == STRESS ? DMFasdgCreateStressMatrix(dm, u, A) : DMCreateMatrix(dm, A));
  if (kind != JACOBIAN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMFasdgSetNonlinearDiffusivity(dm, Factor, NULL));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(DMFasdgSetUpSNES(dm, snes));
  PetscCall(SNESComputeJacobian(snes, u, *A, *A));
  PetscCall(SNESDestroy(&snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rough(Mat A, unsigned seed, Vec *v)
{
  Vec like;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, &like, NULL));
  PetscCall(RandomVec(like, seed, v));
  PetscCall(VecDestroy(&like));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal(Mat A, Vec x, Vec y)
{
  return MatGetDiagonal(A, y);
}

static PetscErrorCode CheckAlike(const char name[], PetscErrorCode (*apply)(Mat, Vec, Vec), Mat A, Mat plain,
                                 PetscReal tolerance)
{
  Vec x, y[2];

  PetscFunctionBegin;
  PetscCall(Rough(A, 1, &x));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDuplicate(x, y + i));
    PetscCall(apply(i ? plain : A, x, y[i]));
    PetscCall(VecAXPY(y[i], 1e-3, x)); /* gives the zero matrix a size */
  }
  PetscCall(CheckSame(name, y[0], y[1], tolerance));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(y + i));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The flag must be true, and the constants must be the null space if and only if they should. */
static PetscErrorCode CheckDescription(const char name[], Mat A, Mat plain, Kind kind)
{
  PetscBool known, symmetric;
  PetscReal size, defect;
  MatNullSpace space;
  Vec x, y;
  Mat skew;

  PetscFunctionBegin;
  PetscCall(MatNorm(plain, NORM_INFINITY, &size));
  PetscCall(MatTranspose(plain, MAT_INITIAL_MATRIX, &skew));
  PetscCall(MatAXPY(skew, -1, plain, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(skew, NORM_INFINITY, &defect));
  PetscCall(MatDestroy(&skew));
  PetscCall(MatIsSymmetricKnown(A, &known, &symmetric));
  CHECK(!known || symmetric == (defect <= 1e-12 * size), "%s: the symmetry flag is wrong", name);
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecSet(x, 1));
  for (int transpose = 0; transpose < 2; transpose++) {
    PetscCall((transpose ? MatMultTranspose : MatMult)(plain, x, y));
    PetscCall(VecNorm(y, NORM_INFINITY, &defect));
    PetscCall((transpose ? MatGetTransposeNullSpace : MatGetNullSpace)(A, &space));
    CHECK(!space || defect <= 1e-8 * size, "%s: the constants are no null space", name);
    CHECK(space || kind != SCALAR || !size || defect > 1e-12 * size, "%s: the null space is missing", name);
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Jacobian's products are difference quotients. */
static PetscErrorCode CheckMatrix(const char name[], Mat A, Mat plain, Kind kind)
{
  const PetscReal tolerance = kind == JACOBIAN ? 1e-7 : 1e-12;
  PetscBool has;

  PetscFunctionBegin;
  PetscCall(CheckAlike(name, MatMult, A, plain, tolerance));
  PetscCall(MatHasOperation(A, MATOP_MULT_TRANSPOSE, &has));
  if (has) PetscCall(CheckAlike(name, MatMultTranspose, A, plain, tolerance));
  PetscCall(MatHasOperation(A, MATOP_GET_DIAGONAL, &has));
  CHECK(has || kind == STRESS, "%s: there is no diagonal", name);
  if (has) PetscCall(CheckAlike(name, GetDiagonal, A, plain, tolerance));
  PetscCall(CheckDescription(name, A, plain, kind));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows are named by one rank, which does not own them all. The load is b. */
static PetscErrorCode Apply(Edit edit, Mat A, Mat own, const Operands *o, Vec b)
{
  const PetscInt count = PetscGlobalRank ? 0 : 3, rows[] = {0, 5, 15};

  switch (edit) {
  case SCALE: return MatScale(A, -2.5);
  case SHIFT: return MatShift(A, 0.3);
  case ADD_DIAGONAL: return MatDiagonalSet(A, o->d, ADD_VALUES);
  case SET_DIAGONAL: return MatDiagonalSet(A, o->d, INSERT_VALUES);
  case SCALE_ROWS: return MatDiagonalScale(A, o->d, NULL);
  case SCALE_SIDES: return MatDiagonalScale(A, o->e, o->e);
  case ZERO_ROWS: return MatZeroRows(A, count, rows, 2, o->d, b);
  case ZERO_CROSS: return MatZeroRowsColumns(A, count, rows, 2, o->d, b);
  case ZERO: return MatZeroEntries(A);
  case ADD_MASS: return MatAXPY(A, 7, o->mass, DIFFERENT_NONZERO_PATTERN);
  case ADD_OWN: return MatAXPY(A, 0.5, own, SAME_NONZERO_PATTERN);
  case ADD_AIJ: return MatAXPY(A, 0.5, o->plain, DIFFERENT_NONZERO_PATTERN);
  case ADD_TWICE: return MatAXPY(A, 2, A, SAME_NONZERO_PATTERN);
  case COPY_OWN: return MatCopy(own, A, SAME_NONZERO_PATTERN);
  case COPY_AIJ: return MatCopy(o->plain, A, DIFFERENT_NONZERO_PATTERN);
  case ASSEMBLE: return MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY) || MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY);
  default: return PETSC_SUCCESS;
  }
}

static PetscErrorCode EditBoth(const char name[], Edit edit, Mat A, Mat plain, const Operands *o, Kind kind)
{
  Vec b[2];

  PetscFunctionBegin;
  if (kind == STRESS && edit == SET_DIAGONAL) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < 2; i++) {
    PetscCall(Rough(A, 5, b + i));
    PetscCall(Apply(edit, i ? plain : A, i ? o->plain : o->X, o, b[i]));
  }
  PetscCall(CheckSame(name, b[0], b[1], kind == JACOBIAN ? 1e-7 : 1e-12));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(b + i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With all entries, so that none is ever new. */
static PetscErrorCode Probe(Mat A, Mat *plain)
{
  PetscFunctionBegin;
  PetscCall(MatComputeOperator(A, MATAIJ, plain));
  PetscCall(MatSetOption(*plain, MAT_KEEP_NONZERO_PATTERN, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each edit on the DM's matrix, and then on a duplicate after all that went before. */
static PetscErrorCode CheckAllOperations(Kind kind, const char options[], DM dm, Vec u, const Operands *o)
{
  char name[512];
  Mat first, A, plain, chain[2], copy;

  PetscFunctionBegin;
  PetscCall(Create(kind, dm, u, &A));
  PetscCall(Probe(A, &first));
  PetscCall(MatConvert(A, MATSAME, MAT_INITIAL_MATRIX, chain));
  PetscCall(MatDuplicate(first, MAT_COPY_VALUES, chain + 1));
  PetscCall(MatDestroy(&A));
  for (int i = 0; i < 2; i++) PetscCall(MatSetOption(chain[i], MAT_KEEP_NONZERO_PATTERN, PETSC_TRUE));
  for (Edit edit = NOTHING; edit < EDITS; edit++) {
    PetscCall(PetscSNPrintf(name, sizeof(name), "Edit %d of kind %d with %s", edit, kind, options));
    PetscCall(Create(kind, dm, u, &A));
    PetscCall(MatDuplicate(first, MAT_COPY_VALUES, &plain));
    if (edit != SET_DIAGONAL) PetscCall(EditBoth(name, edit, A, plain, o, kind));
    const Kind result = kind == SCALAR && edit == COPY_AIJ ? FOREIGN : kind;
    PetscCall(CheckMatrix(name, A, plain, result));
    PetscCall(MatConvert(A, edit % 2 ? MATAIJ : MATDENSE, MAT_INITIAL_MATRIX, &copy));
    PetscCall(CheckAlike(name, MatMult, copy, plain, kind == JACOBIAN ? 1e-7 : 1e-12));
    PetscCall(MatDestroy(&copy));
    PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &copy));
    PetscCall(MatDestroy(&A));
    PetscCall(CheckMatrix(name, copy, plain, result));
    PetscCall(MatDestroy(&copy));
    PetscCall(MatDestroy(&plain));
    if (edit != ZERO) PetscCall(EditBoth(name, edit, chain[0], chain[1], o, kind));
    PetscCall(CheckAlike(name, MatMult, chain[0], chain[1], kind == JACOBIAN ? 1e-7 : 1e-12));
  }
  for (int i = 0; i < 2; i++) PetscCall(MatDestroy(chain + i));
  PetscCall(MatDestroy(&first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestEdits(Kind kind, const char options[])
{
  Operands o;
  Case c;
  DM other;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, options, &c));
  PetscCall(DMFasdgInterpolate(c.dm, Wave, NULL, c.x));
  PetscCall(VecShift(c.x, 2));
  PetscCall(DMClone(c.dm, &other));
  PetscCall(DMFasdgSetDiffusivity(other, "all", 3));
  PetscCall(Create(kind, other, c.x, &o.X));
  PetscCall(Probe(o.X, &o.plain));
  PetscCall(MatSetOption(o.plain, MAT_SYMMETRIC, (PetscBool)(kind != JACOBIAN && !strstr(options, FROZEN))));
  PetscCall(Rough(o.X, 2, &o.d));
  PetscCall(Rough(o.X, 3, &o.e));
  if (kind == STRESS) {
    PetscCall(MatDuplicate(o.plain, MAT_DO_NOT_COPY_VALUES, &o.mass));
    PetscCall(MatDiagonalSet(o.mass, o.e, INSERT_VALUES));
  } else PetscCall(DMCreateMassMatrix(c.dm, c.dm, &o.mass));
  PetscCall(CheckAllOperations(kind, options, c.dm, c.x, &o));
  PetscCall(MatDestroy(&o.X));
  PetscCall(MatDestroy(&o.plain));
  PetscCall(MatDestroy(&o.mass));
  PetscCall(VecDestroy(&o.d));
  PetscCall(VecDestroy(&o.e));
  PetscCall(DMDestroy(&other));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The DM's matrix follows every change, and its duplicate none, not even one behind the DM's back. */
static PetscErrorCode TestChanges(Kind kind, const char options[])
{
  PetscReal nu = 1;
  Mat A, kept, before, fresh, after;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, options, &c));
  PetscCall(DMFasdgSetDiffusivityFunction(c.dm, Varying, &nu));
  PetscCall(VecSet(c.x, 2));
  PetscCall(Create(kind, c.dm, c.x, &A));
  PetscCall(Probe(A, &before));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &kept));
  nu = 5;
  PetscCall(VecSet(c.x, 3));
  for (int change = 0; change < 4; change++) {
    if (change == 0) PetscCall(DMFasdgSetDiffusivityFunction(c.dm, Varying, &nu));
    if (change == 1) PetscCall(DMFasdgSetCondition(c.dm, "all", DM_FASDG_NEUMANN));
    if (change == 2) PetscCall(DMFasdgSetKappa(c.dm, 50));
    if (change == 3) PetscCall(DMFasdgSetCoupling(c.dm, DM_FASDG_FROZEN));
    PetscCall(DMSetMatType(c.dm, MATSHELL));
    PetscCall(Create(kind, c.dm, c.x, &fresh));
    PetscCall(Probe(fresh, &after));
    PetscCall(CheckMatrix("The matrix that follows", A, after, kind));
    PetscCall(CheckMatrix("The duplicate", kept, before, kind));
    PetscCall(MatDestroy(&fresh));
    PetscCall(MatDestroy(&after));
  }
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&kept));
  PetscCall(MatDestroy(&before));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An edited shell keeps its edits through a change. An edited AIJ matrix keeps its entries, and says so. */
static PetscErrorCode TestEditThenChange(Edit edit, PetscBool assembled)
{
  Operands o = {0};
  Mat fresh, plain;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, assembled ? SMALL FLOATING AIJ : SMALL FLOATING, &c));
  PetscCall(DMCreateMassMatrix(c.dm, c.dm, &o.mass));
  PetscCall(Rough(c.A, 2, &o.d));
  PetscCall(Probe(c.A, &plain));
  PetscCall(Apply(edit, c.A, NULL, &o, c.b));
  if (assembled) CHECK_ERROR(DMFasdgSetKappa(c.dm, 9), "MatDuplicate");
  else {
    PetscCall(DMFasdgSetKappa(c.dm, 9));
    PetscCall(DMCreateMatrix(c.dm, &fresh));
    PetscCall(MatCopy(fresh, plain, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatDestroy(&fresh));
  }
  PetscCall(Apply(edit, plain, NULL, &o, c.b));
  PetscCall(CheckAlike("An edit and a change", MatMult, c.A, plain, 1e-12));
  PetscCall(MatDestroy(&plain));
  PetscCall(MatDestroy(&o.mass));
  PetscCall(VecDestroy(&o.d));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Products with dense matrices, and submatrices, work through PETSc's fall-backs. */
static PetscErrorCode TestDerived(Mat A, Mat plain)
{
  PetscInt first, end;
  Mat dense, parts[2];
  IS rows;

  PetscFunctionBegin;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(ISCreateStride(PETSC_COMM_WORLD, (end - first) / 2, first, 2, &rows));
  PetscCall(MatConvert(plain, MATDENSE, MAT_INITIAL_MATRIX, &dense));
  for (int product = 0; product < 2; product++) {
    for (int i = 0; i < 2; i++)
      PetscCall(product ? MatMatMult(i ? plain : A, dense, MAT_INITIAL_MATRIX, PETSC_DEFAULT, parts + i)
                        : MatCreateSubMatrix(i ? plain : A, rows, rows, MAT_INITIAL_MATRIX, parts + i));
    PetscCall(CheckAlike("A product or a submatrix", MatMult, parts[0], parts[1], 1e-12));
    for (int i = 0; i < 2; i++) PetscCall(MatDestroy(parts + i));
  }
  PetscCall(MatDestroy(&dense));
  PetscCall(ISDestroy(&rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestRefusals(void)
{
  const PetscInt outside = PetscGlobalRank ? 0 : 1000000;
  Mat plain, other;
  PetscReal norm;
  DM coarse;
  Vec local;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, SMALL, &c));
  PetscCall(MatShift(c.A, 2));
  PetscCall(Probe(c.A, &plain));
  CHECK_ERROR(MatNorm(c.A, NORM_1, &norm), "MatConvert");
  CHECK_ERROR(MatTranspose(c.A, MAT_INITIAL_MATRIX, &other), "MatConvert");
  CHECK_ERROR(MatSetValue(c.A, 0, 0, 1, ADD_VALUES), "MatConvert");
  CHECK_ERROR(MatAXPY(plain, 1, c.A, SUBSET_NONZERO_PATTERN), "MatConvert");
  CHECK_ERROR(MatDiagonalSet(c.A, c.b, INSERT_VALUES), "MatDuplicate");
  CHECK_ERROR(MatZeroRows(c.A, 1, &outside, 1, NULL, NULL), "no row");
  CHECK_ERROR(DMCreateLocalVector(c.dm, &local), "VecGetArray");
  CHECK_ERROR(DMGlobalToLocal(c.dm, c.b, INSERT_VALUES, c.x), "VecGetArray");
  PetscCall(CheckMatrix("After the refusals", c.A, plain, SCALAR));
  PetscCall(TestDerived(c.A, plain));
  PetscCall(DMCoarsen(c.dm, PETSC_COMM_WORLD, &coarse));
  CHECK_ERROR(DMCreateMassMatrix(coarse, c.dm, &other), "same DM twice");
  PetscCall(DMDestroy(&coarse));
  PetscCall(MatDestroy(&plain));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An operation that PETSc refuses leaves an assembled matrix as it was. */
static PetscErrorCode TestFailedEdit(void)
{
  const PetscInt outside = 1000000;
  MatNullSpace space;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_SELF, SMALL FLOATING AIJ, &c));
  CHECK_ERROR(MatZeroRows(c.A, 1, &outside, 1, NULL, NULL), "out of range");
  PetscCall(MatGetNullSpace(c.A, &space));
  CHECK(space, "An operation that failed has dropped the null space");
  PetscCall(DMFasdgSetKappa(c.dm, 1));
  PetscCall(MatGetNullSpace(c.A, &space));
  CHECK(!space, "The matrix no longer follows");
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A callback gets its input locked. */
static PetscErrorCode TestLockedField(void)
{
  PetscObjectState states[2];
  PetscScalar sum;
  PetscInt size;
  Vec v, u;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, SMALL, &c));
  PetscCall(DMFasdgCreateField(c.dm, 3, &v));
  PetscCall(VecSet(v, 2));
  PetscCall(VecLockReadPush(v));
  PetscCall(DMFasdgGetComponent(c.dm, v, 1, &u));
  PetscCall(VecSum(u, &sum));
  PetscCall(VecGetSize(u, &size));
  PetscCall(DMFasdgRestoreComponent(c.dm, v, &u));
  PetscCall(VecLockReadPop(v));
  CHECK_CLOSE(sum, 2.0 * (double)size, 0);
  PetscCall(PetscObjectStateGet((PetscObject)v, states));
  PetscCall(DMFasdgGetComponent(c.dm, v, 1, &u));
  PetscCall(VecSet(u, 0));
  PetscCall(DMFasdgRestoreComponent(c.dm, v, &u));
  PetscCall(PetscObjectStateGet((PetscObject)v, states + 1));
  CHECK(states[1] > states[0], "The field does not know that a component has changed");
  PetscCall(VecDestroy(&v));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a (A + s M), whose nearest problem has this kappa. */
static PetscErrorCode TestSurrogate(const char options[], PetscReal a, PetscReal s, PetscReal kappa)
{
  FasdgSurrogate surrogate;
  Mat M, B;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, options, &c));
  PetscCall(DMCreateMassMatrix(c.dm, c.dm, &M));
  PetscCall(MatDuplicate(c.A, MAT_COPY_VALUES, &B));
  PetscCall(MatDestroy(&c.A));
  c.A = B;
  PetscCall(MatAXPY(B, s, M, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatScale(B, a));
  PetscCall(DMFasdgSetDiffusivity(c.dm, "all", 1000));
  PetscCall(FasdgMatGetSurrogate(B, &surrogate));
  CHECK_CLOSE(surrogate.scale, a, 1e-12 * fabs(a));
  CHECK_CLOSE(surrogate.system.problem->data.kappa, kappa, 1e-9 * kappa);
  CHECK(surrogate.exact == (s >= 0 && !strstr(options, AIJ)), "The surrogate is wrongly called exact, or inexact");
  PetscCall(MatScale(B, 1 / a));
  PetscCall(MatMult(B, c.b, c.x));
  PetscCall(VecCopy(c.x, c.b));
  PetscCall(CheckOptions(&c, "-ksp_type ipcg", 10));
  PetscCall(MatDestroy(&M));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With several local levels, that split or raise the degree, and on misaligned and curved cells. */
static PetscErrorCode TestAssembly(const char options[], Kind kind)
{
  Mat A, entries;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, options, &c));
  PetscCall(DMFasdgInterpolate(c.dm, Wave, NULL, c.x));
  PetscCall(Create(kind, c.dm, c.x, &A));
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &entries));
  PetscCall(CheckAlike(options, MatMult, entries, A, kind == JACOBIAN ? 1e-7 : 1e-12));
  PetscCall(MatDestroy(&entries));
  if (kind == JACOBIAN) {
    PetscCall(DMSetMatType(c.dm, MATAIJ));
    PetscCall(Create(kind, c.dm, c.x, &entries));
    PetscCall(CheckAlike(options, MatMult, entries, A, 1e-7));
    PetscCall(MatDestroy(&entries));
  }
  PetscCall(MatDestroy(&A));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestEdits(SCALAR, SMALL));
  PetscCall(TestEdits(SCALAR, SMALL_LOCAL FLOATING));
  PetscCall(TestEdits(SCALAR, SMALL_LOCAL FROZEN));
  PetscCall(TestEdits(SCALAR, SMALL FLOATING AIJ));
  PetscCall(TestEdits(STRESS, "-dm_fasdg_faces 2,1,1 -dm_fasdg_levels p1 -dm_fasdg_kappa 1"));
  PetscCall(TestEdits(JACOBIAN, "-dm_fasdg_faces 3,1,1 -dm_fasdg_levels p1"));
  PetscCall(TestEdits(JACOBIAN, "-dm_fasdg_faces 2,1,1 -dm_fasdg_levels p1 " FLOATING AIJ));
  PetscCall(TestChanges(SCALAR, SMALL_LOCAL));
  PetscCall(TestChanges(SCALAR, SMALL_LOCAL AIJ));
  PetscCall(TestChanges(SCALAR, SMALL "-dm_mat_type baij"));
  PetscCall(TestChanges(STRESS, SMALL));
  for (int i = 0; i < 8; i++)
    PetscCall(TestEditThenChange((Edit[]){SCALE, SHIFT, ZERO_CROSS, ADD_MASS}[i / 2], (PetscBool)(i % 2)));
  PetscCall(TestRefusals());
  PetscCall(TestFailedEdit());
  PetscCall(TestLockedField());
  for (int aij = 0; aij < 2; aij++) {
    PetscCall(TestSurrogate(aij ? GLOBAL_MESH FLOATING AIJ : GLOBAL_MESH FLOATING, -3e-9, 0, 0));
    PetscCall(TestSurrogate(aij ? GLOBAL_MESH FLOATING AIJ : LOCAL_MESH FLOATING, 4, 1e5, 1e5));
    PetscCall(TestSurrogate(aij ? GLOBAL_MESH AIJ : GLOBAL_MESH, 1, -10, 0));
  }
  PetscCall(TestAssembly(LOCAL_MESH, SCALAR));
  PetscCall(TestAssembly(LOCAL_MESH FROZEN, SCALAR));
  for (int i = 0; i < 4; i++) {
    char options[512];
    PetscCall(PetscSNPrintf(options, sizeof(options),
                            "-dm_fasdg_filename \"" FASDG_SOURCE_DIR
                            "/tests/data/valence3.msh\" -dm_fasdg_levels p1,h,%s "
                            "-dm_fasdg_local_levels 2 -dm_fasdg_refine_ball 0.4,0,0,0.6 %s",
                            i < 2 ? "h" : "p2", i % 2 ? FROZEN : ""));
    PetscCall(TestAssembly(options, i < 2 ? SCALAR : JACOBIAN));
  }
  PetscCall(TestAssembly("-dm_fasdg_faces 20,20,20 -dm_fasdg_levels p1,h -dm_fasdg_local_levels 1 "
                         "-dm_fasdg_refine_boundary xmin",
                         SCALAR)); /* 86,400 unknowns */
  PetscCall(UseOptions(NULL));
  PetscCall(PetscFinalize());
  return 0;
}
