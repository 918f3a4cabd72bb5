/* Along each axis, the slope of an element's error is mostly the first Legendre mode that its own slope lacks. There
   are two ways to size that mode. It is 1 on the faces, where the scheme's flux is much closer to the truth than the
   element's own, so their difference gives it. And it follows from the decay of the modes before it, which also holds
   where the mesh is too coarse for the first argument. The estimate is the larger of the two, plus the penalised jumps.

   The finer level owns the faces of a refinement boundary, and its frozen elements hand their part to their parents. */
#include "adapt/estimate.h"
#include "adapt/decay.h"
#include "smoother/fit.h"

/* Sums over the faces of an element. Two reals, so that they can be reduced as such. */
typedef struct {
  PetscReal mode, jumps;
} FaceSums;

/* An element's side of a face. Fluxes and sizes are for a unit of the face's reference area. */
typedef struct {
  int32_t e;
  int face;
  const PetscReal *u, *nu;  /* nu is NULL if it is constant */
  PetscReal *flux, *metric; /* outward nu du/dn and J |grad xi|^2, at the face's places in a block of nodes */
  FasdgFaceNodes nodes;     /* in the order of the near side */
} Side;

typedef struct {
  const FasdgProblem *problem;
  const FasdgOperator *op;
  FasdgField u;
  PetscReal *ghosts, *blocks;
  FaceSums *sums; /* [known elements] */
  FasdgFaceGeometry *geometry;
  FasdgFault *fault;
} Walk;

static PetscReal Nu(const Walk *walk, const Side *side, int node)
{
  return side->nu ? side->nu[node] : walk->op->nu_mean[side->e];
}

static PetscReal Slope(const FasdgBasis *basis, const PetscReal *at_node, int place, ptrdiff_t stride)
{
  PetscReal sum = 0;

  for (int k = 0; k < basis->n; k++) sum += basis->D[place + basis->n * k] * at_node[(k - place) * stride];
  return sum;
}

static void Trace(const Walk *walk, const Side *side)
{
  const FasdgLevel *level = walk->op->level;
  const FasdgBasis *basis = &level->basis;
  const int n = basis->n, a = side->face / 2, stride[3] = {1, n, n * n}, axes[2] = {a == 0, a == 2 ? 1 : 2};
  const PetscBool cartesian = FasdgOperatorSeesCuboid(walk->op, side->e);
  const FasdgFaceNodes own = FasdgFaceNodesMake(n, side->face, 0);
  const PetscReal *G = walk->geometry->metric;

  if (!cartesian) {
    FasdgElementSample(level->grid, side->e, n, basis->x, side->face, NULL, walk->geometry->jacobian);
    FasdgFaceMetricCompute(walk->op, side->e, side->face, walk->geometry);
  }
  for (int j = 0; j < basis->nz; j++)
    for (int i = 0; i < n; i++) {
      const int node = FasdgFaceNode(own, i, j), at[2] = {i, j};
      const PetscReal unweighted = cartesian ? 1 : 1 / (basis->w[i] * basis->wz[j] * basis->w[0]);
      const PetscReal g =
          cartesian ? level->grid->shapes[side->e].stiffness[a] : unweighted * G[i + n * (j + basis->nz * a)];
      PetscReal flux = g * Slope(basis, side->u + node, (side->face & 1) * (n - 1), stride[a]);
      for (int t = 0; t < FASDG_DIMENSION(basis->dim) - 1 && !cartesian; t++)
        flux += unweighted * G[i + n * (j + basis->nz * FasdgMetricTerm(basis->dim, a, axes[t]))] *
                Slope(basis, side->u + node, at[t], stride[axes[t]]);
      side->metric[node] = g;
      side->flux[node] = (side->face & 1 ? flux : -flux) * Nu(walk, side, node);
    }
}

/* The near (0) or far (1) side of a face, which is given as the near one sees it through their relative orientation. */
static Side SideMake(const Walk *walk, int far, int32_t e, int face, FasdgOrientation orientation)
{
  const FasdgOperator *op = walk->op;
  const FasdgGrid *grid = op->level->grid;
  const size_t N = op->level->nodes;
  const int32_t frozen = e - grid->active, ghost = e - FasdgGridLocal(grid);
  Side side = {.e = e,
               .face = FasdgOrientationFace(orientation, face),
               .flux = walk->blocks + far * N,
               .metric = walk->blocks + (2 + far) * N,
               .nodes = FasdgFaceNodesMake(op->level->basis.n, face, orientation)};

  if (frozen < 0) side.u = (const PetscReal *)walk->u.active + e * N;
  else side.u = ghost < 0 ? (const PetscReal *)walk->u.frozen + frozen * N : walk->ghosts + ghost * N;
  if (op->nu) side.nu = ghost < 0 ? op->nu + e * N : (const PetscReal *)op->halo->buffers[FASDG_DOUBLE].in + ghost * N;
  Trace(walk, &side);
  return side;
}

/* The energy of an error along an axis over that of its slope alone. The element is `stretch` times as long as e. */
static PetscReal WithReaction(const FasdgOperator *op, int32_t e, int axis, int p, PetscReal stretch)
{
  const FasdgElementShape *shape = FasdgOperatorShape(op, e);

  if (!(op->nu_mean[e] > 0)) return 1;
  return 1 + FasdgMeanReaction(op, e) * PetscSqr(stretch) * shape->volume /
                 (4 * op->nu_mean[e] * shape->stiffness[axis] * (2 * p - 1) * (2 * p + 3));
}

/* Adds the integrals over a face of the squared error of the flux over the metric, and of the penalised jump. */
static void AddFaceError(const Walk *walk, const Side *side, FaceSums integrals)
{
  const FasdgLevel *level = walk->op->level, *owner = level;
  const PetscReal nu = walk->op->nu_mean[side->e];

  for (int l = 1; FasdgGridIsFrozen(level->grid, side->e) && l < walk->problem->mesh->count; l++)
    if (walk->problem->mesh->levels[l] == level) owner = walk->problem->mesh->levels[l - 1];
  const int p = owner->basis.n - 1;
  const PetscReal stretch = owner->grid->depth < level->grid->depth ? 2 : 1;
  if (nu > 0)
    walk->sums[side->e].mode +=
        integrals.mode * stretch * WithReaction(walk->op, side->e, side->face / 2, p, stretch) / (nu * (2 * p + 1));
  walk->sums[side->e].jumps += integrals.jumps;
}

static void InnerFace(const Walk *walk, int32_t e, int face, int32_t other)
{
  const FasdgLevel *level = walk->op->level;
  const PetscReal *w = level->basis.w, penalty = walk->op->equation.penalty / (4 * w[0]);
  const Side near = SideMake(walk, 0, e, face, 0);
  const Side far = SideMake(walk, 1, other, face ^ 1, FasdgGridOrientation(level->grid, e, face));
  PetscReal modes[2] = {0, 0}, jumps = 0;

  for (int j = 0; j < level->basis.nz; j++)
    for (int i = 0; i < level->basis.n; i++) {
      const int a = FasdgFaceNode(near.nodes, i, j), b = FasdgFaceNode(far.nodes, i, j);
      const PetscReal nu = PetscMax(Nu(walk, &near, a), Nu(walk, &far, b)), jump = near.u[a] - far.u[b];
      const PetscReal penalty_flux = penalty * (near.metric[a] + far.metric[b]) * nu * jump;
      const PetscReal flux_error = (near.flux[a] + far.flux[b]) / 2;
      modes[0] += w[i] * level->basis.wz[j] * PetscSqr(flux_error + penalty_flux) / near.metric[a];
      modes[1] += w[i] * level->basis.wz[j] * PetscSqr(flux_error - penalty_flux) / far.metric[b];
      jumps += w[i] * level->basis.wz[j] * penalty_flux * jump;
    }
  AddFaceError(walk, &near, (FaceSums){modes[0], jumps / 2});
  AddFaceError(walk, &far, (FaceSums){modes[1], jumps / 2});
}

static void BoundaryFace(const Walk *walk, int32_t e, int face, int32_t boundary)
{
  const FasdgLevel *level = walk->op->level;
  const FasdgBoundaryFunction data = walk->problem->boundary_values[boundary];
  const FasdgFace across = FasdgOperatorFace(walk->op, FASDG_ALL, e, face);
  const int n = level->basis.n;
  const PetscReal *w = level->basis.w, penalty = across.penalty * walk->op->equation.penalty / (4 * w[0]);
  const Side side = SideMake(walk, 0, e, face, 0);
  const FasdgCondition *condition = walk->problem->conditions + boundary;
  PetscReal values[FASDG_MAX_NODES * FASDG_MAX_NODES], alpha[FASDG_MAX_NODES * FASDG_MAX_NODES];
  PetscReal loss[2 * FASDG_MAX_NODES * FASDG_MAX_NODES];
  FaceSums integrals = {0, 0};

  FasdgFaceGeometryCompute(level, e, face, walk->geometry);
  FasdgBoundarySample(data, walk->geometry, values, walk->fault);
  FasdgBoundarySampleAlpha(condition, walk->geometry, alpha, walk->fault);
  (void)FasdgBoundarySampleLoss(condition, walk->geometry, n, face, side.u, loss, walk->fault);
  for (int i = 0; i < n * level->basis.nz; i++) {
    const int node = FasdgFaceNode(side.nodes, i % n, i / n);
    const PetscReal weight = FasdgBasisFaceWeight(&level->basis, i), g = values[i], jump = side.u[node] - g;
    const PetscReal penalty_flux = penalty * side.metric[node] * Nu(walk, &side, node) * jump;
    const PetscReal flux_error =
        side.flux[node] + (alpha[i] * side.u[node] + loss[i] - g) * walk->geometry->area[i] / weight;
    integrals.mode += weight * PetscSqr(penalty > 0 ? penalty_flux : flux_error) / side.metric[node];
    integrals.jumps += weight * penalty_flux * jump;
  }
  AddFaceError(walk, &side, integrals);
}

/* Visits each face of the leaves once, except those shared with twigs. */
static void WalkFaces(const Walk *walk)
{
  const FasdgLevel *level = walk->op->level;

  for (int32_t e = 0; e < level->grid->active; e++)
    for (int face = 0; face < level->grid->faces && !level->twig[e]; face++) {
      const int32_t other = FasdgGridAcross(level->grid, e, face);
      if (other <= FASDG_BOUNDARY) BoundaryFace(walk, e, face, FASDG_BOUNDARY - other);
      if (other < e || level->twig[other]) continue;
      if (other > e || FasdgOrientationFace(FasdgGridOrientation(level->grid, e, face), face ^ 1) > face)
        InnerFace(walk, e, face, other);
    }
}

static PetscErrorCode SumFaces(Walk *walk, FasdgOperator *op)
{
  const FasdgLevel *level = op->level;

  PetscFunctionBegin;
  walk->op = op;
  PetscCall(PetscMalloc3(level->grid->ghosts * level->nodes, &walk->ghosts, 4 * level->nodes, &walk->blocks, 1,
                         &walk->geometry));
  PetscCall(FasdgSpread(level->grid->sf, level->nodes * sizeof(PetscReal), walk->u.active, walk->ghosts));
  PetscCall(FasdgOperatorShareNu(op));
  WalkFaces(walk);
  PetscCall(PetscFree3(walk->ghosts, walk->blocks, walk->geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HandToParents(const FasdgLevel *fine, const FaceSums sums[], const FasdgLevel *coarse,
                                    FaceSums parent_sums[])
{
  const FasdgParents *parents = fine->parents + 1;
  const int32_t owned = coarse->grid->active;
  FaceSums *remote;
  MPI_Datatype pair;
  PetscSF sf;

  PetscFunctionBegin;
  PetscCall(FasdgAllocate(parents->remote * sizeof(FaceSums), &remote));
  for (int32_t f = 0; f < parents->count; f++) {
    const int32_t parent = parents->parent[f];
    FaceSums *sum = parent < owned ? parent_sums + parent : remote + (parent - owned);
    sum->mode += sums[fine->grid->active + f].mode;
    sum->jumps += sums[fine->grid->active + f].jumps;
  }
  PetscCallMPI(MPI_Type_contiguous(2, MPIU_REAL, &pair));
  PetscCallMPI(MPI_Type_commit(&pair));
  PetscCall(FasdgParentsForest(coarse->grid, parents, &sf));
  PetscCall(PetscSFReduceBegin(sf, pair, remote, parent_sums, MPI_SUM));
  PetscCall(PetscSFReduceEnd(sf, pair, remote, parent_sums, MPI_SUM));
  PetscCall(PetscSFDestroy(&sf));
  PetscCallMPI(MPI_Type_free(&pair));
  PetscCall(PetscFree(remote));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the squared errors of a level's leaves. */
static PetscErrorCode Combine(const FasdgOperator *op, const PetscReal u[], const FaceSums sums[], PetscReal squares[])
{
  const FasdgLevel *level = op->level;
  const int p = level->basis.n - 1;
  PetscReal energies[FASDG_MAX_DEGREE];
  FasdgSpectrum spectrum;

  PetscFunctionBegin;
  PetscCall(FasdgSpectrumCreate(&level->basis, &spectrum));
  for (int32_t e = 0; e < level->grid->active; e++) {
    PetscReal tail = 0;
    if (level->twig[e]) continue;
    for (int a = 0; a < level->grid->dim; a++) {
      FasdgSpectrumCompute(&spectrum, a, u + e * level->nodes, energies);
      tail += op->nu_mean[e] * FasdgOperatorShape(op, e)->stiffness[a] * WithReaction(op, e, a, p, 1) *
              FasdgSpectrumTail(p, energies);
    }
    *squares++ = PetscMax(tail, sums[e].mode) + sums[e].jumps;
  }
  PetscCall(FasdgSpectrumClear(&spectrum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgEstimate(FasdgProblem *problem, const PetscReal u[], PetscReal squares[])
{
  const FasdgMesh *mesh = problem->mesh;
  const FasdgField *values = problem->in.level;
  FaceSums *sums[FASDG_MAX_LEVELS] = {NULL};
  FasdgFault fault = {0};

  PetscFunctionBegin;
  PetscCall(FasdgProblemSetUp(problem));
  PetscCall(FasdgMultilevelWrap(mesh, u, &problem->in));
  for (int l = mesh->base; l < mesh->count; l++) {
    PetscCall(FasdgAllocate(FasdgGridKnown(mesh->levels[l]->grid) * sizeof(FaceSums), &sums[l]));
    Walk walk = {.problem = problem, .u = values[l], .sums = sums[l], .fault = &fault};
    if (l > mesh->base)
      PetscCall(FasdgInterpolate(problem->transfers[l], FASDG_DOUBLE, values[l - 1].active,
                                 (FasdgField){NULL, values[l].frozen}));
    PetscCall(SumFaces(&walk, problem->operators[l]));
    if (l > mesh->base) PetscCall(HandToParents(mesh->levels[l], sums[l], mesh->levels[l - 1], sums[l - 1]));
  }
  for (int l = mesh->base; l < mesh->count; l++) {
    PetscCall(Combine(problem->operators[l], values[l].active, sums[l], squares));
    squares += mesh->levels[l]->leaves;
    PetscCall(PetscFree(sums[l]));
  }
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subdividing and doubling the degree both take up to 2^dim times the unknowns. The first gains a factor of 4^-p in
   energy, and the second one of decay^p. Degree 1 shows no decay, and degree 2 is the cheaper step. */
PetscErrorCode FasdgChooseDegree(const FasdgProblem *problem, const PetscReal u[], const uint8_t chosen[], int *degree)
{
  const FasdgOperator *op = problem->operators[problem->mesh->count - 1];
  const FasdgLevel *level = op->level;
  const int p = level->basis.n - 1;
  PetscReal energies[FASDG_MAX_DEGREE], sums[FASDG_MAX_DEGREE + 1] = {0}; /* the last counts the leaves */
  FasdgSpectrum spectrum;

  PetscFunctionBegin;
  PetscCall(FasdgSpectrumCreate(&level->basis, &spectrum));
  for (int32_t e = 0; e < level->grid->active; e++)
    for (int a = 0; a < level->grid->dim && chosen[e]; a++) {
      FasdgSpectrumCompute(&spectrum, a, u + level->offset + e * level->nodes, energies);
      for (int k = 0; k < p; k++) sums[k] += op->nu_mean[e] * FasdgOperatorShape(op, e)->stiffness[a] * energies[k];
      sums[p]++;
    }
  PetscCall(FasdgSpectrumClear(&spectrum));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, p + 1, MPIU_REAL, MPI_SUM, level->grid->comm));
  const PetscBool smooth = (PetscBool)(sums[p] > 0 && (p == 1 || FasdgSpectrumDecay(p, sums) < 0.25));
  *degree = smooth && p < FASDG_MAX_DEGREE ? PetscMin(2 * p, FASDG_MAX_DEGREE) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
