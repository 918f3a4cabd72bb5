/* What the preconditioners see of a matrix that has been edited: the nearest multiple of a problem's operator. */
#include "plugin/mat/mat.h"
#include <petsc/private/petscimpl.h>

static const char key[] = "fasdg surrogate";

typedef struct {
  FasdgSurrogate surrogate; /* its problem is referenced */
  int components;
  PetscObjectState state; /* of the matrix */
} Cache;

static FASDG_DESTRUCTOR(DestroyCache, argument)
{
  Cache *cache = FASDG_DESTROYED(argument);

  PetscFunctionBegin;
  PetscCall(FasdgProblemDestroy(&cache->surrogate.system.problem));
  PetscCall(PetscFree(cache));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The term's scale, times the means of its scalings. */
static PetscErrorCode MeanScale(const FasdgMatTerm *term, PetscReal *scale)
{
  PetscScalar mean;

  PetscFunctionBegin;
  *scale = term->scale;
  for (int side = 0; side < 2; side++) {
    const Vec scaling = side ? term->right : term->left;
    if (scaling) PetscCall(VecMean(scaling, &mean));
    if (scaling) *scale *= mean;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first term with a problem stands for all, with their kappa. If that term is scaled, the diagonal comes
   from zeroed rows and is left out. */
static PetscErrorCode GetShellModel(const FasdgShell *shell, FasdgMatModel *model)
{
  PetscBool scaled = PETSC_FALSE;
  PetscReal scale;

  PetscFunctionBegin;
  *model = (FasdgMatModel){.system = {NULL, FASDG_COMPOSITE}};
  for (size_t i = 0; i < shell->count; i++) {
    const FasdgMatTerm *term = shell->terms + i;
    if (!term->system.problem) continue;
    if (!model->system.problem) {
      model->system = term->system;
      model->components = term->fields ? term->system.problem->mesh->root->dim : 1;
      scaled = (PetscBool)(term->left || term->right);
      model->exact = (PetscBool)(shell->count == 1 && !scaled && !term->other && !term->fields);
    }
    PetscCall(MeanScale(term, &scale));
    model->scale += scale;
    model->shift += scale * (term->system.problem->data.kappa - model->system.problem->data.kappa);
  }
  if (!scaled) PetscCall(PetscObjectReference((PetscObject)(model->diagonal = shell->diagonal)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the diagonal for the multiple of the mass that has its sum. */
static PetscErrorCode FitMass(FasdgMatModel *model)
{
  const FasdgMesh *mesh = model->system.problem->mesh;
  PetscScalar sum, volume, *values;
  PetscReal misfit;
  Vec mass;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(model->diagonal, &mass));
  PetscCall(VecGetArrayWrite(mass, &values));
  for (int c = 0; c < model->components; c++) PetscCall(FasdgFieldMass(mesh, values + c * mesh->unknowns));
  PetscCall(VecRestoreArrayWrite(mass, &values));
  PetscCall(VecSum(model->diagonal, &sum));
  PetscCall(VecSum(mass, &volume));
  model->shift += sum / volume;
  PetscCall(VecPointwiseDivide(mass, model->diagonal, mass));
  PetscCall(VecShift(mass, -sum / volume));
  PetscCall(VecNorm(mass, NORM_INFINITY, &misfit));
  if (!(misfit <= 1e-12 * PetscAbsReal(sum / volume))) model->exact = PETSC_FALSE;
  PetscCall(VecDestroy(&mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Kappa cannot be negative. Nor can it be zero on floating pieces on which the matrix is regular, because the cycle
   would then never correct their constants: it becomes about the lowest eigenvalue instead. */
static PetscErrorCode ChooseKappa(Mat A, FasdgMatModel *model, PetscReal *kappa)
{
  FasdgProblem *problem = model->system.problem;
  const PetscReal wanted = problem->data.kappa + model->shift / model->scale;
  PetscBool constant = PETSC_FALSE;
  PetscInt nulls = 0, floating;
  MatNullSpace space;

  PetscFunctionBegin;
  *kappa = wanted;
  if (wanted > 1e-12 * problem->data.kappa || (model->exact && model->shift == 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetNullSpace(A, &space));
  if (space) PetscCall(MatNullSpaceGetVecs(space, &constant, &nulls, NULL));
  PetscCall(FasdgProblemSetUp(problem));
  const FasdgEquation *units = &problem->operators[0]->equation;
  const PetscReal elements = (PetscReal)problem->mesh->levels[problem->mesh->base]->grid->total;
  const PetscReal lowest = units->scale / units->volume / PetscPowReal(elements, 2.0 / problem->mesh->root->dim);
  PetscCall(FasdgProblemCountFloating(problem, 0, &floating));
  *kappa = floating > nulls + (constant ? 1 : 0) ? PetscMax(-wanted, lowest) : 0;
  if (*kappa != wanted) model->exact = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillCache(Mat A, Cache *cache)
{
  FasdgShell *shell;
  FasdgMatModel model;
  PetscReal kappa;

  PetscFunctionBegin;
  PetscCall(FasdgShellGet(A, &shell));
  PetscCall(shell ? GetShellModel(shell, &model) : FasdgAssembledGetModel(A, &model));
  FasdgProblem *problem = model.system.problem;
  if (problem && model.diagonal && model.system.level == FASDG_COMPOSITE) PetscCall(FitMass(&model));
  else if (model.diagonal) model.exact = PETSC_FALSE;
  PetscCall(VecDestroy(&model.diagonal));
  if (!problem || model.scale == 0 || PetscIsInfOrNanReal(model.scale + model.shift))
    PetscFunctionReturn(PETSC_SUCCESS);
  kappa = problem->data.kappa;
  if (model.components == 1 || model.shift != 0) PetscCall(ChooseKappa(A, &model, &kappa));
  if (kappa != problem->data.kappa && FasdgSystemHasNuDerivative(model.system)) model.exact = PETSC_FALSE;
  if (kappa == problem->data.kappa) problem->references++;
  else PetscCall(FasdgProblemSnapshot(problem, kappa - problem->data.kappa, &model.system.problem));
  cache->surrogate = (FasdgSurrogate){model.system, model.scale, model.exact};
  cache->components = model.components;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMatGetComponentSurrogate(Mat A, PetscBool vector, FasdgSurrogate *surrogate)
{
  const FasdgSurrogate none = {{NULL, FASDG_COMPOSITE}, 1, PETSC_FALSE};
  PetscObjectState state;
  Cache *cache;

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)A, key, &cache));
  PetscCall(PetscObjectStateGet((PetscObject)A, &state));
  if (!cache || cache->state != state) {
    PetscCall(PetscNew(&cache));
    *cache = (Cache){none, 0, -1};
    PetscCall(FasdgCompose((PetscObject)A, key, cache, DestroyCache));
    PetscCall(FillCache(A, cache));
    PetscCall(PetscObjectStateGet((PetscObject)A, &cache->state));
  }
  *surrogate = (vector ? cache->components > 1 : cache->components == 1) ? cache->surrogate : none;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgMatGetSurrogate(Mat A, FasdgSurrogate *surrogate)
{
  return FasdgMatGetComponentSurrogate(A, PETSC_FALSE, surrogate);
}

PetscErrorCode FasdgPCGetSurrogate(PC pc, FasdgSurrogate *surrogate)
{
  Mat A, P;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, &A, &P));
  PetscCall(FasdgMatGetSurrogate(P, surrogate));
  if (!surrogate->system.problem) PetscCall(FasdgMatGetSurrogate(A, surrogate));
  PetscFunctionReturn(PETSC_SUCCESS);
}
