/* Builds the first mesh of a DM, and adapted ones. */
#include "formats/source.h"
#include "plugin/dm/dm.h"

static PetscBool InZone(const FasdgZone *zone, const PetscBool boundaries[], const FasdgLeaf *leaf, FasdgFault *fault)
{
  const FasdgGrid *grid = leaf->level->grid;
  PetscReal x[3], distance = 0, value = 0;

  for (int face = 0; face < 6; face++) {
    const int32_t boundary = FASDG_BOUNDARY - FasdgGridAcross(grid, leaf->e, face);
    if (boundary >= 0 && boundaries[boundary]) return PETSC_TRUE;
  }
  FasdgElementSample(grid, leaf->e, 1, &(PetscReal){0}, -1, x, NULL);
  for (int c = 0; c < grid->dim; c++) distance += PetscSqr(x[c] - zone->ball[c]);
  if (zone->function.call) FasdgSample(zone->function, "the refinement", (DMFasdgRegion){0}, 1, x, &value, fault);
  return (PetscBool)(value > 0 || PetscSqrtReal(distance) < zone->ball[3]);
}

/* Refines the leaves in the zone once, unless they are on the last level of the plan. */
static PetscErrorCode RefineZone(const FasdgZone *zone, const PetscBool boundaries[], const FasdgPlan *plan,
                                 FasdgMesh **mesh, int *marked)
{
  FasdgMesh *old = *mesh;
  FasdgFault fault = {0};
  int8_t *marks;

  PetscFunctionBegin;
  *marked = 0;
  PetscCall(FasdgAllocate(FasdgMeshLeaves(old), &marks));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(old, &leaf) && leaf.l < plan->count - 1;) {
    if (!InZone(zone, boundaries, &leaf, &fault)) continue;
    marks[leaf.number] = FASDG_REFINE;
    *marked = 1;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, marked, 1, MPI_INT, MPI_MAX, old->comm));
  PetscErrorCode error = FasdgFaultRaise(old->comm, &fault);
  if (!error && *marked) {
    error = FasdgMeshAdapt(old, marks, plan->steps[PetscMin(old->count, plan->count - 1)], mesh);
    PetscCall(FasdgMeshDestroy(&old));
  }
  PetscCall(PetscFree(marks));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nesting adds elements, and some of those lie in the zone, so this goes on until none is left. */
static PetscErrorCode AddLocalLevels(MPI_Comm comm, const FasdgZone *zone, const FasdgPlan *plan, FasdgMesh **mesh)
{
  const FasdgRoot *root = (*mesh)->root;
  PetscBool *boundaries;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(root->boundary_count, &boundaries));
  PetscErrorCode error =
      zone->boundaries[0] ? FasdgRootSelectBoundaries(comm, root, zone->boundaries, boundaries) : PETSC_SUCCESS;
  for (int marked = 1; marked && !error;) error = RefineZone(zone, boundaries, plan, mesh, &marked);
  PetscCall(PetscFree(boundaries));
  PetscCall(error);
  PetscCheck(
      (*mesh)->count == plan->count, comm, PETSC_ERR_ARG_WRONG,
      "Local level %d would be empty: no element of the level below has its centre in the region to refine. Widen "
      "the region, or use fewer local levels",
      (*mesh)->count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseDisc(MPI_Comm comm)
{
  SETERRQ(comm, PETSC_ERR_ARG_SIZ, "-dm_fasdg_refine_ball needs four numbers on this mesh: x,y,z,r");
}

PetscErrorCode FasdgDMCreateMesh(MPI_Comm comm, const DM_Fasdg *state, FasdgMesh **mesh)
{
  const FasdgZone *zone = &state->zone;
  const PetscBool has_zone = (PetscBool)(zone->ball[3] > 0 || zone->boundaries[0] || zone->function.call);
  FasdgRootSource source = state->source;
  FasdgRoot *root;
  FasdgPlan plan;

  PetscFunctionBegin;
  PetscCheck(has_zone || !state->request.local_levels, comm, PETSC_ERR_ARG_INCOMP,
             "Local levels need a region to refine. Give -dm_fasdg_refine_ball or -dm_fasdg_refine_boundary");
  for (int a = 0; a < 3 && !state->source.faces[0]; a++) source.faces[a] = source.shape == FASDG_SHAPE_KERSHAW ? 6 : 4;
  source.coarsen = (PetscBool)!state->request.levels[0];
  PetscCall(FasdgRootCreate(comm, &source, &root));
  PetscErrorCode error = FasdgPlanLevels(comm, &state->request, root->dim, (int)root->depth, &plan);
  if (!error && zone->disc && root->dim == 3) error = RefuseDisc(comm);
  if (!error) error = FasdgMeshCreate(comm, root, plan.global, plan.steps, NULL, mesh);
  PetscCall(FasdgRootDestroy(&root));
  PetscCall(error);
  if (plan.global < plan.count) PetscCall(AddLocalLevels(comm, zone, &plan, mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AdaptMesh(const FasdgMesh *mesh, const DMAdaptFlag flags[], FasdgStep next, FasdgMesh **adapted)
{
  FasdgFault fault = {0};
  int8_t *marks;

  PetscFunctionBegin;
  PetscCall(FasdgAllocate(FasdgMeshLeaves(mesh), &marks));
  for (PetscInt i = 0; i < FasdgMeshLeaves(mesh); i++) {
    marks[i] = flags[i] == DM_ADAPT_REFINE ? FASDG_REFINE : flags[i] == DM_ADAPT_COARSEN ? FASDG_REMOVE : FASDG_KEEP;
    if (marks[i] == FASDG_KEEP && flags[i] != DM_ADAPT_KEEP)
      FasdgFaultNote(&fault, PETSC_ERR_ARG_OUTOFRANGE,
                     "Leaf %" PetscInt_FMT " has the mark %d. Use DM_ADAPT_REFINE, DM_ADAPT_KEEP or DM_ADAPT_COARSEN",
                     i, (int)flags[i]);
  }
  PetscErrorCode error = FasdgFaultRaise(mesh->comm, &fault);
  if (!error) error = FasdgMeshAdapt(mesh, marks, next, adapted);
  PetscCall(PetscFree(marks));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgAdapt(DM dm, const DMAdaptFlag marks[], PetscInt degree, DM *adapted)
{
  FasdgProblem *problem;
  FasdgMesh *mesh;
  const char *prefix;
  VecType vec_type;
  MatType mat_type;
  void *context;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  const FasdgStep top = FasdgLevelStep(problem->mesh->levels[problem->mesh->count - 1]);
  PetscCheck(!degree || (degree > top.degree && degree <= FASDG_MAX_DEGREE), problem->mesh->comm,
             PETSC_ERR_ARG_OUTOFRANGE,
             "A new level cannot have the degree %" PetscInt_FMT ". Give one above %d and up to %d, or 0 to subdivide",
             degree, top.degree, FASDG_MAX_DEGREE);
  PetscCall(PetscLogEventBegin(FasdgEventAdapt, dm, 0, 0, 0));
  PetscCall(AdaptMesh(problem->mesh, marks,
                      degree ? (FasdgStep){top.depth, (int)degree} : (FasdgStep){top.depth + 1, top.degree}, &mesh));
  PetscCall(DMFasdgCreate(PetscObjectComm((PetscObject)dm), adapted));
  PetscCall(DMGetOptionsPrefix(dm, &prefix));
  PetscCall(DMSetOptionsPrefix(*adapted, prefix));
  PetscCall(DMGetApplicationContext(dm, &context));
  PetscCall(DMSetApplicationContext(*adapted, context));
  PetscCall(FasdgDMCopyTimeFunction(dm, *adapted));
  PetscCall(DMGetVecType(dm, &vec_type));
  PetscCall(DMSetVecType(*adapted, vec_type));
  PetscCall(DMGetMatType(dm, &mat_type));
  PetscCall(DMSetMatType(*adapted, mat_type));
  PetscCall(FasdgDMAdopt(*adapted, mesh, problem));
  PetscCall(FasdgMeshDestroy(&mesh));
  PetscCall(PetscLogEventEnd(FasdgEventAdapt, dm, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgTransferVec(DM from, Vec x, DM to, Vec y)
{
  FasdgProblem *source, *target;
  const PetscScalar *in;
  PetscScalar *out;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(from, &source));
  PetscCall(FasdgDMGetProblem(to, &target));
  PetscCall(FasdgCheckVec(source, x));
  PetscCall(FasdgCheckVec(target, y));
  PetscCall(FasdgProblemSetUpTransfers(source));
  PetscCall(FasdgProblemSetUpTransfers(target));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  const PetscErrorCode error = FasdgCarry(source->mesh, source->transfers, in, target->mesh, target->transfers, out);
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}
