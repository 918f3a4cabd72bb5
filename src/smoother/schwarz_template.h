/* Template: gathers the subdomains and adds their corrections back. */
#include "kernel/rows.h"

/* Each row of a subdomain runs through three elements. Gathers all rows, or adds them back. */
FASDG_INLINE void T(MoveRows)(int n, int layers, int planes, int gather, const FasdgRowSource *rows,
                              Real *const elements[], Real *box)
{
  const int m = n + 2 * layers, padding = FasdgSubdomainPlane(m) - m * m;

  for (int k = 0; k < planes; k++, box += padding)
    for (int j = 0; j < m; j++, rows++, box += m) {
      Real *const *three = elements + rows->direction;
      Real *left = three[0] + rows->offset + n - layers, *centre = three[1] + rows->offset,
           *right = three[2] + rows->offset;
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
  if (s->layers == 1) T(MoveRows)(n, 1, s->planes, gather, s->rows, elements, box);
  else if (s->layers == 2) T(MoveRows)(n, 2, s->planes, gather, s->rows, elements, box);
  else if (s->layers == 3) T(MoveRows)(n, 3, s->planes, gather, s->rows, elements, box);
  else T(MoveRows)(n, s->layers, s->planes, gather, s->rows, elements, box);
}

FASDG_INLINE void T(MovePatch)(const FasdgSchwarz *s, int gather, const FasdgPatch *patch, Real *element, Real *box)
{
  const int step[3] = {1, s->m, FasdgSubdomainPlane(s->m)};
  const Real share = 1 / (Real)patch->share;
  int stride[3];

  element += FasdgOrientationStrides(patch->orientation, s->op->level->basis.n, stride);
  element += patch->from[0] * stride[0] + patch->from[1] * stride[1] + patch->from[2] * stride[2];
  box += patch->to[0] + step[1] * patch->to[1] + step[2] * patch->to[2];
  /* The longest axis runs innermost. */
  const int a = patch->extent[0] >= patch->extent[1] && patch->extent[0] >= patch->extent[2] ? 0
                : patch->extent[1] >= patch->extent[2]                                       ? 1
                                                                                             : 2;
  const int b = (a + 1) % 3, c = (a + 2) % 3, length = patch->extent[a];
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

  for (int d = FasdgFirstDirection(s->dim); d < FasdgEndDirection(s->dim); d++) {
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
  const FasdgSweep *sweep = context;
  const FasdgSchwarz *s = sweep->schwarz;
  const struct FasdgSchwarzArrays *arrays = s->arrays + sweep->precision;
  const struct FasdgHaloBuffers *ghosts = s->halo->buffers + sweep->precision;
  const size_t N = s->op->level->nodes;
  Real *box = FasdgAligned(arrays->work), *work = box + FasdgSubdomainWork(s);

  for (int32_t i = begin; i < end; i++) {
    const FasdgSubdomain *subdomain = s->subdomains + i;
    const size_t next = s->subdomains[PetscMin(i + 2, end - 1)].neighbour[FASDG_CENTRE] * N;
    const void *const ahead[2] = {(const Real *)sweep->r + next, (Real *)sweep->u + next};
    if (subdomain->model < 0) continue;
    T(Move)(s, 1, subdomain, (Real *)sweep->r, ghosts->in, arrays->zeros, box);
    FasdgSubdomainCorrect(s, sweep->precision, subdomain->model, sweep->transpose, sweep->alpha, box, work, ahead);
    T(Move)(s, 0, subdomain, sweep->u, ghosts->out, arrays->dump, box);
  }
}

/* Adds each subdomain's weights in place of its correction. */
static void T(Cover)(void *context, int32_t begin, int32_t end)
{
  const FasdgSweep *sweep = context;
  const FasdgSchwarz *s = sweep->schwarz;
  const struct FasdgSchwarzArrays *arrays = s->arrays + sweep->precision;
  const int m = s->m, plane = FasdgSubdomainPlane(m);
  Real *box = FasdgAligned(arrays->work);

  for (const FasdgSubdomain *subdomain = s->subdomains + begin; subdomain < s->subdomains + end; subdomain++) {
    if (subdomain->model < 0) continue;
    const FasdgModel *model = FasdgTableKey(&s->models, subdomain->model);
    const PetscReal *w[3] = {[2] = &(PetscReal){1}};
    for (int a = 0; a < 2 || a < s->dim; a++) w[a] = s->eigen + (model->span[a] + 1) * FasdgSchwarzEigenSize(s) - m;
    for (int k = 0; k < s->planes; k++)
      for (int j = 0; j < m; j++)
        for (int i = 0; i < m; i++) box[i + m * j + plane * k] = (Real)(w[0][i] * w[1][j] * w[2][k]);
    T(Move)(s, 0, subdomain, sweep->u, s->halo->buffers[sweep->precision].out, arrays->dump, box);
  }
}
