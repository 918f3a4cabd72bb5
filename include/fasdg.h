/* fasdg: solves kappa u - div(nu grad u) = f with discontinuous spectral elements and adaptive multigrid, in PETSc.

   Functions are collective, with the same arguments on all ranks, unless they say otherwise. A list of boundaries or
   materials is a string of names or numbers with commas between them, or "all". */
#ifndef FASDG_H
#define FASDG_H

#include <petscdm.h>
#include <petscts.h>

#if defined(__cplusplus)
  #define FASDG_EXTERN extern "C" __attribute__((visibility("default")))
#else
  #define FASDG_EXTERN extern __attribute__((visibility("default")))
#endif

#define FASDG_VERSION_MAJOR 0
#define FASDG_VERSION_MINOR 3
#define FASDG_VERSION_PATCH 0

/* Whether this header is of that version or a later one. For use in #if. */
#define FASDG_VERSION_GE(major, minor, patch)                                                                          \
  (1000000 * FASDG_VERSION_MAJOR + 1000 * FASDG_VERSION_MINOR + FASDG_VERSION_PATCH >=                                 \
   1000000 * (major) + 1000 * (minor) + (patch))

#define DMFASDG "fasdg"
#define PCFASMG "fasmg"
#define PCFDSCHWARZ "fdschwarz"
#define PCFASCOMPONENTS "fascomponents"
#define KSPIPCG "ipcg"
#define SNESFASMG "fasmg"

/* Registers the types above. Not collective. DMFasdgCreate and -dll_append do it too. */
FASDG_EXTERN PetscErrorCode FasdgInitializePackage(void);

/* ---- The mesh. Describe it before DMSetUp. ---- */

/* Creates a DM for the Poisson problem with zero data on the unit cube, in 4^3 cells of degree 4. Its global vectors
   hold the values at the nodes of the leaves. DMCreateMatrix gives the operator, which follows later changes of the
   problem. DMClone gives a second problem on the same mesh. */
FASDG_EXTERN PetscErrorCode DMFasdgCreate(MPI_Comm comm, DM *dm);

/* The dimension of a built-in root mesh, 2 or 3 (the default). A file or a DMPlex decides by itself, and DMGetDimension
   gives the result. Set it before the next arrays, whose third entry a plane ignores. Its points keep three
   coordinates: functions get z = 0, and a given z is ignored. -dm_fasdg_dim */
FASDG_EXTERN PetscErrorCode DMFasdgSetDimension(DM dm, PetscInt dim);

/* Makes a plane mesh stand for the body that it sweeps about the y axis, with x >= 0 as the radius. Volumes, areas and
   fluxes are that body's. The axis takes no condition. -dm_fasdg_axisymmetric */
FASDG_EXTERN PetscErrorCode DMFasdgSetAxisymmetric(DM dm, PetscBool axisymmetric);

/* Whether it does. Not collective. */
FASDG_EXTERN PetscErrorCode DMFasdgGetAxisymmetric(DM dm, PetscBool *axisymmetric);

/* A built-in root mesh: "box", "shell", "diamond" or "kershaw". -dm_fasdg_shape */
FASDG_EXTERN PetscErrorCode DMFasdgSetShape(DM dm, const char shape[]);

/* Its cells in each direction. -dm_fasdg_faces */
FASDG_EXTERN PetscErrorCode DMFasdgSetFaces(DM dm, const PetscInt faces[3]);

/* The corners of its box. -dm_fasdg_lower, -dm_fasdg_upper */
FASDG_EXTERN PetscErrorCode DMFasdgSetBox(DM dm, const PetscReal lower[3], const PetscReal upper[3]);

/* The size of a box's last cell over that of its first, in each direction. -dm_fasdg_grading */
FASDG_EXTERN PetscErrorCode DMFasdgSetGrading(DM dm, const PetscReal grading[3]);

/* The distortion of the Kershaw mesh: 1 for none, and more towards 0. -dm_fasdg_kershaw_epsilon */
FASDG_EXTERN PetscErrorCode DMFasdgSetKershawEpsilon(DM dm, PetscReal epsilon);

/* A root mesh from a file. -dm_fasdg_filename */
FASDG_EXTERN PetscErrorCode DMFasdgSetFilename(DM dm, const char filename[]);

/* A root mesh from a DMPlex of hexahedra or quadrilaterals, with "Face Sets" as boundaries and "Cell Sets" as
 * materials. */
FASDG_EXTERN PetscErrorCode DMFasdgSetPlex(DM dm, DM plex);

/* The periodic directions, such as "x,z", or "none" to ignore a file's periodicity. -dm_fasdg_periodic */
FASDG_EXTERN PetscErrorCode DMFasdgSetPeriodic(DM dm, const char directions[]);

/* Boundaries to join periodically, such as "left:right,front:back". -dm_fasdg_periodic_pairs */
FASDG_EXTERN PetscErrorCode DMFasdgSetPeriodicPairs(DM dm, const char pairs[]);

/* Leaves the axes of the root's cells as given, though matching ones are faster. -dm_fasdg_keep_axes */
FASDG_EXTERN PetscErrorCode DMFasdgSetKeepAxes(DM dm, PetscBool keep);

/* The degree of the finest level, 1 to 32. -dm_fasdg_degree */
FASDG_EXTERN PetscErrorCode DMFasdgSetDegree(DM dm, PetscInt degree);

/* How often the given cells are subdivided. -dm_refine */
FASDG_EXTERN PetscErrorCode DMFasdgSetRefinement(DM dm, PetscInt count);

/* All levels, such as "p1,p2,p4,h": the root's degree, then pN to raise it and h to subdivide. It replaces the degree
   and refinement that were set before. -dm_fasdg_levels */
FASDG_EXTERN PetscErrorCode DMFasdgSetLevels(DM dm, const char levels[]);

/* Makes the last levels local. They refine what any of the next three calls asks for. -dm_fasdg_local_levels */
FASDG_EXTERN PetscErrorCode DMFasdgSetLocalLevels(DM dm, PetscInt count);

/* The elements whose centre is in a ball. -dm_fasdg_refine_ball */
FASDG_EXTERN PetscErrorCode DMFasdgSetRefineBall(DM dm, const PetscReal centre[3], PetscReal radius);

/* The elements with a face on these boundaries. -dm_fasdg_refine_boundary */
FASDG_EXTERN PetscErrorCode DMFasdgSetRefineBoundary(DM dm, const char boundaries[]);

/* A function of position. It is called on single ranks. */
typedef PetscErrorCode DMFasdgFunction(const PetscReal x[3], PetscScalar *value, void *context);

/* The elements at whose centre the function is positive. */
FASDG_EXTERN PetscErrorCode DMFasdgSetRefineFunction(DM dm, DMFasdgFunction *function, void *context);

/* ---- The problem. It may change at any time. ---- */

typedef enum { DM_FASDG_DIRICHLET, DM_FASDG_NEUMANN, DM_FASDG_ROBIN } DMFasdgCondition;
typedef enum { DM_FASDG_CONSERVATIVE, DM_FASDG_FROZEN } DMFasdgCoupling;

/* kappa >= 0. The default is 0. -dm_fasdg_kappa */
FASDG_EXTERN PetscErrorCode DMFasdgSetKappa(DM dm, PetscReal kappa);

/* A constant nu > 0 in these materials, or in "all". The default is 1. -dm_fasdg_diffusivity */
FASDG_EXTERN PetscErrorCode DMFasdgSetDiffusivity(DM dm, const char materials[], PetscReal nu);

/* Nu as a function, which may jump across faces. Call this again when its values change. */
FASDG_EXTERN PetscErrorCode DMFasdgSetDiffusivityFunction(DM dm, DMFasdgFunction *nu, void *context);

/* Nu at the nodes. The values are copied. Needs DMSetUp. */
FASDG_EXTERN PetscErrorCode DMFasdgSetDiffusivityVec(DM dm, Vec nu);

/* The source f as a function, or NULL for none. */
FASDG_EXTERN PetscErrorCode DMFasdgSetSourceFunction(DM dm, DMFasdgFunction *f, void *context);

/* The source at the nodes. The values are copied. Needs DMSetUp. */
FASDG_EXTERN PetscErrorCode DMFasdgSetSourceVec(DM dm, Vec f);

/* The condition on these boundaries: u = g (the default), nu du/dn = g, or nu du/dn + alpha u = g.
   -dm_fasdg_neumann, -dm_fasdg_robin */
FASDG_EXTERN PetscErrorCode DMFasdgSetCondition(DM dm, const char boundaries[], DMFasdgCondition condition);

/* Their alpha >= 0. The default is 1. -dm_fasdg_robin_coefficient */
FASDG_EXTERN PetscErrorCode DMFasdgSetRobinCoefficient(DM dm, const char boundaries[], PetscReal alpha);

/* The condition and alpha on the boundary of this number. Either may be NULL. Not collective. Needs DMSetUp. */
FASDG_EXTERN PetscErrorCode DMFasdgGetCondition(DM dm, PetscInt boundary, DMFasdgCondition *condition,
                                                PetscReal *alpha);

/* The data g at a point of the boundary of this number, where the outward unit normal is given. */
typedef PetscErrorCode DMFasdgBoundaryFunction(PetscInt boundary, const PetscReal x[3], const PetscReal normal[3],
                                               PetscScalar *g, void *context);

/* The data on these boundaries, or NULL for zero. The start of PCFASMG calls it too, so the context must live on. */
FASDG_EXTERN PetscErrorCode DMFasdgSetBoundaryFunction(DM dm, const char boundaries[], DMFasdgBoundaryFunction *g,
                                                       void *context);

/* A constant g on these boundaries, in place of any function. */
FASDG_EXTERN PetscErrorCode DMFasdgSetBoundaryValue(DM dm, const char boundaries[], PetscReal g);

/* Sources of these strengths at points, given as x, y, z, x, y, z, ... They replace any earlier ones, and add to f.
   Each counts once, also on a face or a vertex. A point outside the mesh is an error. Needs DMSetUp. */
FASDG_EXTERN PetscErrorCode DMFasdgSetPointSources(DM dm, PetscInt count, const PetscReal points[],
                                                   const PetscReal strengths[]);

/* The penalty factor, above 1. The default is 2. -dm_fasdg_penalty */
FASDG_EXTERN PetscErrorCode DMFasdgSetPenalty(DM dm, PetscReal penalty);

/* How levels meet at refinement boundaries. The default is conservative and symmetric. -dm_fasdg_coupling */
FASDG_EXTERN PetscErrorCode DMFasdgSetCoupling(DM dm, DMFasdgCoupling coupling);

/* ---- Coefficients that vary: by material, as a function of many points at once, or at the nodes ---- */

/* A material or a boundary. Its name is "" if it has none, and lasts as long as the DM. Where sets a and b of a mesh
   overlap, they form a region "a+b" with the number of a. */
typedef struct {
  PetscInt number;
  const char *name;
} DMFasdgRegion;

/* The points of one element, or of one of its faces. Component c at point i is entry c count + i of an array. */
typedef struct {
  PetscInt count;
  const PetscReal *x;
  DMFasdgRegion material;
  DMFasdgRegion boundary;  /* on a boundary */
  const PetscReal *normal; /* on a boundary, outward and of unit length; else NULL */
  const PetscScalar *u;    /* the solution, for a nonlinear term; else NULL */
} DMFasdgPoints;

/* Sets the values at the points, which are 0 on entry. A nonlinear term has its derivative with respect to u as a
   second component, and gives NaN where u is outside its domain. It is called on single ranks. */
typedef PetscErrorCode DMFasdgPointsFunction(const DMFasdgPoints *points, PetscScalar values[], void *context);

typedef enum {
  DM_FASDG_DIFFUSIVITY, /* the scalar nu > 0 (1) */
  DM_FASDG_TENSOR,      /* multiplies nu: xx, yy, zz, xy, xz and yz of a positive definite tensor (the identity) */
  DM_FASDG_KAPPA,       /* adds to the kappa of DMFasdgSetKappa; >= 0 (0) */
  DM_FASDG_CAPACITY,    /* the factor c > 0 on du/dt (1) */
  DM_FASDG_SOURCE,      /* f (0) */
  DM_FASDG_REACTION,    /* nonlinear, so a function only: that of DMFasdgSetReaction */
  DM_FASDG_DIFFUSIVITY_FACTOR /* likewise, that of DMFasdgSetNonlinearDiffusivity */
} DMFasdgCoefficient;

/* A constant in these materials: six values for the tensor, of which a plane ignores zz, xz and yz, and else one. It
   removes the coefficient's function or nodal values from all materials. */
FASDG_EXTERN PetscErrorCode DMFasdgSetCoefficient(DM dm, DMFasdgCoefficient coefficient, const char materials[],
                                                  const PetscReal values[]);

/* A function for all materials, or NULL for their constants. It may jump across faces. Call this again when its values
   change. */
FASDG_EXTERN PetscErrorCode DMFasdgSetCoefficientFunction(DM dm, DMFasdgCoefficient coefficient,
                                                          DMFasdgPointsFunction *function, void *context);

/* Values at the nodes: a field of six components for the tensor, and else a global vector. They are copied. Needs
   DMSetUp. */
FASDG_EXTERN PetscErrorCode DMFasdgSetCoefficientVec(DM dm, DMFasdgCoefficient coefficient, Vec values);

/* Fills such a vector with the coefficient, however it was given. Needs DMSetUp. */
FASDG_EXTERN PetscErrorCode DMFasdgComputeCoefficient(DM dm, DMFasdgCoefficient coefficient, Vec values);

typedef enum {
  DM_FASDG_MEAN_NONE,
  DM_FASDG_MEAN_HARMONIC,
  DM_FASDG_MEAN_GEOMETRIC,
  DM_FASDG_MEAN_ARITHMETIC
} DMFasdgMean;

/* Replaces the scalar nu in each leaf by its mean, for jumps that the mesh does not follow.
   -dm_fasdg_diffusivity_mean */
FASDG_EXTERN PetscErrorCode DMFasdgSetDiffusivityMean(DM dm, DMFasdgMean mean);

/* The terms of nu du/dn + alpha u + q(x, u) = g. */
typedef enum {
  DM_FASDG_BOUNDARY_DATA,  /* g, which is u itself on a Dirichlet boundary */
  DM_FASDG_BOUNDARY_ALPHA, /* >= 0, in place of the constant of a Robin boundary */
  DM_FASDG_BOUNDARY_LOSS   /* q on a Neumann or Robin boundary. It is nonlinear, so a KSP does not see it. */
} DMFasdgBoundaryTerm;

/* A term on these boundaries, or NULL to remove it. Call this again when the values of alpha change. */
FASDG_EXTERN PetscErrorCode DMFasdgSetBoundaryTerm(DM dm, DMFasdgBoundaryTerm term, const char boundaries[],
                                                   DMFasdgPointsFunction *function, void *context);

/* The regions that functions get for the materials in a list. With NULL for the list, it gives the sets that a list can
   name. Free the array with PetscFree. Needs DMSetUp. */
FASDG_EXTERN PetscErrorCode DMFasdgGetMaterials(DM dm, const char materials[], PetscInt *count,
                                                DMFasdgRegion *regions[]);

/* The same for boundaries. */
FASDG_EXTERN PetscErrorCode DMFasdgGetBoundaries(DM dm, const char boundaries[], PetscInt *count,
                                                 DMFasdgRegion *regions[]);

/* ---- Nonlinear and unsteady problems: c du/dt + kappa u + r(x, u) - div(nu(x, u) grad u) = f ---- */

/* A function of position and solution, and its derivative with respect to u, which is 0 on entry. It is called on
   single ranks. Give NaN where u is outside its domain. */
typedef PetscErrorCode DMFasdgNonlinearFunction(const PetscReal x[3], PetscScalar u, PetscScalar *value,
                                                PetscScalar *derivative, void *context);

/* The reaction r(x, u), or NULL for none. Only a SNES or a TS sees it. */
FASDG_EXTERN PetscErrorCode DMFasdgSetReaction(DM dm, DMFasdgNonlinearFunction *r, void *context);

/* A positive factor on the DM's nu(x), or NULL for none. With the default nu = 1 it is nu(x, u) itself. Only a SNES or
   a TS sees it. */
FASDG_EXTERN PetscErrorCode DMFasdgSetNonlinearDiffusivity(DM dm, DMFasdgNonlinearFunction *nu, void *context);

/* Gives a SNES the DM, and the residual and Jacobian of its steady problem, source and boundary data included. Unless
   it has a linear solver, it gets KSPFGMRES with PCFASMG. Call it before SNESSetFromOptions. */
FASDG_EXTERN PetscErrorCode DMFasdgSetUpSNES(DM dm, SNES snes);

/* The same for a TS, which gets M c du/dt + A(u) - b(t) as its implicit function. */
FASDG_EXTERN PetscErrorCode DMFasdgSetUpTS(DM dm, TS ts);

/* Hears the time before a TS evaluates the problem at a new one. It is collective, and may change the DM's problem. */
typedef PetscErrorCode DMFasdgTimeFunction(DM dm, PetscReal t, void *context);

/* Lets the data depend on time. NULL removes the function. */
FASDG_EXTERN PetscErrorCode DMFasdgSetTimeFunction(DM dm, DMFasdgTimeFunction *function, void *context);

/* ---- Vectors. These need DMSetUp. ---- */

/* The right-hand side, from the source and the boundary data. A singular problem's is made compatible, with a warning
   if it was far from that. */
FASDG_EXTERN PetscErrorCode DMFasdgComputeLoad(DM dm, Vec b);

/* The values of a function at the nodes. */
FASDG_EXTERN PetscErrorCode DMFasdgInterpolate(DM dm, DMFasdgFunction *function, void *context, Vec u);

/* The coordinates of the nodes. Any of the vectors may be NULL. */
FASDG_EXTERN PetscErrorCode DMFasdgComputeCoordinates(DM dm, Vec x, Vec y, Vec z);

/* The mass matrix, which is diagonal. Its product with nodal values is their load, and its dot product their integral.
 */
FASDG_EXTERN PetscErrorCode DMFasdgComputeMass(DM dm, Vec mass);

/* The gradient of u within each element, at the nodes. In a plane, uz may be NULL. */
FASDG_EXTERN PetscErrorCode DMFasdgComputeGradient(DM dm, Vec u, Vec ux, Vec uy, Vec uz);

/* The volume of the domain, or the area of a plane one. */
FASDG_EXTERN PetscErrorCode DMFasdgComputeVolume(DM dm, PetscReal *volume);

/* Norms of u - exact, or of u if exact is NULL. The L2 norm is by Gauss quadrature with p + 2 points, and leaves out
   the mean of an error if the problem is singular. The energy norm is that of the operator. Either may be NULL. */
FASDG_EXTERN PetscErrorCode DMFasdgComputeNorms(DM dm, Vec u, DMFasdgFunction *exact, void *context, PetscReal *l2,
                                                PetscReal *energy);

/* ---- Fields of several components, for flow and transport. These need DMSetUp. ----

   The first call stores the geometry, so later ones are fit for every time step. At a refinement boundary the faces
   are the finer side's, and the coarser side gets the sum of their fluxes: all terms are conservative. A vector has
   dim components, where dim is the mesh's dimension. Axisymmetric meshes have no such terms. */

/* A vector whose local part holds that of one global vector after another. A global vector is a field of one. */
FASDG_EXTERN PetscErrorCode DMFasdgCreateField(DM dm, PetscInt components, Vec *v);

/* A component as a global vector that shares the field's memory. Several may be out at once. */
FASDG_EXTERN PetscErrorCode DMFasdgGetComponent(DM dm, Vec v, PetscInt component, Vec *u);

/* Gives a component back. Do so before you use the field again. */
FASDG_EXTERN PetscErrorCode DMFasdgRestoreComponent(DM dm, Vec v, Vec *u);

/* The numbers that functions get for the boundaries in a list, as a new, sorted IS on PETSC_COMM_SELF. */
FASDG_EXTERN PetscErrorCode DMFasdgGetBoundaryNumbers(DM dm, const char boundaries[], IS *numbers);

/* The quadrature points on one face of an element. Component c at point i is entry c count + i of an array. */
typedef struct {
  PetscInt count;
  const PetscReal *normal;  /* outward, of unit length */
  const PetscScalar *inner; /* the element's values */
  const PetscScalar *outer; /* the neighbour's, whatever its rank, level and orientation; NULL on a boundary */
  PetscInt boundary;        /* on a boundary, its number */
  const PetscReal *x;       /* on a boundary, the points */
  const PetscInt *nodes;    /* if the points are nodes, their places in the local part of a global vector; else NULL */
} DMFasdgFace;

/* Sets values at the points of a face. It is called on single ranks, and must not use the DM's fields. */
typedef PetscErrorCode DMFasdgFaceFunction(const DMFasdgFace *face, PetscScalar values[], void *context);

/* From u[c count + i] at points inside an element, sets flux[(dim k + d) count + i], the flux of result k along x_d. */
typedef PetscErrorCode DMFasdgVolumeFunction(PetscInt count, const PetscScalar u[], PetscScalar flux[], void *context);

/* The DG gradient at the nodes: component dim c + d is the derivative of component c along x_d. Between elements u is
   the mean of both sides. On a boundary it is the inner value, which the function, if not NULL, may replace. */
FASDG_EXTERN PetscErrorCode DMFasdgComputeDGGradient(DM dm, Vec u, DMFasdgFaceFunction *boundary, void *context,
                                                     Vec gradient);

/* The DG divergence of each dim components, with the same values on faces. It is minus the adjoint of the gradient
   if on each boundary one of the two has zero and the other the inner value. */
FASDG_EXTERN PetscErrorCode DMFasdgComputeDGDivergence(DM dm, Vec v, DMFasdgFaceFunction *boundary, void *context,
                                                       Vec divergence);

/* The DG divergence of any flux of u at the nodes, for as many results as `divergence` has components. The face
   function gives the numerical flux along the normal, once from each side. A function that is NULL gives zero.
   Gauss quadrature with 3 p / 2 + 1 points keeps a quadratic flux free of aliasing. */
FASDG_EXTERN PetscErrorCode DMFasdgComputeFluxDivergence(DM dm, Vec u, DMFasdgVolumeFunction *volume,
                                                         DMFasdgFaceFunction *face, void *context, Vec divergence);

/* The curl within each element, at the nodes. In a plane, two components give one, which points along z, and one
   gives two. */
FASDG_EXTERN PetscErrorCode DMFasdgComputeCurl(DM dm, Vec v, Vec curl);

/* The most node spacings, summed over an element's axes, that the velocity v covers in the time dt. It is infinite if
   v is not finite. */
FASDG_EXTERN PetscErrorCode DMFasdgComputeCourantNumber(DM dm, Vec v, PetscReal dt, PetscReal *courant);

/* The symmetric, matrix-free operator kappa v - div(nu (grad v + grad v^T)) - grad(bulk div v) on fields of dim
   components. It follows the DM's constant kappa, scalar nu and conditions, with the traction in place of nu du/dn. The
   last term is a divergence penalty within each element. Its global vector bulk >= 0 is referenced, not copied, and may
   be NULL. */
FASDG_EXTERN PetscErrorCode DMFasdgCreateStressMatrix(DM dm, Vec bulk, Mat *A);

/* Adds that operator's boundary data to a load. The function gets no inner values. It gives v on Dirichlet boundaries,
   and the traction nu (grad v + grad v^T) n, plus alpha v if they are Robin, on the others. What it leaves is zero. */
FASDG_EXTERN PetscErrorCode DMFasdgAddStressLoad(DM dm, DMFasdgFaceFunction *data, void *context, Vec b);

/* PCFASCOMPONENTS preconditions a stress matrix by applying one PC for the DM's scalar operator to each component.
   This gives that PC. It is PCFDSCHWARZ by default, which suits a large kappa. Not collective after the first call.
   -component_pc_type */
FASDG_EXTERN PetscErrorCode PCFascomponentsGetPC(PC pc, PC *scalar);

/* ---- Levels and leaves. These need DMSetUp. ---- */

/* Not collective. Level 0 is the root. */
FASDG_EXTERN PetscErrorCode DMFasdgGetNumLevels(DM dm, PetscInt *count);

/* The degree of a level, its active, leaf and frozen elements on all ranks, and its active ones on this rank.
   Any may be NULL. */
FASDG_EXTERN PetscErrorCode DMFasdgGetLevelInfo(DM dm, PetscInt level, PetscInt *degree, PetscInt *active,
                                                PetscInt *leaves, PetscInt *frozen, PetscInt *local_active);

/* The leaves of this rank. Not collective. */
FASDG_EXTERN PetscErrorCode DMFasdgGetNumLeaves(DM dm, PetscInt *count);

/* The level and degree of a leaf of this rank, and where its (degree + 1)^dim values begin in the local part of a
   global vector. They lie on Gauss-Lobatto nodes, first axis fastest. Any may be NULL. Not collective. */
FASDG_EXTERN PetscErrorCode DMFasdgGetLeafInfo(DM dm, PetscInt leaf, PetscInt *level, PetscInt *degree,
                                               PetscInt *offset);

/* The material number of a leaf, and a colour, 0 or 1, that alternates between the given cells as far as the mesh
   allows. Either may be NULL. Not collective. */
FASDG_EXTERN PetscErrorCode DMFasdgGetLeafCell(DM dm, PetscInt leaf, PetscInt *material, PetscInt *colour);

/* ---- Adaptation ---- */

/* A new DM with the same problem, from one mark for each leaf of this rank: DM_ADAPT_REFINE, DM_ADAPT_KEEP or
   DM_ADAPT_COARSEN. A leaf is refined in the way of the next level. If there is none yet, it is subdivided when degree
   is 0, and else raised to that degree. Leaves go if all their siblings are marked too and nesting allows it, but never
   from the global levels of the first mesh. */
FASDG_EXTERN PetscErrorCode DMFasdgAdapt(DM dm, const DMAdaptFlag marks[], PetscInt degree, DM *adapted);

/* Carries a vector between two DMs that stem from the same one: by interpolation where the target is finer, and by L2
   projection where it is coarser. */
FASDG_EXTERN PetscErrorCode DMFasdgTransferVec(DM from, Vec x, DM to, Vec y);

/* Estimates the error of a solution u in the energy norm: one value for each leaf of this rank, and the root of the sum
   of their squares on all ranks. Either may be NULL. It reads the coefficients and boundary data, not the source. */
FASDG_EXTERN PetscErrorCode DMFasdgEstimateError(DM dm, Vec u, PetscReal errors[], PetscReal *total);

/* What the two bounds of DMFasdgMark measure. */
typedef enum {
  DM_FASDG_MARK_THRESHOLD, /* a leaf's error over the largest */
  DM_FASDG_MARK_BULK,      /* the share of the squared error that the largest, or the smallest, errors hold together */
  DM_FASDG_MARK_ABSOLUTE   /* a leaf's error */
} DMFasdgMarking;

/* Turns one error for each leaf of this rank into marks that do not depend on the partition: large errors for
   refinement, and small ones for removal unless coarsen is 0. No mark leads to more than max_levels levels in all,
   which may be PETSC_DECIDE for no limit. Counts the leaves of all ranks to refine, unless refined is NULL. */
FASDG_EXTERN PetscErrorCode DMFasdgMark(DM dm, const PetscReal errors[], DMFasdgMarking marking, PetscReal refine,
                                        PetscReal coarsen, PetscInt max_levels, DMAdaptFlag marks[], PetscInt *refined);

/* The degree to give DMFasdgAdapt with these marks: twice the present one if u is so smooth on the marked leaves of the
   last level that this gains more than subdividing them, and else 0. */
FASDG_EXTERN PetscErrorCode DMFasdgChooseDegree(DM dm, Vec u, const DMAdaptFlag marks[], PetscInt *degree);

/* ---- Pictures, values at points and integrals over boundaries. These need DMSetUp. ---- */

/* A scalar field, whose last two components are NULL, or a vector field, which in a plane may lack the last. */
typedef struct {
  const char *name;
  Vec components[3];
} DMFasdgField;

/* Writes the leaves and any number of fields for ParaView. A name that ends in .vtu gives one picture. With name.pvd,
   the picture joins that time series, and replaces those of this and later times. DMView and VecView write the same
   through a VTK viewer. */
FASDG_EXTERN PetscErrorCode DMFasdgWritePicture(DM dm, const char filename[], PetscReal time, PetscInt count,
                                                const DMFasdgField fields[]);

/* The values of u at points, given as x, y, z, x, y, z, ... Each rank passes its own points, or none, and they may lie
   anywhere. A point outside the mesh is an error if found is NULL, and else has the value NaN. */
FASDG_EXTERN PetscErrorCode DMFasdgEvaluate(DM dm, Vec u, PetscInt count, const PetscReal points[],
                                            PetscScalar values[], PetscBool found[]);

/* The integrals over these boundaries of u, and of u times the outward unit normal. Either may be NULL. If u is NULL it
   counts as 1, which gives the area. */
FASDG_EXTERN PetscErrorCode DMFasdgIntegrateBoundary(DM dm, const char boundaries[], Vec u, PetscScalar *integral,
                                                     PetscScalar with_normal[3]);

/* The integral of nu du/dn over these boundaries, with the outward normal. It is the scheme's own flux, which takes in
   the boundary data and the nonlinear terms, so that a solution's fluxes balance the integral of kappa u + r - f. */
FASDG_EXTERN PetscErrorCode DMFasdgComputeFlux(DM dm, const char boundaries[], Vec u, PetscScalar *flux);

/* ---- Checkpoints. DMView, VecView, DMLoad and VecLoad use the same format through an HDF5 viewer. ---- */

typedef struct {
  const char *name;
  PetscReal value;
} DMFasdgNumber;

/* Saves the mesh, the conditions and coefficients that are not functions, vectors under the names that they have from
   PetscObjectSetName, and numbers such as the time. An older file is replaced only once the new one is whole. */
FASDG_EXTERN PetscErrorCode DMFasdgSave(DM dm, const char filename[], PetscInt vector_count, const Vec vectors[],
                                        PetscInt number_count, const DMFasdgNumber numbers[]);

/* Sets up a new DM from a checkpoint, on any number of ranks, in place of DMSetUp. Call DMSetFromOptions afterwards to
   let options change the problem, and set its functions again. */
FASDG_EXTERN PetscErrorCode DMFasdgLoad(DM dm, const char filename[]);

/* Reads the vector that has the name of v. The DM must have the mesh of the checkpoint. */
FASDG_EXTERN PetscErrorCode DMFasdgLoadVec(DM dm, const char filename[], Vec v);

/* Reads a number. */
FASDG_EXTERN PetscErrorCode DMFasdgLoadNumber(DM dm, const char filename[], const char name[], PetscReal *value);

/* ---- The solvers. A call on a PC of another type does nothing. ---- */

typedef enum { PC_FASMG_INTERPOLATION, PC_FASMG_L2 } PCFasmgProjection;
typedef enum { PC_FASMG_DOUBLE, PC_FASMG_SINGLE } PCFasmgPrecision;
typedef enum { PC_FASMG_NET_AUTO, PC_FASMG_NET_ALWAYS, PC_FASMG_NET_NEVER } PCFasmgSafetyNet;

/* "cs-mg", "fas-mg", "fas-cmg" or "fas-fmg", followed by "-was" or "-scg"; or "default". -pc_fasmg_method */
FASDG_EXTERN PetscErrorCode PCFasmgSetMethod(PC pc, const char method[]);

/* The smoothing steps before and after the coarse correction, and on the finest level between two cycles of
   KSPRICHARDSON. Any may be PETSC_DECIDE. -pc_fasmg_steps */
FASDG_EXTERN PetscErrorCode PCFasmgSetSteps(PC pc, PetscInt pre, PetscInt post, PetscInt crossover);

/* How FAS carries a solution to the parent level. -pc_fasmg_projection */
FASDG_EXTERN PetscErrorCode PCFasmgSetProjection(PC pc, PCFasmgProjection projection);

/* Twice the steps on each coarser level. -pc_fasmg_variable_smoothing */
FASDG_EXTERN PetscErrorCode PCFasmgSetVariableSmoothing(PC pc, PetscBool variable);

/* The precision within a cycle. The solution reaches double accuracy in either. -pc_fasmg_precision */
FASDG_EXTERN PetscErrorCode PCFasmgSetPrecision(PC pc, PCFasmgPrecision precision);

/* When the default method adds algebraic multigrid to its sweeps: once a solve gains too little (the default), always,
   or never. -pc_fasmg_safety_net */
FASDG_EXTERN PetscErrorCode PCFasmgSetSafetyNet(PC pc, PCFasmgSafetyNet net);

/* The overlap as a share of an element, from 0 to below 1. -pc_fdschwarz_overlap */
FASDG_EXTERN PetscErrorCode PCFdschwarzSetOverlap(PC pc, PetscReal overlap);

/* The least number of node layers in the overlap. -pc_fdschwarz_min_layers */
FASDG_EXTERN PetscErrorCode PCFdschwarzSetMinLayers(PC pc, PetscInt layers);

/* Fits each subdomain to its neighbours' sizes and nu (the default), or takes the paper's box. -pc_fdschwarz_fitted */
FASDG_EXTERN PetscErrorCode PCFdschwarzSetFitted(PC pc, PetscBool fitted);

/* At edges of valence 5 or more, takes in the nodes beside the face neighbours too. -pc_fdschwarz_irregular_edges */
FASDG_EXTERN PetscErrorCode PCFdschwarzSetIrregularEdges(PC pc, PetscBool include);

/* Adds exact solves along chains of thin elements. -pc_fdschwarz_chains */
FASDG_EXTERN PetscErrorCode PCFdschwarzSetChains(PC pc, PetscBool chains);

/* Adds a cycle of algebraic multigrid on a low-order matrix. -pc_fdschwarz_low_order */
FASDG_EXTERN PetscErrorCode PCFdschwarzSetLowOrder(PC pc, PetscBool low_order);

/* Leaves the outermost of several layers of overlap uncorrected. -pc_fdschwarz_rim */
FASDG_EXTERN PetscErrorCode PCFdschwarzSetRim(PC pc, PetscBool rim);

/* ---- PCFASMG on an application's own continuous elements, on quadrilaterals or hexahedra. ---- */

/* Collective. Describes the elements of a matrix that has no DMPlex with a PetscFE behind it. Each rank gives its own
   cells, and every cell is given once. The arrays are copied. Call it at any time before set-up, whatever the type of
   the PC; the splits of a PCFIELDSPLIT inherit the elements.

   `nodes` has the reference coordinates of the (degree + 1)^dim Lagrange nodes, as [nodes][dim], in any order and on
   any box. NULL stands for Gauss-Lobatto nodes with the first axis fastest. `rows` has the global row of each unknown,
   as [cells][nodes][components], or a negative number if the matrix has none for it. `vertices` has global numbers
   from 0 for the corners, as [cells][2^dim] with the first axis fastest. `coordinates` has the map of each cell, as
   [cells][(order + 1)^dim][dim], at the reference coordinates `points`. These are given like `nodes`, but NULL stands
   for equally spaced points. For straight cells give order 1, NULL and the corners. */
FASDG_EXTERN PetscErrorCode PCFasmgSetElements(PC pc, PetscInt dim, PetscInt cells, PetscInt components,
                                               PetscInt degree, const PetscReal nodes[], const PetscInt rows[],
                                               const PetscInt vertices[], PetscInt order, const PetscReal points[],
                                               const PetscReal coordinates[]);

/* The constant kappa >= 0 and nu > 0 of the application's matrix, or of its negative. The default for either is
   PETSC_DECIDE, which estimates it in each cell. -pc_fasmg_kappa, -pc_fasmg_diffusivity */
FASDG_EXTERN PetscErrorCode PCFasmgSetCoefficients(PC pc, PetscReal kappa, PetscReal nu);

/* The damping of the Jacobi steps on that matrix, before and after the cycle. The default is PETSC_DECIDE, which takes
   it from an estimate of the largest eigenvalue. -pc_fasmg_jacobi_damping */
FASDG_EXTERN PetscErrorCode PCFasmgSetJacobiDamping(PC pc, PetscReal damping);

#endif
