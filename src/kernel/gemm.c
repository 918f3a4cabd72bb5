#include "kernel/gemm.h"
#if defined(FASDG_HAVE_LIBXSMM)
  #include <libxsmm.h>
#endif

#define FASDG_TEMPLATE "kernel/gemm_template.h"
#include "kernel/instantiate.h"

void FasdgGemmPlain(const FasdgGemm *gemm, const void *a, const void *b, void *c)
{
  FASDG_TYPED(Multiply, gemm->precision)(gemm, a, b, c);
}

FasdgGemm FasdgGemmMake(FasdgPrecision precision, int m, int n, int k, int flags)
{
  FasdgGemm gemm = {NULL, precision, m, n, k, flags};

#if defined(FASDG_HAVE_LIBXSMM)
  const int form = flags & FASDG_GEMM_TRANSPOSE ? LIBXSMM_GEMM_FLAG_TRANS_B : LIBXSMM_GEMM_FLAG_NONE;
  const int prefetch = LIBXSMM_GEMM_PREFETCH_NONE;
  const libxsmm_blasint lda = m, ldb = flags & FASDG_GEMM_TRANSPOSE ? n : k;
  const double beta = flags & FASDG_GEMM_ADD ? 1 : 0;
  const float beta_single = (float)beta;
  libxsmm_xmmfunction kernel;

  /* It gives NULL on processors that it has no generator for. */
  if (precision == FASDG_DOUBLE)
    kernel.dmm = libxsmm_dmmdispatch(m, n, k, &lda, &ldb, &lda, NULL, &beta, &form, &prefetch);
  else kernel.smm = libxsmm_smmdispatch(m, n, k, &lda, &ldb, &lda, NULL, &beta_single, &form, &prefetch);
  gemm.generated = kernel.xmm;
#endif
  return gemm;
}

const char *FasdgGemmBackend(void)
{
#if defined(FASDG_HAVE_LIBXSMM)
  if (FasdgGemmMake(FASDG_DOUBLE, 2, 4, 2, 0).generated) {
    const int target = libxsmm_get_target_archid();
    return target >= LIBXSMM_X86_AVX512 ? "LIBXSMM, AVX-512" : target >= LIBXSMM_X86_AVX2 ? "LIBXSMM, AVX2" : "LIBXSMM";
  }
#endif
  return "plain C";
}

FasdgContraction FasdgContractionMake(FasdgPrecision precision, int axis, const int extents[3], int out, int add)
{
  const int flags = add ? FASDG_GEMM_ADD : 0, in = extents[axis];
  const int rows = axis == 1 ? extents[0] : extents[0] * extents[1];
  const size_t row = rows * FasdgRealSize(precision);
  FasdgContraction c = {
      .axis = axis, .planes = axis == 1 ? extents[2] : 1, .in_plane = row * in, .out_plane = row * out};

  if (axis == 0) c.gemm = FasdgGemmMake(precision, out, extents[1] * extents[2], in, flags);
  else c.gemm = FasdgGemmMake(precision, rows, out, in, flags | FASDG_GEMM_TRANSPOSE);
  return c;
}

FasdgTensor FasdgTensorMake(FasdgPrecision precision, int in, int out, int add)
{
  const size_t most = PetscMax(in, out);
  FasdgTensor t = {.half = (most * most * most * FasdgRealSize(precision) + 63) / 64 * 64};
  int extents[3] = {in, in, in};

  for (int s = 0; s < 3; s++) {
    const int axis = out < in ? 2 - s : s; /* the last axis fills whole vectors, so it gets the larger block */
    t.stages[s] = FasdgContractionMake(precision, axis, extents, out, add && s == 2);
    t.flops += 2.0 * extents[0] * extents[1] * extents[2] * out;
    extents[axis] = out;
  }
  return t;
}
