/* PCFasmgSetElements, with a program that numbers its unknowns by itself and assembles in a plane. */
// TEST ranks=1,3,4 heap=fast
#include "basis/basis.h"
#include "case.h"
#include "direct.h"

typedef enum { LEFT_OUT, ROWS_AND_COLUMNS, ROWS_ONLY, PENALISED } Dirichlet;

/* -laplace u + u on an annular sector, whose inner arc is held. The second component is `ratio` times as stiff. */
typedef struct {
  int cells, degree, components;
  Dirichlet dirichlet;
  PetscReal factor, ratio;
  PetscBool scattered; /* the cells are dealt out to all ranks but the first, and each is turned or mirrored */
  PetscBool insulated; /* no kappa, and two bodies, of which one floats */
} Program;

typedef struct {
  PetscInt count, N, *rows, *vertices;
  PetscReal *nodes, *coordinates;
  FasdgBasis basis;
  Mat A;
} Part;

/* Where node (i, j) of a turned cell lies in the whole grid, if cells have n along an edge. */
static void Locate(const Program *p, int cell, int turn, int n, int i, int j, int at[2])
{
  const int a = turn & 4 ? j : i, b = turn & 4 ? i : j;

  at[0] = cell % p->cells * (n - 1) + (turn & 1 ? n - 1 - a : a);
  at[1] = cell / p->cells * (n - 1) + (turn & 2 ? n - 1 - b : b);
}

/* The nodes are listed backwards. */
static void DescribeCell(const Program *p, int cell, Part *part)
{
  const int n = p->degree + 1, turn = p->scattered ? cell * 5 % 8 : 0, side = p->cells * p->degree + 1;
  const int gap = p->insulated && cell / p->cells >= p->cells / 2; /* the second body */
  const size_t first = (size_t)part->count++ * part->N;
  int at[2];

  for (int k = 0; k < 4; k++) {
    Locate(p, cell, turn, 2, k & 1, k >> 1, at);
    part->vertices[4 * (part->count - 1) + k] = 7 * (at[0] + (p->cells + 1) * (at[1] + gap));
  }
  for (int k = 0; k < n * n; k++) {
    const size_t place = first + n * n - 1 - k;
    Locate(p, cell, turn, n, k % n, k / n, at);
    const int skipped = p->dirichlet == LEFT_OUT, node = at[0] - skipped + (side - skipped) * (at[1] + gap);
    for (int c = 0; c < p->components; c++)
      part->rows[place * p->components + c] = skipped && !at[0] ? -1 : p->components * node + c;
    PetscReal x[2];
    for (int a = 0; a < 2; a++)
      x[a] = (floor((PetscReal)at[a] / p->degree) + (1 + part->basis.x[at[a] % p->degree]) / 2) / p->cells;
    part->coordinates[2 * place] = (1 + x[0]) * cos(x[1] + gap);
    part->coordinates[2 * place + 1] = (1 + x[0]) * sin(x[1] + gap);
  }
}

/* With the Gauss-Lobatto rule. */
static void Integrate(const Program *p, const Part *part, PetscInt e, PetscReal matrix[])
{
  const int n = p->degree + 1, N = n * n;
  const PetscReal *D = part->basis.D, *w = part->basis.w, *x = part->coordinates + 2 * (size_t)(e * N + N - 1);
  PetscReal slopes[2][81], gradient[81][2];

  for (int q = 0; q < N; q++) {
    PetscReal J[2][2] = {{0}};
    for (int k = 0; k < N; k++) {
      slopes[0][k] = k / n == q / n ? D[q % n + n * (k % n)] : 0;
      slopes[1][k] = k % n == q % n ? D[q / n + n * (k / n)] : 0;
      for (int i = 0; i < 4; i++) J[i / 2][i % 2] += x[i / 2 - 2 * k] * slopes[i % 2][k];
    }
    const PetscReal det = J[0][0] * J[1][1] - J[0][1] * J[1][0], weight = w[q % n] * w[q / n] * fabs(det);
    for (int k = 0; k < N; k++) {
      gradient[k][0] = (J[1][1] * slopes[0][k] - J[1][0] * slopes[1][k]) / det;
      gradient[k][1] = (J[0][0] * slopes[1][k] - J[0][1] * slopes[0][k]) / det;
    }
    for (int k = 0; k < N * N; k++)
      matrix[N * N - 1 - k] +=
          weight * (gradient[k / N][0] * gradient[k % N][0] + gradient[k / N][1] * gradient[k % N][1]);
    if (!p->insulated) matrix[N * N - 1 - q * (N + 1)] += weight;
  }
}

static PetscErrorCode Hold(const Program *p, Mat A)
{
  const PetscInt side = p->cells * p->degree + 1, count = PetscGlobalRank ? 0
                                                          : p->insulated  ? p->cells / 2 * p->degree + 1
                                                                          : side;
  PetscInt rows[256];

  for (PetscInt i = 0; i < count * p->components; i++)
    rows[i] = i / p->components * side * p->components + i % p->components;
  if (p->dirichlet == ROWS_AND_COLUMNS) PetscCall(MatZeroRowsColumns(A, count * p->components, rows, 1, NULL, NULL));
  if (p->dirichlet == ROWS_ONLY) PetscCall(MatZeroRows(A, count * p->components, rows, 1, NULL, NULL));
  for (PetscInt i = 0; i < count * p->components && p->dirichlet == PENALISED; i++)
    PetscCall(MatSetValue(A, rows[i], rows[i], 1e30, ADD_VALUES));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY);
}

static PetscErrorCode Assemble(const Program *p, Part *part)
{
  const PetscInt side = p->cells * p->degree + 1, nodes = (side - (p->dirichlet == LEFT_OUT)) * (side + p->insulated),
                 N = part->N;
  static PetscReal matrix[81 * 81];
  PetscInt rows[81];

  PetscCall(MatCreate(PETSC_COMM_WORLD, &part->A));
  PetscCall(MatSetSizes(part->A, PETSC_DECIDE, PETSC_DECIDE, p->components * nodes, p->components * nodes));
  PetscCall(MatSetBlockSize(part->A, p->components));
  PetscCall(MatSetType(part->A, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(part->A, 4 * N, NULL));
  PetscCall(MatMPIAIJSetPreallocation(part->A, 4 * N, NULL, 4 * N, NULL));
  for (PetscInt e = 0; e < part->count; e++)
    for (int c = 0; c < p->components; c++) {
      PetscCall(PetscArrayzero(matrix, N * N));
      Integrate(p, part, e, matrix);
      for (PetscInt i = 0; i < N * N; i++) matrix[i] *= (p->factor != 0 ? p->factor : 1) * (c ? p->ratio : 1);
      for (PetscInt i = 0; i < N; i++) rows[i] = part->rows[(e * N + i) * p->components + c];
      PetscCall(MatSetValues(part->A, N, rows, N, rows, matrix, ADD_VALUES));
    }
  PetscCall(MatAssemblyBegin(part->A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(part->A, MAT_FINAL_ASSEMBLY));
  return PETSC_SUCCESS;
}

static PetscErrorCode Create(const Program *p, Part *part)
{
  const int n = p->degree + 1, total = p->cells * p->cells, ranks = PetscGlobalSize;

  *part = (Part){.N = (PetscInt)n * n};
  PetscCall(FasdgBasisInit(2, p->degree, &part->basis));
  PetscCall(PetscCalloc4(total * part->N * p->components, &part->rows, 4 * total, &part->vertices, 2 * part->N,
                         &part->nodes, 2 * part->N * total, &part->coordinates));
  for (int k = 0; k < 2 * n * n; k++)
    part->nodes[2 * (n * n - 1 - k / 2) + k % 2] = (1 + part->basis.x[k % 2 ? k / 2 / n : k / 2 % n]) / 2;
  for (int cell = 0; cell < total; cell++)
    if (PetscGlobalRank == (p->scattered && ranks > 1 ? 1 + cell * 7 / 3 % (ranks - 1) : cell * ranks / total))
      DescribeCell(p, cell, part);
  return Assemble(p, part);
}

static PetscErrorCode Destroy(Part *part)
{
  PetscCall(PetscFree4(part->rows, part->vertices, part->nodes, part->coordinates));
  return MatDestroy(&part->A);
}

static PetscErrorCode Give(const Program *p, const Part *part, PC pc)
{
  return PCFasmgSetElements(pc, 2, part->count, p->components, p->degree, part->nodes, part->rows, part->vertices,
                            p->degree, part->nodes, part->coordinates);
}

static PetscErrorCode CreateSolver(const Program *p, const Part *part, const char more[], KSP *ksp, PC *pc)
{
  PetscCall(PetscOptionsClear(NULL));
  PetscCall(PetscOptionsInsertString(NULL, "-ksp_type cg -pc_type fasmg -ksp_rtol 1e-11 -ksp_max_it 50 -malloc_dump"));
  PetscCall(PetscOptionsInsertString(NULL, more));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOperators(*ksp, part->A, part->A));
  PetscCall(KSPGetPC(*ksp, pc));
  PetscCall(Give(p, part, *pc));
  return KSPSetFromOptions(*ksp);
}

/* A floating body leaves the solution open, so then only the residual counts. */
static PetscErrorCode CheckSolve(const Program *p, KSP ksp, Mat A, PetscInt most)
{
  PetscInt iterations;
  Vec b, x, truth;

  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(x, &truth));
  PetscCall(VecSetRandom(b, NULL));
  if (p->insulated) PetscCall(MatMult(A, b, truth));
  if (p->insulated) PetscCall(VecCopy(truth, b));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " iterations\n", iterations));
  CHECK(iterations <= most, "%" PetscInt_FMT " iterations are more than %" PetscInt_FMT, iterations, most);
  PetscCall(p->insulated ? MatMult(A, x, truth) : SolveDirectly(A, b, truth));
  CHECK_SAME(truth, p->insulated ? b : x, 1e-9);
  PetscCall(VecDestroy(&truth));
  PetscCall(VecDestroy(&x));
  return VecDestroy(&b);
}

static PetscErrorCode TestProgram(Program p, const char options[], PetscInt most)
{
  Part part;
  KSP ksp;
  PC pc;

  PetscCall(Create(&p, &part));
  PetscCall(Hold(&p, part.A));
  PetscCall(CreateSolver(&p, &part, options, &ksp, &pc));
  PetscCall(CheckSolve(&p, ksp, part.A, most));
  PetscCall(KSPDestroy(&ksp));
  return Destroy(&part);
}

/* Rows that become fixed later, and other elements for the same solver. */
static PetscErrorCode TestChanges(void)
{
  const Program p = {6, 3, 1, .dirichlet = ROWS_AND_COLUMNS}, other = {5, 2, 1, .scattered = PETSC_TRUE};
  Part part;
  KSP ksp;
  PC pc;

  PetscCall(Create(&p, &part));
  PetscCall(CreateSolver(&p, &part, "", &ksp, &pc));
  PetscCall(CheckSolve(&p, ksp, part.A, 10));
  PetscCall(Hold(&p, part.A));
  PetscCall(CheckSolve(&p, ksp, part.A, 10));
  PetscCall(Destroy(&part));
  PetscCall(Create(&other, &part));
  PetscCall(KSPReset(ksp));
  PetscCall(KSPSetOperators(ksp, part.A, part.A));
  CHECK_ERROR(PCSetUp(pc), "but the matrix has only");
  PetscCall(Give(&other, &part, pc));
  PetscCall(CheckSolve(&other, ksp, part.A, 10));
  PetscCall(KSPDestroy(&ksp));
  return Destroy(&part);
}

/* Each fault lies on the last rank alone. */
static PetscErrorCode TestRefusals(void)
{
  const Program p = {4, 2, .components = 1};
  const int last = PetscGlobalRank == PetscGlobalSize - 1;
  Part part;
  KSP ksp;
  PC pc;

  PetscCall(Create(&p, &part));
  PetscCall(CreateSolver(&p, &part, "", &ksp, &pc));
  CHECK_ERROR(PCFasmgSetElements(pc, 1, 0, 1, 2, NULL, NULL, NULL, 1, NULL, NULL), "dimension of 2 or 3");
  CHECK_ERROR(PCFasmgSetElements(pc, 2, 0, 1, 2, NULL, NULL, NULL, 1, NULL, NULL), "No rank has any cells");
  CHECK_ERROR(PCFasmgSetElements(pc, 2, last, 1, 2, NULL, NULL, NULL, 1, NULL, NULL), "has NULL");
  CHECK_ERROR(Give(&(Program){4, 2, .components = 10}, &part, pc), "fieldsplit");
  CHECK_ERROR(Give(&(Program){4, 2 - 2 * last, .components = 1}, &part, pc),
              PetscGlobalSize > 1 ? "disagree" : "degree 0");
  part.nodes[8] += 0.1 * last;
  CHECK_ERROR(Give(&p, &part, pc), "tensor grid");
  part.nodes[8] = 0.5;
  part.vertices[0] -= 1000 * last;
  CHECK_ERROR(Give(&p, &part, pc), "Number all vertices from 0");
  part.vertices[0] += 1000 * last;
  part.coordinates[8] += last;
  PetscCall(Give(&p, &part, pc));
  CHECK_ERROR(PCSetUp(pc), "tangled");
  part.coordinates[8] -= last;
  part.count -= last;
  PetscCall(Give(&p, &part, pc));
  CHECK_ERROR(PCSetUp(pc), "belongs to no element");
  part.count += last;
  PetscCall(Give(&p, &part, pc));
  PetscCall(CheckSolve(&p, ksp, part.A, 10));
  PetscCall(KSPDestroy(&ksp));
  return Destroy(&part);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(FasdgInitializePackage());
  PetscCall(TestProgram((Program){7, 4, .components = 1}, "", 10));
  PetscCall(TestProgram((Program){7, 4, 1, .scattered = PETSC_TRUE}, "", 10));
  PetscCall(TestProgram((Program){7, 4, 1, ROWS_AND_COLUMNS, .factor = -1e6}, "", 10));
  PetscCall(TestProgram((Program){7, 4, 1, .dirichlet = ROWS_ONLY}, "-ksp_type gmres", 12));
  PetscCall(TestProgram((Program){7, 4, 1, .dirichlet = PENALISED}, "", 10));
  PetscCall(TestProgram((Program){2, 8, 1, .scattered = PETSC_TRUE}, "", 10));
  PetscCall(TestProgram((Program){12, 1, 1, .scattered = PETSC_TRUE}, "", 10));
  PetscCall(
      TestProgram((Program){8, 3, 1, ROWS_AND_COLUMNS, .scattered = PETSC_TRUE, .insulated = PETSC_TRUE}, "", 10));
  PetscCall(TestProgram((Program){6, 3, 3, ROWS_AND_COLUMNS, .ratio = 1e3}, "", 10));
  PetscCall(TestProgram((Program){6, 3, 2, .ratio = 1e-3, .scattered = PETSC_TRUE},
                        "-pc_type fieldsplit -pc_fieldsplit_type additive -fieldsplit_pc_type fasmg", 10));
  PetscCall(TestChanges());
  PetscCall(TestRefusals());
  PetscCall(PetscFinalize());
  return 0;
}
