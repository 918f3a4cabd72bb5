#include "problem/transfer.h"
#include "kernel/array.h"

PetscErrorCode FasdgTransferCreate(const FasdgLevel *coarse, const FasdgLevel *fine, FasdgTransfer **transfer)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(transfer));
  (*transfer)->coarse = coarse;
  (*transfer)->fine = fine;
  for (int i = 0; i < 2; i++)
    PetscCall(FasdgHaloCreate(fine->grid->comm, fine->grid->dim, coarse->basis.n, fine->parents[i].remote,
                              fine->parents[i].owners, NULL, &(*transfer)->halos[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgTransferDestroy(FasdgTransfer **transfer)
{
  PetscFunctionBegin;
  if (!*transfer) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < 2; i++) PetscCall(FasdgHaloDestroy(&(*transfer)->halos[i]));
  for (int p = 0; p < FASDG_PRECISIONS; p++) {
    PetscCall(PetscFree((*transfer)->arrays[p].matrices));
    PetscCall(PetscFree((*transfer)->arrays[p].work));
    for (int i = 0; i < 2; i++) PetscCall(PetscFree((*transfer)->arrays[p].whole[i]));
  }
  PetscCall(PetscFree(*transfer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Splits(const FasdgTransfer *t)
{
  return (PetscBool)(t->fine->grid->depth > t->coarse->grid->depth);
}

static size_t WorkPart(const FasdgTransfer *t)
{
  return (t->fine->nodes + 15) / 16 * 16;
}

static int Children(const FasdgTransfer *t)
{
  return Splits(t) ? 1 << t->fine->grid->dim : 1;
}

/* Up to this size of a parent, contractions fill so little of a vector that their Kronecker product is faster. */
enum { MOST_NODES_AT_ONCE = 25, FAMILIES_AT_ONCE = 12 };

static PetscErrorCode PrepareWhole(FasdgTransfer *t, FasdgPrecision precision)
{
  struct FasdgTransferArrays *arrays = t->arrays + precision;
  const int m = t->coarse->basis.n, n = t->fine->basis.n, M = (int)t->coarse->nodes, N = (int)t->fine->nodes;
  const int rows = Children(t) * N;
  PetscReal halves[2][FASDG_MAX_NODES * FASDG_MAX_NODES], *up, *down;

  PetscFunctionBegin;
  if (M > MOST_NODES_AT_ONCE || t->fine->grid->active < FAMILIES_AT_ONCE * Children(t))
    PetscFunctionReturn(PETSC_SUCCESS);
  for (int half = 0; half < 2; half++)
    PetscCall(
        FasdgBasisTransfer(&t->coarse->basis, &t->fine->basis, Splits(t) ? half : -1, FASDG_INTERPOLATE, halves[half]));
  PetscCall(PetscMalloc2(rows * M, &up, rows * M, &down));
  for (int column = 0; column < M; column++)
    for (int row = 0; row < rows; row++) {
      PetscReal product = 1;
      for (int a = 0, i = row % N, j = column; a < t->fine->grid->dim; a++, i /= n, j /= m)
        product *= halves[row / N >> a & 1][i % n + n * (j % m)];
      up[row + rows * column] = down[column + M * row] = product;
    }
  for (int i = 0; i < 2; i++) {
    PetscCall(FasdgAllocate(FasdgRealSize(precision) * rows * M, arrays->whole + i));
    FasdgArrayImport(precision, (size_t)rows * M, 1, i ? down : up, arrays->whole[i]);
    arrays->at_once[i] = FasdgGemmMake(precision, i ? M : rows, FAMILIES_AT_ONCE, i ? rows : M, FASDG_GEMM_ADD);
  }
  PetscCall(PetscFree2(up, down));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgTransferPrepare(FasdgTransfer *t, FasdgPrecision precision)
{
  struct FasdgTransferArrays *arrays = t->arrays + precision;
  const int m = t->coarse->basis.n, n = t->fine->basis.n;
  PetscReal matrix[FASDG_MAX_NODES * FASDG_MAX_NODES];

  PetscFunctionBegin;
  if (arrays->work) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgAllocate(FasdgRealSize(precision) * 2 * FASDG_TRANSFER_KINDS * m * n, &arrays->matrices));
  for (int kind = FASDG_INTERPOLATE; kind < FASDG_TRANSFER_KINDS; kind++)
    for (int half = 0; half < 2; half++) {
      PetscCall(FasdgBasisTransfer(&t->coarse->basis, &t->fine->basis, Splits(t) ? half : -1, (FasdgTransferKind)kind,
                                   matrix));
      FasdgArrayImport(precision, (size_t)m * n, 1, matrix,
                       (void *)FasdgTransferMatrix(t, precision, (FasdgTransferKind)kind, half));
    }
  for (int a = 0, dim = t->fine->grid->dim; a < dim; a++) {
    const int planes = t->coarse->basis.nz;
    const int before[3] = {a > 0 ? n : m, a > 1 ? n : m, planes}, after[3] = {n, a > 0 ? n : m, a > 1 ? n : planes};
    arrays->up[a] = FasdgContractionMake(precision, a, before, n, a == dim - 1);
    arrays->down[a] = FasdgContractionMake(precision, a, after, m, 1);
  }
  PetscCall(FasdgAllocate(6 * WorkPart(t) * FasdgRealSize(precision), &arrays->work));
  PetscCall(PrepareWhole(t, precision));
  for (int i = 0; i < 2; i++) PetscCall(FasdgHaloPrepare(t->halos[i], precision));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The children of one parent that follow each other on this rank. Siblings that agree in the first axis share the
   first contraction, and those that agree in two share the second, which saves two fifths of the work. */
typedef struct {
  const FasdgTransfer *transfer;
  FasdgPrecision precision;
  const void *matrix[2];
  void *partial[2][4]; /* after the first and the second axis */
  int32_t first, end;
} Family;

static Family FamilyMake(const FasdgTransfer *t, FasdgPrecision precision, FasdgTransferKind kind)
{
  Family family = {.transfer = t, .precision = precision};

  for (int half = 0; half < 2; half++) family.matrix[half] = FasdgTransferMatrix(t, precision, kind, half);
  for (int i = 0; i < 6; i++)
    family.partial[i >= 2][i >= 2 ? i - 2 : i] =
        FasdgAt(precision, FasdgAligned(t->arrays[precision].work), i * WorkPart(t));
  return family;
}

static PetscBool NextFamily(Family *family, const FasdgParents *parents)
{
  family->first = family->end;
  while (family->end < parents->count && parents->parent[family->end] == parents->parent[family->first]) family->end++;
  return (PetscBool)(family->end > family->first);
}

static int Position(const FasdgTransfer *t, int frozen, int32_t child)
{
  const int32_t *x = t->fine->grid->octants[child + (frozen ? t->fine->grid->active : 0)].x;

  return Splits(t) ? (x[0] & 1) + 2 * (x[1] & 1) + 4 * (x[2] & 1) : 0;
}

static void FamilyUp(const Family *f, int frozen, const void *parent, void *fine)
{
  const FasdgContraction *up = f->transfer->arrays[f->precision].up;
  const int last = f->transfer->fine->grid->dim - 1;
  unsigned done[2] = {0, 0};

  for (int32_t child = f->first; child < f->end; child++) {
    const int position = Position(f->transfer, frozen, child), x = position & 1, xy = position & 3;
    if (!(done[0] >> x & 1)) FasdgContract(up, f->matrix[x], parent, f->partial[0][x]);
    if (last == 2 && !(done[1] >> xy & 1))
      FasdgContract(up + 1, f->matrix[xy >> 1], f->partial[0][x], f->partial[1][xy]);
    done[0] |= 1U << x;
    done[1] |= 1U << xy;
    FasdgContract(up + last, f->matrix[position >> last], f->partial[last - 1][last == 2 ? xy : x],
                  FasdgAt(f->precision, fine, child * f->transfer->fine->nodes));
  }
}

static void FamilyDown(const Family *f, int frozen, void *fine, void *parent)
{
  const FasdgContraction *down = f->transfer->arrays[f->precision].down;
  const size_t m = f->transfer->coarse->basis.n, n = f->transfer->fine->basis.n;
  const size_t N = f->transfer->fine->nodes;
  const int last = f->transfer->fine->grid->dim - 1;
  unsigned used = 0;

  for (int32_t child = f->first; child < f->end; child++) {
    const int position = Position(f->transfer, frozen, child), column = position & ((1 << last) - 1);
    void *sum = f->partial[last - 1][column];
    if (!(used >> column & 1)) FasdgArrayZero(f->precision, N / n * m, sum);
    used |= 1U << column;
    FasdgContract(down + last, f->matrix[position >> last], FasdgAt(f->precision, fine, child * N), sum);
  }
  for (int x = 0; x < 2; x++) {
    if (!(used >> x & 5)) continue;
    if (last == 2) FasdgArrayZero(f->precision, n * m * m, f->partial[0][x]);
    for (int y = 0; y < 2 && last == 2; y++)
      if (used >> (x + 2 * y) & 1) FasdgContract(down + 1, f->matrix[y], f->partial[1][x + 2 * y], f->partial[0][x]);
    FasdgContract(down, f->matrix[x], f->partial[0][x], parent);
  }
}

/* Moves this family and the next ones by one product, if they are complete and their parents follow each other. */
static PetscBool MoveAtOnce(Family *f, FasdgTransferKind kind, void *coarse, void *fine)
{
  const FasdgTransfer *t = f->transfer;
  const struct FasdgTransferArrays *arrays = t->arrays + f->precision;
  const int32_t *parent = t->fine->parents->parent + f->first, children = Children(t),
                count = FAMILIES_AT_ONCE * children;

  if (kind > FASDG_RESTRICT || !arrays->whole[0] || f->first + count > t->fine->parents->count ||
      parent[0] + FAMILIES_AT_ONCE > t->coarse->grid->active)
    return PETSC_FALSE;
  for (int k = 0; k < FAMILIES_AT_ONCE; k++)
    if (parent[children * k] != parent[0] + k || parent[children * k + children - 1] != parent[0] + k)
      return PETSC_FALSE;
  void *both[2] = {FasdgAt(f->precision, coarse, parent[0] * t->coarse->nodes),
                   FasdgAt(f->precision, fine, f->first * t->fine->nodes)};
  const int down = kind == FASDG_RESTRICT;
  FasdgGemmRun(arrays->at_once + down, arrays->whole[down], both[down], both[!down]);
  f->end = f->first + count;
  return PETSC_TRUE;
}

/* A parent's values in the owned array or among the remote ones. */
static void *Parent(const FasdgTransfer *t, FasdgPrecision precision, int32_t parent, const void *owned, void *remote)
{
  const int32_t active = t->coarse->grid->active;

  if (parent < active) return FasdgAt(precision, (void *)owned, parent * t->coarse->nodes);
  return FasdgAt(precision, remote, (parent - active) * t->coarse->nodes);
}

static PetscLogDouble Flops(const FasdgTransfer *t, int frozen)
{
  const PetscLogDouble m = t->coarse->basis.n, n = t->fine->basis.n, shared = Splits(t) && !frozen ? 0.5 : 1;

  const PetscLogDouble lines = t->fine->grid->dim == 3 ? n * n + shared * (n * m + shared * m * m) : n + shared * m;

  return 2 * m * n * lines * t->fine->parents[frozen].count;
}

/* Families with local parents hide the exchange: they go first on the way up, and last on the way down. */
static PetscErrorCode Move(FasdgTransfer *t, FasdgPrecision precision, FasdgTransferKind kind, int frozen, void *coarse,
                           void *fine)
{
  const FasdgParents *parents = t->fine->parents + frozen;
  const int up = kind == FASDG_INTERPOLATE;
  FasdgHalo *halo = t->halos[frozen];

  PetscFunctionBegin;
  PetscCall(FasdgTransferPrepare(t, precision));
  PetscCall(PetscLogEventBegin(FasdgEventTransfer, 0, 0, 0, 0));
  if (up) PetscCall(FasdgHaloGetBegin(halo, precision, coarse));
  for (int pass = 0; pass < 2; pass++) {
    for (Family family = FamilyMake(t, precision, kind);
         (pass != up || parents->remote) && NextFamily(&family, parents);) {
      const int32_t parent = parents->parent[family.first];
      if ((parent >= t->coarse->grid->active) != (pass == up)) continue;
      if (!frozen && MoveAtOnce(&family, kind, coarse, fine)) continue;
      if (up) FamilyUp(&family, frozen, Parent(t, precision, parent, coarse, halo->buffers[precision].in), fine);
      else FamilyDown(&family, frozen, fine, Parent(t, precision, parent, coarse, halo->buffers[precision].out));
    }
    if (!pass) PetscCall(up ? FasdgHaloGetEnd(halo, precision) : FasdgHaloAddBegin(halo, precision));
  }
  if (!up) PetscCall(FasdgHaloAddEnd(halo, precision, coarse));
  PetscCall(PetscLogFlops(Flops(t, frozen)));
  PetscCall(PetscLogEventEnd(FasdgEventTransfer, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgInterpolate(FasdgTransfer *t, FasdgPrecision precision, const void *coarse, FasdgField fine)
{
  PetscFunctionBegin;
  if (fine.active) PetscCall(Move(t, precision, FASDG_INTERPOLATE, 0, (void *)coarse, fine.active));
  if (!fine.frozen) PetscFunctionReturn(PETSC_SUCCESS);
  FasdgArrayZero(precision, t->fine->grid->frozen * t->fine->nodes, fine.frozen);
  PetscCall(Move(t, precision, FASDG_INTERPOLATE, 1, (void *)coarse, fine.frozen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgRestrict(FasdgTransfer *t, FasdgPrecision precision, FasdgField fine, void *coarse)
{
  PetscFunctionBegin;
  if (fine.active) PetscCall(Move(t, precision, FASDG_RESTRICT, 0, coarse, fine.active));
  if (fine.frozen) PetscCall(Move(t, precision, FASDG_RESTRICT, 1, coarse, fine.frozen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgProject(FasdgTransfer *t, FasdgPrecision precision, FasdgTransferKind kind, const void *fine,
                            void *coarse)
{
  const FasdgLevel *level = t->coarse;

  PetscFunctionBegin;
  for (int32_t e = 0; e < level->grid->active; e++)
    if (level->twig[e]) FasdgArrayZero(precision, level->nodes, FasdgAt(precision, coarse, e * level->nodes));
  PetscCall(Move(t, precision, kind, 0, coarse, (void *)fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCollectFrozen(FasdgTransfer *t, const PetscReal blocks[], PetscReal coarse[])
{
  const FasdgParents *parents = t->fine->parents + 1;
  const size_t N = t->coarse->nodes;

  PetscFunctionBegin;
  PetscCall(FasdgTransferPrepare(t, FASDG_DOUBLE));
  for (int32_t i = 0; i < parents->count; i++)
    FasdgArrayUpdate(FASDG_DOUBLE, N, 1, blocks + i * N, 1,
                     Parent(t, FASDG_DOUBLE, parents->parent[i], coarse, t->halos[1]->buffers[FASDG_DOUBLE].out));
  PetscCall(FasdgHaloAddBegin(t->halos[1], FASDG_DOUBLE));
  PetscCall(FasdgHaloAddEnd(t->halos[1], FASDG_DOUBLE, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}
