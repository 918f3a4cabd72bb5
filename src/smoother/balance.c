#include "smoother/balance.h"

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
  return (PetscBool)(FasdgNuRange(op, e).least < 0.6 * op->nu_mean[e]);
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

/* What nu at node q adds to the diagonal at node i of a line, over the mass there, is shares[q + n i]. */
static void Shares(const FasdgOperator *op, PetscReal shares[])
{
  const FasdgBasis *basis = &op->level->basis;
  const int n = basis->n;

  for (int i = 0; i < n; i++) {
    for (int q = 0; q < n; q++) shares[q + n * i] = basis->w[q] * PetscSqr(basis->D[q + n * i]) / basis->w[i];
    if (i == 0 || i == n - 1) shares[i + n * i] += (op->equation.penalty - 1) / (2 * PetscSqr(basis->w[0]));
  }
}

/* The diagonal of a box with the mean of nu, over that of one with its nodal values. The whole of that ratio overshoots
   on smooth errors, which see more of the element. */
static void Factors(const FasdgOperator *op, int32_t e, const PetscReal shares[], float factors[])
{
  const FasdgElementShape *shape = op->level->grid->shapes + e;
  const PetscReal *nu = op->nu + e * op->level->nodes;
  const int n = op->level->basis.n;

  for (int node = 0; node < n * n * n; node++) {
    PetscReal model = op->equation.kappa * shape->volume / 8, actual = model;
    for (int a = 0, stride = 1; a < 3; a++, stride *= n) {
      const int i = node / stride % n;
      for (int q = 0; q < n; q++) {
        model += shape->stiffness[a] * shares[q + n * i] * op->nu_mean[e];
        actual += shape->stiffness[a] * shares[q + n * i] * nu[node + (q - i) * stride];
      }
    }
    factors[node] = powf((float)(model / PetscMax(actual, 1e-4 * model)), 0.75F);
  }
}

PetscErrorCode FasdgBalance(const FasdgOperator *op, FasdgScaling *balance)
{
  PetscReal shares[FASDG_MAX_NODES * FASDG_MAX_NODES];
  float *factors;

  PetscFunctionBegin;
  PetscCall(FasdgScalingClear(balance));
  Shares(op, shares);
  for (int32_t e = 0; e < op->level->grid->active; e++) {
    if (!FasdgVariesStrongly(op, e) || FasdgIsCut(op, e)) continue;
    PetscCall(FasdgScalingAppend(balance, e, op->level->nodes, &factors));
    Factors(op, e, shares, factors);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
