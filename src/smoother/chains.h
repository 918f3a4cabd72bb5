/* Solves along chains of thin elements.

   Thin elements that are joined through their large faces form a chain. An error that is smooth along it and rough
   across it escapes both the subdomains and the coarse levels. So each chain is solved exactly for the functions that
   are continuous and piecewise linear along it, and of full degree across it. Their unknowns are the nodes of the large
   faces. Where a chain meets a thicker element, it takes in that element's face nodes, which the penalty ties to it.

   A chain may cross trees, ranks and periodic boundaries, and close on itself. One of its ranks solves it. */
#ifndef FASDG_CHAINS_H
#define FASDG_CHAINS_H

#include "operator/operator.h"
#include "smoother/tridiagonal.h"

/* A large face as one element has it: its nodes in the order that both sides agree on, and the stride into the element.
 */
typedef struct {
  FasdgFaceNodes nodes;
  int inward;
} FasdgChainFace;

/* An element's part in a chain: two faces if it is thin, and one if it is the thick element at an end. */
typedef struct {
  int32_t element;
  int count;
  unsigned joined; /* a bit for each face of the element through which the chain goes on */
  FasdgChainFace faces[2];
} FasdgChainLink;

/* Starts as {0}. */
typedef struct {
  const FasdgLevel *level;
  PetscInt64 thin;             /* the thin elements of all ranks */
  int32_t kept, sent, arrived; /* links: of this rank's elements that it solves or sends, and of other ranks' */
  FasdgChainLink *links;       /* [kept + sent] */
  int32_t (*rows)[2];          /* [kept + arrived] of the faces in the systems; -1 for none */
  PetscSF route;               /* from the links that are sent to those that arrive */
  MPI_Datatype values_type;
  FasdgTridiagonal systems;
  PetscReal *values, *unknowns, *work; /* [kept + sent + arrived][2] faces, [rows] faces, and two elements */
} FasdgChains;

/* The axis along which an element is thin, or -1. */
int FasdgThinAxis(const FasdgElementShape *shape);

/* Collective. Finds the chains and factorises them. */
PetscErrorCode FasdgChainsCreate(FasdgOperator *op, FasdgChains *chains);
PetscErrorCode FasdgChainsClear(FasdgChains *chains);

/* Collective. Adds alpha times the chains' corrections to u. */
PetscErrorCode FasdgChainsAdd(FasdgChains *chains, FasdgPrecision precision, PetscReal alpha, const void *r, void *u);

/* Collective. The part of FasdgChainsCreate that needs only the mesh: the links, their route, and the empty systems. */
PetscErrorCode FasdgChainsFind(const FasdgOperator *op, FasdgChains *chains);

#endif
