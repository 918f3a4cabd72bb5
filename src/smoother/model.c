/* The tensor-product operator that stands in for each subdomain's: the paper's design principle 8. */
#include "smoother/constants.h"
#include "smoother/fit.h"
#include "smoother/schwarz.h"

/* Keeps eleven digits, so that round-off in a mesh's coordinates does not give each element a 1D problem of its own. */
static PetscReal Shorten(PetscReal ratio)
{
  int exponent;
  const PetscReal mantissa = frexp(ratio, &exponent);

  return ldexp(rint(0x1p38 * mantissa), exponent - 38);
}

/* The neighbour's stiffness across the face is modelled as it is, and of the two along the face the larger. */
static void FitNeighbour(const FasdgSchwarz *s, const FasdgElementFit all[], int32_t e, int face, FasdgEnd *end)
{
  const FasdgOperator *op = s->op;
  const FasdgGrid *grid = op->level->grid;
  const int32_t other = FasdgGridAcross(grid, e, face);
  const FasdgOrientation orientation = FasdgGridOrientation(grid, e, face);
  const int far = FasdgOrientationFace(orientation, face ^ 1), a = face / 2, b = FasdgOtherAxis(grid->dim, a, 0),
            c = FasdgOtherAxis(grid->dim, a, 1);
  const PetscBool cartesian =
      (PetscBool)(!s->settings.evened && op->slot[e] < 0 && FasdgGridCellShape(grid, other) == FASDG_CELL_CARTESIAN);
  const PetscReal *own = all[e].own, *near = all[other].near[far], nu = all[other].nu[far] / all[e].nu[face];
  const PetscReal along = PetscMax(near[FasdgOrientationAxis(orientation, b)] / own[b],
                                   near[FasdgOrientationAxis(orientation, c)] / own[c]);

  end->stiffness = cartesian ? Shorten(grid->shapes[other].stiffness[far / 2] / grid->shapes[e].stiffness[a])
                             : FasdgRoundRatio(near[far / 2] / own[a] / nu, 4);
  const PetscReal thinner = end->stiffness;
  end->mass = cartesian ? 1 / end->stiffness : FasdgRoundRatio(along / nu, 2);
  end->nu = FasdgRoundRatio(nu, 1);
  if (end->nu > FASDG_JUMP) end->kind = FASDG_END_CLOSED;
  if (end->nu < 1 / FASDG_JUMP) {
    /* The stiff side would float. But past the soft face nodes may lie the edge of another stiff element. */
    if (end->kind == FASDG_END_OVERLAP) end->kind = all[other].exact ? FASDG_END_CLOSED : FASDG_END_TIED;
    end->nu = 1 / FASDG_JUMP;
  } else end->mass *= end->nu;
  end->stiffness *= end->nu;
  /* Weights that fall across a far thinner element would give a smooth correction a huge slope there. */
  if (thinner > FASDG_SIZE_JUMP || all[other].exact) end->kind = FASDG_END_CLOSED;
  else if (thinner < 1 / FASDG_SIZE_JUMP && end->kind == FASDG_END_OVERLAP) end->kind = FASDG_END_TIED;
  if (FasdgReactionContrast(op, e, all[other].reaction) > FASDG_JUMP) end->kind = FASDG_END_CLOSED;
}

static FasdgEnd End(const FasdgSchwarz *s, const FasdgElementFit all[], int32_t e, int face)
{
  const FasdgOperator *op = s->op;
  const FasdgGrid *grid = op->level->grid;
  const FasdgFace across = FasdgOperatorFace(op, FASDG_ALL, e, face);
  const PetscBool frozen = FasdgGridIsFrozen(grid, across.neighbour);
  FasdgEnd end = {frozen ? FASDG_END_CLOSED : FASDG_END_OVERLAP, 0, 1, 1, 1, op->equation.penalty, 1, 1, 0, 0};

  if (across.theta == 0) {
    const FasdgElementShape *shape = grid->shapes + e;
    const PetscReal robin = across.robin * shape->volume / (4 * shape->size[face / 2] * all[e].own[face / 2]);
    return (FasdgEnd){
        FASDG_END_NATURAL, 0, 1, 1, 1, op->slot[e] < 0 ? Shorten(robin) : FasdgRoundRatio(robin, 2), 1, 1, 0, 0};
  }
  if (across.neighbour < 0 || (frozen && !s->settings.fitted)) end.kind = FASDG_END_DIRICHLET;
  else if (s->settings.fitted) {
    FitNeighbour(s, all, e, face, &end);
    end.penalty *= across.penalty;
    if (s->settings.disjoint) end.kind = FASDG_END_CLOSED;
  }
  return end;
}

/* The largest ratio of a neighbour's nu to ours, at the vertices that we share in a direction. */
static PetscReal CornerRatio(int corners, const FasdgElementFit *own, const FasdgElementFit *other, int direction,
                             FasdgOrientation orientation)
{
  PetscReal most = 0;

  for (int corner = 0; corner < corners; corner++) {
    const int theirs = FasdgSharedCorner(direction, orientation, corner);
    if (theirs >= 0) most = PetscMax(most, other->corner_nu[theirs] / own->corner_nu[corner]);
  }
  return most;
}

/* The model takes nu across an edge or a vertex for the product of those across the faces. If it is far larger, the
   nodes there would be corrected far too much, so the subdomain must not reach out. */
static void DropOverlapAtStiffCorner(int corners, const FasdgElementFit all[], int32_t e, int32_t other, int direction,
                                     FasdgOrientation orientation, FasdgEnd ends[6])
{
  FasdgEnd *towards[3];
  int count = 0, closed = 0;

  if (other < 0) return;
  PetscReal ratio = all[other].exact ? INFINITY : CornerRatio(corners, all + e, all + other, direction, orientation);
  for (int a = 0; a < 3; a++)
    if (FasdgDirectionStep(direction, a)) towards[count++] = ends + 2 * a + (FasdgDirectionStep(direction, a) > 0);
  for (int i = 0; i < count; i++) {
    ratio /= towards[i]->kind == FASDG_END_OVERLAP ? towards[i]->nu : PetscMax(1, towards[i]->nu);
    closed += towards[i]->kind > FASDG_END_TIED;
  }
  for (int i = 0; i < count && count > 1 && closed < 2 && ratio > FASDG_JUMP - 1; i++)
    towards[i]->kind = PetscMax(towards[i]->kind, FASDG_END_CLOSED);
}

/* The irregular neighbours are sorted by element. */
static int32_t FirstLink(const FasdgGrid *grid, int32_t e)
{
  int32_t first = 0;

  for (int32_t end = grid->irregulars; first < end;) {
    const int32_t middle = first + (end - first) / 2;
    if (grid->irregular[middle].element < e) first = middle + 1;
    else end = middle;
  }
  return first;
}

/* The stiffness across a face over the larger one along it. */
static PetscReal Lead(const FasdgElementFit *fit, int face)
{
  return fit->own[face / 2] / PetscMax(fit->own[(face / 2 + 1) % 3], fit->own[(face / 2 + 2) % 3]);
}

/* Between thin elements the overlap is deep. Along a long axis an element is weakly coupled, so it does without the rim
   there, and at last without any overlap. Both neighbours must agree on what changes the weights. */
static void FitOverlap(const FasdgSchwarz *s, const FasdgElementFit all[], int32_t e, int face, FasdgEnd *end)
{
  const FasdgGrid *grid = s->op->level->grid;
  const int n = s->op->level->basis.n, far = FasdgOrientationFace(FasdgGridOrientation(grid, e, face), face ^ 1);
  const FasdgElementFit *own = all + e, *other = all + FasdgGridAcross(grid, e, face);
  const PetscReal lead = Lead(own, face), theirs = Lead(other, far);

  if (PetscMin(lead, theirs) <= FASDG_LEADING || (own->irregular >> face | other->irregular >> far) & 1)
    end->inset = s->layers - s->usual;
  end->trim = PetscMax(end->trim, (int)end->inset + (s->rim && FASDG_LEADING * lead < 1));
  if (FASDG_WEAK_FOR_OVERLAP * s->op->equation.penalty * PetscSqr(n * (n - 1)) * PetscMax(lead, theirs) < 1)
    end->kind = FASDG_END_CLOSED;
}

static void Ends(const FasdgSchwarz *s, const FasdgElementFit all[], PetscBool uniform, int32_t e, FasdgEnd ends[6])
{
  const FasdgGrid *grid = s->op->level->grid;
  const FasdgNeighbours *around = grid->neighbours + e;

  for (int face = 0; face < grid->faces; face++) ends[face] = End(s, all, e, face);
  for (int face = 0; face < grid->faces; face++) FasdgFitProfile(grid->dim, all + e, face, ends + face);
  for (int face = 0; face < grid->faces && s->settings.fitted; face++) {
    /* At an irregular edge the model has nodes that float, so it overshoots, the more the deeper they reach. */
    const int irregular = all[e].irregular >> face & 1;
    FasdgEnd *end = ends + face;
    if (irregular) end->trim = PetscMax(0, s->layers - FASDG_LAYERS_AT_IRREGULAR_EDGES);
    if (end->kind == FASDG_END_OVERLAP && s->settings.narrowed) FitOverlap(s, all, e, face, end);
    if (end->kind == FASDG_END_OVERLAP && s->settings.slack && !irregular) end->slack = FASDG_SLACK;
  }
  if (!s->settings.fitted || uniform) return;
  for (int d = FasdgFirstDirection(grid->dim); d < FasdgEndDirection(grid->dim); d++)
    DropOverlapAtStiffCorner(grid->root->corners, all, e, around->element[d], d, around->orientation[d], ends);
  for (int32_t i = FirstLink(grid, e); i < grid->irregulars && grid->irregular[i].element == e; i++)
    DropOverlapAtStiffCorner(grid->root->corners, all, e, grid->irregular[i].neighbour, grid->irregular[i].direction,
                             grid->irregular[i].orientation, ends);
}

/* Where an element's subdomain takes in the face nodes of a neighbour, the neighbour leaves them to it. */
static PetscErrorCode FollowTies(FasdgSchwarz *s, FasdgEnd (*ends)[6])
{
  const FasdgGrid *grid = s->op->level->grid;
  uint8_t *ties; /* of each known element, a bit for each face */

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(FasdgGridKnown(grid) + 1, &ties));
  s->ties = 0;
  for (int32_t e = 0; e < grid->active; e++) {
    for (int face = 0; face < grid->faces; face++) ties[e] |= (uint8_t)((ends[e][face].kind == FASDG_END_TIED) << face);
    s->ties |= ties[e] != 0;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &s->ties, 1, MPI_INT, MPI_MAX, grid->comm));
  if (s->ties) PetscCall(FasdgGridShare(grid, 1, ties));
  for (int32_t e = 0; e < grid->active && s->ties; e++)
    for (int face = 0; face < grid->faces; face++) {
      const int32_t other = FasdgGridAcross(grid, e, face);
      if (other >= 0 && ends[e][face].kind == FASDG_END_CLOSED &&
          ties[other] >> FasdgOrientationFace(FasdgGridOrientation(grid, e, face), face ^ 1) & 1)
        ends[e][face].kind = FASDG_END_LED;
    }
  PetscCall(PetscFree(ties));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool Agree(PetscReal left, PetscReal right)
{
  return (PetscBool)(left < FASDG_EVENED * right && right < FASDG_EVENED * left);
}

/* Gives both ends of an axis their mean, if they differ little. */
static void Even(FasdgEnd ends[2])
{
  const FasdgEnd l = ends[0], r = ends[1];

  if ((l.kind != FASDG_END_OVERLAP && l.kind != FASDG_END_CLOSED) || r.kind != l.kind || l.trim != r.trim ||
      l.nu != r.nu || l.slack != r.slack || l.inset != r.inset || !Agree(l.stiffness, r.stiffness) ||
      !Agree(l.mass, r.mass) || !Agree(l.penalty, r.penalty) || !Agree(l.own_stiffness, r.own_stiffness) ||
      !Agree(l.own_mass, r.own_mass))
    return;
  ends[0].stiffness = FasdgRoundRatio(1.001 * PetscSqrtReal(l.stiffness * r.stiffness), 4); /* a tie goes up */
  ends[0].mass = FasdgRoundRatio(1.001 * PetscSqrtReal(l.mass * r.mass), 2);
  ends[0].own_stiffness = FasdgRoundRatio(1.001 * PetscSqrtReal(l.own_stiffness * r.own_stiffness), 4);
  ends[0].own_mass = FasdgRoundRatio(1.001 * PetscSqrtReal(l.own_mass * r.own_mass), 2);
  ends[0].penalty = PetscMax(l.penalty, r.penalty);
  ends[1] = ends[0];
}

static PetscErrorCode Diagonalise(const FasdgSchwarz *s, const FasdgEnd ends[2], PetscReal eigen[])
{
  const int m = s->m, size = m * m;
  PetscReal *weights = eigen + 4 * size + m;

  PetscFunctionBegin;
  PetscCall(FasdgSubdomainSolve(&s->op->level->basis, s->layers, s->rim, ends, eigen, eigen + 4 * size, weights));
  for (int j = 0; j < m; j++)
    for (int i = 0; i < m; i++) {
      eigen[size + j + m * i] = eigen[i + m * j];
      eigen[2 * size + i + m * j] = eigen[3 * size + j + m * i] = weights[i] * eigen[i + m * j];
    }
  /* The penalty holds such a node, so it gets next to nothing from here, and must not count in the sum of weights. */
  for (int side = 0; side < 2; side++)
    if (ends[side].kind == FASDG_END_LED) weights[side ? m - 1 - s->layers : s->layers] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Symmetry is read from S and W S themselves. */
static FasdgSpanForm FormOf(const FasdgSchwarz *s, const FasdgEnd ends[2], const PetscReal eigen[])
{
  const int m = s->m, reach = PetscMax(FasdgEndReach(ends, s->layers), FasdgEndReach(ends + 1, s->layers));
  const int size = m - 2 * (s->layers - reach);
  PetscReal most = 0, defect = 0;

  for (const PetscReal *S = eigen; S <= eigen + 2 * m * m; S += 2 * m * m)
    for (int j = 0; j < size; j++)
      for (int i = 0; i < m; i++) {
        most = PetscMax(most, PetscAbsReal(S[i + m * j]));
        defect = PetscMax(defect, PetscAbsReal(S[i + m * j] - (2 * j < size ? 1 : -1) * S[m - 1 - i + m * j]));
      }
  const PetscReal *weights = eigen + 4 * m * m + m;
  int weighted = reach;
  while (weighted && weights[s->layers - weighted] == 0 && weights[m - 1 - s->layers + weighted] == 0) weighted--;
  return (FasdgSpanForm){(uint8_t)reach, (uint8_t)weighted, defect < 1e-12 * most};
}

static PetscErrorCode AddModel(FasdgSchwarz *s, int32_t e, const FasdgElementFit *fit, const FasdgEnd ends[6],
                               int32_t *number)
{
  FasdgModel model = {.g = {[3] = fit->reaction * s->op->level->grid->shapes[e].volume / 8}};
  int32_t span;

  PetscFunctionBegin;
  for (int a = 0; a < s->dim; a++) {
    PetscCall(FasdgTableAdd(&s->spans, ends + 2 * a, &span));
    model.span[a] = span;
    model.g[a] = fit->own[a] * PetscMax(1, fit->peak / FASDG_MOST_OVERSHOOT);
  }
  for (int i = 0; i < 4 && s->dim == 2; i++) model.g[i] *= s->op->level->basis.wz[0];
  PetscCall(FasdgTableAdd(&s->models, &model, number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseModels(FasdgSchwarz *s, const FasdgElementFit fits[])
{
  const FasdgOperator *op = s->op;
  const FasdgGrid *grid = op->level->grid;
  PetscBool uniform = (PetscBool)!op->nu;
  FasdgEnd(*ends)[6];

  PetscFunctionBegin;
  for (int32_t e = 1; e < FasdgGridKnown(grid) && uniform; e++) uniform = (PetscBool)(op->nu_mean[e] == op->nu_mean[0]);
  PetscCall(FasdgAllocate(grid->active * sizeof(*ends), &ends));
  for (int32_t e = 0; e < grid->active; e++)
    if (!fits[e].exact) Ends(s, fits, uniform, e, ends[e]);
  PetscCall(FollowTies(s, ends));
  for (FasdgSubdomain *subdomain = s->subdomains; subdomain < s->subdomains + grid->active; subdomain++) {
    const int32_t e = subdomain->neighbour[FASDG_CENTRE];
    subdomain->model = -1;
    for (int a = 0; a < s->dim && s->settings.evened && !fits[e].exact && !fits[e].scaled; a++) Even(ends[e] + 2 * a);
    if (!fits[e].exact) PetscCall(AddModel(s, e, fits + e, ends[e], &subdomain->model));
  }
  PetscCall(PetscFree(ends));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSchwarzModel(FasdgSchwarz *s, const FasdgElementFit fits[])
{
  const size_t size = FasdgSchwarzEigenSize(s);

  PetscFunctionBegin;
  PetscCall(FasdgTableClear(&s->models));
  /* Solved problems are kept for the next coefficients, unless they pile up. */
  if (s->spans.count > 6 * (PetscInt64)s->op->level->grid->active + 64) PetscCall(FasdgTableClear(&s->spans));
  s->models.size = sizeof(FasdgModel);
  s->spans.size = 2 * sizeof(FasdgEnd);
  const int32_t solved = s->spans.count;
  PetscCall(ChooseModels(s, fits));
  PetscCall(FasdgResize(solved * size * sizeof(PetscReal), s->spans.count * size * sizeof(PetscReal), &s->eigen));
  PetscCall(FasdgResize(solved * sizeof(FasdgSpanForm), s->spans.count * sizeof(FasdgSpanForm), &s->forms));
  for (int32_t i = solved; i < s->spans.count; i++) {
    PetscCall(Diagonalise(s, FasdgTableKey(&s->spans, i), s->eigen + i * size));
    s->forms[i] = FormOf(s, FasdgTableKey(&s->spans, i), s->eigen + i * size);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
