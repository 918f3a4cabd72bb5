/* The default solver on generated hard problems, to 1e-8. tests/bench/robust.py runs it on many more seeds.
   -seed is the first, -count their number, -dim the dimension, and -split divides each cell.
 Other options go to the KSP. */
// TEST sanitize=long name=ipcg ranks=1,3 heap=fast timeout=300 args=-count 16 -most 20
// TEST name=cg ranks=1,3 heap=fast timeout=300 sanitize=no args=-seed 17 -count 12 -most 30 -ksp_type cg
// TEST name=plane ranks=1,3 heap=fast sanitize=no args=-dim 2 -count 24 -most 20
// TEST name=round_off ranks=1 heap=fast sanitize=no args=-seed 159 -most 30
#include "multigrid/hard.h"

static PetscErrorCode Solve(Hard *h, PetscInt most, int *misses)
{
  KSPConvergedReason reason;
  PetscInt unknowns;
  char text[256];
  KSP ksp;
  PC pc;
  Case c;

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(text, sizeof(text), "hard%d.msh", (int)h->seed));
  PetscCall(HardCaseCreate(h, text, &c));
  PetscCall(KSPCreate(c.comm, &ksp));
  PetscCall(KSPSetOperators(ksp, c.A, c.A));
  PetscCall(KSPSetType(ksp, KSPIPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(KSPSetTolerances(ksp, 1e-8, 0, PETSC_DEFAULT, 100));
  PetscCall(KSPSetFromOptions(ksp));
  const double begin = MPI_Wtime();
  PetscCall(KSPSolve(ksp, c.b, c.x));
  const double seconds = MPI_Wtime() - begin;
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &c.iterations));
  PetscCall(MatMult(c.A, c.x, c.z));
  PetscCall(Distance(c.z, c.b, &c.reduction));
  PetscCall(VecGetSize(c.b, &unknowns));
  PetscCall(HardDescribe(h, text, sizeof(text)));
  PetscCall(PetscPrintf(c.comm, "%s; %s after %" PetscInt_FMT " iterations at %.1e, %.1f us per unknown\n", text,
                        KSPConvergedReasons[reason], c.iterations, c.reduction, 1e6 * seconds / (double)unknowns));
  *misses += reason < 0 || c.iterations > most;
  PetscCall(KSPDestroy(&ksp));
  PetscCall(CaseDestroy(&c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt first = 1, count = 1, dim = 3, split = 1, most = PETSC_DECIDE;
  int misses = 0;
  Hard h;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-count", &count, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-dim", &dim, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-split", &split, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-most", &most, NULL));
  for (PetscInt seed = first; seed < first + count; seed++) {
    HardCreate((uint64_t)seed, dim == 2 ? 2 : 3, (int)split, &h);
    PetscCall(Solve(&h, most, &misses));
  }
  CHECK(most < 0 || !misses, "%d solves failed or took over %" PetscInt_FMT " iterations", misses, most);
  PetscCall(PetscFinalize());
  return 0;
}
