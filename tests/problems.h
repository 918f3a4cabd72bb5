/* Small problems and solvers for the tests of fasdg among PETSc's own objects. */
#ifndef FASDG_TESTS_STOCK_H
#define FASDG_TESTS_STOCK_H

#include "check.h"
#include <fasdg.h>

#define GLOBAL_MESH "-dm_fasdg_faces 2,2,2 -dm_fasdg_levels p1,p3,h "
#define LOCAL_MESH                                                                                                     \
  "-dm_fasdg_faces 3,3,3 -dm_fasdg_levels p1,p2,h,p3 -dm_fasdg_local_levels 2 -dm_fasdg_refine_ball 0.2,0.2,0.2,0.3 "
#define CURVED_MESH "-dm_fasdg_shape shell -dm_fasdg_faces 2,2,2 -dm_fasdg_levels p1,p3,h "

/* Replaces the options of the last call, or with NULL goes back to those of the command line. */
static inline PetscErrorCode UseOptions(const char text[])
{
  static PetscOptions options;

  PetscFunctionBegin;
  if (options) PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  if (!text) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsPush(options));
  PetscCall(PetscOptionsInsertString(options, text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Wave(const PetscReal x[3], PetscScalar *value, void *context)
{
  *value = PetscSinReal(2 * x[0] + 0.3) * PetscCosReal(3 * x[1]) * PetscExpReal(x[2] / 2);
  return PETSC_SUCCESS;
}

static inline PetscErrorCode WaveData(PetscInt boundary, const PetscReal x[3], const PetscReal normal[3],
                                      PetscScalar *g, void *context)
{
  return Wave(x, g, context);
}

typedef struct {
  DM dm;
  Mat A;
  Vec b, x;
} Case;

/* A problem with a source and boundary data that are not zero. */
static inline PetscErrorCode CaseCreate(MPI_Comm comm, const char options[], Case *c)
{
  PetscFunctionBegin;
  PetscCall(UseOptions(options));
  PetscCall(DMFasdgCreate(comm, &c->dm));
  PetscCall(DMFasdgSetSourceFunction(c->dm, Wave, NULL));
  PetscCall(DMFasdgSetBoundaryFunction(c->dm, "all", WaveData, NULL));
  PetscCall(DMSetFromOptions(c->dm));
  PetscCall(DMCreateMatrix(c->dm, &c->A));
  PetscCall(MatCreateVecs(c->A, &c->x, &c->b));
  PetscCall(DMFasdgComputeLoad(c->dm, c->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CaseDestroy(Case *c)
{
  PetscFunctionBegin;
  PetscCall(DMDestroy(&c->dm));
  PetscCall(MatDestroy(&c->A));
  PetscCall(VecDestroy(&c->b));
  PetscCall(VecDestroy(&c->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With PCFASMG and a tolerance of 1e-10, unless the options say otherwise. */
static inline PetscErrorCode SolverCreate(Mat A, const char options[], KSP *ksp)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(UseOptions(options));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)A), ksp));
  PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(KSPSetTolerances(*ksp, 1e-10, 0, PETSC_DEFAULT, 100));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* |x - y| / |y| */
static inline PetscErrorCode Distance(Vec x, Vec y, PetscReal *distance)
{
  PetscReal size;
  Vec d;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(x, &d));
  PetscCall(VecWAXPY(d, -1, x, y));
  PetscCall(VecNorm(d, NORM_2, distance));
  PetscCall(VecNorm(y, NORM_2, &size));
  *distance /= size;
  PetscCall(VecDestroy(&d));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CheckSame(const char name[], Vec x, Vec y, PetscReal tolerance)
{
  PetscReal distance;

  PetscFunctionBegin;
  PetscCall(Distance(x, y, &distance));
  CHECK(distance <= tolerance, "%s: the vectors differ by %g, not by %g at most", name, distance, tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves, and fails unless the true residual is at 1e-10 within so many iterations. */
static inline PetscErrorCode CheckSolve(const char name[], KSP ksp, const Case *c, PetscInt most)
{
  KSPConvergedReason reason;
  PetscInt iterations;
  Vec image;

  PetscFunctionBegin;
  PetscCall(KSPSolve(ksp, c->b, c->x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(PetscPrintf(PetscObjectComm((PetscObject)ksp), "%3" PetscInt_FMT " iterations: %s\n", iterations, name));
  CHECK(reason > 0 && iterations <= most,
        "%s: %s after %" PetscInt_FMT " iterations, where %" PetscInt_FMT " should do", name,
        KSPConvergedReasons[reason], iterations, most);
  PetscCall(VecDuplicate(c->b, &image));
  PetscCall(MatMult(c->A, c->x, image));
  PetscCall(CheckSame(name, image, c->b, 1.01e-10));
  PetscCall(VecDestroy(&image));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CheckOptions(const Case *c, const char options[], PetscInt most)
{
  KSP ksp;

  PetscFunctionBegin;
  PetscCall(SolverCreate(c->A, options, &ksp));
  PetscCall(CheckSolve(options, ksp, c, most));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode RandomVec(Vec like, unsigned seed, Vec *v)
{
  PetscRandom random;
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)like), &rank));
  PetscCall(PetscRandomCreate(PetscObjectComm((PetscObject)like), &random));
  PetscCall(PetscRandomSetFromOptions(random));
  PetscCall(PetscRandomSetInterval(random, -1, 1));
  PetscCall(PetscRandomSetSeed(random, 100 * seed + rank));
  PetscCall(PetscRandomSeed(random));
  PetscCall(VecDuplicate(like, v));
  PetscCall(VecSetRandom(*v, random));
  PetscCall(PetscRandomDestroy(&random));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#endif
