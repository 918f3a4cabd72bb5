/* The two-level method on a large root: its matrix on the vertices, and when it smooths. */
// TEST ranks=1,3 heap=fast
#include "case.h"
#include "multigrid/vertices.h"
#include "plugin/mat/system.h"

/* The matrix on the vertices is the Galerkin product, and fits into what was allocated for it. */
static PetscErrorCode TestVertexMatrix(const char options[])
{
  FasdgVertices vertices = {0};
  FasdgSystem system;
  Vec x, direct, product;
  MatInfo info;
  Mat A;
  Case c;

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c, "%s", options));
  PetscCall(FasdgMatGetSystem(c.A, &system));
  PetscCall(FasdgProblemSetUp(system.problem));
  FasdgOperator *op = system.problem->operators[system.problem->mesh->count - 1];
  PetscCall(FasdgVerticesCreate(op->level, &vertices));
  PetscCall(FasdgVerticesMatrix(&vertices, op, &A));
  PetscCall(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  CHECK(info.mallocs == 0, "The assembly has allocated %g times", info.mallocs);
  PetscCall(MatCreateVecs(A, &x, &direct));
  PetscCall(VecDuplicate(x, &product));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(MatMult(A, x, direct));
  PetscCall(MatMult(vertices.interpolation, x, c.x));
  PetscCall(MatMult(c.A, c.x, c.y));
  PetscCall(MatMultTranspose(vertices.interpolation, c.y, product));
  CHECK_SAME(direct, product, 1e-11);
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&direct));
  PetscCall(VecDestroy(&product));
  PetscCall(MatDestroy(&A));
  PetscCall(FasdgVerticesDestroy(&vertices));
  return CaseDestroy(&c);
}

static PetscErrorCode CheckSmoothing(Case *c, KSP ksp, PetscBool expected)
{
  PetscInt steps, iterations;
  KSP inner;
  PC pc;

  PetscCall(KSPSolve(ksp, c->b, c->x));
  PetscCall(MatMult(c->A, c->x, c->z));
  CHECK_SAME(c->z, c->b, 1.05e-10);
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  CHECK(iterations <= 20, "The solve takes %" PetscInt_FMT " iterations", iterations);
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCMGGetCoarseSolve(pc, &inner));
  PetscCall(KSPGetPC(inner, &pc));
  PetscCall(PCMGGetSmootherDown(pc, 1, &inner));
  PetscCall(KSPGetTolerances(inner, NULL, NULL, NULL, &steps));
  CHECK((steps > 0) == expected, "The root has %" PetscInt_FMT " smoothing steps", steps);
  return PETSC_SUCCESS;
}

/* Any choice of the user's brings the smoothing back, also after the first solve. */
static PetscErrorCode TestSmoothing(Case *c, const char text[], PetscBool expected)
{
  PetscOptions options;
  KSP ksp, root;
  PC pc;

  PetscCall(CaseBegin(text, &options));
  PetscCall(KSPCreate(c->comm, &ksp));
  PetscCall(KSPSetOperators(ksp, c->A, c->A));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(KSPSetTolerances(ksp, 1e-10, 0, PETSC_DEFAULT, 40));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(CheckSmoothing(c, ksp, expected));
  PetscCall(PCMGGetCoarseSolve(pc, &root));
  PetscCall(KSPSetType(root, KSPFGMRES));
  PetscCall(CheckSmoothing(c, ksp, PETSC_TRUE));
  PetscCall(KSPDestroy(&ksp));
  return CaseEnd(text, &options);
}

int main(int argc, char **argv)
{
  Case c;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(TestVertexMatrix(VALENCE(3) "-dm_fasdg_levels p1 -dm_fasdg_kappa 3"));
  PetscCall(TestVertexMatrix(VALENCE(6) "-dm_fasdg_levels p2 -slope 0.5"));
  PetscCall(TestVertexMatrix("-dm_fasdg_shape shell -dm_fasdg_faces 3,5,2 -dm_fasdg_levels p3 -dm_fasdg_robin all"));
  PetscCall(TestVertexMatrix("-dm_fasdg_faces 1,2,5 -dm_fasdg_periodic x,y -dm_fasdg_levels p1"));
  PetscCall(TestVertexMatrix("-dm_fasdg_dim 2 -dm_fasdg_shape diamond -dm_fasdg_faces 3 -dm_fasdg_levels p1"));

  PetscCall(CaseCreate(PETSC_COMM_WORLD, &c,
                       "-dm_fasdg_faces 5 -dm_fasdg_grading 5,1,1 -dm_fasdg_upper 1,1,2 -dm_fasdg_levels p1,p2"));
  PetscCall(CaseNoise(&c, 1, c.b));
  PetscCall(TestSmoothing(&c, "-ksp_type ipcg", PETSC_FALSE));
  PetscCall(TestSmoothing(&c, "-ksp_type cg", PETSC_FALSE));
  PetscCall(TestSmoothing(&c, "-ksp_type ipcg -mg_coarse_mg_levels_ksp_max_it 2", PETSC_TRUE));
  PetscCall(TestSmoothing(&c, "-ksp_type ipcg -mg_coarse_mg_levels_pc_type jacobi", PETSC_TRUE));
  PetscCall(TestSmoothing(&c, "-ksp_type ipcg -mg_levels_ksp_type chebyshev", PETSC_TRUE));
  PetscCall(TestSmoothing(&c, "-ksp_type ipcg -pc_fasmg_steps 2,1", PETSC_TRUE));
  PetscCall(TestSmoothing(&c, "-ksp_type richardson", PETSC_TRUE));
  /* A monitor hands the root to PETSc. */
  PetscCall(CaseSolve(&c, "-ksp_type gmres -ksp_max_it 2"));
  PetscCall(VecCopy(c.x, c.y));
  PetscCall(CaseSolve(&c, "-ksp_type gmres -ksp_max_it 2 -mg_coarse_ksp_monitor ascii:/dev/null"));
  CHECK_SAME(c.x, c.y, 1e-9);
  PetscCall(CaseDestroy(&c));
  PetscCall(PetscFinalize());
  return 0;
}
