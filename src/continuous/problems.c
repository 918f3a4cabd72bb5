#include "continuous/problems.h"

static const PetscReal tolerance = 1.3; /* the factor by which a coefficient may change before the problem follows */

/* Four values an octave. Elements that agree in their coefficients share their Schwarz subdomains' eigenvectors. */
static PetscReal Round(PetscReal x)
{
  return x > 0 ? exp2(round(4 * log2(x)) / 4) : 0;
}

static PetscErrorCode Volume(const FasdgGrid *grid, PetscReal *volume)
{
  PetscFunctionBegin;
  *volume = 0;
  for (int32_t e = 0; e < grid->active; e++) *volume += grid->shapes[e].volume;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, volume, 1, MPIU_REAL, MPI_SUM, grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Held points or edges make the matrix regular, but not the DG problem. A kappa that gives the constant the same
   energy replaces them. */
static PetscErrorCode ReplacePointConstraints(const FasdgFit *fit, int c, FasdgCellModel cells[])
{
  const FasdgContinuousSpace *space = fit->probes->space;
  int held[2] = {0, 0}; /* any node, and any face */
  PetscReal volume;

  PetscFunctionBegin;
  for (size_t i = 0; i < space->size; i++) held[0] |= space->index[c * space->size + i] == space->held;
  for (int32_t e = 0; e < space->elements; e++)
    for (int face = 0; face < 2 * space->dim; face++)
      held[1] |=
          FasdgGridAcross(space->level->grid, e, face) <= FASDG_BOUNDARY && !FasdgFaceIsNatural(space, c, e, face);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, held, 2, MPI_INT, MPI_MAX, space->mesh->comm));
  if (!held[0] || held[1]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Volume(space->level->grid, &volume));
  for (int32_t e = 0; e < space->elements; e++)
    if (cells[e].kappa <= 0) cells[e].kappa = fit->energy[c] / volume;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coefficients of a component, over the largest nu. The coupling adds its mean over all directions. A negative
   kappa is left to the Krylov method. */
static PetscErrorCode Normalise(const FasdgFit *fit, int c, FasdgCellModel cells[], PetscReal *scale)
{
  const FasdgContinuousSpace *space = fit->probes->space;

  PetscFunctionBegin;
  *scale = 0;
  for (int32_t e = 0; e < space->elements; e++) {
    cells[e] = fit->model.cells[(size_t)c * space->elements + e];
    cells[e].nu += (fit->model.cells[e].lambda + fit->model.cells[e].gamma) / space->dim;
    *scale = PetscMax(*scale, cells[e].nu);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, scale, 1, MPIU_REAL, MPI_MAX, space->mesh->comm));
  if (*scale <= 0) *scale = 1;
  PetscCall(ReplacePointConstraints(fit, c, cells));
  for (FasdgCellModel *cell = cells; cell < cells + space->elements; cell++) {
    cell->nu = cell->nu > 0 ? Round(cell->nu / *scale) : 1;
    cell->kappa = PetscMax(0, cell->kappa / *scale);
    for (int face = 0; face < 6; face++) cell->alpha[face] = Round(cell->alpha[face] / *scale);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Differ(PetscReal a, PetscReal b)
{
  return a > tolerance * b || b > tolerance * a;
}

/* Both have the determinant 1, so the trace of S^-1 T is 3 if they are equal, and else more. */
static int ShapesDiffer(const PetscReal S[6], const PetscReal T[6])
{
  PetscReal trace = 0;

  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) {
      const int a = (i + 1) % 3, b = (i + 2) % 3, c = (j + 1) % 3, d = (j + 2) % 3;
      trace += T[FasdgShapeEntry(i, j)] * (S[FasdgShapeEntry(a, c)] * S[FasdgShapeEntry(b, d)] -
                                           S[FasdgShapeEntry(a, d)] * S[FasdgShapeEntry(b, c)]);
    }
  return trace > 1 + tolerance + 1 / tolerance;
}

/* Collective. Whether the problem of component `other` will do for component c with these coefficients. */
static PetscErrorCode Serves(const FasdgContinuousSpace *space, const FasdgComponentProblems *problems, int other,
                             int c, const FasdgCellModel cells[], int *serves)
{
  const FasdgCellModel *old = problems->components[other].cells;
  const size_t count = (size_t)space->elements;

  PetscFunctionBegin;
  *serves = old && !memcmp(space->essential + c * count, space->essential + other * count, count);
  for (size_t e = 0; e < count && *serves; e++) {
    int differs = Differ(cells[e].nu, old[e].nu) || Differ(cells[e].kappa, old[e].kappa) ||
                  ShapesDiffer(cells[e].shape, old[e].shape);
    for (int face = 0; face < 6; face++) differs |= Differ(cells[e].alpha[face], old[e].alpha[face]);
    *serves = !differs;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, serves, 1, MPI_INT, MPI_MIN, space->mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A coefficient that is not wanted has its default. */
static PetscErrorCode SetByCell(const FasdgLevel *level, const FasdgComponentProblem *part, DMFasdgCoefficient which,
                                PetscBool wanted)
{
  const int count = which == DM_FASDG_TENSOR ? 6 : 1;
  PetscReal **nodal = part->problem->nodal + which;

  PetscFunctionBegin;
  PetscCall(PetscFree(*nodal));
  if (!wanted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgAllocate(count * FasdgLevelSize(level) * sizeof(PetscReal), nodal));
  PetscReal *out = *nodal;
  for (int k = 0; k < count; k++)
    for (const FasdgCellModel *cell = part->cells; cell < part->cells + level->grid->active; cell++)
      for (size_t i = 0; i < level->nodes; i++)
        *out++ = count > 1 ? cell->shape[k] : which == DM_FASDG_KAPPA ? cell->kappa : cell->nu;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetConditions(const FasdgContinuousSpace *space, int c, FasdgComponentProblem *part)
{
  PetscInt counts[2] = {0, 0};

  PetscFunctionBegin;
  for (int32_t e = 0; e < space->elements; e++)
    for (int face = 0; face < 6; face++) {
      const PetscReal alpha = part->cells[e].alpha[face];
      if (!FasdgFaceIsNatural(space, c, e, face)) continue;
      part->problem->conditions[FASDG_BOUNDARY - FasdgGridAcross(space->level->grid, e, face)] =
          (FasdgCondition){alpha > 0 ? FASDG_ROBIN : FASDG_NEUMANN, .robin = alpha};
      counts[0]++;
      counts[1] += alpha > 0;
    }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, 2, MPIU_INT, MPI_SUM, space->mesh->comm));
  part->natural_faces = counts[0];
  part->robin_faces = counts[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One kappa for all keeps the fast kernels. It does if kappa varies little, or matters little across the domain. */
static PetscErrorCode Install(const FasdgFit *fit, int c, FasdgComponentProblem *part)
{
  const FasdgContinuousSpace *space = fit->probes->space;
  const FasdgGrid *grid = space->level->grid;
  PetscReal most[3] = {-1, -PETSC_MAX_REAL, 0}, mean = 0, volume;

  PetscFunctionBegin;
  if (!part->problem)
    PetscCall(FasdgProblemCreate(space->mesh, &(FasdgProblemData){.penalty = 2, .conservative = PETSC_TRUE}, NULL,
                                 &part->problem));
  PetscCall(Volume(grid, &volume));
  for (int32_t e = 0; e < grid->active; e++) {
    most[0] = PetscMax(most[0], -part->cells[e].nu);
    most[1] = PetscMax(most[1], -part->cells[e].kappa);
    most[2] = PetscMax(most[2], part->cells[e].kappa);
    mean += part->cells[e].kappa * grid->shapes[e].volume / volume;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 3, MPIU_REAL, MPI_MAX, grid->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &mean, 1, MPIU_REAL, MPI_SUM, grid->comm));
  part->least_nu = -most[0];
  part->least_kappa = -most[1];
  part->most_kappa = most[2];
  const PetscBool varies =
      (PetscBool)(part->most_kappa >
                  1.5 * part->least_kappa + part->least_nu / PetscSqr(FasdgEdgeOf(grid->dim, volume)));
  part->problem->data.kappa = varies ? 0 : mean;
  PetscCall(SetByCell(space->level, part, DM_FASDG_KAPPA, varies));
  PetscCall(SetByCell(space->level, part, DM_FASDG_DIFFUSIVITY, (PetscBool)(part->least_nu < 1)));
  PetscCall(SetByCell(space->level, part, DM_FASDG_TENSOR, fit->anisotropic));
  PetscCall(SetConditions(space, c, part));
  PetscCall(FasdgProblemChanged(part->problem, FASDG_CHANGE_NU));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An element weighs as much as its diagonal, so that an average follows the stiffer side of a jump. */
static PetscErrorCode SetWeights(const FasdgContinuousSpace *space, const FasdgComponentProblems *problems)
{
  const FasdgLevel *level = space->level;
  const PetscReal mass = level->basis.w[0] / level->basis.stiffness[0] / (1 << space->dim);

  PetscFunctionBegin;
  for (int c = 0; c < space->components; c++)
    for (int32_t e = 0; e < space->elements; e++) {
      const FasdgCellModel *cell = problems->components[problems->components[c].owner].cells + e;
      const FasdgElementShape *shape = level->grid->shapes + e;
      const PetscReal *g = shape->stiffness, size = (cell->shape[0] + cell->shape[1] + cell->shape[2]) / 3;
      space->share[(size_t)c * space->elements + e] =
          cell->nu * size * (g[0] + g[1] + g[2]) + cell->kappa * mass * shape->volume;
    }
  PetscCall(FasdgContinuousSpaceWeigh(space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgComponentProblemsUpdate(FasdgComponentProblems *problems, const FasdgFit *fit, PetscBool force,
                                            PetscBool *changed)
{
  const FasdgContinuousSpace *space = fit->probes->space;

  PetscFunctionBegin;
  *changed = PETSC_FALSE;
  for (int c = 0; c < space->components; c++) {
    FasdgComponentProblem *part = problems->components + c;
    FasdgCellModel *cells;
    int owner = 0, serves = 0;
    PetscCall(PetscMalloc1(space->elements + 1, &cells));
    PetscCall(Normalise(fit, c, cells, &part->scale));
    if (force) PetscCall(PetscFree(part->cells));
    for (; owner <= c && !serves; owner++) PetscCall(Serves(space, problems, owner, c, cells, &serves));
    if (!serves || part->owner != owner - 1) *changed = PETSC_TRUE;
    part->owner = owner - 1;
    if (part->owner < c) PetscCall(FasdgProblemDestroy(&part->problem));
    if (part->owner < c || !serves) PetscCall(PetscFree(part->cells));
    if (serves) PetscCall(PetscFree(cells));
    else {
      part->cells = cells;
      PetscCall(Install(fit, c, part));
    }
  }
  if (*changed) PetscCall(SetWeights(space, problems));
  problems->updates += *changed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgComponentProblemsClear(FasdgComponentProblems *problems)
{
  PetscFunctionBegin;
  for (int c = 0; c < FASDG_MAX_COMPONENTS; c++) {
    PetscCall(FasdgProblemDestroy(&problems->components[c].problem));
    PetscCall(PetscFree(problems->components[c].cells));
  }
  *problems = (FasdgComponentProblems){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
