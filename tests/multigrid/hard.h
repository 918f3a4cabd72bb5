/* Hard problems from a seed: stretched, graded and sheared cells, bands of thin ones, rough nu, any walls, local
 * levels.
 */
#ifndef FASDG_TESTS_HARD_H
#define FASDG_TESTS_HARD_H

#include "case.h"

enum { HARD_MOST_CELLS = 64 };

typedef enum { NU_CONSTANT, NU_BY_CELL, NU_BY_NODE } HardNu;

typedef struct {
  uint64_t seed, state;
  int dim, cells[3], degree, local_levels; /* a plane has one cell along z */
  int split;                               /* each cell becomes so many along each axis, and keeps its nu */
  PetscReal lines[3][HARD_MOST_CELLS + 1]; /* before the shear */
  PetscReal shear[2];                      /* x gains the first times y, and y the second times z */
  HardNu nu;
  PetscReal sigma; /* of log nu */
  int walls[6];    /* a DMFasdgCondition, or -1 if periodic */
  PetscReal aspect;
} Hard;

static inline PetscReal HardDraw(Hard *h)
{
  h->state = h->state * 6364136223846793005U + 1442695040888963407U;
  return Uniform((h->state ^ h->state >> 31) * 0x9e3779b97f4a7c15U);
}

/* Returns the logarithm to the base 10 of the cells' widths along an axis, within `decades` of 0. */
static inline void HardWidths(Hard *h, int cells, PetscReal decades, PetscReal logs[])
{
  const PetscReal kind = HardDraw(h), size = decades * HardDraw(h);
  const int first = (int)(cells * HardDraw(h)), last = first + (int)(3 * HardDraw(h));

  for (int i = 0; i < cells; i++)
    logs[i] = kind < 0.4    ? 0
              : kind < 0.65 ? -size
              : kind < 0.85 ? -size * i / PetscMax(cells - 1, 1)
                            : -size * (i >= first && i <= last);
}

static inline void HardCreate(uint64_t seed, int dim, int split, Hard *h)
{
  PetscReal logs[HARD_MOST_CELLS], range[3][2];

  *h = (Hard){.seed = seed, .state = seed * 0x9e3779b97f4a7c15U, .dim = dim, .cells = {[2] = 1}, .split = split};
  h->degree = 2 + (int)(7 * PetscSqr(HardDraw(h)));
  for (int a = 0; a < dim; a++) {
    h->cells[a] = 2 + (int)(HardDraw(h) * (2 + (dim == 3 ? 16.0 : 80.0) / h->degree));
    HardWidths(h, h->cells[a], 4, logs);
    range[a][0] = 0, range[a][1] = -4;
    for (int i = 0; i < h->cells[a]; i++) {
      h->lines[a][i + 1] = h->lines[a][i] + PetscPowReal(10, logs[i]);
      range[a][0] = PetscMin(range[a][0], logs[i]), range[a][1] = PetscMax(range[a][1], logs[i]);
    }
    const PetscBool periodic = (PetscBool)(HardDraw(h) < 0.2);
    for (int s = 0; s < 2; s++) h->walls[2 * a + s] = periodic ? -1 : (int[]){0, 1, 1, 1, 2}[(int)(5 * HardDraw(h))];
  }
  for (int a = 0; a < 2 * dim; a++)
    h->aspect = PetscMax(h->aspect, PetscPowReal(10, range[a / 2][1] - range[(a / 2 + 1 + a % (dim - 1)) % dim][0]));
  for (int i = 0; i < dim - 1; i++) h->shear[i] = HardDraw(h) < 0.25 ? 2 * HardDraw(h) - 1 : 0;
  h->nu = (HardNu)(int)(3 * HardDraw(h));
  h->sigma = HardDraw(h) * (h->nu == NU_BY_CELL ? 3 : h->nu == NU_BY_NODE ? 0.7 : 0);
  h->local_levels = HardDraw(h) < 0.25 && h->degree < 5;
}

static inline PetscReal HardLine(const Hard *h, int a, int i)
{
  const int cell = PetscMin(i / h->split, h->cells[a] - 1);

  return h->lines[a][cell] + (h->lines[a][cell + 1] - h->lines[a][cell]) * (i - cell * h->split) / h->split;
}

static inline void HardWriteCells(const Hard *h, const int n[3], FILE *file)
{
  static const int corners[8] = {0, 1, 3, 2, 4, 5, 7, 6};
  const int strides[3] = {1, n[0] + 1, (n[0] + 1) * (n[1] + 1)};
  int number = 0;

  for (int cell = 0; cell < n[0] * n[1] * n[2]; cell++) {
    const int at[3] = {cell % n[0], cell / n[0] % n[1], cell / (n[0] * n[1])};
    const int first = 1 + at[0] + strides[1] * at[1] + strides[2] * at[2];
    (void)fprintf(file, "\n%d %d 2 7 1", ++number, h->dim == 3 ? 5 : 3);
    for (int k = 0; k < 1 << h->dim; k++)
      (void)fprintf(file, " %d",
                    first + (corners[k] & 1) + strides[1] * (corners[k] >> 1 & 1) + strides[2] * (corners[k] >> 2));
    for (int face = 0; face < 2 * h->dim; face++) {
      const int a = face / 2;
      if (at[a] != (face & 1) * (n[a] - 1)) continue;
      (void)fprintf(file, "\n%d %d 2 %d %d", ++number, h->dim == 3 ? 3 : 1, face + 1, face + 1);
      for (int k = 0; k < 1 << (h->dim - 1); k++)
        (void)fprintf(file, " %d",
                      first + (face & 1) * strides[a] + (corners[k] & 1) * strides[(a + 1) % h->dim] +
                          (corners[k] >> 1) * strides[(a + 2) % 3]);
    }
  }
}

/* As a Gmsh file whose boundaries are numbered from 1, by axis and side. */
static inline PetscErrorCode HardWrite(const Hard *h, const char filename[])
{
  const int n[3] = {h->split * h->cells[0], h->split * h->cells[1], h->dim == 3 ? h->split * h->cells[2] : 1};
  const int vertices = (n[0] + 1) * (n[1] + 1) * (h->dim == 3 ? n[2] + 1 : 1);
  FILE *file = fopen(filename, "w");

  CHECK(file, "Cannot write %s", filename);
  (void)fprintf(file, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n%d\n", vertices);
  for (int v = 0; v < vertices; v++) {
    const PetscReal y = HardLine(h, 1, v / (n[0] + 1) % (n[1] + 1)), z = HardLine(h, 2, v / ((n[0] + 1) * (n[1] + 1)));
    (void)fprintf(file, "%d %.17g %.17g %.17g\n", v + 1, HardLine(h, 0, v % (n[0] + 1)) + h->shear[0] * y,
                  y + h->shear[1] * z, z);
  }
  (void)fprintf(file, "$EndNodes\n$Elements\n%d",
                n[0] * n[1] * n[2] + 2 * ((h->dim - 2) * n[0] * n[1] + n[1] * n[2] + n[0] * n[2]));
  HardWriteCells(h, n, file);
  (void)fprintf(file, "\n$EndElements\n");
  CHECK(!fclose(file), "Cannot write %s", filename);
  return PETSC_SUCCESS;
}

static inline void HardFindCell(const Hard *h, const PetscReal x[3], int at[3])
{
  const PetscReal y = x[1] - h->shear[1] * x[2], plain[3] = {x[0] - h->shear[0] * y, y, x[2]};

  for (int a = 0; a < 3; a++)
    for (at[a] = 0; at[a] < h->cells[a] - 1 && plain[a] > h->lines[a][at[a] + 1];) at[a]++;
}

/* Near enough to a standard normal variable, and bounded. */
static inline PetscReal HardNormal(uint64_t seed)
{
  Hard stream = {.state = seed};

  return 2 * (HardDraw(&stream) + HardDraw(&stream) + HardDraw(&stream)) - 3;
}

static inline PetscErrorCode HardInZone(const PetscReal x[3], PetscScalar *value, void *context)
{
  const Hard *h = context;
  int at[3];

  HardFindCell(h, x, at);
  *value = 2 * at[0] < h->cells[0] && 2 * at[1] < h->cells[1] && 2 * at[2] <= h->cells[2] ? 1 : -1;
  return PETSC_SUCCESS;
}

static inline PetscErrorCode HardSetNu(const Hard *h, Case *c)
{
  PetscScalar *values;
  PetscInt count;
  Node *nodes;
  int at[3];

  PetscCall(CaseNodes(c, &count, &nodes));
  PetscCall(VecGetArrayWrite(c->y, &values));
  for (PetscInt i = 0; i < count; i++) {
    HardFindCell(h, nodes[i].centre, at);
    const uint64_t hash = h->nu == NU_BY_CELL ? HashPoint(h->seed, (PetscReal[]){at[0], at[1], at[2]})
                                              : HashPoint(HashPoint(h->seed, nodes[i].centre), nodes[i].x);
    values[i] = PetscExpReal(h->sigma * HardNormal(hash));
  }
  PetscCall(VecRestoreArrayWrite(c->y, &values));
  PetscCall(PetscFree(nodes));
  return DMFasdgSetDiffusivityVec(c->dm, c->y);
}

static inline PetscErrorCode HardSetWalls(const Hard *h, DM dm)
{
  char pairs[64] = "", name[8];

  for (int face = 0; face < 2 * h->dim; face++) {
    const size_t used = strlen(pairs);
    PetscCall(PetscSNPrintf(name, sizeof(name), "%d", face + 1));
    if (h->walls[face] >= 0) PetscCall(DMFasdgSetCondition(dm, name, (DMFasdgCondition)h->walls[face]));
    else if (face & 1)
      PetscCall(PetscSNPrintf(pairs + used, sizeof(pairs) - used, "%s%d:%d", used ? "," : "", face, face + 1));
  }
  return DMFasdgSetPeriodicPairs(dm, pairs);
}

/* With a rough load. The mesh goes through the given file. */
static inline PetscErrorCode HardCaseCreate(Hard *h, const char filename[], Case *c)
{
  *c = (Case){.comm = PETSC_COMM_WORLD};
  if (!PetscGlobalRank) PetscCall(HardWrite(h, filename));
  PetscCall(DMFasdgCreate(c->comm, &c->dm));
  PetscCall(DMFasdgSetFilename(c->dm, filename));
  PetscCall(DMFasdgSetDegree(c->dm, h->degree));
  PetscCall(DMFasdgSetRefinement(c->dm, h->local_levels));
  PetscCall(DMFasdgSetLocalLevels(c->dm, h->local_levels));
  if (h->local_levels) PetscCall(DMFasdgSetRefineFunction(c->dm, HardInZone, h));
  PetscCall(HardSetWalls(h, c->dm));
  PetscCall(DMSetUp(c->dm));
  PetscCall(CaseFill(c));
  if (h->nu != NU_CONSTANT) PetscCall(HardSetNu(h, c));
  if (!PetscGlobalRank) (void)remove(filename);
  return CaseNoise(c, h->seed, c->b);
}

static inline PetscErrorCode HardDescribe(const Hard *h, char text[], size_t size)
{
  char walls[7] = "";

  for (int face = 0; face < 2 * h->dim; face++) walls[face] = "PDNR"[h->walls[face] + 1];
  return PetscSNPrintf(
      text, size, "seed %d: %dx%dx%d cells of degree %d%s, aspect %.0e, shear %.1f %.1f, walls %s, nu %s %.1f",
      (int)h->seed, h->split * h->cells[0], h->split * h->cells[1], h->dim == 3 ? h->split * h->cells[2] : 1, h->degree,
      h->local_levels ? " and a local level" : "", h->aspect, h->shear[0], h->shear[1], walls,
      (const char *[]){"constant", "by cell", "by node"}[h->nu], h->sigma);
}

#endif
