/* The user's own problem, from options. A case owns its settings, which are read once. The first DM binds them to its
   regions, which adaptation does not change. Each DM then gets the terms, which point back into the case. */
#ifndef FASDG_DRIVER_CASE_H
#define FASDG_DRIVER_CASE_H

#include "formula.h"

/* What an option sets: in a material, and from KEY_VALUE on a boundary. */
typedef enum {
  KEY_DIFFUSIVITY,
  KEY_XX,
  KEY_YY,
  KEY_ZZ,
  KEY_XY,
  KEY_XZ,
  KEY_YZ,
  KEY_KAPPA,
  KEY_CAPACITY,
  KEY_SOURCE,
  KEY_VALUE,
  KEY_FLUX,
  KEY_TRANSFER,
  KEY_RADIATION,
  KEY_AMBIENT,
  KEYS
} Key;

typedef struct {
  char *option, *name; /* -material_NAME_KEY and its NAME */
  Key key;
  Formula *formula;
  PetscInt reach; /* how many regions it names; the setting of the least reach wins */
} Setting;

typedef struct {
  PetscInt number, reach;
  char name[256], list[256]; /* the list selects the region, and with a reach above 1 its overlaps too */
  const Setting *settings[KEYS];
} Region;

/* In the order to set them in: overlaps come after the sets that hold them. */
typedef struct {
  PetscInt count;
  Region *regions;
} Regions;

/* The library's coefficients, and then its boundary terms. */
enum { TERM_DATA = DM_FASDG_DIFFUSIVITY_FACTOR + 1, TERM_ALPHA, TERM_LOSS, TERMS };

typedef struct {
  Case *custom;
  int index;
  unsigned uses; /* the variables, in any region */
} Term;

/* An array of groups of numbers. */
typedef struct {
  PetscInt count, numbers; /* the tuples are counted once the dimension is known */
  PetscReal *values;
} Tuples;

struct Case {
  Problem *problem; /* its owner */
  PetscInt count;
  Setting *settings;
  Formula *initial, *exact;
  Tuples probes, point_sources;
  Regions materials, boundaries;
  Term terms[TERMS];
  Vec nodes[4]; /* x, y, z and the material's place, on the present DM; made when first needed */
  PetscErrorCode (*steady)(SNES, Vec, Vec, void *), (*unsteady)(TS, PetscReal, Vec, Vec, Vec, void *); /* the DM's */
  void *context;
};

/* case_file.c */

/* Lets "fasdg NAME.yaml" stand for "fasdg -options_file_yaml NAME.yaml". Call it before PETSc starts. */
void TakeCaseFile(int *argc, char ***argv);

/* A mesh file that is not in the working folder may lie beside the YAML file. */
PetscErrorCode FindMeshBesideCase(MPI_Comm comm);

/* case_options.c */

/* Creates the case of a custom problem. For another kind, refuses the options of a case. */
PetscErrorCode CaseSetFromOptions(MPI_Comm comm, Problem *problem);
PetscErrorCode CaseDestroy(Case **custom);

/* The options of a case that name no region. */
enum { INITIAL, EXACT, PROBE, POINT_SOURCE, WHOLES };
extern const char *const whole_options[WHOLES];

/* The first option of a case in the database that nothing has read, without its dash; or NULL. With a name, only that
   one counts. It stays unread. */
PetscErrorCode CaseFindUnread(const char name[], const char **found);

/* Gives each probe and point source its three coordinates. It needs the problem's dimension. */
PetscErrorCode CaseGroupPoints(Case *c);

/* case_regions.c */

PetscErrorCode CaseBind(Case *custom, DM dm);
const Region *RegionsFind(const Regions *regions, DMFasdgRegion id);

/* The word for a region in a list: its name, or else its number. */
void RegionSpell(DMFasdgRegion id, char word[256]);

/* case_terms.c */

/* Gives the problem's DM all terms, in place of any that it has. */
PetscErrorCode CaseAttach(Case *custom);

/* Brings the DM's terms to a time. The context is the case. */
DMFasdgTimeFunction CaseSetTime;

PetscReal TermValue(const Term *term, const Region *region, int component, const PetscReal variables[VARIABLES]);

/* case_nodal.c */

/* The values of a term of the materials at the nodes, for the solution u. */
PetscErrorCode CaseSample(Case *custom, int term, Vec u, Vec values);
PetscErrorCode CaseForgetNodes(Case *custom);

/* The library takes a tensor and a capacity that do not depend on u. If they do, this lets each residual of a SNES, or
   of a TS if one is given, set them anew. The Jacobian lacks their derivatives. */
PetscErrorCode CaseLagTerms(Case *custom, SNES snes, TS ts);

/* case_text.c */

/* The options of the case, as numbers for a checkpoint. Leaves room for others in front. Free it with PetscFree. */
PetscErrorCode CasePack(const Case *custom, PetscInt room, PetscInt *count, DMFasdgNumber *numbers[]);

/* Puts those of a checkpoint into the database, unless they are there. */
PetscErrorCode CaseUnpack(DM dm, const char filename[]);

/* outcome.c */

/* Probes outside the mesh should not cost a whole solve. */
PetscErrorCode CaseCheckProbes(const Case *custom);
PetscErrorCode OutcomeCompute(Case *custom, Vec u, PetscBool converged, Outcome *outcome);

/* The library drops the part of a load that a singular problem cannot take, so its solution would be another's. */
PetscErrorCode OutcomeCheckBalance(const Outcome *outcome, const System *system);
PetscErrorCode OutcomeDestroy(Outcome *outcome);

#endif
