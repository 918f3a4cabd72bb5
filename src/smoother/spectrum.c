/* The largest eigenvalue of a Schwarz sweep on its operator, which Chebyshev's polynomials must stay below. */
#include "kernel/array.h"
#include "smoother/constants.h"
#include "smoother/smoother.h"
#include <petscblaslapack.h>

/* Noise that does not depend on the partition, scaled so that stiff and soft elements get a like share of energy. */
static void Noise(const FasdgOperator *op, PetscReal u[])
{
  const FasdgGrid *grid = op->level->grid;

  for (int32_t e = 0; e < grid->active; e++) {
    const PetscReal *g = FasdgOperatorShape(op, e)->stiffness;
    const PetscReal size = 1 / PetscSqrtReal(op->nu_mean[e] * (g[0] + g[1] + g[2]) +
                                             FasdgMeanReaction(op, e) * grid->shapes[e].volume / 8);
    FasdgArrayNoise((uint64_t)(grid->first + e), op->level->nodes, size, u + e * op->level->nodes);
  }
}

/* Sets q = A z, and the products of q with z and with another vector. */
static PetscErrorCode Image(FasdgOperator *op, PetscReal z[], const PetscReal other[], PetscReal q[], double dots[2])
{
  const size_t n = FasdgLevelSize(op->level);

  PetscFunctionBegin;
  FasdgArrayZero(FASDG_DOUBLE, n, q);
  PetscCall(FasdgOperatorAdd(op, FASDG_ALL, FASDG_DOUBLE, 1, (FasdgField){z, NULL}, (FasdgField){q, NULL}));
  FasdgArrayDots(FASDG_DOUBLE, n, q, z, other, dots);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, 2, MPI_DOUBLE, MPI_SUM, op->level->grid->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lanczos's recurrence in the energy product. The weights make the sweep unsymmetric, so it gives only an estimate. */
static PetscErrorCode Lanczos(FasdgSchwarz *s, PetscReal *vectors[3], PetscReal diagonal[], PetscReal beside[],
                              PetscBLASInt *steps)
{
  const size_t n = FasdgLevelSize(s->op->level);
  PetscReal *v = vectors[0], *last = vectors[1], *q = vectors[2], norm;
  double dots[2];

  PetscFunctionBegin;
  PetscCall(Image(s->op, v, v, q, dots));
  for (*steps = 0; *steps < FASDG_LANCZOS_STEPS && dots[0] > 0;) {
    norm = PetscSqrtReal(dots[0]);
    FasdgArrayUpdate(FASDG_DOUBLE, n, 0, q, 1 / norm, v);
    FasdgArrayUpdate(FASDG_DOUBLE, n, 0, v, *steps ? -norm : 0, last);
    PetscCall(FasdgSchwarzAdd(s, FASDG_DOUBLE, PETSC_FALSE, 1 / norm, q, last));
    FasdgArrayDots(FASDG_DOUBLE, n, q, last, last, dots);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dots, 1, MPI_DOUBLE, MPI_SUM, s->op->level->grid->comm));
    diagonal[*steps] = dots[0] / norm;
    FasdgArrayUpdate(FASDG_DOUBLE, n, -diagonal[*steps], v, 1, last);
    PetscReal *next = last;
    last = v;
    v = next;
    PetscCall(Image(s->op, v, v, q, dots));
    if (dots[0] < 1e-12) dots[0] = 0; /* the sweep is exact, or the level has few unknowns */
    beside[(*steps)++] = PetscSqrtReal(dots[0]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgSchwarzLargestEigenvalue(FasdgSchwarz *schwarz, PetscReal *largest)
{
  const size_t n = FasdgLevelSize(schwarz->op->level) + 1;
  PetscReal *vectors[3], diagonal[FASDG_LANCZOS_STEPS], beside[FASDG_LANCZOS_STEPS], unused;
  PetscBLASInt steps, one = 1, info;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(n, &vectors[0], n, &vectors[1], n, &vectors[2]));
  Noise(schwarz->op, vectors[0]);
  PetscCall(Lanczos(schwarz, vectors, diagonal, beside, &steps));
  PetscCall(PetscFree3(vectors[0], vectors[1], vectors[2]));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
  PetscCallBLAS("LAPACKsteqr", LAPACKsteqr_("N", &steps, diagonal, beside, &unused, &one, &unused, &info));
  PetscCall(PetscFPTrapPop());
  PetscCheck(!info, schwarz->op->level->grid->comm, PETSC_ERR_LIB,
             "LAPACK's steqr failed with code %d on the spectrum of a Schwarz sweep", (int)info);
  *largest = steps ? PetscMax(1, diagonal[steps - 1]) : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}
