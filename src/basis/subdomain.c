#include "basis/subdomain.h"
#include <petscblaslapack.h>

int FasdgOverlapLayers(const FasdgBasis *basis, PetscReal overlap, int min_layers)
{
  int layers = 0;

  while (layers < basis->n && 1 + basis->x[layers] <= 2 * overlap) layers++;
  return PetscMin(basis->n - 1, PetscMax(layers, min_layers));
}

static PetscReal Quintic(PetscReal t)
{
  t = PetscClipInterval(t, -1, 1);
  return t * (15 + t * t * (3 * t * t - 10)) / 8;
}

static void Weights(const FasdgBasis *basis, int layers, int rim, const FasdgEnd ends[2], PetscReal weights[])
{
  const int n = basis->n;
  const int sloped[2] = {layers - rim - (int)ends[0].inset, layers - rim - (int)ends[1].inset};

  for (int i = 0; i < n + 2 * layers; i++) {
    const int node = i - layers + n, element = node / n - 1;
    const PetscReal xi = basis->x[node % n] + 2 * element;
    weights[i] = ((ends[0].kind == FASDG_END_OVERLAP ? Quintic((1 + xi) / (1 + basis->x[sloped[0]])) : 1) +
                  (ends[1].kind == FASDG_END_OVERLAP ? Quintic((1 - xi) / (1 + basis->x[sloped[1]])) : 1)) /
                 2;
    if (i < layers - PetscMin(sloped[0], FasdgEndReach(ends, layers)) ||
        i >= layers + n + PetscMin(sloped[1], FasdgEndReach(ends + 1, layers)))
      weights[i] = 0;
  }
  for (int s = 0; s < 2; s++)
    if (ends[s].kind == FASDG_END_LED)
      weights[layers + s * (n - 1)] = 0.15; /* not 0: some of them no other subdomain has */
}

/* Adds the entries of an element's matrix that fall on the nodes 0 to size - 1, if its own nodes begin at `first`. */
static void AddElement(const FasdgBasis *basis, const FasdgLine *line, PetscReal density, int first, int size,
                       PetscReal L[], PetscReal mass[])
{
  const int m = basis->n + 2;
  PetscReal matrix[(FASDG_MAX_NODES + 2) * (FASDG_MAX_NODES + 2)];

  FasdgLineMatrix(basis, line, matrix);
  for (int j = PetscMax(0, 1 - first); j < PetscMin(m, size + 1 - first); j++) {
    if (j > 0 && j < m - 1) mass[first - 1 + j] = density * basis->w[j - 1];
    for (int i = PetscMax(0, 1 - first); i < PetscMin(m, size + 1 - first); i++)
      L[first - 1 + i + size * (first - 1 + j)] += matrix[i + m * j];
  }
}

/* The neighbour's nodes beyond the overlap are held at zero. This blends in the form in which they follow the last node
   instead, which makes the end a Robin condition. `side` is the neighbour's, and our nodes begin at `first`. */
static void Slacken(const FasdgBasis *basis, const FasdgLine *neighbour, PetscReal slack, int side, int first, int size,
                    PetscReal L[])
{
  const int n = basis->n, m = n + 2, reach = side ? size - first - n : first, last = side ? size - 1 : 0;
  PetscReal matrix[(FASDG_MAX_NODES + 2) * (FASDG_MAX_NODES + 2)];

  FasdgLineMatrix(basis, neighbour, matrix);
  for (int depth = -1; depth < n; depth++) { /* from our own face node on */
    const int row = side ? 1 + depth : n - depth, node = side ? first + n + depth : first - 1 - depth;
    PetscReal sum = 0;
    for (int beyond = reach; beyond < n; beyond++) sum += slack * matrix[row + m * (side ? 1 + beyond : n - beyond)];
    L[(depth < reach ? node : last) + size * last] += sum;
    if (depth < reach) L[last + size * node] += sum;
  }
}

PetscReal FasdgProfile(PetscReal left, PetscReal right, PetscReal xi)
{
  const PetscReal middle = PetscMax((6 - left - right) / 4, 0.3);

  if (left == 1 && right == 1) return 1;
  if (left == 0 || right == 0) return PetscMax((left * (1 - xi) + right * (1 + xi)) / 2, 1e-4);
  return left * PetscPowReal(middle / left, 1 - xi * xi) * PetscPowReal(right / left, xi * (xi + 1) / 2);
}

/* Lets the central element's stiffness and mass vary between their values at the ends. */
static void Vary(const FasdgBasis *basis, const FasdgEnd ends[2], int size, PetscReal L[], PetscReal mass[])
{
  const int n = basis->n;

  for (int q = 0; q < n; q++) {
    const PetscReal excess = FasdgProfile(ends[0].own_stiffness, ends[1].own_stiffness, basis->x[q]) - 1;
    mass[q] *= FasdgProfile(ends[0].own_mass, ends[1].own_mass, basis->x[q]);
    for (int j = 0; j < n && excess != 0; j++)
      for (int i = 0; i < n; i++) L[i + size * j] += excess * basis->w[q] * basis->D[q + n * i] * basis->D[q + n * j];
  }
}

/* The mass is weighted by nu, which keeps the 3D operator a sum of Kronecker products across a jump. */
static void Assemble(const FasdgBasis *basis, const FasdgEnd ends[2], int first, int size, PetscReal L[],
                     PetscReal mass[])
{
  const PetscReal half = 1 / (4 * basis->w[0]);
  FasdgLine centre = {.stiffness = 1};

  for (int s = 0; s < 2; s++) {
    const FasdgEnd *end = ends + s;
    if (end->kind == FASDG_END_NATURAL) centre.penalty[s] = end->penalty;
    else if (end->kind == FASDG_END_DIRICHLET) {
      centre.penalty[s] = 4 * half * end->penalty * end->own_stiffness;
      centre.flux[s] = end->own_stiffness;
    } else {
      FasdgLine neighbour = {.stiffness = end->stiffness};
      const PetscReal penalty = half * end->penalty * PetscMax(1, end->nu);
      centre.penalty[s] = penalty * end->own_stiffness;
      centre.flux[s] = end->own_stiffness / 2;
      centre.linked[s] = neighbour.linked[!s] = 1;
      neighbour.penalty[!s] = penalty * end->stiffness / end->nu;
      neighbour.flux[!s] = neighbour.stiffness / 2;
      AddElement(basis, &neighbour, end->mass, first + (s ? basis->n : -basis->n), size, L, mass);
      if (end->kind == FASDG_END_OVERLAP && end->slack > 0) Slacken(basis, &neighbour, end->slack, s, first, size, L);
    }
  }
  AddElement(basis, &centre, 1, first, size, L, mass);
  Vary(basis, ends, size, L + first * (size + 1), mass + first);
}

static PetscBool SameEnds(const FasdgEnd ends[2])
{
  return (PetscBool)(ends[0].kind == ends[1].kind && ends[0].trim == ends[1].trim && ends[0].slack == ends[1].slack &&
                     ends[0].inset == ends[1].inset && ends[0].stiffness == ends[1].stiffness &&
                     ends[0].mass == ends[1].mass && ends[0].nu == ends[1].nu && ends[0].penalty == ends[1].penalty &&
                     ends[0].own_stiffness == ends[1].own_stiffness && ends[0].own_mass == ends[1].own_mass);
}

/* Lifts the odd modes of a symmetric problem above all even ones, and returns by how much. The kernels want them in
   that order, and modes at the two ends are so close that they would mix. */
static PetscReal ShiftOddModes(int m, PetscReal L[])
{
  PetscReal shift = 0;

  for (int i = 0; i < m; i++) shift += L[i + m * i];
  for (int i = 0; i < m; i++) {
    L[i + m * i] += shift / 2;
    L[i + m * (m - 1 - i)] -= shift / 2;
  }
  return shift;
}

/* A Robin coefficient may be so large that its round-off swamps all other eigenvalues. Its node is then a mode of its
   own to eight digits, and is made one exactly. Such modes come first; returns their number and their eigenvalues. */
static int DecoupleEnds(int size, PetscReal L[], PetscReal values[2])
{
  PetscReal inner = 1; /* the scale of the other entries, which may all vanish at degree 1 */
  int count = 0;

  for (int i = 1; i < size - 1; i++) inner += L[i + size * i];
  inner = PetscMax(inner, PetscMin(PetscAbsReal(L[1]), PetscAbsReal(L[size * size - 2])));
  for (int i = 0; i < size; i += size - 1) {
    if (L[i + size * i] < 1e8 * inner) continue;
    values[count++] = L[i + size * i];
    for (int j = 0; j < size; j++) L[i + size * j] = L[j + size * i] = 0;
    L[i + size * i] = -count * inner;
  }
  return count;
}

PetscErrorCode FasdgSubdomainSolve(const FasdgBasis *basis, int layers, int rim, const FasdgEnd ends[2], PetscReal S[],
                                   PetscReal values[], PetscReal weights[])
{
  const int m = basis->n + 2 * layers, first = FasdgEndReach(ends, layers);
  PetscBLASInt size = first + basis->n + FasdgEndReach(ends + 1, layers), length = 3 * m, info;
  PetscReal *L, *mass, *work, stiff[2];

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(m * m, &L, m, &mass, length, &work));
  Assemble(basis, ends, first, (int)size, L, mass);
  for (int i = 0; i < size; i++) mass[i] = 1 / PetscSqrtReal(mass[i]);
  for (int j = 0; j < size; j++)
    for (int i = 0; i < size; i++) L[i + size * j] *= mass[i] * mass[j];
  const int decoupled = size < m ? DecoupleEnds((int)size, L, stiff) : 0;
  const PetscReal shift = !decoupled && SameEnds(ends) ? ShiftOddModes((int)size, L) : 0;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCallBLAS("LAPACKsyev", LAPACKsyev_("V", "U", &size, L, &size, values, work, &length, &info));
  PetscCall(PetscFPTrapPop());
  for (int j = (int)(size + 1) / 2; j < size; j++) values[j] -= shift;
  for (int j = 0; j < decoupled; j++) values[j] = stiff[decoupled - 1 - j];
  PetscCall(PetscArrayzero(S, m * m));
  for (int j = 0; j < size; j++)
    for (int i = 0; i < size; i++) S[layers - first + i + m * j] = mass[i] * L[i + size * j];
  for (int j = (int)size; j < m; j++) values[j] = values[size - 1];
  if (ends[0].kind == FASDG_END_NATURAL && ends[1].kind == FASDG_END_NATURAL && ends[0].penalty + ends[1].penalty == 0)
    values[0] = 0; /* exactly, so that the constant can be dropped */
  PetscCall(PetscFree3(L, mass, work));
  PetscCheck(!info, PETSC_COMM_SELF, PETSC_ERR_LIB, "LAPACK's syev failed with code %d on a Schwarz subdomain",
             (int)info);
  Weights(basis, layers, rim, ends, weights);
  PetscFunctionReturn(PETSC_SUCCESS);
}
