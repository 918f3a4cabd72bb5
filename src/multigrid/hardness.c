/* What set-up can see of how hard a problem is for the smoother, and for single precision. */
#include "multigrid/method.h"
#include "smoother/constants.h"

/* Of the whole element, and of what is left to the subdomain once a chain has taken its thin axis. */
static void Aspects(int dim, const FasdgElementShape *shape, PetscReal *whole, PetscReal *left)
{
  const PetscReal *g = shape->stiffness;
  const int thin = FasdgThinAxis(shape);

  *left = *whole = PetscSqrtReal(PetscMax(g[0], PetscMax(g[1], g[2])) / PetscMin(g[0], PetscMin(g[1], g[dim - 1])));
  if (thin < 0) return;
  const PetscReal ratio = PetscSqrtReal(g[FasdgOtherAxis(dim, thin, 0)] / g[FasdgOtherAxis(dim, thin, 1)]);
  *left = PetscMax(PetscMin(*whole, FASDG_CHAIN_HARDNESS), PetscMax(ratio, 1 / ratio));
}

/* The largest jump in nu, or its like in the reaction, across an element's faces. Counts those that end the overlap. */
static PetscReal Jump(const FasdgOperator *op, const FasdgElementFit fits[], int32_t e, PetscReal faces[2])
{
  const FasdgGrid *grid = op->level->grid;
  PetscReal most = 1;

  for (int face = 0; face < grid->faces; face++) {
    const int32_t other = FasdgGridAcross(grid, e, face);
    if (other < 0) continue;
    const PetscReal ratio =
        fits[e].nu[face] / fits[other].nu[FasdgOrientationFace(FasdgGridOrientation(grid, e, face), face ^ 1)];
    const PetscReal jump = PetscMax(ratio, 1 / ratio);
    most = PetscMax(most, PetscMax(jump, FasdgReactionContrast(op, e, fits[other].reaction)));
    faces[FasdgRoundRatio(jump, 1) > FASDG_JUMP]++;
  }
  return most;
}

/* Whether the element is thin, and has a large face on a Neumann or Robin boundary. */
static PetscBool LiesOnClosedWall(const FasdgOperator *op, int32_t e)
{
  const int thin = FasdgThinAxis(FasdgOperatorShape(op, e));

  return (PetscBool)(thin >= 0 && (FasdgOperatorFace(op, FASDG_ALL, e, 2 * thin).theta == 0 ||
                                   FasdgOperatorFace(op, FASDG_ALL, e, 2 * thin + 1).theta == 0));
}

/* Counts the element if it is thin, and those of its large faces on which no other thin element lies. */
static void CountThin(const FasdgOperator *op, int32_t e, PetscReal counts[2])
{
  const FasdgGrid *grid = op->level->grid;
  const int thin = FasdgThinAxis(FasdgOperatorShape(op, e));

  if (thin < 0) return;
  counts[0]++;
  for (int face = 2 * thin; face < 2 * thin + 2; face++) {
    const int32_t other = FasdgGridAcross(grid, e, face);
    counts[1] += other < 0 || FasdgThinAxis(FasdgOperatorShape(op, other)) !=
                                  FasdgOrientationAxis(FasdgGridOrientation(grid, e, face), thin);
  }
}

enum { ASPECT, SKEW, CONTRAST, MISFIT, IRREGULAR, AT_CLOSED_WALLS, MAXIMA };
enum {
  SQUARES,
  SQUARES_WITH_CHAINS,
  SQUARES_WITH_NET,
  SHEAR,
  AT_IRREGULAR_EDGES,
  IRREGULAR_EDGES,
  SMOOTH_FACES,
  JUMP_FACES,
  THIN,
  ENDS_OF_STACKS,
  SUMS
};

/* Shear acts like an aspect ratio along the diagonals, and two jumps multiply at an edge. The steps that a distorted
   cell needs follow the range of its Jacobian better than its misfit. */
static void MeasureElement(const FasdgOperator *op, const FasdgElementFit fits[], int32_t e, PetscReal maxima[],
                           PetscReal sums[])
{
  const FasdgGrid *grid = op->level->grid;
  const PetscReal skew = PetscMin((PetscReal)FasdgOperatorShape(op, e)->skew, 0.9999), shear = (1 + skew) / (1 - skew);
  const PetscReal jump = Jump(op, fits, e, sums + SMOOTH_FACES);
  const PetscReal of_nu = fits[e].nu_range > 1 ? PetscMax(fits[e].misfit, fits[e].nu_range) : 1;
  const PetscReal misfit = PetscMin(PetscMax(of_nu, 1 / grid->shapes[e].quality), PetscSqr(FASDG_EXACT_HARDNESS));
  const PetscReal within = shear * (fits[e].exact ? PetscSqr(FASDG_EXACT_HARDNESS) : misfit);
  PetscReal aspect, left;

  Aspects(grid->dim, FasdgOperatorShape(op, e), &aspect, &left);
  const PetscReal own[] = {aspect, skew, PetscMax(jump, fits[e].nu_range), shear * fits[e].misfit * PetscSqr(jump)};
  for (int i = ASPECT; i <= MISFIT; i++) maxima[i] = PetscMax(maxima[i], own[i]);
  if (LiesOnClosedWall(op, e)) maxima[AT_CLOSED_WALLS] = PetscMax(maxima[AT_CLOSED_WALLS], aspect);
  sums[SQUARES] += PetscSqr(PetscMax(aspect, PetscMin(jump, FASDG_JUMP_HARDNESS))) * within;
  sums[SQUARES_WITH_CHAINS] += PetscSqr(PetscMax(left, PetscMin(jump, FASDG_JUMP_HARDNESS))) * within;
  sums[SQUARES_WITH_NET] += within;
  sums[SHEAR] += shear;
  sums[AT_IRREGULAR_EDGES] += fits[e].irregular != 0;
  if (fits[e].irregular) sums[IRREGULAR_EDGES] += FasdgCountIrregularEdges(grid, e);
  CountThin(op, e, sums + THIN);
}

/* Rounded, so that the choices do not depend on the order of the sum. */
static PetscReal RootMean(PetscReal sum, PetscReal count)
{
  return PetscFloorReal(100 * PetscSqrtReal(sum / count) + 0.4321) / 100;
}

PetscErrorCode FasdgMeasureHardness(FasdgOperator *op, FasdgHardness *hardness)
{
  const FasdgGrid *grid = op->level->grid;
  const PetscReal total = (PetscReal)grid->total;
  PetscReal maxima[MAXIMA] = {1, 0, 1, 1, grid->irregulars > 0}, sums[SUMS] = {0};
  FasdgElementFit *fits;

  PetscFunctionBegin;
  PetscCall(FasdgFitElements(op, FASDG_FIT_SCALED, &fits));
  for (int32_t e = 0; e < grid->active; e++) MeasureElement(op, fits, e, maxima, sums);
  FasdgFitHandOn(op, fits);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, maxima, MAXIMA, MPIU_REAL, MPI_MAX, grid->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, SUMS, MPIU_REAL, MPI_SUM, grid->comm));
  *hardness = (FasdgHardness){.aspect = maxima[ASPECT],
                              .skew = maxima[SKEW],
                              .contrast = maxima[CONTRAST],
                              .misfit = maxima[MISFIT],
                              .at_closed_walls = maxima[AT_CLOSED_WALLS],
                              .typical = RootMean(sums[SQUARES], total),
                              .typical_with_chains = RootMean(sums[SQUARES_WITH_CHAINS], total),
                              .typical_shear = RootMean(sums[SHEAR], total),
                              .typical_with_net = RootMean(sums[SQUARES_WITH_NET], total),
                              .at_irregular_edges = sums[AT_IRREGULAR_EDGES] / total,
                              .irregular_edges = sums[IRREGULAR_EDGES] / (12 * total),
                              .jumps = sums[JUMP_FACES] / PetscMax(1, sums[SMOOTH_FACES] + sums[JUMP_FACES]),
                              .thin = sums[THIN] / total,
                              .stack = 2 * sums[THIN] / PetscMax(1e-3, sums[ENDS_OF_STACKS]),
                              .irregular = (PetscBool)(maxima[IRREGULAR] > 0)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgEnergyOfConstant(const FasdgProblem *problem, FasdgConstantEnergy *energy)
{
  const FasdgOperator *op = problem->operators[0];
  const FasdgGrid *grid = op->level->grid;
  const PetscInt pieces = problem->mesh->root->pieces;
  struct {
    PetscReal extent, nu, energy, dirichlet_faces; /* the extent leaves out the thickness of a plane */
  } * sums;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(pieces, &sums));
  for (int32_t e = 0; e < grid->active; e++) {
    const FasdgElementShape *shape = grid->shapes + e;
    const PetscInt i = FasdgPieceOf(op->level, e);

    sums[i].extent += grid->dim == 3 ? shape->volume : shape->size[0] * shape->size[1];
    sums[i].nu += shape->volume * op->nu_mean[e];
    sums[i].energy += shape->volume * FasdgMeanReaction(op, e);
    for (int face = 0; face < grid->faces; face++) {
      const FasdgFace across = FasdgOperatorFace(op, FASDG_ALL, e, face);
      const PetscReal h = shape->size[face / 2];
      sums[i].energy += shape->volume / h * (across.theta == 1 ? op->nu_mean[e] / h : across.robin);
      sums[i].dirichlet_faces += across.theta == 1;
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, (PetscMPIInt)(4 * pieces), MPIU_REAL, MPI_SUM, grid->comm));
  *energy = (FasdgConstantEnergy){INFINITY, 0, INFINITY};
  for (PetscInt i = 0; i < pieces; i++) {
    if (problem->singular && problem->pieces->floats[i]) continue;
    const PetscReal ratio = sums[i].energy * PetscSqr(FasdgEdgeOf(grid->dim, sums[i].extent)) / sums[i].nu;
    energy->least = PetscMin(energy->least, ratio);
    energy->most = PetscMax(energy->most, ratio);
    if (sums[i].dirichlet_faces == 0) energy->without_dirichlet = PetscMin(energy->without_dirichlet, ratio);
  }
  PetscCall(PetscFree(sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}
