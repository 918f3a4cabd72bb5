/* Template: the plain C matrix product. */

static void T(Multiply)(const FasdgGemm *gemm, const void *left, const void *right, void *result)
{
  const Real *restrict a = left, *restrict b = right;
  const int m = gemm->m, transposed = gemm->flags & FASDG_GEMM_TRANSPOSE;
  const int along_k = transposed ? gemm->n : 1, along_n = transposed ? 1 : gemm->k;

  for (int j = 0; j < gemm->n; j++) {
    Real *restrict c = (Real *)result + (size_t)m * j;
    if (!(gemm->flags & FASDG_GEMM_ADD))
      for (int i = 0; i < m; i++) c[i] = 0;
    for (int k = 0; k < gemm->k; k++) {
      const Real factor = b[k * along_k + j * along_n];
      for (int i = 0; i < m; i++) c[i] += a[i + m * k] * factor;
    }
  }
}
