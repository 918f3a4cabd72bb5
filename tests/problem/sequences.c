/* Long-lived objects go through random setters, solves and adaptations. After each step they must agree with objects
   that are made afresh from the same data. */
// TEST sanitize=long ranks=1,3 heap=fast timeout=300
#include "direct.h"
#include "problems.h"

enum { STEPS = 24, MOST_ADAPTATIONS = 2 };

typedef struct {
  PetscReal kappa, nu, source, data, alpha, penalty;
  enum { BY_MATERIAL, BY_FUNCTION, BY_VECTOR } nu_kind;
  DMFasdgCondition conditions[2];
  int adaptations;
  PetscReal centres[MOST_ADAPTATIONS];
} Data;

typedef enum {
  KAPPA,
  NU,
  SOURCE,
  BOUNDARY_DATA,
  CONDITIONS,
  PENALTY,
  SETTERS,
  ADAPT = SETTERS,
  SOLVER,
  ACTIONS
} Action;

/* One KSP takes its matrix and load from the DM, the others have the matrix-free and the assembled one. */
typedef struct {
  DM dm, coarse;
  Mat shell, assembled, coarse_matrix;
  KSP ksp[3];
  PCMGCycleType cycles[3];
} Objects;

static PetscReal Random(uint64_t *state)
{
  *state = *state * 6364136223846793005U + 1442695040888963407U;
  return ldexp((double)(*state >> 11), -53);
}

static PetscErrorCode Layers(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = x[0] < 0.25 ? ((const Data *)context)->nu : 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode Slope(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = ((const Data *)context)->nu * (1 + x[1]);
  return PETSC_SUCCESS;
}

/* Its mean is zero, like that of the boundary data, so that closed walls are compatible. */
static PetscErrorCode Source(const PetscReal x[3], PetscScalar *f, void *context)
{
  *f = ((const Data *)context)->source * (x[2] - 0.5);
  return PETSC_SUCCESS;
}

static PetscErrorCode BoundaryData(PetscInt boundary, const PetscReal x[3], const PetscReal normal[3], PetscScalar *g,
                                   void *context)
{
  *g = ((const Data *)context)->data * (x[1] - 0.5);
  return PETSC_SUCCESS;
}

static PetscErrorCode SetNu(DM dm, Data *data)
{
  Vec nu;

  PetscFunctionBegin;
  if (data->nu_kind == BY_MATERIAL) PetscCall(DMFasdgSetDiffusivity(dm, "all", data->nu));
  if (data->nu_kind == BY_FUNCTION) PetscCall(DMFasdgSetDiffusivityFunction(dm, Layers, data));
  if (data->nu_kind != BY_VECTOR) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCreateGlobalVector(dm, &nu));
  PetscCall(DMFasdgInterpolate(dm, Slope, data, nu));
  PetscCall(DMFasdgSetDiffusivityVec(dm, nu));
  PetscCall(VecDestroy(&nu));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Set(DM dm, Action action, Data *data)
{
  switch (action) {
  case KAPPA: return DMFasdgSetKappa(dm, data->kappa);
  case NU: return SetNu(dm, data);
  case SOURCE: return DMFasdgSetSourceFunction(dm, Source, data);
  case BOUNDARY_DATA: return DMFasdgSetBoundaryFunction(dm, "xmin,xmax", BoundaryData, data);
  case PENALTY: return DMFasdgSetPenalty(dm, data->penalty);
  default:
    PetscCall(DMFasdgSetRobinCoefficient(dm, "xmin,xmax", data->alpha));
    PetscCall(DMFasdgSetCondition(dm, "xmin", data->conditions[0]));
    return DMFasdgSetCondition(dm, "xmax", data->conditions[1]);
  }
}

static void Draw(Action action, uint64_t *state, Data *data)
{
  const PetscReal r = Random(state);

  if (action == KAPPA) data->kappa = r < 0.5 ? 0 : 100 * r;
  if (action == NU) data->nu = PetscPowReal(100, 2 * r - 1), data->nu_kind = (int)(3 * Random(state));
  if (action == SOURCE) data->source = 1 + r;
  if (action == BOUNDARY_DATA) data->data = r;
  if (action == PENALTY) data->penalty = 1 + 2 * r;
  if (action != CONDITIONS) return;
  data->alpha = 1 + 10 * r;
  for (int i = 0; i < 2; i++)
    data->conditions[i] = r < 0.4 ? DM_FASDG_NEUMANN : (DMFasdgCondition)(int)(3 * Random(state));
}

/* Raises the degree near a plane, the first time, and subdivides there the second. */
static PetscErrorCode Adapt(DM *dm, int number, PetscReal centre)
{
  const PetscScalar *values;
  DMAdaptFlag *marks;
  PetscInt leaves, offset;
  Vec x[3];
  DM adapted;

  PetscFunctionBegin;
  for (int i = 0; i < 3; i++) PetscCall(DMCreateGlobalVector(*dm, x + i));
  PetscCall(DMFasdgComputeCoordinates(*dm, x[0], x[1], x[2]));
  PetscCall(DMFasdgGetNumLeaves(*dm, &leaves));
  PetscCall(PetscMalloc1(leaves, &marks));
  PetscCall(VecGetArrayRead(x[0], &values));
  for (PetscInt i = 0; i < leaves; i++) {
    PetscCall(DMFasdgGetLeafInfo(*dm, i, NULL, NULL, &offset));
    marks[i] = PetscAbsReal(values[offset] + 0.125 - centre) < 0.13 ? DM_ADAPT_REFINE : DM_ADAPT_KEEP;
  }
  PetscCall(VecRestoreArrayRead(x[0], &values));
  PetscCall(DMFasdgAdapt(*dm, marks, number ? 0 : 3, &adapted));
  PetscCall(PetscFree(marks));
  for (int i = 0; i < 3; i++) PetscCall(VecDestroy(x + i));
  PetscCall(DMDestroy(dm));
  *dm = adapted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateDM(Data *data, DM *dm)
{
  PetscFunctionBegin;
  PetscCall(DMFasdgCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMFasdgSetFaces(*dm, (PetscInt[]){2, 1, 1}));
  PetscCall(DMFasdgSetDegree(*dm, 2));
  PetscCall(DMFasdgSetRefinement(*dm, 1));
  PetscCall(DMSetUp(*dm));
  for (int i = 0; i < data->adaptations; i++) PetscCall(Adapt(dm, i, data->centres[i]));
  PetscCall(DMFasdgSetCondition(*dm, "all", DM_FASDG_NEUMANN));
  for (int action = 0; action < SETTERS; action++) PetscCall(Set(*dm, (Action)action, data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyDerived(Objects *o)
{
  PetscFunctionBegin;
  PetscCall(MatDestroy(&o->shell));
  PetscCall(MatDestroy(&o->assembled));
  PetscCall(MatDestroy(&o->coarse_matrix));
  PetscCall(DMDestroy(&o->coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solvers live on, with the new mesh. */
static PetscErrorCode Derive(Objects *o)
{
  PetscFunctionBegin;
  PetscCall(DestroyDerived(o));
  PetscCall(DMSetMatType(o->dm, MATAIJ));
  PetscCall(DMCreateMatrix(o->dm, &o->assembled));
  PetscCall(DMSetMatType(o->dm, MATSHELL));
  PetscCall(DMCreateMatrix(o->dm, &o->shell));
  PetscCall(DMCoarsen(o->dm, PETSC_COMM_WORLD, &o->coarse));
  PetscCall(DMCreateMatrix(o->coarse, &o->coarse_matrix));
  for (int i = 0; i < 3; i++) {
    if (!o->ksp[i]) PetscCall(KSPCreate(PETSC_COMM_WORLD, o->ksp + i));
    PetscCall(KSPReset(o->ksp[i]));
    const Mat A = i == 1 ? o->shell : o->assembled;
    PetscCall(i ? KSPSetOperators(o->ksp[i], A, A) : KSPSetDM(o->ksp[i], o->dm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeSolver(Objects *o, int i, uint64_t *state)
{
  const KSP ksp = o->ksp[i];
  static const KSPType types[] = {KSPIPCG, KSPCG, KSPGMRES, KSPFGMRES};
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPSetType(ksp, types[(int)(4 * Random(state))]));
  PetscCall(KSPSetTolerances(ksp, 1e-9, 0, PETSC_DEFAULT, 100));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(PCMGSetCycleType(pc, o->cycles[i] = Random(state) < 0.3 ? PC_MG_CYCLE_W : PC_MG_CYCLE_V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMatrix(const char name[], Mat A, Mat fresh)
{
  Vec x, y, z, random;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(fresh, &x, &y));
  PetscCall(RandomVec(x, 1, &random));
  PetscCall(VecDuplicate(y, &z));
  PetscCall(MatMult(A, random, y));
  PetscCall(MatMult(fresh, random, z));
  PetscCall(CheckSame(name, y, z, 1e-12));
  for (Vec **v = (Vec *[]){&x, &y, &z, &random, NULL}; *v; v++) PetscCall(VecDestroy(*v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solver that kept anything stale would still converge, so it must also take a fresh one's iterations. */
static PetscErrorCode CheckSolver(KSP ksp, PCMGCycleType cycle, PetscBool own_load, const Case *fresh, Vec truth)
{
  PetscInt iterations[2];
  PetscReal error;
  KSPType type;
  KSP peer;
  Vec x;
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPSolve(ksp, own_load ? NULL : fresh->b, own_load ? NULL : fresh->x));
  PetscCall(KSPGetSolution(ksp, &x));
  PetscCall(RelativeError(fresh->A, x, truth, &error));
  CHECK(error < 1e-7, "The solution is off by %g", error);
  PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(KSPGetType(ksp, &type));
  PetscCall(SolverCreate(fresh->A, "-ksp_rtol 1e-9", &peer));
  PetscCall(KSPSetType(peer, type));
  PetscCall(KSPGetPC(peer, &pc));
  PetscCall(PCMGSetCycleType(pc, cycle));
  PetscCall(KSPSolve(peer, fresh->b, fresh->x));
  PetscCall(KSPGetIterationNumber(peer, iterations + 1));
  CHECK(PetscAbsInt(iterations[0] - iterations[1]) <= 1,
        "%s took %" PetscInt_FMT " iterations, and a fresh one %" PetscInt_FMT, type, iterations[0], iterations[1]);
  PetscCall(KSPDestroy(&peer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each object is looked at only now and then, so that changes pile up on it. */
static PetscErrorCode Compare(const Objects *o, Data data, uint64_t *state)
{
  Case fresh;
  KSP ksp;
  DM coarse;
  Mat A;
  Vec truth;

  PetscFunctionBegin;
  PetscCall(CreateDM(&data, &fresh.dm));
  PetscCall(DMCreateMatrix(fresh.dm, &fresh.A));
  PetscCall(MatCreateVecs(fresh.A, &fresh.x, &fresh.b));
  PetscCall(DMFasdgComputeLoad(fresh.dm, fresh.b));
  PetscCall(VecDuplicate(fresh.x, &truth));
  PetscCall(SolverCreate(fresh.A, "-ksp_type ipcg -ksp_rtol 1e-11 -ksp_error_if_not_converged", &ksp));
  PetscCall(KSPSolve(ksp, fresh.b, truth));
  PetscCall(KSPDestroy(&ksp));
  for (int i = 0; i < 3; i++)
    if (Random(state) < 0.5) PetscCall(CheckSolver(o->ksp[i], o->cycles[i], (PetscBool)!i, &fresh, truth));
  if (Random(state) < 0.5) PetscCall(CheckMatrix("the matrix-free operator", o->shell, fresh.A));
  if (Random(state) < 0.5) PetscCall(CheckMatrix("the assembled operator", o->assembled, fresh.A));
  PetscCall(DMCoarsen(fresh.dm, PETSC_COMM_WORLD, &coarse));
  PetscCall(DMCreateMatrix(coarse, &A));
  if (Random(state) < 0.5) PetscCall(CheckMatrix("the coarse operator", o->coarse_matrix, A));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&coarse));
  PetscCall(VecDestroy(&truth));
  PetscCall(CaseDestroy(&fresh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestSequence(uint64_t state)
{
  Data data = {.nu = 1, .source = 1, .alpha = 1, .penalty = 2};
  Objects o = {0};

  PetscFunctionBegin;
  PetscCall(CreateDM(&data, &o.dm));
  PetscCall(Derive(&o));
  for (int i = 0; i < 3; i++) PetscCall(ChangeSolver(&o, i, &state));
  for (int step = 0; step < STEPS; step++) {
    const Action action = (Action)(int)(ACTIONS * Random(&state));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %d", (int)action));
    Draw(action, &state, &data);
    if (action < SETTERS) PetscCall(Set(o.dm, action, &data));
    if (action == SOLVER) PetscCall(ChangeSolver(&o, step % 3, &state));
    if (action == ADAPT && data.adaptations < MOST_ADAPTATIONS) {
      data.centres[data.adaptations] = data.adaptations ? data.centres[0] : Random(&state);
      PetscCall(Adapt(&o.dm, data.adaptations, data.centres[data.adaptations]));
      data.adaptations++;
      PetscCall(Derive(&o));
    }
    if (Random(&state) < 0.6) PetscCall(Compare(&o, data, &state));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  PetscCall(DestroyDerived(&o));
  for (int i = 0; i < 3; i++) PetscCall(KSPDestroy(o.ksp + i));
  PetscCall(DMDestroy(&o.dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt first = 1, count = 3;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seed", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-sequences", &count, NULL));
  for (PetscInt seed = first; seed < first + count; seed++) {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "seed %" PetscInt_FMT ":", seed));
    PetscCall(TestSequence(0x9e3779b97f4a7c15U * (uint64_t)seed));
  }
  PetscCall(UseOptions(NULL));
  PetscCall(PetscFinalize());
  return 0;
}
