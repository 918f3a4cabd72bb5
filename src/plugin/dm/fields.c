/* Fields of several components: their vectors, derivatives, fluxes, and the stress form. */
#include "plugin/dm/files.h"
#include "plugin/mat/mat.h"
#include <petsc/private/petscimpl.h>

static FASDG_DESTRUCTOR(DestroyFields, argument)
{
  FasdgFields *fields = FASDG_DESTROYED(argument);

  return FasdgFieldsDestroy(&fields);
}

static PetscErrorCode GetFields(DM dm, FasdgFields **fields)
{
  static const char key[] = "fasdg fields";
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(FasdgQuery((PetscObject)dm, key, fields));
  if (*fields) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgFieldsCreate(problem, fields));
  PetscCall(FasdgCompose((PetscObject)dm, key, *fields, DestroyFields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. The components of a field, which must be `wanted` unless that is 0. */
PetscErrorCode FasdgDMCountComponents(DM dm, Vec v, int wanted, int *count)
{
  FasdgProblem *problem;
  FasdgFault fault = {0};
  PetscInt local, total;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  const FasdgMesh *mesh = problem->mesh;
  PetscCheck(v, mesh->comm, PETSC_ERR_ARG_NULL, "A field is NULL. Make it with DMFasdgCreateField");
  PetscCall(VecGetLocalSize(v, &local));
  PetscCall(VecGetSize(v, &total));
  *count = (int)(total / mesh->total_unknowns);
  if (!*count || (size_t)local != *count * mesh->unknowns)
    FasdgFaultNote(&fault, PETSC_ERR_ARG_SIZ, "A vector is no field of this DM. Make it with DMFasdgCreateField");
  else if (wanted && *count != wanted)
    FasdgFaultNote(&fault, PETSC_ERR_ARG_SIZ, "A field has %d components where it needs %d", *count, wanted);
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgCreateField(DM dm, PetscInt components, Vec *v)
{
  FasdgProblem *problem;
  VecType vec_type;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  const FasdgMesh *mesh = problem->mesh;
  PetscCheck(components >= 1 && components <= PETSC_MAX_INT / mesh->total_unknowns, mesh->comm,
             PETSC_ERR_ARG_OUTOFRANGE,
             "A field cannot have %" PetscInt_FMT " components. Give 1 or more, and no more than PetscInt can index",
             components);
  PetscCall(VecCreate(PetscObjectComm((PetscObject)dm), v));
  PetscCall(VecSetSizes(*v, components * (PetscInt)mesh->unknowns, components * (PetscInt)mesh->total_unknowns));
  PetscCall(DMGetVecType(dm, &vec_type));
  PetscCall(VecSetType(*v, vec_type));
  PetscCall(FasdgFieldSetViews(dm, *v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The component of a field that is locked for reading is locked too. */
PetscErrorCode DMFasdgGetComponent(DM dm, Vec v, PetscInt component, Vec *u)
{
  const PetscScalar *array;
  PetscInt size, locks;
  int count;

  PetscFunctionBegin;
  PetscCall(FasdgDMCountComponents(dm, v, 0, &count));
  PetscCheck(component >= 0 && component < count, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "There is no component %" PetscInt_FMT ". Give 0 to %d", component, count - 1);
  PetscCall(DMGetGlobalVector(dm, u));
  PetscCall(VecGetLocalSize(*u, &size));
  PetscCall(VecGetArrayRead(v, &array));
  PetscCall(VecPlaceArray(*u, array + component * size));
  PetscCall(VecRestoreArrayRead(v, &array)); /* several components may be out at once */
  PetscCall(VecLockGet(v, &locks));
  if (locks) PetscCall(VecLockReadPush(*u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgRestoreComponent(DM dm, Vec v, Vec *u)
{
  PetscInt locks;

  PetscFunctionBegin;
  PetscCall(VecLockGet(*u, &locks));
  if (locks) PetscCall(VecLockReadPop(*u));
  else PetscCall(PetscObjectStateIncrease((PetscObject)v));
  PetscCall(VecResetArray(*u));
  PetscCall(DMRestoreGlobalVector(dm, u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The components of a vector. */
static PetscErrorCode GetDimension(DM dm, int *dim)
{
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  *dim = problem->mesh->root->dim;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A NULL term is the curl. */
static PetscErrorCode Evaluate(DM dm, FasdgTerm *term, FasdgTerms terms, Vec u, Vec v)
{
  FasdgFields *fields;
  const PetscScalar *x;
  PetscScalar *y;

  PetscFunctionBegin;
  PetscCheck(u != v, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_IDN, "The result needs a vector of its own");
  PetscCall(GetFields(dm, &fields));
  PetscCall(VecGetArrayRead(u, &x));
  PetscCall(VecGetArrayWrite(v, &y));
  const PetscErrorCode error =
      term ? FasdgFieldsEvaluate(fields, term, term == FasdgFluxTerm ? FASDG_DEALIASED : FASDG_NODAL, terms, x, y)
           : FasdgFieldsCurl(fields, terms.inputs, x, y);
  PetscCall(VecRestoreArrayWrite(v, &y));
  PetscCall(VecRestoreArrayRead(u, &x));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgComputeDGGradient(DM dm, Vec u, DMFasdgFaceFunction *boundary, void *context, Vec gradient)
{
  int dim;
  FasdgTerms terms = {.face = boundary, .context = context};

  PetscFunctionBegin;
  PetscCall(FasdgDMCountComponents(dm, u, 0, &terms.inputs));
  PetscCall(GetDimension(dm, &dim));
  PetscCall(FasdgDMCountComponents(dm, gradient, dim * terms.inputs, &terms.outputs));
  PetscCall(Evaluate(dm, FasdgGradientTerm, terms, u, gradient));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgComputeDGDivergence(DM dm, Vec v, DMFasdgFaceFunction *boundary, void *context, Vec divergence)
{
  int dim;
  FasdgTerms terms = {.face = boundary, .context = context};

  PetscFunctionBegin;
  PetscCall(FasdgDMCountComponents(dm, divergence, 0, &terms.outputs));
  PetscCall(GetDimension(dm, &dim));
  PetscCall(FasdgDMCountComponents(dm, v, dim * terms.outputs, &terms.inputs));
  PetscCall(Evaluate(dm, FasdgDivergenceTerm, terms, v, divergence));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgComputeFluxDivergence(DM dm, Vec u, DMFasdgVolumeFunction *volume, DMFasdgFaceFunction *face,
                                            void *context, Vec divergence)
{
  FasdgTerms terms = {.volume = volume, .face = face, .context = context};

  PetscFunctionBegin;
  PetscCall(FasdgDMCountComponents(dm, u, 0, &terms.inputs));
  PetscCall(FasdgDMCountComponents(dm, divergence, 0, &terms.outputs));
  PetscCall(Evaluate(dm, FasdgFluxTerm, terms, u, divergence));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgComputeCurl(DM dm, Vec v, Vec curl)
{
  FasdgTerms terms = {0};
  int dim;

  PetscFunctionBegin;
  PetscCall(GetDimension(dm, &dim));
  PetscCall(FasdgDMCountComponents(dm, v, dim == 3 ? 3 : 0, &terms.inputs));
  if (dim == 2 && terms.inputs > 1) PetscCall(FasdgDMCountComponents(dm, v, 2, &terms.inputs));
  PetscCall(FasdgDMCountComponents(dm, curl, dim == 3 ? 3 : 3 - terms.inputs, &terms.outputs));
  PetscCall(Evaluate(dm, NULL, terms, v, curl));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgComputeCourantNumber(DM dm, Vec v, PetscReal dt, PetscReal *courant)
{
  FasdgFields *fields;
  const PetscScalar *x;
  int count;

  PetscFunctionBegin;
  PetscCall(GetDimension(dm, &count));
  PetscCall(FasdgDMCountComponents(dm, v, count, &count));
  PetscCall(GetFields(dm, &fields));
  PetscCall(VecGetArrayRead(v, &x));
  const PetscErrorCode error = FasdgFieldsCrossingRate(fields, x, courant);
  PetscCall(VecRestoreArrayRead(v, &x));
  PetscCall(error);
  *courant *= dt;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgCreateStressMatrix(DM dm, Vec bulk, Mat *A)
{
  FasdgFields *fields;

  PetscFunctionBegin;
  PetscCall(GetFields(dm, &fields));
  if (bulk) PetscCall(FasdgCheckVec(fields->problem, bulk));
  PetscCall(FasdgMatCreateStress(fields, bulk, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgAddStressLoad(DM dm, DMFasdgFaceFunction *data, void *context, Vec b)
{
  FasdgTerms terms = {.face = data, .context = context};
  FasdgFields *fields;
  PetscScalar *load;

  PetscFunctionBegin;
  PetscCall(GetDimension(dm, &terms.outputs));
  PetscCall(FasdgDMCountComponents(dm, b, terms.outputs, &terms.outputs));
  PetscCall(GetFields(dm, &fields));
  PetscCall(VecGetArray(b, &load));
  const PetscErrorCode error = FasdgFieldsAddStressLoad(fields, terms, load);
  PetscCall(VecRestoreArray(b, &load));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
