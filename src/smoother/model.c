/* The tensor-product operator that stands in for each subdomain's: the paper's design principle 8. */
#include "basis/subdomain.h"
#include "smoother/schwarz.h"

/* The nearest power of 2^(1 / steps). Few distinct ratios mean few eigenproblems, and matrices that stay in cache. */
static PetscReal Coarsely(PetscReal ratio, int steps)
{
  if (ratio == 1 || ratio == 0) return ratio;
  return PetscPowReal(2, PetscFloorReal(steps * PetscLog2Real(ratio) + 0.5) / steps);
}

/* Past this contrast in nu, a tensor product cannot model the nodes around an edge, so the overlap is given up. */
static const PetscReal jump = 5;

PetscReal FasdgMeanReaction(const FasdgOperator *op, int32_t e)
{
  const FasdgLevel *level = op->level;
  const PetscBool has = (PetscBool)(op->reaction && e < level->grid->active);

  return PetscMax(0, op->equation.kappa + (has ? FasdgBasisMean(&level->basis, op->reaction + e * level->nodes) : 0));
}

PetscReal FasdgReactionContrast(const FasdgOperator *op, int32_t e, PetscReal other)
{
  if (!op->reaction) return 1;
  const PetscReal *h = op->level->grid->shapes[e].size, least = PetscMin(h[0], PetscMin(h[1], h[2]));
  const PetscReal diffusion = 10 * op->nu_mean[e] / (least * least); /* the lowest eigenvalue along that axis */

  return (other + diffusion) / (FasdgMeanReaction(op, e) + diffusion);
}

/* The factors on an element's 1D stiffness matrices, with nu: for all of it, and for the nodes near each face. */
typedef struct {
  PetscReal own[3], near[6][3];
  PetscReal nu[6], corner_nu[8];
  PetscReal reaction;
  PetscBool cut;    /* by a jump in nu, so that the faces tell nothing of what lies between */
  PetscBool scaled; /* the sweep is scaled to its nu node by node */
} Stiffness;

/* The mean of nodal values, or if `safe` no less than half their peak, so that no node is corrected twice over. */
static PetscReal Level(PetscBool safe, PetscReal mean, PetscReal peak)
{
  return safe ? PetscMax(mean, peak / 2) : mean;
}

static PetscReal OnFace(const FasdgBasis *basis, PetscBool safe, int face, const PetscReal values[])
{
  const FasdgFaceNodes nodes = FasdgFaceNodesMake(basis->n, face, 0);
  PetscReal mean = 0, peak = 0;

  for (int j = 0; j < basis->n; j++)
    for (int i = 0; i < basis->n; i++) {
      const PetscReal value = values[FasdgFaceNode(nodes, i, j)];
      mean += basis->w[i] * basis->w[j] / 4 * value;
      peak = PetscMax(peak, value);
    }
  return Level(safe, mean, peak);
}

/* `unweight` holds the reciprocal quadrature weights. */
static void FitNodal(const FasdgOperator *op, int32_t e, const PetscReal unweight[], PetscReal work[], Stiffness *fit)
{
  const FasdgLevel *level = op->level;
  const size_t N = level->nodes;
  const PetscReal *G = level->metric->values + N * FASDG_METRIC_TERMS * level->metric->block[e];
  const PetscReal *nu = op->nu ? op->nu + e * N : NULL, constant = op->nu_mean[e];
  const PetscBool cut = FasdgIsCut(op, e), scaled = (PetscBool)(!cut && FasdgVariesStrongly(op, e));
  /* Peaks need no care where the sweep is scaled to them, or where shear rules out plain sweeps anyway. */
  const PetscBool safe = (PetscBool)(cut || (!scaled && level->grid->shapes[e].skew < FASDG_MILD_SKEW));
  const PetscReal least = cut ? 1 : 1e-3; /* a stiff side may begin anywhere in a neighbour's overlap */

  fit->cut = cut;
  fit->scaled = scaled;
  for (int a = 0; a < 3; a++, G += N) {
    PetscReal sum = 0, peak = 0;
#pragma omp simd reduction(+ : sum) reduction(max : peak)
    for (size_t i = 0; i < N; i++) {
      const PetscReal weighted = (nu ? nu[i] : constant) * G[i];
      work[i] = weighted * unweight[i];
      sum += weighted;
      peak = work[i] > peak ? work[i] : peak;
    }
    fit->own[a] = Level(safe, sum / 8, peak);
    for (int f = 0; f < 6; f++) fit->near[f][a] = PetscMax(OnFace(&level->basis, safe, f, work), least * fit->own[a]);
  }
  for (int f = 0; f < 6; f++)
    fit->nu[f] = nu ? PetscMax(OnFace(&level->basis, safe, f, nu), 1e-3 * constant) : constant;
  for (int c = 0, n = level->basis.n; c < 8; c++)
    fit->corner_nu[c] =
        nu ? PetscMax(nu[(n - 1) * ((c & 1) + n * ((c >> 1 & 1) + n * (c >> 2)))], 1e-3 * constant) : constant;
}

static void FitBox(const FasdgSchwarz *s, int32_t e, Stiffness *fit)
{
  const FasdgElementShape *shape = s->op->level->grid->shapes + e;
  const PetscReal *h = shape->size, nu = s->op->nu_mean[e];

  for (int a = 0; a < 3; a++) {
    fit->own[a] = nu * (s->settings.fitted ? shape->stiffness[a] : h[(a + 1) % 3] * h[(a + 2) % 3] / (2 * h[a]));
    for (int f = 0; f < 6; f++) fit->near[f][a] = fit->own[a];
  }
  fit->cut = fit->scaled = PETSC_FALSE;
  for (int f = 0; f < 6; f++) fit->nu[f] = nu;
  for (int c = 0; c < 8; c++) fit->corner_nu[c] = nu;
}

/* For all known elements. */
static PetscErrorCode Fit(const FasdgSchwarz *s, Stiffness all[])
{
  const FasdgLevel *level = s->op->level;
  const size_t n = level->basis.n;
  const PetscReal *w = level->basis.w;
  PetscReal *unweight, *work;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(level->nodes, &unweight, level->nodes, &work));
  for (size_t i = 0; i < level->nodes; i++) unweight[i] = 1 / (w[i % n] * w[i / n % n] * w[i / (n * n)]);
  for (int32_t e = 0; e < FasdgGridLocal(level->grid); e++) {
    if (s->settings.fitted && s->op->slot[e] >= 0) FitNodal(s->op, e, unweight, work, all + e);
    else FitBox(s, e, all + e);
    all[e].reaction = FasdgMeanReaction(s->op, e);
  }
  PetscCall(PetscFree2(unweight, work));
  if (s->settings.fitted) PetscCall(FasdgGridShare(level->grid, sizeof(Stiffness), all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The neighbour's stiffness across the face is modelled as it is, and of the two along the face the larger. */
static void FitNeighbour(const FasdgOperator *op, const Stiffness all[], int32_t e, int face, FasdgEnd *end)
{
  const FasdgGrid *grid = op->level->grid;
  const int32_t other = FasdgGridAcross(grid, e, face);
  const FasdgOrientation orientation = FasdgGridOrientation(grid, e, face);
  const int far = FasdgOrientationFace(orientation, face ^ 1), a = face / 2, b = (a + 1) % 3, c = (a + 2) % 3;
  const PetscBool exact = (PetscBool)(op->slot[e] < 0 && FasdgGridCellShape(grid, other) == FASDG_CELL_CARTESIAN);
  const PetscReal *own = all[e].own, *near = all[other].near[far], nu = all[other].nu[far] / all[e].nu[face];
  const PetscReal along = PetscMax(near[FasdgOrientationAxis(orientation, b)] / own[b],
                                   near[FasdgOrientationAxis(orientation, c)] / own[c]);

  end->stiffness = exact ? grid->shapes[other].stiffness[far / 2] / grid->shapes[e].stiffness[a]
                         : Coarsely(near[far / 2] / own[a] / nu, 4);
  end->mass = exact ? 1 / end->stiffness : Coarsely(along / nu, 2);
  if (all[e].cut || all[other].cut) { /* at an edge two of these multiply, but nu need not fall twice */
    end->stiffness = PetscMax(end->stiffness, 0.5);
    end->mass = PetscMax(end->mass, 0.5);
  }
  end->nu = Coarsely(nu, 1);
  if (end->nu > jump) end->kind = FASDG_END_CLOSED;
  if (end->nu < 1 / jump) {
    /* The stiff side would float. But past the soft face nodes may lie the edge of another stiff element. */
    if (end->kind == FASDG_END_OVERLAP) end->kind = FASDG_END_TIED;
    end->nu = 1 / jump;
  } else end->mass *= end->nu;
  end->stiffness *= end->nu;
  if (FasdgReactionContrast(op, e, all[other].reaction) > jump) end->kind = FASDG_END_CLOSED;
}

/* One mass stands for the stiffness along both other axes, so it varies only as far as they agree. */
static void FitProfile(const Stiffness *fit, int face, FasdgEnd *end)
{
  const int a = face / 2, b = (a + 1) % 3, c = (a + 2) % 3;
  const PetscReal *near = fit->near[face], first = near[b] / fit->own[b], second = near[c] / fit->own[c];

  end->own_stiffness = end->own_mass = 1;
  if (fit->cut) return;
  end->own_stiffness = Coarsely(near[a] / fit->own[a], 4);
  end->own_mass = Coarsely(PetscClipInterval(1, PetscMin(first, second), PetscMax(first, second)), 2);
}

static FasdgEnd End(const FasdgSchwarz *s, const Stiffness all[], int32_t e, int face)
{
  const FasdgOperator *op = s->op;
  const FasdgGrid *grid = op->level->grid;
  const FasdgFace across = FasdgOperatorFace(op, FASDG_ALL, e, face);
  const PetscBool frozen = FasdgGridIsFrozen(grid, across.neighbour);
  FasdgEnd end = {frozen ? FASDG_END_CLOSED : FASDG_END_OVERLAP, 0, 1, 1, 1, op->equation.penalty, 1, 1};

  if (across.theta == 0) {
    const FasdgElementShape *shape = grid->shapes + e;
    const PetscReal robin = across.robin * shape->volume / (4 * shape->size[face / 2] * all[e].own[face / 2]);
    return (FasdgEnd){FASDG_END_NATURAL, 0, 1, 1, 1, op->slot[e] < 0 ? robin : Coarsely(robin, 2), 1, 1};
  }
  if (across.neighbour < 0 || (frozen && !s->settings.fitted)) end.kind = FASDG_END_DIRICHLET;
  else if (s->settings.fitted) {
    FitNeighbour(op, all, e, face, &end);
    end.penalty *= across.penalty;
  }
  return end;
}

/* The largest ratio of a neighbour's nu to ours, at the vertices that we share in a direction. */
static PetscReal CornerRatio(const Stiffness *own, const Stiffness *other, int direction, FasdgOrientation orientation)
{
  PetscReal most = 0;

  for (int corner = 0; corner < 8; corner++) {
    const int theirs = FasdgSharedCorner(direction, orientation, corner);
    if (theirs >= 0) most = PetscMax(most, other->corner_nu[theirs] / own->corner_nu[corner]);
  }
  return most;
}

/* The model takes nu across an edge or a vertex for the product of those across the faces. If it is far larger, the
   nodes there would be corrected far too much, so the subdomain must not reach out. */
static void DropOverlapAtStiffCorner(const Stiffness all[], int32_t e, int32_t other, int direction,
                                     FasdgOrientation orientation, FasdgEnd ends[6])
{
  FasdgEnd *towards[3];
  int count = 0, closed = 0;

  if (other < 0) return;
  PetscReal ratio = CornerRatio(all + e, all + other, direction, orientation);
  for (int a = 0; a < 3; a++)
    if (FasdgDirectionStep(direction, a)) towards[count++] = ends + 2 * a + (FasdgDirectionStep(direction, a) > 0);
  for (int i = 0; i < count; i++) {
    ratio /= towards[i]->kind == FASDG_END_OVERLAP ? towards[i]->nu : PetscMax(1, towards[i]->nu);
    closed += towards[i]->kind > FASDG_END_TIED;
  }
  for (int i = 0; i < count && count > 1 && closed < 2 && ratio > jump - 1; i++)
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

/* The model fills a gap with nodes that float, so the correction overshoots, the more the deeper they reach. */
static void Trim(const FasdgSchwarz *s, int32_t e, FasdgEnd ends[6])
{
  const unsigned faces =
      s->layers > FASDG_LAYERS_AT_IRREGULAR_EDGES ? FasdgFacesAtIrregularEdges(s->op->level->grid, e) : 0;

  for (int face = 0; face < 6; face++)
    if (faces >> face & 1) ends[face].trim = s->layers - FASDG_LAYERS_AT_IRREGULAR_EDGES;
}

static void Ends(const FasdgSchwarz *s, const Stiffness all[], PetscBool uniform, int32_t e, FasdgEnd ends[6])
{
  const FasdgGrid *grid = s->op->level->grid;
  const FasdgNeighbours *around = grid->neighbours + e;

  for (int face = 0; face < 6; face++) ends[face] = End(s, all, e, face);
  for (int face = 0; face < 6; face++) FitProfile(all + e, face, ends + face);
  if (s->settings.fitted) Trim(s, e, ends);
  if (!s->settings.fitted || uniform) return;
  for (int d = 0; d < FASDG_DIRECTIONS; d++)
    DropOverlapAtStiffCorner(all, e, around->element[d], d, around->orientation[d], ends);
  for (int32_t i = FirstLink(grid, e); i < grid->irregulars && grid->irregular[i].element == e; i++)
    DropOverlapAtStiffCorner(all, e, grid->irregular[i].neighbour, grid->irregular[i].direction,
                             grid->irregular[i].orientation, ends);
}

/* The faces of each known element across which its subdomain takes in the face nodes alone, as bits. */
static PetscErrorCode FindTies(FasdgSchwarz *s, const Stiffness all[], PetscBool uniform, uint8_t ties[])
{
  const FasdgGrid *grid = s->op->level->grid;
  FasdgEnd ends[6];

  PetscFunctionBegin;
  s->ties = 0;
  if (!s->settings.fitted) PetscFunctionReturn(PETSC_SUCCESS);
  for (int32_t e = 0; e < grid->active && !uniform; e++) {
    Ends(s, all, uniform, e, ends);
    for (int face = 0; face < 6; face++) ties[e] |= (uint8_t)((ends[face].kind == FASDG_END_TIED) << face);
    s->ties |= ties[e] != 0;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &s->ties, 1, MPI_INT, MPI_MAX, grid->comm));
  if (s->ties) PetscCall(FasdgGridShare(grid, 1, ties));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FollowTies(const FasdgGrid *grid, const uint8_t ties[], int32_t e, FasdgEnd ends[6])
{
  for (int face = 0; face < 6; face++) {
    const int32_t other = FasdgGridAcross(grid, e, face);
    if (other >= 0 && ends[face].kind == FASDG_END_CLOSED &&
        ties[other] >> FasdgOrientationFace(FasdgGridOrientation(grid, e, face), face ^ 1) & 1)
      ends[face].kind = FASDG_END_LED;
  }
}

static PetscErrorCode Diagonalise(const FasdgSchwarz *s, const FasdgEnd ends[2], PetscReal eigen[])
{
  const int m = s->m, size = m * m;
  PetscReal *weights = eigen + 4 * size + m;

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
  Stiffness *stiffness;
  uint8_t *ties;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(FasdgGridKnown(grid) + 1, &stiffness, FasdgGridKnown(grid) + 1, &ties));
  PetscCall(Fit(s, stiffness));
  PetscBool uniform = (PetscBool)!op->nu;
  for (int32_t e = 1; e < FasdgGridKnown(grid) && uniform; e++) uniform = (PetscBool)(op->nu_mean[e] == op->nu_mean[0]);
  PetscCall(FindTies(s, stiffness, uniform, ties));
  PetscCall(FasdgTableClear(&s->models));
  PetscCall(FasdgNodeFactorsClear(&s->scaling));
  /* Solved problems are kept for the next coefficients, unless they pile up. */
  if (s->spans.count > 6 * (PetscInt64)grid->active + 64) PetscCall(FasdgTableClear(&s->spans));
  s->models.size = sizeof(FasdgModel);
  s->spans.size = 2 * sizeof(FasdgEnd);
  const int32_t solved = s->spans.count;
  for (FasdgSubdomain *subdomain = s->subdomains; subdomain < s->subdomains + grid->active; subdomain++) {
    const int32_t e = subdomain->neighbour[FASDG_CENTRE];
    FasdgModel model = {.g = {[3] = stiffness[e].reaction * grid->shapes[e].volume / 8}};
    FasdgEnd ends[6];
    Ends(s, stiffness, uniform, e, ends);
    if (s->ties) FollowTies(grid, ties, e, ends);
    for (int a = 0; a < 3; a++) {
      int32_t span;
      PetscCall(FasdgTableAdd(&s->spans, ends + 2 * a, &span));
      model.span[a] = span;
      model.g[a] = stiffness[e].own[a];
    }
    if (stiffness[e].scaled) PetscCall(FasdgDiagonalScaling(op, e, model.g, ends, &s->scaling));
    PetscCall(FasdgTableAdd(&s->models, &model, &subdomain->model));
  }
  PetscCall(PetscFree2(stiffness, ties));
  PetscCall(FasdgResize(solved * size * sizeof(PetscReal), s->spans.count * size * sizeof(PetscReal), &s->eigen));
  for (int32_t i = solved; i < s->spans.count; i++)
    PetscCall(Diagonalise(s, FasdgTableKey(&s->spans, i), s->eigen + i * size));
  s->modelled = FasdgNow();
  PetscFunctionReturn(PETSC_SUCCESS);
}
