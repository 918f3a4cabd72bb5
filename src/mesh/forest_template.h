/* Template: a forest in p4est's names, which p4est_to_p8est.h turns into those of three dimensions. */

#ifdef P4_TO_P8
  #define HEIGHT(quadrant) ((quadrant)->z)
#else
  #define HEIGHT(quadrant) 0
#endif

enum { FILLER, MEMBER };

static int *State(p4est_quadrant_t *quadrant)
{
  return quadrant->p.user_data;
}

static void MakeMember(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *quadrant)
{
  *State(quadrant) = MEMBER;
}

static void MakeFiller(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *quadrant)
{
  *State(quadrant) = FILLER;
}

static int IsMember(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *quadrant)
{
  return *State(quadrant) == MEMBER;
}

static int AreFiller(p4est_t *forest, p4est_topidx_t tree, p4est_quadrant_t *family[])
{
  for (int i = 0; i < P4EST_CHILDREN; i++)
    if (*State(family[i]) != FILLER) return 0;
  return 1;
}

/* The trees are not joined: p4est has no orientation for corner neighbours, so links.c finds all neighbours. */
static p4est_connectivity_t *Trees(p4est_topidx_t count)
{
#ifdef P4_TO_P8
  p4est_connectivity_t *trees = p4est_connectivity_new(0, count, 0, 0, 0, 0);
#else
  p4est_connectivity_t *trees = p4est_connectivity_new(0, count, 0, 0);
#endif

  for (size_t i = 0; i < (size_t)count * P4EST_FACES; i++) {
    trees->tree_to_tree[i] = (p4est_topidx_t)(i / P4EST_FACES);
    trees->tree_to_face[i] = (int8_t)(i % P4EST_FACES);
  }
  return trees;
}

static void *Create(MPI_Comm comm, PetscInt trees)
{
  /* A second start aborts, and the application may have made the first. */
  if (p4est_package_id < 0 || !sc_package_is_registered(p4est_package_id)) p4est_init(NULL, SC_LP_ERROR);
  return p4est_new(comm, Trees((p4est_topidx_t)trees), sizeof(int), MakeMember, NULL);
}

static void *Derive(void *original, const uint8_t marks[], PetscBool split)
{
  p4est_t *parent = original, *self = p4est_copy(parent, 1);

  self->connectivity = Trees(parent->connectivity->num_trees);
  for (p4est_topidx_t t = self->first_local_tree; marks && t <= self->last_local_tree; t++) {
    sc_array_t *quadrants = &p4est_tree_array_index(self->trees, t)->quadrants;
    for (size_t i = 0; i < quadrants->elem_count; i++) {
      int *state = State(p4est_quadrant_array_index(quadrants, i));
      if (*state == MEMBER && !*marks++) *state = FILLER;
    }
  }
  p4est_coarsen(self, 1, AreFiller, MakeFiller);
  if (split) p4est_refine(self, 0, IsMember, MakeMember);
  p4est_partition(self, 1, IsMember);
  return self;
}

static void Destroy(void *self)
{
  p4est_connectivity_t *trees = ((p4est_t *)self)->connectivity;

  p4est_destroy(self);
  p4est_connectivity_destroy(trees);
}

static int32_t Octants(void *self, FasdgOctant octants[])
{
  p4est_t *forest = self;
  int32_t count = 0;

  for (p4est_topidx_t t = forest->first_local_tree; t <= forest->last_local_tree; t++) {
    sc_array_t *quadrants = &p4est_tree_array_index(forest->trees, t)->quadrants;
    for (size_t i = 0; i < quadrants->elem_count; i++) {
      p4est_quadrant_t *q = p4est_quadrant_array_index(quadrants, i);
      const int shift = P4EST_MAXLEVEL - q->level;
      if (*State(q) != MEMBER) continue;
      if (octants) octants[count] = (FasdgOctant){t, {q->x >> shift, q->y >> shift, HEIGHT(q) >> shift}};
      count++;
    }
  }
  return count;
}

static PetscMPIInt Owner(void *self, int depth, const FasdgOctant *octant)
{
  const int shift = P4EST_MAXLEVEL - depth;
  p4est_quadrant_t q = {.x = octant->x[0] << shift, .y = octant->x[1] << shift, .level = (int8_t)depth};

#ifdef P4_TO_P8
  q.z = octant->x[2] << shift;
#endif
  return p4est_comm_find_owner(self, octant->tree, &q, ((p4est_t *)self)->mpirank);
}
