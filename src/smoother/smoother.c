#include "smoother/smoother.h"
#include "kernel/array.h"
#include "smoother/ipcg.h"

enum { RESIDUAL, SWEPT, DIRECTION, IMAGE, EXTERNAL_IN, EXTERNAL_OUT };

PetscErrorCode FasdgWorkClear(FasdgWork *work)
{
  PetscFunctionBegin;
  for (int i = RESIDUAL; i <= EXTERNAL_OUT; i++) {
    PetscCall(PetscFree(work->arrays[i]));
    work->bytes[i] = 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reserve(FasdgWork *work, int first, int last, size_t bytes)
{
  PetscFunctionBegin;
  for (int i = first; i <= last; i++) {
    if (work->arrays[i] && work->bytes[i] >= bytes) continue;
    PetscCall(FasdgResize(0, bytes, &work->arrays[i]));
    work->bytes[i] = bytes;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSmootherPrepare(const FasdgSmoother *smoother, const FasdgLevelProblem *p, FasdgWork *work)
{
  const FasdgLevel *level = p->op->level;
  const size_t nodes = FasdgGridLocal(level->grid) * level->nodes;

  PetscFunctionBegin;
  if (!smoother->around) PetscCall(FasdgOperatorPrepare(p->op, FASDG_ALL, p->precision));
  PetscCall(
      Reserve(work, RESIDUAL, smoother->kind == FASDG_SCG ? IMAGE : RESIDUAL, nodes * FasdgRealSize(p->precision)));
  if (smoother->kind == FASDG_EXTERNAL) PetscCall(Reserve(work, EXTERNAL_IN, EXTERNAL_OUT, nodes * sizeof(PetscReal)));
  else PetscCall(FasdgSchwarzPrepare(smoother->schwarz, p->precision));
  for (int up = 0; up < 2 && smoother->around; up++)
    if (smoother->around[up].steps) PetscCall(FasdgSmootherPrepare(smoother->around + up, p, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r = g - A u, where r may be g */
static PetscErrorCode Residual(const FasdgLevelProblem *p, FasdgField r)
{
  const FasdgLevel *level = p->op->level;

  PetscFunctionBegin;
  FasdgArrayCopy(p->precision, FasdgLevelSize(level), p->g, r.active);
  if (r.frozen) FasdgArrayZero(p->precision, level->grid->frozen * level->nodes, r.frozen);
  if (!p->zero) PetscCall(FasdgOperatorAdd(p->op, FASDG_ALL, p->precision, -1, p->u, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a singular level, drops the part of a residual that no correction can reach. */
static PetscErrorCode MakeCompatible(const FasdgLevelProblem *p, FasdgPrecision precision, void *r)
{
  return FasdgPiecesRemoveMeans(p->pieces, p->op->level, precision, r);
}

/* The roots of the polynomial are taken from both ends in turn, so that round-off does not grow on the way. */
static PetscReal Damping(const FasdgSmoother *s, PetscInt step)
{
  const PetscReal low = s->interval[0], high = s->interval[1];
  const PetscInt root = step % 2 ? s->steps - 1 - step / 2 : step / 2;

  if (high == 0) return s->damping;
  return 2 / (high + low + (high - low) * PetscCosReal(PETSC_PI * ((PetscReal)root + 0.5) / (PetscReal)s->steps));
}

/* The paper's Algorithm 5. The last residual goes to `last`, which may be g. */
static PetscErrorCode WAS(const FasdgSmoother *s, FasdgLevelProblem *p, FasdgWork *work, void *last)
{
  PetscFunctionBegin;
  for (PetscInt step = 0; step < s->steps; step++) {
    void *r = p->zero ? p->g : step == s->steps - 1 ? last : work->arrays[RESIDUAL];
    PetscCall(Residual(p, (FasdgField){r, NULL}));
    PetscCall(FasdgSchwarzAdd(s->schwarz, p->precision, s->transpose, Damping(s, step), r, p->u.active));
    p->zero = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The paper's Algorithm 6. Leaves the residual in r, unless the end is plain. */
static PetscErrorCode SCG(const FasdgSmoother *s, FasdgLevelProblem *p, FasdgWork *work, void *r)
{
  FasdgIpcg cg = {.comm = p->op->level->grid->comm, .precision = p->precision, .n = FasdgLevelSize(p->op->level)};
  void *d = work->arrays[DIRECTION], *q = work->arrays[IMAGE];
  PetscBool moved = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(Residual(p, (FasdgField){r, NULL}));
  PetscCall(MakeCompatible(p, p->precision, r));
  cg.sign = 1; /* any other curvature means that nothing is left to solve */
  for (PetscInt step = 0; step < s->steps && moved; step++) {
    if (s->plain_end && step == s->steps - 1) {
      PetscCall(FasdgSchwarzAdd(s->schwarz, p->precision, s->transpose, 1, r, p->u.active));
      p->zero = PETSC_FALSE;
      break;
    }
    void *z = FasdgIpcgRestarts(&cg) ? d : work->arrays[SWEPT];
    PetscCall(FasdgSchwarzApply(s->schwarz, p->precision, s->transpose, r, z));
    PetscCall(MakeCompatible(p, p->precision, z));
    if (z != d) PetscCall(FasdgIpcgDirection(&cg, z, q, d));
    FasdgArrayZero(p->precision, cg.n, q);
    PetscCall(FasdgOperatorAdd(p->op, FASDG_ALL, p->precision, 1, (FasdgField){d, NULL}, (FasdgField){q, NULL}));
    PetscCall(FasdgIpcgStep(&cg, d, q, p->u.active, r, &moved));
    if (moved) p->zero = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A smoother beside an external correction. The transpose has them in the other order. */
static FasdgSmoother Around(const FasdgSmoother *s, int up)
{
  FasdgSmoother part = s->around[up != (int)s->transpose];

  part.transpose = (PetscBool)(part.transpose != s->transpose);
  return part;
}

static PetscErrorCode External(const FasdgSmoother *s, FasdgLevelProblem *p, FasdgWork *work, PetscBool keep)
{
  const size_t n = FasdgLevelSize(p->op->level);
  const FasdgSmoother before = s->around ? Around(s, 0) : *s, after = s->around ? Around(s, 1) : *s;
  void *r = work->arrays[RESIDUAL], *in = work->arrays[EXTERNAL_IN], *out = work->arrays[EXTERNAL_OUT];

  PetscFunctionBegin;
  if (!s->steps) PetscFunctionReturn(PETSC_SUCCESS);
  if (s->around && before.steps) PetscCall(FasdgSmooth(&before, p, work, PETSC_TRUE));
  if (before.kind != FASDG_SCG || !before.steps) PetscCall(Residual(p, (FasdgField){r, NULL}));
  FasdgArrayExport(p->precision, n, 1, r, 0, in);
  PetscCall(MakeCompatible(p, FASDG_DOUBLE, in));
  const PetscBool flushes = FasdgFlushToZero(PETSC_FALSE);
  PetscCall(s->correct(s->context, s->steps, s->transpose, in, out));
  FasdgFlushToZero(flushes);
  FasdgArrayImport(p->precision, n, p->precision == FASDG_SINGLE ? p->op->equation.scale : 1, out, r);
  FasdgArrayUpdate(p->precision, n, 1, r, 1, p->u.active);
  p->zero = PETSC_FALSE;
  if (s->around && after.steps) PetscCall(FasdgSmooth(&after, p, work, keep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSmooth(const FasdgSmoother *smoother, FasdgLevelProblem *p, FasdgWork *work, PetscBool keep)
{
  PetscFunctionBegin;
  PetscCall(FasdgSmootherPrepare(smoother, p, work));
  void *r = keep ? work->arrays[RESIDUAL] : p->g;
  switch (smoother->kind) {
  case FASDG_WAS: PetscCall(WAS(smoother, p, work, r)); break;
  case FASDG_SCG: PetscCall(SCG(smoother, p, work, r)); break;
  case FASDG_EXTERNAL: PetscCall(External(smoother, p, work, keep)); break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgLevelResidual(const FasdgLevelProblem *p, FasdgWork *work, FasdgField *r)
{
  r->active = work->arrays[RESIDUAL];
  r->frozen = p->u.frozen ? FasdgAt(p->precision, r->active, FasdgLevelSize(p->op->level)) : NULL;
  return Residual(p, *r);
}

PetscErrorCode FasdgSmoothedResidual(const FasdgSmoother *smoother, const FasdgLevelProblem *p, FasdgWork *work,
                                     FasdgField *r)
{
  *r = (FasdgField){work->arrays[RESIDUAL], NULL};
  return smoother->kind == FASDG_SCG && !smoother->plain_end && !p->u.frozen ? PETSC_SUCCESS
                                                                             : FasdgLevelResidual(p, work, r);
}
