/* The problem's data in a checkpoint. */
#include "io/checkpoint.h"
#include "problem/coefficients.h"

/* The first table of settings is all that version 1 has. */
enum { KAPPA, PENALTY, CONSERVATIVE, NODAL_NU, NODAL_SOURCE, SPELLED_LEVELS, FIRST_SETTINGS };
enum { MEAN = FIRST_SETTINGS, NODAL_TENSOR, NODAL_KAPPA, NODAL_CAPACITY, POINTS, SETTINGS };

_Static_assert(FASDG_DIRICHLET == 0 && FASDG_NEUMANN == 1 && FASDG_ROBIN == 2, "The format fixes these numbers");

static const struct {
  int version, flag;
  const char *by_material, *nodal;
} formats[FASDG_COEFFICIENTS] = {[DM_FASDG_DIFFUSIVITY] = {1, NODAL_NU, "problem/diffusivities", "problem/diffusivity"},
                                 [DM_FASDG_TENSOR] = {2, NODAL_TENSOR, "problem/tensors", "problem/tensor"},
                                 [DM_FASDG_KAPPA] = {2, NODAL_KAPPA, "problem/kappas", "problem/kappa"},
                                 [DM_FASDG_CAPACITY] = {2, NODAL_CAPACITY, "problem/capacities", "problem/capacity"},
                                 [DM_FASDG_SOURCE] = {2, NODAL_SOURCE, "problem/sources", "problem/source"}};

static const char more_settings[] = "problem/more_settings";

static PetscErrorCode MoveConditions(FasdgStore *store, FasdgDirection direction, const FasdgProblem *problem)
{
  const PetscInt count = problem->mesh->root->boundary_count;
  PetscReal(*rows)[2];
  int sound = 1;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &rows));
  for (PetscInt i = 0; i < count; i++) {
    rows[i][0] = problem->conditions[i].kind;
    rows[i][1] = problem->conditions[i].robin;
  }
  const PetscErrorCode error = FasdgCheckpointMove(
      store, direction, 1, &(FasdgDataset){"problem/conditions", FASDG_REALS, count, 2, .data = rows});
  for (PetscInt i = 0; i < count && !error && sound && direction == FASDG_READ; i++) {
    sound = rows[i][0] >= 0 && rows[i][0] <= FASDG_ROBIN && rows[i][1] >= 0;
    if (sound) problem->conditions[i] = (FasdgCondition){(FasdgConditionKind)rows[i][0], .robin = rows[i][1]};
  }
  PetscCall(PetscFree(rows));
  PetscCall(error);
  PetscCall(FasdgStoreCheck(store, (PetscBool)sound, "problem/conditions"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveBoundaryValues(FasdgStore *store, FasdgDirection direction, const FasdgProblem *problem)
{
  const PetscInt count = problem->mesh->root->boundary_count;
  PetscReal *values;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &values));
  for (PetscInt i = 0; i < count; i++) values[i] = problem->boundary_values[i].constant;
  const PetscErrorCode error = FasdgCheckpointMove(
      store, direction, 1, &(FasdgDataset){"problem/boundary_values", FASDG_REALS, count, 1, .data = values});
  for (PetscInt i = 0; i < count && !error; i++) problem->boundary_values[i].constant = values[i];
  PetscCall(PetscFree(values));
  PetscCall(error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MovePoints(FasdgStore *store, FasdgDirection direction, const FasdgProblem *problem)
{
  const FasdgPointSources *points = &problem->points;
  PetscReal(*rows)[5];
  int sound = 1;

  PetscFunctionBegin;
  if (!points->count) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(points->count, &rows));
  for (int32_t i = 0; i < points->count; i++) {
    rows[i][0] = (PetscReal)points->places[i].cell;
    for (int a = 0; a < 3; a++) rows[i][1 + a] = points->places[i].xi[a];
    rows[i][4] = points->strengths[i];
  }
  const PetscErrorCode error = FasdgCheckpointMove(
      store, direction, 1, &(FasdgDataset){"problem/points", FASDG_REALS, points->count, 5, .data = rows});
  for (int32_t i = 0; i < points->count && !error && sound; i++) {
    const PetscReal *row = rows[i];
    sound = row[0] >= 0 && row[0] < (PetscReal)problem->mesh->root->cells && fabs(row[1]) <= 1 && fabs(row[2]) <= 1 &&
            fabs(row[3]) <= 1;
    if (sound) points->places[i] = (FasdgPlace){(PetscInt)row[0], {row[1], row[2], row[3]}, 0};
    points->strengths[i] = row[4];
  }
  PetscCall(PetscFree(rows));
  PetscCall(error);
  PetscCall(FasdgStoreCheck(store, (PetscBool)sound, "problem/points"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveSettings(FasdgStore *store, FasdgDirection direction, int version, PetscReal settings[])
{
  FasdgDataset tables[] = {{"problem/settings", FASDG_REALS, 1, FIRST_SETTINGS, .data = settings},
                           {"", FASDG_REALS, 1, SETTINGS - FIRST_SETTINGS, .data = settings + FIRST_SETTINGS}};

  (void)snprintf(tables[1].key, sizeof(tables[1].key), "%s", more_settings);
  return FasdgCheckpointMove(store, direction, version, tables);
}

static PetscErrorCode MoveCoefficient(FasdgStore *store, FasdgDirection direction, int version,
                                      const FasdgProblem *problem, DMFasdgCoefficient c)
{
  const FasdgMesh *mesh = problem->mesh;
  const size_t components = FasdgCoefficientKinds[c].components;
  FasdgDataset table = {"", FASDG_REALS, mesh->root->material_count, (PetscInt64)components,
                        .data = problem->by_material[c]};
  char group[64];
  int sound = 1;

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(table.key, formats[c].by_material, sizeof(table.key)));
  if (version >= formats[c].version) PetscCall(FasdgCheckpointMove(store, direction, 1, &table));
  for (PetscInt i = 0; i < mesh->root->material_count; i++)
    sound &= !FasdgCoefficientFlaw(problem->mesh->root->dim, c, problem->by_material[c] + components * i, 1);
  PetscCall(FasdgStoreCheck(store, (PetscBool)sound, table.key));
  for (size_t k = 0; k < components && problem->nodal[c]; k++) {
    PetscCall(PetscSNPrintf(group, sizeof(group), components > 1 ? "%s/%zu" : "%s", formats[c].nodal, k));
    PetscCall(FasdgCheckpointMoveNodal(store, direction, mesh, group, problem->nodal[c] + k * mesh->unknowns));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MoveTables(FasdgStore *store, FasdgDirection direction, int version, const FasdgProblem *problem)
{
  PetscFunctionBegin;
  PetscCall(MoveConditions(store, direction, problem));
  for (int c = 0; c < FASDG_COEFFICIENTS; c++)
    PetscCall(MoveCoefficient(store, direction, version, problem, (DMFasdgCoefficient)c));
  if (version > 1) PetscCall(MoveBoundaryValues(store, direction, problem));
  PetscCall(MovePoints(store, direction, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgCheckpointWriteProblem(FasdgStore *store, const FasdgProblem *problem)
{
  const FasdgProblemData *data = &problem->data;
  PetscReal settings[SETTINGS] = {[KAPPA] = data->kappa,
                                  [PENALTY] = data->penalty,
                                  [CONSERVATIVE] = data->conservative,
                                  [SPELLED_LEVELS] = data->spelled_levels,
                                  [MEAN] = data->mean,
                                  [POINTS] = problem->points.count};

  PetscFunctionBegin;
  for (int c = 0; c < FASDG_COEFFICIENTS; c++) settings[formats[c].flag] = problem->nodal[c] != NULL;
  PetscCall(MoveSettings(store, FASDG_WRITE, 2, settings));
  PetscCall(MoveTables(store, FASDG_WRITE, 2, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A viewer may have added the tables of version 2 to a file of version 1. */
PetscErrorCode FasdgCheckpointReadProblem(FasdgStore *store, FasdgProblem *problem)
{
  PetscReal settings[SETTINGS] = {0};
  PetscInt64 rows, points;

  PetscFunctionBegin;
  PetscCall(FasdgStoreCountRows(store, more_settings, &rows));
  PetscCall(FasdgStoreCountRows(store, "problem/points", &points));
  const int version = rows < 0 && FasdgStoreVersion(store) == 1 ? 1 : 2;
  PetscCall(MoveSettings(store, FASDG_READ, version, settings));
  const PetscBool sound = (PetscBool)(settings[KAPPA] >= 0 && settings[PENALTY] > 1 && settings[MEAN] >= 0 &&
                                      settings[MEAN] <= DM_FASDG_MEAN_ARITHMETIC && points <= INT32_MAX &&
                                      (settings[POINTS] == 0 || settings[POINTS] == (PetscReal)points));
  PetscCall(FasdgStoreCheck(store, sound, "problem/settings"));
  problem->data.kappa = settings[KAPPA];
  problem->data.penalty = settings[PENALTY];
  problem->data.conservative = (PetscBool)(settings[CONSERVATIVE] != 0);
  problem->data.spelled_levels = (PetscBool)(settings[SPELLED_LEVELS] != 0);
  if (version > 1) problem->data.mean = (DMFasdgMean)settings[MEAN];
  for (int c = 0; c < FASDG_COEFFICIENTS; c++)
    if (settings[formats[c].flag] != 0 && !FASDG_GIVEN(problem->data.functions[c]))
      PetscCall(FasdgAllocate(FasdgCoefficientKinds[c].components * problem->mesh->unknowns * sizeof(PetscReal),
                              problem->nodal + c));
  FasdgPointSources *sources = &problem->points;
  sources->count = settings[POINTS] > 0 ? (int32_t)points : 0;
  if (sources->count) PetscCall(PetscCalloc2(sources->count, &sources->places, sources->count, &sources->strengths));
  PetscCall(MoveTables(store, FASDG_READ, version, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}
