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

#if defined(FASDG_HAVE_LIBXSMM_2)
enum { FIRST_AVX512 = LIBXSMM_X86_AVX512_VL128_SKX };

static FasdgGeneratedGemm Generate(FasdgPrecision precision, int m, int n, int k, int flags)
{
  const libxsmm_datatype type = precision == FASDG_DOUBLE ? LIBXSMM_DATATYPE_F64 : LIBXSMM_DATATYPE_F32;
  const int transposed = flags & FASDG_GEMM_TRANSPOSE;
  const libxsmm_bitfield form =
      (transposed ? LIBXSMM_GEMM_FLAG_TRANS_B : 0) | (flags & FASDG_GEMM_ADD ? 0 : LIBXSMM_GEMM_FLAG_BETA_0);

  return libxsmm_dispatch_gemm(libxsmm_create_gemm_shape(m, n, k, m, transposed ? n : k, m, type, type, type, type),
                               form, LIBXSMM_GEMM_PREFETCH_NONE);
}
#elif defined(FASDG_HAVE_LIBXSMM)
enum { FIRST_AVX512 = LIBXSMM_X86_AVX512 };

static FasdgGeneratedGemm Generate(FasdgPrecision precision, int m, int n, int k, int flags)
{
  const int form = flags & FASDG_GEMM_TRANSPOSE ? LIBXSMM_GEMM_FLAG_TRANS_B : LIBXSMM_GEMM_FLAG_NONE;
  const int prefetch = LIBXSMM_GEMM_PREFETCH_NONE;
  const libxsmm_blasint lda = m, ldb = flags & FASDG_GEMM_TRANSPOSE ? n : k;
  const double beta = flags & FASDG_GEMM_ADD ? 1 : 0;
  const float beta_single = (float)beta;
  libxsmm_xmmfunction kernel;

  if (precision == FASDG_DOUBLE)
    kernel.dmm = libxsmm_dmmdispatch(m, n, k, &lda, &ldb, &lda, NULL, &beta, &form, &prefetch);
  else kernel.smm = libxsmm_smmdispatch(m, n, k, &lda, &ldb, &lda, NULL, &beta_single, &form, &prefetch);
  return kernel.xmm;
}
#endif

FasdgGemm FasdgGemmMake(FasdgPrecision precision, int m, int n, int k, int flags)
{
  FasdgGemm gemm = {NULL, precision, m, n, k, flags};

#if defined(FASDG_HAVE_LIBXSMM)
  gemm.generated = Generate(precision, m, n, k, flags); /* NULL on processors that LIBXSMM has no generator for */
#endif
  return gemm;
}

const char *FasdgGemmBackend(void)
{
#if defined(FASDG_HAVE_LIBXSMM)
  if (FasdgGemmMake(FASDG_DOUBLE, 2, 4, 2, 0).generated) {
    const int target = libxsmm_get_target_archid();

    if (target < LIBXSMM_X86_AVX2 || target > LIBXSMM_X86_ALLFEAT) return "LIBXSMM";
    return target >= FIRST_AVX512 ? "LIBXSMM, AVX-512" : "LIBXSMM, AVX2";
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

FasdgTensor FasdgTensorMake(FasdgPrecision precision, int dim, int in, int out, int add)
{
  const size_t most = FasdgNodeCount(dim, PetscMax(in, out));
  FasdgTensor t = {.dim = dim, .half = (most * FasdgRealSize(precision) + 63) / 64 * 64};
  int extents[3] = {in, in, FasdgPlanes(dim, in)};

  for (int s = 0; s < FASDG_DIMENSION(dim); s++) {
    const int axis = out < in ? dim - 1 - s : s; /* the last axis fills whole vectors, so it gets the larger block */
    t.stages[s] = FasdgContractionMake(precision, axis, extents, out, add && s == dim - 1);
    t.flops += 2.0 * extents[0] * extents[1] * extents[2] * out;
    extents[axis] = out;
  }
  return t;
}
