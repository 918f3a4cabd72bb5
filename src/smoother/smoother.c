#include "smoother/smoother.h"
#include "kernel/array.h"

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
  PetscCall(FasdgOperatorPrepare(p->op, FASDG_ALL, p->precision));
  PetscCall(
      Reserve(work, RESIDUAL, smoother->kind == FASDG_SCG ? IMAGE : RESIDUAL, nodes * FasdgRealSize(p->precision)));
  if (smoother->kind == FASDG_EXTERNAL) PetscCall(Reserve(work, EXTERNAL_IN, EXTERNAL_OUT, nodes * sizeof(PetscReal)));
  else PetscCall(FasdgSchwarzPrepare(smoother->schwarz, p->precision));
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

static PetscErrorCode Dots(const FasdgLevelProblem *p, const void *x, const void *y, const void *z, double dots[2])
{
  PetscFunctionBegin;
  FasdgArrayDots(p->precision, FasdgLevelSize(p->op->level), x, y, z, dots);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, 2, MPI_DOUBLE, MPI_SUM, p->op->level->grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The paper's Algorithm 6, starting with d = z, and with r - r_0 written as -alpha q. Leaves the residual in r. */
static PetscErrorCode SCG(const FasdgSmoother *s, FasdgLevelProblem *p, FasdgWork *work, void *r)
{
  const size_t n = FasdgLevelSize(p->op->level);
  void *d = work->arrays[DIRECTION], *q = work->arrays[IMAGE];
  double dots[2], curvature = 0;

  PetscFunctionBegin;
  PetscCall(Residual(p, (FasdgField){r, NULL}));
  PetscCall(MakeCompatible(p, p->precision, r));
  for (PetscInt step = 0; step < s->steps; step++) {
    void *z = step ? work->arrays[SWEPT] : d;
    PetscCall(FasdgSchwarzApply(s->schwarz, p->precision, s->transpose, r, z));
    PetscCall(MakeCompatible(p, p->precision, z));
    if (step) {
      PetscCall(Dots(p, z, q, q, dots));
      FasdgArrayUpdate(p->precision, n, 1, z, -dots[0] / curvature, d);
    }
    FasdgArrayZero(p->precision, n, q);
    PetscCall(FasdgOperatorAdd(p->op, FASDG_ALL, p->precision, 1, (FasdgField){d, NULL}, (FasdgField){q, NULL}));
    PetscCall(Dots(p, d, q, r, dots));
    curvature = dots[0];
    if (curvature <= 0) break; /* nothing is left to solve */
    FasdgArrayStep(p->precision, n, dots[1] / curvature, d, q, p->u.active, r);
    p->zero = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode External(const FasdgSmoother *s, FasdgLevelProblem *p, FasdgWork *work)
{
  const size_t n = FasdgLevelSize(p->op->level);
  void *r = work->arrays[RESIDUAL], *in = work->arrays[EXTERNAL_IN], *out = work->arrays[EXTERNAL_OUT];

  PetscFunctionBegin;
  if (!s->steps) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Residual(p, (FasdgField){r, NULL}));
  FasdgArrayExport(p->precision, n, 1, r, 0, in);
  PetscCall(MakeCompatible(p, FASDG_DOUBLE, in));
  PetscCall(s->correct(s->context, s->steps, s->transpose, in, out));
  FasdgArrayImport(p->precision, n, p->precision == FASDG_SINGLE ? p->op->equation.scale : 1, out, r);
  FasdgArrayUpdate(p->precision, n, 1, r, 1, p->u.active);
  p->zero = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSmooth(const FasdgSmoother *smoother, FasdgLevelProblem *p, FasdgWork *work, FasdgField *residual)
{
  PetscFunctionBegin;
  PetscCall(FasdgSmootherPrepare(smoother, p, work));
  void *r = residual ? work->arrays[RESIDUAL] : p->g;
  switch (smoother->kind) {
  case FASDG_WAS: PetscCall(WAS(smoother, p, work, r)); break;
  case FASDG_SCG: PetscCall(SCG(smoother, p, work, r)); break;
  case FASDG_EXTERNAL: PetscCall(External(smoother, p, work)); break;
  }
  if (!residual) PetscFunctionReturn(PETSC_SUCCESS);
  *residual = (FasdgField){r, p->u.frozen ? FasdgAt(p->precision, r, FasdgLevelSize(p->op->level)) : NULL};
  if (smoother->kind != FASDG_SCG || residual->frozen) PetscCall(Residual(p, *residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}
