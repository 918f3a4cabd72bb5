/* Singular problems: which pieces of the mesh float, and the loads that they can bear. */
#include "kernel/array.h"
#include "problem/coefficients.h"

static PetscErrorCode FindOnRoot(const FasdgProblem *problem, PetscReal kappa, PetscBool floats[])
{
  const FasdgRoot *root = problem->mesh->root;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < root->pieces; i++)
    floats[i] = (PetscBool)(kappa <= 0 && problem->data.shift == 0 && !problem->held[i] &&
                            (!problem->reacts || problem->inert[i]));
  for (size_t face = 0; face < root->faces * (size_t)(root->cells - root->ghosts) && kappa <= 0; face++) {
    const PetscInt cell = (PetscInt)(face / root->faces);
    if (root->neighbour[face] >= 0 || FasdgRootOnAxis(root, cell, (int)(face % root->faces))) continue;
    const FasdgCondition *condition = problem->conditions + (-1 - root->neighbour[face]);
    if (condition->kind == FASDG_DIRICHLET ||
        (condition->kind == FASDG_ROBIN && (condition->robin > 0 || condition->alpha.call)))
      floats[root->piece[cell]] = PETSC_FALSE;
  }
  if (root->total) /* every byte of a flag is 0 on a rank that holds the piece */
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, floats, (int)(root->pieces * sizeof(PetscBool)), MPI_BYTE, MPI_BAND,
                               problem->mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProblemCountFloating(const FasdgProblem *problem, PetscReal kappa, PetscInt *count)
{
  PetscBool *floats;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(problem->mesh->root->pieces, &floats));
  PetscCall(FindOnRoot(problem, kappa, floats));
  *count = 0;
  for (PetscInt i = 0; i < problem->mesh->root->pieces; i++) *count += floats[i];
  PetscCall(PetscFree(floats));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a level that has only a part of a piece, the frozen elements hold that part. */
PetscErrorCode FasdgProblemFindFloating(FasdgProblem *problem)
{
  const FasdgMesh *mesh = problem->mesh;
  const FasdgPieces *whole = problem->pieces;

  PetscFunctionBegin;
  PetscCall(FasdgProblemSpreadKappa(problem));
  for (int l = 0; l < mesh->count; l++) {
    FasdgPieces *pieces = problem->pieces + l;
    const int splits = mesh->levels[l]->grid->depth - mesh->levels[0]->grid->depth;
    PetscCall(FasdgPiecesSetUp(mesh->levels[l], pieces));
    if (!l) PetscCall(FindOnRoot(problem, problem->data.kappa, pieces->floats));
    pieces->floating = 0;
    for (PetscInt i = 0; i < mesh->root->pieces; i++) {
      pieces->floats[i] =
          (PetscBool)(whole->floats[i] && pieces->elements[i] == ldexp(whole->elements[i], mesh->root->dim * splits));
      pieces->floating += pieces->floats[i];
    }
  }
  problem->singular = (PetscBool)(whole->floating > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A piece that the level lacks keeps what was last found on it. */
PetscErrorCode FasdgProblemNoteReaction(FasdgProblem *problem, int l)
{
  const FasdgOperator *op = problem->operators[l];
  const FasdgLevel *level = op->level;
  const PetscInt count = problem->mesh->root->pieces;
  double *reacts = problem->pieces[l].sums;
  PetscBool changed = (PetscBool)!problem->reacts;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(reacts, count));
  for (int32_t e = 0; e < level->grid->active; e++) {
    double *found = reacts + FasdgPieceOf(level, e);
    for (size_t i = 0; op->reaction && i < level->nodes && *found == 0; i++)
      *found = op->reaction[e * level->nodes + i] != 0;
    for (int face = 0; face < level->grid->faces && op->walls.place && *found == 0; face++)
      *found = FasdgOperatorFace(op, FASDG_ALL, e, face).robin != 0;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, reacts, (int)count, MPI_DOUBLE, MPI_MAX, level->grid->comm));
  for (PetscInt i = 0; i < count; i++) {
    if (problem->pieces[l].elements[i] == 0 || problem->inert[i] == (reacts[i] == 0)) continue;
    problem->inert[i] = (PetscBool)(reacts[i] == 0);
    changed = PETSC_TRUE;
  }
  problem->reacts = PETSC_TRUE;
  if (changed) PetscCall(FasdgProblemFindFloating(problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the first piece whose sum is too large to be put down to quadrature. */
static PetscErrorCode Warn(const FasdgProblem *problem, const PetscReal sums[])
{
  const PetscInt count = problem->mesh->root->pieces;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++) {
    if (!problem->pieces->floats[i] || !(PetscAbsReal(sums[i]) > 1e-3 * sums[count + i])) continue;
    PetscCall(PetscFPrintf(problem->mesh->comm, PETSC_STDERR,
                           "fasdg warning: the load is incompatible. The problem is singular, so source and boundary "
                           "fluxes must sum to zero%s, but they sum to %g, which is %.2g%% of their size. That part is "
                           "dropped. Balance them, refine the mesh, or give a Dirichlet or Robin boundary.\n",
                           count > 1 ? " on each piece of the mesh that nothing holds" : "", sums[i],
                           100 * PetscAbsReal(sums[i]) / sums[count + i]));
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProblemCheckLoad(const FasdgProblem *problem, const PetscReal b[])
{
  PetscReal *sums;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(3 * problem->mesh->root->pieces, &sums));
  PetscCall(FasdgPiecesSum(problem->mesh, b, sums));
  PetscCall(Warn(problem, sums));
  PetscCall(PetscFree(sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProblemRemoveSums(const FasdgProblem *problem, const PetscReal weights[], PetscReal x[])
{
  const FasdgMesh *mesh = problem->mesh;
  const PetscInt count = mesh->root->pieces;
  PetscReal *sums, *volumes;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(3 * count, &sums, 3 * count, &volumes));
  PetscCall(FasdgPiecesSum(mesh, x, sums));
  if (weights) PetscCall(FasdgPiecesSum(mesh, weights, volumes));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);) {
    const PetscInt i = FasdgPieceOf(leaf.level, leaf.e);
    const size_t N = leaf.level->nodes;
    if (!problem->pieces->floats[i]) continue;
    if (weights) FasdgArrayUpdate(FASDG_DOUBLE, N, -sums[i] / volumes[i], weights + leaf.offset, 1, x + leaf.offset);
    else FasdgArrayShift(FASDG_DOUBLE, N, -sums[i] / sums[2 * count + i], x + leaf.offset);
  }
  PetscCall(PetscFree2(sums, volumes));
  PetscFunctionReturn(PETSC_SUCCESS);
}
