/* Template: see array.h. Sums run in blocks, so that single precision loses no digits on long arrays. */

static void T(Import)(size_t n, double a, const double *restrict x, void *to)
{
  Real *restrict y = to;
  for (size_t i = 0; i < n; i++) y[i] = (Real)(a * x[i]);
}

static void T(Export)(size_t n, double a, const void *from, double b, double *restrict y)
{
  const Real *restrict x = from;
  if (b == 0)
    for (size_t i = 0; i < n; i++) y[i] = a * (double)x[i];
  else
    for (size_t i = 0; i < n; i++) y[i] = a * (double)x[i] + b * y[i];
}

static void T(Update)(size_t n, double a, const void *from, double b, void *to)
{
  const Real *restrict x = from;
  Real *restrict y = to;
  for (size_t i = 0; i < n; i++) y[i] = (Real)a * x[i] + (Real)b * y[i];
}

static void T(Shift)(size_t n, double a, void *to)
{
  Real *y = to;
  for (size_t i = 0; i < n; i++) y[i] += (Real)a;
}

static double T(Sum)(size_t n, const void *from)
{
  const Real *x = from;
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (size_t i = 0; i < n; i++) sum += (double)x[i];
  return sum;
}

static void T(Dots)(size_t n, const void *first, const void *second, const void *third, double dots[2])
{
  const Real *x = first, *y = second, *z = third;

  dots[0] = dots[1] = 0;
  for (size_t begin = 0; begin < n; begin += BLOCK) {
    const size_t end = PetscMin(n, begin + BLOCK);
    Real xy = 0, xz = 0;
#pragma omp simd reduction(+ : xy, xz)
    for (size_t i = begin; i < end; i++) {
      xy += x[i] * y[i];
      xz += x[i] * z[i];
    }
    dots[0] += (double)xy;
    dots[1] += (double)xz;
  }
}

static double T(Step)(size_t n, double a, const void *direction, const void *image, void *solution, void *residual)
{
  const Real *restrict p = direction, *restrict q = image;
  Real *restrict x = solution, *restrict r = residual;
  double sum = 0;

  for (size_t begin = 0; begin < n; begin += BLOCK) {
    const size_t end = PetscMin(n, begin + BLOCK);
    Real rr = 0;
#pragma omp simd reduction(+ : rr)
    for (size_t i = begin; i < end; i++) {
      x[i] += (Real)a * p[i];
      r[i] -= (Real)a * q[i];
      rr += r[i] * r[i];
    }
    sum += (double)rr;
  }
  return sum;
}
