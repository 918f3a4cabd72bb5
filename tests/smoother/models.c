/* What the default method does to the models of subdomains: Robin conditions at their ends, and more or less overlap.
 */
// TEST ranks=1,3 heap=fast
#include "basis/subdomain.h"
#include "case.h"
#include "kernel/array.h"
#include "plugin/mat/system.h"
#include "smoother/schwarz.h"

/* The lowest eigenvalue falls with the slack. With all of it the ends are free, and a constant has no energy. */
static PetscErrorCode TestSlack(const FasdgBasis *basis, int layers)
{
  PetscReal S[FASDG_MAX_NODES * FASDG_MAX_NODES], values[FASDG_MAX_NODES], weights[FASDG_MAX_NODES], last = INFINITY;
  FasdgEnd ends[2] = {{FASDG_END_OVERLAP, 0, 2, 0.5, 1, 2, 1, 1, 0, 0},
                      {FASDG_END_OVERLAP, 0, 0.4, 3, 1, 2, 1, 1, 0, 0}};

  for (int quarters = 0; quarters <= 4; quarters++) {
    ends[0].slack = ends[1].slack = quarters / 4.0;
    PetscCall(FasdgSubdomainSolve(basis, layers, 0, ends, S, values, weights));
    CHECK(values[0] < 0.95 * last, "A slack of %d quarters gives %g after %g", quarters, values[0], last);
    last = values[0];
  }
  CHECK_CLOSE(last, 0, 1e-9);
  for (int i = 1; i < basis->n + 2 * layers; i++) CHECK_CLOSE(S[i], S[0], 1e-9);
  return PETSC_SUCCESS;
}

/* The largest difference between two arrays, on all ranks. It uses the second up. */
static PetscErrorCode Difference(size_t n, const PetscReal x[], PetscReal y[], PetscReal *difference)
{
  FasdgArrayUpdate(FASDG_DOUBLE, n, -1, x, 1, y);
  CHECK(isfinite(FasdgArraySum(FASDG_DOUBLE, n, y)), "A sweep is not finite");
  *difference = FasdgArrayLargest(n, y);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, difference, 1, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

/* Under a huge kappa each subdomain solves exactly, so a sweep inverts the operator if the weights sum to one. */
static PetscErrorCode TestWeights(FasdgOperator *op)
{
  const FasdgSchwarzSettings settings = {0,
                                         2,
                                         .fitted = PETSC_TRUE,
                                         .rim = PETSC_TRUE,
                                         .narrowed = PETSC_TRUE,
                                         .deepened = PETSC_TRUE,
                                         .slack = PETSC_TRUE};
  const size_t n = FasdgLevelSize(op->level);
  PetscReal *u, *r, *z, difference;
  const int deep = PetscMin(op->level->basis.n - 1, 4);
  unsigned reaches = 0;
  FasdgSchwarz *s;

  PetscCall(PetscCalloc3(n + 1, &u, n + 1, &r, n + 1, &z));
  FasdgArrayNoise((uint64_t)op->level->grid->first, n, 1, u);
  PetscCall(FasdgOperatorAdd(op, FASDG_ALL, FASDG_DOUBLE, 1, (FasdgField){u, NULL}, (FasdgField){r, NULL}));
  PetscCall(FasdgSchwarzCreate(op, &settings, &s));
  PetscCall(FasdgSchwarzApply(s, FASDG_DOUBLE, PETSC_FALSE, r, z));
  PetscCall(Difference(n, u, z, &difference));
  CHECK_CLOSE(difference, 0, 1e-6);
  for (int32_t i = 0; i < s->spans.count; i++) reaches |= 1U << s->forms[i].reach;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &reaches, 1, MPI_UNSIGNED, MPI_BOR, PETSC_COMM_WORLD));
  CHECK(reaches == (7U | 1U << deep), "Subdomains should have 0, 1, 2 and %d layers, but have %x", deep, reaches);
  PetscCall(FasdgSchwarzDestroy(&s));
  return PetscFree3(u, r, z);
}

static PetscErrorCode Patchwork(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = PatchValue(4, x);
  return PETSC_SUCCESS;
}

/* Jumps in nu leave subdomains without overlap. Once they are gone, the batches must grow to what a new sweep has. */
static PetscErrorCode TestNewCoefficients(void)
{
  const FasdgSchwarzSettings settings = {0, 2, .fitted = PETSC_TRUE, .rim = PETSC_TRUE, .evened = PETSC_TRUE};
  FasdgSchwarz *sweeps[2];
  FasdgSystem system;
  PetscReal *r, *z[2], difference;
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "-dm_fasdg_faces 4 -dm_fasdg_levels p3"));
  PetscCall(DMFasdgSetDiffusivityFunction(c.dm, Patchwork, NULL));
  PetscCall(FasdgMatGetSystem(c.A, &system));
  PetscCall(FasdgProblemSetUp(system.problem));
  FasdgOperator *op = system.problem->operators[system.problem->mesh->count - 1];
  const size_t n = FasdgLevelSize(op->level);
  PetscCall(PetscMalloc3(n + 1, &r, n + 1, z, n + 1, z + 1));
  FasdgArrayNoise((uint64_t)op->level->grid->first, n, 1, r);
  for (int i = 0; i < 2; i++) PetscCall(FasdgSchwarzCreate(op, &settings, sweeps + i));
  PetscCall(FasdgSchwarzApply(sweeps[0], FASDG_DOUBLE, PETSC_FALSE, r, z[0]));
  PetscCall(DMFasdgSetDiffusivity(c.dm, "all", 1));
  PetscCall(FasdgProblemSetUp(system.problem));
  for (int i = 0; i < 2; i++) {
    PetscCall(FasdgSchwarzApply(sweeps[i], FASDG_DOUBLE, PETSC_FALSE, r, z[i]));
    PetscCall(FasdgSchwarzDestroy(sweeps + i));
  }
  PetscCall(Difference(n, z[0], z[1], &difference));
  CHECK_CLOSE(difference, 0, 1e-10);
  PetscCall(PetscFree3(r, z[0], z[1]));
  return CaseDestroy(&c);
}

/* A halo carries only the layers that the models reach, which must leave the sweep as it is on one rank. */
static PetscErrorCode TestPartition(const char mesh[])
{
  PetscReal products[2];
  Case c;

  for (int alone = 0; alone < 2; alone++) {
    PetscCall(CaseCreate(alone ? PETSC_COMM_SELF : PETSC_COMM_WORLD, &c, "%s", mesh));
    PetscCall(CaseNoise(&c, 1, c.b));
    PetscCall(CaseNoise(&c, 2, c.y));
    PetscCall(CaseSolve(&c, "-ksp_max_it 1 -pc_fasmg_precision double -mg_coarse_pc_type redundant"));
    PetscCall(VecDot(c.x, c.y, products + alone));
    PetscCall(CaseDestroy(&c));
  }
  CHECK_CLOSE(products[0] / products[1], 1, 1e-9);
  return PETSC_SUCCESS;
}

int main(int argc, char **argv)
{
  FasdgSystem system;
  Case c;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(
      CaseCreate(PETSC_COMM_WORLD, &c,
                 "-dm_fasdg_faces 8,5,3 -dm_fasdg_grading 300,20,1 -dm_fasdg_upper 1,1,2 -dm_fasdg_levels p2,p3,p5 "
                 "-dm_fasdg_kappa 1e18"));
  PetscCall(FasdgMatGetSystem(c.A, &system));
  PetscCall(FasdgProblemSetUp(system.problem));
  for (int l = 0; l < system.problem->mesh->count; l++) {
    for (int layers = 1; layers <= 2; layers++) PetscCall(TestSlack(&system.problem->mesh->levels[l]->basis, layers));
    PetscCall(TestWeights(system.problem->operators[l]));
  }
  PetscCall(CaseDestroy(&c));
  PetscCall(TestNewCoefficients());
  PetscCall(TestPartition("-dm_fasdg_faces 7,5,3 -dm_fasdg_grading 300,20,1 -dm_fasdg_upper 1,1,2"));
  PetscCall(WriteShuffledPrisms("prisms.msh", 0.7, 0.3));
  PetscCall(TestPartition("-dm_fasdg_filename prisms.msh -dm_fasdg_keep_axes"));
  PetscCall(PetscFinalize());
  return 0;
}
