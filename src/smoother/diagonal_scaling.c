#include "smoother/schwarz.h"

FasdgRange FasdgNuRange(const FasdgOperator *op, int32_t e)
{
  PetscReal least = op->nu_mean[e], most = least;

  if (!op->nu) return (FasdgRange){least, most};
  const PetscReal *nu = op->nu + e * op->level->nodes;
#pragma omp simd reduction(min : least) reduction(max : most)
  for (size_t i = 0; i < op->level->nodes; i++) {
    least = nu[i] < least ? nu[i] : least;
    most = nu[i] > most ? nu[i] : most;
  }
  return (FasdgRange){least, most};
}

PetscBool FasdgVariesStrongly(const FasdgOperator *op, int32_t e)
{
  const FasdgRange range = FasdgNuRange(op, e);

  return (PetscBool)(range.least < 0.6 * op->nu_mean[e] || range.most > 1.4 * op->nu_mean[e]);
}

PetscBool FasdgIsCut(const FasdgOperator *op, int32_t e)
{
  const int n = op->level->basis.n;
  const FasdgRange range = FasdgNuRange(op, e);

  if (!op->nu || range.least >= 0.2 * range.most) return PETSC_FALSE;
  const PetscReal *nu = op->nu + e * op->level->nodes;
  for (int i = 0; i < n * n * n; i++)
    for (int a = 0, stride = 1; a < 3; a++, stride *= n)
      if (i / stride % n && PetscAbsReal(nu[i] - nu[i - stride]) > 0.8 * range.most) return PETSC_TRUE;
  return PETSC_FALSE;
}

/* What the weighted coefficient at node q adds to the diagonal at node i of a line is shares[q + n i]. */
static void Shares(const FasdgOperator *op, PetscReal shares[])
{
  const FasdgBasis *basis = &op->level->basis;
  const int n = basis->n;

  for (int i = 0; i < n; i++) {
    for (int q = 0; q < n; q++) shares[q + n * i] = PetscSqr(basis->D[q + n * i]);
    if (i == 0 || i == n - 1) shares[i + n * i] += (op->equation.penalty - 1) / (2 * PetscSqr(basis->w[0]));
  }
}

/* The diagonal of the model over that of the element. The whole of that ratio overshoots on smooth errors, which see
   more of the element, and half goes to each side of the sweep: on one side alone it can make a cycle indefinite. */
static void Factors(const FasdgOperator *op, int32_t e, const PetscReal g[4], const FasdgEnd ends[6], float factors[])
{
  const FasdgLevel *level = op->level;
  const FasdgBasis *basis = &level->basis;
  const int n = basis->n, N = n * n * n;
  const PetscReal *G = level->metric->values + (size_t)N * FASDG_METRIC_TERMS * level->metric->block[e];
  const PetscReal *nu = op->nu + (size_t)e * N;
  PetscReal shares[FASDG_MAX_NODES * FASDG_MAX_NODES], mass[3][FASDG_MAX_NODES] = {{0}},
                                                       line[3][FASDG_MAX_NODES] = {{0}};

  Shares(op, shares);
  for (int a = 0; a < 3; a++)
    for (int q = 0; q < n; q++) {
      const PetscReal stiffness = FasdgProfile(ends[2 * a].own_stiffness, ends[2 * a + 1].own_stiffness, basis->x[q]);
      mass[a][q] = basis->w[q] * FasdgProfile(ends[2 * a].own_mass, ends[2 * a + 1].own_mass, basis->x[q]);
      for (int i = 0; i < n; i++) line[a][i] += shares[q + n * i] * basis->w[q] * stiffness;
    }
  for (int node = 0; node < N; node++) {
    const int at[3] = {node % n, node / n % n, node / (n * n)};
    const PetscReal density = mass[0][at[0]] * mass[1][at[1]] * mass[2][at[2]];
    PetscReal model = g[3] * density, actual = FasdgMeanReaction(op, e) * G[FASDG_MASS * N + node];
    for (int a = 0, stride = 1; a < 3; a++, stride *= n) {
      model += g[a] * line[a][at[a]] * density / mass[a][at[a]];
      for (int q = 0, other = node - at[a] * stride; q < n; q++, other += stride)
        actual += shares[q + n * at[a]] * nu[other] * G[a * N + other];
    }
    factors[node] = powf((float)(model / PetscMax(actual, 1e-4 * model)), 0.36F);
  }
}

PetscErrorCode FasdgDiagonalScaling(const FasdgOperator *op, int32_t e, const PetscReal g[4], const FasdgEnd ends[6],
                                    FasdgNodeFactors *scaling)
{
  float *factors;

  PetscFunctionBegin;
  PetscCall(FasdgNodeFactorsAppend(scaling, e, op->level->nodes, &factors));
  Factors(op, e, g, ends, factors);
  PetscFunctionReturn(PETSC_SUCCESS);
}
