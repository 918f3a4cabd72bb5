/* The sweep on a level: weighted overlapping Schwarz by fast diagonalisation, and what helps it where it is weak.

   Each active element has a subdomain, or else an exact solve (exact.h). Chains (chains.h) and algebraic multigrid
   (amg.h) are added if the settings ask. A sweep belongs to a PC of type fdschwarz. Its subdomains depend on the mesh
   and the settings alone. All else is rebuilt by FasdgSchwarzPrepare when the operator's stamp is newer. */
#ifndef FASDG_SCHWARZ_H
#define FASDG_SCHWARZ_H

#include "smoother/amg.h"
#include "smoother/batch.h"
#include "smoother/chains.h"
#include "smoother/exact.h"
#include "smoother/node_factors.h"

typedef struct {
  PetscReal overlap;
  PetscInt min_layers;
  PetscBool fitted;          /* model the neighbours' sizes and nu, and the element's shear; else the paper's box */
  PetscBool irregular_edges; /* at an edge of high valence, take in the nodes beside the face neighbours */
  PetscBool chains;          /* add the solves along chains of thin elements */
  PetscBool low_order;       /* add a cycle of algebraic multigrid on the low-order matrix */
  PetscBool unscaled;        /* never scale the sweep to nu: slower where that is smooth, but safer */
  PetscBool disjoint;        /* no overlap at all: weaker, but symmetric and positive definite */
  PetscBool rim;             /* the outermost of several layers is read but not corrected: cheaper, less symmetric */
  PetscBool evened;          /* models that are nearly symmetric are made so, which halves their cost */
  PetscBool narrowed;        /* less overlap along the axes in which an element is weakly coupled */
  PetscBool deepened;        /* with that, more overlap between thin elements */
  PetscBool slack;           /* Robin conditions at the ends of the overlap: faster, but only if SCG damps the sweep */
} FasdgSchwarzSettings;

static inline PetscBool FasdgSchwarzSameSettings(const FasdgSchwarzSettings *a, const FasdgSchwarzSettings *b)
{
  return (PetscBool)(a->overlap == b->overlap && a->min_layers == b->min_layers && a->fitted == b->fitted &&
                     a->irregular_edges == b->irregular_edges && a->chains == b->chains &&
                     a->low_order == b->low_order && a->disjoint == b->disjoint && a->unscaled == b->unscaled &&
                     a->rim == b->rim && a->evened == b->evened && a->narrowed == b->narrowed && a->slack == b->slack &&
                     a->deepened == b->deepened);
}

/* Nodes of a neighbour that the row-by-row copy does not cover, because it is turned or one of several. */
typedef struct {
  int32_t neighbour;
  FasdgOrientation orientation;
  uint8_t share;                     /* the neighbours that merge here */
  uint8_t to[3], from[3], extent[3]; /* the block's first node in the subdomain and, in our axes, in the neighbour */
} FasdgPatch;

typedef struct {
  int32_t neighbour[FASDG_DIRECTIONS]; /* those with our axes; the others are FASDG_NONE */
  int32_t model;                       /* the subdomain's tensor-product operator, or -1 for an exact element */
  int32_t first_patch, patches;
  uint8_t reach[3], weighted[3]; /* the most layers that its models have had along each axis, and with weights */
} FasdgSubdomain;

/* g[3] M x M x M + the sum of g[a] L_a x M x M, where span[a] numbers the 1D problem. */
typedef struct {
  PetscReal g[4];
  int64_t span[3];
} FasdgModel;

/* A 1D problem has nodes within `reach` layers of the element, and weights within `weighted`. If it is symmetric, its
 * even modes come first. */
typedef struct {
  uint8_t reach, weighted, symmetric;
} FasdgSpanForm;

/* Where a row of the subdomain lies among the nine rows of three elements. */
typedef struct {
  int32_t direction, offset;
} FasdgRowSource;

struct FasdgSchwarz {
  FasdgOperator *op;
  FasdgSchwarzSettings settings;
  int dim, layers, m, planes; /* a subdomain has m by m by planes nodes */
  int usual;                  /* the layers where the overlap is not deepened */
  int rim;                    /* 1 if the outermost layer has no weight, else 0 */
  FasdgHalo *halo;
  FasdgRegions *regions; /* [ghosts] with the most layers that any model has needed */
  FasdgSchedule schedule;
  FasdgSubdomain *subdomains;
  FasdgPatch *patches;
  int32_t patch_count;
  FasdgRowSource *rows;
  FasdgNodeFactors unity;   /* on the weights, where they would sum to more than one */
  FasdgNodeFactors scaling; /* on both sides of the subdomain solves, where nu varies smoothly (fit.h) */
  void *scaled[2];          /* work space for a residual and a correction with those factors */

  FasdgExactElements exact;
  FasdgChains chains;
  FasdgLowOrderSolver low_order;
  const FasdgPieces *pieces; /* of the level, for low_order */
  PetscObject owner;         /* not referenced; low_order takes its options */

  FasdgStamp modelled;
  FasdgTable spans, models;
  int ties;             /* whether any rank has a subdomain with a tied end */
  PetscReal *eigen;     /* [spans] S, S^T, W S, S^T W, then the eigenvalues and the weights */
  FasdgSpanForm *forms; /* [spans] */
  PetscReal largest;    /* eigenvalue of the sweep on the operator, once somebody has asked */
  FasdgStamp estimated;

  struct FasdgSchwarzArrays {
    FasdgStamp made;
    FasdgContraction along[3];
    void *eigen;
    void *work, *zeros, *dump;
    FasdgSubdomainBatches batches;
  } arrays[FASDG_PRECISIONS];
};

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
PetscErrorCode FasdgSchwarzModel(FasdgSchwarz *schwarz, const FasdgElementFit fits[]);

/* Collective. Makes the halo as deep as the present models need it, unless it is. */
PetscErrorCode FasdgSchwarzFitHalo(FasdgSchwarz *schwarz);

/* Places a patch in a subdomain. It lies depth[a] to depth[a] + extent[a] - 1 layers away along each axis that leads in
   the direction. */
FasdgPatch FasdgPatchPlace(const FasdgSchwarz *schwarz, int direction, FasdgPatch patch, const int depth[3],
                           const int extent[3]);

/* Here an edge or a vertex between active face neighbours is irregular unless it has exactly one more active element.
   So is a re-entrant corner of the domain or the level. Returns a bit for each face of an element that borders one. */
unsigned FasdgFacesAtIrregularEdges(const FasdgGrid *grid, int32_t e);
int FasdgCountIrregularEdges(const FasdgGrid *grid, int32_t e);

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

/* Whether the modes of a 1D problem are even and odd halves of those of a box with this reach. */
static inline PetscBool FasdgSpanIsSymmetric(const FasdgSchwarz *schwarz, int64_t span, int reach)
{
  return (PetscBool)(schwarz->forms[span].symmetric && schwarz->forms[span].reach == reach);
}

static inline size_t FasdgSchwarzEigenSize(const FasdgSchwarz *schwarz)
{
  return (size_t)schwarz->m * (4 * schwarz->m + 2);
}

#endif
