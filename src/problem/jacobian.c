/* The Jacobian of the nonlinear problem. */
#include "kernel/array.h"
#include "problem/nonlinear.h"

static size_t LocalNodes(const FasdgLevel *level)
{
  return FasdgGridLocal(level->grid) * level->nodes;
}

PetscErrorCode FasdgJacobianDestroy(FasdgJacobian **handle)
{
  FasdgJacobian *t = *handle;

  PetscFunctionBegin;
  if (!t) PetscFunctionReturn(PETSC_SUCCESS);
  for (int l = 0; l < FASDG_MAX_LEVELS; l++) PetscCall(PetscFree(t->slope[l]));
  PetscCall(PetscFree3(t->u, t->image, t->work));
  PetscCall(FasdgNonlinearDestroy(&t->nonlinear));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r = the diffusive terms of the point, with nu moved by `step` times its slope times the multilevel values. */
static PetscErrorCode Diffusion(FasdgProblem *problem, PetscReal step, PetscReal r[])
{
  const FasdgMesh *mesh = problem->mesh;
  const FasdgJacobian *t = problem->jacobian;
  FasdgNonlinear *n = t->nonlinear;

  PetscFunctionBegin;
  PetscCall(FasdgNonlinearFollow(n, 0, &n->secant));
  for (int l = mesh->base; l < mesh->count; l++) {
    FasdgOperator *op = n->secant->operators[l];
    const FasdgLevel *level = op->level;
    const PetscReal *nu = problem->operators[l]->nu;
    if (!op->nu) PetscCall(FasdgAllocate(LocalNodes(level) * sizeof(PetscReal), &op->nu));
    for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) {
      const PetscReal *v = FasdgElementValues(level, n->u.level[l], e);
      for (size_t i = 0, at = e * level->nodes; i < level->nodes; i++, at++)
        op->nu[at] = nu[at] + step * t->slope[l][at] * v[i];
    }
  }
  FasdgArrayZero(FASDG_DOUBLE, mesh->unknowns, r);
  PetscCall(FasdgNonlinearAddDiffusion(n, n->secant, t->u, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest relative change of nu that the multilevel values make. */
static PetscErrorCode RelativeChange(const FasdgProblem *problem, PetscBool ones, PetscReal *most)
{
  const FasdgMesh *mesh = problem->mesh;
  const FasdgJacobian *t = problem->jacobian;

  PetscFunctionBegin;
  *most = 0;
  for (int l = mesh->base; l < mesh->count; l++) {
    const FasdgLevel *level = mesh->levels[l];
    const PetscReal *nu = problem->operators[l]->nu;
    for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) {
      const PetscReal *v = FasdgElementValues(level, t->nonlinear->u.level[l], e);
      for (size_t i = 0, at = e * level->nodes; i < level->nodes; i++, at++) {
        const PetscReal change = PetscAbsReal(t->slope[l][at] * (ones ? 1 : v[i]));
        if (change > *most * nu[at]) *most = change / nu[at];
      }
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 1, MPIU_REAL, MPI_MAX, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The operator is linear in nu, except that the penalty takes the larger nu of two sides. So a difference quotient in
   nu is exact but for round-off, if its step is too small to change the larger side where it matters. */
PetscErrorCode FasdgJacobianAddNuDerivative(FasdgProblem *problem, const PetscReal x[], PetscReal y[])
{
  const FasdgMesh *mesh = problem->mesh;
  FasdgJacobian *t = problem->jacobian;
  PetscReal change;

  PetscFunctionBegin;
  PetscCall(FasdgNonlinearFillLevels(t->nonlinear, x, mesh->base, &t->nonlinear->u));
  PetscCall(RelativeChange(problem, PETSC_FALSE, &change));
  if (change == 0) PetscFunctionReturn(PETSC_SUCCESS);
  const PetscReal step = 1e-6 / change;
  PetscCall(Diffusion(problem, step, t->work));
  for (size_t i = 0; i < mesh->unknowns; i++) y[i] += (t->image[i] - t->work[i]) / step;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgJacobianNuRatio(const FasdgProblem *problem, PetscReal *most)
{
  const FasdgMesh *mesh = problem->mesh;
  const FasdgProblem *secant = problem->jacobian->nonlinear->secant;

  PetscFunctionBegin;
  *most = 1;
  if (!FASDG_GIVEN(problem->data.nonlinear[FASDG_NU_FACTOR])) PetscFunctionReturn(PETSC_SUCCESS);
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);)
    for (size_t i = 0, at = leaf.e * leaf.level->nodes; i < leaf.level->nodes; i++, at++) {
      const PetscReal ratio = secant->operators[leaf.l]->nu[at] / problem->operators[leaf.l]->nu[at];
      *most = PetscMax(*most, PetscMax(ratio, 1 / ratio));
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 1, MPIU_REAL, MPI_MAX, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgJacobianLargestFactor(const FasdgProblem *problem, PetscReal *most)
{
  const FasdgProblem *linear = problem->jacobian->nonlinear->linear;

  PetscFunctionBegin;
  *most = 0;
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(problem->mesh, &leaf);)
    for (int i = 0; i < (int)leaf.level->nodes; i++)
      *most = PetscMax(*most, FasdgOperatorNu(problem->operators[leaf.l], leaf.e, i) /
                                  FasdgOperatorNu(linear->operators[leaf.l], leaf.e, i));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 1, MPIU_REAL, MPI_MAX, problem->mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrepareNuDerivative(FasdgProblem *problem, const PetscReal x[])
{
  const size_t size = problem->mesh->unknowns;
  FasdgJacobian *t = problem->jacobian;
  PetscReal change;

  PetscFunctionBegin;
  PetscCall(RelativeChange(problem, PETSC_TRUE, &change));
  t->has_nu_derivative = (PetscBool)(change > 0);
  if (!t->has_nu_derivative) PetscFunctionReturn(PETSC_SUCCESS);
  if (!t->u) PetscCall(PetscMalloc3(size + 1, &t->u, size + 1, &t->image, size + 1, &t->work));
  FasdgArrayCopy(FASDG_DOUBLE, size, x, t->u);
  PetscCall(Diffusion(problem, 0, t->image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgJacobianUpdate(FasdgNonlinear *n, const PetscReal x[], PetscReal shift, FasdgProblem **result)
{
  const FasdgMesh *mesh = n->linear->mesh;
  const PetscBool diffusive = (PetscBool)(FASDG_GIVEN(n->linear->data.nonlinear[FASDG_NU_FACTOR]));

  PetscFunctionBegin;
  PetscCall(FasdgNonlinearFollow(n, shift, result));
  FasdgProblem *problem = *result;
  if (!problem->jacobian) {
    PetscCall(PetscNew(&problem->jacobian));
    problem->jacobian->nonlinear = n;
    n->references++;
  }
  FasdgJacobian *t = problem->jacobian;
  if (!FasdgIsNonlinear(problem) && !t->has_nu_derivative) PetscFunctionReturn(PETSC_SUCCESS);
  t->has_nu_derivative = PETSC_FALSE;
  PetscCall(FasdgNonlinearFillLevels(n, x, 0, &n->u));
  PetscCall(FasdgMultilevelAllocate(mesh, FASDG_DOUBLE, 0, mesh->count - 2, &n->work));
  for (int l = mesh->count - 1; l >= 0; l--) {
    if (diffusive && l >= mesh->base && !t->slope[l])
      PetscCall(FasdgAllocate(LocalNodes(mesh->levels[l]) * sizeof(PetscReal), &t->slope[l]));
    PetscCall(FasdgNonlinearSetNu(n, problem->operators[l], l, n->u.level[l], NULL, t->slope[l]));
    PetscCall(FasdgNonlinearSetReaction(n, problem, l, n->u.level[l].active, NULL, NULL));
    if (l < mesh->count - 1)
      PetscCall(FasdgNonlinearInherit(n, problem, l, (uint8_t *[]){NULL, NULL}, n->work.level[l].active));
    PetscCall(FasdgNonlinearComplete(n, problem, l, n->u.level[l].active, NULL));
  }
  if (diffusive) PetscCall(PrepareNuDerivative(problem, x));
  PetscCall(FasdgProblemOperatorsUpdated(problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}
