/* Template: the solves on the subdomains. */
#include "kernel/rows.h"

/* The reciprocal eigenvalues of a model. A zero one is dropped. */
static void T(Invert)(const FasdgSchwarz *s, FasdgPrecision precision, int32_t number, void *result)
{
  const FasdgModel *model = FasdgTableKey(&s->models, number);
  const PetscReal unit = precision == FASDG_SINGLE ? 1 / s->op->equation.scale : 1;
  const int m = s->m, plane = m * m;
  Real values[3][3 * FASDG_MAX_NODES], *inverse = result;

  for (int a = 0; a < 3; a++) {
    const PetscReal *eigenvalues = s->eigen + model->span[a] * FasdgSchwarzEigenSize(s) + 4 * plane;
    for (int i = 0; i < m; i++) values[a][i] = (Real)(unit * (model->g[a] * eigenvalues[i] + (a ? 0 : model->g[3])));
  }
  Real *sums = inverse + (m - 1) * plane; /* the last plane is written last */
  for (int j = 0; j < m; j++) FASDG_PIECES(m, PIECE(sums, i + m * j) = PIECE(values[0], i) + values[1][j]);
  const Real least = sums[0] + values[2][0], first = sums[0];
  for (int k = 0; k < m; k++) {
    sums[0] = k || least != 0 ? first : 1;
    FASDG_PIECES(plane, PIECE(inverse, i + plane * k) = 1 / (PIECE(sums, i) + values[2][k]));
  }
  if (least == 0) inverse[0] = 0;
}

/* Each row of a subdomain runs through three elements. Gathers all rows, or adds them back. */
FASDG_INLINE void T(MoveRows)(int n, int layers, int gather, const FasdgRowSource *rows, Real *const elements[],
                              Real *box)
{
  const int m = n + 2 * layers;

  for (int row = 0; row < m * m; row++, box += m) {
    Real *const *three = elements + rows[row].direction;
    Real *left = three[0] + rows[row].offset + n - layers, *centre = three[1] + rows[row].offset;
    Real *right = three[2] + rows[row].offset;
    if (gather) {
      T(RowCopy)(layers, left, box);
      T(RowCopy)(n, centre, box + layers);
      T(RowCopy)(layers, right, box + layers + n);
    } else {
      T(RowAdd)(layers, box, left);
      T(RowAdd)(n, box + layers, centre);
      T(RowAdd)(layers, box + layers + n, right);
    }
  }
}

FASDG_INLINE void T(MoveSized)(int n, const FasdgSchwarz *s, int gather, Real *const elements[], Real *box)
{
  if (s->layers == 1) T(MoveRows)(n, 1, gather, s->rows, elements, box);
  else if (s->layers == 2) T(MoveRows)(n, 2, gather, s->rows, elements, box);
  else if (s->layers == 3) T(MoveRows)(n, 3, gather, s->rows, elements, box);
  else T(MoveRows)(n, s->layers, gather, s->rows, elements, box);
}

FASDG_INLINE void T(MovePatch)(const FasdgSchwarz *s, int gather, const FasdgPatch *patch, Real *element, Real *box)
{
  const int m = s->m;
  const Real share = 1 / (Real)patch->share;
  int stride[3];

  element += FasdgTurnStrides(patch->turn, s->op->level->basis.n, stride);
  element += patch->from[0] * stride[0] + patch->from[1] * stride[1] + patch->from[2] * stride[2];
  box += patch->to[0] + m * (patch->to[1] + m * patch->to[2]);
  /* The longest axis runs innermost. */
  const int a = patch->extent[0] >= patch->extent[1] && patch->extent[0] >= patch->extent[2] ? 0
                : patch->extent[1] >= patch->extent[2]                                       ? 1
                                                                                             : 2;
  const int b = (a + 1) % 3, c = (a + 2) % 3, step[3] = {1, m, m * m}, length = patch->extent[a];
  for (int k = 0; k < patch->extent[c]; k++)
    for (int j = 0; j < patch->extent[b]; j++) {
      Real *node = element + j * stride[b] + k * stride[c], *place = box + j * step[b] + k * step[c];
      for (int i = 0; i < length; i++, node += stride[a], place += step[a]) {
        if (gather) *place += share * *node;
        else *node += share * *place;
      }
    }
}

/* Gathers a subdomain from the owned and ghost arrays, or adds it to them. `nothing` stands for missing neighbours. */
FASDG_INLINE void T(Move)(const FasdgSchwarz *s, int gather, const FasdgSubdomain *subdomain, Real *owned, Real *ghosts,
                          Real *nothing, Real *box)
{
  const FasdgGrid *grid = s->op->level->grid;
  const int32_t active = grid->active, local = FasdgGridLocal(grid);
  const size_t N = s->op->level->nodes;
  Real *elements[FASDG_DIRECTIONS];

  for (int d = 0; d < FASDG_DIRECTIONS; d++) {
    const int32_t e = subdomain->neighbour[d];
    elements[d] = (uint32_t)e < (uint32_t)active ? owned + e * N : e < 0 ? nothing : ghosts + (e - local) * N;
  }
  FASDG_SIZED(T(MoveSized), s->op->level->basis.n, s, gather, elements, box);
  for (int32_t i = 0; i < subdomain->patches; i++) {
    const FasdgPatch *patch = s->patches + subdomain->first_patch + i;
    const int32_t e = patch->neighbour;
    T(MovePatch)(s, gather, patch, e < active ? owned + e * N : ghosts + (e - local) * N, box);
  }
}

static void T(Subdomains)(void *context, int32_t begin, int32_t end)
{
  const Sweep *sweep = context;
  const FasdgSchwarz *s = sweep->schwarz;
  const struct FasdgSchwarzArrays *arrays = s->arrays + sweep->precision;
  const struct FasdgHaloBuffers *ghosts = s->halo->buffers + sweep->precision;
  const int plane = s->m * s->m, to_modes = sweep->transpose ? 3 : 1, to_nodes = sweep->transpose ? 0 : 2;
  const size_t size = BoxSize(s);
  const Real alpha = (Real)sweep->alpha;
  Real *box = FasdgAligned(arrays->work), *other = box + size, *computed = other + size;
  int32_t last = -1;

  for (const FasdgSubdomain *subdomain = s->subdomains + begin; subdomain < s->subdomains + end; subdomain++) {
    const FasdgModel *model = FasdgTableKey(&s->models, subdomain->model);
    const Real *eigen[3], *inverse = computed;
    for (int a = 0; a < 3; a++) eigen[a] = (const Real *)arrays->eigen + model->span[a] * FasdgSchwarzEigenSize(s);
    if (arrays->inverses) inverse = (const Real *)FasdgAligned(arrays->inverses) + subdomain->model * size;
    else if (subdomain->model != last) T(Invert)(s, sweep->precision, last = subdomain->model, computed);

    T(Move)(s, 1, subdomain, (Real *)sweep->r, ghosts->in, arrays->zeros, box);
    FasdgContract(&arrays->along[0], eigen[0] + to_modes * plane, box, other);
    FasdgContract(&arrays->along[1], eigen[1] + to_modes * plane, other, box);
    FasdgContract(&arrays->along[2], eigen[2] + to_modes * plane, box, other);
    FASDG_PIECES((int)size, PIECE(other, i) *= alpha * PIECE(inverse, i));
    FasdgContract(&arrays->along[2], eigen[2] + to_nodes * plane, other, box);
    FasdgContract(&arrays->along[1], eigen[1] + to_nodes * plane, box, other);
    FasdgContract(&arrays->along[0], eigen[0] + to_nodes * plane, other, box);
    T(Move)(s, 0, subdomain, sweep->u, ghosts->out, arrays->dump, box);
  }
}
