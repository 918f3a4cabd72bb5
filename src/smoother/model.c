/* The tensor-product operator that stands in for each subdomain's: the paper's design principle 8. */
#include "basis/subdomain.h"
#include "smoother/schwarz.h"

/* The nearest power of 2^(1 / steps). Few distinct ratios mean few eigenproblems, and matrices that stay in cache. */
static PetscReal Coarsely(PetscReal ratio, int steps)
{
  if (ratio == 1 || ratio == 0) return ratio;
  return PetscPowReal(2, PetscFloorReal(steps * PetscLog2Real(ratio) + 0.5) / steps);
}

/* The factor on the 1D stiffness matrix along an axis, without nu. */
static PetscReal Stiffness(const FasdgSchwarz *s, int32_t e, int axis)
{
  const FasdgElementShape *shape = s->op->level->grid->shapes + e;

  if (s->settings.fitted) return shape->stiffness[axis];
  return shape->size[(axis + 1) % 3] * shape->size[(axis + 2) % 3] / (2 * shape->size[axis]);
}

static FasdgEnd End(const FasdgSchwarz *s, int32_t e, int face)
{
  const FasdgOperator *op = s->op;
  const FasdgGrid *grid = op->level->grid;
  const FasdgFace across = FasdgOperatorFace(op, FASDG_ALL, e, face);
  const PetscBool exact = (PetscBool)(op->slot[e] < 0), frozen = FasdgGridIsFrozen(grid, across.neighbour);
  const PetscReal g = Stiffness(s, e, face / 2);
  FasdgEnd end = {frozen ? FASDG_END_CLOSED : FASDG_END_OVERLAP, 1, 1, op->equation.penalty};

  if (across.theta == 0) {
    const PetscReal robin =
        across.robin * grid->shapes[e].volume / (4 * grid->shapes[e].size[face / 2] * g * op->nu_mean[e]);
    return (FasdgEnd){FASDG_END_NATURAL, 1, 1, exact ? robin : Coarsely(robin, 2)};
  }
  if (across.neighbour < 0 || (frozen && !s->settings.fitted)) end.kind = FASDG_END_DIRICHLET;
  else if (s->settings.fitted) {
    const PetscReal size = g / Stiffness(s, across.neighbour, FasdgTurnAxis(FasdgGridTurn(grid, e, face), face / 2));
    end.size = exact ? size : Coarsely(size, 2);
    end.nu = Coarsely(PetscClipInterval(op->nu_mean[across.neighbour] / op->nu_mean[e], 1e-4, 1e4), 1);
    end.penalty *= across.penalty;
  }
  return end;
}

static PetscReal Reaction(const FasdgOperator *op, int32_t e)
{
  const PetscReal mean = op->reaction ? FasdgBasisMean(&op->level->basis, op->reaction + e * op->level->nodes) : 0;

  return PetscMax(0, op->equation.kappa + mean);
}

static PetscErrorCode Diagonalise(const FasdgSchwarz *s, const FasdgEnd ends[2], PetscReal eigen[])
{
  const int m = s->m, size = m * m;
  PetscReal weights[3 * FASDG_MAX_NODES];

  PetscFunctionBegin;
  PetscCall(FasdgSubdomainSolve(&s->op->level->basis, s->layers, ends, eigen, eigen + 4 * size, weights));
  for (int j = 0; j < m; j++)
    for (int i = 0; i < m; i++) {
      eigen[size + j + m * i] = eigen[i + m * j];
      eigen[2 * size + i + m * j] = eigen[3 * size + j + m * i] = weights[i] * eigen[i + m * j];
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSchwarzModel(FasdgSchwarz *s)
{
  const FasdgOperator *op = s->op;
  const FasdgGrid *grid = op->level->grid;
  const size_t size = FasdgSchwarzEigenSize(s);

  PetscFunctionBegin;
  PetscCall(FasdgTableClear(&s->models));
  /* Solved problems are kept for the next coefficients, unless they pile up. */
  if (s->spans.count > 6 * (PetscInt64)grid->active + 64) PetscCall(FasdgTableClear(&s->spans));
  s->models.size = sizeof(FasdgModel);
  s->spans.size = 2 * sizeof(FasdgEnd);
  const int32_t solved = s->spans.count;
  for (FasdgSubdomain *subdomain = s->subdomains; subdomain < s->subdomains + grid->active; subdomain++) {
    const int32_t e = subdomain->neighbour[FASDG_CENTRE];
    FasdgModel model = {.g = {[3] = Reaction(op, e) * grid->shapes[e].volume / 8}};
    for (int a = 0; a < 3; a++) {
      const FasdgEnd ends[2] = {End(s, e, 2 * a), End(s, e, 2 * a + 1)};
      int32_t span;
      PetscCall(FasdgTableAdd(&s->spans, ends, &span));
      model.span[a] = span;
      model.g[a] = op->nu_mean[e] * Stiffness(s, e, a);
    }
    PetscCall(FasdgTableAdd(&s->models, &model, &subdomain->model));
  }
  PetscCall(FasdgResize(solved * size * sizeof(PetscReal), s->spans.count * size * sizeof(PetscReal), &s->eigen));
  for (int32_t i = solved; i < s->spans.count; i++)
    PetscCall(Diagonalise(s, FasdgTableKey(&s->spans, i), s->eigen + i * size));
  s->state = op->state;
  PetscFunctionReturn(PETSC_SUCCESS);
}
