/* What set-up can see of how hard a problem is for the smoother, and for single precision. */
#include "multigrid/method.h"

static PetscReal Aspect(const FasdgElementShape *shape)
{
  const PetscReal *g = shape->stiffness;

  return PetscSqrtReal(PetscMax(g[0], PetscMax(g[1], g[2])) / PetscMin(g[0], PetscMin(g[1], g[2])));
}

/* How far nu strays from its mean, up to a limit: a zero at one node is not infinitely bad. */
static PetscReal Variation(const FasdgOperator *op, int32_t e)
{
  const FasdgRange range = FasdgNuRange(op, e);
  const PetscReal mean = op->nu_mean[e];

  return PetscMin(PetscMax(mean / PetscMax(range.least, 0.01 * mean), range.most / mean), 100);
}

static PetscReal Contrast(const FasdgOperator *op, const PetscReal reactions[], int32_t e)
{
  PetscReal most = 1;

  for (int face = 0; face < 6; face++) {
    const int32_t other = FasdgGridAcross(op->level->grid, e, face);
    if (other < 0) continue;
    most = PetscMax(most, PetscMax(op->nu_mean[e] / op->nu_mean[other], op->nu_mean[other] / op->nu_mean[e]));
    most = PetscMax(most, FasdgReactionContrast(op, e, reactions[other]));
  }
  return most;
}

PetscErrorCode FasdgMeasureHardness(const FasdgOperator *op, FasdgHardness *hardness)
{
  const FasdgGrid *grid = op->level->grid;
  PetscReal worst[5] = {1, 0, 1, 1, grid->irregulars > 0}, sums[2] = {0, 0}, *reactions;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(FasdgGridKnown(grid) + 1, &reactions));
  for (int32_t e = 0; e < grid->active; e++) reactions[e] = FasdgMeanReaction(op, e);
  if (op->reaction) PetscCall(FasdgGridShare(grid, sizeof(PetscReal), reactions));
  for (int32_t e = 0; e < grid->active; e++) {
    const FasdgElementShape *shape = grid->shapes + e;
    const PetscReal skew = PetscMin((PetscReal)shape->skew, 0.9999);
    const PetscReal own[4] = {Aspect(shape), skew, Contrast(op, reactions, e),
                              Variation(op, e) / PetscMax((PetscReal)shape->quality, 0.01)};
    for (int i = 0; i < 4; i++) worst[i] = PetscMax(worst[i], own[i]);
    /* Shear acts like an aspect ratio along the diagonals, and a jump like a mild one: milder if it lies on faces. */
    sums[0] += PetscSqr(PetscMax(own[0], PetscMin(own[2], op->nu ? 8 : 4))) * (1 + skew) / (1 - skew) * own[3];
    sums[1] += FasdgFacesAtIrregularEdges(grid, e) != 0;
  }
  PetscCall(PetscFree(reactions));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, worst, 5, MPIU_REAL, MPI_MAX, grid->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPIU_REAL, MPI_SUM, grid->comm));
  /* Rounded, so that the choices do not depend on the order of the sum. */
  const PetscReal typical = PetscFloorReal(100 * PetscSqrtReal(sums[0] / (PetscReal)grid->total) + 0.4321) / 100;
  *hardness = (FasdgHardness){
      worst[0], worst[1], worst[2], worst[3], typical, sums[1] / (PetscReal)grid->total, (PetscBool)(worst[4] > 0)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgEnergyOfConstant(const FasdgProblem *problem, FasdgConstantEnergy *energy)
{
  const FasdgOperator *op = problem->operators[0];
  const FasdgGrid *grid = op->level->grid;
  const PetscInt pieces = problem->mesh->root->pieces;
  struct {
    PetscReal volume, nu, energy, dirichlet_faces;
  } * sums;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(pieces, &sums));
  for (int32_t e = 0; e < grid->active; e++) {
    const FasdgElementShape *shape = grid->shapes + e;
    const PetscInt i = FasdgPieceOf(op->level, e);
    sums[i].volume += shape->volume;
    sums[i].nu += shape->volume * op->nu_mean[e];
    sums[i].energy += shape->volume * FasdgMeanReaction(op, e);
    for (int face = 0; face < 6; face++) {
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
    const PetscReal ratio = sums[i].energy * PetscSqr(PetscCbrtReal(sums[i].volume)) / sums[i].nu;
    energy->least = PetscMin(energy->least, ratio);
    energy->most = PetscMax(energy->most, ratio);
    if (sums[i].dirichlet_faces == 0) energy->without_dirichlet = PetscMin(energy->without_dirichlet, ratio);
  }
  PetscCall(PetscFree(sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}
