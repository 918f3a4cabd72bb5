/* The operator and the load on the leaves of all levels.

   With the conservative coupling, the finer level owns every face of a refinement boundary: a frozen element stands in
   for its parent as trial and as test function, so the operator is symmetric. With the paper's, each level has its own
   faces, and sees twigs that are projected and frozen elements that are interpolated. */
#include "kernel/array.h"
#include "operator/assemble.h"
#include "problem/coefficients.h"

static FasdgView View(const FasdgProblem *problem, int l, int top)
{
  return problem->data.conservative && l < top ? FASDG_LEAVES : FASDG_ALL;
}

PetscErrorCode FasdgCompositeAdd(FasdgProblem *problem, int top, PetscReal alpha, const FasdgField u[],
                                 const FasdgField v[])
{
  const int base = PetscMin(top, problem->mesh->base);

  PetscFunctionBegin;
  for (int l = top; l > base && !problem->data.conservative; l--)
    PetscCall(FasdgProject(problem->transfers[l], FASDG_DOUBLE, FASDG_PROJECT_EMBEDDED, u[l].active, u[l - 1].active));
  for (int l = top; l >= base; l--) {
    const FasdgLevel *level = problem->mesh->levels[l];
    const FasdgField rows = {v[l].active, problem->data.conservative ? v[l].frozen : NULL};
    if (l > base)
      PetscCall(
          FasdgInterpolate(problem->transfers[l], FASDG_DOUBLE, u[l - 1].active, (FasdgField){NULL, u[l].frozen}));
    if (rows.frozen) FasdgArrayZero(FASDG_DOUBLE, level->grid->frozen * level->nodes, rows.frozen);
    PetscCall(FasdgOperatorAdd(problem->operators[l], View(problem, l, top), FASDG_DOUBLE, alpha, u[l], rows));
    if (rows.frozen)
      PetscCall(FasdgRestrict(problem->transfers[l], FASDG_DOUBLE, (FasdgField){NULL, rows.frozen}, v[l - 1].active));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Unwrap(const FasdgMesh *mesh, const FasdgMultilevel *multilevel, PetscReal y[])
{
  for (int l = mesh->base; l < mesh->count; l++)
    FasdgLeavesExport(mesh->levels[l], FASDG_DOUBLE, 1, multilevel->level[l].active, 0, y);
}

PetscErrorCode FasdgProblemAdd(FasdgProblem *problem, PetscReal alpha, const PetscReal x[], PetscReal y[])
{
  const FasdgMesh *mesh = problem->mesh;

  PetscFunctionBegin;
  PetscCall(FasdgProblemSetUp(problem));
  PetscCall(FasdgMultilevelWrap(mesh, x, &problem->in));
  PetscCall(FasdgMultilevelWrap(mesh, y, &problem->out));
  PetscCall(FasdgCompositeAdd(problem, mesh->count - 1, alpha, problem->in.level, problem->out.level));
  Unwrap(mesh, &problem->out, y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProblemDiagonal(FasdgProblem *problem, PetscReal diagonal[])
{
  const FasdgMesh *mesh = problem->mesh;
  const FasdgField *d = problem->out.level;

  PetscFunctionBegin;
  PetscCall(FasdgProblemSetUp(problem));
  FasdgArrayZero(FASDG_DOUBLE, mesh->unknowns, diagonal);
  PetscCall(FasdgMultilevelWrap(mesh, diagonal, &problem->out));
  for (int l = mesh->base; l < mesh->count; l++) {
    FasdgTransfer *t = l > mesh->base && problem->data.conservative ? problem->transfers[l] : NULL;
    FasdgFrozenBasis frozen = {0};
    if (t) {
      PetscCall(FasdgTransferPrepare(t, FASDG_DOUBLE));
      frozen.parent_n = t->coarse->basis.n;
      for (int half = 0; half < 2; half++)
        frozen.halves[half] = FasdgTransferMatrix(t, FASDG_DOUBLE, FASDG_INTERPOLATE, half);
      PetscCall(FasdgAllocate(t->fine->grid->frozen * t->coarse->nodes * sizeof(PetscReal), &frozen.diagonal));
    }
    PetscCall(FasdgOperatorAddDiagonal(problem->operators[l], View(problem, l, mesh->count - 1), d[l].active,
                                       t ? &frozen : NULL));
    if (t) PetscCall(FasdgCollectFrozen(t, frozen.diagonal, d[l - 1].active));
    PetscCall(PetscFree(frozen.diagonal));
  }
  Unwrap(mesh, &problem->out, diagonal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProblemLoad(FasdgProblem *problem, PetscReal b[])
{
  return FasdgProblemLoadWith(problem, problem->boundary_values, PETSC_TRUE, b);
}

PetscErrorCode FasdgProblemLoadWith(FasdgProblem *problem, const FasdgBoundaryFunction data[], PetscBool compatible,
                                    PetscReal b[])
{
  const FasdgMesh *mesh = problem->mesh;
  FasdgFault fault = {0};
  FasdgFaceGeometry *work;
  PetscReal *mass;

  PetscFunctionBegin;
  PetscCall(FasdgProblemSetUp(problem));
  PetscCall(FasdgCoefficientSample(problem, DM_FASDG_SOURCE, b));
  PetscCall(FasdgAllocate(mesh->unknowns * sizeof(PetscReal), &mass));
  PetscCall(FasdgFieldMass(mesh, mass));
  for (size_t i = 0; i < mesh->unknowns; i++) b[i] *= mass[i];
  PetscCall(FasdgAddPointLoads(mesh, problem->points.count, problem->points.places, problem->points.strengths, b));
  PetscCall(PetscMalloc1(1, &work));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);)
    FasdgBoundaryAddLoad(problem->operators[leaf.l], data, PETSC_FALSE, leaf.e, work, b + leaf.offset, &fault);
  PetscCall(PetscFree(work));
  const PetscErrorCode error = FasdgFaultRaise(mesh->comm, &fault);
  if (!error && compatible && problem->singular) { /* takes a constant out of the source */
    PetscCall(FasdgProblemCheckLoad(problem, b));
    PetscCall(FasdgProblemRemoveSums(problem, mass, b));
  }
  PetscCall(PetscFree(mass));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
