#include "adapt/mark.h"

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

PetscErrorCode FasdgMark(const FasdgMesh *mesh, const PetscReal errors[], DMFasdgMarking marking, PetscReal refine,
                         PetscReal coarsen, PetscInt max_levels, DMAdaptFlag marks[], PetscInt *refined)
{
  PetscReal largest;
  PetscInt count = 0;

  PetscFunctionBegin;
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
  *refined = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}
