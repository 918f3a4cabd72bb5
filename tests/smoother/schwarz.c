/* The Schwarz sweep against its definition, the sum of R^T W (R A R^T)^-1 R. */
// TEST ranks=1,3 heap=fast
#include "smoother/sweep.h"
#include <petscblaslapack.h>
#include <petscdt.h>

enum { MOST = 64 }; /* nodes along an axis */

/* The nodes of a box, whatever the order and the axes of its cells. */
typedef struct {
  int n, layers, rim, size[3];
  PetscBool periodic[3];
  PetscReal xi[MOST];
  PetscInt *unknown; /* by place, first axis fastest */
} Lattice;

/* Grows along the axis, and tells the two nodes on a face apart. */
static PetscReal Key(const Node *node, int a)
{
  return node->x[a] + 0.01 * node->centre[a];
}

static PetscErrorCode FindLattice(const Case *c, Lattice *lattice)
{
  PetscReal keys[3][MOST] = {{0}}, weights[MOST];
  PetscInt count;
  Node *nodes;

  PetscCall(CaseNodes(c, &count, &nodes));
  PetscCall(GatherAll(c->comm, sizeof(Node), &count, &nodes));
  lattice->n = (int)nodes[0].degree + 1;
  PetscCall(
      PetscDTGaussLobattoLegendreQuadrature(lattice->n, PETSCGAUSSLOBATTOLEGENDRE_VIA_NEWTON, lattice->xi, weights));
  for (int a = 0; a < 3; a++)
    for (PetscInt i = 0; i < count; i++) {
      int k = 0;
      while (k < lattice->size[a] && fabs(keys[a][k] - Key(nodes + i, a)) > 1e-9) k++;
      CHECK(k < MOST, "The mesh is no small box");
      if (k == lattice->size[a]) keys[a][lattice->size[a]++] = Key(nodes + i, a);
    }
  PetscCall(PetscMalloc1(count, &lattice->unknown));
  for (PetscInt i = 0; i < count; i++) {
    int place = 0;
    for (int a = 2; a >= 0; a--) {
      place *= lattice->size[a];
      for (int k = 0; k < lattice->size[a]; k++) place += keys[a][k] < Key(nodes + i, a) - 1e-9;
    }
    lattice->unknown[place] = i;
  }
  return PetscFree(nodes);
}

static PetscReal Ramp(PetscReal t)
{
  return fabs(t) >= 1 ? copysign(1, t) : (15 * t - 10 * pow(t, 3) + 3 * pow(t, 5)) / 8;
}

/* The places and the weights of a cell's subdomain along an axis, and their number. */
static int Span(const Lattice *lattice, int a, int cell, int places[], PetscReal weights[])
{
  const int n = lattice->n, size = lattice->size[a];
  const int left = lattice->periodic[a] || cell > 0, right = lattice->periodic[a] || (cell + 1) * n < size;
  const PetscReal width = 1 + lattice->xi[lattice->layers - lattice->rim];
  int count = 0;

  for (int i = -left * lattice->layers; i < n + right * lattice->layers; i++, count++) {
    const PetscReal xi = i < 0 ? lattice->xi[i + n] - 2 : i < n ? lattice->xi[i] : lattice->xi[i - n] + 2;
    places[count] = (cell * n + i + size) % size;
    weights[count] = ((left ? Ramp((1 + xi) / width) : 1) + (right ? Ramp((1 - xi) / width) : 1)) / 2;
  }
  return count;
}

static PetscErrorCode AddSubdomain(const Lattice *lattice, const int cell[3], Mat A, const PetscScalar r[], Vec z)
{
  int places[3][MOST], m[3];
  PetscReal weights[3][MOST], *matrix, *local;
  PetscInt *rows;
  PetscBLASInt info, one = 1;

  for (int a = 0; a < 3; a++) m[a] = Span(lattice, a, cell[a], places[a], weights[a]);
  const PetscBLASInt size = m[0] * m[1] * m[2];
  PetscCall(PetscMalloc3(size, &rows, size, &local, size * size, &matrix));
  for (int i = 0; i < size; i++) {
    rows[i] =
        lattice->unknown[places[0][i % m[0]] + lattice->size[0] * (places[1][i / m[0] % m[1]] +
                                                                   lattice->size[1] * places[2][i / m[0] / m[1]])];
    local[i] = r[rows[i]];
  }
  PetscCall(MatGetValues(A, size, rows, size, rows, matrix));
  LAPACKpotrf_("L", &size, matrix, &size, &info);
  CHECK(!info, "A subdomain's matrix is not positive definite");
  LAPACKpotrs_("L", &size, &one, matrix, &size, local, &size, &info);
  for (int i = 0; i < size; i++)
    local[i] *= weights[0][i % m[0]] * weights[1][i / m[0] % m[1]] * weights[2][i / m[0] / m[1]];
  PetscCall(VecSetValues(z, size, rows, local, ADD_VALUES));
  return PetscFree3(rows, local, matrix);
}

/* Each rank solves on its share of the subdomains. */
static PetscErrorCode DefinedSweep(const Case *c, const Lattice *lattice, Vec r, Vec z)
{
  const int cells[3] = {lattice->size[0] / lattice->n, lattice->size[1] / lattice->n, lattice->size[2] / lattice->n};
  const PetscScalar *values;
  PetscMPIInt rank, ranks;
  Mat assembled, whole;
  VecScatter scatter;
  Vec all;

  PetscCallMPI(MPI_Comm_rank(c->comm, &rank));
  PetscCallMPI(MPI_Comm_size(c->comm, &ranks));
  PetscCall(MatConvert(c->A, MATAIJ, MAT_INITIAL_MATRIX, &assembled));
  PetscCall(MatCreateRedundantMatrix(assembled, ranks, MPI_COMM_NULL, MAT_INITIAL_MATRIX, &whole));
  PetscCall(VecScatterCreateToAll(r, &scatter, &all));
  PetscCall(VecScatterBegin(scatter, r, all, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, r, all, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecGetArrayRead(all, &values));
  PetscCall(VecSet(z, 0));
  for (int e = rank; e < cells[0] * cells[1] * cells[2]; e += ranks)
    PetscCall(AddSubdomain(lattice, (int[]){e % cells[0], e / cells[0] % cells[1], e / cells[0] / cells[1]}, whole,
                           values, z));
  PetscCall(VecAssemblyBegin(z));
  PetscCall(VecAssemblyEnd(z));
  PetscCall(VecRestoreArrayRead(all, &values));
  PetscCall(VecDestroy(&all));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(MatDestroy(&whole));
  return MatDestroy(&assembled);
}

static PetscErrorCode TestBoxes(void)
{
  const struct {
    const char *mesh, *periodic, *smoother;
    int layers;
  } cases[] = {
      {"-dm_fasdg_faces 3 -dm_fasdg_degree 3 -dm_fasdg_upper 1,2,5 -dm_fasdg_kappa 7", "none",
       "-pc_fdschwarz_fitted 0 -pc_fdschwarz_min_layers 1", 1},
      {"-dm_fasdg_faces 3,3,2 -dm_fasdg_degree 3 -dm_fasdg_grading 9,0.3,2 -dm_fasdg_diffusivity 3 -dm_fasdg_neumann "
       "xmin,zmax "
       "-dm_fasdg_robin ymin,xmax -dm_fasdg_robin_coefficient 20 -dm_fasdg_penalty 3",
       "none", "-pc_fdschwarz_min_layers 2", 2},
      {"-dm_fasdg_faces 3,1,3 -dm_fasdg_degree 2 -dm_fasdg_grading 4,1,1 -dm_fasdg_neumann all", "x,z",
       "-pc_fdschwarz_min_layers 2", 2},
      {"-dm_fasdg_faces 2,2,1 -dm_fasdg_degree 6", "none", "-pc_fdschwarz_overlap 0.27", 3},
      {"-dm_fasdg_faces 2,1,1 -dm_fasdg_degree 5", "none", "-pc_fdschwarz_overlap 0.7", 4},
      {"-dm_fasdg_filename shuffled.msh -dm_fasdg_keep_axes -dm_fasdg_degree 2", "y", "-pc_fdschwarz_min_layers 2", 2},
      {"-dm_fasdg_filename shuffled.msh -dm_fasdg_keep_axes -dm_fasdg_degree 2", "y", "-pc_fdschwarz_rim", 2},
      {"-dm_fasdg_faces 6,3,1 -dm_fasdg_degree 3", "y", "-pc_fdschwarz_rim", 2},
      {"-dm_fasdg_faces 2,2,1 -dm_fasdg_degree 6", "none", "-pc_fdschwarz_overlap 0.27 -pc_fdschwarz_rim", 3}};
  Case c;

  PetscCall(WriteShuffledBox("shuffled.msh", 2 * PETSC_PI));
  for (int i = 0; i < LENGTH(cases); i++) {
    Lattice lattice = {.layers = cases[i].layers, .rim = strstr(cases[i].smoother, "rim") != NULL};
    for (int a = 0; a < 3; a++) lattice.periodic[a] = (PetscBool)(strchr(cases[i].periodic, 'x' + a) != NULL);
    PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "%s -dm_fasdg_periodic %s", cases[i].mesh, cases[i].periodic));
    PetscCall(FindLattice(&c, &lattice));
    PetscCall(CaseNoise(&c, 1, c.x));
    PetscCall(Sweep(&c, cases[i].smoother, PETSC_FALSE, c.x, c.y));
    PetscCall(DefinedSweep(&c, &lattice, c.x, c.z));
    CHECK_SAME(c.y, c.z, 1e-11);
    PetscCall(PetscFree(lattice.unknown));
    PetscCall(CaseDestroy(&c));
  }
  return PETSC_SUCCESS;
}

/* Each size has a kernel of its own, with or without symmetry. On a single cuboid the sweep is the inverse. */
static PetscErrorCode TestSizes(void)
{
  Case c;

  for (int i = 0; i < 4 * 27; i++) {
    PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "-dm_fasdg_faces 1 -dm_fasdg_kappa 3 -dm_fasdg_levels p%d %s %s",
                         1 + i / 4, i & 1 ? "-dm_fasdg_dim 2 -dm_fasdg_upper 1,2" : "-dm_fasdg_upper 1,2,3",
                         i & 2 ? "-dm_fasdg_neumann xmin,ymax" : ""));
    PetscCall(CaseNoise(&c, 1, c.x));
    PetscCall(MatMult(c.A, c.x, c.y));
    PetscCall(Sweep(&c, "-pc_fdschwarz_overlap 0 -pc_fdschwarz_min_layers 1", PETSC_FALSE, c.y, c.z));
    CHECK_SAME(c.z, c.x, 1e-9);
    PetscCall(CaseDestroy(&c));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Patchwork(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = PatchValue(3, x);
  return PETSC_SUCCESS;
}

/* At a jump, a subdomain's weights depend on what its neighbours have chosen, which may lie on other ranks. */
static PetscErrorCode TestPartition(void)
{
  PetscReal products[2];
  Case c;

  for (int alone = 0; alone < 2; alone++) {
    PetscCall(CaseCreate(alone ? PETSC_COMM_SELF : PETSC_COMM_WORLD, &c, "-dm_fasdg_faces 3 -dm_fasdg_degree 3"));
    PetscCall(DMFasdgSetDiffusivityFunction(c.dm, Patchwork, NULL));
    PetscCall(CaseNoise(&c, 1, c.x));
    PetscCall(CaseNoise(&c, 2, c.y));
    PetscCall(Sweep(&c, "", PETSC_FALSE, c.x, c.z));
    PetscCall(VecDot(c.y, c.z, products + alone));
    PetscCall(CaseDestroy(&c));
  }
  CHECK_CLOSE(products[0] / products[1], 1, 1e-6);
  return PETSC_SUCCESS;
}

static PetscErrorCode TestTranspose(const char mesh[], DMFasdgFunction *nu, const char smoother[])
{
  PetscReal forth, back, size;
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "%s", mesh));
  if (nu) PetscCall(DMFasdgSetDiffusivityFunction(c.dm, nu, NULL));
  PetscCall(CaseNoise(&c, 1, c.x));
  PetscCall(CaseNoise(&c, 2, c.y));
  PetscCall(Sweep(&c, smoother, PETSC_FALSE, c.x, c.z));
  PetscCall(VecDot(c.y, c.z, &forth));
  PetscCall(Sweep(&c, smoother, PETSC_TRUE, c.y, c.z));
  PetscCall(VecDot(c.x, c.z, &back));
  PetscCall(VecNorm(c.z, NORM_2, &size));
  CHECK_CLOSE((forth - back) / size, 0, 1e-12);
  return CaseDestroy(&c);
}

/* Sums over parts of a subdomain, in a ring of cells around the z axis. */
typedef struct {
  PetscReal near;    /* the cell and its face neighbours in the ring */
  PetscReal axis[6]; /* the innermost edge and vertex nodes of each other cell */
  PetscReal beside;  /* the other cells' nodes on faces with the face neighbours */
  PetscReal rest;    /* of magnitudes */
} Parts;

/* Only one subdomain reaches the middle of a cell, so the sweep's row for that node shows this subdomain alone. */
static PetscErrorCode SumParts(Case *c, int valence, const char smoother[], Parts *parts)
{
  const PetscReal sector = 2 * PETSC_PI / valence;
  PetscScalar *values;
  PetscInt count;
  Node *nodes;

  PetscCall(CaseNodes(c, &count, &nodes));
  PetscCall(VecGetArray(c->x, &values));
  for (PetscInt i = 0; i < count; i++)
    values[i] =
        nodes[i].index == 62 && nodes[i].x[2] < 0.5 && fabs(atan2(nodes[i].x[1], nodes[i].x[0]) - sector / 2) < 0.1;
  PetscCall(VecRestoreArray(c->x, &values));
  PetscCall(Sweep(c, smoother, PETSC_TRUE, c->x, c->y));
  PetscCall(VecGetArray(c->y, &values));
  *parts = (Parts){0};
  for (const Node *node = nodes; node < nodes + count; node++) {
    const int cell = (int)floor(atan2(node->centre[1], node->centre[0]) / sector + valence) % valence;
    const PetscReal angle = remainder(atan2(node->x[1], node->x[0]) - sector / 2, 2 * PETSC_PI),
                    value = values[node - nodes];
    if (cell < 2 || cell == valence - 1) parts->near += value;
    else if (hypot(node->x[0], node->x[1]) < 1e-9 && node->x[2] < 0.5 + 1e-9) parts->axis[cell] += value;
    else if (fabs(angle) < 1.5 * sector + 1e-9 && node->centre[2] < 0.5) parts->beside += value;
    else parts->rest += fabs(value);
  }
  PetscCall(VecRestoreArray(c->y, &values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, parts, sizeof(Parts) / sizeof(PetscReal), MPIU_REAL, MPI_SUM, c->comm));
  return PetscFree(nodes);
}

/* The paper's design principles 5 to 8. The truth is a ring of four cells in the shape of the surrogate box. */
static PetscErrorCode TestIrregularEdge(const char mesh[], int valence)
{
  const PetscReal half = PETSC_PI / valence, side = cos(half), edge = sin(half); /* of a kite */
  const PetscReal length = hypot(2 * side - side * cos(2 * half), edge - side * sin(2 * half)) / 2;
  const PetscReal scale = cbrt(side * edge / (length * length)), h = length * scale;
  Parts ring, box;
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c,
                       "-dm_fasdg_faces 2 -dm_fasdg_lower %.17g,%.17g,%.17g -dm_fasdg_upper %.17g,%.17g,%.17g", -h, -h,
                       (1 - scale) / 2, h, h, (1 + scale) / 2));
  PetscCall(SumParts(&c, 4, "-pc_fdschwarz_fitted 0", &box));
  PetscCall(CaseDestroy(&c));
  CHECK(fabs(box.axis[2]) > 1e-5 && fabs(box.beside) > 1e-5 && box.rest > 1e-5, "A regular edge has all its nodes");
  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "%s", mesh));
  for (int more = 0; more < 2; more++) {
    PetscCall(SumParts(&c, valence,
                       more ? "-pc_fdschwarz_fitted 0 -pc_fdschwarz_irregular_edges 1"
                            : "-pc_fdschwarz_fitted 0 -pc_fdschwarz_irregular_edges 0",
                       &ring));
    CHECK_CLOSE(ring.near, box.near, 1e-9);
    for (int cell = 2; cell < valence - 1; cell++) CHECK_CLOSE(ring.axis[cell], box.axis[2] / (valence - 3), 1e-10);
    CHECK_CLOSE(ring.beside, more && valence > 4 ? box.beside : 0, 1e-10);
    CHECK_CLOSE(ring.rest, 0, 1e-14);
  }
  return CaseDestroy(&c);
}

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestBoxes());
  PetscCall(TestSizes());
  PetscCall(TestTranspose("-dm_fasdg_faces 1,2,3 -dm_fasdg_periodic x,y -dm_fasdg_degree 10", NULL,
                          "-pc_fdschwarz_overlap 0.3"));
  PetscCall(TestTranspose(VALENCE(6) "-dm_refine 1 -slope 0.85", NULL, "-pc_fdschwarz_irregular_edges"));
  PetscCall(TestTranspose("-dm_fasdg_shape diamond -dm_fasdg_faces 2 -dm_fasdg_periodic x,y -dm_fasdg_levels p3,h "
                          "-dm_fasdg_local_levels 1 -dm_fasdg_refine_ball 0.4,0.3,0.3,0.3",
                          NULL, ""));
  PetscCall(TestTranspose("-dm_fasdg_faces 3 -dm_fasdg_degree 3", Patchwork, ""));
  PetscCall(TestTranspose("-dm_fasdg_faces 2 -dm_fasdg_degree 3 -slope 50", NULL, ""));
  PetscCall(TestTranspose(VALENCE(5) "-dm_refine 1", NULL, "-pc_fdschwarz_irregular_edges -pc_fdschwarz_rim"));
  PetscCall(TestTranspose("-dm_fasdg_dim 2 -dm_fasdg_shape diamond -dm_fasdg_faces 4 -dm_fasdg_degree 5", NULL,
                          "-pc_fdschwarz_rim"));
  PetscCall(TestPartition());
  PetscCall(TestIrregularEdge(VALENCE(3), 3));
  PetscCall(TestIrregularEdge(VALENCE(5), 5));
  PetscCall(TestIrregularEdge(VALENCE(6), 6));
  PetscCall(PetscFinalize());
  return 0;
}
