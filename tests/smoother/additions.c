/* The solves along chains and in exact elements. Each must give back a function of its space from that function's image
   under the operator. The functions lie on the black fields of a chessboard, so that no two of them couple. */
// TEST ranks=1,3,4 heap=fast
#include "smoother/constants.h"
#include "smoother/sweep.h"

typedef struct {
  const char *options;
  PetscReal width, height; /* of a cell */
  int period;              /* in cells along z, or 0 */
} Board;

static PetscBool IsBlack(const Node *node, PetscReal width, int axes)
{
  int sum = 0;

  for (int a = 0; a < axes; a++) sum += (int)(node->centre[a] / width);
  return (PetscBool)(sum % 2 == 0);
}

/* Zeroes the white cells, or the white columns. */
static PetscErrorCode KeepBlack(const Case *c, PetscReal width, int axes, Vec v)
{
  PetscScalar *values;
  PetscInt count;
  Node *nodes;

  PetscCall(CaseNodes(c, &count, &nodes));
  PetscCall(VecGetArray(v, &values));
  for (PetscInt i = 0; i < count; i++) values[i] *= IsBlack(nodes + i, width, axes);
  PetscCall(VecRestoreArray(v, &values));
  return PetscFree(nodes);
}

/* Noise across each column, and continuous and piecewise linear along it. */
static PetscErrorCode ChainFunction(const Case *c, const Board *board, Vec v)
{
  PetscScalar *values;
  PetscInt count;
  Node *nodes;

  PetscCall(CaseNodes(c, &count, &nodes));
  PetscCall(VecGetArrayWrite(v, &values));
  for (const Node *node = nodes; node < nodes + count; node++) {
    const int cell = (int)(node->centre[2] / board->height);
    const PetscReal t = node->x[2] / board->height - cell;
    PetscReal ends[2];
    for (int s = 0; s < 2; s++) {
      const int face = board->period ? (cell + s) % board->period : cell + s;
      ends[s] = Uniform(HashPoint(1, (PetscReal[]){node->x[0], node->x[1], face}));
    }
    values[node - nodes] = (1 - t) * ends[0] + t * ends[1];
  }
  PetscCall(VecRestoreArrayWrite(v, &values));
  PetscCall(PetscFree(nodes));
  return KeepBlack(c, board->width, 2, v);
}

static PetscErrorCode TestChains(const Board *board)
{
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "%s", board->options));
  PetscCall(ChainFunction(&c, board, c.x));
  PetscCall(MatMult(c.A, c.x, c.b));
  PetscCall(KeepBlack(&c, board->width, 2, c.b));
  PetscCall(Sweep(&c, "-pc_fdschwarz_chains", PETSC_FALSE, c.b, c.y));
  PetscCall(Sweep(&c, "", PETSC_FALSE, c.b, c.z));
  PetscCall(VecAXPBY(c.y, -1 / FASDG_CHAIN_WEIGHT, 1 / FASDG_CHAIN_WEIGHT, c.z));
  CHECK_SAME(c.y, c.x, 1e-8);
  return CaseDestroy(&c);
}

static PetscErrorCode Speckles(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = pow(1e3, Uniform(HashPoint(7, x)));
  return PETSC_SUCCESS;
}

/* The factors have single precision. */
static PetscErrorCode TestExactElements(const char options[], PetscReal width)
{
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "%s", options));
  PetscCall(DMFasdgSetDiffusivityFunction(c.dm, Speckles, NULL));
  PetscCall(CaseNoise(&c, 1, c.x));
  PetscCall(KeepBlack(&c, width, 3, c.x));
  PetscCall(MatMult(c.A, c.x, c.b));
  PetscCall(KeepBlack(&c, width, 3, c.b));
  PetscCall(Sweep(&c, "", PETSC_FALSE, c.b, c.y));
  CHECK_SAME(c.y, c.x, 1e-4);
  return CaseDestroy(&c);
}

int main(int argc, char **argv)
{
  const Board boards[] = {
      {"-dm_fasdg_faces 3,2,5 -dm_fasdg_upper 3,2,0.5 -dm_fasdg_degree 3", 1, 0.1, 0},
      {"-dm_fasdg_faces 2,2,7 -dm_fasdg_upper 2,2,0.07 -dm_fasdg_neumann all -slope 2", 1, 0.01, 0},
      {"-dm_fasdg_faces 1,1,2 -dm_fasdg_upper 1,1,0.2 -dm_fasdg_robin all -dm_fasdg_kappa 3", 1, 0.1, 0},
      {"-dm_fasdg_faces 2,2,6 -dm_fasdg_upper 2,2,0.6 -dm_fasdg_periodic x,z -dm_fasdg_degree 2", 1, 0.1, 6},
      {"-dm_fasdg_faces 2,1,3 -dm_fasdg_upper 2,1,0.3 -dm_fasdg_periodic z", 1, 0.1, 3},
      {"-dm_fasdg_faces 2,1,2 -dm_fasdg_upper 2,1,0.2 -dm_fasdg_periodic z", 1, 0.1, 2},
      {"-dm_fasdg_faces 2,2,1 -dm_fasdg_upper 2,2,0.1 -dm_fasdg_periodic z", 1, 0.1, 1},
      {"-dm_fasdg_filename shuffled.msh -dm_fasdg_keep_axes -dm_fasdg_degree 3 -slope 1", PETSC_PI / 2, 0.1, 0},
      {"-dm_fasdg_filename shuffled.msh -dm_fasdg_keep_axes -dm_fasdg_degree 2 -dm_fasdg_periodic z -dm_refine 1",
       PETSC_PI / 4, 0.05, 8}};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(WriteShuffledBox("shuffled.msh", 0.4));
  for (int i = 0; i < LENGTH(boards); i++) PetscCall(TestChains(boards + i));
  PetscCall(
      TestExactElements("-dm_fasdg_faces 3 -dm_fasdg_degree 3 -dm_fasdg_neumann xmin -dm_fasdg_robin zmax", 1.0 / 3));
  PetscCall(TestExactElements("-dm_fasdg_faces 2,1,1 -dm_fasdg_upper 2,1,1 -dm_fasdg_periodic y -dm_fasdg_kappa 5", 1));
  PetscCall(WriteShuffledBox("shuffled.msh", 2 * PETSC_PI));
  PetscCall(TestExactElements("-dm_fasdg_filename shuffled.msh -dm_fasdg_keep_axes -dm_fasdg_degree 3", PETSC_PI / 2));
  PetscCall(PetscFinalize());
  return 0;
}
