/* Loads, coordinates, gradients and norms. */
#include "kernel/array.h"
#include "plugin/dm/dm.h"

/* Opens vectors for writing. Those that are NULL give NULL. */
static PetscErrorCode Open(DM dm, int count, const Vec vectors[], FasdgProblem **problem, PetscScalar *arrays[])
{
  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, problem));
  for (int i = 0; i < count; i++)
    if (vectors[i] || count == 1) PetscCall(FasdgCheckVec(*problem, vectors[i]));
  for (int i = 0; i < count; i++) {
    arrays[i] = NULL;
    if (vectors[i]) PetscCall(VecGetArrayWrite(vectors[i], arrays + i));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Closes them, then passes on the result of the work. */
static PetscErrorCode Close(int count, const Vec vectors[], PetscScalar *arrays[], PetscErrorCode result)
{
  PetscFunctionBegin;
  for (int i = 0; i < count; i++)
    if (vectors[i]) PetscCall(VecRestoreArrayWrite(vectors[i], arrays + i));
  PetscCall(result);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgComputeLoad(DM dm, Vec b)
{
  FasdgProblem *problem;
  PetscScalar *array;

  PetscFunctionBegin;
  PetscCall(Open(dm, 1, &b, &problem, &array));
  PetscCall(Close(1, &b, &array, FasdgProblemLoad(problem, array)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgInterpolate(DM dm, DMFasdgFunction *function, void *context, Vec u)
{
  FasdgProblem *problem;
  PetscScalar *array;

  PetscFunctionBegin;
  PetscCheck(function, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_NULL,
             "The function is NULL. Use VecSet for zeros");
  PetscCall(Open(dm, 1, &u, &problem, &array));
  PetscCall(Close(1, &u, &array,
                  FasdgFieldInterpolate(problem->mesh, (FasdgFunction){function, NULL, context}, "the vector", array)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgComputeCoordinates(DM dm, Vec x, Vec y, Vec z)
{
  const Vec vectors[3] = {x, y, z};
  FasdgProblem *problem;
  PetscScalar *arrays[3];

  PetscFunctionBegin;
  PetscCall(Open(dm, 3, vectors, &problem, arrays));
  PetscCall(Close(3, vectors, arrays, FasdgFieldCoordinates(problem->mesh, arrays)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgComputeMass(DM dm, Vec mass)
{
  FasdgProblem *problem;
  PetscScalar *array;

  PetscFunctionBegin;
  PetscCall(Open(dm, 1, &mass, &problem, &array));
  PetscCall(Close(1, &mass, &array, FasdgFieldMass(problem->mesh, array)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgComputeGradient(DM dm, Vec u, Vec ux, Vec uy, Vec uz)
{
  const Vec vectors[3] = {ux, uy, uz};
  FasdgProblem *problem;
  const PetscScalar *values;
  PetscScalar *arrays[3];

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(FasdgCheckVec(problem, u));
  PetscCheck(ux && uy && (uz || problem->mesh->root->dim == 2) && ux != u && uy != u && uz != u, problem->mesh->comm,
             PETSC_ERR_ARG_WRONG, "The gradient needs a vector other than u for each dimension");
  PetscCall(Open(dm, 3, vectors, &problem, arrays));
  PetscCall(VecGetArrayRead(u, &values));
  PetscCall(Close(3, vectors, arrays, FasdgFieldGradient(problem->mesh, values, arrays)));
  PetscCall(VecRestoreArrayRead(u, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The volume, and the L2 norm of u - exact. An error's mean does not count on a piece that floats. */
static PetscErrorCode Integrate(const FasdgProblem *problem, const PetscReal u[], FasdgFunction exact,
                                PetscReal *volume, PetscReal *norm)
{
  const PetscBool singular = (PetscBool)(problem->singular && !FasdgHasSinks(problem) && exact.call);
  FasdgMoments *m;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(problem->mesh->root->pieces, &m));
  const PetscErrorCode error = FasdgFieldMoments(problem->mesh, u, exact, m);
  *volume = *norm = 0;
  for (PetscInt i = 0; i < problem->mesh->root->pieces; i++) {
    const PetscReal mean = singular && problem->pieces->floats[i] ? 0 : m[i].mean;
    *volume += m[i].volume;
    *norm = hypot(*norm, hypot(m[i].deviation, mean * PetscSqrtReal(m[i].volume)));
  }
  PetscCall(PetscFree(m));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgComputeVolume(DM dm, PetscReal *volume)
{
  FasdgProblem *problem;
  PetscReal norm;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(Integrate(problem, NULL, (FasdgFunction){0}, volume, &norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `e` and `image` are zeroed work space. */
static PetscErrorCode EnergyNorm(FasdgProblem *problem, const PetscReal u[], FasdgFunction exact, PetscReal e[],
                                 PetscReal image[], PetscReal *norm)
{
  const FasdgMesh *mesh = problem->mesh;
  double dots[2];

  PetscFunctionBegin;
  if (exact.call) PetscCall(FasdgFieldInterpolate(mesh, exact, "the exact solution", e));
  FasdgArrayUpdate(FASDG_DOUBLE, mesh->unknowns, 1, u, -1, e);
  /* A constant has no energy, but its round-off would. */
  if (problem->singular) PetscCall(FasdgProblemRemoveSums(problem, NULL, e));
  PetscCall(FasdgProblemAdd(problem, 1, e, image));
  FasdgArrayDots(FASDG_DOUBLE, mesh->unknowns, e, image, image, dots);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, 1, MPI_DOUBLE, MPI_SUM, mesh->comm));
  *norm = PetscSqrtReal(PetscAbsReal(dots[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgComputeNorms(DM dm, Vec u, DMFasdgFunction *exact, void *context, PetscReal *l2,
                                   PetscReal *energy)
{
  const FasdgFunction function = {exact, NULL, context};
  FasdgProblem *problem;
  const PetscScalar *values;
  PetscReal *work, volume;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(FasdgCheckVec(problem, u));
  PetscCall(FasdgProblemSetUp(problem));
  PetscCall(VecGetArrayRead(u, &values));
  PetscErrorCode error = l2 ? Integrate(problem, values, function, &volume, l2) : PETSC_SUCCESS;
  if (energy && !error) {
    PetscCall(FasdgAllocate(2 * problem->mesh->unknowns * sizeof(PetscReal), &work));
    error = EnergyNorm(problem, values, function, work, work + problem->mesh->unknowns, energy);
    PetscCall(PetscFree(work));
  }
  PetscCall(VecRestoreArrayRead(u, &values));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
