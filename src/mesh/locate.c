#include "mesh/locate.h"

enum { SAMPLES = 7, MOST_SAMPLES = SAMPLES * SAMPLES * SAMPLES, NEWTON_STEPS = 30 };

/* How far outside a cell a point may lie, in reference coordinates. A curved cell only approximates the boundary that
   the user has in mind. */
static const PetscReal slack_straight = 1e-10, slack_curved = 1e-3;

/* Maps an even grid of n^dim points, and returns their number. */
static int Sample(const FasdgRoot *root, PetscInt cell, int n, PetscReal xi[], PetscReal x[])
{
  for (int i = 0; i < n; i++) xi[i] = 2.0 * i / (n - 1) - 1;
  FasdgRootEvaluate(root, cell, (int[]){n, n, FasdgPlanes(root->dim, n)}, (const PetscReal *[]){xi, xi, xi}, x, NULL);
  return FasdgNodeCount(root->dim, n);
}

static void Enclose(const FasdgRoot *root, PetscInt cell, PetscReal box[2][3])
{
  const PetscBool curved = (PetscBool)(root->shape[cell] == FASDG_CELL_CURVED);
  const int n = curved && (root->order > 1 || root->map) ? SAMPLES : 2;
  PetscReal xi[SAMPLES], x[3 * MOST_SAMPLES], size = 0;

  const int N = Sample(root, cell, n, xi, x);
  for (int c = 0; c < 3; c++) {
    for (int i = 0; i < N; i++) {
      box[0][c] = PetscMin(box[0][c], x[c * N + i]);
      box[1][c] = PetscMax(box[1][c], x[c * N + i]);
    }
    size = PetscMax(size, box[1][c] - box[0][c]);
  }
  for (int c = 0; c < 3; c++) { /* a cell bulges between its samples */
    box[0][c] -= (n > 2 ? 0.1 : slack_curved) * size;
    box[1][c] += (n > 2 ? 0.1 : slack_curved) * size;
  }
}

PetscErrorCode FasdgLocatorCreate(const FasdgRoot *root, FasdgLocator **result)
{
  size_t leaves = 1;

  PetscFunctionBegin;
  while (leaves < (size_t)root->cells) leaves *= 2;
  PetscCall(FasdgAllocate(sizeof(FasdgLocator) + 2 * leaves * sizeof((*result)->boxes[0]), result));
  (*result)->leaves = leaves;
  PetscReal(*boxes)[2][3] = (*result)->boxes;
  for (size_t i = 2 * leaves - 1; i > 0; i--) {
    for (int c = 0; c < 3; c++) {
      boxes[i][0][c] = i < leaves ? PetscMin(boxes[2 * i][0][c], boxes[2 * i + 1][0][c]) : PETSC_MAX_REAL;
      boxes[i][1][c] = i < leaves ? PetscMax(boxes[2 * i][1][c], boxes[2 * i + 1][1][c]) : PETSC_MIN_REAL;
    }
    if (i >= leaves && i - leaves < (size_t)root->cells) Enclose(root, (PetscInt)(i - leaves), boxes[i]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void StartAtNearestSample(const FasdgRoot *root, const PetscReal point[3], FasdgPlace *place)
{
  PetscReal xi[SAMPLES], x[3 * MOST_SAMPLES], least = PETSC_MAX_REAL;

  const int N = Sample(root, place->cell, SAMPLES, xi, x);
  for (int i = 0; i < N; i++) {
    PetscReal distance = 0;
    for (int c = 0; c < 3; c++) distance += PetscSqr(x[c * N + i] - point[c]);
    if (distance >= least) continue;
    least = distance;
    for (int a = 0, rest = i; a < root->dim; a++, rest /= SAMPLES) place->xi[a] = xi[rest % SAMPLES];
  }
}

/* Newton's method, held inside the cell. The miss is the part of the last step that round-off does not explain. */
static void Invert(const FasdgRoot *root, const PetscReal point[3], FasdgPlace *place)
{
  PetscReal *xi = place->xi, x[3], jacobian[9], normal[3][3], moved = 1;

  for (int iteration = 0; iteration < NEWTON_STEPS && moved > 1e-14; iteration++) {
    FasdgRootEvaluate(root, place->cell, (int[]){1, 1, 1}, (const PetscReal *[]){xi, xi + 1, xi + 2}, x, jacobian);
    const PetscReal determinant = FasdgCofactors(jacobian, 1, 0, normal);
    place->miss = moved = 0;
    for (int a = 0; a < root->dim; a++) {
      PetscReal step = 0, noise = 0;
      for (int c = 0; c < 3; c++) {
        step += normal[a][c] * (point[c] - x[c]) / determinant;
        noise += 8 * PETSC_MACHINE_EPSILON * (1 + fabs(normal[a][c] * point[c] / determinant));
      }
      const PetscReal next = fmax(-1, fmin(1, xi[a] + step));
      place->miss = PetscMax(place->miss, fabs(step) - noise);
      moved = PetscMax(moved, fabs(next - xi[a]) - noise);
      xi[a] = next;
    }
  }
}

static void Search(const FasdgRoot *root, const FasdgLocator *locator, size_t box, const PetscReal point[3],
                   FasdgPlace *best)
{
  for (int c = 0; c < 3; c++)
    if (!(point[c] >= locator->boxes[box][0][c] && point[c] <= locator->boxes[box][1][c])) return;
  if (box < locator->leaves) {
    for (size_t child = 2 * box; child < 2 * box + 2 && best->miss > 1e-14; child++)
      Search(root, locator, child, point, best);
    return;
  }
  FasdgPlace place = {.cell = (PetscInt)(box - locator->leaves)};
  const PetscBool curved = (PetscBool)(root->shape[place.cell] == FASDG_CELL_CURVED);
  Invert(root, point, &place);
  if (curved && place.miss > slack_straight) { /* the centre is a poor start in a thin, bent cell */
    StartAtNearestSample(root, point, &place);
    Invert(root, point, &place);
  }
  if (place.miss < best->miss && place.miss <= (curved ? slack_curved : slack_straight)) *best = place;
}

FasdgPlace FasdgLocate(const FasdgRoot *root, const FasdgLocator *locator, const PetscReal point[3])
{
  FasdgPlace place = {.cell = -1, .miss = PETSC_MAX_REAL};

  Search(root, locator, 1, (const PetscReal[]){point[0], point[1], root->dim == 3 ? point[2] : 0}, &place);
  return place;
}

/* What the owner of a leaf is asked. */
typedef struct {
  int32_t level, element;
  PetscReal xi[3];
} Request;

static FasdgOctant Descend(const FasdgPlace *place, int dim, int depth, PetscReal xi[3])
{
  FasdgOctant octant = {.tree = (int32_t)place->cell};

  xi[2] = 0;
  for (int a = 0; a < dim; a++) {
    const PetscReal along = ldexp(place->xi[a] + 1, depth - 1);
    octant.x[a] = PetscMin((int32_t)along, (1 << depth) - 1);
    xi[a] = 2 * (along - octant.x[a]) - 1;
  }
  return octant;
}

/* The leaf at a place is its active element on the finest level that has one. */
static PetscErrorCode FindLeaves(const FasdgMesh *mesh, int32_t count, const FasdgPlace places[], Request requests[],
                                 PetscMPIInt ranks[])
{
  FasdgOctant *octants;
  PetscSFNode *owners;
  int32_t *open;

  PetscFunctionBegin;
  PetscCall(PetscMalloc3(count, &octants, count, &owners, count, &open));
  for (int32_t i = 0; i < count; i++) open[i] = i;
  for (int l = mesh->count - 1; l >= mesh->base; l--) {
    const FasdgGrid *grid = mesh->levels[l]->grid;
    int32_t left = 0;
    for (int32_t i = 0; i < count; i++)
      octants[i] = Descend(places + open[i], grid->dim, grid->depth, requests[open[i]].xi);
    PetscCall(FasdgGridLocate(grid, count, octants, owners));
    for (int32_t i = 0; i < count; i++) {
      requests[open[i]].level = l;
      requests[open[i]].element = (int32_t)owners[i].index;
      ranks[open[i]] = (PetscMPIInt)owners[i].rank;
      if (owners[i].index < 0) open[left++] = open[i];
    }
    count = left;
  }
  PetscCall(PetscFree3(octants, owners, open));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Interpolate(const FasdgBasis *basis, const PetscReal xi[3], const PetscReal u[])
{
  PetscReal weights[3][FASDG_MAX_NODES] = {[2] = {1}}, sum = 0;

  for (int a = 0; a < basis->dim; a++) FasdgBasisInterpolation(basis, 1, xi + a, weights[a]);
  for (int k = 0; k < basis->nz; k++)
    for (int j = 0; j < basis->n; j++) {
      PetscReal line = 0;
      for (int i = 0; i < basis->n; i++) line += weights[0][i] * *u++;
      sum += weights[2][k] * weights[1][j] * line;
    }
  return sum;
}

/* Where each leaf begins in a global vector, at first[level] + element. Free it with PetscFree. */
static PetscErrorCode ListOffsets(const FasdgMesh *mesh, size_t first[FASDG_MAX_LEVELS + 1], size_t **offsets)
{
  PetscFunctionBegin;
  first[mesh->base] = 0;
  for (int l = mesh->base; l < mesh->count; l++) first[l + 1] = first[l] + mesh->levels[l]->grid->active;
  PetscCall(FasdgAllocate(first[mesh->count] * sizeof(size_t), offsets));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);) (*offsets)[first[leaf.l] + leaf.e] = leaf.offset;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateRequests(const FasdgMesh *mesh, const PetscReal u[], PetscInt count,
                                       const Request requests[], PetscReal answers[])
{
  size_t first[FASDG_MAX_LEVELS + 1], *offsets;

  PetscFunctionBegin;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ListOffsets(mesh, first, &offsets));
  for (const Request *q = requests; q < requests + count; q++)
    *answers++ = Interpolate(&mesh->levels[q->level]->basis, q->xi, u + offsets[first[q->level] + q->element]);
  PetscCall(PetscFree(offsets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddPoint(const FasdgBasis *basis, const PetscReal xi[3], PetscReal strength, PetscReal load[])
{
  PetscReal weights[3][FASDG_MAX_NODES] = {[2] = {1}};

  for (int a = 0; a < basis->dim; a++) FasdgBasisInterpolation(basis, 1, xi + a, weights[a]);
  for (int k = 0; k < basis->nz; k++)
    for (int j = 0; j < basis->n; j++)
      for (int i = 0; i < basis->n; i++) *load++ += strength * weights[0][i] * weights[1][j] * weights[2][k];
}

PetscErrorCode FasdgAddPointLoads(const FasdgMesh *mesh, int32_t count, const FasdgPlace places[],
                                  const PetscReal strengths[], PetscReal b[])
{
  size_t first[FASDG_MAX_LEVELS + 1], *offsets;
  Request *requests;
  PetscMPIInt *ranks, rank;

  PetscFunctionBegin;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(mesh->comm, &rank));
  PetscCall(PetscMalloc2(count, &requests, count, &ranks));
  PetscCall(FindLeaves(mesh, count, places, requests, ranks));
  PetscCall(ListOffsets(mesh, first, &offsets));
  for (int32_t i = 0; i < count; i++) {
    const Request *q = requests + i;
    if (ranks[i] == rank)
      AddPoint(&mesh->levels[q->level]->basis, q->xi, strengths[i], b + offsets[first[q->level] + q->element]);
  }
  PetscCall(PetscFree(offsets));
  PetscCall(PetscFree2(requests, ranks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateOnOwners(const FasdgMesh *mesh, const PetscReal u[], int32_t count,
                                       const FasdgPlace places[], PetscReal values[])
{
  Request *requests, *arrived;
  PetscReal *answers;
  PetscMPIInt *ranks;
  PetscInt arrivals;
  PetscSF route;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(count, &requests, count, &ranks));
  PetscCall(FindLeaves(mesh, count, places, requests, ranks));
  PetscCall(FasdgRouteCreate(mesh->comm, count, ranks, NULL, &route, &arrivals));
  PetscCall(PetscMalloc2(arrivals, &arrived, arrivals, &answers));
  PetscCall(FasdgDeliver(route, sizeof(Request), requests, arrived));
  PetscCall(EvaluateRequests(mesh, u, arrivals, arrived, answers));
  PetscCall(FasdgSpread(route, sizeof(PetscReal), answers, values));
  PetscCall(PetscFree2(arrived, answers));
  PetscCall(PetscSFDestroy(&route));
  PetscCall(PetscFree2(requests, ranks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgEvaluate(const FasdgMesh *mesh, const FasdgLocator *locator, const PetscReal u[], int32_t count,
                             const PetscReal points[], PetscReal values[], PetscBool found[])
{
  FasdgPlace *places;
  int32_t inside = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &places));
  for (int32_t i = 0; i < count; i++) {
    places[inside] = FasdgLocate(mesh->root, locator, points + 3 * (size_t)i);
    found[i] = (PetscBool)(places[inside].cell >= 0);
    if (found[i]) inside++;
  }
  PetscCall(EvaluateOnOwners(mesh, u, inside, places, values));
  for (int32_t i = count - 1; i >= 0; i--) values[i] = found[i] ? values[--inside] : NAN;
  PetscCall(PetscFree(places));
  PetscFunctionReturn(PETSC_SUCCESS);
}
