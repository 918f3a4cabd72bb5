/* What a DM tells of its levels and leaves. */
#include "base/c_locale.h"
#include "plugin/dm/files.h"
#include "problem/coefficients.h"

PetscErrorCode DMFasdgGetNumLevels(DM dm, PetscInt *count)
{
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  *count = problem->mesh->count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgGetLevelInfo(DM dm, PetscInt l, PetscInt *degree, PetscInt *active, PetscInt *leaves,
                                   PetscInt *frozen, PetscInt *local_active)
{
  FasdgProblem *problem;
  PetscInt64 count;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  const FasdgMesh *mesh = problem->mesh;
  PetscCheck(l >= 0 && l < mesh->count, mesh->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no level %" PetscInt_FMT ". Give one from 0 to %d", l, mesh->count - 1);
  const FasdgLevel *level = mesh->levels[l];
  PetscCall(FasdgMeshCountFrozen(mesh, (int)l, &count));
  if (degree) *degree = level->basis.n - 1;
  if (active) *active = (PetscInt)level->grid->total;
  if (leaves) *leaves = (PetscInt)level->total_leaves;
  if (frozen) *frozen = (PetscInt)count;
  if (local_active) *local_active = level->grid->active;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgGetNumLeaves(DM dm, PetscInt *count)
{
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  *count = FasdgMeshLeaves(problem->mesh);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetLeaf(DM dm, PetscInt number, DM_Fasdg **state)
{
  FasdgProblem *problem;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(FasdgDMGet(dm, state));
  const PetscInt count = FasdgMeshLeaves(problem->mesh);
  PetscCheck(number >= 0 && number < count, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "There is no leaf %" PetscInt_FMT " among the %" PetscInt_FMT " of this rank. Count from 0", number,
             count);
  if ((*state)->leaves) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(count, &(*state)->leaves));
  for (FasdgLeaf leaf = {0}; FasdgNextLeaf(problem->mesh, &leaf);) (*state)->leaves[leaf.number] = leaf;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgGetLeafInfo(DM dm, PetscInt leaf, PetscInt *level, PetscInt *degree, PetscInt *offset)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetLeaf(dm, leaf, &state));
  if (level) *level = state->leaves[leaf].l;
  if (degree) *degree = state->leaves[leaf].level->basis.n - 1;
  if (offset) *offset = (PetscInt)state->leaves[leaf].offset;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* 1 + the parity of each cell's distance from the first of its piece. */
static PetscErrorCode Colour(const FasdgRoot *root, uint8_t **result)
{
  PetscInt *queue, done = 0, found = 0;
  uint8_t *colours;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(root->cells, result));
  colours = *result;
  PetscCall(PetscMalloc1(root->cells, &queue));
  for (PetscInt seed = 0; seed < root->cells; seed++) {
    if (colours[seed]) continue;
    colours[queue[found++] = seed] = 1;
    for (; done < found; done++)
      for (int face = 0; face < root->faces; face++) {
        const PetscInt next = root->neighbour[root->faces * (size_t)queue[done] + face];
        if (next >= 0 && !colours[next]) colours[queue[found++] = next] = 3 - colours[queue[done]];
      }
  }
  PetscCall(PetscFree(queue));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMFasdgGetLeafCell(DM dm, PetscInt leaf, PetscInt *material, PetscInt *colour)
{
  DM_Fasdg *state;

  PetscFunctionBegin;
  PetscCall(GetLeaf(dm, leaf, &state));
  const FasdgGrid *grid = state->leaves[leaf].level->grid;
  const FasdgRoot *root = grid->root;
  const FasdgOctant *octant = grid->octants + state->leaves[leaf].e;
  if (material) *material = root->materials[root->material[octant->tree]].number;
  if (!colour) PetscFunctionReturn(PETSC_SUCCESS);
  if (root->depth) *colour = (octant->x[0] ^ octant->x[1] ^ octant->x[2]) >> (grid->depth - root->depth) & 1;
  else {
    if (!state->colours) PetscCall(Colour(root, &state->colours));
    *colour = state->colours[octant->tree] - 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The least Jacobian at the nodes of an element, over the largest. `work` holds nine reals for each node. */
static PetscReal ScaledJacobian(const FasdgLevel *level, int32_t e, PetscReal work[])
{
  PetscReal normal[3][3], least = PETSC_MAX_REAL, most = 0;

  if (FasdgGridCellShape(level->grid, e) != FASDG_CELL_CURVED) return 1;
  FasdgElementSample(level->grid, e, level->basis.n, level->basis.x, -1, NULL, work);
  for (size_t i = 0; i < level->nodes; i++) {
    const PetscReal J =
        FasdgCofactors(work, level->nodes, i, normal) / (level->grid->dim == 2 ? work[8 * level->nodes + i] : 1);
    least = PetscMin(least, J);
    most = PetscMax(most, J);
  }
  return least / most;
}

static PetscErrorCode ViewLevel(const FasdgMesh *mesh, int l, PetscViewer viewer)
{
  const FasdgLevel *level = mesh->levels[l];
  const FasdgGrid *grid = level->grid;
  PetscReal most[4] = {-PETSC_MAX_REAL, 0, 0, -1}; /* minima are negated */
  PetscReal *work;
  PetscInt64 frozen;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(9 * level->nodes, &work));
  for (int32_t e = 0; e < grid->active; e++) {
    const PetscReal *h = grid->shapes[e].size, shortest = PetscMin(h[0], PetscMin(h[1], h[grid->dim - 1])),
                    longest = PetscMax(h[0], PetscMax(h[1], h[grid->dim - 1]));
    const PetscReal own[4] = {-shortest, longest, longest / shortest, -ScaledJacobian(level, e, work)};
    for (int i = 0; i < 4; i++) most[i] = PetscMax(most[i], own[i]);
  }
  PetscCall(PetscFree(work));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, most, 4, MPIU_REAL, MPI_MAX, mesh->comm));
  PetscCall(FasdgMeshCountFrozen(mesh, l, &frozen));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "  %5d %6d %9" PetscInt64_FMT " %9" PetscInt64_FMT " %9" PetscInt64_FMT " %10.3e %10.3e %8.3f %8.3f\n", l,
      level->basis.n - 1, grid->total, level->total_leaves, frozen, -most[0], most[1], most[2], -most[3]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends up to 100 bytes. The source is left out where it is a function, as a load that may be anything. */
static void DescribeCoefficient(const FasdgProblem *problem, DMFasdgCoefficient c, size_t material, char text[])
{
  static const char *const names[FASDG_COEFFICIENTS] = {"nu", "tensor", "kappa", "capacity", "source"};
  const size_t components = FasdgCoefficientKinds[c].components;
  const PetscBool field = FasdgCoefficientIsField(problem, c);

  if (c != DM_FASDG_DIFFUSIVITY && (FasdgCoefficientIsDefault(problem, c) || (c == DM_FASDG_SOURCE && field))) return;
  (void)snprintf(text + strlen(text), 20, "%s %s%s", *text ? "," : "", names[c], field ? " varies" : "");
  for (size_t k = 0; k < components && !field; k++)
    (void)snprintf(text + strlen(text), 15, " %g", problem->by_material[c][components * material + k]);
}

static PetscErrorCode ViewProblem(const FasdgProblem *problem, PetscViewer viewer)
{
  static const char *const conditions[] = {"Dirichlet", "Neumann", "Robin"};
  const FasdgRoot *root = problem->mesh->root;
  const FasdgProblemData *data = &problem->data;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "  kappa %g, penalty %g, %s coupling\n", data->kappa, data->penalty,
                                   data->conservative ? "conservative" : "frozen"));
  for (const FasdgTag *tag = root->boundaries; tag < root->boundaries + root->boundary_count; tag++)
    PetscCall(PetscViewerASCIIPrintf(viewer, "  boundary %" PetscInt_FMT "%s%s: %s\n", tag->number,
                                     *tag->name ? " " : "", tag->name,
                                     conditions[problem->conditions[tag - root->boundaries].kind]));
  for (const FasdgTag *tag = root->materials; tag < root->materials + root->material_count; tag++) {
    char text[512] = "";
    for (int c = 0; c < FASDG_COEFFICIENTS; c++)
      DescribeCoefficient(problem, (DMFasdgCoefficient)c, tag - root->materials, text);
    PetscCall(PetscViewerASCIIPrintf(viewer, "  material %" PetscInt_FMT "%s%s:%s\n", tag->number,
                                     *tag->name ? " " : "", tag->name, text));
  }
  if (problem->points.count) PetscCall(PetscViewerASCIIPrintf(viewer, "  %d point sources\n", problem->points.count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DMView_Fasdg(DM dm, PetscViewer viewer)
{
  FasdgProblem *problem;
  PetscBool ascii, file;

  PetscFunctionBegin;
  PetscCall(FasdgDMGetProblem(dm, &problem));
  PetscCall(FasdgViewFile(dm, NULL, viewer, &file));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  %" PetscInt64_FMT " unknowns\n", problem->mesh->total_unknowns));
  PetscCall(PetscViewerASCIIPrintf(
      viewer, "  level degree    active    leaves    frozen   min size   max size   aspect Jacobian\n"));
  for (int l = 0; l < problem->mesh->count; l++) PetscCall(FASDG_IN_C_LOCALE(ViewLevel(problem->mesh, l, viewer)));
  PetscCall(FASDG_IN_C_LOCALE(ViewProblem(problem, viewer)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
