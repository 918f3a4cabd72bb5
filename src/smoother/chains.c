/* The matrices of the chains, and their solves. */
#include "smoother/chains.h"
#include "kernel/array.h"
#include "operator/subspace.h"

/* How a face's function falls off into the element: linearly in a thin one, and at once in a thick one. */
static int Profile(const FasdgBasis *basis, const FasdgChainLink *link, PetscReal values[])
{
  for (int k = 0; k < basis->n; k++) values[k] = (1 - basis->x[k]) / 2;
  return link->count == 2 ? basis->n - 1 : 1;
}

static PetscErrorCode LinkMatrix(FasdgSubspaceWork *work, const FasdgChainLink *link, PetscReal matrix[])
{
  const FasdgLevel *level = work->op->level;
  const int n = level->basis.n, F = FasdgBasisFaceNodes(&level->basis);
  PetscReal profile[FASDG_MAX_NODES];
  const int depth = Profile(&level->basis, link, profile);

  memset(work->nodes, 0, level->nodes * sizeof(*work->nodes));
  for (int s = 0; s < link->count; s++)
    for (int at = 0; at < F; at++)
      for (int k = 0; k < depth; k++) {
        FasdgNodeValues *node =
            work->nodes + FasdgFaceNode(link->faces[s].nodes, at % n, at / n) + k * link->faces[s].inward;
        node->function[s] = s * F + at;
        node->value[s] = profile[k];
      }
  return FasdgSubspaceMatrix(work, link->element, &(FasdgSubspace){link->count * F, work->nodes, link->joined}, matrix);
}

static PetscErrorCode Assemble(FasdgOperator *op, FasdgChains *chains)
{
  const size_t size = PetscSqr(2 * (size_t)chains->systems.size);
  FasdgSubspaceWork work;
  PetscReal *sent, *arrived;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2((chains->sent + 1) * size, &sent, (chains->arrived + 1) * size, &arrived));
  PetscCall(FasdgSubspaceBegin(op, &work));
  for (int32_t i = 0; i < chains->kept + chains->sent; i++) {
    PetscReal *matrix = i < chains->kept ? arrived : sent + (i - chains->kept) * size;
    PetscCall(LinkMatrix(&work, chains->links + i, matrix));
    if (i < chains->kept) FasdgTridiagonalAdd(&chains->systems, chains->links[i].count, chains->rows[i], matrix);
  }
  PetscCall(FasdgSubspaceEnd(&work));
  PetscCall(FasdgDeliver(chains->route, size * sizeof(PetscReal), sent, arrived));
  for (int32_t i = 0; i < chains->arrived; i++) {
    const int32_t *rows = chains->rows[chains->kept + i];
    FasdgTridiagonalAdd(&chains->systems, rows[1] < 0 ? 1 : 2, rows, arrived + i * size);
  }
  PetscCall(PetscFree2(sent, arrived));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgChainsCreate(FasdgOperator *op, FasdgChains *chains)
{
  const size_t m = FasdgBasisFaceNodes(&op->level->basis);

  PetscFunctionBegin;
  PetscCall(FasdgChainsClear(chains));
  PetscCall(FasdgChainsFind(op, chains));
  if (!chains->thin) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Assemble(op, chains));
  PetscCall(FasdgTridiagonalFactorise(&chains->systems));
  PetscCall(PetscCalloc3(2 * m * (chains->kept + chains->sent + chains->arrived + 1), &chains->values,
                         m * (chains->systems.rows + 1), &chains->unknowns, 2 * op->level->nodes, &chains->work));
  PetscCallMPI(MPI_Type_contiguous((int)(2 * m), MPIU_REAL, &chains->values_type));
  PetscCallMPI(MPI_Type_commit(&chains->values_type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgChainsClear(FasdgChains *chains)
{
  PetscFunctionBegin;
  PetscCall(PetscSFDestroy(&chains->route));
  if (chains->values) PetscCallMPI(MPI_Type_free(&chains->values_type));
  PetscCall(PetscFree3(chains->values, chains->unknowns, chains->work));
  PetscCall(PetscFree(chains->links));
  PetscCall(PetscFree(chains->rows));
  PetscCall(FasdgTridiagonalClear(&chains->systems));
  PetscCall(PetscMemzero(chains, sizeof(*chains)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between an element's nodes and the values on a link's faces: the restriction sets the second, and the interpolation
   adds to the first. */
static void Transfer(const FasdgBasis *basis, const FasdgChainLink *link, PetscBool to_faces, PetscReal nodal[],
                     PetscReal *values)
{
  const int n = basis->n;
  PetscReal profile[FASDG_MAX_NODES];
  const int depth = Profile(basis, link, profile);

  for (const FasdgChainFace *face = link->faces; face < link->faces + link->count; face++)
    for (int j = 0; j < basis->nz; j++)
      for (int i = 0; i < n; i++, values++) {
        PetscReal *line = nodal + FasdgFaceNode(face->nodes, i, j), sum = 0;
        for (int k = 0; k < depth && to_faces; k++) sum += profile[k] * line[k * face->inward];
        for (int k = 0; k < depth && !to_faces; k++) line[k * face->inward] += profile[k] * *values;
        if (to_faces) *values = sum;
      }
}

/* Sums the links' values on the faces, solves, and gives each link the values of its faces. */
static void Solve(FasdgChains *chains)
{
  const size_t m = chains->systems.size;

  FasdgArrayZero(FASDG_DOUBLE, m * chains->systems.rows, chains->unknowns);
  for (int back = 0; back < 2; back++) {
    if (back) FasdgTridiagonalSolve(&chains->systems, chains->unknowns);
    for (int32_t i = 0; i < chains->kept + chains->arrived; i++)
      for (int s = 0; s < 2 && chains->rows[i][s] >= 0; s++) {
        PetscReal *link = chains->values + m * (2 * (size_t)(i < chains->kept ? i : i + chains->sent) + s);
        PetscReal *face = chains->unknowns + m * chains->rows[i][s];
        if (back) FasdgArrayCopy(FASDG_DOUBLE, m, face, link);
        else FasdgArrayUpdate(FASDG_DOUBLE, m, 1, link, 1, face);
      }
  }
}

PetscErrorCode FasdgChainsAdd(FasdgChains *chains, FasdgPrecision precision, PetscReal alpha, const void *r, void *u)
{
  PetscFunctionBegin;
  if (!chains->thin) PetscFunctionReturn(PETSC_SUCCESS);
  const FasdgLevel *level = chains->level;
  const size_t N = level->nodes, m = chains->systems.size;
  PetscReal *sent = chains->values + 2 * m * chains->kept, *arrived = sent + 2 * m * chains->sent;
  for (int32_t i = 0; i < chains->kept + chains->sent; i++) {
    FasdgArrayExport(precision, N, 1, FasdgAt(precision, (void *)r, chains->links[i].element * N), 0, chains->work);
    Transfer(&level->basis, chains->links + i, PETSC_TRUE, chains->work, chains->values + 2 * m * i);
  }
  PetscCall(PetscSFReduceBegin(chains->route, chains->values_type, sent, arrived, MPI_REPLACE));
  PetscCall(PetscSFReduceEnd(chains->route, chains->values_type, sent, arrived, MPI_REPLACE));
  Solve(chains);
  PetscCall(PetscSFBcastBegin(chains->route, chains->values_type, arrived, sent, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(chains->route, chains->values_type, arrived, sent, MPI_REPLACE));
  for (int32_t i = 0; i < chains->kept + chains->sent; i++) {
    FasdgArrayZero(FASDG_DOUBLE, N, chains->work);
    Transfer(&level->basis, chains->links + i, PETSC_FALSE, chains->work, chains->values + 2 * m * i);
    FasdgArrayImport(precision, N, alpha, chains->work, chains->work + N);
    FasdgArrayUpdate(precision, N, 1, chains->work + N, 1, FasdgAt(precision, u, chains->links[i].element * N));
  }
  PetscCall(
      PetscLogFlops(6.0 * (double)(m * m) * chains->systems.rows + 8.0 * (double)N * (chains->kept + chains->sent)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
