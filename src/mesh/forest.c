#include "mesh/forest.h"
#include <p8est_bits.h>
#include <p8est_communication.h>
#include <p8est_extended.h>

enum { FILLER, MEMBER };

static int *State(p8est_quadrant_t *quadrant)
{
  return quadrant->p.user_data;
}

static void MakeMember(p8est_t *forest, p4est_topidx_t tree, p8est_quadrant_t *quadrant)
{
  *State(quadrant) = MEMBER;
}

static void MakeFiller(p8est_t *forest, p4est_topidx_t tree, p8est_quadrant_t *quadrant)
{
  *State(quadrant) = FILLER;
}

static int IsMember(p8est_t *forest, p4est_topidx_t tree, p8est_quadrant_t *quadrant)
{
  return *State(quadrant) == MEMBER;
}

static int AreFiller(p8est_t *forest, p4est_topidx_t tree, p8est_quadrant_t *family[])
{
  for (int i = 0; i < P8EST_CHILDREN; i++)
    if (*State(family[i]) != FILLER) return 0;
  return 1;
}

/* The trees are not joined: p4est has no orientation for corner neighbours, so links.c finds all neighbours. */
static p8est_connectivity_t *Trees(p4est_topidx_t count)
{
  p8est_connectivity_t *trees = p8est_connectivity_new(0, count, 0, 0, 0, 0);

  for (size_t i = 0; i < (size_t)count * P8EST_FACES; i++) {
    trees->tree_to_tree[i] = (p4est_topidx_t)(i / P8EST_FACES);
    trees->tree_to_face[i] = (int8_t)(i % P8EST_FACES);
  }
  return trees;
}

int FasdgForestMaxDepth(void)
{
  return P8EST_QMAXLEVEL;
}

PetscErrorCode FasdgForestCreate(MPI_Comm comm, PetscInt trees, FasdgForest **forest)
{
  PetscFunctionBegin;
  /* A second start aborts, and the application may have made the first. */
  if (p4est_package_id < 0 || !sc_package_is_registered(p4est_package_id)) p4est_init(NULL, SC_LP_ERROR);
  *forest = p8est_new(comm, Trees((p4est_topidx_t)trees), sizeof(int), MakeMember, NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgForestDerive(FasdgForest *parent, const uint8_t marks[], PetscBool split, FasdgForest **forest)
{
  p8est_t *self = *forest = p8est_copy(parent, 1);

  PetscFunctionBegin;
  self->connectivity = Trees(parent->connectivity->num_trees);
  for (p4est_topidx_t t = self->first_local_tree; marks && t <= self->last_local_tree; t++) {
    sc_array_t *quadrants = &p8est_tree_array_index(self->trees, t)->quadrants;
    for (size_t i = 0; i < quadrants->elem_count; i++) {
      int *state = State(p8est_quadrant_array_index(quadrants, i));
      if (*state == MEMBER && !*marks++) *state = FILLER;
    }
  }
  p8est_coarsen(self, 1, AreFiller, MakeFiller);
  if (split) p8est_refine(self, 0, IsMember, MakeMember);
  p8est_partition(self, 1, IsMember);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FasdgForestDestroy(FasdgForest **forest)
{
  PetscFunctionBegin;
  if (*forest) {
    p8est_connectivity_t *trees = (*forest)->connectivity;
    p8est_destroy(*forest);
    p8est_connectivity_destroy(trees);
    *forest = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int32_t FasdgForestOctants(FasdgForest *forest, FasdgOctant octants[])
{
  int32_t count = 0;

  for (p4est_topidx_t t = forest->first_local_tree; t <= forest->last_local_tree; t++) {
    sc_array_t *quadrants = &p8est_tree_array_index(forest->trees, t)->quadrants;
    for (size_t i = 0; i < quadrants->elem_count; i++) {
      p8est_quadrant_t *q = p8est_quadrant_array_index(quadrants, i);
      const int shift = P8EST_MAXLEVEL - q->level;
      if (*State(q) != MEMBER) continue;
      if (octants) octants[count] = (FasdgOctant){t, {q->x >> shift, q->y >> shift, q->z >> shift}};
      count++;
    }
  }
  return count;
}

PetscMPIInt FasdgForestOwner(FasdgForest *forest, int depth, const FasdgOctant *octant)
{
  const int shift = P8EST_MAXLEVEL - depth;
  const p8est_quadrant_t q = {
      .x = octant->x[0] << shift, .y = octant->x[1] << shift, .z = octant->x[2] << shift, .level = (int8_t)depth};

  return p8est_comm_find_owner(forest, octant->tree, &q, forest->mpirank);
}
