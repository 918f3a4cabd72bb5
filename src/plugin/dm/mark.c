/* From a solution to errors, and from errors to marks and the kind of a new level. */
#include "adapt/estimate.h"
#include "plugin/dm/dm.h"

static PetscErrorCode CheckArray(const FasdgMesh *mesh, const void *array, const char name[])
{
  FasdgFault fault = {0};

  PetscFunctionBegin;
  if (!array && FasdgMeshLeaves(mesh))
    FasdgFaultNote(&fault, PETSC_ERR_ARG_NULL, "The %s are NULL. Give an array of the size from DMFasdgGetNumLeaves",
                   name);
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgEstimateError(DM dm, Vec u, PetscReal errors[], PetscReal *total)
{
  FasdgProblem *problem;
  const PetscScalar *values;
  PetscReal *squares, sum = 0;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(FasdgCheckVec(problem, u));
  const PetscInt leaves = FasdgMeshLeaves(problem->mesh);
  PetscCall(FasdgAllocate(leaves * sizeof(PetscReal), &squares));
  PetscCall(VecGetArrayRead(u, &values));
  const PetscErrorCode error = FasdgEstimate(problem, values, squares);
  PetscCall(VecRestoreArrayRead(u, &values));
  for (PetscInt i = 0; i < leaves; i++) {
    sum += squares[i];
    if (errors) errors[i] = PetscSqrtReal(squares[i]);
  }
  PetscCall(PetscFree(squares));
  PetscCall(error);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPIU_REAL, MPI_SUM, problem->mesh->comm));
  if (total) *total = PetscSqrtReal(sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Largest(const FasdgMesh *mesh, const PetscReal errors[], PetscReal *largest)
{
  FasdgFault fault = {0};

  PetscFunctionBegin;
  *largest = 0;
  for (PetscInt i = 0; i < FasdgMeshLeaves(mesh); i++) {
    if (!(errors[i] >= 0 && errors[i] <= PETSC_MAX_REAL))
      FasdgFaultNote(&fault, PETSC_ERR_ARG_OUTOFRANGE,
                     "Leaf %" PetscInt_FMT " has the error %g. Errors must be finite and not negative; check that the "
                     "solve converged",
                     i, errors[i]);
    *largest = PetscMax(*largest, errors[i]);
  }
  PetscCall(FasdgFaultRaise(mesh->comm, &fault));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 1, MPIU_REAL, MPI_MAX, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Bulk marking sorts errors into bins about 1% wide, and takes whole bins. So equal errors get equal marks, and ranks
   exchange one histogram in place of their leaves. */
enum { BINS_PER_OCTAVE = 64, BINS = 32 * BINS_PER_OCTAVE };

/* The lower edge of a bin, over the largest error. Simple ratios of errors fall in the middle of one. */
static PetscReal Edge(int bin)
{
  return bin < BINS - 1 ? exp2(-(bin + 0.5) / BINS_PER_OCTAVE) : 0;
}

/* Turns the shares to refine and to remove into bounds on the error over the largest. The sums are integers, which add
   up to the same in any order. */
static PetscErrorCode BulkBounds(const FasdgMesh *mesh, const PetscReal errors[], PetscReal largest, PetscReal *refine,
                                 PetscReal *coarsen)
{
  PetscInt64 sums[BINS] = {0}, leaves = 0, total = 0, sum = 0;
  int bin;

  PetscFunctionBegin;
  for (int l = 0; l < mesh->count; l++) leaves += mesh->levels[l]->total_leaves;
  const PetscReal unit = 0x1p62 / (PetscReal)leaves;
  for (PetscInt i = 0; i < FasdgMeshLeaves(mesh); i++) {
    if (errors[i] == 0) continue;
    const PetscReal ratio = errors[i] / largest, place = 0.5 - BINS_PER_OCTAVE * log2(ratio);
    sums[(int)PetscMin(place, BINS - 1)] += (PetscInt64)(unit * ratio * ratio);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, BINS, MPIU_INT64, MPI_SUM, mesh->comm));
  for (bin = 0; bin < BINS; bin++) total += sums[bin];
  for (bin = 0; bin < BINS && (*refine == 1 || (PetscReal)sum < *refine * (PetscReal)total);) sum += sums[bin++];
  *refine = Edge(bin - 1);
  for (bin = BINS, sum = 0; bin > 0 && (PetscReal)(sum + sums[bin - 1]) <= *coarsen * (PetscReal)total;)
    sum += sums[--bin];
  if (*coarsen > 0) *coarsen = Edge(bin - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBounds(MPI_Comm comm, DMFasdgMarking marking, PetscReal refine, PetscReal coarsen)
{
  PetscFunctionBegin;
  PetscCheck((unsigned)marking <= DM_FASDG_MARK_ABSOLUTE, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no marking %d. Use DM_FASDG_MARK_THRESHOLD, _BULK or _ABSOLUTE", (int)marking);
  if (marking == DM_FASDG_MARK_BULK)
    PetscCheck(
        refine >= 0 && coarsen >= 0 && refine + coarsen <= 1, comm, PETSC_ERR_ARG_OUTOFRANGE,
        "Cannot refine a share of %g of the error and remove one of %g. Give shares from 0 that sum to 1 at most",
        refine, coarsen);
  else
    PetscCheck(coarsen >= 0 && coarsen <= refine && (refine <= 1 || marking == DM_FASDG_MARK_ABSOLUTE), comm,
               PETSC_ERR_ARG_OUTOFRANGE, "Cannot refine above %g and remove below %g. Give 0 <= coarsen <= refine%s",
               refine, coarsen, marking == DM_FASDG_MARK_ABSOLUTE ? "" : " <= 1");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgMark(DM dm, const PetscReal errors[], DMFasdgMarking marking, PetscReal refine, PetscReal coarsen,
                           PetscInt max_levels, DMAdaptFlag marks[], PetscInt *refined)
{
  FasdgProblem *problem;
  PetscReal largest;
  PetscInt count = 0;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  const FasdgMesh *mesh = problem->mesh;
  PetscCall(CheckBounds(mesh->comm, marking, refine, coarsen));
  PetscCheck(max_levels > 0 || max_levels == PETSC_DECIDE, mesh->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "A mesh cannot be limited to %" PetscInt_FMT " levels. Give 1 or more, or PETSC_DECIDE", max_levels);
  PetscCall(CheckArray(mesh, errors, "errors"));
  PetscCall(CheckArray(mesh, marks, "marks"));
  PetscCall(Largest(mesh, errors, &largest));
  if (marking == DM_FASDG_MARK_BULK) PetscCall(BulkBounds(mesh, errors, largest, &refine, &coarsen));
  const PetscReal unit = marking == DM_FASDG_MARK_ABSOLUTE || largest == 0 ? 1 : largest;
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(mesh, &leaf);) {
    const PetscReal error = errors[leaf.number] / unit;
    const PetscBool grows = (PetscBool)(error > refine && (max_levels < 0 || leaf.l + 1 < max_levels));
    marks[leaf.number] = grows                                ? DM_ADAPT_REFINE
                         : error < coarsen && error <= refine ? DM_ADAPT_COARSEN
                                                              : DM_ADAPT_KEEP;
    count += grows;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPIU_INT, MPI_SUM, mesh->comm));
  if (refined) *refined = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgChooseDegree(DM dm, Vec u, const DMAdaptFlag marks[], PetscInt *degree)
{
  FasdgProblem *problem;
  const PetscScalar *values;
  uint8_t *chosen;
  int choice;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  const FasdgMesh *mesh = problem->mesh;
  PetscCall(FasdgCheckVec(problem, u));
  PetscCall(CheckArray(mesh, marks, "marks"));
  PetscCall(FasdgProblemSetUp(problem));
  const PetscInt count = mesh->levels[mesh->count - 1]->leaves, first = FasdgMeshLeaves(mesh) - count;
  PetscCall(FasdgAllocate(count, &chosen));
  for (PetscInt e = 0; e < count; e++) chosen[e] = marks[first + e] == DM_ADAPT_REFINE;
  PetscCall(VecGetArrayRead(u, &values));
  PetscCall(FasdgChooseDegree(problem, values, chosen, &choice));
  PetscCall(VecRestoreArrayRead(u, &values));
  PetscCall(PetscFree(chosen));
  *degree = choice;
  PetscFunctionReturn(PETSC_SUCCESS);
}
