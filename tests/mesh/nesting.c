/* Random marks over many passes. The hierarchy must stay valid, carry polynomials, and not depend on the ranks. */
// TEST ranks=4 heap=fast sanitize=no timeout=300
#include "case.h"

enum { PASSES = 12, RANDOM_PASSES = 8, MOST_LEVELS = 6 };

typedef struct {
  const char *options; /* with the levels p1,p2 */
  PetscReal period[3], volume;
} Domain;

/* What must be the same on any number of ranks. */
typedef struct {
  uint64_t leaves; /* the sum of their hashes */
  PetscReal energy;
} Print;

typedef struct {
  uint64_t place;
  PetscInt level, corner;
} Point;

static int ByPlace(const void *a, const void *b)
{
  const uint64_t first = ((const Point *)a)->place, second = ((const Point *)b)->place;

  return (first > second) - (first < second);
}

/* Leaves that touch differ by one level at most. Where two do not, a corner of a leaf two or more levels finer lies on
   a corner, or on the middle of an edge or a face, of the coarser one. At even degrees, all those are nodes. */
static PetscErrorCode CheckNested(const Case *c, const Domain *domain, PetscInt count, const Node nodes[])
{
  PetscInt found = 0;
  Point *points;

  PetscCall(PetscMalloc1(count, &points));
  for (const Node *node = nodes; node < nodes + count; node++) {
    PetscInt ends = 0, middles = 0;
    PetscReal x[3];
    for (PetscInt a = 0, rest = node->index; a < 3; a++, rest /= node->degree + 1) {
      ends += rest % (node->degree + 1) % node->degree == 0;
      middles += 2 * (rest % (node->degree + 1)) == node->degree;
      x[a] = domain->period[a] > 0 && node->x[a] > domain->period[a] - 1e-9 ? 0 : node->x[a];
    }
    if (ends + middles == 3) points[found++] = (Point){HashPoint(0, x), node->level, ends == 3};
  }
  PetscCall(GatherAll(c->comm, sizeof(Point), &found, &points));
  qsort(points, found, sizeof(Point), ByPlace);
  for (PetscInt first = 0, end = 0; first < found; first = end) {
    PetscInt coarsest = MOST_LEVELS, finest = 0;
    for (; end < found && points[end].place == points[first].place; end++) {
      coarsest = PetscMin(coarsest, points[end].level);
      if (points[end].corner) finest = PetscMax(finest, points[end].level);
    }
    CHECK(finest <= coarsest + 1, "Leaves of the levels %" PetscInt_FMT " and %" PetscInt_FMT " touch", coarsest,
          finest);
  }
  return PetscFree(points);
}

/* Each twig has all its children, and the leaves fill the domain. */
static PetscErrorCode CheckComplete(const Case *c, const Domain *domain)
{
  PetscInt levels, degree, active, leaves, twigs = 0, below = 0;
  PetscReal volume;

  PetscCall(DMFasdgGetNumLevels(c->dm, &levels));
  for (PetscInt l = 0; l < levels; l++) {
    PetscCall(DMFasdgGetLevelInfo(c->dm, l, &degree, &active, &leaves, NULL, NULL));
    CHECK(active > 0 && (!l || active == (degree == below ? 8 : 1) * twigs), "Level %" PetscInt_FMT " is incomplete",
          l);
    twigs = active - leaves;
    below = degree;
  }
  CHECK(!twigs, "The last level has twigs");
  PetscCall(DMFasdgComputeVolume(c->dm, &volume));
  CHECK_CLOSE(volume / domain->volume, 1, 1e-12);
  return PETSC_SUCCESS;
}

/* A few leaves are refined, fewer on the finer levels, and most are removed in every third pass. Then all go. */
static DMAdaptFlag Mark(const Node *node, int pass)
{
  const PetscReal chance = Uniform(HashPoint(pass + 100 * node->level, node->centre));

  if (pass >= RANDOM_PASSES) return DM_ADAPT_COARSEN;
  if (node->level < MOST_LEVELS - 1 && chance < 0.25 / (PetscReal)(node->level * node->level)) return DM_ADAPT_REFINE;
  return chance > (pass % 3 == 2 ? 0.05 : 0.2) ? DM_ADAPT_COARSEN : DM_ADAPT_KEEP;
}

/* Carries the polynomial in x, and puts into y the level that the marks ask for. */
static PetscErrorCode Adapt(Case *c, int pass)
{
  PetscInt count, levels, leaves = 0;
  PetscScalar *wanted;
  DMAdaptFlag *marks;
  Node *nodes;
  Case old = *c;

  PetscCall(CaseNodes(c, &count, &nodes));
  PetscCall(PetscMalloc1(count, &marks));
  PetscCall(VecGetArrayWrite(c->y, &wanted));
  for (PetscInt i = 0; i < count; i++) {
    const DMAdaptFlag mark = Mark(nodes + i, pass);
    if (!nodes[i].index) marks[leaves++] = mark;
    wanted[i] = (PetscReal)(nodes[i].level + (mark == DM_ADAPT_REFINE) - (mark == DM_ADAPT_COARSEN));
  }
  PetscCall(VecRestoreArrayWrite(c->y, &wanted));
  PetscCall(DMFasdgGetNumLevels(c->dm, &levels));
  PetscCall(DMFasdgAdapt(old.dm, marks, levels == 3 ? 4 : 0, &c->dm));
  PetscCall(CaseFill(c));
  PetscCall(DMFasdgTransferVec(old.dm, old.x, c->dm, c->x));
  PetscCall(DMFasdgTransferVec(old.dm, old.y, c->dm, c->y));
  PetscCall(PetscFree(marks));
  PetscCall(PetscFree(nodes));
  return CaseDestroy(&old);
}

static PetscErrorCode CheckPass(Case *c, const Domain *domain, Print *print)
{
  const PetscScalar *wanted;
  PetscInt count;
  Node *nodes;

  PetscCall(CaseNodes(c, &count, &nodes));
  PetscCall(CheckNested(c, domain, count, nodes));
  PetscCall(CheckComplete(c, domain));
  PetscCall(VecGetArrayRead(c->y, &wanted));
  print->leaves = 0;
  for (PetscInt i = 0; i < count; i++) {
    CHECK((PetscReal)nodes[i].level > wanted[i] - 1e-9, "A leaf is coarser than its mark allows");
    if (!nodes[i].index) print->leaves += HashPoint(nodes[i].level, nodes[i].centre);
  }
  PetscCall(VecRestoreArrayRead(c->y, &wanted));
  PetscCall(PetscFree(nodes));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &print->leaves, 1, MPI_UINT64_T, MPI_SUM, c->comm));
  PetscCall(DMFasdgInterpolate(c->dm, CaseExact, c, c->y));
  CHECK_SAME(c->y, c->x, 1e-13);
  PetscCall(CaseNoise(c, 1, c->y));
  PetscCall(MatMult(c->A, c->y, c->z));
  return VecDot(c->y, c->z, &print->energy);
}

static PetscErrorCode Run(MPI_Comm comm, const Domain *domain, Print prints[])
{
  PetscInt levels = 0, most = 0, size;
  Case c;

  PetscCall(CaseCreate(comm, &c, "%s -dm_fasdg_levels p1,p2 -power 2", domain->options));
  PetscCall(DMFasdgInterpolate(c.dm, CaseExact, &c, c.x));
  for (int pass = 0; pass < PASSES; pass++) {
    PetscCall(Adapt(&c, pass));
    PetscCall(CheckPass(&c, domain, prints + pass));
    PetscCall(DMFasdgGetNumLevels(c.dm, &levels));
    PetscCall(VecGetSize(c.x, &size));
    PetscCall(PetscPrintf(comm, "  %" PetscInt_FMT " levels, %" PetscInt_FMT " unknowns\n", levels, size));
    most = PetscMax(most, levels);
    if (pass == RANDOM_PASSES - 1) {
      PetscCall(VecCopy(c.x, c.y));
      PetscCall(CaseNoise(&c, 2, c.b));
      PetscCall(CaseConverge(&c, ""));
      PetscCall(VecCopy(c.y, c.x));
    }
  }
  CHECK(most >= MOST_LEVELS - 1, "The marks have made %" PetscInt_FMT " levels only", most);
  CHECK(levels == 2, "Removing all leaves has left %" PetscInt_FMT " levels", levels);
  return CaseDestroy(&c);
}

/* Runs on all four ranks, on one and three, and on two and two. */
static PetscErrorCode TestDomain(const Domain *domain)
{
  Print truth[PASSES], prints[PASSES];
  PetscMPIInt rank;
  MPI_Comm comm;

  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(Run(PETSC_COMM_WORLD, domain, truth));
  for (int split = 1; split <= 2; split++) {
    PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, rank < split, rank, &comm));
    if (split == 1 || rank < split) {
      PetscCall(Run(comm, domain, prints));
      for (int pass = 0; pass < PASSES; pass++) {
        CHECK(prints[pass].leaves == truth[pass].leaves, "The mesh of pass %d depends on the ranks", pass);
        CHECK_CLOSE(prints[pass].energy / truth[pass].energy, 1, 1e-12);
      }
    }
    PetscCallMPI(MPI_Comm_free(&comm));
  }
  return PETSC_SUCCESS;
}

int main(int argc, char **argv)
{
  const PetscReal side = 2 * PETSC_PI;
  const Domain domains[] = {
      {"-dm_fasdg_faces 1,2,4 -dm_fasdg_upper 1,2,4 -dm_fasdg_periodic x,y,z -dm_fasdg_kappa 1", {1, 2, 4}, 8},
      {"-dm_fasdg_shape diamond -dm_fasdg_faces 2,1,2 -dm_fasdg_upper 2,1,1 -dm_fasdg_periodic x,y", {2, 1, 0}, 2},
      {VALENCE(5), {0}, 2.5 * sin(side / 5)},
      {"-dm_fasdg_filename shuffled.msh -dm_fasdg_keep_axes -dm_fasdg_periodic z", {0, 0, side}, side * side * side}};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(WriteShuffledBox("shuffled.msh", 2 * PETSC_PI));
  for (int i = 0; i < LENGTH(domains); i++) PetscCall(TestDomain(domains + i));
  PetscCall(PetscFinalize());
  return 0;
}
