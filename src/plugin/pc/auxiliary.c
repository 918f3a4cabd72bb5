/* The cycle as a preconditioner for an application's own matrix. */
#include "plugin/pc/auxiliary.h"
#include "continuous/jacobi.h"
#include "continuous/problems.h"
#include "plugin/pc/coupled.h"
#include "plugin/pc/sources.h"
#include <petsc/private/pcimpl.h>

static const char key[] = "fasdg auxiliary space";

struct FasdgAuxiliary {
  FasdgJacobi jacobi;
  FasdgContinuousSpace space; /* it and the next five depend on which rows are fixed */
  FasdgTwin twin;
  FasdgProbes probes;
  FasdgFit fit;
  FasdgComponentProblems problems;
  FasdgCoupled coupled;

  PetscObjectId source;      /* of the elements; 0 until the space is complete */
  PetscBool warned;          /* of a load on empty rows */
  PetscBool resettled;       /* the user has changed a setting */
  Mat A;                     /* NULL until the rest is complete */
  PetscObjectState matstate; /* the PC's, when it was */
};

PetscErrorCode FasdgAuxiliaryCreate(PC pc, FasdgAuxiliary **auxiliary)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(auxiliary));
  FasdgAuxiliary *aux = *auxiliary;
  aux->fit =
      (FasdgFit){.given_kappa = PETSC_DECIDE, .given_nu = PETSC_DECIDE, .twin = &aux->twin, .probes = &aux->probes};
  aux->jacobi.given_damping = PETSC_DECIDE;
  PetscCall(FasdgCompose((PetscObject)pc, key, aux, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ClearSpace(FasdgAuxiliary *aux)
{
  PetscFunctionBegin;
  PetscCall(FasdgCoupledClear(&aux->coupled));
  PetscCall(FasdgComponentProblemsClear(&aux->problems));
  PetscCall(PetscFree(aux->fit.model.cells));
  PetscCall(FasdgProbesClear(&aux->probes));
  PetscCall(FasdgTwinClear(&aux->twin));
  PetscCall(FasdgContinuousSpaceClear(&aux->space));
  aux->fit.hopeless = 0;
  aux->source = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAuxiliaryReset(FasdgAuxiliary *aux)
{
  PetscFunctionBegin;
  PetscCall(ClearSpace(aux));
  PetscCall(FasdgJacobiClear(&aux->jacobi));

  PetscCall(MatDestroy(&aux->A));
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

FasdgProblem *FasdgAuxiliaryProblem(const FasdgAuxiliary *aux, int component, int *owner)
{
  if (!aux->A || component >= aux->space.components) return NULL;
  *owner = aux->problems.components[component].owner;
  return aux->problems.components[*owner].problem;
}

/* The elements are looked for first, since their absence says the most about a matrix that does not fit. */
static PetscErrorCode SetUpSpace(FasdgAuxiliary *aux, PC pc, FasdgElements **elements)
{
  PetscBool moved = PETSC_FALSE;
  PetscObjectId source;

  PetscFunctionBegin;
  PetscCall(FasdgSourcesIdentify(pc, &source));
  if (!source || source != aux->source) {
    PetscCall(FasdgAuxiliaryReset(aux));
    PetscCall(FasdgSourcesGetElements(pc, elements));
  }
  const PetscErrorCode error = FasdgJacobiExamine(&aux->jacobi, pc->pmat, &moved);
  if (moved) PetscCall(ClearSpace(aux));
  PetscCall(error);
  if (aux->source) PetscFunctionReturn(PETSC_SUCCESS);
  if (!*elements) PetscCall(FasdgSourcesGetElements(pc, elements));
  PetscCall(FasdgContinuousSpaceCreate(*elements, pc->pmat, aux->jacobi.fixed, &aux->space));
  PetscCall(FasdgTwinCreate(&aux->space, &aux->twin));
  PetscCall(FasdgProbesCreate(&aux->twin, &aux->probes));
  PetscCall(FasdgSourcesIdentify(pc, &aux->source)); /* a DM may have made its section only now */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUp(FasdgAuxiliary *aux, PC pc)
{
  FasdgElements *elements = NULL;
  PetscBool changed;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(FasdgEventMesh, 0, 0, 0, 0));
  const PetscErrorCode error = SetUpSpace(aux, pc, &elements);
  PetscCall(FasdgElementsDestroy(&elements));
  PetscCall(PetscLogEventEnd(FasdgEventMesh, 0, 0, 0, 0));
  PetscCall(error);
  aux->twin.sign = aux->jacobi.sign;
  PetscCall(FasdgFitUpdate(&aux->fit, &aux->jacobi.sample));
  PetscCall(FasdgComponentProblemsUpdate(&aux->problems, &aux->fit, aux->resettled, &changed));
  aux->resettled = PETSC_FALSE;
  PetscCall(FasdgJacobiChoose(&aux->jacobi, &aux->fit, changed));
  PetscCall(FasdgCoupledSetUp(&aux->coupled, pc, &aux->twin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAuxiliaryGetSurrogate(FasdgAuxiliary *aux, PC pc, FasdgSurrogate *surrogate)
{
  const FasdgComponentProblem *first = aux->problems.components;
  PetscObjectId source;

  PetscFunctionBegin;
  PetscCall(FasdgPCGetSurrogate(pc, surrogate));
  if (surrogate->system.problem) {
    if (aux->source) PetscCall(FasdgAuxiliaryReset(aux));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FasdgSourcesIdentify(pc, &source));
  if (aux->A != pc->pmat || aux->matstate != FASDG_PC_MATRIX_STATE(pc) || source != aux->source || aux->resettled) {
    PetscCall(MatDestroy(&aux->A));
    PetscCall(SetUp(aux, pc));
    PetscCall(PetscObjectReference((PetscObject)pc->pmat));
    aux->A = pc->pmat;
    aux->matstate = FASDG_PC_MATRIX_STATE(pc);
  }
  *surrogate = (FasdgSurrogate){{first->problem, FASDG_COMPOSITE}, aux->jacobi.sign * first->scale, PETSC_FALSE};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = R cycle R^T x. It overwrites x. */
static PetscErrorCode ApplyCycles(const FasdgAuxiliary *aux, FasdgCycle *const cycles[], Vec x, Vec y)
{
  const FasdgContinuousSpace *space = &aux->space;
  PetscReal norm;

  PetscFunctionBegin;
  if (aux->jacobi.fixed_rows) PetscCall(VecPointwiseMult(x, x, space->loose));
  PetscCall(VecNorm(x, NORM_2, &norm));
  PetscCall(FasdgContinuousSpaceDivide(space, x, space->in));
  for (int c = 0; c < space->components; c++) {
    const PetscReal factor = aux->jacobi.sign / aux->problems.components[c].scale;
    PetscReal *z = space->out + c * space->size;
    PetscCall(FasdgCycleApply(cycles[c], space->in + c * space->size, norm, z));
#pragma omp simd
    for (size_t i = 0; i < space->size; i++) z[i] *= factor;
  }
  PetscCall(FasdgContinuousSpaceAverage(space, space->out, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same between two coarse corrections. Those are the twin's, so with its residuals the whole is positive definite
   whatever the matrix is. */
static PetscErrorCode ApplyCoupled(const FasdgAuxiliary *aux, FasdgCycle *const cycles[], Vec x, Vec y)
{
  const Vec r = aux->jacobi.sample.noise, z = aux->jacobi.sample.image;

  PetscFunctionBegin;
  PetscCall(VecSet(y, 0));
  PetscCall(FasdgCoupledCorrect(&aux->coupled, aux->jacobi.sign, x, y));
  PetscCall(FasdgResidual(aux->twin.A, PETSC_FALSE, x, y, r));
  PetscCall(ApplyCycles(aux, cycles, r, z));
  PetscCall(VecAXPY(y, 1, z));
  PetscCall(FasdgResidual(aux->twin.A, PETSC_FALSE, x, y, r));
  PetscCall(FasdgCoupledCorrect(&aux->coupled, aux->jacobi.sign, r, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAuxiliaryApply(FasdgAuxiliary *aux, FasdgCycle *const cycles[], PetscBool transpose, Vec x, Vec y)
{
  const Vec r = aux->probes.work[0], z = aux->probes.work[1];

  PetscFunctionBegin;
  PetscCall(FasdgJacobiRelax(&aux->jacobi, transpose, PETSC_TRUE, x, y, r));
  PetscCall(FasdgResidual(aux->jacobi.relaxed, transpose, x, y, r));
  PetscCall((aux->coupled.ksp ? ApplyCoupled : ApplyCycles)(aux, cycles, r, z));
  PetscCall(VecAXPY(y, 1, z));
  PetscCall(FasdgJacobiRelax(&aux->jacobi, transpose, PETSC_FALSE, x, y, r));
  if (!aux->jacobi.fixed_rows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPointwiseMult(r, x, aux->jacobi.apart));
  PetscCall(VecAXPY(y, 1, r));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAuxiliaryReduceLoad(FasdgAuxiliary *aux, Vec b, Vec *reduced)
{
  PetscBool dropped;

  PetscFunctionBegin;
  *reduced = NULL;
  if (!aux->A || !aux->jacobi.empty_rows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(b, reduced));
  PetscCall(VecCopy(b, *reduced));
  PetscCall(FasdgJacobiDropEmptyRows(&aux->jacobi, *reduced, &dropped));
  if (!dropped || aux->warned) PetscFunctionReturn(PETSC_SUCCESS);
  aux->warned = PETSC_TRUE;
  PetscCall(PetscFPrintf(
      PetscObjectComm((PetscObject)b), PETSC_STDERR,
      "fasdg warning: %" PetscInt_FMT " rows of the matrix are zero, as where a coefficient vanishes, "
      "so no solution meets the load there. That part is dropped, and those unknowns are left as they are.\n",
      aux->jacobi.empty_rows));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewComponent(const FasdgAuxiliary *aux, int c, PetscViewer viewer)
{
  const FasdgComponentProblem *part = aux->problems.components + c;
  const FasdgFit *fit = &aux->fit;

  PetscFunctionBegin;
  if (part->owner < c)
    PetscFunctionReturn(
        PetscViewerASCIIPrintf(viewer, "    component %d has the cycle of component %d\n", c, part->owner));
  if (aux->space.components > 1)
    PetscCall(PetscViewerASCIIPrintf(viewer, "    component %d has a cycle of its own\n", c));
  PetscCall(PetscViewerASCIIPrintf(viewer, "    nu %s: %.4g to %.4g\n", fit->given_nu > 0 ? "given" : "estimated",
                                   part->scale * part->least_nu, part->scale));
  PetscCall(PetscViewerASCIIPrintf(viewer, "    kappa %s: %.4g to %.4g\n",
                                   fit->given_kappa >= 0 ? "given" : "estimated", part->scale * part->least_kappa,
                                   part->scale * part->most_kappa));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "    natural boundary faces: %" PetscInt_FMT ", with a Robin term: %" PetscInt_FMT "\n",
      part->natural_faces, part->robin_faces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAuxiliaryView(const FasdgAuxiliary *aux, PetscViewer viewer)
{
  const FasdgJacobi *jacobi = &aux->jacobi;

  PetscFunctionBegin;
  if (!aux->A) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  auxiliary space for continuous elements of degree %d on %s nodes%s\n",
                                   aux->space.nodes.n - 1, aux->space.lobatto ? "Gauss-Lobatto" : "their own",
                                   jacobi->sign < 0 ? ", with the matrix negated" : ""));
  PetscCall(PetscViewerASCIIPrintf(viewer, "    model: %s%s, which misses the matrix by %.3g%%\n",
                                   aux->fit.model.coupled ? "coupled components"
                                   : aux->fit.anisotropic ? "tensor"
                                                          : "isotropic",
                                   aux->twin.lobatto ? " with Gauss-Lobatto quadrature" : "",
                                   aux->fit.mismatch.mean < 1e-8 ? 0 : 100 * aux->fit.mismatch.mean));
  PetscCall(PetscViewerASCIIPrintf(viewer,
                                   "    fixed rows: %" PetscInt_FMT ", elements in patches: %" PetscInt_FMT "\n",
                                   jacobi->fixed_rows, jacobi->patches.elements));
  for (int c = 0; c < aux->space.components; c++) PetscCall(ViewComponent(aux, c, viewer));
  PetscCall(FasdgCoupledView(&aux->coupled, viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "    updates of the levels: %" PetscInt_FMT "\n", aux->problems.updates));
  PetscCall(PetscViewerASCIIPrintf(viewer, "    %d + %d Jacobi steps on %s, first damping %s: %.3g\n", jacobi->steps,
                                   jacobi->steps, jacobi->relaxed == aux->A ? "the matrix" : "a matrix-free twin",
                                   jacobi->given_damping > 0 ? "given" : "estimated", FasdgJacobiDamping(jacobi, 0)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgAuxiliarySetFromOptions(FasdgAuxiliary *aux, PC pc, FasdgOptionItems PetscOptionsObject)
{
  PetscReal kappa = aux->fit.given_kappa, nu = aux->fit.given_nu, damping = aux->jacobi.given_damping;

  PetscFunctionBegin;
  PetscCall(PetscOptionsReal("-pc_fasmg_kappa", "On continuous elements: the kappa of the matrix, or -1 to estimate it",
                             "PCFasmgSetCoefficients", kappa, &kappa, NULL));
  PetscCall(PetscOptionsReal("-pc_fasmg_diffusivity",
                             "On continuous elements: the nu of the matrix, or -1 to estimate it",
                             "PCFasmgSetCoefficients", nu, &nu, NULL));
  PetscCall(PetscOptionsReal("-pc_fasmg_jacobi_damping",
                             "On continuous elements: of the Jacobi steps, or -1 to estimate it",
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
  aux->resettled = PETSC_TRUE;
  FASDG_PC_MATRIX_STATE(pc) = -1;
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
  if (aux) PetscCall(Change(aux, pc, &aux->jacobi.given_damping, damping));
  PetscFunctionReturn(PETSC_SUCCESS);
}
