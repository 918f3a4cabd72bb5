/* The solver on the root level. */
#include "operator/assemble.h"
#include "plugin/pc/gathered.h"
#include "plugin/pc/hierarchy.h"
#include "smoother/constants.h"

static PCType DirectType(MPI_Comm comm)
{
  PetscMPIInt size = 1;

  (void)MPI_Comm_size(comm, &size);
  return size > 1 ? PCGATHERED : PCLU;
}

/* PETSc's test for a zero pivot is absolute, and would take small units for a singular matrix. */
static PetscErrorCode AllowSmallPivots(PC pc)
{
  PetscBool redundant;
  KSP inner;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCREDUNDANT, &redundant));
  if (redundant) {
    PetscCall(PCRedundantGetKSP(pc, &inner));
    PetscCall(KSPGetPC(inner, &pc));
  }
  PetscCall(PCFactorSetZeroPivot(pc, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConfigureAMG(FasdgSolver *solver, KSP ksp)
{
  unsigned added;

  PetscFunctionBegin;
  PetscCall(FasdgAMGPushOptions((PetscObject)ksp, PETSC_FALSE, &added));
  const PetscErrorCode error = FasdgSolverConfigure(solver, ksp, KSPPREONLY, FASDG_AMG_TYPE, 1);
  PetscCall(FasdgAMGPopOptions((PetscObject)ksp, added));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConfigureTwoLevel(FasdgRootSolver *root, PC pc, const FasdgProblem *problem,
                                        const FasdgMethod *method)
{
  PetscInt vertices;
  KSP ksp;

  PetscFunctionBegin;
  if (!root->vertices.interpolation) PetscCall(FasdgVerticesCreate(problem->mesh->levels[0], &root->vertices));
  PetscCall(PCMGSetLevels(pc, 2, NULL));
  PetscCall(PCMGSetInterpolation(pc, 1, root->vertices.interpolation));
  for (int up = 0; up < 2; up++) {
    PetscCall((up ? PCMGGetSmootherUp : PCMGGetSmootherDown)(pc, 1, &ksp));
    FasdgLevelMethod side = method->levels[0];
    if (up) side.pre = side.post;
    root->steps[up] = side.pre;
    PetscCall(FasdgSolverConfigureSmoother(root->smoothers + up, ksp, &side, (PetscBool)(up && method->symmetric)));
    PetscCall(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE)); /* either comes second in a cycle or its transpose */
  }
  PetscCall(PCMGGetCoarseSolve(pc, &ksp));
  PetscCall(MatGetSize(root->vertices.interpolation, NULL, &vertices));
  if (vertices > FASDG_DIRECT_VERTICES) PetscCall(ConfigureAMG(&root->coarse, ksp));
  else PetscCall(FasdgSolverConfigure(&root->coarse, ksp, KSPPREONLY, DirectType(problem->mesh->comm), 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At degree 1 one pass of the two-level method is as good as the levels above it. Higher degrees need several. */
PetscErrorCode FasdgRootSolverConfigure(FasdgRootSolver *root, const FasdgProblem *problem, const FasdgMethod *method,
                                        PetscBool accurate)
{
  const KSP ksp = root->solver.ksp;
  const FasdgLevel *level = problem->mesh->levels[0];
  const PetscBool direct = (PetscBool)(level->grid->total * (PetscInt64)level->nodes <= FASDG_DIRECT_UNKNOWNS);
  const PetscBool iterate = (PetscBool)(!direct && !method->linear && (accurate || level->basis.n > 2));
  PetscBool two_level;

  PetscFunctionBegin;
  if (!root->solver.configured && ksp->rtol == 1e-5) /* PETSc's default */
    PetscCall(KSPSetTolerances(ksp,
                               !accurate            ? 1e-2
                               : level->basis.n > 2 ? 1e-8
                                                    : 1e-4,
                               PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(FasdgSolverConfigure(&root->solver, ksp, iterate ? KSPIPCG : KSPPREONLY,
                                 direct ? DirectType(level->grid->comm) : PCMG, 1000));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp->pc, PCMG, &two_level));
  if (two_level) PetscCall(ConfigureTwoLevel(root, ksp->pc, problem, method));
  else root->smoothers[0].ksp = root->smoothers[1].ksp = root->coarse.ksp = NULL; /* they have gone with that PC */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpTwoLevel(FasdgRootSolver *root, Mat A, PetscBool reuse)
{
  FasdgSystem system;

  PetscFunctionBegin;
  PetscCall(FasdgMatGetSystem(A, &system));
  if (!root->vertex_matrix ||
      (!reuse && (root->assembly < system.problem->operators[0]->updated || root->weighted != root->bare))) {
    PetscCall(MatDestroy(&root->vertex_matrix));
    PetscCall(FasdgVerticesMatrix(&root->vertices, system.problem->operators[0], &root->vertex_matrix));
    PetscCall(FasdgOperatorPin(system.problem->operators[0], system.problem->pieces, root->vertices.numbers,
                               root->vertex_matrix));
    root->weighted = root->bare;
    if (root->bare && system.problem->mesh->root->dim == 3)
      PetscCall(MatScale(root->vertex_matrix, 1 / FASDG_BARE_ROOT_WEIGHT));
    PetscCall(KSPSetOperators(root->coarse.ksp, root->vertex_matrix, root->vertex_matrix));
    if (!root->coarse.ksp->pc->setupcalled) PetscCall(AllowSmallPivots(root->coarse.ksp->pc));
    root->assembly = FasdgNow();
  }
  for (int up = 0; up < 2; up++) {
    PetscCall(FasdgSolverSetOperator(root->smoothers + up, A, reuse));
    PetscCall(FasdgSolverChooseInterval(root->smoothers + up, reuse, (PetscReal[2]){0, 0}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Krylov method on the root needs the smoothers, and a user may choose one, or other smoothers, at any time. */
static PetscErrorCode ChooseSteps(FasdgRootSolver *root)
{
  PetscBool once, own;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)root->solver.ksp, KSPPREONLY, &once));
  for (int up = 0; up < 2; up++) {
    FasdgSolver *side = root->smoothers + up;
    PetscCall(FasdgSolverIsDefaultSmoother(side, &own));
    if (side->ksp->max_it == side->max_it)
      side->ksp->max_it = side->max_it = once && root->bare && own ? 0 : root->steps[up];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgRootSolverSetUp(FasdgRootSolver *root, Mat A, PetscBool reuse)
{
  const KSP ksp = root->solver.ksp;
  PetscBool two_level;

  PetscFunctionBegin;
  PetscCall(FasdgSolverSetOperator(&root->solver, A, reuse));
  if (!ksp->pc->setupcalled) PetscCall(AllowSmallPivots(ksp->pc));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp->pc, PCMG, &two_level));
  if (two_level && root->coarse.ksp) PetscCall(ChooseSteps(root));
  if (two_level && root->coarse.ksp) PetscCall(SetUpTwoLevel(root, A, reuse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CorrectOnVertices(void *context, PetscInt steps, PetscBool transpose, const PetscReal r[],
                                        PetscReal z[])
{
  const FasdgRootSolver *root = context;

  PetscFunctionBegin;
  PetscCall(VecPlaceArray(root->solver.r, r));
  PetscCall(MatMultTranspose(root->vertices.interpolation, root->solver.r, root->load));
  PetscCall(VecResetArray(root->solver.r));
  PetscCall(VecSet(root->solution, 0));
  PetscCall((transpose ? KSPSolveTranspose : KSPSolve)(root->coarse.ksp, root->load, root->solution));
  PetscCall(VecPlaceArray(root->solver.z, z));
  PetscCall(MatMult(root->vertices.interpolation, root->solution, root->solver.z));
  PetscCall(VecResetArray(root->solver.z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgRootSolverDescribe(FasdgRootSolver *root, const FasdgMethod *method, PetscBool reuse,
                                       FasdgSmoother *smoother)
{
  const KSP ksp = root->solver.ksp;
  FasdgSmoother *around = root->around;
  PetscBool once, two_level;

  PetscFunctionBegin;
  PetscCall(FasdgSolverDescribe(&root->solver, 1, PETSC_FALSE, reuse, smoother));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPPREONLY, &once));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp->pc, PCMG, &two_level));
  if (!once || ksp->numbermonitors || !two_level || !root->coarse.ksp || !FasdgPCMGIsTwoLevelCycle(ksp->pc))
    PetscFunctionReturn(PETSC_SUCCESS);
  for (int up = 0; up < 2; up++) {
    around[up] = (FasdgSmoother){.steps = 0};
    if (!root->smoothers[up].ksp->max_it) continue;
    PetscCall(
        FasdgSolverDescribe(root->smoothers + up, root->smoothers[up].ksp->max_it, PETSC_TRUE, reuse, around + up));
    if (!around[up].schwarz) PetscFunctionReturn(PETSC_SUCCESS);
  }
  around[1].transpose = method->symmetric;
  if (around[0].steps && around[1].steps &&
      FasdgSchwarzSameSettings(&around[0].schwarz->settings, &around[1].schwarz->settings))
    around[1].schwarz = around[0].schwarz;
  if (!root->load) PetscCall(MatCreateVecs(root->vertex_matrix, &root->solution, &root->load));
  smoother->around = around;
  smoother->correct = CorrectOnVertices;
  smoother->context = root;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgRootSolverClear(FasdgRootSolver *root)
{
  PetscFunctionBegin;
  PetscCall(FasdgSolverClear(&root->solver));
  PetscCall(FasdgVerticesDestroy(&root->vertices));
  for (int up = 0; up < 2; up++) PetscCall(FasdgSolverClear(root->smoothers + up));
  PetscCall(MatDestroy(&root->vertex_matrix));
  PetscCall(VecDestroy(&root->load));
  PetscCall(VecDestroy(&root->solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}
