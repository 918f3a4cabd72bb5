/* The cycle as a preconditioner for an application's own matrix. */
#include "plugin/pc/auxiliary.h"
#include "continuous/continuous.h"
#include <petsc/private/dmimpl.h>
#include <petsc/private/pcimpl.h>

static const char key[] = "fasdg auxiliary space";

/* The dampings of one step and of two, times the largest eigenvalue. Its estimate is too low, so both still reduce the
   error up to 1.4 times that. */
static const PetscReal reach[2][2] = {{1.4}, {1, 2.5}};
enum { ESTIMATE_STEPS = 8 };

/* The matrix-free operator replaces the matrix from this degree on, if no entry of a Jacobi step on noise differs by
 * more. */
enum { MATRIX_FREE_DEGREE = 3 };
static const PetscReal matrix_free_tolerance = 0.5;

struct FasdgAuxiliary {
  FasdgContinuousSpace space;
  FasdgMatrixFree matrix_free;
  FasdgProbes probes;
  FasdgFit fit;
  PetscReal given_damping;   /* or negative */
  PetscReal eigenvalue;      /* the largest of the matrix over its diagonal, or 0 if that is not known */
  PetscObjectId section;     /* that numbers the unknowns; 0 until the space is complete */
  Mat A;                     /* NULL until the rest is */
  PetscObjectState matstate; /* the PC's, when it was */
  Mat relaxed;               /* A or the matrix-free operator, for the Jacobi steps; not referenced */
  Vec jacobi, work[2];
  PetscReal to_theirs[2][FASDG_SQUARE]; /* from our nodes to the application's; its transpose */
};

PetscErrorCode FasdgAuxiliaryCreate(PC pc, FasdgAuxiliary **auxiliary)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(auxiliary));
  (*auxiliary)->fit.given_kappa = (*auxiliary)->fit.given_nu = (*auxiliary)->given_damping = PETSC_DECIDE;
  PetscCall(FasdgCompose((PetscObject)pc, key, *auxiliary, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAuxiliaryReset(FasdgAuxiliary *aux)
{
  PetscFunctionBegin;
  PetscCall(FasdgContinuousSpaceClear(&aux->space));
  PetscCall(FasdgMatrixFreeClear(&aux->matrix_free));
  PetscCall(FasdgProbesClear(&aux->probes));
  PetscCall(PetscFree(aux->fit.values));
  PetscCall(MatDestroy(&aux->A));
  PetscCall(VecDestroy(&aux->jacobi));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&aux->work[i]));
  aux->section = 0;
  aux->fit.updates = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAuxiliaryDestroy(PC pc, FasdgAuxiliary **auxiliary)
{
  PetscFunctionBegin;
  PetscCall(FasdgAuxiliaryReset(*auxiliary));
  PetscCall(PetscFree(*auxiliary));
  PetscCall(FasdgCompose((PetscObject)pc, key, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool FasdgAuxiliaryInUse(const FasdgAuxiliary *aux)
{
  return (PetscBool)(aux->A != NULL);
}

static PetscObjectId SectionId(DM dm)
{
  return dm && dm->globalSection ? ((PetscObject)dm->globalSection)->id : 0;
}

static PetscErrorCode SetUpSpace(FasdgAuxiliary *aux, PC pc)
{
  const FasdgContinuousSpace *space = &aux->space;
  DM dm = pc->dm;

  PetscFunctionBegin;
  if (!SectionId(dm)) PetscCall(MatGetDM(pc->pmat, &dm)); /* a solver makes up an empty shell if it has none */
  if (!dm) dm = pc->dm;
  if (aux->section && aux->section == SectionId(dm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FasdgAuxiliaryReset(aux));
  PetscCall(FasdgContinuousSpaceCreate(dm, pc->pmat, &aux->space));
  PetscCall(VecDuplicate(space->weight, &aux->jacobi));
  for (int i = 0; i < 2; i++) PetscCall(VecDuplicate(space->weight, &aux->work[i]));
  PetscCall(FasdgMatrixFreeCreate(space, &aux->matrix_free));
  PetscCall(FasdgProbesCreate(&aux->matrix_free, aux->work[0], &aux->probes));
  const int n = space->nodes.n;
  FasdgBasisInterpolation(&space->level->basis, n, space->nodes.x, aux->to_theirs[0]);
  FasdgTransposeSquare(n, aux->to_theirs);
  aux->section = SectionId(dm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal(Mat A, Vec diagonal, PetscReal *sign)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  PetscReal least, most, norm;
  PetscBool has;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(A, MATOP_GET_DIAGONAL, &has));
  PetscCheck(has, comm, PETSC_ERR_SUP,
             "The preconditioner fasmg needs the diagonal of the matrix. Assemble it, or give it MATOP_GET_DIAGONAL");
  PetscCall(MatGetDiagonal(A, diagonal));
  PetscCall(VecNorm(diagonal, NORM_1, &norm));
  PetscCheck(!PetscIsInfOrNanReal(norm), comm, PETSC_ERR_FP,
             "The diagonal of the matrix is not finite. Check the application's coefficients");
  PetscCall(VecMin(diagonal, NULL, &least));
  PetscCall(VecMax(diagonal, NULL, &most));
  PetscCheck(least > 0 || most < 0, comm, PETSC_ERR_ARG_WRONG,
             "The diagonal of the matrix runs from %g to %g, but fasmg needs one sign and no zeros. Give it the matrix "
             "of kappa u - div(nu grad u) with nu > 0, or a multiple of that",
             least, most);
  *sign = least > 0 ? 1 : -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Values between -1 and 1, the same in every run. */
static PetscErrorCode SetNoise(Vec x)
{
  PetscFunctionBegin;
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(VecShift(x, -0.5));
  PetscCall(VecScale(x, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Jacobi steps act on rough vectors only, so that is where the matrix-free operator must agree with the matrix. */
static PetscErrorCode ChooseRelaxed(const FasdgAuxiliary *aux, Mat A, Vec diagonal, Mat *relaxed)
{
  const Vec *work = aux->work;
  PetscReal difference;

  PetscFunctionBegin;
  *relaxed = A;
  if (aux->space.nodes.n <= MATRIX_FREE_DEGREE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetNoise(work[0]));
  PetscCall(MatMult(aux->matrix_free.A, work[0], work[1]));
  PetscCall(VecScale(work[1], -1));
  PetscCall(MatMultAdd(A, work[0], work[1], work[1]));
  PetscCall(VecPointwiseDivide(work[1], work[1], diagonal));
  PetscCall(VecNorm(work[1], NORM_INFINITY, &difference));
  PetscCall(PetscInfo(A, "The matrix-free operator differs from the matrix by %g\n", difference));
  if (difference < matrix_free_tolerance) *relaxed = aux->matrix_free.A;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By Arnoldi's method, because a Jacobian need not be symmetric. The diagonal is that of A. */
static PetscErrorCode EstimateEigenvalue(Mat relaxed, Mat A, Vec diagonal, Vec work[2], PetscReal *eigenvalue)
{
  PetscReal real[ESTIMATE_STEPS], imaginary[ESTIMATE_STEPS];
  PetscInt count;
  KSP ksp;
  PC pc;

  PetscFunctionBegin;
  PetscCall(SetNoise(work[0]));
  PetscCall(VecPointwiseMult(work[0], work[0], diagonal));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)A), &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, "fasmg_estimate_"));
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(KSPSetOperators(ksp, relaxed, A));
  PetscCall(KSPSetTolerances(ksp, 1e-10, 0, PETSC_DEFAULT, ESTIMATE_STEPS));
  PetscCall(KSPSetComputeEigenvalues(ksp, PETSC_TRUE));
  PetscCall(KSPSolve(ksp, work[0], work[1]));
  PetscCall(KSPComputeEigenvalues(ksp, ESTIMATE_STEPS, real, imaginary, &count));
  PetscCall(KSPDestroy(&ksp));
  *eigenvalue = 1; /* their mean */
  for (PetscInt i = 0; i < count; i++) *eigenvalue = PetscMax(*eigenvalue, hypot(real[i], imaginary[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A second matrix-free step costs less than the products with the matrix that it saves. */
static int Steps(const FasdgAuxiliary *aux)
{
  return aux->relaxed == aux->matrix_free.A ? 2 : 1;
}

static PetscReal Damping(const FasdgAuxiliary *aux, int step)
{
  return aux->given_damping > 0 ? aux->given_damping : reach[Steps(aux) - 1][step] / aux->eigenvalue;
}

static PetscErrorCode SetUpMatrix(FasdgAuxiliary *aux, Mat A)
{
  PetscReal sign = 1, total;
  PetscBool changed;
  Mat relaxed;

  PetscFunctionBegin;
  PetscCall(GetDiagonal(A, aux->jacobi, &sign));
  PetscCall(FasdgProbesMeasure(&aux->probes, &aux->space, A, aux->jacobi, sign, aux->work, &total));
  PetscCheck(!PetscIsInfOrNanReal(total), PetscObjectComm((PetscObject)A), PETSC_ERR_FP,
             "The matrix has entries that are not finite. Check the application's coefficients");
  PetscCall(FasdgFitUpdate(&aux->fit, &aux->matrix_free, &aux->probes, sign, total, &changed));
  PetscCall(ChooseRelaxed(aux, A, aux->jacobi, &relaxed));
  if (changed || relaxed != aux->relaxed || aux->fit.given_nu > 0) aux->eigenvalue = 0;
  aux->relaxed = relaxed;
  if (aux->given_damping < 0 && aux->eigenvalue == 0)
    PetscCall(EstimateEigenvalue(relaxed, A, aux->jacobi, aux->work, &aux->eigenvalue));
  PetscCall(VecReciprocal(aux->jacobi));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAuxiliaryGetSurrogate(FasdgAuxiliary *aux, PC pc, FasdgSurrogate *surrogate)
{
  PetscFunctionBegin;
  PetscCall(FasdgPCGetSurrogate(pc, surrogate));
  if (surrogate->system.problem) {
    if (aux->section) PetscCall(FasdgAuxiliaryReset(aux));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (aux->A != pc->pmat || aux->matstate != FASDG_PC_MATRIX_STATE(pc)) {
    PetscCall(MatDestroy(&aux->A));
    PetscCall(SetUpSpace(aux, pc));
    PetscCall(SetUpMatrix(aux, pc->pmat));
    PetscCall(PetscObjectReference((PetscObject)pc->pmat));
    aux->A = pc->pmat;
    aux->matstate = FASDG_PC_MATRIX_STATE(pc);
  }
  *surrogate = (FasdgSurrogate){{aux->space.problem, FASDG_COMPOSITE}, aux->fit.scale, PETSC_FALSE};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* r = scaling (x - A y) */
static PetscErrorCode ScaledResidual(Mat A, PetscBool transpose, Vec scaling, Vec x, Vec y, Vec r)
{
  PetscFunctionBegin;
  PetscCall((transpose ? MatMultTranspose : MatMult)(A, y, r));
  PetscCall(VecAYPX(r, -1, x));
  PetscCall(VecPointwiseMult(r, r, scaling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Relax(const FasdgAuxiliary *aux, PetscBool transpose, int first, Vec x, Vec y)
{
  PetscFunctionBegin;
  for (int step = first; step < Steps(aux); step++) {
    PetscCall(ScaledResidual(aux->relaxed, transpose, aux->jacobi, x, y, aux->work[0]));
    PetscCall(VecAXPY(y, Damping(aux, step), aux->work[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAuxiliaryApply(FasdgAuxiliary *aux, FasdgCycle *cycle, PetscBool transpose, Vec x, Vec y)
{
  const FasdgContinuousSpace *space = &aux->space;
  const Vec r = aux->work[0];
  PetscReal norm = 1;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(y, x, aux->jacobi));
  PetscCall(VecScale(y, Damping(aux, 0)));
  PetscCall(Relax(aux, transpose, 1, x, y));

  PetscCall(ScaledResidual(aux->relaxed, transpose, space->weight, x, y, r));
  if (cycle->precision == FASDG_SINGLE) PetscCall(VecNorm(x, NORM_2, &norm));
  PetscCall(FasdgContinuousSpaceScatter(space, r, space->in));
  FasdgContinuousSpaceTransform(space, aux->to_theirs[1], space->in);
  PetscCall(FasdgCycleApply(cycle, space->in, norm, space->out));
  FasdgContinuousSpaceTransform(space, aux->to_theirs[0], space->out);
  PetscCall(FasdgContinuousSpaceSum(space, space->out, r));
  PetscCall(VecPointwiseMult(r, r, space->weight));
  PetscCall(VecAXPY(y, 1 / aux->fit.scale, r));

  PetscCall(Relax(aux, transpose, 0, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAuxiliaryView(const FasdgAuxiliary *aux, PetscViewer viewer)
{
  const FasdgFit *fit = &aux->fit;
  const PetscReal scale = PetscAbsReal(fit->scale);

  PetscFunctionBegin;
  if (!aux->A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  auxiliary space for continuous elements of degree %d on %s nodes%s\n",
                                   aux->space.nodes.n - 1, aux->space.lobatto ? "Gauss-Lobatto" : "their own",
                                   fit->scale < 0 ? ", with the matrix negated" : ""));
  PetscCall(PetscViewerASCIIPrintf(viewer, "    nu %s: %.4g to %.4g\n", fit->given_nu > 0 ? "given" : "estimated",
                                   scale * fit->least_nu, scale));
  PetscCall(PetscViewerASCIIPrintf(viewer, "    kappa %s: %.4g to %.4g\n",
                                   fit->given_kappa >= 0 ? "given" : "estimated", scale * fit->least_kappa,
                                   scale * fit->most_kappa));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "    natural boundary faces: %" PetscInt_FMT ", with a Robin term: %" PetscInt_FMT "\n",
      aux->space.problem->mesh->root->boundary_count - 1, fit->robin_faces));
  PetscCall(PetscViewerASCIIPrintf(viewer, "    updates of the levels: %" PetscInt_FMT "\n", fit->updates));
  PetscCall(PetscViewerASCIIPrintf(viewer, "    %d + %d Jacobi steps on %s, first damping %s: %.3g\n", Steps(aux),
                                   Steps(aux), aux->relaxed == aux->A ? "the matrix" : "a matrix-free twin",
                                   aux->given_damping > 0 ? "given" : "estimated", Damping(aux, 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAuxiliarySetFromOptions(FasdgAuxiliary *aux, PC pc, FasdgOptionItems PetscOptionsObject)
{
  PetscReal kappa = aux->fit.given_kappa, nu = aux->fit.given_nu, damping = aux->given_damping;

  PetscFunctionBegin;
  PetscCall(PetscOptionsReal("-pc_fasmg_kappa", "On a DMPlex: the kappa of the matrix, or -1 to estimate it",
                             "PCFasmgSetCoefficients", kappa, &kappa, NULL));
  PetscCall(PetscOptionsReal("-pc_fasmg_diffusivity", "On a DMPlex: the nu of the matrix, or -1 to estimate it",
                             "PCFasmgSetCoefficients", nu, &nu, NULL));
  PetscCall(PetscOptionsReal("-pc_fasmg_jacobi_damping", "On a DMPlex: of the Jacobi steps, or -1 to estimate it",
                             "PCFasmgSetJacobiDamping", damping, &damping, NULL));
  PetscCall(PCFasmgSetCoefficients(pc, kappa, nu));
  PetscCall(PCFasmgSetJacobiDamping(pc, damping));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new value has the PC set up again, as a new matrix would, and the levels with it. */
static PetscErrorCode Change(FasdgAuxiliary *aux, PC pc, PetscReal *setting, PetscReal value)
{
  PetscFunctionBegin;
  if (*setting == value) PetscFunctionReturn(PETSC_SUCCESS);
  *setting = value;
  PetscCall(PetscFree(aux->fit.values));
  FASDG_PC_MATRIX_STATE(pc) = -1;
  aux->matstate = -2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFasmgSetCoefficients(PC pc, PetscReal kappa, PetscReal nu)
{
  FasdgAuxiliary *aux;

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)pc, key, &aux));
  PetscCheck((kappa >= 0 || kappa == PETSC_DECIDE) && (nu > 0 || nu == PETSC_DECIDE) && isfinite(kappa + nu),
             PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_OUTOFRANGE,
             "Cannot take kappa = %g and nu = %g. Give a finite kappa >= 0 and nu > 0, or PETSC_DECIDE (-1) for either",
             kappa, nu);
  if (!aux) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Change(aux, pc, &aux->fit.given_kappa, kappa));
  PetscCall(Change(aux, pc, &aux->fit.given_nu, nu));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCFasmgSetJacobiDamping(PC pc, PetscReal damping)
{
  FasdgAuxiliary *aux;

  PetscFunctionBegin;
  PetscCall(FasdgQuery((PetscObject)pc, key, &aux));
  PetscCheck((damping > 0 && damping < 2) || damping == PETSC_DECIDE, PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_OUTOFRANGE,
             "Cannot damp Jacobi steps by %g. Give a value between 0 and 2, or PETSC_DECIDE (-1)", damping);
  if (aux) PetscCall(Change(aux, pc, &aux->given_damping, damping));
  PetscFunctionReturn(PETSC_SUCCESS);
}
