/* The kernels that hold elements in the lanes of a vector, on every level, at every size and in both precisions.
   The operator is compared with the sum of its form's terms, and the sweep with its subdomains solved one by one. */
// TEST ranks=1,3 heap=fast
#include "case.h"
#include "kernel/array.h"
#include "operator/apply.h"
#include "operator/form.h"
#include "plugin/mat/system.h"
#include "smoother/schwarz.h"

static const PetscReal tolerances[FASDG_PRECISIONS] = {[FASDG_DOUBLE] = 1e-12, [FASDG_SINGLE] = 2e-5};

static unsigned kinds; /* a bit for each kind of element that some batch has had */

/* Values on all known elements of a level: noise, the expected result, and room for a kernel's input and output. */
typedef struct {
  FasdgOperator *op;
  size_t size;
  PetscReal *u, *expected, *in, *out;
} Arrays;

static PetscErrorCode Compare(const Arrays *a, const FasdgLevel *level, FasdgPrecision precision, size_t n,
                              PetscReal unit, const char what[])
{
  PetscReal largest[2];

  PetscFunctionBegin;
  FasdgArrayExport(precision, n, unit, a->out, 0, a->in);
  FasdgArrayUpdate(FASDG_DOUBLE, n, -1, a->expected, 1, a->in);
  CHECK(isfinite(FasdgArraySum(FASDG_DOUBLE, n, a->in)), "%s is not finite", what);
  largest[0] = FasdgArrayLargest(n, a->in);
  largest[1] = FasdgArrayLargest(n, a->expected);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 2, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD));
  CHECK(largest[0] <= tolerances[precision] * largest[1], "%s at degree %d in precision %d is off by %g of %g", what,
        level->basis.n - 1, precision, largest[0], largest[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddTerm(void *context, PetscReal factor, const FasdgFunctional *a, const FasdgFunctional *b)
{
  const Arrays *arrays = context;
  const FasdgFunctional *both[2] = {a, b};
  const size_t N = arrays->op->level->nodes;

  for (int side = 0; side < 2; side++) {
    const FasdgFunctional *from = both[side], *to = both[!side];
    PetscReal value = 0;
    for (int i = 0; i < from->count; i++) value += from->value[i] * arrays->u[N * from->element[i] + from->node[i]];
    for (int i = 0; i < to->count; i++)
      arrays->expected[N * to->element[i] + to->node[i]] += factor * value * to->value[i];
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode SumTerms(Arrays *a, FasdgView view)
{
  const FasdgLevel *level = a->op->level;
  PetscReal *G, *jacobian;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(FASDG_METRIC_TERMS * level->nodes, &G, 9 * level->nodes, &jacobian));
  FasdgArrayZero(FASDG_DOUBLE, a->size, a->expected);
  for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) {
    if (view == FASDG_LEAVES && level->twig[e]) continue;
    FasdgElementSample(level->grid, e, level->basis.n, level->basis.x, -1, NULL, jacobian);
    (void)FasdgMetricCompute(&level->basis, -1, jacobian, G);
    if (e < level->grid->active) PetscCall(FasdgFormVolume(a->op, e, G, AddTerm, a));
    for (int face = 0; face < 6; face++) PetscCall(FasdgFormFace(a->op, view, e, face, G, AddTerm, a));
  }
  PetscCall(PetscFree2(G, jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The terms are summed on one rank only. On more, single precision is compared with double. */
static PetscErrorCode TestOperator(Arrays *a, FasdgView view, PetscBool alone)
{
  const size_t active = FasdgLevelSize(a->op->level), n = FasdgGridLocal(a->op->level->grid) * a->op->level->nodes;
  const PetscReal alpha = -0.7;

  PetscFunctionBegin;
  if (alone) PetscCall(SumTerms(a, view));
  for (FasdgPrecision p = FASDG_DOUBLE; p < FASDG_PRECISIONS; p++) {
    FasdgArrayImport(p, n, 1, a->u, a->in);
    FasdgArrayZero(p, n, a->out);
    PetscCall(FasdgOperatorAdd(a->op, view, p, alpha, (FasdgField){a->in, FasdgAt(p, a->in, active)},
                               (FasdgField){a->out, FasdgAt(p, a->out, active)}));
    for (int32_t b = 0; b < a->op->plans[view][p]->batched.part[3]; b++)
      kinds |= 1U << a->op->plans[view][p]->batches[b].kind;
    if (!alone && p == FASDG_DOUBLE) FasdgArrayExport(p, n, 1 / alpha, a->out, 0, a->expected);
    else
      PetscCall(
          Compare(a, a->op->level, p, n, (p == FASDG_SINGLE ? a->op->equation.scale : 1) / alpha, "The operator"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestSweep(Arrays *a, int layers, PetscBool thrifty, PetscBool transpose)
{
  const FasdgSchwarzSettings settings = {0,
                                         layers,
                                         .fitted = PETSC_TRUE,
                                         .irregular_edges = transpose,
                                         .rim = thrifty,
                                         .evened = thrifty,
                                         .narrowed = thrifty,
                                         .deepened = thrifty,
                                         .slack = thrifty};
  const size_t n = FasdgLevelSize(a->op->level);
  FasdgSchwarz *batched, *alone;

  PetscFunctionBegin;
  PetscCall(FasdgSchwarzCreate(a->op, &settings, &batched));
  PetscCall(FasdgSchwarzCreate(a->op, &settings, &alone));
  PetscCall(FasdgSchwarzPrepare(alone, FASDG_DOUBLE));
  PetscCall(FasdgSubdomainBatchesClear(&alone->arrays[FASDG_DOUBLE].batches));
  const size_t reals = alone->spans.count * FasdgSchwarzEigenSize(alone);
  PetscCall(FasdgResize(0, reals * sizeof(PetscReal), &alone->arrays[FASDG_DOUBLE].eigen));
  FasdgArrayCopy(FASDG_DOUBLE, reals, alone->eigen, alone->arrays[FASDG_DOUBLE].eigen);
  PetscCall(FasdgSchwarzApply(alone, FASDG_DOUBLE, transpose, a->u, a->expected));
  for (FasdgPrecision p = FASDG_DOUBLE; p < FASDG_PRECISIONS; p++) {
    FasdgArrayImport(p, n, 1, a->u, a->in);
    FasdgArrayZero(p, n, a->out);
    PetscCall(FasdgSchwarzAdd(batched, p, transpose, 0.5, a->in, a->out));
    CHECK(!batched->arrays[p].batches.batches == (batched->m > FASDG_MOST_SOLVED_IN_LANES), "The wrong kernel has run");
    PetscCall(Compare(a, a->op->level, p, n, p == FASDG_SINGLE ? 2 / a->op->equation.scale : 2, "The sweep"));
  }
  PetscCall(FasdgSchwarzDestroy(&batched));
  PetscCall(FasdgSchwarzDestroy(&alone));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestLevel(FasdgOperator *op)
{
  Arrays a = {op, FasdgGridKnown(op->level->grid) * op->level->nodes + 1, NULL, NULL, NULL, NULL};
  PetscMPIInt ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(PetscMalloc4(a.size, &a.u, a.size, &a.expected, a.size, &a.in, a.size, &a.out));
  FasdgArrayNoise((uint64_t)op->level->grid->first, a.size, 1, a.u);
  for (FasdgView view = FASDG_ALL; view < FASDG_VIEWS; view++)
    PetscCall(TestOperator(&a, view, (PetscBool)(ranks == 1)));
  for (int i = 0; i < 6; i++) PetscCall(TestSweep(&a, 1 + (i > 1), (PetscBool)(i > 3), (PetscBool)(i % 2)));
  PetscCall(PetscFree4(a.u, a.expected, a.in, a.out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Products for several families at once, against contractions family by family. */
static PetscErrorCode TestTransfer(FasdgTransfer *t)
{
  const size_t sizes[2] = {FasdgLevelSize(t->fine), FasdgLevelSize(t->coarse)};
  Arrays a = {.size = sizes[0] + sizes[1] + 1};

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(a.size, &a.u, a.size, &a.expected, a.size, &a.in, a.size, &a.out));
  FasdgArrayNoise((uint64_t)t->fine->grid->first, a.size, 1, a.u);
  for (int i = 0; i < 4 * FASDG_PRECISIONS; i++) {
    const FasdgPrecision p = (FasdgPrecision)(i / 4);
    const int down = i / 2 % 2, at_once = i % 2;
    PetscCall(FasdgTransferPrepare(t, p));
    void *whole = t->arrays[p].whole[0];
    if (!at_once) t->arrays[p].whole[0] = NULL;
    FasdgArrayImport(p, sizes[!down], 1, a.u, a.in);
    FasdgArrayImport(p, sizes[down], 1, a.u + sizes[!down], a.out);
    PetscCall(down ? FasdgRestrict(t, p, (FasdgField){a.in, NULL}, a.out)
                   : FasdgInterpolate(t, p, a.in, (FasdgField){a.out, NULL}));
    t->arrays[p].whole[0] = whole;
    if (at_once) PetscCall(Compare(&a, t->fine, p, sizes[down], 1, "A transfer"));
    else FasdgArrayExport(p, sizes[down], 1, a.out, 0, a.expected);
  }
  PetscCall(PetscFree4(a.u, a.expected, a.in, a.out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A nodal reaction, as a linearisation has. */
static PetscErrorCode TestReaction(FasdgOperator *op)
{
  const FasdgEquation equation = op->equation;
  const size_t n = FasdgLevelSize(op->level);

  PetscFunctionBegin;
  PetscCall(FasdgAllocate(n * sizeof(PetscReal), &op->reaction));
  FasdgArrayNoise(7, n, 500, op->reaction);
  FasdgArrayShift(FASDG_DOUBLE, n, 500, op->reaction);
  PetscCall(FasdgOperatorUpdate(op, &equation));
  PetscCall(TestLevel(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestMesh(const char options[])
{
  FasdgSystem system;
  Case c;

  PetscFunctionBegin;
  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "%s", options));
  PetscCall(FasdgMatGetSystem(c.A, &system));
  PetscCall(FasdgProblemSetUp(system.problem));
  for (int l = 0; l < system.problem->mesh->count; l++) PetscCall(TestLevel(system.problem->operators[l]));
  for (int l = 1; l < system.problem->mesh->count; l++) PetscCall(TestTransfer(system.problem->transfers[l]));
  PetscCall(TestReaction(system.problem->operators[system.problem->mesh->count - 1]));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define DEGREES " -dm_fasdg_levels p1,p2,p3,p4,p5,p6,p7,p8"
#define LOCAL " -dm_fasdg_local_levels 1 -dm_fasdg_refine_ball 0.2,0.2,0.2,0.3"

int main(int argc, char **argv)
{
  const char *const meshes[] = {
      "-dm_fasdg_faces 3,3,2 -dm_fasdg_grading 4,1,0.5 -dm_fasdg_neumann xmin -dm_fasdg_robin ymax -dm_fasdg_kappa "
      "3" DEGREES,
      "-dm_fasdg_faces 7,4,3 -dm_fasdg_grading 900,20,1 -dm_fasdg_upper 1,1,9 -dm_fasdg_levels p1,p2,p4",
      "-dm_fasdg_faces 1,2,3 -dm_fasdg_periodic x,y,z -dm_fasdg_levels p1,p3",
      "-dm_fasdg_faces 1 -dm_fasdg_neumann all -dm_fasdg_levels p2,h,h -slope 2 -dm_fasdg_kappa 3",
      "-dm_fasdg_faces 1 -dm_fasdg_neumann all -dm_fasdg_levels p2",
      "-dm_fasdg_shape kershaw -dm_fasdg_faces 6,2,2 -dm_fasdg_robin xmax -dm_fasdg_levels p1,p2,p4",
      "-dm_fasdg_filename shuffled.msh -dm_fasdg_keep_axes -dm_fasdg_levels p1,p2,p4,p5,p9",
      "-dm_fasdg_filename prisms.msh -dm_fasdg_keep_axes -dm_fasdg_kappa 2 -dm_fasdg_levels p1,p2,p4",
      "-dm_fasdg_faces 5,4,3 -dm_fasdg_levels p1,h,h" LOCAL,
      "-dm_fasdg_shape shell -dm_fasdg_faces 3,3,2 -slope 0.5 -dm_fasdg_kappa 1" DEGREES,
      "-dm_fasdg_shape diamond -dm_fasdg_faces 1,1,1 -dm_fasdg_kappa 2" DEGREES,
      "-dm_fasdg_shape kershaw -dm_fasdg_faces 6,2,2 -dm_fasdg_levels p2,h -slope 0.5",
      VALENCE(5) "-dm_fasdg_levels p1,p3",
      VALENCE(3) "-dm_fasdg_levels p2,h -slope 0.5 -dm_fasdg_kappa 2" LOCAL,
      "-dm_fasdg_faces 3 -dm_fasdg_levels p2,h -dm_fasdg_kappa 2" LOCAL};

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(WriteShuffledBox("shuffled.msh", 2 * PETSC_PI));
  PetscCall(WriteShuffledPrisms("prisms.msh", 30, 0.3));
  for (int i = 0; i < LENGTH(meshes); i++) PetscCall(TestMesh(meshes[i]));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &kinds, 1, MPI_UNSIGNED, MPI_BOR, PETSC_COMM_WORLD));
  CHECK(kinds == (2U << FASDG_KIND_STORED) - 1, "The meshes have only the kinds %x of element", kinds);
  PetscCall(PetscFinalize());
  return 0;
}
