/* What the tests of the root mesh share. They judge a mesh by its geometry, through FasdgRootEvaluate. */
#ifndef FASDG_TESTS_ROOT_CHECK_H
#define FASDG_TESTS_ROOT_CHECK_H

#include "check.h"
#include "formats/source.h"
#include "root/draft.h"
#include <petscdt.h>

/* How the two sides of a periodic face may differ: by multiples of these lengths, or by a rotation about z. */
typedef struct {
  PetscReal length[3];
  PetscBool rotates;
} Wrap;

static inline void PointAt(const FasdgRoot *root, PetscInt cell, const PetscReal at[3], PetscReal x[3])
{
  const int one[3] = {1, 1, 1};
  const PetscReal *const xi[3] = {at, at + 1, at + 2};

  FasdgRootEvaluate(root, cell, one, xi, x, NULL);
}

static inline void OrientPoint(FasdgOrientation orientation, const PetscReal at[3], PetscReal oriented[3])
{
  for (int a = 0; a < 3; a++)
    oriented[FasdgOrientationAxis(orientation, a)] = FasdgOrientationFlip(orientation, a) ? -at[a] : at[a];
}

/* Fails unless the Jacobian is positive and integrates to this volume. */
static inline PetscErrorCode CheckVolume(const FasdgRoot *root, PetscReal expected, PetscReal relative)
{
  enum { N = 10 };
  const int n = root->map ? N : (3 * (int)root->order + 1) / 2, count[3] = {n, n, n}, total = n * n * n;
  PetscReal points[N], weights[N], jacobian[9 * N * N * N], volume = 0;
  const PetscReal *const xi[3] = {points, points, points};

  CHECK(n <= N, "order %" PetscInt_FMT " needs more points", root->order);
  PetscCall(PetscDTGaussQuadrature(n, -1, 1, points, weights));
  for (PetscInt c = 0; c < root->cells; c++) {
    FasdgRootEvaluate(root, c, count, xi, NULL, jacobian);
    for (int p = 0; p < total; p++) {
      PetscReal row[3][3], normal[3];

      for (int e = 0; e < 9; e++) row[e / 3][e % 3] = jacobian[e * total + p];
      FasdgCross(row[0], row[1], normal);
      CHECK(FasdgDot(normal, row[2]) > 0, "cell %" PetscInt_FMT " is not right-handed", c);
      volume += FasdgDot(normal, row[2]) * weights[p % n] * weights[p / n % n] * weights[p / n / n];
    }
  }
  CHECK_CLOSE(volume, expected, relative * expected);
  return PETSC_SUCCESS;
}

static inline PetscReal Mismatch(const PetscReal x[3], const PetscReal y[3], const Wrap *wrap)
{
  PetscReal difference[3];

  FasdgSubtract(x, y, difference);
  if (wrap && wrap->rotates) return hypot(hypot(x[0], x[1]) - hypot(y[0], y[1]), difference[2]);
  for (int a = 0; a < 3 && wrap; a++)
    if (wrap->length[a] > 0) difference[a] = remainder(difference[a], wrap->length[a]);
  return FasdgLength(difference);
}

/* Fails unless links are mutual, and a point that no symmetry of a face keeps is the same from both sides. */
static inline PetscErrorCode CheckLinks(const FasdgRoot *root, const Wrap *wrap, PetscInt expected_outer)
{
  const PetscReal low[3] = {-1, -1, -1}, high[3] = {1, 1, 1};
  PetscInt outer = 0;

  for (PetscInt face = 0; face < 6 * root->cells; face++) {
    const PetscInt c = face / 6, next = root->neighbour[face];
    const int f = (int)(face % 6), back = FasdgOrientationFace(root->orientation[face], f) ^ 1;
    PetscReal at[3] = {0.1, 0.4, 0.7}, oriented[3] = {0}, x[3], y[3];

    outer += next < 0;
    CHECK(next < root->cells && -1 - next < root->boundary_count, "face %" PetscInt_FMT " points nowhere", face);
    if (next < 0) continue;
    CHECK(root->neighbour[6 * next + back] == c &&
              root->orientation[6 * next + back] == FasdgOrientationInvert(root->orientation[face]) &&
              root->piece[next] == root->piece[c],
          "the link of face %" PetscInt_FMT " is not mutual", face);
    PointAt(root, c, low, x);
    PointAt(root, c, high, y);
    const PetscReal tolerance = 1e-6 * FasdgDistance(x, y);
    at[f / 2] = f % 2 ? 1 : -1;
    PointAt(root, c, at, x);
    at[f / 2] *= -1;
    OrientPoint(root->orientation[face], at, oriented);
    PointAt(root, next, oriented, y);
    CHECK_CLOSE(Mismatch(x, y, wrap), 0, tolerance);
  }
  CHECK(outer == expected_outer, "%" PetscInt_FMT " faces are on the boundary, not %" PetscInt_FMT, outer,
        expected_outer);
  return PETSC_SUCCESS;
}

/* Fails unless a list selects this many faces. If axis is not negative, their centres must have that coordinate. */
static inline PetscErrorCode CheckBoundary(const FasdgRoot *root, const char list[], PetscInt expected, int axis,
                                           PetscReal place)
{
  PetscBool selected[64] = {PETSC_FALSE};
  PetscInt count = 0;

  CHECK(root->boundary_count <= 64, "too many boundaries");
  PetscCall(FasdgRootSelectBoundaries(PETSC_COMM_WORLD, root, list, selected));
  for (PetscInt face = 0; face < 6 * root->cells; face++) {
    PetscReal x[5][3];

    if (root->neighbour[face] >= 0 || !selected[-1 - root->neighbour[face]]) continue;
    count++;
    FasdgRootFacePoints(root, face, x);
    if (axis >= 0) CHECK_CLOSE(x[4][axis], place, 1e-9 * (1 + fabs(place)));
  }
  CHECK(count == expected, "%s has %" PetscInt_FMT " faces, not %" PetscInt_FMT, list, count, expected);
  return PETSC_SUCCESS;
}

static inline PetscErrorCode CheckMaterial(const FasdgRoot *root, const char list[], PetscInt expected)
{
  PetscBool selected[64] = {PETSC_FALSE};
  PetscInt count = 0;

  CHECK(root->material_count <= 64, "too many materials");
  PetscCall(FasdgRootSelectMaterials(PETSC_COMM_WORLD, root, list, selected));
  for (PetscInt c = 0; c < root->cells; c++) count += selected[root->material[c]] ? 1 : 0;
  CHECK(count == expected, "%s has %" PetscInt_FMT " cells, not %" PetscInt_FMT, list, count, expected);
  return PETSC_SUCCESS;
}

static inline PetscErrorCode CheckRefused(const FasdgRootSource *source, const char cause[])
{
  FasdgRoot *root;

  CHECK_ERROR(FasdgRootCreate(PETSC_COMM_WORLD, source, &root), cause);
  CHECK(!root, "a refused mesh is returned");
  return PETSC_SUCCESS;
}

static inline FasdgRootSource FileSource(const char folder[], const char name[])
{
  FasdgRootSource source = {0};

  (void)snprintf(source.filename, sizeof(source.filename), "%s/%s", folder, name);
  return source;
}

/* Writes on rank 0, which alone reads mesh files. */
static inline PetscErrorCode WriteBytes(const char name[], const char bytes[], size_t size)
{
  PetscMPIInt rank;

  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  if (rank > 0) return PETSC_SUCCESS;
  FILE *file = fopen(name, "wb");
  CHECK(file, "cannot create %s", name);
  const size_t written = fwrite(bytes, 1, size, file);
  CHECK(!fclose(file) && written == size, "cannot write %s", name);
  return PETSC_SUCCESS;
}

static inline PetscErrorCode CheckTextRefused(const char name[], const char text[], const char cause[])
{
  const FasdgRootSource source = FileSource(".", name);

  PetscCall(WriteBytes(name, text, strlen(text)));
  return CheckRefused(&source, cause);
}

#endif
