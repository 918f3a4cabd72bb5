/* A matrix-free spectral-element code with its own numbering, which takes fasmg as its preconditioner.

   It solves -laplace u = f on the unit cube, with u = 0 on the boundary and cells that grow along each axis. fasdg
   needs three things of such a code: products with the matrix, its diagonal, and one call of PCFasmgSetElements.

     mpiexec -n 2 spectral_elements -cells 8 -degree 7 -ksp_monitor */
#include <fasdg.h>
#include <petscdt.h>

enum { MOST = 33 };

typedef struct {
  PetscInt cells, n, N;  /* cells along an axis, and nodes along a cell's edge and in a cell */
  PetscInt first, count; /* of this rank's cells */
  PetscReal xi[MOST], w[MOST], **stiffness;
  VecScatter scatter; /* from the unknowns to the nodes of those cells */
  Vec in, out;
} Code;

/* Entry `axis` of a position in a cube of this side. */
static PetscInt Digit(PetscInt position, PetscInt side, int axis)
{
  return position / PetscPowInt(side, axis) % side;
}

/* The place along an axis of a cell's reference coordinate xi. */
static PetscReal Coordinate(const Code *code, PetscInt cell, int axis, PetscReal xi)
{
  const PetscReal lower = (PetscReal)Digit(cell, code->cells, axis) / (PetscReal)code->cells,
                  upper = lower + 1 / (PetscReal)code->cells;

  return ((1 - xi) * lower * (1 + lower) + (1 + xi) * upper * (1 + upper)) / 4;
}

/* Half the cell's length. */
static PetscReal Half(const Code *code, PetscInt cell, int axis)
{
  return Coordinate(code, cell, axis, 1) - Coordinate(code, cell, axis, 0);
}

/* Inner nodes are numbered along x, then y, then z. Those on the boundary are no unknowns, and get -1. */
static PetscInt Row(const Code *code, PetscInt cell, PetscInt node)
{
  const PetscInt inner = code->cells * (code->n - 1) - 1;
  PetscInt row = 0;

  for (int a = 2; a >= 0; a--) {
    const PetscInt i = Digit(cell, code->cells, a) * (code->n - 1) + Digit(node, code->n, a) - 1;
    if (i < 0 || i == inner) return -1;
    row = row * inner + i;
  }
  return row;
}

/* The cell's matrix times u, or without u its diagonal. */
static void ApplyCell(const Code *code, PetscInt cell, const PetscScalar u[], PetscScalar v[])
{
  const PetscReal h[3] = {Half(code, cell, 0), Half(code, cell, 1), Half(code, cell, 2)};
  const PetscInt n = code->n, stride[3] = {1, n, n * n};

  for (PetscInt node = 0; node < code->N; node++) {
    const PetscInt at[3] = {node % n, node / n % n, node / (n * n)};
    v[node] = 0;
    for (int a = 0; a < 3; a++) {
      const int b = (a + 1) % 3, c = (a + 2) % 3;
      const PetscReal *line = code->stiffness[at[a]];
      PetscScalar sum = u ? 0 : line[at[a]];
      for (PetscInt i = 0; i < n && u; i++) sum += line[i] * u[node + (i - at[a]) * stride[a]];
      v[node] += h[b] * h[c] / h[a] * code->w[at[b]] * code->w[at[c]] * sum;
    }
  }
}

static PetscErrorCode SumCells(const Code *code, Vec y)
{
  PetscFunctionBeginUser;
  PetscCall(VecSet(y, 0));
  PetscCall(VecScatterBegin(code->scatter, code->out, y, ADD_VALUES, SCATTER_REVERSE));
  PetscCall(VecScatterEnd(code->scatter, code->out, y, ADD_VALUES, SCATTER_REVERSE));
  PetscFunctionReturn(0);
}

static PetscErrorCode Multiply(Mat A, Vec x, Vec y)
{
  const PetscScalar *u;
  PetscScalar *v;
  Code *code;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(A, &code));
  if (x) PetscCall(VecScatterBegin(code->scatter, x, code->in, INSERT_VALUES, SCATTER_FORWARD));
  if (x) PetscCall(VecScatterEnd(code->scatter, x, code->in, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(code->in, &u));
  PetscCall(VecGetArrayWrite(code->out, &v));
  for (PetscInt c = 0, at = 0; c < code->count; c++, at += code->N)
    ApplyCell(code, code->first + c, x ? u + at : NULL, v + at);
  PetscCall(VecRestoreArrayWrite(code->out, &v));
  PetscCall(VecRestoreArrayRead(code->in, &u));
  PetscCall(SumCells(code, y));
  PetscFunctionReturn(0);
}

static PetscErrorCode GetDiagonal(Mat A, Vec diagonal)
{
  return Multiply(A, NULL, diagonal);
}

static PetscErrorCode CreateMatrix(Code *code, const PetscInt rows[], Mat *A)
{
  const PetscInt size = PetscPowInt(code->cells * (code->n - 1) - 1, 3), nodes = code->count * code->N;
  PetscInt *from, *to, count = 0;
  IS lists[2];
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, size, size, code, A));
  PetscCall(MatShellSetOperation(*A, MATOP_MULT, (void (*)(void))Multiply));
  PetscCall(MatShellSetOperation(*A, MATOP_GET_DIAGONAL, (void (*)(void))GetDiagonal));
  PetscCall(PetscMalloc1(nodes, &from));
  PetscCall(PetscMalloc1(nodes, &to));
  for (PetscInt i = 0; i < nodes; i++)
    if (rows[i] >= 0) from[count] = rows[i], to[count++] = i;
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, from, PETSC_OWN_POINTER, &lists[0]));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, to, PETSC_OWN_POINTER, &lists[1]));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, nodes, &code->in));
  PetscCall(VecDuplicate(code->in, &code->out));
  PetscCall(MatCreateVecs(*A, &x, NULL));
  PetscCall(VecScatterCreate(x, lists[0], code->in, lists[1], &code->scatter));
  PetscCall(VecDestroy(&x));
  for (int i = 0; i < 2; i++) PetscCall(ISDestroy(&lists[i]));
  PetscFunctionReturn(0);
}

/* This is all that fasdg asks. Nodes, corners and points run along the first axis fastest, which is what NULL says. */
static PetscErrorCode DescribeElements(const Code *code, const PetscInt rows[], PC pc)
{
  const PetscInt side = code->cells + 1;
  PetscReal *coordinates;
  PetscInt *vertices;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc2(8 * code->count, &vertices, 24 * code->count, &coordinates));
  for (PetscInt i = 0; i < 8 * code->count; i++)
    for (int a = 2; a >= 0; a--) {
      const PetscInt cell = code->first + i / 8, upper = Digit(i, 2, a);
      vertices[i] = vertices[i] * side + Digit(cell, code->cells, a) + upper;
      coordinates[3 * i + a] = Coordinate(code, cell, a, upper ? 1 : -1);
    }
  PetscCall(PCFasmgSetElements(pc, 3, code->count, 1, code->n - 1, NULL, rows, vertices, 1, NULL, coordinates));
  PetscCall(PetscFree2(vertices, coordinates));
  PetscFunctionReturn(0);
}

/* The load of the solution sin(pi x) sin(pi y) sin(pi z), or else its values. */
static PetscErrorCode Sample(const Code *code, PetscBool load, Vec y)
{
  PetscScalar *v;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayWrite(code->out, &v));
  for (PetscInt i = 0; i < code->count * code->N; i++) {
    v[i] = load ? 3 * PETSC_PI * PETSC_PI : 1;
    for (int a = 0; a < 3; a++) {
      const PetscInt cell = code->first + i / code->N, at = Digit(i, code->n, a);
      const PetscReal shared = at % (code->n - 1) ? 1 : 0.5; /* two cells add to a node at their ends */
      v[i] *= PetscSinReal(PETSC_PI * Coordinate(code, cell, a, code->xi[at])) *
              (load ? code->w[at] * Half(code, cell, a) : shared);
    }
  }
  PetscCall(VecRestoreArrayWrite(code->out, &v));
  PetscCall(SumCells(code, y));
  PetscFunctionReturn(0);
}

static PetscErrorCode Solve(const Code *code, const PetscInt rows[], Mat A)
{
  PetscInt iterations;
  PetscReal error;
  Vec x, b;
  KSP ksp;
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(DescribeElements(code, rows, pc));
  PetscCall(KSPSetFromOptions(ksp));

  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(Sample(code, PETSC_TRUE, b));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(Sample(code, PETSC_FALSE, b));
  PetscCall(VecAXPY(b, -1, x));
  PetscCall(VecNorm(b, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " iterations, largest error %.2e\n", iterations, error));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  Code code = {.cells = 4, .count = PETSC_DECIDE};
  PetscInt degree = 5, *rows;
  Mat A;

  PetscCall(PetscInitialize(&argc, &argv, NULL, "A spectral-element code with fasmg. Options: -cells N -degree P\n"));
  PetscCall(FasdgInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cells", &code.cells, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-degree", &degree, NULL));
  PetscCheck(code.cells >= 2 && degree >= 1 && degree < MOST, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "Give 2 or more cells, and a degree from 1 to 32");
  code.n = degree + 1;
  code.N = PetscPowInt(code.n, 3);
  PetscInt total = PetscPowInt(code.cells, 3);
  PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &code.count, &total));
  PetscCallMPI(MPI_Scan(&code.count, &code.first, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  code.first -= code.count;
  PetscCall(PetscDTGaussLobattoLegendreQuadrature(code.n, PETSCGAUSSLOBATTOLEGENDRE_VIA_NEWTON, code.xi, code.w));
  PetscCall(PetscGaussLobattoLegendreElementLaplacianCreate(code.n, code.xi, code.w, &code.stiffness));
  PetscCall(PetscMalloc1(code.count * code.N, &rows));
  for (PetscInt i = 0; i < code.count * code.N; i++) rows[i] = Row(&code, code.first + i / code.N, i % code.N);

  PetscCall(CreateMatrix(&code, rows, &A));
  PetscCall(Solve(&code, rows, A));

  PetscCall(PetscFree(rows));
  PetscCall(MatDestroy(&A));
  PetscCall(VecScatterDestroy(&code.scatter));
  PetscCall(VecDestroy(&code.in));
  PetscCall(VecDestroy(&code.out));
  PetscCall(PetscGaussLobattoLegendreElementLaplacianDestroy(code.n, code.xi, code.w, &code.stiffness));
  PetscCall(PetscFinalize());
  return 0;
}
