/* Small matrix products of a fixed shape, and the tensor contractions made of them. Matrices are stored by columns. */
#ifndef FASDG_GEMM_H
#define FASDG_GEMM_H

#include "kernel/precision.h"

#if defined(FASDG_HAVE_LIBXSMM_2)
  #include <libxsmm_typedefs.h>
typedef libxsmm_gemmfunction FasdgGeneratedGemm;
#else
typedef void (*FasdgGeneratedGemm)(const void *a, const void *b, void *c, ...);
#endif

enum { FASDG_GEMM_ADD = 1, FASDG_GEMM_TRANSPOSE = 2 };

/* C = A B, with A m by k and C m by n. The flags make that C += and B^T. */
typedef struct {
  FasdgGeneratedGemm generated; /* by LIBXSMM, or NULL */
  FasdgPrecision precision;
  int m, n, k, flags;
} FasdgGemm;

FasdgGemm FasdgGemmMake(FasdgPrecision precision, int m, int n, int k, int flags);

/* The same product in plain C. */
void FasdgGemmPlain(const FasdgGemm *gemm, const void *a, const void *b, void *c);

/* "LIBXSMM" with its instruction set, or "plain C". */
const char *FasdgGemmBackend(void);

static inline void FasdgGemmRun(const FasdgGemm *gemm, const void *a, const void *b, void *c)
{
  if (!gemm->generated) {
    FasdgGemmPlain(gemm, a, b, c);
    return;
  }
#if defined(FASDG_HAVE_LIBXSMM_2)
  libxsmm_gemm_param operands; /* a plain product reads no other field */

  operands.a.primary = (void *)a;
  operands.b.primary = (void *)b;
  operands.c.primary = c;
  gemm->generated(&operands);
#else
  gemm->generated(a, b, c);
#endif
}

/* A matrix with `out` rows and `in` columns, applied along one axis of a block of nodes. */
typedef struct {
  FasdgGemm gemm;
  int axis, planes;
  size_t in_plane, out_plane; /* bytes */
} FasdgContraction;

/* The block has the given extents, first axis fastest, and the one along the axis becomes `out`. */
FasdgContraction FasdgContractionMake(FasdgPrecision precision, int axis, const int extents[3], int out, int add);

static inline void FasdgContract(const FasdgContraction *c, const void *matrix, const void *in, void *out)
{
  if (c->axis == 0) FasdgGemmRun(&c->gemm, matrix, in, out);
  else
    for (int k = 0; k < c->planes; k++)
      FasdgGemmRun(&c->gemm, (const char *)in + k * c->in_plane, matrix, (char *)out + k * c->out_plane);
}

/* The Kronecker product of one such matrix for each axis, from in^dim to out^dim nodes. */
typedef struct {
  int dim;
  FasdgContraction stages[3];
  size_t half; /* bytes of the work space, which must be twice as large */
  PetscLogDouble flops;
} FasdgTensor;

FasdgTensor FasdgTensorMake(FasdgPrecision precision, int dim, int in, int out, int add);

/* The result may replace the input. */
static inline void FasdgTensorApply(const FasdgTensor *t, const void *const matrices[3], const void *in, void *work,
                                    void *out)
{
  for (int s = 0; s < t->dim; s++) {
    void *to = s == t->dim - 1 ? out : (char *)work + s * t->half;
    FasdgContract(&t->stages[s], matrices[t->stages[s].axis], in, to);
    in = to;
  }
}

#endif
