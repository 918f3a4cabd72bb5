/* From the user's coefficients, by material, function or nodal values, to the operators of all levels. All functions
   that return an error code are collective. */
#ifndef FASDG_COEFFICIENTS_H
#define FASDG_COEFFICIENTS_H

#include "problem/problem.h"

typedef struct {
  const char *name; /* in messages */
  size_t components;
  PetscReal initial[6];
  FasdgChange change;
} FasdgCoefficientKind;

extern const FasdgCoefficientKind FasdgCoefficientKinds[FASDG_COEFFICIENTS];

/* Whether it is a function or nodal. */
static inline PetscBool FasdgCoefficientIsField(const FasdgProblem *problem, DMFasdgCoefficient c)
{
  return (PetscBool)(problem->nodal[c] || FASDG_GIVEN(problem->data.functions[c]));
}

PetscBool FasdgCoefficientIsDefault(const FasdgProblem *problem, DMFasdgCoefficient c);

/* NULL if these values, which lie `apart`, are in the coefficient's range, and else what they must be. */
const char *FasdgCoefficientFlaw(int dim, DMFasdgCoefficient c, const PetscReal values[], size_t apart);

/* Its values as [components][the leaves' nodes]. Those of nu and the source are not checked. */
PetscErrorCode FasdgCoefficientSample(const FasdgProblem *problem, DMFasdgCoefficient c, PetscReal values[]);

/* One component on all levels, which must have arrays. Twigs get averages, and frozen elements their parents' values if
   asked. */
PetscErrorCode FasdgSpreadAverages(FasdgProblem *problem, const PetscReal leaves[], PetscBool frozen,
                                   const FasdgField levels[]);

/* Gives every operator its scalar nu. */
PetscErrorCode FasdgProblemSpreadNu(FasdgProblem *problem);

/* Then its medium. The tensor's size, the geometric mean of its eigenvalues, goes into nu. */
PetscErrorCode FasdgProblemSpreadTensor(FasdgProblem *problem);

/* Replaces those of an element's N tensors, whose components lie `apart`, that interpolation has made indefinite. */
void FasdgMendTensors(int dim, size_t N, size_t apart, PetscReal tensors[]);

/* Brings `kappa` and `held` up to date, and the capacity if there is a shift. */
PetscErrorCode FasdgProblemSpreadKappa(FasdgProblem *problem);

/* The constant part of kappa, with the shift. */
PetscReal FasdgProblemConstantKappa(const FasdgProblem *problem);

/* Whether there is a rest. */
static inline PetscBool FasdgProblemKappaVaries(const FasdgProblem *problem)
{
  return (PetscBool)(problem->kappa.varies || (problem->data.shift != 0 && problem->capacity.varies));
}

/* Its values at so many nodes of a level, from `first` on. */
void FasdgProblemVaryingKappa(const FasdgProblem *problem, int l, size_t first, size_t count, PetscReal values[]);

/* Gives a level's operator that rest as its reaction. */
PetscErrorCode FasdgProblemSetReaction(FasdgProblem *problem, int l);

/* Gives it its walls: the faces that have a function for alpha or a loss, and in an anisotropic medium all Robin ones.
 */
PetscErrorCode FasdgProblemSetWalls(FasdgProblem *problem, int l);

/* Not collective. Sets a wall from alpha at the nodes of its face. */
void FasdgWallSet(FasdgWalls *walls, int32_t wall, const FasdgFaceGeometry *g, const PetscReal alpha[]);

PetscErrorCode FasdgWallsCopy(const FasdgOperator *from, FasdgOperator *to);

#endif
