/* A problem with a known answer, built from a string of options, and the means to solve and inspect it. */
#ifndef FASDG_TESTS_CASE_H
#define FASDG_TESTS_CASE_H

#include "check.h"
#include <fasdg.h>
#include <stdarg.h>
#include <stdint.h>

#define LENGTH(array) ((int)PETSC_STATIC_ARRAY_LENGTH(array))
#define VALENCE(n) "-dm_fasdg_filename \"" FASDG_SOURCE_DIR "/tests/data/valence" #n ".msh\" "
#define TWO_PI_BOX "-dm_fasdg_upper 6.283185307179586 "

/* Besides the DM's options: -power q makes the solution a polynomial of total degree q in place of a product of sines,
   -wavenumber k scales the sines, and -slope s makes nu = 1 + s (x + y / 2). With -flat, or in a plane, nothing depends
   on z. */
typedef struct {
  char options[2048];
  PetscInt power;
  PetscBool flat;
  PetscReal wavenumber, slope, kappa;
  MPI_Comm comm;
  DM dm;
  Mat A;
  Vec b, x, y, z; /* the load, the solution, and two for any use */
  PetscInt iterations;
  PetscReal error, reduction; /* in L2; of the true residual */
} Case;

typedef struct {
  PetscReal u, gradient[3], laplacian;
} Answer;

static inline Answer CaseAnswer(const Case *c, const PetscReal x[3])
{
  static const PetscReal phase[3] = {0.3, 0.7, 0.1}, planes[2][4] = {{0.3, 0.2, 0.25, 0.3}, {-0.4, 0.3, -0.5, 0.6}};
  const PetscReal k = c->wavenumber, q = (PetscReal)c->power;
  const int axes = c->flat ? 2 : 3;
  Answer answer = {c->power ? 0 : 1, {0}, 0};

  for (int t = 0; c->power && t < 2; t++) {
    const PetscReal *n = planes[t], s = n[0] * x[0] + n[1] * x[1] + (c->flat ? 0 : n[2] * x[2]) + n[3];
    answer.u += PetscPowRealInt(s, c->power);
    for (int a = 0; a < axes; a++) {
      answer.gradient[a] += q * n[a] * PetscPowRealInt(s, c->power - 1);
      answer.laplacian += q * (q - 1) * n[a] * n[a] * PetscPowRealInt(s, PetscMax(0, c->power - 2));
    }
  }
  if (c->power) return answer;
  for (int a = 0; a < axes; a++) answer.gradient[a] = k;
  for (int a = 0; a < axes; a++) {
    const PetscReal s = sin(k * x[a] + phase[a]), slope = cos(k * x[a] + phase[a]);
    answer.u *= s;
    for (int b = 0; b < 3; b++) answer.gradient[b] *= a == b ? slope : s;
  }
  answer.laplacian = -axes * k * k * answer.u;
  return answer;
}

static inline PetscErrorCode CaseExact(const PetscReal x[3], PetscScalar *u, void *context)
{
  *u = CaseAnswer(context, x).u;
  return PETSC_SUCCESS;
}

static inline PetscErrorCode CaseNu(const PetscReal x[3], PetscScalar *nu, void *context)
{
  *nu = 1 + ((Case *)context)->slope * (x[0] + x[1] / 2);
  return PETSC_SUCCESS;
}

static inline PetscErrorCode CaseSource(const PetscReal x[3], PetscScalar *f, void *context)
{
  const Case *c = context;
  const Answer s = CaseAnswer(c, x);

  PetscCall(CaseNu(x, f, context));
  *f = c->kappa * s.u - *f * s.laplacian - c->slope * (s.gradient[0] + s.gradient[1] / 2);
  return PETSC_SUCCESS;
}

static inline PetscErrorCode CaseBoundary(PetscInt boundary, const PetscReal x[3], const PetscReal n[3], PetscScalar *g,
                                          void *context)
{
  const Answer s = CaseAnswer(context, x);
  DMFasdgCondition condition;
  PetscReal alpha;

  PetscCall(DMFasdgGetCondition(((Case *)context)->dm, boundary, &condition, &alpha));
  PetscCall(CaseNu(x, g, context));
  *g *= s.gradient[0] * n[0] + s.gradient[1] * n[1] + s.gradient[2] * n[2];
  if (condition != DM_FASDG_NEUMANN) *g = condition == DM_FASDG_ROBIN ? *g + alpha * s.u : s.u;
  return PETSC_SUCCESS;
}

/* Makes these the only options, until CaseEnd. */
static inline PetscErrorCode CaseBegin(const char text[], PetscOptions *options)
{
  PetscCall(PetscOptionsCreate(options));
  PetscCall(PetscOptionsInsertString(*options, text));
  return PetscOptionsPush(*options);
}

/* An option that nothing has read would make a test pass without testing. */
static inline PetscErrorCode CaseEnd(const char text[], PetscOptions *options)
{
  PetscInt unused;

  PetscCall(PetscOptionsAllUsed(*options, &unused));
  CHECK(!unused, "Some of these options were not used: %s", text);
  PetscCall(PetscOptionsPop());
  return PetscOptionsDestroy(options);
}

/* Makes the matrix and the vectors of c->dm. */
static inline PetscErrorCode CaseFill(Case *c)
{
  Vec *vectors[] = {&c->b, &c->x, &c->y, &c->z};

  PetscCall(DMCreateMatrix(c->dm, &c->A));
  for (int i = 0; i < LENGTH(vectors); i++) PetscCall(DMCreateGlobalVector(c->dm, vectors[i]));
  return DMFasdgComputeLoad(c->dm, c->b);
}

__attribute__((format(printf, 3, 4))) static inline PetscErrorCode CaseCreate(MPI_Comm comm, Case *c,
                                                                              const char format[], ...)
{
  PetscOptions options;
  va_list values;
  PetscInt dim;

  *c = (Case){.comm = comm, .wavenumber = 1};
  va_start(values, format);
  (void)vsnprintf(c->options, sizeof(c->options), format, values);
  va_end(values);
  PetscCall(PetscPrintf(comm, "%s\n", c->options));
  PetscCall(CaseBegin(c->options, &options));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-power", &c->power, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-wavenumber", &c->wavenumber, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-slope", &c->slope, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-dm_fasdg_kappa", &c->kappa, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-flat", &c->flat, NULL));
  PetscCall(DMFasdgCreate(comm, &c->dm));
  PetscCall(DMSetFromOptions(c->dm));
  if (c->slope != 0) PetscCall(DMFasdgSetDiffusivityFunction(c->dm, CaseNu, c));
  PetscCall(DMFasdgSetSourceFunction(c->dm, CaseSource, c));
  PetscCall(DMFasdgSetBoundaryFunction(c->dm, "all", CaseBoundary, c));
  PetscCall(DMSetUp(c->dm));
  PetscCall(DMGetDimension(c->dm, &dim));
  if (dim == 2) c->flat = PETSC_TRUE;
  PetscCall(CaseEnd(c->options, &options));
  return CaseFill(c);
}

static inline PetscErrorCode CaseDestroy(Case *c)
{
  Vec *vectors[] = {&c->b, &c->x, &c->y, &c->z};

  for (int i = 0; i < LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  PetscCall(MatDestroy(&c->A));
  return DMDestroy(&c->dm);
}

/* The norm of the difference, over that of the second vector. Overwrites the first. */
static inline PetscErrorCode Distance(Vec v, Vec truth, PetscReal *distance)
{
  PetscReal size;

  PetscCall(VecAXPY(v, -1, truth));
  PetscCall(VecNorm(v, NORM_2, distance));
  PetscCall(VecNorm(truth, NORM_2, &size));
  *distance /= size;
  return PETSC_SUCCESS;
}

#define CHECK_SAME(v, truth, tolerance)                                                                                \
  do {                                                                                                                 \
    PetscReal distance;                                                                                                \
    PetscCall(Distance(v, truth, &distance));                                                                          \
    CHECK_CLOSE(distance, 0, tolerance);                                                                               \
  } while (0)

/* Solves for x from zero, by default with ipcg and fasmg to 1e-10. Overwrites z. */
static inline PetscErrorCode CaseSolve(Case *c, const char text[])
{
  PetscOptions options;
  KSP ksp;
  PC pc;

  PetscCall(CaseBegin(text, &options));
  PetscCall(KSPCreate(c->comm, &ksp));
  PetscCall(KSPSetOperators(ksp, c->A, c->A));
  PetscCall(KSPSetType(ksp, KSPIPCG));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCFASMG));
  PetscCall(KSPSetTolerances(ksp, 1e-10, 0, PETSC_DEFAULT, 60));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, c->b, c->x));
  PetscCall(KSPGetIterationNumber(ksp, &c->iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(CaseEnd(text, &options));
  PetscCall(MatMult(c->A, c->x, c->z));
  PetscCall(Distance(c->z, c->b, &c->reduction));
  return PetscPrintf(c->comm, "  %s: %" PetscInt_FMT " iterations to %.1e\n", text, c->iterations, c->reduction);
}

/* The same, and it must converge. */
static inline PetscErrorCode CaseConverge(Case *c, const char text[])
{
  PetscCall(CaseSolve(c, text));
  CHECK(c->reduction < 1.05e-10, "The residual has fallen by %g only", c->reduction);
  return PETSC_SUCCESS;
}

static inline PetscErrorCode CaseMeasure(Case *c)
{
  PetscCall(DMFasdgComputeNorms(c->dm, c->x, CaseExact, c, &c->error, NULL));
  return PetscPrintf(c->comm, "  error %.7e\n", c->error);
}

typedef struct {
  PetscReal x[3], centre[3];     /* the latter is the mean of the leaf's nodes */
  PetscInt level, degree, index; /* the index within the leaf */
} Node;

/* One for each entry of a vector on this rank. Free them with PetscFree. */
static inline PetscErrorCode CaseNodes(const Case *c, PetscInt *count, Node **nodes)
{
  PetscInt leaves, level, degree, offset, dim;
  const PetscScalar *x;
  Vec axes[3];

  for (int a = 0; a < 3; a++) PetscCall(DMCreateGlobalVector(c->dm, axes + a));
  PetscCall(DMFasdgComputeCoordinates(c->dm, axes[0], axes[1], axes[2]));
  PetscCall(VecGetLocalSize(axes[0], count));
  PetscCall(PetscCalloc1(*count, nodes));
  PetscCall(DMFasdgGetNumLeaves(c->dm, &leaves));
  PetscCall(DMGetDimension(c->dm, &dim));
  for (int a = 0; a < 3; a++) {
    PetscCall(VecGetArrayRead(axes[a], &x));
    for (PetscInt leaf = 0; leaf < leaves; leaf++) {
      PetscCall(DMFasdgGetLeafInfo(c->dm, leaf, &level, &degree, &offset));
      const PetscInt size = PetscPowInt(degree + 1, dim);
      PetscReal sum = 0;
      for (PetscInt i = 0; i < size; i++) sum += x[offset + i];
      for (PetscInt i = 0; i < size; i++) {
        Node *node = *nodes + offset + i;
        node->x[a] = x[offset + i];
        node->centre[a] = sum / (PetscReal)size;
        node->level = level;
        node->degree = degree;
        node->index = i;
      }
    }
    PetscCall(VecRestoreArrayRead(axes[a], &x));
    PetscCall(VecDestroy(axes + a));
  }
  return PETSC_SUCCESS;
}

/* Replaces an array by those of all ranks, one after the other. */
static inline PetscErrorCode GatherAll(MPI_Comm comm, size_t size, PetscInt *count, void *array)
{
  int ranks, own = (int)(*count * size), sizes[8], offsets[9] = {0};
  char *all;

  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  CHECK(ranks <= LENGTH(sizes), "Too many ranks");
  PetscCallMPI(MPI_Allgather(&own, 1, MPI_INT, sizes, 1, MPI_INT, comm));
  for (int r = 0; r < ranks; r++) offsets[r + 1] = offsets[r] + sizes[r];
  PetscCall(PetscMalloc(offsets[ranks], &all));
  PetscCallMPI(MPI_Allgatherv(*(void **)array, own, MPI_BYTE, all, sizes, offsets, MPI_BYTE, comm));
  PetscCall(PetscFree(*(void **)array));
  *(void **)array = all;
  *count = (PetscInt)(offsets[ranks] / size);
  return PETSC_SUCCESS;
}

/* The same for points that differ by round-off. */
static inline uint64_t HashPoint(uint64_t seed, const PetscReal x[3])
{
  for (int a = 0; a < 4; a++) {
    seed = (seed + (a < 3 ? (uint64_t)llround(x[a] * 0x1p20 + 0.137) : 1)) * 0xd1342543de82ef95U;
    seed ^= seed >> 29;
  }
  return seed;
}

static inline PetscReal Uniform(uint64_t hash)
{
  return (PetscReal)(hash >> 11) * 0x1p-53;
}

/* Anything from 1 to 1e3 on each cell of the unit cube, which has so many along each axis. */
static inline PetscReal PatchValue(int cells, const PetscReal x[3])
{
  return pow(1e3, Uniform(HashPoint(1, (PetscReal[3]){floor(cells * x[0]), floor(cells * x[1]), floor(cells * x[2])})));
}

/* Values in [-1, 1] that depend on neither the partition nor the order and the axes of the cells. They are made
   orthogonal to the null space. */
static inline PetscErrorCode CaseNoise(const Case *c, uint64_t seed, Vec v)
{
  MatNullSpace constants;
  PetscScalar *values;
  PetscInt count;
  Node *nodes;

  PetscCall(CaseNodes(c, &count, &nodes));
  PetscCall(VecGetArrayWrite(v, &values));
  for (PetscInt i = 0; i < count; i++)
    values[i] = 2 * Uniform(HashPoint(HashPoint(seed, nodes[i].centre), nodes[i].x)) - 1;
  PetscCall(VecRestoreArrayWrite(v, &values));
  PetscCall(MatGetNullSpace(c->A, &constants));
  if (constants) PetscCall(MatNullSpaceRemove(constants, v));
  return PetscFree(nodes);
}

/* |y.Ax - x.Ay| over |x| |Ay|, for noise. Overwrites x, y and z. */
static inline PetscErrorCode CaseAsymmetry(Case *c, PetscReal *asymmetry)
{
  PetscReal forth, back, size, image;

  PetscCall(CaseNoise(c, 1, c->x));
  PetscCall(CaseNoise(c, 2, c->y));
  PetscCall(MatMult(c->A, c->x, c->z));
  PetscCall(VecDot(c->y, c->z, &forth));
  PetscCall(MatMult(c->A, c->y, c->z));
  PetscCall(VecDot(c->x, c->z, &back));
  PetscCall(VecNorm(c->x, NORM_2, &size));
  PetscCall(VecNorm(c->z, NORM_2, &image));
  *asymmetry = fabs(forth - back) / (size * image);
  return PETSC_SUCCESS;
}

/* The nodal values of the answer must solve the discrete problem. Overwrites y and z. */
static inline PetscErrorCode CaseCheckReproduced(Case *c)
{
  PetscCall(DMFasdgInterpolate(c->dm, CaseExact, c, c->y));
  PetscCall(MatMult(c->A, c->y, c->z));
  CHECK_SAME(c->z, c->b, 1e-11);
  return PETSC_SUCCESS;
}

/* Writes a box of 2 pi by 2 pi by `height` in 4^3 cells as a Gmsh file. The cells come in random order, each in a
   random one of the 48 positions of a cube. Each vertical line of vertices moves sideways by up to `bend`. */
static inline PetscErrorCode WriteShuffledPrisms(const char filename[], PetscReal height, PetscReal bend)
{
  static const int corners[8] = {0, 1, 3, 2, 4, 5, 7, 6}, strides[3] = {1, 5, 25};
  int rank;

  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  FILE *file = rank ? NULL : fopen(filename, "w");
  CHECK(rank || file, "Cannot write %s", filename);
  if (file) {
    (void)fprintf(file, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n125\n");
    for (int v = 0; v < 125; v++) {
      (void)fprintf(file, "%d", v + 1);
      for (int a = 0; a < 3; a++)
        (void)fprintf(file, " %.17g%s",
                      (a < 2 ? 2 * PETSC_PI : height) / 4 * (v / strides[a] % 5) +
                          (a < 2 ? bend * sin(a + v % 25 * (v % 25)) : 0),
                      a < 2 ? "" : "\n");
    }
    (void)fprintf(file, "$EndNodes\n$Elements\n64\n");
    for (int e = 0, cell = 0; e < 64; e++, cell = (21 * cell + 13) % 64) { /* a generator of full period */
      const int orientation = (int)(HashPoint(e, (PetscReal[3]){0}) % 48), first = orientation / 8 % 3,
                sense = 1 + orientation / 24;
      (void)fprintf(file, "%d 5 2 1 1", e + 1);
      for (int k = 0; k < 8; k++) {
        int vertex = 1;
        for (int a = 0; a < 3; a++)
          vertex += strides[a] * ((cell >> 2 * a & 3) + ((corners[k] ^ orientation) >> (first + sense * a) % 3 & 1));
        (void)fprintf(file, " %d%s", vertex, k < 7 ? "" : "\n");
      }
    }
    (void)fprintf(file, "$EndElements\n");
    CHECK(!fclose(file), "Cannot write %s", filename);
  }
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  return PETSC_SUCCESS;
}

static inline PetscErrorCode WriteShuffledBox(const char filename[], PetscReal height)
{
  return WriteShuffledPrisms(filename, height, 0);
}

#endif
