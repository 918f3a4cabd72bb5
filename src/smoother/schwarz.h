/* The weighted overlapping Schwarz sweep on a level, by fast diagonalisation. */
#ifndef FASDG_SCHWARZ_H
#define FASDG_SCHWARZ_H

#include "smoother/diagonal_scaling.h"

typedef struct {
  PetscReal overlap;
  PetscInt min_layers;
  PetscBool fitted;          /* model the neighbours' sizes and nu, and the element's shear; else the paper's box */
  PetscBool irregular_edges; /* at an edge of high valence, take in the nodes beside the face neighbours */
} FasdgSchwarzSettings;

/* Nodes of a neighbour that the row-by-row copy does not cover, because it is turned or one of several. */
typedef struct {
  int32_t neighbour;
  FasdgOrientation orientation;
  uint8_t share;                     /* the neighbours that merge here */
  uint8_t to[3], from[3], extent[3]; /* the block's first node in the subdomain and, in our axes, in the neighbour */
} FasdgPatch;

typedef struct {
  int32_t neighbour[FASDG_DIRECTIONS]; /* those with our axes; the others are FASDG_NONE */
  int32_t model;                       /* the subdomain's tensor-product operator */
  int32_t first_patch, patches;
} FasdgSubdomain;

/* g[3] M x M x M + the sum of g[a] L_a x M x M, where span[a] numbers the 1D problem. */
typedef struct {
  PetscReal g[4];
  int64_t span[3];
} FasdgModel;

/* Where a row of the subdomain lies among the nine rows of three elements. */
typedef struct {
  int32_t direction, offset;
} FasdgRowSource;

typedef struct {
  FasdgOperator *op;
  FasdgSchwarzSettings settings;
  int layers, m; /* m nodes along each axis of a subdomain */
  FasdgHalo *halo;
  FasdgSchedule schedule;
  FasdgSubdomain *subdomains;
  FasdgPatch *patches;
  int32_t patch_count;
  FasdgRowSource *rows;
  FasdgNodeFactors scaling; /* on the residual and the correction alike */
  FasdgNodeFactors unity;   /* on the weights */
  void *scaled[2];          /* work space for a scaled residual and correction */

  FasdgStamp modelled;
  FasdgTable spans, models;
  int ties;          /* whether any rank has a subdomain with a tied end */
  PetscReal *eigen;  /* [spans] S, S^T, W S, S^T W, then the eigenvalues and the weights */
  PetscReal largest; /* eigenvalue of the sweep on the operator, once somebody has asked */
  FasdgStamp estimated;

  struct FasdgSchwarzArrays {
    FasdgStamp made;
    FasdgContraction along[3];
    void *eigen;
    uint8_t *symmetric; /* [spans] */
    void *work, *zeros, *dump;
  } arrays[FASDG_PRECISIONS];
} FasdgSchwarz;

/* Collective. The operator must outlive it. */
PetscErrorCode FasdgSchwarzCreate(FasdgOperator *op, const FasdgSchwarzSettings *settings, FasdgSchwarz **schwarz);
PetscErrorCode FasdgSchwarzDestroy(FasdgSchwarz **schwarz);

/* Collective. Follows the operator's coefficients. FasdgSchwarzAdd does so too. */
PetscErrorCode FasdgSchwarzPrepare(FasdgSchwarz *schwarz, FasdgPrecision precision);

/* Collective. u += alpha S r, or with the transpose of S, on the active elements. */
PetscErrorCode FasdgSchwarzAdd(FasdgSchwarz *schwarz, FasdgPrecision precision, PetscBool transpose, PetscReal alpha,
                               const void *r, void *u);

/* Collective. The same with u = S r. */
PetscErrorCode FasdgSchwarzApply(FasdgSchwarz *schwarz, FasdgPrecision precision, PetscBool transpose, const void *r,
                                 void *u);

/* Collective. Chooses each subdomain's model, and solves the 1D problems that are new. */
PetscErrorCode FasdgSchwarzModel(FasdgSchwarz *schwarz);

/* A gap is an edge or a vertex between active face neighbours that has not exactly one more active element: an
   irregular one, or a re-entrant corner of the domain or the level. Returns a bit for each face of an element that
   borders one. */
unsigned FasdgFacesAtIrregularEdges(const FasdgGrid *grid, int32_t e);

enum { FASDG_LAYERS_AT_IRREGULAR_EDGES = 2 };

/* Up to this skew, a model without shear is good enough for plain sweeps. */
#define FASDG_MILD_SKEW 0.3

/* The neighbour's number for a corner of ours, or -1 if the neighbour in this direction does not have it. */
static inline int FasdgSharedCorner(int direction, FasdgOrientation orientation, int corner)
{
  int theirs = 0;

  for (int a = 0; a < 3; a++) {
    const int step = FasdgDirectionStep(direction, a), side = corner >> a & 1;
    if (step && (step > 0) != side) return -1;
    theirs |= (side ^ (step != 0) ^ FasdgOrientationFlip(orientation, a)) << FasdgOrientationAxis(orientation, a);
  }
  return theirs;
}

static inline size_t FasdgSchwarzEigenSize(const FasdgSchwarz *schwarz)
{
  return (size_t)schwarz->m * (4 * schwarz->m + 2);
}

/* The mean of kappa and the reaction in a local element. */
PetscReal FasdgMeanReaction(const FasdgOperator *op, int32_t e);

/* The contrast in nu that another element's mean reaction amounts to, seen from this one. */
PetscReal FasdgReactionContrast(const FasdgOperator *op, int32_t e, PetscReal other);

#endif
